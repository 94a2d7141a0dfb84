//! A text interpreter for files that goes on after errors, so that one load finds them all.
//!
//! What has failed is replaced by something harmless: an undefined name by a call of unknown effect, a broken
//! definition by a placeholder, and the results of a word that has thrown by zeros. Errors that may only follow
//! from such a repair are not reported.

use super::index::{Problem, Severity};
use super::lexer::{Lexer, is_blank, is_one_of, kind_defined_by};
use super::recorder::IndexRecorder;
use super::worker::{Channel, LoadOrder, ProgramPart, StepKey, WorkerNews};
use super::workspace::canonical;
use crate::code::throw::Throw;
use crate::code::{Cell, DefId, Effects, Op, PerClass, Pos, RegClass, Span};
use crate::diagnostics::{Exception, Failure, Fallible, fail, quoted};
use crate::dictionary::WordKind;
use crate::input::{NO_FILE, Text};
use crate::machine::{Var, take_interrupt};
use crate::system::{Action, Known, NameBuffer, System, Translation, sources};
use crate::tools::check::Audit;
use rustc_hash::FxBuildHasher;
use std::cell::{Cell as Shared, RefCell};
use std::hash::BuildHasher;
use std::rc::Rc;

/// What the stand-in for a missing word throws. No `errno` and no `exception` has this code.
const REPAIRED: Throw = Throw(-4090);
/// How many zeros stand in for the results of a word that has failed.
const STAND_IN_ITEMS: usize = 8;
/// Only so many problems get advice, which takes a search of the whole dictionary.
const MOST_ADVISED: usize = 12;
/// How deep files may nest. A file that includes itself goes on after the error, at every level.
const DEEPEST_FILES: usize = 64;
/// The supervisor hears of progress after this many lines, even if none has run a word.
const LINES_BETWEEN_NEWS: Cell = 64;
/// With fewer free bytes than this in data space or in the heap, later definitions could not be loaded.
const LEAST_FREE_BYTES: Cell = 2 << 20;

/// The errors that lie in the text, whatever has run before.
const IN_THE_TEXT: [Throw; 5] =
    [Throw::UNDEFINED, Throw::UNBALANCED, Throw::COMPILE_ONLY, Throw::BAD_NAME, Throw::NO_NAME];
/// The errors that a program does not throw on purpose.
const FAULTS: [Throw; 11] = [
    Throw::STACK_OVERFLOW,
    Throw::STACK_UNDERFLOW,
    Throw::RETURN_OVERFLOW,
    Throw::RETURN_UNDERFLOW,
    Throw::RETURN_IMBALANCE,
    Throw::FLOAT_OVERFLOW,
    Throw::FLOAT_UNDERFLOW,
    Throw::BAD_ADDRESS,
    Throw::DIVISION_BY_ZERO,
    Throw::UNSET_DEFER,
    Throw::UNSUPPORTED,
];
const INCLUDERS: &str = "include included require required needs";

struct Loader {
    order: LoadOrder,
    channel: Channel,
    recorder: RefCell<IndexRecorder>,
    audit: Audit,
    /// The definition that throws `REPAIRED`, and whose stack effect is unknown.
    stand_in: DefId,
    /// Whether a word has failed or been left out, so that the program's data may be wrong.
    is_disturbed: Shared<bool>,
    nesting: Shared<usize>,
    is_in_last_part: Shared<bool>,
}

/// The state of the interpreter in one file.
#[derive(Default)]
struct FileState {
    /// A hash of the file's name.
    identity: u64,
    /// How many definitions were open when the file began.
    outer: usize,
    /// The offset after which the program defines nothing more, if this file is the one that ends it.
    tail: Option<usize>,
    definition: Option<OpenWord>,
    /// The stacks at the start of the latest line that began outside a definition.
    stacks: StackMark,
    /// Whether stand-ins for results are on the stack.
    has_stand_ins: bool,
    /// Whether `bye` has ended the program, after which a file may hold any text.
    is_after_end: bool,
    line: LineState,
}

/// How much the stacks held. That may belong to earlier lines, or to the word that has included the file.
#[derive(Default)]
struct StackMark {
    depths: PerClass<usize>,
    /// The values of `StackMark::POINTERS`.
    pointers: [Cell; 2],
}

impl StackMark {
    const POINTERS: [Var; 2] = [Var::Rp, Var::Lp];

    fn of(forth: &System) -> StackMark {
        let depths = PerClass::from_fn(|class| forth.machine.depth(class).unwrap_or(0));
        StackMark { depths, pointers: StackMark::POINTERS.map(|var| forth.machine.get(var)) }
    }

    /// Gives the stacks their marked depths and `extra` more items. Missing items become zeros.
    fn restore(&self, forth: &System, extra: usize) {
        let items = PerClass::from_fn(|class| forth.machine.items(class));
        forth.machine.clear_stacks();
        for class in RegClass::ALL {
            let kept = items[class].iter().take(self.depths[class]).chain(std::iter::repeat(&0));
            _ = kept
                .take(self.depths[class] + extra)
                .try_for_each(|item| forth.machine.push_to(class, *item));
        }
        StackMark::POINTERS
            .into_iter()
            .zip(self.pointers)
            .for_each(|(var, value)| forth.machine.set(var, value));
    }
}

struct OpenWord {
    name: Vec<u8>,
    pos: Pos,
    line: Cell,
    /// Whether an error has left its control structures in doubt.
    is_broken: bool,
}

#[derive(Default)]
struct LineState {
    /// The name before the present one if that was compiled, and the value of `>in` before it was parsed.
    previous: Option<(NameBuffer, Cell)>,
    has_run_own_word: bool,
    has_failed: bool,
    /// Whether the previous name has failed, and so may have left its operand unparsed.
    follows_failure: bool,
}

/// Loads the program, sends its index, and exits.
pub(super) fn load(forth: &mut System, order: LoadOrder, channel: Channel) -> ! {
    let mut stand_in = DefId::UNLISTED;
    _ = forth.guarded(|forth| {
        let word = forth.define_action(b"", Action::Plain(|_| Err(REPAIRED.into())), Effects::UNKNOWN)?;
        stand_in = forth.engine.program.id_at(forth.dictionary[word].xt).ok_or(Throw::BAD_ADDRESS)?;
        let mut arguments = std::iter::once(&b"firth"[..]).chain(order.arguments.iter().map(Vec::as_slice));
        arguments
            .try_for_each(|argument| forth.push_string(argument).and_then(|()| forth.run(Known::AddArgument)))
    });
    let recorder = RefCell::new(IndexRecorder::new(order.detail));
    let (audit, is_disturbed, nesting, is_in_last_part) = Default::default();
    let loader =
        Rc::new(Loader { order, channel, recorder, audit, stand_in, is_disturbed, nesting, is_in_last_part });
    observe(forth, &loader);
    for (number, part) in loader.order.parts.iter().enumerate() {
        loader.is_in_last_part.set(number + 1 == loader.order.parts.len());
        if let Err(failure) = forth.guarded(|forth| loader.load_part(forth, part)) {
            loader.report(forth, &failure, Severity::Error);
        }
    }
    loader.channel.send(&WorkerNews::Alive(0));
    for checked in loader.audit.conclude(forth) {
        loader.recorder.borrow_mut().note_verdict(forth, checked, loader.order.lists_verdicts);
    }
    let index = loader.recorder.take().finish(forth);
    loader.channel.send_last(&WorkerNews::Done(&postcard::to_stdvec(&index).unwrap_or_default()))
}

fn observe(forth: &mut System, loader: &Rc<Loader>) {
    let [for_files, for_names, for_markers, for_depths] = std::array::from_fn(|_| loader.clone());
    let observers = &mut forth.observers;
    observers.on_warning = None;
    observers.file_interpreter =
        Some(Rc::new(move |forth, name, text, file_id| for_files.interpret_file(forth, name, text, file_id)));
    observers.on_lookup = Some(Box::new(move |forth, name, named| {
        for_names.recorder.borrow_mut().note_lookup(forth, name, named)
    }));
    observers.before_forget =
        Some(Rc::new(move |forth| for_markers.recorder.borrow_mut().before_forgetting(forth)));
    let mut checker = loader.audit.reviewer(false);
    observers.reviewer = Some(Box::new(move |forth, def, code| {
        checker(forth, def, code);
        if !def.built_in {
            for_depths.recorder.borrow_mut().note_definition(forth, def, code);
        }
    }));
}

/// The offset after the last name that visibly defines a word or loads a file.
fn tail_of(text: &[u8]) -> usize {
    let matters = |name: &[u8]| kind_defined_by(name).is_some() || is_one_of(name, INCLUDERS);
    let names: Vec<_> = Lexer::new(text, 0).collect();
    names.into_iter().rfind(|name| matters(&text[name.clone()])).map_or(0, |name| name.end)
}

fn current_line(forth: &System) -> &[u8] {
    let machine = &forth.machine;
    machine.bytes(machine.get(Var::SourceAddress), machine.get(Var::SourceLength)).unwrap_or_default()
}

fn is_unindented(forth: &System) -> bool {
    !current_line(forth).first().is_some_and(is_blank)
}

fn is_memory_full(forth: &System) -> bool {
    let free = |end, top| forth.machine.get(end).saturating_sub(forth.machine.get(top));
    free(Var::DataEnd, Var::Here).min(free(Var::HeapEnd, Var::HeapTop)) < LEAST_FREE_BYTES
}

impl Loader {
    fn load_part(&self, forth: &mut System, part: &ProgramPart) -> Fallible {
        match part {
            ProgramPart::Code(code) => self.interpret_file(forth, b"-e", code, NO_FILE),
            ProgramPart::File(path) => {
                let name = String::from_utf8_lossy(path);
                let is_new =
                    self.order.unsaved.contains_key(&*name) && !std::path::Path::new(&*name).is_file();
                if is_new { self.interpret_file(forth, path, b"", NO_FILE) } else { forth.include(path) }
            }
        }
    }

    fn interpret_file(&self, forth: &mut System, name: &[u8], text: &[u8], file_id: Cell) -> Fallible {
        let (shown, nesting) = (String::from_utf8_lossy(name), self.nesting.get());
        if nesting == DEEPEST_FILES {
            return fail(Throw::RETURN_OVERFLOW, format!("files are nested {DEEPEST_FILES} deep"));
        }
        let text = self.order.unsaved.get(&canonical(&shown)).map_or(text, |unsaved| unsaved);
        sources::open_text(forth, name, text, file_id)?;
        self.recorder.borrow_mut().note_file(forth, &shown);
        let mut file = FileState {
            identity: FxBuildHasher.hash_one(name),
            outer: forth.compiler.open.len(),
            tail: forth
                .sources
                .named(&shown)
                .filter(|_| nesting == 0 && self.is_in_last_part.get())
                .map(tail_of),
            ..FileState::default()
        };
        self.nesting.set(nesting + 1);
        let result = sources::run_and_close(forth, |forth| self.interpret_lines(forth, &mut file));
        self.nesting.set(nesting);
        result
    }

    fn interpret_lines(&self, forth: &mut System, file: &mut FileState) -> Fallible {
        while sources::refill(forth)? {
            if forth.input.top.line % LINES_BETWEEN_NEWS == 1 {
                self.channel
                    .send(&WorkerNews::Alive(FxBuildHasher.hash_one((file.identity, forth.input.top.line))));
            }
            file.line = LineState::default();
            if file.definition.is_none() {
                file.stacks = StackMark::of(forth);
            }
            while self.interpret_next(forth, file)? {}
            if file.definition.is_none() {
                if std::mem::take(&mut file.has_stand_ins) {
                    file.stacks.restore(forth, 0);
                } else if !self.is_disturbed.get() && file.outer == 0 {
                    self.recorder.borrow_mut().note_stacks(forth);
                }
            }
        }
        if let Err(exception) = forth.expect_finished("the file", file.outer) {
            let failure = forth.describe(exception);
            if !file.is_after_end && !file.definition.as_ref().is_some_and(|open| open.is_broken) {
                self.report(forth, &failure, Severity::Error);
            }
            self.replace_definition(forth, file);
        }
        Ok(())
    }

    /// Interprets the next name of the line, if there is one.
    fn interpret_next(&self, forth: &mut System, file: &mut FileState) -> Fallible<bool> {
        let (before, was_compiling) = (forth.machine.get(Var::ToIn), forth.is_compiling());
        let Text { address, len } = forth.input.parse_name()?;
        if len == 0 {
            return Ok(false);
        }
        forth.forget_exception();
        // An interruption that is still pending was meant for a word that has ended.
        _ = take_interrupt();
        let (name, token) = (NameBuffer::from_slice(forth.machine.bytes(address, len)?), forth.input.token());
        self.recorder.borrow_mut().running = token;
        let result = self.interpret_name(forth, file, &name);
        if is_memory_full(forth) {
            self.channel.send_last(&WorkerNews::MemoryIsFull);
        }
        let has_failed = result.is_err();
        if let Err(exception) = result {
            self.channel.send(&WorkerNews::Alive(FxBuildHasher.hash_one(token.start)));
            _ = take_interrupt();
            self.recover(forth, file, &name, exception);
        }
        match forth.compiler.open.get(file.outer) {
            None => file.definition = None,
            Some(open) => {
                let (word, line) = (open.role.word().unwrap_or(open.word), forth.input.top.line);
                let (name, pos) = (forth.dictionary.name(word), forth.dictionary[word].pos);
                file.definition.get_or_insert_with(|| OpenWord {
                    name: name.to_vec(),
                    pos,
                    line,
                    is_broken: false,
                });
            }
        }
        self.recorder.borrow_mut().after_name(forth, &name, token);
        (file.line.previous, file.line.follows_failure) =
            (was_compiling.then_some((name, before)), has_failed);
        Ok(true)
    }

    fn interpret_name(&self, forth: &mut System, file: &mut FileState, name: &[u8]) -> Fallible {
        let (translation, is_compiling) = (forth.recognize(name)?, forth.is_compiling());
        // Whether the name may run the program's code, or do anything else that might not end well.
        let may_run_anything = match &translation {
            Translation::Word(word) => {
                let word = &forth.dictionary[*word];
                file.line.has_run_own_word |= !word.built_in;
                match word.built_in {
                    true => !is_compiling && !matches!(name, b":" | b"\\" | b"("),
                    false => !is_compiling || word.compile_time_action().or(word.optimizer).is_some(),
                }
            }
            other => matches!(other, Translation::Token(_)),
        };
        if may_run_anything {
            self.announce(forth, file, name)?;
        }
        if is_compiling {
            translation.compile(forth)?
        } else {
            translation.interpret(forth)?
        }
        Ok(forth.machine.check_stacks()?)
    }

    /// Tells the supervisor that a word is about to run. Fails if that word is to be left out.
    fn announce(&self, forth: &System, file: &FileState, name: &[u8]) -> Fallible {
        let column = forth.machine.get(Var::ToIn);
        let key: StepKey = FxBuildHasher.hash_one((file.identity, current_line(forth), column));
        if let Some((_, reason)) = self.order.skipped.iter().find(|skipped| skipped.0 == key) {
            let at = self.recorder.borrow_mut().extent(&forth.sources, forth.input.token());
            let message = format!("{} was left out in the sandbox, as {reason}", quoted(name));
            self.recorder.borrow_mut().add_problem(Problem::new(Severity::Note, message, at));
            return Err(REPAIRED.into());
        }
        let is_in_tail = file.tail.is_some_and(|tail| forth.input.line_offset() as usize > tail);
        self.channel.send(&WorkerNews::Running { key, is_in_tail });
        Ok(())
    }

    fn recover(&self, forth: &mut System, file: &mut FileState, name: &[u8], exception: Exception) {
        let (throw, is_leaving) = (exception.throw, forth.machine.is_leaving());
        if is_leaving {
            forth.machine.set_leaving(false);
            forth.leaving = None;
            file.is_after_end |= is_one_of(name, "bye quit") && is_unindented(forth) && self.ends_line(forth);
        }
        let is_in_definition = file.definition.is_some() || forth.compiler.open.len() > file.outer;
        if throw == Throw::UNDEFINED && self.recover_missing_semicolon(forth, file) {
            return;
        }
        let is_consequence = match &file.definition {
            Some(open) => open.is_broken && throw != Throw::UNDEFINED,
            None => file.line.has_failed,
        };
        if !(is_leaving || is_consequence || file.is_after_end || throw == REPAIRED) {
            let failure = self.describe(forth, exception);
            if let Some(severity) = self.severity(file, name, &failure) {
                self.report(forth, &failure, severity);
            }
        }
        match &mut file.definition {
            _ if is_in_definition && name == b";" => {
                self.replace_definition(forth, file);
                self.push_stand_ins(forth, file);
            }
            Some(open) => {
                // The name may have been meant as `then` or the like, so the structure is in doubt too.
                open.is_broken = true;
                _ = forth.emit(Op::Call(self.stand_in));
            }
            None if is_in_definition => self.replace_definition(forth, file),
            None => {
                if throw == Throw::UNDEFINED && file.line.follows_failure && forth.input.is_last_name(name) {
                    self.define_placeholder(forth, name, forth.input.token().start);
                } else if is_one_of(name, "code abi-code") {
                    self.skip_machine_code(forth);
                }
                self.is_disturbed.set(true);
                self.push_stand_ins(forth, file);
            }
        }
    }

    fn ends_line(&self, forth: &System) -> bool {
        Lexer::new(forth.input.rest_of_line().unwrap_or_default(), 0).next().is_none()
    }

    /// If the undefined name is that of the next definition: reports the open one, ends it, and goes back.
    fn recover_missing_semicolon(&self, forth: &mut System, file: &mut FileState) -> bool {
        let (Some(open), Some((definer, before))) = (&file.definition, &file.line.previous) else {
            return false;
        };
        let is_new_line = is_unindented(forth) && open.line < forth.input.top.line;
        let resume = match &definer[..] {
            _ if !forth.is_compiling() => return false,
            b":" => *before,
            _ if is_new_line && kind_defined_by(definer).is_some() => 0,
            _ => return false,
        };
        if !file.is_after_end {
            let mut recorder = self.recorder.borrow_mut();
            let name = Span { start: open.pos, end: open.pos.plus(open.name.len().max(1)) };
            let message = match &open.name[..] {
                [] => "this definition has no `;`".to_owned(),
                name => format!("the definition of {} has no `;`", quoted(name)),
            };
            let next = recorder.extent(&forth.sources, forth.input.token());
            let problem = Problem::new(Severity::Error, message, recorder.extent(&forth.sources, name));
            let related = next.map(|at| (at, "the next definition begins here".to_owned()));
            recorder.add_problem(Problem { related, ..problem });
        }
        self.replace_definition(forth, file);
        forth.machine.set(Var::ToIn, resume);
        true
    }

    /// Drops the open definition, and gives its name to a placeholder.
    fn replace_definition(&self, forth: &mut System, file: &mut FileState) {
        forth.abandon_definitions(file.outer);
        forth.machine.set(Var::State, 0);
        file.stacks.restore(forth, 0);
        if let Some(OpenWord { name, pos, .. }) = file.definition.take().filter(|open| !open.name.is_empty())
        {
            self.define_placeholder(forth, &name, pos);
        }
    }

    /// Defines a word that can be compiled and assigned to, and that fails quietly when it runs.
    fn define_placeholder(&self, forth: &mut System, name: &[u8], pos: Pos) {
        let warnings = forth.machine.replace(Var::Warnings, 0);
        // With no room for it, later uses of the name are reported as undefined, which is true.
        _ = forth.header(name, WordKind::Value).and_then(|word| {
            forth.dictionary[word].pos = pos;
            forth.machine.comma(0)?;
            forth.give_ops(word, &[Op::Call(self.stand_in)])
        });
        forth.machine.set(Var::Warnings, warnings);
    }

    /// Lets the rest of the line run, so that `... throw value file` still defines its word.
    fn push_stand_ins(&self, forth: &mut System, file: &mut FileState) {
        forth.dictionary.naming.next_name = None;
        file.stacks.restore(forth, STAND_IN_ITEMS);
        (file.has_stand_ins, file.line.has_failed) = (true, true);
    }

    /// Passes the name and the assembly language after a `code` that has been refused.
    fn skip_machine_code(&self, forth: &mut System) {
        if let Ok(Some(name)) = forth.input.next_name() {
            self.define_placeholder(forth, &name, forth.input.token().start);
            while sources::name_across_lines(forth).is_ok_and(|name| !is_one_of(&name, "end-code ;code c;")) {
            }
        }
    }

    fn describe(&self, forth: &mut System, exception: Exception) -> Box<Failure> {
        if exception.throw != Throw::UNDEFINED || self.recorder.borrow().problem_count() < MOST_ADVISED {
            return forth.describe(exception);
        }
        forth.diagnostics.raise(exception).to_failure(&forth.sources)
    }

    /// How to show a failure. None if it may only follow from an earlier one.
    fn severity(&self, file: &FileState, name: &[u8], failure: &Failure) -> Option<Severity> {
        let is_in_program = !failure.backtrace.is_empty();
        match failure.throw {
            throw if IN_THE_TEXT.contains(&throw) => Some(Severity::Error),
            Throw::INTERRUPT => Some(Severity::Note),
            _ if is_one_of(name, INCLUDERS) => Some(Severity::Error),
            throw if !FAULTS.contains(&throw) => Some(Severity::Note),
            Throw::STACK_UNDERFLOW | Throw::FLOAT_UNDERFLOW if self.is_disturbed.get() => None,
            _ if self.is_disturbed.get() && file.line.has_run_own_word => None,
            // A program may well fail for want of the arguments and the input that it does not get here.
            _ if is_in_program => Some(Severity::Warning),
            _ => Some(Severity::Error),
        }
    }

    fn report(&self, forth: &System, failure: &Failure, severity: Severity) {
        if severity == Severity::Error {
            self.audit.note_error(failure.throw);
        }
        let mut recorder = self.recorder.borrow_mut();
        let token = recorder.extent(&forth.sources, forth.input.token());
        let at = failure.at.as_ref().and_then(|at| recorder.extent_of_excerpt(at)).or(token);
        let message = match (severity, failure.throw) {
            (Severity::Note, Throw::INTERRUPT) => {
                "this was stopped in the sandbox, as it takes too long".to_owned()
            }
            (Severity::Note, _) => format!("this did not run to its end in the sandbox: {}", failure.message),
            _ => failure.message.clone(),
        };
        let notes = failure.notes.iter().map(|(at, note)| (at, note.clone()));
        let frames = failure.backtrace.iter();
        let frames = frames
            .filter_map(|frame| Some((frame.at.as_ref()?, format!("`{}` had come to here", frame.word))));
        let related =
            notes.chain(frames).find_map(|(at, note)| Some((recorder.extent_of_excerpt(at)?, note)));
        let includes = forth.input.includes().into_iter();
        let includes = includes.filter_map(|span| recorder.extent(&forth.sources, span)).collect();
        let advice = failure.advice.clone();
        recorder.add_problem(Problem { advice, related, includes, ..Problem::new(severity, message, at) });
    }
}
