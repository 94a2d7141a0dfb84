//! The passes over the graph, and their order. Each keeps the invariants that `Graph::verify` checks.

mod algebra;
mod annihilate;
mod bits;
mod count;
mod divide;
mod fold;
mod hoist;
mod induction;
mod memory;
mod params;
mod place;
mod regroup;
mod rewrite;
mod schedule;
mod select;
mod straighten;
mod sweep;
mod switch;
mod tail_recursion;
mod unroll;
mod vectorise;

pub(super) use fold::evaluate;

use super::graph::Graph;
use crate::code::Program;

/// What `--disable` takes. Those up to `peel` work on stack code; without `copy`, stencil code calls its
/// primitives in place; `fold`, `algebra` and `share` are the parts of `rewrite`.
#[rustfmt::skip]
pub(crate) const PASS_NAMES: &[&str] = &[
    "rules", "copy", "inline", "guard", "catch", "peel",
    "fold", "algebra", "share", "memory", "annihilate", "switch", "select", "hoist", "count", "unroll",
    "regroup", "vectorise", "schedule",
];

/// Which passes are off.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Switches(u32);

impl Switches {
    fn bit(name: &str) -> u32 {
        PASS_NAMES.iter().position(|known| *known == name).map_or(0, |at| 1 << at)
    }

    pub(crate) fn without(names: &[String]) -> Switches {
        Switches(names.iter().fold(0, |bits, name| bits | Switches::bit(name)))
    }

    pub(crate) fn on(self, name: &str) -> bool {
        self.0 == 0 || self.0 & Switches::bit(name) == 0
    }
}

/// What every pass may look at.
#[derive(Clone, Copy)]
struct Setting<'a> {
    program: &'a Program,
    switches: Switches,
    /// Whether to unroll and vectorise, which a C compiler does better.
    tunes_loops: bool,
    /// Data space and the heap, where no access faults.
    mapped: [&'a std::ops::Range<crate::code::Cell>; 2],
}

/// Says whether it changed anything that the clean-up could make use of.
type Pass = fn(&mut Graph, Setting) -> bool;

const PIPELINE: &[(&str, Pass)] = &[
    ("memory", memory::run),
    ("annihilate", annihilate::run),
    ("switch", switch::run),
    ("select", select::run),
    ("hoist", hoist::run),
    ("count", count::run),
    ("unroll", unroll::run),
    ("regroup", regroup::run),
    ("vectorise", vectorise::run),
    ("schedule", schedule::run),
];

/// Runs first, and after each pass that has changed something.
const CLEAN_UP: &[(&str, Pass)] = &[
    ("params", params::run),
    ("rewrite", rewrite::run),
    ("sweep", sweep::run),
    ("straighten", straighten::run),
];

pub(super) fn run(graph: &mut Graph, program: &Program, switches: Switches, context: &dyn super::Context) {
    let at = context.addresses();
    let setting =
        Setting { program, switches, tunes_loops: context.tunes_loops(), mapped: [&at.data, &at.heap] };
    let apply = |graph: &mut Graph, (name, pass): &(&str, Pass)| {
        let changed = switches.on(name) && pass(graph, setting);
        debug_assert_eq!(graph.verify(), Ok(()), "after {name} in {}", graph.def.display_name());
        changed
    };
    let clean_up = |graph: &mut Graph| {
        (0..4).all(|_| CLEAN_UP.iter().fold(false, |changed, pass| apply(graph, pass) | changed));
    };
    clean_up(graph);
    for pass in PIPELINE {
        if apply(graph, pass) {
            clean_up(graph);
        }
    }
    sweep::drop_stack_pointer(graph, setting);
    if context.makes_tail_calls() {
        tail_recursion::run(graph);
    }
    debug_assert_eq!(graph.verify(), Ok(()), "at the end of {}", graph.def.display_name());
}
