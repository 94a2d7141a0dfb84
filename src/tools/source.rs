//! Finds the text that a definition was made from.

use crate::code::{Def, Listing, Op, Pos, Program, SourceMap, Span};
use std::ops::Range;
use std::sync::Arc;

/// A place in a source text, from which names are read as the text interpreter reads them.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub(super) text: &'a [u8],
    pub(super) at: usize,
    /// The position of the text's first byte.
    first: Pos,
}

fn is_blank(byte: &u8) -> bool {
    *byte <= b' '
}

impl<'a> Cursor<'a> {
    pub(super) fn new(sources: &'a SourceMap, pos: Pos) -> Option<Cursor<'a>> {
        sources.around(pos).map(|(text, at)| Cursor { text, at, first: Pos(pos.0 - at as u32) })
    }

    pub(super) fn span(&self, part: Range<usize>) -> Span {
        Span { start: self.first.plus(part.start), end: self.first.plus(part.end) }
    }

    /// The next name, on this line or a later one. It is empty at the end of the text.
    pub(super) fn name(&mut self) -> &'a [u8] {
        let start = self.at + self.text[self.at..].iter().take_while(|byte| is_blank(byte)).count();
        self.at = start + self.text[start..].iter().take_while(|byte| !is_blank(byte)).count();
        &self.text[start..self.at]
    }

    /// The text up to `delimiter`, which is passed.
    pub(super) fn until(&mut self, delimiter: u8) -> &'a [u8] {
        let rest = &self.text[self.at..];
        let len = memchr::memchr(delimiter, rest).unwrap_or(rest.len());
        self.at += rest.len().min(len + 1);
        &rest[..len]
    }

    /// Where the name before the cursor starts, and that name.
    pub(super) fn previous(&self) -> (usize, &'a [u8]) {
        let end = self.text[..self.at].iter().rposition(|byte| !is_blank(byte)).map_or(0, |last| last + 1);
        let start = self.text[..end].iter().rposition(is_blank).map_or(0, |blank| blank + 1);
        (start, &self.text[start..end])
    }
}

/// The name that starts at `pos`.
pub(super) fn name_at(sources: &SourceMap, pos: Pos) -> (&[u8], Span) {
    let name = Cursor::new(sources, pos).map_or(&[][..], |mut cursor| cursor.name());
    (name, Span { start: pos, end: pos.plus(name.len()) })
}

/// The word or phrase of a definition that starts at `pos`.
pub(super) fn step_at(sources: &SourceMap, listing: &Listing, pos: Pos) -> Span {
    let phrase = listing.phrase_at(pos).and_then(|phrase| sources.text(phrase));
    let text = phrase.map_or_else(|| name_at(sources, pos).0, <[u8]>::trim_ascii_end);
    Span { start: pos, end: pos.plus(text.len()) }
}

/// Whether `op` pushes the token of the body of a `try`, and if so that body.
pub(super) fn try_body(program: &Program, op: Op) -> Option<Arc<Def>> {
    let named = program.named_by(op).filter(|_| matches!(op, Op::Lit(..)));
    named.filter(|def| def.listing.as_ref().is_some_and(|listing| listing.shared_locals.is_some()))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Opener {
    Colon,
    Nameless,
    Does,
}

/// What opened `def` and where, if its span is its own text. That of a word made by `evaluate` or by
/// a macro is the text of what made it.
pub(super) fn opener(sources: &SourceMap, def: &Def) -> Option<(Opener, Pos)> {
    let cursor = Cursor::new(sources, def.span.start)?;
    let (name, span) = name_at(sources, def.span.start);
    let (start, previous) = cursor.previous();
    match &name.to_ascii_lowercase()[..] {
        _ if def.span.end <= span.end || sources.text(def.span).is_none() => None,
        _ if previous == b":" && *name == *def.name => Some((Opener::Colon, cursor.span(start..start).start)),
        b":noname" | b"[:" => Some((Opener::Nameless, span.start)),
        b"does>" => Some((Opener::Does, span.start)),
        _ => None,
    }
}
