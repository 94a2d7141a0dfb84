//! The words that parse the input, or move about in it.

use crate::code::Cell;
use crate::diagnostics::Fallible;
use crate::input::{Lines, NO_FILE, SourceKind, Text};
use crate::machine::Var;
use crate::system::{Builtin, System, sources, word};

/// The items with which `save-input` describes a place.
const SAVED_ITEMS: Cell = 4;

pub(super) const WORDS: &[Builtin] = &[
    word("parse-name", "( \"name\" -- c-addr u )", "Parse the next name in the line.", |forth| {
        let Text { address, len } = forth.input.parse_name()?;
        forth.push_all(&[address, len])
    })
    .effect(0, 2),
    word("parse", "( char \"ccc<char>\" -- c-addr u )", "Parse the line up to char.", |forth| {
        let delimiter = forth.pop()?;
        let (Text { address, len }, _) = forth.input.parse_until(delimiter)?;
        forth.push_all(&[address, len])
    })
    .effect(1, 2),
    word("\\", "( \"ccc<eol>\" -- )", "Comment to the end of the line.", |forth| {
        Ok(forth.input.skip_line()?)
    })
    .immediate(),
    word("(", "( \"ccc<paren>\" -- )", "Comment up to a closing parenthesis.", skip_comment).immediate(),
    word("refill", "( -- flag )", "Make the next line or block the input, if there is one.", |forth| {
        let found = sources::refill(forth)?;
        // At the end of a file, what is left of its last line is not interpreted, as in Gforth.
        if !found && matches!(forth.input.top.kind, SourceKind::Lines(_)) {
            forth.machine.set(Var::ToIn, forth.machine.get(Var::SourceLength));
        }
        forth.push_flag(found)
    })
    .effect(0, 1),
    word("source-id", "( -- n )", "0 for the user's input, -1 for a string, or else the file.", source_id)
        .effect(0, 1),
    word("save-input", "( -- x1 x2 x3 x4 4 )", "Describe the place in the input.", save_input).effect(0, 5),
    word("restore-input", "( ... n -- flag )", "Go back to a saved place; false if that worked.", |forth| {
        let restored = restore_input(forth)?;
        forth.push_flag(!restored)
    }),
    word("sourcefilename", "( -- c-addr u )", "The name of the file being interpreted.", |forth| {
        let name = forth.input.current_file().0.to_vec();
        forth.push_string(&name)
    })
    .effect(0, 2),
    word("sourceline#", "( -- u )", "The number of the line being interpreted.", |forth| {
        forth.push(forth.input.current_file().1)
    })
    .effect(0, 1),
    word(
        "parse-escaped",
        "( \"ccc<quote>\" -- c-addr u )",
        "Parse a string with escapes onto the heap.",
        |forth| {
            let text = forth.input.parse_escaped()?;
            forth.push_string(&text)
        },
    )
    .effect(0, 2)
    .hidden(),
];

/// In a file, a comment may go on over several lines.
fn skip_comment(forth: &mut System) -> Fallible {
    loop {
        let (_, is_closed) = forth.input.parse_until(b')'.into())?;
        if is_closed || !matches!(forth.input.top.kind, SourceKind::Lines(_)) || !sources::refill(forth)? {
            return Ok(());
        }
    }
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

/// Goes back to a saved place in the current source, and says whether it could.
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
