//! Moves each step of a counter or pointer down to where its result is first used.
//!
//! The old value is then dead when the new one is made, so both can have one register, and the edge
//! that closes the loop needs no moves.

use super::Setting;
use crate::code::Prim;
use crate::opt::graph::{Cfg, Graph, Kind, Value};

/// The most steps that wait at a time.
const MOST_WAITING: usize = 8;

pub(super) fn run(graph: &mut Graph, _: Setting) -> bool {
    for block in Cfg::new(graph).order {
        let (mut body, mut waiting) = (Vec::with_capacity(graph[block].body.len()), Vec::<Value>::new());
        for &value in &graph[block].body {
            let ends_wait = matches!(graph[value].kind, Kind::Call(_)) || waiting.len() == MOST_WAITING;
            body.extend(waiting.extract_if(.., |step| ends_wait || graph[value].args.contains(step)));
            let is_step =
                graph.with_constant(value, Prim::Add).is_some_and(|(old, _)| graph[old].kind == Kind::Param);
            if is_step { waiting.push(value) } else { body.push(value) }
        }
        body.append(&mut waiting);
        graph[block].body = body;
    }
    false
}
