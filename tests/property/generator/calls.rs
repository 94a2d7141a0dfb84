//! Writing calls, recursion, throws and their handlers, and changes to what a word does.

use super::phrases::{FLOAT_LITERALS, Test};
use super::writer::{Frame, Word, Writer, find};
use super::{Block, Depth, Effect, Handler, Id, Join, Kind, Node, Recursion, Route, Shape, Via, Vocabulary};

/// The versions of a redefined word, one for each block of a definition.
const VERSIONS: usize = 3;
/// A redefinition makes the compilers run again, which takes as long as many phrases.
const REDEFINITION_COST: usize = 4000;

/// A word under `catch`.
struct Caught<'a> {
    name: &'a str,
    effect: Effect,
    /// The code after which the items in place of its arguments are specified, if it has one.
    own_code: Option<usize>,
}

impl Shape {
    /// The most levels under the first, which is also a mask.
    pub(super) fn levels(self) -> usize {
        if self == Shape::Deep { 15 } else { 3 }
    }

    fn most_calls(self) -> usize {
        if self == Shape::Tree { (2 << self.levels()) - 1 } else { self.levels() + 1 }
    }
}

impl Writer<'_> {
    pub(super) fn call(&mut self, id: Id, via: Via) {
        let Some(word) = find(self.words, id).filter(|word| self.spend(word.cost)) else {
            return;
        };
        let name = id.to_string();
        match (via, word.kind) {
            (Via::Table, Kind::Deferred(_)) => {
                let mut effect = word.effect;
                effect.takes.cells += 1;
                self.put(&format!("3 and cells {id}-table + @ execute"), effect);
            }
            (Via::Name | Via::Table, _) => self.put(&name, word.effect),
            (Via::Execute, _) => self.put(&format!("['] {id} execute"), word.effect),
            (Via::Passed, _) => self.put(&format!("['] {id} apply"), word.effect),
            (Via::Literals(first), _) => self.call_with_literals(word, first),
            (Via::Twice, _) => self.call_twice(word),
            (Via::Catch(handler), _) => {
                let own_code = word.throws.then(|| id.throw_code());
                self.catch(&Caught { name: &name, effect: word.effect, own_code }, handler);
            }
        }
    }

    fn call_with_literals(&mut self, word: &Word, first: i64) {
        for index in 0..word.effect.takes.cells {
            self.cells(&first.wrapping_add(index as i64).to_string(), 0, 1);
        }
        for literal in FLOAT_LITERALS.iter().cycle().skip(first as u8 as usize).take(word.effect.takes.floats)
        {
            self.put(literal, Effect::new(0, 0, 0, 1));
        }
        self.put(&word.id.to_string(), word.effect);
    }

    fn call_twice(&mut self, word: &Word) {
        let (name, count) = (word.id.to_string(), word.effect.takes.cells);
        let Some(&(save, restore)) = [("", ""), ("dup >r", "r>"), ("2dup 2>r", "2r>")].get(count) else {
            return self.put(&name, word.effect);
        };
        self.cells(save, count, count);
        self.put(&name, word.effect);
        self.cells(restore, 0, count);
        if self.spend(word.cost) {
            self.put(&name, word.effect);
        }
    }

    fn catch(&mut self, word: &Caught, handler: Handler) {
        self.settle(word.effect.takes, Join::Ragged);
        self.raw(&format!("['] {} catch", word.name));
        let after = word.effect.after(self.depth);
        match handler {
            Handler::Rethrow => {
                // In an endless recursion, which is pure, a sum of the codes would show its depth.
                self.raw(if self.vocabulary == Vocabulary::Pure { "throw" } else { "dup v1 +! throw" });
                self.depth = after;
            }
            Handler::Record => {
                self.raw("?dup if >r");
                self.recover(word, after);
                self.raw("r> v1 +! then");
            }
            Handler::Ignore if after == self.depth => {
                self.raw("drop");
                self.discard(word.effect.takes);
                self.settle(after, Join::Even);
            }
            Handler::Flag | Handler::Ignore => {
                self.raw("0<> dup if >r");
                self.recover(&Caught { own_code: None, ..*word }, after);
                self.cells("r> then", 0, 1);
            }
            Handler::Return => {
                self.raw("dup if >r");
                self.recover(word, after);
                self.cells("r> then", 0, 1);
            }
        }
    }

    /// Drops unseen what a throw left unspecified, and goes to depth `after`. The code is on the return stack.
    fn recover(&mut self, word: &Caught, after: Depth) {
        if let Some(code) = word.own_code {
            let before = self.depth;
            self.raw(&format!("r@ {code} <> if"));
            self.discard(word.effect.takes);
            self.settle(before, Join::Even);
            self.raw("then");
        } else {
            self.discard(word.effect.takes);
        }
        self.settle(after, Join::Even);
    }

    pub(super) fn throw(&mut self, test: &Test, body: &[Node]) {
        if self.is_sealed() {
            return;
        }
        self.phrase(test);
        self.cells("if", 1, 0);
        let (staying, reserve) = (self.depth, self.definition.reserve);
        self.depth = staying.plus(reserve);
        if reserve.cells > 0 {
            self.roll(self.depth.cells - 1);
            self.raw("1+");
        }
        if reserve.floats > 0 {
            self.raw(["fnegate", "fswap", "frot"][self.depth.floats.min(3) - 1]);
        }
        self.within(Frame::Sealed, |writer| writer.block(body));
        self.settle(self.arguments.plus(reserve), Join::Ragged);
        self.raw(&format!("{} throw then", self.definition.id.throw_code()));
        (self.depth, self.throws) = (staying, true);
    }

    /// The block has a stack of its own, so a throw leaves nothing unspecified.
    pub(super) fn try_block(&mut self, body: &[Node]) {
        let outer = std::mem::take(&mut self.depth);
        self.raw("try");
        self.within(Frame::Sealed, |writer| writer.block(body));
        self.settle(Depth::new(1, 0), Join::Even);
        self.raw("iferror 1+ then endtry");
        self.depth = outer.plus(Depth::new(1, 0));
    }

    /// The body of a word that takes the levels left on top of its other arguments.
    pub(super) fn recursion(&mut self, Recursion { route, shape, growth }: Recursion, blocks: &[Block]) {
        let others = self.definition.effect.takes;
        self.repeats = shape.most_calls();
        self.cells("dup if 1- >r", 1, 0);
        self.within(Frame::Counter, |writer| writer.block(&blocks[0]));
        let levels: &[&str] = if shape == Shape::Tree { &["r@", "r>"] } else { &["r>"] };
        for level in levels {
            // Items kept under the arguments would spoil a tail call, or fill the stack in an endless one.
            let keeps_nothing = blocks[1].is_empty() || shape == Shape::Runaway;
            self.settle(others, if keeps_nothing { Join::Even } else { Join::Ragged });
            self.cells(level, 0, 1);
            self.call_itself(route);
        }
        self.block(&blocks[1]);
        self.settle(self.results.plus(Depth::new(growth, 0)), Join::Even);
        self.raw("exit then drop");
        self.depth = others;
        self.block(&blocks[2]);
    }

    fn call_itself(&mut self, route: Route) {
        let (id, effect) = (self.definition.id, Effect { takes: self.arguments, leaves: self.results });
        let text = match route {
            Route::Recurse => "recurse".to_owned(),
            Route::Execute => format!("['] {id}-inner execute"),
            Route::Deferred => format!("{id}-again"),
            Route::Mutual => format!("{id}-other"),
            Route::Variable => format!("{id}-token @ execute"),
            Route::Catch(handler) => {
                let own_code = self.throws.then(|| id.throw_code());
                return self.catch(&Caught { name: &format!("{id}-inner"), effect, own_code }, handler);
            }
        };
        self.put(&text, effect);
    }

    pub(super) fn change(&mut self, id: Id, how: usize) {
        let Some(word) = find(self.words, id) else {
            return;
        };
        match (word.kind, word.targets.get(how)) {
            (Kind::Deferred(_), Some(target)) => self.raw(&format!("['] {target} is {id}")),
            (Kind::Deferred(_), None) => self.cells(&format!("3 and {id}-select"), 1, 0),
            (Kind::Does(_), _) => self.cells(&format!("['] {id} >body !"), 1, 0),
            (Kind::Redefined(_), _) if self.spend(REDEFINITION_COST) => {
                self.raw(&format!("{id}-become-{}", how % VERSIONS));
            }
            _ => {}
        }
    }
}
