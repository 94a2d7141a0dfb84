//! The stack of input sources.

use super::System;
use crate::code::throw::{Outcome, Throw};
use crate::code::{Cell, Pos, Span};
use crate::machine::{Machine, Var};

/// How deep `evaluate`, `included` and `load` may nest.
const DEEPEST: usize = 1000;
const BLOCK_BYTES: Cell = 1024;
/// The name under which lines from the user appear in messages.
pub(crate) const USER_INPUT: &str = "<stdin>";
/// The variables that say where interpretation stands.
const POSITION: [Var; 4] = [Var::SourceAddress, Var::SourceLength, Var::ToIn, Var::Block];

#[derive(Clone, Debug)]
pub(super) enum Kind {
    /// A file, or code from the command line, copied whole into the input area.
    Lines {
        name: Vec<u8>,
        len: Cell,
        pos: Pos,
        next: Cell,
        id: Cell,
    },
    Text {
        address: Cell,
        len: Cell,
    },
    Block(Cell),
    User,
}

#[derive(Clone, Debug)]
pub(super) struct Source {
    pub(super) kind: Kind,
    /// Its part of the input area.
    area: std::ops::Range<Cell>,
    pub(super) line: Cell,
    /// The position of the current line, if the source has positions.
    line_pos: Pos,
    /// The name that was parsed last.
    pub(super) token: Span,
    /// Whether the program has asked for the file's identifier, and so may read from the file itself.
    shares_file: bool,
    /// Tells the sources apart for `restore-input`.
    serial: Cell,
}

/// Gives the next line that the user types, or None at the end.
pub(crate) type LineReader = std::rc::Rc<dyn Fn(&mut System) -> Outcome<Option<Vec<u8>>>>;

pub(super) struct Input {
    /// The innermost is last. The first is the user.
    pub(super) open: Vec<Source>,
    opened: Cell,
    reader: Option<LineReader>,
    user_lines: usize,
}

impl Input {
    pub(super) fn new(machine: &Machine) -> Input {
        let start = machine.input_area().start;
        machine.set(Var::SourceAddress, start);
        Input { open: vec![Source::new(Kind::User, start)], opened: 0, reader: None, user_lines: 0 }
    }

    pub(super) fn top(&mut self) -> &mut Source {
        self.open.last_mut().expect("the user's source is never closed")
    }
}

impl Source {
    fn new(kind: Kind, at: Cell) -> Source {
        Source {
            kind,
            area: at..at,
            line: 0,
            line_pos: Pos::NONE,
            token: Span::default(),
            shares_file: false,
            serial: 0,
        }
    }

    /// A source to open inside the current one. Until it has a position of its own, it has that one's.
    pub(super) fn nested(system: &mut System, kind: Kind) -> Source {
        let outer = system.input.top();
        Source { token: outer.token, ..Source::new(kind, outer.area.end) }
    }

    pub(super) fn lines(
        system: &mut System,
        name: &[u8],
        text: &[u8],
        pos: Pos,
        id: Cell,
    ) -> Outcome<Source> {
        let kind = Kind::Lines { name: name.to_vec(), len: text.len() as Cell, pos, next: 0, id };
        let mut source = Source::nested(system, kind);
        source.hold(&system.machine, text)?;
        Ok(source)
    }

    /// Copies `text` to this source's part of the input area.
    fn hold(&mut self, machine: &Machine, text: &[u8]) -> Outcome {
        self.area.end = self.area.start + text.len() as Cell;
        if self.area.end >= machine.input_area().end {
            return Err(Throw::RETURN_OVERFLOW);
        }
        machine.put_bytes(self.area.start, text)
    }
}

impl System {
    pub(crate) fn token(&self) -> Span {
        self.input.open.last().map(|source| source.token).unwrap_or_default()
    }

    /// Notes that the name at this part of the current line has been parsed.
    pub(super) fn set_token(&mut self, part: std::ops::Range<usize>) {
        let source = self.input.top();
        if source.line_pos != Pos::NONE {
            source.token =
                Span { start: source.line_pos.plus(part.start), end: source.line_pos.plus(part.end) };
        }
    }

    /// Replaces standard input as the source of the user's lines.
    pub(crate) fn set_line_reader(&mut self, reader: LineReader) {
        self.input.reader = Some(reader);
    }

    fn set_line(&self, address: Cell, len: Cell) {
        for (var, value) in POSITION.into_iter().zip([address, len, 0]) {
            self.machine.set(var, value);
        }
    }

    /// Runs `run` with `source` as the input. After a throw, definitions that it began are gone.
    pub(super) fn within(&mut self, mut source: Source, run: impl FnOnce(&mut System) -> Outcome) -> Outcome {
        if self.input.open.len() > DEEPEST {
            return Err(self.fail(Throw::RETURN_OVERFLOW, format!("input sources are nested {DEEPEST} deep")));
        }
        let position = POSITION.map(|var| self.machine.get(var));
        let (state, definitions) = (self.machine.get(Var::State), self.compiler.depth());
        self.machine.set(Var::Block, 0);
        match source.kind {
            Kind::Text { address, len } => self.set_line(address, len),
            _ => self.set_line(source.area.start, 0),
        }
        self.input.opened += 1;
        source.serial = self.input.opened;
        self.input.open.push(source);
        let result = run(self);
        if let Err(throw) = result {
            self.note_failure(throw);
            self.abandon_definitions(definitions);
            self.machine.set(Var::State, state);
        }
        self.input.open.pop();
        for (var, value) in POSITION.into_iter().zip(position) {
            self.machine.set(var, value);
        }
        result
    }

    /// Moves to the next line or block, if the source has one.
    pub(crate) fn refill(&mut self) -> Outcome<bool> {
        let shares_file = self.input.top().shares_file;
        match self.input.top().kind {
            Kind::Text { .. } => Ok(false),
            Kind::Block(number) => self.enter_block(number + 1).map(|()| true),
            Kind::Lines { id, .. } if shares_file => {
                self.push(id)?;
                self.run_built_in("position")?;
                let (next, line) = (self.pop()?, self.input.top().line);
                let found = self.enter_line(next, line + 1)?;
                self.share_file().map(|()| found)
            }
            Kind::Lines { next, .. } => {
                let line = self.input.top().line;
                self.enter_line(next, line + 1)
            }
            Kind::User => self.read_user_line(),
        }
    }

    /// Makes the line that starts at `offset` of the current file the input.
    fn enter_line(&mut self, offset: Cell, line: Cell) -> Outcome<bool> {
        let source = self.input.top();
        let Kind::Lines { len, pos, next, .. } = &mut source.kind else { return Ok(false) };
        if !(0..*len).contains(&offset) {
            return Ok(false);
        }
        let address = source.area.start + offset;
        let rest = self.machine.bytes(address, *len - offset)?;
        let width = memchr::memchr(b'\n', rest).unwrap_or(rest.len()) as Cell;
        (*next, source.line, source.line_pos) = (offset + width + 1, line, pos.plus(offset as usize));
        self.set_line(address, width);
        Ok(true)
    }

    pub(super) fn enter_block(&mut self, number: Cell) -> Outcome {
        self.push(number)?;
        self.run_built_in("block")?;
        let (address, machine) = (self.pop()?, self.machine.clone());
        let source = self.input.top();
        source.hold(&machine, machine.bytes(address, BLOCK_BYTES)?)?;
        source.kind = Kind::Block(number);
        let start = source.area.start;
        self.set_line(start, BLOCK_BYTES);
        self.machine.set(Var::Block, number);
        Ok(())
    }

    fn read_user_line(&mut self) -> Outcome<bool> {
        let line = match self.input.reader.clone() {
            Some(reader) => reader(self)?,
            None => {
                self.run_built_in("next-user-line")?;
                let more = self.pop()? != 0;
                Some(self.pop_string()?).filter(|_| more)
            }
        };
        let Some(line) = line else { return Ok(false) };
        let line = if self.input.user_lines == 0 { super::decode::decode(&line) } else { line.into() };
        self.input.user_lines += 1;
        let line_pos = self.sources.add_line(USER_INPUT, &line, self.input.user_lines);
        let number = self.input.user_lines as Cell;
        let source = self.input.top();
        source.hold(&self.machine, &line)?;
        (source.line, source.line_pos) = (number, line_pos);
        let start = source.area.start;
        self.set_line(start, line.len() as Cell);
        Ok(true)
    }

    /// Puts the file at the start of its next line, so that the program can read that itself.
    /// This needs the text to be the file's own bytes.
    fn share_file(&mut self) -> Outcome {
        let Kind::Lines { id, next, len, .. } = self.input.top().kind else { return Ok(()) };
        if id != -1 {
            self.push_all(&[next.min(len), len, id])?;
            self.run_built_in("share-source")?;
            self.input.top().shares_file = self.pop()? != 0;
        }
        Ok(())
    }

    pub(super) fn source_id(&mut self) -> Outcome<Cell> {
        if !self.input.top().shares_file {
            self.share_file()?;
        }
        Ok(match self.input.top().kind {
            Kind::Lines { id, .. } => id,
            Kind::Text { .. } => -1,
            Kind::Block(_) | Kind::User => 0,
        })
    }

    pub(super) fn save_input(&mut self) -> Outcome {
        let (to_in, address) = (self.machine.get(Var::ToIn), self.machine.get(Var::SourceAddress));
        let source = self.input.top();
        let place = if let Kind::Block(number) = source.kind { number } else { address - source.area.start };
        let saved = [source.serial, place, source.line, to_in, 4];
        self.push_all(&saved)
    }

    /// Goes back to a saved place in the current source, and says whether it could.
    pub(super) fn restore_input(&mut self) -> Outcome<bool> {
        let count = self.pop()?;
        if count != 4 {
            return (0..count).try_for_each(|_| self.pop().map(drop)).map(|()| false);
        }
        let [serial, place, line, to_in] = self.pop_all()?;
        let source = self.input.top();
        let restored = serial == source.serial
            && match source.kind {
                Kind::Block(_) => self.enter_block(place).map(|()| true)?,
                Kind::Lines { .. } => {
                    source.shares_file = false;
                    self.enter_line(place, line)?
                }
                _ => line == source.line,
            };
        if restored {
            self.machine.set(Var::ToIn, to_in);
        }
        Ok(restored)
    }

    /// The name and line number of the innermost file.
    pub(super) fn current_file(&self) -> (&[u8], Cell) {
        let named = self.input.open.iter().rev().find_map(|source| match &source.kind {
            Kind::Lines { name, .. } => Some((&name[..], source.line)),
            _ => None,
        });
        named.unwrap_or((USER_INPUT.as_bytes(), self.input.user_lines as Cell))
    }
}
