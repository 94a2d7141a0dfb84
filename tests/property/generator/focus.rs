//! What a program has most of. A fault that needs several rare things at once is found much sooner
//! by programs that each have a few of them often than by programs that have all of them seldom.

use super::grow::{Grower, MAX_NESTING, counted_loop};
use super::phrases::{self, DECLARATIONS, Phrase};
use super::{Begin, Block, Discarding, Effect, Family, Id, Join, Node, Op, Via, Vocabulary, Walk};
use crate::random::Random;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Focus {
    General,
    Arrays,
    Exceptions,
    Calls,
    Floats,
    /// The first word is redefined while later ones run.
    Redefinition,
    /// The first word has a loop that Ctrl-C may have to end.
    Interrupts,
    /// The first word may recurse without end.
    Runaway,
}

/// The rounds of long loops. The thresholds under test fall within them.
const LONG_TRIPS: [usize; 3] = [40, 150, 300];

impl Focus {
    pub(super) fn choose(random: &mut Random, family: Family) -> Focus {
        match (family, random.below(20)) {
            (Family::Interrupted, _) => Focus::Interrupts,
            (Family::Numerical, _) => Focus::Floats,
            (Family::Runaway, _) => Focus::Runaway,
            (_, 0..7) => Focus::General,
            (_, 7..11) => Focus::Arrays,
            (_, 11..15) => Focus::Exceptions,
            (_, 15..18) => Focus::Calls,
            (_, 18) => Focus::Floats,
            _ => Focus::Redefinition,
        }
    }

    pub(super) fn wants_long_loop(self, random: &mut Random) -> bool {
        match self {
            Focus::Redefinition | Focus::Interrupts | Focus::Runaway => true,
            Focus::Arrays => random.one_in(8),
            _ => random.one_in(3),
        }
    }

    pub(super) fn fewest_words(self) -> usize {
        if matches!(self, Focus::General | Focus::Arrays | Focus::Floats) { 1 } else { 2 }
    }

    pub(super) fn most_words(self) -> usize {
        if matches!(self, Focus::General | Focus::Exceptions | Focus::Calls) { usize::MAX } else { 3 }
    }

    /// A throw from the main word would often end a step before it came to its point.
    pub(super) fn main_vocabulary(self, random: &mut Random) -> Vocabulary {
        match self {
            Focus::General => Vocabulary::Everything,
            Focus::Interrupts | Focus::Runaway => Vocabulary::Variables,
            _ => random.pick(&[Vocabulary::Variables, Vocabulary::Everything]),
        }
    }
}

fn phrase(phrase: Phrase) -> Node {
    Node::leaf(Op::Phrase(phrase))
}

fn loop_from_zero(trips: usize, body: Block) -> Node {
    let (open, close) = (Phrase::new(format!("{trips} 0 do"), 0, 0), Phrase::new("loop", 0, 0));
    Node::around(Op::Do { open, close, trips, join: Join::Even }, body)
}

impl Grower {
    /// Often a node of the kind that the program is about, and now and then one of another kind.
    pub(super) fn focused_node(&mut self, nesting: usize) -> Option<Node> {
        let focus = if self.random.one_in(40) && self.vocabulary == Vocabulary::Everything {
            self.random.pick(&[Focus::Arrays, Focus::Exceptions, Focus::Calls])
        } else if self.random.one_in(5) {
            self.focus
        } else {
            return None;
        };
        if nesting < MAX_NESTING { self.node_about(focus, nesting) } else { None }
    }

    /// What the main word must have for the program to be about its focus.
    pub(super) fn essentials(&mut self) -> Block {
        let (last_helper, first) = (self.definitions.len().checked_sub(1).map(Id), Id(0));
        let call = |id, via| Node::leaf(Op::Call(id, via));
        match (self.focus, last_helper) {
            (Focus::Exceptions, Some(id)) => vec![call(id, Via::Catch(self.handler()))],
            (Focus::Calls, Some(id)) => vec![call(id, self.via())],
            (Focus::Redefinition, _) => vec![call(first, self.via()), self.change_once(first)],
            (Focus::Interrupts | Focus::Runaway, _) => {
                let ways = [Via::Catch(self.handler()), Via::Catch(self.handler()), self.via()];
                vec![call(first, self.random.pick(&ways))]
            }
            (focus, _) => self.node_about(focus, 1).into_iter().collect(),
        }
    }

    fn node_about(&mut self, focus: Focus, nesting: usize) -> Option<Node> {
        let word = self.earlier_word();
        Some(match (focus, self.random.below(8)) {
            (Focus::General, _) => return None,
            (Focus::Arrays, _) => {
                self.use_up(8);
                let body = if self.random.one_in(6) { self.block(nesting + 1) } else { Block::new() };
                Node::around(Op::Walk(Walk::grow(&mut self.random)), body)
            }
            (Focus::Floats, 0..3) => phrase(phrases::libm_call(&mut self.random)),
            (Focus::Floats, _) => self.tabulation(),
            (Focus::Exceptions, 0) => self.throw(nesting),
            (Focus::Exceptions, 1) => self.failing_loop(nesting),
            (Focus::Exceptions, 3) => {
                Node::leaf(Op::SeldomLong(phrases::seldom_long(&mut self.random, self.vocabulary)))
            }
            (Focus::Exceptions, 2) if self.random.one_in(2) => Node::around(Op::Try, self.block(nesting + 1)),
            (Focus::Exceptions | Focus::Interrupts | Focus::Runaway, _) => {
                Node::leaf(Op::Call(word?, Via::Catch(self.handler())))
            }
            (Focus::Calls | Focus::Redefinition, 0 | 1) => self.change_once(word?),
            (Focus::Calls, 2) => self.unused_loop(),
            (Focus::Calls | Focus::Redefinition, _) => Node::leaf(Op::Call(word?, self.via())),
        })
    }

    /// Cells, floats and locals, for a long loop to keep while it changes tier.
    pub(super) fn live_values(&mut self) -> Block {
        let value = |random: &mut Random| match random.below(4) {
            0 => phrase(Phrase::new("dup 3 *", 1, 2)),
            1 => phrase(Phrase { text: "dup s>f".into(), effect: Effect::new(1, 1, 0, 1) }),
            _ => Node::leaf(Op::Declare(random.below(DECLARATIONS.len()))),
        };
        (0..self.random.below(6)).map(|_| value(&mut self.random)).collect()
    }

    /// A loop that gets hot while it runs, at times within another, or with a cell on the return stack.
    pub(super) fn long_loop(&mut self) -> Node {
        let is_about_late_steps = matches!(self.focus, Focus::Interrupts | Focus::Runaway);
        let trips = if is_about_late_steps { LONG_TRIPS[1] } else { self.random.pick(&LONG_TRIPS) };
        let mut body = self.block(1);
        body.extend(self.essentials());
        if self.random.one_in(2) {
            let round = self.random.below(trips);
            body.push(Node::around(Op::Once(round), self.block(2)));
        }
        body.extend(self.block(1));
        let inner = if self.focus != Focus::Redefinition && self.random.one_in(4) {
            let form = self.random.pick(&[Begin::While, Begin::While, Begin::TwoWhiles, Begin::TwoEntries]);
            let op = Op::Begin { form, trips, test: phrases::test(&mut self.random), join: Join::Even };
            Node { op, blocks: vec![body, self.block(1)] }
        } else {
            loop_from_zero(trips, body)
        };
        let outer = [vec![inner.clone()], self.block(1)].concat();
        match self.random.below(6) {
            0 => loop_from_zero(self.random.pick(&[2, 5]), outer),
            1 => Node::around(Op::Hold(">r", "r>"), outer),
            _ => inner,
        }
    }

    pub(super) fn throw(&mut self, nesting: usize) -> Node {
        Node::around(Op::Throw(phrases::test(&mut self.random)), self.block(nesting + 2))
    }

    /// A loop that faults or throws after it has done some of its work.
    fn failing_loop(&mut self, nesting: usize) -> Node {
        let trips = self.random.pick(&[4, 12, 30]);
        let failure = match self.random.below(trips) {
            round if self.random.one_in(3) => phrase(Phrase::new(format!("i {round} - /"), 1, 1)),
            round if self.random.one_in(2) => {
                phrase(Phrase::new(format!("i {round} <> hidden @ and @"), 0, 1))
            }
            round => Node::around(Op::Once(round), vec![phrase(phrases::failure(&mut self.random))]),
        };
        let progress = self.random.pick(&["i v0 +!", "u0 1+ to u0", "i buf i + c!", "v1 @ 3 * i + v1 !"]);
        let body = [self.block(nesting + 1), vec![phrase(Phrase::new(progress, 0, 0)), failure]].concat();
        loop_from_zero(trips, body)
    }

    fn change_once(&mut self, id: Id) -> Node {
        let change = Node::leaf(Op::Change(id, self.random.below(8)));
        Node::around(Op::Once(self.random.below(1000)), vec![change])
    }

    /// Sums the bits of a function at many points, as one that is computed in another way differs at few.
    fn tabulation(&mut self) -> Node {
        self.use_up(4);
        let scale = self.random.pick(&["7e3", "97e3", "-53e3", "3e"]);
        let point =
            Phrase { text: format!("i over 65535 and + s>f {scale} f/"), effect: Effect::new(1, 1, 0, 1) };
        let sum = Phrase { text: "f>bits +".into(), effect: Effect::new(1, 1, 1, 0) };
        loop_from_zero(60, [point, phrases::libm_call(&mut self.random), sum].map(phrase).into())
    }

    fn unused_loop(&mut self) -> Node {
        let (open, close, trips) = counted_loop(&mut self.random);
        let body = Node::around(Op::Do { open, close, trips, join: Join::Even }, self.unseen_work());
        Node::around(Op::Discard(Discarding::Drops), vec![Node::leaf(Op::Literal(self.random.cell())), body])
    }

    pub(super) fn stall(&mut self) -> Node {
        let (open, close) = self.random.pick(&[
            ("0 ?do", "loop"),
            ("0 do", "loop"),
            ("2* 0 ?do", "2 +loop"),
            (">r begin", "r> 1- dup >r 0= until rdrop"),
            ("0 ?do pad 64 erase", "loop"),
        ]);
        Node::around(Op::Stall { open, close }, self.unseen_work())
    }

    /// Unseen work for code that may have to run 2^30 times.
    pub(super) fn quick_work(&mut self) -> Block {
        (0..self.random.below(3)).map(|_| phrase(phrases::quick(&mut self.random))).collect()
    }

    /// A few phrases that change only the stacks.
    pub(super) fn unseen_work(&mut self) -> Block {
        (0..self.random.below(3)).map(|_| phrase(phrases::any(&mut self.random, Vocabulary::Pure))).collect()
    }
}
