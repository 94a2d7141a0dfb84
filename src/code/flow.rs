//! Stack code as basic blocks: the form that analysis, stencils and the optimiser work on.

use super::{DefId, Local, Op, Pos, index};
use smallvec::{SmallVec, smallvec};

index! { BlockId }
index! {
    /// The index of an inlined call in `Flow::frames`. Frame 0 is the word itself.
    FrameId
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Frame {
    pub(crate) def: DefId,
    /// The site of the inlined call. Frame 0 has none, and names itself.
    pub(crate) caller: Origin,
}

/// An operation's source position, and the inlined call that it belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Origin {
    pub(crate) frame: FrameId,
    pub(crate) pos: Pos,
}

impl Origin {
    /// The word and position of this origin, and then of each inlined call around it.
    pub(crate) fn chain(self, frames: &[Frame]) -> impl Iterator<Item = (DefId, Pos)> {
        let caller = |at: &Origin| (at.frame.0 != 0).then(|| frames[at.frame.index()].caller);
        std::iter::successors(Some(self), caller).map(|at| (frames[at.frame.index()].def, at.pos))
    }
}

/// An operation inside a basic block, so never a label, a branch or an exit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub(crate) op: Op,
    pub(crate) origin: Origin,
}

impl From<Op> for Step {
    /// A step that the compiler has made up, with no place in the source.
    fn from(op: Op) -> Step {
        Step { op, origin: Origin::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Jump(BlockId),
    /// Takes a flag. If `counted`, the `zero` edge repeats a loop that is known to end.
    Branch {
        nonzero: BlockId,
        zero: BlockId,
        counted: bool,
    },
    Exit,
    Throw(Origin),
    /// Ends a block whose last call does not return.
    Unreachable,
}

impl End {
    pub(crate) fn branch(nonzero: BlockId, zero: BlockId) -> End {
        End::Branch { nonzero, zero, counted: false }
    }

    pub(crate) fn successors(self) -> SmallVec<[BlockId; 2]> {
        match self {
            End::Jump(to) => smallvec![to],
            End::Branch { nonzero, zero, .. } => smallvec![nonzero, zero],
            _ => smallvec![],
        }
    }

    pub(crate) fn retargeted(self, mut change: impl FnMut(BlockId) -> BlockId) -> End {
        match self {
            End::Jump(to) => End::Jump(change(to)),
            End::Branch { nonzero, zero, counted } => {
                End::Branch { nonzero: change(nonzero), zero: change(zero), counted }
            }
            end => end,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(crate) steps: Vec<Step>,
    pub(crate) end: End,
    /// Runs of this block per run of the word, measured or estimated. Only the optimiser fills it in.
    pub(crate) frequency: f32,
}

impl Block {
    pub(crate) fn has_calls(&self) -> bool {
        self.steps.iter().any(|step| matches!(step.op, Op::Call(_) | Op::Execute))
    }
}

/// A word's control-flow graph, with its blocks in source order. Block 0 is the entry; nothing branches to it.
#[derive(Clone, Debug)]
pub(crate) struct Flow {
    pub(crate) blocks: Vec<Block>,
    pub(crate) frames: Vec<Frame>,
    pub(crate) locals: u32,
}

impl Flow {
    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = BlockId> + use<> {
        (0..self.blocks.len()).map(BlockId::new)
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = &Step> {
        self.blocks.iter().flat_map(|block| &block.steps)
    }

    pub(crate) fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.steps.len() + 1).sum()
    }

    pub(crate) fn add<S: Into<Step>>(
        &mut self,
        steps: impl IntoIterator<Item = S>,
        end: End,
        frequency: f32,
    ) -> BlockId {
        self.blocks.push(Block { steps: steps.into_iter().map(Into::into).collect(), end, frequency });
        BlockId::new(self.blocks.len() - 1)
    }

    pub(crate) fn add_empty(&mut self, end: End, frequency: f32) -> BlockId {
        self.add::<Step>([], end, frequency)
    }

    pub(crate) fn new_local(&mut self) -> Local {
        self.locals += 1;
        Local(self.locals - 1)
    }

    pub(crate) fn predecessors(&self) -> Vec<SmallVec<[BlockId; 2]>> {
        let mut predecessors = vec![SmallVec::new(); self.blocks.len()];
        for from in self.ids() {
            self[from].end.successors().into_iter().for_each(|to| predecessors[to.index()].push(from));
        }
        predecessors
    }

    pub(crate) fn reachable_from(&self, mut starts: Vec<BlockId>) -> Vec<bool> {
        let mut reached = vec![false; self.blocks.len()];
        while let Some(id) = starts.pop() {
            if !std::mem::replace(&mut reached[id.index()], true) {
                starts.extend(self[id].end.successors());
            }
        }
        reached
    }

    /// Keeps only the blocks of `order`, and renumbers them by their places in it.
    pub(crate) fn reorder(&mut self, order: &[BlockId]) {
        let mut places = vec![BlockId(0); self.blocks.len()];
        order.iter().zip(0..).for_each(|(id, place)| places[id.index()] = BlockId(place));
        let moved = |id: &BlockId| {
            let block = &mut self[*id];
            let end = block.end.retargeted(|to| places[to.index()]);
            Block { steps: std::mem::take(&mut block.steps), end, ..*block }
        };
        self.blocks = order.iter().map(moved).collect();
    }

    /// For each loop header, the last block that branches back to it. A block that returns is no header.
    pub(crate) fn loop_ends(&self) -> Vec<Option<BlockId>> {
        let mut ends = vec![None; self.blocks.len()];
        for from in self.ids() {
            for to in
                self[from].end.successors().into_iter().filter(|to| *to <= from && self[*to].end != End::Exit)
            {
                ends[to.index()] = Some(from);
            }
        }
        ends
    }

    /// The blocks at which the loop from `header` to `last` can be left. One that returns counts as outside.
    pub(crate) fn loop_exits(&self, header: BlockId, last: BlockId) -> Vec<BlockId> {
        let targets = (header.0..=last.0).flat_map(|id| self[BlockId(id)].end.successors());
        let is_outside = |to: &BlockId| !(header..=last).contains(to) || self[*to].end == End::Exit;
        let mut exits: Vec<BlockId> = targets.filter(is_outside).collect();
        exits.sort();
        exits.dedup();
        exits
    }
}

macro_rules! indexed {
    ($owner:ty, $index:ty, $field:ident, $output:ty) => {
        impl std::ops::Index<$index> for $owner {
            type Output = $output;
            fn index(&self, id: $index) -> &$output {
                &self.$field[id.index()]
            }
        }

        impl std::ops::IndexMut<$index> for $owner {
            fn index_mut(&mut self, id: $index) -> &mut $output {
                &mut self.$field[id.index()]
            }
        }
    };
}
pub(crate) use indexed;
indexed!(Flow, BlockId, blocks, Block);

/// Renumbers the locals, frames and blocks of a callee's `Flow` as it is inlined into another.
#[derive(Clone, Copy)]
pub(crate) struct Adoption {
    locals: u32,
    /// The number of the callee's first frame, or the call site if the callee is hidden from backtraces.
    frames: Result<u32, Origin>,
}

impl Flow {
    /// Adds the locals and frames for inlining `inner` at `caller`. A backtrace does not show an `opaque` callee.
    pub(crate) fn adopt(&mut self, inner: &Flow, caller: Origin, opaque: bool) -> Adoption {
        let frames = if opaque { Err(caller) } else { Ok(self.frames.len() as u32) };
        let adoption = Adoption { locals: self.locals, frames };
        self.locals += inner.locals;
        if !opaque {
            self.frames.push(Frame { def: inner.frames[0].def, caller });
            let nested = inner.frames[1..].iter();
            self.frames.extend(nested.map(|frame| Frame { caller: adoption.origin(frame.caller), ..*frame }));
        }
        adoption
    }
}

impl Adoption {
    fn origin(self, origin: Origin) -> Origin {
        self.frames
            .map_or_else(|call| call, |first| Origin { frame: FrameId(first + origin.frame.0), ..origin })
    }

    pub(crate) fn step(self, step: Step) -> Step {
        Step { op: step.op.shifted(0, self.locals), origin: self.origin(step.origin) }
    }

    /// Renumbers a block's `end` for an inlined copy that starts at block `first` and returns to `after`.
    pub(crate) fn end(self, end: End, first: usize, after: BlockId) -> End {
        match end {
            End::Exit => End::Jump(after),
            End::Throw(origin) => End::Throw(self.origin(origin)),
            end => end.retargeted(|to| BlockId::new(first + to.index())),
        }
    }
}
