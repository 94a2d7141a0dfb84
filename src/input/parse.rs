//! Parses the current line.

use super::{BLOCK_LINE, Input};
use crate::code::throw::{Outcome, Throw};
use crate::code::{Cell, Pos, Span};
use crate::diagnostics::{Fallible, fail};
use crate::machine::Var;

/// A string in the program's memory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Text {
    pub(crate) address: Cell,
    pub(crate) len: Cell,
}

fn is_blank(byte: &u8) -> bool {
    *byte <= b' '
}

impl Input {
    /// The current line, and how much of it has been parsed.
    #[inline]
    pub(super) fn line(&self) -> Outcome<(&[u8], usize)> {
        let line =
            self.machine.bytes(self.machine.get(Var::SourceAddress), self.machine.get(Var::SourceLength))?;
        Ok((line, (self.machine.get(Var::ToIn) as usize).min(line.len())))
    }

    /// Whether the input is a file or the user's lines. Strings and blocks have no source positions.
    pub(crate) fn has_positions(&self) -> bool {
        self.top.line_pos != Pos::NONE
    }

    /// The source position that parsing has come to.
    pub(crate) fn position(&self) -> Pos {
        self.top.line_pos.plus(self.line().map_or(0, |(_, at)| at))
    }

    pub(crate) fn rest_of_line(&self) -> Outcome<&[u8]> {
        self.line().map(|(line, at)| &line[at..])
    }

    pub(crate) fn skip_line(&self) -> Outcome {
        let (line, at) = self.line()?;
        // In a block, the blank after the backslash may already be on the next line.
        let in_block = self.machine.get(Var::Block) != 0;
        let end = if in_block { (at.saturating_sub(2) / BLOCK_LINE + 1) * BLOCK_LINE } else { line.len() };
        self.machine.set(Var::ToIn, end.min(line.len()) as Cell);
        Ok(())
    }

    /// The next name, which is empty at the end of the line.
    #[inline]
    pub(crate) fn parse_name(&mut self) -> Outcome<Text> {
        let (line, at) = self.line()?;
        let start = at + line[at..].iter().take_while(|byte| is_blank(byte)).count();
        let end = line[start..].iter().position(is_blank).map_or(line.len(), |len| start + len);
        self.machine.set(Var::ToIn, line.len().min(end + 1) as Cell);
        self.top.name_offset = start;
        if start < end && self.top.line_pos != Pos::NONE {
            self.top.token = Span { start: self.top.line_pos.plus(start), end: self.top.line_pos.plus(end) };
        }
        Ok(Text { address: self.machine.get(Var::SourceAddress) + start as Cell, len: (end - start) as Cell })
    }

    /// A copy of the next name on this line, if there is one.
    pub(crate) fn next_name(&mut self) -> Outcome<Option<Vec<u8>>> {
        let Text { address, len } = self.parse_name()?;
        Ok(Some(self.machine.copy_bytes(address, len)?).filter(|_| len > 0))
    }

    pub(crate) fn needed_name(&mut self) -> Fallible<Vec<u8>> {
        self.next_name()?.map_or_else(|| fail(Throw::NO_NAME, "a name must follow on the same line"), Ok)
    }

    /// Goes back to just after the first `kept` bytes of the name that was parsed last.
    pub(crate) fn unparse_name(&self, kept: usize) {
        self.machine.set(Var::ToIn, (self.top.name_offset + kept) as Cell);
    }

    /// The address of `text` in the current line, if the name that was parsed last ends with `text`.
    pub(crate) fn end_of_last_name(&self, text: &[u8]) -> Option<Text> {
        let rest = self.line().ok()?.0.get(self.top.name_offset..)?;
        let name = &rest[..rest.iter().position(is_blank).unwrap_or(rest.len())];
        let start = self.top.name_offset + name.strip_suffix(text)?.len();
        Some(Text { address: self.machine.get(Var::SourceAddress) + start as Cell, len: text.len() as Cell })
    }

    /// Whether `name` is the name that was parsed last, and nothing has been parsed since.
    pub(crate) fn is_last_name(&self, name: &[u8]) -> bool {
        let end = self.top.name_offset + name.len();
        self.line().is_ok_and(|(line, at)| line.get(self.top.name_offset..end) == Some(name) && at <= end + 1)
    }

    /// Parses up to `delimiter` or the end of the line. Gives the text, and whether the delimiter was found.
    pub(crate) fn parse_until(&self, delimiter: Cell) -> Outcome<(Text, bool)> {
        let (line, at) = self.line()?;
        let (rest, mut buffer) = (&line[at..], [0; 4]);
        let wide = char::from_u32(delimiter as u32).filter(|_| delimiter > 255);
        let (found, width) = match wide.map(|wide| wide.encode_utf8(&mut buffer).as_bytes()) {
            Some(wide) => (memchr::memmem::find(rest, wide), wide.len()),
            None if delimiter == Cell::from(b' ') => (rest.iter().position(is_blank), 1),
            None => (memchr::memchr(delimiter as u8, rest), 1),
        };
        self.machine.set(Var::ToIn, found.map_or(line.len(), |len| at + len + width) as Cell);
        let address = self.machine.get(Var::SourceAddress) + at as Cell;
        Ok((Text { address, len: found.unwrap_or(rest.len()) as Cell }, found.is_some()))
    }

    /// Parses up to a quote, translating the escapes of `s\"`. Gives the text, and whether the quote was found.
    pub(crate) fn parse_escaped(&self) -> Outcome<(Vec<u8>, bool)> {
        let (line, at) = self.line()?;
        let (text, rest) = unescaped(&line[at..]);
        self.machine.set(Var::ToIn, (line.len() - rest.map_or(0, <[u8]>::len)) as Cell);
        Ok((text, rest.is_some()))
    }

    /// Whether the name that was parsed last begins a string literal that has no closing quote on its line.
    pub(crate) fn is_unclosed_string(&self, name: &[u8]) -> bool {
        let is_open = |(line, _): (&[u8], usize)| unescaped(&line[self.top.name_offset + 1..]).1.is_none();
        name.starts_with(b"\"") && self.is_last_name(name) && self.line().is_ok_and(is_open)
    }
}

/// Splits `rest` at its first unescaped quote, and translates the escapes of `s\"` in the first part.
/// Without such a quote there is no second part.
pub(crate) fn unescaped(mut rest: &[u8]) -> (Vec<u8>, Option<&[u8]>) {
    let mut text = Vec::new();
    loop {
        match rest {
            [] => return (text, None),
            [b'"', after @ ..] => return (text, Some(after)),
            [b'\\', letter, after @ ..] => rest = unescape(*letter, after, &mut text),
            [byte, after @ ..] => {
                text.push(*byte);
                rest = after;
            }
        }
    }
}

/// The character that the UTF-16 surrogate `high` makes with a `\u` escape at the start of `rest`.
fn surrogate_pair(high: u32, rest: &[u8]) -> Option<(u32, &[u8])> {
    let (digits, rest) = rest.strip_prefix(b"\\u")?.split_at_checked(4)?;
    let low = u16::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()?;
    let pair = char::decode_utf16([u16::try_from(high).ok()?, low]).next()?.ok()?;
    (pair.len_utf16() == 2).then_some((pair.into(), rest))
}

/// Appends what the escape that starts with `letter` stands for, and gives the text after it.
fn unescape<'a>(letter: u8, after: &'a [u8], text: &mut Vec<u8>) -> &'a [u8] {
    let digits = |radix: u32, most: usize, first: u32| {
        let digits = after.iter().take(most).map_while(|byte| char::from(*byte).to_digit(radix));
        digits.fold((first, after), |(value, rest), digit| (value * radix + digit, &rest[1..]))
    };
    let (value, rest) = match letter {
        b'x' => digits(16, 2, 0),
        b'u' => {
            let (value, rest) = digits(16, 4, 0);
            surrogate_pair(value, rest).unwrap_or((value, rest))
        }
        b'U' => digits(16, 8, 0),
        b'0'..=b'7' => digits(8, 2, u32::from(letter - b'0')),
        _ => {
            let at = b"abeflmnqrtvz".iter().position(|known| *known == letter);
            (at.map_or(letter, |at| b"\x07\x08\x1b\x0c\n\n\n\"\r\t\x0b\0"[at]).into(), after)
        }
    };
    match letter {
        b'u' | b'U' => {
            text.extend(char::from_u32(value).unwrap_or('\u{fffd}').encode_utf8(&mut [0; 4]).bytes())
        }
        b'm' => text.extend(b"\r\n"),
        _ => text.push(value as u8),
    }
    rest
}
