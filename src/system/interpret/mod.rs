//! The text interpreter: it parses a name, has it recognized, and interprets or compiles the translation.

mod assignment;
pub(crate) mod recognizers;
pub(crate) mod sources;
mod translation;

pub(crate) use assignment::Assignment;
pub(crate) use translation::Translation;

use super::{Known, System};
use crate::analysis::Demand;
use crate::code::throw::Throw;
use crate::code::{Cell, Op, RegClass, Span};
use crate::compile::LocalRef;
use crate::diagnostics::{Exception, Fallible, quoted};
use crate::dictionary::{WordId, WordKind};
use crate::engine::Dialect;
use crate::input::Text;
use crate::machine::take_interrupt;

/// A copy of a name. One of usual length needs no allocation.
pub(crate) type NameBuffer = smallvec::SmallVec<[u8; 32]>;

impl System {
    /// Interprets the rest of the line.
    pub(crate) fn interpret(&mut self) -> Fallible {
        loop {
            let Text { address, len } = self.input.parse_name()?;
            if len == 0 {
                return Ok(take_interrupt()?);
            }
            // A built-in word may be compiled while an exception is on its way out, which must then be kept.
            if self.dictionary.is_running() {
                self.forget_exception();
            } else if self.skip_built_in_comment(address, len)? {
                continue;
            }
            // Copy the name, as Forth code may change the line.
            let name = NameBuffer::from_slice(self.machine.bytes(address, len)?);
            self.interpret_name(&name)?;
            self.machine.check_stacks()?;
        }
    }

    /// Skips the comment, if any, that this name begins. In Firth's own source each ends on its line, and no word need run.
    fn skip_built_in_comment(&self, address: Cell, len: Cell) -> Fallible<bool> {
        match self.machine.bytes(address, len)? {
            b"(" => _ = self.input.parse_until(b')'.into())?,
            b"\\" => self.input.skip_line()?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Interprets or compiles the name that was parsed last.
    pub(crate) fn interpret_name(&mut self, name: &[u8]) -> Fallible {
        let translation = self.recognize(name)?;
        match self.is_compiling() {
            true if self.dictionary.is_running() => self.compile_phrase(translation),
            true => translation.compile(self),
            false => translation.interpret(self),
        }
    }

    /// Compiles a name of the program's, and notes for the listing what else it has parsed.
    #[inline(always)]
    fn compile_phrase(&mut self, translation: Translation) -> Fallible {
        let token = self.input.token();
        translation.compile(self)?;
        // Parsing a name also passes the blank after it.
        let end = self.input.parsed_to();
        if end > token.end.plus(1)
            && let Some(definition) = self.compiler.open.last_mut()
        {
            definition.note_phrase(Span { end, ..token });
        }
        Ok(())
    }

    /// The translation of `name`, from the first recognizer that accepts it.
    #[inline(always)]
    pub(crate) fn recognize(&mut self, name: &[u8]) -> Fallible<Translation> {
        let translation = self.translate(name)?;
        if let Translation::Word(word) = translation {
            self.note_use(word);
        }
        Ok(translation)
    }

    /// Notes that the name which was parsed last stands for `word`.
    #[inline]
    fn note_use(&mut self, word: WordId) {
        if self.dictionary.is_running() && self.input.has_positions() {
            let epoch = self.dictionary.next_id();
            self.dictionary.uses.add(word, self.input.token().start, epoch);
        }
    }

    #[inline(always)]
    fn translate(&mut self, name: &[u8]) -> Fallible<Translation> {
        if let Some(xt) = self.program_recognizer()? {
            let translation = self.ask_recognizer(xt, name)?;
            return translation.map_or_else(|| self.refused_word(name).map(Translation::Word), Ok);
        }
        // The first recognizer takes most names, and is called directly so that it can be inlined.
        match recognizers::local_or_word(self, name)? {
            Some(translation) => Ok(translation),
            None => self.translate_other(name),
        }
    }

    fn translate_other(&mut self, name: &[u8]) -> Fallible<Translation> {
        for (_, recognizer) in &recognizers::ALL[1..] {
            if let Some(translation) = recognizer(self, name)? {
                return Ok(translation);
            }
        }
        self.refused_word(name).map(Translation::Word)
    }

    /// The token of `rec-forth`, if the program has changed it from the built-in `recognizers::ALL`.
    #[inline]
    fn program_recognizer(&mut self) -> Fallible<Option<Cell>> {
        if self.dictionary.recognizers.is_none() || !self.dictionary.is_running() {
            return Ok(None);
        }
        self.run(Known::ChangedRecognizer)?;
        Ok(Some(self.pop()?).filter(|xt| *xt != 0))
    }

    /// Runs the Forth recognizer `xt` on `name`, which is passed in place if it is in the input line.
    fn ask_recognizer(&mut self, xt: Cell, name: &[u8]) -> Fallible<Option<Translation>> {
        match self.input.end_of_last_name(name) {
            Some(Text { address, len }) => self.push_all(&[address, len])?,
            None => self.push_string(name)?,
        }
        self.execute(xt)?;
        let token = self.pop()?;
        self.run(Known::TranslateName)?;
        let of_names = self.pop()?;
        Ok(match token {
            0 => None,
            _ if token == of_names => Some(Translation::Word(self.pop_word()?)),
            _ => Some(Translation::Token(token)),
        })
    }

    /// The word that a name stands for, in the search order or by way of a recognizer.
    pub(crate) fn word_named(&mut self, name: &[u8]) -> Fallible<Option<WordId>> {
        let word = self.look_up(name)?;
        Ok(word.inspect(|word| self.note_use(*word)))
    }

    fn look_up(&mut self, name: &[u8]) -> Fallible<Option<WordId>> {
        if let Some(word) = self.find(name)? {
            return Ok(Some(word));
        }
        if self.program_recognizer()?.is_none() {
            return recognizers::qualified_word(self, name);
        }
        self.push_all(&[name.as_ptr() as Cell, name.len() as Cell])?;
        self.run(Known::RecognizedWord)?;
        Ok(self.word_at(self.pop()?))
    }

    /// The visible local that a word from `word_for_local` stands for.
    pub(crate) fn local_of(&self, word: WordId) -> Fallible<LocalRef> {
        let name = self.dictionary.name(word);
        let invisible =
            || Exception::new(Throw::BAD_NAME, format!("the local {} is not visible here", quoted(name)));
        self.compiler.find_local(name).ok_or_else(invisible)
    }

    /// Makes a word that stands for a local, for a program that wants its token. It can be compiled, but not run.
    pub(crate) fn word_for_local(&mut self, name: &[u8]) -> Fallible<WordId> {
        let compile = self.xt_of(Known::LocalComma)?;
        let word =
            self.dictionary.add_header(&self.engine, name, WordKind::Local, self.input.token().start)?;
        self.dictionary[word].optimizer = Some(compile);
        self.give_ops(word, &[Op::int(Throw::COMPILE_ONLY.0), Op::Throw]).map(|()| word)
    }

    pub(crate) fn parse_word(&mut self) -> Fallible<WordId> {
        let name = self.input.needed_name()?;
        self.needed_word(&name)
    }

    pub(crate) fn needed_word(&mut self, name: &[u8]) -> Fallible<WordId> {
        self.word_named(name)?.map_or_else(|| self.refused_word(name), Ok)
    }

    /// Executes a word that the user has named, unless that is certain to underflow a stack.
    pub(crate) fn execute_checked(&mut self, id: WordId) -> Fallible {
        let (program, is_running) = (&self.engine.program, self.dictionary.is_running());
        let word = &mut self.dictionary[id];
        if word.demand.is_none() && is_running {
            word.demand = program.at(word.xt).map(|def| Demand::of(program, &def));
        }
        let (Demand { items, counted }, xt) = (word.demand.unwrap_or_default(), word.xt);
        for class in RegClass::ALL {
            self.machine
                .require(class, items[class].into())
                .map_err(|throw| self.shortage(throw, id, items[class]))?;
        }
        if let Some(class) = counted {
            let count = self.pop()?;
            self.machine.require(class, if count < 0 { Cell::MAX } else { count.saturating_add(1) })?;
            self.push(count)?;
        }
        self.execute(xt)
    }

    pub(crate) fn include(&mut self, path: &[u8]) -> Fallible {
        self.push_string(path).and_then(|()| self.run(Known::Included))
    }

    /// Includes a file that is named on the command line. Gforth skips one that has been loaded already.
    pub(crate) fn include_argument(&mut self, path: &[u8]) -> Fallible {
        let load =
            if self.engine.settings.dialect == Dialect::Firth { Known::Included } else { Known::Required };
        self.push_string(path).and_then(|()| self.run(load))
    }
}
