//! Finds out what a word does with its return address, by following that through the stacks on every path.

use super::return_stack::{Depth, reaches_under};
use crate::code::*;
use rustc_hash::FxHashMap;

/// How deeply short callees, such as `tuck`, are looked into.
const DEEPEST_CALLEE: u32 = 4;
/// Paths that move more return-stack items than this are not kept apart.
const DEEPEST_LEVEL: Cell = 12;

/// The verdict on a word. A later one overrides an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ReturnUse {
    /// It returns to its caller, and leaves the caller's part of the return stack alone.
    Own,
    /// It works on its caller's part, or drops its return address, in ways that a copy in the caller can do too.
    Caller,
    /// It keeps a return address, or exits to some other place.
    Anywhere,
    /// It takes its return address for that of data, which Firth does not lay down.
    ReadsCode,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tracked {
    ReturnAddress,
    Literal(Cell),
    /// The result of arithmetic, which no `exit` is meant to take.
    Number,
    /// An address in the return stack, and if it is known, its distance in bytes under the return address.
    Pointer(Option<Cell>),
    Other,
    /// A return-stack item whose depth differs between paths.
    Lost,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Local(Local),
    Variable(Cell),
}

#[derive(Clone, PartialEq)]
struct Whereabouts {
    /// The top items of the data stack and of the return stack, deepest first.
    data: Vec<Tracked>,
    returns: Vec<Tracked>,
    /// How many of the caller's items have been taken. None if the depth varies.
    taken: Option<Cell>,
    places: FxHashMap<Holder, Tracked>,
    /// Whether the return address is in a variable from which the word has not fetched it back.
    is_kept: bool,
}

impl Tracked {
    fn join(self, other: Tracked) -> Tracked {
        match (self, other) {
            _ if self == other => self,
            (Tracked::Lost | Tracked::ReturnAddress, _) | (_, Tracked::Lost | Tracked::ReturnAddress) => {
                Tracked::Lost
            }
            (Tracked::Pointer(_), Tracked::Pointer(_)) => Tracked::Pointer(None),
            (Tracked::Literal(_) | Tracked::Number, _) | (_, Tracked::Literal(_) | Tracked::Number) => {
                Tracked::Number
            }
            _ => Tracked::Other,
        }
    }
}

impl Whereabouts {
    fn join(&self, other: &Whereabouts) -> Whereabouts {
        let tops = |a: &[Tracked], b: &[Tracked]| -> Vec<Tracked> {
            let joined: Vec<Tracked> = a.iter().rev().zip(b.iter().rev()).map(|(a, b)| a.join(*b)).collect();
            joined.into_iter().rev().collect()
        };
        let mut places = self.places.clone();
        places.retain(|place, item| {
            other.places.get(place).inspect(|theirs| *item = item.join(**theirs)).is_some()
        });
        let is_level = self.taken == other.taken && self.returns.len() == other.returns.len();
        let data = tops(&self.data, &other.data);
        let holds = |items: &[Tracked]| items.contains(&Tracked::ReturnAddress);
        let is_dropped = (holds(&self.data) || holds(&other.data)) && !holds(&data);
        Whereabouts {
            data,
            returns: tops(&self.returns, &other.returns),
            taken: self.taken.filter(|_| is_level),
            places,
            is_kept: self.is_kept || other.is_kept || is_dropped,
        }
    }

    /// What keeps paths apart where they meet, as `splice` does for a word that reaches under its return address.
    fn level(&self, is_under: bool) -> Option<(Cell, usize)> {
        let level = (self.taken?, self.returns.len());
        (is_under && level.0 + level.1 as Cell <= DEEPEST_LEVEL).then_some(level)
    }

    fn pop(&mut self) -> Tracked {
        self.data.pop().unwrap_or(Tracked::Other)
    }

    /// The top `count` items of the data stack.
    fn top(&mut self, count: usize) -> &mut [Tracked] {
        self.data.splice(..0, std::iter::repeat_n(Tracked::Other, count.saturating_sub(self.data.len())));
        let first = self.data.len() - count;
        &mut self.data[first..]
    }
}

struct Follower<'a> {
    program: &'a Program,
    own: DefId,
    reach: ReturnUse,
}

/// The verdict on `code`, which has had its callees' templates copied in.
pub(super) fn of(code: &Code, depths: &[Depth], own: DefId, program: &Program) -> ReturnUse {
    let has = |wanted: ReturnOp| code.instrs.iter().any(|instr| instr.op == Op::Return(wanted));
    let jumps = |(instr, depth): (&Instr, &Depth)| instr.op == Op::Exit && matches!(depth, Depth::Known(1..));
    // Where the depth varies, a word that pushes too is taken to pop only what it has pushed.
    let is_under = reaches_under(code, depths)
        || (depths.contains(&Depth::Varies) && !has(ReturnOp::Push) && has(ReturnOp::Pop));
    if !(is_under
        || has(ReturnOp::Pointer)
        || has(ReturnOp::SetPointer)
        || code.instrs.iter().zip(depths).any(jumps))
    {
        return ReturnUse::Own;
    }
    let (places, mut follower) = (code.label_places(), Follower { program, own, reach: ReturnUse::Own });
    let (data, returns) = (Vec::new(), vec![Tracked::ReturnAddress]);
    let start = Whereabouts { data, returns, taken: Some(0), places: FxHashMap::default(), is_kept: false };
    let (mut waiting, mut at_labels) = (vec![(0, start)], FxHashMap::<_, Whereabouts>::default());
    let mut at_exits = FxHashMap::default();
    while let Some((first, mut state)) = waiting.pop() {
        for (at, &Instr { op, .. }) in code.instrs.iter().enumerate().skip(first) {
            if let Op::Label(label) = op {
                let key = (label, state.level(is_under));
                let known = at_labels.get(&key);
                state = known.map_or(state.clone(), |known| known.join(&state));
                if known == Some(&state) {
                    break;
                }
                at_labels.insert(key, state.clone());
            }
            if op == Op::Exit && (is_under || matches!(depths[at], Depth::Known(_))) {
                at_exits.insert((at, state.level(is_under)), state.clone());
            }
            if follower.apply(op, &mut state, 0).is_none() {
                break;
            }
            waiting.extend(op.target().map(|label| (places[label.index()], state.clone())));
            if !op.falls_through() {
                break;
            }
        }
    }
    at_exits.into_values().for_each(|state| follower.exit(state));
    if !is_under && follower.reach == ReturnUse::Caller { ReturnUse::Own } else { follower.reach }
}

impl Follower<'_> {
    fn note(&mut self, reach: ReturnUse) {
        self.reach = self.reach.max(reach);
    }

    fn exit(&mut self, mut state: Whereabouts) {
        let target = state.returns.pop();
        let has_copy = state.data.iter().chain(&state.returns).any(|item| *item == Tracked::ReturnAddress);
        self.note(match target {
            _ if has_copy || state.is_kept => ReturnUse::Anywhere,
            Some(Tracked::ReturnAddress) if state.returns.is_empty() && state.taken == Some(0) => {
                ReturnUse::Own
            }
            Some(Tracked::ReturnAddress) => ReturnUse::Caller,
            Some(Tracked::Number) => ReturnUse::Own,
            Some(Tracked::Literal(x)) if self.program.fixed_at(x.wrapping_sub(BODY)).is_none() => {
                ReturnUse::Own
            }
            None if state.taken.is_some() => ReturnUse::Caller,
            _ => ReturnUse::Anywhere,
        });
    }

    /// Gives None if the operation does not return.
    fn apply(&mut self, op: Op, state: &mut Whereabouts, nesting: u32) -> Option<()> {
        const INT: RegClass = RegClass::Int;
        match op {
            Op::Lit(INT, value) => state.data.push(Tracked::Literal(value)),
            Op::Pick(INT, n) => {
                let item = state.top(usize::from(n) + 1)[0];
                state.data.push(item);
            }
            Op::Roll(INT, n) => state.top(usize::from(n) + 1).rotate_left(1),
            Op::Drop(INT) | Op::JumpIfZero(_) | Op::Loop(_) | Op::FaultIf(_) => _ = state.pop(),
            Op::Get(INT, local) => {
                state.data.push(*state.places.get(&Holder::Local(local)).unwrap_or(&Tracked::Other))
            }
            Op::Set(INT, local) => {
                let item = state.pop();
                state.places.insert(Holder::Local(local), item);
            }
            Op::Prim(prim) => self.primitive(prim, state),
            Op::Return(op) => self.on_return_stack(op, state),
            Op::Call(id) if id != self.own => return self.call(&self.program.callee(id), state, nesting),
            Op::Label(_) | Op::Jump(_) | Op::Exit | Op::Throw | Op::NonZero => {}
            op => self.pass(super::op_effects(op).stack, state),
        }
        Some(())
    }

    fn call(&mut self, callee: &Def, state: &mut Whereabouts, nesting: u32) -> Option<()> {
        let is_short =
            |code: &&Code| code.labels == 0 && code.locals == 0 && callee.is_tiny() && callee.idiom.is_none();
        if let Some(code) = callee.code().filter(is_short).filter(|_| nesting < DEEPEST_CALLEE) {
            let follow =
                |instr: &Instr| self.apply(instr.op, state, nesting + 1).filter(|()| instr.op != Op::Throw);
            return code.instrs.iter().try_for_each(follow);
        }
        match (callee.idiom, state.data.last()) {
            (Some(Idiom::Pick(RegClass::Int)), Some(&Tracked::Literal(n @ 0..=255))) => {
                state.pop();
                self.apply(Op::Pick(RegClass::Int, n as u16), state, nesting)
            }
            (Some(Idiom::Roll), Some(&Tracked::Literal(n @ 0..=255))) => {
                state.pop();
                self.apply(Op::Roll(RegClass::Int, n as u16), state, nesting)
            }
            _ => {
                let effects = super::effects(self.program, callee);
                self.pass(effects.stack, state);
                effects.returns.then_some(())
            }
        }
    }

    /// Hands items to code of which at most the stack effect is known.
    fn pass(&mut self, effect: Option<StackEffect>, state: &mut Whereabouts) {
        let inputs = effect.map_or(usize::MAX, |effect| effect.inputs[RegClass::Int] as usize);
        if state
            .data
            .drain(state.data.len().saturating_sub(inputs)..)
            .any(|item| item == Tracked::ReturnAddress)
        {
            self.note(ReturnUse::Anywhere);
        }
        state
            .data
            .extend((0..effect.map_or(0, |effect| effect.outputs[RegClass::Int])).map(|_| Tracked::Other));
    }

    fn primitive(&mut self, prim: Prim, state: &mut Whereabouts) {
        use Tracked::*;
        let count = prim.inputs().iter().filter(|class| **class == RegClass::Int).count();
        let inputs = state.top(count).to_vec();
        state.data.truncate(state.data.len() - count);
        if matches!(inputs.last(), Some(Pointer(Some(0..)))) && !prim.is_pure() {
            self.note(ReturnUse::Anywhere);
        }
        let result = match (prim, &inputs[..]) {
            (Prim::Store, &[item, Literal(address)]) => {
                state.is_kept |= item == ReturnAddress;
                _ = state.places.insert(Holder::Variable(address), item);
                Other
            }
            (Prim::Load, &[Literal(address)]) => {
                let item = *state.places.get(&Holder::Variable(address)).unwrap_or(&Other);
                state.is_kept &= item != ReturnAddress;
                // Words in between may have changed a number.
                if matches!(item, ReturnAddress | Pointer(_)) { item } else { Other }
            }
            (Prim::Store, [ReturnAddress, _]) => {
                self.note(ReturnUse::Anywhere);
                Other
            }
            _ if inputs.contains(&ReturnAddress) => {
                let is_data = matches!(prim, Prim::Add | Prim::Sub) || !prim.is_pure();
                self.note(if is_data { ReturnUse::ReadsCode } else { ReturnUse::Anywhere });
                Number
            }
            (_, &[Literal(a), Literal(b)]) if prim.kind() == PrimKind::Pure => Literal(prim.eval([a, b, 0])),
            (Prim::Add | Prim::Sub, &[Pointer(at), Literal(n)]) => {
                Pointer(at.map(|at| prim.eval([at, n, 0])))
            }
            (Prim::Add | Prim::Sub, [Pointer(_), _] | [_, Pointer(_)]) => Pointer(None),
            (Prim::Add, [Other, Literal(BODY)]) | (Prim::Load | Prim::Select, _) => Other,
            _ => Number,
        };
        state.data.extend((prim.output() == Some(RegClass::Int)).then_some(result));
    }

    fn on_return_stack(&mut self, op: ReturnOp, state: &mut Whereabouts) {
        let under = if state.taken.is_some() { Tracked::Other } else { Tracked::Lost };
        match op {
            ReturnOp::Push => {
                let item = state.pop();
                state.returns.push(item);
            }
            ReturnOp::Pop => {
                if state.returns.is_empty() {
                    self.note(ReturnUse::Caller);
                    state.taken = state.taken.map(|taken| taken + 1);
                }
                state.data.push(state.returns.pop().unwrap_or(under));
            }
            ReturnOp::Pick(n) => {
                let item = state.returns.iter().nth_back(n.into()).copied();
                self.note(if item.is_some() { ReturnUse::Own } else { ReturnUse::Caller });
                state.data.push(item.unwrap_or(under));
            }
            ReturnOp::Pointer => {
                let top = state.taken.map(|taken| (taken + 1 - state.returns.len() as Cell) * CELL);
                state.data.push(Tracked::Pointer(top));
            }
            ReturnOp::SetPointer => {
                if !matches!(state.pop(), Tracked::Pointer(None | Some(..=0))) {
                    self.note(ReturnUse::Anywhere);
                }
                (state.returns, state.taken) = (Vec::new(), None);
            }
            ReturnOp::Address(_) => state.data.push(Tracked::Other),
        }
    }
}
