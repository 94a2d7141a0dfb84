//! What counting stencil code measures, for tiering and for the optimiser.
//!
//! In memory there is a count for each block; then for each `execute` a small hash table, whose cells
//! hold the low half of a token, or of a closure's code, under a count; then a record for each trigger. The code calls
//! through that record's code field whenever the trigger's count has none of the bits of the record's mask.
//!
//! Counting slows the code by up to a third, so once a profile is frozen, new code counts only at its triggers.
//! And a loop that has optimised code counts only its entries. In both cases the other counts are extrapolated.

use crate::code::{BlockId, CELL, Cell, DefId, End, Flow, Op};
use crate::machine::{Addresses, Arena, Binding};
use crate::opt::LikelyToken;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

/// Offsets in a trigger's record, which starts with a code field. The owner is the word and the trigger's index.
const MASK: Cell = CELL;
const OWNER: Cell = 2 * CELL;
const RECORD: Cell = 3 * CELL;
/// The most counts before a trigger first fires.
const FIRST_PERIOD: u32 = 256;

/// A deferred word has few actions, and any other `execute` may have a whole table of them.
const DEFERRED_TABLE_CELLS: Cell = 8;
const TABLE_CELLS: Cell = 64;

/// A place that can get hot: the entry of the word, or the loop from `header` to `last`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trigger {
    pub(crate) header: BlockId,
    pub(crate) last: BlockId,
}

/// The profile of a loop at the time when it was diverted to optimised code.
#[derive(Debug)]
struct Diverted {
    /// The count of each block that the optimised code runs.
    counts: Vec<(BlockId, u64)>,
    /// How often it had been entered.
    entries: u64,
    /// What its header's counter held. That goes up by one for each later entry.
    header_count: u64,
}

#[derive(Debug)]
pub(crate) struct Counters {
    pub(crate) piece: Range<Cell>,
    /// The number of steps in each block.
    sizes: Vec<u32>,
    /// For each `execute`, its block and step, and the offsets of its table.
    executes: Vec<((BlockId, usize), Range<Cell>)>,
    /// The offset of the first trigger's record.
    records: Cell,
    /// The entry and the loops, sorted by header, so that the word's entry is first.
    pub(crate) triggers: Vec<Trigger>,
    /// The count of each block at the time when the profile was frozen.
    frozen: OnceLock<Vec<u64>>,
    /// For each trigger.
    diverted: Vec<OnceLock<Diverted>>,
}

/// `count`, grown in the ratio of `now` to `then`.
fn scaled(count: u64, now: u64, then: u64) -> u64 {
    (count as f64 * (now as f64 / then as f64)) as u64
}

impl Counters {
    pub(crate) fn new(flow: &Flow, threshold: u32, at: &Addresses, arena: &mut Arena) -> Option<Counters> {
        let mut triggers = vec![Trigger { header: BlockId(0), last: BlockId(u32::MAX) }];
        let (mut executes, mut records) = (Vec::new(), flow.blocks.len() as Cell * CELL);
        for (header, last) in flow.ids().zip(flow.loop_ends()) {
            triggers.extend(last.map(|last| Trigger { header, last }));
            let steps = &flow[header].steps;
            for step in (0..steps.len()).filter(|step| steps[*step].op == Op::Execute) {
                let is_deferred = step >= 2 && matches!(steps[step - 2].op, Op::Lit(..));
                let table =
                    records..records + if is_deferred { DEFERRED_TABLE_CELLS } else { TABLE_CELLS } * CELL;
                records = table.end;
                executes.push(((header, step), table));
            }
        }
        let sizes: Vec<u32> = flow.blocks.iter().map(|block| block.steps.len() as u32 + 1).collect();
        let piece = arena.take(records as usize + triggers.len() * RECORD as usize)?;
        piece.clone().step_by(CELL as usize).for_each(|cell| at.counter(cell).store(0, Relaxed));
        let (frozen, diverted) = (OnceLock::new(), triggers.iter().map(|_| OnceLock::new()).collect());
        let counters = Counters { piece, sizes, executes, records, triggers, frozen, diverted };
        let mask = Cell::from(threshold.clamp(1, FIRST_PERIOD).next_power_of_two() - 1);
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

    /// Where an `execute` keeps its tokens.
    pub(super) fn table(&self, block: BlockId, step: usize) -> Option<Range<Cell>> {
        let offsets =
            &self.executes[self.executes.binary_search_by_key(&(block, step), |execute| execute.0).ok()?].1;
        Some(self.piece.start + offsets.start..self.piece.start + offsets.end)
    }

    pub(crate) fn trigger_at(&self, header: BlockId) -> Option<usize> {
        self.triggers.binary_search_by_key(&header, |trigger| trigger.header).ok()
    }

    pub(super) fn record(&self, trigger: usize) -> Cell {
        self.piece.start + self.records + trigger as Cell * RECORD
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

    /// How often each block has run. A diverted loop is taken to have as many iterations for each entry as before.
    pub(crate) fn counts(&self, at: &Addresses) -> Vec<u64> {
        let mut counts = self.stencil_counts(at);
        // An outer loop comes last, as those inside it no longer count even their entries.
        for (Trigger { header, .. }, diverted) in self.triggers.iter().zip(&self.diverted).rev() {
            let Some(Diverted { counts: then, entries, header_count }) = diverted.get() else { continue };
            // The first arrival is not an entry, but the iteration at which the running loop changes over.
            let now = entries + self.count(at, *header).saturating_sub(header_count + 1);
            then.iter().for_each(|(block, then)| counts[block.index()] = scaled(*then, now, *entries));
        }
        counts
    }

    /// How often stencil code has run each block. In a frozen profile, that keeps pace with the innermost trigger around it.
    fn stencil_counts(&self, at: &Addresses) -> Vec<u64> {
        let Some(frozen) = self.frozen.get() else {
            return (0..self.sizes.len()).map(|block| self.count(at, BlockId::new(block))).collect();
        };
        let mut counts = frozen.clone();
        for Trigger { header, last } in &self.triggers {
            let (then, now) = (frozen[header.index()], self.count(at, *header));
            for block in header.index()..=last.index().min(counts.len() - 1) {
                counts[block] = if then == 0 { now } else { scaled(frozen[block], now, then) };
            }
        }
        counts
    }

    /// Keeps the present counts as the word's profile.
    pub(crate) fn freeze(&self, at: &Addresses) {
        self.frozen.get_or_init(|| self.stencil_counts(at));
    }

    pub(crate) fn is_frozen(&self) -> bool {
        self.frozen.get().is_some()
    }

    /// The steps that the stencil code has run.
    pub(crate) fn work(&self, at: &Addresses) -> u64 {
        self.stencil_counts(at).iter().zip(&self.sizes).map(|(count, size)| count * u64::from(*size)).sum()
    }

    /// The steps that the code has.
    pub(crate) fn size(&self) -> u32 {
        self.sizes.iter().sum()
    }

    /// Makes a trigger fire again within so many counts, but not much more often.
    pub(crate) fn fire_within(&self, at: &Addresses, trigger: usize, counts: u64) {
        at.counter(self.mask(trigger)).store((1 << counts.max(1).ilog2()) - 1, Relaxed);
    }

    /// The tokens that an `execute` has had, the most frequent first. A hash collision may hide one.
    pub(crate) fn tokens(&self, at: &Addresses, block: BlockId, step: usize) -> Vec<LikelyToken> {
        let cells = self.table(block, step).unwrap_or_default().step_by(CELL as usize);
        let entries = cells.map(|cell| at.counter(cell).load(Relaxed) as u64);
        let mut entries: Vec<u64> = entries.filter(|entry| entry >> 32 != 0).collect();
        entries.sort_unstable_by(|a, b| b.cmp(a));
        let total = entries.iter().map(|entry| entry >> 32).sum::<u64>() as f32;
        let token =
            |entry: u64| at.data.start + Cell::from((entry as u32).wrapping_sub(at.data.start as u32));
        let likely = |entry| LikelyToken { xt: token(entry), share: (entry >> 32) as f32 / total };
        entries.into_iter().map(likely).collect()
    }

    /// Sends a loop to its optimised code each time that it reaches its header.
    pub(crate) fn divert(&self, at: &Addresses, flow: &Flow, trigger: usize, code: Binding) {
        let (Trigger { header, last }, counts) = (self.triggers[trigger], self.counts(at));
        let is_inside = |block: &BlockId| (header..=last).contains(block) && flow[*block].end != End::Exit;
        let enters = |from: &BlockId| !is_inside(from) && flow[*from].end.successors().iter().any(is_inside);
        // Edges have no counts, so a block that may also go past the loop makes this too large.
        let entries: u64 = flow.ids().filter(enters).map(|from| counts[from.index()]).sum();
        self.diverted[trigger].get_or_init(|| Diverted {
            counts: flow.ids().filter(is_inside).map(|block| (block, counts[block.index()])).collect(),
            entries: entries.min(counts[header.index()]).max(1),
            header_count: self.count(at, header),
        });
        at.counter(self.record(trigger)).store(code.entry(), Relaxed);
        at.counter(self.mask(trigger)).store(0, Relaxed);
    }

    /// Stops all triggers from firing.
    pub(crate) fn silence(&self, at: &Addresses) {
        (0..self.triggers.len()).for_each(|trigger| at.counter(self.mask(trigger)).store(-1, Relaxed));
    }
}
