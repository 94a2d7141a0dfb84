//! The text interpreter, with its input sources, dictionary and compiling words.

mod advice;
mod boot;
mod builtin;
mod c_glue;
mod c_library;
mod compiler;
mod control;
mod decode;
mod defining;
mod dictionary;
mod failure;
mod header;
mod image;
mod input;
mod interpret;
mod locals;
mod naming;
mod number;
mod on_demand;
mod parsing;
mod rules;
mod rules_reader;
mod rules_validator;
mod search_path;
mod underflow;

pub(crate) use boot::LIBRARY;
pub(crate) use builtin::{Builtin, word};
pub(crate) use dictionary::{Kind, ListId, WordId};
pub(crate) use failure::{Excerpt, Failure, Frame, Warning};
pub(crate) use header::BODY;
pub(crate) use image::ABOVE_HERE;
pub(crate) use on_demand::EXTRA;

use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, Cell, DefId, PerBank, SourceMap};
use crate::engine::Engine;
use crate::machine::{Host, Machine, Var};
use std::rc::Rc;

/// What a word written in Rust does.
#[derive(Clone)]
pub(crate) enum Action {
    Plain(fn(&mut System) -> Outcome),
    Closure(Rc<dyn Fn(&mut System) -> Outcome>),
}

pub(crate) type Watcher = Rc<dyn Fn(&System)>;

/// Why the system is leaving everything that it was running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Leaving {
    Quit,
    Bye(i32),
}

/// Sees each colon definition as it ends, with its code as it was compiled.
pub(crate) type Reviewer = Box<dyn FnMut(&mut System, &crate::code::Def, &crate::code::Code)>;

/// A whole Forth system.
pub(crate) struct System {
    pub(crate) engine: Engine,
    pub(crate) machine: Rc<Machine>,
    pub(crate) dictionary: dictionary::Dictionary,
    pub(crate) sources: SourceMap,
    pub(crate) leaving: Option<Leaving>,
    /// The data and float stacks as they were then. Unwinding puts the pointers back, and garbles the items.
    left_stacks: PerBank<Vec<Cell>>,
    /// Shows a warning.
    pub(crate) on_warning: fn(&mut System, &Warning),
    /// Runs before words are removed, while their code can still be looked at.
    pub(crate) before_forget: Option<Watcher>,
    /// The first word that is not built in. None while built-in words are being defined.
    pub(crate) first_user_word: Option<WordId>,
    pub(crate) reviewer: Option<Reviewer>,
    rules: rules::Rules,
    pub(crate) libraries: c_library::Libraries,
    input: input::Input,
    compiler: compiler::Compiler,
    headers: header::Headers,
    on_demand: on_demand::OnDemand,
    actions: Vec<Action>,
    /// The definition of the word written in Rust that was entered last.
    entered: DefId,
    trouble: failure::Trouble,
}

impl Host for System {
    fn run(&mut self, def: DefId, row: u32) -> Outcome {
        self.entered = def;
        match self.actions.get(row as usize).cloned() {
            Some(Action::Plain(run)) => run(self),
            Some(Action::Closure(run)) => run(self),
            None => Err(Throw::BAD_ADDRESS),
        }
    }

    fn prepare(&mut self, def: DefId) -> Outcome {
        let unfinished = "the word is not complete, or has been removed";
        self.engine.prepare(def).map_err(|throw| self.fail(throw, unfinished))
    }

    fn hot(&mut self, trigger: Cell) {
        self.engine.hot(trigger);
    }
}

impl System {
    pub(crate) fn execute(&mut self, xt: Cell) -> Outcome {
        self.machine.clone().call(xt, self)
    }

    /// The execution token of a built-in word, public or hidden, whatever has been defined since.
    pub(crate) fn built_in(&mut self, name: &str) -> Outcome<Cell> {
        let loaded = self.dictionary.find_built_in(name.as_bytes());
        match loaded.map_or_else(|| self.load_extra(name.as_bytes(), true), |id| Ok(Some(id)))? {
            Some(id) => Ok(self.dictionary[id].xt),
            None => Err(self.undefined(name.as_bytes())),
        }
    }

    pub(crate) fn run_built_in(&mut self, name: &str) -> Outcome {
        let xt = self.built_in(name)?;
        self.execute(xt)
    }

    pub(crate) fn push(&self, value: Cell) -> Outcome {
        self.machine.push_to(Bank::Int, value)
    }

    pub(crate) fn push_all(&self, values: &[Cell]) -> Outcome {
        values.iter().try_for_each(|value| self.push(*value))
    }

    pub(crate) fn push_flag(&self, flag: bool) -> Outcome {
        self.push(-Cell::from(flag))
    }

    pub(crate) fn pop(&self) -> Outcome<Cell> {
        self.machine.pop_from(Bank::Int)
    }

    /// Pops `N` items, and gives them deepest first.
    pub(crate) fn pop_all<const N: usize>(&self) -> Outcome<[Cell; N]> {
        let mut values = [0; N];
        for value in values.iter_mut().rev() {
            *value = self.pop()?;
        }
        Ok(values)
    }

    /// Pops `c-addr u`, and gives a copy of the string.
    pub(crate) fn pop_string(&self) -> Outcome<Vec<u8>> {
        let [address, len] = self.pop_all()?;
        self.machine.copy_bytes(address, len)
    }

    /// Pushes `c-addr u` for a copy of `text` on the heap.
    pub(crate) fn push_string(&mut self, text: &[u8]) -> Outcome {
        self.push_all(&[text.as_ptr() as Cell, text.len() as Cell])?;
        self.run_built_in("save-mem")
    }

    /// Writes to wherever the program's own output goes.
    pub(crate) fn print(&mut self, text: &[u8]) -> Outcome {
        self.push_all(&[text.as_ptr() as Cell, text.len() as Cell])?;
        self.run_built_in("type")
    }

    pub(crate) fn is_compiling(&self) -> bool {
        self.machine.get(Var::State) != 0
    }

    /// Starts to leave everything that is running, past every `catch`.
    fn leave(&mut self, why: Leaving) -> Outcome {
        self.leaving = Some(why);
        let is_callback = self.machine.is_in_callback();
        self.left_stacks =
            PerBank::from_fn(|bank| if is_callback { Vec::new() } else { self.machine.items(bank) });
        self.machine.set_leaving(true);
        Err(Throw::QUIT)
    }
}
