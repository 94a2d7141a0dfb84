//! Words that are Rust closures.

use super::Error;
use crate::code::RegClass;
use crate::code::throw::Throw;
use crate::diagnostics::{Exception, Fallible, fail};
use crate::system::{Action, System};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

/// What the closure of [`Forth::define`](crate::Forth::define) is given: the system that is calling it.
///
/// Unlike those of [`Forth`](crate::Forth), its methods do not empty the stacks after an error.
pub struct Call<'a> {
    system: &'a mut System,
    /// The code and message of the last error that a method gave.
    failed: Option<(Throw, String)>,
}

impl Call<'_> {
    fn attempt<T>(&mut self, run: impl FnOnce(&mut System) -> Fallible<T>) -> Result<T, Error> {
        // After `bye` or `quit`, no more Forth may run.
        if self.system.machine.is_leaving() {
            return Err(Error::new(Throw::QUIT.0, Throw::QUIT.message()));
        }
        if self.failed.take().is_some() {
            self.system.forget_exception();
        }
        run(self.system).map_err(|exception| {
            let failure = self.system.describe(exception);
            self.failed = Some((failure.throw, failure.message.clone()));
            Error(failure)
        })
    }

    /// Pushes onto the data stack.
    pub fn push(&mut self, value: i64) -> Result<(), Error> {
        self.attempt(|system| system.push(value))
    }

    /// Pops from the data stack.
    pub fn pop(&mut self) -> Result<i64, Error> {
        self.attempt(|system| system.pop())
    }

    /// Pushes onto the float stack.
    pub fn push_float(&mut self, value: f64) -> Result<(), Error> {
        self.attempt(|system| push_float(system, value))
    }

    /// Pops from the float stack.
    pub fn pop_float(&mut self) -> Result<f64, Error> {
        self.attempt(pop_float)
    }

    /// Pushes `c-addr u` for a copy of `text` on Forth's heap, which the program may `free`.
    pub fn push_string(&mut self, text: impl AsRef<[u8]>) -> Result<(), Error> {
        self.attempt(|system| system.push_string(text.as_ref()))
    }

    /// Pops `c-addr u`, and gives a copy of the text, which must be UTF-8.
    pub fn pop_string(&mut self) -> Result<String, Error> {
        self.attempt(pop_string)
    }

    /// Pops `c-addr u`, and gives a copy of the bytes.
    pub fn pop_bytes(&mut self) -> Result<Vec<u8>, Error> {
        self.attempt(|system| system.pop_string())
    }

    /// Prints as `type` does.
    pub fn print(&mut self, text: impl AsRef<[u8]>) -> Result<(), Error> {
        self.attempt(|system| system.print(text.as_ref()))
    }

    /// Runs the word that has this execution token.
    pub fn execute(&mut self, xt: i64) -> Result<(), Error> {
        self.attempt(|system| system.execute(xt))
    }
}

pub(super) fn push_float(system: &mut System, value: f64) -> Fallible {
    Ok(system.machine.push_to(RegClass::Float, value.to_bits() as i64)?)
}

pub(super) fn pop_float(system: &mut System) -> Fallible<f64> {
    Ok(f64::from_bits(system.machine.pop_from(RegClass::Float)? as u64))
}

pub(super) fn pop_string(system: &mut System) -> Fallible<String> {
    String::from_utf8(system.pop_string()?).map_err(|_| Throw::MALFORMED_TEXT.into())
}

/// Makes `closure` fit to be called by Forth code, through which no panic may unwind.
pub(super) fn action(name: &str, closure: impl FnMut(&mut Call) -> Result<(), Error> + 'static) -> Action {
    let (name, closure) = (name.to_owned(), RefCell::new(closure));
    Action::Closure(Rc::new(move |system| {
        let Ok(mut closure) = closure.try_borrow_mut() else {
            return fail(Throw::UNSUPPORTED, format!("`{name}` is a Rust closure, and is running already"));
        };
        let mut call = Call { system, failed: None };
        let result = catch_unwind(AssertUnwindSafe(|| closure(&mut call))).unwrap_or_else(|panic| {
            let text =
                panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
            let message = format!("`{name}` panicked: {}", text.unwrap_or("no message"));
            Err(Error::new(Throw::ABORT_MESSAGE.0, message))
        });
        let Call { system, failed } = call;
        match result {
            _ if system.machine.is_leaving() => Err(Throw::QUIT.into()),
            // An error that is passed on keeps the place and the backtrace that it has.
            Err(error) if failed == Some((error.0.throw, error.0.message.clone())) => {
                Err(error.0.throw.into())
            }
            result => {
                system.forget_exception();
                result.map_err(|error| Exception::new(error.0.throw, error.0.message))
            }
        }
    }))
}
