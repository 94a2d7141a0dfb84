//! The words that find and interpret other input sources, or leave them all.

use crate::code::throw::Throw;
use crate::code::{Cell, Pos};
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::ListId;
use crate::input::libraries::{PRIVILEGED, advice, bundled};
use crate::input::search_path::{full_path, locate};
use crate::input::{SourceKind, Text};
use crate::system::sources::{enter_block, interpret_lines, interpret_text, open_text, run_and_close};
use crate::system::{Known, Leaving, System, words};
use std::os::fd::IntoRawFd;

const NO_SUCH_FILE: Throw = Throw(-38);

words! {
    /// Interpret the string.
    "evaluate" "( i*x c-addr u -- j*x )" => |forth| {
        open_string(forth).and_then(|()| run_and_close(forth, System::interpret))
    };
    /// Interpret the rest of the line.
    "interpret" "( i*x -- j*x )" => System::interpret;
    /// Execute xt with the string as its input.
    "execute-parsing" "( i*x c-addr u xt -- j*x )" => |forth| {
        let xt = forth.pop()?;
        open_string(forth).and_then(|()| run_and_close(forth, |forth| forth.execute(xt)))
    };
    /// With the first string as the text of the file that the second names, run xt, or interpret if xt is 0.
    "with-file" "( i*x c-addr1 u1 c-addr2 u2 fileid xt -- j*x )" hidden => with_file;
    /// Interpret a block.
    "load-block" "( i*x u -- j*x )" hidden => |forth| {
        let number = forth.pop()?;
        forth.input.open(SourceKind::Block(number))?;
        run_and_close(forth, |forth| enter_block(forth, number).and_then(|()| forth.interpret()))
    };
    /// Leave everything that is running, and interpret the user's input.
    "quit" "( -- )" effect(0, 0) never_returns => |forth| {
        forth.run(Known::BeforeQuit).and_then(|()| forth.leave(Leaving::Quit))
    };
    /// Leave the system with this exit status.
    "leave-system" "( n -- )" effect(1, 0) never_returns hidden => |forth| {
        let status = forth.pop()?;
        forth.leave(Leaving::Bye(status as i32))
    };
    /// The version of Firth.
    "system-version" "( -- c-addr u )" effect(0, 2) hidden => |forth| {
        forth.push_string(env!("CARGO_PKG_VERSION").as_bytes())
    };
    /// The path of a file among the directories of the second string, on the heap; empty if it is not found.
    "locate-file" "( c-addr1 u1 c-addr2 u2 -- c-addr3 u3 )" effect(4, 2) hidden => |forth| {
        let (directories, name) = (forth.pop_string()?, pop_path(forth)?);
        let from = forth.input.current_file().0;
        let packed = forth.packed_sources.locate(&name, &directories, from);
        let found = packed.or_else(|| locate(&name, &directories, from));
        forth.push_string(&found.unwrap_or_default())
    };
    /// Open the file that the executable carries for this path, and give its descriptor; -1 if there is none.
    "open-packed" "( c-addr u -- fd )" effect(2, 1) hidden => |forth| {
        let path = pop_path(forth)?;
        let opened = forth.packed_sources.open(&path).transpose().map_err(|error| {
            Exception::new(Throw::FILE_IO, format!("cannot open {}: {error}", String::from_utf8_lossy(&path)))
        })?;
        forth.push(opened.map_or(-1, |file| file.into_raw_fd().into()))
    };
    /// Record that the program has used its command line, for `firth build` to warn of.
    "note-arguments" "( -- )" effect(0, 0) hidden => |forth| {
        forth.load_record.arguments_used_at.get_or_insert(forth.input.token());
        Ok(())
    };
    /// Interpret the file of this name that comes with the system, if there is one. Throws for one that only Gforth has.
    "include-bundled" "( i*x c-addr u again? -- j*x flag )" hidden => include_bundled;
    /// Note a file's path; true if it was noted before.
    "note-included" "( c-addr u -- flag )" effect(2, 1) hidden => |forth| {
        let path = pop_identity(forth)?;
        let known = forth.included.note(path, forth.dictionary.next_id());
        forth.push_flag(known)
    };
    /// Whether the file at this path has been included.
    "included?" "( c-addr u -- flag )" effect(2, 1) => |forth| {
        let path = pop_identity(forth)?;
        forth.push_flag(forth.included.paths().any(|known| known == path))
    };
    /// List the files that have been included.
    ".included" "( -- )" effect(0, 0) => |forth| {
        let lines = forth.included.paths().flat_map(|path| [b"\n", path].concat());
        forth.print(&lines.collect::<Vec<u8>>())
    };
}

fn open_string(forth: &mut System) -> Fallible {
    let [address, len] = forth.pop_all()?;
    forth.machine.bytes(address, len)?;
    forth.input.open(SourceKind::String(Text { address, len }))
}

fn with_file(forth: &mut System) -> Fallible {
    let [file_id, xt] = forth.pop_all()?;
    let (name, text, outer) = (forth.pop_string()?, forth.pop_string()?, forth.compiler.open.len());
    if let Some(interpret) = forth.observers.file_interpreter.clone().filter(|_| xt == 0) {
        return interpret(forth, &name, &text, file_id);
    }
    open_text(forth, &name, &text, file_id)?;
    let start = if let SourceKind::Lines(lines) = &forth.input.top.kind { lines.pos } else { Pos::NONE };
    forth.observers.instruments.iter().for_each(|tool| tool.file_opened(forth, &name, start));
    run_and_close(forth, |forth| match xt {
        0 => {
            let result = interpret_lines(forth);
            let stopped_at = result.is_err().then(|| forth.input.token().start);
            forth.observers.instruments.iter().for_each(|tool| tool.file_interpreted(start, stopped_at));
            result.and_then(|()| forth.expect_finished("the file", outer))
        }
        _ => forth.execute(xt),
    })
}

/// Pops `c-addr u`, and refuses a length that no file's name has.
fn pop_path(forth: &System) -> Fallible<Vec<u8>> {
    let [address, len] = forth.pop_all()?;
    if len > libc::PATH_MAX.into() {
        let too_long = Throw(Throw::ERRNO_BASE - Cell::from(libc::ENAMETOOLONG));
        return Err(Exception::new(too_long, format!("{}: it has {len} bytes", too_long.message())));
    }
    Ok(forth.machine.copy_bytes(address, len)?)
}

/// Pops a path, and gives the one that stands for all the paths to its file.
fn pop_identity(forth: &System) -> Fallible<Vec<u8>> {
    pop_path(forth).map(|path| forth.packed_sources.identity(&path).unwrap_or_else(|| full_path(path)))
}

fn include_bundled(forth: &mut System) -> Fallible {
    let (again, name) = (forth.pop()? != 0, forth.pop_string()?);
    let shown = String::from_utf8_lossy(&name);
    let Some(text) = bundled(&name) else {
        let Some(advice) = advice(&name) else { return forth.push_flag(false) };
        return Err(Exception::new(NO_SUCH_FILE, format!("{}: {shown}; {advice}", NO_SUCH_FILE.message())));
    };
    let path = format!("<firth>/{shown}");
    if !forth.included.note(path.clone().into_bytes(), forth.dictionary.next_id()) || again {
        if PRIVILEGED.contains(&&name[..]) {
            forth.dictionary.change_order(&forth.machine, |order| order.lists.push(ListId::HIDDEN));
        }
        let outcome = interpret_text(forth, &path, text.as_bytes());
        forth
            .dictionary
            .change_order(&forth.machine, |order| order.lists.retain(|list| *list != ListId::HIDDEN));
        outcome?;
    }
    forth.push_flag(true)
}
