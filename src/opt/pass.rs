//! The optimisations that can be switched off.

use serde::{Deserialize, Serialize};

macro_rules! passes {
    ($($pass:ident = $name:literal,)*) => {
        /// An optimisation that `--disable` names. Most are steps of `pipeline.rs`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Pass { $($pass,)* }

        impl Pass {
            pub(crate) const NAMES: &[&str] = &[$($name,)*];

            pub(crate) fn named(name: &str) -> Option<Pass> {
                match name { $($name => Some(Pass::$pass),)* _ => None }
            }
        }
    };
}

passes! {
    PhraseRules = "rules", CopyStencils = "copy",
    Inline = "inline", Guard = "guard", Catch = "catch", Peel = "peel",
    Fold = "fold", Algebra = "algebra", Divide = "divide", Gvn = "share", Vectorise = "vectorise", Avx512 = "avx512",
    LoadStore = "memory", DeadCode = "annihilate",
    JumpTable = "switch", IfConvert = "select", Licm = "hoist", ExitTest = "count", Ranges = "ranges",
    Unroll = "unroll",
    Reassociate = "regroup", Schedule = "schedule",
}

/// The passes that are on, which by default is all of them.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PassSet {
    disabled: u32,
}

impl PassSet {
    pub(crate) fn without(self, passes: impl IntoIterator<Item = Pass>) -> PassSet {
        PassSet { disabled: passes.into_iter().fold(self.disabled, |bits, pass| bits | 1 << pass as u32) }
    }

    pub(crate) fn has(self, pass: Pass) -> bool {
        self.disabled & 1 << pass as u32 == 0
    }
}
