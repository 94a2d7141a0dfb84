//! Chooses the stencils for each step of a block.

use super::cache::{CachedItem, Held};
use super::form::{FRAME, HOLE, STACK, StencilOp};
use super::{StencilCompiler, fixed};
use crate::code::{CELL, Cell, Local, Op, Prim, PrimKind, RegClass};

impl StencilCompiler<'_> {
    /// Compiles any operation but `FaultIf`, which needs a branch.
    pub(super) fn step(&mut self, op: Op) -> Option<()> {
        match op {
            Op::Lit(class, value) => self.stack(class).push(Held::Constant(value)),
            Op::User(offset) if self.is_for_any_task => {
                let register = self.fresh(RegClass::Int)?;
                self.copy(StencilOp::User, [register, 0, 0], 0)?;
                self.cells().push(Held::Register(register, offset.into()));
            }
            Op::User(offset) => {
                let address = self.at.first_task() + Cell::from(offset);
                self.cells().push(Held::Constant(address));
            }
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
                self.copy(StencilOp::Sum, [base, register, 0], offset)?;
                self.cells().push(Held::Register(register, 0));
            }
            Op::SetPointer(class) => {
                self.spill_below(RegClass::Float, 0)?;
                self.spill_below(RegClass::Int, 1)?;
                let register = self.in_register(RegClass::Int, 0, false)?;
                self.cells().discard(1);
                self.stack(class).depth = 0;
                match class {
                    RegClass::Int => self.copy(StencilOp::Move(class), [register, STACK, 0], 0)?,
                    RegClass::Float if self.is_for_any_task => {
                        self.copy(StencilOp::StoreUser, [register, 0, 0], self.float_pointer)?
                    }
                    RegClass::Float => {
                        self.copy(StencilOp::Prim(Prim::Store), [register, HOLE, 0], self.float_pointer)?
                    }
                }
            }
            _ => {}
        }
        self.release()
    }

    /// Item `n` as a register or a constant, so that it can be moved on the stack.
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
            *self.stack(class).item(n) = CachedItem { held: sinking, stored: false };
            *self.stack(class).item(n - 1) = CachedItem { held: rising, stored: false };
        }
        Some(())
    }

    fn get(&mut self, class: RegClass, local: Local) -> Option<()> {
        let register = match self.stack(class).locals.iter().position(|known| *known == Some(local)) {
            Some(register) => register as u8,
            None => {
                let register = self.fresh(class)?;
                let offset = Cell::from(local.0) * CELL;
                self.copy(StencilOp::Prim(Prim::load(class)), [FRAME, register, 0], offset)?;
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
            this.out.accepts((StencilOp::Prim(prim), operands), offset)
        };
        let (base, offset) = match self.held(RegClass::Int, 0) {
            Held::Constant(address) if fits(self, HOLE, address) => (HOLE, address),
            Held::Register(register, addend) if fits(self, register, addend) => {
                (self.cells().pin(register), addend)
            }
            _ => (self.in_register(RegClass::Int, 0, false)?, 0),
        };
        self.cells().discard(1);
        let Some(class) = prim.output() else {
            self.store_item(prim, 0, base, offset)?;
            self.stack(prim.inputs()[0]).discard(1);
            return Some(());
        };
        // The result may take the place of an address that nothing else needs.
        if base != HOLE && self.cells().users(base) == 0 {
            self.cells().unpin();
        }
        let result = self.fresh(class)?;
        self.copy(StencilOp::Prim(prim), [base, result, 0], offset)?;
        self.stack(class).push(Held::Register(result, 0));
        Some(())
    }

    /// Exchanges the top two cells if that puts a constant, or else a register that is needed later, on top.
    pub(super) fn commute(&mut self, prim: Prim) -> Option<Prim> {
        let Some(swapped) = prim.swapped() else { return Some(prim) };
        let (a, b) = (self.held(RegClass::Int, 1), self.held(RegClass::Int, 0));
        let stack = self.cells();
        let better = match (a, b) {
            (Held::Constant(_), _) => true,
            (Held::Register(a, _), Held::Register(b, _)) => stack.users(a) > 1 && stack.users(b) == 1,
            _ => false,
        };
        if !better {
            return Some(prim);
        }
        self.roll(RegClass::Int, 1)?;
        self.cells().unpin();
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
        if self.calls_in_place || !self.out.accepts((StencilOp::Prim(prim), [0, 1, 0]), 0) {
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
        self.copy(StencilOp::Prim(prim), operands, 0)?;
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
        if simple == Prim::Add
            && let Held::Register(register, addend) = self.movable(RegClass::Int, 1)?
            && let total = addend.wrapping_add(value)
            && self.out.accepts((StencilOp::Sum, [0; 3]), total)
            && self.out.accepts((StencilOp::Sum, [0; 3]), total.wrapping_neg())
        {
            return self.give(prim, Held::Register(register, total)).map(|()| true);
        }
        self.cells().unpin();
        let (action, rest) = match simple {
            Prim::Shl | Prim::Shr | Prim::Sar => {
                (StencilOp::Shift(simple), [(value >> 3) as u8 & 7, value as u8 & 7])
            }
            _ => (StencilOp::Prim(simple), [HOLE, 0]),
        };
        if simple.kind() == PrimKind::Divide || !self.out.accepts((action, [0, rest[0], rest[1]]), value) {
            return Some(false);
        }
        let register = self.in_register(RegClass::Int, 1, true)?;
        if self.copy(action, [register, rest[0], rest[1]], value).is_none() {
            self.cells().unpin();
            return Some(false);
        }
        self.give(prim, Held::Register(register, 0)).map(|()| true)
    }
}
