//! Errors as values.

use crate::code::throw::Throw;
use crate::diagnostics::{Excerpt, Failure, Style, render};
use std::fmt;

/// An exception that Forth code did not catch, or one for a closure to throw.
#[derive(Clone, Debug)]
pub struct Error(pub(super) Box<Failure>);

/// A place in Forth source. It displays as `FILE:LINE:COLUMN`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The path of the file, or `<eval>`.
    pub file: String,
    /// The line, counting from 1.
    pub line: usize,
    /// The column in characters, counting from 1.
    pub column: usize,
}

impl Place {
    fn of(excerpt: &Excerpt) -> Place {
        Place { file: excerpt.place.file.clone(), line: excerpt.place.line, column: excerpt.place.column }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl Error {
    /// An error with this THROW code. Zero is no error in Forth, and becomes -2, the code of `abort"`.
    pub fn new(code: i64, message: impl Into<String>) -> Error {
        Error(Failure::plain(if code == 0 { Throw::ABORT_MESSAGE } else { Throw(code) }, message.into()))
    }

    /// The THROW code.
    pub fn code(&self) -> i64 {
        self.0.throw.0
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The word that the text interpreter had come to.
    pub fn place(&self) -> Option<Place> {
        self.0.at.as_ref().map(Place::of)
    }

    /// The program's words that were running, innermost first, each with the place that it had come to.
    pub fn backtrace(&self) -> impl Iterator<Item = (&str, Option<Place>)> {
        self.0.backtrace.iter().map(|frame| (&*frame.word, frame.at.as_ref().map(Place::of)))
    }

    /// All that the `firth` command would print, without colour.
    pub fn report(&self) -> String {
        render::report(&self.0, Style::Plain)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place() {
            Some(place) => write!(f, "{place}: {}", self.0.message),
            None => f.write_str(&self.0.message),
        }
    }
}

impl std::error::Error for Error {}
