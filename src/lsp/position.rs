//! Between byte offsets and the protocol's lines and UTF-16 columns.

use lsp_types::{Position, Range};

use crate::diagnostic::{Sources, Span};

pub(super) fn range(sources: &Sources, span: Span) -> Range {
    let position = |span: Span| {
        let line = sources.line(span);
        Position::new(line.index as u32, line.before.encode_utf16().count() as u32)
    };
    Range::new(position(span), position(span.after()))
}

/// A position past the end of its line, or of the text, means that end.
pub(super) fn offset(text: &str, position: Position) -> usize {
    let ends = text
        .match_indices(['\n', '\r'])
        .map(|(at, _)| at)
        .filter(|at| !text[*at..].starts_with("\r\n"));
    let mut starts = std::iter::once(0).chain(ends.map(|at| at + 1));
    let start = starts.nth(position.line as usize).unwrap_or(text.len());
    let mut column = 0;
    let letters = text[start..].chars().take_while(|letter| {
        column += letter.len_utf16();
        column <= position.character as usize && !matches!(letter, '\n' | '\r')
    });
    start + letters.map(char::len_utf8).sum::<usize>()
}
