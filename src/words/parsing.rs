//! The words that parse the input, or move about in it.

use crate::code::{Cell, Pos, Span};
use crate::diagnostics::Fallible;
use crate::input::{Lines, NO_FILE, SourceKind, Text};
use crate::machine::Var;
use crate::system::{Known, System, sources, words};

/// The number of cells in which `save-input` describes a place.
const SAVED_ITEMS: Cell = 4;

words! {
    /// Parse the next name in the line.
    "parse-name" "( \"name\" -- c-addr u )" effect(0, 2) => |forth| {
        let Text { address, len } = forth.input.parse_name()?;
        forth.push_all(&[address, len])
    };
    /// Parse the line up to char.
    "parse" "( char \"ccc<char>\" -- c-addr u )" effect(1, 2) => |forth| {
        let delimiter = forth.pop()?;
        let (Text { address, len }, _) = forth.input.parse_until(delimiter)?;
        forth.push_all(&[address, len])
    };
    /// Comment to the end of the line.
    "\\" "( \"ccc<eol>\" -- )" immediate => |forth| Ok(forth.input.skip_line()?);
    /// Comment up to a closing parenthesis.
    "(" "( \"ccc<paren>\" -- )" immediate => skip_comment;
    /// Make the next line or block the input, if there is one.
    "refill" "( -- flag )" effect(0, 1) => |forth| {
        let found = sources::refill(forth)?;
        // At the end of a file, what is left of its last line is not interpreted, as in Gforth.
        if !found && matches!(forth.input.top.kind, SourceKind::Lines(_)) {
            forth.machine.set(Var::ToIn, forth.machine.get(Var::SourceLength));
        }
        if !found && matches!(forth.input.top.kind, SourceKind::User) {
            forth.run(Known::EndOfInput)?;
        }
        forth.push_flag(found)
    };
    /// 0 for the user's input, -1 for a string, or else the file.
    "source-id" "( -- n )" effect(0, 1) => source_id;
    /// Describe the place in the input.
    "save-input" "( -- x1 x2 x3 x4 4 )" effect(0, 5) => save_input;
    /// Go back to a saved place; false if that worked.
    "restore-input" "( ... n -- flag )" => |forth| {
        let restored = restore_input(forth)?;
        forth.push_flag(!restored)
    };
    /// The name of the file being interpreted.
    "sourcefilename" "( -- c-addr u )" effect(0, 2) => |forth| {
        let name = forth.input.current_file().0.to_vec();
        forth.push_string(&name)
    };
    /// The number of the line being interpreted.
    "sourceline#" "( -- u )" effect(0, 1) => |forth| forth.push(forth.input.current_file().1);
    /// Edit a line for accept. Going through Rust leaves the editor unloaded until it is needed.
    "run-line-editor" "( c-addr +n -- n )" hidden => |forth| forth.run(Known::AcceptEdited);
    /// Parse a string with escapes onto the heap.
    "parse-escaped" "( \"ccc<quote>\" -- c-addr u )" effect(0, 2) hidden => |forth| {
        let text = forth.parse_escaped()?;
        forth.push_string(&text)
    };
    /// Parse the line up to char, and warn if there is none.
    "parse-closed" "( char \"ccc<char>\" -- c-addr u )" effect(1, 2) hidden => |forth| {
        let closer = char::from(forth.pop()? as u8);
        let Text { address, len } = forth.parse_closed(closer)?;
        forth.push_all(&[address, len])
    };
    /// The source positions of the start and the end of the name that was parsed last.
    "last-span" "( -- u1 u2 )" effect(0, 2) hidden => |forth| {
        let Span { start, end } = forth.input.token();
        forth.push_all(&[start.0.into(), end.0.into()])
    };
    /// Warn that the input has ended before the [then] for the name between these positions.
    "missing-then" "( u1 u2 -- )" effect(2, 0) hidden => |forth| {
        let [start, end] = forth.pop_all()?.map(|pos| Pos(pos as u32));
        forth.note_unclosed(Span { start, end }, "[then]", "input");
        Ok(())
    };
}

/// Skips a `(` comment, which in a file may go on over several lines.
fn skip_comment(forth: &mut System) -> Fallible {
    if !matches!(forth.input.top.kind, SourceKind::Lines(_)) {
        return forth.parse_closed(')').map(drop);
    }
    let (opener, first_line) = (forth.input.token(), forth.input.top.line);
    while !forth.input.parse_until(b')'.into())?.1 {
        if !sources::refill(forth)? {
            forth.note_unclosed(opener, ")", "file");
            return Ok(());
        }
    }
    if forth.input.top.line != first_line {
        forth.note_long_comment(opener, ")");
    }
    Ok(())
}

fn source_id(forth: &mut System) -> Fallible {
    if let SourceKind::Lines(Lines { is_shared: false, .. }) = forth.input.top.kind {
        sources::share_file(forth)?;
    }
    forth.push(match forth.input.top.kind {
        SourceKind::Lines(Lines { file_id, .. }) => file_id,
        SourceKind::String(_) => NO_FILE,
        SourceKind::Block(_) | SourceKind::User => 0,
    })
}

fn save_input(forth: &mut System) -> Fallible {
    let source = &forth.input.top;
    let place = if let SourceKind::Block(number) = source.kind { number } else { forth.input.line_offset() };
    forth.push_all(&[source.serial, place, source.line, forth.machine.get(Var::ToIn), SAVED_ITEMS])
}

fn restore_input(forth: &mut System) -> Fallible<bool> {
    let count = forth.pop()?;
    if count != SAVED_ITEMS {
        return (0..count).try_for_each(|_| forth.pop().map(drop)).map(|()| false);
    }
    let [serial, place, line, to_in] = forth.pop_all()?;
    let restored = serial == forth.input.top.serial
        && match &mut forth.input.top.kind {
            SourceKind::Block(_) => sources::enter_block(forth, place).map(|()| true)?,
            SourceKind::Lines(lines) => {
                lines.is_shared = false;
                forth.input.enter_line(place, line)?
            }
            _ => line == forth.input.top.line,
        };
    if restored {
        forth.machine.set(Var::ToIn, to_in);
    }
    Ok(restored)
}
