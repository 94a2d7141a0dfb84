//! Builds a `SourceIndex` from the text alone, for when nothing may run.
//!
//! It follows definitions, locals, included files and the usual words of the search order. It reads both branches
//! of an `[if]`, and takes a word that uses a defining word to be one.

use super::built_in::Glossary;
use super::index::*;
use super::lexer::{Lexer, inclusion, is_one_of, kind_defined_by};
use super::worker::{LoadOrder, ProgramPart};
use super::workspace::{canonical, locate, read_source};
use crate::compile::Flavour;
use crate::diagnostics::quoted;
use crate::dictionary::ListId;
use crate::input::{decode, libraries, number};
use rustc_hash::FxHashMap;
use std::ops::Range;

const DEEPEST_FILES: usize = 64;
/// The most inclusions that are followed, as files may include each other without end.
const MOST_INCLUSIONS: usize = 2000;
const MOST_PROBLEMS: usize = 200;
const FORTH: u32 = ListId::FORTH.0;
/// The words that do not run the name which follows them.
const QUOTERS: &str =
    "' ['] postpone [compile] to +to is action-of [defined] [undefined] [ifdef] [ifundef] see";

struct Scanner<'a> {
    order: &'a LoadOrder,
    glossary: &'a Glossary,
    index: SourceIndex,
    /// The latest word of each list and name, which is in lower case.
    words: FxHashMap<(u32, Vec<u8>), EntryNumber>,
    built_in: FxHashMap<Vec<u8>, EntryNumber>,
    /// The program's own defining words, with what they define.
    definers: FxHashMap<EntryNumber, EntryKind>,
    lists: Vec<u32>,
    current: u32,
    /// The open colon definition: where it begins, and its word unless it is nameless.
    open: Option<(FileSpan, Option<EntryNumber>)>,
    locals: Vec<EntryNumber>,
    inclusions_left: usize,
    /// Whether a file could not be read, so that any name may be defined.
    lacks_file: bool,
}

/// Indexes a program, with the files that it includes.
pub(super) fn scan(order: &LoadOrder, glossary: &Glossary) -> SourceIndex {
    let mut scanner = Scanner::new(order, glossary, MOST_INCLUSIONS);
    for part in &order.parts {
        match part {
            ProgramPart::Code(code) => scanner.scan_text("-e", code, 0),
            ProgramPart::File(path) => {
                let path = String::from_utf8_lossy(path);
                if !scanner.scan_file(&path, 0) {
                    scanner.complain(Severity::Error, format!("cannot read {path}"), None);
                }
            }
        }
    }
    scanner.index.sort();
    scanner.index
}

/// Indexes one file, without those that it includes.
pub(super) fn scan_alone(path: &str, text: &[u8]) -> SourceIndex {
    let (order, glossary) = (LoadOrder::default(), Glossary::new());
    let mut scanner = Scanner::new(&order, &glossary, 0);
    scanner.lacks_file = true;
    scanner.scan_text(path, text, 0);
    scanner.index
}

/// The number of the word list of a vocabulary.
fn list_of(vocabulary: EntryNumber) -> u32 {
    ListId::EXTRA.0 + 1 + vocabulary as u32
}

fn is_literal(name: &[u8]) -> bool {
    const HEXADECIMAL: i64 = 16;
    number::parse(name, 10).or_else(|| number::parse(name, HEXADECIMAL)).is_some()
        || number::real(name).is_some()
        || matches!(name, [b'"' | b'`', ..] | [b'$', b'{', ..] | [_, b'>', _, ..])
}

impl<'a> Scanner<'a> {
    fn new(order: &'a LoadOrder, glossary: &'a Glossary, inclusions_left: usize) -> Scanner<'a> {
        let (index, words, built_in, definers, open, locals, lacks_file) = Default::default();
        let (lists, current) = (vec![FORTH; 2], FORTH);
        Scanner {
            order,
            glossary,
            index,
            words,
            built_in,
            definers,
            lists,
            current,
            open,
            locals,
            inclusions_left,
            lacks_file,
        }
    }

    fn complain(&mut self, severity: Severity, message: String, at: Option<FileSpan>) {
        if self.index.problems.len() < MOST_PROBLEMS {
            self.index.problems.push(Problem::new(severity, message, at));
        }
    }

    fn scan_file(&mut self, name: &str, nesting: usize) -> bool {
        let text = self.order.unsaved.get(&canonical(name)).cloned().or_else(|| read_source(name));
        text.map(|text| self.scan_text(name, &text, nesting)).is_some()
    }

    fn scan_text(&mut self, name: &str, text: &[u8], nesting: usize) {
        let text = decode(text);
        let file = self.index.add_file(name, canonical(name), &text);
        self.note_outlook(file, 0);
        let mut lexer = Lexer::new(&text, 0);
        while let Some(range) = lexer.next() {
            let (name, at) = (&text[range.clone()], FileSpan::new(file, range));
            let word = self.mention(at);
            let own = word.filter(|word| self.index.words[*word].origin.is_some());
            if own.is_none() && is_one_of(name, QUOTERS) {
                _ = lexer.raw_name().map(|range| self.mention(FileSpan::new(file, range)));
            } else if word.is_none() && !is_literal(name) && !self.lacks_file && self.open.is_some() {
                self.complain(
                    Severity::Warning,
                    format!("the text does not define {}", quoted(name)),
                    Some(at),
                );
            } else if self.open.is_some() {
                self.in_definition(&mut lexer, at, own);
            } else if let Some((included, is_once)) = inclusion(&mut lexer, name) {
                self.include(FileSpan::new(file, included), is_once, nesting);
                self.note_outlook(file, lexer.at);
            } else {
                self.outside_definitions(&mut lexer, at, own);
            }
        }
        self.end_unfinished(file, text.len());
    }

    fn note_outlook(&mut self, file: FileNumber, offset: usize) {
        self.index
            .outlooks
            .push(Outlook { from: FileSpan::new(file, offset..offset), lists: self.lists.clone() });
    }

    fn mention(&mut self, at: FileSpan) -> Option<EntryNumber> {
        let name = self.index.text(at).to_ascii_lowercase();
        let is_named =
            |local: &&EntryNumber| self.index.words[**local].name.as_bytes().eq_ignore_ascii_case(&name);
        let own = self.locals.iter().rfind(is_named);
        let own =
            own.or_else(|| self.lists.iter().rev().find_map(|list| self.words.get(&(*list, name.clone()))));
        let word = own.or_else(|| self.built_in.get(&name)).copied().or_else(|| {
            let known = self.glossary.get_key_value(std::str::from_utf8(&name).ok()?)?.0;
            let word = self.index.add_word(WordEntry { name: known.clone(), ..WordEntry::default() });
            Some(*self.built_in.entry(name).or_insert(word))
        })?;
        self.index.mentions.push(WordMention { at, word });
        Some(word)
    }

    fn include(&mut self, at: FileSpan, is_once: bool, nesting: usize) {
        if self.inclusions_left == 0 || nesting == DEEPEST_FILES {
            return;
        }
        self.inclusions_left -= 1;
        let (name, from) = (self.index.text(at).to_vec(), &self.index.files[at.file].name);
        let is_found = match (locate(&name, from, self.order.path.as_deref()), libraries::bundled(&name)) {
            (Some(path), _) => {
                is_once && self.index.file_at(&path).is_some() || self.scan_file(&path, nesting + 1)
            }
            (None, Some(text)) => {
                let name = format!("<firth>/{}", String::from_utf8_lossy(&name));
                let problems = self.index.problems.len();
                self.scan_text(&name, text.as_bytes(), nesting + 1);
                self.index.problems.truncate(problems);
                true
            }
            (None, None) => false,
        };
        if !is_found {
            self.lacks_file = true;
            self.complain(Severity::Warning, format!("cannot find the file {}", quoted(&name)), Some(at));
        }
    }

    /// What the word at `at` defines, if anything. `own` is that word if it is the program's.
    fn kind_defined(&self, at: FileSpan, own: Option<EntryNumber>) -> Option<EntryKind> {
        own.map_or_else(|| kind_defined_by(self.index.text(at)), |word| self.definers.get(&word).copied())
    }

    fn add_word(&mut self, file: FileNumber, name: Range<usize>, kind: EntryKind) -> EntryNumber {
        let at = FileSpan::new(file, name);
        let name = String::from_utf8_lossy(self.index.text(at)).into_owned();
        self.index.add_word(WordEntry {
            name,
            kind,
            origin: Some(at),
            list: self.current,
            ..WordEntry::default()
        })
    }

    fn reveal(&mut self, word: EntryNumber) {
        let WordEntry { name, list, .. } = &self.index.words[word];
        self.words.insert((*list, name.to_ascii_lowercase().into_bytes()), word);
    }

    fn outside_definitions(&mut self, lexer: &mut Lexer, at: FileSpan, own: Option<EntryNumber>) {
        let name = self.index.text(at).to_ascii_lowercase();
        let first = self.lists.last().copied().unwrap_or(FORTH);
        let vocabulary =
            own.filter(|word| self.index.words[*word].kind == EntryKind::Vocabulary).map(list_of);
        match (&name[..], vocabulary.or((name == b"forth").then_some(FORTH))) {
            (_, Some(list)) => {
                self.lists.pop();
                self.lists.push(list);
            }
            (b"also", _) => self.lists.push(first),
            (b"previous", _) if self.lists.len() > 1 => _ = self.lists.pop(),
            (b"only", _) => self.lists = vec![FORTH; 2],
            (b"definitions", _) => self.current = first,
            (b":noname", _) => self.open = Some((at, None)),
            _ => {
                let Some(kind) = self.kind_defined(at, own) else { return };
                let Some(range) = lexer.raw_name() else { return };
                let word = self.add_word(at.file, range.clone(), kind);
                match name == b":" || own.is_some() && kind == EntryKind::Colon {
                    true => self.open = Some((FileSpan::new(at.file, range), Some(word))),
                    false => self.reveal(word),
                }
            }
        }
        self.note_outlook(at.file, lexer.at);
    }

    fn in_definition(&mut self, lexer: &mut Lexer, at: FileSpan, own: Option<EntryNumber>) {
        let (name, word) = (self.index.text(at).to_ascii_lowercase(), self.open.and_then(|open| open.1));
        match &name[..] {
            b";" => self.end_definition(at.end),
            b"recursive" => word.into_iter().for_each(|word| self.reveal(word)),
            b"{" | b"{:" => self.declare_locals(lexer, at.file, "} :}"),
            b"locals|" => self.declare_locals(lexer, at.file, "|"),
            b":" if lexer.text[..at.start].last().is_none_or(|byte| *byte == b'\n') => {
                self.end_unfinished(at.file, at.start);
                self.outside_definitions(lexer, at, own);
            }
            _ => self.definers.extend(word.zip(self.kind_defined(at, own))),
        }
    }

    fn declare_locals(&mut self, lexer: &mut Lexer, file: FileNumber, ends: &str) {
        let (text, mut is_comment) = (lexer.text, false);
        for range in lexer.take_while(|range| !is_one_of(&text[range.clone()], ends)) {
            let name = &text[range.clone()];
            is_comment |= name == b"--";
            if !is_comment && name != b"|" && Flavour::from_prefix(name).is_none() {
                let local = self.add_word(file, range, EntryKind::Local);
                self.locals.push(local);
            }
        }
    }

    fn end_definition(&mut self, end: usize) {
        let word = self.open.take().and_then(|open| open.1);
        self.locals.drain(..).chain(word).for_each(|entry| self.index.words[entry].end = end);
        word.into_iter().for_each(|word| self.reveal(word));
    }

    fn end_unfinished(&mut self, file: FileNumber, end: usize) {
        if let Some((at, _)) = self.open.filter(|open| open.0.file == file) {
            let message = format!("the definition of {} has no `;`", quoted(self.index.text(at)));
            self.complain(Severity::Warning, message, Some(at));
            self.end_definition(end);
        }
    }
}
