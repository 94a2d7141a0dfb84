//! The errors of the front end: a THROW code, with what Rust code knows of its cause.

use crate::code::throw::Throw;
use crate::code::{Cell, PerClass, Span};
use crate::engine::NoMachineCode;

/// Longer names are cut short in messages.
const LONGEST_QUOTE: usize = 80;

pub(crate) type Fallible<T = ()> = Result<T, Exception>;

#[derive(Debug)]
pub(crate) struct Exception {
    pub(crate) throw: Throw,
    pub(super) cause: Option<Box<Cause>>,
}

#[derive(Debug, Default)]
pub(crate) struct Cause {
    pub(crate) message: Option<String>,
    /// Where to point, if not at the name that was parsed last.
    pub(crate) at: Option<Span>,
    /// Another place that explains the exception, and what to say of it.
    pub(crate) note: Option<(Span, &'static str)>,
    /// The name that was not found.
    pub(crate) undefined: Option<Vec<u8>>,
    pub(crate) shortage: Option<Shortage>,
    /// Whether the input has ended inside a definition.
    pub(crate) is_end_of_input: bool,
}

/// Why a word was not run: it needs more items than a stack has.
#[derive(Debug)]
pub(crate) struct Shortage {
    pub(crate) word: Vec<u8>,
    pub(crate) needed: usize,
    pub(crate) depths: PerClass<usize>,
    /// The top two items of the data stack.
    pub(crate) top: Option<[Cell; 2]>,
}

impl From<Throw> for Exception {
    fn from(throw: Throw) -> Exception {
        Exception { throw, cause: None }
    }
}

impl From<NoMachineCode> for Exception {
    fn from(reason: NoMachineCode) -> Exception {
        Exception::new(Throw::UNSUPPORTED, reason.to_string())
    }
}

impl Exception {
    pub(crate) fn new(throw: Throw, message: impl Into<String>) -> Exception {
        Exception::from(throw).with(|cause| cause.message = Some(message.into()))
    }

    /// For an address that is not `what` it should be.
    #[cold]
    pub(crate) fn not_a(address: Cell, what: &str) -> Exception {
        Exception::new(Throw::BAD_ADDRESS, format!("{address} is not {what}"))
    }

    pub(crate) fn undefined(name: &[u8]) -> Exception {
        let message = format!("undefined word {}", quoted(name));
        Exception::new(Throw::UNDEFINED, message).with(|cause| cause.undefined = Some(name.to_vec()))
    }

    pub(crate) fn at(self, span: Span) -> Exception {
        self.with(|cause| cause.at = Some(span))
    }

    pub(crate) fn with_note(self, span: Option<Span>, note: &'static str) -> Exception {
        self.with(|cause| cause.note = span.map(|span| (span, note)))
    }

    pub(crate) fn with(mut self, change: impl FnOnce(&mut Cause)) -> Exception {
        change(self.cause.get_or_insert_default());
        self
    }
}

pub(crate) fn fail<T>(throw: Throw, message: impl Into<String>) -> Fallible<T> {
    Err(Exception::new(throw, message))
}

/// A name for a message, in backquotes.
pub(crate) fn quoted(name: &[u8]) -> String {
    let name = String::from_utf8_lossy(name);
    match name.char_indices().nth(LONGEST_QUOTE) {
        Some((end, _)) => format!("`{}...`", &name[..end]),
        None => format!("`{name}`"),
    }
}
