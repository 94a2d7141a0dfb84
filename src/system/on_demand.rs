//! The words of `forth/extra/`, each compiled when it is first looked for, so that start-up does not pay for them.
//!
//! An entry of those files is a line that starts in the first column, with the indented lines after it.
//! It defines one word and changes nothing else. Its data goes into an area of its own, and the state
//! of the compiler is put aside, so a program cannot tell when a word was loaded.

use super::{Named, System, deferred, sources};
use crate::code::Cell;
use crate::diagnostics::Fallible;
use crate::dictionary::{Checkpoint, Dictionary, ListId, Part, WordId};
use crate::engine::Dialect;
use crate::machine::{Machine, Var};
use serde::{Deserialize, Serialize};
use std::ops::Range;

// `EXTRA`, `NAMES` and `INDEX`, from `build/extras.rs`.
include!(concat!(env!("OUT_DIR"), "/extras.rs"));

/// Built-in names newer than Gforth 0.7.3 that older programs, assemblers above all, define for themselves.
/// A program's word of such a name wins, wherever it is in the search order.
const YIELDING: &str = "third fourth rol ror wrol wror lrol lror drol dror mux log2 ctz w, l, x, x@ x! c+! \
    w+! l+! 2+! or! and! !@ th@ th! addr in stack forward once seed rnd random pause h. ... $! $@len $+! $. \
    $[] delete insert value: opt: inline: inf nan mods /s /f 's";

/// The names that Gforth 0.7.3 lacks. Under `--gforth` a program's own word or number wins over each.
const NEWER: &str = include_str!("../../forth/newer.txt");

fn is_among(names: &str, name: &[u8]) -> bool {
    let lines = names.lines().filter(|line| !line.starts_with("# "));
    lines.flat_map(str::split_ascii_whitespace).any(|other| other.as_bytes().eq_ignore_ascii_case(name))
}

fn is_newer(name: &[u8]) -> bool {
    is_among(NEWER, name)
}

/// The bytes of data space that are set aside for the words of `forth/extra/`.
const AREA: Cell = 192 << 10;

/// Holds offsets, as addresses would have to be relocated at each start.
struct ExtraEntry {
    /// In `NAMES`.
    name: Range<u32>,
    /// Its index in `EXTRA`.
    file: u8,
    line: u16,
    /// In the file.
    text: Range<u32>,
    is_private: bool,
    /// Whether the entry follows a line `yielding`, and so never hides a program's own word or number.
    is_yielding: bool,
}

/// The part of data space that is set aside for words loaded on demand.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct ExtraArea {
    free: Range<Cell>,
    /// The first word and the first address of each load, for rolling back.
    uses: Vec<(WordId, Cell)>,
}

impl ExtraEntry {
    fn name(&self) -> &'static [u8] {
        &NAMES.as_bytes()[self.name.start as usize..self.name.end as usize]
    }

    fn list(&self) -> ListId {
        if self.is_private { ListId::HIDDEN } else { ListId::EXTRA }
    }
}

/// The entry that defines `name`, which must be in lower case.
fn entry_for(name: &[u8]) -> Option<&'static ExtraEntry> {
    // Most names differ at their first byte, which is quicker to compare than to call `memcmp`.
    INDEX.binary_search_by(|entry| entry.name().iter().cmp(name)).ok().map(|at| &INDEX[at])
}

/// The names of the words of `forth/extra/` that have been loaded, from `first` on.
pub(super) fn loaded_from(forth: &System, first: WordId) -> Vec<&'static [u8]> {
    let dictionary = &forth.dictionary;
    let entry = |word: WordId| {
        let entry = dictionary[word].built_in.then(|| entry_for(dictionary.name(word)))??;
        (dictionary[word].list == Some(entry.list())).then(|| entry.name())
    };
    dictionary.ids_from(first).filter_map(entry).collect()
}

impl ExtraArea {
    pub(super) fn addresses(&self) -> Range<Cell> {
        self.free.end - AREA..self.free.end
    }

    /// Keeps the space of the words before `word` from being used again, as another task may be running them.
    pub(super) fn keep_before(&mut self, word: WordId) {
        self.uses.retain(|(first, _)| *first >= word);
    }
}

impl Part for ExtraArea {
    fn roll_back(&mut self, to: Checkpoint) {
        while let Some((_, start)) = self.uses.pop_if(|(word, _)| *word >= to.word) {
            self.free.start = start;
        }
    }
}

pub(super) fn reserve_area(forth: &mut System) -> Fallible {
    let start = forth.machine.allot(AREA)?;
    forth.extra_area.free = start..start + AREA;
    Ok(())
}

impl System {
    /// The word that `name` stands for in the search order.
    pub(crate) fn find(&mut self, name: &[u8]) -> Fallible<Option<WordId>> {
        self.dictionary.synchronise_order(&self.machine);
        let found = self.prefer_extra(name, self.dictionary.find(name))?;
        self.note_lookup(name, found.map(Named::Word));
        Ok(found)
    }

    /// Whether `prefer_extra` is certain to give `found` back as it is.
    #[inline]
    pub(super) fn is_final(&self, found: WordId) -> bool {
        let word = &self.dictionary[found];
        match word.built_in {
            true => word.deferred.is_none() && self.engine.settings.dialect != Dialect::OldGforth,
            false => word.list == Some(ListId::FORTH),
        }
    }

    /// Chooses between `found`, from the dictionary, and a word of `forth/extra/` that the search would meet first.
    /// The word that it gives has its body.
    pub(super) fn prefer_extra(&mut self, name: &[u8], found: Option<WordId>) -> Fallible<Option<WordId>> {
        let word = found.map(|word| &self.dictionary[word]);
        if word.is_some_and(|word| word.built_in) {
            let is_old = self.engine.settings.dialect == Dialect::OldGforth && self.dictionary.is_running();
            let own = is_old.then(|| self.dictionary.find_own(name)).flatten();
            return own.filter(|_| is_newer(name)).or(found).map(|word| self.with_body(word)).transpose();
        }
        let list = word.and_then(|word| word.list);
        let mut before =
            self.dictionary.naming.order.lists.iter().rev().take_while(|other| Some(**other) != list);
        if !before.any(|list| *list == ListId::FORTH) {
            return Ok(found);
        }
        Ok(load_visible(self, name)?.filter(|extra| found.is_none() || !self.yields(*extra)).or(found))
    }

    /// Whether this is a built-in word that gives way to a program's own word or number.
    pub(super) fn yields(&self, word: WordId) -> bool {
        let name = self.dictionary.name(word);
        self.dictionary[word].built_in
            && match self.engine.settings.dialect {
                Dialect::Firth => {
                    is_among(YIELDING, name) || entry_for(name).is_some_and(|entry| entry.is_yielding)
                }
                Dialect::OldGforth => is_newer(name),
                Dialect::CurrentGforth => false,
            }
    }

    /// The word `name` in one word list. Words loaded on demand count as the oldest of the Forth word list.
    pub(crate) fn find_in(&mut self, name: &[u8], list: ListId) -> Fallible<Option<WordId>> {
        let found = match self.dictionary.find_in(name, list) {
            None if list == ListId::FORTH => load_visible(self, name)?,
            found => found.map(|word| self.with_body(word)).transpose()?,
        };
        self.note_lookup(name, found.map(Named::Word));
        Ok(found)
    }
}

/// The names that a search would find, with those that would be loaded on demand last.
pub(crate) fn visible_names(dictionary: &Dictionary) -> impl Iterator<Item = &[u8]> {
    let public = INDEX.iter().filter(|entry| !entry.is_private && dictionary.naming.order.has_forth());
    let extras = public.map(|entry| entry.name());
    dictionary.visible_words().map(|word| dictionary.name(word)).chain(extras)
}

/// Loads every public word of `forth/extra/`, and every deferred body, as listing the dictionary needs.
pub(crate) fn load_all_extras(forth: &mut System) -> Fallible {
    deferred::compile_all(forth)?;
    let mut entries: Vec<_> = INDEX.iter().collect();
    entries.sort_unstable_by_key(|entry| (entry.file, entry.line));
    entries.into_iter().try_for_each(|entry| load_visible(forth, entry.name()).map(drop))
}

/// Loads the word `name` of `forth/extra/`, if there is one. Only source that sees the hidden word list sees the private ones.
fn load_visible(forth: &mut System, name: &[u8]) -> Fallible<Option<WordId>> {
    let mut name = super::NameBuffer::from_slice(name);
    name.make_ascii_lowercase();
    let is_visible = |entry: &ExtraEntry| {
        !entry.is_private || forth.dictionary.naming.order.lists.contains(&ListId::HIDDEN)
    };
    if entry_for(&name).is_some_and(is_visible) { load_any(forth, &name) } else { Ok(None) }
}

/// Loads a public or private word of `forth/extra/`, unless it is loaded. `name` must be in lower case.
pub(super) fn load_any(forth: &mut System, name: &[u8]) -> Fallible<Option<WordId>> {
    let Some(entry) = entry_for(name) else { return Ok(None) };
    if forth.dictionary.find_in(name, entry.list()).is_none() {
        let (file, text) = EXTRA[usize::from(entry.file)];
        let text = &text[entry.text.start as usize..entry.text.end as usize];
        as_built_in(forth, entry.list(), |forth| {
            sources::interpret_built_in(forth, file, text, entry.line.into())
        })?;
    }
    Ok(forth.dictionary.find_in(name, entry.list()))
}

/// Runs `define` with `here` in the area for the words of `forth/extra/`.
///
/// An extra word that an entry needs is loaded in that entry's midst. So an entry that lays down data must name
/// no extra word between the items.
pub(crate) fn in_extra_area<T>(
    forth: &mut System,
    define: impl FnOnce(&mut System) -> Fallible<T>,
) -> Fallible<T> {
    if is_in_extra_area(forth) {
        return define(forth);
    }
    let (first, free) = (forth.dictionary.next_id(), forth.extra_area.free.clone());
    let here = forth.machine.get(Var::Here);
    let (result, end) = filling(forth, free.clone(), define);
    forth.extra_area.uses.push((first, free.start));
    forth.extra_area.free.start = end;
    forth.dictionary.ids_from(first).for_each(|word| forth.dictionary[word].start.here = here);
    result
}

fn is_in_extra_area(forth: &System) -> bool {
    forth.machine.get(Var::Space) != 0 && forth.machine.get(Var::ExtraEnd) == forth.extra_area.free.end
}

/// Runs `define` with `here` in `space`. Also gives the address at which it has left `here`.
fn filling<T>(forth: &mut System, space: Range<Cell>, define: impl FnOnce(&mut System) -> T) -> (T, Cell) {
    let choice = Var::ExtraHere.offset() - Var::Here.offset();
    let inside = [(Var::ExtraHere, space.start), (Var::ExtraEnd, space.end), (Var::Space, choice)];
    let outside = inside.map(|(var, value)| (var, forth.machine.replace(var, value)));
    let result = Machine::reserve(forth, define);
    let end = forth.machine.get(Var::ExtraHere);
    outside.into_iter().for_each(|(var, value)| forth.machine.set(var, value));
    (result, end)
}

/// Runs `define` with `here` in `room`. Meanwhile words of `forth/extra/` can be loaded, even in another's midst.
pub(super) fn in_room<T>(forth: &mut System, room: Range<Cell>, define: impl FnOnce(&mut System) -> T) -> T {
    let interrupts_extra = is_in_extra_area(forth);
    if interrupts_extra {
        forth.extra_area.free.start = forth.machine.here();
    }
    let (result, _) = filling(forth, room, define);
    if interrupts_extra {
        forth.machine.set_here(forth.extra_area.free.start);
    }
    result
}

/// Runs `define` as if at start-up, with the program's work in progress put aside.
pub(super) fn aside<T>(forth: &mut System, define: impl FnOnce(&mut System) -> T) -> T {
    let at_start = [(Var::State, 0), (Var::Base, 10), (Var::DecimalPlaces, -1)];
    let saved = at_start.map(|(var, value)| (var, forth.machine.replace(var, value)));
    forth.parts().into_iter().for_each(Part::suspend);
    let result = define(forth);
    forth.parts().into_iter().for_each(Part::resume);
    saved.into_iter().for_each(|(var, value)| forth.machine.set(var, value));
    result
}

/// Runs `define` as if at start-up, with new words going into `list`.
pub(super) fn as_built_in<T>(
    forth: &mut System,
    list: ListId,
    define: impl FnOnce(&mut System) -> Fallible<T>,
) -> Fallible<T> {
    aside(forth, |forth| {
        forth.dictionary.naming.order.current = list;
        in_extra_area(forth, define)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_entry_loads_and_defines_a_new_name() {
        let mut system = System::new(Default::default(), crate::tools::all_words(), None).unwrap();
        assert!(INDEX.windows(2).all(|pair| pair[0].name() < pair[1].name()), "two entries have one name");
        let here = system.machine.here();
        for (name, entry) in INDEX.iter().map(|entry| (entry.name(), entry)) {
            let shown = String::from_utf8_lossy(name);
            for list in [ListId::FORTH, ListId::HIDDEN].into_iter().filter(|list| *list != entry.list()) {
                assert_eq!(system.dictionary.find_in(name, list), None, "{shown} is built in");
            }
            let mut found = None;
            let result = system.guarded(|system| load_any(system, name).map(|word| found = word));
            assert!(result.is_ok() && found.is_some(), "{shown}: {result:?}");
        }
        assert_eq!(system.machine.here(), here);
    }
}
