//! The words that begin, extend and end definitions.

use super::defining::set_does;
use crate::analysis::Framing;
use crate::code::throw::Throw;
use crate::code::{Cell, Idiom, Op, RegClass, ReturnOp, StackEffect};
use crate::compile::Role;
use crate::diagnostics::Fallible;
use crate::dictionary::WordKind;
use crate::machine::Var;
use crate::system::{Builtin, Known, System, sources, word};

pub(super) const WORDS: &[Builtin] = &[
    word(":", "( \"name\" -- colon-sys )", "Begin a definition.", |forth| {
        let name = forth.new_name()?;
        let word = forth.header(&name, WordKind::Colon)?;
        forth.begin_definition(word, Role::Colon(word))
    }),
    word(":noname", "( -- xt colon-sys )", "Begin a definition that has no name.", |forth| {
        let word = forth.header(b"", WordKind::Colon)?;
        forth.push(forth.dictionary[word].xt)?;
        forth.begin_definition(word, Role::Colon(word))
    }),
    word(";", "( colon-sys -- )", "End a definition.", semicolon).compiler(),
    word("does>", "( -- )", "Make the latest word push its body and run the code that follows.", |forth| {
        let part = forth.inner_header(WordKind::Colon)?;
        forth.begin_definition(part, Role::Colon(part))?;
        set_does(forth, forth.dictionary[part].xt)
    })
    .effect(0, 0)
    .compiles(|forth| continue_in_part(forth, Known::SetDoes)),
    word(
        "const-does>",
        "( i*x u-cells u-floats \"name\" -- )",
        "Define a word that pushes these and runs what follows.",
        |forth| continue_in_part(forth, Known::DefineConstants),
    )
    .compiler(),
    word("[:", "( -- )", "Begin a quotation: a nameless definition inside another.", |forth| {
        let word = forth.inner_header(WordKind::Colon)?;
        forth.begin_definition(word, Role::Quotation(forth.machine.get(Var::State)))
    })
    .immediate(),
    word(";]", "( -- xt )", "End a quotation, and give its execution token.", end_quotation).compiler(),
    word("compile,", "( xt -- )", "Append the word to the current definition.", |forth| {
        let xt = forth.pop()?;
        forth.compile_xt(xt)
    })
    .effect(1, 0)
    .only_usually(),
    word("call,", "( xt -- )", "Append a call of the word, whatever its optimizer would do.", |forth| {
        let xt = forth.pop()?;
        forth.compile_call(xt)
    })
    .effect(1, 0)
    .hidden(),
    word("lit,", "( x -- )", "Append code that pushes x.", |forth| compile_literal(forth, RegClass::Int))
        .effect(1, 0),
    word("flit,", "( -- ) ( F: r -- )", "Append code that pushes r.", |forth| {
        compile_literal(forth, RegClass::Float)
    })
    .effect(0, 0)
    .takes_float(),
    word("exit,", "( -- )", "Append a return.", |forth| forth.emit(Op::Exit)).effect(0, 0).hidden(),
    word("postpone", "( \"name\" -- )", "Append what compiling name does.", |forth| {
        let name = forth.input.needed_name()?;
        forth.recognize(&name)?.postpone(forth)
    })
    .compiler(),
    word("]]", "( -- )", "Postpone everything up to [[.", postpone_all).compiler(),
    word("recurse", "( i*x -- j*x )", "Call the definition that is being compiled.", |forth| {
        forth.definition()?;
        let outer = forth.compiler.open.iter().rfind(|definition| definition.role != Role::Try);
        forth.compile_call(forth.dictionary[outer.map(|outer| outer.word).unwrap_or_default()].xt)
    })
    .compiler(),
    word("recursive", "( -- )", "Let the current definition be found by its name.", |forth| {
        if let Role::Colon(word) = forth.definition()?.role {
            forth.dictionary[word].visible = true;
        }
        Ok(())
    })
    .compiler(),
    word("at-semicolon", "( x xt -- )", "Make `;` run xt on the new execution token and x.", |forth| {
        let at_end = forth.pop_all()?;
        forth.definition().map(|definition| definition.at_end = Some(at_end))
    })
    .effect(2, 0)
    .hidden(),
    word("%bare", "( -- )", "Make this definition work on its caller's return stack.", |forth| {
        forth.definition().map(|definition| definition.declared.framing = Framing::Bare)
    })
    .compiler()
    .hidden(),
    word("%exposes", "( -- )", "Declare that this definition gives away a stack address.", |forth| {
        forth.definition().map(|definition| definition.declared.exposes_stacks = true)
    })
    .compiler()
    .hidden(),
    word("%idiom", "( n -- )", "With a literal count, this is 0: pick, 1: fpick or 2: roll.", |forth| {
        let idioms = [Idiom::Pick(RegClass::Int), Idiom::Pick(RegClass::Float), Idiom::Roll];
        let idiom = idioms.get(take_literal(forth)? as usize).copied();
        forth.definition().map(|definition| definition.declared.idiom = idiom)
    })
    .compiler()
    .hidden(),
    word("%promise", "( u-in u-out -- )", "Declare the effect of this definition.", |forth| {
        let [outputs, inputs] = [take_literal(forth)? as u32, take_literal(forth)? as u32];
        forth
            .definition()
            .map(|definition| definition.declared.promise = Some(StackEffect::cells(inputs, outputs)))
    })
    .compiler()
    .hidden(),
    word(
        "%fault-if",
        "( flag n -- )",
        "Throw the literal n as the machine would, unless flag is 0.",
        |forth| {
            let code = take_literal(forth)?;
            forth.emit(Op::FaultIf(code as i16))
        },
    )
    .compiler()
    .hidden(),
    word("%rpick", "( u -- x )", "Copy the return-stack item at the literal depth u.", |forth| {
        let depth = take_literal(forth)?;
        forth.emit(Op::Return(ReturnOp::Pick(depth as u16)))
    })
    .compiler()
    .hidden(),
];

fn semicolon(forth: &mut System) -> Fallible {
    let Role::Colon(word) = forth.definition()?.role else { return Err(forth.writer()?.still_open()) };
    let at_end = forth.definition()?.at_end;
    let xt = forth.end_definition()?;
    forth.dictionary[word].visible = true;
    forth.machine.set(Var::State, 0);
    forth.dictionary.resolve_forwards(&forth.machine, word)?;
    if let Some([item, action]) = at_end {
        forth.push_all(&[xt, item]).and_then(|()| forth.execute(action))?;
    }
    Ok(forth.machine.align()?)
}

/// Ends the definition with a call of `taker` on the execution token of the code that follows.
fn continue_in_part(forth: &mut System, taker: Known) -> Fallible {
    let role @ Role::Colon(_) = forth.definition()?.role else { return Err(forth.writer()?.still_open()) };
    let part = forth.inner_header(WordKind::Colon)?;
    forth.emit(Op::int(forth.dictionary[part].xt))?;
    forth.compile_known(taker)?;
    forth.end_definition()?;
    forth.begin_part(part, role)
}

fn end_quotation(forth: &mut System) -> Fallible {
    let Role::Quotation(state) = forth.definition()?.role else { return Err(forth.writer()?.still_open()) };
    let xt = forth.end_definition()?;
    forth.machine.set(Var::State, state);
    if state == 0 { forth.push(xt) } else { forth.emit(Op::int(xt)) }
}

fn postpone_all(forth: &mut System) -> Fallible {
    loop {
        match &sources::name_across_lines(forth)?[..] {
            b"[[" => return Ok(()),
            comment @ (b"\\" | b"(") => forth.interpret_name(comment)?,
            name => forth.recognize(name)?.postpone(forth)?,
        }
    }
}

fn compile_literal(forth: &mut System, class: RegClass) -> Fallible {
    forth.emit(Op::Lit(class, forth.machine.pop_from(class)?))
}

/// Takes back the literal that was compiled last.
fn take_literal(forth: &mut System) -> Fallible<Cell> {
    let value = forth.compiler.last_literal(&forth.engine.program).ok_or(Throw::BAD_ARGUMENT)?;
    forth.definition()?.code.instrs.pop();
    Ok(value)
}
