//! Lays out errors and warnings. The first line of each is `FILE:LINE:COLUMN: error: cause`, which editors read.

use super::{BacktraceFrame, Excerpt, Failure, Ink, Style, Warning, snippet};

/// The most words in a cycle of calls that is folded.
const LONGEST_CYCLE: usize = 8;
/// The most places of a chain of includes that are shown.
const LONGEST_CHAIN: usize = 16;

pub(crate) fn warning(warning: &Warning, style: Style) -> String {
    let Warning { message, at, brief } = warning;
    let lay_out = if *brief { heading } else { section };
    lay_out(Ink::Warning, "warning", message, at.as_ref(), style)
}

pub(crate) fn report(failure: &Failure, style: Style) -> String {
    let mut text = section(Ink::Error, "error", &failure.message, failure.at.as_ref(), style);
    for place in failure.includes.iter().take(LONGEST_CHAIN) {
        text += &format!("  included from {}\n", snippet::printable(&place.to_string()));
    }
    if failure.includes.len() > LONGEST_CHAIN {
        text += &format!("  and from {} more places\n", failure.includes.len() - LONGEST_CHAIN);
    }
    for (excerpt, note) in &failure.notes {
        text += &section(Ink::Note, "note", note, Some(excerpt), style);
    }
    if let Some(BacktraceFrame { word, at: Some(at) }) =
        failure.backtrace.first().filter(|_| failure.notes.is_empty())
    {
        text += &section(Ink::Note, "note", &format!("`{word}` had come to here"), Some(at), style);
    }
    if let Some(advice) = &failure.advice {
        text += &heading(Ink::Help, "help", advice, None, style);
    }
    if !failure.backtrace.is_empty() {
        text += &format!("{}\n", style.paint(Ink::Strong, "backtrace:"));
        text += &backtrace(&failure.backtrace, failure.deeper, |_| String::new());
    }
    text
}

/// The message of a failure and any advice, without its place.
pub(crate) fn message(failure: &Failure, style: Style) -> String {
    let advice = failure.advice.as_ref().map(|advice| heading(Ink::Help, "help", advice, None, style));
    format!("{}\n{}", snippet::printable(&failure.message), advice.unwrap_or_default())
}

/// The heading of a failure, and its backtrace with the line of source for each word.
pub(crate) fn long_backtrace(failure: &Failure, style: Style) -> String {
    heading(Ink::Error, "error", &failure.message, failure.at.as_ref(), style)
        + &backtrace(&failure.backtrace, failure.deeper, |at| snippet::underlined(at, Ink::Note, style))
}

/// A place and its line of source, with the excerpt marked.
pub(crate) fn listed(at: &Excerpt, style: Style) -> String {
    format!("{}: {}\n", snippet::printable(&at.place.to_string()), snippet::marked(at, Ink::Note, style))
}

fn heading(ink: Ink, level: &str, message: &str, at: Option<&Excerpt>, style: Style) -> String {
    let place = at.map(|at| format!("{}: ", snippet::printable(&at.place.to_string()))).unwrap_or_default();
    let message = snippet::printable(message);
    let message =
        if matches!(ink, Ink::Error | Ink::Warning) { style.paint(Ink::Strong, &message) } else { message };
    format!("{place}{} {message}\n", style.paint(ink, &format!("{level}:")))
}

/// A heading, and under it the line of source that it is about.
pub(crate) fn section(ink: Ink, level: &str, message: &str, at: Option<&Excerpt>, style: Style) -> String {
    heading(ink, level, message, at, style)
        + &at.map(|at| snippet::underlined(at, ink, style)).unwrap_or_default()
}

/// A line for each frame and then its `detail`, except that a cycle of calls is shown once.
fn backtrace(mut frames: &[BacktraceFrame], deeper: bool, detail: impl Fn(&Excerpt) -> String) -> String {
    let mut text = String::new();
    while !frames.is_empty() {
        let repeated = |cycle: usize| {
            frames.iter().zip(frames.iter().skip(cycle)).take_while(|pair| pair.0 == pair.1).count()
        };
        let cycle = (1..=LONGEST_CYCLE).find(|cycle| repeated(*cycle) >= 2 * cycle);
        for frame in &frames[..cycle.unwrap_or(1)] {
            let place = frame.at.as_ref().map(|at| format!(" at {}", at.place)).unwrap_or_default();
            text += &format!("  in {}\n", snippet::printable(&format!("{}{place}", frame.word)));
            text.extend(frame.at.as_ref().map(&detail));
        }
        let Some(cycle) = cycle else {
            frames = &frames[1..];
            continue;
        };
        let what = match cycle {
            1 => "the call above repeats".to_owned(),
            _ => format!("the {cycle} calls above repeat"),
        };
        if deeper && cycle + repeated(cycle) == frames.len() {
            return text + &format!("  ... {what} many times\n");
        }
        let rounds = repeated(cycle) / cycle;
        text += &format!("  ... {what} {rounds} more times\n");
        frames = &frames[(rounds + 1) * cycle..];
    }
    if deeper { text + "  ... and more\n" } else { text }
}
