//! Tools that look at programs: see, check and build.

pub(crate) mod build;
pub(crate) mod check;
mod compiled;
mod decompile;
mod effects;
mod help;
pub(crate) mod profile;
mod see;
mod source;

pub(crate) use effects::census;

use crate::text::Builtin;

/// The words that the tools add to every system.
pub(crate) const WORDS: &[&[Builtin]] = &[compiled::WORDS, effects::WORDS, help::WORDS, see::WORDS];
