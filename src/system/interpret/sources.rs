//! Interpreting nested input sources, and reading on in them, which may run Forth code.

use super::{Known, System};
use crate::code::throw::Throw;
use crate::code::{Cell, Span};
use crate::diagnostics::{Exception, Fallible, fail};
use crate::input::{Lines, NO_FILE, SourceKind, decode};
use crate::machine::Var;
use std::borrow::Cow;

/// What a program has done that matters to making an executable of it.
#[derive(Debug, Default)]
pub(crate) struct LoadRecord {
    /// The name that was being interpreted when the program first used its command line.
    pub(crate) arguments_used_at: Option<Span>,
    /// The name that was being interpreted when `bye` or `quit` first ran.
    pub(crate) left_at: Option<Span>,
    /// The source files that are still open, because no `catch` sees `bye` and `quit`.
    pub(crate) abandoned_files: Vec<Cell>,
}

/// Runs `run`, and then closes the innermost source. A throw also drops the definitions that `run` began.
pub(crate) fn run_and_close(forth: &mut System, run: impl FnOnce(&mut System) -> Fallible) -> Fallible {
    let (state, definitions) = (forth.machine.get(Var::State), forth.compiler.open.len());
    let result = run(forth).map_err(|exception| {
        let throw = forth.note_site(exception);
        forth.abandon_definitions(definitions);
        forth.machine.set(Var::State, state);
        throw.into()
    });
    if result.is_err() && forth.machine.is_leaving() {
        note_leaving(forth);
    }
    forth.input.close();
    result
}

fn note_leaving(forth: &mut System) {
    forth.load_record.left_at.get_or_insert(forth.input.token());
    if let SourceKind::Lines(Lines { file_id, .. }) = forth.input.top.kind {
        forth.load_record.abandoned_files.extend((file_id != NO_FILE).then_some(file_id));
    }
}

/// Opens the contents of a file, or other lines that go by `name` in messages.
pub(crate) fn open_text(forth: &mut System, name: &[u8], text: &[u8], file_id: Cell) -> Fallible {
    let text = decode(text);
    let pos = forth.sources.add(String::from_utf8_lossy(name).into_owned().into(), text.to_vec().into(), 1);
    forth.input.open_lines(name, &text, pos, file_id)
}

/// Interprets lines that come from no file.
pub(crate) fn interpret_text(forth: &mut System, name: &str, text: &[u8]) -> Fallible {
    open_text(forth, name.as_bytes(), text, NO_FILE).and_then(|()| run_and_close(forth, interpret_lines))
}

/// Interprets part of Firth's own source, from line number `line`. The source map borrows the text.
pub(crate) fn interpret_built_in(
    forth: &mut System,
    name: &'static str,
    text: &'static str,
    line: usize,
) -> Fallible {
    let pos = forth.sources.add(Cow::Borrowed(name), Cow::Borrowed(text.as_bytes()), line);
    forth.input.open_lines(name.as_bytes(), text.as_bytes(), pos, NO_FILE)?;
    run_and_close(forth, interpret_lines)
}

pub(crate) fn interpret_lines(forth: &mut System) -> Fallible {
    while refill(forth)? {
        forth.interpret()?;
    }
    Ok(())
}

/// Moves to the next line or block, if the source has one.
pub(crate) fn refill(forth: &mut System) -> Fallible<bool> {
    let next_line = forth.input.top.line + 1;
    match forth.input.top.kind {
        SourceKind::String(_) => Ok(false),
        SourceKind::Block(number) => enter_block(forth, number + 1).map(|()| true),
        SourceKind::Lines(Lines { file_id, is_shared: true, .. }) => {
            forth.push(file_id).and_then(|()| forth.run(Known::Position))?;
            let found = forth.input.enter_line(forth.pop()?, next_line)?;
            share_file(forth).map(|()| found)
        }
        SourceKind::Lines(Lines { next, .. }) => Ok(forth.input.enter_line(next, next_line)?),
        SourceKind::User => {
            let Some(line) = read_user_line(forth)? else { return Ok(false) };
            forth.input.enter_user_line(&line, &mut forth.sources)?;
            Ok(true)
        }
    }
}

pub(crate) fn enter_block(forth: &mut System, number: Cell) -> Fallible {
    forth.push(number).and_then(|()| forth.run(Known::Block))?;
    Ok(forth.input.enter_block(number, forth.pop()?)?)
}

fn read_user_line(forth: &mut System) -> Fallible<Option<Vec<u8>>> {
    if let Some(reader) =
        forth.observers.line_reader.clone().filter(|_| forth.machine.user == forth.machine.at.first_task())
    {
        return reader(forth);
    }
    forth.run(Known::NextUserLine)?;
    let has_line = forth.pop()? != 0;
    Ok(Some(forth.pop_string()?).filter(|_| has_line))
}

/// Puts the current file at the start of its next line, so that the program can read that itself.
/// This works only if the text is the file's own bytes, and has needed no decoding.
pub(crate) fn share_file(forth: &mut System) -> Fallible {
    let SourceKind::Lines(Lines { file_id, next, len, .. }) = forth.input.top.kind else { return Ok(()) };
    if file_id != NO_FILE {
        forth.push_all(&[next.min(len), len, file_id]).and_then(|()| forth.run(Known::ShareSource))?;
        let is_shared = forth.pop()? != 0;
        if let SourceKind::Lines(lines) = &mut forth.input.top.kind {
            lines.is_shared = is_shared;
        }
    }
    Ok(())
}

/// The next name, on this line or a later one, in a phrase that `opener` has begun and `closer` is to end.
pub(crate) fn name_within(forth: &mut System, opener: Span, closer: &str) -> Fallible<Vec<u8>> {
    name_across_lines(forth).map_err(|exception| match exception.throw {
        Throw::NO_NAME => {
            Exception::new(Throw::NO_NAME, format!("the input ends before the `{closer}` that closes this"))
                .at(opener)
        }
        _ => exception,
    })
}

pub(crate) fn name_across_lines(forth: &mut System) -> Fallible<Vec<u8>> {
    loop {
        match forth.input.next_name()? {
            Some(name) => return Ok(name),
            None if refill(forth)? => {}
            None => return fail(Throw::NO_NAME, "the input ended too early"),
        }
    }
}
