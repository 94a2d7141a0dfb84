//! Interprets a line of Forth on the stacks of a stopped word, with its locals and loop indices in sight.

use super::stopped::{Stopped, running_words};
use super::view::INDEX_WORDS;
use crate::code::throw::Throw;
use crate::code::{CELL, Cell, LocalType, NamedLocal, PerClass, RegClass};
use crate::diagnostics::{DEEPEST_BACKTRACE, Failure, Fallible, fail, quoted};
use crate::dictionary::Part;
use crate::input::NO_FILE;
use crate::machine::{Var, take_interrupt};
use crate::system::{Known, System, sources};

/// The name under which the line appears in messages.
const SOURCE_NAME: &[u8] = b"<dbg>";

/// Interprets `line`. An error is given back as a failure, with the stacks as they were. `bye` and `quit` throw.
pub(super) fn evaluate(forth: &mut System, stopped: &Stopped, line: &[u8]) -> Fallible<Option<Box<Failure>>> {
    let stacks = PerClass::from_fn(|class| forth.machine.items(class));
    // The stopped word may be compiling a definition, or handling an exception that it will throw again.
    let (state, in_flight) =
        (forth.machine.replace(Var::State, 0), forth.diagnostics.replace_in_flight(None));
    forth.compiler.suspend();
    let result = sources::open_text(forth, SOURCE_NAME, line, NO_FILE)
        .and_then(|()| sources::run_and_close(forth, |forth| interpret(forth, stopped)));
    forth.compiler.resume();
    forth.machine.set(Var::State, state);
    let failure = match result {
        Ok(()) => None,
        Err(exception) if forth.machine.is_leaving() => return Err(exception),
        Err(exception) => {
            restore(forth, &stacks)?;
            let mut failure = forth.describe(exception);
            if failure.throw == Throw::UNDEFINED && !line.trim_ascii().contains(&b' ') {
                let also = failure.advice.take().map(|advice| advice + " Or ").unwrap_or_default();
                failure.advice = Some(also + "type `?` for the debugger's commands");
            }
            Some(without_stopped_words(forth, failure))
        }
    };
    forth.diagnostics.replace_in_flight(in_flight);
    Ok(failure)
}

/// Makes the data and float stacks hold `items`, wherever their pointers are.
fn restore(forth: &System, items: &PerClass<Vec<Cell>>) -> Fallible {
    let kept = [Var::Rp, Var::Lp].map(|var| (var, forth.machine.get(var)));
    forth.machine.clear_stacks();
    kept.into_iter().for_each(|(var, pointer)| forth.machine.set(var, pointer));
    for class in RegClass::ALL {
        items[class].iter().try_for_each(|item| forth.machine.push_to(class, *item))?;
    }
    Ok(())
}

/// Drops from a failure what lies outside the line, since the exception has not come that far.
fn without_stopped_words(forth: &System, mut failure: Box<Failure>) -> Box<Failure> {
    if !failure.deeper {
        let outside = running_words(forth, DEEPEST_BACKTRACE).len();
        failure.backtrace.truncate(failure.backtrace.len().saturating_sub(outside));
    }
    failure.includes.truncate(failure.includes.len().saturating_sub(forth.input.includes().len() + 1));
    failure
}

fn interpret(forth: &mut System, stopped: &Stopped) -> Fallible {
    while sources::refill(forth)? {
        while let Some(name) = forth.input.next_name()? {
            forth.forget_exception();
            if forth.is_compiling() || !interpret_in_frame(forth, stopped, &name)? {
                forth.interpret_name(&name)?;
            }
            forth.machine.check_stacks()?;
        }
    }
    take_interrupt()?;
    forth.expect_finished("the line", 0)
}

/// Does what `name` would do within the stopped word, if it depends on that word's frame.
fn interpret_in_frame(forth: &mut System, stopped: &Stopped, name: &[u8]) -> Fallible<bool> {
    let local =
        |name: &[u8]| stopped.locals().into_iter().find(|local| local.name.eq_ignore_ascii_case(name));
    if let Some(local) = local(name) {
        return use_local(forth, stopped, local).map(|()| true);
    }
    let is = |word: &str| name.eq_ignore_ascii_case(word.as_bytes());
    if is("to") || is("+to") {
        let next = forth.input.rest_of_line()?.split(|byte| *byte <= b' ').find(|name| !name.is_empty());
        let Some(local) = next.and_then(local) else { return Ok(false) };
        forth.input.parse_name()?;
        return assign(forth, stopped, local, is("+to")).map(|()| true);
    }
    if !forth.find(name)?.is_some_and(|word| forth.dictionary[word].built_in) {
        return Ok(false);
    }
    let address = match INDEX_WORDS.into_iter().position(is) {
        Some(depth) => stopped.loops.get(depth).copied(),
        None if is("i'") => stopped.loops.first().map(|index| index + CELL),
        None if is("r@") => stopped.return_items.clone().next(),
        None => return Ok(false),
    };
    let Some(address) = address else {
        return fail(
            Throw::RETURN_UNDERFLOW,
            format!("the stopped word has no item for {} here", quoted(name)),
        );
    };
    forth.push(forth.machine.fetch(address)?).map(|()| true)
}

fn push_value(forth: &System, stopped: &Stopped, local: &NamedLocal) -> Fallible {
    let push = |address: Cell| forth.machine.push_to(local.of.class(), forth.machine.fetch(address)?);
    Ok(stopped.cells_of(local).rev().try_for_each(push)?)
}

fn use_local(forth: &mut System, stopped: &Stopped, local: &NamedLocal) -> Fallible {
    if local.gives_address {
        return forth.push(stopped.address_of(local));
    }
    push_value(forth, stopped, local)?;
    if local.of == LocalType::Token { forth.run(Known::Execute) } else { Ok(()) }
}

fn assign(forth: &mut System, stopped: &Stopped, local: &NamedLocal, adds: bool) -> Fallible {
    if local.gives_address {
        return fail(Throw::BAD_NAME, "this local gives its address; use `!` or `move`");
    }
    let class = local.of.class();
    forth.machine.require(class, local.of.layout().len() as Cell)?;
    if adds {
        push_value(forth, stopped, local)?;
        forth.run(Known::adding(local.of))?;
    }
    let mask = if local.of == LocalType::Char { 0xff } else { !0 };
    let store = |address: Cell| forth.machine.store(address, forth.machine.pop_from(class)? & mask);
    Ok(stopped.cells_of(local).try_for_each(store)?)
}
