//! Binds definitions and execution tokens to the code that runs them.

use super::call::catch_entry;
use super::{Caller, CodeField, Entry, Machine, Purpose, Slot, Stack, current, entry_point};
use crate::code::throw::{Outcome, Throw};
use crate::code::{CELL, Cell, DefId};
use std::ptr;
use std::sync::atomic::{Ordering, fence};

/// The services that running Forth code needs from the system: Rust words, compilation and tiering.
pub(crate) trait Host {
    fn machine(&self) -> &super::MachineRef;
    /// Runs the word written in Rust that has index `row` in the host's table.
    fn run_action(&mut self, def: DefId, row: u32) -> Outcome;
    /// Binds `def`, which has just been called for the first time, to code.
    fn prepare(&mut self, def: DefId) -> Outcome;
    /// Reports that a profile counter has reached a threshold. `trigger` is the address of its record.
    fn hot(&mut self, trigger: Cell);
    /// Is told that a task has taken the lock, and that `machine` now stands for it.
    fn activate_task(&mut self);
    /// Executes `xt`, unless it is 0, as all that the active task does, and tidies up after it.
    fn run_task(&mut self, xt: Cell);
}

/// The entry function and its data, which a definition's `Slot` holds.
#[derive(Clone, Copy)]
pub(crate) struct Binding {
    entry: Entry,
    payload: *const (),
}

impl Binding {
    /// The binding of a word that has no code yet. Its first call runs `Host::prepare`.
    pub(crate) const LAZY: Binding = Binding { entry: lazy_entry, payload: ptr::null() };
    /// The binding through which stencil code calls `Host::hot`. The trigger's record starts like a code field.
    pub(crate) const HOT: Binding = Binding { entry: hot_entry, payload: ptr::null() };
    pub(crate) const CATCH: Binding = Binding { entry: catch_entry, payload: ptr::null() };

    pub(crate) fn host(row: u32) -> Binding {
        Binding { entry: host_entry, payload: row as usize as *const () }
    }

    /// # Safety
    /// `entry` must be in the memory convention, and `payload` must be what it expects while it is bound.
    pub(crate) unsafe fn new(entry: Cell, payload: *const ()) -> Binding {
        // SAFETY: the caller vouches that this is the address of such a function.
        Binding { entry: unsafe { std::mem::transmute::<Cell, Entry>(entry) }, payload }
    }

    pub(crate) fn entry(self) -> Cell {
        self.entry as usize as Cell
    }
}

/// Writes a code field that other threads may be calling through. The entry comes last, as they read it first.
///
/// # Safety
/// `place` must be aligned and writable.
unsafe fn publish(place: *mut CodeField, field: CodeField) {
    // SAFETY: the caller vouches for the place.
    unsafe {
        (&raw mut (*place).slot).write_volatile(field.slot);
        fence(Ordering::Release);
        (&raw mut (*place).entry).write_volatile(field.entry);
    }
}

impl Machine {
    pub(crate) fn has_slot(&self, def: DefId) -> bool {
        self.at.slots.contains(&self.at.slot(def))
    }

    pub(crate) fn bind(&self, def: DefId, binding: Binding) {
        assert!(self.has_slot(def));
        let slot = self.at.slot(def) as *mut Slot;
        // SAFETY: the slot is within its mapping.
        unsafe {
            // Another thread may be on its way into the old entry, which still needs its payload.
            if !binding.payload.is_null() || binding.entry() == Binding::host(0).entry() {
                (*slot).payload = binding.payload;
            }
            (*slot).def = def;
            publish(slot.cast(), CodeField { entry: binding.entry, slot });
        }
    }

    /// Whether `def` is bound to code, rather than waiting for its first call.
    pub(crate) fn is_prepared(&self, def: DefId) -> bool {
        self.fetch(self.at.slot(def)) != Ok(Binding::LAZY.entry())
    }

    /// Notes in the slot of `def` the continuation that begins it, or that there is none.
    pub(crate) fn set_start(&self, def: DefId, continuation: Option<Cell>) {
        assert!(self.has_slot(def));
        let start = continuation.map_or(0, |xt| (xt - self.at.data.start) as u32);
        // SAFETY: the slot is within its mapping.
        unsafe { (*(self.at.slot(def) as *mut Slot)).start = start };
    }

    /// Makes `xt` run what `def` is bound to.
    pub(crate) fn link(&self, xt: Cell, def: DefId) {
        assert!(self.has_slot(def) && self.at.data.contains(&xt) && xt % CELL == 0);
        // SAFETY: the code field is in data space and the slot in the slot area, as just asserted.
        unsafe { publish(xt as *mut CodeField, *(self.at.slot(def) as *const CodeField)) };
    }

    /// Whether the code field at `xt` is still that of `def`. A program may have used the space for data.
    pub(crate) fn is_linked(&self, xt: Cell, def: DefId) -> bool {
        self.at.data.contains(&xt) && self.fetch(xt + CELL) == Ok(self.at.slot(def))
    }

    /// The slot that a code field points at. Throws if a program has overwritten that pointer.
    ///
    /// # Safety
    /// A throw must be able to unwind the caller.
    #[inline]
    pub(crate) unsafe fn slot_of<'a>(&self, field: *const CodeField, caller: Caller) -> &'a Slot {
        // SAFETY: a fault may unwind the caller, and the slot is checked to be one before it is used.
        unsafe {
            // This pairs with the fence in `publish`.
            fence(Ordering::Acquire);
            let slot = field.read_unaligned().slot;
            if !(self.at.slots.contains(&(slot as Cell)) && (slot as usize).is_multiple_of(size_of::<Slot>()))
            {
                self.throw(Throw::BAD_ADDRESS, caller);
            }
            &*slot
        }
    }
}

entry_point!(lazy_entry => lazy);

unsafe extern "C" fn lazy(sp: Cell, tos: Cell, field: *const CodeField, fp: Cell, pc: Cell) -> Stack {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        let (machine, caller) = (current(), Caller { fp, pc });
        let def = machine.slot_of(field, caller).def;
        machine.with_system(caller, Purpose::Engine, |host| host.prepare(def));
        let field = machine.at.slot(def) as *const CodeField;
        machine.linked(caller, None, |_| ((*field).entry)(sp, tos, field))
    }
}

entry_point!(host_entry => host);

unsafe extern "C" fn host(sp: Cell, tos: Cell, field: *const CodeField, fp: Cell, pc: Cell) -> Stack {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        let (machine, caller) = (current(), Caller { fp, pc });
        let Slot { def, payload, .. } = *machine.slot_of(field, caller);
        machine.host_word(Stack { sp, tos }, caller, |host| host.run_action(def, payload as usize as u32))
    }
}

entry_point!(hot_entry => hot);

unsafe extern "C" fn hot(sp: Cell, tos: Cell, record: *const CodeField, fp: Cell, pc: Cell) -> Stack {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        current().with_system(Caller { fp, pc }, Purpose::Engine, |host| {
            host.hot(record as Cell);
            Ok(())
        });
    }
    Stack { sp, tos }
}
