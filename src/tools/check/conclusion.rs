//! Gives the verdicts that have waited for the rest of the program.

use super::caveat::Caveat;
use super::checker::Checker;
use super::comment::Comment;
use super::data::{self, Mismatch};
use super::glossary::{Callers, Excuse};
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
    pub(super) caveat: Option<Caveat>,
    /// The serials of the built-in words that it calls, and whose effects may differ on another system.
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
        for (checked, symptom) in all.iter_mut().zip(symptoms) {
            let believed =
                symptom.and_then(|symptom| symptom.callees.iter().find(|callee| callee.is_believed));
            if let (Verdict::Reported(report), Some(CalledWord { name, .. })) =
                (&mut checked.verdict, believed)
            {
                report.message += &format!(
                    "; the effect of `{name}` is taken from its comment, which may be the one at fault"
                );
            }
        }
        self.weigh_caveats(sources, &mut all, &pending);
        all
    }

    /// Withholds the reports that have caveats on their paths, in each file that has several. A caller that agrees
    /// with its own comment by the word's code alone, or by its comment alone, shows that the two do differ.
    fn weigh_caveats(&self, sources: &SourceMap, all: &mut [Checked], pending: &[Option<OpenQuestion>]) {
        let with_caveats = all.iter_mut().zip(pending).filter_map(|(checked, pending)| {
            let Some(OpenQuestion::Suspect(suspect)) = pending else { return None };
            let caveat = suspect.caveat.clone()?;
            let file = sources.place(checked.name.start)?.file;
            let is_in_doubt = self.callers_of(suspect) == Callers::Silent;
            (is_in_doubt && matches!(checked.verdict, Verdict::Reported(_)))
                .then_some((file, (checked, caveat)))
        });
        let groups = with_caveats.into_group_map().into_values();
        for (checked, caveat) in groups.filter(|in_file| in_file.len() > 1).flatten() {
            if let Verdict::Reported(report) = &checked.verdict {
                checked.verdict = Verdict::Doubtful(report.clone(), caveat);
            }
        }
    }

    fn callers_of(&self, suspect: &Suspect) -> Callers {
        self.suspects.get(&suspect.serial).map(|suspicion| suspicion.callers).unwrap_or_default()
    }

    /// Gives a suspect its verdict. If that is a report which a callee may have caused, says what is wrong.
    fn judge<'a>(
        &self,
        sources: &SourceMap,
        checked: &mut Checked,
        suspect: &'a Suspect,
    ) -> Option<Symptom<'a>> {
        let Suspect { serial, comment, promise, mismatch, by_code, by_comments, callees, varying, .. } =
            suspect;
        let may_be_dialect = self.lacks_words && varying.iter().any(|word| !self.trusted.contains(word));
        let callers = self.callers_of(suspect);
        checked.verdict =
            match self.glossary.excuse(&comment.text, promise, *mismatch, [by_code, by_comments], callers) {
                Some(Excuse::Assuming(all)) => Verdict::AgreesIf(all.iter().join(" and ")),
                Some(Excuse::Unsized) => Verdict::NoPromise,
                None if self.own_stack.may_explain(*serial, &promise.allowed(&[]), by_code) => {
                    Verdict::NoPromise
                }
                None if may_be_dialect => Verdict::Unknown,
                None => {
                    let report = mismatch.report(sources, &checked.word, checked.name, comment, by_code);
                    // A caller that relies on the code shows nothing of what the comment means.
                    match self.notation.misread(&comment.text).filter(|_| callers != Callers::ExpectComment) {
                        Some(mark) => Verdict::Doubtful(report, Caveat::Notation(mark)),
                        None => Verdict::Reported(report),
                    }
                }
            };
        let surplus = mismatch.surplus(&promise.allowed(&[]), by_code);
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
