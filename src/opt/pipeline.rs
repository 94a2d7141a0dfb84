//! Every step from stack code to the back end, in order.
//!
//! No step runs another on the word, but a callee gets its frequencies and guards before it is copied in.
//! A step that is not under `When` looks at the switches itself, as part of its work is always needed.

use super::graph::Graph;
use super::{Pass, PassContext, blocks, blocks::*, build, passes::*, tuning::*, vectorise};
use crate::code::Flow;
use PipelineStep::*;

enum PipelineStep<Ir: 'static> {
    Run(fn(&mut Ir, &mut PassContext)),
    /// A step that says whether it has made progress, and the steps that follow only if it has.
    Try(fn(&mut Ir, &mut PassContext) -> bool, &'static [Self]),
    /// Steps that are skipped if the pass is switched off.
    When(Pass, &'static [Self]),
    /// Repeats `steps` while a `Try` among them makes progress. If one ever did, `then` follows.
    Repeat {
        most: usize,
        steps: &'static [Self],
        then: &'static [Self],
    },
}

/// The first stage, on blocks of stack code, which can be copied without repairing values.
const ON_BLOCKS: &[PipelineStep<Flow>] = &[
    Run(frequency::run),
    Run(osr::run),
    Run(frequency::find_hot),
    Run(guard::run),
    Run(inline::run),
    When(Pass::Catch, &[Run(catch::run)]),
    When(Pass::Inline, &[Run(partial_inline::run)]),
    Run(blocks::tidy),
    When(Pass::Peel, &[Try(peel::run, &[Run(blocks::tidy)])]),
];

/// The second stage, on the SSA graph that `build` makes from the blocks.
const ON_GRAPH: &[PipelineStep<Graph>] = &[
    CLEAN_UP,
    Run(waiting::run),
    When(Pass::Vectorise, &[Try(vectorise::run, &[CLEAN_UP])]),
    When(Pass::LoadStore, &[Try(load_store::run, &[CLEAN_UP])]),
    When(Pass::DeadCode, &[Repeat { most: MOST_DEAD_LOOP_DEPTH, steps: DEAD_LOOPS, then: &[CLEAN_UP] }]),
    When(Pass::JumpTable, &[Try(jump_table::run, &[CLEAN_UP])]),
    When(Pass::IfConvert, &[Try(if_convert::run, &[CLEAN_UP])]),
    When(Pass::Licm, &[Try(licm::run, &[CLEAN_UP])]),
    When(Pass::ExitTest, &[Try(exit_test::run, &[CLEAN_UP])]),
    When(Pass::Ranges, &[Try(ranges::run, &[CLEAN_UP])]),
    When(Pass::Unroll, &[Try(unroll::run, &[When(Pass::LoadStore, ACROSS_ITERATIONS), CLEAN_UP])]),
];

/// The last stage. No `CLEAN_UP` may follow: its algebra would undo these.
const LATE: &[PipelineStep<Graph>] = &[
    When(Pass::Reassociate, &[Try(reassociate::run, &[])]),
    Run(dce::run),
    When(Pass::Schedule, &[Try(schedule::run, &[Run(dce::run)])]),
    Run(dce::drop_stack_pointer),
    Run(tail_recursion::run),
];

/// Simplifies the graph, and starts again if that has changed the control flow.
const CLEAN_UP: PipelineStep<Graph> = Repeat {
    most: MOST_CLEAN_UPS,
    steps: &[Run(trivial_params::run), Try(gvn::run, &[]), Run(dce::run), Try(simplify_cfg::run, &[])],
    then: &[],
};

/// One round of removing dead loops. An outer loop may be found dead only once its inner ones have gone.
const DEAD_LOOPS: &[PipelineStep<Graph>] =
    &[Try(dead_loops::run, &[Run(dce::run), Try(simplify_cfg::run, &[])])];

/// An unrolled iteration can reuse the loads and stores of another, once GVN has matched their addresses.
const ACROSS_ITERATIONS: &[PipelineStep<Graph>] =
    &[Run(trivial_params::run), Try(gvn::run, &[]), Try(load_store::run, &[])];

pub(super) fn run(mut flow: Flow, context: &mut PassContext) -> Graph {
    run_steps(ON_BLOCKS, &mut flow, context, |_| Ok(()));
    let mut graph = build::build(&flow, context);
    run_steps(ON_GRAPH, &mut graph, context, Graph::verify);
    run_steps(LATE, &mut graph, context, Graph::verify);
    graph
}

/// Says whether any of `steps` has made progress. Debug builds `verify` the result of each.
fn run_steps<Ir>(
    steps: &[PipelineStep<Ir>],
    ir: &mut Ir,
    context: &mut PassContext,
    verify: fn(&Ir) -> Result<(), String>,
) -> bool {
    let mut any_progress = false;
    for step in steps {
        let (progress, then): (bool, &[_]) = match *step {
            Run(run) => {
                run(ir, context);
                (false, &[])
            }
            Try(run, then) => (run(ir, context), then),
            When(pass, steps) => (context.passes.has(pass) && run_steps(steps, ir, context, verify), &[]),
            Repeat { most, steps, then } => {
                ((0..most).take_while(|_| run_steps(steps, ir, context, verify)).count() > 0, then)
            }
        };
        if matches!(step, Run(_) | Try(..)) {
            debug_assert_eq!(verify(ir), Ok(()));
        }
        if progress {
            run_steps(then, ir, context, verify);
        }
        any_progress |= progress;
    }
    any_progress
}
