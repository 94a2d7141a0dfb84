//! Tools that look at programs: see, check, debug, measure and build.

mod browse;
pub(crate) mod build;
pub(crate) mod check;
mod compiled;
pub(crate) mod coverage;
pub(crate) mod debug;
mod decompile;
mod disassemble;
mod effects;
pub(crate) mod help;
pub(crate) mod lsp;
pub(crate) mod profile;
mod see;
mod source;

pub(crate) use effects::census;

use crate::dictionary::WordId;
use crate::system::{Builtin, System};

fn name_of(forth: &System, word: WordId) -> String {
    String::from_utf8_lossy(forth.dictionary.name(word)).into_owned()
}

/// Every word that is written in Rust: those of the language, and those of the tools.
pub(crate) fn all_words() -> impl Iterator<Item = &'static Builtin> {
    const TOOLS: &[&[Builtin]] =
        &[browse::WORDS, compiled::WORDS, debug::WORDS, effects::WORDS, help::WORDS, see::WORDS];
    crate::words::WORDS.iter().chain(TOOLS).copied().flatten()
}
