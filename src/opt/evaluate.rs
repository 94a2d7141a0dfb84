//! Compile-time evaluation of calls, under a budget.

use super::tuning::*;
use crate::analysis;
use crate::code::{Cell, Def, PerClass, Program, RegClass};

/// Runs a pure word, and gives its results, cells first. It gives up if one of `inputs` is not a constant,
/// if the word throws, or if it needs more than its share of `fuel`.
pub(super) fn evaluate(
    program: &Program,
    def: &Def,
    inputs: impl Iterator<Item = Option<(RegClass, Cell)>>,
    fuel: &mut u64,
) -> Option<Vec<(RegClass, Cell)>> {
    let mut stacks: PerClass<Vec<Cell>> = PerClass::default();
    for input in inputs {
        let (class, value) = input?;
        stacks[class].push(value);
    }
    let effect = analysis::effects(program, def).stack?;
    let fits = |class| {
        stacks[class].len() == effect.inputs[class] as usize && effect.outputs[class] <= MOST_FOLDED_RESULTS
    };
    RegClass::ALL.into_iter().all(fits).then_some(())?;
    let share = FUEL_PER_CALL.min(*fuel);
    let mut left = share;
    let outputs = analysis::evaluate(program, def, stacks, &mut left);
    *fuel -= share - left;
    let stacks = RegClass::ALL.into_iter().zip(outputs.ok()?.0);
    Some(stacks.flat_map(|(class, stack)| stack.into_iter().map(move |value| (class, value))).collect())
}
