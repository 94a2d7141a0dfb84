//! Writing control structures, so that every path is deep enough and every loop ends.

use super::phrases::{Phrase, Test};
use super::writer::{Frame, Writer};
use super::{Begin, Block, Depth, Discarding, Join, Node, Vocabulary};

const ONE_CELL: Depth = Depth::new(1, 0);

impl Writer<'_> {
    fn branch(&mut self, test: &Test, word: &str) {
        self.phrase(test);
        self.cells(word, 1, 0);
    }

    /// Ends one arm of a branch. `joined` is the depth after the arms so far.
    fn end_arm(&mut self, joined: &mut Option<Depth>, join: Join) {
        if let (Some(depth), Join::Even) = (*joined, join) {
            self.settle(depth, join);
        }
        *joined = Some(self.depth.zip(joined.unwrap_or(self.depth), usize::min));
    }

    pub(super) fn conditional(&mut self, test: &Test, join: Join, blocks: &[Block]) {
        self.branch(test, "if");
        let (without, with) = (self.depth, self.depth.plus(ONE_CELL));
        let (taken, not_taken) = match test.text.as_str() {
            "?dup" => (with, without),
            "?dup 0=" => (without, with),
            _ => (without, without),
        };
        let mut joined = blocks[1].is_empty().then_some(not_taken);
        self.depth = taken;
        self.block(&blocks[0]);
        self.end_arm(&mut joined, join);
        if !blocks[1].is_empty() {
            self.raw("else");
            self.depth = not_taken;
            self.block(&blocks[1]);
            self.end_arm(&mut joined, join);
        }
        self.raw("then");
        self.depth = joined.unwrap_or(self.depth);
    }

    pub(super) fn case(&mut self, keys: &[i64], join: Join, blocks: &[Block]) {
        self.cells(if keys.len() % 3 == 2 { "case" } else { "7 and case" }, 1, 0);
        let (entry, mut joined) = (self.depth, None);
        for (key, block) in keys.iter().zip(blocks) {
            self.raw(&format!("{key} of"));
            self.block(block);
            self.end_arm(&mut joined, join);
            self.raw("endof");
            self.depth = entry;
        }
        self.raw(">r");
        self.within(Frame::Data, |writer| writer.block(&blocks[keys.len()]));
        self.end_arm(&mut joined, join);
        self.raw("r> endcase");
        self.depth = joined.unwrap_or(self.depth);
    }

    pub(super) fn counted_loop(&mut self, open: &Phrase, close: &Phrase, join: Join, body: &[Node]) {
        self.phrase(open);
        let entry = self.depth;
        self.within(Frame::Loop(entry), |writer| writer.block(body));
        self.settle(entry.plus(close.effect.takes), join);
        self.phrase(close);
        self.depth = entry;
    }

    /// A counter on the return stack bounds the trips.
    pub(super) fn begin_loop(
        &mut self,
        form: Begin,
        trips: usize,
        test: &Test,
        join: Join,
        blocks: &[Block],
    ) {
        const COUNT: &str = "r> 1- dup >r";
        self.raw(&format!("{trips} >r"));
        if let Begin::TwoEntries = form {
            self.branch(test, "if");
        }
        self.raw("begin");
        let entry = self.depth;
        self.within(Frame::Counter, |writer| {
            let part = |writer: &mut Self, block: &Block, end: &str| {
                writer.block(block);
                writer.settle(entry, join);
                writer.raw(end);
                writer.depth = entry;
            };
            let (first, second) = (&blocks[0], &blocks[1]);
            match form {
                Begin::Until => {
                    writer.block(first);
                    writer.branch(test, ">r");
                    writer.within(Frame::Data, |writer| part(writer, second, "r>"));
                    writer.raw(&format!("{COUNT} 0= or until"));
                }
                Begin::While => {
                    part(writer, first, &format!("{COUNT} while"));
                    part(writer, second, "repeat");
                }
                Begin::TwoWhiles => {
                    part(writer, first, &format!("{COUNT} while"));
                    writer.branch(test, ">r");
                    writer.settle(entry, join);
                    writer.raw("r> while");
                    writer.depth = entry;
                    part(writer, second, "repeat then");
                }
                Begin::TwoEntries => {
                    part(writer, first, "[ 1 cs-roll ] then");
                    part(writer, second, &format!("{COUNT} 0= until"));
                }
            }
        });
        self.raw("rdrop");
    }

    /// Nothing that the loop does may be seen, since the number of its rounds depends on when Ctrl-C comes.
    pub(super) fn stall(&mut self, open: &str, close: &str, body: &[Node]) {
        const MOST_ROUNDS: usize = 8;
        self.repeated(MOST_ROUNDS, |writer| {
            writer.cells(&format!("{} and 1+ stall? or {open} churn", MOST_ROUNDS - 1), 1, 0);
            let (entry, vocabulary) = (writer.depth, writer.vocabulary);
            writer.vocabulary = Vocabulary::Pure;
            writer.within(Frame::Sealed, |writer| writer.block(body));
            writer.settle(entry, Join::Even);
            writer.vocabulary = vocabulary;
            writer.raw(close);
        });
    }

    /// Outside a counted loop, the block simply runs.
    pub(super) fn once(&mut self, round: usize, body: &[Node]) {
        let Some(Frame::Loop(_)) = self.frames.last() else { return self.block(body) };
        self.raw(&format!("i {} = if", round % self.trips));
        let (entry, repeats, trips) = (self.depth, self.repeats, self.trips);
        (self.repeats, self.trips) = (repeats / trips, 1);
        self.block(body);
        self.settle(entry, Join::Even);
        (self.repeats, self.trips) = (repeats, trips);
        self.raw("then");
    }

    pub(super) fn discarded(&mut self, how: Discarding, body: &[Node]) {
        let outer = std::mem::take(&mut self.depth);
        if let Discarding::Pointers = how {
            self.raw("sp@ >r fp@ >r");
        }
        self.within(Frame::Sealed, |writer| writer.block(body));
        match how {
            Discarding::Drops => self.discard(self.depth),
            Discarding::Pointers => self.raw("r> fp! r> sp!"),
        }
        self.depth = outer;
    }

    pub(super) fn gather(&mut self, body: &[Node]) {
        self.settle(ONE_CELL, Join::Ragged);
        let cells = self.depth.cells;
        self.raw("depth >r");
        self.within(Frame::Counter, |writer| writer.block(body));
        self.settle(Depth::new(cells, 0), Join::Ragged);
        self.raw("begin depth r@ > while - repeat rdrop");
        self.depth.cells = cells;
    }

    /// Writes a conditional jump out of all but the first `kept` frames.
    fn escape(&mut self, test: &Test, kept: usize, depth: Depth, word: &str) {
        if self.frames[kept..].iter().any(|frame| matches!(frame, Frame::Sealed)) {
            return;
        }
        self.branch(test, "if");
        let staying = self.depth;
        self.settle(depth, Join::Even);
        for index in (kept..self.frames.len()).rev() {
            self.raw(if let Frame::Loop(_) = self.frames[index] { "unloop" } else { "rdrop" });
        }
        self.raw(word);
        self.raw("then");
        self.depth = staying;
    }

    pub(super) fn exit(&mut self, test: &Test) {
        self.escape(test, 0, self.results, "exit");
    }

    pub(super) fn leave(&mut self, test: &Test) {
        for (index, frame) in self.frames.iter().copied().enumerate().rev() {
            if let Frame::Loop(depth) = frame {
                return self.escape(test, index + 1, depth, "leave");
            }
        }
    }

    /// The idiom is valid only with the return address on top, and in Gforth only without locals.
    pub(super) fn leave_caller(&mut self, conditional: bool) {
        if !self.frames.is_empty() || self.locals_declared > 0 {
            return;
        }
        if conditional {
            self.settle(self.results.plus(ONE_CELL), Join::Even);
            self.cells("1 and ?leave-caller", 1, 0);
        } else {
            self.escape(&Phrase::new("1 and", 1, 1), 0, self.results, "leave-caller");
        }
    }
}
