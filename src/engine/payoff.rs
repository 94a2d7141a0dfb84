//! Weighs what optimising a unit would cost against the time that it has used, which is the best guess at the time
//! that it will go on to use. Both are counted in steps of stack code, and take in the callees that it would bring along.

use super::Engine;
use super::optimiser::{DEEPEST, WARM};
use super::tiering::Watched;
use crate::analysis;
use crate::code::{BlockId, DefId, Op};
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;

/// What compiling a unit costs, in steps, besides its own.
const STEPS_PER_UNIT: f32 = 40.0;
/// The steps that a call from stencil code is worth, as inlining saves them.
const STEPS_PER_CALL: f32 = 15.0;
/// The optimiser gains most in loops, so a step there counts this many times.
const LOOP_WEIGHT: f32 = 6.0;
/// What a callee that has code of its own is taken to add to each caller, at most, by being inlined.
const MOST_INLINED: f32 = 100.0;
/// The share of an `execute` that a token must have for its word to count as a callee.
const USUAL_TOKEN: f32 = 0.6;

#[derive(Clone, Copy, Default)]
struct Estimate {
    /// The steps that have run.
    work: f32,
    /// The steps that would be compiled.
    cost: f32,
}

struct Estimator<'a> {
    engine: &'a Engine,
    /// The work of one call, for each word whose cost has been counted.
    seen: FxHashMap<DefId, f32>,
}

impl Estimator<'_> {
    fn of_blocks(
        &mut self,
        id: DefId,
        watched: &Watched,
        blocks: RangeInclusive<BlockId>,
        depth: usize,
    ) -> Estimate {
        let (program, at, counters) = (&self.engine.program, &self.engine.machine.at, &watched.counters);
        let (Some(def), counts) = (program.get(id), counters.counts(at)) else {
            return Estimate::default();
        };
        let flow = analysis::flow(program, &def);
        let blocks = flow.ids().filter(|block| blocks.contains(block));
        let blocks: Vec<_> = blocks.map(|block| (block, counts[block.index()] as f32)).collect();
        let hottest = blocks.iter().fold(0.0, |hottest, (_, count)| count.max(hottest));
        let mut total = Estimate { work: 0.0, cost: STEPS_PER_UNIT };
        let mut loop_end = None;
        for (block, count) in blocks {
            let steps = &flow[block].steps;
            let own_end =
                counters.trigger_at(block).filter(|at| *at > 0).map(|at| counters.triggers[at].last);
            loop_end = loop_end.max(own_end);
            let is_in_loop = loop_end >= Some(block);
            total.work += count * (steps.len() + 1) as f32 * if is_in_loop { LOOP_WEIGHT } else { 1.0 };
            total.cost += (steps.len() + 1) as f32;
            if count < WARM * hottest {
                continue;
            }
            for (index, step) in steps.iter().enumerate() {
                let callee = match step.op {
                    Op::Call(callee) => Some(callee),
                    Op::Execute => {
                        let tokens = counters.tokens(at, block, index);
                        tokens
                            .first()
                            .filter(|token| token.share >= USUAL_TOKEN)
                            .and_then(|token| program.id_at(token.xt))
                    }
                    _ => continue,
                };
                let call = callee.map(|callee| self.of_call(callee, depth + 1)).unwrap_or_default();
                total.work += count * (STEPS_PER_CALL + call.work);
                total.cost += call.cost;
            }
        }
        total
    }

    /// The estimate for one call of a word.
    fn of_call(&mut self, id: DefId, depth: usize) -> Estimate {
        let Some(watched) = self.engine.watched.get(&id) else { return Estimate::default() };
        let inlined = MOST_INLINED.min(watched.counters.size() as f32);
        if let Some(work) =
            self.seen.get(&id).copied().or((watched.is_optimised() || depth > DEEPEST).then_some(0.0))
        {
            return Estimate { work, cost: inlined };
        }
        // A recursive call adds no work, as the counts have it already.
        self.seen.insert(id, 0.0);
        let Estimate { work, cost } = self.of_blocks(id, watched, BlockId(0)..=BlockId(u32::MAX), depth);
        let work = work / watched.counters.count(&self.engine.machine.at, BlockId(0)).max(1) as f32;
        self.seen.insert(id, work);
        Estimate { work, cost }
    }
}

impl Engine {
    /// How often, on average, each step has run that optimising a word's entry or loop would compile.
    pub(super) fn runs_per_step(&self, id: DefId, trigger: usize) -> f32 {
        let Some(watched) = self.watched.get(&id) else { return 0.0 };
        let blocks = watched.counters.triggers[trigger].header..=watched.counters.triggers[trigger].last;
        let mut estimator = Estimator { engine: self, seen: FxHashMap::from_iter([(id, 0.0)]) };
        let Estimate { work, cost } = estimator.of_blocks(id, watched, blocks, 0);
        work / cost.max(STEPS_PER_UNIT)
    }
}
