//! Strings and comments that lack their closer, or find one only on a later line. The standard allows both, so
//! they are at most a warning. Each is kept for a while, as it may explain an error that follows.

use super::System;
use crate::code::{Cell, Code, Def, Span};
use crate::diagnostics::{Fallible, Runaway, quoted};
use crate::input::Text;
use crate::machine::Var;

impl System {
    /// Parses up to `closer`, which should be on this line.
    pub(crate) fn parse_closed(&mut self, closer: char) -> Fallible<Text> {
        let (text, is_closed) = self.input.parse_until(closer as Cell)?;
        if !is_closed {
            self.note_unclosed(self.input.token(), &closer.to_string(), "line");
        }
        Ok(text)
    }

    /// Parses up to a quote, which should be on this line, and translates the escapes of `s\"`.
    pub(crate) fn parse_escaped(&mut self) -> Fallible<Vec<u8>> {
        let (text, is_closed) = self.input.parse_escaped()?;
        if !is_closed {
            self.note_unclosed(self.input.token(), "\"", "line");
        }
        Ok(text)
    }

    /// Warns that `opener` has taken the rest of the `extent`, such as its line, for lack of a `closer`.
    pub(crate) fn note_unclosed(&mut self, opener: Span, closer: &str, extent: &str) {
        self.note_runaway(
            opener,
            closer,
            Some(format!("has no closing `{closer}`, so it takes the rest of the {extent}")),
        );
    }

    /// Notes a comment that has just found its `closer` on a later line than `opener`. That is suspect if it has
    /// run out of one definition and into the next, and ends with a comment of that one.
    pub(crate) fn note_long_comment(&mut self, opener: Span, closer: &str) {
        let taken =
            self.sources.text(Span { start: opener.end, end: self.input.position() }).unwrap_or_default();
        let mut lines = taken.split(|byte| *byte == b'\n');
        let is_suspect = self.is_compiling()
            && lines.clone().skip(1).any(|line| line.starts_with(b": "))
            && lines.next_back().is_some_and(|line| {
                line.split(u8::is_ascii_whitespace).any(|it| matches!(it, b"(" | b"{" | b"{:"))
            });
        let complaint =
            || format!("has no `{closer}` of its own, so it runs on to line {}", self.input.top.line);
        self.note_runaway(opener, closer, is_suspect.then(complaint));
    }

    /// Warns if `code`, which is that of `def`, has compiled a `:` from the start of a line, and has only one `;`.
    /// It has then run on into the next definition, whose name gave no error as it is that of an older word.
    pub(super) fn note_long_definition(&mut self, def: &Def, code: &Code) {
        let text = self.sources.text(def.span).unwrap_or_default();
        let line_starts = memchr::memchr_iter(b'\n', text).map(|end| end + 1);
        let mut colons =
            line_starts.filter(|at| text[*at..].starts_with(b": ")).map(|at| def.span.start.plus(at));
        if let Some(start) = colons.find(|colon| code.instrs.iter().any(|instr| instr.pos == *colon))
            && text.split(|byte| *byte <= b' ').filter(|name| name.contains(&b';')).count() == 1
            && self.machine.get(Var::Warnings) != 0
        {
            let open = quoted(def.display_name().as_bytes());
            let message =
                format!("this `:` is compiled into {open}, which is still open, as it has had no `;`");
            self.warn(Span { start, end: start.plus(1) }, message, true);
        }
    }

    fn note_runaway(&mut self, opener: Span, closer: &str, complaint: Option<String>) {
        // A program that evaluates a string often lets its end stand for the closer.
        if !self.dictionary.is_running() || !self.input.has_positions() {
            return;
        }
        let (end, is_suspect) = (self.input.position(), complaint.is_some());
        self.diagnostics.keep_runaway(Runaway { opener, end, closer: closer.to_owned(), is_suspect });
        if let Some(complaint) = complaint.filter(|_| self.machine.get(Var::Warnings) != 0) {
            let name = quoted(self.sources.text(opener).unwrap_or_default());
            self.warn(opener, format!("{name} {complaint}"), true);
        }
    }
}
