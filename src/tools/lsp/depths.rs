//! The depths of the stacks at the ends of the lines of a definition.

use crate::analysis::paths::{Paths, Tracer};
use crate::code::{Code, Def, PerClass, Pos, Program, RegClass, SourceMap};
use crate::tools::check::promised;
use crate::tools::source::{self, Opener};
use itertools::Itertools;
use std::collections::BTreeMap;

/// With more different depths than this at one place, as in a loop that pushes, the depth is shown as unknown.
const MOST_ALTERNATIVES: usize = 3;

pub(super) struct LineDepth {
    /// Some place in the line.
    pub(super) pos: Pos,
    pub(super) label: String,
    /// Whether the definition ends in this line.
    pub(super) is_last: bool,
}

/// Depths as `2`, as `2 F:1` with floats, or as `1|2` where paths differ.
pub(super) fn label(depths: &[PerClass<i32>]) -> String {
    let of = |class: RegClass| {
        let all = depths.iter().map(|depth| depth[class]).sorted().dedup().collect_vec();
        if all.len() > MOST_ALTERNATIVES { "?".to_owned() } else { all.iter().join("|") }
    };
    match of(RegClass::Float) {
        floats if floats == "0" => of(RegClass::Int),
        floats => format!("{} F:{floats}", of(RegClass::Int)),
    }
}

/// The depths, counting the word's inputs, after each line that has code and whose end can be reached.
pub(super) fn of_lines(
    tracer: &mut Tracer,
    program: &Program,
    sources: &SourceMap,
    def: &Def,
    code: &Code,
) -> Vec<LineDepth> {
    let (Some((opener, _)), Some(text)) = (source::opener(sources, def), sources.text(def.span)) else {
        return Vec::new();
    };
    let believe = |callee: &Def, found: &Paths| (!found.is_complete()).then(|| promised(sources, callee))?;
    let paths = tracer.trace(program, code, def.id, &believe);
    let declared = promised(sources, def).and_then(|paths| paths.fixed()).map(|effect| effect.inputs);
    let taken = |class| paths.known().map(|path| path.stacks[class].taken).max();
    let least_inputs = |class: RegClass| {
        let lowest = paths.reached.iter().filter_map(|(_, net)| Some(net.as_ref()?[class])).min();
        taken(class).unwrap_or(lowest.unwrap_or(0).unsigned_abs())
    };
    let mut inputs = declared.unwrap_or_else(|| PerClass::from_fn(least_inputs));
    if opener == Opener::Does {
        inputs[RegClass::Int] = inputs[RegClass::Int].max(1);
    } else if declared.is_none() && !paths.is_complete() {
        // Nothing says how many inputs there are.
        return Vec::new();
    }

    let line_ends = memchr::memchr_iter(b'\n', text).map(|at| def.span.start.plus(at)).collect_vec();
    let line_of = |pos: Pos| line_ends.partition_point(|end| *end < pos);
    let mut lines = BTreeMap::<(usize, bool), (Pos, Vec<Option<PerClass<i32>>>)>::new();
    for &(at, net) in &paths.reached {
        // The depth before an instruction is that at the end of the line of the instruction before it.
        let (pos, before) = (code.instrs[at].pos, at.checked_sub(1).map(|at| code.instrs[at].pos));
        let before = before.unwrap_or(def.span.start);
        let depth = net.map(|net| PerClass::from_fn(|class| net[class] + inputs[class] as i32));
        let ends =
            [(before, false, line_of(before) < line_of(pos)), (pos, true, at + 1 == code.instrs.len())];
        for (pos, is_last, _) in ends.into_iter().filter(|end| end.2) {
            lines.entry((line_of(pos), is_last)).or_insert((pos, Vec::new())).1.push(depth);
        }
    }
    let line_depth = |((_, is_last), (pos, depths)): ((usize, bool), (Pos, Vec<_>))| {
        let depths: Vec<PerClass<i32>> = depths.into_iter().collect::<Option<_>>()?;
        Some(LineDepth { pos, label: label(&depths), is_last })
    };
    lines.into_iter().filter_map(line_depth).collect()
}
