//! Puts a vector loop in front of its scalar loop, behind the checks that say how many iterations it may do.
//!
//! Those iterations stay within data space or the heap, so none faults. None takes a counted way out, and none
//! feeds a later one in the same vector through memory. The scalar loop goes on from where the vector loop stops, so
//! every way out and every fault is its own.

use super::Vectorised;
use super::evolution::Recurrence;
use super::iteration::{Touch, low_bytes};
use super::lanes::Total;
use super::plan::{CountedExit, VectorPlan};
use super::terms::{Address, Formula, Operator, Storage, Term, Terms};
use crate::code::Prim::*;
use crate::machine::Var;
use crate::opt::prelude::*;
use itertools::Itertools;
use std::ops::Range;

/// More iterations than there is memory for. Counts are cut down to this, so that they are positive.
const UNLIMITED: Cell = 1 << 60;

/// The bytes that the first iteration touches at one base, and by how many they move in each iteration.
#[derive(Clone)]
struct Footprint {
    base: Term,
    bytes: Range<Cell>,
    stride: Cell,
    is_stored: bool,
}

impl Footprint {
    fn of(touch: &Touch, moves: bool) -> Footprint {
        let Address { base, offset, width } = touch.address;
        let (offset, stride) = (Cell::from(offset), if moves { width.bytes() } else { 0 });
        Footprint {
            base,
            bytes: offset..offset + width.bytes(),
            stride,
            is_stored: touch.first_store.is_some(),
        }
    }
}

fn stream_footprints(plan: &VectorPlan) -> Vec<Footprint> {
    let mut footprints: Vec<Footprint> = Vec::new();
    for new in plan.streams.iter().map(|stream| Footprint::of(stream, true)) {
        match footprints.iter_mut().find(|old| (old.base, old.stride) == (new.base, new.stride)) {
            Some(old) => {
                old.bytes = old.bytes.start.min(new.bytes.start)..old.bytes.end.max(new.bytes.end);
                old.is_stored |= new.is_stored;
            }
            None => footprints.push(new),
        }
    }
    footprints
}

/// A stream that is stored to, and another with items of the same size.
pub(super) struct Dependence {
    stored: Address,
    other: Address,
    /// The distances in bytes from `stored` up to `other` at which vectors would give other results.
    hazard: Range<Cell>,
}

impl Dependence {
    pub(super) fn all(plan: &VectorPlan, lanes: Cell) -> Vec<Dependence> {
        let between = |(stored, other): (&Touch, &Touch)| {
            let (time, size) = (stored.first_store?, stored.address.width.bytes());
            let is_mirrored = other.first_store.is_some_and(|earlier| earlier <= time);
            (size == other.address.width.bytes() && !is_mirrored).then_some(())?;
            // Items ahead of the store are safe to load early, as the scalar loop has not yet changed them either.
            let ahead = match other.first_store {
                Some(_) => lanes * size,
                None if other.last_load > time => size,
                None => 0,
            };
            let hazard = if plan.descends { 1 - ahead..lanes * size } else { 1 - lanes * size..ahead };
            Some(Dependence { stored: stored.address, other: other.address, hazard })
        };
        plan.streams.iter().cartesian_product(&plan.streams).filter_map(between).collect()
    }

    pub(super) fn is_certain(&self) -> bool {
        self.stored.base == self.other.base && self.hazard.contains(&self.offset())
    }

    fn offset(&self) -> Cell {
        Cell::from(self.other.offset) - Cell::from(self.stored.offset)
    }
}

struct GuardWriter<'a> {
    graph: &'a mut Graph,
    program: &'a Program,
    regions: [Range<Cell>; 2],
    terms: &'a Terms,
    descends: bool,
    block: BlockId,
    /// The header's parameters, and their values on entry.
    params: Values,
    starts: Values,
    /// Where the paths meet again before the scalar loop.
    rest: BlockId,
    firsts: FxHashMap<Term, Value>,
    /// The flags that must be true to go on past the next branch.
    required: Vec<Value>,
}

/// Gives the new preheader of the scalar loop.
pub(super) fn put_in_front(
    graph: &mut Graph,
    context: &PassContext,
    (preheader, header): (BlockId, BlockId),
    Vectorised { evolution, plan, widened, likelihood }: Vectorised,
) -> BlockId {
    let (params, starts) = (graph[header].params.clone(), Values::from_slice(graph[preheader].exit.args()));
    let rest = graph.new_block(graph[preheader].frequency);
    let passed = params.iter().map(|param| graph.new_param(rest, graph[*param].class)).collect();
    graph[rest].exit = Exit::Jump(header, passed);
    let origin = graph[header].body.first().map(|value| graph[*value].origin).unwrap_or_default();
    let at = context.driver.addresses();
    let mut writer = GuardWriter {
        graph,
        program: context.program,
        regions: [at.data.clone(), at.heap.clone()],
        terms: &evolution.terms,
        descends: plan.descends,
        block: preheader,
        params,
        starts,
        rest,
        firsts: FxHashMap::default(),
        required: Vec::new(),
    };
    if plan.writes_back {
        writer.require_zero_at(at.var(Var::HasTasks));
    }
    let count = writer.count(&plan);
    let fewest = FEWEST_VECTOR_ITERATIONS.max(NARROWEST_VECTOR / widened.code.lane);
    writer.go_on_if(Ge, count, fewest, likelihood);
    let count = writer.limit_by_memory(&plan, count, widened.code.unit.bytes() / widened.code.lane);
    let count = writer.with(Sub, count, plan.has_temporaries.into());
    let passed = widened.pointers.iter().map(|pointer| pointer.0).chain(widened.scalars);
    let args: Values = [count].into_iter().chain(passed.map(|term| writer.first(term))).collect();
    writer.go_on_if(Gt, count, 0, USUAL_VECTOR_SHARE);
    let lanes: Vec<Cell> = widened.code.accumulators.iter().map(|accumulator| accumulator.lane).collect();
    let results = writer.call(widened.code, &args, origin);
    let done = writer.op(Sub, count, results[0]);
    writer.go_on_if(Gt, done, 0, USUAL_VECTOR_SHARE);
    let mut totals = itertools::izip!(&results[1..], widened.totals, lanes);
    let mut nexts = writer.starts.clone();
    for &(storage, recurrence) in &evolution.recurrences {
        let (operator, change) = match recurrence {
            Recurrence::Temporary => continue,
            Recurrence::Induction(step) => {
                let step = writer.first(step);
                (Operator::Prim(Add), writer.op(Mul, step, done))
            }
            Recurrence::Reduction(operator, _) => {
                let (result, total, lane) = totals.next().expect("each reduction has an accumulator");
                (operator, writer.total(*result, total, lane, done))
            }
        };
        let start = writer.initial(storage);
        let next = writer.apply(operator, &[start, change]);
        writer.assign(storage, next, &mut nexts);
    }
    writer.graph[writer.block].exit = Exit::Jump(rest, nexts);
    rest
}

impl GuardWriter<'_> {
    fn op(&mut self, prim: Prim, a: Value, b: Value) -> Value {
        self.graph.compute(self.block, prim, a, b)
    }

    fn with(&mut self, prim: Prim, a: Value, constant: Cell) -> Value {
        self.graph.compute_with(self.block, prim, a, constant)
    }

    fn append(&mut self, kind: Kind, args: &[Value], class: RegClass) -> Value {
        self.graph.append(self.block, kind, args, class, Origin::default())
    }

    /// The same bits in a register of `class`.
    fn cast(&mut self, value: Value, class: RegClass) -> Value {
        let prim = if class == RegClass::Int { ToBits } else { OfBits };
        if self.graph[value].class == class { value } else { self.append(Kind::Pure(prim), &[value], class) }
    }

    fn apply(&mut self, operator: Operator, operands: &[Value]) -> Value {
        let relation = match operator {
            Operator::Prim(prim) => {
                let args: Values =
                    operands.iter().zip(prim.inputs()).map(|(arg, class)| self.cast(*arg, *class)).collect();
                let result = self.append(Kind::Pure(prim), &args, prim.class());
                return self.cast(result, RegClass::Int);
            }
            Operator::Min(Signedness::Signed) => Lt,
            Operator::Max(Signedness::Signed) => Gt,
            Operator::Min(Signedness::Unsigned) => ULt,
            Operator::Max(Signedness::Unsigned) => UGt,
            Operator::ToSingle => unreachable!("a loop that reads back a single float is not vectorised"),
        };
        let is_first = self.op(relation, operands[0], operands[1]);
        self.select(operands[0], operands[1], is_first)
    }

    fn select(&mut self, a: Value, b: Value, flag: Value) -> Value {
        self.append(Kind::Pure(Select), &[a, b, flag], RegClass::Int)
    }

    fn least(&mut self, a: Value, b: Value) -> Value {
        self.apply(Operator::Min(Signedness::Signed), &[a, b])
    }

    /// What `term` is in the first iteration.
    fn first(&mut self, term: Term) -> Value {
        if let Some(known) = self.firsts.get(&term) {
            return *known;
        }
        let value = match &self.terms[term] {
            Formula::Constant(constant) => self.graph.int(*constant),
            Formula::Outside(value) => self.cast(*value, RegClass::Int),
            Formula::Start(storage) => self.initial(*storage),
            Formula::Apply(operator, operands) => {
                let operands: Values = operands.iter().map(|operand| self.first(*operand)).collect();
                self.apply(*operator, &operands)
            }
        };
        self.firsts.insert(term, value);
        value
    }

    fn param_index(&self, param: Value) -> usize {
        self.params
            .iter()
            .position(|other| *other == param)
            .expect("only the header's parameters outlast an iteration")
    }

    fn initial(&mut self, storage: Storage) -> Value {
        let value = match storage {
            Storage::Param(param) => self.starts[self.param_index(param)],
            Storage::Memory(address) => {
                let (at, load) = (self.safe_address(address), Prim::of_kind(PrimKind::Load(address.width)));
                self.append(Kind::Load(load, 0), &[at], load.class())
            }
        };
        self.cast(value, RegClass::Int)
    }

    fn assign(&mut self, storage: Storage, value: Value, args: &mut [Value]) {
        match storage {
            Storage::Param(param) => {
                args[self.param_index(param)] = self.cast(value, self.graph[param].class)
            }
            Storage::Memory(address) => {
                let (at, store) = (
                    self.address(address.base, address.offset.into()),
                    Prim::of_kind(PrimKind::Store(address.width)),
                );
                self.append(Kind::Store(store, 0), &[value, at], RegClass::Int);
            }
        }
    }

    fn address(&mut self, base: Term, offset: Cell) -> Value {
        let base = self.first(base);
        self.with(Add, base, offset)
    }

    /// The address of a variable, which is required to be valid. Until that is tested, a valid one stands in for it.
    fn safe_address(&mut self, address: Address) -> Value {
        let (at, size) = (self.address(address.base, address.offset.into()), address.width.bytes());
        if self.graph.as_constant(at).is_some_and(|at| self.program.is_safe(at, size)) {
            return at;
        }
        let [in_data, in_heap] =
            self.regions.clone().map(|region| self.is_within(at, region.start..region.end - size));
        let (is_valid, stand_in) = (self.op(Or, in_data, in_heap), self.graph.int(self.regions[0].start));
        self.required.push(is_valid);
        self.select(at, stand_in, is_valid)
    }

    fn is_within(&mut self, value: Value, range: Range<Cell>) -> Value {
        let distance = self.with(Sub, value, range.start);
        self.with(ULt, distance, range.end - range.start)
    }

    fn require_zero(&mut self, value: Value) {
        let is_zero = self.with(Eq, value, 0);
        self.required.push(is_zero);
    }

    fn require_zero_at(&mut self, address: Cell) {
        let (at, load) = (self.graph.int(address), Prim::of_kind(PrimKind::Load(Width::U64)));
        let contents = self.append(Kind::Load(load, 0), &[at], RegClass::Int);
        self.require_zero(contents);
    }

    /// Leaves for the scalar loop, unless `value` stands in `relation` to `bound` and all that is required holds.
    fn go_on_if(&mut self, relation: Prim, value: Value, bound: Cell, share: f32) {
        let enough = self.with(relation, value, bound);
        let flag =
            std::mem::take(&mut self.required).into_iter().fold(enough, |all, more| self.op(And, all, more));
        let frequency = self.graph[self.block].frequency;
        let [nonzero, zero] = [share, 1.0 - share].map(|share| self.graph.new_block(frequency * share));
        self.graph[self.block].exit = Exit::Branch { flag, nonzero, zero, counted: false };
        self.graph[zero].exit = Exit::Jump(self.rest, self.starts.clone());
        self.block = nonzero;
    }

    /// The iterations that take no counted way out. Requires the assumptions, and that no invariant way out is taken.
    fn count(&mut self, plan: &VectorPlan) -> Value {
        for &(term, assumed) in &self.terms.assumptions {
            let [term, assumed] = [term, assumed].map(|term| self.first(term));
            let holds = self.op(Eq, term, assumed);
            self.required.push(holds);
        }
        for &exit in &plan.invariant_exits {
            let leaves = self.first(exit);
            self.require_zero(leaves);
        }
        let unlimited = self.graph.int(UNLIMITED);
        plan.counted_exits.iter().fold(unlimited, |count, exit| {
            let before = self.iterations_before(exit);
            self.apply(Operator::Min(Signedness::Unsigned), &[before, count])
        })
    }

    /// The loop goes on while its counter is in an interval, which may wrap round. This counts the steps to its end.
    fn iterations_before(&mut self, &CountedExit { relation, counter, step, limit }: &CountedExit) -> Value {
        let [counter, limit] = [counter, limit].map(|term| self.first(term));
        let leaves = self.op(relation, counter, limit);
        self.require_zero(leaves);
        let last = match (relation, step > 0) {
            (Eq | Ge | UGe, true) => self.with(Add, limit, -1),
            (Eq | Le | ULe, false) => self.with(Add, limit, 1),
            (Ne, _) | (Gt | UGt, true) | (Lt | ULt, false) => limit,
            (Lt | Le, true) => self.graph.int(Cell::MAX),
            (Gt | Ge, false) => self.graph.int(Cell::MIN),
            (_, ascends) => self.graph.int(-Cell::from(ascends)),
        };
        let distance = if step > 0 { self.op(Sub, last, counter) } else { self.op(Sub, counter, last) };
        let steps = self.with(UDiv, distance, step.abs());
        // This sum would wrap round to zero in a loop that only a lane can end.
        let unlimited = self.graph.int(UNLIMITED);
        let steps = self.apply(Operator::Min(Signedness::Unsigned), &[steps, unlimited]);
        self.with(Add, steps, 1)
    }

    /// Cuts `count` down to the iterations that neither fault nor depend on each other. It may become negative.
    fn limit_by_memory(&mut self, plan: &VectorPlan, mut count: Value, lanes: Cell) -> Value {
        let mut footprints = stream_footprints(plan);
        for footprint in &footprints {
            let room = self.room(footprint);
            count = self.least(count, room);
        }
        plan.variables.iter().for_each(|variable| _ = self.safe_address(variable.address));
        footprints.extend(plan.variables.iter().map(|variable| Footprint::of(variable, false)));
        for [a, b] in footprints.iter().array_combinations() {
            if (a.is_stored || b.is_stored) && (a.stride != b.stride || a.stride == 0) {
                let either = [self.iterations_apart(a, b), self.iterations_apart(b, a)];
                let apart = self.apply(Operator::Max(Signedness::Signed), &either);
                count = self.least(count, apart);
            }
        }
        for dependence in
            Dependence::all(plan, lanes).iter().filter(|found| found.stored.base != found.other.base)
        {
            let (stored, other) = (
                self.first(dependence.stored.base),
                self.address(dependence.other.base, dependence.offset()),
            );
            let distance = self.op(Sub, other, stored);
            let is_hazard = self.is_within(distance, dependence.hazard.clone());
            self.require_zero(is_hazard);
        }
        count
    }

    /// The iterations in which something that moves by `stride` does not cross a gap, which may be negative.
    fn iterations_within(&mut self, gap: Value, stride: Cell) -> Value {
        if stride == 0 {
            let is_apart = self.with(Ge, gap, 0);
            return self.with(And, is_apart, UNLIMITED);
        }
        let steps = self.with(Sar, gap, stride.ilog2().into());
        self.with(Add, steps, 1)
    }

    /// The iterations for which a stream stays in the region in which it starts.
    fn room(&mut self, footprint: &Footprint) -> Value {
        let (start, size) = (
            self.address(footprint.base, footprint.bytes.start),
            footprint.bytes.end - footprint.bytes.start,
        );
        let mut gap = self.graph.int(-1);
        for region in self.regions.clone() {
            let (first, last) = (region.start, (region.end - size).max(region.start - 1));
            let edge = self.graph.int(if self.descends { first } else { last });
            let to_edge = if self.descends { self.op(Sub, start, edge) } else { self.op(Sub, edge, start) };
            let is_within = self.with(ULt, to_edge, last - first + 1);
            gap = self.select(to_edge, gap, is_within);
        }
        self.iterations_within(gap, footprint.stride)
    }

    /// The iterations for which all that `lower` touches is below all that `upper` does.
    fn iterations_apart(&mut self, lower: &Footprint, upper: &Footprint) -> Value {
        let (top, bottom) =
            (self.address(lower.base, lower.bytes.end), self.address(upper.base, upper.bytes.start));
        let gap = self.op(Sub, bottom, top);
        self.iterations_within(gap, if self.descends { upper.stride } else { lower.stride })
    }

    fn call(&mut self, code: VectorLoop, args: &[Value], origin: Origin) -> Values {
        let items = StackEffect::cells(args.len() as u32, 1 + code.accumulators.len() as u32);
        let call = CallInfo {
            target: Callee::VectorLoop(self.graph.vector_loops.len()),
            convention: Convention { items, exact: true, takes_sp: false },
            side: SideEffects::READS | SideEffects::WRITES,
        };
        self.graph.vector_loops.push(code);
        let node = self.graph.append(self.block, Kind::Call(call), args, RegClass::Int, origin);
        let results = call.convention.results().zip(0..);
        results.map(|(class, at)| self.append(Kind::Result(at), &[node], class)).collect()
    }

    /// What `done` iterations contribute to a reduction, given its accumulator's value.
    fn total(&mut self, result: Value, total: Total, lane: Cell, done: Value) -> Value {
        match total {
            Total::Biased(bias) => {
                let taken = self.with(Mul, done, bias);
                self.op(Add, result, taken)
            }
            Total::Extended(Signedness::Unsigned) => self.with(And, result, low_bytes(lane)),
            Total::Extended(Signedness::Signed) => {
                let raised = self.with(Shl, result, 64 - 8 * lane);
                self.with(Sar, raised, 64 - 8 * lane)
            }
        }
    }
}
