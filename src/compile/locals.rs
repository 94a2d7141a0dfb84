//! Locals: their declarations, where each is visible, and the code that uses them.

use super::CodeWriter;
use crate::code::throw::Throw;
use crate::code::{CELL, Cell, Code, Instr, Local, Op, Prim, RegClass, ReturnOp};
use crate::diagnostics::Fallible;
use crate::dictionary::hash_name;

/// The locals that are visible: the index of the one declared last, and through it those before.
pub(super) type LocalScope = Option<usize>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum LocalType {
    #[default]
    Cell,
    Char,
    Double,
    Float,
    /// A cell that is executed when it is named.
    Token,
}

/// What a prefix such as `f:` or `w^` says of a local.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flavour {
    pub(crate) of: LocalType,
    /// Whether naming it gives its address.
    pub(crate) is_addressed: bool,
}

/// A declared local.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LocalRef {
    pub(crate) flavour: Flavour,
    /// The first of two for a double, whose high half it holds.
    slot: Local,
}

#[derive(Clone, Debug)]
struct LocalDeclaration {
    name: Vec<u8>,
    local: LocalRef,
    outer: LocalScope,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Locals {
    declared: Vec<LocalDeclaration>,
    /// The hashes of all their names, so that most other words need no search.
    hashes: rustc_hash::FxHashSet<u32>,
    pub(super) scope: LocalScope,
    /// Names from `(local)` whose list has not ended yet.
    pub(crate) pending: Vec<Vec<u8>>,
    /// Whether all of them live in memory, where the body of a `try` can reach them.
    pub(crate) is_in_memory: bool,
}

impl Locals {
    /// Innermost first.
    fn visible(&self) -> impl Iterator<Item = &LocalDeclaration> {
        let declared = |scope: LocalScope| scope.map(|index| &self.declared[index]);
        std::iter::successors(declared(self.scope), move |inner| declared(inner.outer))
    }

    pub(crate) fn names(&self) -> Vec<Vec<u8>> {
        self.visible().map(|declared| declared.name.clone()).collect()
    }

    pub(crate) fn find(&self, name: &[u8]) -> Option<LocalRef> {
        self.scope.filter(|_| self.hashes.contains(&hash_name(name)))?;
        self.visible()
            .find(|declared| declared.name.eq_ignore_ascii_case(name))
            .map(|declared| declared.local)
    }

    /// Keeps visible only the locals that `other` has too.
    pub(super) fn intersect(&mut self, mut other: LocalScope) {
        while self.scope != other {
            let later = if self.scope > other { &mut self.scope } else { &mut other };
            *later = later.and_then(|index| self.declared[index].outer);
        }
    }

    /// Rewrites finished code to use loads and stores, if the locals are to be in memory.
    pub(crate) fn place(&self, code: &mut Code) {
        if self.is_in_memory {
            for Instr { op, pos } in std::mem::take(&mut code.instrs) {
                match op {
                    Op::Get(class, local) => code.extend(&[address(local), Op::Prim(Prim::load(class))], pos),
                    Op::Set(class, local) => {
                        code.extend(&[address(local), Op::Prim(Prim::store(class))], pos)
                    }
                    op => code.push(op, pos),
                }
            }
        }
    }
}

fn address(local: Local) -> Op {
    Op::Return(ReturnOp::Address(local))
}

impl Flavour {
    pub(crate) fn from_prefix(name: &[u8]) -> Option<Flavour> {
        let (mark, letters) = name.split_last().filter(|(mark, _)| b":^".contains(mark))?;
        let of = match &letters.to_ascii_lowercase()[..] {
            b"w" => LocalType::Cell,
            b"c" => LocalType::Char,
            b"d" => LocalType::Double,
            b"f" => LocalType::Float,
            b"xt" => LocalType::Token,
            _ => return None,
        };
        Some(Flavour { of, is_addressed: *mark == b'^' })
    }
}

impl LocalRef {
    /// The stack that its value goes on.
    pub(crate) fn class(self) -> RegClass {
        if self.flavour.of == LocalType::Float { RegClass::Float } else { RegClass::Int }
    }

    fn slots(self) -> impl DoubleEndedIterator<Item = Local> {
        (self.slot.0..=self.slot.0 + u32::from(self.flavour.of == LocalType::Double)).map(Local)
    }
}

impl CodeWriter<'_> {
    /// Makes a local visible, without giving it a value.
    pub(crate) fn declare(&mut self, name: Vec<u8>, flavour: Flavour) -> LocalRef {
        let local = LocalRef { flavour, slot: Local(self.definition.code.locals) };
        self.definition.code.locals += local.slots().count() as u32;
        let locals = &mut self.definition.locals;
        locals.hashes.insert(hash_name(&name));
        locals.declared.push(LocalDeclaration { name, local, outer: locals.scope });
        locals.scope = Some(locals.declared.len() - 1);
        local
    }

    pub(crate) fn declare_buffer(&mut self, name: Vec<u8>, bytes: Cell) -> Fallible {
        let further_cells = u16::try_from(bytes / CELL).map_err(|_| Throw::DICTIONARY_FULL)?;
        self.declare(name, Flavour { of: LocalType::Char, is_addressed: true });
        self.definition.code.locals += u32::from(further_cells);
        Ok(())
    }

    pub(crate) fn push_zero_for(&mut self, local: LocalRef) -> Fallible {
        local.slots().try_for_each(|_| self.emit(Op::Lit(local.class(), 0)))
    }

    pub(crate) fn store_local(&mut self, local: LocalRef) -> Fallible {
        if local.flavour.of == LocalType::Char {
            self.emit_all(&[Op::int(0xff), Op::Prim(Prim::And)])?;
        }
        local.slots().try_for_each(|slot| match local.flavour.is_addressed {
            true => self.emit_all(&[address(slot), Op::Prim(Prim::store(local.class()))]),
            false => self.emit(Op::Set(local.class(), slot)),
        })
    }

    pub(crate) fn fetch_local(&mut self, local: LocalRef) -> Fallible {
        local.slots().rev().try_for_each(|slot| self.emit(Op::Get(local.class(), slot)))
    }

    /// Compiles what naming the local does.
    pub(crate) fn use_local(&mut self, local: LocalRef) -> Fallible {
        match local.flavour {
            Flavour { is_addressed: true, .. } => self.emit(address(local.slot)),
            Flavour { of: LocalType::Token, .. } => {
                self.fetch_local(local).and_then(|()| self.emit(Op::Execute))
            }
            _ => self.fetch_local(local),
        }
    }
}
