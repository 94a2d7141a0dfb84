//! `firth help WORD...`

use super::arguments::Invocation;
use super::run::with_system;
use crate::tools::help::{apropos, help};

/// Describes one word, or searches the descriptions for several terms. Fails if nothing is found.
pub(super) fn run(invocation: Invocation) -> i32 {
    with_system(&invocation, |system| {
        let arguments =
            invocation.arguments[1..].iter().flat_map(|argument| argument.split(u8::is_ascii_whitespace));
        let terms: Vec<Vec<u8>> = arguments.filter(|term| !term.is_empty()).map(<[u8]>::to_vec).collect();
        let mut is_found = true;
        system.guarded(|system| match &terms[..] {
            [name] => help(system, name),
            _ => apropos(system, &terms).map(|any| is_found = any),
        })?;
        Ok(i32::from(!is_found))
    })
}
