//! Gives the verdicts that have waited for the rest of the program.

use super::checker::Checker;
use super::comment::Comment;
use super::data::{self, Mismatch};
use super::glossary::Excuse;
use super::promise::{Assumption, Promise};
use super::repeats::{self, CalledWord, Symptom};
use super::{Checked, Report, Verdict};
use crate::analysis::paths::Paths;
use crate::code::SourceMap;
use itertools::Itertools;

/// What the verdict on a definition depends on, if the rest of the program may yet change it.
pub(super) enum OpenQuestion {
    Suspect(Box<Suspect>),
    Choice(Box<Choice>),
}

/// A definition that disagrees with its comment as that is usually read.
pub(super) struct Suspect {
    pub(super) serial: u64,
    pub(super) comment: Comment,
    pub(super) promise: Promise,
    pub(super) mismatch: Mismatch,
    pub(super) by_code: Paths,
    pub(super) by_comments: Paths,
    /// The words that it calls, and that it may have misunderstood.
    pub(super) callees: Vec<CalledWord>,
    /// The serials of the built-in words that it calls, and whose effects differ between systems.
    pub(super) varying: Vec<u64>,
}

/// A definition that agrees with its comment only if a name has a certain one of its usual sizes.
pub(super) struct Choice {
    pub(super) comment: Comment,
    pub(super) promise: Promise,
    pub(super) paths: Paths,
    pub(super) sizes: Vec<[Assumption; 2]>,
}

impl Checker {
    pub(super) fn conclude(&mut self, sources: &SourceMap) -> Vec<Checked> {
        let (mut all, pending): (Vec<Checked>, Vec<_>) =
            std::mem::take(&mut self.waiting).into_iter().unzip();
        let mut symptoms = Vec::new();
        for (checked, pending) in all.iter_mut().zip(&pending) {
            symptoms.push(match pending {
                Some(OpenQuestion::Suspect(suspect)) => self.judge(sources, checked, suspect),
                Some(OpenQuestion::Choice(choice)) => {
                    self.judge_choice(sources, checked, choice);
                    None
                }
                None => None,
            });
        }
        for (cause, callers) in repeats::causes(&symptoms, &self.trusted) {
            let mut reported = callers.into_iter().filter(|at| symptoms[*at].take().is_some());
            let Some(first) = reported.next() else { continue };
            let later = reported.collect_vec();
            for at in &later {
                all[*at].verdict = Verdict::Repeats(all[first].word.clone());
            }
            if let Verdict::Reported(report) = &mut all[first].verdict {
                let name = &cause.name;
                report.message +=
                    &format!("; other callers of `{name}` are wrong too, so the fault may be there");
            }
        }
        all
    }

    /// Gives a suspect its verdict. If that is a report which a callee may have caused, says what is wrong.
    fn judge<'a>(
        &self,
        sources: &SourceMap,
        checked: &mut Checked,
        suspect: &'a Suspect,
    ) -> Option<Symptom<'a>> {
        let Suspect { serial, comment, promise, mismatch, by_code, by_comments, callees, varying } = suspect;
        let may_be_dialect = self.follows_error && varying.iter().any(|word| !self.trusted.contains(word));
        let callers = self.suspects.get(serial).map(|suspicion| suspicion.callers).unwrap_or_default();
        checked.verdict =
            match self.glossary.excuse(&comment.text, promise, *mismatch, [by_code, by_comments], callers) {
                Some(Excuse::Assuming(all)) => Verdict::AgreesIf(all.iter().join(" and ")),
                Some(Excuse::Unsized) => Verdict::NoPromise,
                None if self.own_stack.may_explain(*serial, &promise.allowed(&[]), by_code) => {
                    Verdict::NoPromise
                }
                None if may_be_dialect => Verdict::Unknown,
                None => {
                    Verdict::Reported(mismatch.report(sources, &checked.word, checked.name, comment, by_code))
                }
            };
        let surplus =
            data::surplus(&promise.allowed(&[]), by_code).filter(|_| matches!(mismatch, Mismatch::Effect));
        matches!(checked.verdict, Verdict::Reported(_)).then_some(Symptom { callees, surplus })
    }

    fn judge_choice(&self, sources: &SourceMap, checked: &mut Checked, choice: &Choice) {
        let Choice { comment, promise, paths, sizes } = choice;
        if let Some(size) = self.glossary.overruled(sizes)
            && let Some(mismatch) = data::mismatch(&promise.allowed(&[size]), paths)
        {
            let report = mismatch.report(sources, &checked.word, checked.name, comment, paths);
            let message = format!("{}, and elsewhere {size}", report.message);
            checked.verdict = Verdict::Reported(Report { message, ..report });
        }
    }
}
