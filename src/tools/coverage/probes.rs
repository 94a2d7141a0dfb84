//! Puts counters into a definition's stack code, and says what each one counts.
//!
//! Words share a counter only where nothing can come between them: no label, no branch and no throw.

use super::SourceFiles;
use super::counts::{BranchCounts, BranchKind, StepCount, WordCount};
use crate::analysis::{effects, op_effects};
use crate::code::{Cell, Code, Def, DefId, Instr, Label, Listing, Op, Pos, Program, Span};
use crate::system::System;
use crate::tools::source::{name_at, step_at, try_body};
use std::sync::atomic::AtomicU64;

/// What the counters of one definition stand for. Each `usize` is the index of a counter.
#[derive(Default, PartialEq, Eq, Hash)]
pub(super) struct Probes {
    /// The definition's name and text, and the counter of its calls. None for the body of a `try`.
    word: Option<(String, Span, usize)>,
    steps: Vec<(Span, usize)>,
    /// The word that branches, with the counters for going straight on and for jumping.
    branches: Vec<(Pos, BranchKind, [usize; 2])>,
    pub(super) counters: usize,
}

/// Code with counters that have no addresses yet.
pub(super) struct CountedCode {
    code: Code,
    /// For each counter, the index of the literal that is to be its address.
    literals: Vec<usize>,
    increment: DefId,
    /// The counter that has been passed exactly as often as the end of the code is reached, if there is one.
    current: Option<usize>,
}

impl CountedCode {
    /// A counter for how often the end of the code so far is reached.
    fn count(&mut self, pos: Pos) -> usize {
        *self.current.get_or_insert_with(|| {
            self.literals.push(self.code.instrs.len());
            self.code.extend(&[Op::int(0), Op::Call(self.increment)], pos);
            self.literals.len() - 1
        })
    }

    fn push(&mut self, program: &Program, op: Op, pos: Pos) {
        self.code.push(op, pos);
        self.current = self.current.filter(|_| always_goes_on(program, op));
    }

    /// Appends a conditional branch to `target`, with a counter on each of its edges.
    fn branch(&mut self, program: &Program, target: Label, pos: Pos) -> [usize; 2] {
        let [zero, nonzero] = [self.code.new_label(), self.code.new_label()];
        self.push(program, Op::JumpIfZero(zero), pos);
        self.push(program, Op::Jump(nonzero), pos);
        self.push(program, Op::Label(zero), pos);
        let jumped = self.count(pos);
        self.push(program, Op::Jump(target), pos);
        self.push(program, Op::Label(nonzero), pos);
        [self.count(pos), jumped]
    }

    pub(super) fn with_counters(mut self, counters: &'static [AtomicU64]) -> Code {
        for (literal, counter) in self.literals.iter().zip(counters) {
            self.code.instrs[*literal].op = Op::int(counter.as_ptr() as Cell);
        }
        self.code
    }
}

/// Whether what follows `op` runs exactly as often as `op` does.
fn always_goes_on(program: &Program, op: Op) -> bool {
    let effects = match op {
        Op::Call(id) => program
            .get(id)
            .filter(|def| def.template.is_none() && def.start().is_none())
            .map(|def| effects(program, &def)),
        op => Some(op_effects(op)),
    };
    effects.is_some_and(|effects| effects.returns && effects.side.is_removable())
}

/// Whether a word only ends part of a control structure, as `then`, `else`, `repeat` and `endcase` do.
/// Nothing reaches the `else` after an `exit`, but no test is missing for that.
fn is_structural(step: &[Instr]) -> bool {
    let is_plumbing = |instr: &Instr| matches!(instr.op, Op::Label(_) | Op::Jump(_) | Op::DROP);
    step.iter().all(is_plumbing) && matches!(step.last(), Some(Instr { op: Op::Label(_), .. }))
}

/// The name of a definition in reports. Quotations and the code after `does>` are named after their owner.
fn title(forth: &System, def: &Def) -> String {
    let is_part = forth.word_at(def.xt).is_none_or(|word| forth.dictionary.name(word).is_empty());
    let opener = String::from_utf8_lossy(name_at(&forth.sources, def.span.start).0);
    match (is_part, def.name.is_empty()) {
        (false, _) => def.display_name(),
        (true, false) => format!("{} {opener}", def.display_name()),
        (true, true) => opener.into_owned(),
    }
}

/// The code of `listing` with counters, which are calls of `increment`.
pub(super) fn insert(
    forth: &System,
    def: &Def,
    listing: &Listing,
    increment: DefId,
) -> (Probes, CountedCode) {
    let (program, places) = (&*forth.engine.program, listing.code.label_places());
    let code = Code { instrs: Vec::new(), ..listing.code };
    let mut out = CountedCode { code, literals: Vec::new(), increment, current: None };
    let (mut probes, is_try) = (Probes::default(), listing.shared_locals.is_some());
    if !is_try {
        probes.word = Some((title(forth, def), def.span, out.count(def.span.start)));
    }
    let mut first = 0;
    for (start, step) in listing.steps() {
        let end = first + step.len();
        // `try` and `endtry` compile code that runs again after an exception, which the source does not show.
        let is_dispatch = is_try && first == 0;
        let is_semicolon = end == listing.code.instrs.len() && step.len() == 1;
        let runs_try = step.iter().any(|instr| try_body(program, instr.op).is_some());
        let mut needs_count = !(is_dispatch || is_semicolon || runs_try || is_structural(step));
        for (at, &Instr { op, pos }) in (first..).zip(step) {
            if !matches!(op, Op::Label(_)) && std::mem::take(&mut needs_count) {
                probes.steps.push((step_at(&forth.sources, listing, start), out.count(pos)));
            }
            match op {
                Op::JumpIfZero(target) | Op::Loop(target)
                    if !is_dispatch && !(first..at).contains(&places[target.index()]) =>
                {
                    let kind = match listing.code.instrs[at + 1].op {
                        _ if places[target.index()] < at => BranchKind::LoopEnd,
                        Op::Label(label) if listing.loops.iter().any(|labels| labels.start == label) => {
                            BranchKind::LoopStart
                        }
                        _ => BranchKind::Condition,
                    };
                    probes.branches.push((start, kind, out.branch(program, target, pos)));
                }
                op => out.push(program, op, pos),
            }
        }
        first = end;
    }
    probes.counters = out.literals.len();
    (probes, out)
}

impl Probes {
    /// Adds the values of the counters to the counts of the files that the definition comes from.
    pub(super) fn add_counts(&self, files: &mut SourceFiles, value: impl Fn(usize) -> u64) {
        let len = |span: &Span| span.end.0.saturating_sub(span.start.0) as usize;
        if let Some((name, span, counter)) = &self.word
            && let Some((file, at)) = files.find(span.start)
        {
            let end = file.text.len().min(at + len(span));
            file.words.entry((at, name.clone())).or_insert(WordCount { end, calls: 0 }).calls +=
                value(*counter);
        }
        for (span, counter) in &self.steps {
            if let Some((file, at)) = files.find(span.start) {
                let end = file.text.len().min(at + len(span));
                file.steps.entry(at).or_insert(StepCount { end, runs: 0 }).runs += value(*counter);
            }
        }
        for of_word in self.branches.chunk_by(|one, next| one.0 == next.0) {
            for (ordinal, (pos, kind, counters)) in of_word.iter().enumerate() {
                let Some((file, at)) = files.find(*pos) else { continue };
                let branch =
                    file.branches.entry((at, ordinal)).or_insert(BranchCounts { kind: *kind, edges: [0; 2] });
                branch.edges.iter_mut().zip(counters).for_each(|(edge, counter)| *edge += value(*counter));
            }
        }
    }
}
