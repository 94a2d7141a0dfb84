//! Source positions: one number each, resolved to a file and line only when needed.

use serde::{Deserialize, Serialize};
use std::borrow::Cow;

/// The position of a byte among all the texts of a `SourceMap`. 0 means no position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Pos(pub(crate) u32);

impl Pos {
    pub(crate) const NONE: Pos = Pos(0);

    pub(crate) fn plus(self, bytes: usize) -> Pos {
        if self == Pos::NONE { self } else { Pos(self.0.saturating_add(bytes as u32)) }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Span {
    pub(crate) start: Pos,
    pub(crate) end: Pos,
}

/// A source position as a file, a line and a column, for messages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Location {
    pub(crate) file: String,
    /// The line number, from 1.
    pub(crate) line: usize,
    /// The column, from 1, in characters.
    pub(crate) column: usize,
    /// The text of the line, without its line feed.
    pub(crate) text: Vec<u8>,
    /// The offset of the position in `text`.
    pub(crate) offset: usize,
}

impl Location {
    /// Whether the text is from a file. Other text has a name such as `<stdin>` or `-e`.
    pub(crate) fn is_in_file(&self) -> bool {
        !self.file.starts_with('<') && self.file != "-e"
    }
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct SourceText {
    name: Cow<'static, str>,
    /// The text, with a line feed at the end of each line.
    bytes: Cow<'static, [u8]>,
    start: Pos,
    first_line: usize,
}

/// All the text that has been interpreted from files and from the user.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct SourceMap {
    texts: Vec<SourceText>,
}

impl SourceMap {
    fn end(&self) -> u64 {
        self.texts.last().map_or(0, |text| u64::from(text.start.0) + text.bytes.len() as u64)
    }

    /// Records a text and returns the position of its first byte, or none if the numbers have run out.
    pub(crate) fn add(
        &mut self,
        name: Cow<'static, str>,
        bytes: Cow<'static, [u8]>,
        first_line: usize,
    ) -> Pos {
        // A file that is included again and again is kept once.
        let same =
            |text: &&SourceText| text.name == name && text.first_line == first_line && text.bytes == bytes;
        if let Some(text) = self.texts.iter().rev().take(64).find(same) {
            return text.start;
        }
        if self.end() + bytes.len() as u64 >= u64::from(u32::MAX) {
            return Pos::NONE;
        }
        let start = Pos(self.end() as u32 + 1);
        self.texts.push(SourceText { name, bytes, start, first_line });
        start
    }

    /// Records a line of interactive input and gives its position. Consecutive lines share one text.
    pub(crate) fn add_line(&mut self, name: &'static str, line: &[u8], number: usize) -> Pos {
        let end = self.end();
        match self.texts.last_mut() {
            Some(text) if text.name == name && number > 1 && end < u64::from(u32::MAX / 2) => {
                text.bytes.to_mut().push(b'\n');
                text.bytes.to_mut().extend_from_slice(line);
                Pos(end as u32 + 1)
            }
            _ => self.add(name.into(), line.to_vec().into(), number),
        }
    }

    fn find(&self, pos: Pos) -> Option<(&SourceText, usize)> {
        let text = &self.texts[self.texts.partition_point(|text| text.start <= pos).checked_sub(1)?];
        Some((text, ((pos.0 - text.start.0) as usize).min(text.bytes.len())))
    }

    pub(crate) fn place(&self, pos: Pos) -> Option<Location> {
        let (text, at) = self.find(pos)?;
        let (before, after) = text.bytes.split_at(at);
        let start = before.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let end = at + after.iter().position(|&byte| byte == b'\n').unwrap_or(after.len());
        Some(Location {
            file: text.name.clone().into_owned(),
            line: text.first_line + before.iter().filter(|&&byte| byte == b'\n').count(),
            column: String::from_utf8_lossy(&before[start..]).chars().count() + 1,
            text: text.bytes[start..end].to_vec(),
            offset: at - start,
        })
    }

    /// The text that was recorded last under this file name.
    pub(crate) fn named(&self, name: &str) -> Option<&[u8]> {
        self.texts.iter().rfind(|text| text.name == name).map(|text| &*text.bytes)
    }

    /// The whole text that holds `pos`, and the offset of `pos` in it.
    pub(crate) fn around(&self, pos: Pos) -> Option<(&[u8], usize)> {
        self.find(pos).map(|(text, at)| (&*text.bytes, at))
    }

    /// The text of a span that lies within one source.
    pub(crate) fn text(&self, span: Span) -> Option<&[u8]> {
        let (text, at) = self.around(span.start)?;
        text.get(at..at + span.end.0.checked_sub(span.start.0)? as usize)
    }
}
