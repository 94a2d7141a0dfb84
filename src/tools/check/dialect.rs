//! Knows the built-in words that a program for another Forth system may take for something else.

use super::role::is_among;
use crate::code::{Code, Def, Program};
use std::sync::Arc;

/// Some systems convert single cells with these, so that their programs seem to leave too little.
const TAKING_LESS: &[&str] = &["#", "#s", "#>", "sign"];
/// fig-Forth's `word` gives no address and its `variable` takes a value, so that its programs seem to leave too much.
const LEAVING_LESS: &[&str] = &["word", "variable"];
/// Words that differ in other ways. Several names are of the years before the standard.
#[rustfmt::skip]
const VARYING: &[&str] = &[
    "'", "find", ";s", "number", "number?", "s>number?", "s>number", "convert", "digit?", "expect", "query", "interpret",
    "list", "load", "sp@", "sp!", "rp@", "rp!", "m/mod", "u/", "latest", ">name", "name>", "for", "next", "f@", "f!",
    "fconstant",
];

/// The callees in `code` whose effects may differ on another system, in a way that would explain any `surplus` of items.
pub(super) fn varying_callees(
    program: &Program,
    code: &Code,
    surplus: Option<i32>,
) -> impl Iterator<Item = Arc<Def>> {
    program.named_in(code).filter(move |def| {
        is_among(def, TAKING_LESS) && surplus.is_none_or(|surplus| surplus <= 0)
            || is_among(def, LEAVING_LESS) && surplus.is_none_or(|surplus| surplus >= 0)
            || is_among(def, VARYING)
    })
}
