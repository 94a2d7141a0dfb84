//! Locals: their declarations, where each is visible, and the code that uses them.

use super::CodeWriter;
use crate::code::{
    CELL, Cell, Code, Instr, Local, LocalScope, LocalType, NamedLocal, Op, Pos, Prim, ReturnOp,
};
use crate::diagnostics::Fallible;
use crate::dictionary::hash_name;

/// How a program reaches a local.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Access {
    #[default]
    Value,
    /// Naming the local gives its value, and `addr` gives its address.
    Addressable,
    /// Naming the local gives its address.
    Address,
}

/// A local's type and access, which a prefix such as `f:` or `w^` sets.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flavour {
    pub(crate) of: LocalType,
    pub(crate) access: Access,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LocalRef {
    pub(crate) flavour: Flavour,
    /// The local's first cell in the frame.
    slot: Local,
}

#[derive(Clone, Debug)]
struct LocalDeclaration {
    name: Vec<u8>,
    local: LocalRef,
    outer: LocalScope,
    /// The index of the first local that was declared in the same list.
    list: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Locals {
    declared: Vec<LocalDeclaration>,
    /// The hashes of all declared names, so that looking up most other words needs no search.
    hashes: rustc_hash::FxHashSet<u32>,
    /// The `initial_bit` of each name, which rules out most other names before they are hashed.
    initials: u64,
    pub(super) scope: LocalScope,
    /// Each word that has changed `scope`, with its value after that word.
    pub(super) changes: Vec<(Pos, LocalScope)>,
    /// Names from `(local)` whose list has not ended yet.
    pub(crate) pending: Vec<Vec<u8>>,
    /// Whether all the locals live in memory, where `addr` or the body of a `try` can reach them.
    pub(crate) is_in_memory: bool,
}

impl Locals {
    /// The locals that are in scope, latest first.
    fn visible(&self) -> impl Iterator<Item = &LocalDeclaration> {
        let declared = |scope: LocalScope| scope.map(|index| &self.declared[index]);
        std::iter::successors(declared(self.scope), move |inner| declared(inner.outer))
    }

    pub(crate) fn names(&self) -> Vec<Vec<u8>> {
        self.visible().map(|declared| declared.name.clone()).collect()
    }

    /// Every local that has been declared, as its definition keeps it.
    pub(crate) fn into_named(self) -> Box<[NamedLocal]> {
        let named = |LocalDeclaration { name, local, outer, .. }| NamedLocal {
            name,
            of: local.flavour.of,
            gives_address: local.flavour.access == Access::Address,
            slot: local.slot,
            outer,
        };
        self.declared.into_iter().map(named).collect()
    }

    #[inline]
    pub(crate) fn find(&self, name: &[u8]) -> Option<LocalRef> {
        self.scope
            .filter(|_| self.initials & initial_bit(name) != 0 && self.hashes.contains(&hash_name(name)))?;
        self.visible()
            .find(|declared| declared.name.eq_ignore_ascii_case(name))
            .map(|declared| declared.local)
    }

    /// The local whose first cell Gforth would keep this many cells from the top of its locals stack.
    /// There the latest list is on top, from left to right.
    pub(crate) fn at_depth(&self, depth: u32) -> Option<LocalRef> {
        let mut visible: Vec<_> = self.visible().collect();
        visible.sort_by_key(|declared| (std::cmp::Reverse(declared.list), declared.local.slot.0));
        let mut rest = Some(depth);
        visible.into_iter().map(|declared| declared.local).find(|local| {
            let is_here = rest == Some(0);
            rest = rest.and_then(|rest| rest.checked_sub(local.flavour.of.cells()));
            is_here
        })
    }

    /// The locals that both scopes have.
    pub(super) fn common(&self, mut one: LocalScope, mut other: LocalScope) -> LocalScope {
        while one != other {
            let later = if one > other { &mut one } else { &mut other };
            *later = later.and_then(|index| self.declared[index].outer);
        }
        one
    }

    /// Makes `scope` the visible locals after the word at `pos`.
    pub(super) fn set_scope(&mut self, scope: LocalScope, pos: Pos) {
        if std::mem::replace(&mut self.scope, scope) != scope {
            self.changes.push((pos, scope));
        }
    }

    /// After the word at `pos`, keeps visible only the locals that `other` has too.
    pub(super) fn intersect(&mut self, other: LocalScope, pos: Pos) {
        self.set_scope(self.common(self.scope, other), pos);
    }

    /// Rewrites finished code to use loads and stores, if the locals are to be in memory.
    pub(crate) fn place(&self, code: &mut Code) {
        if self.is_in_memory {
            move_locals_to_memory(code);
        }
    }
}

/// Rewrites code to reach all its locals with loads and stores.
pub(crate) fn move_locals_to_memory(code: &mut Code) {
    for Instr { op, pos } in std::mem::take(&mut code.instrs) {
        match op {
            Op::Get(class, local) => code.extend(&[address(local), Op::Prim(Prim::load(class))], pos),
            Op::Set(class, local) => code.extend(&[address(local), Op::Prim(Prim::store(class))], pos),
            op => code.push(op, pos),
        }
    }
}

/// One of 64 bits, chosen by the first character of a name, whatever its case.
fn initial_bit(name: &[u8]) -> u64 {
    1 << (name.first().map_or(0, u8::to_ascii_lowercase) % 64)
}

fn address(local: Local) -> Op {
    Op::Return(ReturnOp::Address(local))
}

impl Flavour {
    pub(crate) const LARGEST_BUFFER: Cell = u16::MAX as Cell * CELL + CELL - 1;

    pub(crate) fn from_prefix(name: &[u8]) -> Option<Flavour> {
        let name = name.to_ascii_lowercase();
        let (letters, access) = match &name[..] {
            [letters @ .., b'a', b':'] => (letters, Access::Addressable),
            [letters @ .., b':'] => (letters, Access::Value),
            [letters @ .., b'^'] => (letters, Access::Address),
            _ => return None,
        };
        let of = match letters {
            b"w" => LocalType::Cell,
            b"c" => LocalType::Char,
            b"d" => LocalType::Double,
            b"f" => LocalType::Float,
            b"z" => LocalType::Complex,
            b"xt" => LocalType::Token,
            _ => return None,
        };
        Some(Flavour { of, access })
    }

    pub(crate) fn buffer(bytes: Cell) -> Flavour {
        Flavour { of: LocalType::Buffer(bytes), access: Access::Address }
    }
}

impl LocalRef {
    /// The frame slots that hold the local's value, from its top stack item down.
    fn slots(self) -> impl DoubleEndedIterator<Item = Local> {
        self.flavour.of.layout().iter().map(move |cell| Local(self.slot.0 + cell))
    }

    /// The operation that pushes the local's address. A local with `Access::Value` has none.
    pub(crate) fn address(self) -> Op {
        address(self.slot)
    }
}

impl CodeWriter<'_> {
    /// Makes room in the frame for a local that has no name.
    pub(crate) fn reserve_local(&mut self, flavour: Flavour) -> LocalRef {
        let slot = Local(self.definition.code.locals);
        self.definition.code.locals += flavour.of.cells();
        LocalRef { flavour, slot }
    }

    /// Makes a list of locals visible, without giving them values.
    pub(crate) fn declare(&mut self, names: impl Iterator<Item = (Vec<u8>, Flavour)>) -> Vec<LocalRef> {
        let list = self.definition.locals.declared.len();
        let declare_one = |(name, flavour): (Vec<u8>, Flavour)| {
            let local = self.reserve_local(flavour);
            let locals = &mut self.definition.locals;
            locals.hashes.insert(hash_name(&name));
            locals.initials |= initial_bit(&name);
            locals.declared.push(LocalDeclaration { name, local, outer: locals.scope, list });
            locals.set_scope(Some(locals.declared.len() - 1), self.token.start);
            local
        };
        names.map(declare_one).collect()
    }

    pub(crate) fn clear_local(&mut self, local: LocalRef) -> Fallible {
        local.slots().try_for_each(|_| self.emit(Op::Lit(local.flavour.of.class(), 0)))?;
        self.store_local(local)
    }

    pub(crate) fn store_local(&mut self, local: LocalRef) -> Fallible {
        let class = local.flavour.of.class();
        if local.flavour.of == LocalType::Char {
            self.emit_all(&[Op::int(0xff), Op::Prim(Prim::And)])?;
        }
        local.slots().try_for_each(|slot| match local.flavour.access {
            Access::Value => self.emit(Op::Set(class, slot)),
            _ => self.emit_all(&[address(slot), Op::Prim(Prim::store(class))]),
        })
    }

    pub(crate) fn fetch_local(&mut self, local: LocalRef) -> Fallible {
        let class = local.flavour.of.class();
        local.slots().rev().try_for_each(|slot| match local.flavour.access {
            Access::Value => self.emit(Op::Get(class, slot)),
            _ => self.emit_all(&[address(slot), Op::Prim(Prim::load(class))]),
        })
    }

    pub(crate) fn use_local(&mut self, local: LocalRef) -> Fallible {
        match local.flavour {
            Flavour { access: Access::Address, .. } => self.emit(local.address()),
            Flavour { of: LocalType::Token, .. } => {
                self.fetch_local(local).and_then(|()| self.emit(Op::Execute))
            }
            _ => self.fetch_local(local),
        }
    }
}
