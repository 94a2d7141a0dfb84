//! Builds a `SourceIndex` from what a system does while it loads a program.

use super::depths;
use super::index::*;
use super::lexer::{Lexer, is_one_of, name_around};
use super::worker::Detail;
use super::workspace::canonical;
use crate::analysis::paths::Tracer;
use crate::code::{Code, Def, Op, PerClass, Pos, RegClass, SourceMap, Span};
use crate::compile::{LocalRef, Role};
use crate::diagnostics::Excerpt;
use crate::dictionary::{ListId, WordId, WordKind};
use crate::system::{NameBuffer, Named, System};
use crate::tools::check::{Checked, Verdict};
use crate::tools::effects::describe_with;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The most words with computed names that are indexed, as a loop can make any number.
const MOST_COMPUTED_NAMES: usize = 20_000;
const MOST_PROBLEMS: usize = 1000;
/// What recognizers allow before a name, besides a vocabulary and its colon.
const PREFIXES: &str = "` `` -> +> @> => '>";
/// The words that pass over text without interpreting it.
const SKIPPERS: &str = "[if] [else] [ifdef] [ifundef]";

/// What tells a word from others even across a `marker`: its place and its name.
type WordKey = (Pos, NameBuffer);

/// The claims to the depth at the end of a line. The later variant wins.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum DepthSource {
    EndOfDefinition,
    Interpreter,
    OpenDefinition,
}

#[derive(Default)]
pub(super) struct IndexRecorder {
    detail: Detail,
    index: SourceIndex,
    /// Each file by the position of its first byte.
    files: FxHashMap<Pos, FileNumber>,
    entries: FxHashMap<WordKey, EntryNumber>,
    /// The program's words that are in the dictionary, oldest first.
    live: Vec<(WordId, Pos, EntryNumber)>,
    /// How many of `live` have been described.
    described: usize,
    /// The first word that `catch_up` has not seen.
    unseen: WordId,
    may_have_forgotten: bool,
    has_new_words: bool,
    computed_names: usize,
    /// The words from `forward` that wait for their definitions.
    forwards: Vec<EntryNumber>,
    /// The locals of the open definitions: the word that has each, and the operation that gives its address.
    locals: Vec<(WordId, Op, EntryNumber)>,
    /// The word whose definition is open.
    defining: Option<EntryNumber>,
    /// The name that the text interpreter is running.
    pub(super) running: Span,
    depths: BTreeMap<(FileNumber, usize), (DepthSource, FileSpan, String)>,
    /// A tracer that believes comments, for depths, and one that does not, for effects.
    tracers: [Tracer; 2],
}

fn entry_kind(kind: WordKind) -> EntryKind {
    match kind {
        WordKind::Created | WordKind::Value | WordKind::TwoValue | WordKind::FloatValue => EntryKind::Data,
        WordKind::Constant => EntryKind::Constant,
        WordKind::Defer => EntryKind::Deferred,
        WordKind::Vocabulary => EntryKind::Vocabulary,
        _ => EntryKind::Colon,
    }
}

/// The definition whose frame holds the visible locals.
fn owner_of_locals(forth: &System) -> Option<WordId> {
    forth.compiler.open.iter().rfind(|open| open.role != Role::Try).map(|open| open.word)
}

impl IndexRecorder {
    pub(super) fn new(detail: Detail) -> IndexRecorder {
        IndexRecorder { detail, ..IndexRecorder::default() }
    }

    pub(super) fn extent(&mut self, sources: &SourceMap, span: Span) -> Option<FileSpan> {
        let (text, start) = sources.around(span.start)?;
        let first = Pos(span.start.0 - start as u32);
        let file = match self.files.get(&first) {
            Some(file) => *file,
            None => {
                let name = sources.place(first)?.file;
                *self.files.entry(first).or_insert(self.index.add_file(&name, canonical(&name), text))
            }
        };
        let length = span.end.0.saturating_sub(span.start.0) as usize;
        Some(FileSpan::new(file, start..text.len().min(start + length)))
    }

    pub(super) fn extent_of_excerpt(&self, Excerpt { place, len }: &Excerpt) -> Option<FileSpan> {
        let file = self.index.files.iter().rposition(|file| file.name == place.file);
        let file = file.or_else(|| self.index.file_at(&canonical(&place.file)))?;
        let line = self.index.files[file].line(place.line.checked_sub(1)?);
        let start = line.end.min(line.start + place.offset);
        Some(FileSpan::new(file, start..line.end.min(start + len)))
    }

    /// Adds a file that has just been opened, even if it turns out to have no names.
    pub(super) fn note_file(&mut self, forth: &System, name: &str) {
        let file = self.index.add_file(name, canonical(name), forth.sources.named(name).unwrap_or_default());
        self.note_outlook(forth, FileSpan::new(file, 0..0));
    }

    fn note_outlook(&mut self, forth: &System, from: FileSpan) {
        let lists = forth.dictionary.naming.order.lists.iter().map(|list| list.0).collect();
        self.index.outlooks.push(Outlook { from, lists });
        self.has_new_words = false;
    }

    pub(super) fn problem_count(&self) -> usize {
        self.index.problems.len()
    }

    pub(super) fn add_problem(&mut self, problem: Problem) {
        let is_same = |other: &Problem| other.at == problem.at && other.message == problem.message;
        if self.problem_count() < MOST_PROBLEMS && !self.index.problems.iter().any(is_same) {
            self.index.problems.push(problem);
        }
    }

    /// Notes the checker's report on a definition. If it `is_listed`, notes any other verdict too.
    pub(super) fn note_verdict(&mut self, forth: &System, checked: Checked, is_listed: bool) {
        self.index.withheld_reports += usize::from(matches!(checked.verdict, Verdict::Doubtful(..)));
        let (severity, span, related) = match &checked.verdict {
            Verdict::Reported(report) => (Severity::Warning, report.at, report.related),
            _ if is_listed => (Severity::Note, checked.name, None),
            _ => return,
        };
        let related =
            related.and_then(|(span, note)| Some((self.extent(&forth.sources, span)?, note.to_owned())));
        let problem = Problem::new(severity, checked.message(), self.extent(&forth.sources, span));
        let (kind, word) = (checked.verdict.kind().to_owned(), Some(checked.word));
        let problem = Problem { kind, word, related, ..problem };
        if is_listed && problem.at.is_some_and(|at| !self.index.files[at.file].is_bundled()) {
            self.index.verdicts.push(problem.clone());
            self.index.verdicts_before_error += usize::from(!checked.follows_error);
        }
        if severity == Severity::Warning {
            self.add_problem(problem);
        }
    }

    /// Must run before words are removed, while they can still be described.
    pub(super) fn before_forgetting(&mut self, forth: &System) {
        self.catch_up(forth);
        self.describe_words(forth);
        self.may_have_forgotten = true;
    }

    fn describe_words(&mut self, forth: &System) {
        let program = &forth.engine.program;
        for (word, _, entry) in &self.live[self.described..] {
            let (word, entry) = (&forth.dictionary[*word], &mut self.index.words[*entry]);
            let def = program.at(word.xt).filter(|_| self.detail == Detail::Effects);
            entry.inferred = def.map(|def| describe_with(&mut self.tracers[1], program, &def));
            entry.is_immediate = word.immediate;
        }
        self.described = self.live.len();
    }

    /// Notes the words that have been removed or made since the last call.
    fn catch_up(&mut self, forth: &System) {
        let dictionary = &forth.dictionary;
        if std::mem::take(&mut self.may_have_forgotten) {
            let is_gone = |(word, pos, _): &mut (WordId, Pos, _)| {
                *word >= dictionary.next_id() || dictionary[*word].pos != *pos
            };
            while let Some((word, _, entry)) = self.live.pop_if(is_gone) {
                self.index.words[entry].life.end = self.index.outlooks.len();
                (self.unseen, self.has_new_words) = (word, true);
            }
            self.described = self.described.min(self.live.len());
            self.unseen = self.unseen.min(dictionary.next_id());
        }
        for word in dictionary.ids_from(self.unseen) {
            if !dictionary[word].built_in
                && let Some(entry) = self.entry_of(forth, word)
            {
                self.index.words[entry].life.end = usize::MAX;
                self.live.push((word, dictionary[word].pos, entry));
                self.has_new_words = true;
                if forth.compiler.open.first().is_some_and(|open| open.word == word) {
                    self.defining = Some(entry);
                }
            }
        }
        self.unseen = dictionary.next_id();
    }

    /// The entry of a word that has a name. One is made if there is none yet.
    fn entry_of(&mut self, forth: &System, id: WordId) -> Option<EntryNumber> {
        let (word, name) = (&forth.dictionary[id], forth.dictionary.name(id));
        let list = word.list.filter(|list| *list != ListId::HIDDEN)?.0;
        let key = (if word.built_in { Pos::NONE } else { word.pos }, NameBuffer::from_slice(name));
        if let Some(entry) = self.entries.get(&key) {
            return Some(*entry);
        }
        let origin = if word.built_in { None } else { Some(self.origin(&forth.sources, word.pos, name)?) };
        let (name, kind) = (String::from_utf8_lossy(name).into_owned(), entry_kind(word.kind));
        let entry =
            WordEntry { name, kind, origin, list, is_immediate: word.immediate, ..WordEntry::default() };
        self.computed_names += usize::from(!word.built_in && !self.index.is_spelt_out(&entry));
        if self.computed_names > MOST_COMPUTED_NAMES && !word.built_in && !self.index.is_spelt_out(&entry) {
            return None;
        }
        // A definition and its `forward` declaration are one word to the reader.
        let declares = |old: &EntryNumber| {
            self.index.words[*old].list == list
                && self.index.words[*old].name.eq_ignore_ascii_case(&entry.name)
        };
        let number = match (self.forwards.iter().position(declares), origin) {
            (Some(waiting), Some(at)) => {
                let word = self.forwards.swap_remove(waiting);
                self.index.mentions.push(WordMention { at, word });
                self.index.words[word] =
                    WordEntry { life: self.index.words[word].life.clone(), end: at.end, ..entry };
                word
            }
            _ => self.index.add_word(entry),
        };
        self.forwards.extend(forth.dictionary.forwards.contains(&id).then_some(number));
        self.entries.insert(key, number);
        Some(number)
    }

    /// Where the name of a new word stands. Its header has the position of the name that was parsed last, which
    /// after `synonym new old` is not its own.
    fn origin(&mut self, sources: &SourceMap, pos: Pos, name: &[u8]) -> Option<FileSpan> {
        let FileSpan { file, start, .. } = self.extent(sources, Span { start: pos, end: pos })?;
        let parsed_from = self.extent(sources, self.running).filter(|at| at.file == file).map(|at| at.end);
        let text = &self.index.files[file].text;
        let last = name_around(text, start);
        let mut lexer = Lexer::new(&text[..last.end], parsed_from.unwrap_or(start));
        let mut parsed = std::iter::once(last.clone()).chain(std::iter::from_fn(|| lexer.raw_name()));
        Some(FileSpan::new(file, parsed.find(|range| text[range.clone()] == *name).unwrap_or(last)))
    }

    /// Notes that a search has found `name`. That is a mention if the name was taken from the text.
    pub(super) fn note_lookup(&mut self, forth: &System, name: &[u8], named: Named) {
        if !forth.dictionary.is_running() {
            return;
        }
        let Some(token) = self.extent(&forth.sources, forth.input.token()) else { return };
        let Some(prefix) = self.index.text(token).strip_suffix(name) else { return };
        if !(prefix.is_empty() || prefix.ends_with(b":") || is_one_of(prefix, PREFIXES)) {
            return;
        }
        let at = FileSpan { start: token.start + prefix.len(), ..token };
        // The vocabulary in `vocabulary:name` is mentioned too.
        let vocabulary =
            prefix.strip_suffix(b":").and_then(|name| Some((forth.dictionary.find(name)?, name.len())));
        self.catch_up(forth);
        if let Some((word, length)) = vocabulary {
            self.mention(forth, FileSpan { end: token.start + length, ..token }, Named::Word(word));
        }
        self.mention(forth, at, named);
    }

    fn mention(&mut self, forth: &System, at: FileSpan, named: Named) {
        let word = match named {
            Named::Word(word) => self.entry_of(forth, word),
            Named::Local(local) => self.entry_of_local(forth, local),
        };
        self.index.mentions.extend(word.map(|word| WordMention { at, word }));
    }

    fn entry_of_local(&self, forth: &System, local: LocalRef) -> Option<EntryNumber> {
        let wanted = (owner_of_locals(forth)?, local.address());
        self.locals.iter().rfind(|(owner, address, _)| (*owner, *address) == wanted).map(|found| found.2)
    }

    /// Notes what the text interpreter has brought about by running `name`, which stands at `token`.
    pub(super) fn after_name(&mut self, forth: &System, name: &[u8], token: Span) {
        self.running = token;
        self.catch_up(forth);
        let last = forth.input.token();
        let Some(at) = self.extent(&forth.sources, Span { start: token.start, end: last.end }) else {
            return;
        };
        if last != token {
            let parsed = FileSpan { start: at.end.min(at.start + name.len()), ..at };
            if is_one_of(name, SKIPPERS) {
                self.note_skipped(forth, parsed);
            } else {
                self.note_new_locals(forth, parsed);
            }
        }
        if forth.compiler.open.is_empty() {
            for entry in self.locals.drain(..).map(|local| local.2).chain(self.defining.take()) {
                let entry = &mut self.index.words[entry];
                if entry.origin.is_some_and(|origin| origin.file == at.file) {
                    entry.end = entry.end.max(at.end);
                }
            }
        }
        let is_current = |outlook: &Outlook| {
            let lists = forth.dictionary.naming.order.lists.iter().map(|list| &list.0);
            outlook.from.file == at.file && outlook.lists.iter().eq(lists)
        };
        if self.has_new_words || !self.index.outlooks.last().is_some_and(is_current) {
            self.note_outlook(forth, FileSpan { start: at.end, ..at });
        }
    }

    fn names_in(&self, part: FileSpan) -> Vec<FileSpan> {
        let names = Lexer::new(&self.index.files[part.file].text[..part.end], part.start);
        names.map(|range| FileSpan::new(part.file, range)).collect()
    }

    /// Takes the names in text that `[if]` has passed over to mean what they would mean here.
    fn note_skipped(&mut self, forth: &System, skipped: FileSpan) {
        for at in self.names_in(skipped) {
            let name = self.index.text(at);
            let local = forth.compiler.find_local(name).map(Named::Local);
            if let Some(named) = local.or_else(|| forth.dictionary.find(name).map(Named::Word)) {
                self.mention(forth, at, named);
            }
        }
    }

    /// Finds the declarations of new locals among the names that a word has parsed.
    fn note_new_locals(&mut self, forth: &System, parsed: FileSpan) {
        let Some(owner) = owner_of_locals(forth) else { return };
        for at in self.names_in(parsed) {
            let name = self.index.text(at);
            if let Some(local) = forth.compiler.find_local(name)
                && self.entry_of_local(forth, local).is_none()
            {
                let name = String::from_utf8_lossy(name).into_owned();
                let entry =
                    WordEntry { name, kind: EntryKind::Local, origin: Some(at), ..WordEntry::default() };
                self.locals.push((owner, local.address(), self.index.add_word(entry)));
            }
        }
    }

    fn note_depth(&mut self, sources: &SourceMap, pos: Pos, source: DepthSource, label: String) {
        let Some(at) = self.extent(sources, Span { start: pos, end: pos }) else { return };
        let line = (at.file, self.index.files[at.file].line_of(at.start));
        // Of two open definitions the inner one counts, and that ends first.
        let yields = |(old, ..): &(DepthSource, _, _)| *old != DepthSource::OpenDefinition && *old <= source;
        if self.depths.get(&line).is_none_or(yields) {
            self.depths.insert(line, (source, at, label));
        }
    }

    pub(super) fn note_definition(&mut self, forth: &System, def: &Def, code: &Code) {
        if self.detail < Detail::Effects {
            return;
        }
        for line in depths::of_lines(&mut self.tracers[0], &forth.engine.program, &forth.sources, def, code) {
            let source =
                if line.is_last { DepthSource::EndOfDefinition } else { DepthSource::OpenDefinition };
            self.note_depth(&forth.sources, line.pos, source, line.label);
        }
    }

    /// Notes what an interpreted line has left on the stacks, if anything.
    pub(super) fn note_stacks(&mut self, forth: &System) {
        let depth = PerClass::from_fn(|class: RegClass| forth.machine.depth(class).unwrap_or(0) as i32);
        if depth != PerClass::default() {
            let pos = forth.input.token().start;
            self.note_depth(&forth.sources, pos, DepthSource::Interpreter, depths::label(&[depth]));
        }
    }

    pub(super) fn finish(mut self, forth: &mut System) -> SourceIndex {
        self.catch_up(forth);
        self.describe_words(forth);
        for warning in forth.diagnostics.take_warnings() {
            let at = warning.at.and_then(|at| self.extent_of_excerpt(&at));
            let is_common = warning.message.starts_with("redefined ");
            let severity = if is_common { Severity::Hint } else { Severity::Warning };
            self.add_problem(Problem { severity, ..Problem::new(Severity::Hint, warning.message, at) });
        }
        let mut index = self.index;
        index.problems.retain(|problem| !problem.at.is_some_and(|at| index.files[at.file].is_bundled()));
        index.depths = self.depths.into_values().map(|(_, at, label)| (at, label)).collect();
        // The checker's reports come last, as it learns from the whole program.
        index
            .problems
            .sort_by_key(|problem| (problem.at.is_none(), problem.includes.last().copied().or(problem.at)));
        index.sort();
        index
    }
}
