//! What the debugger shows of a stopped word.

use super::stopped::{Stopped, running_words};
use crate::code::{CELL, Cell, LocalType, NamedLocal, RegClass};
use crate::diagnostics::{DEEPEST_BACKTRACE, Excerpt, Ink, Style, render, snippet};
use crate::dictionary::{BODY, WordKind};
use crate::input::number::with_prefix;
use crate::machine::Var;
use crate::system::System;
use crate::tools::name_of;
use crate::tools::source::step_at;
use itertools::Itertools;

/// The most items of a stack that are shown.
const SHOWN_ITEMS: usize = 16;
/// The words that give the indices of the loops, innermost first.
pub(super) const INDEX_WORDS: [&str; 3] = ["i", "j", "k"];
/// The most lines of a definition that are listed on each side of the next word.
const CONTEXT_LINES: usize = 20;

fn next_word(forth: &System, stopped: &Stopped) -> Option<Excerpt> {
    Excerpt::of(&forth.sources, step_at(&forth.sources, stopped.def.listing.as_ref()?, stopped.pos))
}

/// The place, its line with the next word underlined, and the state.
pub(super) fn stop(forth: &System, stopped: &Stopped, breakpoint: Option<&[u8]>, style: Style) -> String {
    let word = format!("in `{}`", stopped.def.display_name());
    let (ink, level, message) = match breakpoint {
        None => (Ink::Note, "step", word),
        Some([]) => (Ink::Warning, "break", word),
        Some(text) => (Ink::Warning, "break", format!("{word}: {}", String::from_utf8_lossy(text))),
    };
    render::section(ink, level, &message, next_word(forth, stopped).as_ref(), style)
        + &state(forth, stopped, style)
}

/// A row for the data stack, and one each for the floats, the return stack, the loops and the locals if there are any.
pub(super) fn state(forth: &System, stopped: &Stopped, style: Style) -> String {
    let fetch = |address: Cell| forth.machine.fetch(address).unwrap_or(0);
    let is_of_loop =
        |address: &Cell| stopped.loops.iter().any(|index| [*index, index + CELL].contains(address));
    let addresses = stopped.return_items.clone().step_by(CELL as usize);
    let mut returns = addresses.filter(|address| !is_of_loop(address)).map(fetch).collect_vec();
    returns.reverse();
    let floats = forth.machine.items(RegClass::Float);
    let counted_loop = |(depth, index): (usize, &Cell)| {
        let [index, limit] = [*index, index + CELL].map(|address| cell(forth, fetch(address)));
        format!("{} = {index} (limit {limit})", INDEX_WORDS.get(depth).unwrap_or(&"outer"))
    };
    // Some control structures keep their state in locals whose names are in parentheses.
    let locals = stopped.locals().into_iter().filter(|local| !matches!(local.name[..], [b'(', .., b')']));
    let rows = [
        ("stack", stack(&forth.machine.items(RegClass::Int), |item| cell(forth, item))),
        ("floats", if floats.is_empty() { String::new() } else { stack(&floats, float) }),
        (
            "return",
            if returns.is_empty() { String::new() } else { stack(&returns, |item| cell(forth, item)) },
        ),
        ("loops", stopped.loops.iter().enumerate().map(counted_loop).join("  ")),
        ("locals", locals.map(|named| local(forth, stopped, named)).join("  ")),
    ];
    let row = |(label, text): &(&str, String)| {
        format!("  {} {}\n", style.paint(Ink::Faint, &format!("{label:<6}")), snippet::printable(text))
    };
    rows.iter().filter(|(_, text)| !text.is_empty()).map(row).collect()
}

fn stack(items: &[Cell], show: impl Fn(Cell) -> String) -> String {
    let hidden = items.len().saturating_sub(SHOWN_ITEMS);
    let shown: String = items[hidden..].iter().map(|item| format!(" {}", show(*item))).collect();
    format!("<{}>{}{shown}", items.len(), if hidden > 0 { " ..." } else { "" })
}

fn float(bits: Cell) -> String {
    format!("{:?}", f64::from_bits(bits as u64))
}

/// Where the quotation or the `:noname` whose token this is has been written.
fn nameless_word(forth: &System, token: Cell) -> Option<String> {
    let def = forth.engine.program.at(forth.dictionary[forth.word_at(token)?].xt)?;
    let place = forth.sources.place(def.span.start).filter(|_| def.listing.is_some())?;
    Some(format!("`[{place}]"))
}

/// The base in which to show a number: 16 for an address in what has been used of data space or the heap.
fn base_for(forth: &System, value: Cell) -> Cell {
    let machine = &forth.machine;
    let used = [machine.at.data.start..=machine.here(), machine.at.heap.start..=machine.get(Var::HeapTop)];
    if used.iter().any(|range| range.contains(&value)) { 16 } else { machine.get(Var::Base) }
}

/// A cell as a word's token, the name of a variable, or else a number.
fn cell(forth: &System, value: Cell) -> String {
    let named = |token: Cell| forth.word_at(token).filter(|word| !forth.dictionary.name(*word).is_empty());
    let is_variable = |word: &_| {
        let def = forth.engine.program.at(forth.dictionary[*word].xt);
        forth.dictionary[*word].kind == WordKind::Created && def.is_some_and(|def| def.sole_op().is_some())
    };
    match (named(value), named(value.wrapping_sub(BODY)).filter(is_variable)) {
        (Some(word), _) => format!("`{}", name_of(forth, word)),
        (_, Some(variable)) => name_of(forth, variable),
        _ => nameless_word(forth, value).unwrap_or_else(|| with_prefix(value, base_for(forth, value))),
    }
}

fn local(forth: &System, stopped: &Stopped, local: &NamedLocal) -> String {
    let items =
        stopped.cells_of(local).rev().map(|address| forth.machine.fetch(address).unwrap_or(0)).collect_vec();
    let value = match local.of {
        LocalType::Buffer(bytes) => format!("{bytes} bytes"),
        LocalType::Char => cell(forth, items[0] & 0xff),
        LocalType::Cell | LocalType::Token | LocalType::Double => {
            items.iter().map(|item| cell(forth, *item)).join(" ")
        }
        LocalType::Float | LocalType::Complex => items.into_iter().map(float).join(" "),
    };
    format!(
        "{} {} {value}",
        String::from_utf8_lossy(&local.name),
        if local.gives_address { "->" } else { "=" }
    )
}

/// The lines of the definition around the next word.
pub(super) fn source(forth: &System, stopped: &Stopped, style: Style) -> String {
    let Some(next) = next_word(forth, stopped) else { return "This word has no source.\n".to_owned() };
    let (text, at) = forth.sources.around(stopped.pos).unwrap_or_default();
    let distance = |from: u32, to: u32| to.saturating_sub(from) as usize;
    let before = &text[at.saturating_sub(distance(stopped.def.span.start.0, stopped.pos.0))..at];
    let after = &text[at..text.len().min(at + distance(stopped.pos.0, stopped.def.span.end.0))];
    let lines_in = |part: &[u8]| memchr::memchr_iter(b'\n', part).count().min(CONTEXT_LINES);
    let line_start = at - next.place.offset;
    let earlier =
        text[..line_start].rsplit(|byte| *byte == b'\n').skip(1).take(lines_in(before)).collect_vec();
    let later = text[line_start..].split(|byte| *byte == b'\n').take(1 + lines_in(after));
    let (first, last) = (next.place.line - earlier.len(), next.place.line + lines_in(after));
    let show = |(number, line): (usize, &[u8])| {
        let excerpt = (number == next.place.line).then_some(&next);
        let shown = excerpt.map_or_else(
            || snippet::numbered(number, line, style),
            |next| snippet::underlined(next, Ink::Note, style),
        );
        let indent = " ".repeat(last.to_string().len() - number.to_string().len());
        shown.lines().map(|line| format!("{indent}{line}\n")).collect::<String>()
    };
    (first..).zip(earlier.into_iter().rev().chain(later)).map(show).collect()
}

/// A line for each running word, innermost first.
pub(super) fn callers(forth: &System) -> String {
    let words = running_words(forth, DEEPEST_BACKTRACE + 1);
    let more = if words.len() > DEEPEST_BACKTRACE { "  ... and more\n" } else { "" };
    let lines = words.iter().take(DEEPEST_BACKTRACE).map(|word| {
        let place = forth.sources.place(word.pos).map(|place| format!(" at {place}")).unwrap_or_default();
        format!("  in {}\n", snippet::printable(&(word.def.display_name() + &place)))
    });
    lines.collect::<String>() + more
}
