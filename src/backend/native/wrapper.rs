//! The wrapper through which a caller that keeps the stack in memory, such as `execute`, calls a word that takes
//! its arguments in registers.

use super::lower::import_word;
use super::{memory_signature, type_of, word_signature};
use crate::code::{CELL, DefId, RegClass};
use crate::machine::{Addresses, Var};
use crate::opt::graph::{Convention, Graph};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{Function, InstBuilder, MemFlagsData, Value, types};
use cranelift_codegen::isa::CallConv;

const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// Loads the items above `top`, deepest first, and gives the pointer without them.
fn pop(at: &mut FuncCursor, class: RegClass, top: Value, count: u32, values: &mut Vec<Value>) -> Value {
    values.extend(
        (0..count as i32).rev().map(|n| at.ins().load(type_of(class), TRUSTED, top, n * CELL as i32)),
    );
    at.ins().iadd_imm_s(top, i64::from(count) * CELL)
}

fn push(at: &mut FuncCursor, top: Value, values: &[Value]) -> Value {
    for (value, n) in values.iter().zip(1..) {
        at.ins().store(TRUSTED, *value, top, -n * CELL as i32);
    }
    at.ins().iadd_imm_s(top, values.len() as i64 * -CELL)
}

/// Writes an adapter from the memory convention to that of `graph`. Its one relocation is the call of the word.
pub(super) fn write(function: &mut Function, c: CallConv, graph: &Graph, addresses: &Addresses) {
    let convention = graph.convention;
    let Convention { items, exact, takes_sp } = convention;
    function.signature = memory_signature(c, 2);
    let word = import_word(function, DefId(0), word_signature(c, convention));
    let block = function.dfg.make_block();
    let [sp, tos] = [(); 2].map(|()| function.dfg.append_block_param(block, types::I64));
    let at = &mut FuncCursor::new(function);
    at.insert_block(block);
    let float_pointer = |at: &mut FuncCursor, change: &mut dyn FnMut(&mut FuncCursor, Value) -> Value| {
        let task = match graph.is_for_any_task {
            true => super::running_task(at),
            false => at.ins().iconst(types::I64, addresses.first_task()),
        };
        let old = at.ins().load(types::I64, TRUSTED, task, Var::Fp.offset() as i32);
        let new = change(at, old);
        at.ins().store(TRUSTED, new, task, Var::Fp.offset() as i32);
    };

    let mut args = Vec::new();
    let sp = match items.inputs[RegClass::Int] {
        0 => push(at, sp, &[tos]),
        count => {
            let sp = pop(at, RegClass::Int, sp, count - 1, &mut args);
            args.push(tos);
            sp
        }
    };
    if items.inputs[RegClass::Float] > 0 {
        float_pointer(at, &mut |at, top| {
            pop(at, RegClass::Float, top, items.inputs[RegClass::Float], &mut args)
        });
    }
    args.splice(..0, takes_sp.then_some(sp));
    let call = at.ins().call(word, &args);

    let mut cells = at.func.dfg.inst_results(call).to_vec();
    let sp = if exact { sp } else { cells.remove(0) };
    let floats = cells.split_off(items.outputs[RegClass::Int] as usize);
    if !floats.is_empty() {
        float_pointer(at, &mut |at, top| push(at, top, &floats));
    }
    let sp = match cells.pop() {
        Some(tos) => {
            std::mem::replace(&mut cells, vec![tos]).iter().fold(sp, |sp, cell| push(at, sp, &[*cell]))
        }
        None => pop(at, RegClass::Int, sp, 1, &mut cells),
    };
    at.ins().return_(&[sp, cells[0]]);
}
