//! What kind of word a definition is, as far as that changes what its stack comment may mean.

use super::comment::Comment;
use super::names::{NameKind, NamedItem};
use super::promise::Promise;
use crate::analysis::effects;
use crate::analysis::paths::Path;
use crate::code::{Code, Def, DefId, Instr, Op, PerClass, Program, RegClass, SourceMap, StackEffect};
use crate::tools::source::Cursor;
use rustc_hash::FxHashSet;

/// The built-in words that make a new word.
const DEFINING: &[&str] = &["create", ":", "constant", "variable", "value", "+field"];
/// Those that print. Some comments give what is printed as a result.
const PRINTING_NUMBERS: &[&str] = &[".", "u.", "d.", "f.", ".r"];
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
/// Those that compile.
const COMPILING: &[&str] = &["compile,", "lit,", "flit,", "evaluate"];
const DROPPING: &[&str] = &["drop", "2drop", "nip", "fdrop"];

fn is_among(def: &Def, names: &[&str]) -> bool {
    def.built_in && names.iter().any(|name| *name.as_bytes() == *def.name)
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
    let calls = |names| {
        code.instrs.iter().filter_map(|instr| program.named_by(instr.op)).any(|def| is_among(&def, names))
    };
    let gives = |test: fn(&NamedItem) -> bool| {
        promise.forms.iter().any(|form| form.outputs.written().into_iter().any(test))
    };
    if calls(PRINTING_NUMBERS) && !gives(NamedItem::is_unprintable)
        || calls(PRINTING_TEXT) && !gives(|item| item.kind == NameKind::Standard)
    {
        promise.allow_no_results();
    }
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
pub(super) fn lacks_postpone(program: &Program, code: &Code) -> bool {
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
/// It is then a search that its author knows to succeed.
pub(super) fn expects_to_find(program: &Program, code: &Code, found: &Path) -> bool {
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
    found.effect().outputs != PerClass::default()
        && code.instrs[start..end].iter().any(|instr| instr.op == Op::Exit && instr.pos == found.end)
        && code.instrs[end..].iter().all(tidies)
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
