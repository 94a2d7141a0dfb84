//! Growing a random tree from a seed.

use super::focus::Focus;
use super::phrases::{self, BUILT_IN, DECLARATIONS, FLOAT_LITERALS, Phrase};
use super::{
    Begin, Block, Definition, Depth, Discarding, Effect, Family, Handler, Id, Join, Kind, Mishap, Node, Op,
    Program, Recursion, Redefinition, Route, Shape, Step, Target, Via, Vocabulary,
};
use crate::random::Random;

#[derive(Clone, Copy)]
struct Size {
    most_words: usize,
    /// In one word.
    most_nodes: usize,
    steps: usize,
}

/// Enough calls that the last word passes the lower thresholds under test.
const FULL: Size = Size { most_words: 5, most_nodes: 40, steps: 24 };
/// With `FIRTH_PROPERTY_SMALL` set, several times as many programs fit in the same time.
const SMALL: Size = Size { most_words: 2, most_nodes: 8, steps: 6 };
const BUDGET: usize = 3000;
/// A program whose last word is a long loop has fewer steps, each of which may do more.
const LONG_STEPS: usize = 4;
const LONG_BUDGET: usize = 30_000;
pub(super) const MAX_NESTING: usize = 3;

impl Program {
    pub(crate) fn generate(family: Family, seed: u64) -> Program {
        let mut size = if std::env::var_os("FIRTH_PROPERTY_SMALL").is_some() { SMALL } else { FULL };
        let mut random = Random::new(seed);
        let focus = Focus::choose(&mut random, family);
        let is_long = focus.wants_long_loop(&mut random);
        if is_long {
            size.steps = LONG_STEPS;
        }
        // Most programs have only known stack effects, or the optimiser would rarely see one.
        let join_odds = random.pick(&[usize::MAX, usize::MAX, usize::MAX, 6, 2]);
        let count = (1 + random.below(size.most_words)).max(focus.fewest_words()).min(focus.most_words());
        let mut grower = Grower {
            random,
            size,
            focus,
            definitions: Vec::new(),
            vocabulary: Vocabulary::Everything,
            nodes_left: 0,
            join_odds,
        };
        for index in 0..count - 1 {
            let definition = grower.helper(Id(index));
            grower.definitions.push(definition);
        }
        let main = grower.main_word(Id(count - 1), is_long);
        grower.definitions.push(main);
        let steps = (0..size.steps).map(|index| grower.step(index)).collect();
        let budget = if is_long { LONG_BUDGET } else { BUDGET };
        Program { seed, budget, definitions: grower.definitions, steps }
    }
}

pub(super) struct Grower {
    pub(super) random: Random,
    size: Size,
    pub(super) focus: Focus,
    pub(super) definitions: Vec<Definition>,
    /// That of the word being grown.
    pub(super) vocabulary: Vocabulary,
    nodes_left: usize,
    /// One join in this many is ragged.
    join_odds: usize,
}

impl Grower {
    /// A word for later ones to call. The first is the one that some kinds of program are about.
    fn helper(&mut self, id: Id) -> Definition {
        let effect = self.effect();
        let kind = match (self.focus, id) {
            (Focus::Redefinition, Id(0)) => {
                Kind::Redefined(self.random.pick(&[Redefinition::Does, Redefinition::Marker]))
            }
            (Focus::Runaway, Id(0)) => return self.runaway(id, effect),
            (Focus::Interrupts, Id(0)) => Kind::Colon,
            (Focus::Calls | Focus::Exceptions, _) if self.random.one_in(4) => self.recursive(effect),
            _ if self.random.one_in(5) => Kind::Deferred([(); 4].map(|()| self.target())),
            _ => self.colon_or_other(effect),
        };
        let vocabularies = [Vocabulary::Pure, Vocabulary::Variables, Vocabulary::Everything];
        self.vocabulary = if self.focus == Focus::General && !self.random.one_in(3) {
            Vocabulary::Everything
        } else {
            self.random.pick(&vocabularies)
        };
        let sizes: &[usize] = if self.focus == Focus::General { &[4, 12, 24, 40] } else { &[2, 4, 8, 16] };
        self.nodes_left = self.random.pick(sizes).min(self.size.most_nodes);
        let mut definition = self.definition(id, kind, effect);
        if let (Focus::Interrupts, Id(0)) = (self.focus, id) {
            let stall = self.stall();
            definition.blocks[1].push(stall);
        }
        definition
    }

    /// The word that most steps call.
    fn main_word(&mut self, id: Id, is_long: bool) -> Definition {
        let Effect { takes, leaves } = self.effect();
        let effect = Effect { takes: takes.plus(Depth::new(1, 0)), leaves: leaves.plus(Depth::new(1, 0)) };
        self.vocabulary = self.focus.main_vocabulary(&mut self.random);
        self.nodes_left = self.random.pick(&[4, 12, 24, 40]).min(self.size.most_nodes);
        if !is_long {
            let kind = self.colon_or_other(effect);
            let mut definition = self.definition(id, kind, effect);
            definition.blocks[1].extend(self.essentials());
            return definition;
        }
        self.nodes_left /= 2;
        let (before, long_loop, after) = (self.live_values(), self.long_loop(), self.block(0));
        let blocks = vec![before, vec![long_loop], after];
        let (reserve, vocabulary) = (Depth::default(), self.vocabulary);
        Definition { id, kind: Kind::Colon, effect, reserve, vocabulary, blocks }
    }

    fn definition(&mut self, id: Id, kind: Kind, effect: Effect) -> Definition {
        let mut blocks: Vec<_> = (0..3).map(|_| self.block(0)).collect();
        let mut reserve = Depth::default();
        match kind {
            // With nothing after it, the call is in tail position.
            Kind::Recursive(_) if self.random.one_in(3) => blocks[1].clear(),
            Kind::Colon if self.focus == Focus::Exceptions && self.random.one_in(2) => {
                reserve = Depth::new(self.random.below(3), self.random.pick(&[0, 0, 1]));
                blocks[self.random.below(3)].push(self.throw(0));
            }
            Kind::Colon if self.random.one_in(8) => {
                blocks[0].insert(0, Node::leaf(Op::Exit(phrases::test(&mut self.random))));
            }
            _ => {}
        }
        Definition { id, kind, effect, reserve, vocabulary: self.vocabulary, blocks }
    }

    fn effect(&mut self) -> Effect {
        let floats = if self.focus == Focus::Floats || self.random.one_in(4) { 3 } else { 1 };
        // Now and then there are more items than any machine has argument registers.
        let (cells, floats) = match self.random.below(64) {
            0..4 => (12, floats),
            4 => (4, 12),
            _ => (4, floats),
        };
        let [takes, leaves] =
            [(); 2].map(|()| Depth::new(self.random.below(cells), self.random.below(floats)));
        // Only if a word keeps the depth is the effect of catching it the same whether it throws or not.
        let odds = if self.focus == Focus::Exceptions { 2 } else { 6 };
        Effect { takes, leaves: if self.random.one_in(odds) { takes } else { leaves } }
    }

    fn colon_or_other(&mut self, effect: Effect) -> Kind {
        match self.random.below(10) {
            0 => Kind::Does(self.random.pick(&["@ +", "@ xor", "tuck +! @", "dup @ -rot !"])),
            1 => self.recursive(effect),
            _ => Kind::Colon,
        }
    }

    fn recursive(&mut self, effect: Effect) -> Kind {
        let route = match self.random.below(10) {
            0..3 => Route::Recurse,
            3..7 => self.random.pick(&[Route::Execute, Route::Deferred, Route::Mutual, Route::Variable]),
            _ => Route::Catch(self.handler()),
        };
        // A word that builds a list on the stack adds at each level what its base case adds.
        let like_base_case = effect.leaves.cells.saturating_sub(effect.takes.cells + 1);
        let growth = if self.random.one_in(8) { 1 } else { self.random.pick(&[0, like_base_case]) };
        let shape = self.random.pick(&[Shape::Shallow, Shape::Shallow, Shape::Deep, Shape::Tree]);
        Kind::Recursive(Recursion { route, shape, growth })
    }

    /// A word that calls itself by name in tail position needs 2^30 calls to overflow, so it is left out.
    fn runaway(&mut self, id: Id, effect: Effect) -> Definition {
        let route = self.random.pick(&[
            Route::Deferred,
            Route::Mutual,
            Route::Variable,
            Route::Catch(Handler::Rethrow),
        ]);
        let mut blocks: Vec<_> = (0..3).map(|_| self.quick_work()).collect();
        if self.random.one_in(2) {
            blocks[1].clear();
        }
        let kind = Kind::Recursive(Recursion { route, shape: Shape::Runaway, growth: 0 });
        Definition { id, kind, effect, reserve: Depth::default(), vocabulary: Vocabulary::Pure, blocks }
    }

    pub(super) fn handler(&mut self) -> Handler {
        let usual = self.random.pick(&[Handler::Record, Handler::Return, Handler::Rethrow]);
        if self.random.one_in(5) { self.random.pick(&[Handler::Flag, Handler::Ignore]) } else { usual }
    }

    pub(super) fn via(&mut self) -> Via {
        match self.random.below(12) {
            0..5 => Via::Name,
            5 => Via::Literals(self.random.cell()),
            6..10 => self.random.pick(&[Via::Execute, Via::Table, Via::Table, Via::Twice, Via::Passed]),
            _ => Via::Catch(self.handler()),
        }
    }

    pub(super) fn earlier_word(&mut self) -> Option<Id> {
        let count = self.definitions.len();
        (count > 0).then(|| Id(self.random.below(count)))
    }

    fn target(&mut self) -> Target {
        match self.earlier_word() {
            Some(id) if !self.random.one_in(3) => Target::Word(id),
            _ => Target::BuiltIn(self.random.below(BUILT_IN.len())),
        }
    }

    fn step(&mut self, index: usize) -> Step {
        let last = Id(self.definitions.len() - 1);
        let other = self.earlier_word().unwrap_or(last);
        let deferred = matches!(self.definitions[other.0].kind, Kind::Deferred(_));
        if deferred && index > self.size.steps / 4 && self.random.one_in(2) {
            return Step::Retarget { id: other, entry: self.random.below(4) };
        }
        // A mishap comes late, when the code has been optimised for runs that had none.
        let mishap = match self.focus {
            Focus::Interrupts if index + 2 >= self.size.steps => Some(Mishap::CtrlC),
            Focus::Runaway if index + 2 == self.size.steps => Some(Mishap::Overflow),
            _ => None,
        };
        Step::Call {
            id: if mishap.is_none() && self.random.one_in(5) { other } else { last },
            cells: (0..4).map(|_| self.random.cell()).collect(),
            floats: (0..2).map(|_| self.random.pick(FLOAT_LITERALS)).collect(),
            mishap,
        }
    }

    pub(super) fn block(&mut self, nesting: usize) -> Block {
        let mut block = Block::new();
        for _ in 0..self.random.below(if nesting == 0 { 8 } else { 6 }) {
            if self.nodes_left == 0 {
                break;
            }
            self.nodes_left -= 1;
            if let Some(node) = self.focused_node(nesting) {
                block.push(node);
                continue;
            }
            let nests = nesting < MAX_NESTING && self.random.one_in(5);
            let (op, blocks) = if nests { self.structure() } else { (self.leaf(nesting), 0) };
            let blocks = (0..blocks).map(|_| self.block(nesting + 1)).collect();
            block.push(Node { op, blocks });
        }
        block
    }

    /// Counts a large node as several.
    pub(super) fn use_up(&mut self, nodes: usize) {
        self.nodes_left = self.nodes_left.saturating_sub(nodes);
    }

    fn leaf(&mut self, nesting: usize) -> Op {
        let (word, via, vocabulary) = (self.earlier_word(), self.via(), self.vocabulary);
        let random = &mut self.random;
        match (random.below(100), word) {
            (0..6, _) => Op::Literal(random.cell()),
            (6..10, _) => Op::Declare(random.below(DECLARATIONS.len())),
            (10..22, _) => Op::Local { which: random.below(12), action: random.below(12) },
            (22..36, _) if nesting > 0 => Op::ReturnStack(random.below(60)),
            (36..38, _) => Op::Exit(phrases::test(random)),
            (38..43, _) if nesting > 0 => Op::Leave(phrases::test(random)),
            (43, _) => Op::LeaveCaller { conditional: random.one_in(2) },
            (44..58, Some(id)) => Op::Call(id, via),
            (58..62, Some(id)) if vocabulary != Vocabulary::Pure => Op::Change(id, random.below(8)),
            _ => Op::Phrase(phrases::any(random, vocabulary)),
        }
    }

    /// A control structure, and how many blocks it has.
    fn structure(&mut self) -> (Op, usize) {
        let random = &mut self.random;
        let join = if random.one_in(self.join_odds) { Join::Ragged } else { Join::Even };
        match random.below(21) {
            0..5 => (Op::If(phrases::test(random), join), 2),
            5 => (Op::If(Phrase::new(random.pick(&["?dup", "?dup 0="]), 1, 1), join), 2),
            6 | 7 => {
                let first = random.pick(&[0, 0, 1, -2]);
                let mut key = |index: i64| {
                    if random.one_in(6) { random.cell() } else { first + index }
                };
                let mut keys: Vec<_> = (0..10).map(&mut key).collect();
                keys.truncate(random.pick(&[1, 2, 3, 5, 7, 10]));
                let blocks = keys.len() + 1;
                (Op::Case(keys, join), blocks)
            }
            8..14 => {
                let (open, close, trips) = counted_loop(random);
                (Op::Do { open, close, trips, join }, 1)
            }
            14..17 => {
                let form = random.pick(&[Begin::Until, Begin::While, Begin::TwoWhiles, Begin::TwoEntries]);
                (Op::Begin { form, trips: 1 + random.below(6), test: phrases::test(random), join }, 2)
            }
            20 => (Op::Discard(random.pick(&[Discarding::Drops, Discarding::Pointers])), 1),
            17 if self.join_odds != usize::MAX => (Op::Gather, 1),
            _ => {
                let (push, pop) = random.pick(&[
                    (">r", "r>"),
                    (">r", "r>"),
                    ("stash", "unstash"),
                    ("stash", "r>"),
                    ("stash-either", "r>"),
                ]);
                (Op::Hold(push, pop), 1)
            }
        }
    }
}

/// The two ends of a counted loop, and the most trips that it can make.
pub(super) fn counted_loop(random: &mut Random) -> (Phrase, Phrase, usize) {
    let trips = random.pick(&[1, 2, 3, 4, 5, 6, 9, 20]);
    let plain = |text: String| Phrase::new(text, 0, 0);
    // A loop's boundary is circular, so it may start anywhere and run across the ends of the range.
    let from_anywhere = |random: &mut Random, span: i64, word: &str| {
        if random.one_in(2) {
            return Phrase::new(format!("dup {span} + swap {word}"), 1, 0);
        }
        let edge = random.pick(&[0, i64::MIN, i64::MAX]);
        let start = edge.wrapping_sub(random.pick(&[0, span, span / 2]));
        plain(format!("{} {start} {word}", start.wrapping_add(span)))
    };
    let span = trips as i64;
    match random.below(10) {
        0 | 1 => (plain(format!("{trips} 0 do")), plain("loop".into()), trips),
        2 | 3 => {
            let (open, trips) = random.pick(&[
                ("7 and 0 ?do", 7),
                ("31 and 0 ?do", 31),
                ("7 and 2 +do", 5),
                ("7 and 3 u+do", 4),
            ]);
            (Phrase::new(open, 1, 0), plain("loop".into()), trips)
        }
        4 => (from_anywhere(random, span, "do"), plain("loop".into()), trips),
        5 | 6 => {
            let step = random.pick(&[1, 2, 3, 8, 1 << 33, -1, -1, -2, -8, -1 << 33]);
            let span = step * span - random.pick(&[0, step / 2]);
            let word = random.pick(&["do", "?do"]);
            (from_anywhere(random, span, word), plain(format!("{step} +loop")), trips + 1)
        }
        7 => {
            // Steps this large go all the way round in a few trips, whatever the bounds.
            let step = random.pick(&[i64::MAX, i64::MIN, i64::MIN + 1, 1 << 62, -1 << 62]);
            let word = random.pick(&["do", "?do"]);
            (Phrase::new(word, 2, 0), plain(format!("{step} +loop")), 5)
        }
        8 => {
            let (span, close) = random.pick(&[(span, "3 and 1+ +loop"), (-span, "3 and invert +loop")]);
            (from_anywhere(random, span, "do"), Phrase::new(close, 1, 0), trips + 1)
        }
        _ => {
            let (step, word) = (random.pick(&[1, 2, 8]), random.pick(&["-do", "u-do"]));
            (from_anywhere(random, -step * span, word), plain(format!("{step} -loop")), trips + 1)
        }
    }
}
