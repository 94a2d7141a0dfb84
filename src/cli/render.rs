//! Shows errors on standard error.

use crate::text::Failure;
use std::io::Write;

/// There is nowhere to report a failure to write here.
pub(super) fn complain(text: &str) {
    _ = std::io::stderr().write_all(text.as_bytes());
}

pub(super) fn failure(failure: &Failure) -> String {
    let mut text = match &failure.at {
        Some(at) => {
            format!("{}: error: {}\n{}\n", at.place, failure.message, String::from_utf8_lossy(&at.place.text))
        }
        None => format!("error: {}\n", failure.message),
    };
    for (name, place) in &failure.backtrace {
        text += &place.as_ref().map_or(format!("  in {name}\n"), |place| format!("  in {name} at {place}\n"));
    }
    text
}
