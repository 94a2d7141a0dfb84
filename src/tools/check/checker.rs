//! Examines each definition as it ends, and notes what it shows of the program's comments.

use super::callees::Callees;
use super::caveat::Caveat;
use super::comment::{self, Comment};
use super::conclusion::{Choice, OpenQuestion, Suspect};
use super::glossary::{self, Callers, Glossary};
use super::notation::Notation;
use super::own_stack::OwnStack;
use super::promise::Promise;
use super::repeats::CalledWord;
use super::returns::Returns;
use super::{Checked, Verdict, data, deferred, dialect, role};
use crate::analysis::paths::{Paths, Tracer};
use crate::code::{Code, Def, DefId, Op, Program, RegClass, SourceMap, Template};
use crate::system::System;
use crate::tools::source::{self, Cursor, Opener};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// As a comment in a definition, or after it on its last line, this silences the checker for that word.
const MARKER: &[u8] = b"no-check";

/// What is known of a suspect for as long as it can be called.
#[derive(Default)]
pub(super) struct Suspicion {
    /// The stems of the names in its comment that are not the standard's.
    stems: Vec<String>,
    pub(super) callers: Callers,
}

pub(super) struct Checker {
    /// A tracer that believes a callee's code, and its comment where the code gives no one effect.
    by_code: Tracer,
    /// A tracer like `by_code`, except that it believes the comment of a callee that is a suspect.
    by_comments: Tracer,
    /// The words that disagree with their comments, by their serials.
    pub(super) suspects: FxHashMap<u64, Suspicion>,
    /// The words that are called by a definition that agrees with its comment.
    pub(super) trusted: FxHashSet<u64>,
    pub(super) glossary: Glossary,
    pub(super) notation: Notation,
    pub(super) own_stack: OwnStack,
    pub(super) follows_error: bool,
    /// Whether loading has met an undefined word.
    pub(super) lacks_words: bool,
    /// The definitions whose verdicts have not been given yet.
    pub(super) waiting: Vec<(Checked, Option<OpenQuestion>)>,
    /// Those of them that have a comment and a path of unknown effect, each with its index and its code.
    unfollowed: Vec<(usize, DefId, u64, Code)>,
    /// What the present action of each deferred word does, by that word's serial.
    actions: FxHashMap<u64, Paths>,
}

impl Default for Checker {
    fn default() -> Checker {
        let (suspects, trusted, glossary, follows_error, waiting, unfollowed, actions) = Default::default();
        let (by_code, by_comments) = (Tracer::estimating(), Tracer::estimating());
        Checker {
            by_code,
            by_comments,
            suspects,
            trusted,
            glossary,
            notation: Notation::default(),
            own_stack: OwnStack::default(),
            follows_error,
            lacks_words: false,
            waiting,
            unfollowed,
            actions,
        }
    }
}

impl Checker {
    pub(super) fn review(&mut self, program: &Program, sources: &SourceMap, def: &Def, code: &Code) {
        let (word, name) = (def.display_name(), source::name_at(sources, def.span.start).1);
        self.own_stack.note_definition(program, def, code);
        let (verdict, pending) = self.examine_unless_silenced(program, sources, def, code);
        self.waiting.push((Checked { word, name, verdict, follows_error: self.follows_error }, pending));
    }

    /// Examines again the definitions that could not be followed, now that deferred words have their actions.
    pub(super) fn follow_deferred(&mut self, forth: &System) {
        let (program, sources) = (&forth.engine.program, &forth.sources);
        let unfollowed = std::mem::take(&mut self.unfollowed);
        if unfollowed.is_empty() {
            return;
        }
        let callees = Callees { program, sources, glossary: &self.glossary };
        let actions = deferred::actions(forth, &callees, |serial| self.suspects.contains_key(&serial));
        if actions.is_empty() {
            return;
        }
        (self.actions, self.by_code, self.by_comments) =
            (actions, Tracer::estimating(), Tracer::estimating());
        for (index, id, serial, code) in unfollowed {
            // After a marker, the number may be another definition's.
            if let Some(def) = program.get(id).filter(|def| def.serial == serial) {
                (self.waiting[index].0.verdict, self.waiting[index].1) =
                    self.examine_unless_silenced(program, sources, &def, &code);
            }
        }
        self.unfollowed.clear();
    }

    fn examine_unless_silenced(
        &mut self,
        program: &Program,
        sources: &SourceMap,
        def: &Def,
        code: &Code,
    ) -> (Verdict, Option<OpenQuestion>) {
        match self.examine(program, sources, def, code) {
            (Verdict::Reported(_), _) | (_, Some(_)) if is_silenced(sources, def) => {
                (Verdict::Silenced, None)
            }
            outcome => outcome,
        }
    }

    fn trace(
        &mut self,
        program: &Program,
        sources: &SourceMap,
        def: &Def,
        code: &Code,
        by_comments: bool,
    ) -> Paths {
        let (suspects, callees) = (&self.suspects, Callees { program, sources, glossary: &self.glossary });
        let believe = |callee: &Def, found: &Paths| match suspects.contains_key(&callee.serial) {
            true if by_comments => callees.as_meant(callee, found),
            true => None,
            false => {
                callees.where_unclear(callee, found).or_else(|| self.actions.get(&callee.serial).cloned())
            }
        };
        let tracer = if by_comments { &mut self.by_comments } else { &mut self.by_code };
        let mut paths = tracer.trace(program, code, def.id, &believe);
        paths.doubt_far_exits(code);
        paths
    }

    fn examine(
        &mut self,
        program: &Program,
        sources: &SourceMap,
        def: &Def,
        code: &Code,
    ) -> (Verdict, Option<OpenQuestion>) {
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
            if by_code.met_unknown {
                self.unfollowed.push((self.waiting.len(), def.id, def.serial, code.clone()));
            }
            return self.note_agreement(program, code, comment, promise, by_code);
        }
        if returns.moves_addresses() && !is_meant
            || role::is_macro(program, sources, def) && !role::lacks_postpone(program, code, &by_code)
            || role::only_drops(program, code)
        {
            return (Verdict::Unknown, None);
        }
        if opener == Some(Opener::Does) && comment.shows_body_address() {
            return (Verdict::NoPromise, None);
        }
        role::widen(&mut promise, &comment, program, def, code);
        let Some(mismatch) = mismatch_of(&promise, &by_code) else { return (Verdict::Agrees, None) };
        let allowed = promise.allowed(&[]);
        if role::stores_counted_items(program, code, &by_code, &allowed) {
            // Its callers must not be held to its comment.
            self.suspects.insert(def.serial, Suspicion::default());
            return (Verdict::Unknown, None);
        }
        let has_modes =
            role::reads_state(program, code) || role::treats_first_round_apart(program, code, &by_code);
        if has_modes && data::has_allowed_path(&allowed, &by_code) {
            self.suspects.insert(def.serial, Suspicion::default());
            return (Verdict::Unknown, None);
        }
        let fuller = data::fuller_of_two(&allowed, &by_code);
        if let Some(found) = fuller.or(data::right_one_of_two(&allowed, &by_code))
            && role::expects_to_find(program, code, found, fuller.is_some())
        {
            return (Verdict::Agrees, None);
        }
        // One fault gets one report, whether it lies in a callee's code or in that callee's comment.
        let by_comments = self.trace(program, sources, def, code, true);
        if mismatch_of(&promise, &by_comments).is_none()
            || data::relies_on_variation(&allowed, &by_code, &by_comments)
        {
            if !data::has_allowed_path(&allowed, &by_comments) {
                return (Verdict::Unknown, None);
            }
            self.note_callees(program, code, &promise.own_stems(), Callers::ExpectComment);
            return (Verdict::Agrees, None);
        }
        self.own_stack.note_disagreement(program, def, code, &by_code);
        self.notation.note(&comment.text, false);
        self.glossary.note_disagreement(&comment.text, &promise, &by_code);
        self.suspects.insert(def.serial, Suspicion { stems: promise.own_stems(), callers: Callers::Silent });
        let callees = uncommon_callees(program, code).unique_by(|def| def.serial);
        let callees = callees
            .map(|def| CalledWord {
                serial: def.serial,
                name: def.display_name(),
                is_believed: !def.built_in && self.by_code.believes(def.serial),
            })
            .collect();
        let caveat = Caveat::on_paths(def, code, &by_code, &promise);
        let surplus = mismatch.surplus(&allowed, &by_code);
        let varying = dialect::varying_callees(program, code, surplus).map(|def| def.serial).collect();
        let suspect = Suspect {
            serial: def.serial,
            comment,
            promise,
            mismatch,
            by_code,
            by_comments,
            callees,
            caveat,
            varying,
        };
        (Verdict::Agrees, Some(OpenQuestion::Suspect(Box::new(suspect))))
    }

    /// Learns from a definition whose `paths` do not contradict its comment.
    fn note_agreement(
        &mut self,
        program: &Program,
        code: &Code,
        comment: Comment,
        promise: Promise,
        paths: Paths,
    ) -> (Verdict, Option<OpenQuestion>) {
        let allowed = promise.allowed(&[]);
        if !data::has_allowed_path(&allowed, &paths) || allowed.is_open() {
            return (if promise.is_vague() { Verdict::NoPromise } else { Verdict::Unknown }, None);
        }
        self.notation.note(&comment.text, true);
        self.glossary.note_agreement(&comment.text, &promise, &paths);
        let callees = uncommon_callees(program, code).chain(dialect::varying_callees(program, code, None));
        self.trusted.extend(callees.map(|def| def.serial));
        if paths.is_complete() && paths.exits.len() == 1 {
            self.note_callees(program, code, &[], Callers::ExpectCode);
        }
        let sizes = glossary::choices(&promise, &paths);
        self.glossary.note_choices(&sizes);
        let choice = (!sizes.is_empty()).then(|| Box::new(Choice { comment, promise, paths, sizes }));
        (Verdict::Agrees, choice.map(OpenQuestion::Choice))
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

/// The callees that a program may take for something else: its own, and those for floats, whose
/// names other systems use for flags or fields.
fn uncommon_callees(program: &Program, code: &Code) -> impl Iterator<Item = Arc<Def>> {
    let uses_floats = |def: &Def| {
        let effect = crate::analysis::effects(program, def).usual;
        effect.is_some_and(|effect| effect.inputs[RegClass::Float] + effect.outputs[RegClass::Float] > 0)
    };
    let callees = program.named_in(code);
    callees.filter(move |def| !def.built_in || uses_floats(def))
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
