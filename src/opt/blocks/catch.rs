//! Makes a `catch` of a small, known word cost nothing: the word is copied in, with jumps for its throws.
//!
//! No handler is set up, so nothing in the copy may fault. An access whose address is not in data
//! space or the heap is done out of line, under a real `catch` of its own. A stack overflow or Ctrl-C
//! goes to the next `catch` outwards, as it could have a moment earlier. That holds only while the copy
//! is quick, which `catch_loops` sees to.

use super::{catch_loops, cost, sort_and_tidy, splice};
use crate::machine::{Addresses, Var};
use crate::opt::prelude::*;

pub(crate) fn run(flow: &mut Flow, context: &mut PassContext) {
    for site in flow.ids() {
        if flow[site].frequency * CATCH_COLDNESS >= context.hot {
            inline_catch(flow, site, context);
        }
    }
}

/// Copies in the word that the `catch` at the end of block `site` runs, if it is known, small and quick.
fn inline_catch(flow: &mut Flow, site: BlockId, context: &mut PassContext) -> Option<()> {
    let [.., Step { op: Op::Lit(RegClass::Int, xt), .. }, catch @ Step { op: Op::Call(id), .. }] =
        flow[site].steps[..]
    else {
        return None;
    };
    let program = context.program;
    let is_catch = program.is_catch(id);
    let word = (is_catch && program.fixed_at(xt).is_some()).then(|| context.driver.rely_on(xt))??;
    let effects = analysis::effects(program, &word);
    let effect = effects.stack.filter(|effect| {
        word.code().is_some()
            && !word.exposes_stacks
            && effect.inputs.0.iter().all(|count| *count <= CAUGHT_INPUTS)
    })?;
    let (mut inner, mut at) = (Flow::clone(&context.callee_flow(&word, None)), 0);
    while at < inner.blocks.len() {
        if let Some(&Step { op: Op::Call(id), .. }) = inner.blocks[at].steps.last()
            && let Some(callee) =
                Some(program.callee(id)).filter(|callee| callee.code().is_some() && !callee.promised)
        {
            splice(&mut inner, BlockId::new(at), &context.callee_flow(&callee, None), &callee);
            (cost(&inner) <= CAUGHT_COST && inner.blocks.len() <= CAUGHT_BLOCKS).then_some(())?;
        }
        at += 1;
    }
    sort_and_tidy(&mut inner, program, &word);
    let is_measured = context.driver.counts(&word).is_some_and(|counts| counts[0] > FEWEST_MEASURED_RUNS);
    let is_slow = is_measured && inner.blocks.iter().any(|block| block.frequency > CAUGHT_TRIP_COUNT);
    (!is_slow && cost(&inner) <= CAUGHT_COST).then_some(())?;
    let at = context.driver.addresses();
    let inner = Catcher { program, at, catch, xt, effect, side: effects.side }.rewrite(inner)?;
    let xt_at = flow[site].steps.len() - 2;
    flow[site].steps.remove(xt_at);
    splice(flow, site, &inner, &word);
    Some(())
}

#[derive(Clone, Copy)]
struct Catcher<'a> {
    program: &'a Program,
    at: &'a Addresses,
    /// The call of `catch`.
    catch: Step,
    /// The token and the effects of the caught word.
    xt: Cell,
    effect: StackEffect,
    side: SideEffects,
}

/// The state while the blocks of one caught word are rewritten.
struct Rewriting<'a> {
    catcher: &'a Catcher<'a>,
    flow: Flow,
    /// The locals that keep the word's inputs, deepest first, and the one for the throw code.
    inputs: PerClass<Vec<Local>>,
    code: Local,
}

impl Catcher<'_> {
    /// Turns the word's `flow`, whose calls have been inlined, into one that gives a throw code as `catch` does.
    /// Its blocks must be in reverse postorder.
    fn rewrite(&self, mut flow: Flow) -> Option<Flow> {
        let loops = catch_loops::find(&flow)?;
        // To start again, the word must have changed nothing under its inputs.
        if !loops.is_empty() && self.side.has_any(SideEffects::REACHES_DEEPER) {
            return None;
        }
        let inputs =
            PerClass::from_fn(|class| (0..self.effect.inputs[class]).map(|_| flow.new_local()).collect());
        let (code, budget) = (flow.new_local(), flow.new_local());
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
            let top_down = inputs[class].iter().rev().zip(0..);
            top_down.flat_map(move |(local, n)| [Op::Pick(class, n), Op::Set(class, *local)])
        });
        let start = saves.chain(catch_loops::fill_budget(budget));
        flow.blocks[0].steps.splice(..0, start.map(Step::from));
        Some(flow)
    }
}

/// Whether a call is sure to be short and to change nothing, as one of libm is.
fn is_quick(callee: &Def) -> bool {
    matches!(&callee.body, Body::Foreign(function) if function.side.is_removable())
}

impl Rewriting<'_> {
    /// A landing pad: it runs `first`, takes a throw code, restores the depths as `catch` does, and exits.
    /// `depth` is how far the stacks have grown under the code.
    fn landing(&mut self, first: &[Op], depth: PerClass<i32>, frequency: f32) -> Option<BlockId> {
        let mut ops = [first, &[Op::set(self.code)]].concat();
        for class in RegClass::ALL {
            let missing = self.inputs[class].len().checked_sub((-depth[class]).max(0) as usize)?;
            ops.extend(std::iter::repeat_n(Op::Drop(class), depth[class].max(0) as usize));
            ops.extend(self.inputs[class][missing..].iter().map(|local| Op::Get(class, *local)));
        }
        ops.extend([Op::get(self.code), Op::NonZero]);
        Some(self.flow.add(ops, End::Exit, frequency))
    }

    /// A block that restores the inputs and runs the word under a real `catch`. The stacks have grown by `depth`.
    fn restart(&mut self, depth: PerClass<i32>) -> Option<BlockId> {
        let mut ops = Vec::new();
        for class in RegClass::ALL {
            let items = self.inputs[class].len().checked_add_signed(depth[class] as isize)?;
            ops.extend(std::iter::repeat_n(Op::Drop(class), items));
            ops.extend(self.inputs[class].iter().map(|local| Op::Get(class, *local)));
        }
        ops.extend([Op::int(self.catcher.xt), self.catcher.catch.op]);
        Some(self.flow.add(ops, End::Exit, 0.0))
    }

    /// Turns the block's faults and throws into jumps. Takes the stack depths at its start, and gives those at its end.
    fn block(&mut self, id: BlockId, mut depth: PerClass<i32>) -> Option<PerClass<i32>> {
        let Catcher { program, at, .. } = *self.catcher;
        let Block { end, frequency, .. } = self.flow[id];
        let steps = std::mem::take(&mut self.flow[id].steps);
        let mut open = id;
        for count in 1..=steps.len() {
            let (step, before) = (steps[count - 1], depth);
            let effects =
                analysis::step_effects(program, &steps[..count], &|id| analysis::callee_effects(program, id));
            let is_contained = !effects.side.sees_stacks() && !effects.side.has_any(SideEffects::ENDLESS);
            let effect = effects.stack.filter(|_| is_contained)?;
            if matches!(step.op, Op::Call(callee) if !program.with(callee, is_quick)) {
                return None;
            }
            // A real `catch` also restores the pointers of the return stack and the locals stack.
            if [Var::Rp, Var::Lp].iter().any(|var| step.op == at.push_var(*var)) {
                return None;
            }
            RegClass::ALL.into_iter().for_each(|class| depth[class] += effect.net(class));
            if !effects.side.has_any(SideEffects::FAULTS) {
                self.flow[open].steps.push(step);
                continue;
            }
            let next = self.flow.add_empty(end, frequency);
            self.flow[open].end = match step.op {
                Op::FaultIf(code) => End::branch(self.landing(&[Op::int(code.into())], depth, 0.0)?, next),
                Op::Prim(prim) => End::Jump(self.checked(prim, before, next)?),
                _ => return None,
            };
            open = next;
        }
        if matches!(end, End::Branch { .. } | End::Throw(_)) {
            depth[RegClass::Int] -= 1;
        }
        match end {
            End::Throw(_) => self.flow[open].end = End::Jump(self.landing(&[], depth, frequency)?),
            End::Exit => self.flow[open].steps.push(Op::int(0).into()),
            _ => {}
        }
        Some(depth)
    }

    /// Blocks that check the address of a load or store, do it under `catch` if it may fault, and go on at `next`.
    fn checked(&mut self, prim: Prim, depth: PerClass<i32>, next: BlockId) -> Option<BlockId> {
        let (Catcher { program, at, catch, .. }, frequency) = (*self.catcher, self.flow[next].frequency);
        let within = |range: &std::ops::Range<Cell>| {
            let size = range.end - range.start;
            [Op::DUP, Op::int(-range.start), Op::ADD, Op::int(size - CELL), Op::Prim(Prim::ULt)]
        };
        let access = self.flow.add([Op::Prim(prim)], End::Jump(next), frequency);
        let (fails, passes) =
            (self.landing(&[], depth, 0.0)?, self.flow.add([Op::DROP], End::Jump(next), 0.0));
        let under_catch = [Op::int(program.token_of(prim)?), catch.op, Op::DUP];
        let slowly = self.flow.add(under_catch, End::branch(fails, passes), 0.0);
        let in_heap = self.flow.add(within(&at.heap), End::branch(access, slowly), frequency / 32.0);
        Some(self.flow.add(within(&at.data), End::branch(access, in_heap), frequency))
    }
}
