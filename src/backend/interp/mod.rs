//! The interpreter: runs stack code as it was compiled, on any machine. It is the reference.

mod decode;

use crate::code::throw::Throw;
use crate::code::{Bank, CELL, Cell, Class, Code, Def, Op, Prim, Program, Width};
use crate::machine::{Binding, Caller, CodeField, Link, Machine, Stack, Var};
use crate::machine::{current, entry_point, memory, take_interrupt};
use decode::{Decoded, Dispatch};
use std::mem::MaybeUninit;
use std::sync::Arc;

/// A definition that is ready to be interpreted.
pub(crate) struct Interpreted {
    def: Arc<Def>,
    code: Decoded,
    /// Whether the next call is to be the only one before the word is prepared again.
    once: std::cell::Cell<bool>,
}

impl Interpreted {
    /// Given the program, it takes longer to prepare and runs faster.
    pub(crate) fn new(def: Arc<Def>, program: Option<&Program>) -> Box<Interpreted> {
        let code = Decoded::new(def.code().unwrap_or(&Code::default()), program);
        Box::new(Interpreted { code, def, once: false.into() })
    }

    /// Like `binding`, for one call.
    pub(crate) fn binding_once(&self) -> Binding {
        self.once.set(true);
        self.binding()
    }

    /// The box must be kept for as long as the word is bound or running.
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
        if word.once.take() {
            machine.bind(word.def.id, Binding::LAZY);
        }
        let mut locals = MaybeUninit::<[Cell; LOCALS]>::uninit();
        let mut stacks = Stacks { machine, sp };
        stacks.push(Bank::Int, tos);
        machine.linked(caller, Some(word.def.id), |link| run(word, stacks, locals.as_mut_ptr().cast(), link))
    }
}

/// Both stacks, wholly in memory. Every push and pop touches it, so that the guard pages work.
struct Stacks<'a> {
    machine: &'a Machine,
    sp: Cell,
}

impl Stacks<'_> {
    #[inline(always)]
    fn top(&self, bank: Bank) -> Cell {
        match bank {
            Bank::Int => self.sp,
            Bank::Float => self.machine.get(Var::Fp),
        }
    }

    #[inline(always)]
    fn set_top(&mut self, bank: Bank, top: Cell) {
        match bank {
            Bank::Int => self.sp = top,
            Bank::Float => self.machine.set(Var::Fp, top),
        }
    }

    #[inline(always)]
    unsafe fn push(&mut self, bank: Bank, value: Cell) {
        let top = self.top(bank) - CELL;
        unsafe { memory::store(Width::U64, top, value) };
        self.set_top(bank, top);
    }

    #[inline(always)]
    unsafe fn pick(&self, bank: Bank, n: u16) -> Cell {
        unsafe { memory::load(Width::U64, self.top(bank) + Cell::from(n) * CELL) }
    }

    #[inline(always)]
    unsafe fn pop(&mut self, bank: Bank) -> Cell {
        let value = unsafe { self.pick(bank, 0) };
        self.set_top(bank, self.top(bank) + CELL);
        value
    }

    #[inline(always)]
    unsafe fn roll(&mut self, bank: Bank, n: u16) {
        let mut carried = unsafe { self.pick(bank, n) };
        for at in 0..=n {
            let next = unsafe { self.pick(bank, at) };
            unsafe { memory::store(Width::U64, self.top(bank) + Cell::from(at) * CELL, carried) };
            carried = next;
        }
    }

    #[inline(always)]
    unsafe fn apply(&mut self, prim: Prim, mut last_input: Option<Cell>) {
        let mut inputs = [0; 3];
        unsafe {
            for (at, bank) in prim.inputs().iter().enumerate().rev() {
                inputs[at] = last_input.take().unwrap_or_else(|| self.pop(*bank));
            }
            let result = match prim.class() {
                Class::Load(width) => memory::load(width, inputs[0]),
                Class::Store(width) => return memory::store(width, inputs[1], inputs[0]),
                _ => prim.eval(inputs),
            };
            self.push(prim.output().unwrap_or(Bank::Int), result);
        }
    }

    #[inline(always)]
    unsafe fn call(&mut self, field: Cell) {
        unsafe {
            let entry =
                std::mem::transmute::<Cell, Option<crate::machine::Entry>>(memory::load(Width::U64, field));
            let Some(entry) = entry else { self.throw(Throw::BAD_ADDRESS) };
            let tos = self.pop(Bank::Int);
            let after = entry(self.sp, tos, field as *const CodeField);
            self.sp = after.sp;
            self.push(Bank::Int, after.tos);
        }
    }

    unsafe fn throw(&self, throw: Throw) -> ! {
        unsafe { self.machine.throw(throw, Caller::default()) }
    }
}

unsafe fn run(word: &Interpreted, mut stacks: Stacks, locals: *mut Cell, link: &Link) -> Stack {
    let Decoded { actions, targets, .. } = &word.code;
    let mut at = 0;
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
                Op::Lit(bank, value) => stacks.push(bank, value),
                Op::Prim(prim) => prim.specialise(
                    #[inline(always)]
                    |prim| stacks.apply(prim, None),
                ),
                Op::Pick(bank, n) => stacks.push(bank, stacks.pick(bank, n)),
                Op::Roll(bank, n) => stacks.roll(bank, n),
                Op::Drop(bank) => _ = stacks.pop(bank),
                Op::Get(bank, local) => stacks.push(bank, locals.add(local.index()).read_volatile()),
                Op::Set(bank, local) => locals.add(local.index()).write(stacks.pop(bank)),
                Op::Call(def) => stacks.call(stacks.machine.at.slot(def)),
                Op::Execute => {
                    let xt = stacks.pop(Bank::Int);
                    stacks.call(xt);
                }
                Op::FaultIf(code) if stacks.pick(Bank::Int, 0) != 0 => stacks.throw(Throw(code.into())),
                Op::FaultIf(_) => _ = stacks.pop(Bank::Int),
                Op::Pointer(bank) => stacks.push(Bank::Int, stacks.top(bank)),
                Op::SetPointer(bank) => {
                    let top = stacks.pop(Bank::Int);
                    stacks.set_top(bank, top);
                }
                Op::Jump(label) | Op::JumpIfZero(label) | Op::Loop(label) => {
                    if matches!(op, Op::Jump(_)) || stacks.pop(Bank::Int) == 0 {
                        take_interrupt().unwrap_or_else(|throw| stacks.throw(throw));
                        at = targets[label.index()];
                    }
                }
                Op::Throw => stacks.throw(Throw(stacks.pick(Bank::Int, 0))),
                Op::Exit => break,
                Op::Label(_) | Op::NonZero | Op::Return(_) => {}
            }
        }
        let tos = stacks.pop(Bank::Int);
        Stack { sp: stacks.sp, tos }
    }
}
