//! Knows the built-in words that a program for another Forth system may take for something else.

use crate::code::{Code, Def, Program};
use std::sync::Arc;

/// Words whose effects differ between systems. Some convert single cells with `#`, fig-Forth's `word` gives no
/// address and its `variable` takes a value, and several names are of the years before the standard.
#[rustfmt::skip]
const VARYING: &[&str] = &[
    "#", "#s", "#>", "sign", "'", "word", "find", "variable", ";s", "number", "number?", "s>number?", "s>number",
    "convert", "digit?", "expect", "query", "interpret", "list", "load", "sp@", "sp!", "rp@", "rp!", "m/mod", "u/",
    "latest", ">name", "name>", "for", "next", "f@", "f!", "fconstant",
];

/// The callees in `code` whose effects differ between systems.
pub(super) fn varying_callees(program: &Program, code: &Code) -> impl Iterator<Item = Arc<Def>> {
    let callees = code.instrs.iter().filter_map(|instr| program.named_by(instr.op));
    callees.filter(|def| super::role::is_among(def, VARYING))
}
