//! The API for Rust programs that embed Forth.

mod call;
mod error;

pub use call::Call;
pub use error::{Error, Place};

use crate::code::throw::Throw;
use crate::code::{Effects, RegClass};
use crate::diagnostics::{Fallible, Style, fail, render};
use crate::engine::{Settings, Tier};
use crate::opt::Pass;
use crate::system::{Known, Leaving, System, sources};
use std::path::Path;

/// How a [`Forth`] is set up.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) settings: Settings,
    capture_output: bool,
}

impl Options {
    /// The names that [`Options::disable`] takes.
    pub const PASSES: &[&str] = Pass::NAMES;

    /// Chooses the compiler. The default is [`Tier::Auto`].
    pub fn tier(mut self, tier: Tier) -> Options {
        self.settings.tier = tier;
        self
    }

    /// Sets the size of data space. The default is 1 GiB, of which only what is used takes memory.
    pub fn data_space(mut self, bytes: usize) -> Options {
        self.settings.memory.data_space = bytes;
        self
    }

    /// Sets the number of calls, or rounds of a loop, after which [`Tier::Auto`] optimises code.
    pub fn hot_threshold(mut self, count: u32) -> Options {
        self.settings.hot_threshold = count;
        self
    }

    /// Chooses whether [`Tier::Auto`] optimises on another thread, as it does by default, or waits.
    pub fn background(mut self, background: bool) -> Options {
        self.settings.background = background;
        self
    }

    /// Switches off one of [`Options::PASSES`].
    pub fn disable(mut self, pass: &str) -> Options {
        self.settings.passes = self.settings.passes.without(Pass::named(pass));
        self
    }

    /// Keeps standard output for [`Forth::take_output`] instead of writing it.
    pub fn capture_output(mut self, capture: bool) -> Options {
        self.capture_output = capture;
        self
    }
}

/// A Forth system. It stays on the thread that made it; other threads may have their own.
///
/// After any error the stacks are empty and an unfinished definition is gone. All else is kept.
/// Dropping the system flushes and closes its files.
pub struct Forth {
    system: Box<System>,
    exit_status: Option<i32>,
}

impl Forth {
    /// Makes a system with all the built-in words.
    pub fn new(options: Options) -> Result<Forth, Error> {
        let system = System::new(options.settings, crate::tools::all_words(), None).map_err(Error)?;
        system.machine.set_capturing(options.capture_output);
        Ok(Forth { system, exit_status: None })
    }

    fn guarded<T: Default>(&mut self, run: impl FnOnce(&mut System) -> Fallible<T>) -> Result<T, Error> {
        let mut value = T::default();
        self.system.guarded(|system| run(system).map(|result| value = result)).map_err(Error)?;
        Ok(value)
    }

    /// Runs the program's own code, which may print and may leave.
    fn run(&mut self, run: impl FnOnce(&mut System) -> Fallible) -> Result<(), Error> {
        let result = self.guarded(run);
        self.exit_status =
            if let Some(Leaving::Bye(status)) = self.system.leaving { Some(status) } else { None };
        result.and(self.guarded(|system| system.run(Known::FlushOutput)))
    }

    /// Interprets `text`, which may have many lines. A definition may go on in the next call.
    pub fn eval(&mut self, text: &str) -> Result<(), Error> {
        self.run(|system| sources::interpret_text(system, "<eval>", text.as_bytes()))
    }

    /// Interprets a file, as `included` does.
    pub fn include(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.run(|system| system.include(path.as_ref().as_os_str().as_encoded_bytes()))
    }

    /// Runs the word of this name. Unlike [`Forth::eval`], which keeps its text for messages, it uses no memory.
    pub fn call(&mut self, name: &str) -> Result<(), Error> {
        self.run(|system| {
            let word = system.needed_word(name.as_bytes())?;
            system.execute_checked(word)?;
            Ok(system.machine.check_stacks()?)
        })
    }

    /// The exit status, if `bye` or `(bye)` ended the last `eval`, `include` or `call`. The system can still be used.
    pub fn exit_status(&self) -> Option<i32> {
        self.exit_status
    }

    /// Defines a word that runs `closure`. An error from it is thrown, and so is a panic, as -2.
    ///
    /// ```
    /// let mut forth = firth::Forth::new(firth::Options::default())?;
    /// forth.define("shout", |call| {
    ///     let text = call.pop_string()?;
    ///     call.push_string(text.to_uppercase())
    /// })?;
    /// forth.eval(r#"s" hello" shout"#)?;
    /// assert_eq!(forth.pop_string()?, "HELLO");
    /// # Ok::<(), firth::Error>(())
    /// ```
    pub fn define(
        &mut self,
        name: &str,
        closure: impl FnMut(&mut Call) -> Result<(), Error> + 'static,
    ) -> Result<(), Error> {
        self.guarded(|system| {
            if name.is_empty() || name.bytes().any(|byte| byte <= b' ') {
                return fail(Throw::BAD_NAME, format!("{name:?} cannot be the name of a word"));
            }
            system.define_action(name.as_bytes(), call::action(name, closure), Effects::UNKNOWN).map(drop)
        })
    }

    /// Pushes onto the data stack.
    pub fn push(&mut self, value: i64) -> Result<(), Error> {
        self.guarded(|system| system.push(value))
    }

    /// Pops from the data stack.
    pub fn pop(&mut self) -> Result<i64, Error> {
        self.guarded(|system| system.pop())
    }

    /// Pushes onto the float stack.
    pub fn push_float(&mut self, value: f64) -> Result<(), Error> {
        self.guarded(|system| call::push_float(system, value))
    }

    /// Pops from the float stack.
    pub fn pop_float(&mut self) -> Result<f64, Error> {
        self.guarded(call::pop_float)
    }

    /// Pushes `c-addr u` for a copy of `text` on Forth's heap, which the program may `free`.
    pub fn push_string(&mut self, text: impl AsRef<[u8]>) -> Result<(), Error> {
        self.guarded(|system| system.push_string(text.as_ref()))
    }

    /// Pops `c-addr u`, and gives a copy of the text, which must be UTF-8.
    pub fn pop_string(&mut self) -> Result<String, Error> {
        self.guarded(call::pop_string)
    }

    /// Pops `c-addr u`, and gives a copy of the bytes.
    pub fn pop_bytes(&mut self) -> Result<Vec<u8>, Error> {
        self.guarded(|system| system.pop_string())
    }

    /// The data stack, deepest item first.
    pub fn stack(&self) -> Vec<i64> {
        self.system.machine.items(RegClass::Int)
    }

    /// The float stack, deepest item first.
    pub fn float_stack(&self) -> Vec<f64> {
        let items = self.system.machine.items(RegClass::Float);
        items.into_iter().map(|bits| f64::from_bits(bits as u64)).collect()
    }

    /// What has been printed since the last call, if [`Options::capture_output`] is on.
    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.system.machine.captured())
    }

    /// The first 1000 warnings since the last call, such as those about redefinitions. None is ever printed.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let warnings = self.system.diagnostics.take_warnings().into_iter();
        warnings.map(|warning| render::warning(&warning, Style::Plain).trim_end().to_owned()).collect()
    }
}

impl Drop for Forth {
    fn drop(&mut self) {
        self.system.end_tasks(None);
        // As with a `File`, a program that cares about errors closes its files itself.
        for word in [Known::Finish, Known::CloseStreams] {
            _ = self.system.guarded(|system| system.run(word));
        }
    }
}
