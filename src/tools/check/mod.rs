//! The stack checker. It looks at each definition as it ends, and is silent where it cannot know.

mod comment;
mod data;
mod items;
mod returns;

use super::source::{self, Cursor, Opener};
use crate::analysis::paths::{Paths, Tracer};
use crate::code::{Code, Def, DefId, Op, Program, SourceMap, Span, Template};
use crate::machine::Var;
use crate::system::{Reviewer, System};
use rustc_hash::FxHashSet;

/// As a comment in a definition, or after it on its last line, this silences the checker for that word.
const MARKER: &[u8] = b"no-check";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Effect,
    Branches,
    Loop,
    ReturnStack,
    Unloop,
}

impl Fault {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Fault::Effect => "effect",
            Fault::Branches => "branches",
            Fault::Loop => "loop",
            Fault::ReturnStack => "return-stack",
            Fault::Unloop => "unloop",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Report {
    pub(crate) fault: Fault,
    pub(crate) word: String,
    pub(crate) message: String,
    pub(crate) at: Span,
    /// Another place that explains the report, and what to say of it.
    pub(crate) related: Option<(Span, &'static str)>,
}

/// A reviewer of definitions that hands what it finds to `show`.
/// It looks either at the `built_in` ones or at the program's.
pub(crate) fn reviewer(built_in: bool, mut show: impl FnMut(&mut System, Report) + 'static) -> Reviewer {
    let mut checker = Checker::default();
    Box::new(move |forth, def, code| {
        if def.built_in == built_in
            && let Some(report) = checker.check(&forth.engine.program, &forth.sources, def, code)
        {
            show(forth, report);
        }
    })
}

/// Makes each later definition give its report as a warning, unless `warnings` is off.
pub(crate) fn warn_as_definitions_end(forth: &mut System) {
    forth.observers.reviewer = Some(reviewer(false, |forth, report| {
        if forth.machine.get(Var::Warnings) != 0 {
            forth.warn(report.at, report.message, false);
        }
    }));
}

#[derive(Default)]
struct Checker {
    /// A tracer that believes a callee's code, and its comment where the code gives no one effect.
    by_code: Tracer,
    /// A tracer like `by_code`, except that it believes the comment of a callee that has been reported.
    by_comments: Tracer,
    /// The serials of the words that have been reported or silenced.
    reported: FxHashSet<u64>,
}

impl Checker {
    fn check(&mut self, program: &Program, sources: &SourceMap, def: &Def, code: &Code) -> Option<Report> {
        let opener = source::opener(sources, def).map(|opener| opener.0);
        let mut comment = opener.and_then(|_| comment::of(sources, def, true));
        if opener == Some(Opener::Does)
            && let Some(comment) = &mut comment
        {
            comment.promise.iter_mut().for_each(comment::Promise::allow_body);
        }
        let reported = &self.reported;
        let believe = |callee: &Def, found: &Paths, over_code: bool| match reported.contains(&callee.serial) {
            true if over_code => promised(sources, callee).or(Some(Paths::unknown())),
            false
                if (!found.is_complete() || found.exits.len() > 1)
                    && !found.sees_depth
                    && !is_macro(program, sources, callee) =>
            {
                promised(sources, callee)
            }
            _ => None,
        };
        let paths = self.by_code.trace(program, code, def.id, &|callee, found| believe(callee, found, false));
        let is_meant = matches!(def.template.as_deref(), Some(Template::Bare(_)))
            || comment.as_ref().is_some_and(|comment| comment.mentions_return_stack);
        let word = def.display_name();
        let report = returns::check(sources, &word, code, &paths).filter(|_| !is_meant).or_else(|| {
            let (comment, name) = (comment.as_ref()?, source::name_at(sources, def.span.start).1);
            let report = data::check(sources, &word, name, comment, &paths)?;
            // One fault gets one report, whether it lies in a callee's code or in that callee's comment.
            let paths =
                self.by_comments.trace(program, code, def.id, &|callee, found| believe(callee, found, true));
            data::check(sources, &word, name, comment, &paths)?;
            if !comment.text.contains('"') && reaches(program, def, &["parse", "parse-name"]) {
                let mut comment = comment.clone();
                comment.promise.iter_mut().for_each(comment::Promise::allow_parsing);
                data::check(sources, &word, name, &comment, &paths)?;
            }
            (!is_macro(program, sources, def)).then_some(report)
        })?;
        self.reported.insert(def.serial);
        (!is_silenced(sources, def)).then_some(report)
    }
}

/// What the comment of `def` says, if that is one effect.
fn promised(sources: &SourceMap, def: &Def) -> Option<Paths> {
    let opener = source::opener(sources, def).map(|opener| opener.0);
    let comment = comment::of(sources, def, opener.is_some()).filter(|_| opener != Some(Opener::Does))?;
    // The comment of a word that is given an execution token often leaves out what that takes.
    let is_token = |name: &str| name.starts_with("xt") || name.ends_with("xt") && !name.ends_with("ext");
    let takes_token =
        comment.text.to_ascii_lowercase().split(' ').take_while(|name| *name != "--").any(is_token);
    comment.promise?.effect().filter(|_| !takes_token).map(Paths::of)
}

fn is_silenced(sources: &SourceMap, def: &Def) -> bool {
    let Some(mut cursor) = Cursor::new(sources, def.span.start) else { return false };
    let Some(mut end) = Cursor::new(sources, def.span.end) else { return false };
    end.until(b'\n');
    let mut previous: &[u8] = b"";
    while cursor.at < end.at.min(cursor.text.len()) {
        let name = cursor.name();
        if cursor.at <= end.at && matches!(previous, b"\\" | b"(") && name.eq_ignore_ascii_case(MARKER) {
            return true;
        }
        previous = name;
    }
    false
}

/// Whether `def` is immediate and compiles code, so that its comment may be that of the code.
fn is_macro(program: &Program, sources: &SourceMap, def: &Def) -> bool {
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
    is_immediate && reaches(program, def, &["compile,", "lit,", "flit,", "evaluate"])
}

/// Whether `def` calls one of these built-in words, however indirectly.
fn reaches(program: &Program, def: &Def, names: &[&str]) -> bool {
    let (mut waiting, mut seen): (Vec<DefId>, _) = (vec![def.id], FxHashSet::default());
    while let Some(def) = waiting.pop().and_then(|id| program.get(id)) {
        if def.built_in && names.iter().any(|name| *name.as_bytes() == *def.name) {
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
