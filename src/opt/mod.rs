//! The optimiser: from a word's blocks to an optimised SSA graph, which the back ends translate.

mod build;
mod catch_loops;
mod early_exit;
pub(crate) mod graph;
mod guard;
mod heat;
mod inline;
mod inline_catch;
mod loop_entry;
mod passes;
mod peel;

pub(crate) use passes::{PASS_NAMES, Switches};

use crate::analysis;
use crate::code::{BlockId, Cell, Def, Effects, Flow, PerClass, Program, RegClass, StackEffect};
use crate::machine::Addresses;
use graph::{Convention, Graph};
use std::sync::Arc;

/// The most cells and floats that travel in registers, in either direction, on every target.
const IN_REGISTERS: PerClass<u32> = PerClass([5, 8]);

/// What the optimiser asks of whoever runs it.
pub(crate) trait Context {
    fn addresses(&self) -> &Addresses;

    /// Whether loops are to be unrolled and vectorised.
    fn tunes_loops(&self) -> bool {
        false
    }

    /// How often each block of the word's flow has run, if that has been counted.
    fn counts(&self, _def: &Def) -> Option<Vec<u64>> {
        None
    }

    /// The tokens that the `execute` at this step of the word's flow is expected to get, with their shares,
    /// the largest first. `from` is the constant address, if any, that its token comes from.
    fn likely_tokens(
        &self,
        _def: &Def,
        _block: BlockId,
        _step: usize,
        _from: Option<Cell>,
    ) -> Vec<(Cell, f32)> {
        Vec::new()
    }

    /// The word with this token, whose address must not be given to another word while the code lives.
    fn rely_on(&mut self, _xt: Cell) -> Option<Arc<Def>> {
        None
    }

    /// Whether `def` may be copied into its callers where that seems to pay.
    fn wants_inlined(&self, _def: &Def) -> bool {
        true
    }

    /// Whether the back end makes a jump of a call in tail position.
    fn makes_tail_calls(&self) -> bool {
        false
    }
    /// Whether `does>` can run while the code does, and so give a token a new definition.
    fn allows_redefinition(&self) -> bool {
        false
    }
    /// The most cells and floats that a word takes, or gives, other than through memory.
    fn most_items_as_values(&self) -> PerClass<u32> {
        IN_REGISTERS
    }

    /// The convention in which `def` can be called directly, if it can. `heat` is 1 for a hot call.
    fn link(&mut self, def: &Arc<Def>, heat: f32) -> Option<Convention>;
}

/// What is to be compiled: a word, or the loop of it that starts at a block of its flow.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub(crate) def: Arc<Def>,
    pub(crate) loop_at: Option<BlockId>,
    /// Whether it must have the memory convention.
    pub(crate) in_memory: bool,
}

impl Unit {
    pub(crate) fn word(def: Arc<Def>) -> Unit {
        Unit { def, loop_at: None, in_memory: false }
    }
}

pub(crate) fn optimise(
    unit: &Unit,
    program: &Program,
    switches: Switches,
    context: &mut dyn Context,
) -> Graph {
    let mut inliner = inline::Inliner::new(program, switches, context);
    let (mut flow, measured) = inliner.root(&unit.def);
    let frame = unit.loop_at.map(|header| loop_entry::extract(&mut flow, header));
    let scale = inliner.run(&mut flow, &unit.def, measured);
    let convention = if frame.is_some() || unit.in_memory {
        Convention::MEMORY
    } else {
        convention(program, &unit.def, &flow, context.most_items_as_values())
    };
    let mut empty = Graph::new(unit.def.clone(), convention, flow.frames.clone());
    empty.enters_loop = frame.is_some();
    let mut graph = build::build(&build::Plan { flow: &flow, empty: &empty, frame, scale }, program, context);
    passes::run(&mut graph, program, switches, context);
    graph
}

/// A word of known effect passes it all in registers. So does one whose hot paths have a known effect,
/// with the rest of the stack in memory for the sake of the others.
fn convention(program: &Program, def: &Def, flow: &Flow, most: PerClass<u32>) -> Convention {
    let fits = |effect: &StackEffect| {
        RegClass::ALL.iter().all(|class| effect.inputs[*class].max(effect.outputs[*class]) <= most[*class])
    };
    let effects = analysis::effects(program, def);
    if let Some(items) = effects.stack.filter(fits) {
        return Convention { items, exact: true, takes_sp: true };
    }
    let hot_effect = |own: Effects| {
        let of = |id| if id == def.id { own } else { analysis::effects(program, &program.callee(id)) };
        analysis::stack_effect(
            flow,
            |id| flow[id].heat > 0.0,
            |steps| {
                let effects = analysis::step_effects(program, steps, &of);
                effects.usual.or(effects.stack).zip(Some(effects.returns))
            },
        )
    };
    let never = Effects { returns: false, ..Effects::new(Some(StackEffect::default()), effects.side) };
    let guess =
        hot_effect(never).filter(|guess| hot_effect(Effects::new(Some(*guess), effects.side)).is_some());
    guess.filter(fits).map_or(Convention::MEMORY, |items| Convention { items, exact: false, takes_sp: true })
}
