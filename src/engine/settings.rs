//! The choices that govern how words are run.

use crate::machine::MemorySizes;
use crate::opt::PassSet;
use serde::{Deserialize, Serialize};

/// Which compiler runs words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tier {
    /// The portable interpreter, with no optimisation.
    Interp,
    /// Machine code that is copied and patched together, in microseconds.
    Stencil,
    /// Optimised machine code for every word, when it is first called.
    Native,
    /// Stencils first, and optimised code for what proves to be hot.
    #[default]
    Auto,
}

/// Serialises a `Tier`, without making that part of its public interface.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Tier")]
enum SavedTier {
    Interp,
    Stencil,
    Native,
    Auto,
}

/// Whose behaviour to follow where systems differ. `forth/extra/dialect.fs` has the differences, in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Dialect {
    Firth,
    OldGforth,
    CurrentGforth,
}

impl Tier {
    /// Every tier.
    pub const ALL: [Tier; 4] = [Tier::Interp, Tier::Stencil, Tier::Native, Tier::Auto];

    /// The name that `--tier` takes.
    pub fn name(self) -> &'static str {
        match self {
            Tier::Interp => "interp",
            Tier::Stencil => "stencil",
            Tier::Native => "native",
            Tier::Auto => "auto",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    #[serde(with = "SavedTier")]
    pub(crate) tier: Tier,
    pub(crate) memory: MemorySizes,
    /// Calls, or iterations of a loop, after which code is hot.
    pub(crate) hot_threshold: u32,
    /// Whether hot code is optimised on another thread while the program goes on.
    pub(crate) background: bool,
    pub(crate) passes: PassSet,
    pub(crate) perf_map: bool,
    pub(crate) dialect: Dialect,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            tier: Tier::default(),
            memory: MemorySizes::default(),
            hot_threshold: 8192,
            background: true,
            passes: PassSet::default(),
            perf_map: false,
            dialect: Dialect::Firth,
        }
    }
}
