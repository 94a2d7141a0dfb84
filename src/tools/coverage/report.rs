//! The counts as text: the source that did not run, and then a table of shares.

use super::counts::{BranchKind, FileCounts, Share};
use crate::diagnostics::{Excerpt, Ink, Style, quoted, render, snippet};
use itertools::Itertools;
use std::ops::Range;
use unicode_width::UnicodeWidthStr;

pub(crate) fn report(files: &[FileCounts], style: Style) -> String {
    if files.is_empty() {
        return "No file was loaded, and coverage is counted only in files.\n".to_owned();
    }
    let gaps: String = files.iter().flat_map(|file| gaps(file, style)).collect();
    format!("{gaps}{}{}", if gaps.is_empty() { "" } else { "\n" }, table(files, style))
}

fn heading(file: &FileCounts, at: usize, level: &str, message: &str, style: Style) -> String {
    let place = snippet::printable(&file.place(at).to_string());
    format!("{place}: {}", render::section(Ink::Warning, level, message, None, style))
}

fn name_at(file: &FileCounts, at: usize) -> String {
    quoted(file.text[at..].split(|byte| *byte <= b' ').next().unwrap_or_default())
}

/// A message for each thing that did not run, in the order of the file.
fn gaps(file: &FileCounts, style: Style) -> Vec<String> {
    let mut messages: Vec<(usize, String)> = Vec::new();
    let mut unused: Vec<Range<usize>> = Vec::new();
    for ((at, name), word) in file.words.iter().filter(|(_, word)| word.calls == 0) {
        // A quotation within a word that never ran needs no message of its own.
        if unused.last().is_none_or(|outer| outer.end < word.end) {
            let line = |number| snippet::numbered(number, &file.text[file.line(number)], style);
            let source: String = (file.line_of(*at)..=file.line_of(word.end)).map(line).collect();
            let message = format!("the word {}", quoted(name.as_bytes()));
            messages.push((*at, heading(file, *at, "not run", &message, style) + &source));
            unused.push(*at..word.end);
        }
    }
    for run in missed_runs(file, &unused) {
        let on_line = |steps: &[Range<usize>]| {
            let (start, end) = (steps[0].start, steps[steps.len() - 1].end);
            snippet::underlined(&Excerpt { place: file.place(start), len: end - start }, Ink::Warning, style)
        };
        let lines = run.chunk_by(|one, next| file.line_of(one.start) == file.line_of(next.start));
        let source: String = lines.map(on_line).collect();
        messages.push((run[0].start, heading(file, run[0].start, "not run", "this code", style) + &source));
    }
    for ((at, _), branch) in &file.branches {
        let outcome = match (branch.kind, branch.edges) {
            (_, [0, 0] | [(1..), (1..)]) => continue,
            (BranchKind::Condition, [0, _]) => "was never true",
            (BranchKind::Condition, _) => "was never false",
            (BranchKind::LoopStart, [0, _]) => "always skipped its loop",
            (BranchKind::LoopStart, _) => "never skipped its loop",
            (BranchKind::LoopEnd, [0, _]) => "never ended its loop",
            (BranchKind::LoopEnd, _) => "never repeated its loop",
        };
        let message = format!("{} {outcome}", name_at(file, *at));
        messages.push((*at, heading(file, *at, "not taken", &message, style)));
    }
    if let Some(at) = file.loaded_to.filter(|at| has_definitions(&file.text[*at..])) {
        let message =
            format!("loading stopped at {}, so later definitions are not counted", name_at(file, at));
        messages.push((at, heading(file, at, "not loaded", &message, style)));
    }
    messages.sort_by_key(|(at, _)| *at);
    messages.into_iter().map(|(_, message)| message).collect()
}

/// Each series of consecutive steps that did not run, other than those within the `unused` definitions.
fn missed_runs(file: &FileCounts, unused: &[Range<usize>]) -> Vec<Vec<Range<usize>>> {
    let is_unused = |at: usize| {
        unused[..unused.partition_point(|word| word.start <= at)].last().is_some_and(|word| at < word.end)
    };
    let latest_word =
        |at: usize| file.words.range(..(at + 1, String::new())).next_back().map(|(key, _)| key.0);
    let series =
        file.steps.iter().chunk_by(|(at, step)| (step.runs == 0 && !is_unused(**at), latest_word(**at)));
    let missed = series.into_iter().filter(|((is_missed, _), _)| *is_missed);
    missed.map(|(_, steps)| steps.map(|(at, step)| *at..step.end).collect()).collect()
}

/// Whether `text`, which has not been interpreted, seems to have a colon definition.
fn has_definitions(text: &[u8]) -> bool {
    text.split(|byte| *byte == b'\n').any(|line| {
        let mut names = line.split(|byte| *byte <= b' ').take_while(|name| *name != b"\\");
        names.any(|name| name == b":" || name == b";")
    })
}

/// A share such as `2/3  66.6%`. It is rounded down, so that only the whole shows as 100%.
fn share(Share { ran, all }: Share) -> String {
    match (1000 * ran).checked_div(all) {
        Some(tenths) => format!("{ran}/{all} {:>3}.{}%", tenths / 10, tenths % 10),
        None => "-".to_owned(),
    }
}

fn table(files: &[FileCounts], style: Style) -> String {
    let mut shares = files.iter().map(|file| (snippet::printable(&file.name), file.shares())).collect_vec();
    if files.len() > 1 {
        let total =
            |column: usize| shares.iter().map(|row| row.1[column]).fold(Share::default(), Share::plus);
        shares.push(("Total".to_owned(), std::array::from_fn(total)));
    }
    let mut rows = vec![("File".to_owned(), ["Words", "Lines", "Branches"].map(str::to_owned))];
    rows.extend(shares.into_iter().map(|(name, shares)| (name, shares.map(share))));
    let name_width = rows.iter().map(|(name, _)| name.width()).max().unwrap_or(0);
    let width = rows.iter().flat_map(|(_, cells)| cells).map(String::len).max().unwrap_or(0);
    let line = |(index, (name, cells)): (usize, &(String, [String; 3]))| {
        let cells: String = cells.iter().map(|cell| format!("   {cell:>width$}")).collect();
        let line = format!("{name}{}{cells}", " ".repeat(name_width - name.width()));
        (if index == 0 { style.paint(Ink::Strong, &line) } else { line }) + "\n"
    };
    rows.iter().enumerate().map(line).collect()
}
