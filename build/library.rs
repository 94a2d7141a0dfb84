//! Cuts the files of `forth/` into the colon definitions whose bodies can wait until they are needed, and the text
//! between those, which start-up must interpret. `src/system/deferred.rs` uses the result.

use std::collections::HashSet;
use std::error::Error;
use std::fmt::Write;
use std::ops::Range;

/// The files, in the order of loading.
const FILES: &[&str] = &[
    "kernel",
    "arithmetic",
    "compiler",
    "memory",
    "heap",
    "double",
    "float",
    "string",
    "stream",
    "output",
    "interpreter",
    "float-io",
    "order",
    "include",
    "os",
    "facility",
    "block",
    "tools",
    "environment",
    "rules",
];

const CELL: usize = 8;
/// Words that begin another definition inside this one. A marker would take that for the program's own.
const MAKE_PARTS: &[&str] = &["[:", "[{:", "does>", "const-does>", "try"];
const TAKE_NAME: &[&str] = &["postpone", "[']", "'", "[char]"];
const TAKE_STRING: &[&str] = &["s\"", "c\"", ".\"", "abort\""];

/// A colon definition whose body can wait.
struct Colon {
    /// From the name to the semicolon.
    text: Range<usize>,
    /// The bytes that compiling it may lay down in data space.
    room: usize,
    /// Whether some dialect compiles a word of `forth/extra/` into it.
    varies: bool,
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    fn name(&mut self) -> Option<&'a str> {
        let rest = self.text[self.at..].trim_ascii_start();
        let name = rest.split_ascii_whitespace().next()?;
        self.at = self.text.len() - rest.len() + name.len();
        Some(name)
    }

    /// Goes to the next `end`, and gives the number of bytes before it.
    fn skip_to(&mut self, end: char) -> usize {
        let len = self.text[self.at..].find(end).unwrap_or(self.text.len() - self.at);
        self.at += len;
        len
    }

    fn skip_past(&mut self, end: char) -> usize {
        let len = self.skip_to(end);
        self.at = self.text.len().min(self.at + 1);
        len
    }

    /// The next name that is not in a comment.
    fn word(&mut self) -> Option<&'a str> {
        loop {
            match self.name()? {
                "(" => self.skip_past(')'),
                "\\" => self.skip_to('\n'),
                name => return Some(name),
            };
        }
    }

    /// Reads the definition whose name is next, unless it must be compiled at start-up. That is so if it names one of
    /// the `extras`, which a marker removes if they are loaded after it.
    fn colon(mut self, extras: &HashSet<String>) -> Option<Colon> {
        let start = self.at;
        self.name()?;
        let (mut room, mut varies, mut conditional_until) = (0, false, 0);
        let (mut is_interpreting, mut is_postponing) = (false, false);
        let mut locals = Vec::new();
        loop {
            let mut word = self.word()?;
            match word {
                ";" => return Some(Colon { text: start..self.at, room, varies }),
                "[" => (is_interpreting, room) = (true, room + CELL),
                "]" | "]l" => is_interpreting = false,
                "]]" | "[[" => is_postponing = word == "]]",
                "only-if" => conditional_until = self.at + self.text[self.at..].find('\n')?,
                "{" => locals.extend(std::iter::from_fn(|| self.name()).take_while(|name| *name != "}")),
                _ if is_postponing => {}
                _ if MAKE_PARTS.contains(&word) => return None,
                _ if TAKE_STRING.contains(&word) => room += self.skip_past('"'),
                _ if TAKE_NAME.contains(&word) && (is_interpreting || word != "'") => word = self.name()?,
                _ => {}
            }
            if !is_interpreting && extras.contains(word) && !locals.contains(&word) {
                (self.at <= conditional_until).then(|| varies = true)?;
            }
        }
    }
}

/// The text and the `PieceKind`, as Rust source, of the definition on the line that starts at `at`, if it can wait.
fn deferred(text: &str, at: usize, extras: &HashSet<String>) -> Option<(Range<usize>, String)> {
    if text[at..].starts_with(": ") {
        let Colon { text, room, varies } = Scanner { text, at: at + ": ".len() }.colon(extras)?;
        return Some((text, format!("Colon {{ room: {}, varies: {varies} }}", room.next_multiple_of(CELL))));
    }
    let line = text[at..].lines().next()?;
    let (new, old) = line.strip_prefix("synonym ")?.split_once(' ')?;
    let start = at + "synonym ".len();
    (new == old).then(|| (start..at + line.len(), "Synonym".to_owned()))
}

/// The fields of each `LibraryPiece` of a file, as Rust source.
fn pieces(text: &str, extras: &HashSet<String>) -> Vec<String> {
    let lines = text.match_indices('\n').map(|(end, _)| end + 1);
    let definitions = lines.filter_map(|line| Some((line, Some(deferred(text, line, extras)?))));
    let (mut pieces, mut done) = (Vec::new(), 0);
    for (line, definition) in definitions.chain([(text.len(), None)]) {
        let mut between = Scanner { text: &text[..line], at: done };
        if let Some(first) = between.word() {
            let start = between.at - first.len();
            let ends = std::iter::from_fn(|| between.word().map(|_| between.at));
            let end = ends.last().unwrap_or(start + first.len());
            pieces.push(format!("text: {start}..{end}, kind: PieceKind::Text"));
        }
        if let Some((text, kind)) = definition {
            pieces.push(format!("text: {text:?}, kind: PieceKind::{kind}"));
            done = text.end;
        }
    }
    pieces
}

/// Rust source for the files `LIBRARY`, and for their `PIECES`.
pub fn source(extras: &HashSet<String>) -> Result<String, Box<dyn Error>> {
    let (mut files, mut all) = (String::new(), String::new());
    for (file, name) in FILES.iter().enumerate() {
        let path = format!("forth/{name}.fs");
        println!("cargo::rerun-if-changed={path}");
        let text = std::fs::read_to_string(&path)?;
        writeln!(files, "({path:?}, {text:?}),")?;
        for fields in pieces(&text, extras) {
            writeln!(all, "LibraryPiece {{ file: {file}, {fields} }},")?;
        }
    }
    Ok(format!(
        "pub(crate) const LIBRARY: &[(&str, &str)] = &[\n{files}];\nstatic PIECES: &[LibraryPiece] = &[\n{all}];\n"
    ))
}
