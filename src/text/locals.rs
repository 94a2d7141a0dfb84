//! Locals: their declarations, and where each is visible.

use super::dictionary::hash_name;
use super::{Builtin, System, word};
use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, CELL, Code, Instr, Local, Op, Prim, ReturnOp};

/// The locals that are visible: the one declared last, and through it those before.
pub(super) type Scope = Option<usize>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Type {
    Cell,
    Char,
    Double,
    Float,
    /// A cell that is executed when it is named.
    Token,
}

#[derive(Clone, Copy, Debug)]
struct Flavour {
    of: Type,
    /// Whether naming it gives its address.
    addressed: bool,
}

#[derive(Clone, Debug)]
struct Declared {
    name: Vec<u8>,
    flavour: Flavour,
    /// The first of two for a double, whose high half it holds.
    slot: Local,
    outer: Scope,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Locals {
    declared: Vec<Declared>,
    /// Those of all their names, so that most other words need no search.
    hashes: rustc_hash::FxHashSet<u32>,
    scope: Scope,
    /// Names from `(local)` whose list has not ended yet.
    pending: Vec<Vec<u8>>,
    in_memory: bool,
}

impl Locals {
    pub(super) fn scope(&self) -> Scope {
        self.scope
    }

    /// The names of those that are visible.
    pub(super) fn names(&self) -> Vec<Vec<u8>> {
        let visible = std::iter::successors(self.scope, |index| self.declared[*index].outer);
        visible.map(|index| self.declared[index].name.clone()).collect()
    }

    pub(super) fn enter(&mut self, scope: Scope) {
        self.scope = scope;
    }

    /// Keeps only the locals that `other` has too.
    pub(super) fn meet(&mut self, mut other: Scope) {
        while self.scope != other {
            let later = if self.scope > other { &mut self.scope } else { &mut other };
            *later = later.and_then(|index| self.declared[index].outer);
        }
    }

    /// Makes all of them live in memory, where the body of a `try` can reach them.
    pub(super) fn keep_in_memory(&mut self) {
        self.in_memory = true;
    }

    /// Carries out `keep_in_memory` on the finished code.
    pub(super) fn place(&self, code: &mut Code) {
        if self.in_memory {
            for Instr { op, pos } in std::mem::take(&mut code.instrs) {
                match op {
                    Op::Get(bank, local) => code.extend(&[address(local), Op::Prim(Prim::load(bank))], pos),
                    Op::Set(bank, local) => code.extend(&[address(local), Op::Prim(Prim::store(bank))], pos),
                    op => code.push(op, pos),
                }
            }
        }
    }

    fn find(&self, name: &[u8]) -> Option<(Flavour, Local)> {
        let innermost = self.scope.filter(|_| self.hashes.contains(&hash_name(name)));
        let mut visible = std::iter::successors(innermost, |index| self.declared[*index].outer);
        let found =
            &self.declared[visible.find(|index| self.declared[*index].name.eq_ignore_ascii_case(name))?];
        Some((found.flavour, found.slot))
    }
}

fn address(local: Local) -> Op {
    Op::Return(ReturnOp::Address(local))
}

impl Flavour {
    const CELL: Flavour = Flavour { of: Type::Cell, addressed: false };

    fn from_prefix(name: &[u8]) -> Option<Flavour> {
        let (mark, letters) = name.split_last().filter(|(mark, _)| b":^".contains(mark))?;
        let of = match &letters.to_ascii_lowercase()[..] {
            b"w" => Type::Cell,
            b"c" => Type::Char,
            b"d" => Type::Double,
            b"f" => Type::Float,
            b"xt" => Type::Token,
            _ => return None,
        };
        Some(Flavour { of, addressed: *mark == b'^' })
    }

    fn bank(self) -> Bank {
        if self.of == Type::Float { Bank::Float } else { Bank::Int }
    }

    fn slots(self, first: Local) -> impl DoubleEndedIterator<Item = Local> {
        (first.0..=first.0 + u32::from(self.of == Type::Double)).map(Local)
    }
}

pub(super) const WORDS: &[Builtin] = &[
    word("{:", "( i*x \"names :}\" -- )", "Declare locals; those after | start as zero.", |forth| {
        declare_list(forth, b":}")
    })
    .compiler(),
    word("{", "( i*x \"names }\" -- )", "Declare locals, as Gforth writes it.", |forth| {
        declare_list(forth, b"}")
    })
    .compiler(),
    word("(local)", "( c-addr u -- )", "Declare a local of this name, or end the list if u is 0.", |forth| {
        let name = forth.pop_string()?;
        let pending = &mut forth.definition()?.locals.pending;
        if name.is_empty() {
            std::mem::take(pending).into_iter().try_for_each(|name| forth.declare(name, Flavour::CELL))
        } else {
            pending.push(name);
            Ok(())
        }
    }),
];

fn declare_list(forth: &mut System, end: &[u8]) -> Outcome {
    let (mut list, mut flavour, mut zeroed, mut in_comment) = (Vec::new(), Flavour::CELL, false, false);
    loop {
        let name = forth.name_across_lines()?;
        match &name[..] {
            name if name == end || (name == b"}" && !in_comment) => break,
            // Gforth lets either brace end the list, so this one is a comment only if the other follows.
            b"}" if !forth.rest_of_line()?.windows(2).any(|pair| pair == end) => break,
            _ if in_comment => {}
            b"--" => in_comment = true,
            b"|" => zeroed = true,
            b"\\" | b"(" => forth.interpret_name(&name)?,
            [_, .., b'['] => {
                let size = forth.parse_until(b']'.into())?;
                forth.declare_buffer(name, size.0, size.1)?;
            }
            _ if let Some(prefix) = Flavour::from_prefix(&name) => flavour = prefix,
            _ => list.push((name, std::mem::replace(&mut flavour, Flavour::CELL), zeroed)),
        }
    }
    let mut stores = Vec::new();
    for (name, flavour, zeroed) in list {
        stores.push((flavour, forth.add_local(name, flavour)?, zeroed));
    }
    stores.into_iter().rev().try_for_each(|(flavour, slot, zeroed)| {
        if zeroed {
            flavour.slots(slot).try_for_each(|_| forth.emit(Op::Lit(flavour.bank(), 0)))?;
        }
        forth.store_local(flavour, slot)
    })
}

impl System {
    fn add_local(&mut self, name: Vec<u8>, flavour: Flavour) -> Outcome<Local> {
        let definition = self.definition()?;
        let slot = Local(definition.code.locals);
        definition.code.locals += flavour.slots(slot).count() as u32;
        let locals = &mut definition.locals;
        locals.hashes.insert(hash_name(&name));
        locals.declared.push(Declared { name, flavour, slot, outer: locals.scope });
        locals.scope = Some(locals.declared.len() - 1);
        Ok(slot)
    }

    fn declare(&mut self, name: Vec<u8>, flavour: Flavour) -> Outcome {
        let slot = self.add_local(name, flavour)?;
        self.store_local(flavour, slot)
    }

    /// Declares `name[ size ]`, where the size is the text at `address`.
    fn declare_buffer(&mut self, name: Vec<u8>, address: i64, len: i64) -> Outcome {
        self.push_all(&[address, len])?;
        self.run_built_in("evaluate-now")?;
        let cells = u16::try_from(self.pop()? / CELL).map_err(|_| Throw::DICTIONARY_FULL)?;
        self.add_local(name, Flavour { of: Type::Char, addressed: true })?;
        self.definition().map(|definition| definition.code.locals += u32::from(cells))
    }

    fn store_local(&mut self, flavour: Flavour, first: Local) -> Outcome {
        if flavour.of == Type::Char {
            self.emit(Op::int(0xff))?;
            self.emit(Op::Prim(Prim::And))?;
        }
        flavour.slots(first).try_for_each(|slot| match flavour.addressed {
            true => self.emit(address(slot)).and_then(|()| self.emit(Op::Prim(Prim::store(flavour.bank())))),
            false => self.emit(Op::Set(flavour.bank(), slot)),
        })
    }

    fn fetch_local(&mut self, flavour: Flavour, first: Local) -> Outcome {
        flavour.slots(first).rev().try_for_each(|slot| self.emit(Op::Get(flavour.bank(), slot)))
    }

    fn find_local(&self, name: &[u8]) -> Option<(Flavour, Local)> {
        self.compiler.open.last()?.locals.find(name)
    }

    pub(super) fn has_local(&self, name: &[u8]) -> bool {
        self.find_local(name).is_some()
    }

    pub(super) fn local_bank(&self, name: &[u8]) -> Bank {
        self.find_local(name)
            .filter(|(flavour, _)| !flavour.addressed)
            .map_or(Bank::Int, |(flavour, _)| flavour.bank())
    }

    /// Compiles `name` if it is a local, and says whether it is.
    pub(super) fn compile_local(&mut self, name: &[u8]) -> Outcome<bool> {
        let Some((flavour, slot)) = self.find_local(name) else { return Ok(false) };
        match flavour {
            Flavour { addressed: true, .. } => self.emit(address(slot))?,
            Flavour { of: Type::Token, .. } => {
                self.fetch_local(flavour, slot).and_then(|()| self.emit(Op::Execute))?
            }
            _ => self.fetch_local(flavour, slot)?,
        }
        Ok(true)
    }

    /// Compiles a store to `name`, or an addition to it, if it is a local, and says whether it is.
    pub(super) fn compile_local_store(&mut self, name: &[u8], adds: bool) -> Outcome<bool> {
        let Some((flavour, slot)) = self.find_local(name) else { return Ok(false) };
        if adds && flavour.addressed {
            return Err(self.fail(Throw::BAD_NAME, "this local gives its address; use `+!`"));
        }
        if adds {
            self.fetch_local(flavour, slot)?;
            self.compile_built_in(match flavour.of {
                Type::Double => "d+",
                Type::Float => "%f+",
                _ => "+",
            })?;
        }
        self.store_local(flavour, slot).map(|()| true)
    }

    /// Compiles a fetch of the execution token in `name`, if it is a local, and says whether it is.
    pub(super) fn compile_local_action(&mut self, name: &[u8]) -> Outcome<bool> {
        let Some((flavour, slot)) = self.find_local(name).filter(|(flavour, _)| !flavour.addressed) else {
            return Ok(false);
        };
        self.fetch_local(flavour, slot).map(|()| true)
    }
}
