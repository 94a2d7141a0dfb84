//! The machine that Forth code runs on: data space, stacks, executable memory, faults and THROW.

#[cfg_attr(portable, path = "portable.rs")]
mod arch;
mod arena;
mod call;
mod code_space;
mod cores;
mod data_space;
pub(crate) mod foreign;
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
pub(crate) use layout::{Addresses, MemorySizes, Var};
pub(crate) use sample::{Sample, Sampler};
pub(crate) use signals::block_interrupts;
pub(crate) use slots::{Binding, Host};
pub(crate) use trace::Activation;

use crate::code::throw::{Outcome, Throw};
use crate::code::{CELL, Cell, RegClass};
use layout::Layout;

/// One system's memory and registers. It stays on the thread that made it.
pub(crate) struct Machine {
    pub(crate) at: Addresses,
    layout: Layout,
    /// The top of the data stack while Rust code runs.
    sp: std::cell::Cell<Cell>,
    control: call::CallState,
    context: crate::runtime::Context,
    /// The text written to standard output, if output is being captured.
    pub(crate) captured: std::cell::RefCell<Option<Vec<u8>>>,
}

/// A handle on a `Machine` that cannot be copied. The `Host` owns them all, and running Forth code needs
/// that host as `&mut`. So no slice from `Machine::bytes` can be alive while Forth code changes memory.
pub(crate) struct MachineRef(std::rc::Rc<Machine>);

impl std::ops::Deref for MachineRef {
    type Target = Machine;

    fn deref(&self) -> &Machine {
        &self.0
    }
}

impl Machine {
    /// Makes a machine, and all the handles that it will ever have.
    #[allow(clippy::new_ret_no_self, reason = "a machine is reached only through handles")]
    pub(crate) fn new<const N: usize>(asked: MemorySizes) -> std::io::Result<[MachineRef; N]> {
        let layout = Layout::new(asked)?;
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
        let machine = std::rc::Rc::new(machine);
        Ok(std::array::from_fn(|_| MachineRef(machine.clone())))
    }

    #[inline]
    pub(crate) fn get(&self, var: Var) -> Cell {
        // SAFETY: the variables' page is mapped for as long as the machine lives.
        unsafe { memory::read(self.at.var(var)) }
    }

    #[inline]
    pub(crate) fn set(&self, var: Var, value: Cell) {
        // SAFETY: the variables' page is mapped for as long as the machine lives.
        unsafe { memory::write(self.at.var(var), value) }
    }

    pub(crate) fn replace(&self, var: Var, value: Cell) -> Cell {
        let old = self.get(var);
        self.set(var, value);
        old
    }

    pub(crate) fn clear_stacks(&self) {
        self.sp.set(self.layout.data.bottom());
        self.set(Var::Fp, self.layout.float.bottom());
        self.set(Var::Rp, self.layout.returns.bottom());
        self.set(Var::Lp, self.layout.locals.bottom());
    }

    /// The least and the preferred memory sizes for running the loaded program as an executable.
    pub(crate) fn size_bounds(&self) -> [crate::runtime::Sizes; 2] {
        let used = |var: Var, area: &std::ops::Range<Cell>| {
            (self.get(var).clamp(area.start, area.end) - area.start) as usize
        };
        layout::size_bounds(
            self.layout.asked,
            used(Var::Here, &self.at.data),
            used(Var::HeapTop, &self.at.heap),
        )
    }

    /// Whether Forth code is running as a callback from C, and so on stacks of its own.
    pub(crate) fn is_in_callback(&self) -> bool {
        self.context.callback_depth.get() > 0
    }

    /// The data, float, return and locals stacks.
    pub(crate) fn stack_areas(&self) -> [layout::StackArea; 4] {
        let Layout { data, float, returns, locals, .. } = &self.layout;
        let [fp, rp, lp] = [Var::Fp, Var::Rp, Var::Lp].map(|var| self.get(var));
        [data.area(self.sp.get()), float.area(fp), returns.area(rp), locals.area(lp)]
    }

    pub(crate) fn pointer(&self, class: RegClass) -> Cell {
        match class {
            RegClass::Int => self.sp.get(),
            RegClass::Float => self.get(Var::Fp),
        }
    }

    fn set_pointer(&self, class: RegClass, pointer: Cell) {
        match class {
            RegClass::Int => self.sp.set(pointer),
            RegClass::Float => self.set(Var::Fp, pointer),
        }
    }

    /// The number of items on a stack. Fails with an underflow or overflow if its pointer is out of range.
    #[inline]
    pub(crate) fn depth(&self, class: RegClass) -> Outcome<usize> {
        let stack = self.layout.stack(class);
        match self.pointer(class) {
            pointer if pointer > stack.bottom() => Err(stack.underflow),
            pointer if pointer < stack.limit() => Err(stack.overflow),
            pointer => Ok(((stack.bottom() - pointer) / CELL) as usize),
        }
    }

    #[inline]
    pub(crate) fn require(&self, class: RegClass, items: Cell) -> Outcome {
        if self.depth(class)? as Cell >= items { Ok(()) } else { Err(self.layout.stack(class).underflow) }
    }

    /// Fails if the data, float or return stack has underflowed, or either of the first two has overflowed.
    #[inline]
    pub(crate) fn check_stacks(&self) -> Outcome {
        self.depth(RegClass::Int).and(self.depth(RegClass::Float))?;
        if self.get(Var::Rp) > self.layout.returns.bottom() { Err(Throw::RETURN_UNDERFLOW) } else { Ok(()) }
    }

    pub(crate) fn push_to(&self, class: RegClass, value: Cell) -> Outcome {
        self.depth(class)?;
        let pointer = self.pointer(class) - CELL;
        if pointer < self.layout.stack(class).limit() {
            return Err(self.layout.stack(class).overflow);
        }
        self.set_pointer(class, pointer);
        // SAFETY: the pointer is within its stack.
        unsafe { memory::write(pointer, value) };
        Ok(())
    }

    pub(crate) fn pop_from(&self, class: RegClass) -> Outcome<Cell> {
        if self.depth(class)? == 0 {
            return Err(self.layout.stack(class).underflow);
        }
        let pointer = self.pointer(class);
        self.set_pointer(class, pointer + CELL);
        // SAFETY: the pointer is within its stack.
        Ok(unsafe { memory::read(pointer) })
    }

    pub(crate) fn push_all(&self, values: &[Cell]) -> Outcome {
        values.iter().try_for_each(|value| self.push_to(RegClass::Int, *value))
    }

    /// Pops `N` items of the data stack, and gives them deepest first.
    pub(crate) fn pop_all<const N: usize>(&self) -> Outcome<[Cell; N]> {
        let mut values = [0; N];
        for value in values.iter_mut().rev() {
            *value = self.pop_from(RegClass::Int)?;
        }
        Ok(values)
    }

    /// The items of a stack, deepest first.
    pub(crate) fn items(&self, class: RegClass) -> Vec<Cell> {
        let depth = self.depth(class).unwrap_or(0) as Cell;
        // SAFETY: `depth` has checked that these cells are within the stack.
        (0..depth).rev().map(|n| unsafe { memory::read(self.pointer(class) + n * CELL) }).collect()
    }

    /// Memory that holds the text of the input sources that are open.
    pub(crate) fn input_area(&self) -> std::ops::Range<Cell> {
        self.layout.input.range()
    }
}
