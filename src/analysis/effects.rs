//! Derives a word's stack effect and side effects from those of its parts.

use super::{flow, stack_effect, step_effects};
use crate::code::*;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The effects of a recursive word settle after this many assumptions, or hardly ever do.
const MOST_ASSUMPTIONS: u32 = 4;

/// The stack effect and the side effects of `def`, as far as they are known.
pub(crate) fn effects(program: &Program, def: &Def) -> Effects {
    if let Some(known) = def.effects.get() {
        return *known;
    }
    let unknown = |def: &Def| {
        let named = flow(program, def).steps().filter_map(|step| program.named_by(step.op));
        named.filter(|callee| callee.serial < def.serial && callee.effects.get().is_none()).collect()
    };
    for callee in callees_first(unknown(def), unknown) {
        callee.effects.get_or_init(|| derive(program, &callee));
    }
    *def.effects.get_or_init(|| derive(program, def))
}

pub(crate) fn callee_effects(program: &Program, id: DefId) -> Effects {
    effects(program, &program.callee(id))
}

/// `roots` and all that they lead to, each once and after its `callees`, which are earlier definitions.
/// It does not recurse: a chain of calls may be longer than the Rust stack is deep.
pub(super) fn callees_first(
    mut roots: Vec<Arc<Def>>,
    callees: impl Fn(&Def) -> Vec<Arc<Def>>,
) -> Vec<Arc<Def>> {
    let mut found = BTreeMap::new();
    while let Some(def) = roots.pop() {
        if found.insert(def.serial, def.clone()).is_none() {
            roots.extend(callees(&def));
        }
    }
    found.into_values().collect()
}

fn derive(program: &Program, def: &Def) -> Effects {
    match &def.body {
        Body::Host(_, effects) => *effects,
        Body::Foreign(function) => {
            Effects::new(Some(StackEffect::of(&function.inputs, function.output)), function.side)
        }
        Body::Catch => Effects::UNKNOWN,
        Body::Code(_) => {
            let mut effects = through_recursion(program, def);
            if def.exposes_stacks {
                effects.stack = None;
                effects.side |= SideEffects::STACKS;
            }
            if matches!(def.idiom, Some(Idiom::Pick(_))) {
                effects.usual = None;
            }
            effects
        }
    }
}

/// The effects of a recursive word. Its own calls are assumed never to return, then to do what was found.
fn through_recursion(program: &Program, def: &Def) -> Effects {
    let flow = flow(program, def);
    let mut assumed =
        Effects { returns: false, ..Effects::new(Some(StackEffect::default()), SideEffects::ENDLESS) };
    // A word may run itself by a call or under `catch`.
    let assumption_used = std::cell::Cell::new(false);
    for iteration in 0..=MOST_ASSUMPTIONS + 1 {
        let callee = |id: DefId| match id == def.id {
            true => {
                assumption_used.set(true);
                assumed
            }
            false => program
                .with(id, |callee| callee.effects.get().copied().filter(|_| callee.serial < def.serial))
                .unwrap_or(Effects::UNKNOWN),
        };
        let found = of_flow(flow, |steps| step_effects(program, steps, &callee));
        if !assumption_used.get() || found == assumed {
            return found;
        }
        assumed = if iteration < MOST_ASSUMPTIONS { found } else { Effects::UNKNOWN };
    }
    Effects::UNKNOWN
}

fn of_flow(flow: &Flow, of_last: impl Fn(&[Step]) -> Effects) -> Effects {
    let of_steps = |steps: &[Step]| (1..=steps.len()).map(|n| of_last(&steps[..n])).collect();
    let each: Vec<Vec<Effects>> = flow.blocks.iter().map(|block| of_steps(&block.steps)).collect();
    let returning = returning_blocks(flow, |id| each[id.index()].iter().all(|effects| effects.returns));
    let returns = returning[0];
    let mut side = each.iter().flatten().fold(SideEffects::NONE, |side, effects| side | effects.side);
    for id in flow.ids() {
        side |= match flow[id].end {
            End::Throw(_) => SideEffects::THROWS,
            End::Branch { nonzero, counted: true, .. } if nonzero > id => SideEffects::NONE,
            end if end.successors().iter().any(|to| *to <= id) => SideEffects::ENDLESS,
            _ => SideEffects::NONE,
        };
    }
    let over = |all_paths: bool, which: fn(&Effects) -> Option<StackEffect>| {
        let effect_of = |steps: &[Step]| {
            let effects = of_last(steps);
            which(&effects)
                .or((!effects.returns && !all_paths).then(StackEffect::default))
                .zip(Some(effects.returns))
        };
        stack_effect(flow, |id| all_paths || !returns || returning[id.index()], effect_of)
    };
    let stack = over(false, |effects| effects.stack);
    let usual = match each.iter().flatten().all(|effects| effects.usual == effects.stack) {
        true => stack,
        false => over(false, |effects| effects.usual),
    };
    // A path that never returns may take more than the inputs.
    if stack.is_some() && returning.contains(&false) && over(true, |effects| effects.stack) != stack {
        if !side.sees_stacks() {
            side |= SideEffects::STACKS;
        }
        side |= SideEffects::REACHES_DEEPER;
    }
    Effects { stack, usual, returns, side }
}

/// For each block, whether a path from it reaches an exit.
fn returning_blocks(flow: &Flow, passes: impl Fn(BlockId) -> bool) -> Vec<bool> {
    let predecessors = flow.predecessors();
    let mut returning = vec![false; flow.blocks.len()];
    let mut waiting: Vec<BlockId> = flow.ids().filter(|id| flow[*id].end == End::Exit).collect();
    while let Some(id) = waiting.pop() {
        if passes(id) && !std::mem::replace(&mut returning[id.index()], true) {
            waiting.extend(&predecessors[id.index()]);
        }
    }
    returning
}
