//! The set of stack effects that one reading of a comment allows.

use super::names::{NOTHING, Size};
use crate::analysis::paths::Path;
use crate::code::{PerClass, RegClass, StackEffect};
use itertools::Itertools;

/// A set of stack effects.
pub(super) struct Allowed {
    /// For each form, the sizes of the inputs and those of the outputs.
    pub(super) forms: Vec<(Vec<Size>, Vec<Size>)>,
    /// The sizes of the outputs that end in a false flag and of those that end in a true one, as for `x true | false`.
    pub(super) by_flag: Option<[Vec<Size>; 2]>,
    /// Whether there may be any number of inputs besides those, or of outputs.
    pub(super) has_open_inputs: bool,
    pub(super) has_open_outputs: bool,
    /// Whether the comment offers a choice, as `x true | false` does.
    pub(super) varies: bool,
    pub(super) ignores_floats: bool,
    pub(super) ignores_depth: bool,
}

impl Allowed {
    /// The sizes of inputs that, with some outputs, change the depths as `effect` does.
    fn inputs_for(&self, effect: StackEffect) -> impl Iterator<Item = Size> {
        self.forms.iter().flat_map(move |(inputs, outputs)| {
            inputs.iter().copied().filter(move |inputs| {
                outputs.contains(&PerClass::from_fn(|class| {
                    inputs[class].wrapping_add_signed(effect.net(class))
                }))
            })
        })
    }

    /// The part of `effect` that the comment is about.
    fn as_commented(&self, mut effect: StackEffect) -> StackEffect {
        if self.ignores_floats {
            (effect.inputs[RegClass::Float], effect.outputs[RegClass::Float]) = (0, 0);
        }
        effect
    }

    /// Whether `effect` is in the set. A comment may name inputs that are never touched.
    pub(super) fn contains(&self, effect: StackEffect) -> bool {
        let effect = self.as_commented(effect);
        let change = effect.net(RegClass::Int) + effect.net(RegClass::Float);
        match (self.has_open_inputs, self.has_open_outputs) {
            (true, true) => true,
            (true, false) => self.changes().any(|most| change <= most),
            (false, true) => self.changes().any(|least| change >= least),
            (false, false) => self.inputs_for(effect).any(|inputs| self.covers(inputs, effect.inputs)),
        }
    }

    /// Whether the effect of `path` is in the set, and is not that for another flag than the path leaves.
    pub(super) fn fits(&self, path: &Path) -> bool {
        let effect = self.as_commented(path.effect());
        let gives = |outputs: &[Size]| {
            let after = |inputs: Size| {
                PerClass::from_fn(|class| inputs[class].wrapping_add_signed(effect.net(class)))
            };
            self.inputs_for(effect).any(|inputs| outputs.contains(&after(inputs)))
        };
        let is_for_other_flag = self.by_flag.as_ref().zip(path.flag()).is_some_and(|(sizes, flag)| {
            gives(&sizes[usize::from(!flag)]) && !gives(&sizes[usize::from(flag)])
        });
        self.contains(effect) && !is_for_other_flag
    }

    /// Whether the results for a true flag and those for a false one cannot be of one size.
    pub(super) fn needs_branches(&self) -> bool {
        self.by_flag.as_ref().is_some_and(|[one, other]| !one.iter().any(|size| other.contains(size)))
    }

    pub(super) fn is_open(&self) -> bool {
        self.has_open_inputs || self.has_open_outputs
    }

    fn covers(&self, inputs: Size, taken: Size) -> bool {
        self.ignores_depth
            || taken[RegClass::Int] <= inputs[RegClass::Int]
                && (self.ignores_floats || taken[RegClass::Float] <= inputs[RegClass::Float])
    }

    /// Whether `effect` is in the set, and touches all the inputs.
    pub(super) fn contains_exactly(&self, effect: StackEffect) -> bool {
        let effect = self.as_commented(effect);
        let is_touched =
            |inputs: Size| RegClass::ALL.iter().all(|class| effect.inputs[*class] >= inputs[*class]);
        self.inputs_for(effect)
            .any(|inputs| inputs == effect.inputs || self.ignores_depth && is_touched(inputs))
    }

    /// Whether an effect in the set has at least the inputs and the outputs of `effect`.
    pub(super) fn names_at_least(&self, effect: StackEffect) -> bool {
        let covers = |sizes: &[Size], least: Size| {
            sizes.iter().any(|size| RegClass::ALL.iter().all(|class| size[*class] >= least[*class]))
        };
        self.forms
            .iter()
            .any(|(inputs, outputs)| covers(inputs, effect.inputs) && covers(outputs, effect.outputs))
    }

    /// Whether `effect` takes nothing, and gives the results of an effect in the set.
    pub(super) fn has_outputs(&self, effect: StackEffect) -> bool {
        effect.inputs == NOTHING && self.forms.iter().any(|(_, outputs)| outputs.contains(&effect.outputs))
    }

    /// By how much each effect changes the number of items on both stacks together.
    pub(super) fn changes(&self) -> impl Iterator<Item = i32> {
        let total = |size: &Size| (size.0[0] + size.0[1]) as i32;
        let pairs = self.forms.iter().flat_map(|(inputs, outputs)| inputs.iter().cartesian_product(outputs));
        pairs.map(move |(inputs, outputs)| total(outputs) - total(inputs))
    }
}
