//! Finds the `;`, quote or parenthesis that was left out, which shows only as a later error.

use super::{Advice, Adviser, DEFINERS, QUOTERS, definitions_in, is_among, names, placed_names, whole_text};
use crate::code::Span;
use crate::diagnostics::{Runaway, quoted};

/// Whether `name` may end a definition, as `;`, `;]` and a library's `;m` do.
fn is_ending(name: &[u8]) -> bool {
    name.contains(&b';')
}

impl Adviser<'_> {
    pub(super) fn unclosed(&self) -> Option<Advice> {
        self.runaway().or_else(|| self.missing_semicolon())
    }

    /// The source of the open definition up to the failure, if both lie in one text.
    pub(super) fn definition_so_far(&self) -> Option<Span> {
        let start = self.site.opener?.start;
        let text = whole_text(&self.forth.sources, start)?;
        let end = if self.cause.is_end_of_input { text.end } else { self.site.token.end };
        (start..=text.end).contains(&end).then_some(Span { start, end })
    }

    /// A string or comment that has taken the `;` of the open definition, or the definition of an undefined name.
    fn runaway(&self) -> Option<Advice> {
        let sources = &self.forth.sources;
        let has_semicolon = |runaway: &Runaway| {
            let is_inside = |open: Span| (open.start..=open.end).contains(&runaway.opener.start);
            self.definition_so_far().is_some_and(is_inside)
                && placed_names(sources, runaway.taken()).any(|(name, _)| name == b";")
                && (runaway.is_suspect || self.cause.is_end_of_input)
        };
        let has_definition = |runaway: &Runaway| {
            let defines = |name: &Vec<u8>| !definitions_in(sources, runaway.taken(), name).is_empty();
            self.cause.undefined.as_ref().is_some_and(defines)
        };
        let runaways = || self.forth.diagnostics.runaways();
        let (runaway, lost) = match runaways().rfind(|runaway| has_semicolon(runaway)) {
            Some(runaway) => (runaway, format!("the `;` of {}", self.open_name())),
            None => (
                runaways().rfind(|runaway| has_definition(runaway))?,
                format!("the definition of {}", quoted(self.cause.undefined.as_ref()?)),
            ),
        };
        if !runaway.is_suspect && !self.cause.is_end_of_input {
            return Some(Advice {
                note: Some((runaway.opener, format!("this comment takes in {lost}"))),
                help: None,
            });
        }
        let note = format!("what begins here runs on, and takes in {lost}");
        Some(Advice {
            note: Some((runaway.opener, note)),
            help: Some(format!("end it with `{}`", runaway.closer)),
        })
    }

    /// What to call the open definition.
    fn open_name(&self) -> String {
        if self.site.defining.is_empty() { "the definition".to_owned() } else { quoted(&self.site.defining) }
    }

    fn missing_semicolon(&self) -> Option<Advice> {
        let so_far = self.definition_so_far().filter(|_| self.site.in_text.is_none())?;
        if self.cause.is_end_of_input {
            return self.semicolon_in_comment(so_far);
        }
        let name = self.cause.undefined.as_ref().filter(|_| self.site.is_compiling)?;
        let (open, previous) = (self.open_name(), self.line.back(1));
        let still_open = |help| {
            let note = format!("{open} is still open, as it has had no `;`");
            Advice { note: self.site.opener.map(|opener| (opener, note)), help }
        };
        let remedy =
            || self.semicolon_in_comment(so_far).unwrap_or(still_open(Some(format!("end {open} with `;`"))));
        if previous == b":" && !is_among(self.line.back(2), QUOTERS) {
            return Some(remedy());
        }
        let is_later_line = self.forth.sources.text(so_far)?.contains(&b'\n');
        if !is_later_line || self.is_ended_later() {
            return None;
        }
        // The line reads as if it were meant to be interpreted.
        let is_outside = name.eq_ignore_ascii_case(&self.site.defining) || is_among(previous, DEFINERS);
        match (is_outside, self.site.is_typed) {
            (true, false) => Some(remedy()),
            (false, false) => Some(still_open(None)),
            // The user may yet have typed a `;`.
            (true, true) => {
                let otherwise =
                    self.undefined(name).map(|help| format!(". If not, {help}")).unwrap_or_default();
                Some(still_open(Some(format!("if {open} should have ended, add its `;`{otherwise}"))))
            }
            (false, true) => None,
        }
    }

    /// Whether anything may end the open definition, between the failure and the next line that begins one.
    fn is_ended_later(&self) -> bool {
        let Some((text, at)) = self.forth.sources.around(self.site.token.start) else { return true };
        let lines = text[at..].split(|byte| *byte == b'\n');
        lines.take_while(|line| names(line).next() != Some(b":")).flat_map(names).any(is_ending)
    }

    /// A `;` at the end of a line of `definition`, after a backslash.
    fn semicolon_in_comment(&self, definition: Span) -> Option<Advice> {
        let sources = &self.forth.sources;
        let ends_comment = |at: Span| {
            let Some(place) = sources.place(at.start) else { return false };
            names(&place.text[place.offset..]).count() == 1 && names(&place.text).any(|name| name == b"\\")
        };
        let (_, at) =
            placed_names(sources, definition).find(|(name, at)| *name == b";" && ends_comment(*at))?;
        let note = format!("this `;` is in a comment, so {} is still open", self.open_name());
        let help = "`\\` takes the rest of its line; put the `;` before it".to_owned();
        Some(Advice { note: Some((at, note)), help: Some(help) })
    }
}
