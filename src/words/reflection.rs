//! The hidden words with which `forth/extra/` copies and changes headers, and asks about the compiler.

use crate::analysis::Framing;
use crate::code::throw::Throw;
use crate::code::{Body, CELL, Cell, Code, Op, Prim, RegClass};
use crate::diagnostics::{Fallible, fail};
use crate::dictionary::{BODY, WordKind};
use crate::system::{System, words};

words! {
    /// Define a hidden word that does with its own body, still empty, what the word does with its body.
    "define-like" "( nt \"name\" -- )" effect(1, 0) hidden => define_like;
    /// Make interpreting or ticking the latest word use xt.
    "set-interpretation" "( xt -- )" effect(1, 0) hidden => |forth| {
        let xt = forth.pop_word().map(|word| forth.dictionary[word].xt)?;
        forth.dictionary.change_latest(|word| word.xt = xt)
    };
    /// Whether a definition is open.
    "defining?" "( -- flag )" effect(0, 1) hidden => |forth| forth.push_flag(!forth.compiler.open.is_empty());
    /// Number u of the words from `forward` that wait for a definition, or 0.
    "unresolved-forward#" "( u -- nt )" effect(1, 1) hidden => |forth| {
        let word = forth.dictionary.forwards.get(forth.pop()? as usize);
        forth.push(word.map_or(0, |word| forth.dictionary[*word].nt))
    };
    /// Give the line that is being interpreted this number.
    "set-line-number" "( u -- )" effect(1, 0) hidden => |forth| {
        forth.pop().map(|line| forth.input.top.line = line.clamp(-1, u32::MAX.into()))
    };
}

fn define_like(forth: &mut System) -> Fallible {
    let model = forth.pop_word().map(|word| forth.dictionary[word].clone())?;
    let has_body = !matches!(model.kind, WordKind::Colon | WordKind::Alias | WordKind::Marker);
    let def = forth.engine.program.at(model.nt).filter(|_| has_body);
    let Some(mut code) = def.and_then(|def| def.code().cloned()) else {
        return fail(Throw::NOT_CREATED, "only a word that has a body can be the model for another");
    };
    let name = forth.new_name()?;
    let word = forth.header(&name, model.kind)?;
    let (old_body, body) = (model.nt + BODY, forth.machine.here());
    if model.kind == WordKind::Constant {
        code = fetching_from(&code, body);
    } else {
        for instr in &mut code.instrs {
            if let Op::Lit(RegClass::Int, address) = &mut instr.op
                && [old_body, old_body + CELL].contains(address)
            {
                *address += body - old_body;
            }
        }
    }
    forth.give_body(word, Body::Code(code), Framing::Own)?;
    forth.dictionary.change_latest(|new| {
        (new.immediate, new.compile_only) = (model.immediate, model.compile_only);
        (new.compilation, new.optimizer) = (model.compilation, model.optimizer);
        (new.assigners, new.visible) = (model.assigners, false);
    })
}

/// The code of a constant, with each literal fetched from `body`. The last literal is the first cell.
fn fetching_from(constant: &Code, body: Cell) -> Code {
    let literals = constant.instrs.iter().filter(|instr| matches!(instr.op, Op::Lit(..))).count();
    let mut address = body + literals as Cell * CELL;
    let mut code = constant.clone();
    code.instrs.clear();
    for mut instr in constant.instrs.iter().copied() {
        if let Op::Lit(class, _) = instr.op {
            address -= CELL;
            instr.op = Op::int(address);
            code.instrs.push(instr);
            instr.op = Op::Prim(Prim::load(class));
        }
        code.instrs.push(instr);
    }
    code
}
