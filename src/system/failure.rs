//! What becomes of an exception: its site is noted while the sources are still open, and it ends as a `Failure`.

use super::advice::advise;
use super::{Known, Leaving, System, load_all_extras};
use crate::code::throw::Throw;
use crate::code::{Cell, PerClass, RegClass, Span, Template};
use crate::diagnostics::{
    DEEPEST_BACKTRACE, Exception, Excerpt, Failure, Fallible, Shortage, ThrowSite, Warning, fail, quoted,
};
use crate::dictionary::WordId;
use crate::engine::Running;
use crate::input::SourceKind;
use crate::input::libraries::is_bundled_path;
use crate::machine::{Caller, Machine, Var};

/// A shell adds this to the number of the signal that has ended a command.
const SIGNAL_STATUS: i32 = 128;
/// The most bytes of an error's detail text that are shown. A longer text comes from a bad length.
const LONGEST_DETAIL: Cell = 64 << 10;

const GFORTH_ADVICE: &str =
    "the program has asked whether this is Gforth; try `--gforth`, or `--gforth=1.0` for current Gforth";

fn throw_site(forth: &System) -> ThrowSite {
    let is_own = |word: &Running| !word.def.built_in;
    let mut running: Vec<Running> = forth.engine.backtrace().into_iter().filter(is_own).collect();
    // An error of the text interpreter's own has not been thrown through any Forth code yet.
    if !forth.machine.has_trace() {
        forth.machine.walk(Caller::default(), |activation| {
            running.extend(forth.engine.running(activation).into_iter().filter(is_own));
            running.len() <= DEEPEST_BACKTRACE
        });
    }
    let (input, open) = (&forth.input, &forth.compiler.open);
    // After `does>`, the open definition is a nameless part of the word that `;` will end.
    let owner = open.first().map(|definition| definition.role.word().unwrap_or(definition.word));
    let defining = owner.map(|word| forth.dictionary.name(word).to_vec()).unwrap_or_default();
    let start = owner.map(|word| forth.dictionary[word].pos).filter(|_| !defining.is_empty());
    let name = start.map(|start| Span { start, end: start.plus(defining.len()) });
    ThrowSite {
        token: input.token(),
        in_text: input.excerpt_of_text(),
        includes: input.includes(),
        running,
        locals: open.last().map(|definition| definition.locals.names()).unwrap_or_default(),
        defining,
        opener: name.or(open.first().map(|definition| definition.opener)),
        is_compiling: forth.is_compiling(),
        is_typed: matches!(input.top.kind, SourceKind::User),
    }
}

/// Whether `throw` comes with a message from an `abort"` of the program's, rather than from one in Firth's source.
fn is_deliberate(forth: &System, throw: Throw, site: &ThrowSite) -> bool {
    let (machine, built_in) = (&forth.machine, forth.machine.at.data.start..forth.booted.here);
    let is_bundled =
        |word: &Running| forth.sources.place(word.pos).is_some_and(|at| is_bundled_path(&at.file));
    throw == Throw::ABORT_MESSAGE
        && machine.get(Var::DetailCode) == throw.0
        && machine.get(Var::DetailLength) > 0
        && !built_in.contains(&machine.get(Var::DetailAddress))
        && !site.running.first().is_some_and(is_bundled)
}

/// The message for a throw that came from Forth code, if there is more to say than its code does.
fn explain(machine: &Machine, throw: Throw, innermost: Option<&Running>) -> Option<String> {
    let detail =
        machine.bytes(machine.get(Var::DetailAddress), machine.get(Var::DetailLength).min(LONGEST_DETAIL));
    let detail = detail.ok().filter(|_| machine.get(Var::DetailCode) == throw.0).map(String::from_utf8_lossy);
    machine.set(Var::DetailCode, 0);
    Some(match (throw, detail, innermost.map(|word| &word.def)) {
        (Throw::ABORT_MESSAGE, Some(detail), _) => detail.into_owned(),
        (Throw::UNSUPPORTED, Some(detail), _) if detail.starts_with('`') => detail.into_owned(),
        (_, Some(detail), _) => format!("{}: {detail}", throw.message()),
        (Throw::UNSET_DEFER, _, Some(word)) => {
            format!("the deferred word `{}` has no action", word.display_name())
        }
        (Throw::RETURN_IMBALANCE, _, Some(word)) => {
            let idiom = match word.template.as_deref() {
                Some(Template::UnderFrame(_)) => {
                    "reaches under its return address, which works only in a caller that names it or has its token \
                     from `'`, and not to read data that is laid down after the call"
                }
                _ => {
                    "exits with something other than its return address on top of the return stack; \
                     look for `>r` without `r>`, `exit` without `unloop`, or a change to a return address"
                }
            };
            format!("{}: `{}` {idiom}", throw.message(), word.display_name())
        }
        _ => return None,
    })
}

/// The text that the program gave to `exception` for this code.
fn own_message(forth: &mut System, throw: Throw) -> Option<String> {
    forth.push(throw.0).and_then(|()| forth.run(Known::ExceptionText)).ok()?;
    let text = forth.pop_string().ok().filter(|text| !text.is_empty())?;
    Some(String::from_utf8_lossy(&text).into_owned())
}

impl System {
    /// Fails if `what` has ended while a definition is open, other than the first `outer` ones.
    pub(crate) fn expect_finished(&mut self, what: &str, outer: usize) -> Fallible {
        if self.compiler.open.len() > outer {
            self.complete_by_hand()?;
        }
        let Some(definition) = self.compiler.open.get(outer) else { return Ok(()) };
        let message = match self.dictionary.name(definition.word) {
            [] => format!("{what} ends inside this definition, which has no `;`"),
            name => format!("{what} ends inside the definition of {}, which has no `;`", quoted(name)),
        };
        let unbalanced = Exception::new(Throw::UNBALANCED, message).at(definition.opener);
        let unbalanced = unbalanced.with(|cause| cause.is_end_of_input = true);
        Err(unbalanced.with_note(definition.innermost_open(), "this is still open"))
    }

    /// The exception for `word`, which cannot run as it needs more items than a stack has.
    #[cold]
    pub(super) fn shortage(&self, throw: Throw, word: WordId, needed: u32) -> Exception {
        let depths = PerClass::from_fn(|class| self.machine.depth(class).unwrap_or(0));
        let top = self.machine.items(RegClass::Int).last_chunk().copied();
        let shortage =
            Shortage { word: self.dictionary.name(word).to_vec(), needed: needed as usize, depths, top };
        Exception::from(throw).with(|cause| cause.shortage = Some(shortage))
    }

    /// Shows a warning at `span`, or keeps it for an embedder. A `brief` one takes a single line.
    pub(crate) fn warn(&mut self, span: Span, message: String, brief: bool) {
        let warning = Warning { message, at: Excerpt::of(&self.sources, span), brief };
        match self.observers.on_warning {
            Some(show) => show(self, &warning),
            None => self.diagnostics.keep_warning(&warning),
        }
    }

    /// Warns about the name that was parsed last, unless the program has turned warnings off.
    pub(crate) fn warn_if_wanted(&mut self, message: String) {
        if self.machine.get(Var::Warnings) != 0 {
            self.warn(self.input.token(), message, true);
        }
    }

    pub(crate) fn forget_exception(&mut self) {
        self.diagnostics.replace_in_flight(None);
        self.machine.forget_trace();
    }

    /// Records where `exception` happened, unless that is known from an inner source.
    pub(super) fn note_site(&mut self, exception: Exception) -> Throw {
        let site =
            (!self.diagnostics.has_site(&exception) && !self.machine.is_leaving()).then(|| throw_site(self));
        let is_deliberate = site.as_ref().is_some_and(|site| is_deliberate(self, exception.throw, site));
        let known = self.diagnostics.raise(exception);
        if let Some(site) = site {
            known.is_deliberate = is_deliberate;
            let explanation = || explain(&self.machine, known.throw, site.running.first());
            known.cause.message = known.cause.message.take().or_else(explanation);
            known.site = Some(site);
        }
        self.machine.forget_trace();
        known.throw
    }

    /// Builds the report of `exception`, with its message and advice. The exception stays in flight.
    pub(crate) fn describe(&mut self, exception: Exception) -> Box<Failure> {
        self.note_site(exception);
        // Take the exception out for now, since the Forth code that runs here would clear it.
        let known = self.diagnostics.replace_in_flight(None).expect("an exception has just been raised");
        let mut failure = known.to_failure(&self.sources);
        if self.dictionary.is_running() {
            if known.cause.message.is_none() {
                failure.message = own_message(self, known.throw).unwrap_or(failure.message);
            }
            if known.cause.undefined.is_some() {
                _ = load_all_extras(self);
            }
            if let Some(site) = known.site.as_ref().filter(|_| !known.is_deliberate) {
                advise(self, &known.cause, site, &mut failure);
            }
            if self.machine.get(Var::AskedForGforth) != 0 {
                let also = failure.advice.take().map(|advice| advice + "; also, ").unwrap_or_default();
                failure.advice = Some(also + GFORTH_ADVICE);
            }
        }
        self.diagnostics.replace_in_flight(Some(known));
        failure
    }

    /// Throws past every `catch`, for `bye` or `quit`, and saves the stacks' contents.
    pub(crate) fn leave(&mut self, why: Leaving) -> Fallible {
        if why == Leaving::Quit && self.machine.get(Var::JobDepth) != 0 {
            return fail(Throw::NOT_A_TASK, "a job cannot end its worker, as others may be waiting for it");
        }
        self.observers.before_leaving.iter().for_each(|watch| watch(self));
        self.leaving = Some(why);
        let is_callback = self.machine.is_in_callback();
        self.left_stacks =
            PerClass::from_fn(|class| if is_callback { Vec::new() } else { self.machine.items(class) });
        self.machine.set_leaving(true);
        Err(Throw::QUIT.into())
    }

    /// Runs `run` from outside Forth. After an error the stacks are empty and the system is interpreting.
    /// After `bye` or `quit` there is no error, the stacks are kept, and `leaving` says which it was.
    pub(crate) fn guarded(&mut self, run: impl FnOnce(&mut System) -> Fallible) -> Result<(), Box<Failure>> {
        self.leaving = None;
        self.forget_exception();
        let result =
            Machine::on_own_stack(self, |forth| run(forth).or_else(|exception| forth.recover(exception)));
        self.heed_exit();
        result
    }

    fn recover(&mut self, exception: Exception) -> Result<(), Box<Failure>> {
        let throw = self.note_site(exception);
        if let Some(signal) = crate::runtime::ending_signal().filter(|_| self.machine.is_leaving()) {
            self.leaving = Some(Leaving::Bye(SIGNAL_STATUS + signal));
        }
        self.heed_exit();
        self.machine.set_leaving(false);
        self.abandon_definitions(0);
        self.machine.set(Var::State, 0);
        self.dictionary.naming.next_name = None;
        self.machine.clear_stacks();
        if self.leaving.is_some() {
            let left = std::mem::take(&mut self.left_stacks);
            for class in RegClass::ALL {
                // The items were on this stack before, so they fit.
                _ = left[class].iter().try_for_each(|item| self.machine.push_to(class, *item));
            }
            return Ok(());
        }
        let failure = self.describe(throw.into());
        // `describe` runs Forth code, which a Ctrl-C may have stopped halfway.
        self.machine.clear_stacks();
        self.remember(&failure);
        Err(failure)
    }

    /// Keeps what `bt` and `edit` need of a failure. One that lacks it, such as a typing mistake, displaces nothing.
    fn remember(&mut self, failure: &Failure) {
        if !failure.backtrace.is_empty() {
            self.diagnostics.last_traced = Some(Box::new(failure.clone()));
        }
        let running = failure.backtrace.iter().filter_map(|frame| frame.at.as_ref());
        // An error in the text is at the name that was parsed, whichever word has included the file.
        let is_in_text =
            failure.backtrace.is_empty() || matches!(failure.throw, Throw::UNDEFINED | Throw::UNBALANCED);
        let mut places = failure.at.iter().filter(|_| is_in_text).chain(running).chain(&failure.at);
        if let Some(at) = places.find(|at| at.place.is_in_file()) {
            self.diagnostics.last_place = Some(at.place.clone());
        }
    }
}
