//! Writing the body of a definition, while tracking what is on each stack.

use super::phrases::{DECLARATIONS, Local, Phrase};
use super::{Depth, Effect, Id, Join, Kind, Node, Op, Via};

/// Roughly how many phrases one call of a word may run. Calls and loops beyond it are left out.
pub(super) const BUDGET: usize = 3000;

/// A definition that has been written.
pub(super) struct Word {
    pub(super) id: Id,
    pub(super) kind: Kind,
    pub(super) effect: Effect,
    pub(super) cost: usize,
    /// The names in a deferred word's table.
    pub(super) targets: Vec<String>,
}

/// What the definition has put on the return stack.
#[derive(Clone, Copy)]
pub(super) enum Frame {
    /// A cell that may be changed.
    Data,
    /// A cell that termination or the stack depth relies on.
    Counter,
    /// Loop parameters, with the depth that the loop ends at.
    Loop(Depth),
}

pub(super) struct Writer<'a> {
    pub(super) words: &'a [Word],
    pub(super) text: String,
    /// What is certain to be on the stacks. After a ragged join there may be more.
    pub(super) depth: Depth,
    /// The depth at every exit.
    pub(super) results: Depth,
    pub(super) frames: Vec<Frame>,
    pub(super) cost: usize,
    /// How many times the code being written may run in one call.
    pub(super) repeats: usize,
    locals: Vec<(String, Local)>,
    pub(super) locals_declared: usize,
    operands_added: usize,
}

impl<'a> Writer<'a> {
    pub(super) fn new(words: &'a [Word], effect: Effect) -> Self {
        Writer {
            words,
            text: String::new(),
            depth: effect.takes,
            results: effect.leaves,
            frames: Vec::new(),
            cost: 1,
            repeats: 1,
            locals: Vec::new(),
            locals_declared: 0,
            operands_added: 0,
        }
    }

    /// Writes text whose effect on the stacks is nothing, or is the caller's to track.
    pub(super) fn raw(&mut self, text: &str) {
        self.text.push(' ');
        self.text.push_str(text);
        self.cost += self.repeats;
    }

    pub(super) fn put(&mut self, text: &str, effect: Effect) {
        self.settle(effect.takes, Join::Ragged);
        self.raw(text);
        self.depth = effect.after(self.depth);
    }

    pub(super) fn cells(&mut self, text: &str, takes: usize, leaves: usize) {
        self.put(text, Effect::cells(takes, leaves));
    }

    pub(super) fn phrase(&mut self, phrase: &Phrase) {
        self.put(&phrase.text, phrase.effect);
    }

    /// Brings the stacks to `target`, or for a ragged join to at least that.
    ///
    /// A surplus is folded into the item below where possible, so that it still shows in the results.
    pub(super) fn settle(&mut self, target: Depth, join: Join) {
        while self.depth.cells < target.cells {
            self.operands_added += 1;
            self.cells(["v0 @", "v1 @", "u0", "5", "v2 @"][self.operands_added % 5], 0, 1);
        }
        while self.depth.floats < target.floats {
            self.operands_added += 1;
            self.put(["f0 f@", "f1 f@", "0.75e"][self.operands_added % 3], Effect::new(0, 0, 0, 1));
        }
        while join == Join::Even && self.depth.cells > target.cells {
            self.cells(if self.depth.cells > 1 { "-" } else { "v2 +!" }, 1, 0);
        }
        while join == Join::Even && self.depth.floats > target.floats {
            self.put(if self.depth.floats > 1 { "f-" } else { "f1 f!" }, Effect::new(0, 0, 1, 0));
        }
    }

    /// Writes a block. The locals that it declares are not used after it.
    pub(super) fn block(&mut self, block: &[Node]) {
        let scope = self.locals.len();
        for node in block {
            self.node(node);
        }
        self.locals.truncate(scope);
    }

    fn node(&mut self, Node { op, blocks }: &Node) {
        match op {
            Op::Literal(value) => self.cells(&value.to_string(), 0, 1),
            Op::Phrase(phrase) => self.phrase(phrase),
            Op::Declare(index) => self.declare(*index),
            Op::Local { which, action } => self.local(*which, *action),
            Op::ReturnStack(action) => self.return_stack(*action),
            Op::Call(id, via) => self.call(*id, *via),
            Op::Change(id, how) => self.change(*id, *how),
            Op::If(test, join) => self.conditional(test, *join, blocks),
            Op::Case(keys, join) => self.case(keys, *join, blocks),
            Op::Do { open, close, trips, join } => {
                self.repeated(*trips, |writer| writer.counted_loop(open, close, *join, &blocks[0]));
            }
            Op::Begin { form, trips, test, join } => {
                self.repeated(*trips, |writer| writer.begin_loop(*form, *trips, test, *join, blocks));
            }
            Op::Hold(push, pop) => {
                self.cells(push, 1, 0);
                self.within(Frame::Data, |writer| writer.block(&blocks[0]));
                self.cells(pop, 0, 1);
            }
            Op::Gather => self.gather(&blocks[0]),
            Op::Exit(test) => self.exit(test),
            Op::Leave(test) => self.leave(test),
            Op::LeaveCaller { conditional } => self.leave_caller(*conditional),
        }
    }

    pub(super) fn within(&mut self, frame: Frame, write: impl FnOnce(&mut Self)) {
        self.frames.push(frame);
        write(self);
        self.frames.pop();
    }

    fn repeated(&mut self, trips: usize, write: impl FnOnce(&mut Self)) {
        if self.repeats * trips * 10 <= BUDGET {
            self.repeats *= trips;
            write(self);
            self.repeats /= trips;
        }
    }

    fn declare(&mut self, index: usize) {
        let (effect, template, locals) = DECLARATIONS[index];
        let mut text = template.to_owned();
        for (placeholder, &local) in ["A", "B"].into_iter().zip(locals) {
            let name = format!("l{}", self.locals_declared);
            self.locals_declared += 1;
            text = text.replace(placeholder, &name);
            self.locals.push((name, local));
        }
        self.put(&text, effect);
    }

    fn local(&mut self, which: usize, action: usize) {
        if !self.locals.is_empty() {
            let (name, local) = &self.locals[which % self.locals.len()];
            let (effect, template) = local.actions()[action % local.actions().len()];
            self.put(&template.replace('A', name), effect);
        }
    }

    fn return_stack(&mut self, action: usize) {
        let actions: &[(&str, usize, usize)] = match self.frames[..] {
            [] => return,
            [.., Frame::Loop(_), Frame::Loop(_)] => &[("i", 0, 1), ("j", 0, 1), ("j i - xor", 1, 1)],
            [.., Frame::Loop(_)] => &[
                ("i", 0, 1),
                ("i +", 1, 1),
                ("i'", 0, 1),
                ("i 3 and cells buf + @", 0, 1),
                ("dup i 31 and buf + c!", 1, 1),
            ],
            [.., Frame::Loop(_), _] => &[("r@", 0, 1), ("r> i swap >r", 0, 1)],
            [.., Frame::Data] => &[("r@", 0, 1), ("1 rp@ +!", 0, 0), ("r> swap >r", 1, 1), ("rp@ @", 0, 1)],
            [.., Frame::Counter] => &[("r@", 0, 1)],
        };
        let (text, takes, leaves) = actions[action % actions.len()];
        self.cells(text, takes, leaves);
    }

    fn call(&mut self, id: Id, via: Via) {
        let Some(word) = find(self.words, id) else {
            return;
        };
        if self.cost + word.cost * self.repeats > BUDGET {
            return;
        }
        self.cost += word.cost * self.repeats;
        match (via, word.kind) {
            (Via::Table, Kind::Deferred(_)) => {
                let mut effect = word.effect;
                effect.takes.cells += 1;
                self.put(&format!("3 and cells {id}-table + @ execute"), effect);
            }
            (Via::Name | Via::Table, _) => self.put(&id.to_string(), word.effect),
            (Via::Execute, _) => self.put(&format!("['] {id} execute"), word.effect),
            (Via::Catch, _) => self.catch(word),
        }
    }

    /// After a throw, the items that the word took are unspecified, so they are dropped unseen.
    fn catch(&mut self, word: &Word) {
        let Effect { takes, leaves } = word.effect;
        self.settle(takes, Join::Ragged);
        let (drops, float_drops) = (" drop".repeat(takes.cells), " fdrop".repeat(takes.floats));
        self.raw(&format!("['] {} catch ?dup if dup v1 +! .{drops}{float_drops}", word.id));
        self.depth = self.depth.minus(takes);
        self.settle(self.depth.plus(leaves), Join::Even);
        self.raw("then");
    }

    fn change(&mut self, id: Id, how: usize) {
        let Some(word) = find(self.words, id) else {
            return;
        };
        match (word.kind, word.targets.get(how)) {
            (Kind::Deferred(_), Some(target)) => self.raw(&format!("['] {target} is {id}")),
            (Kind::Deferred(_), None) => self.cells(&format!("3 and {id}-select"), 1, 0),
            (Kind::Does(_), _) => self.cells(&format!("['] {id} >body !"), 1, 0),
            _ => {}
        }
    }
}

pub(super) fn find(words: &[Word], id: Id) -> Option<&Word> {
    words.iter().find(|word| word.id == id)
}
