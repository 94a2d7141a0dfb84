//! `firth check`: loads programs, and reports what the stack checker finds.

use super::arguments::{Invocation, is_evaluate};
use super::command::{Command, Flag};
use super::{run, stderr};
use crate::code::throw::Throw;
use crate::code::{Location, Pos, SourceMap};
use crate::diagnostics::{Excerpt, Failure, Ink, Style, fail, render};
use crate::system::{EXTRA, LIBRARY, System, load_all_extras, sources};
use crate::tools::check::{Audit, Checked, Fault, Report, Verdict};
use itertools::Itertools;
use rustc_hash::FxHashSet;
use serde::Serialize;
use std::cell::Cell;
use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;

pub(super) const COMMAND: Command = Command {
    name: "check",
    about: "Load the files, and report stack effects that contradict their comments",
    flags: &[
        Flag { long: "--format", short: None, value: Some("FORMAT"), about: "text or json [default: text]" },
        Flag {
            long: "--arg",
            short: None,
            value: Some("ARG"),
            about: "Give the program this argument; may be repeated",
        },
        Flag {
            long: "--verbose",
            short: None,
            value: None,
            about: "Also say what was checked, and what could not be",
        },
        Flag { long: "--sandbox", short: None, value: None, about: "Let the program have no effect outside" },
    ],
    run: check,
};

/// The words that start a colon definition.
const DEFINES: [&str; 2] = [":", ":noname"];
/// Those that load a file.
const LOADS: [&str; 4] = ["include", "included", "require", "required"];

/// How many colon definitions have been loaded, and what came of them.
#[derive(Clone, Copy, Default)]
struct Tally {
    loaded: usize,
    /// Those that were compared with their stack comments, or reported for their use of the return stack.
    checked: usize,
    reported: usize,
    /// Those whose reports are not certain enough to show.
    withheld: usize,
}

/// The place at which loading stopped, and what the files that were open have after it.
#[derive(Default)]
struct LoadingStop {
    at: Option<Excerpt>,
    definitions: usize,
    files: usize,
}

impl LoadingStop {
    fn new(sources: &SourceMap, at: Option<Excerpt>, includes: &[Location]) -> LoadingStop {
        let (mut definitions, mut files) = (0, 0);
        let own = at.iter().map(|at| (&at.place, at.place.offset + at.len));
        for (place, offset) in own.chain(includes.iter().map(|place| (place, place.offset + 1))) {
            let text = sources.named(&place.file).unwrap_or_default();
            let rest = place.text.get(offset..).unwrap_or_default();
            for line in [rest].into_iter().chain(text.split(|byte| *byte == b'\n').skip(place.line)) {
                let mut in_comment = false;
                for name in line.split(u8::is_ascii_whitespace).take_while(|name| *name != b"\\") {
                    let is_among =
                        |words: &[&str]| words.iter().any(|word| name.eq_ignore_ascii_case(word.as_bytes()));
                    definitions += usize::from(!in_comment && is_among(&DEFINES));
                    files += usize::from(!in_comment && is_among(&LOADS));
                    in_comment = (in_comment || name == b"(") && !name.contains(&b')');
                }
            }
        }
        LoadingStop { at, definitions, files }
    }

    /// Whether there was more to check.
    fn is_early(&self) -> bool {
        self.definitions + self.files > 0
    }

    fn describe(&self, tally: Tally) -> String {
        let place = self.at.as_ref().map(|at| format!(" at {}", at.place)).unwrap_or_default();
        let unread = [(self.definitions, "later definition"), (self.files, "included file")];
        let unread =
            unread.iter().filter(|part| part.0 > 0).map(|(count, what)| counted(*count, what)).join(" and ");
        let unread = if unread.is_empty() { unread } else { format!(", and did not reach {unread}") };
        format!("loading stopped{place}{unread}; {}", tally.describe())
    }
}

impl Tally {
    fn describe(self) -> String {
        format!("checked {} of {} loaded", self.checked, counted(self.loaded, "definition"))
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// What has been found. Text is shown as each file has been loaded, and JSON waits for the end.
#[derive(Default)]
struct Findings {
    is_json: bool,
    is_verbose: bool,
    /// Each entry as JSON.
    all: Vec<String>,
    /// The definitions that have been counted. A file that is loaded twice has them once.
    seen: FxHashSet<(Pos, String)>,
    tally: Tally,
    has_failed: bool,
}

impl Findings {
    fn add(&mut self, sources: &SourceMap, checked: &Checked) {
        let Checked { word, name, verdict, .. } = checked;
        if !self.seen.insert((name.start, word.clone())) {
            return;
        }
        self.tally.loaded += 1;
        self.tally.checked += usize::from(verdict.is_checked());
        self.tally.withheld += usize::from(matches!(verdict, Verdict::Doubtful(..)));
        match verdict {
            Verdict::Reported(report) => return self.report(sources, report),
            _ if !self.is_verbose => return,
            _ => {}
        }
        let (at, message) = (Excerpt::of(sources, *name), checked.message());
        self.all.push(json_entry(verdict.kind(), Some(word), &message, at.as_ref(), None));
        if !self.is_json && !matches!(verdict, Verdict::Agrees) {
            let place = at.map(|at| format!("{}: ", at.place)).unwrap_or_default();
            print(&render::section(
                Ink::Note,
                "note",
                &format!("{place}{message}"),
                None,
                Style::of(&std::io::stdout()),
            ));
        }
    }

    fn report(&mut self, sources: &SourceMap, report: &Report) {
        let (at, kind) = (Excerpt::of(sources, report.at), report.fault.name());
        let excerpt = |(span, note): (_, &str)| Some((Excerpt::of(sources, span)?, note.to_owned()));
        let related = report.related.and_then(excerpt);
        self.all.push(json_entry(kind, Some(&report.word), &report.message, at.as_ref(), related.as_ref()));
        self.tally.reported += 1;
        if !self.is_json {
            let style = Style::of(&std::io::stdout());
            print(&render::section(Ink::Warning, "warning", &report.message, at.as_ref(), style));
            // The comment is in the message already.
            let needs_note = matches!(report.fault, Fault::ReturnStack | Fault::Unloop);
            if let Some((at, note)) = related.filter(|_| needs_note) {
                print(&render::section(Ink::Note, "note", &note, Some(&at), style));
            }
        }
    }

    fn failure(&mut self, failure: &Failure, stop: &LoadingStop) {
        let Failure { message, at, notes, .. } = failure;
        let progress = Some(JsonProgress::of(stop, self.tally));
        self.all.push(json_with_progress("error", None, message, at.as_ref(), notes.first(), progress));
        self.has_failed = true;
        if !self.is_json {
            stderr::show_failure(failure);
            if at.is_some() {
                note(&stop.describe(self.tally));
            }
        }
    }

    /// Notes a `bye` or `quit` that came before the end.
    fn left_early(&mut self, stop: &LoadingStop) {
        let (message, progress) = (stop.describe(self.tally), Some(JsonProgress::of(stop, self.tally)));
        self.all.push(json_with_progress("stopped", None, &message, stop.at.as_ref(), None, progress));
        if !self.is_json {
            note(&message);
        }
    }
}

fn note(message: &str) {
    stderr::complain(&render::section(Ink::Note, "note", message, None, Style::of(&std::io::stderr())));
}

/// Says how many reports have been withheld, if any have.
pub(super) fn note_withheld(count: usize) {
    if count > 0 {
        note(&format!("withheld {} that may be false; `--verbose` shows more", counted(count, "report")));
    }
}

/// Prints the entries as a JSON array, with one on each line.
pub(super) fn print_json(entries: &[String]) {
    let lines = entries.iter().map(|entry| format!("\n  {entry}")).join(",");
    print(&format!("[{lines}{}]\n", if entries.is_empty() { "" } else { "\n" }));
}

/// Prints to standard output, for a reader that may have gone, as after `| head`.
pub(super) fn print(text: &str) {
    let mut out = std::io::stdout();
    _ = out.write_all(text.as_bytes()).and_then(|()| out.flush());
}

fn check(invocation: Invocation) -> i32 {
    let format = invocation.flag("--format").unwrap_or(OsStr::new("text"));
    let misuse = match format.as_bytes() {
        b"text" | b"json" => (invocation.arguments.len() < 2).then(|| "`check` needs a file".to_owned()),
        _ => Some(format!("unknown format `{}`; there are text, json", format.display())),
    };
    if let Some(message) = misuse {
        stderr::complain(&format!("firth: {message}\nTry `firth check --help`.\n"));
        return 2;
    }
    if invocation.flag("--sandbox").is_some() {
        return super::sandbox::check(&invocation, format == "json");
    }
    let is_verbose = invocation.flag("--verbose").is_some();
    let mut findings = Findings { is_json: format == "json", is_verbose, ..Findings::default() };
    let status = run::with_system(&invocation, |system| {
        system.observers.on_warning = Some(|_, _| {});
        system.machine.set_capturing(true);
        load_all(system, &invocation, &mut findings).map(|()| 0)
    });
    if findings.is_json {
        print_json(&findings.all);
    } else if is_verbose {
        print(&format!("{}, and reported {}\n", findings.tally.describe(), findings.tally.reported));
    } else {
        note_withheld(findings.tally.withheld);
    }
    status.max(i32::from(findings.has_failed || findings.tally.reported > 0))
}

/// Loads every argument, even after one that fails or ends in `bye`.
fn load_all(
    system: &mut System,
    invocation: &Invocation,
    findings: &mut Findings,
) -> Result<(), Box<Failure>> {
    let (audit, left_at) = (Audit::default(), Rc::new(Cell::new(None)));
    system.observers.reviewer = Some(audit.reviewer(false));
    let shared = left_at.clone();
    system.observers.before_leaving = Some(Rc::new(move |System { sources, input, .. }| {
        let includes =
            input.includes().into_iter().filter_map(|span| sources.place(span.start)).collect_vec();
        shared.set(Some(LoadingStop::new(sources, Excerpt::of(sources, input.token()), &includes)));
    }));
    let own_arguments = invocation.flags("--arg").map(|argument| argument.as_bytes().to_vec());
    let own_arguments = invocation.arguments[..1].iter().cloned().chain(own_arguments).collect_vec();
    system.guarded(|system| run::add_arguments(system, &own_arguments))?;
    let (mut arguments, mut own) = (invocation.arguments[1..].iter(), Vec::new());
    while let Some(argument) = arguments.next() {
        let outcome = system.guarded(|system| {
            if is_evaluate(argument) {
                let Some(code) = arguments.next() else { return fail(Throw::NO_NAME, "`-e` needs code") };
                return sources::interpret_text(system, "-e", code);
            }
            let Some(name) = library_name(argument) else { return system.include(argument) };
            own.push(name);
            Ok(())
        });
        if let Err(failure) = &outcome {
            audit.note_error(failure.throw);
        }
        audit.conclude(system).into_iter().for_each(|checked| findings.add(&system.sources, &checked));
        if let Err(failure) = outcome {
            let stop = LoadingStop::new(&system.sources, failure.at.clone(), &failure.includes);
            if !is_final_abort(&failure, &stop) {
                findings.failure(&failure, &stop);
            }
        }
        left_at.take().filter(LoadingStop::is_early).inspect(|stop| findings.left_early(stop));
    }
    if let Err(failure) = system.guarded(|system| system.expect_finished("the code", 0)) {
        findings.failure(&failure, &LoadingStop::default());
    }
    if !own.is_empty() {
        let audit = Audit::default();
        let mut system =
            System::new(invocation.settings.clone(), crate::tools::all_words(), Some(audit.reviewer(true)))?;
        system.guarded(load_all_extras)?;
        findings.seen.clear();
        for checked in audit.conclude(&system) {
            if system.sources.place(checked.name.start).is_some_and(|place| own.contains(&&*place.file)) {
                findings.add(&system.sources, &checked);
            }
        }
    }
    Ok(())
}

/// Whether a script has stopped itself after its last definition, as one does that wants arguments.
fn is_final_abort(failure: &Failure, stop: &LoadingStop) -> bool {
    [Throw::ABORT, Throw::ABORT_MESSAGE].contains(&failure.throw)
        && failure.includes.is_empty()
        && stop.at.is_some()
        && !stop.is_early()
}

/// The name of the file if it is one of Firth's own, which can be loaded only as a system starts.
fn library_name(path: &[u8]) -> Option<&'static str> {
    let path = OsStr::from_bytes(path);
    let size = std::fs::metadata(path).ok().filter(std::fs::Metadata::is_file)?.len();
    let is_same = |text: &str| {
        text.len() as u64 == size && std::fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes())
    };
    LIBRARY.iter().chain(EXTRA).find(|file| is_same(file.1)).map(|file| file.0)
}

/// A place in the JSON output. An error may have none.
#[derive(Default, Serialize)]
struct JsonPlace<'a> {
    file: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
    /// The length of the text that is meant, in characters.
    length: Option<usize>,
}

impl JsonPlace<'_> {
    fn of(Excerpt { place, len }: &Excerpt) -> JsonPlace<'_> {
        let text = &place.text[place.offset..place.text.len().min(place.offset + len)];
        let length = Some(String::from_utf8_lossy(text).chars().count());
        JsonPlace { file: Some(&place.file), line: Some(place.line), column: Some(place.column), length }
    }
}

#[derive(Serialize)]
struct JsonNote<'a> {
    #[serde(flatten)]
    place: JsonPlace<'a>,
    message: &'a str,
}

#[derive(Serialize)]
struct JsonEntry<'a> {
    #[serde(flatten)]
    place: JsonPlace<'a>,
    kind: &'a str,
    word: Option<&'a str>,
    message: &'a str,
    related: Option<JsonNote<'a>>,
    #[serde(flatten)]
    progress: Option<JsonProgress>,
}

/// How far the check had come when loading stopped, in definitions.
#[derive(Serialize)]
struct JsonProgress {
    loaded: usize,
    checked: usize,
    not_reached: usize,
}

impl JsonProgress {
    fn of(stop: &LoadingStop, tally: Tally) -> JsonProgress {
        JsonProgress { loaded: tally.loaded, checked: tally.checked, not_reached: stop.definitions }
    }
}

/// Puts an object on one line, with a blank after each colon and comma.
struct Spaced;

impl serde_json::ser::Formatter for Spaced {
    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, is_first: bool) -> std::io::Result<()> {
        out.write_all(if is_first { b"" } else { b", " })
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> std::io::Result<()> {
        out.write_all(b": ")
    }
}

pub(super) fn json_entry(
    kind: &str,
    word: Option<&str>,
    message: &str,
    at: Option<&Excerpt>,
    related: Option<&(Excerpt, String)>,
) -> String {
    json_with_progress(kind, word, message, at, related, None)
}

fn json_with_progress(
    kind: &str,
    word: Option<&str>,
    message: &str,
    at: Option<&Excerpt>,
    related: Option<&(Excerpt, String)>,
    progress: Option<JsonProgress>,
) -> String {
    let related = related.map(|(at, message)| JsonNote { place: JsonPlace::of(at), message });
    let entry = JsonEntry {
        place: at.map(JsonPlace::of).unwrap_or_default(),
        kind,
        word,
        message,
        related,
        progress,
    };
    let mut text = Vec::new();
    let mut serializer = serde_json::Serializer::with_formatter(&mut text, Spaced);
    entry.serialize(&mut serializer).expect("writing to memory succeeds");
    String::from_utf8_lossy(&text).into_owned()
}
