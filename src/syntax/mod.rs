//! From bytes to a syntax tree. Parsing always returns a tree, however broken the text.

mod complaint;
mod decode;
mod lexer;
mod recovery;
mod reserved;
pub(crate) mod tree;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unused)]
    grammar,
    "/ptpn.rs"
);

pub(crate) use decode::{Decoded, decode};
pub(crate) use lexer::spell;

use crate::diagnostic::{Diagnostics, Sources, Span};
use recovery::Recoveries;
use tree::Tree;

/// Parses `file`, the span of a whole source file.
pub(crate) fn parse(sources: &Sources, file: Span, diagnostics: &mut Diagnostics) -> Tree {
    let (mut tokens, comments) = lexer::lex(sources, file);
    reserved::rescue_names(sources, &mut tokens, diagnostics);
    let mut recoveries = Recoveries::default();
    let stream = tokens.iter().map(|token| (token.span.start, token.kind, token.span.end));
    let parsed = grammar::ItemsParser::new().parse(file, &mut recoveries, stream);
    let (items, failure) = match parsed {
        Ok(items) => (items, None),
        Err(failure) => (Vec::new(), Some(failure)),
    };
    let unread = recoveries.report(failure, sources, &tokens, diagnostics);
    Tree { items, comments, unread }
}
