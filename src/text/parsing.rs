//! Parses the current line.

use super::{Builtin, System, WordId, word};
use crate::code::Cell;
use crate::code::throw::{Outcome, Throw};
use crate::machine::{Machine, Var};

pub(super) const WORDS: &[Builtin] = &[
    word("parse-name", "( \"name\" -- c-addr u )", "Parse the next name in the line.", |forth| {
        let (address, len) = forth.parse_name()?;
        forth.push_all(&[address, len])
    }),
    word("parse", "( char \"ccc<char>\" -- c-addr u )", "Parse the line up to char.", |forth| {
        let delimiter = forth.pop()?;
        let (address, len, _) = forth.parse_until(delimiter)?;
        forth.push_all(&[address, len])
    }),
    word("\\", "( \"ccc<eol>\" -- )", "Comment to the end of the line.", skip_line).immediate(),
    word("(", "( \"ccc<paren>\" -- )", "Comment up to a closing parenthesis.", skip_comment).immediate(),
    word("refill", "( -- flag )", "Make the next line or block the input, if there is one.", |forth| {
        let found = forth.refill()?;
        // At the end of a file, what is left of its last line is not interpreted, as in Gforth.
        if !found && matches!(forth.input.top().kind, super::input::Kind::Lines { .. }) {
            forth.machine.set(Var::ToIn, forth.machine.get(Var::SourceLength));
        }
        forth.push_flag(found)
    }),
    word("source-id", "( -- n )", "0 for the user's input, -1 for a string, or else the file.", |forth| {
        let id = forth.source_id()?;
        forth.push(id)
    }),
    word("save-input", "( -- x1 x2 x3 x4 4 )", "Describe the place in the input.", System::save_input),
    word("restore-input", "( ... n -- flag )", "Go back to a saved place; false if that worked.", |forth| {
        let restored = forth.restore_input()?;
        forth.push_flag(!restored)
    }),
    word("sourcefilename", "( -- c-addr u )", "The name of the file being interpreted.", |forth| {
        let name = forth.current_file().0.to_vec();
        forth.push_string(&name)
    }),
    word("sourceline#", "( -- u )", "The number of the line being interpreted.", |forth| {
        forth.push(forth.current_file().1)
    }),
    word(
        "parse-escaped",
        "( \"ccc<quote>\" -- c-addr u )",
        "Parse a string with escapes onto the heap.",
        |forth| {
            let text = forth.parse_escaped()?;
            forth.push_string(&text)
        },
    )
    .hidden(),
];

/// The current line, and how much of it has been parsed.
fn line(machine: &Machine) -> Outcome<(&[u8], usize)> {
    let line = machine.bytes(machine.get(Var::SourceAddress), machine.get(Var::SourceLength))?;
    Ok((line, (machine.get(Var::ToIn) as usize).min(line.len())))
}

fn is_blank(byte: &u8) -> bool {
    *byte <= b' '
}

fn skip_line(forth: &mut System) -> Outcome {
    let (line, at) = line(&forth.machine)?;
    // A block has lines of 64 characters. The blank after the backslash may be on the next.
    let in_block = forth.machine.get(Var::Block) != 0;
    let end = if in_block { (at.saturating_sub(2) / 64 + 1) * 64 } else { line.len() };
    forth.machine.set(Var::ToIn, end.min(line.len()) as Cell);
    Ok(())
}

fn skip_comment(forth: &mut System) -> Outcome {
    while !forth.parse_until(b')'.into())?.2 {
        if !(matches!(forth.input.top().kind, super::input::Kind::Lines { .. }) && forth.refill()?) {
            break;
        }
    }
    Ok(())
}

impl System {
    /// The address and length of the next name. The length is 0 at the end of the line.
    pub(crate) fn parse_name(&mut self) -> Outcome<(Cell, Cell)> {
        let (line, at) = line(&self.machine)?;
        let start = at + line[at..].iter().take_while(|byte| is_blank(byte)).count();
        let end = line[start..].iter().position(is_blank).map_or(line.len(), |len| start + len);
        self.machine.set(Var::ToIn, line.len().min(end + 1) as Cell);
        if start < end {
            self.set_token(start..end);
        }
        Ok((self.machine.get(Var::SourceAddress) + start as Cell, (end - start) as Cell))
    }

    /// The address and length of the text before `delimiter`, and whether that was found.
    pub(crate) fn parse_until(&mut self, delimiter: Cell) -> Outcome<(Cell, Cell, bool)> {
        let (line, at) = line(&self.machine)?;
        let (rest, mut buffer) = (&line[at..], [0; 4]);
        let wide = char::from_u32(delimiter as u32).filter(|_| delimiter > 255);
        let (found, width) = match wide.map(|wide| wide.encode_utf8(&mut buffer).as_bytes()) {
            Some(wide) => (memchr::memmem::find(rest, wide), wide.len()),
            None if delimiter == b' '.into() => (rest.iter().position(is_blank), 1),
            None => (memchr::memchr(delimiter as u8, rest), 1),
        };
        self.machine.set(Var::ToIn, found.map_or(line.len(), |len| at + len + width) as Cell);
        let address = self.machine.get(Var::SourceAddress) + at as Cell;
        Ok((address, found.unwrap_or(rest.len()) as Cell, found.is_some()))
    }

    pub(super) fn rest_of_line(&self) -> Outcome<&[u8]> {
        line(&self.machine).map(|(line, at)| &line[at..])
    }

    /// A copy of the next name, which must be on this line.
    pub(crate) fn needed_name(&mut self) -> Outcome<Vec<u8>> {
        match self.parse_name()? {
            (_, 0) => Err(self.fail(Throw::NO_NAME, "a name must follow on the same line")),
            (address, len) => Ok(self.machine.bytes(address, len)?.to_vec()),
        }
    }

    /// The same, on this line or a later one.
    pub(crate) fn name_across_lines(&mut self) -> Outcome<Vec<u8>> {
        loop {
            match self.parse_name()? {
                (_, 0) if self.refill()? => {}
                (_, 0) => return Err(self.fail(Throw::NO_NAME, "the input ended too early")),
                (address, len) => return Ok(self.machine.bytes(address, len)?.to_vec()),
            }
        }
    }

    /// The word that the next name stands for.
    pub(crate) fn parse_word(&mut self) -> Outcome<WordId> {
        let name = self.needed_name()?;
        self.find(&name)?.ok_or_else(|| self.undefined(&name))
    }

    /// Parses up to a quote, translating the escapes of `s\"`.
    pub(super) fn parse_escaped(&mut self) -> Outcome<Vec<u8>> {
        let (line, at) = line(&self.machine)?;
        let (mut rest, mut text) = (&line[at..], Vec::new());
        loop {
            match rest {
                [] => break,
                [b'"', after @ ..] => {
                    rest = after;
                    break;
                }
                [b'\\', letter, after @ ..] => rest = unescape(*letter, after, &mut text),
                [byte, after @ ..] => {
                    text.push(*byte);
                    rest = after;
                }
            }
        }
        self.machine.set(Var::ToIn, (line.len() - rest.len()) as Cell);
        Ok(text)
    }
}

/// Appends what the escape that starts with `letter` stands for, and gives the text after it.
fn unescape<'a>(letter: u8, after: &'a [u8], text: &mut Vec<u8>) -> &'a [u8] {
    let digits = |radix: u32, most: usize, first: u32| {
        let digits = after.iter().take(most).map_while(|byte| char::from(*byte).to_digit(radix));
        digits.fold((first, after), |(value, rest), digit| (value * radix + digit, &rest[1..]))
    };
    let (value, rest) = match letter {
        b'x' => digits(16, 2, 0),
        b'u' => digits(16, 4, 0),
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
