//! The SSA graph.
//!
//! Blocks take parameters, and only a jump passes arguments: each target of a branch or a switch has
//! that one way in, so there is always a place for code on an edge. Constants are in no block.

mod cfg;
mod print;
mod vector;
mod verify;

pub(crate) use cfg::{Cfg, Loop, reverse_postorder};
pub(crate) use vector::*;

use super::Unit;
use crate::code::*;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::sync::Arc;

index! { Value }

pub(crate) type Values = SmallVec<[Value; 4]>;

/// How the stacks are handed to a word and back.
///
/// The top items travel as values: the cells, deepest first, and then the floats. Before them comes
/// the address of the top item that is in memory: among the arguments if `takes_sp`, and among the
/// results unless `exact`. When the word `takes_sp`, `Var::Fp` is the same address for floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Convention {
    pub(crate) items: StackEffect,
    /// Whether `items` is the word's whole effect. If not, all other items are in memory.
    pub(crate) exact: bool,
    pub(crate) takes_sp: bool,
}

impl Convention {
    pub(crate) const MEMORY: Convention =
        Convention { items: StackEffect::cells(1, 1), exact: false, takes_sp: true };

    pub(crate) fn of_foreign(function: &Foreign) -> Convention {
        Convention { items: StackEffect::of(&function.inputs, function.output), exact: true, takes_sp: false }
    }

    fn classes(sp: bool, counts: PerClass<u32>) -> impl Iterator<Item = RegClass> {
        let cells = std::iter::repeat_n(RegClass::Int, counts[RegClass::Int] as usize + usize::from(sp));
        cells.chain(std::iter::repeat_n(RegClass::Float, counts[RegClass::Float] as usize))
    }

    pub(crate) fn arguments(self) -> impl Iterator<Item = RegClass> {
        Convention::classes(self.takes_sp, self.items.inputs)
    }

    pub(crate) fn results(self) -> impl Iterator<Item = RegClass> {
        Convention::classes(!self.exact, self.items.outputs)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Callee {
    /// A word that has been compiled by the same back end, or is being compiled.
    Direct(DefId),
    /// Whatever runs the word at the time, in the memory convention.
    Slot(DefId),
    /// The execution token that is an extra last argument, in the memory convention.
    Token,
    /// A C function. Its arguments are in its own order.
    Foreign(DefId),
    /// The one at this place in the graph's `vector_loops`.
    VectorLoop(usize),
}

impl Callee {
    pub(crate) fn def(self) -> Option<DefId> {
        match self {
            Callee::Direct(id) | Callee::Slot(id) | Callee::Foreign(id) => Some(id),
            Callee::Token | Callee::VectorLoop(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CallInfo {
    pub(crate) target: Callee,
    pub(crate) convention: Convention,
    pub(crate) side: SideEffects,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Const(Cell),
    Param,
    /// The address of the running task's user area. Only code for any task has one, at its start.
    Task,
    /// A primitive that does not touch memory.
    Pure(Prim),
    /// A load from `args[0]` plus the offset.
    Load(Prim, i32),
    /// A store of `args[0]` to `args[1]` plus the offset.
    Store(Prim, i32),
    /// A load of a stack item. It cannot fault, and only spills and calls change what it reads.
    Reload(i32),
    Spill(i32),
    /// From here on loads and stores may reach the spilled items.
    Fence,
    FaultIf(i16),
    Call(CallInfo),
    /// The nth result of the call `args[0]`, which comes right before it or its other results.
    Result(u8),
    /// A node that has been replaced by `args[0]`. None outlasts a pass.
    Replaced,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) kind: Kind,
    pub(crate) args: Values,
    pub(crate) class: RegClass,
    pub(crate) origin: Origin,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Jump(BlockId, Values),
    /// A branch on a flag. If `counted`, it closes a loop that is known to end.
    Branch {
        flag: Value,
        nonzero: BlockId,
        zero: BlockId,
        counted: bool,
    },
    Switch {
        value: Value,
        cases: Vec<(Cell, BlockId)>,
        default: BlockId,
    },
    Return(Values),
    /// Throws the code, with the stacks in memory.
    Throw(Value, Origin),
    Unreachable,
}

impl Exit {
    pub(crate) fn successors(&self) -> SmallVec<[BlockId; 2]> {
        match self {
            Exit::Jump(to, _) => smallvec![*to],
            Exit::Branch { nonzero, zero, .. } => smallvec![*nonzero, *zero],
            Exit::Switch { cases, default, .. } => {
                cases.iter().map(|case| case.1).chain([*default]).collect()
            }
            _ => smallvec![],
        }
    }

    pub(crate) fn retarget(&mut self, mut change: impl FnMut(BlockId) -> BlockId) {
        match self {
            Exit::Jump(to, _) => *to = change(*to),
            Exit::Branch { nonzero, zero, .. } => (*nonzero, *zero) = (change(*nonzero), change(*zero)),
            Exit::Switch { cases, default, .. } => {
                cases.iter_mut().map(|case| &mut case.1).chain([default]).for_each(|to| *to = change(*to));
            }
            _ => {}
        }
    }

    pub(crate) fn args(&self) -> &[Value] {
        match self {
            Exit::Jump(_, args) | Exit::Return(args) => args,
            Exit::Branch { flag: value, .. } | Exit::Switch { value, .. } | Exit::Throw(value, _) => {
                std::slice::from_ref(value)
            }
            Exit::Unreachable => &[],
        }
    }

    pub(crate) fn args_mut(&mut self) -> &mut [Value] {
        match self {
            Exit::Jump(_, args) | Exit::Return(args) => args,
            Exit::Branch { flag: value, .. } | Exit::Switch { value, .. } | Exit::Throw(value, _) => {
                std::slice::from_mut(value)
            }
            Exit::Unreachable => &mut [],
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct GraphBlock {
    pub(crate) params: Values,
    pub(crate) body: Vec<Value>,
    pub(crate) exit: Exit,
    /// How often the block runs for each run of the word. 0 is for code that is not expected to run.
    pub(crate) frequency: f32,
}

/// Block 0 is the entry, and its parameters are the arguments. Passes leave unreachable blocks behind;
/// `Cfg` lists the others.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub(crate) def: Arc<Def>,
    pub(crate) convention: Convention,
    /// Whether this is a loop that is entered by OSR, with the stencil code's frame as one more parameter.
    pub(crate) is_osr_entry: bool,
    /// Whether the word uses the float stack in memory.
    pub(crate) uses_floats: bool,
    /// Whether any task may run the code, so that its user area has no constant address.
    pub(crate) is_for_any_task: bool,
    pub(crate) blocks: Vec<GraphBlock>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) frames: Vec<Frame>,
    /// For C, the values that locals have had, by which it names them. Passes may have replaced them since.
    pub(crate) bindings: Vec<(Value, Local)>,
    pub(crate) vector_loops: Vec<VectorLoop>,
    constants: FxHashMap<(RegClass, Cell), Value>,
}

impl Graph {
    pub(crate) const ENTRY: BlockId = BlockId(0);

    pub(crate) fn new(unit: &Unit, convention: Convention, frames: Vec<Frame>) -> Graph {
        let (def, is_osr_entry) = (unit.def.clone(), unit.loop_at.is_some());
        let (blocks, nodes, bindings, vector_loops, constants) = Default::default();
        Graph {
            def,
            convention,
            is_osr_entry,
            uses_floats: false,
            is_for_any_task: false,
            blocks,
            nodes,
            frames,
            bindings,
            vector_loops,
            constants,
        }
    }

    pub(crate) fn new_block(&mut self, frequency: f32) -> BlockId {
        let (params, body) = Default::default();
        self.blocks.push(GraphBlock { params, body, exit: Exit::Unreachable, frequency });
        BlockId::new(self.blocks.len() - 1)
    }

    /// A node that is in no block yet.
    pub(crate) fn new_node(&mut self, kind: Kind, args: &[Value], class: RegClass, origin: Origin) -> Value {
        self.nodes.push(Node { kind, args: Values::from_slice(args), class, origin });
        Value::new(self.nodes.len() - 1)
    }

    pub(crate) fn append(
        &mut self,
        block: BlockId,
        kind: Kind,
        args: &[Value],
        class: RegClass,
        origin: Origin,
    ) -> Value {
        let value = self.new_node(kind, args, class, origin);
        self[block].body.push(value);
        value
    }

    /// The value of an operation on two cells, which is appended unless it is trivial.
    pub(crate) fn compute(&mut self, block: BlockId, prim: Prim, a: Value, b: Value) -> Value {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(a), Some(b)) => self.int(prim.eval([a, b, 0])),
            (_, Some(0)) if matches!(prim, Prim::Add | Prim::Sub | Prim::Shr) => a,
            _ => self.append(block, Kind::Pure(prim), &[a, b], RegClass::Int, Origin::default()),
        }
    }

    pub(crate) fn compute_with(&mut self, block: BlockId, prim: Prim, a: Value, constant: Cell) -> Value {
        let constant = self.int(constant);
        self.compute(block, prim, a, constant)
    }

    /// The parameters and nodes of `blocks`.
    pub(crate) fn defined_in(&self, blocks: &[BlockId]) -> impl Iterator<Item = Value> {
        blocks.iter().flat_map(|block| self[*block].params.iter().chain(&self[*block].body)).copied()
    }

    /// The operands of a block's nodes and of its exit.
    pub(crate) fn used_in(&self, block: BlockId) -> impl Iterator<Item = Value> {
        self[block].body.iter().flat_map(|value| &self[*value].args).chain(self[block].exit.args()).copied()
    }

    /// For each value, whether a branch, a return or a node that `is_root` depends on it. Recursive calls
    /// do not depend on their first `unused_args` arguments.
    pub(crate) fn live_values(
        &self,
        cfg: &Cfg,
        is_root: impl Fn(Value) -> bool,
        unused_args: usize,
    ) -> Vec<bool> {
        let (mut waiting, mut param_places) = (Vec::<Value>::new(), vec![None; self.nodes.len()]);
        for &id in &cfg.order {
            let block = &self[id];
            for (at, param) in block.params.iter().enumerate() {
                param_places[param.index()] = Some((id, at));
            }
            waiting.extend(block.body.iter().filter(|value| is_root(**value)));
            waiting.extend(block.exit.args().iter().filter(|_| !matches!(block.exit, Exit::Jump(..))));
        }
        let mut live = vec![false; self.nodes.len()];
        while let Some(value) = waiting.pop() {
            if std::mem::replace(&mut live[value.index()], true) {
                continue;
            }
            if let Some((block, at)) = param_places[value.index()] {
                waiting.extend(cfg.predecessors(block).iter().map(|from| self[*from].exit.args()[at]));
            }
            let recurses =
                matches!(self[value].kind, Kind::Call(call) if call.target == Callee::Direct(self.def.id));
            waiting.extend(&self[value].args[if recurses { unused_args } else { 0 }..]);
        }
        live
    }

    pub(crate) fn new_param(&mut self, block: BlockId, class: RegClass) -> Value {
        let value = self.new_node(Kind::Param, &[], class, Origin::default());
        self[block].params.push(value);
        value
    }

    /// Removes the parameters of `block` that `keep` refuses, with their arguments.
    pub(crate) fn retain_params(&mut self, cfg: &Cfg, block: BlockId, keep: impl Fn(&Graph, Value) -> bool) {
        if self[block].params.iter().all(|param| keep(self, *param)) {
            return;
        }
        let kept: Vec<bool> = self[block].params.iter().map(|param| keep(self, *param)).collect();
        let filter = |values: &mut Values| {
            let mut kept = kept.iter();
            values.retain(|_| kept.next() == Some(&true));
        };
        filter(&mut self[block].params);
        for from in cfg.predecessors(block) {
            if let Exit::Jump(_, args) = &mut self[*from].exit {
                filter(args);
            }
        }
    }

    /// Adds an argument to the jump that ends `block`.
    pub(crate) fn add_jump_arg(&mut self, block: BlockId, value: Value) {
        if let Exit::Jump(_, args) = &mut self[block].exit {
            args.push(value);
        }
    }

    pub(crate) fn constant(&mut self, class: RegClass, value: Cell) -> Value {
        if let Some(known) = self.constants.get(&(class, value)) {
            return *known;
        }
        let node = self.new_node(Kind::Const(value), &[], class, Origin::default());
        self.constants.insert((class, value), node);
        node
    }

    pub(crate) fn int(&mut self, value: Cell) -> Value {
        self.constant(RegClass::Int, value)
    }

    pub(crate) fn as_constant(&self, value: Value) -> Option<Cell> {
        if let Kind::Const(constant) = self[value].kind { Some(constant) } else { None }
    }

    /// The primitive and inputs of a pure operation on two values.
    pub(crate) fn as_binary(&self, value: Value) -> Option<(Prim, Value, Value)> {
        match (self[value].kind, &self[value].args[..]) {
            (Kind::Pure(prim), &[a, b]) => Some((prim, a, b)),
            _ => None,
        }
    }

    /// The other input and the constant of `prim` applied to a constant.
    pub(crate) fn with_constant(&self, value: Value, prim: Prim) -> Option<(Value, Cell)> {
        let (_, a, b) = self.as_binary(value).filter(|binary| binary.0 == prim)?;
        Some((a, self.as_constant(b)?))
    }

    /// Makes `old` stand for `new` until `apply_replacements`. The caller takes `old` out of its block.
    pub(crate) fn replace(&mut self, old: Value, new: Value) {
        (self[old].kind, self[old].args) = (Kind::Replaced, smallvec![new]);
    }

    pub(crate) fn resolve(&self, mut value: Value) -> Value {
        while self[value].kind == Kind::Replaced {
            value = self[value].args[0];
        }
        value
    }

    pub(crate) fn resolve_args(&mut self, value: Value) {
        for at in 0..self[value].args.len() {
            self[value].args[at] = self.resolve(self[value].args[at]);
        }
    }

    pub(crate) fn resolve_exit(&mut self, block: BlockId) {
        for at in 0..self[block].exit.args().len() {
            self[block].exit.args_mut()[at] = self.resolve(self[block].exit.args()[at]);
        }
    }

    /// Carries out every `replace`.
    pub(crate) fn apply_replacements(&mut self) {
        // Shortening each chain once keeps the walks below linear.
        for value in (0..self.nodes.len()).map(Value::new) {
            let end = self.resolve(value);
            let mut at = value;
            while at != end {
                at = std::mem::replace(&mut self[at].args[0], end);
            }
        }
        for block in (0..self.blocks.len()).map(BlockId::new) {
            let mut body = std::mem::take(&mut self[block].body);
            body.retain(|value| self[*value].kind != Kind::Replaced);
            body.iter().for_each(|value| self.resolve_args(*value));
            self[block].body = body;
            self.resolve_exit(block);
        }
    }

    /// Whether a load or store goes to a constant address, or a user variable, that cannot fault.
    pub(crate) fn is_safe_access(&self, value: Value, program: &Program) -> bool {
        let (Kind::Load(_, offset) | Kind::Store(_, offset)) = self[value].kind else { return false };
        match self[value].args.last().map(|base| self[*base].kind) {
            Some(Kind::Const(address)) => program.is_safe(address.wrapping_add(offset.into()), 8),
            Some(Kind::Task) => (0..crate::machine::USER_BYTES - CELL).contains(&offset.into()),
            _ => false,
        }
    }

    /// Whether a node has no side effect and cannot fault, so that it can go if its value is unused.
    pub(crate) fn is_removable(&self, value: Value, program: &Program) -> bool {
        match self[value].kind {
            Kind::Load(..) => self.is_safe_access(value, program),
            Kind::Call(call) => call.convention.exact && call.side.is_removable(),
            Kind::Store(..) | Kind::Spill(_) | Kind::Fence | Kind::FaultIf(_) => false,
            _ => true,
        }
    }

    /// The call that ends `block`, if the word returns just what that does.
    pub(crate) fn tail_call(&self, block: BlockId) -> Option<(Value, CallInfo)> {
        let GraphBlock { body, exit: Exit::Return(returned), .. } = &self[block] else { return None };
        let value = *body.iter().rfind(|value| !matches!(self[**value].kind, Kind::Result(_)))?;
        let Kind::Call(call) = self[value].kind else { return None };
        let passes_on = |(at, result): (usize, &Value)| {
            self[*result].kind == Kind::Result(at as u8) && self[*result].args[0] == value
        };
        let same_results = call.convention.results().eq(self.convention.results());
        (same_results && returned.iter().enumerate().all(passes_on)).then_some((value, call))
    }
}

indexed!(Graph, Value, nodes, Node);
indexed!(Graph, BlockId, blocks, GraphBlock);
