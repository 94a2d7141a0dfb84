//! `firth check --sandbox`: loads programs as the language server does, and prints what that finds.

use super::arguments::{Invocation, is_evaluate};
use super::check::{json_entry, note_withheld, print, print_json};
use super::stderr;
use crate::diagnostics::{Ink, Style, render};
use crate::tools::check::Verdict;
use crate::tools::lsp::{LoadOrder, ProgramPart, Severity, inspect};
use itertools::Itertools;

/// The exit status when nothing could be run, and so no stack effect was checked.
const UNCHECKED: i32 = 2;

pub(super) fn check(invocation: &Invocation, is_json: bool) -> i32 {
    let (mut arguments, mut parts) = (invocation.arguments[1..].iter().cloned(), Vec::new());
    while let Some(argument) = arguments.next() {
        if !is_evaluate(&argument) {
            parts.push(ProgramPart::File(argument));
        } else if let Some(code) = arguments.next() {
            parts.push(ProgramPart::Code(code));
        } else {
            stderr::complain("firth: `-e` needs code\nTry `firth check --help`.\n");
            return 2;
        }
    }
    let (settings, path) = (invocation.settings.clone(), invocation.path.clone());
    let arguments = invocation.flags("--arg").map(|argument| argument.as_encoded_bytes().to_vec()).collect();
    let lists_verdicts = invocation.flag("--verbose").is_some();
    let (index, excuse) =
        inspect(LoadOrder { settings, path, parts, arguments, lists_verdicts, ..LoadOrder::default() });
    // The verdicts include the reports. Those that no error can have affected come first.
    let (early, late) = index.verdicts.split_at(index.verdicts_before_error.min(index.verdicts.len()));
    let others = index.problems.iter().filter(|problem| !lists_verdicts || problem.word.is_none());
    let problems = early.iter().chain(others).chain(late).filter(|problem| !problem.is_from_compiler());
    let problems = problems.filter(|problem| is_json || problem.kind != Verdict::Agrees.kind()).collect_vec();

    let mut entries = Vec::new();
    for problem in &problems {
        let at = problem.at.map(|at| index.excerpt(at));
        let related = problem.related.clone().map(|(at, note)| (index.excerpt(at), note));
        if is_json {
            let (kind, word) = (&problem.kind, problem.word.as_deref());
            entries.push(json_entry(kind, word, &problem.message, at.as_ref(), related.as_ref()));
            continue;
        }
        // As without the sandbox, the checker's reports go to standard output and all else to standard error.
        let (show, style): (fn(&str), _) = match problem.word {
            Some(_) => (print, Style::of(&std::io::stdout())),
            None => (stderr::complain, Style::of(&std::io::stderr())),
        };
        let (ink, level) = match problem.severity {
            Severity::Error => (Ink::Error, "error"),
            Severity::Warning => (Ink::Warning, "warning"),
            Severity::Note | Severity::Hint => (Ink::Note, "note"),
        };
        show(&render::section(ink, level, &problem.message, at.as_ref(), style));
        // The checker's message has the stack comment already.
        if let Some((at, note)) = related.filter(|(_, note)| note != "the stack comment") {
            show(&render::section(Ink::Note, "note", &note, Some(&at), style));
        }
        problem
            .advice
            .iter()
            .for_each(|advice| show(&render::section(Ink::Help, "help", advice, None, style)));
    }
    if is_json {
        print_json(&entries);
    } else if !lists_verdicts {
        note_withheld(index.withheld_reports);
    }
    if let Some(excuse) = excuse {
        stderr::complain(&format!("firth: {excuse}\n"));
        return UNCHECKED;
    }
    i32::from(problems.iter().any(|problem| problem.severity != Severity::Note))
}
