//! The stack checker. It traces each definition as it ends, and reports those that no plausible reading of
//! their comments fits. What is plausible it learns from the rest of the program.

mod comment;
mod data;
mod glossary;
mod items;
mod names;
mod promise;
mod returns;
mod verdict;

pub(crate) use verdict::{Checked, Fault, Report, Verdict};

use super::source::{self, Cursor, Opener};
use crate::analysis::paths::{Path, Paths, Tracer};
use crate::code::{Code, Def, DefId, Op, PerClass, Program, SourceMap, StackEffect, Template};
use crate::machine::Var;
use crate::system::{Reviewer, System};
use comment::Comment;
use data::Mismatch;
use glossary::{Callers, Glossary};

use itertools::Itertools;
use promise::Promise;
use returns::Returns;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

/// The built-in words that make a new word.
const DEFINING: &[&str] = &["create", ":", "constant", "variable", "value", "+field"];
/// Those that print. Some comments give what is printed as a result.
const PRINTING: &[&str] = &[".", "u.", "d.", "f.", ".r", "type", "emit"];
/// Those that take text from the input.
const PARSING: &[&str] =
    &["parse", "parse-name", "word", "'", "create", ":", "constant", "variable", "value"];

/// As a comment in a definition, or after it on its last line, this silences the checker for that word.
const MARKER: &[u8] = b"no-check";

/// A reviewer of definitions that hands what it finds to `show` at once, and so learns only from earlier ones.
/// It looks either at the `built_in` ones or at the program's.
pub(crate) fn reviewer(built_in: bool, mut show: impl FnMut(&mut System, Report) + 'static) -> Reviewer {
    let audit = Audit::default();
    let mut review = audit.reviewer(built_in);
    Box::new(move |forth, def, code| {
        review(forth, def, code);
        for checked in audit.conclude(&forth.sources) {
            if let Verdict::Reported(report) = checked.verdict {
                show(forth, report);
            }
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

/// Checks a whole program, so that each definition is judged by what all the others show.
#[derive(Clone, Default)]
pub(crate) struct Audit(Rc<RefCell<Checker>>);

impl Audit {
    /// A reviewer that adds to this audit either the `built_in` definitions or the program's.
    pub(crate) fn reviewer(&self, built_in: bool) -> Reviewer {
        let checker = self.0.clone();
        Box::new(move |forth, def, code| {
            if def.built_in == built_in {
                checker.borrow_mut().review(&forth.engine.program, &forth.sources, def, code);
            }
        })
    }

    /// Notes that loading goes on after an error.
    pub(crate) fn note_error(&self) {
        self.0.borrow_mut().follows_error = true;
    }

    /// The verdicts on the definitions that have ended since the last call, in that order.
    pub(crate) fn conclude(&self, sources: &SourceMap) -> Vec<Checked> {
        let checker = &mut *self.0.borrow_mut();
        let judge = |(mut checked, suspect): (Checked, Option<Box<Suspect>>)| {
            if let Some(Suspect { serial, comment, promise, mismatch, by_code, by_comments }) =
                suspect.as_deref()
            {
                let callers =
                    checker.suspects.get(serial).map(|suspicion| suspicion.callers).unwrap_or_default();
                if !checker.glossary.excuses(
                    &comment.text,
                    promise,
                    *mismatch,
                    &[by_code, by_comments],
                    callers,
                ) {
                    let report = mismatch.report(sources, &checked.word, checked.name, comment, by_code);
                    checked.verdict = Verdict::Reported(report);
                }
            }
            checked
        };
        std::mem::take(&mut checker.waiting).into_iter().map(judge).collect()
    }
}

/// A definition that disagrees with its comment as that is usually read.
struct Suspect {
    serial: u64,
    comment: Comment,
    promise: Promise,
    mismatch: Mismatch,
    by_code: Paths,
    by_comments: Paths,
}

/// What is known of a suspect for as long as it can be called.
#[derive(Default)]
struct Suspicion {
    /// The stems of the names in its comment that are not the standard's.
    stems: Vec<String>,
    callers: Callers,
}

#[derive(Default)]
struct Checker {
    /// A tracer that believes a callee's code, and its comment where the code gives no one effect.
    by_code: Tracer,
    /// A tracer like `by_code`, except that it believes the comment of a callee that is a suspect.
    by_comments: Tracer,
    /// The words that disagree with their comments, by their serials.
    suspects: FxHashMap<u64, Suspicion>,
    glossary: Glossary,
    follows_error: bool,
    /// The definitions whose verdicts have not been given yet. That on a suspect may still change.
    waiting: Vec<(Checked, Option<Box<Suspect>>)>,
}

impl Checker {
    fn review(&mut self, program: &Program, sources: &SourceMap, def: &Def, code: &Code) {
        let (word, name) = (def.display_name(), source::name_at(sources, def.span.start).1);
        let (mut verdict, mut suspect) = self.examine(program, sources, def, code);
        if (suspect.is_some() || matches!(verdict, Verdict::Reported(_))) && is_silenced(sources, def) {
            (verdict, suspect) = (Verdict::Silenced, None);
        }
        self.waiting.push((Checked { word, name, verdict, follows_error: self.follows_error }, suspect));
    }

    fn trace(
        &mut self,
        program: &Program,
        sources: &SourceMap,
        def: &Def,
        code: &Code,
        by_comments: bool,
    ) -> Paths {
        let (suspects, glossary) = (&self.suspects, &self.glossary);
        let believe = |callee: &Def, found: &Paths| {
            let promised = || reliable_promise(sources, callee, glossary);
            if suspects.contains_key(&callee.serial) {
                return by_comments.then(|| {
                    let effect = promised().and_then(|promise| promise.effect());
                    effect.filter(|_| found.exits.len() == 1).map_or_else(Paths::unknown, Paths::of)
                });
            }
            let is_unclear = !found.is_complete() || found.exits.len() > 1;
            if !is_unclear
                || found.sees_depth && !callee.built_in
                || found.moves_returns
                || is_macro(program, sources, callee)
            {
                return None;
            }
            let promise = promised()?;
            let (allowed, changes) = (promise.allowed(&[]), found.known().map(Path::net));
            if changes.unique().count() > 1 && found.known().all(|path| allowed.contains(path.effect())) {
                return None;
            }
            // A comment that none of the known paths bears out is being misread.
            let is_borne_out = |effect: &StackEffect| {
                let change = PerClass::from_fn(|class| effect.net(class));
                found.known().count() == 0 || found.known().any(|path| path.net() == change)
            };
            promise.effect().filter(is_borne_out).map(Paths::of)
        };
        let tracer = if by_comments { &mut self.by_comments } else { &mut self.by_code };
        tracer.trace(program, code, def.id, &believe)
    }

    fn examine(
        &mut self,
        program: &Program,
        sources: &SourceMap,
        def: &Def,
        code: &Code,
    ) -> (Verdict, Option<Box<Suspect>>) {
        let opener = source::opener(sources, def).map(|opener| opener.0);
        let comment = opener.and_then(|_| comment::of(sources, def, true));
        let mut promise = comment.as_ref().and_then(|comment| comment.promise.clone());
        if opener == Some(Opener::Does) {
            promise.iter_mut().for_each(Promise::allow_body);
        }
        let by_code = self.trace(program, sources, def, code, false);
        let mismatch_of = |promise: &Promise, paths: &Paths| data::mismatch(&promise.allowed(&[]), paths);
        let data_disagrees = promise.as_ref().is_some_and(|promise| mismatch_of(promise, &by_code).is_some());
        let returns = Returns { sources, word: &def.display_name(), code, paths: &by_code, data_disagrees };
        let is_meant = matches!(def.template.as_deref(), Some(Template::Bare(_)))
            || comment.as_ref().is_some_and(|comment| comment.mentions_return_stack);
        if let Some(report) = returns.check().filter(|_| !is_meant) {
            self.suspects.insert(def.serial, Suspicion::default());
            return (Verdict::Reported(report), None);
        }
        let Some(comment) = comment else { return (Verdict::NoComment, None) };
        let Some(mut promise) = promise else { return (Verdict::NoPromise, None) };
        if !data_disagrees {
            if !data::has_allowed_path(&promise.allowed(&[]), &by_code) {
                return (Verdict::Unknown, None);
            }
            self.glossary.note_agreement(&comment.text, &promise, &by_code);
            if by_code.is_complete() && by_code.exits.len() == 1 {
                self.note_callees(program, code, &[], Callers::ExpectCode);
            }
            return (Verdict::Agrees, None);
        }
        if returns.moves_addresses() && !is_meant || is_macro(program, sources, def) {
            return (Verdict::Unknown, None);
        }
        if opener == Some(Opener::Does) && comment.shows_body_address() {
            return (Verdict::NoPromise, None);
        }
        if !comment.text.contains('"') && reaches(program, def, PARSING) {
            promise.allow_parsing();
        }
        if reaches(program, def, DEFINING) {
            promise.allow_defining();
        }
        let prints = |callee: Arc<Def>| {
            callee.built_in && PRINTING.iter().any(|name| *name.as_bytes() == *callee.name)
        };
        if code.instrs.iter().filter_map(|instr| program.named_by(instr.op)).any(prints) {
            promise.allow_no_results();
        }
        let Some(mismatch) = mismatch_of(&promise, &by_code) else { return (Verdict::Agrees, None) };
        // One fault gets one report, whether it lies in a callee's code or in that callee's comment.
        let by_comments = self.trace(program, sources, def, code, true);
        if mismatch_of(&promise, &by_comments).is_none() {
            if !data::has_allowed_path(&promise.allowed(&[]), &by_comments) {
                return (Verdict::Unknown, None);
            }
            self.note_callees(program, code, &promise.own_stems(), Callers::ExpectComment);
            return (Verdict::Agrees, None);
        }
        self.glossary.note_disagreement(&comment.text, &promise, &by_code);
        self.suspects.insert(def.serial, Suspicion { stems: promise.own_stems(), callers: Callers::Silent });
        let suspect = Suspect { serial: def.serial, comment, promise, mismatch, by_code, by_comments };
        (Verdict::Agrees, Some(Box::new(suspect)))
    }

    /// Notes what `code` shows of the suspects that it calls. It shows nothing of one whose comment has
    /// any of the `stems` of its own, as both may then be misread alike.
    fn note_callees(&mut self, program: &Program, code: &Code, stems: &[String], shown: Callers) {
        if self.suspects.is_empty() {
            return;
        }
        for instr in &code.instrs {
            if let Op::Call(id) = instr.op
                && let Some(suspicion) =
                    program.get(id).and_then(|callee| self.suspects.get_mut(&callee.serial))
                && !suspicion.stems.iter().any(|stem| stems.contains(stem))
            {
                suspicion.callers = shown.max(suspicion.callers);
            }
        }
    }
}

/// What the comment of `def` says as it is usually read, if that is one effect.
pub(super) fn promised(sources: &SourceMap, def: &Def) -> Option<Paths> {
    reliable_promise(sources, def, &Glossary::default())?.effect().map(Paths::of)
}

/// What the comment of `def` says, if its callers can rely on that.
fn reliable_promise(sources: &SourceMap, def: &Def, glossary: &Glossary) -> Option<Promise> {
    let opener = source::opener(sources, def).map(|opener| opener.0);
    let comment = comment::of(sources, def, opener.is_some()).filter(|_| opener != Some(Opener::Does))?;
    // The comment of a word that is given an execution token often leaves out what that takes.
    let is_token = |name: &str| name.starts_with("xt") || name.ends_with("xt") && !name.ends_with("ext");
    let takes_token =
        comment.text.to_ascii_lowercase().split(' ').take_while(|name| *name != "--").any(is_token);
    comment.promise.filter(|promise| !takes_token && (def.built_in || glossary.reads_as_usual(promise)))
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
