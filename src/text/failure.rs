//! Gathers what is known of an error while the sources in which it happened are still open.

use super::input::Kind;
use super::{Leaving, System, WordId};
use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, Place, Span, Template};
use crate::engine::Running;
use crate::machine::{Caller, Var};

/// The most words in a backtrace. The machine records more, as built-in words are left out.
const DEEPEST_BACKTRACE: usize = 48;
/// The most warnings that wait to be taken.
const MOST_WARNINGS: usize = 1000;
/// A shell adds this to the number of the signal that has ended a command.
const SIGNAL_STATUS: i32 = 128;
/// The most bytes of what an error is about that are shown. More come from a wild length.
const LONGEST_DETAIL: i64 = 64 << 10;
const BLOCK_LINE: usize = 64;

/// A piece of source text that a message is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Excerpt {
    pub(crate) place: Place,
    /// In bytes.
    pub(crate) len: usize,
}

/// One of the program's own words that was running, and how far it had come.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Frame {
    pub(crate) word: String,
    pub(crate) at: Option<Excerpt>,
}

/// A throw that nothing caught.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub(crate) throw: Throw,
    pub(crate) message: String,
    /// The name that the text interpreter had come to, in a file or in the user's input.
    pub(crate) at: Option<Excerpt>,
    /// Other places that explain it.
    pub(crate) notes: Vec<(Excerpt, String)>,
    /// What might put it right.
    pub(crate) advice: Option<String>,
    /// Where the enclosing files were included, innermost first.
    pub(crate) includes: Vec<Place>,
    /// Innermost first.
    pub(crate) backtrace: Vec<Frame>,
    /// Whether more words were running than `backtrace` has.
    pub(crate) deeper: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Warning {
    pub(crate) message: String,
    pub(crate) at: Option<Excerpt>,
    /// Whether it is too common to deserve more than a line.
    pub(crate) brief: bool,
}

impl Failure {
    pub(crate) fn plain(throw: Throw, message: String) -> Box<Failure> {
        let (notes, includes, backtrace) = Default::default();
        Box::new(Failure {
            throw,
            message,
            at: None,
            notes,
            advice: None,
            includes,
            backtrace,
            deeper: false,
        })
    }
}

/// The error in flight. It outlasts a `catch`, which may throw it again, until the next name is interpreted.
/// Most are caught for good, so lines and columns are not worked out yet.
#[derive(Debug)]
struct Flight {
    throw: Throw,
    message: Option<String>,
    /// Where to point, if not at the name that was parsed last.
    at: Option<Span>,
    note: Option<(Span, String)>,
    /// The name that was not found, and the locals and open definitions that were in scope.
    undefined: Option<(Vec<u8>, super::advice::Scope)>,
    scene: Option<Scene>,
}

/// What was going on at a throw.
#[derive(Debug)]
struct Scene {
    token: Span,
    /// The place in a string or a block, which have no positions.
    unfiled: Option<(Excerpt, String)>,
    includes: Vec<Span>,
    running: Vec<Running>,
}

#[derive(Debug, Default)]
pub(super) struct Trouble {
    flight: Option<Box<Flight>>,
    warnings: Vec<Warning>,
}

impl Flight {
    fn new(throw: Throw, message: Option<String>) -> Box<Flight> {
        Box::new(Flight { throw, message, at: None, note: None, undefined: None, scene: None })
    }
}

/// A name for a message, in backquotes, and cut short if it is absurdly long.
pub(super) fn quoted(name: &[u8]) -> String {
    let name = String::from_utf8_lossy(name);
    match name.char_indices().nth(80) {
        Some((end, _)) => format!("`{}...`", &name[..end]),
        None => format!("`{name}`"),
    }
}

impl System {
    pub(crate) fn excerpt(&self, span: Span) -> Option<Excerpt> {
        let len = span.end.0.saturating_sub(span.start.0) as usize;
        self.sources.place(span.start).map(|place| Excerpt { place, len })
    }

    fn launch(&mut self, throw: Throw, message: String) -> &mut Flight {
        self.trouble.flight.insert(Flight::new(throw, Some(message)))
    }

    /// Says why `throw` is about to be thrown.
    pub(crate) fn fail(&mut self, throw: Throw, message: impl Into<String>) -> Throw {
        self.launch(throw, message.into()).throw
    }

    /// The same, with a note about another place.
    pub(crate) fn fail_with_note(&mut self, throw: Throw, message: String, place: Span, note: &str) -> Throw {
        self.launch(throw, message).note = Some((place, note.to_owned()));
        throw
    }

    pub(crate) fn undefined(&mut self, name: &[u8]) -> Throw {
        let undefined = Some((name.to_vec(), self.scope()));
        self.launch(Throw::UNDEFINED, format!("undefined word {}", quoted(name))).undefined = undefined;
        Throw::UNDEFINED
    }

    /// Fails if `what` has ended while a definition is open, other than the first `outer` ones.
    pub(crate) fn expect_finished(&mut self, what: &str, outer: usize) -> Outcome {
        let Some(definition) = self.compiler.open.get(outer) else { return Ok(()) };
        let message = match self.dictionary.name(definition.word) {
            [] => format!("{what} ends inside this definition, which has no `;`"),
            name => format!("{what} ends inside the definition of {}, which has no `;`", quoted(name)),
        };
        let (opener, inner) = (definition.opener, super::control::innermost_open(&definition.marks));
        let flight = self.launch(Throw::UNBALANCED, message);
        (flight.at, flight.note) = (Some(opener), inner.map(|span| (span, "this is still open".to_owned())));
        Err(Throw::UNBALANCED)
    }

    pub(crate) fn warn(&mut self, span: Span, message: String) {
        let warning = Warning { message, at: self.excerpt(span), brief: false };
        (self.on_warning)(self, &warning);
    }

    pub(super) fn warn_briefly(&mut self, span: Span, message: String) {
        let warning = Warning { message, at: self.excerpt(span), brief: true };
        (self.on_warning)(self, &warning);
    }

    /// What happens to a warning unless `on_warning` is changed.
    pub(super) fn keep_warning(&mut self, warning: &Warning) {
        if self.trouble.warnings.len() < MOST_WARNINGS {
            self.trouble.warnings.push(warning.clone());
        }
    }

    pub(crate) fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.trouble.warnings)
    }

    pub(crate) fn forget_trouble(&mut self) {
        self.trouble.flight = None;
        self.machine.forget_trace();
    }

    /// Records where `throw` happened, unless that is known from an inner source.
    pub(super) fn note_failure(&mut self, throw: Throw) {
        let known = self.trouble.flight.take().filter(|flight| flight.throw == throw);
        let mut flight = known.unwrap_or_else(|| Flight::new(throw, None));
        if flight.scene.is_none() && !self.machine.is_leaving() {
            let scene = self.scene();
            flight.message = flight.message.or_else(|| self.explain(throw, &scene.running));
            flight.scene = Some(scene);
        }
        self.machine.forget_trace();
        self.trouble.flight = Some(flight);
    }

    fn scene(&self) -> Scene {
        let mut running = self.engine.backtrace();
        running.retain(|word| !word.def.built_in);
        // An error of the text interpreter's own has not been thrown through any Forth code yet.
        if !self.machine.has_trace() {
            self.machine.walk(Caller::default(), |activation| {
                running.extend(self.engine.running(activation).into_iter().filter(|word| !word.def.built_in));
                running.len() <= DEEPEST_BACKTRACE
            });
        }
        let files =
            self.input.open.windows(2).rev().filter(|pair| matches!(pair[1].kind, Kind::Lines { .. }));
        let mut includes: Vec<Span> = files.map(|pair| pair[0].token).collect();
        includes.retain(|span| *span != self.token());
        includes.dedup();
        Scene { token: self.token(), unfiled: self.unfiled_place(), includes, running }
    }

    /// The name before `>in`, if the input is a string or a block.
    fn unfiled_place(&self) -> Option<(Excerpt, String)> {
        let get = |var| self.machine.get(var);
        let text = self.machine.bytes(get(Var::SourceAddress), get(Var::SourceLength)).ok()?;
        let parsed = &text[..text.len().min(get(Var::ToIn) as usize)];
        let end = parsed.iter().rposition(|byte| *byte > b' ')? + 1;
        let start = parsed[..end].iter().rposition(|byte| *byte <= b' ').map_or(0, |blank| blank + 1);
        let (file, note, line, range) = match self.input.open.last()?.kind {
            Kind::Text { .. } => {
                let first = memchr::memrchr(b'\n', &text[..start]).map_or(0, |at| at + 1);
                let last = memchr::memchr(b'\n', &text[end..]).map_or(text.len(), |at| end + at);
                let line = memchr::memchr_iter(b'\n', &text[..first]).count();
                ("<string>".to_owned(), "in this evaluated string", line, first..last)
            }
            Kind::Block(number) => {
                let line = start / BLOCK_LINE;
                let range = line * BLOCK_LINE..text.len().min((line + 1) * BLOCK_LINE);
                (format!("<block {number}>"), "in this block", line, range)
            }
            Kind::Lines { .. } | Kind::User => return None,
        };
        let column = String::from_utf8_lossy(&text[range.start..start]).chars().count() + 1;
        let place =
            Place { file, line: line + 1, column, offset: start - range.start, text: text[range].to_vec() };
        Some((Excerpt { place, len: end - start }, note.to_owned()))
    }

    /// The message for a throw that came from Forth code, if there is more to say than its code does.
    fn explain(&self, throw: Throw, running: &[Running]) -> Option<String> {
        let machine = &self.machine;
        let detail = machine
            .bytes(machine.get(Var::DetailAddress), machine.get(Var::DetailLength).min(LONGEST_DETAIL));
        let detail =
            detail.ok().filter(|_| machine.get(Var::DetailCode) == throw.0).map(String::from_utf8_lossy);
        machine.set(Var::DetailCode, 0);
        Some(match (throw, detail, running.first().map(|word| &word.def)) {
            (Throw::ABORT_MESSAGE, Some(detail), _) => detail.into_owned(),
            (_, Some(detail), _) => format!("{}: {detail}", throw.message()),
            (Throw::UNSET_DEFER, _, Some(word)) => {
                format!("the deferred word `{}` has no action", word.display_name())
            }
            (Throw::RETURN_IMBALANCE, _, Some(word)) => {
                let idiom = match word.template.as_deref() {
                    Some(Template::UnderFrame(_)) => {
                        "reaches under its return address, which works only when it is compiled into its caller \
                         by name, and only to drop that address or to put it back unchanged"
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
    fn own_message(&mut self, throw: Throw) -> Option<String> {
        self.first_user_word?;
        self.push(throw.0).and_then(|()| self.run_built_in("exception-text")).ok()?;
        let text = self.pop_string().ok().filter(|text| !text.is_empty())?;
        Some(String::from_utf8_lossy(&text).into_owned())
    }

    fn frame(&self, word: &Running) -> Frame {
        let at = self.sources.place(word.pos).map(|place| {
            let len = place.text[place.offset..].iter().take_while(|byte| **byte > b' ').count();
            Excerpt { place, len }
        });
        Frame { word: word.def.display_name(), at }
    }

    /// All that is known of `throw`, which stays in flight.
    pub(crate) fn describe(&mut self, throw: Throw) -> Box<Failure> {
        self.note_failure(throw);
        let flight = self.trouble.flight.take().unwrap_or_else(|| Flight::new(throw, None));
        let message = flight.message.clone().or_else(|| self.own_message(throw));
        let mut failure = Failure::plain(throw, message.unwrap_or_else(|| throw.message()));
        if flight.undefined.is_some() && self.first_user_word.is_some() {
            _ = self.load_all_extras();
        }
        failure.advice = flight.undefined.as_ref().and_then(|(name, scope)| self.advice(name, scope));
        if let Some(scene) = &flight.scene {
            failure.at = self.excerpt(flight.at.unwrap_or(scene.token));
            failure.notes.extend(scene.unfiled.clone());
            failure.includes = scene.includes.iter().filter_map(|at| self.sources.place(at.start)).collect();
            let running = scene.running.iter().take(DEEPEST_BACKTRACE);
            failure.backtrace = running.map(|word| self.frame(word)).collect();
            failure.deeper = scene.running.len() > DEEPEST_BACKTRACE;
        }
        failure.notes.extend(flight.note.clone().and_then(|(span, note)| Some((self.excerpt(span)?, note))));
        self.trouble.flight = Some(flight);
        failure
    }

    /// Runs `run` from outside Forth. After an error the stacks are empty and the system is interpreting.
    /// After `bye` or `quit` there is no error, and `leaving` says which it was. They keep the stacks.
    pub(crate) fn guarded(&mut self, run: impl FnOnce(&mut System) -> Outcome) -> Result<(), Box<Failure>> {
        self.leaving = None;
        self.forget_trouble();
        self.machine.clone().on_own_stack(|| {
            let Err(throw) = run(self) else { return Ok(()) };
            self.note_failure(throw);
            if let Some(signal) = crate::runtime::ending_signal().filter(|_| self.machine.is_leaving()) {
                self.leaving = Some(Leaving::Bye(SIGNAL_STATUS + signal));
            }
            self.machine.set_leaving(false);
            self.abandon_definitions(0);
            self.machine.set(Var::State, 0);
            self.headers.next_name = None;
            self.machine.clear_stacks();
            if self.leaving.is_some() {
                let left = std::mem::take(&mut self.left_stacks);
                for bank in Bank::ALL {
                    // They were on this stack before, so they fit.
                    _ = left[bank].iter().try_for_each(|item| self.machine.push_to(bank, *item));
                }
                return Ok(());
            }
            let failure = self.describe(throw);
            // `describe` runs Forth code, which a Ctrl-C may have stopped halfway.
            self.machine.clear_stacks();
            Err(failure)
        })
    }

    /// Whether `word` came with the system.
    pub(crate) fn is_built_in(&self, word: WordId) -> bool {
        self.dictionary[word].built_in
    }
}
