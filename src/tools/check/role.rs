//! What kind of word a definition is, as far as that changes what its stack comment may mean.

use super::allowed::Allowed;
use super::comment::Comment;
use super::names::{NameKind, NamedItem};
use super::promise::Promise;
use crate::analysis::effects;
use crate::analysis::paths::{Path, Paths};
use crate::code::{Code, Def, DefId, Instr, Op, PerClass, Program, RegClass, SourceMap, StackEffect};
use crate::tools::source::Cursor;
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// The built-in words that make a new word.
const DEFINING: &[&str] = &["create", ":", "constant", "variable", "value", "+field"];
/// Those that print. Some comments give what is printed as a result.
const PRINTING_NUMBERS: &[&str] = &[".", "u.", "d.", "f.", ".r", "u.r", "d.r", "ud.", "fe.", "fs.", "f.rdp"];
const PRINTING_TEXT: &[&str] = &["type", "emit"];
/// Those that take text from the input.
const PARSING: &[&str] = &[
    "parse",
    "parse-name",
    "word",
    "'",
    "create",
    ":",
    "constant",
    "variable",
    "value",
    "require",
    "include",
];
/// Those that read the keyboard. Some comments give what is typed as an input.
const READING_KEYS: &[&str] = &["key", "ekey", "accept"];
/// Those that only a double needs.
const FOR_DOUBLES: &[&str] = &[
    "d+", "d-", "d<", "d>", "d=", "d0=", "d0<", "du<", "dabs", "dnegate", "d2*", "d2/", "dmax", "dmin", "m+",
    "m*/",
];
/// Those that compile.
const COMPILING: &[&str] = &["compile,", "lit,", "flit,", "evaluate"];
/// Those that take a double, a string or another pair from the top of the stack, and those that leave one there.
#[rustfmt::skip]
const TAKING_PAIRS: &[&str] = &[
    "type", "d.", "ud.", "d>f", "d>s", "<#", "bounds", "included", "required", "evaluate", "slurp-file", "s>number?", ">float",
    "compare", "str=", "search", "find-name", "at-xy", "r/o", "w/o", "r/w",
];
#[rustfmt::skip]
const GIVING_PAIRS: &[&str] = &[
    "utime", "s>d", "f>d", "m*", "um*", "2@", "#>", "count", "parse-name", "slurp-file", "next-arg", "form",
];
const STORING: &[&str] = &["!", "c!", ",", "c,"];
const DROPPING: &[&str] = &["drop", "2drop", "nip", "fdrop"];

pub(super) fn is_among(def: &Def, names: &[&str]) -> bool {
    def.built_in && names.iter().any(|name| *name.as_bytes() == *def.name)
}

fn names_one_of(program: &Program, instr: &Instr, names: &[&str]) -> bool {
    program.named_by(instr.op).is_some_and(|def| is_among(&def, names))
}

/// Whether `code` itself has a call of one of these built-in words.
fn calls_one_of(program: &Program, code: &Code, names: &[&str]) -> bool {
    program.named_in(code).any(|def| is_among(&def, names))
}

/// Whether `def` calls one of these built-in words, however indirectly.
fn reaches(program: &Program, def: &Def, names: &[&str]) -> bool {
    let (mut waiting, mut seen): (Vec<DefId>, _) = (vec![def.id], FxHashSet::default());
    while let Some(def) = waiting.pop().and_then(|id| program.get(id)) {
        if is_among(&def, names) {
            return true;
        }
        for instr in def.code().into_iter().flat_map(|code| &code.instrs) {
            if let Op::Call(id) = instr.op {
                waiting.extend(seen.insert(id).then_some(id));
            }
        }
    }
    false
}

/// Adds the readings that are common for the comment of a word that parses, defines or prints.
pub(super) fn widen(promise: &mut Promise, comment: &Comment, program: &Program, def: &Def, code: &Code) {
    match (comment.text.contains('"'), reaches(program, def, PARSING)) {
        (false, true) => promise.allow_parsing(),
        (true, false) => promise.allow_string(),
        _ => {}
    }
    if reaches(program, def, DEFINING) {
        promise.allow_defining();
    }
    let calls = |names| calls_one_of(program, code, names);
    if calls(READING_KEYS) {
        promise.allow_typing();
    }
    if calls(FOR_DOUBLES) {
        promise.allow_doubles(|item| item.kind != NameKind::Standard);
    } else if is_named_for_doubles(def) {
        promise.allow_doubles(|item| item.kind == NameKind::Own);
    }
    let is = |instr: Option<&Instr>, names| instr.is_some_and(|instr| names_one_of(program, instr, names));
    let last = code.instrs.iter().rfind(|instr| !matches!(instr.op, Op::Exit | Op::Label(_)));
    promise.suggest_pairs(is(code.instrs.first(), TAKING_PAIRS), is(last, GIVING_PAIRS));
    let pushed = code.instrs.iter().filter_map(|instr| match instr.op {
        Op::Lit(RegClass::Int, value) => Some(value),
        _ => None,
    });
    promise.allow_shown_constants(&pushed.collect::<Vec<_>>());
    // A word that only calls others may leave the printing to them.
    let prints =
        |names| calls(names) || !promise.has_symbol_result() && own_callees_call(program, code, names);
    let (prints_numbers, prints_text) = (prints(PRINTING_NUMBERS), calls(PRINTING_TEXT));
    let gives = |test: fn(&NamedItem) -> bool| {
        promise.forms.iter().any(|form| form.outputs.written().into_iter().any(test))
    };
    if prints_numbers && !gives(NamedItem::is_unprintable)
        || prints_text && !gives(|item| item.kind == NameKind::Standard)
    {
        promise.allow_no_results();
    }
}

/// Whether one of the program's words that `code` calls has a call of one of these built-in words.
fn own_callees_call(program: &Program, code: &Code, names: &[&str]) -> bool {
    program
        .named_in(code)
        .any(|def| !def.built_in && def.code().is_some_and(|inner| calls_one_of(program, inner, names)))
}

/// Whether the word may do one thing while compiling and another while interpreting. Its comment then gives only one.
pub(super) fn reads_state(program: &Program, code: &Code) -> bool {
    calls_one_of(program, code, &["state"]) || own_callees_call(program, code, &["state"])
}

/// Whether a counted loop asks if it is in its first round, and then changes the depth by another amount than in the others.
pub(super) fn treats_first_round_apart(program: &Program, code: &Code, paths: &Paths) -> bool {
    let is = |instr: &Instr, names: &[&str]| names_one_of(program, instr, names);
    let tests_index = |branch: usize| match &code.instrs[..branch] {
        [.., index, Instr { op: Op::Lit(RegClass::Int, 0), .. }, test] => {
            is(index, &["i"]) && is(test, &["=", "<>", ">"])
        }
        [.., index, test] => is(index, &["i"]) && is(test, &["0=", "0<>", "0>"]),
        _ => false,
    };
    let differ = |branch| arm_changes(code, paths, branch).is_some_and(|[one, other]| one != other);
    paths.unbounded && (0..code.instrs.len()).filter(|at| tests_index(*at)).any(differ)
}

/// By how much each arm of the `if` at `branch` changes the depth of the data stack.
fn arm_changes(code: &Code, paths: &Paths, branch: usize) -> Option<[i32; 2]> {
    let Op::JumpIfZero(label) = code.instrs[branch].op else { return None };
    let least_depth = |at: usize| {
        let depths = paths.reached.iter().filter(|(place, _)| *place == at).filter_map(|(_, depths)| *depths);
        depths.map(|depths| depths[RegClass::Int]).min()
    };
    let change = |start, end| Some(least_depth(end)? - least_depth(start)?);
    let places = code.label_places();
    let middle = Some(places[label.index()]).filter(|middle| *middle > branch)?;
    Some(match code.instrs[middle - 1].op {
        Op::Jump(end) => [change(branch + 1, middle - 1)?, change(middle + 1, places[end.index()])?],
        _ => [change(branch + 1, middle)?, 0],
    })
}

fn is_named_for_doubles(def: &Def) -> bool {
    def.display_name().to_lowercase().split(|c: char| !c.is_alphabetic()).any(|part| part == "double")
}

/// Whether `def` is immediate and compiles code, so that its comment may be that of the code.
pub(super) fn is_macro(program: &Program, sources: &SourceMap, def: &Def) -> bool {
    // The word is checked before `immediate` has run, so only the text can tell.
    let is_immediate = Cursor::new(sources, def.span.end).is_some_and(|mut cursor| {
        let names = std::iter::repeat_with(|| {
            let name = cursor.name();
            if let b"\\" | b"(" = name {
                cursor.until(if name == b"(" { b')' } else { b'\n' });
            }
            name
        });
        names.take(8).take_while(|name| *name != b":").any(|name| name.eq_ignore_ascii_case(b"immediate"))
    });
    is_immediate && reaches(program, def, COMPILING)
}

/// Whether a macro changes the depth only by words that have no use while compiling, as when a `postpone` is missing.
pub(super) fn lacks_postpone(program: &Program, code: &Code, paths: &Paths) -> bool {
    // The last word has nothing left to compile with, so it is at fault if the rest is balanced.
    if let [.., before, Instr { op: Op::Call(id), .. }, _] = &code.instrs[..]
        && !matches!(before.op, Op::Lit(..))
        && let Some(last) = program.get(*id).filter(|def| def.built_in).map(|def| effects(program, &def))
        && let Some(effect) = last.usual.filter(|_| last.side.is_pure_as_written())
        && effect.inputs[RegClass::Int] > 0
        && effect.net(RegClass::Int) != 0
        && paths.fixed() == Some(effect)
    {
        return true;
    }
    let (mut change, mut follows_literal) = (0, false);
    for instr in &code.instrs {
        let is_operand = std::mem::replace(&mut follows_literal, matches!(instr.op, Op::Lit(..)));
        let effects = match instr.op {
            Op::Lit(..) | Op::Exit => continue,
            Op::Call(id) => program.get(id).map(|def| effects(program, &def)),
            _ => None,
        };
        match effects.and_then(|effects| Some((effects.usual?, effects.side.is_pure_as_written()))) {
            Some((effect, true)) if !is_operand => change += effect.net(RegClass::Int),
            Some((StackEffect { inputs, outputs: PerClass([0, 0]) }, false))
                if inputs.0[0] + inputs.0[1] == u32::from(is_operand) => {}
            _ => return false,
        }
    }
    change != 0
}

/// Whether the word leaves its results from inside a loop, and does no more than tidy up if the loop runs out.
/// It is then a search that its author knows to succeed. One that ends by `leave` counts only if what is `found` is
/// more than the other path leaves.
pub(super) fn expects_to_find(program: &Program, code: &Code, found: &Path, leaves_more: bool) -> bool {
    let places = code.label_places();
    let start_of = |at: usize| {
        code.instrs[at].op.target().map(|label| places[label.index()]).filter(|start| *start < at)
    };
    let Some((start, end)) = (0..code.instrs.len()).rev().find_map(|end| Some((start_of(end)?, end))) else {
        return false;
    };
    let tidies = |instr: &Instr| {
        instr.pos == code.instrs[end].pos
            || matches!(instr.op, Op::Label(_) | Op::Exit)
            || is_drop(program, instr.op)
    };
    let ends_search = |instr: &Instr| match instr.op {
        Op::Jump(label) => leaves_more && places[label.index()] > end,
        op => op == Op::Exit && instr.pos == found.end,
    };
    found.effect().outputs != PerClass::default()
        && code.instrs[start..end].iter().any(ends_search)
        && code.instrs[end..].iter().all(tidies)
}

/// Whether a counted loop ends by storing an item that it has not made, and has used up all the named inputs
/// before its first round. It then stores as many items as it is told to, and comments seldom show those.
pub(super) fn stores_counted_items(program: &Program, code: &Code, paths: &Paths, allowed: &Allowed) -> bool {
    let Ok(round) = paths.iterations.iter().filter(|round| round.change != PerClass::default()).exactly_one()
    else {
        return false;
    };
    let is_counted =
        code.instrs.iter().any(|instr| instr.pos == round.pos && matches!(instr.op, Op::Loop(_)));
    let last = code.instrs.iter().take_while(|instr| instr.pos != round.pos).last();
    let stores = last.is_some_and(|instr| names_one_of(program, instr, STORING));
    let uses_up = |depths: PerClass<i32>| {
        let taken = -depths[RegClass::Int];
        taken > 0
            && allowed.forms.iter().flat_map(|form| &form.0).all(|size| size[RegClass::Int] as i32 <= taken)
    };
    is_counted && stores && round.change == PerClass([-1, 0]) && paths.before_drift.is_some_and(uses_up)
}

fn is_drop(program: &Program, op: Op) -> bool {
    matches!(op, Op::Call(id) if program.get(id).is_some_and(|def| is_among(&def, DROPPING)))
}

/// Whether the word is there to drop a number of items that it is given, which comments seldom show.
pub(super) fn only_drops(program: &Program, code: &Code) -> bool {
    let is_loop = |op| matches!(op, Op::Loop(_));
    let step_len = |end: usize| {
        code.instrs[..end].iter().rev().take_while(|instr| instr.pos == code.instrs[end].pos).count()
    };
    (0..code.instrs.len()).filter(|end| is_loop(code.instrs[*end].op)).any(|end| {
        matches!(&code.instrs[..end - step_len(end)], [.., start, body] if matches!(start.op, Op::Label(_)) && is_drop(program, body.op))
    })
}
