//! A task's stacks and input area.
//!
//! A machine stack ends at a multiple of `TASK_SPAN`, and its last cell holds the address of the task's user area.
//! So compiled code finds its task from the processor's stack pointer, and keeps no register for it.

use super::layout::LARGEST;
use super::region::{MIB, PAGE, Region};
use crate::code::throw::Throw;
use crate::code::{CELL, Cell, RegClass, TASK_SPAN};
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The machine stack is this many times the return stack, as a frame takes more room than a return address.
pub(super) const FRAME_FACTOR: usize = 12;
/// Machine stack that is kept for Rust code, which cannot be unwound when it overflows.
pub(super) const RUST_MARGIN: usize = 8 * MIB;
/// The inaccessible bytes at each end of a stack.
const GUARD: usize = 16 * PAGE;
/// Compiled code may load, or store back, this far under the bottom of a stack.
const SLACK: usize = 2048;
/// The first task's stacks and input area are about this far apart, with room for their guards between them.
const SPACING: usize = 256 * MIB;
/// Some processors cannot keep two lines in their first cache if the addresses differ only in high bits. So no two
/// stacks that are used together end alike: those of the first task differ by pages, and later tasks have this many layouts.
const COLOURS: usize = 8;
/// The least sizes of a later task's data, float, return and locals stacks. Callbacks take half of the first two.
const LEAST_TASK_STACKS: [usize; 4] = [4 * MIB, 4 * MIB, MIB, MIB];
const TASK_INPUT: usize = 4 * MIB;

/// The codes for the overflow and the underflow of the data, float, return, locals and machine stacks.
const FAULTS: [[Throw; 2]; 5] = [
    [Throw::STACK_OVERFLOW, Throw::STACK_UNDERFLOW],
    [Throw::FLOAT_OVERFLOW, Throw::FLOAT_UNDERFLOW],
    [Throw::RETURN_OVERFLOW, Throw::RETURN_UNDERFLOW],
    [Throw::RETURN_OVERFLOW, Throw::RETURN_UNDERFLOW],
    [Throw::RETURN_OVERFLOW, Throw::RETURN_UNDERFLOW],
];

/// A stack's addresses and THROW codes, for images and emitted C to reproduce.
pub(crate) struct StackArea {
    /// The addresses that can be read and written.
    pub(crate) range: Range<Cell>,
    pub(crate) bottom: Cell,
    pub(crate) top: Cell,
    pub(crate) overflow: Throw,
    pub(crate) underflow: Throw,
}

/// A stack that grows down, with guard pages at both ends.
pub(super) struct GuardedStack {
    limit: std::cell::Cell<Cell>,
    bottom: Cell,
    end: Cell,
    pub(super) overflow: Throw,
    pub(super) underflow: Throw,
}

impl GuardedStack {
    /// The value of the stack pointer when the stack is empty.
    #[inline]
    pub(super) fn bottom(&self) -> Cell {
        self.bottom
    }

    #[inline]
    pub(super) fn range(&self) -> Range<Cell> {
        self.limit()..self.end
    }

    #[inline]
    pub(super) fn limit(&self) -> Cell {
        self.limit.get()
    }

    pub(super) fn area(&self, top: Cell) -> StackArea {
        let (range, bottom) = (self.range(), self.bottom());
        StackArea { range, bottom, top, overflow: self.overflow, underflow: self.underflow }
    }

    pub(super) fn holds(&self, address: Cell) -> bool {
        (self.limit()..=self.bottom()).contains(&address)
    }

    fn fault_at(&self, address: Cell) -> Option<Throw> {
        let which = if address < self.bottom() { self.overflow } else { self.underflow };
        (self.limit() - GUARD as Cell..self.end + GUARD as Cell).contains(&address).then_some(which)
    }
}

pub(super) struct TaskStacks {
    pub(super) data: GuardedStack,
    pub(super) float: GuardedStack,
    pub(super) returns: GuardedStack,
    pub(super) locals: GuardedStack,
    pub(super) machine: GuardedStack,
    pub(super) input: Range<Cell>,
    /// The mappings. The machine stack is in the last.
    regions: Vec<Region>,
}

/// Opens all of a region but a guard at each end, and gives the addresses.
fn open_between_guards(region: &Region) -> io::Result<Range<Cell>> {
    let Range { start, end } = region.range();
    region.open(GUARD..(end - start) as usize - GUARD)?;
    Ok(start + GUARD as Cell..end - GUARD as Cell)
}

impl TaskStacks {
    /// `ranges` has those of the stacks in the order of `FAULTS`.
    fn new(ranges: &[Range<Cell>], input: Range<Cell>, regions: Vec<Region>) -> TaskStacks {
        let [data, float, returns, locals, machine] = std::array::from_fn(|stack| {
            let ([overflow, underflow], Range { start, end }) = (FAULTS[stack], ranges[stack].clone());
            GuardedStack { limit: start.into(), bottom: end - SLACK as Cell, end, overflow, underflow }
        });
        TaskStacks { data, float, returns, locals, machine, input, regions }
    }

    /// The first task's. If `place` is free they follow it, so that an image may hold addresses in them.
    pub(super) fn first(
        mut place: usize,
        sizes: [usize; 4],
        machine: usize,
        input: usize,
    ) -> io::Result<TaskStacks> {
        let (mut regions, mut ranges) = (Vec::with_capacity(6), Vec::with_capacity(5));
        place += SPACING;
        for bytes in sizes {
            let region = Region::reserve(place, bytes + PAGE + 2 * GUARD)?;
            ranges.push(open_between_guards(&region)?);
            regions.push(region);
            place += (bytes + 8 * GUARD).next_multiple_of(SPACING) + PAGE;
        }
        let input = Region::up_to(place, input)?;
        let anchor = GUARD + machine + PAGE;
        let (machine, _) = Region::aligned(anchor + GUARD, anchor, TASK_SPAN as usize)?;
        ranges.push(open_between_guards(&machine)?);
        let input_range = input.range();
        regions.extend([input, machine]);
        Ok(TaskStacks::new(&ranges, input_range, regions))
    }

    /// A later task's, of at least these sizes. They are one region, whose guards are holes where that is safe,
    /// as the system allows a process only about 65,000 mappings.
    pub(super) fn later(asked: [usize; 4]) -> io::Result<TaskStacks> {
        let [data, float, returns, locals] = std::array::from_fn(|stack| {
            asked[stack].clamp(LEAST_TASK_STACKS[stack], LARGEST).next_multiple_of(PAGE)
        });
        static MADE: AtomicUsize = AtomicUsize::new(0);
        // Successive tasks get colours that are far apart, and differ from the first task's 0.
        let colour = 3 * (MADE.fetch_add(1, Ordering::Relaxed) + 1) % COLOURS;
        let machine = (RUST_MARGIN + FRAME_FACTOR * returns + colour * PAGE).min(TASK_SPAN as usize - GUARD);
        // The input area shares a mapping with the locals stack, which compiled code never underflows.
        let mut end = 0;
        let parts = [data, float, returns, locals + TASK_INPUT, machine].map(|bytes| {
            end += 2 * GUARD + bytes;
            end - bytes..end
        });
        let (region, is_far) = Region::aligned(end + GUARD, end, TASK_SPAN as usize)?;
        region.keep_pages_small();
        for part in &parts {
            if is_far {
                region.unmap(part.start - 2 * GUARD..part.start);
            }
            region.open(part.clone())?;
        }
        let start = region.range().start;
        let mut ranges = parts.map(|part| start + part.start as Cell..start + part.end as Cell);
        let input = ranges[3].end - TASK_INPUT as Cell..ranges[3].end;
        ranges[3].end = input.start;
        let mut stacks = TaskStacks::new(&ranges, input, vec![region]);
        // A machine stack must end at a multiple of `TASK_SPAN`, but it needs little of its slack.
        stacks.machine.bottom += (colour * SLACK / COLOURS) as Cell;
        Ok(stacks)
    }

    /// Lets compiled code on the machine stack find the user area at `user`. A stack too large for that is cut.
    pub(super) fn belong_to(&self, user: Cell) {
        let limit = self.machine.end - TASK_SPAN + GUARD as Cell;
        if let Some(region) = self.regions.last().filter(|_| self.machine.limit() < limit) {
            // This splits no mapping, so it does not fail.
            _ = region.close(0..(limit - region.range().start) as usize);
            self.machine.limit.set(limit);
        }
        // SAFETY: the cell is in the slack of the machine stack, which no frame uses.
        unsafe { super::memory::write(self.machine.end - CELL, user) };
    }

    #[inline]
    pub(super) fn of(&self, class: RegClass) -> &GuardedStack {
        match class {
            RegClass::Int => &self.data,
            RegClass::Float => &self.float,
        }
    }

    /// Whether Rust code whose frame is at `address` would be too near the end of the machine stack.
    #[inline]
    pub(super) fn is_too_deep(&self, address: Cell) -> bool {
        ((address - self.machine.limit()) as usize) < RUST_MARGIN
    }

    /// The THROW code for a fault at `address`: a stack's overflow or underflow, or else a bad address.
    pub(super) fn fault_at(&self, address: Cell) -> Throw {
        let stacks = [&self.data, &self.float, &self.returns, &self.locals, &self.machine];
        stacks.iter().find_map(|stack| stack.fault_at(address)).unwrap_or(Throw::BAD_ADDRESS)
    }
}
