//! The optimiser: from a word's blocks to an optimised SSA graph, which the back ends translate.

mod blocks;
mod build;
mod evaluate;
pub(crate) mod graph;
mod pass;
mod passes;
mod pipeline;
mod prelude;
mod tuning;
mod vectorise;

pub(crate) use pass::{Pass, PassSet};
pub(crate) use passes::trivial_params::remove_trivial_params;

use crate::analysis;
use crate::code::{BlockId, Cell, Def, DefId, Flow, Local, Program};
use crate::machine::Addresses;
use graph::{Convention, Graph, VectorUnit};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

/// What the optimiser asks of its caller, which is the engine or the C back end.
pub(crate) trait Driver {
    fn addresses(&self) -> &Addresses;

    /// How often each block of the word's flow has run, if that has been counted.
    fn counts(&self, _def: &Def) -> Option<Vec<u64>> {
        None
    }

    /// The likely tokens of the `execute` at this step, the most frequent first. `from` is the constant
    /// address, if any, from which it fetches its token.
    fn likely_tokens(&self, def: &Def, block: BlockId, step: usize, from: Option<Cell>) -> Vec<LikelyToken>;

    /// The word with this token, whose address must not be given to another word while the code lives.
    fn rely_on(&mut self, xt: Cell) -> Option<Arc<Def>>;

    /// Whether the code is for the running system, rather than for C. There a tail call is a jump, and
    /// `does>` may give a token a new definition while the code runs.
    fn is_jit(&self) -> bool;

    /// Whether any task may run the code, and not just the first. It must then expect other threads' stores.
    fn is_for_any_task(&self) -> bool {
        false
    }

    /// The instructions with which loops may be vectorised, if any.
    fn vector_unit(&self) -> Option<VectorUnit> {
        None
    }

    /// The convention in which `def` can be called directly, if it can. `frequency` is 1 for a hot call.
    fn link(&mut self, def: &Arc<Def>, frequency: f32) -> Option<Convention>;
}

/// An execution token, and the fraction of the runs of an `execute` that get it.
pub(crate) struct LikelyToken {
    pub(crate) xt: Cell,
    pub(crate) share: f32,
}

/// What is to be compiled: a word, or the loop of it that starts at a block of its flow.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub(crate) def: Arc<Def>,
    pub(crate) loop_at: Option<BlockId>,
    /// Whether the code must have the memory convention.
    pub(crate) in_memory: bool,
}

impl Unit {
    pub(crate) fn word(def: Arc<Def>) -> Unit {
        Unit { def, loop_at: None, in_memory: false }
    }
}

/// What the steps of the pipeline share, besides the code that they work on.
struct PassContext<'a> {
    unit: &'a Unit,
    program: &'a Program,
    passes: PassSet,
    driver: &'a mut dyn Driver,
    /// Whether the block frequencies were measured, rather than estimated.
    measured: bool,
    /// The block frequency that counts as hot.
    hot: f32,
    /// For OSR, the local that receives the frame of the stencil code.
    osr_frame: Option<Local>,
    /// Callees that are ready to be copied in, by word and by the token that is passed to it.
    callees: FxHashMap<(DefId, Option<Cell>), Rc<Flow>>,
}

pub(crate) fn optimise(unit: &Unit, program: &Program, passes: PassSet, driver: &mut dyn Driver) -> Graph {
    let callees = FxHashMap::default();
    let mut context =
        PassContext { unit, program, passes, driver, measured: false, hot: 1.0, osr_frame: None, callees };
    pipeline::run(analysis::flow(program, &unit.def).clone(), &mut context)
}
