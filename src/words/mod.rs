//! The words that are written in Rust, because they need the dictionary, the input or the compiler.

mod c_glue;
mod c_library;
mod closures;
mod compiler;
mod control;
mod defining;
mod locals;
mod naming;
mod parsing;
mod recognizers;
mod reflection;
mod rules;
mod sources;
mod tasks;

use crate::system::Builtin;

pub(crate) const WORDS: &[&[Builtin]] = &[
    compiler::WORDS,
    control::WORDS,
    defining::WORDS,
    sources::WORDS,
    locals::WORDS,
    closures::WORDS,
    recognizers::WORDS,
    naming::WORDS,
    parsing::WORDS,
    reflection::WORDS,
    c_library::WORDS,
    rules::WORDS,
    tasks::WORDS,
];
