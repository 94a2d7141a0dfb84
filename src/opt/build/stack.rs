//! The abstract stacks: a pointer into memory, and some top items held as values.

use super::Builder;
use crate::opt::prelude::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StackItem {
    /// The item is only in its place in memory.
    Stored,
    /// The item is in memory, and is also this value.
    Clean(Value),
    Dirty(Value),
}

#[derive(Clone, Default)]
pub(super) struct AbstractStack {
    /// The number of items above the base, which may be negative.
    pub(super) depth: i32,
    /// The top items, deepest first. All others are stored.
    pub(super) items: Vec<StackItem>,
}

impl AbstractStack {
    /// How many top items it takes to include every dirty one.
    pub(super) fn dirty(&self) -> usize {
        self.items.len() - self.items.iter().take_while(|item| !matches!(item, StackItem::Dirty(_))).count()
    }
}

#[derive(Clone)]
pub(super) struct AbstractState {
    /// The data-stack pointer at depth 0. That of the float stack is in `Var::Fp`.
    pub(super) base: Value,
    pub(super) stacks: PerClass<AbstractStack>,
    /// The locals that have been set, in order.
    pub(super) locals: Vec<(Local, Value)>,
}

impl AbstractState {
    pub(super) fn local(&self, local: Local) -> Option<Value> {
        self.locals.binary_search_by_key(&local, |entry| entry.0).ok().map(|at| self.locals[at].1)
    }

    pub(super) fn set_local(&mut self, local: Local, value: Value) {
        match self.locals.binary_search_by_key(&local, |entry| entry.0) {
            Ok(at) => self.locals[at].1 = value,
            Err(at) => self.locals.insert(at, (local, value)),
        }
    }
}

impl Builder<'_, '_> {
    /// The address of the cell that holds the float-stack pointer.
    fn float_pointer(&mut self) -> Value {
        self.graph.uses_floats = true;
        self.user_address(crate::machine::Var::Fp.offset())
    }

    pub(super) fn user_address(&mut self, offset: Cell) -> Value {
        match self.task {
            Some(task) => self.plus(task, offset),
            None => self.graph.int(self.context.driver.addresses().first_task() + offset),
        }
    }

    pub(super) fn base(&mut self, class: RegClass) -> Value {
        if class == RegClass::Int {
            return self.state.base;
        }
        let variable = self.float_pointer();
        self.node(Kind::Load(Prim::Load, 0), &[variable], RegClass::Int)
    }

    /// The offset in bytes from the base to the item that is `n` below the top.
    fn offset(&self, class: RegClass, n: usize) -> i32 {
        (n as i32).wrapping_sub(self.state.stacks[class].depth).wrapping_mul(CELL as i32)
    }

    /// The address of the top item's place.
    pub(super) fn pointer(&mut self, class: RegClass) -> Value {
        let (base, offset) = (self.base(class), self.offset(class, 0));
        self.plus(base, offset.into())
    }

    pub(super) fn plus(&mut self, value: Value, addend: Cell) -> Value {
        if addend == 0 {
            return value;
        }
        let addend = self.graph.int(addend);
        self.node(Kind::Pure(Prim::Add), &[value, addend], RegClass::Int)
    }

    pub(super) fn set_base(&mut self, class: RegClass, base: Value) {
        if class == RegClass::Int {
            self.state.base = base;
        } else {
            let variable = self.float_pointer();
            self.node(Kind::Store(Prim::Store, 0), &[base, variable], RegClass::Int);
        }
    }

    /// Moves the base so that the same stack has this depth.
    pub(super) fn rebase(&mut self, class: RegClass, depth: i32) {
        let moved = self.state.stacks[class].depth - depth;
        if moved != 0 {
            let base = self.base(class);
            let base = self.plus(base, Cell::from(moved) * -CELL);
            self.set_base(class, base);
            self.state.stacks[class].depth = depth;
        }
    }

    pub(super) fn push(&mut self, class: RegClass, value: Value) {
        let stack = &mut self.state.stacks[class];
        stack.depth += 1;
        stack.items.push(StackItem::Dirty(value));
    }

    pub(super) fn discard(&mut self, class: RegClass, count: usize) {
        let stack = &mut self.state.stacks[class];
        stack.depth -= count as i32;
        stack.items.truncate(stack.items.len().saturating_sub(count));
    }

    pub(super) fn peek(&mut self, class: RegClass, n: usize) -> Value {
        let items = &mut self.state.stacks[class].items;
        if n >= items.len() {
            items.splice(..0, std::iter::repeat_n(StackItem::Stored, n + 1 - items.len()));
        }
        let at = items.len() - 1 - n;
        if let StackItem::Clean(value) | StackItem::Dirty(value) = items[at] {
            return value;
        }
        let base = self.base(class);
        let value = self.node(Kind::Reload(self.offset(class, n)), &[base], class);
        self.state.stacks[class].items[at] = StackItem::Clean(value);
        value
    }

    pub(super) fn pop(&mut self, class: RegClass) -> Value {
        let value = self.peek(class, 0);
        self.discard(class, 1);
        value
    }

    /// Pops `count` items, and gives them deepest first.
    pub(super) fn pop_many(&mut self, class: RegClass, count: usize) -> Values {
        let values = (0..count).rev().map(|n| self.peek(class, n)).collect();
        self.discard(class, count);
        values
    }

    /// Pops the inputs of a primitive or a C function.
    pub(super) fn pop_inputs(&mut self, classes: &[RegClass]) -> Values {
        let mut values: Values = classes.iter().rev().map(|class| self.pop(*class)).collect();
        values.reverse();
        values
    }

    /// Stores the dirty items whose distance from the top is in `below_top`.
    pub(super) fn spill(&mut self, class: RegClass, below_top: std::ops::Range<usize>) {
        let count = self.state.stacks[class].items.len();
        for n in (below_top.start..below_top.end.min(count)).rev() {
            if let StackItem::Dirty(value) = self.state.stacks[class].items[count - 1 - n] {
                let base = self.base(class);
                self.node(Kind::Spill(self.offset(class, n)), &[value, base], class);
                self.state.stacks[class].items[count - 1 - n] = StackItem::Clean(value);
            }
        }
    }

    pub(super) fn spill_all(&mut self) {
        RegClass::ALL.into_iter().for_each(|class| self.spill(class, 0..usize::MAX));
    }

    /// Forgets the values of the items, which must all be stored, because memory may have changed.
    pub(super) fn forget_items(&mut self) {
        RegClass::ALL.into_iter().for_each(|class| self.state.stacks[class].items.clear());
    }
}
