//! Why a word has no machine code, and how the user hears of it.

use crate::code::Def;
use std::cell::{Cell, RefCell};
use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::{fmt, io};

/// Why the engine cannot make the machine code that its tier calls for.
#[derive(Clone, Debug)]
pub(crate) enum NoMachineCode {
    /// Firth has no port to this processor.
    NoPort,
    /// Executable memory could not be mapped, for the reason that the operating system gave.
    NoExecutableMemory(String),
    /// The C compiler made no usable stencils when Firth was built.
    NoStencils,
    CodeSpaceFull,
    /// A compiler has panicked on the word of this name.
    CompilerFailed(String),
    /// The word of this name is beyond a limit of the back end.
    BeyondLimits(String),
}

impl From<io::Error> for NoMachineCode {
    fn from(error: io::Error) -> NoMachineCode {
        match cfg!(portable) {
            true => NoMachineCode::NoPort,
            false => NoMachineCode::NoExecutableMemory(error.to_string()),
        }
    }
}

impl fmt::Display for NoMachineCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoPort => write!(f, "no machine code: there is no compiler for this processor"),
            Self::NoExecutableMemory(error) => {
                write!(f, "no machine code: cannot map executable memory: {error}")
            }
            Self::NoStencils => write!(f, "no machine code from stencils: this build has none"),
            Self::CodeSpaceFull => write!(f, "no machine code for more words: code space is full"),
            Self::CompilerFailed(word) => write!(f, "internal error while compiling `{word}`"),
            Self::BeyondLimits(word) => write!(f, "`{word}` is beyond the limits of the compiler"),
        }
    }
}

/// Tells the user of the first reason that words run slower than they should, and of no other.
pub(super) struct FallbackWarning(Once);

impl FallbackWarning {
    pub(super) const fn new() -> FallbackWarning {
        FallbackWarning(Once::new())
    }

    pub(super) fn give(&self, reason: &NoMachineCode) {
        self.0.call_once(|| print_error(&format!("firth: {reason}; using a slower tier\n")));
    }
}

/// Prints to standard error. Unlike `eprint!` it cannot panic, and a test harness cannot lose it in an abort.
fn print_error(text: &str) {
    _ = io::stderr().write_all(text.as_bytes());
}

thread_local! {
    static IS_COMPILING: Cell<bool> = const { Cell::new(false) };
    /// The place and the message of the last panic in a compiler.
    static LAST_PANIC: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Keeps the panics of compilers from being printed. All others go to the hook that was there before.
fn install_panic_hook() {
    static INSTALLED: Once = Once::new();
    // The hook cannot be changed during a panic, as when a destructor runs Forth.
    if std::thread::panicking() {
        return;
    }
    INSTALLED.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| match IS_COMPILING.get() {
            true => LAST_PANIC.set(info.to_string()),
            false => previous(info),
        }));
    });
}

/// Runs `compile`, and gives the place and the message of its panic, if it has one.
fn catch_panic<T>(compile: impl FnOnce() -> T) -> Result<T, String> {
    install_panic_hook();
    let was_compiling = IS_COMPILING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(compile));
    IS_COMPILING.set(was_compiling);
    result.map_err(|_| LAST_PANIC.take())
}

/// Runs a compiler on `def`. A panic, which is also how a verifier fails, becomes an error.
///
/// With debug assertions it aborts the process instead, because the slower tier would give the right
/// result and so hide the bug from every test.
pub(crate) fn contain<T>(def: &Def, compile: impl FnOnce() -> T) -> Result<T, NoMachineCode> {
    catch_panic(compile).map_err(|panic| {
        let failure = NoMachineCode::CompilerFailed(def.display_name());
        if cfg!(debug_assertions) {
            print_error(&format!("firth: {failure}: {panic}\n"));
            std::process::abort();
        }
        failure
    })
}

#[cfg(test)]
mod tests {
    use super::catch_panic;

    #[test]
    fn a_panic_is_caught_with_its_place_and_message() {
        assert_eq!(catch_panic(|| 7), Ok(7));
        let report = catch_panic(|| panic!("a value has no home")).unwrap_err();
        assert!(report.contains("failure.rs") && report.contains("a value has no home"), "{report}");
    }
}
