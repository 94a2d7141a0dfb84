//! The interpreter: runs stack code as it was compiled, on any machine. It is the reference.

mod decode;

use crate::code::throw::Throw;
use crate::code::{CELL, Cell, Code, Def, Op, Prim, PrimKind, Program, RegClass, Width};
use crate::machine::{Binding, Caller, CodeField, Link, Machine, Stack, Var};
use crate::machine::{current, entry_point, memory, take_interrupt};
use decode::{Decoded, Dispatch};
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// A definition that is ready to be interpreted.
pub(crate) struct Interpreted {
    def: Arc<Def>,
    code: Decoded,
    /// The calls that are left before the word is prepared again, or 0 if it never is.
    calls_left: AtomicU32,
}

impl Interpreted {
    /// Prepares `def`. With a `program`, short built-in words are expanded: slower to prepare, and faster to run.
    pub(crate) fn new(def: Arc<Def>, program: Option<&Program>) -> Box<Interpreted> {
        let code = Decoded::new(def.code().unwrap_or(&Code::default()), program);
        Box::new(Interpreted { code, def, calls_left: 0.into() })
    }

    /// Makes the word be prepared again after so many calls.
    pub(crate) fn limit_calls(&self, calls: u32) {
        self.calls_left.store(calls, Relaxed);
    }

    pub(crate) fn has_calls_left(&self) -> bool {
        self.calls_left.load(Relaxed) > 0
    }

    /// A binding that interprets the word. The box must be kept for as long as the word is bound or running.
    pub(crate) fn binding(&self) -> Binding {
        let entry = match self.def.code().map_or(0, |code| code.locals) {
            0..=4 => small_entry,
            5..=32 => medium_entry,
            33..=1024 => large_entry,
            _ => huge_entry,
        };
        // SAFETY: each of these takes this payload.
        unsafe { Binding::new(entry as *const () as Cell, std::ptr::from_ref(self).cast()) }
    }
}

entry_point!(small_entry => enter::<4>);
entry_point!(medium_entry => enter::<32>);
entry_point!(large_entry => enter::<1024>);
entry_point!(huge_entry => enter::<{ Code::MOST_LOCALS as usize }>);

unsafe extern "C" fn enter<const LOCALS: usize>(
    sp: Cell,
    tos: Cell,
    field: *const CodeField,
    fp: Cell,
    pc: Cell,
) -> Stack {
    // SAFETY: nothing from here to the end of `run` owns anything, so faults and throws may unwind it.
    unsafe {
        let (machine, caller) = (current(), Caller { fp, pc });
        let word = &*machine.slot_of(field, caller).payload.cast::<Interpreted>();
        if let Some(left) = word.calls_left.load(Relaxed).checked_sub(1) {
            word.calls_left.store(left, Relaxed);
            if left == 0 {
                machine.bind(word.def.id, Binding::LAZY);
            }
        }
        let mut locals = MaybeUninit::<[Cell; LOCALS]>::uninit();
        let mut stacks = Stacks { machine, sp };
        stacks.push(RegClass::Int, tos);
        machine.linked(caller, Some(word.def.id), |link| run(word, stacks, locals.as_mut_ptr().cast(), link))
    }
}

/// Both stacks, wholly in memory. Every push and pop touches it, so that the guard pages work.
///
/// The unsafe methods may fault or throw, so no Rust frame up to the handler may own anything.
struct Stacks<'a> {
    machine: &'a Machine,
    sp: Cell,
}

impl Stacks<'_> {
    #[inline(always)]
    fn top(&self, class: RegClass) -> Cell {
        match class {
            RegClass::Int => self.sp,
            RegClass::Float => self.machine.get(Var::Fp),
        }
    }

    #[inline(always)]
    fn set_top(&mut self, class: RegClass, top: Cell) {
        match class {
            RegClass::Int => self.sp = top,
            RegClass::Float => self.machine.set(Var::Fp, top),
        }
    }

    #[inline(always)]
    unsafe fn push(&mut self, class: RegClass, value: Cell) {
        let top = self.top(class) - CELL;
        // SAFETY: a bad address faults, which the caller allows.
        unsafe { memory::store(Width::U64, top, value) };
        self.set_top(class, top);
    }

    #[inline(always)]
    unsafe fn pick(&self, class: RegClass, n: u16) -> Cell {
        // SAFETY: a bad address faults, which the caller allows.
        unsafe { memory::load(Width::U64, self.top(class) + Cell::from(n) * CELL) }
    }

    #[inline(always)]
    unsafe fn pop(&mut self, class: RegClass) -> Cell {
        // SAFETY: a bad address faults, which the caller allows.
        let value = unsafe { self.pick(class, 0) };
        self.set_top(class, self.top(class) + CELL);
        value
    }

    #[inline(always)]
    unsafe fn roll(&mut self, class: RegClass, n: u16) {
        // SAFETY: a bad address faults, which the caller allows.
        unsafe {
            let mut carried = self.pick(class, n);
            for at in 0..=n {
                let next = self.pick(class, at);
                memory::store(Width::U64, self.top(class) + Cell::from(at) * CELL, carried);
                carried = next;
            }
        }
    }

    #[inline(always)]
    unsafe fn apply(&mut self, prim: Prim, mut last_input: Option<Cell>) {
        let mut inputs = [0; 3];
        // SAFETY: a bad address faults, which the caller allows.
        unsafe {
            for (at, class) in prim.inputs().iter().enumerate().rev() {
                inputs[at] = last_input.take().unwrap_or_else(|| self.pop(*class));
            }
            let result = match prim.kind() {
                PrimKind::Load(width) => memory::load(width, inputs[0]),
                PrimKind::Store(width) => return memory::store(width, inputs[1], inputs[0]),
                _ => prim.eval(inputs),
            };
            self.push(prim.class(), result);
        }
    }

    #[inline(always)]
    unsafe fn call(&mut self, field: Cell) {
        // SAFETY: a code field starts with an `Entry` or 0. Like any Forth, it trusts the program for the token.
        unsafe {
            let entry =
                std::mem::transmute::<Cell, Option<crate::machine::Entry>>(memory::load(Width::U64, field));
            let Some(entry) = entry else { self.throw(Throw::BAD_ADDRESS) };
            let tos = self.pop(RegClass::Int);
            let after = entry(self.sp, tos, field as *const CodeField);
            self.sp = after.sp;
            self.push(RegClass::Int, after.tos);
        }
    }

    unsafe fn throw(&self, throw: Throw) -> ! {
        // SAFETY: the caller allows its frames to be unwound.
        unsafe { self.machine.throw(throw, Caller::default()) }
    }
}

unsafe fn run(word: &Interpreted, mut stacks: Stacks, locals: *mut Cell, link: &Link) -> Stack {
    let Decoded { actions, targets, .. } = &word.code;
    let mut at = 0;
    // SAFETY: nothing here owns anything, and `binding` chose an entry with room for all the locals.
    unsafe {
        take_interrupt().unwrap_or_else(|throw| stacks.throw(throw));
        while let Some(&(action, pos)) = actions.get(at) {
            at += 1;
            link.reached(pos);
            let op = match action {
                Dispatch::Plain(op) => op,
                Dispatch::WithLiteral(prim, value) => {
                    prim.specialise(
                        #[inline(always)]
                        |prim| stacks.apply(prim, Some(value)),
                    );
                    continue;
                }
            };
            match op {
                Op::Lit(class, value) => stacks.push(class, value),
                Op::User(offset) => stacks.push(RegClass::Int, stacks.machine.user + Cell::from(offset)),
                Op::Prim(prim) => prim.specialise(
                    #[inline(always)]
                    |prim| stacks.apply(prim, None),
                ),
                Op::Pick(class, n) => stacks.push(class, stacks.pick(class, n)),
                Op::Roll(class, n) => stacks.roll(class, n),
                Op::Drop(class) => _ = stacks.pop(class),
                Op::Get(class, local) => stacks.push(class, locals.add(local.index()).read_volatile()),
                Op::Set(class, local) => locals.add(local.index()).write(stacks.pop(class)),
                Op::Call(def) => stacks.call(stacks.machine.at.slot(def)),
                Op::Execute => {
                    let xt = stacks.pop(RegClass::Int);
                    stacks.call(xt);
                }
                Op::FaultIf(code) if stacks.pick(RegClass::Int, 0) != 0 => stacks.throw(Throw(code.into())),
                Op::FaultIf(_) => _ = stacks.pop(RegClass::Int),
                Op::Pointer(class) => stacks.push(RegClass::Int, stacks.top(class)),
                Op::SetPointer(class) => {
                    let top = stacks.pop(RegClass::Int);
                    stacks.set_top(class, top);
                }
                Op::Jump(label) | Op::JumpIfZero(label) | Op::Loop(label) => {
                    if matches!(op, Op::Jump(_)) || stacks.pop(RegClass::Int) == 0 {
                        take_interrupt().unwrap_or_else(|throw| stacks.throw(throw));
                        at = targets[label.index()];
                    }
                }
                Op::Throw => stacks.throw(Throw(stacks.pick(RegClass::Int, 0))),
                Op::Exit => break,
                Op::Label(_) | Op::NonZero | Op::Return(_) => {}
            }
        }
        let tos = stacks.pop(RegClass::Int);
        Stack { sp: stacks.sp, tos }
    }
}
