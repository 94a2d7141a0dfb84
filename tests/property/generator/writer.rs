//! Writing the body of a definition, while tracking what is on each stack.

use super::phrases::{DECLARATIONS, Local, Phrase};
use super::{Definition, Depth, Effect, Id, Join, Kind, Node, Op, Vocabulary};

/// What a loop that is seldom long costs on average.
const SELDOM_LONG_COST: usize = 80;

/// A definition that has been written.
pub(super) struct Word {
    pub(super) id: Id,
    pub(super) kind: Kind,
    pub(super) effect: Effect,
    pub(super) cost: usize,
    /// Whether it may throw its own code.
    pub(super) throws: bool,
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
    /// Anything that must not be seen, such as an address. No path may jump out past it.
    Sealed,
}

pub(super) struct Writer<'a> {
    pub(super) words: &'a [Word],
    pub(super) definition: &'a Definition,
    pub(super) text: String,
    /// What is certain to be on the stacks. After a ragged join there may be more.
    pub(super) depth: Depth,
    /// The depth on entry.
    pub(super) arguments: Depth,
    /// The depth at every exit.
    pub(super) results: Depth,
    pub(super) frames: Vec<Frame>,
    pub(super) vocabulary: Vocabulary,
    pub(super) cost: usize,
    pub(super) budget: usize,
    /// How many times the code being written may run in one call.
    pub(super) repeats: usize,
    /// The most rounds of the innermost loop.
    pub(super) trips: usize,
    pub(super) throws: bool,
    pub(super) walks: bool,
    locals: Vec<(String, Local)>,
    pub(super) locals_declared: usize,
    operands_added: usize,
}

impl<'a> Writer<'a> {
    pub(super) fn new(words: &'a [Word], definition: &'a Definition, budget: usize) -> Self {
        // Other kinds take one more cell, as a count of levels or for their own data to work on.
        let arguments =
            definition.effect.takes.plus(Depth::new(usize::from(definition.kind != Kind::Colon), 0));
        Writer {
            words,
            definition,
            text: String::new(),
            depth: arguments,
            arguments,
            results: definition.effect.leaves,
            frames: Vec::new(),
            vocabulary: definition.vocabulary,
            cost: 1,
            budget,
            repeats: 1,
            trips: 1,
            throws: false,
            walks: false,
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
        let pure = self.vocabulary == Vocabulary::Pure;
        let cells = if pure { ["3", "-2", "1000", "5", "k0"] } else { ["v0 @", "v1 @", "u0", "5", "v2 @"] };
        let floats = if pure { ["1.5e", "-0.1e", "0.75e"] } else { ["f0 f@", "f1 f@", "0.75e"] };
        let (last_cell, last_float) = if pure { ("drop", "fdrop") } else { ("v2 +!", "f1 f!") };
        while self.depth.cells < target.cells {
            self.operands_added += 1;
            self.cells(cells[self.operands_added % cells.len()], 0, 1);
        }
        while self.depth.floats < target.floats {
            self.operands_added += 1;
            self.put(floats[self.operands_added % floats.len()], Effect::new(0, 0, 0, 1));
        }
        while join == Join::Even && self.depth.cells > target.cells {
            self.cells(if self.depth.cells > 1 { "-" } else { last_cell }, 1, 0);
        }
        while join == Join::Even && self.depth.floats > target.floats {
            self.put(if self.depth.floats > 1 { "f-" } else { last_float }, Effect::new(0, 0, 1, 0));
        }
    }

    /// Drops this many items unseen.
    pub(super) fn discard(&mut self, items: Depth) {
        (0..items.cells).for_each(|_| self.cells("drop", 1, 0));
        (0..items.floats).for_each(|_| self.put("fdrop", Effect::new(0, 0, 1, 0)));
    }

    /// Moves the cell that is under `above` others to the top.
    pub(super) fn roll(&mut self, above: usize) {
        match above {
            0 => {}
            1 => self.raw("swap"),
            2 => self.raw("rot"),
            _ => self.raw(&format!("{above} roll")),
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
            Op::Walk(walk) => self.repeated(walk.most_rounds(), |writer| writer.walk(walk, &blocks[0])),
            Op::Stall { open, close } => self.stall(open, close, &blocks[0]),
            Op::Once(round) => self.once(*round, &blocks[0]),
            Op::Throw(test) => self.throw(test, &blocks[0]),
            Op::Try => self.try_block(&blocks[0]),
            Op::Discard(how) => self.discarded(*how, &blocks[0]),
            Op::SeldomLong(phrase) => {
                if self.spend(SELDOM_LONG_COST) {
                    self.phrase(phrase);
                }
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

    pub(super) fn is_sealed(&self) -> bool {
        self.frames.iter().any(|frame| matches!(frame, Frame::Sealed))
    }

    pub(super) fn repeated(&mut self, trips: usize, write: impl FnOnce(&mut Self)) {
        if self.repeats * trips * 10 <= self.budget {
            let outer = std::mem::replace(&mut self.trips, trips);
            self.repeats *= trips;
            write(self);
            self.repeats /= trips;
            self.trips = outer;
        }
    }

    /// Counts `cost` for each time that the code runs, unless that is beyond the budget.
    pub(super) fn spend(&mut self, cost: usize) -> bool {
        let affordable = self.cost + cost * self.repeats <= self.budget;
        if affordable {
            self.cost += cost * self.repeats;
        }
        affordable
    }

    pub(super) fn new_local_name(&mut self) -> String {
        self.locals_declared += 1;
        format!("l{}", self.locals_declared - 1)
    }

    fn declare(&mut self, index: usize) {
        let (effect, template, locals) = DECLARATIONS[index];
        let mut text = template.to_owned();
        for (placeholder, &local) in ["A", "B"].into_iter().zip(locals) {
            let name = self.new_local_name();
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
            [] | [.., Frame::Sealed] => return,
            [.., Frame::Loop(_), Frame::Loop(_)] => &[("i", 0, 1), ("j", 0, 1), ("j i - xor", 1, 1)],
            [.., Frame::Loop(_)] => &[
                ("i", 0, 1),
                ("i +", 1, 1),
                ("i'", 0, 1),
                ("r> dup >r drop", 0, 0),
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
}

pub(super) fn find(words: &[Word], id: Id) -> Option<&Word> {
    words.iter().find(|word| word.id == id)
}
