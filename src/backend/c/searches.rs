//! Finds out whether a program may search a built-in word list, which C does not have.
//!
//! Most programs with lists of their own hold the identifier of the Forth list too, as they save it with `get-current`.
//! So this is a taint analysis, which ignores the order of events. A value is tainted if it may be such an identifier,
//! or an address that leads to one. The answer is yes if a tainted value can reach a search.

use super::reach::Reach;
use super::{LoadedProgram, spills};
use crate::code::{BlockId, CELL, Cell, DefId, RegClass};
use crate::machine::Var;
use crate::opt::graph::{CallInfo, Callee, Cfg, Exit, Graph, Kind, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// What the translation needs to know of the word lists that a program has at run time.
pub(crate) struct RunTimeLists {
    /// The identifiers of the built-in lists.
    pub(crate) built_in: Vec<Cell>,
    pub(crate) is_current_built_in: bool,
    pub(crate) get_current: DefId,
    pub(crate) set_current: DefId,
    /// The words that search the list on top of the stack.
    pub(crate) searches: Vec<DefId>,
    /// The name token of the latest word.
    pub(crate) latest: Cell,
}

/// Something that can be tainted.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ListHolder {
    Value(DefId, Value),
    /// The nth result of a function.
    Result(DefId, usize),
    Object(usize),
    /// Any memory, after a store through a computed address.
    Memory,
    /// The data stack in memory, and the top item in the memory convention.
    Stack,
    /// An item that a function stores on the stack. It taints the stack only if it may be read from there.
    Spill(DefId, BlockId, Value),
    CurrentList,
    /// A built-in identifier itself, from which all taint comes.
    Origin,
}

/// A graph with an edge wherever taint passes from one holder to another.
struct TaintFlow<'a> {
    input: &'a LoadedProgram<'a>,
    lists: &'a RunTimeLists,
    graphs: FxHashMap<DefId, &'a Graph>,
    edges: FxHashMap<ListHolder, Vec<ListHolder>>,
    /// What each search is given, with its caller unless it is run by its token.
    searched: Vec<(ListHolder, Option<DefId>, DefId)>,
}

/// A search that may be given a built-in list, after its caller unless it is run by its token.
pub(super) fn of_built_in_list(
    input: &LoadedProgram,
    reach: &Reach,
    lists: &RunTimeLists,
) -> Option<(Option<DefId>, DefId)> {
    let functions = reach.functions();
    let graphs = functions.iter().map(|graph| (graph.def.id, *graph)).collect();
    let mut flow = TaintFlow { input, lists, graphs, edges: FxHashMap::default(), searched: Vec::new() };
    flow.add_data(reach);
    reach.entries().into_iter().for_each(|id| flow.add_entry(id));
    functions
        .iter()
        .filter(|graph| !lists.is_modelled(graph.def.id))
        .for_each(|graph| flow.add_function(graph));
    let (mut tainted, mut waiting) = (FxHashSet::default(), vec![ListHolder::Origin]);
    while let Some(holder) = waiting.pop() {
        if !tainted.insert(holder) {
            continue;
        }
        waiting.extend(flow.edges.get(&holder).into_iter().flatten());
        if let ListHolder::Spill(id, block, spill) = holder
            && !tainted.contains(&ListHolder::Stack)
            && spills::may_be_read(flow.graphs[&id], block, spill)
        {
            waiting.push(ListHolder::Stack);
        }
    }
    flow.searched
        .into_iter()
        .find(|(list, ..)| tainted.contains(list))
        .map(|(_, caller, search)| (caller, search))
}

impl RunTimeLists {
    /// Whether the analysis knows what the word does with a list, and so need not look inside it.
    fn is_modelled(&self, id: DefId) -> bool {
        id == self.get_current || id == self.set_current || self.searches.contains(&id)
    }
}

impl TaintFlow<'_> {
    fn pass(&mut self, from: ListHolder, to: ListHolder) {
        self.edges.entry(from).or_default().push(to);
    }

    fn pass_constant(&mut self, constant: Cell, to: ListHolder) {
        if self.lists.built_in.contains(&constant) {
            self.pass(ListHolder::Origin, to);
        } else if let Some(object) = self.input.object_at(constant) {
            self.pass(ListHolder::Object(object), to);
        }
    }

    /// Adds what memory holds at the start.
    fn add_data(&mut self, reach: &Reach) {
        let input = self.input;
        // The variable for the start of data space has the same value as the first identifier, by chance.
        let data_start = input.object_at(input.machine.at.var(Var::DataStart));
        let objects = input.objects.iter().enumerate();
        for (at, object) in objects.filter(|(at, _)| reach.has_object(*at) && Some(*at) != data_start) {
            for cell in input.bytes(&object.data).array_windows::<{ CELL as usize }>() {
                self.pass_constant(Cell::from_le_bytes(*cell), ListHolder::Object(at));
            }
        }
        input
            .machine
            .items(RegClass::Int)
            .into_iter()
            .for_each(|item| self.pass_constant(item, ListHolder::Stack));
        if self.lists.is_current_built_in {
            self.pass(ListHolder::Origin, ListHolder::CurrentList);
        }
    }

    /// Adds a call in the memory convention.
    fn add_entry(&mut self, id: DefId) {
        if self.lists.is_modelled(id) {
            return self.add_modelled_call(None, id, ListHolder::Stack, ListHolder::Stack);
        }
        let Some(graph) = self.graphs.get(&id).copied() else { return };
        graph[Graph::ENTRY]
            .params
            .iter()
            .for_each(|param| self.pass(ListHolder::Stack, ListHolder::Value(id, *param)));
        (0..graph.convention.results().count())
            .for_each(|at| self.pass(ListHolder::Result(id, at), ListHolder::Stack));
    }

    fn add_modelled_call(
        &mut self,
        caller: Option<DefId>,
        callee: DefId,
        top: ListHolder,
        result: ListHolder,
    ) {
        if callee == self.lists.get_current {
            self.pass(ListHolder::CurrentList, result);
        } else if callee == self.lists.set_current {
            self.pass(top, ListHolder::CurrentList);
        } else {
            self.searched.push((top, caller, callee));
        }
    }

    fn add_function(&mut self, graph: &Graph) {
        let (id, order) = (graph.def.id, Cfg::new(graph).order);
        let used: FxHashSet<Value> = order.iter().flat_map(|block| graph.used_in(*block)).collect();
        for (value, constant) in used.into_iter().filter_map(|value| Some((value, graph.as_constant(value)?)))
        {
            self.pass_constant(constant, ListHolder::Value(id, value));
        }
        for block in &order {
            graph[*block].body.iter().for_each(|value| self.add_node(graph, *block, *value));
            let exit = &graph[*block].exit;
            for (at, arg) in exit.args().iter().map(|arg| ListHolder::Value(id, *arg)).enumerate() {
                match exit {
                    Exit::Jump(to, _) => self.pass(arg, ListHolder::Value(id, graph[*to].params[at])),
                    Exit::Return(_) => self.pass(arg, ListHolder::Result(id, at)),
                    Exit::Throw(..) => self.pass(arg, ListHolder::Stack),
                    _ => {}
                }
            }
        }
    }

    fn add_node(&mut self, graph: &Graph, block: BlockId, value: Value) {
        let (node, id) = (&graph[value], graph.def.id);
        let (own, arg) = (ListHolder::Value(id, value), |at: usize| ListHolder::Value(id, node.args[at]));
        let address = |at: usize, offset: i32| {
            graph.as_constant(node.args[at]).map(|base| base.wrapping_add(offset.into()))
        };
        match node.kind {
            Kind::Load(_, offset) => {
                self.pass_constant(address(0, offset).unwrap_or(offset.into()), own);
                [arg(0), ListHolder::Memory].into_iter().for_each(|from| self.pass(from, own));
            }
            Kind::Store(_, offset) => {
                let object = address(1, offset).and_then(|address| self.input.object_at(address));
                self.pass(arg(0), object.map_or(ListHolder::Memory, ListHolder::Object));
            }
            Kind::Reload(_) => self.pass(ListHolder::Stack, own),
            Kind::Spill(_) => self.pass(arg(0), ListHolder::Spill(id, block, value)),
            Kind::Fence => {
                self.pass(ListHolder::Stack, ListHolder::Memory);
                self.pass(ListHolder::Memory, ListHolder::Stack);
            }
            Kind::Call(call) => self.add_call(graph, value, call),
            Kind::Result(at) => match graph[node.args[0]].kind {
                Kind::Call(CallInfo { target: Callee::Direct(callee), .. })
                    if !self.lists.is_modelled(callee) =>
                {
                    self.pass(ListHolder::Result(callee, at.into()), own)
                }
                _ => self.pass(arg(0), own),
            },
            _ => (0..node.args.len()).for_each(|at| self.pass(arg(at), own)),
        }
    }

    /// The node of a call stands for all its results, unless those of the callee are told apart.
    fn add_call(&mut self, graph: &Graph, value: Value, call: CallInfo) {
        let own = ListHolder::Value(graph.def.id, value);
        let mut args = graph[value].args.iter().map(|arg| ListHolder::Value(graph.def.id, *arg));
        match call.target {
            Callee::Direct(callee) if self.lists.is_modelled(callee) => {
                let has_top = call.convention.items.inputs[RegClass::Int] > 0;
                let top = args.next_back().filter(|_| has_top).unwrap_or(ListHolder::Stack);
                self.add_modelled_call(Some(graph.def.id), callee, top, own);
                if !call.convention.exact {
                    self.pass(ListHolder::Stack, own);
                    graph[value]
                        .args
                        .iter()
                        .for_each(|arg| self.pass(ListHolder::Value(graph.def.id, *arg), ListHolder::Stack));
                }
            }
            Callee::Direct(callee) => {
                let params = self.graphs[&callee][Graph::ENTRY].params.clone();
                args.zip(params).for_each(|(arg, param)| self.pass(arg, ListHolder::Value(callee, param)));
            }
            // A C function may copy what its arguments lead to.
            Callee::Foreign(_) | Callee::VectorLoop(_) => {
                args.for_each(|arg| self.pass(arg, ListHolder::Memory));
                self.pass(ListHolder::Memory, own);
            }
            Callee::Slot(_) | Callee::Token => {
                args.for_each(|arg| self.pass(arg, ListHolder::Stack));
                self.pass(ListHolder::Stack, own);
            }
        }
    }
}
