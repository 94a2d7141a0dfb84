//! Gathers what is known of an error while the sources in which it happened are still open.

use super::input::Kind;
use super::{System, WordId};
use crate::code::throw::{Outcome, Throw};
use crate::code::{Place, Span, Template};
use crate::engine::Running;
use crate::machine::Var;

/// A piece of source text that a message is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Excerpt {
    pub(crate) place: Place,
    /// In bytes.
    pub(crate) len: usize,
}

/// A throw that nothing caught.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub(crate) throw: Throw,
    pub(crate) message: String,
    /// The name that the text interpreter had come to.
    pub(crate) at: Option<Excerpt>,
    /// Another place that explains it.
    pub(crate) related: Option<(Excerpt, String)>,
    /// The name that was not found.
    pub(crate) undefined: Option<Vec<u8>>,
    /// Where the enclosing files were included, innermost first.
    pub(crate) includes: Vec<Place>,
    /// The program's own words that were running, innermost first.
    pub(crate) backtrace: Vec<(String, Option<Place>)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Warning {
    pub(crate) message: String,
    pub(crate) at: Option<Excerpt>,
}

impl Failure {
    pub(crate) fn plain(throw: Throw, message: String) -> Box<Failure> {
        let (includes, backtrace) = (Vec::new(), Vec::new());
        Box::new(Failure { throw, message, at: None, related: None, undefined: None, includes, backtrace })
    }
}

/// The error in flight. It outlasts a `catch`, which may throw it again, until the next name is interpreted.
#[derive(Debug, Default)]
pub(super) struct Trouble {
    failure: Option<Box<Failure>>,
    /// Whether `failure` has its place and backtrace yet.
    located: bool,
}

impl System {
    pub(crate) fn excerpt(&self, span: Span) -> Option<Excerpt> {
        let len = span.end.0.saturating_sub(span.start.0) as usize;
        self.sources.place(span.start).map(|place| Excerpt { place, len })
    }

    /// Says why `throw` is about to be thrown.
    pub(crate) fn fail(&mut self, throw: Throw, message: impl Into<String>) -> Throw {
        self.trouble = Trouble { failure: Some(Failure::plain(throw, message.into())), located: false };
        throw
    }

    /// The same, with a note about another place.
    pub(crate) fn fail_with_note(&mut self, throw: Throw, message: String, place: Span, note: &str) -> Throw {
        let mut failure = Failure::plain(throw, message);
        failure.related = self.excerpt(place).map(|excerpt| (excerpt, note.to_owned()));
        self.trouble = Trouble { failure: Some(failure), located: false };
        throw
    }

    pub(crate) fn undefined(&mut self, name: &[u8]) -> Throw {
        let mut failure =
            Failure::plain(Throw::UNDEFINED, format!("undefined word `{}`", String::from_utf8_lossy(name)));
        failure.undefined = Some(name.to_vec());
        self.trouble = Trouble { failure: Some(failure), located: false };
        Throw::UNDEFINED
    }

    pub(crate) fn warn(&mut self, span: Span, message: String) {
        let warning = Warning { message, at: self.excerpt(span) };
        (self.on_warning)(self, &warning);
    }

    pub(super) fn print_warning(&mut self, warning: &Warning) {
        use std::io::Write;
        _ = self.run_built_in("show-output");
        let place = warning.at.as_ref().map(|at| format!("{}: ", at.place)).unwrap_or_default();
        _ = std::io::stderr().write_all(format!("{place}warning: {}\n", warning.message).as_bytes());
    }

    pub(super) fn forget_trouble(&mut self) {
        self.trouble.failure = None;
        self.machine.forget_trace();
    }

    /// Records where `throw` happened, unless that is known from an inner source.
    pub(super) fn note_failure(&mut self, throw: Throw) {
        let known = self.trouble.failure.take().filter(|failure| failure.throw == throw);
        if self.machine.is_leaving() || (known.is_some() && self.trouble.located) {
            self.trouble.failure = known;
            return self.machine.forget_trace();
        }
        let running = self.engine.backtrace();
        self.machine.forget_trace();
        let mut failure = known.unwrap_or_else(|| Failure::plain(throw, self.explain(throw, &running)));
        let own = running.iter().filter(|word| !word.def.built_in);
        failure.backtrace = own.map(|word| (word.def.display_name(), self.sources.place(word.pos))).collect();
        failure.at = self.excerpt(self.token());
        let mut spans: Vec<Span> = Vec::new();
        for pair in self.input.open.windows(2).rev().filter(|pair| matches!(pair[1].kind, Kind::Lines { .. }))
        {
            spans.extend(
                Some(pair[0].token).filter(|span| *span != self.token() && spans.last() != Some(span)),
            );
        }
        failure.includes = spans.iter().filter_map(|span| self.sources.place(span.start)).collect();
        self.trouble = Trouble { failure: Some(failure), located: true };
    }

    /// The message for a throw that came from Forth code.
    fn explain(&mut self, throw: Throw, running: &[Running]) -> String {
        let machine = self.machine.clone();
        let detail = machine.bytes(machine.get(Var::DetailAddress), machine.get(Var::DetailLength));
        let detail =
            detail.ok().filter(|_| machine.get(Var::DetailCode) == throw.0).map(String::from_utf8_lossy);
        machine.set(Var::DetailCode, 0);
        let word = running.iter().map(|word| &word.def).find(|def| !def.built_in);
        match (throw, detail, word) {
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
            _ => self.own_message(throw).unwrap_or_else(|| throw.message()),
        }
    }

    /// The text that the program gave to `exception` for this code.
    fn own_message(&mut self, throw: Throw) -> Option<String> {
        self.first_user_word?;
        self.machine.clear_stacks();
        self.push(throw.0).and_then(|()| self.run_built_in("exception-text")).ok()?;
        let text = self.pop_string().ok().filter(|text| !text.is_empty())?;
        Some(String::from_utf8_lossy(&text).into_owned())
    }

    /// Runs `run` from outside Forth. After an error the stacks are empty and the system is interpreting.
    /// After `bye` or `quit` there is no error, and `leaving` says which it was.
    pub(crate) fn guarded(&mut self, run: impl FnOnce(&mut System) -> Outcome) -> Result<(), Box<Failure>> {
        self.leaving = None;
        self.forget_trouble();
        self.machine.clone().on_own_stack(|| {
            let Err(throw) = run(self) else { return Ok(()) };
            self.note_failure(throw);
            self.machine.set_leaving(false);
            self.abandon_definitions(0);
            self.machine.set(Var::State, 0);
            self.headers.next_name = None;
            let Some(failure) = self.trouble.failure.take().filter(|_| self.leaving.is_none()) else {
                return Ok(());
            };
            self.machine.clear_stacks();
            Err(failure)
        })
    }

    /// Whether `word` came with the system.
    pub(crate) fn is_built_in(&self, word: WordId) -> bool {
        self.first_user_word.is_none_or(|first| word < first)
    }
}
