//! What is known of a program's text, as plain data. It may come from a process that the program has taken
//! over, so nothing here trusts an offset.

use crate::code::Location;
use crate::diagnostics::Excerpt;
use serde::{Deserialize, Serialize};
use std::cell::OnceCell;
use std::ops::Range;

const FROM_COMPILER: &str = "compiler";

/// The index of a file in `SourceIndex::files`.
pub(super) type FileNumber = usize;
/// The index of a word in `SourceIndex::words`.
pub(super) type EntryNumber = usize;

/// Some bytes of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct FileSpan {
    pub(super) file: FileNumber,
    pub(super) start: usize,
    pub(super) end: usize,
}

/// A position as the protocol has it: both count from 0, and `character` is in UTF-16 code units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Point {
    pub(super) line: usize,
    pub(super) character: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct IndexedFile {
    /// The name under which the file was loaded.
    pub(super) name: String,
    /// Its canonical path. That of a file which comes with Firth is not absolute.
    pub(super) path: String,
    /// The decoded text, in which every line ends in a line feed.
    #[serde(with = "serde_bytes")]
    pub(super) text: Vec<u8>,
    #[serde(skip)]
    line_starts: OnceCell<Vec<usize>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum EntryKind {
    #[default]
    Colon,
    Data,
    Constant,
    Deferred,
    Vocabulary,
    Local,
}

/// A word or a local.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct WordEntry {
    pub(super) name: String,
    pub(super) kind: EntryKind,
    /// The name in the definition, or the word that computed that name. None for a built-in word.
    pub(super) origin: Option<FileSpan>,
    /// Where the definition ends, or for a local the definition that has it.
    pub(super) end: usize,
    /// The stack effect and side effects that Firth has found.
    pub(super) inferred: Option<String>,
    pub(super) is_immediate: bool,
    /// The number of its word list.
    pub(super) list: u32,
    /// The indices of the `Outlook`s in which the word exists.
    pub(super) life: Range<usize>,
}

/// A name in the text, and what it stood for there.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct WordMention {
    pub(super) at: FileSpan,
    pub(super) word: EntryNumber,
}

/// The search order from one place on. There is a new one whenever that, or the set of words, changes.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Outlook {
    pub(super) from: FileSpan,
    /// The numbers of the word lists. The last is searched first.
    pub(super) lists: Vec<u32>,
}

/// In the order of the protocol's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Severity {
    Error = 1,
    Warning,
    /// Something did not run as it would outside the sandbox.
    Note,
    Hint,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Problem {
    pub(crate) severity: Severity,
    /// `error`, `sandbox`, `compiler`, or the checker's kind of fault.
    pub(crate) kind: String,
    /// The definition that the checker reports.
    pub(crate) word: Option<String>,
    pub(crate) message: String,
    pub(crate) advice: Option<String>,
    pub(crate) at: Option<FileSpan>,
    pub(crate) related: Option<(FileSpan, String)>,
    /// Where the enclosing files were included.
    pub(super) includes: Vec<FileSpan>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct SourceIndex {
    pub(super) files: Vec<IndexedFile>,
    pub(super) words: Vec<WordEntry>,
    /// Sorted by place, once `sort` has run.
    pub(super) mentions: Vec<WordMention>,
    /// In the order of loading.
    pub(super) outlooks: Vec<Outlook>,
    pub(crate) problems: Vec<Problem>,
    /// The checker's verdict on each definition, in the order of loading, if the order asked for them.
    pub(crate) verdicts: Vec<Problem>,
    /// How many of `verdicts` come before the first error.
    pub(crate) verdicts_before_error: usize,
    /// How many reports the checker has withheld as not certain.
    pub(crate) withheld_reports: usize,
    /// The depths of the stacks at the end of a line, with some place in that line.
    pub(super) depths: Vec<(FileSpan, String)>,
}

fn utf16_length(bytes: &[u8]) -> usize {
    String::from_utf8_lossy(bytes).encode_utf16().count()
}

/// The offset in `line` of a column in UTF-16 code units. A column past the end means the end.
pub(super) fn offset_in_line(line: &[u8], character: usize) -> usize {
    let widths = line.utf8_chunks().flat_map(|chunk| {
        let invalid = (!chunk.invalid().is_empty()).then_some((chunk.invalid().len(), 1));
        chunk.valid().chars().map(|one| (one.len_utf8(), one.len_utf16())).chain(invalid)
    });
    let mut units = 0;
    let before = widths.take_while(|(_, width)| {
        units += width;
        units <= character
    });
    before.map(|(bytes, _)| bytes).sum()
}

impl IndexedFile {
    fn line_starts(&self) -> &[usize] {
        let after_line_feeds = || memchr::memchr_iter(b'\n', &self.text).map(|at| at + 1);
        self.line_starts.get_or_init(|| std::iter::once(0).chain(after_line_feeds()).collect())
    }

    /// The number of the line that holds `offset`, from 0.
    pub(super) fn line_of(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|start| *start <= offset) - 1
    }

    /// The offsets of a line, without its line feed.
    pub(super) fn line(&self, number: usize) -> Range<usize> {
        let start_of = |number: usize| self.line_starts().get(number).copied();
        let end = start_of(number.saturating_add(1)).map_or(self.text.len(), |next| next - 1);
        start_of(number).unwrap_or(end)..end
    }

    pub(super) fn point(&self, offset: usize) -> Point {
        let line = self.line_of(offset);
        Point {
            line,
            character: utf16_length(&self.text[self.line(line).start..offset.min(self.text.len())]),
        }
    }

    pub(super) fn offset(&self, point: Point) -> usize {
        let line = self.line(point.line);
        line.start + offset_in_line(&self.text[line], point.character)
    }

    pub(super) fn is_bundled(&self) -> bool {
        crate::input::libraries::is_bundled_path(&self.name)
    }
}

impl FileSpan {
    pub(super) fn new(file: FileNumber, Range { start, end }: Range<usize>) -> FileSpan {
        FileSpan { file, start, end }
    }

    /// Whether a cursor at `offset` is in the extent or at one of its ends.
    pub(super) fn touches(self, file: FileNumber, offset: usize) -> bool {
        self.file == file && (self.start..=self.end).contains(&offset)
    }
}

impl Problem {
    pub(super) fn new(severity: Severity, message: String, at: Option<FileSpan>) -> Problem {
        let kind = match severity {
            Severity::Error | Severity::Warning => "error",
            Severity::Note => "sandbox",
            Severity::Hint => FROM_COMPILER,
        };
        let (word, advice, related, includes) = Default::default();
        Problem { severity, kind: kind.to_owned(), word, message, advice, at, related, includes }
    }

    /// Whether this is one of the warnings that every load gives, such as that of a redefinition.
    pub(crate) fn is_from_compiler(&self) -> bool {
        self.kind == FROM_COMPILER
    }
}

impl SourceIndex {
    /// Adds a file, unless it is there, and gives its number.
    pub(super) fn add_file(&mut self, name: &str, path: String, text: &[u8]) -> FileNumber {
        self.files.iter().position(|file| file.path == path && file.text == text).unwrap_or_else(|| {
            let (name, text) = (name.to_owned(), text.to_vec());
            self.files.push(IndexedFile { name, path, text, line_starts: OnceCell::new() });
            self.files.len() - 1
        })
    }

    pub(super) fn file_at(&self, path: &str) -> Option<FileNumber> {
        self.files.iter().position(|file| file.path == path)
    }

    pub(super) fn text(&self, at: FileSpan) -> &[u8] {
        self.files[at.file].text.get(at.start..at.end).unwrap_or_default()
    }

    /// Adds a word that exists from the next `Outlook` on. If its origin spells its name, that is a mention.
    pub(super) fn add_word(&mut self, mut entry: WordEntry) -> EntryNumber {
        let word = self.words.len();
        entry.life = self.outlooks.len()..usize::MAX;
        entry.end = entry.origin.map_or(0, |origin| origin.end);
        self.mentions
            .extend(entry.origin.filter(|_| self.is_spelt_out(&entry)).map(|at| WordMention { at, word }));
        self.words.push(entry);
        word
    }

    /// Whether the word's name stands in its definition, rather than being computed.
    pub(super) fn is_spelt_out(&self, entry: &WordEntry) -> bool {
        entry.origin.is_some_and(|at| String::from_utf8_lossy(self.text(at)) == entry.name)
    }

    /// Leaves one mention for each place: the definition, or else the first that was noted.
    pub(super) fn sort(&mut self) {
        let words = &self.words;
        self.mentions.sort_by_key(|mention| (mention.at, words[mention.word].origin != Some(mention.at)));
        self.mentions.dedup_by_key(|mention| mention.at);
    }

    pub(super) fn mention_at(&self, file: FileNumber, offset: usize) -> Option<WordMention> {
        let after = self.mentions.partition_point(|other| (other.at.file, other.at.start) <= (file, offset));
        self.mentions[..after].last().copied().filter(|mention| mention.at.touches(file, offset))
    }

    pub(super) fn mentions_of(&self, word: EntryNumber) -> impl Iterator<Item = FileSpan> {
        self.mentions.iter().filter(move |mention| mention.word == word).map(|mention| mention.at)
    }

    /// Whether every number refers to something, and every extent lies in its file.
    pub(super) fn is_sound(&self) -> bool {
        let of_problems = self.problems.iter().chain(&self.verdicts).flat_map(|problem| {
            let related = problem.related.as_ref().map(|related| related.0);
            problem.at.into_iter().chain(related).chain(problem.includes.iter().copied())
        });
        let mut extents = (self.words.iter().filter_map(|word| word.origin))
            .chain(self.mentions.iter().map(|mention| mention.at))
            .chain(self.outlooks.iter().map(|outlook| outlook.from))
            .chain(self.depths.iter().map(|depth| depth.0))
            .chain(of_problems);
        self.mentions.iter().all(|mention| mention.word < self.words.len())
            && extents.all(|at| {
                self.files.get(at.file).is_some_and(|file| file.text.get(at.start..at.end).is_some())
            })
    }

    /// The extent as the command line shows one.
    pub(crate) fn excerpt(&self, at: FileSpan) -> Excerpt {
        let file = &self.files[at.file];
        let number = file.line_of(at.start);
        let line = file.line(number);
        let (offset, text) = (at.start - line.start, file.text[line].to_vec());
        let column = String::from_utf8_lossy(&text[..offset]).chars().count() + 1;
        let place = Location { file: file.name.clone(), line: number + 1, column, text, offset };
        Excerpt { place, len: at.end - at.start }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_utf16_code_units() {
        let mut index = SourceIndex::default();
        index.add_file("a", "a".to_owned(), "x\né 😀 y\n".as_bytes());
        let file = &index.files[0];
        for (offset, line, character) in [(0, 0, 0), (2, 1, 0), (5, 1, 2), (10, 1, 5), (12, 2, 0)] {
            assert_eq!(file.point(offset), Point { line, character });
            assert_eq!(file.offset(Point { line, character }), offset);
        }
        assert_eq!(file.offset(Point { line: 1, character: 99 }), 11);
        assert_eq!(file.offset(Point { line: usize::MAX, character: 0 }), 12);
    }

    #[test]
    fn an_index_that_points_outside_itself_is_unsound() {
        let mut index = SourceIndex::default();
        index.add_file("a", "a".to_owned(), b"dup");
        index.words.push(WordEntry::default());
        for (file, end, word, is_sound) in
            [(0, 3, 0, true), (1, 3, 0, false), (0, 4, 0, false), (0, 3, 1, false)]
        {
            index.mentions = vec![WordMention { at: FileSpan::new(file, 0..end), word }];
            assert_eq!(index.is_sound(), is_sound);
        }
    }
}
