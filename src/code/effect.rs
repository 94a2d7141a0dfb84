//! What a word does to the stacks and to the world.

use super::{PerClass, Prim, RegClass};
use serde::{Deserialize, Serialize};
use std::fmt;

/// How many items a word takes from each stack, and how many it leaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct StackEffect {
    pub(crate) inputs: PerClass<u32>,
    pub(crate) outputs: PerClass<u32>,
}

impl StackEffect {
    pub(crate) const fn cells(inputs: u32, outputs: u32) -> StackEffect {
        StackEffect { inputs: PerClass([inputs, 0]), outputs: PerClass([outputs, 0]) }
    }

    pub(crate) fn of(inputs: &[RegClass], output: Option<RegClass>) -> StackEffect {
        StackEffect {
            inputs: PerClass::from_fn(|class| inputs.iter().filter(|b| **b == class).count() as u32),
            outputs: PerClass::from_fn(|class| u32::from(output == Some(class))),
        }
    }

    pub(crate) fn of_prim(prim: Prim) -> StackEffect {
        StackEffect::of(prim.inputs(), prim.output())
    }

    /// Outputs minus inputs on the stack of `class`.
    pub(crate) fn net(self, class: RegClass) -> i32 {
        self.outputs[class] as i32 - self.inputs[class] as i32
    }
}

impl fmt::Display for StackEffect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "( {} -- {} )", self.inputs[RegClass::Int], self.outputs[RegClass::Int])?;
        match (self.inputs[RegClass::Float], self.outputs[RegClass::Float]) {
            (0, 0) => Ok(()),
            (inputs, outputs) => write!(f, " ( F: {inputs} -- {outputs} )"),
        }
    }
}

/// A set of the things that a word may do besides computing results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SideEffects(u16);

impl SideEffects {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const READS: Self = Self(1);
    pub(crate) const WRITES: Self = Self(2);
    pub(crate) const IO: Self = Self(4);
    /// Looks at stack items other than its inputs.
    pub(crate) const STACKS: Self = Self(8);
    /// May run `throw`, after which a `catch` can see the stacks' contents.
    pub(crate) const THROWS: Self = Self(16);
    /// May fault, as on a bad address or a division by zero.
    pub(crate) const FAULTS: Self = Self(32);
    pub(crate) const ENDLESS: Self = Self(64);
    /// A path that never returns may use items under the inputs, which a `catch` can then see changed.
    pub(crate) const REACHES_DEEPER: Self = Self(128);
    /// Runs `catch`, so that Ctrl-C or a full stack may change its results.
    pub(crate) const CATCHES: Self = Self(256);
    pub(crate) const ALL: Self = Self(511);
    /// Adds to a counter of `firth coverage`. No program can see that, so it is not among `ALL`.
    pub(crate) const COUNTS: Self = Self(1 << 15);

    pub(crate) const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) fn has_any(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether the results depend on the arguments alone, and nothing else is touched.
    pub(crate) fn is_pure(self) -> bool {
        self.is_pure_as_written() && !self.has_any(Self::COUNTS)
    }

    /// Whether the word is pure but for the counters that `firth coverage` has put into it.
    pub(crate) fn is_pure_as_written(self) -> bool {
        !self.has_any(Self::READS | Self::WRITES | Self::IO | Self::STACKS)
    }

    /// Whether a call with these side effects can be left out if its results are unused.
    pub(crate) fn is_removable(self) -> bool {
        self == Self::NONE || self == Self::READS
    }

    /// Whether the caller must have its own items in memory during the call.
    pub(crate) fn sees_stacks(self) -> bool {
        self.has_any(Self::STACKS | Self::THROWS)
    }

    pub(crate) fn descriptions(self) -> impl Iterator<Item = &'static str> {
        let rows = [
            (Self::READS, "reads memory"),
            (Self::WRITES, "writes memory"),
            (Self::IO, "does input or output"),
            (Self::STACKS, "addresses the stacks"),
            (Self::THROWS | Self::FAULTS, "may throw"),
            (Self::ENDLESS, "may not end"),
        ];
        rows.into_iter().filter(move |row| self.has_any(row.0)).map(|row| row.1)
    }
}

impl std::ops::BitOr for SideEffects {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        self.with(other)
    }
}

impl std::ops::BitOrAssign for SideEffects {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// What is known of a word's stack effect and side effects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Effects {
    /// The stack effect of every run that returns, if they all have the same.
    pub(crate) stack: Option<StackEffect>,
    /// The stack effect on the usual paths, which leave out such cases as a throw arriving at a `catch`.
    pub(crate) usual: Option<StackEffect>,
    pub(crate) returns: bool,
    pub(crate) side: SideEffects,
}

impl Effects {
    pub(crate) const UNKNOWN: Effects = Effects::new(None, SideEffects::ALL);

    pub(crate) const fn new(stack: Option<StackEffect>, side: SideEffects) -> Effects {
        Effects { stack, usual: stack, returns: true, side }
    }
}
