//! Growing a random tree from a seed.

use super::phrases::{self, BUILT_IN, DECLARATIONS, FLOAT_LITERALS, Phrase};
use super::{Begin, Block, Definition, Effect, Id, Join, Kind, Node, Op, Program, Step, Target, Via};
use crate::random::Random;

/// The most words, the most nodes in a word, and the calls of them.
#[derive(Clone, Copy)]
struct Size {
    words: usize,
    nodes: usize,
    steps: usize,
}

/// Enough calls that the last word passes every threshold under test.
const FULL: Size = Size { words: 5, nodes: 40, steps: 24 };
/// With `FIRTH_PROPERTY_SMALL` set, several times as many programs fit in the same time.
const SMALL: Size = Size { words: 2, nodes: 8, steps: 6 };
const MAX_NESTING: usize = 3;

impl Program {
    pub(crate) fn generate(seed: u64) -> Program {
        let size = if std::env::var_os("FIRTH_PROPERTY_SMALL").is_some() { SMALL } else { FULL };
        let mut grower =
            Grower { random: Random::new(seed), size, definitions: Vec::new(), nodes_left: 0, join_odds: 0 };
        // Most programs have only known stack effects, or the optimiser would rarely see one.
        grower.join_odds = grower.random.pick(&[usize::MAX, usize::MAX, 6, 2]);
        let count = 1 + grower.random.below(size.words);
        for index in 0..count {
            let definition = grower.definition(Id(index), index + 1 == count);
            grower.definitions.push(definition);
        }
        let steps = (0..size.steps).map(|index| grower.step(index)).collect();
        Program { definitions: grower.definitions, steps }
    }
}

struct Grower {
    random: Random,
    size: Size,
    definitions: Vec<Definition>,
    nodes_left: usize,
    /// One join in this many is ragged.
    join_odds: usize,
}

impl Grower {
    fn definition(&mut self, id: Id, last: bool) -> Definition {
        let kind = match self.random.below(10) {
            0 => Kind::Does(self.random.pick(&["@ +", "@ xor", "tuck +! @", "dup @ -rot !"])),
            1 => Kind::Recursive { twice: self.random.one_in(3) },
            2 | 3 if !last => Kind::Deferred([(); 4].map(|()| self.target())),
            _ => Kind::Colon,
        };
        let floats = if self.random.one_in(4) { 3 } else { 1 };
        // Now and then there are more items than any machine has argument registers.
        let cells = if self.random.one_in(16) { 12 } else { 4 };
        let [takes, leaves, takes_floats, leaves_floats] =
            [cells, cells, floats, floats].map(|n| self.random.below(n));
        let effect =
            Effect::new(takes + usize::from(last), leaves + usize::from(last), takes_floats, leaves_floats);
        self.nodes_left = self.random.pick(&[4, 12, 24, 40]).min(self.size.nodes);
        let blocks = (0..3).map(|_| self.block(0)).collect();
        Definition { id, kind, effect, blocks }
    }

    fn earlier_word(&mut self) -> Option<Id> {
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
        Step::Call {
            id: if self.random.one_in(5) { other } else { last },
            cells: (0..4).map(|_| self.random.cell()).collect(),
            floats: (0..2).map(|_| self.random.pick(FLOAT_LITERALS)).collect(),
        }
    }

    fn block(&mut self, nesting: usize) -> Block {
        let mut block = Block::new();
        for _ in 0..self.random.below(if nesting == 0 { 8 } else { 6 }) {
            if self.nodes_left == 0 {
                break;
            }
            self.nodes_left -= 1;
            let nests = nesting < MAX_NESTING && self.random.one_in(5);
            let (op, blocks) = if nests { self.structure() } else { (self.leaf(nesting), 0) };
            let blocks = (0..blocks).map(|_| self.block(nesting + 1)).collect();
            block.push(Node { op, blocks });
        }
        block
    }

    fn leaf(&mut self, nesting: usize) -> Op {
        let word = self.earlier_word();
        let random = &mut self.random;
        match (random.below(100), word) {
            (0..6, _) => Op::Literal(random.cell()),
            (6..10, _) => Op::Declare(random.below(DECLARATIONS.len())),
            (10..22, _) => Op::Local { which: random.below(12), action: random.below(12) },
            (22..36, _) if nesting > 0 => Op::ReturnStack(random.below(60)),
            (36..38, _) => Op::Exit(phrases::test(random)),
            (38..43, _) if nesting > 0 => Op::Leave(phrases::test(random)),
            (43, _) => Op::LeaveCaller { conditional: random.one_in(2) },
            (44..58, Some(id)) => {
                let ways = [Via::Name, Via::Name, Via::Name, Via::Execute, Via::Table, Via::Catch];
                Op::Call(id, random.pick(&ways))
            }
            (58..62, Some(id)) => Op::Change(id, random.below(8)),
            _ => Op::Phrase(phrases::any(random)),
        }
    }

    /// A control structure, and how many blocks it has.
    fn structure(&mut self) -> (Op, usize) {
        let random = &mut self.random;
        let join = if random.one_in(self.join_odds) { Join::Ragged } else { Join::Even };
        match random.below(20) {
            0..5 => (Op::If(phrases::test(random), join), 2),
            5 => (Op::If(Phrase::new(random.pick(&["?dup", "?dup 0="]), 1, 1), join), 2),
            6 | 7 => {
                let first = random.pick(&[0, 0, 1, -2]);
                let mut key = |index: i64| {
                    if random.one_in(6) { random.cell() } else { first + index }
                };
                let mut keys: Vec<_> = (0..7).map(&mut key).collect();
                keys.truncate(random.pick(&[1, 2, 3, 5, 7]));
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
            17 if self.join_odds != usize::MAX => (Op::Gather, 1),
            _ => {
                let (push, pop) =
                    random.pick(&[(">r", "r>"), (">r", "r>"), ("stash", "unstash"), ("stash", "r>")]);
                (Op::Hold(push, pop), 1)
            }
        }
    }
}

/// The two ends of a counted loop, and the most trips that it can make.
fn counted_loop(random: &mut Random) -> (Phrase, Phrase, usize) {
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
