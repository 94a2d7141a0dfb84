//! `firth check`: loads programs, and reports what the stack checker finds.

use super::arguments::{Invocation, is_evaluate};
use super::command::{Command, Flag};
use super::{run, stderr};
use crate::code::throw::Throw;
use crate::diagnostics::{Excerpt, Failure, Ink, Style, fail, render};
use crate::system::{EXTRA, Known, LIBRARY, System, load_all_extras, sources};
use crate::tools::check::{self, Fault, Report};
use serde::Serialize;
use std::cell::RefCell;
use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;

pub(super) const COMMAND: Command = Command {
    name: "check",
    about: "Load the files, and report stack effects that contradict their comments",
    flags: &[Flag {
        long: "--format",
        short: None,
        value: Some("FORMAT"),
        about: "text or json [default: text]",
    }],
    run: check,
};

/// The words that show that a file has more to check.
const LOADS_MORE: [&str; 6] = [":", ":noname", "include", "included", "require", "required"];

/// The reports. Text is shown at once, so that a program that hangs has had them. JSON waits for the end.
#[derive(Default)]
struct Findings {
    is_json: bool,
    /// Each report as JSON. A file that is loaded twice has its reports once.
    all: Vec<String>,
}

impl Findings {
    fn report(&mut self, forth: &System, report: &Report) {
        let (at, kind) = (Excerpt::of(&forth.sources, report.at), report.fault.name());
        let excerpt = |(span, note): (_, &str)| Some((Excerpt::of(&forth.sources, span)?, note.to_owned()));
        let related = report.related.and_then(excerpt);
        let entry = json_entry(kind, Some(&report.word), &report.message, at.as_ref(), related.as_ref());
        if self.all.contains(&entry) {
            return;
        }
        self.all.push(entry);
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

    fn failure(&mut self, failure: &Failure) {
        let Failure { message, at, notes, .. } = failure;
        self.all.push(json_entry("error", None, message, at.as_ref(), notes.first()));
        if !self.is_json {
            stderr::show_failure(failure);
        }
    }
}

/// Prints to standard output, for a reader that may have gone, as after `| head`.
fn print(text: &str) {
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
    let findings = Rc::new(RefCell::new(Findings { is_json: format == "json", ..Findings::default() }));
    let status = run::with_system(&invocation, |system| {
        let shared = findings.clone();
        system.observers.reviewer =
            Some(check::reviewer(false, move |forth, report| shared.borrow_mut().report(forth, &report)));
        system.observers.on_warning = Some(|_, _| {});
        system.machine.set_capturing(true);
        load_all(system, &invocation, &findings).map(|()| 0)
    });
    let findings = findings.borrow();
    if findings.is_json {
        let entries: Vec<String> = findings.all.iter().map(|entry| format!("\n  {entry}")).collect();
        print(&format!("[{}{}]\n", entries.join(","), if entries.is_empty() { "" } else { "\n" }));
    }
    status.max(i32::from(!findings.all.is_empty()))
}

/// Loads every argument, even after one that fails or ends in `bye`. The programs get no arguments.
fn load_all(
    system: &mut System,
    invocation: &Invocation,
    findings: &Rc<RefCell<Findings>>,
) -> Result<(), Box<Failure>> {
    let (mut arguments, mut own) = (invocation.arguments[1..].iter(), Vec::new());
    system.guarded(|system| {
        system.push_string(&invocation.arguments[0]).and_then(|()| system.run(Known::AddArgument))
    })?;
    while let Some(argument) = arguments.next() {
        let load = |system: &mut System| {
            if is_evaluate(argument) {
                let Some(code) = arguments.next() else { return fail(Throw::NO_NAME, "`-e` needs code") };
                return sources::interpret_text(system, "-e", code);
            }
            let Some(name) = library_name(argument) else { return system.include(argument) };
            own.push(name);
            Ok(())
        };
        if let Err(failure) = system.guarded(load)
            && !is_final_abort(system, &failure)
        {
            findings.borrow_mut().failure(&failure);
        }
    }
    if let Err(failure) = system.guarded(|system| system.expect_finished("the code", 0)) {
        findings.borrow_mut().failure(&failure);
    }
    if !own.is_empty() {
        let findings = findings.clone();
        let reviewer = check::reviewer(true, move |forth, report| {
            if forth.sources.place(report.at.start).is_some_and(|place| own.contains(&&*place.file)) {
                findings.borrow_mut().report(forth, &report);
            }
        });
        System::new(invocation.settings.clone(), crate::tools::all_words(), Some(reviewer))?
            .guarded(load_all_extras)?;
    }
    Ok(())
}

/// Whether a script has stopped itself after its last definition, as one does that wants arguments.
fn is_final_abort(system: &System, failure: &Failure) -> bool {
    let defines_nothing_more = |at: &Excerpt| {
        system.sources.named(&at.place.file).is_some_and(|text| {
            let rest = text.split(|byte| *byte == b'\n').skip(at.place.line - 1);
            rest.flat_map(|line| line.split(u8::is_ascii_whitespace))
                .all(|name| !LOADS_MORE.iter().any(|word| name.eq_ignore_ascii_case(word.as_bytes())))
        })
    };
    [Throw::ABORT, Throw::ABORT_MESSAGE].contains(&failure.throw)
        && failure.includes.is_empty()
        && failure.at.as_ref().is_some_and(defines_nothing_more)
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

fn json_entry(
    kind: &str,
    word: Option<&str>,
    message: &str,
    at: Option<&Excerpt>,
    related: Option<&(Excerpt, String)>,
) -> String {
    let related = related.map(|(at, message)| JsonNote { place: JsonPlace::of(at), message });
    let entry = JsonEntry { place: at.map(JsonPlace::of).unwrap_or_default(), kind, word, message, related };
    let mut text = Vec::new();
    let mut serializer = serde_json::Serializer::with_formatter(&mut text, Spaced);
    entry.serialize(&mut serializer).expect("writing to memory succeeds");
    String::from_utf8_lossy(&text).into_owned()
}
