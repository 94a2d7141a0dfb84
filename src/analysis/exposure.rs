//! Protects the items of a word that has taken their address, as with `sp@`, during its calls.
//!
//! The word itself keeps its items in memory. A callee knows nothing of the address, and may hold the item
//! under its inputs in a register while it reads or writes through it. So the callee is given copies of its
//! inputs, on top of a spare cell, and never comes near the items themselves.

use super::effects;
use crate::code::*;

/// The most cells that a shielded callee takes or gives.
const MOST_ITEMS: u16 = 16;

/// Gives each callee copies of its inputs. `flow` is that of a word that takes addresses into its stacks.
pub(super) fn shield_calls(program: &Program, flow: &mut Flow, own: DefId) {
    for block in &mut flow.blocks {
        for step in std::mem::take(&mut block.steps) {
            let shielded = match step.op {
                Op::Call(callee) if callee != own => shielded_call(program, &program.callee(callee)),
                _ => None,
            };
            match shielded {
                Some(ops) => block.steps.extend(ops.into_iter().map(|op| Step { op, ..step })),
                None => block.steps.push(step),
            }
        }
    }
}

/// Code with the effect of a call of `callee`, if that needs shielding and can have it.
fn shielded_call(program: &Program, callee: &Def) -> Option<Vec<Op>> {
    if callee.exposes_stacks || callee.code().is_none() {
        return None;
    }
    let effects = effects(program, callee);
    let (effect, side) = (effects.stack?, effects.side);
    let few = |count: u32| u16::try_from(count).ok().filter(|count| *count <= MOST_ITEMS);
    let (inputs, outputs) = (few(effect.inputs[RegClass::Int])?, few(effect.outputs[RegClass::Int])?);
    // A `catch` could tell the copies from the inputs, and `depth` would count them.
    let would_show = side.has_any(SideEffects::STACKS | SideEffects::REACHES_DEEPER)
        || (inputs > 0 && side.has_any(SideEffects::THROWS));
    if would_show || !side.has_any(SideEffects::READS | SideEffects::WRITES) {
        return None;
    }
    let mut ops = vec![Op::int(0)];
    ops.extend(std::iter::repeat_n(Op::Pick(RegClass::Int, inputs), inputs.into()));
    ops.push(Op::Call(callee.id));
    for _spare_cell_and_inputs in 0..=inputs {
        ops.extend((outputs > 0).then_some(Op::Roll(RegClass::Int, outputs)));
        ops.push(Op::DROP);
    }
    Some(ops)
}
