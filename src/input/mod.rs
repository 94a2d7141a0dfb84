//! The stack of input sources, and the text that comes from them.

mod decode;
pub(crate) mod libraries;
pub(crate) mod library_index;
pub(crate) mod number;
pub(crate) mod packed_sources;
mod parse;
pub(crate) mod search_path;

pub(crate) use decode::decode;
pub(crate) use parse::{Text, unescaped};

use crate::code::throw::{Outcome, Throw};
use crate::code::{Cell, Location, Pos, SourceMap, Span};
use crate::diagnostics::{Excerpt, Fallible, fail};
use crate::machine::{MachineRef, Var};

/// How deep `evaluate`, `included` and `load` may nest.
const DEEPEST: usize = 1000;
const BLOCK_BYTES: Cell = 1024;
/// The line length of a Forth block, for `\` and for messages.
const BLOCK_LINE: usize = 64;
/// The name under which lines from the user appear in messages.
const USER_INPUT: &str = "<stdin>";
/// What `source-id` gives for text that comes from no file.
pub(crate) const NO_FILE: Cell = -1;
/// The variables that say where interpretation stands.
const POSITION: [Var; 4] = [Var::SourceAddress, Var::SourceLength, Var::ToIn, Var::Block];

#[derive(Clone, Debug)]
pub(crate) enum SourceKind {
    Lines(Lines),
    /// A string given to `evaluate`, which is parsed in place.
    String(Text),
    Block(Cell),
    User,
}

/// A file, or code from the command line, copied whole into the input area.
#[derive(Clone, Debug)]
pub(crate) struct Lines {
    name: Vec<u8>,
    pub(crate) pos: Pos,
    pub(crate) len: Cell,
    /// The byte offset of the next line in the text.
    pub(crate) next: Cell,
    pub(crate) file_id: Cell,
    /// Whether the program has asked for the file's identifier, and so may read from the file itself.
    pub(crate) is_shared: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct InputSource {
    pub(crate) kind: SourceKind,
    /// The addresses in the input area that hold this source's text.
    area: std::ops::Range<Cell>,
    pub(crate) line: Cell,
    /// The position of the current line, if the source has positions.
    line_pos: Pos,
    /// The span of the name parsed last. It is that of the outer source until this one has a position.
    token: Span,
    /// The offset in the current line of the name parsed last.
    name_offset: usize,
    /// A number unique to this source, which `restore-input` checks.
    pub(crate) serial: Cell,
    /// The values of `POSITION` in the outer source.
    outer_position: [Cell; 4],
}

pub(crate) struct Input {
    machine: MachineRef,
    /// The innermost source.
    pub(crate) top: InputSource,
    /// The sources around `top`, outermost first. The outermost is the user's input.
    outer: Vec<InputSource>,
    opened: Cell,
    user_lines: usize,
}

/// A task's innermost source, and those around it.
pub(crate) struct OpenSources(InputSource, Vec<InputSource>);

impl InputSource {
    /// The outermost source of the running task.
    fn user(machine: &MachineRef) -> InputSource {
        let start = machine.input_area().start;
        machine.set(Var::SourceAddress, start);
        let (line, line_pos, token, serial, outer_position) = Default::default();
        InputSource {
            kind: SourceKind::User,
            area: start..start,
            line,
            line_pos,
            token,
            name_offset: 0,
            serial,
            outer_position,
        }
    }
}

impl Input {
    pub(crate) fn new(machine: MachineRef) -> Input {
        let top = InputSource::user(&machine);
        Input { machine, top, outer: Vec::new(), opened: 0, user_lines: 0 }
    }

    /// Makes these the open sources, or those of a task that has just begun, and gives the ones from before.
    pub(crate) fn exchange(&mut self, sources: Option<OpenSources>) -> OpenSources {
        let OpenSources(top, outer) =
            sources.unwrap_or_else(|| OpenSources(InputSource::user(&self.machine), Vec::new()));
        OpenSources(std::mem::replace(&mut self.top, top), std::mem::replace(&mut self.outer, outer))
    }

    /// The source span of the name that was parsed last.
    pub(crate) fn token(&self) -> Span {
        self.top.token
    }

    /// The position up to which the current line has been parsed, if its source has positions.
    pub(crate) fn parsed_to(&self) -> Pos {
        let parsed = self.machine.get(Var::ToIn).min(self.machine.get(Var::SourceLength));
        self.top.line_pos.plus(parsed.max(0) as usize)
    }

    /// Makes `kind` the innermost source, until `close`.
    pub(crate) fn open(&mut self, kind: SourceKind) -> Fallible {
        if self.outer.len() >= DEEPEST {
            return fail(Throw::RETURN_OVERFLOW, format!("input sources are nested {DEEPEST} deep"));
        }
        let (start, token, outer_position) =
            (self.top.area.end, self.top.token, POSITION.map(|var| self.machine.get(var)));
        self.machine.set(Var::Block, 0);
        self.set_line(if let SourceKind::String(text) = kind {
            text
        } else {
            Text { address: start, len: 0 }
        });
        self.opened += 1;
        let source = InputSource {
            kind,
            area: start..start,
            line: 0,
            line_pos: Pos::NONE,
            token,
            name_offset: 0,
            serial: self.opened,
            outer_position,
        };
        self.outer.push(std::mem::replace(&mut self.top, source));
        Ok(())
    }

    /// Opens a copy of `text` as the innermost source. Its first byte has the position `pos`.
    pub(crate) fn open_lines(&mut self, name: &[u8], text: &[u8], pos: Pos, file_id: Cell) -> Fallible {
        let lines =
            Lines { name: name.to_vec(), pos, len: text.len() as Cell, next: 0, file_id, is_shared: false };
        self.open(SourceKind::Lines(lines))?;
        Ok(self.hold(text).inspect_err(|_| self.close())?)
    }

    pub(crate) fn close(&mut self) {
        let Some(outer) = self.outer.pop() else { return };
        for (var, value) in POSITION.into_iter().zip(std::mem::replace(&mut self.top, outer).outer_position) {
            self.machine.set(var, value);
        }
    }

    /// Copies `text` to the innermost source's part of the input area.
    fn hold(&mut self, text: &[u8]) -> Outcome {
        self.top.area.end = self.top.area.start + text.len() as Cell;
        if self.top.area.end >= self.machine.input_area().end {
            return Err(Throw::RETURN_OVERFLOW);
        }
        self.machine.put_bytes(self.top.area.start, text)
    }

    fn set_line(&self, Text { address, len }: Text) {
        for (var, value) in POSITION.into_iter().zip([address, len, 0]) {
            self.machine.set(var, value);
        }
    }

    pub(crate) fn line_offset(&self) -> Cell {
        self.machine.get(Var::SourceAddress) - self.top.area.start
    }

    /// Makes the line at `offset` in the current file the input. False if there is no such line.
    pub(crate) fn enter_line(&mut self, offset: Cell, number: Cell) -> Outcome<bool> {
        let SourceKind::Lines(lines) = &mut self.top.kind else { return Ok(false) };
        if !(0..lines.len).contains(&offset) {
            return Ok(false);
        }
        let address = self.top.area.start + offset;
        let rest = self.machine.bytes(address, lines.len - offset)?;
        let len = memchr::memchr(b'\n', rest).unwrap_or(rest.len()) as Cell;
        (lines.next, self.top.line, self.top.line_pos) =
            (offset + len + 1, number, lines.pos.plus(offset as usize));
        self.set_line(Text { address, len });
        Ok(true)
    }

    /// Copies block `number` from the buffer at `address`, and makes the copy the input.
    pub(crate) fn enter_block(&mut self, number: Cell, address: Cell) -> Outcome {
        self.hold(&self.machine.copy_bytes(address, BLOCK_BYTES)?)?;
        self.top.kind = SourceKind::Block(number);
        self.set_line(Text { address: self.top.area.start, len: BLOCK_BYTES });
        self.machine.set(Var::Block, number);
        Ok(())
    }

    pub(crate) fn enter_user_line(&mut self, line: &[u8], sources: &mut SourceMap) -> Outcome {
        let line = if self.user_lines == 0 { decode(line) } else { line.into() };
        self.user_lines += 1;
        (self.top.line, self.top.line_pos) =
            (self.user_lines as Cell, sources.add_line(USER_INPUT, &line, self.user_lines));
        self.hold(&line)
            .map(|()| self.set_line(Text { address: self.top.area.start, len: line.len() as Cell }))
    }

    /// The open input sources, innermost first.
    fn sources(&self) -> impl Iterator<Item = &InputSource> {
        std::iter::once(&self.top).chain(self.outer.iter().rev())
    }

    /// The name and line number of the innermost file.
    pub(crate) fn current_file(&self) -> (&[u8], Cell) {
        let named = self.sources().find_map(|source| match &source.kind {
            SourceKind::Lines(lines) => Some((&lines.name[..], source.line)),
            _ => None,
        });
        named.unwrap_or((USER_INPUT.as_bytes(), self.user_lines as Cell))
    }

    /// Where the open files were included, innermost first.
    pub(crate) fn includes(&self) -> Vec<Span> {
        let files = self
            .sources()
            .zip(self.sources().skip(1))
            .filter(|(inner, _)| matches!(inner.kind, SourceKind::Lines(_)));
        let mut includes: Vec<Span> =
            files.map(|(_, outer)| outer.token).filter(|span| *span != self.token()).collect();
        includes.dedup();
        includes
    }

    /// For an error in a string or a block: an excerpt at the name before `>in`, and a note on its source.
    pub(crate) fn excerpt_of_text(&self) -> Option<(Excerpt, String)> {
        let (text, parsed) = self.line().ok()?;
        let end = text[..parsed].iter().rposition(|byte| *byte > b' ')? + 1;
        let start = text[..end].iter().rposition(|byte| *byte <= b' ').map_or(0, |blank| blank + 1);
        let (file, note, line, range) = match self.top.kind {
            SourceKind::String(_) => {
                let first = memchr::memrchr(b'\n', &text[..start]).map_or(0, |at| at + 1);
                let last = memchr::memchr(b'\n', &text[end..]).map_or(text.len(), |at| end + at);
                let line = memchr::memchr_iter(b'\n', &text[..first]).count();
                ("<string>".to_owned(), "in this evaluated string", line, first..last)
            }
            SourceKind::Block(number) => {
                let line = start / BLOCK_LINE;
                let range = line * BLOCK_LINE..text.len().min((line + 1) * BLOCK_LINE);
                (format!("<block {number}>"), "in this block", line, range)
            }
            SourceKind::Lines(_) | SourceKind::User => return None,
        };
        let column = String::from_utf8_lossy(&text[range.start..start]).chars().count() + 1;
        let place = Location {
            file,
            line: line + 1,
            column,
            offset: start - range.start,
            text: text[range].to_vec(),
        };
        Some((Excerpt { place, len: end - start }, note.to_owned()))
    }
}
