//! Reads from the text of a source file what it includes, without running it.
//!
//! Both arms of a conditional are read, since a file too many costs only room. For the same reason the later lines
//! of a long comment are read too: its `(` may be one that the text interpreter never runs.

use std::ops::Range;

/// The words that take the next name as data.
const QUOTING: &[&str] =
    &["char", "[char]", "[defined]", "[undefined]", "[ifdef]", "[ifundef]", "defined", "see", "synonym"];
/// The words that take the token of the next word, which may then run anywhere.
const TICKING: &[&str] = &["'", "[']", "postpone", "[compile]"];
/// The words that include the file whose name follows.
const PARSING: &[&str] = &["include", "require", "needs"];
/// The words that take the name of a source file from the stack.
const TAKING: &[&str] = &["included", "required"];
/// The words that look for a file along the search path, which may well be one that the user names.
const SEARCHING: &[&str] = &["open-fpath-file", "file>fpath"];

#[derive(Debug, PartialEq)]
pub(super) enum Inclusion {
    File(Vec<u8>),
    /// A directory that is added to the search path.
    Directory(Vec<u8>),
    /// An include of a file whose name only running the program would tell.
    Computed,
    /// An `include-file`, whose file the program opens for itself.
    Opened,
}

#[derive(Debug)]
pub(super) struct Mention {
    pub(super) what: Inclusion,
    /// The offsets of the word that includes.
    pub(super) at: Range<usize>,
    /// Whether this is probably no code, and so deserves no warning.
    pub(super) is_doubtful: bool,
}

#[derive(Default)]
struct IncludeScanner<'a> {
    text: &'a [u8],
    at: usize,
    line_end: usize,
    /// The offset up to which the text seems to be a comment.
    comment_end: usize,
    is_compiling: bool,
    /// The string literal that is on top of the stack, or under `fpath`.
    literal: Option<&'a [u8]>,
    mentions: Vec<Mention>,
}

/// What `text` says about other source files, in order.
pub(super) fn mentions(text: &[u8]) -> Vec<Mention> {
    let mut scanner = IncludeScanner { text, ..IncludeScanner::default() };
    while scanner.at < text.len() {
        scanner.line_end = scanner.find(b'\n', text.len());
        while let Some(name) = scanner.next_name() {
            scanner.read(name);
        }
        scanner.at = scanner.line_end + 1;
    }
    scanner.mentions
}

fn is_among(names: &[&str], name: &[u8]) -> bool {
    names.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(name))
}

impl<'a> IncludeScanner<'a> {
    /// The offset of the next `byte`, or else `end`.
    fn find(&self, byte: u8, end: usize) -> usize {
        memchr::memchr(byte, &self.text[self.at..end]).map_or(end, |len| self.at + len)
    }

    fn next_name(&mut self) -> Option<Range<usize>> {
        let start = (self.at..self.line_end).find(|at| self.text[*at] > b' ')?;
        let end = (start..self.line_end).find(|at| self.text[*at] <= b' ').unwrap_or(self.line_end);
        self.at = self.line_end.min(end + 1);
        Some(start..end)
    }

    fn next_word(&mut self) -> &'a [u8] {
        self.next_name().map_or(&[], |name| &self.text[name])
    }

    fn parse(&mut self, delimiter: u8) -> &'a [u8] {
        let (start, end) = (self.at, self.find(delimiter, self.line_end));
        self.at = self.line_end.min(end + 1);
        &self.text[start..end]
    }

    /// Parses up to a quote that no backslash escapes.
    fn parse_escaped(&mut self) -> &'a [u8] {
        let (start, mut end) = (self.at, self.at);
        while end < self.line_end && self.text[end] != b'"' {
            end = self.line_end.min(end + if self.text[end] == b'\\' { 2 } else { 1 });
        }
        self.at = self.line_end.min(end + 1);
        &self.text[start..end]
    }

    fn note(&mut self, what: Inclusion, at: &Range<usize>) {
        self.mentions.push(Mention { what, at: at.clone(), is_doubtful: at.start < self.comment_end });
    }

    fn note_directories(&mut self, directories: &[u8], at: &Range<usize>) {
        for directory in directories.split(|byte| *byte == b'|') {
            self.note(Inclusion::Directory(directory.to_vec()), at);
        }
    }

    fn read(&mut self, at: Range<usize>) {
        let (name, literal) = (self.text[at.clone()].to_ascii_lowercase(), self.literal.take());
        match &name[..] {
            b"\\" | b"\\g" | b"\\c" | b"#!" => (self.at, self.literal) = (self.line_end, literal),
            b"(" | b".(" => {
                let close = self.find(b')', self.text.len());
                if name == b"(" && close > self.line_end {
                    self.comment_end = close;
                }
                (self.at, self.literal) = (self.line_end.min(close + 1), literal);
            }
            b":" => (_, self.is_compiling) = (self.next_name(), at.start >= self.comment_end),
            b":noname" | b"]" => self.is_compiling = at.start >= self.comment_end,
            b";" | b"[" => self.is_compiling = false,
            b"s\"" => self.literal = Some(self.parse(b'"')),
            b"s\\\"" => self.literal = Some(self.parse_escaped()),
            [b'"', ..] if name.len() > 1 => {
                self.at = at.start + 1;
                self.literal = Some(self.parse_escaped());
            }
            b".\\\"" => _ = self.parse_escaped(),
            b".\"" | b"c\"" | b"abort\"" | b",\"" => _ = self.parse(b'"'),
            b"fpath" => self.literal = literal,
            b"path+" | b"path=" | b"fpath+" | b"fpath=" => {
                let directories = self.next_word();
                self.note_directories(directories, &at);
            }
            b"also-path" | b"only-path" if let Some(directory) = literal => {
                self.note_directories(directory, &at)
            }
            b"evaluate" if let Some(code) = literal => {
                mentions(code).into_iter().for_each(|mention| self.note(mention.what, &at))
            }
            b"include-file" => self.note(Inclusion::Opened, &at),
            _ if is_among(QUOTING, &name) => _ = self.next_name(),
            _ if is_among(TICKING, &name) => {
                let ticked = self.next_word();
                match literal {
                    _ if !is_among(PARSING, ticked) && !is_among(TAKING, ticked) => {}
                    Some(file) => self.note(Inclusion::File(file.to_vec()), &at),
                    None => self.note(Inclusion::Computed, &at),
                }
            }
            // In a definition the name is parsed when that runs.
            _ if is_among(PARSING, &name) && self.is_compiling => self.note(Inclusion::Computed, &at),
            _ if is_among(PARSING, &name) => {
                let file = self.next_word();
                self.note(Inclusion::File(file.to_vec()), &at);
            }
            _ if is_among(TAKING, &name) => {
                self.note(literal.map_or(Inclusion::Computed, |file| Inclusion::File(file.to_vec())), &at)
            }
            _ if let Some(file) = literal.filter(|_| is_among(SEARCHING, &name)) => {
                self.mentions.push(Mention { what: Inclusion::File(file.to_vec()), at, is_doubtful: true })
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use itertools::Itertools;

    fn found(text: &str) -> String {
        let show = |mention: Mention| match mention.what {
            Inclusion::File(name) => {
                String::from_utf8(name).unwrap() + if mention.is_doubtful { "?" } else { "" }
            }
            Inclusion::Directory(name) => String::from_utf8(name).unwrap() + "/",
            other => format!("{other:?}"),
        };
        mentions(text.as_bytes()).into_iter().map(show).join(" ")
    }

    #[test]
    fn names_are_found_in_code_alone() {
        for (text, expected) in [
            ("INCLUDE a require b\nneeds c", "a b c"),
            (r#"s" a b" included S\" c" ( why ) required "d" included"#, "a b c d"),
            ("\\ include a\n( include b ) .\" include c\" char ( include d '\"' emit include e", "d e"),
            ("( long\ninclude a\n) include b", "a? b"),
            (r#": load s" a" included ; s" b" ' included catch s" require c" evaluate"#, "a b c"),
            (": include include ; next-arg included stdin include-file", "Computed Computed Opened"),
            (r#"fpath path= a|b s" c" fpath also-path [undefined] require"#, "a/ b/ c/"),
            ("s\\\" \\", ""),
        ] {
            assert_eq!(found(text), expected, "{text}");
        }
    }
}
