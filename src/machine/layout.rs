//! Where everything lies in memory.
//!
//! Code, slots, counters and data space form one reservation, so that code reaches them all with
//! 32-bit offsets. The first system in a process gets fixed addresses below 2 GiB, which also fit
//! in an instruction.

use super::region::{PAGE, Region};
use crate::code::throw::Throw;
use crate::code::{CELL, Cell, DefId, RegClass};
use crate::runtime::{self, Sizes};
use std::io;
use std::ops::Range;

const MIB: usize = 1 << 20;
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
const BUILT_IN: usize = MIB;
const HEAP: usize = 64 << 30;
const STACK: usize = 8 * MIB;
const LOCALS_STACK: usize = 4 * STACK;
/// The machine stack is this many times the return stack, as a frame takes more room than a return address.
const FRAME_FACTOR: usize = 12;
/// The stacks and the input area start at multiples of this.
const SPACING: usize = 256 * MIB;
/// The largest size, in bytes, that data space or a stack may have.
const LARGEST: usize = 1 << 46;
/// Machine stack that is kept for Rust code, which cannot be unwound when it overflows.
const RUST_MARGIN: usize = 8 * MIB;
/// Compiled code may load, or store back, this far under the bottom of a stack.
const SLACK: usize = 2048;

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
    /// The sizes of the data, float, return and locals stacks, rounded up to whole pages.
    fn stacks(self) -> [usize; 4] {
        let asked = [self.data_stack, self.float_stack, self.return_stack, self.locals_stack];
        let least = [STACK, STACK, STACK, LOCALS_STACK];
        std::array::from_fn(|stack| asked[stack].clamp(least[stack], LARGEST).next_multiple_of(PAGE))
    }
}

macro_rules! variables {
    ($($(#[$doc:meta])* $var:ident $name:literal,)*) => {
        /// The cells at the start of data space, which Rust and Forth share.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Var { $($(#[$doc])* $var),* }

        impl Var {
            /// Every variable, with the name by which `forth/` reaches it after a `%`.
            pub(crate) const ALL: &[(Var, &str)] = &[$((Var::$var, $name)),*];
        }
    };
}

variables! {
    /// The top of the float stack in memory.
    Fp "fp",
    /// The top of the return stack, which only words that use it irregularly need.
    Rp "rp",
    /// The frame of a word whose locals are in memory.
    Lp "lp",
    Sp0 "sp0",
    Fp0 "fp0",
    Rp0 "rp0",
    Here "dp",
    DataStart "data-start",
    DataEnd "data-end",
    HeapStart "heap-start",
    /// The end of the part of the heap that has been handed out.
    HeapTop "heap-top",
    HeapEnd "heap-end",
    State "state",
    Base "base",
    ToIn ">in",
    SourceLength "source",
    SourceAddress "source-address",
    Block "blk",
    Warnings "warnings",
    DecimalPlaces "dpl",
    /// The length of the text that describes the next error of code `DetailCode`, such as that of `abort"`.
    DetailLength "detail",
    DetailAddress "detail-address",
    DetailCode "detail-code",
    /// The word that callbacks from C run.
    Callback "callback",
    /// The THROW code, from a callback or Ctrl-C, that waits until the running C function returns.
    Pending "pending",
    /// The address of `closure_entry`, which the first cell of every closure holds.
    ClosureEntry "closure-entry",
    /// Whether the program has been told that this is not Gforth.
    AskedForGforth "asked-for-gforth",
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
    #[inline]
    pub(crate) fn var(&self, var: Var) -> Cell {
        self.data.start + var as Cell * CELL
    }

    #[inline]
    pub(crate) fn slot(&self, def: DefId) -> Cell {
        self.slots.start + Cell::from(def.0) * size_of::<super::Slot>() as Cell
    }
}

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
    region: Region,
    pub(super) overflow: Throw,
    pub(super) underflow: Throw,
}

impl GuardedStack {
    const GUARD: usize = 16 * PAGE;

    fn new(wanted: usize, bytes: usize, overflow: Throw, underflow: Throw) -> io::Result<GuardedStack> {
        let region = Region::reserve(wanted, bytes + PAGE + 2 * Self::GUARD)?;
        region.open(Self::GUARD..Self::GUARD + bytes + PAGE)?;
        Ok(GuardedStack { region, overflow, underflow })
    }

    /// The value of the stack pointer when the stack is empty.
    #[inline]
    pub(super) fn bottom(&self) -> Cell {
        self.region.range().end - (Self::GUARD + SLACK) as Cell
    }

    #[inline]
    pub(super) fn limit(&self) -> Cell {
        self.region.range().start + Self::GUARD as Cell
    }

    pub(super) fn area(&self, top: Cell) -> StackArea {
        let (range, bottom) = (self.limit()..self.bottom() + SLACK as Cell, self.bottom());
        StackArea { range, bottom, top, overflow: self.overflow, underflow: self.underflow }
    }

    pub(super) fn holds(&self, address: Cell) -> bool {
        (self.limit()..=self.bottom()).contains(&address)
    }

    fn fault_at(&self, address: Cell) -> Option<Throw> {
        let which = if address < self.bottom() { self.overflow } else { self.underflow };
        self.region.range().contains(&address).then_some(which)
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

pub(super) struct Layout {
    pub(super) asked: MemorySizes,
    plan: MemoryPlan,
    main: Region,
    heap: Region,
    pub(super) input: Region,
    pub(super) data: GuardedStack,
    pub(super) float: GuardedStack,
    pub(super) returns: GuardedStack,
    pub(super) locals: GuardedStack,
    pub(super) machine: GuardedStack,
}

impl Layout {
    pub(super) fn new(asked: MemorySizes) -> io::Result<Layout> {
        if asked.data_space > LARGEST {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        let plan = MemoryPlan::new(asked)?;
        let data = plan.data_offset()..plan.data_offset() + plan.sizes.data;
        let main = Region::reserve(FIXED_DATA - data.start, data.end + PAGE)?;
        main.open(plan.code..data.start - plan.gap)?;
        main.open(data.clone())?;
        main.prefer_large_pages(data.start + 2 * MIB);
        let stacks @ [data_stack, float_stack, return_stack, locals_stack] = asked.stacks();
        let room = |bytes: &usize| (bytes + STACK).next_multiple_of(SPACING);
        let place =
            |number: usize| FIXED_OTHERS + SPACING + stacks[..number - 1].iter().map(room).sum::<usize>();
        let returns =
            |wanted, bytes| GuardedStack::new(wanted, bytes, Throw::RETURN_OVERFLOW, Throw::RETURN_UNDERFLOW);
        let layout = Layout {
            asked,
            main,
            data: GuardedStack::new(place(1), data_stack, Throw::STACK_OVERFLOW, Throw::STACK_UNDERFLOW)?,
            float: GuardedStack::new(place(2), float_stack, Throw::FLOAT_OVERFLOW, Throw::FLOAT_UNDERFLOW)?,
            returns: returns(place(3), return_stack)?,
            locals: returns(place(4), locals_stack)?,
            machine: returns(0, plan.sizes.machine_stack)?,
            input: Region::up_to(place(5), plan.input)?,
            heap: Region::up_to(FIXED_HEAP, plan.sizes.heap)?,
            plan,
        };
        layout.heap.prefer_large_pages(2 * MIB);
        Ok(layout)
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
        let Addresses { data, heap, .. } = self.addresses();
        [
            (Var::Sp0, self.data.bottom()),
            (Var::Fp0, self.float.bottom()),
            (Var::Rp0, self.returns.bottom()),
            (Var::Here, data.start + 32 * CELL),
            (Var::DataStart, data.start + 32 * CELL),
            // `pad` and `word` use the space above `here`.
            (Var::DataEnd, data.end - PAGE as Cell),
            (Var::HeapStart, heap.start),
            (Var::HeapTop, heap.start),
            (Var::HeapEnd, heap.end),
            (Var::Base, 10),
            (Var::Warnings, -1),
            (Var::ClosureEntry, super::arch::closure_entry as super::Entry as usize as Cell),
        ]
    }

    #[inline]
    pub(super) fn stack(&self, class: RegClass) -> &GuardedStack {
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
