//! Finds what the main word can reach: functions, execution tokens and data.
//!
//! Calls and tokens come from the optimised graphs, so dead code leads nowhere. Addresses of data come
//! from the code as it was written, where no offset has been folded into them.

use super::{LoadedProgram, NeedsInterpreter, searches};
use crate::analysis;
use crate::code::{BlockId, Body, CELL, Cell, Def, DefId, Op, RegClass};
use crate::machine::memory::nonzero_runs;
use crate::machine::{Addresses, Var};
use crate::opt::graph::{CallInfo, Callee, Cfg, Convention, Graph, Kind, Node};
use crate::opt::{self, Driver, LikelyToken, Pass, Unit};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::sync::Arc;

/// How long a chain of callees is translated for the sake of one caller. Further ones are called through memory.
const DEEPEST: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Item {
    Function(DefId),
    /// The way into a word for the memory convention.
    Entry(DefId),
    Token(DefId),
    /// A word's code as it was written, whether it is called or copied.
    Source(DefId),
    Object(usize),
}

/// A call that a function may make.
struct CallEdge {
    /// None stands for any execution token.
    callee: Option<DefId>,
    is_caught: bool,
}

pub(super) struct Reach<'a> {
    input: &'a LoadedProgram<'a>,
    graphs: FxHashMap<DefId, Graph>,
    /// The words that are being optimised, each a callee of the one before.
    open: Vec<DefId>,
    /// Each item with the one that led to it first.
    found: FxHashMap<Item, Option<Item>>,
    order: Vec<Item>,
    /// The functions that may run under a `catch` of the program's.
    caught: FxHashSet<DefId>,
}

/// Whether this is the one word written in Rust that the run-time has too.
pub(super) fn is_bye(def: &Def) -> bool {
    def.built_in && &*def.name == b"leave-system"
}

impl<'a> Reach<'a> {
    pub(super) fn of(input: &'a LoadedProgram<'a>) -> Result<Reach<'a>, NeedsInterpreter> {
        let (graphs, open, found, order, caught) = Default::default();
        let mut reach = Reach { input, graphs, open, found, order, caught };
        let stacked = input.machine.items(RegClass::Int).into_iter().flat_map(|cell| reach.pointed_at(cell));
        let stacked: Vec<Item> = stacked.collect();
        let roots = [input.main, input.finish, input.exception_text].map(Item::Entry);
        for root in roots.into_iter().chain(stacked) {
            reach.explore(root).map_err(|item| reach.chain(item))?;
        }
        // A table to which no address leads may still be found by arithmetic. Its words are kept if they can be.
        for (at, object) in input.objects.iter().enumerate() {
            let is_table = object.data.end - object.data.start > CELL || reach.has_object(at);
            for token in reach.narrow_tokens(at).into_iter().filter(|_| object.always && is_table) {
                let known = reach.order.len();
                if reach.explore(token).is_err() {
                    reach.order.drain(known..).for_each(|item| _ = reach.found.remove(&item));
                }
            }
        }
        if let Some((caller, search)) =
            input.word_lists.and_then(|lists| searches::of_built_in_list(input, &reach, lists))
        {
            let NeedsInterpreter(mut chain) = reach.chain(caller.map_or(Item::Entry(search), Item::Function));
            let last_steps =
                caller.into_iter().flat_map(|caller| reach.words_between(caller, search).into_iter().skip(1));
            chain.extend(last_steps.map(|id| input.program.callee(id)));
            return Err(NeedsInterpreter(chain));
        }
        reach.find_caught();
        Ok(reach)
    }

    /// Adds all that `root` leads to, or stops at an item that needs the text interpreter.
    fn explore(&mut self, root: Item) -> Result<(), Item> {
        let mut waiting = VecDeque::from([(root, None)]);
        while let Some((item, from)) = waiting.pop_front() {
            if let Entry::Vacant(place) = self.found.entry(item) {
                place.insert(from);
                self.order.push(item);
                waiting.extend(self.successors(item).ok_or(item)?.into_iter().map(|next| (next, Some(item))));
            }
        }
        Ok(())
    }

    fn successors(&mut self, item: Item) -> Option<Vec<Item>> {
        let (program, variable) = (self.input.program, |var| self.input.machine.at.var(var));
        Some(match item {
            Item::Token(id) => vec![Item::Entry(id)],
            Item::Entry(id) => match &*program.callee(id) {
                def @ Def { body: Body::Host(..), .. } if !is_bye(def) => return None,
                def => def.code().map(|_| Item::Function(id)).into_iter().collect(),
            },
            Item::Function(id) => {
                self.link(&program.callee(id), 1.0);
                self.used_by(&self.graphs[&id]).into_iter().chain([Item::Source(id)]).collect()
            }
            // Code that asks what a callback has thrown has called C, which may call back.
            Item::Object(at) if self.input.objects[at].range.start == variable(Var::Pending) => {
                self.input.object_at(variable(Var::Callback)).map(Item::Object).into_iter().collect()
            }
            Item::Source(_) | Item::Object(_) => self.named_by(item, false),
        })
    }

    /// What a word's source or an object mentions. Tokens in source count only if asked for, as most become calls.
    fn named_by(&self, item: Item, with_tokens: bool) -> Vec<Item> {
        let def = match item {
            Item::Source(id) => self.input.program.callee(id),
            Item::Object(at) => {
                let cells = self.values_in::<8>(at).into_iter();
                return cells.flat_map(|value| self.pointed_at(value)).collect();
            }
            _ => return Vec::new(),
        };
        let mut items = Vec::new();
        for instr in def.code().into_iter().flat_map(|code| &code.instrs) {
            match instr.op {
                Op::Call(callee) => items.push(Item::Source(callee)),
                Op::User(offset) => {
                    let address = self.input.machine.at.first_task() + Cell::from(offset);
                    items.extend(self.input.object_at(address).map(Item::Object));
                }
                Op::Lit(RegClass::Int, value) if with_tokens => items.extend(self.pointed_at(value)),
                Op::Lit(RegClass::Int, value) => items.extend(self.objects_at(value)),
                _ => {}
            }
        }
        items
    }

    /// The calls and the tokens in a graph.
    fn used_by(&self, graph: &Graph) -> Vec<Item> {
        let mut items = Vec::new();
        for block in Cfg::new(graph).order {
            items.extend(graph.used_in(block).filter_map(|arg| self.token(graph.as_constant(arg)?)));
            items.extend(graph[block].body.iter().filter_map(|value| match graph[*value].kind {
                Kind::Call(CallInfo { target: Callee::Direct(id), .. }) => Some(Item::Function(id)),
                Kind::Call(CallInfo { target: Callee::Slot(id), .. }) => Some(Item::Entry(id)),
                _ => None,
            }));
        }
        items
    }

    /// The word whose execution token `value` is, ignoring low bits that may be a tag.
    fn token(&self, value: Cell) -> Option<Item> {
        let xt = Some(value & -CELL).filter(|xt| self.input.program.safe.contains(xt))?;
        self.input.program.id_at(xt).filter(|id| self.input.machine.is_linked(xt, *id)).map(Item::Token)
    }

    /// The object at `address`, and the one that ends there.
    fn objects_at(&self, address: Cell) -> impl Iterator<Item = Item> + use<> {
        let objects = [address, address.wrapping_sub(1)].map(|at| self.input.object_at(at));
        objects.into_iter().flatten().map(Item::Object)
    }

    fn pointed_at(&self, value: Cell) -> impl Iterator<Item = Item> + use<> {
        self.token(value).into_iter().chain(self.objects_at(value))
    }

    /// The numbers of `BYTES` bytes in an object, at any alignment, that could be addresses.
    fn values_in<const BYTES: usize>(&self, object: usize) -> Vec<Cell> {
        let (bytes, at) = (self.input.bytes(&self.input.objects[object].data), &self.input.machine.at);
        let places = nonzero_runs(bytes).flat_map(|run| run.start.saturating_sub(BYTES - 1)..run.end);
        let values = places.filter_map(|place| bytes.get(place..place + BYTES)).map(|part| {
            let mut cell = [0; CELL as usize];
            cell[..BYTES].copy_from_slice(part);
            Cell::from_le_bytes(cell)
        });
        values.filter(|value| at.data.contains(value) || at.heap.contains(value)).collect()
    }

    /// The execution tokens in an object, including any that the program has stored in 32 bits.
    fn narrow_tokens(&self, object: usize) -> Vec<Item> {
        let values = self.values_in::<4>(object).into_iter();
        values.filter(|value| value % CELL == 0).filter_map(|value| self.token(value)).collect()
    }

    fn words_up_to(&self, item: Item, before: &FxHashMap<Item, Option<Item>>) -> Vec<DefId> {
        let back = std::iter::successors(Some(item), |item| before[item]).filter_map(|item| match item {
            Item::Function(id) | Item::Entry(id) | Item::Token(id) | Item::Source(id) => Some(id),
            Item::Object(at) => self.input.objects[at].word,
        });
        back.collect::<Vec<_>>().into_iter().rev().collect()
    }

    /// The words on the way to `item`, with those that have been copied into their callers.
    fn chain(&self, item: Item) -> NeedsInterpreter {
        let steps = self.words_up_to(item, &self.found);
        let between = steps.windows(2).flat_map(|pair| self.words_between(pair[0], pair[1]));
        let mut words: Vec<DefId> = steps.first().copied().into_iter().chain(between).collect();
        words.dedup();
        NeedsInterpreter(words.into_iter().map(|id| self.input.program.callee(id)).collect())
    }

    /// The words after `from` on a shortest way to `to` in the source: by calls alone if possible.
    fn words_between(&self, from: DefId, to: DefId) -> Vec<DefId> {
        let search = |through_data: bool| {
            let (start, goal) = (Item::Source(from), Item::Source(to));
            let (mut before, mut waiting) = (FxHashMap::from_iter([(start, None)]), VecDeque::from([start]));
            while !before.contains_key(&goal) {
                let item = waiting.pop_front()?;
                for next in self.named_by(item, true) {
                    let next = match next {
                        Item::Source(_) => next,
                        _ if !through_data => continue,
                        Item::Token(id) => Item::Source(id),
                        _ => next,
                    };
                    before.entry(next).or_insert_with(|| {
                        waiting.push_back(next);
                        Some(item)
                    });
                }
            }
            Some(self.words_up_to(goal, &before))
        };
        search(false).or_else(|| search(true)).unwrap_or(vec![from, to])
    }

    fn runs(&self, id: DefId) -> Vec<CallEdge> {
        let Some(graph) = self.graphs.get(&id) else { return Vec::new() };
        let nodes =
            Cfg::new(graph).order.into_iter().flat_map(|id| &graph[id].body).map(|value| &graph[*value]);
        let edge = |node: &Node| {
            let Kind::Call(CallInfo { target, .. }) = node.kind else { return None };
            let is_caught = matches!(target, Callee::Slot(id) if self.input.program.is_catch(id));
            let caught_word = || self.input.program.id_at(graph.as_constant(node.args[1])?);
            Some(CallEdge { callee: if is_caught { caught_word() } else { target.def() }, is_caught })
        };
        nodes.filter_map(edge).collect()
    }

    fn find_caught(&mut self) {
        // What `finish` catches, it throws again.
        let catchers =
            self.functions().into_iter().map(|graph| graph.def.id).filter(|id| *id != self.input.finish);
        let mut waiting: Vec<_> = catchers.flat_map(|id| self.runs(id)).filter(|run| run.is_caught).collect();
        let mut tokens = self.tokens();
        while let Some(edge) = waiting.pop() {
            match edge.callee {
                Some(id) if self.caught.insert(id) => waiting.extend(self.runs(id)),
                Some(_) => {}
                None => waiting.extend(tokens.drain(..).map(|(_, id)| CallEdge { callee: Some(id), ..edge })),
            }
        }
    }

    fn sorted(&self, pick: impl Fn(Item) -> Option<DefId>) -> Vec<DefId> {
        let mut ids: Vec<DefId> = self.order.iter().filter_map(|item| pick(*item)).collect();
        ids.sort_by_cached_key(|id| self.input.program.with(*id, |def| (!def.built_in, def.serial)));
        ids
    }

    /// The graphs of all the reached words: the built-in ones first, and each kind in the order of definition.
    pub(super) fn functions(&self) -> Vec<&Graph> {
        let ids = self.sorted(|item| if let Item::Function(id) = item { Some(id) } else { None });
        ids.iter().map(|id| &self.graphs[id]).collect()
    }

    pub(super) fn entries(&self) -> Vec<DefId> {
        self.sorted(|item| if let Item::Entry(id) = item { Some(id) } else { None })
    }

    pub(super) fn tokens(&self) -> Vec<(Cell, DefId)> {
        let ids = self.sorted(|item| if let Item::Token(id) = item { Some(id) } else { None });
        ids.into_iter().map(|id| (self.input.program.with(id, |def| def.xt), id)).collect()
    }

    fn convention(&self, id: DefId) -> Option<Convention> {
        self.graphs.get(&id).map(|graph| graph.convention)
    }

    pub(super) fn has_object(&self, at: usize) -> bool {
        self.found.contains_key(&Item::Object(at))
    }

    pub(super) fn is_caught(&self, id: DefId) -> bool {
        self.caught.contains(&id)
    }
}

impl Driver for Reach<'_> {
    fn addresses(&self) -> &Addresses {
        &self.input.machine.at
    }

    /// A deferred word is expected to keep the action that it has at the end of loading.
    fn likely_tokens(&self, _: &Def, _: BlockId, _: usize, from: Option<Cell>) -> Vec<LikelyToken> {
        let LoadedProgram { program, machine, .. } = self.input;
        let code_of = |closure: Cell| program.at(machine.fetch(closure.wrapping_add(CELL)).ok()?);
        let action = from.and_then(|from| machine.fetch(from).ok());
        let target =
            action.and_then(|xt| program.at(xt).or_else(|| code_of(xt).filter(|def| def.is_closure_code)));
        let is_usual =
            |def: &Arc<Def>| def.code().is_some() && analysis::effects(self.input.program, def).returns;
        target.filter(is_usual).map(|def| LikelyToken { xt: def.xt, share: 1.0 }).into_iter().collect()
    }

    fn rely_on(&mut self, xt: Cell) -> Option<Arc<Def>> {
        // `does>` may yet change the latest word.
        self.input.program.at(xt).filter(|_| self.input.word_lists.is_none_or(|lists| lists.latest != xt))
    }

    fn is_jit(&self) -> bool {
        false
    }

    fn link(&mut self, def: &Arc<Def>, _: f32) -> Option<Convention> {
        if !self.graphs.contains_key(&def.id) && self.open.len() < DEEPEST && !self.open.contains(&def.id) {
            self.open.push(def.id);
            // The C compiler does these itself, and they would make the C hard to read.
            let passes = self.input.passes.without([Pass::Divide, Pass::Unroll]);
            let graph = opt::optimise(&Unit::word(def.clone()), self.input.program, passes, self);
            self.graphs.insert(def.id, graph);
            self.open.pop();
        }
        self.convention(def.id)
    }
}
