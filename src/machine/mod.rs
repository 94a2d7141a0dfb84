//! The machine that Forth code runs on: data space, stacks, executable memory, faults and THROW.

#[cfg_attr(portable, path = "portable.rs")]
mod arch;
mod arena;
mod call;
mod code_space;
mod cores;
mod fork;
mod hooks;
mod layout;
pub(crate) mod memory;
mod region;
mod sample;
mod signals;
mod slots;
mod trace;

pub(crate) use crate::runtime::take_interrupt;
pub(crate) use arch::entry_point;
pub(crate) use arena::Arena;
pub(crate) use call::{Caller, CodeField, Entry, Link, Slot, Stack, current, throw_entry};
pub(crate) use code_space::CodeSpace;
pub(crate) use cores::OtherCores;
pub(crate) use fork::around_fork;
pub(crate) use layout::{Addresses, DEFAULT_DATA_BYTES, Var};
pub(crate) use sample::{Sample, Sampler};
pub(crate) use signals::block_interrupts;
pub(crate) use slots::{Binding, Host};
pub(crate) use trace::Activation;

use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, CELL, Cell};
use layout::Layout;

/// One system's memory and registers. It stays on the thread that made it.
pub(crate) struct Machine {
    pub(crate) at: Addresses,
    layout: Layout,
    /// The top of the data stack while Rust code runs.
    sp: std::cell::Cell<Cell>,
    control: call::Control,
    context: crate::runtime::Context,
    /// What has been written to standard output, if it is kept rather than written.
    pub(crate) captured: std::cell::RefCell<Option<Vec<u8>>>,
}

impl Machine {
    pub(crate) fn new(data_bytes: usize) -> std::io::Result<Machine> {
        let layout = Layout::new(data_bytes)?;
        signals::catch_faults();
        let machine = Machine {
            at: layout.addresses(),
            context: hooks::context(&layout),
            layout,
            sp: 0.into(),
            control: Default::default(),
            captured: None.into(),
        };
        for (var, value) in machine.layout.initial_values() {
            machine.set(var, value);
        }
        machine.clear_stacks();
        Ok(machine)
    }

    #[inline]
    pub(crate) fn get(&self, var: Var) -> Cell {
        // SAFETY: the variables' page is mapped for as long as the machine lives.
        unsafe { memory::read(self.at.var(var)) }
    }

    #[inline]
    pub(crate) fn set(&self, var: Var, value: Cell) {
        // SAFETY: as for `get`.
        unsafe { memory::write(self.at.var(var), value) }
    }

    pub(crate) fn clear_stacks(&self) {
        self.sp.set(self.layout.data.bottom());
        self.set(Var::Fp, self.layout.float.bottom());
        self.set(Var::Rp, self.layout.returns.bottom());
        self.set(Var::Lp, self.layout.locals.bottom());
    }

    /// The sizes that the program needs at least, and those that it would like, wherever it runs.
    pub(crate) fn size_bounds(&self) -> [crate::runtime::Sizes; 2] {
        let used = |var: Var, area: &std::ops::Range<Cell>| {
            (self.get(var).clamp(area.start, area.end) - area.start) as usize
        };
        layout::size_bounds(
            self.layout.data_bytes,
            used(Var::Here, &self.at.data),
            used(Var::HeapTop, &self.at.heap),
        )
    }

    /// Whether Forth code is running for a C function, and so on stacks of its own.
    pub(crate) fn is_in_callback(&self) -> bool {
        self.context.callback_depth.get() > 0
    }

    /// The data, float, return and locals stacks.
    pub(crate) fn stack_areas(&self) -> [layout::StackArea; 4] {
        let Layout { data, float, returns, locals, .. } = &self.layout;
        let [fp, rp, lp] = [Var::Fp, Var::Rp, Var::Lp].map(|var| self.get(var));
        [data.area(self.sp.get()), float.area(fp), returns.area(rp), locals.area(lp)]
    }

    pub(crate) fn pointer(&self, bank: Bank) -> Cell {
        match bank {
            Bank::Int => self.sp.get(),
            Bank::Float => self.get(Var::Fp),
        }
    }

    fn set_pointer(&self, bank: Bank, pointer: Cell) {
        match bank {
            Bank::Int => self.sp.set(pointer),
            Bank::Float => self.set(Var::Fp, pointer),
        }
    }

    /// The number of items, or the error if the pointer has left its stack.
    #[inline]
    pub(crate) fn depth(&self, bank: Bank) -> Outcome<usize> {
        let stack = self.layout.stack(bank);
        match self.pointer(bank) {
            pointer if pointer > stack.bottom() => Err(stack.underflow),
            pointer if pointer < stack.limit() => Err(stack.overflow),
            pointer => Ok(((stack.bottom() - pointer) / CELL) as usize),
        }
    }

    /// Fails unless the stack has this many items.
    #[inline]
    pub(crate) fn require(&self, bank: Bank, items: Cell) -> Outcome {
        if self.depth(bank)? as Cell >= items { Ok(()) } else { Err(self.layout.stack(bank).underflow) }
    }

    /// Notices a stack that has been popped too far.
    #[inline]
    pub(crate) fn check_stacks(&self) -> Outcome {
        self.depth(Bank::Int).and(self.depth(Bank::Float))?;
        if self.get(Var::Rp) > self.layout.returns.bottom() { Err(Throw::RETURN_UNDERFLOW) } else { Ok(()) }
    }

    pub(crate) fn push_to(&self, bank: Bank, value: Cell) -> Outcome {
        self.depth(bank)?;
        let pointer = self.pointer(bank) - CELL;
        if pointer < self.layout.stack(bank).limit() {
            return Err(self.layout.stack(bank).overflow);
        }
        self.set_pointer(bank, pointer);
        // SAFETY: the pointer is within its stack.
        unsafe { memory::write(pointer, value) };
        Ok(())
    }

    pub(crate) fn pop_from(&self, bank: Bank) -> Outcome<Cell> {
        if self.depth(bank)? == 0 {
            return Err(self.layout.stack(bank).underflow);
        }
        let pointer = self.pointer(bank);
        self.set_pointer(bank, pointer + CELL);
        // SAFETY: the pointer is within its stack.
        Ok(unsafe { memory::read(pointer) })
    }

    /// The items of a stack, deepest first.
    pub(crate) fn items(&self, bank: Bank) -> Vec<Cell> {
        let depth = self.depth(bank).unwrap_or(0) as Cell;
        // SAFETY: `depth` has checked that these cells are within the stack.
        (0..depth).rev().map(|n| unsafe { memory::read(self.pointer(bank) + n * CELL) }).collect()
    }

    /// Memory that holds the text of the input sources that are open.
    pub(crate) fn input_area(&self) -> std::ops::Range<Cell> {
        self.layout.input.range()
    }
}
