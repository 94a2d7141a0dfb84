//! Gives a word the function that its execution token runs, which has the memory convention.

use super::LoadedProgram;
use super::lower::hiding_function;
use super::names::Names;
use crate::code::{Body, CELL, DefId, RegClass, StackEffect};
use crate::opt::graph::Convention;
use itertools::Itertools;

/// The body of a function that takes a word's arguments from the stacks in memory, and puts its results there.
pub(super) fn body(input: &LoadedProgram, names: &mut Names, id: DefId) -> String {
    let (callee, convention, classes) = match (&input.program.callee(id).body, names.convention(id)) {
        (Body::Foreign(function), _) => {
            (names.foreign(id), Convention::of_foreign(function), function.inputs.clone())
        }
        (_, convention) => {
            let convention = convention.unwrap_or(Convention::MEMORY);
            let classes = convention.arguments().skip(convention.takes_sp.into());
            (names.function(id), convention, classes.collect())
        }
    };
    let (StackEffect { inputs, outputs }, step) = (convention.items, CELL as i32);
    let at = |pointer: &str, item: i32| match item * step {
        0 => pointer.to_owned(),
        offset @ 1.. => format!("{pointer} + {offset}"),
        offset => format!("{pointer} - {}", -offset),
    };
    let (cells, floats) = (inputs[RegClass::Int] as i32, inputs[RegClass::Float] as i32);
    let mut lines = Vec::new();
    if floats > 0 {
        let after = at("fp", floats);
        lines.push(format!("Cell fp = load(RT_FLOAT_POINTER);\n  store(RT_FLOAT_POINTER, {after});"));
    }
    // The top item may stay where it is, unless the word looks at the stack or leaves others above it.
    let leaves_top = cells == 0 && outputs[RegClass::Int] == 0 && !convention.takes_sp;
    if cells == 0 && !leaves_top {
        lines.push("store(sp - 8, tos);".to_owned());
    }
    let (mut below, rest) = (inputs, at("sp", cells - 1));
    let items = classes.into_iter().map(|class| {
        below[class] -= 1;
        match (class, below[class] as i32) {
            (RegClass::Int, 0) => "tos".to_owned(),
            (RegClass::Int, n) => format!("load({})", at("sp", n - 1)),
            (RegClass::Float, n) => format!("load_f({})", at("fp", n)),
        }
    });
    let args: Vec<String> = convention.takes_sp.then(|| rest.clone()).into_iter().chain(items).collect();
    let hide = |(at, arg): (usize, String)| match hiding_function(input, id, at) {
        Some(function) => format!("{function}({arg})"),
        None => arg,
    };
    let call = format!("{callee}({})", args.into_iter().enumerate().map(hide).join(", "));
    let members = names.members(Some(id), convention);
    lines.push(match members[..] {
        [] => format!("{call};"),
        _ => format!("{} got = {call};", names.result_type(Some(id), convention)),
    });
    let mut results = match &members[..] {
        [_] => vec!["got".to_owned()],
        several => several.iter().map(|(member, _)| format!("got.{member}")).collect(),
    };
    let top = if convention.exact { rest } else { results.remove(0) };
    for result in results.split_off(outputs[RegClass::Int] as usize) {
        lines.push(format!("store(RT_FLOAT_POINTER, load(RT_FLOAT_POINTER) - 8);\n  store_f(load(RT_FLOAT_POINTER), {result});"));
    }
    if !leaves_top {
        lines.push(format!("sp = {top};").replace("sp = sp;", ""));
        let tos = results.pop();
        lines.extend(results.iter().map(|result| format!("store(sp -= 8, {result});")));
        lines.push(tos.map_or("tos = load(sp);\n  sp += 8;".to_owned(), |tos| format!("tos = {tos};")));
    }
    lines.push("return (Stack){sp, tos};".to_owned());
    lines.iter().filter(|line| !line.is_empty()).map(|line| format!("  {line}\n")).collect()
}
