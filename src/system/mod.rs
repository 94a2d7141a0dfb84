//! A whole Forth system: the parts of the front end put together with an engine.
//!
//! The parts own their state, and run no Forth code. What needs several of them, or may run Forth code, is here.

mod advice;
mod boot;
mod builtin;
mod deferred;
mod define;
mod failure;
mod image;
mod instrument;
mod interpret;
mod known;
mod libraries;
mod on_demand;
mod refused;
mod resumable;
mod runaway;
mod tasks;

pub(crate) use builtin::{Action, Builtin, words};
pub(crate) use deferred::LIBRARY;
pub(crate) use image::{ABOVE_HERE, Image};
pub(crate) use instrument::Instrument;
pub(crate) use interpret::{Assignment, NameBuffer, Translation, recognizers, sources};
pub(crate) use known::Known;
pub(crate) use libraries::PendingImport;
pub(crate) use on_demand::{EXTRA, in_extra_area, load_all_extras, visible_names};
pub(crate) use tasks::Scheduling;

use crate::code::throw::{Outcome, Throw};
use crate::code::{Cell, Def, DefId, PerClass, RegClass, SourceMap};
use crate::compile::Compiler;
use crate::diagnostics::{Diagnostics, Exception, Failure, Fallible, Warning};
use crate::dictionary::{BODY, Checkpoint, Dictionary, Part, WordId};
use crate::engine::Engine;
use crate::input::Input;
use crate::input::packed_sources::PackedSources;
use crate::input::search_path::IncludedFiles;
use crate::machine::{Host, Machine, MachineRef, Var};
use std::rc::Rc;

/// Which word, `quit` or `bye`, is unwinding everything that was running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Leaving {
    Quit,
    Bye(i32),
}

/// A callback that gets each colon definition as it ends, with its code before the built-in rules ran.
pub(crate) type Reviewer = Box<dyn FnMut(&mut System, &Def, &crate::code::Code)>;
/// Gives the next line that the user types, or None at the end.
pub(crate) type LineReader = Rc<dyn Fn(&mut System) -> Fallible<Option<Vec<u8>>>>;
pub(crate) type Watcher = Rc<dyn Fn(&System)>;
/// Interprets a file, given its name, its contents and its identifier.
pub(crate) type FileInterpreter = Rc<dyn Fn(&mut System, &[u8], &[u8], Cell) -> Fallible>;
/// Gets a name, and what a search has found for it.
pub(crate) type LookupWatcher = Box<dyn Fn(&System, &[u8], Named)>;

/// What a search for a name has found.
#[derive(Clone, Copy)]
pub(crate) enum Named {
    Word(WordId),
    Local(crate::compile::LocalRef),
}

/// Callbacks through which the command line, the tools and the Rust API hook into a system.
#[derive(Default)]
pub(crate) struct Observers {
    /// Shows a warning, which is otherwise kept until it is taken.
    pub(crate) on_warning: Option<fn(&mut System, &Warning)>,
    /// Shows the error that has ended a later task, which is otherwise kept as a warning.
    pub(crate) on_task_failure: Option<fn(&mut System, &Failure)>,
    /// Runs before words are removed, while their code can still be looked at.
    pub(crate) before_forget: Option<Watcher>,
    /// Runs at `bye` or `quit`, while the input sources are still open.
    pub(crate) before_leaving: Option<Watcher>,
    pub(crate) reviewer: Option<Reviewer>,
    pub(crate) instruments: Vec<Rc<dyn Instrument>>,
    /// Replaces standard input as the source of the debugger's commands.
    pub(crate) command_reader: Option<LineReader>,
    /// Replaces standard input as the source of the user's lines.
    pub(crate) line_reader: Option<LineReader>,
    /// Replaces the text interpreter for included files.
    pub(crate) file_interpreter: Option<FileInterpreter>,
    pub(crate) on_lookup: Option<LookupWatcher>,
}

pub(crate) struct System {
    pub(crate) engine: Engine,
    pub(crate) machine: MachineRef,
    pub(crate) input: Input,
    pub(crate) diagnostics: Diagnostics,
    pub(crate) observers: Observers,
    pub(crate) packed_sources: PackedSources,
    pub(crate) load_record: sources::LoadRecord,

    // The fields from here to `known` are the `Part`s that `parts` lists.
    pub(crate) dictionary: Dictionary,
    pub(crate) compiler: Compiler,
    pub(crate) sources: SourceMap,
    pub(crate) included: IncludedFiles,
    pub(crate) libraries: libraries::Libraries,
    extra_area: on_demand::ExtraArea,
    user_area: tasks::UserArea,
    continuations: resumable::Continuations,
    known: known::KnownWords,

    tasks: tasks::Tasks,
    /// The checkpoint at the end of start-up. All that is later belongs to the program.
    booted: Checkpoint,
    /// The serial of the last definition that start-up has completed.
    completed_at_start: u64,
    /// What each word written in Rust does, indexed by the number in its `Body::Host`.
    actions: Vec<Action>,
    /// The built-in words written in Rust, each with its index in `actions`.
    builtins: Vec<(&'static Builtin, u32)>,
    pub(crate) leaving: Option<Leaving>,
    /// The data and float stacks as they were at `bye` or `quit`, since unwinding garbles them.
    left_stacks: PerClass<Vec<Cell>>,
}

impl Host for System {
    fn machine(&self) -> &MachineRef {
        &self.machine
    }

    fn run_action(&mut self, def: DefId, row: u32) -> Outcome {
        self.dictionary.synchronise_order(&self.machine);
        let result = match self.actions.get(row as usize) {
            Some(&Action::Plain(run)) => run(self),
            _ => self.run_other_action(def, row),
        };
        result.map_err(|exception| self.diagnostics.raise(exception).throw)
    }

    fn prepare(&mut self, def: DefId) -> Outcome {
        if self.compiler.open.last().is_some_and(|open| open.id == def) {
            self.complete_by_hand().map_err(|exception| self.diagnostics.raise(exception).throw)?;
        }
        let unfinished = |throw| Exception::new(throw, "the word is not complete, or has been removed");
        self.engine.prepare(def).map_err(|throw| self.diagnostics.raise(unfinished(throw)).throw)
    }

    fn hot(&mut self, trigger: Cell) {
        self.engine.hot(trigger);
    }

    fn activate_task(&mut self) {
        self.unpark();
    }

    fn run_task(&mut self, xt: Cell) {
        self.run_to_end(xt);
    }
}

impl System {
    /// The state that `marker`, loading on demand and images handle, besides memory and definitions.
    fn parts(&mut self) -> [&mut dyn Part; 9] {
        let System {
            dictionary,
            compiler,
            sources,
            included,
            libraries,
            extra_area,
            user_area,
            continuations,
            known,
            ..
        } = self;
        [dictionary, compiler, sources, included, libraries, extra_area, user_area, continuations, known]
    }

    pub(crate) fn roll_back(&mut self, to: Checkpoint) {
        self.observers.before_forget.iter().for_each(|watch| watch(self));
        let restored = self.continuations.to_restore(to.def, &self.engine);
        self.engine.forget(to.def, self.tasks.are_running(), self.extra_area.addresses());
        restored.iter().for_each(|def| self.engine.restore(def));
        if self.tasks.are_running() {
            // Another task may have just found a word that was loaded on demand.
            let has_extras = !on_demand::loaded_from(self, to.word).is_empty();
            self.extra_area.keep_before(if has_extras {
                self.dictionary.next_id()
            } else {
                self.tasks.newest_word
            });
            self.tasks.newest_word = self.tasks.newest_word.min(to.word);
        } else if let Some(end) = self.user_area.end_at(to) {
            self.machine.set(Var::UserEnd, end);
        }
        if self.engine.program.id_at(self.machine.get(Var::Sleeper)).is_none() {
            self.machine.set(Var::Sleeper, 0);
        }
        self.machine.set_here(to.here);
        self.dictionary.unseal_lists(&self.machine, to.here);
        self.parts().into_iter().for_each(|part| part.roll_back(to));
        self.dictionary.publish_order(&self.machine);
    }

    #[inline(never)]
    fn run_other_action(&mut self, def: DefId, row: u32) -> Fallible {
        match self.actions.get(row as usize).ok_or(Throw::BAD_ADDRESS)?.clone() {
            Action::Plain(run) => run(self),
            Action::Closure(run) if self.machine.is_on_first_thread() => run(self),
            Action::Closure(_) => Err(Exception::new(
                Throw::UNSUPPORTED,
                "a Rust closure runs only on the thread that made the system",
            )),
            Action::Marker => self.run_marker(def),
        }
    }

    fn run_marker(&mut self, def: DefId) -> Fallible {
        self.dismiss_workers()?;
        let marker = self.dictionary.return_to_mark(def).ok_or(Throw::BAD_ADDRESS)?;
        let (checkpoint, body) = (self.dictionary[marker].start, self.dictionary[marker].xt + BODY);
        let extras =
            if self.tasks.are_running() { on_demand::loaded_from(self, checkpoint.word) } else { Vec::new() };
        self.roll_back(checkpoint);
        // Their space has been kept. Loaded again now, they are older than the next marker, and do not use it all up.
        extras.iter().try_for_each(|name| on_demand::load_any(self, name).map(drop))?;
        // Recognizers that are older than the marker were saved in its body.
        if self.dictionary.recognizers.is_some() {
            self.push(body).and_then(|()| self.run(Known::RestoreRecognizers))?;
        }
        Ok(())
    }

    #[inline]
    fn note_lookup(&self, name: &[u8], found: Option<Named>) {
        if let (Some(watch), Some(found)) = (&self.observers.on_lookup, found) {
            watch(self, name, found);
        }
    }

    pub(crate) fn execute(&mut self, xt: Cell) -> Fallible {
        let result = Machine::call(self, xt);
        self.dictionary.synchronise_order(&self.machine);
        Ok(result?)
    }

    #[inline]
    pub(crate) fn push(&self, value: Cell) -> Fallible {
        Ok(self.machine.push_to(RegClass::Int, value)?)
    }

    #[inline]
    pub(crate) fn push_all(&self, values: &[Cell]) -> Fallible {
        Ok(self.machine.push_all(values)?)
    }

    #[inline]
    pub(crate) fn push_flag(&self, flag: bool) -> Fallible {
        self.push(-Cell::from(flag))
    }

    #[inline]
    pub(crate) fn pop(&self) -> Fallible<Cell> {
        Ok(self.machine.pop_from(RegClass::Int)?)
    }

    #[inline]
    pub(crate) fn pop_all<const N: usize>(&self) -> Fallible<[Cell; N]> {
        Ok(self.machine.pop_all()?)
    }

    pub(crate) fn pop_string(&self) -> Fallible<Vec<u8>> {
        let [address, len] = self.pop_all()?;
        Ok(self.machine.copy_bytes(address, len)?)
    }

    /// Pushes `c-addr u` for a copy of `text` on the heap.
    pub(crate) fn push_string(&mut self, text: &[u8]) -> Fallible {
        self.push_all(&[text.as_ptr() as Cell, text.len() as Cell]).and_then(|()| self.run(Known::SaveMem))
    }

    /// Writes to wherever the program's own output goes.
    pub(crate) fn print(&mut self, text: &[u8]) -> Fallible {
        self.push_all(&[text.as_ptr() as Cell, text.len() as Cell]).and_then(|()| self.run(Known::Type))
    }

    /// The word with this name token or execution token.
    #[inline]
    pub(crate) fn word_at(&self, token: Cell) -> Option<WordId> {
        self.dictionary.word_at(&self.machine, token)
    }

    #[inline]
    pub(crate) fn pop_word(&self) -> Fallible<WordId> {
        let token = self.pop()?;
        self.word_at(token).ok_or_else(|| Exception::not_a(token, "a word's token"))
    }

    pub(crate) fn is_compiling(&self) -> bool {
        self.machine.get(Var::State) != 0
    }
}
