//! THROW codes and what they mean.

use super::Cell;

/// An exception on its way to a `catch`. The code is never zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Throw(pub(crate) Cell);

pub(crate) type Outcome<T = ()> = Result<T, Throw>;

macro_rules! codes {
    ($($($name:ident =)? $code:literal $text:literal,)*) => {
        impl Throw {
            $($(pub(crate) const $name: Throw = Throw($code);)?)*
        }

        /// The meaning of every code that is not an `errno`.
        pub(crate) const MESSAGES: &[(Cell, &str)] = &[$(($code, $text)),*];
    };
}

codes! {
    ABORT = -1 "aborted",
    ABORT_MESSAGE = -2 "aborted",
    STACK_OVERFLOW = -3 "stack overflow",
    STACK_UNDERFLOW = -4 "stack underflow",
    RETURN_OVERFLOW = -5 "return stack overflow",
    RETURN_UNDERFLOW = -6 "return stack underflow",
    -7 "do-loops nested too deeply",
    DICTIONARY_FULL = -8 "data space is full",
    BAD_ADDRESS = -9 "invalid memory address",
    DIVISION_BY_ZERO = -10 "division by zero",
    OUT_OF_RANGE = -11 "result out of range",
    BAD_ARGUMENT = -12 "argument type mismatch",
    UNDEFINED = -13 "undefined word",
    COMPILE_ONLY = -14 "interpreting a compile-only word",
    BAD_FORGET = -15 "invalid forget",
    NO_NAME = -16 "a name is missing",
    -17 "pictured numeric output overflow",
    -18 "parsed string overflow",
    -19 "name too long",
    -20 "write to a read-only location",
    UNSUPPORTED = -21 "unsupported operation",
    UNBALANCED = -22 "unbalanced control structure",
    -23 "address alignment exception",
    -24 "invalid numeric argument",
    RETURN_IMBALANCE = -25 "return stack imbalance",
    -26 "loop parameters unavailable",
    -27 "invalid recursion",
    INTERRUPT = -28 "interrupted",
    NESTING = -29 "definitions nested too deeply",
    -30 "obsolescent feature",
    NOT_CREATED = -31 "the word was not made by create",
    BAD_NAME = -32 "invalid name argument",
    -33 "block read exception",
    -34 "block write exception",
    -35 "invalid block number",
    -36 "invalid file position",
    FILE_IO = -37 "file input or output exception",
    -38 "no such file",
    -39 "unexpected end of file",
    -40 "invalid base for floating-point conversion",
    -41 "loss of precision",
    -42 "floating-point division by zero",
    -43 "floating-point result out of range",
    FLOAT_OVERFLOW = -44 "floating-point stack overflow",
    FLOAT_UNDERFLOW = -45 "floating-point stack underflow",
    -46 "invalid floating-point argument",
    -47 "compilation word list deleted",
    -48 "invalid postpone",
    -49 "search-order overflow",
    -50 "search-order underflow",
    -51 "compilation word list changed",
    -52 "control-flow stack overflow",
    -53 "exception stack overflow",
    -54 "floating-point underflow",
    -55 "unidentified floating-point fault",
    QUIT = -56 "quit",
    -57 "exception in sending or receiving a character",
    -58 "[if], [else] or [then] exception",
    OUT_OF_MEMORY = -59 "out of memory",
    -60 "the address was not allocated",
    -61 "resize failed",
    MALFORMED_TEXT = -77 "malformed UTF-8",
    -78 "substitute failed",
    -79 "replaces failed",
    TOO_MANY_LOCALS = -257 "the definition has too many locals",
    NOT_A_TASK = -259 "not a task that this word works on",
    C_LIBRARY = -258 "cannot call C",
    UNSET_DEFER = -256 "the deferred word has no action",
}

impl Throw {
    /// The THROW code of an operating-system error is this minus its `errno`, as in Gforth.
    pub(crate) const ERRNO_BASE: Cell = -512;

    pub(crate) fn message(self) -> String {
        if let Some((_, text)) = MESSAGES.iter().find(|row| row.0 == self.0) {
            (*text).to_owned()
        } else if (Throw::ERRNO_BASE - 512..Throw::ERRNO_BASE).contains(&self.0) {
            let text = std::io::Error::from_raw_os_error((Throw::ERRNO_BASE - self.0) as i32).to_string();
            text.split(" (os error").next().unwrap_or_default().to_lowercase()
        } else {
            format!("uncaught exception {}", self.0)
        }
    }
}
