//! The text interpreter's loop, and the words that start it on a new source.

use super::input::{Kind, Source};
use super::number::{self, Number};
use super::{Builtin, Leaving, System, WordId, decode::decode, word};
use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, Cell, Op};
use crate::machine::{Var, take_interrupt};

pub(super) const WORDS: &[Builtin] = &[
    word("evaluate", "( i*x c-addr u -- j*x )", "Interpret the string.", |forth| {
        let source = forth.pop_text_source()?;
        forth.within(source, System::interpret)
    }),
    word("interpret", "( i*x -- j*x )", "Interpret the rest of the line.", System::interpret),
    word(
        "execute-parsing",
        "( i*x c-addr u xt -- j*x )",
        "Execute xt with the string as its input.",
        |forth| {
            let (xt, source) = (forth.pop()?, forth.pop_text_source()?);
            forth.within(source, |forth| forth.execute(xt))
        },
    ),
    word(
        "with-file",
        "( i*x c-addr1 u1 c-addr2 u2 fileid xt -- j*x )",
        "Run xt, or if it is 0 interpret, with text 1 of the file named 2 as input.",
        with_file,
    )
    .hidden(),
    word("load-block", "( i*x u -- j*x )", "Interpret a block.", |forth| {
        let number = forth.pop()?;
        let source = Source::nested(forth, Kind::Block(number));
        forth.within(source, |forth| forth.enter_block(number).and_then(|()| forth.interpret()))
    })
    .hidden(),
    word("quit", "( -- )", "Leave everything that is running, and interpret the user's input.", |forth| {
        forth.leave(Leaving::Quit)
    })
    .never_returns(),
    word("leave-system", "( n -- )", "Leave the system with this exit status.", |forth| {
        let status = forth.pop()?;
        forth.leave(Leaving::Bye(status as i32))
    })
    .never_returns()
    .hidden(),
];

fn with_file(forth: &mut System) -> Outcome {
    let [id, xt] = forth.pop_all()?;
    let (name, text) = (forth.pop_string()?, forth.pop_string()?);
    let source = forth.text_source(&name, &decode(&text), id)?;
    let outer = forth.compiler.depth();
    forth.within(source, |forth| match xt {
        0 => forth.interpret_lines().and_then(|()| forth.expect_finished("the file", outer)),
        _ => forth.execute(xt),
    })
}

impl System {
    fn pop_text_source(&mut self) -> Outcome<Source> {
        let [address, len] = self.pop_all()?;
        self.machine.bytes(address, len)?;
        Ok(Source::nested(self, Kind::Text { address, len }))
    }

    fn text_source(&mut self, name: &[u8], text: &[u8], id: Cell) -> Outcome<Source> {
        let pos =
            self.sources.add(String::from_utf8_lossy(name).into_owned().into(), text.to_vec().into(), 1);
        Source::lines(self, name, text, pos, id)
    }

    /// Interprets lines that come from no file, under `name` in messages.
    pub(crate) fn interpret_text(&mut self, name: &str, text: &[u8]) -> Outcome {
        let source = self.text_source(name.as_bytes(), &decode(text), -1)?;
        self.within(source, System::interpret_lines)
    }

    pub(crate) fn include(&mut self, path: &[u8]) -> Outcome {
        self.push_string(path)?;
        self.run_built_in("included")
    }

    pub(super) fn interpret_lines(&mut self) -> Outcome {
        while self.refill()? {
            self.interpret()?;
        }
        Ok(())
    }

    /// Interprets the rest of the line.
    pub(crate) fn interpret(&mut self) -> Outcome {
        let machine = self.machine.clone();
        loop {
            let (address, len) = self.parse_name()?;
            if len == 0 {
                return take_interrupt();
            }
            self.forget_trouble();
            self.interpret_name(machine.bytes(address, len)?)?;
            machine.check_stacks()?;
        }
    }

    /// `name` is not used once the word runs, which may change the text that it is part of.
    pub(super) fn interpret_name(&mut self, name: &[u8]) -> Outcome {
        if self.is_compiling() && self.compile_local(name)? {
            return Ok(());
        }
        self.follow_order_cells();
        let found = match self.dictionary.find(name) {
            // Numbers must not make the system index its extra words. In hexadecimal, `dec.` is still a word.
            None if number::parse(name, 10).is_some() => None,
            found => self.prefer_extra(name, found)?,
        };
        match found {
            Some(word) if self.is_compiling() => self.compile_word(word),
            Some(word) => self.interpret_word(word),
            None if self.prefixed_name(name)? => Ok(()),
            None => {
                let literals = self.literals_of(name)?;
                literals.into_iter().try_for_each(|(bank, value)| match self.is_compiling() {
                    true => self.emit(Op::Lit(bank, value)),
                    false => self.machine.push_to(bank, value),
                })
            }
        }
    }

    /// Carries out `->name`, `+>name` or `vocabulary:name`, and says whether `name` is one of these.
    fn prefixed_name(&mut self, name: &[u8]) -> Outcome<bool> {
        if let [first @ (b'-' | b'+'), b'>', target @ ..] = name
            && (self.has_local(target) || self.find(target)?.is_some())
        {
            let assign = if self.is_compiling() { System::compile_assignment } else { System::assign };
            return assign(self, target, *first == b'+').map(|()| true);
        }
        match self.find_qualified(name)? {
            Some(word) if self.is_compiling() => self.compile_word(word).map(|()| true),
            Some(word) => self.interpret_word(word).map(|()| true),
            None => Ok(false),
        }
    }

    fn interpret_word(&mut self, word: WordId) -> Outcome {
        if self.dictionary[word].compile_only {
            let name = String::from_utf8_lossy(self.dictionary.name(word));
            return Err(self.fail(Throw::COMPILE_ONLY, format!("`{name}` works only inside a definition")));
        }
        self.execute_checked(word)
    }

    /// The items that a name which is no word stands for: a number, a `"string"`, `` `word `` or `<word>`.
    pub(super) fn literals_of(&mut self, name: &[u8]) -> Outcome<smallvec::SmallVec<[(Bank, Cell); 2]>> {
        let cells = |values: &[Cell]| Ok(values.iter().map(|value| (Bank::Int, *value)).collect());
        match (number::parse(name, self.machine.get(Var::Base)), name) {
            (Some(Number::Single(value)), _) => {
                self.machine.set(Var::DecimalPlaces, -1);
                cells(&[value])
            }
            (Some(Number::Double(value, places)), _) => {
                self.machine.set(Var::DecimalPlaces, places);
                cells(&[value as Cell, (value >> 64) as Cell])
            }
            (Some(Number::Float(value)), _) => {
                Ok(smallvec::smallvec![(Bank::Float, value.to_bits() as Cell)])
            }
            (None, [b'"', ..]) => {
                let start = name.as_ptr() as Cell - self.machine.get(Var::SourceAddress);
                self.machine.set(Var::ToIn, start + 1);
                let text = self.parse_escaped()?;
                self.push_string(&text)?;
                cells(&self.pop_all::<2>()?)
            }
            (None, [b'`', b'`', rest @ ..]) if let Some(word) = self.find(rest)? => {
                cells(&[self.dictionary[word].nt])
            }
            (None, [b'`', rest @ ..]) if let Some(word) = self.find(rest)? => {
                cells(&[self.dictionary[word].xt])
            }
            (None, [b'<', rest @ .., b'>'])
                if let Some(word) = self.dictionary.find(rest)
                    && !matches!(self.dictionary[word].kind, super::Kind::Colon | super::Kind::Primitive) =>
            {
                cells(&[self.dictionary[word].xt + super::header::BODY])
            }
            _ => Err(self.undefined(name)),
        }
    }
}
