//! What counting stencil code measures, for tiering and for the optimiser.
//!
//! In memory there is a count for each block; then for each `execute` its last token and how often that
//! has changed; then a record for each trigger. The code calls through that record's code field whenever
//! the trigger's count has none of the bits of the record's mask.

use crate::code::{BlockId, CELL, Cell, DefId, Flow, Op};
use crate::machine::{Addresses, Arena, Binding};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// The cells of a trigger's record after its entry: the mask, and whose it is.
const MASK: Cell = CELL;
const OWNER: Cell = 2 * CELL;
const RECORD: Cell = 3 * CELL;
/// The most counts between two calls. Each lets the engine take up code that has been finished.
const LONGEST_PERIOD: u32 = 256;

/// The entry of the word, or one of its loops.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trigger {
    pub(crate) header: BlockId,
    pub(crate) last: BlockId,
}

#[derive(Debug)]
pub(crate) struct Counters {
    pub(crate) piece: Range<Cell>,
    /// Of each block.
    sizes: Vec<u32>,
    executes: Vec<(BlockId, usize)>,
    /// In order.
    pub(crate) triggers: Vec<Trigger>,
}

impl Counters {
    pub(crate) fn new(flow: &Flow, threshold: u32, at: &Addresses, arena: &mut Arena) -> Option<Counters> {
        let mut triggers = vec![Trigger { header: BlockId(0), last: BlockId(u32::MAX) }];
        let mut executes = Vec::new();
        for (header, last) in flow.ids().zip(flow.loop_ends()) {
            triggers.extend(last.map(|last| Trigger { header, last }));
            let steps = flow[header].steps.iter().enumerate();
            executes.extend(steps.filter(|(_, step)| step.op == Op::Execute).map(|(step, _)| (header, step)));
        }
        let sizes: Vec<u32> = flow.blocks.iter().map(|block| block.steps.len() as u32 + 1).collect();
        let piece = arena
            .take((sizes.len() + 2 * executes.len()) * CELL as usize + triggers.len() * RECORD as usize)?;
        piece.clone().step_by(CELL as usize).for_each(|cell| at.counter(cell).store(0, Relaxed));
        let counters = Counters { piece, sizes, executes, triggers };
        let mask = Cell::from(threshold.clamp(1, LONGEST_PERIOD).next_power_of_two() - 1);
        for trigger in 0..counters.triggers.len() {
            let owner = Cell::from(flow.frames[0].def.0) << 32 | trigger as Cell;
            for (offset, value) in [(0, Binding::HOT.entry()), (MASK, mask), (OWNER, owner)] {
                at.counter(counters.record(trigger) + offset).store(value, Relaxed);
            }
        }
        Some(counters)
    }

    pub(super) fn counter(&self, block: BlockId) -> Cell {
        self.piece.start + Cell::from(block.0) * CELL
    }

    /// Where an `execute` keeps its last token. The count of changes follows.
    pub(super) fn token(&self, block: BlockId, step: usize) -> Option<Cell> {
        let at = self.executes.binary_search(&(block, step)).ok()?;
        Some(self.piece.start + (self.sizes.len() + 2 * at) as Cell * CELL)
    }

    pub(super) fn record(&self, trigger: usize) -> Cell {
        self.piece.start
            + (self.sizes.len() + 2 * self.executes.len()) as Cell * CELL
            + trigger as Cell * RECORD
    }

    pub(super) fn mask(&self, trigger: usize) -> Cell {
        self.record(trigger) + MASK
    }

    /// The word and the trigger whose record is at this address.
    pub(crate) fn owner(at: &Addresses, record: Cell) -> (DefId, usize) {
        let owner = at.counter(record + OWNER).load(Relaxed);
        (DefId((owner >> 32) as u32), owner as u32 as usize)
    }

    pub(crate) fn count(&self, at: &Addresses, block: BlockId) -> u64 {
        at.counter(self.counter(block)).load(Relaxed) as u64
    }

    pub(crate) fn counts(&self, at: &Addresses) -> Vec<u64> {
        (0..self.sizes.len()).map(|block| self.count(at, BlockId::new(block))).collect()
    }

    /// The steps that the code has run.
    pub(crate) fn work(&self, at: &Addresses) -> u64 {
        self.counts(at).iter().zip(&self.sizes).map(|(count, size)| count * u64::from(*size)).sum()
    }

    /// None if the `execute` has never run. Otherwise the token that it nearly always gets, if there is one.
    pub(crate) fn usual_token(&self, at: &Addresses, block: BlockId, step: usize) -> Option<Option<Cell>> {
        let place = self.token(block, step)?;
        let [token, changes] = [place, place + CELL].map(|cell| at.counter(cell).load(Relaxed));
        (changes > 0).then(|| Some(token).filter(|_| (changes as u64 - 1) * 8 <= self.count(at, block)))
    }

    /// Sends a loop to its optimised code each time that it reaches its header.
    pub(crate) fn divert(&self, at: &Addresses, trigger: usize, code: Binding) {
        at.counter(self.record(trigger)).store(code.entry(), Relaxed);
        at.counter(self.mask(trigger)).store(0, Relaxed);
    }

    /// Makes the code run on its own from now on.
    pub(crate) fn silence(&self, at: &Addresses) {
        (0..self.triggers.len()).for_each(|trigger| at.counter(self.mask(trigger)).store(-1, Relaxed));
    }
}
