//! Tools that look at programs: see, check and build.

mod compiled;
mod help;
pub(crate) mod profile;

use crate::text::Builtin;

/// The words that the tools add to every system.
pub(crate) const WORDS: &[&[Builtin]] = &[help::WORDS, compiled::WORDS];
