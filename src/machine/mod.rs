//! The machine that Forth code runs on: data space, stacks, executable memory, faults and THROW.

#[cfg_attr(portable, path = "portable.rs")]
mod arch;
mod arena;
mod call;
mod code_space;
mod cooperative;
mod cores;
mod data_space;
pub(crate) mod foreign;
mod fork;
mod hooks;
mod layout;
mod lock;
pub(crate) mod memory;
mod region;
mod sample;
pub(crate) mod sandbox;
mod signals;
mod slots;
mod stacks;
mod task;
mod trace;
mod variables;

pub(crate) use crate::runtime::take_interrupt;
pub(crate) use arch::entry_point;
pub(crate) use arena::Arena;
pub(crate) use call::{Caller, CodeField, Entry, Link, Slot, Stack, current, throw_entry};
pub(crate) use code_space::CodeSpace;
pub(crate) use cooperative::services as cooperative_services;
pub(crate) use cores::OtherCores;
pub(crate) use fork::around_fork;
pub(crate) use layout::{Addresses, MemorySizes};
use lock::Purpose;
pub(crate) use sample::{Sample, Sampler};
pub(crate) use signals::block_interrupts;
pub(crate) use slots::{Binding, Host};
pub(crate) use task::Task;
pub(crate) use trace::Activation;
pub(crate) use variables::{USER_BYTES, Var};

use crate::code::throw::{Outcome, Throw};
use crate::code::{CELL, Cell, RegClass};
use layout::Layout;
use stacks::TaskStacks;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::sync::{Arc, Mutex};

/// What the tasks of one system share.
struct Common {
    layout: Layout,
    lock: lock::SystemLock,
    /// The machine of the task that holds the lock.
    active: AtomicPtr<Machine>,
    /// Whether the text for standard output goes to `captured` instead.
    is_capturing: AtomicBool,
    captured: Mutex<Vec<u8>>,
    /// The samples of the threads that have ended, while the system is being profiled.
    samples: Mutex<Option<sample::Collected>>,
}

/// One task's stacks and registers, and its view of the system's memory. It runs on one thread.
pub(crate) struct Machine {
    pub(crate) at: Addresses,
    /// The address of the task's user area, which is also how a program names the task.
    pub(crate) user: Cell,
    stacks: TaskStacks,
    /// The top of the data stack while Rust code runs.
    sp: std::cell::Cell<Cell>,
    control: call::CallState,
    context: crate::runtime::Context,
    turns: cooperative::Turns,
    common: Arc<Common>,
}

/// A handle on the `Machine` of whichever task is running Rust code. It cannot be copied. The `Host` owns them all,
/// and running Forth code needs that host as `&mut`. So no slice from `Machine::bytes` outlives its use by one word.
pub(crate) struct MachineRef {
    first: std::rc::Rc<Machine>,
    common: Arc<Common>,
}

impl std::ops::Deref for MachineRef {
    type Target = Machine;

    #[inline]
    fn deref(&self) -> &Machine {
        // SAFETY: only the holder of the lock has the host, and it has made its own machine the active one.
        unsafe { &*self.common.active.load(Ordering::Relaxed) }
    }
}

impl MachineRef {
    /// The machine of the task that made the system.
    pub(crate) fn first(&self) -> &Machine {
        &self.first
    }
}

impl Machine {
    /// Makes a system's memory and its first task, and all the handles that it will ever have.
    #[allow(clippy::new_ret_no_self, reason = "a machine is reached only through handles")]
    pub(crate) fn new<const N: usize>(asked: MemorySizes) -> std::io::Result<[MachineRef; N]> {
        let (layout, stacks) = Layout::new(asked)?;
        signals::catch_faults();
        let (user, values) = (layout.addresses().first_task(), layout.initial_values());
        let (lock, active, is_capturing, captured, samples) = Default::default();
        let common = Arc::new(Common { layout, lock, active, is_capturing, captured, samples });
        let machine = std::rc::Rc::new(Machine::on(stacks, user, common));
        values.into_iter().for_each(|(var, value)| machine.set(var, value));
        machine.common.active.store(std::rc::Rc::as_ptr(&machine).cast_mut(), Ordering::Relaxed);
        machine.lead_thread();
        Ok(std::array::from_fn(|_| MachineRef { first: machine.clone(), common: machine.common.clone() }))
    }

    /// A machine with empty stacks, for the task whose user area is at `user`.
    fn on(stacks: TaskStacks, user: Cell, common: Arc<Common>) -> Machine {
        let (at, (sp, control, turns)) = (common.layout.addresses(), Default::default());
        let machine = Machine {
            context: hooks::context(&at, user, &stacks),
            at,
            user,
            stacks,
            sp,
            control,
            turns,
            common,
        };
        machine.clear_stacks();
        let bottoms = machine.stack_areas().map(|stack| stack.bottom);
        [Var::Sp0, Var::Fp0, Var::Rp0, Var::Lp0]
            .into_iter()
            .zip(bottoms)
            .for_each(|(var, at)| machine.set(var, at));
        machine
    }

    /// The address of a variable, as this task sees it.
    #[inline]
    pub(crate) fn address_of(&self, var: Var) -> Cell {
        var.offset() + if var.is_per_task() { self.user } else { self.at.data.start }
    }

    #[inline]
    pub(crate) fn get(&self, var: Var) -> Cell {
        // SAFETY: data space and the heap, where the variables are, are mapped for as long as the machine lives.
        unsafe { memory::read(self.address_of(var)) }
    }

    #[inline]
    pub(crate) fn set(&self, var: Var, value: Cell) {
        // SAFETY: data space and the heap, where the variables are, are mapped for as long as the machine lives.
        unsafe { memory::write(self.address_of(var), value) }
    }

    pub(crate) fn set_capturing(&self, captures: bool) {
        self.common.is_capturing.store(captures, Ordering::Relaxed);
    }

    /// The text that has been captured from standard output.
    pub(crate) fn captured(&self) -> std::sync::MutexGuard<'_, Vec<u8>> {
        lock::unpoisoned(&self.common.captured)
    }

    /// The sizes of the first task's data, float, return and locals stacks.
    pub(crate) fn stack_sizes(&self) -> [usize; 4] {
        self.common.layout.asked.stacks()
    }

    pub(crate) fn replace(&self, var: Var, value: Cell) -> Cell {
        let old = self.get(var);
        self.set(var, value);
        old
    }

    pub(crate) fn clear_stacks(&self) {
        self.sp.set(self.stacks.data.bottom());
        self.set(Var::Fp, self.stacks.float.bottom());
        self.set(Var::Rp, self.stacks.returns.bottom());
        self.set(Var::Lp, self.stacks.locals.bottom());
    }

    /// The least and the preferred memory sizes for running the loaded program as an executable.
    pub(crate) fn size_bounds(&self) -> [crate::runtime::Sizes; 2] {
        let used = |var: Var, area: &std::ops::Range<Cell>| {
            (self.get(var).clamp(area.start, area.end) - area.start) as usize
        };
        layout::size_bounds(
            self.common.layout.asked,
            used(Var::Here, &self.at.data),
            used(Var::HeapTop, &self.at.heap),
        )
    }

    /// Whether Forth code is running as a callback from C, and so on stacks of its own.
    pub(crate) fn is_in_callback(&self) -> bool {
        self.context.callback_depth.get() > 0
    }

    /// The data, float, return and locals stacks.
    pub(crate) fn stack_areas(&self) -> [stacks::StackArea; 4] {
        let TaskStacks { data, float, returns, locals, .. } = &self.stacks;
        let [fp, rp, lp] = [Var::Fp, Var::Rp, Var::Lp].map(|var| self.get(var));
        [data.area(self.sp.get()), float.area(fp), returns.area(rp), locals.area(lp)]
    }

    #[inline]
    pub(crate) fn pointer(&self, class: RegClass) -> Cell {
        match class {
            RegClass::Int => self.sp.get(),
            RegClass::Float => self.get(Var::Fp),
        }
    }

    #[inline]
    fn set_pointer(&self, class: RegClass, pointer: Cell) {
        match class {
            RegClass::Int => self.sp.set(pointer),
            RegClass::Float => self.set(Var::Fp, pointer),
        }
    }

    /// The number of items on a stack. Fails with an underflow or overflow if its pointer is out of range.
    #[inline]
    pub(crate) fn depth(&self, class: RegClass) -> Outcome<usize> {
        let stack = self.stacks.of(class);
        match self.pointer(class) {
            pointer if pointer > stack.bottom() => Err(stack.underflow),
            pointer if pointer < stack.limit() => Err(stack.overflow),
            pointer => Ok(((stack.bottom() - pointer) / CELL) as usize),
        }
    }

    #[inline]
    pub(crate) fn require(&self, class: RegClass, items: Cell) -> Outcome {
        if self.depth(class)? as Cell >= items { Ok(()) } else { Err(self.stacks.of(class).underflow) }
    }

    /// Fails if the data, float or return stack has underflowed, or either of the first two has overflowed.
    #[inline]
    pub(crate) fn check_stacks(&self) -> Outcome {
        self.depth(RegClass::Int).and(self.depth(RegClass::Float))?;
        if self.get(Var::Rp) > self.stacks.returns.bottom() { Err(Throw::RETURN_UNDERFLOW) } else { Ok(()) }
    }

    /// Checks that a stack has `popped` items and room for `pushed` more, and gives its pointer.
    #[inline(always)]
    fn checked_pointer(&self, class: RegClass, popped: usize, pushed: usize) -> Outcome<Cell> {
        let (stack, pointer) = (self.stacks.of(class), self.pointer(class));
        if pointer > stack.bottom() - popped as Cell * CELL {
            return Err(stack.underflow);
        }
        if pointer < stack.limit() + pushed as Cell * CELL { Err(stack.overflow) } else { Ok(pointer) }
    }

    #[inline]
    pub(crate) fn push_to(&self, class: RegClass, value: Cell) -> Outcome {
        let pointer = self.checked_pointer(class, 0, 1)? - CELL;
        self.set_pointer(class, pointer);
        // SAFETY: the pointer is within its stack.
        unsafe { memory::write(pointer, value) };
        Ok(())
    }

    #[inline]
    pub(crate) fn pop_from(&self, class: RegClass) -> Outcome<Cell> {
        let pointer = self.checked_pointer(class, 1, 0)?;
        self.set_pointer(class, pointer + CELL);
        // SAFETY: the pointer is within its stack.
        Ok(unsafe { memory::read(pointer) })
    }

    #[inline]
    pub(crate) fn push_all(&self, values: &[Cell]) -> Outcome {
        let mut pointer = self.checked_pointer(RegClass::Int, 0, values.len())?;
        for value in values {
            pointer -= CELL;
            // SAFETY: the stack has room for all the values.
            unsafe { memory::write(pointer, *value) };
        }
        self.sp.set(pointer);
        Ok(())
    }

    /// Pops `N` items of the data stack, and gives them deepest first.
    #[inline]
    pub(crate) fn pop_all<const N: usize>(&self) -> Outcome<[Cell; N]> {
        let end = self.checked_pointer(RegClass::Int, N, 0)? + N as Cell * CELL;
        self.sp.set(end);
        // SAFETY: the stack has this many items.
        Ok(std::array::from_fn(|index| unsafe { memory::read(end - (index as Cell + 1) * CELL) }))
    }

    /// The items of a stack, deepest first.
    pub(crate) fn items(&self, class: RegClass) -> Vec<Cell> {
        let depth = self.depth(class).unwrap_or(0) as Cell;
        // SAFETY: `depth` has checked that these cells are within the stack.
        (0..depth).rev().map(|n| unsafe { memory::read(self.pointer(class) + n * CELL) }).collect()
    }

    /// Memory that holds the text of the input sources that are open.
    pub(crate) fn input_area(&self) -> std::ops::Range<Cell> {
        self.stacks.input.clone()
    }
}
