//! Closures: quotations with data of their own.
//!
//! A closure is an execution token that is made at run time. Its code field holds the machine's entry for
//! closures and the token of the quotation; its body holds the data. Executing it pushes the address of the
//! body and goes to the quotation, which starts by copying the data to its locals or to the stack.

use super::locals::{self, Listed};
use crate::code::throw::Throw;
use crate::code::{CELL, Cell, Op, Prim, RegClass};
use crate::compile::{Allocator, ClosureShape, Flavour, LocalRef, LocalType, Role};
use crate::diagnostics::{Fallible, fail};
use crate::dictionary::{BODY, WordKind};
use crate::machine::Var;
use crate::system::{Known, System, words};

/// The names that end a closure's list of locals, and the allocator that each selects.
const ALLOCATORS: [(&[u8], Allocator); 5] = [
    (b":}l", Allocator::Locals),
    (b":}d", Allocator::Dictionary),
    (b":}h", Allocator::Heap),
    (b":}h1", Allocator::OneShot),
    (b":}xt", Allocator::Token),
];

words! {
    /// Begin a closure whose data goes to the locals that follow.
    "begin-closure" "( \"names :}x\" -- colon-sys )" hidden => |forth| {
        let (list, Some(allocator)) = locals::parse_list(forth, ":}h", allocator_named)? else {
            return fail(Throw::UNBALANCED, "the locals of a closure end with :}l, :}d, :}h, :}h1 or :}xt");
        };
        let from_stack = list.iter().filter(|listed| listed.is_from_stack);
        let shape = begin(forth, allocator, from_stack.map(|listed: &Listed| listed.flavour.of).collect())?;
        for (local, (of, offset)) in locals::declare(forth, list)?.into_iter().zip(fields(&shape.captured)) {
            fetch_field(forth, shape.data, of, offset).and_then(|()| locals::initialise(forth, local))?;
        }
        free_one_shot(forth, &shape)
    };
    /// Begin a closure whose data goes to the stack. The strings give its type and allocator, such as `f:` and `:}h`.
    "begin-stack-closure" "( c-addr1 u1 c-addr2 u2 -- colon-sys )" hidden => |forth| {
        let allocator = allocator_named(&forth.pop_string()?).ok_or(Throw::BAD_ARGUMENT)?;
        let Flavour { of, .. } = Flavour::from_prefix(&forth.pop_string()?).ok_or(Throw::BAD_ARGUMENT)?;
        let shape = begin(forth, allocator, vec![of])?;
        fetch_field(forth, shape.data, of, 0).and_then(|()| free_one_shot(forth, &shape))
    };
}

fn allocator_named(name: &[u8]) -> Option<Allocator> {
    ALLOCATORS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, allocator)| *allocator)
}

/// Each captured type, with its byte offset in the closure's data.
fn fields(captured: &[LocalType]) -> Vec<(LocalType, Cell)> {
    let place = |next: &mut Cell, of: &LocalType| {
        Some((*of, std::mem::replace(next, *next + Cell::from(of.cells()) * CELL)))
    };
    captured.iter().scan(0, place).collect()
}

fn begin(forth: &mut System, allocator: Allocator, captured: Vec<LocalType>) -> Fallible<ClosureShape> {
    let word = forth.inner_header(WordKind::Colon)?;
    forth.begin_definition(word, Role::Quotation(forth.machine.get(Var::State)))?;
    let mut writer = forth.writer()?;
    let shape = ClosureShape { allocator, captured, data: writer.reserve_local(Flavour::default()) };
    writer.definition.closure = Some(shape.clone());
    writer.store_local(shape.data).map(|()| shape)
}

fn offset_from(forth: &mut System, base: LocalRef, offset: Cell) -> Fallible {
    let mut writer = forth.writer()?;
    writer.fetch_local(base).and_then(|()| writer.emit_all(&[Op::int(offset), Op::Prim(Prim::Add)]))
}

/// Compiles code that pushes the closure field at `offset` from `base`: its value, or a buffer's address.
fn fetch_field(forth: &mut System, base: LocalRef, of: LocalType, offset: Cell) -> Fallible {
    of.layout().iter().rev().try_for_each(|cell| {
        offset_from(forth, base, offset + Cell::from(*cell) * CELL)?;
        if let LocalType::Buffer(_) = of { Ok(()) } else { forth.emit(Op::Prim(Prim::load(of.class()))) }
    })
}

fn store_field(forth: &mut System, base: LocalRef, of: LocalType, offset: Cell) -> Fallible {
    of.layout().iter().try_for_each(|cell| {
        offset_from(forth, base, offset + Cell::from(*cell) * CELL)?;
        match of {
            LocalType::Buffer(bytes) => {
                forth.emit(Op::int(bytes)).and_then(|()| forth.compile_known(Known::Move))
            }
            _ => forth.emit(Op::Prim(Prim::store(of.class()))),
        }
    })
}

fn free_one_shot(forth: &mut System, shape: &ClosureShape) -> Fallible {
    if shape.allocator != Allocator::OneShot {
        return Ok(());
    }
    offset_from(forth, shape.data, -BODY).and_then(|()| forth.compile_known(Known::FreeClosure))
}

/// Compiles code that makes a closure of the quotation `code`, with data from the stacks.
pub(super) fn compile_making(forth: &mut System, shape: &ClosureShape, code: Cell) -> Fallible {
    let bytes = BODY + shape.captured.iter().map(|of| Cell::from(of.cells()) * CELL).sum::<Cell>();
    match shape.allocator {
        Allocator::Locals => {
            let mut writer = forth.writer()?;
            let memory = writer.reserve_local(Flavour::buffer(bytes));
            writer.emit(memory.address())?;
        }
        Allocator::Token => forth.writer()?.emit_all(&[Op::int(bytes), Op::SWAP, Op::Execute])?,
        other => {
            let allocate =
                if other == Allocator::Dictionary { Known::AllotClosure } else { Known::AllocateClosure };
            forth.emit(Op::int(bytes)).and_then(|()| forth.compile_known(allocate))?;
        }
    }
    let entry = Op::int(forth.machine.at.var(Var::ClosureEntry));
    let mut writer = forth.writer()?;
    let closure = writer.reserve_local(Flavour::default());
    writer.store_local(closure)?;
    writer.emit_all(&[entry, Op::Prim(Prim::load(RegClass::Int)), Op::int(code)])?;
    let all = [&[LocalType::Cell; 2], &shape.captured[..]].concat();
    // The cells of the code field are on top of the data, and come before it in memory.
    let mut fields = fields(&all);
    fields.rotate_left(2);
    fields.into_iter().rev().try_for_each(|(of, offset)| store_field(forth, closure, of, offset))?;
    forth.writer()?.fetch_local(closure)
}

/// Makes a closure while interpreting. There is no locals frame then, so `:}l` allocates in the dictionary.
pub(super) fn make(forth: &mut System, mut shape: ClosureShape, code: Cell) -> Fallible {
    if shape.allocator == Allocator::Locals {
        shape.allocator = Allocator::Dictionary;
    }
    let maker = forth.inner_header(WordKind::Colon)?;
    forth.begin_part(maker, Role::Quotation(0))?;
    compile_making(forth, &shape, code)?;
    forth.end_definition().and_then(|maker| forth.execute(maker))
}
