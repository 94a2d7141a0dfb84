//! Finds exits at which the return stack is not as it was on entry, and that is plainly a slip.
//!
//! It may well be meant: `>r ;` calls an address, `r> drop` leaves the caller, and `r> q !` suspends it.

use super::data::go_both_ways;
use super::{Fault, Report};
use crate::analysis::paths::{Path, Paths};
use crate::code::{Code, Op, Pos, SourceMap};
use crate::tools::source::{Cursor, name_at};
use itertools::Itertools;

/// Words that no one would give a return address that is not put back.
const ARITHMETIC: &[&[u8]] = &[b"+", b"-", b"*", b"/", b"mod", b"and", b"or", b"xor", b"min", b"max"];

/// One definition, as far as the return stack goes.
pub(super) struct Returns<'a> {
    pub(super) sources: &'a SourceMap,
    pub(super) word: &'a str,
    pub(super) code: &'a Code,
    pub(super) paths: &'a Paths,
    /// Whether the data stack contradicts the comment, as it does when a `>r` or an `r>` has been forgotten.
    pub(super) data_disagrees: bool,
}

impl Returns<'_> {
    pub(super) fn check(&self) -> Option<Report> {
        if self.paths.exits.iter().all(|path| path.returns.net() == 0 && path.returns.taken == 0) {
            return None;
        }
        // Loops that push and pop an unknown number of items may well be balanced.
        let changes = self.paths.exits.iter().map(|path| path.returns.net());
        let is_cut_short = self.paths.abandoned
            && !(self.paths.unbounded && self.paths.iterations.iter().map(|round| round.pos).all_equal());
        if is_cut_short && changes.clone().any(|change| change <= 0)
            || go_both_ways(changes)
            || go_both_ways(self.changes_by_loops().into_iter())
        {
            return None;
        }
        self.paths.exits.iter().find_map(|path| self.check_exit(path))
    }

    /// Whether the word does more with a return address than to drop it, so that its comment may be about other code.
    pub(super) fn moves_addresses(&self) -> bool {
        self.paths.exits.iter().any(|path| match (path.returns.taken, path.returns.left()) {
            (0, left) => left > 0,
            (_, 0) => !self.drops_return_address(path.underflow_at),
            // It takes an item from under its return address, or puts one there.
            (taken, left) => taken != left,
        })
    }

    fn check_exit(&self, path: &Path) -> Option<Report> {
        let (word, span) = (self.word, |pos: Pos| name_at(self.sources, pos).1);
        let report =
            |fault, at, message, related| Some(Report { fault, word: word.to_owned(), message, at, related });
        match (path.returns.taken, path.returns.left(), path.pushed_at.last()) {
            (0, left, Some(&pushed)) => {
                let starts_loop = |at: &&Pos| {
                    self.code.instrs.iter().any(|i| i.pos == **at && matches!(i.op, Op::Label(_)))
                };
                if let Some(start) = path.pushed_at.iter().rfind(starts_loop).filter(|_| left > 1) {
                    let message = format!("`{word}` exits from a counted loop without `unloop`");
                    let related = Some((span(*start), "the loop begins here"));
                    return report(Fault::Unloop, span(path.end), message, related);
                }
                let items = if left == 1 { "an item".to_owned() } else { format!("{left} items") };
                let message = format!("`{word}` exits with {items} left on the return stack");
                report(Fault::ReturnStack, span(path.end), message, Some((span(pushed), "pushed here")))
                    .filter(|_| self.is_left_by_mistake(pushed))
            }
            // A word that puts its return address back is passing items to or from its caller.
            (1.., 0, _) if self.is_taken_by_mistake(path.underflow_at) => {
                let message = format!("`{word}` takes more from the return stack than it has put there");
                report(Fault::ReturnStack, span(path.underflow_at), message, None)
            }
            _ => None,
        }
    }

    /// The name at `pos` and the next, in lower case.
    fn names_at(&self, pos: Pos) -> [Vec<u8>; 2] {
        let names = Cursor::new(self.sources, pos).map(|mut cursor| [cursor.name(), cursor.name()]);
        names.unwrap_or_default().map(<[u8]>::to_ascii_lowercase)
    }

    /// Whether the code has one of `names` at a position that passes `test`.
    fn uses(&self, names: &[&[u8]], test: impl Fn(Pos) -> bool) -> bool {
        let positions = self.code.instrs.iter().map(|instr| instr.pos).dedup().filter(|pos| test(*pos));
        positions.into_iter().any(|pos| names.contains(&&self.names_at(pos)[0][..]))
    }

    /// How many more items the text of each loop pushes on the return stack than it pops.
    fn changes_by_loops(&self) -> Vec<i32> {
        let (instrs, places) = (&self.code.instrs, self.code.label_places());
        let change = |pos| match &self.names_at(pos)[0][..] {
            b">r" => 1,
            b"2>r" => 2,
            b"r>" | b"rdrop" => -1,
            b"2r>" | b"2rdrop" => -2,
            _ => 0,
        };
        let body = |end: usize| instrs.get(places[instrs[end].op.target()?.index()]..end);
        let bodies = (0..instrs.len()).filter_map(body);
        bodies.map(|body| body.iter().map(|instr| instr.pos).dedup().map(change).sum()).collect()
    }

    /// Whether the depth of the return stack depends on the rounds of a loop.
    fn piles_up(&self) -> bool {
        self.paths.exits.iter().map(|path| path.returns.net()).unique().count() > 2
    }

    /// Whether the item that was pushed at `pushed` is the word's own data, and not an address to return to.
    fn is_left_by_mistake(&self, pushed: Pos) -> bool {
        let after = self.code.instrs.iter().skip_while(|instr| instr.pos != pushed);
        let mut after = after.skip_while(|instr| instr.pos == pushed || matches!(instr.op, Op::Label(_)));
        let is_call = after.next().is_none_or(|instr| matches!(instr.op, Op::Exit | Op::Jump(_)));
        let is_read = self.uses(&[b"r@", b"2r@", b"r>", b"2r>", b"rdrop", b"2rdrop"], |pos| pos > pushed);
        matches!(&self.names_at(pushed)[0][..], b">r" | b"2>r")
            && (self.piles_up() || !is_call && (is_read || self.data_disagrees))
    }

    /// Whether the word at `pos` throws the return address away, which is how a word leaves its caller.
    fn drops_return_address(&self, pos: Pos) -> bool {
        let [first, second] = self.names_at(pos);
        match &first[..] {
            b"r>" | b"2r>" => second.ends_with(b"drop") || second == b"r>",
            b"unloop" | b"loop" | b"+loop" => false,
            _ => true,
        }
    }

    /// Whether the word at `pos` was after an item of the definition's own, and not its return address.
    fn is_taken_by_mistake(&self, pos: Pos) -> bool {
        let [first, second] = self.names_at(pos);
        let follows = |name: &[u8]| self.uses(&[name], |other| other < pos);
        // A word with items of its own hardly means to leave its caller on every path, or once for each round of
        // a loop, or to read its own address.
        let always_leaves = self.paths.exits.iter().all(|path| path.returns.taken > 0) && follows(b"r@");
        if follows(b">r") && (always_leaves || self.piles_up() || first == b"r@") {
            return true;
        }
        !self.drops_return_address(pos)
            && (!first.ends_with(b"r>")
                || self.data_disagrees
                || ARITHMETIC.contains(&&second[..])
                || follows(b"r@")
                || follows(b"r>") && follows(b">r"))
    }
}
