//! The syntax tree. It owns no text: names and numbers are spans, read from the sources on demand.

use rustc_hash::FxHashSet;

use crate::diagnostic::{Sources, Span};

/// One parsed file.
#[derive(Debug)]
pub(crate) struct Tree {
    pub items: Vec<Item>,
    /// In order. They stay out of the grammar, so that any tool can put them back by position.
    pub comments: Vec<Span>,
    pub unread: Unread,
}

/// The statements that had a syntax error. What they meant is not known, so a later stage must
/// not complain about them, nor miss anything that they may have declared.
#[derive(Debug, Default)]
pub(crate) struct Unread {
    /// In order, and disjoint.
    pub spans: Vec<Span>,
    /// The names and keywords in them.
    pub words: FxHashSet<String>,
}

#[derive(Debug)]
pub(crate) enum Item {
    States(Declaration),
    Places(Declaration),
    Rate(Rate),
    Transition(Transition),
    Init(Marking),
    Goal(Marking),
}

/// `a, b cost 2`
#[derive(Debug)]
pub(crate) struct Declaration {
    pub names: Vec<Name>,
    pub rate: Option<Expr>,
}

/// `cost place in state = rate`
#[derive(Debug)]
pub(crate) struct Rate {
    pub place: Expr,
    pub state: Expr,
    pub rate: Expr,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Transition {
    /// `None` after a syntax error in the header.
    pub name: Option<Name>,
    pub control: Option<(Expr, Expr)>,
    pub cost: Option<Expr>,
    pub arcs: Vec<Arc>,
}

#[derive(Debug)]
pub(crate) struct Arc {
    pub role: Role,
    pub tokens: Tokens,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    In,
    Read,
    Out,
}

/// An `init` or a `goal`.
#[derive(Debug)]
pub(crate) struct Marking {
    pub keyword: Span,
    pub state: Option<Expr>,
    pub tokens: Vec<Tokens>,
}

/// `count of place @ ages`
#[derive(Debug)]
pub(crate) struct Tokens {
    pub count: Option<Expr>,
    pub place: Expr,
    pub ages: Option<Ages>,
}

#[derive(Debug)]
pub(crate) enum Ages {
    Exactly(Expr),
    Between(Box<Between>),
}

#[derive(Debug)]
pub(crate) struct Between {
    pub lower: Expr,
    pub lower_open: bool,
    /// The separator, if it is the paper's `:` instead of a comma.
    pub colon: Option<Span>,
    pub upper: Expr,
    pub upper_open: bool,
    pub span: Span,
}

/// A value or a reference; the compiler checks that it is the kind its position needs.
#[derive(Debug)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Name,
    Number,
    /// A minus sign, and the number at this span.
    Negative(Span),
    Infinity,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name {
    pub span: Span,
}

impl Name {
    /// Without backticks.
    pub fn text(self, sources: &Sources) -> &str {
        sources.text(self.span).trim_matches('`')
    }
}

impl Tree {
    pub fn is_in_comment(&self, span: Span) -> bool {
        any_contains(&self.comments, span)
    }
}

impl Unread {
    pub fn contains(&self, span: Span) -> bool {
        any_contains(&self.spans, span)
    }
}

/// Whether `span` starts inside one of some ordered, disjoint spans.
fn any_contains(spans: &[Span], span: Span) -> bool {
    let next = spans.partition_point(|other| (other.file, other.end) <= (span.file, span.start));
    spans.get(next).is_some_and(|other| other.file == span.file && other.start <= span.start)
}
