//! The words that begin, extend and end definitions.

use super::closures;
use super::defining::set_does;
use crate::analysis::Framing;
use crate::code::throw::Throw;
use crate::code::{Cell, Idiom, Op, RegClass, ReturnOp, StackEffect};
use crate::compile::{Allocator, Role};
use crate::diagnostics::{Fallible, fail};
use crate::dictionary::WordKind;
use crate::machine::Var;
use crate::system::{Known, System, sources, words};

words! {
    /// Begin a definition.
    ":" "( \"name\" -- colon-sys )" => |forth| {
        let name = forth.new_name()?;
        let word = forth.header(&name, WordKind::Colon)?;
        forth.begin_definition(word, Role::Colon(word))
    };
    /// Begin a definition that has no name.
    ":noname" "( -- xt colon-sys )" => |forth| {
        let word = forth.header(b"", WordKind::Colon)?;
        forth.push(forth.dictionary[word].xt)?;
        forth.begin_definition(word, Role::Colon(word))
    };
    /// End a definition.
    ";" "( colon-sys -- )" compiler => semicolon;
    /// Make the latest word push its body and run the code that follows.
    "does>" "( -- )" effect(0, 0) => |forth| {
        let part = forth.inner_header(WordKind::Colon)?;
        forth.begin_definition(part, Role::Colon(part))?;
        set_does(forth, forth.dictionary[part].xt)
    }, compiles |forth| continue_in_part(forth, Known::SetDoes);
    /// Define a word that pushes these cells and floats, and runs the code that follows.
    "const-does>" "( i*x u-cells u-floats \"name\" -- )" compiler => |forth| {
        continue_in_part(forth, Known::DefineConstants)
    };
    /// Begin a quotation: a nameless definition inside another.
    "[:" "( -- )" immediate => |forth| {
        let word = forth.inner_header(WordKind::Colon)?;
        forth.begin_definition(word, Role::Quotation(forth.machine.get(Var::State)))
    };
    /// End a quotation, and give its execution token.
    ";]" "( -- xt )" compiler => end_quotation;
    /// Append the word to the current definition.
    "compile," "( xt -- )" effect(1, 0) only_usually => |forth| {
        let xt = forth.pop()?;
        forth.compile_xt(xt)
    };
    /// Append a call of the word, whatever its optimizer would do.
    "call," "( xt -- )" effect(1, 0) hidden => |forth| {
        let xt = forth.pop()?;
        forth.compile_call(xt)
    };
    /// Append code that pushes x.
    "lit," "( x -- )" effect(1, 0) => |forth| compile_literal(forth, RegClass::Int);
    /// Append code that pushes r.
    "flit," "( -- ) ( F: r -- )" effect(0, 0) takes_float => |forth| compile_literal(forth, RegClass::Float);
    /// Append a return.
    "exit," "( -- )" effect(0, 0) hidden => |forth| forth.emit(Op::Exit);
    /// Append what compiling name does.
    "postpone" "( \"name\" -- )" compiler => |forth| {
        let name = forth.input.needed_name()?;
        forth.recognize(&name)?.postpone(forth)
    };
    /// Postpone everything up to [[.
    "]]" "( -- )" compiler => postpone_all;
    /// Call the definition that is being compiled.
    "recurse" "( i*x -- j*x )" compiler => recurse;
    /// Let the current definition be found by its name.
    "recursive" "( -- )" compiler => |forth| {
        if let Role::Colon(word) = forth.definition()?.role {
            forth.dictionary[word].visible = true;
        }
        Ok(())
    };
    /// Make the end of this definition run xt on the new execution token and x.
    "at-semicolon" "( x xt -- )" effect(2, 0) hidden => set_end_action;
    /// Make this definition work on its caller's return stack.
    "%bare" "( -- )" compiler hidden => |forth| {
        forth.definition().map(|definition| definition.declared.framing = Framing::Bare)
    };
    /// Declare that this definition gives away a stack address.
    "%exposes" "( -- )" compiler hidden => |forth| {
        forth.definition().map(|definition| definition.declared.exposes_stacks = true)
    };
    /// Declare that this definition starts a task.
    "%multitasks" "( -- )" compiler hidden => |forth| {
        forth.definition().map(|definition| definition.declared.starts_tasks = true)
    };
    /// Declare that this definition is pick, fpick or roll, for a literal n of 0, 1 or 2.
    "%idiom" "( n -- )" compiler hidden => |forth| {
        let idioms = [Idiom::Pick(RegClass::Int), Idiom::Pick(RegClass::Float), Idiom::Roll];
        let idiom = idioms.get(take_literal(forth)? as usize).copied();
        forth.definition().map(|definition| definition.declared.idiom = idiom)
    };
    /// Declare the effect of this definition.
    "%promise" "( u-in u-out -- )" compiler hidden => |forth| {
        let [outputs, inputs] = [take_literal(forth)? as u32, take_literal(forth)? as u32];
        forth
            .definition()
            .map(|definition| definition.declared.promise = Some(StackEffect::cells(inputs, outputs)))
    };
    /// Raise a fault with the literal THROW code n, unless flag is 0.
    "%fault-if" "( flag n -- )" compiler hidden => |forth| {
        let code = take_literal(forth)?;
        forth.emit(Op::FaultIf(code as i16))
    };
    /// Copy the return-stack item at the literal depth u.
    "%rpick" "( u -- x )" compiler hidden => |forth| {
        let depth = take_literal(forth)?;
        forth.emit(Op::Return(ReturnOp::Pick(depth as u16)))
    };
}

fn semicolon(forth: &mut System) -> Fallible {
    let Role::Colon(word) = forth.definition()?.role else { return Err(forth.writer()?.still_open()) };
    let at_end = forth.definition()?.at_end;
    let xt = forth.end_definition()?;
    forth.dictionary[word].visible = true;
    forth.machine.set(Var::State, 0);
    if forth.dictionary.name(word).is_empty() {
        forth.hand_out(forth.dictionary[word].xt)?;
    }
    forth.dictionary.resolve_forwards(&forth.machine, word)?;
    run_end_action(forth, xt, at_end)?;
    Ok(forth.machine.align()?)
}

fn set_end_action(forth: &mut System) -> Fallible {
    let at_end = forth.pop_all()?;
    let owner = forth.compiler.open.iter_mut().rfind(|definition| definition.role != Role::Try);
    match owner.ok_or(Throw::UNBALANCED)?.at_end.get_or_insert(at_end) {
        action if *action == at_end => Ok(()),
        _ => fail(
            Throw::UNSUPPORTED,
            "this word cannot be used in such a definition; call a word that uses it",
        ),
    }
}

fn run_end_action(forth: &mut System, xt: Cell, at_end: Option<[Cell; 2]>) -> Fallible {
    let Some([item, action]) = at_end else { return Ok(()) };
    forth.push_all(&[xt, item]).and_then(|()| forth.execute(action))
}

/// Ends a quotation, or what precedes `does>`, and gives its execution token.
fn end_part(forth: &mut System) -> Fallible<Cell> {
    let at_end = forth.definition()?.at_end;
    let xt = forth.end_definition()?;
    run_end_action(forth, xt, at_end).map(|()| xt)
}

/// Ends the definition, as `does>` does, with a call of `taker` on the token of the code that follows.
fn continue_in_part(forth: &mut System, taker: Known) -> Fallible {
    let role @ Role::Colon(_) = forth.definition()?.role else { return Err(forth.writer()?.still_open()) };
    let part = forth.inner_header(WordKind::Colon)?;
    forth.emit(Op::int(forth.dictionary[part].xt))?;
    forth.compile_known(taker)?;
    end_part(forth)?;
    forth.begin_part(part, role)
}

fn end_quotation(forth: &mut System) -> Fallible {
    let Role::Quotation(state) = forth.definition()?.role else { return Err(forth.writer()?.still_open()) };
    let closure = forth.definition()?.closure.clone();
    let xt = end_part(forth)?;
    forth.machine.set(Var::State, state);
    forth.hand_out(xt)?;
    match closure {
        None if state == 0 => forth.push(xt),
        None => forth.emit(Op::int(xt)),
        Some(shape) if state == 0 => closures::make(forth, shape, xt),
        Some(shape) => closures::compile_making(forth, &shape, xt),
    }
}

fn recurse(forth: &mut System) -> Fallible {
    forth.definition()?;
    let outer = forth.compiler.open.iter().rfind(|definition| definition.role != Role::Try);
    let (word, closure) = outer.map(|outer| (outer.word, outer.closure.clone())).unwrap_or_default();
    match closure {
        Some(shape) if shape.allocator == Allocator::OneShot => {
            return fail(
                Throw::UNSUPPORTED,
                "a one-shot closure is gone once it runs, so it cannot `recurse`",
            );
        }
        Some(shape) => forth.writer()?.fetch_local(shape.data)?,
        None => {}
    }
    forth.compile_call(forth.dictionary[word].xt)
}

fn postpone_all(forth: &mut System) -> Fallible {
    let opener = forth.input.token();
    loop {
        match &sources::name_within(forth, opener, "[[")?[..] {
            b"[[" => return Ok(()),
            comment @ (b"\\" | b"(") => forth.interpret_name(comment)?,
            name => forth.recognize(name)?.postpone(forth)?,
        }
    }
}

fn compile_literal(forth: &mut System, class: RegClass) -> Fallible {
    forth.emit(Op::Lit(class, forth.machine.pop_from(class)?))
}

/// Removes the literal that was compiled last, and gives its value.
fn take_literal(forth: &mut System) -> Fallible<Cell> {
    let value = forth.compiler.last_literal(&forth.engine.program).ok_or(Throw::BAD_ARGUMENT)?;
    forth.definition()?.code.instrs.pop();
    Ok(value)
}
