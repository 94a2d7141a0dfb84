//! Compile-time evaluation of calls, under a budget.

use super::tuning::*;
use crate::analysis;
use crate::code::{Cell, Def, PerClass, Program, RegClass};
use std::sync::PoisonError;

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
    let stacks = RegClass::ALL.into_iter().zip(run_once(program, def, stacks, fuel)?.0);
    Some(stacks.flat_map(|(class, stack)| stack.into_iter().map(move |value| (class, value))).collect())
}

/// Runs `def`, unless it has had a long run on these inputs before. Each long run that fails halves the fuel of later ones.
fn run_once(
    program: &Program,
    def: &Def,
    inputs: PerClass<Vec<Cell>>,
    fuel: &mut u64,
) -> Option<PerClass<Vec<Cell>>> {
    let mut folds = def.folds.get_or_init(Default::default).lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(outcome) = folds.outcomes.get(&inputs.0) {
        return outcome.clone().map(PerClass);
    }
    let allowance = (FUEL_PER_CALL.unbounded_shr(folds.failures)).max(LEAST_FUEL_PER_CALL);
    let share = allowance.min(*fuel);
    let mut left = share;
    let outputs = analysis::evaluate(program, def, inputs.clone(), &mut left).ok();
    *fuel -= share - left;
    // A run that lacked only its full allowance may do better in another pass.
    if share - left >= LEAST_FUEL_PER_CALL && (left > 0 || share == allowance) {
        folds.failures += u32::from(outputs.is_none());
        folds.outcomes.insert(inputs.0, outputs.clone().map(|outputs| outputs.0));
    }
    outputs
}
