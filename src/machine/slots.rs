//! Binds definitions and execution tokens to the code that runs them.

use super::call::catch_entry;
use super::{Caller, CodeField, Entry, Machine, Slot, Stack, current, entry_point};
use crate::code::throw::{Outcome, Throw};
use crate::code::{Cell, DefId};
use std::ptr;

/// The services that running Forth code needs from the system: Rust words, compilation and tiering.
pub(crate) trait Host {
    fn machine(&self) -> &super::MachineRef;
    /// Runs the word written in Rust that has index `row` in the host's table.
    fn run_action(&mut self, def: DefId, row: u32) -> Outcome;
    /// Binds `def`, which has just been called for the first time, to code.
    fn prepare(&mut self, def: DefId) -> Outcome;
    /// Reports that a profile counter has reached a threshold. `trigger` is the address of its record.
    fn hot(&mut self, trigger: Cell);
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

impl Machine {
    pub(crate) fn has_slot(&self, def: DefId) -> bool {
        self.at.slots.contains(&self.at.slot(def))
    }

    pub(crate) fn bind(&self, def: DefId, binding: Binding) {
        assert!(self.has_slot(def));
        let slot = self.at.slot(def) as *mut Slot;
        let field = CodeField { entry: binding.entry, slot };
        // SAFETY: the slot is within its mapping.
        unsafe { slot.write(Slot { field, payload: binding.payload, def }) };
    }

    /// Makes `xt` run what `def` is bound to.
    pub(crate) fn link(&self, xt: Cell, def: DefId) {
        assert!(self.has_slot(def) && self.at.data.contains(&xt));
        // SAFETY: the code field is in data space and the slot in the slot area, as just asserted.
        unsafe { (xt as *mut CodeField).write_unaligned(*(self.at.slot(def) as *const CodeField)) };
    }

    /// Whether the code field at `xt` is still that of `def`. A program may have used the space for data.
    pub(crate) fn is_linked(&self, xt: Cell, def: DefId) -> bool {
        self.at.data.contains(&xt) && self.fetch(xt + crate::code::CELL) == Ok(self.at.slot(def))
    }

    /// The slot that a code field points at. Throws if a program has overwritten that pointer.
    ///
    /// # Safety
    /// A throw must be able to unwind the caller.
    #[inline]
    pub(crate) unsafe fn slot_of<'a>(&self, field: *const CodeField, caller: Caller) -> &'a Slot {
        // SAFETY: a fault may unwind the caller, and the slot is checked to be one before it is used.
        unsafe {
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
        machine.host(caller, || machine.system().prepare(def));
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
        machine.host_word(Stack { sp, tos }, caller, || {
            machine.system().run_action(def, payload as usize as u32)
        })
    }
}

entry_point!(hot_entry => hot);

unsafe extern "C" fn hot(sp: Cell, tos: Cell, record: *const CodeField, fp: Cell, pc: Cell) -> Stack {
    // SAFETY: Forth code has called this under a handler, and nothing here owns anything.
    unsafe {
        let machine = current();
        machine.host(Caller { fp, pc }, || {
            machine.system().hot(record as Cell);
            Ok(())
        });
    }
    Stack { sp, tos }
}
