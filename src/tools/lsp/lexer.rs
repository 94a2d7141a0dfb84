//! Reads Forth text without running it, knowing only the usual comments, strings and defining words.

use super::index::EntryKind;
use itertools::Itertools;
use std::ops::Range;

/// The built-in words that define the name which follows them.
const DEFINERS: [(EntryKind, &str); 5] = [
    (
        EntryKind::Colon,
        ": code abi-code alias synonym marker interpret/compile: c-function c-callback c-funptr",
    ),
    (
        EntryKind::Data,
        "create variable 2variable fvariable avariable user buffer: value 2value fvalue avalue varue c-variable \
         $variable $[]variable",
    ),
    (
        EntryKind::Constant,
        "constant 2constant fconstant aconstant begin-structure +field field: cfield: ffield: sffield: dffield: \
         2field: wfield: lfield: xfield: value: field end-struct c-value",
    ),
    (EntryKind::Deferred, "defer forward"),
    (EntryKind::Vocabulary, "vocabulary"),
];

/// Whether `name` is among the blank-separated `names`, in any case.
pub(super) fn is_one_of(name: &[u8], names: &str) -> bool {
    names.split(' ').any(|other| other.as_bytes().eq_ignore_ascii_case(name))
}

/// What the built-in word `name` defines, if it is a defining word.
pub(super) fn kind_defined_by(name: &[u8]) -> Option<EntryKind> {
    DEFINERS.iter().find(|(_, names)| is_one_of(name, names)).map(|(kind, _)| *kind)
}

pub(super) fn is_blank(byte: &u8) -> bool {
    *byte <= b' '
}

/// The name that a cursor at `offset` is in or next to. It is empty between blanks.
pub(super) fn name_around(text: &[u8], offset: usize) -> Range<usize> {
    let (before, after) = text.split_at(offset.min(text.len()));
    let start = before.iter().rposition(is_blank).map_or(0, |blank| blank + 1);
    start..before.len() + after.iter().take_while(|byte| !is_blank(byte)).count()
}

/// Gives the names that are outside comments and strings.
#[derive(Clone)]
pub(super) struct Lexer<'a> {
    pub(super) text: &'a [u8],
    pub(super) at: usize,
    /// The contents of the string that the latest name began.
    pub(super) string: Option<Range<usize>>,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a [u8], at: usize) -> Lexer<'a> {
        Lexer { text, at: at.min(text.len()), string: None }
    }

    /// The next name, even if it would begin a comment or a string.
    pub(super) fn raw_name(&mut self) -> Option<Range<usize>> {
        let start = self.at + self.text[self.at..].iter().position(|byte| !is_blank(byte))?;
        self.at = start + self.text[start..].iter().take_while(|byte| !is_blank(byte)).count();
        Some(start..self.at)
    }

    /// The text up to one of `delimiters`, which is passed.
    fn until(&mut self, delimiters: &[u8]) -> Range<usize> {
        let start = self.at;
        let end = start + self.text[start..].iter().take_while(|byte| !delimiters.contains(byte)).count();
        self.at = self.text.len().min(end + 1);
        start..end
    }

    /// Passes a string with backslash escapes, whose contents begin at `start`.
    fn escaped_string(&mut self, start: usize) -> Range<usize> {
        self.at = start;
        loop {
            let end = self.until(b"\"\n\\").end;
            if self.text.get(end) != Some(&b'\\') {
                return start..end;
            }
            self.at = self.text.len().min(end + 2);
        }
    }
}

impl Iterator for Lexer<'_> {
    type Item = Range<usize>;

    fn next(&mut self) -> Option<Range<usize>> {
        self.string = None;
        loop {
            let range = self.raw_name()?;
            let after_blank = self.text.len().min(range.end + 1);
            match &self.text[range.clone()] {
                b"\\" | b"#!" | b"\\c" | b"\\G" | b"\\g" => _ = self.until(b"\n"),
                b"(" => _ = self.until(b")"),
                name => {
                    match name {
                        b".(" => _ = self.until(b")\n"),
                        [b'"', ..] => self.string = Some(self.escaped_string(range.start + 1)),
                        [_, b'\\', b'"'] => self.string = Some(self.escaped_string(after_blank)),
                        [first, .., b'"'] if *first != b'\'' => {
                            let end = self.until(b"\"\n").end;
                            self.string = Some(after_blank.min(end)..end);
                        }
                        [b'c' | b'C' | b'[', ..] if is_one_of(name, "char [char]") => _ = self.raw_name(),
                        _ => {}
                    }
                    return Some(range);
                }
            }
        }
    }
}

/// If `name`, which the lexer has just given, begins an inclusion: the file's name, and whether the file is loaded
/// only once. The lexer then moves past it.
pub(super) fn inclusion(lexer: &mut Lexer, name: &[u8]) -> Option<(Range<usize>, bool)> {
    if is_one_of(name, "include require needs") {
        return Some((lexer.raw_name()?, !is_one_of(name, "include")));
    }
    let (file, mut ahead) = (lexer.string.clone()?, lexer.clone());
    let next = &lexer.text[ahead.next()?];
    is_one_of(next, "included required").then(|| {
        *lexer = ahead;
        (file, is_one_of(next, "required"))
    })
}

/// The comments of a definition.
#[derive(Clone, Debug, Default)]
pub(super) struct Documentation {
    pub(super) stack_comment: String,
    pub(super) description: String,
}

impl Documentation {
    /// That of the definition whose name ends at `offset`. The description is the comment at the end of that
    /// line, with the comment lines just above and below.
    pub(super) fn at(text: &[u8], offset: usize) -> Documentation {
        let (before, after) = text.split_at(offset.min(text.len()));
        let mut below = after.split(|byte| *byte == b'\n');
        let line = String::from_utf8_lossy(below.next().unwrap_or_default());
        let (mut rest, mut comments) = (line.trim_start(), Vec::new());
        let brackets = [("( ", ")"), ("{: ", ":}"), ("{ ", "}")];
        while let Some((_, closer)) = brackets.iter().find(|(opener, _)| rest.starts_with(opener))
            && let Some(end) = rest.find(closer)
            && (comments.is_empty() || *closer == ")" && rest[..end].contains("--"))
        {
            comments.push(rest[..end + closer.len()].split_whitespace().join(" "));
            rest = rest[end + closer.len()..].trim_start();
        }
        let comment = |line: &[u8]| {
            let line = String::from_utf8_lossy(line.trim_ascii());
            ["\\ ", "\\G ", "\\g "].iter().find_map(|mark| Some(line.strip_prefix(mark)?.trim().to_owned()))
        };
        // A backslash can also be a name in the code, so one after two blanks is preferred.
        let beside = line.split_once("  \\ ").or_else(|| line.rsplit_once(" \\ "));
        let mut lines: Vec<String> =
            before.rsplit(|byte| *byte == b'\n').skip(1).map_while(comment).collect();
        lines.reverse();
        lines.extend(beside.map(|(_, text)| text.trim().to_owned()));
        // Comment lines after a finished definition belong to the next one.
        let is_own = |line: &&[u8]| line.first().is_some_and(is_blank) || line.starts_with(b"\\G");
        lines.extend(below.take_while(is_own).map_while(comment));
        Documentation { stack_comment: comments.join(" "), description: lines.join("\n") }
    }
}
