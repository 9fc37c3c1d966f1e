//! From bytes to a syntax tree. Parsing always returns a tree, however broken the text.

mod braces;
mod complaint;
mod decode;
pub(crate) mod format;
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
pub(crate) use lexer::{Kind, lex, spell};

use crate::diagnostic::{Code, Diagnostic, Diagnostics, Sources, Span};
use recovery::Recoveries;
use tree::{Block, MAX_DEPTH, Tree, Unread};

/// Parses `file`, the span of a whole source file.
pub(crate) fn parse(sources: &Sources, file: Span, diagnostics: &mut Diagnostics) -> Tree {
    let (mut tokens, comments) = lexer::lex(sources, file);
    reserved::rescue_names(sources, &mut tokens, diagnostics);
    let (mut recoveries, mut allows) = (Recoveries::default(), Vec::new());
    if let Some(token) = tokens.iter().find(|token| token.depth > MAX_DEPTH) {
        diagnostics.push(too_deep(token.span));
        let unread = Unread { spans: vec![file], words: ["goal".to_owned()].into_iter().collect() };
        return Tree { items: Block { lines: Vec::new(), span: file }, allows, comments, unread };
    }
    let tokens = braces::close_blocks(tokens, diagnostics);
    let stream = tokens.iter().map(|token| (token.span.start, token.kind, token.span.end));
    let parsed = grammar::ItemsParser::new().parse(file, &mut recoveries, &mut allows, stream);
    let (lines, failure) = match parsed {
        Ok(lines) => (lines, None),
        Err(failure) => (Vec::new(), Some(failure)),
    };
    let unread = recoveries.report(failure, sources, &tokens, diagnostics);
    Tree { items: Block { lines, span: file }, allows, comments, unread }
}

pub(crate) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::new(Code::TooDeep, format!("this is nested more than {MAX_DEPTH} levels deep"))
        .label(span, "too deep")
        .help("give some parts names of their own, with `const` or `module`")
}

/// The comment on the lines just above a span, without its slashes.
pub(crate) fn comment_above(sources: &Sources, span: Span) -> String {
    let line_start = span.start - sources.line(span).before.len() as u32;
    let above = sources.text(span.at(0, line_start)).lines().rev().map(str::trim);
    let comments =
        above.skip_while(|line| line.starts_with("#[")).map_while(|line| line.strip_prefix("//"));
    let mut lines: Vec<&str> =
        comments.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
    lines.reverse();
    lines.join("\n")
}
