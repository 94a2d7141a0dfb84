//! Advice about items that are missing from a stack, on the wrong one, or in the wrong order.

use super::{Adviser, Neighbourhood, is_among, is_number, lossy, names, placed_names, whole_text};
use crate::code::{Cell, Pos, RegClass, Span};
use crate::diagnostics::{Shortage, quoted};
use crate::dictionary::{WordId, WordKind};
use crate::input::number::{self, Number};
use crate::machine::Var;
use itertools::Itertools;

/// How many bytes before a failure are searched for the literal that is on top of the stack.
const LOOK_BACK: u32 = 1000;
/// The most definitions whose source is searched for a slip.
const MOST_DEFINITIONS: usize = 20;
/// The words that show a literal with a point to be meant as a double, besides those that start with `d`.
const TAKE_DOUBLES: &str =
    "2constant 2value 2literal 2! 2, 2swap ud. m*/ um/mod fm/mod sm/rem <# <<# >number";
const PRINTING: &str =
    "to print text, write `.\" text\"`, with no space before the first quote and one after it";
const STORES: &str = "! +! c! 2! f!";
const FETCHES: &str = "@ c@ 2@ f@ ?";

fn counted(count: usize, class: RegClass) -> String {
    let noun = if class == RegClass::Int { "item" } else { "float" };
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The two cells of a literal such as `3.14`, which reads as a float but is a double-cell integer.
fn pointed_integer(name: &[u8]) -> Option<[Cell; 2]> {
    let Some(Number::Double(value, _)) = number::whole(name, 10) else { return None };
    number::real(name).map(|_| [value as Cell, (value >> 64) as Cell])
}

impl Adviser<'_> {
    pub(super) fn underflow(&self, class: RegClass) -> Option<String> {
        let slip = match class {
            RegClass::Int => self.other_syntax().or_else(|| self.loop_without_start()),
            RegClass::Float => self.float_in_other_base().or_else(|| self.double_for_float()),
        };
        slip.or_else(|| self.cause.shortage.as_ref().map(|shortage| self.shortage(shortage, class)))
    }

    fn shortage(&self, Shortage { word, needed, depths, .. }: &Shortage, class: RegClass) -> String {
        let name = quoted(word);
        let stack = if class == RegClass::Int { "the stack" } else { "the float stack" };
        let held =
            if depths[class] == 0 { "is empty".to_owned() } else { format!("has only {}", depths[class]) };
        let (next, for_floats) = (self.line.ahead(1), [b"f", &word[..]].concat());
        let remedy = match class {
            RegClass::Int if depths[RegClass::Float] > 0 && self.find(&for_floats).is_some() => {
                format!("; floats have a stack of their own, and {} works on that", quoted(&for_floats))
            }
            RegClass::Float if depths[RegClass::Int] > 0 => {
                "; a float is written with an `e`, as in `2e`, and `s>f` converts an integer".to_owned()
            }
            _ if is_number(next) && is_among(self.line.name, &lossy(word)) => {
                let (next, word) = (lossy(next), lossy(word));
                let operands = match self.line.back(1) {
                    first if is_number(first) => format!("{} {next}", lossy(first)),
                    _ => next.into_owned(),
                };
                format!("; operands go before their word: `{operands} {word}`")
            }
            _ => String::new(),
        };
        format!("{name} needs {}, and {stack} {held}{remedy}", counted(*needed, class))
    }

    /// For words that begin something else in other languages, or that lack a quote.
    fn other_syntax(&self) -> Option<String> {
        match (self.line.name, self.line.ahead(1)) {
            (b"#", _) if self.line.before.is_empty() => Some(super::undefined::COMMENTS.to_owned()),
            (definer, name) if is_among(definer, "constant value") && is_number(self.line.ahead(2)) => {
                let [definer, name, value] = [definer, name, self.line.ahead(2)].map(lossy);
                Some(format!("the value goes first: `{value} {definer} {name}`"))
            }
            (b".", [b'"', ..]) => Some(PRINTING.to_owned()),
            _ => {
                let is_split = |span: &Span| {
                    self.code_in(*span).windows(2).any(|it| it[0].0 == b"." && it[1].0 == b"\"")
                };
                self.sources_in_use().iter().any(is_split).then(|| PRINTING.to_owned())
            }
        }
    }

    /// The source that the failed line has led to: its own up to the failure, the definitions that were
    /// running, and those of the program's words that any of these name.
    fn sources_in_use(&self) -> Vec<Span> {
        let line_up_to = |end: Pos| {
            let place = self.forth.sources.place(end)?;
            Some(Span { start: Pos(end.0 - (place.offset as u32).min(LOOK_BACK)), end })
        };
        let source_of = |word: WordId| {
            let word = &self.forth.dictionary[word];
            match word.kind {
                WordKind::Colon => self.forth.engine.program.at(word.xt).map(|def| def.span),
                _ => line_up_to(word.pos),
            }
        };
        let running = self.site.running.iter().map(|word| word.def.span).take(MOST_DEFINITIONS);
        let mut spans: Vec<Span> = running.chain(line_up_to(self.site.token.end)).collect();
        for next in 0..MOST_DEFINITIONS {
            let Some(text) = spans.get(next).and_then(|span| self.forth.sources.text(*span)) else {
                continue;
            };
            for span in names(text).filter_map(|name| source_of(self.find_own(name)?)).take(MOST_DEFINITIONS)
            {
                spans.extend(Some(span).filter(|span| !spans.contains(span)));
            }
        }
        spans
    }

    /// The names of a span of source, less its comments and strings.
    fn code_in(&self, span: Span) -> Vec<(&[u8], Span)> {
        let sources = &self.forth.sources;
        let mut resume = span.start;
        let is_code = |(name, at): &(&[u8], Span)| {
            let closer = match *name {
                _ if at.start < resume => return false,
                b"\\" => b'\n',
                b"(" | b".(" => b')',
                [_, .., b'"'] if name[0] != b'"' => b'"',
                _ => return true,
            };
            let rest = sources.text(Span { start: at.end, ..span }).unwrap_or_default();
            resume = at.end.plus(memchr::memchr(closer, rest).map_or(rest.len(), |len| len + 1));
            false
        };
        placed_names(sources, span).filter(is_code).collect()
    }

    fn float_in_other_base(&self) -> Option<String> {
        let base = self.forth.machine.get(Var::Base);
        (base != 10 && self.line.before.iter().any(|name| number::real(name).is_some()))
            .then(|| format!("floats are read only in base 10, and the base is {base}; `decimal` goes back"))
    }

    /// Finds a literal such as `3.14` that the failure may come from.
    fn double_for_float(&self) -> Option<String> {
        let is_for_doubles = |next: &[u8]| {
            is_among(next, TAKE_DOUBLES) || next[0].eq_ignore_ascii_case(&b'd') && !is_among(next, "dup drop")
        };
        let literal_in = |span: Span| {
            let code = self.code_in(span);
            let is_meant = |at: usize| code.iter().skip(at + 1).take(2).any(|(next, _)| is_for_doubles(next));
            (0..code.len())
                .rfind(|at| pointed_integer(code[*at].0).is_some() && !is_meant(*at))
                .map(|at| code[at])
        };
        // At the prompt, the literal may be on an earlier line.
        let on_stack = || {
            let (top, end) = (self.cause.shortage.as_ref()?.top?, self.site.token.start);
            let start = Pos(end.0.saturating_sub(LOOK_BACK)).max(whole_text(&self.forth.sources, end)?.start);
            placed_names(&self.forth.sources, Span { start, end })
                .filter(|it| pointed_integer(it.0) == Some(top))
                .last()
        };
        let (literal, at) = on_stack().or_else(|| self.sources_in_use().into_iter().find_map(literal_in))?;
        let (literal, place) = (lossy(literal), self.forth.sources.place(at.start)?);
        Some(format!("`{literal}` at {place} is a double-cell integer; for a float, write `{literal}e`"))
    }

    /// Finds a definition that begins with a loop and only its limit, as in `: f 10 do`.
    fn loop_without_start(&self) -> Option<String> {
        self.sources_in_use().into_iter().find_map(|span| {
            let ((owner, _), (limit, _), (opener, at)) = self.code_in(span).into_iter().next_tuple()?;
            let is_limit = matches!(number::whole(limit, 10), Some(Number::Single(2..)));
            self.find_own(owner).filter(|_| is_limit && is_among(opener, "do ?do"))?;
            let (limit, opener, place) = (lossy(limit), lossy(opener), self.forth.sources.place(at.start)?);
            Some(format!("the `{opener}` at {place} takes a limit and a start, as in `{limit} 0 {opener}`"))
        })
    }

    pub(super) fn bad_address(&self, at: &Neighbourhood) -> Option<String> {
        let kind = |name| self.find_own(name).map(|word| self.forth.dictionary[word].kind);
        let (is_store, is_fetch) = (is_among(at.name, STORES), is_among(at.name, FETCHES));
        let [access, last, first] = [at.name, at.back(1), at.back(2)].map(lossy);
        let is_local = || {
            let declared =
                self.site.running.first().map(|word| self.code_in(word.def.span)).unwrap_or_default();
            let list = declared.iter().map(|it| it.0).skip_while(|name| !is_among(name, "{ {:"));
            let list: Vec<&[u8]> = list.take_while(|name| !is_among(name, "} :} --")).collect();
            list.windows(2).any(|it| it[1] == at.back(1) && !it[0].ends_with(b"^"))
        };
        Some(match kind(at.back(1)) {
            _ if is_store && is_local() => {
                format!("`{last}` is a local; unless it holds an address, change it with `to {last}`")
            }
            _ if (is_store || is_fetch) && is_among(at.back(1), "cells floats") => {
                format!("`{last}` gives only an offset; add it to the address with `+`")
            }
            _ if is_store && kind(at.back(2)) == Some(WordKind::Created) && is_number(at.back(1)) => {
                format!("the address goes last: `{last} {first} {access}`")
            }
            Some(WordKind::Value) if is_store => {
                format!("`{last}` is a value; unless it holds an address, change it with `to {last}`")
            }
            Some(WordKind::Value | WordKind::Constant) if is_fetch => {
                format!("`{last}` gives its contents, not their address; it may need no `{access}`")
            }
            Some(WordKind::Constant) if is_store => format!("`{last}` is a constant, not a variable"),
            _ => return None,
        })
    }
}
