//! What is known at one point of one path: the depths of the stacks, and which items are zero.

use crate::code::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AbstractValue {
    Any,
    Known(Cell),
    NonZero,
    /// Unknown, but the same as its copies, so that a test of one tells of all.
    Named(u32),
    /// The flag that says whether a named value is zero, or if not `zero` whether it is not.
    Test {
        of: u32,
        zero: bool,
    },
    ReturnAddress,
}

impl AbstractValue {
    /// Whether a branch would take this value as true, if that is known.
    pub(super) fn truth(self) -> Option<bool> {
        match self {
            AbstractValue::Known(n) => Some(n != 0),
            AbstractValue::NonZero | AbstractValue::ReturnAddress => Some(true),
            _ => None,
        }
    }

    fn join(self, other: AbstractValue) -> AbstractValue {
        match (self.truth(), other.truth()) {
            _ if self == other => self,
            (Some(true), Some(true)) => AbstractValue::NonZero,
            _ => AbstractValue::Any,
        }
    }

    pub(super) fn of_prim(prim: Prim, inputs: [AbstractValue; 3]) -> AbstractValue {
        use AbstractValue::*;
        match (prim, inputs) {
            _ if !prim.is_pure() => Any,
            (_, [Known(a), Known(b), Known(c)]) => Known(prim.eval([a, b, c])),
            (Prim::And, [Known(0), _, _] | [_, Known(0), _]) => Known(0),
            (Prim::Or, [a, b, _]) if a.truth() == Some(true) || b.truth() == Some(true) => NonZero,
            (Prim::Eq | Prim::Ne, [tested, Known(0), _] | [Known(0), tested, _]) => match tested {
                NonZero => Known(prim.eval([1, 0, 0])),
                Named(of) => Test { of, zero: prim == Prim::Eq },
                Test { of, zero } => Test { of, zero: zero != (prim == Prim::Eq) },
                _ => Any,
            },
            _ => Any,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct PathStack {
    pub(super) items: Vec<AbstractValue>,
    /// How many of the caller's items have been reached.
    pub(crate) taken: u32,
}

impl PathStack {
    /// How many items stand in place of those that were taken.
    pub(crate) fn left(&self) -> u32 {
        self.items.len() as u32
    }

    pub(crate) fn net(&self) -> i32 {
        self.left() as i32 - self.taken as i32
    }

    /// The top `count` items, deepest first.
    pub(super) fn top(&mut self, count: usize) -> &mut [AbstractValue] {
        let missing = count.saturating_sub(self.items.len());
        self.items.splice(..0, std::iter::repeat_n(AbstractValue::Any, missing));
        self.taken += missing as u32;
        let first = self.items.len() - count;
        &mut self.items[first..]
    }

    pub(super) fn pop(&mut self) -> AbstractValue {
        self.top(1);
        self.items.pop().unwrap_or(AbstractValue::Any)
    }

    /// Takes `inputs` items and leaves `outputs`.
    pub(super) fn replace(&mut self, inputs: u32, outputs: impl Iterator<Item = AbstractValue>) {
        self.top(inputs as usize);
        self.items.truncate(self.items.len() - inputs as usize);
        self.items.extend(outputs);
    }

    fn join(&mut self, other: &mut PathStack) {
        let count = self.items.len().max(other.items.len());
        self.top(count).iter_mut().zip(other.top(count)).for_each(|(own, other)| *own = own.join(*other));
    }
}

/// Whether a path may be infeasible for a reason that only the program's author knows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    #[default]
    None,
    /// It follows one of several results of a call. The doubt ends if the next branch tells them apart.
    UntilBranch,
    Lasting,
}

/// All the runs that come to one place with the same depths.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Path {
    pub(crate) stacks: PerClass<PathStack>,
    pub(crate) returns: PathStack,
    /// Whether the path has passed a word of unknown effect, so that only `returns` still means anything.
    pub(crate) lost: bool,
    pub(super) doubt: Doubt,
    /// Whether every run on the path has been through a round of a loop that changed the depths.
    pub(crate) has_drifted: bool,
    /// Where each of the word's own items on the return stack was pushed.
    pub(crate) pushed_at: Vec<Pos>,
    /// Where the path first took an item of the return stack that is not the word's own.
    pub(crate) underflow_at: Pos,
    /// The position of the exit at which the path ends.
    pub(crate) end: Pos,
    pub(super) locals: Vec<AbstractValue>,
    /// The depths at the start of the current iteration of each loop.
    pub(super) iterations: Vec<(Label, PerClass<i32>)>,
}

impl Path {
    /// A path that has this effect, and of which nothing else is known.
    pub(crate) fn of(effect: StackEffect) -> Path {
        let stack = |class| PathStack {
            items: vec![AbstractValue::Any; effect.outputs[class] as usize],
            taken: effect.inputs[class],
        };
        Path { stacks: PerClass::from_fn(stack), ..Path::default() }
    }

    pub(crate) fn effect(&self) -> StackEffect {
        StackEffect {
            inputs: PerClass::from_fn(|class| self.stacks[class].taken),
            outputs: PerClass::from_fn(|class| self.stacks[class].left()),
        }
    }

    pub(crate) fn net(&self) -> PerClass<i32> {
        PerClass::from_fn(|class| self.stacks[class].net())
    }

    /// Whether the path may be infeasible, so that a warning about it may be false.
    pub(crate) fn is_doubtful(&self) -> bool {
        self.doubt != Doubt::None
    }

    /// Whether the top item is true, if that is known.
    pub(crate) fn flag(&self) -> Option<bool> {
        self.stacks[RegClass::Int].items.last()?.truth()
    }

    pub(super) fn lose(&mut self) {
        (self.lost, self.stacks) = (true, PerClass::default());
    }

    /// Gives all lost paths the same depths, so that they merge. The top items stay, as they may be tested or thrown.
    pub(super) fn settle(&mut self) {
        if self.lost {
            let items = self.stacks[RegClass::Int].top(2).to_vec();
            self.stacks = PerClass([PathStack { items, taken: 2 }, PathStack::default()]);
        }
    }

    pub(super) fn has_depths_of(&self, other: &Path) -> bool {
        (self.lost, self.net(), self.returns.net()) == (other.lost, other.net(), other.returns.net())
    }

    /// Takes in a path with the same depths, and says whether that lost any knowledge.
    pub(super) fn join(&mut self, mut other: Path) -> bool {
        let before = self.clone();
        RegClass::ALL.into_iter().for_each(|class| self.stacks[class].join(&mut other.stacks[class]));
        self.returns.join(&mut other.returns);
        self.locals.iter_mut().zip(other.locals).for_each(|(own, other)| *own = own.join(other));
        self.doubt = self.doubt.min(other.doubt);
        self.has_drifted &= other.has_drifted;
        *self != before
    }

    pub(super) fn values(&mut self) -> impl Iterator<Item = &mut AbstractValue> {
        self.stacks[RegClass::Int].items.iter_mut().chain(&mut self.returns.items).chain(&mut self.locals)
    }

    /// Notes that `flag` has turned out to be `truth`.
    pub(super) fn assume(&mut self, flag: AbstractValue, truth: bool) {
        let (name, is_zero) = match flag {
            AbstractValue::Named(name) => (name, !truth),
            AbstractValue::Test { of, zero } => (of, zero == truth),
            _ => return,
        };
        for value in self.values() {
            *value = match *value {
                AbstractValue::Named(of) if of == name && is_zero => AbstractValue::Known(0),
                AbstractValue::Named(of) if of == name => AbstractValue::NonZero,
                AbstractValue::Test { of, zero } if of == name => {
                    AbstractValue::Known(-Cell::from(zero == is_zero))
                }
                other => other,
            };
        }
    }
}
