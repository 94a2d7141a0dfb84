//! The stack cache: where the top items are while code is put together.
//!
//! An item is in its place in memory, or a constant, or a register plus a constant. So shuffles and
//! literals cost nothing until something uses them, and then pick the stencil that suits where they
//! are: these variants are the superinstructions. Stack pointers move only at calls and joins.
//!
//! Every function gives None if a stencil that it needs is missing.

use super::assembler::{Fill, NOTHING};
use super::form::{FLOATS, FRAME, HOLE, REGISTERS, STACK, StencilOp};
use super::{StencilCompiler, arch};
use crate::code::{CELL, Cell, Local, PerClass, Prim, RegClass};
use smallvec::SmallVec;

/// Deeper items than this are left in memory, which keeps the work for each step small.
const WINDOW: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Held {
    Memory,
    Constant(Cell),
    /// A register, and a constant that has yet to be added to it.
    Register(u8, Cell),
}

impl Held {
    pub(super) fn register(self) -> Option<u8> {
        if let Held::Register(register, _) = self { Some(register) } else { None }
    }
}

#[derive(Clone, Copy)]
pub(super) struct CachedItem {
    pub(super) held: Held,
    /// Whether the stack in memory holds this item's value too.
    pub(super) stored: bool,
}

pub(super) const STORED: CachedItem = CachedItem { held: Held::Memory, stored: true };

#[derive(Clone, Default)]
pub(super) struct StackCache {
    /// How many items the top is above the pointer.
    pub(super) depth: i32,
    /// The top items, deepest first.
    pub(super) items: SmallVec<[CachedItem; 6]>,
    /// The local whose value each register has.
    pub(super) locals: [Option<Local>; REGISTERS as usize],
    /// The registers that hold operands of the current step.
    pinned: u8,
}

#[derive(Clone, Default)]
pub(super) struct CacheState {
    pub(super) stacks: PerClass<StackCache>,
    pub(super) has_frame: bool,
}

impl StackCache {
    /// The item that is `n` below the top.
    pub(super) fn item(&mut self, n: usize) -> &mut CachedItem {
        if n >= self.items.len() {
            self.items.insert_many(0, std::iter::repeat_n(STORED, n + 1 - self.items.len()));
        }
        let at = self.items.len() - 1 - n;
        &mut self.items[at]
    }

    pub(super) fn users(&self, register: u8) -> usize {
        self.items.iter().filter(|item| item.held.register() == Some(register)).count()
    }

    pub(super) fn push(&mut self, held: Held) {
        self.depth += 1;
        self.items.push(CachedItem { held, stored: false });
    }

    pub(super) fn discard(&mut self, count: usize) {
        self.depth -= count as i32;
        self.items.truncate(self.items.len().saturating_sub(count));
    }

    pub(super) fn pin(&mut self, register: u8) -> u8 {
        self.pinned |= 1 << register;
        register
    }

    pub(super) fn unpin(&mut self) {
        self.pinned = 0;
    }

    fn is_pinned(&self, register: u8) -> bool {
        self.pinned & 1 << register != 0
    }
}

impl StencilCompiler<'_> {
    pub(super) fn stack(&mut self, class: RegClass) -> &mut StackCache {
        &mut self.state.stacks[class]
    }

    /// The cache of the data stack.
    pub(super) fn cells(&mut self) -> &mut StackCache {
        self.stack(RegClass::Int)
    }

    pub(super) fn held(&mut self, class: RegClass, n: usize) -> Held {
        self.stack(class).item(n).held
    }

    /// Copies a stencil whose hole A is `a`.
    pub(super) fn copy(&mut self, action: StencilOp, operands: [u8; 3], a: Cell) -> Option<()> {
        if operands.contains(&FRAME)
            && !matches!(action, StencilOp::Shift(_))
            && !std::mem::replace(&mut self.state.has_frame, true)
        {
            self.out.code.extend_from_slice(arch::LOAD_FRAME);
        }
        let action = match action {
            _ if !(self.is_for_any_task && operands.contains(&FLOATS)) => action,
            StencilOp::Prim(Prim::LoadF) => StencilOp::TaskLoad,
            StencilOp::Prim(Prim::StoreF) => StencilOp::TaskStore,
            StencilOp::Sum => StencilOp::TaskSum,
            _ => action,
        };
        self.out.copy((action, operands), [Fill::Number(a), Fill::Number(self.float_pointer), NOTHING])
    }

    /// The base and offset of the place in memory of item `n`.
    pub(super) fn home(&mut self, class: RegClass, n: usize) -> (u8, Cell) {
        let base = if class == RegClass::Int { STACK } else { FLOATS };
        (base, (n as Cell - Cell::from(self.stack(class).depth)) * CELL)
    }

    /// Loads `held` into register `to`, which must be free. `n` says which item it is, if it is only in memory.
    pub(super) fn load(&mut self, class: RegClass, n: usize, held: Held, to: u8) -> Option<()> {
        if held == Held::Register(to, 0) {
            return Some(());
        }
        self.stack(class).locals[usize::from(to)] = None;
        let fetch = StencilOp::Prim(Prim::load(class));
        match held {
            Held::Memory => {
                let (base, offset) = self.home(class, n);
                self.copy(fetch, [base, to, 0], offset)
            }
            Held::Constant(value)
                if class == RegClass::Int && self.copy(StencilOp::Sum, [HOLE, to, 0], value).is_some() =>
            {
                Some(())
            }
            Held::Constant(value) => {
                self.out.copy((fetch, [HOLE, to, 0]), [Fill::Pooled(value), NOTHING, NOTHING])
            }
            Held::Register(from, 0) => self.copy(StencilOp::Move(class), [from, to, 0], 0),
            Held::Register(from, addend) => self.copy(StencilOp::Sum, [from, to, 0], addend),
        }
    }

    /// Leaves the items that are in `register` to memory. It needs no other register.
    pub(super) fn evict(&mut self, class: RegClass, register: u8) -> Option<()> {
        let mut added = 0;
        for n in 0..self.stack(class).items.len() {
            let CachedItem { held, stored } = *self.stack(class).item(n);
            let addend = match held {
                Held::Register(used, addend) if used == register => addend,
                _ => continue,
            };
            if !stored {
                for change in [-added, addend].into_iter().filter(|_| addend != added) {
                    self.load(class, n, Held::Register(register, change), register)?;
                }
                added = addend;
                let (base, offset) = self.home(class, n);
                self.copy(StencilOp::Prim(Prim::store(class)), [register, base, 0], offset)?;
            }
            *self.stack(class).item(n) = STORED;
        }
        Some(())
    }

    /// A register to overwrite, which is then pinned. It is that of the deepest item if none is free.
    pub(super) fn fresh(&mut self, class: RegClass) -> Option<u8> {
        let stack = self.stack(class);
        let free =
            (0..REGISTERS).filter(|register| !stack.is_pinned(*register) && stack.users(*register) == 0);
        let mut used = stack.items.iter().filter_map(|item| item.held.register());
        let free = free.min_by_key(|register| stack.locals[usize::from(*register)].is_some());
        let register = free.or_else(|| used.find(|register| !stack.is_pinned(*register)))?;
        if free.is_none() {
            self.evict(class, register)?;
        }
        self.stack(class).locals[usize::from(register)] = None;
        Some(self.stack(class).pin(register))
    }

    /// Brings item `n` into a pinned register. If the caller will `change` that, no other item shares it.
    pub(super) fn in_register(&mut self, class: RegClass, n: usize, change: bool) -> Option<u8> {
        let (held, stack) = (self.held(class, n), self.stack(class));
        let register = match held {
            Held::Register(register, 0) if !change => register,
            Held::Register(register, _) if stack.users(register) == 1 && !stack.is_pinned(register) => {
                register
            }
            Held::Register(register, _) => {
                let pinned = stack.pinned;
                stack.pin(register);
                let fresh = self.fresh(class)?;
                self.stack(class).pinned = pinned;
                fresh
            }
            _ => self.fresh(class)?,
        };
        self.load(class, n, held, register)?;
        let stack = self.stack(class);
        stack.item(n).held = Held::Register(register, 0);
        if change {
            stack.locals[usize::from(register)] = None;
        }
        Some(stack.pin(register))
    }

    /// Stores item `n` by `prim`, at `offset` from `base`.
    pub(super) fn store_item(&mut self, prim: Prim, n: usize, base: u8, offset: Cell) -> Option<()> {
        let class = prim.inputs()[0];
        if let Held::Constant(value) = self.held(class, n)
            && (base != FRAME || self.state.has_frame)
            && let fills = [Fill::Number(offset), Fill::Number(value), NOTHING]
            && self.out.copy((StencilOp::Prim(prim), [HOLE, base, 0]), fills).is_some()
        {
            return Some(());
        }
        let pinned = self.stack(class).pinned;
        let register = self.in_register(class, n, false)?;
        self.stack(class).pinned = pinned;
        self.copy(StencilOp::Prim(prim), [register, base, 0], offset)
    }

    /// Makes memory the only holder of item `n`.
    pub(super) fn spill(&mut self, class: RegClass, n: usize) -> Option<()> {
        if !self.stack(class).item(n).stored {
            let (base, offset) = self.home(class, n);
            self.store_item(Prim::store(class), n, base, offset)?;
        }
        *self.stack(class).item(n) = STORED;
        Some(())
    }

    /// Spills all but the top `kept` items.
    pub(super) fn spill_below(&mut self, class: RegClass, kept: usize) -> Option<()> {
        while self.stack(class).items.len() > kept {
            let deepest = self.stack(class).items.len() - 1;
            self.spill(class, deepest)?;
            self.stack(class).items.remove(0);
        }
        Some(())
    }

    /// Ends a step: unpins the registers, and spills the items under the window.
    pub(super) fn release(&mut self) -> Option<()> {
        for class in RegClass::ALL {
            self.stack(class).unpin();
            self.spill_below(class, WINDOW)?;
        }
        Some(())
    }
}
