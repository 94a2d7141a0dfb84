//! What the checker makes of a definition, as plain data.

use super::caveat::Caveat;
use crate::code::Span;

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

/// What came of one colon definition.
#[derive(Clone, Debug)]
pub(crate) enum Verdict {
    Reported(Report),
    /// It agrees with a plausible reading of its comment, as far as its paths can be followed.
    Agrees,
    /// It agrees if the comment is read in this way, which the rest of the program suggests.
    AgreesIf(String),
    /// It seems to have the same cause as the report on this word.
    Repeats(String),
    /// It seems to disagree, but there is a caveat, as there is on other such disagreements.
    Doubtful(Report, Caveat),
    Silenced,
    NoComment,
    /// Its comment promises no fixed effect.
    NoPromise,
    /// Its paths cannot be followed well enough to compare them with its comment.
    Unknown,
}

/// A colon definition that has been looked at.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    pub(crate) word: String,
    pub(crate) name: Span,
    pub(crate) verdict: Verdict,
    /// Whether loading had gone on after an error when the definition ended.
    pub(crate) follows_error: bool,
}

impl Verdict {
    /// Whether the definition was compared with its comment, or reported.
    pub(crate) fn is_checked(&self) -> bool {
        matches!(self, Verdict::Reported(_) | Verdict::Agrees | Verdict::AgreesIf(_) | Verdict::Repeats(_))
    }

    /// Its name in JSON.
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Verdict::Reported(report) => report.fault.name(),
            Verdict::Agrees | Verdict::AgreesIf(_) => "agrees",
            Verdict::Repeats(_) => "repeats",
            Verdict::Doubtful(..) => "doubtful",
            Verdict::Silenced => "silenced",
            Verdict::NoComment => "no-comment",
            Verdict::NoPromise => "no-promise",
            Verdict::Unknown => "unknown",
        }
    }
}

impl Checked {
    pub(crate) fn message(&self) -> String {
        let why = match &self.verdict {
            Verdict::Reported(report) => return report.message.clone(),
            Verdict::Doubtful(report, caveat) => {
                return format!("{} (not certain: {caveat})", report.message);
            }
            Verdict::Agrees => "agrees with its stack comment",
            Verdict::AgreesIf(reading) => &format!("agrees with its stack comment if {reading}"),
            Verdict::Repeats(first) => {
                &format!("disagrees with its stack comment in the same way as `{first}`")
            }
            Verdict::Silenced => "is marked `no-check`",
            Verdict::NoComment => "has no stack comment",
            Verdict::NoPromise => "has a stack comment that promises no fixed effect",
            Verdict::Unknown => "has an effect that cannot be worked out",
        };
        format!("`{}` {why}", self.word)
    }
}
