//! Makes a `catch` of a small, known word cost nothing: the word is copied in, with jumps for its throws.
//!
//! No handler is set up, so nothing in the copy may fault. An access whose address is not in data
//! space or the heap is done out of line, under a real `catch` of its own. A stack overflow or Ctrl-C
//! goes to the next `catch` outwards, as it could have a moment earlier. That holds only while the copy
//! is quick, which `catch_loops` sees to.

use super::catch_loops;
use crate::analysis;
use crate::code::{
    BlockId, Body, CELL, Cell, Def, End, Flow, Local, Op, PerClass, Prim, Program, RegClass, SideEffects,
    StackEffect, Step,
};
use crate::machine::{Addresses, Var};

#[derive(Clone, Copy)]
pub(super) struct Catcher<'a> {
    pub(super) program: &'a Program,
    pub(super) at: &'a Addresses,
    /// The call of `catch`.
    pub(super) catch: Step,
    /// The token and the effects of the caught word.
    pub(super) xt: Cell,
    pub(super) effect: StackEffect,
    pub(super) side: SideEffects,
}

/// Rewrites one flow.
struct Rewriting<'a> {
    catcher: &'a Catcher<'a>,
    flow: Flow,
    /// What the word's inputs were, deepest first, and where the code waits.
    inputs: PerClass<Vec<Local>>,
    code: Local,
}

impl Catcher<'_> {
    /// Turns the word's `flow`, whose calls have been inlined, into one that gives a throw code as `catch` does.
    /// Its blocks must be in reverse postorder.
    pub(super) fn rewrite(&self, mut flow: Flow) -> Option<Flow> {
        let loops = catch_loops::find(&flow)?;
        // To start again, the word must have changed nothing under its inputs.
        if !loops.is_empty() && self.side.has_any(SideEffects::REACHES_DEEPER) {
            return None;
        }
        let mut new_local = || {
            flow.locals += 1;
            Local(flow.locals - 1)
        };
        let (inputs, code) = (
            PerClass::from_fn(|class| (0..self.effect.inputs[class]).map(|_| new_local()).collect()),
            new_local(),
        );
        let budget = new_local();
        let mut depths = vec![None; flow.blocks.len()];
        let mut rewriting = Rewriting { catcher: self, flow, inputs, code };
        let mut waiting = vec![(BlockId(0), PerClass([0; 2]))];
        while let Some((id, depth)) = waiting.pop() {
            match depths[id.index()].replace(depth) {
                Some(known) if known != depth => return None,
                Some(_) => continue,
                None => {}
            }
            let successors = rewriting.flow[id].end.successors();
            let after = rewriting.block(id, depth)?;
            waiting.extend(successors.into_iter().map(|to| (to, after)));
        }
        for found in loops {
            let restart = rewriting.restart(depths[found.header.index()]?)?;
            found.charge(&mut rewriting.flow, budget, restart);
        }
        let Rewriting { mut flow, inputs, .. } = rewriting;
        let saves = RegClass::ALL.into_iter().flat_map(|class| {
            inputs[class]
                .iter()
                .rev()
                .zip(0..)
                .flat_map(move |(local, n)| [Op::Pick(class, n), Op::Set(class, *local)])
        });
        let start = saves.chain(catch_loops::fill_budget(budget));
        flow.blocks[0].steps.splice(..0, start.map(|op| Step { op, origin: Default::default() }));
        Some(flow)
    }
}

/// Whether a call is sure to be short and to change nothing, as one of libm is.
fn is_quick(callee: &Def) -> bool {
    matches!(&callee.body, Body::Foreign(function) if function.side.is_removable())
}

impl Rewriting<'_> {
    fn add(&mut self, ops: &[Op], end: End, heat: f32) -> BlockId {
        self.flow.add(ops.iter().map(|&op| Step { op, origin: Default::default() }).collect(), end, heat)
    }

    /// A block that takes a throw code from above `depth` items more than at the start, and exits with it.
    fn landing(&mut self, first: &[Op], depth: PerClass<i32>, heat: f32) -> Option<BlockId> {
        let mut ops = [first, &[Op::Set(RegClass::Int, self.code)]].concat();
        for class in RegClass::ALL {
            let missing = self.inputs[class].len().checked_sub((-depth[class]).max(0) as usize)?;
            ops.extend(std::iter::repeat_n(Op::Drop(class), depth[class].max(0) as usize));
            ops.extend(self.inputs[class][missing..].iter().map(|local| Op::Get(class, *local)));
        }
        ops.extend([Op::Get(RegClass::Int, self.code), Op::NonZero]);
        Some(self.add(&ops, End::Exit, heat))
    }

    /// A block that runs the word again under a real `catch`, from `depth` items more than at the start.
    fn restart(&mut self, depth: PerClass<i32>) -> Option<BlockId> {
        let mut ops = Vec::new();
        for class in RegClass::ALL {
            let items = self.inputs[class].len().checked_add_signed(depth[class] as isize)?;
            ops.extend(std::iter::repeat_n(Op::Drop(class), items));
            ops.extend(self.inputs[class].iter().map(|local| Op::Get(class, *local)));
        }
        ops.extend([Op::int(self.catcher.xt), self.catcher.catch.op]);
        Some(self.add(&ops, End::Exit, 0.0))
    }

    /// Gives the depth on the edges out of the block.
    fn block(&mut self, id: BlockId, mut depth: PerClass<i32>) -> Option<PerClass<i32>> {
        let Catcher { program, at, .. } = *self.catcher;
        let (steps, end, heat) =
            (std::mem::take(&mut self.flow[id].steps), self.flow[id].end, self.flow[id].heat);
        let mut open = id;
        for count in 1..=steps.len() {
            let (step, before) = (steps[count - 1], depth);
            let effects = analysis::step_effects(program, &steps[..count], &|id| {
                analysis::effects(program, &program.callee(id))
            });
            let effect = effects
                .stack
                .filter(|_| !effects.side.sees_stacks() && !effects.side.has_any(SideEffects::ENDLESS))?;
            if matches!(step.op, Op::Call(callee) if !program.with(callee, is_quick)) {
                return None;
            }
            // A throw would also put these two back.
            if [Var::Rp, Var::Lp].iter().any(|var| step.op == Op::int(at.var(*var))) {
                return None;
            }
            RegClass::ALL.into_iter().for_each(|class| depth[class] += effect.net(class));
            if !effects.side.has_any(SideEffects::FAULTS) {
                self.flow[open].steps.push(step);
                continue;
            }
            let next = self.add(&[], end, heat);
            self.flow[open].end = match step.op {
                Op::FaultIf(code) => End::Branch {
                    nonzero: self.landing(&[Op::int(code.into())], depth, 0.0)?,
                    zero: next,
                    counted: false,
                },
                Op::Prim(prim) => End::Jump(self.checked(prim, before, next)?),
                _ => return None,
            };
            open = next;
        }
        if matches!(end, End::Branch { .. } | End::Throw(_)) {
            depth[RegClass::Int] -= 1;
        }
        match end {
            End::Throw(_) => self.flow[open].end = End::Jump(self.landing(&[], depth, heat)?),
            End::Exit => self.flow[open].steps.push(Step { op: Op::int(0), origin: Default::default() }),
            _ => {}
        }
        Some(depth)
    }

    /// Blocks that do a load or store that cannot fault, and go on at `next`.
    fn checked(&mut self, prim: Prim, depth: PerClass<i32>, next: BlockId) -> Option<BlockId> {
        let (Catcher { program, at, catch, .. }, heat) = (*self.catcher, self.flow[next].heat);
        let within = |range: &std::ops::Range<Cell>| {
            [
                Op::DUP,
                Op::int(-range.start),
                Op::Prim(Prim::Add),
                Op::int(range.end - range.start - CELL),
                Op::Prim(Prim::ULt),
            ]
        };
        let branch = |nonzero, zero| End::Branch { nonzero, zero, counted: false };
        let access = self.add(&[Op::Prim(prim)], End::Jump(next), heat);
        let (fails, passes) = (self.landing(&[], depth, 0.0)?, self.add(&[Op::DROP], End::Jump(next), 0.0));
        let slowly =
            self.add(&[Op::int(program.token_of(prim)?), catch.op, Op::DUP], branch(fails, passes), 0.0);
        let in_heap = self.add(&within(&at.heap), branch(access, slowly), heat / 32.0);
        Some(self.add(&within(&at.data), branch(access, in_heap), heat))
    }
}
