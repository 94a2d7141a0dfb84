//! The words that compile control structures.

use crate::analysis::Framing;
use crate::code::throw::Throw;
use crate::code::{Cell, Op, Prim};
use crate::compile::{ControlKind, Role};
use crate::diagnostics::Fallible;
use crate::dictionary::WordKind;
use crate::machine::Var;
use crate::system::{Known, System, words};

words! {
    /// Run what follows, up to else or then, if flag is not zero.
    "if" "( flag -- )" compiler => |forth| forth.writer()?.branch_forward(Op::JumpIfZero);
    /// Jump forward to then.
    "ahead" "( -- )" compiler => |forth| forth.writer()?.branch_forward(Op::Jump);
    /// End an if or an ahead.
    "then" "( -- )" compiler => |forth| forth.writer()?.then();
    /// Begin what runs if the flag of if was zero.
    "else" "( -- )" compiler => |forth| forth.writer()?.otherwise();
    /// Begin a loop.
    "begin" "( -- )" compiler => |forth| forth.writer()?.begin_loop(ControlKind::Dest, None);
    /// Go back to begin if flag is zero.
    "until" "( flag -- )" compiler => |forth| forth.writer()?.branch_back(Op::JumpIfZero);
    /// Go back to begin.
    "again" "( -- )" compiler => |forth| forth.writer()?.branch_back(Op::Jump);
    /// Leave the loop if flag is zero.
    "while" "( flag -- )" compiler => |forth| forth.writer()?.exit_loop_if_zero();
    /// Copy entry u of the control-flow stack.
    "cs-pick" "( ... u -- ... )" => |forth| {
        let entries = pop_entries(forth)?;
        entries.iter().chain(&entries[..1]).try_for_each(|entry| forth.push_all(entry))
    };
    /// Move entry u of the control-flow stack to its top.
    "cs-roll" "( ... u -- ... )" => |forth| {
        let entries = pop_entries(forth)?;
        entries[1..].iter().chain(&entries[..1]).try_for_each(|entry| forth.push_all(entry))
    };
    /// Begin a choice among values.
    "case" "( -- )" compiler => |forth| forth.writer()?.begin_loop(ControlKind::Case, None);
    /// End one alternative of a case.
    "endof" "( -- )" compiler => |forth| forth.writer()?.otherwise();
    /// End one alternative by going back to case.
    "contof" "( -- )" compiler => |forth| {
        let mut writer = forth.writer()?;
        let orig = writer.take(ControlKind::Orig)?;
        writer.repeat_case().and_then(|()| writer.resolve(orig))
    };
    /// End a case.
    "endcase" "( x -- )" compiler => |forth| forth.emit(Op::DROP).and_then(|()| forth.writer()?.end_case());
    /// End a case by going back to its start.
    "next-case" "( -- )" compiler => |forth| {
        forth.writer()?.repeat_case().and_then(|()| forth.writer()?.end_case())
    };
    /// Begin a counted loop. If flag is set, a zero at run time skips the loop.
    "open-loop" "( flag -- do-sys )" hidden => |forth| {
        forth.pop().and_then(|flag| forth.writer()?.begin_counted_loop(flag != 0))
    };
    /// End a counted loop, which repeats on a zero at run time. flag says that it is known to terminate.
    "close-loop" "( do-sys flag -- )" hidden => |forth| {
        forth.pop().and_then(|flag| forth.writer()?.end_counted_loop(flag != 0))
    };
    /// Whether a literal other than zero was compiled last.
    "step-ends?" "( -- flag )" effect(0, 1) hidden => |forth| {
        let step = forth.compiler.last_constant(&forth.engine.program);
        forth.push_flag(step.is_some_and(|step| step != 0))
    };
    /// Leave the innermost counted loop.
    "leave" "( -- )" compiler => leave;
    /// Begin a scope for locals.
    "scope" "( -- )" compiler => |forth| forth.writer()?.begin_scope();
    /// End a scope for locals.
    "endscope" "( -- )" compiler => |forth| forth.writer()?.end_scope();
    /// Begin code whose exceptions go to its iferror or restore.
    "try" "( -- )" compiler => begin_try;
    /// Where an exception within try goes on, with its code.
    "restore" "( -- n | )" compiler => |forth| forth.writer()?.place_handler();
    /// End a try.
    "endtry" "( -- )" compiler => |forth| end_try(forth, true);
    /// End a try that has no handler, leaving its code.
    "catch-try" "( ... -- ... )" hidden => |forth| {
        forth.writer()?.place_handler().and_then(|()| end_try(forth, false))
    };
}

/// Gforth accepts a `leave` outside any counted loop, which is harmless in code that never runs.
fn leave(forth: &mut System) -> Fallible {
    forth.definition()?;
    let Err(stray) = forth.writer()?.leave() else { return Ok(()) };
    forth.run(Known::RefusesStrayLeave)?;
    if forth.pop()? != 0 {
        return Err(stray);
    }
    forth.warn_if_wanted("`leave` is not inside a counted loop, and will throw".to_owned());
    forth.writer()?.emit_all(&[Op::int(Throw::UNBALANCED.0), Op::Throw])
}

/// Pops a count u, and then u+1 entries of the control-flow stack, which it gives deepest first.
fn pop_entries(forth: &System) -> Fallible<Vec<[Cell; 3]>> {
    let entry = |_| forth.pop_all().map_err(|_| Throw::UNBALANCED);
    let mut entries = (0..=forth.pop()? as u64).map(entry).collect::<Result<Vec<_>, _>>()?;
    entries.reverse();
    Ok(entries)
}

/// Begins a `try`. Its body is a definition of its own, run under `catch`, that shares its owner's locals.
/// After an exception the body is run again, and the THROW code in `Var::TryCode` sends it to its handler.
fn begin_try(forth: &mut System) -> Fallible {
    let owner = forth.definition()?;
    let (locals, count) = (owner.locals.clone(), owner.code.locals);
    let body = forth.inner_header(WordKind::Colon)?;
    forth.begin_part(body, Role::Try)?;
    let code = forth.machine.at.push_var(Var::TryCode);
    let body = forth.definition()?;
    (body.locals, body.code.locals) = (locals, count);
    let (start, handler, fetch) = (body.code.new_label(), body.code.new_label(), Op::Prim(Prim::Load));
    let mut writer = forth.writer()?;
    writer.emit_all(&[
        code,
        fetch,
        Op::JumpIfZero(start),
        code,
        fetch,
        Op::Jump(handler),
        Op::Label(start),
    ])?;
    writer.definition.is_reachable = true;
    writer.add_entry(ControlKind::Try, handler, None);
    Ok(())
}

fn end_try(forth: &mut System, retries: bool) -> Fallible {
    if forth.definition()?.role != Role::Try {
        return Err(forth.writer()?.still_open());
    }
    let mut body = forth.close_definition()?;
    // Shared locals are in the owner's frame in memory, which it has only if it uses a local itself.
    let anchor = (body.code.locals > 0).then(|| body.code.new_local());
    body.locals.is_in_memory |= anchor.is_some();
    body.declared.framing = Framing::Shares(body.code.locals);
    let (code, store) = (forth.machine.at.push_var(Var::TryCode), Op::Prim(Prim::Store));
    let owner = forth.definition()?;
    (owner.code.locals, owner.locals) = (body.code.locals, body.locals.clone());
    let again = owner.code.new_label();
    let xt = forth.complete_definition(body)?;
    if let Some(anchor) = anchor {
        forth.writer()?.emit_all(&[Op::int(0), Op::set(anchor)])?;
    }
    forth.writer()?.emit_all(&[Op::int(0), code, store, Op::Label(again), Op::int(xt)])?;
    forth.compile_known(Known::Catch)?;
    let retry = [Op::DUP, code, store, Op::int(0), Op::Prim(Prim::Eq), Op::JumpIfZero(again)];
    retry.into_iter().filter(|_| retries).try_for_each(|op| forth.emit(op))
}
