//! Declaring names, and resolving references to them.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::Compiler;
use crate::diagnostic::{Code, Diagnostic, Span, nearest, quote};
use crate::net::{PlaceId, StateId};
use crate::syntax::spell;
use crate::syntax::tree::{Expr, ExprKind, Name};

const MAX_NAME_LENGTH: usize = 1_000;

/// What a name stands for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Symbol {
    State(StateId),
    Place(PlaceId),
    Transition,
}

/// Nothing refers to a transition, so it may share its name with a place or a state.
#[derive(Default)]
pub(super) struct Scope<'a> {
    nodes: FxHashMap<&'a str, (Symbol, Span)>,
    transitions: FxHashMap<&'a str, (Symbol, Span)>,
}

impl Symbol {
    fn noun(self) -> &'static str {
        match self {
            Self::State(_) => "state",
            Self::Place(_) => "place",
            Self::Transition => "transition",
        }
    }
}

impl Scope<'_> {
    fn get(&self, name: &str) -> Option<(Symbol, Span)> {
        self.nodes.get(name).or_else(|| self.transitions.get(name)).copied()
    }
}

impl Compiler<'_> {
    /// Gives `name` its meaning, and returns its text; `None` once there are too many errors.
    pub(super) fn bind(&mut self, name: Name, symbol: Symbol) -> Option<String> {
        if self.diagnostics.is_full() {
            return None;
        }
        let text = name.text(self.sources);
        if text.is_empty() || text.chars().nth(MAX_NAME_LENGTH).is_some() {
            let message = format!("a name has between 1 and {MAX_NAME_LENGTH} characters");
            let label = format!("this one has {}", text.chars().count());
            self.report(Diagnostic::new(Code::MalformedName, message).label(name.span, label));
        }
        let names = match symbol {
            Symbol::Transition => &mut self.scope.transitions,
            _ => &mut self.scope.nodes,
        };
        match names.entry(text) {
            Entry::Vacant(entry) => {
                entry.insert((symbol, name.span));
            }
            Entry::Occupied(entry) => {
                let (first, first_span) = *entry.get();
                self.report(
                    Diagnostic::new(Code::Duplicate, format!("{} is declared twice", quote(text)))
                        .label(name.span, format!("declared again here, as a {}", symbol.noun()))
                        .label(first_span, format!("first declared here, as a {}", first.noun()))
                        .help("rename one of them, or remove it"),
                );
            }
        }
        Some(text.to_owned())
    }

    pub(super) fn place(&mut self, reference: &Expr) -> Option<PlaceId> {
        match self.lookup(reference) {
            Some((Symbol::Place(place), _)) => Some(place),
            _ => self.misfit(reference, "place"),
        }
    }

    pub(super) fn state(&mut self, reference: &Expr) -> Option<StateId> {
        match self.lookup(reference) {
            Some((Symbol::State(state), _)) => Some(state),
            _ => self.misfit(reference, "state"),
        }
    }

    fn lookup(&self, reference: &Expr) -> Option<(Symbol, Span)> {
        let name = Name { span: reference.span };
        let is_name = matches!(reference.kind, ExprKind::Name);
        is_name.then(|| self.scope.get(name.text(self.sources))).flatten()
    }

    /// Reports that `expr` is not the `wanted` kind of thing.
    pub(super) fn misfit<T>(&mut self, expr: &Expr, wanted: &str) -> Option<T> {
        let (span, text) = (expr.span, Name { span: expr.span }.text(self.sources));
        let is_name = matches!(expr.kind, ExprKind::Name);
        let may_be_declared = is_name && self.unread.words.contains(text);
        if may_be_declared || self.unread.contains(span) || self.diagnostics.is_full() {
            return None;
        }
        let wrong_kind = |message: String| {
            Diagnostic::new(Code::WrongKind, message)
                .label(span, format!("a {wanted} belongs here"))
        };
        let error = match self.lookup(expr) {
            Some((symbol, declared)) => {
                let noun = symbol.noun();
                let error = wrong_kind(format!("{} is a {noun}, not a {wanted}", quote(text)))
                    .label(declared, format!("declared here as a {noun}"));
                match (symbol, wanted) {
                    (Symbol::Place(_), "state") => error.help(
                        "places go inside the braces, and states before them: `goal s { p; }`",
                    ),
                    _ => error,
                }
            }
            None if is_name && wanted != "number" => self.unknown(span, text, wanted),
            None => wrong_kind(format!("expected a {wanted}, found {}", quote(text))),
        };
        self.report(error);
        None
    }

    fn unknown(&self, span: Span, text: &str, wanted: &str) -> Diagnostic {
        let error = Diagnostic::new(Code::UnknownName, format!("unknown {wanted} {}", quote(text)))
            .label(span, "not declared");
        let similar = match wanted {
            "state" => nearest(text, self.net.states.iter().filter_map(|s| s.name.as_deref())),
            _ => nearest(text, self.net.places.iter().map(|place| place.name.as_str())),
        };
        match similar {
            Some(name) => error.fix(format!("did you mean {}?", quote(name)), span, spell(name)),
            None => {
                error.help(format!("declare it: {}", quote(&format!("{wanted} {};", spell(text)))))
            }
        }
    }
}
