//! Errors and warnings: their causes, places and backtraces as plain data, and how they are laid out.

mod exception;
pub(crate) mod render;
pub(crate) mod snippet;
mod style;

pub(crate) use exception::{Cause, Exception, Fallible, Shortage, fail, quoted};
pub(crate) use style::{Ink, Style};

use crate::code::throw::Throw;
use crate::code::{Location, Pos, SourceMap, Span};
use crate::engine::Running;
use std::collections::VecDeque;
use std::io::{IsTerminal, Write};

/// The most words in a backtrace. The machine records more, as built-in words are left out.
pub(crate) const DEEPEST_BACKTRACE: usize = 48;
/// The most warnings that wait to be taken.
const MOST_WARNINGS: usize = 1000;
/// The most runaways that are kept.
const MOST_RUNAWAYS: usize = 64;

/// A piece of source text that a message is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Excerpt {
    pub(crate) place: Location,
    /// The length of the piece, in bytes.
    pub(crate) len: usize,
}

/// One of the program's own words that was running, and how far it had come.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct BacktraceFrame {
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
    /// Other places that explain the failure, each with its note.
    pub(crate) notes: Vec<(Excerpt, String)>,
    /// What the user might do to put the failure right.
    pub(crate) advice: Option<String>,
    /// Where the enclosing files were included, innermost first.
    pub(crate) includes: Vec<Location>,
    /// The program's words that were running, innermost first.
    pub(crate) backtrace: Vec<BacktraceFrame>,
    /// Whether more words were running than `backtrace` has.
    pub(crate) deeper: bool,
    /// Whether this is the program's own `abort"`, whose message is meant for its users.
    pub(crate) is_deliberate: bool,
}

/// A string or comment that has no closer on its line.
#[derive(Debug)]
pub(crate) struct Runaway {
    /// The word that began it.
    pub(crate) opener: Span,
    pub(crate) end: Pos,
    pub(crate) closer: String,
    /// Whether it looks like a slip, rather than a comment of several lines.
    pub(crate) is_suspect: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Warning {
    pub(crate) message: String,
    pub(crate) at: Option<Excerpt>,
    /// Whether the warning is too common to deserve more than a line.
    pub(crate) brief: bool,
}

/// What was going on at a throw, gathered while its input sources were still open.
#[derive(Debug)]
pub(crate) struct ThrowSite {
    /// The name that was parsed last.
    pub(crate) token: Span,
    /// If that name is in a string or a block, whose text has no positions: an excerpt, and a note that says which.
    pub(crate) in_text: Option<(Excerpt, String)>,
    pub(crate) includes: Vec<Span>,
    pub(crate) running: Vec<Running>,
    /// The names of the visible locals and of the open definition, for advice about an undefined word.
    pub(crate) locals: Vec<Vec<u8>>,
    pub(crate) defining: Vec<u8>,
    /// Where the open definition has its name, or else the word that began it.
    pub(crate) opener: Option<Span>,
    pub(crate) is_compiling: bool,
    /// Whether the source is the user's input, whose later lines are not known.
    pub(crate) is_typed: bool,
}

/// The latest exception. It outlasts a `catch`, which may throw it again, until the next name is interpreted.
/// Most exceptions are caught and never shown, so this holds raw positions, and not yet lines and columns.
#[derive(Debug)]
pub(crate) struct InFlight {
    pub(crate) throw: Throw,
    pub(crate) cause: Cause,
    pub(crate) site: Option<ThrowSite>,
    /// Whether the message is that of an `abort"` in the program.
    pub(crate) is_deliberate: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Diagnostics {
    in_flight: Option<Box<InFlight>>,
    warnings: Vec<Warning>,
    runaways: VecDeque<Runaway>,
    /// The last failure that had a backtrace, for `bt`.
    pub(crate) last_traced: Option<Box<Failure>>,
    /// The innermost place in a file that the last failure had, for `edit`.
    pub(crate) last_place: Option<Location>,
}

impl Runaway {
    /// The source that it has taken.
    pub(crate) fn taken(&self) -> Span {
        Span { start: self.opener.end, end: self.end }
    }
}

impl Excerpt {
    pub(crate) fn of(sources: &SourceMap, span: Span) -> Option<Excerpt> {
        let len = span.end.0.saturating_sub(span.start.0) as usize;
        sources.place(span.start).map(|place| Excerpt { place, len })
    }
}

impl Failure {
    pub(crate) fn plain(throw: Throw, message: String) -> Box<Failure> {
        let (at, notes, advice, includes, backtrace, deeper, is_deliberate) = Default::default();
        Box::new(Failure { throw, message, at, notes, advice, includes, backtrace, deeper, is_deliberate })
    }
}

impl InFlight {
    pub(crate) fn to_failure(&self, sources: &SourceMap) -> Box<Failure> {
        let message = self.cause.message.clone().unwrap_or_else(|| self.throw.message());
        let mut failure = Failure::plain(self.throw, message);
        failure.is_deliberate = self.is_deliberate;
        let frame = |word: &Running| {
            let at = sources.place(word.pos).map(|place| {
                let len = place.text[place.offset..].iter().take_while(|byte| **byte > b' ').count();
                Excerpt { place, len }
            });
            BacktraceFrame { word: word.def.display_name(), at }
        };
        if let Some(site) = &self.site {
            failure.at = Excerpt::of(sources, self.cause.at.unwrap_or(site.token));
            failure.notes.extend(site.in_text.clone());
            failure.includes = site.includes.iter().filter_map(|at| sources.place(at.start)).collect();
            failure.backtrace = site.running.iter().take(DEEPEST_BACKTRACE).map(frame).collect();
            failure.deeper = site.running.len() > DEEPEST_BACKTRACE;
        }
        let note =
            self.cause.note.and_then(|(span, note)| Some((Excerpt::of(sources, span)?, note.to_owned())));
        failure.notes.extend(note);
        failure
    }
}

impl Diagnostics {
    /// Makes `exception` the one in flight. A bare code goes on with what is known of the last throw of that code.
    #[inline(never)]
    pub(crate) fn raise(&mut self, Exception { throw, cause }: Exception) -> &mut InFlight {
        self.in_flight.take_if(|known| known.throw != throw || cause.is_some());
        let cause = cause.map(|cause| *cause).unwrap_or_default();
        self.in_flight
            .get_or_insert_with(|| Box::new(InFlight { throw, cause, site: None, is_deliberate: false }))
    }

    /// Whether it is known where this exception comes from.
    pub(crate) fn has_site(&self, exception: &Exception) -> bool {
        let is_same = |known: &InFlight| known.throw == exception.throw && exception.cause.is_none();
        self.in_flight.as_deref().is_some_and(|known| is_same(known) && known.site.is_some())
    }

    /// Takes the exception in flight, or puts it back.
    pub(crate) fn replace_in_flight(&mut self, known: Option<Box<InFlight>>) -> Option<Box<InFlight>> {
        std::mem::replace(&mut self.in_flight, known)
    }

    pub(crate) fn keep_warning(&mut self, warning: &Warning) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push(warning.clone());
        }
    }

    pub(crate) fn keep_runaway(&mut self, runaway: Runaway) {
        if self.runaways.len() == MOST_RUNAWAYS {
            self.runaways.pop_front();
        }
        self.runaways.push_back(runaway);
    }

    /// The latest runaways, oldest first.
    pub(crate) fn runaways(&self) -> impl DoubleEndedIterator<Item = &Runaway> {
        self.runaways.iter()
    }

    pub(crate) fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }
}

/// Writes `text` to standard error, on a fresh line at a terminal. A failure has nowhere to be reported.
pub(crate) fn complain(text: &str) {
    let shares_terminal = || std::io::stdout().is_terminal() && std::io::stderr().is_terminal();
    let fresh_line = if shares_terminal() && crate::runtime::end_line() { "\n" } else { "" };
    _ = std::io::stderr().write_all(format!("{fresh_line}{text}").as_bytes());
}
