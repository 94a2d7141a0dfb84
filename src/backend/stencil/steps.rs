//! Chooses the stencils for each step of a block.

use super::cache::{Held, Item};
use super::form::{Action, FRAME, HOLE, STACK};
use super::{Compiler, assembler, fixed};
use crate::code::{CELL, Cell, Local, Op, Prim, PrimKind, RegClass};

impl Compiler<'_> {
    /// Any step but one that branches or is counted.
    pub(super) fn step(&mut self, op: Op) -> Option<()> {
        match op {
            Op::Lit(class, value) => self.stack(class).push(Held::Constant(value)),
            Op::Pick(class, n) => {
                let held = self.movable(class, n.into())?;
                self.stack(class).push(held);
            }
            Op::Roll(class, n) => self.roll(class, n.into())?,
            Op::Drop(class) => self.stack(class).discard(1),
            Op::Get(class, local) => self.get(class, local)?,
            Op::Set(class, local) => self.set(class, local)?,
            Op::Prim(prim) if prim.is_pure() => self.pure(prim)?,
            Op::Prim(prim) => self.access(prim)?,
            Op::Call(def) => {
                self.callee = Some(def);
                self.call(Some(self.at.slot(def)))?;
                self.callee = None;
            }
            Op::Execute => self.call(None)?,
            Op::Pointer(class) => {
                RegClass::ALL.into_iter().try_for_each(|class| self.spill_below(class, 0))?;
                let ((base, offset), register) = (self.home(class, 0), self.fresh(RegClass::Int)?);
                self.copy(Action::Sum, [base, register, 0], offset)?;
                self.stack(RegClass::Int).push(Held::Register(register, 0));
            }
            Op::SetPointer(class) => {
                self.spill_below(RegClass::Float, 0)?;
                self.spill_below(RegClass::Int, 1)?;
                let register = self.in_register(RegClass::Int, 0, false)?;
                self.stack(RegClass::Int).discard(1);
                self.stack(class).depth = 0;
                match class {
                    RegClass::Int => self.copy(Action::Move(class), [register, STACK, 0], 0)?,
                    RegClass::Float => {
                        self.copy(Action::Prim(Prim::Store), [register, HOLE, 0], self.float_pointer)?
                    }
                }
            }
            _ => {}
        }
        self.release()
    }

    /// Item `n`, in a form that does not depend on its place.
    fn movable(&mut self, class: RegClass, n: usize) -> Option<Held> {
        if self.held(class, n) == Held::Memory {
            self.in_register(class, n, false)?;
        }
        Some(self.held(class, n))
    }

    fn roll(&mut self, class: RegClass, count: usize) -> Option<()> {
        // The item passes each of those above it in turn, so two registers are enough for any depth.
        for n in (1..=count).rev() {
            self.stack(class).unpin();
            let rising = self.movable(class, n)?;
            if let Held::Register(register, _) = rising {
                self.stack(class).pin(register);
            }
            let sinking = self.movable(class, n - 1)?;
            *self.stack(class).item(n) = Item { held: sinking, stored: false };
            *self.stack(class).item(n - 1) = Item { held: rising, stored: false };
        }
        Some(())
    }

    fn get(&mut self, class: RegClass, local: Local) -> Option<()> {
        let register = match self.stack(class).locals.iter().position(|known| *known == Some(local)) {
            Some(register) => register as u8,
            None => {
                let register = self.fresh(class)?;
                self.copy(Action::Prim(Prim::load(class)), [FRAME, register, 0], Cell::from(local.0) * CELL)?;
                register
            }
        };
        self.stack(class).locals[usize::from(register)] = Some(local);
        self.stack(class).push(Held::Register(register, 0));
        Some(())
    }

    fn set(&mut self, class: RegClass, local: Local) -> Option<()> {
        self.store_item(Prim::store(class), 0, FRAME, Cell::from(local.0) * CELL)?;
        let (held, stack) = (self.held(class, 0), self.stack(class));
        stack.locals.iter_mut().filter(|known| **known == Some(local)).for_each(|known| *known = None);
        if let Held::Register(register, 0) = held {
            stack.locals[usize::from(register)] = Some(local);
        }
        stack.discard(1);
        Some(())
    }

    fn access(&mut self, prim: Prim) -> Option<()> {
        let cells = prim.inputs().iter().filter(|class| **class == RegClass::Int).count();
        if self.exposes_stacks {
            self.spill_below(RegClass::Int, cells)?;
            self.spill_below(RegClass::Float, prim.inputs().len() - cells)?;
        }
        self.note_site();
        let fits = |this: &Self, base: u8, offset: Cell| {
            let operands = if prim.output().is_some() { [base, 0, 0] } else { [0, base, 0] };
            this.out.can_copy((Action::Prim(prim), operands), [assembler::Fill::Number(offset); 3])
        };
        let (base, offset) = match self.held(RegClass::Int, 0) {
            Held::Constant(address) if fits(self, HOLE, address) => (HOLE, address),
            Held::Register(register, addend) if fits(self, register, addend) => {
                (self.stack(RegClass::Int).pin(register), addend)
            }
            _ => (self.in_register(RegClass::Int, 0, false)?, 0),
        };
        self.stack(RegClass::Int).discard(1);
        let Some(class) = prim.output() else {
            self.store_item(prim, 0, base, offset)?;
            self.stack(prim.inputs()[0]).discard(1);
            return Some(());
        };
        // The result may take the place of an address that nothing else needs.
        if base != HOLE && self.stack(RegClass::Int).users(base) == 0 {
            self.stack(RegClass::Int).unpin();
        }
        let result = self.fresh(class)?;
        self.copy(Action::Prim(prim), [base, result, 0], offset)?;
        self.stack(class).push(Held::Register(result, 0));
        Some(())
    }

    /// Exchanges the top two cells if that puts a constant, or else a register that is needed later, on top.
    pub(super) fn commute(&mut self, prim: Prim) -> Option<Prim> {
        let Some(swapped) = prim.swapped() else { return Some(prim) };
        let (a, b) = (self.held(RegClass::Int, 1), self.held(RegClass::Int, 0));
        let stack = self.stack(RegClass::Int);
        let better = match (a, b) {
            (Held::Constant(_), _) => true,
            (Held::Register(a, _), Held::Register(b, _)) => stack.users(a) > 1 && stack.users(b) == 1,
            _ => false,
        };
        if !better {
            return Some(prim);
        }
        self.roll(RegClass::Int, 1)?;
        self.stack(RegClass::Int).unpin();
        Some(swapped)
    }

    /// Replaces the inputs of `prim` by its result.
    fn give(&mut self, prim: Prim, result: Held) -> Option<()> {
        prim.inputs().iter().for_each(|class| self.stack(*class).discard(1));
        self.stack(prim.output()?).push(result);
        Some(())
    }

    fn pure(&mut self, prim: Prim) -> Option<()> {
        let (class, count) = (prim.inputs()[0], prim.inputs().len());
        let mut constants = (0..count)
            .rev()
            .map(|n| if let Held::Constant(value) = self.held(class, n) { Some(value) } else { None });
        if let [Some(a), Some(b), Some(c)] = std::array::from_fn(|_| constants.next().unwrap_or(Some(0))) {
            return self.give(prim, Held::Constant(prim.eval([a, b, c])));
        }
        if self.calls_in_place || !self.out.can_copy((Action::Prim(prim), [0, 1, 0]), [assembler::NOTHING; 3])
        {
            return self.call(Some(fixed::in_place(prim)));
        }
        let prim = self.commute(prim)?;
        if count == 2
            && let Held::Constant(value) = self.held(class, 0)
            && class == RegClass::Int
            && self.with_constant(prim, value)?
        {
            return Some(());
        }
        let in_first = count > 1 && prim.output() == Some(class);
        let mut operands = [0; 3];
        for (at, operand) in operands[..count].iter_mut().enumerate() {
            *operand = self.in_register(class, count - 1 - at, in_first && at == 0)?;
        }
        if !in_first {
            operands[count] = self.fresh(prim.output()?)?;
        }
        self.copy(Action::Prim(prim), operands, 0)?;
        self.give(prim, Held::Register(operands[if in_first { 0 } else { count }], 0))
    }

    /// Applies `prim` to the second cell and a constant on top, if there is a way to, and says whether there was.
    fn with_constant(&mut self, prim: Prim, value: Cell) -> Option<bool> {
        let power = (value > 0 && value.count_ones() == 1).then(|| Cell::from(value.trailing_zeros()));
        let (simple, value) = match (prim, power) {
            (Prim::Sub, _) => (Prim::Add, value.wrapping_neg()),
            (Prim::Mul, Some(log)) => (Prim::Shl, log),
            (Prim::Div, Some(log)) => (Prim::Sar, log),
            (Prim::UDiv, Some(log)) => (Prim::Shr, log),
            (Prim::Mod | Prim::UMod, Some(_)) => (Prim::And, value - 1),
            _ => (prim, value),
        };
        let can_copy = |this: &Self, action, operands, value| {
            this.out.can_copy((action, operands), [assembler::Fill::Number(value); 3])
        };
        if simple == Prim::Add
            && let Held::Register(register, addend) = self.movable(RegClass::Int, 1)?
            && let total = addend.wrapping_add(value)
            && [total, total.wrapping_neg()].iter().all(|sum| can_copy(self, Action::Sum, [0; 3], *sum))
        {
            return self.give(prim, Held::Register(register, total)).map(|()| true);
        }
        self.stack(RegClass::Int).unpin();
        let (action, rest) = match simple {
            Prim::Shl | Prim::Shr | Prim::Sar => {
                (Action::Shift(simple), [(value >> 3) as u8 & 7, value as u8 & 7])
            }
            _ => (Action::Prim(simple), [HOLE, 0]),
        };
        if simple.kind() == PrimKind::Divide || !can_copy(self, action, [0, rest[0], rest[1]], value) {
            return Some(false);
        }
        let register = self.in_register(RegClass::Int, 1, true)?;
        if self.copy(action, [register, rest[0], rest[1]], value).is_none() {
            self.stack(RegClass::Int).unpin();
            return Some(false);
        }
        self.give(prim, Held::Register(register, 0)).map(|()| true)
    }
}
