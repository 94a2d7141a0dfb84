//! The words of `forth/extra/`, each compiled when it is first looked for, so that start-up does not pay for them.
//!
//! An entry of those files is a line that starts in the first column, with the indented lines after it.
//! It defines one word and changes nothing else. Its data goes into an area of its own, and the state
//! of the compiler is put aside, so a program cannot tell when a word was loaded.

use super::input::Source;
use super::{ListId, System, WordId};
use crate::code::Cell;
use crate::code::throw::Outcome;
use crate::machine::Var;
use rustc_hash::FxHashMap;
use std::sync::OnceLock;

macro_rules! files {
    ($($name:literal)*) => {
        &[$((concat!("forth/extra/", $name, ".fs"), include_str!(concat!("../../forth/extra/", $name, ".fs")))),*]
    };
}

/// The files of `forth/extra/`.
pub(crate) const EXTRA: &[(&str, &str)] = files!["arithmetic" "numbers" "files" "memory" "strings" "defining" "control" "parsing" "system" "debugging" "image" "c" "c-types"];

/// Short names that came after Gforth 0.7.3. Older programs, assemblers above all, have words of their own
/// that are called so, and these win wherever they are in the search order.
const YIELDING: &str = "third fourth rol ror wrol wror lrol lror drol dror mux log2 ctz w, l, x, x@ x! c+! \
    w+! l+! 2+! or! and! !@ th@ th! addr in stack forward once seed rnd random pause h. ... $! $@len $+! $. \
    $[] delete insert value: opt: inline: inf nan mods /s /f";

/// The data space that is set aside for all of them.
const AREA: Cell = 128 << 10;

#[derive(Clone, Copy, Debug)]
struct Entry {
    file: &'static str,
    line: usize,
    text: &'static str,
    list: ListId,
}

#[derive(Debug, Default)]
pub(super) struct OnDemand {
    /// What is left of the area.
    free: std::ops::Range<Cell>,
    /// The first word and the first address of each load.
    loads: Vec<(WordId, Cell)>,
    is_loading: bool,
}

crate::code::wire!(struct OnDemand { free, loads, is_loading });

/// The name that an entry defines: the one after `synonym`, or else the one before the stack comment.
fn name_of(line: &str) -> Option<&str> {
    match line.strip_prefix("synonym ") {
        Some(rest) => rest.split(' ').next(),
        None => line.split_once(" ( ")?.0.rsplit(' ').next(),
    }
}

fn index() -> &'static FxHashMap<&'static [u8], Entry> {
    static INDEX: OnceLock<FxHashMap<&[u8], Entry>> = OnceLock::new();
    INDEX.get_or_init(|| {
        let mut index = FxHashMap::with_capacity_and_hasher(800, Default::default());
        for (file, text) in EXTRA {
            let (mut list, mut start, mut first_line) = (ListId::EXTRA, 0, 1);
            let ends = memchr::memchr_iter(b'\n', text.as_bytes()).zip(2..);
            for (end, next_line) in ends.filter(|(end, _)| !text[end + 1..].starts_with(' ')) {
                match &text[start..end] {
                    "private" => list = ListId::HIDDEN,
                    "public" => list = ListId::EXTRA,
                    text if text.starts_with("\\") => {}
                    text => index.extend(
                        name_of(text)
                            .map(|name| (name.as_bytes(), Entry { file, line: first_line, text, list })),
                    ),
                }
                (start, first_line) = (end + 1, next_line);
            }
        }
        index
    })
}

impl OnDemand {
    /// Takes back the space of the entries that have been removed with `first`.
    pub(super) fn forget(&mut self, first: WordId) {
        while let Some((_, start)) = self.loads.pop_if(|(word, _)| *word >= first) {
            self.free.start = start;
        }
    }
}

impl System {
    pub(super) fn reserve_extra_area(&mut self) -> Outcome {
        self.allot(AREA).map(|start| self.on_demand.free = start..start + AREA)
    }

    /// The word that `name` stands for in the search order.
    pub(crate) fn find(&mut self, name: &[u8]) -> Outcome<Option<WordId>> {
        self.follow_order_cells();
        self.prefer_extra(name, self.dictionary.find(name))
    }

    /// The extra word that a search meets before `found`, or else `found`.
    pub(super) fn prefer_extra(&mut self, name: &[u8], found: Option<WordId>) -> Outcome<Option<WordId>> {
        let word = found.map(|word| &self.dictionary[word]);
        let list = word.and_then(|word| word.list);
        let mut before = self.dictionary.order.iter().rev().take_while(|other| Some(**other) != list);
        let yields = || YIELDING.split(' ').any(|other| other.as_bytes().eq_ignore_ascii_case(name));
        if word.is_some_and(|word| word.built_in) || !before.any(|list| *list == ListId::FORTH) {
            return Ok(found);
        }
        let extra = self.load_extra(name, false)?;
        Ok(extra.filter(|_| found.is_none() || !yields()).or(found))
    }

    /// The same, in one word list. The extra words count as the oldest of the Forth word list.
    pub(crate) fn find_in(&mut self, name: &[u8], list: ListId) -> Outcome<Option<WordId>> {
        match self.dictionary.find_in(name, list) {
            None if list == ListId::FORTH => self.load_extra(name, false),
            found => Ok(found),
        }
    }

    /// The names of the public extra words, loaded or not, if the search order has them.
    pub(super) fn extra_names(&self) -> Vec<&'static [u8]> {
        let searched = self.dictionary.order.contains(&ListId::FORTH);
        let public = index().iter().filter(|(_, entry)| searched && entry.list == ListId::EXTRA);
        let mut names: Vec<_> = public.map(|(name, _)| *name).collect();
        names.sort_unstable();
        names
    }

    /// Loads every public extra word, for those who list the dictionary.
    pub(crate) fn load_all_extras(&mut self) -> Outcome {
        let mut names: Vec<_> = index().iter().map(|(name, entry)| (entry.file, entry.line, *name)).collect();
        names.sort_unstable();
        names.into_iter().try_for_each(|(.., name)| self.load_extra(name, false).map(drop))
    }

    /// The extra word of this name, if there is one. Private ones are found only for built-in code.
    pub(super) fn load_extra(&mut self, name: &[u8], private_too: bool) -> Outcome<Option<WordId>> {
        let name = name.to_ascii_lowercase();
        let private_too = private_too || self.first_user_word.is_none();
        let entry = index().get(&name[..]).filter(|entry| private_too || entry.list == ListId::EXTRA);
        let Some(entry) = entry else { return Ok(None) };
        if self.dictionary.find_in(&name, entry.list).is_none() {
            self.aside(|system| system.load(entry))?;
        }
        Ok(self.dictionary.find_in(&name, entry.list))
    }

    /// Runs `define` with `here` in the area for extra words.
    ///
    /// What one entry needs in its middle follows its header, so an entry that lays down data must name no
    /// extra word between the items.
    pub(super) fn aside<T>(&mut self, define: impl FnOnce(&mut System) -> Outcome<T>) -> Outcome<T> {
        if self.on_demand.is_loading {
            return define(self);
        }
        let (here, first, free) = (self.here(), self.dictionary.next_id(), self.on_demand.free.clone());
        let data_end = self.machine.get(Var::DataEnd);
        self.machine.set(Var::Here, free.start);
        self.machine.set(Var::DataEnd, free.end);
        self.on_demand.is_loading = true;
        let result = define(self);
        self.on_demand.is_loading = false;
        self.on_demand.loads.push((first, free.start));
        self.on_demand.free.start = self.here();
        self.machine.set(Var::Here, here);
        self.machine.set(Var::DataEnd, data_end);
        for id in first.index()..self.dictionary.next_id().index() {
            self.dictionary[WordId::new(id)].start.0 = here;
        }
        result
    }

    /// Interprets an entry as start-up would have.
    fn load(&mut self, entry: &Entry) -> Outcome {
        let settings = [(Var::State, 0), (Var::Base, 10), (Var::DecimalPlaces, -1)];
        let saved = settings.map(|(var, _)| (var, self.machine.get(var)));
        settings.into_iter().for_each(|(var, value)| self.machine.set(var, value));
        let first_user_word = self.first_user_word.take();
        let compiler = std::mem::take(&mut self.compiler);
        let naming = (self.headers.latest, self.headers.next_name.take(), self.headers.order_cells.take());
        let dictionary = &mut self.dictionary;
        let order = std::mem::replace(&mut dictionary.order, vec![ListId::HIDDEN, ListId::FORTH]);
        let current = std::mem::replace(&mut dictionary.current, entry.list);
        let only_built_in = std::mem::replace(&mut dictionary.only_built_in, true);

        let pos = self.sources.add(entry.file.into(), entry.text.as_bytes().into(), entry.line);
        let source = Source::lines(self, entry.file.as_bytes(), entry.text.as_bytes(), pos, -1);
        let result = source.and_then(|source| self.within(source, System::interpret_lines));

        let dictionary = &mut self.dictionary;
        (dictionary.order, dictionary.current, dictionary.only_built_in) = (order, current, only_built_in);
        (self.headers.latest, self.headers.next_name, self.headers.order_cells) = naming;
        (self.compiler, self.first_user_word) = (compiler, first_user_word);
        saved.into_iter().for_each(|(var, value)| self.machine.set(var, value));
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_entry_loads_and_defines_a_new_name() {
        let mut system = System::new(Default::default(), crate::tools::WORDS).unwrap();
        let entries = EXTRA.iter().flat_map(|(_, text)| text.lines()).filter(|line| {
            !(line.is_empty() || line.starts_with([' ', '\\']) || ["private", "public"].contains(line))
        });
        assert_eq!(entries.count(), index().len(), "an entry has no name, or that of another");
        let here = system.here();
        for (name, entry) in index() {
            let shown = String::from_utf8_lossy(name);
            for list in [ListId::FORTH, ListId::HIDDEN].into_iter().filter(|list| *list != entry.list) {
                assert_eq!(system.dictionary.find_in(name, list), None, "{shown} is built in");
            }
            let mut found = None;
            let result = system.guarded(|system| system.load_extra(name, true).map(|word| found = word));
            assert!(result.is_ok() && found.is_some(), "{shown}: {result:?}");
        }
        assert_eq!(system.here(), here);
    }
}
