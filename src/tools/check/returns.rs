//! Finds exits at which the return stack is not as it was on entry.

use super::data::go_both_ways;
use super::{Fault, Report};
use crate::analysis::paths::{Path, Paths};
use crate::code::{Code, Op, Pos, SourceMap};
use crate::tools::source::{Cursor, name_at};

/// Whether the word at `pos` throws the return address away, which is how a word leaves its caller.
fn drops_return_address(sources: &SourceMap, pos: Pos) -> bool {
    Cursor::new(sources, pos).is_none_or(|mut cursor| {
        let [first, second] = [cursor.name(), cursor.name()].map(<[u8]>::to_ascii_lowercase);
        match &first[..] {
            b"r>" | b"2r>" => second.ends_with(b"drop") || second == b"r>",
            b"unloop" | b"loop" | b"+loop" => false,
            _ => true,
        }
    })
}

pub(super) fn check(sources: &SourceMap, word: &str, code: &Code, paths: &Paths) -> Option<Report> {
    // Loops that push and pop an unknown number of items may well be balanced.
    let changes = paths.exits.iter().map(|path| path.returns.net());
    if paths.abandoned && changes.clone().any(|change| change <= 0) || go_both_ways(changes) {
        return None;
    }
    let span = |pos: Pos| name_at(sources, pos).1;
    let report =
        |fault, at, message, related| Some(Report { fault, word: word.to_owned(), message, at, related });
    let check_exit = |path: &Path| match (path.returns.taken, path.returns.left(), path.pushed_at.last()) {
        (0, left, Some(&pushed)) => {
            let starts_loop =
                |at: &&Pos| code.instrs.iter().any(|i| i.pos == **at && matches!(i.op, Op::Label(_)));
            if let Some(start) = path.pushed_at.iter().rfind(starts_loop).filter(|_| left > 1) {
                let message = format!("`{word}` exits from a counted loop without `unloop`");
                let related = Some((span(*start), "the loop begins here"));
                return report(Fault::Unloop, span(path.end), message, related);
            }
            let items = if left == 1 { "an item".to_owned() } else { format!("{left} items") };
            let message = format!("`{word}` exits with {items} left on the return stack");
            report(Fault::ReturnStack, span(path.end), message, Some((span(pushed), "pushed here")))
        }
        // A word that puts its return address back is passing items to or from its caller.
        (1.., 0, _) if !drops_return_address(sources, path.underflow_at) => {
            let message = format!("`{word}` takes more from the return stack than it has put there");
            report(Fault::ReturnStack, span(path.underflow_at), message, None)
        }
        _ => None,
    };
    paths.exits.iter().find_map(check_exit)
}
