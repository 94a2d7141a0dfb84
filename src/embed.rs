//! The API for Rust programs that embed Forth.

use crate::code::Bank;
use crate::code::throw::Outcome;
use crate::engine::{Settings, Tier};
use crate::text::{Failure, System};
use std::fmt;

/// How a [`Forth`] is set up.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) settings: Settings,
    capture_output: bool,
}

impl Options {
    /// The names that [`Options::disable`] takes.
    pub const PASSES: &[&str] = &["inline"];

    /// Chooses the compiler. The default is [`Tier::Auto`].
    pub fn tier(mut self, tier: Tier) -> Options {
        self.settings.tier = tier;
        self
    }

    /// Sets the size of data space. The default is 1 GiB, of which only what is used takes memory.
    pub fn data_space(mut self, bytes: usize) -> Options {
        self.settings.data_bytes = bytes;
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
        self.settings.disabled.push(pass.to_owned());
        self
    }

    /// Keeps standard output for [`Forth::take_output`] instead of writing it.
    pub fn capture_output(mut self, capture: bool) -> Options {
        self.capture_output = capture;
        self
    }
}

/// An exception that Forth code did not catch.
#[derive(Clone, Debug)]
pub struct Error(Box<Failure>);

impl Error {
    /// The THROW code.
    pub fn code(&self) -> i64 {
        self.0.throw.0
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.at {
            Some(at) => write!(f, "{}: {}", at.place, self.0.message),
            None => f.write_str(&self.0.message),
        }
    }
}

impl std::error::Error for Error {}

/// A Forth system. It stays on the thread that made it; other threads may have their own.
pub struct Forth {
    system: System,
}

impl Forth {
    /// Makes a system with all the built-in words.
    pub fn new(options: Options) -> Result<Forth, Error> {
        let system = System::new(options.settings, crate::tools::WORDS).map_err(Error)?;
        system.machine.captured.replace(options.capture_output.then(Vec::new));
        Ok(Forth { system })
    }

    fn guarded<T: Default>(&mut self, run: impl FnOnce(&mut System) -> Outcome<T>) -> Result<T, Error> {
        let mut value = T::default();
        self.system.guarded(|system| run(system).map(|result| value = result)).map_err(Error)?;
        Ok(value)
    }

    /// Interprets `text`, which may have many lines. After an error the stacks are empty.
    pub fn eval(&mut self, text: &str) -> Result<(), Error> {
        let result = self.guarded(|system| system.interpret_text("<eval>", text.as_bytes()));
        result.and(self.guarded(|system| system.run_built_in("flush-output")))
    }

    /// Pushes onto the data stack.
    pub fn push(&mut self, value: i64) -> Result<(), Error> {
        self.guarded(|system| system.push(value))
    }

    /// Pops from the data stack.
    pub fn pop(&mut self) -> Result<i64, Error> {
        self.guarded(|system| system.pop())
    }

    /// The data stack, deepest item first.
    pub fn stack(&self) -> Vec<i64> {
        self.system.machine.items(Bank::Int)
    }

    /// The float stack, deepest item first.
    pub fn float_stack(&self) -> Vec<f64> {
        self.system.machine.items(Bank::Float).into_iter().map(|bits| f64::from_bits(bits as u64)).collect()
    }

    /// What has been printed since the last call, if [`Options::capture_output`] is on.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.system.machine.captured.borrow_mut().as_mut().map(std::mem::take).unwrap_or_default()
    }
}
