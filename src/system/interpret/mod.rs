//! The text interpreter: it parses a name, has it recognized, and interprets or compiles the translation.

mod recognizers;
pub(crate) mod sources;
mod translation;

pub(crate) use translation::{Assignment, Translation};

use super::{Known, System};
use crate::analysis::Demand;
use crate::code::RegClass;
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::WordId;
use crate::input::Text;
use crate::machine::take_interrupt;

/// A copy of a name, which for a usual one needs no allocation.
pub(crate) type NameBuffer = smallvec::SmallVec<[u8; 32]>;

impl System {
    /// Interprets the rest of the line.
    pub(crate) fn interpret(&mut self) -> Fallible {
        loop {
            let Text { address, len } = self.input.parse_name()?;
            if len == 0 {
                return Ok(take_interrupt()?);
            }
            self.forget_exception();
            // A copy, as Forth code may change the line.
            let name = NameBuffer::from_slice(self.machine.bytes(address, len)?);
            self.interpret_name(&name)?;
            self.machine.check_stacks()?;
        }
    }

    /// Interprets or compiles the name that was parsed last.
    pub(crate) fn interpret_name(&mut self, name: &[u8]) -> Fallible {
        let translation = self.recognize(name)?;
        if self.is_compiling() { translation.compile(self) } else { translation.interpret(self) }
    }

    /// What the first recognizer that knows the name makes of it.
    pub(crate) fn recognize(&mut self, name: &[u8]) -> Fallible<Translation> {
        for recognizer in recognizers::ALL {
            if let Some(translation) = recognizer(self, name)? {
                return Ok(translation);
            }
        }
        Err(Exception::undefined(name))
    }

    /// The word that the next name stands for.
    pub(crate) fn parse_word(&mut self) -> Fallible<WordId> {
        let name = self.input.needed_name()?;
        self.needed_word(&name)
    }

    pub(crate) fn needed_word(&mut self, name: &[u8]) -> Fallible<WordId> {
        self.find(name)?.ok_or_else(|| Exception::undefined(name))
    }

    /// Executes a word that the user has named, unless that is certain to underflow a stack.
    pub(crate) fn execute_checked(&mut self, word: WordId) -> Fallible {
        let (program, is_running) = (&self.engine.program, self.dictionary.is_running());
        let word = &mut self.dictionary[word];
        if word.demand.is_none() && is_running {
            word.demand = program.at(word.xt).map(|def| Demand::of(program, &def));
        }
        let (Demand { items, counted }, xt) = (word.demand.unwrap_or_default(), word.xt);
        for class in RegClass::ALL {
            self.machine.require(class, items[class].into())?;
        }
        if let Some(class) = counted {
            let count = self.pop()?;
            self.machine.require(class, count.saturating_add(1))?;
            self.push(count)?;
        }
        self.execute(xt)
    }

    pub(crate) fn include(&mut self, path: &[u8]) -> Fallible {
        self.push_string(path).and_then(|()| self.run(Known::Included))
    }
}
