//! Where everything lies in memory.
//!
//! Code, slots, counters and data space form one reservation, so that code reaches them all with
//! 32-bit offsets. The first system in a process gets fixed addresses below 2 GiB, which also fit
//! in an instruction.

use super::region::{MIB, PAGE, Region};
use super::stacks::{FRAME_FACTOR, RUST_MARGIN, TaskStacks};
use super::{USER_BYTES, Var};
use crate::code::{CELL, Cell, DefId};
use crate::runtime::{self, Sizes};
use std::io;
use std::ops::Range;

/// The preferred address of data space. Code, slots and counters lie just below it.
const FIXED_DATA: usize = 0x2500_0000;
const FIXED_HEAP: usize = 0x20_0000_0000;
/// The stacks and the input area follow the heap, so that an image may hold addresses in them too.
const FIXED_OTHERS: usize = FIXED_HEAP + HEAP;
/// The size of the code area, which is as far as an AArch64 call reaches.
const CODE: usize = 128 * MIB;
const SLOTS: usize = 128 * MIB;
const COUNTERS: usize = 64 * MIB;
/// The size of an inaccessible gap under data space, so that an address just below it faults.
const GAP: usize = 16 * MIB;
const INPUT: usize = 1 << 30;
/// The default size of data space. Unlike a size that was asked for, it shrinks under a limit on memory.
const DEFAULT_DATA_BYTES: usize = 1 << 30;
/// The least free room that a program gets in data space and in the heap.
const LEAST_FREE: usize = 4 * MIB;
/// Data space for the built-in words, which is added to the size that was asked for.
const BUILT_IN: usize = MIB + PARTS;
const PARTS: usize = MIB / 2;
const HEAP: usize = 64 << 30;
const STACK: usize = 8 * MIB;
const LOCALS_STACK: usize = 4 * STACK;
/// The largest size, in bytes, that data space or a stack may have.
pub(super) const LARGEST: usize = 1 << 46;

/// The sizes in bytes that the user has asked for. A stack is never made smaller than its default.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct MemorySizes {
    pub(crate) data_space: usize,
    pub(crate) data_stack: usize,
    pub(crate) float_stack: usize,
    pub(crate) return_stack: usize,
    pub(crate) locals_stack: usize,
}

impl Default for MemorySizes {
    fn default() -> MemorySizes {
        MemorySizes {
            data_space: DEFAULT_DATA_BYTES,
            data_stack: STACK,
            float_stack: STACK,
            return_stack: STACK,
            locals_stack: LOCALS_STACK,
        }
    }
}

impl MemorySizes {
    /// Data space beyond this size would push the heap from the address that an image needs.
    pub(crate) const LARGEST_PACKED_DATA: usize = FIXED_HEAP - FIXED_DATA - 2 * BUILT_IN;

    /// The sizes of the data, float, return and locals stacks, rounded up to whole pages.
    pub(super) fn stacks(self) -> [usize; 4] {
        let asked = [self.data_stack, self.float_stack, self.return_stack, self.locals_stack];
        let least = [STACK, STACK, STACK, LOCALS_STACK];
        std::array::from_fn(|stack| asked[stack].clamp(least[stack], LARGEST).next_multiple_of(PAGE))
    }
}

/// The addresses that compilers put into code.
#[derive(Clone, Debug)]
pub(crate) struct Addresses {
    pub(crate) code: Range<Cell>,
    pub(crate) slots: Range<Cell>,
    pub(crate) counters: Range<Cell>,
    /// Data space, with the shared variables.
    pub(crate) data: Range<Cell>,
    pub(crate) heap: Range<Cell>,
}

impl Addresses {
    /// The part of data space for the code fields of continuations, and of other parts of words that have no header.
    pub(crate) fn parts(&self) -> Range<Cell> {
        let start = self.first_task() + USER_BYTES + CELL;
        start..start + PARTS as Cell
    }

    #[inline]
    pub(crate) fn slot(&self, def: DefId) -> Cell {
        self.slots.start + Cell::from(def.0) * size_of::<super::Slot>() as Cell
    }
}

/// The least and the preferred memory sizes for a program that has used this much data space and heap.
pub(super) fn size_bounds(asked: MemorySizes, used_data: usize, used_heap: usize) -> [Sizes; 2] {
    let (data_bytes, [_, _, return_stack, _]) = (asked.data_space, asked.stacks());
    let data = (data_bytes + BUILT_IN).next_multiple_of(PAGE);
    let least_data = if data_bytes == DEFAULT_DATA_BYTES { data.min(used_data + LEAST_FREE) } else { data };
    [
        Sizes { machine_stack: 2 * RUST_MARGIN, data: least_data, heap: used_heap + LEAST_FREE },
        Sizes { machine_stack: FRAME_FACTOR * return_stack, data, heap: HEAP },
    ]
}

struct MemoryPlan {
    code: usize,
    slots: usize,
    counters: usize,
    gap: usize,
    input: usize,
    sizes: Sizes,
}

impl MemoryPlan {
    /// Fits everything under the process's limit on address space, if it has one.
    fn new(asked: MemorySizes) -> io::Result<MemoryPlan> {
        let room = runtime::address_room().unwrap_or(usize::MAX);
        let share = |part: usize, most: usize| (room / part).min(most).next_multiple_of(PAGE);
        let (code, slots, counters) = (share(32, CODE), share(64, SLOTS), share(64, COUNTERS));
        let (gap, input) = (share(256, GAP), share(32, INPUT));
        // Code is mapped twice.
        let fixed = 2 * code + slots + counters + gap + input + STACK + asked.stacks().iter().sum::<usize>();
        let [least, wanted] = size_bounds(asked, 0, 0);
        let sizes = runtime::fit(room.saturating_sub(fixed), least, wanted).ok_or_else(|| {
            io::Error::other(format!(
                "the limit on memory (`ulimit -v` or `-d`) leaves only {} MiB",
                room / MIB
            ))
        })?;
        Ok(MemoryPlan { code, slots, counters, gap, input, sizes })
    }

    fn data_offset(&self) -> usize {
        self.code + self.slots + self.counters + self.gap
    }
}

/// The memory that all tasks share.
pub(super) struct Layout {
    pub(super) asked: MemorySizes,
    plan: MemoryPlan,
    main: Region,
    heap: Region,
}

impl Layout {
    /// Maps a system's memory, and the stacks of its first task.
    pub(super) fn new(asked: MemorySizes) -> io::Result<(Layout, TaskStacks)> {
        if asked.data_space > LARGEST {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        let plan = MemoryPlan::new(asked)?;
        let data = plan.data_offset()..plan.data_offset() + plan.sizes.data;
        let main = Region::reserve(FIXED_DATA - data.start, data.end + PAGE)?;
        main.open(plan.code..data.start - plan.gap)?;
        main.open(data.clone())?;
        main.prefer_large_pages(data.start + 2 * MIB);
        let stacks = TaskStacks::first(FIXED_OTHERS, asked.stacks(), plan.sizes.machine_stack, plan.input)?;
        let heap = Region::up_to(FIXED_HEAP, plan.sizes.heap)?;
        heap.prefer_large_pages(2 * MIB);
        Ok((Layout { asked, main, heap, plan }, stacks))
    }

    pub(super) fn addresses(&self) -> Addresses {
        let Range { start, end } = self.main.range();
        let at = |offset: usize| start + offset as Cell;
        let MemoryPlan { code, slots, counters, .. } = self.plan;
        Addresses {
            code: at(0)..at(code),
            slots: at(code)..at(code + slots),
            counters: at(code + slots)..at(code + slots + counters),
            data: at(self.plan.data_offset())..end - PAGE as Cell,
            heap: self.heap.range(),
        }
    }

    pub(super) fn initial_values(&self) -> [(Var, Cell); 12] {
        let at = self.addresses();
        [
            (Var::Here, at.parts().end),
            (Var::DataStart, at.parts().end),
            // `pad` and `word` use the space above `here`.
            (Var::DataEnd, at.data.end - PAGE as Cell),
            (Var::UserEnd, Var::PER_TASK_BYTES),
            (Var::HeapStart, at.heap.start),
            (Var::HeapTop, at.heap.start),
            (Var::HeapEnd, at.heap.end),
            (Var::Base, 10),
            (Var::Seal, !at.first_task()),
            (Var::IsRunning, 1),
            (Var::Warnings, -1),
            (Var::ClosureEntry, super::arch::closure_entry as super::Entry as usize as Cell),
        ]
    }
}
