//! Names: words, word lists and the search order.

use crate::code::{Cell, DefId, Pos, index};
use std::hash::Hasher;

index! { WordId }
index! { ListId }

/// What made a word, where that matters to `to` or to tools.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Colon,
    Primitive,
    Created,
    Constant,
    Value,
    TwoValue,
    FloatValue,
    Defer,
    Alias,
    Marker,
    Vocabulary,
}

#[derive(Clone, Debug)]
pub(crate) struct Word {
    name: std::ops::Range<u32>,
    /// The name token: the address of the word's code field.
    pub(crate) nt: Cell,
    /// The same, except for an alias.
    pub(crate) xt: Cell,
    pub(crate) kind: Kind,
    pub(crate) built_in: bool,
    pub(crate) immediate: bool,
    pub(crate) compile_only: bool,
    /// What compiling the word by name does, if that is neither to compile nor to execute it.
    pub(crate) compilation: Option<Cell>,
    /// What `compile,` does with its execution token.
    pub(crate) optimizer: Option<Cell>,
    /// What `to` and `+to` run on the address of its body, for a field that acts as a value.
    pub(crate) assigners: Option<[Cell; 2]>,
    /// None for a word that no search finds.
    pub(crate) list: Option<ListId>,
    /// False while the word is being defined.
    pub(crate) visible: bool,
    /// Where its name stood.
    pub(crate) pos: Pos,
    /// `here`, and the next definition's number, before the word was made.
    pub(crate) start: (Cell, DefId),
    /// What it is certain to read of the stacks, once that has been worked out.
    pub(super) demand: Option<super::underflow::Demand>,
    hash: u32,
    /// The previous word in the same bucket.
    next: Option<WordId>,
}

#[derive(Clone, Debug)]
pub(crate) struct List {
    /// The word list's identifier, an address in data space.
    pub(crate) wid: Cell,
    pub(crate) case_sensitive: bool,
}

#[derive(Debug)]
pub(crate) struct Dictionary {
    words: Vec<Word>,
    names: Vec<u8>,
    buckets: Vec<Option<WordId>>,
    pub(crate) lists: Vec<List>,
    /// The last is searched first.
    pub(crate) order: Vec<ListId>,
    pub(crate) current: ListId,
    /// Hides the program's own words, while a built-in one is loaded on demand.
    pub(crate) only_built_in: bool,
}

crate::code::wire!(index WordId, ListId);
crate::code::wire!(
    enum Kind {
        Colon,
        Primitive,
        Created,
        Constant,
        Value,
        TwoValue,
        FloatValue,
        Defer,
        Alias,
        Marker,
        Vocabulary,
    }
);
crate::code::wire!(struct Word {
    name, nt, xt, kind, built_in, immediate, compile_only, compilation, optimizer, assigners, list, visible, pos,
    start, demand, hash, next,
});
crate::code::wire!(struct List { wid, case_sensitive });
crate::code::wire!(struct Dictionary { words, names, buckets, lists, order, current, only_built_in });

impl ListId {
    pub(crate) const FORTH: ListId = ListId(0);
    pub(crate) const ROOT: ListId = ListId(1);
    /// The words that only `forth/` uses.
    pub(crate) const HIDDEN: ListId = ListId(2);
    /// The words of `forth/extra/` that have been loaded. It extends the Forth list.
    pub(crate) const EXTRA: ListId = ListId(3);
}

pub(super) fn hash_name(name: &[u8]) -> u32 {
    let mut hasher = rustc_hash::FxHasher::default();
    name.iter().for_each(|byte| hasher.write_u8(byte | 0x20));
    hasher.finish() as u32
}

fn hash_in(name_hash: u32, list: ListId) -> u32 {
    name_hash ^ list.0.wrapping_mul(0x9e37_79b9)
}

impl Word {
    pub(crate) fn new(nt: Cell, kind: Kind, pos: Pos, start: (Cell, DefId)) -> Word {
        Word {
            name: 0..0,
            nt,
            xt: nt,
            kind,
            built_in: false,
            immediate: false,
            compile_only: false,
            compilation: None,
            optimizer: None,
            assigners: None,
            list: None,
            visible: false,
            pos,
            start,
            demand: None,
            hash: 0,
            next: None,
        }
    }
}

impl Dictionary {
    pub(crate) fn new() -> Dictionary {
        Dictionary {
            words: Vec::with_capacity(2048),
            names: Vec::with_capacity(1 << 14),
            buckets: vec![None; 4096],
            lists: Vec::new(),
            order: vec![ListId::ROOT, ListId::FORTH, ListId::FORTH],
            current: ListId::FORTH,
            only_built_in: false,
        }
    }

    pub(crate) fn next_id(&self) -> WordId {
        WordId::new(self.words.len())
    }

    /// Every word, oldest first.
    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = WordId> + use<> {
        (0..self.words.len()).map(WordId::new)
    }

    pub(crate) fn name(&self, id: WordId) -> &[u8] {
        let name = &self[id].name;
        &self.names[name.start as usize..name.end as usize]
    }

    pub(crate) fn add(&mut self, name: &[u8], mut word: Word) -> WordId {
        word.name = self.names.len() as u32..(self.names.len() + name.len()) as u32;
        self.names.extend_from_slice(name);
        word.hash = hash_in(hash_name(name), word.list.unwrap_or_default());
        self.words.push(word);
        let id = WordId::new(self.words.len() - 1);
        if self.words.len() > self.buckets.len() {
            self.buckets = vec![None; 4 * self.buckets.len()];
            self.ids().for_each(|id| self.chain(id));
        } else {
            self.chain(id);
        }
        id
    }

    fn bucket(&self, hash: u32) -> usize {
        hash as usize & (self.buckets.len() - 1)
    }

    fn chain(&mut self, id: WordId) {
        if self[id].list.is_some() {
            let bucket = self.bucket(self[id].hash);
            self[id].next = self.buckets[bucket].replace(id);
        }
    }

    /// Removes `first` and all later words.
    pub(crate) fn truncate(&mut self, first: WordId) {
        while self.words.len() > first.index()
            && let Some(word) = self.words.pop()
        {
            self.names.truncate(word.name.start as usize);
            if word.list.is_some() {
                let bucket = self.bucket(word.hash);
                self.buckets[bucket] = word.next;
            }
        }
    }

    /// The visible words of this name in `list`, newest first.
    fn matches(&self, name: &[u8], name_hash: u32, list: ListId) -> impl Iterator<Item = WordId> {
        let (hash, exact) = (hash_in(name_hash, list), self.lists[list.index()].case_sensitive);
        std::iter::successors(self.buckets[self.bucket(hash)], |id| self[*id].next).filter(move |&id| {
            let word = &self[id];
            let same =
                || if exact { self.name(id) == name } else { self.name(id).eq_ignore_ascii_case(name) };
            word.hash == hash
                && word.visible
                && word.list == Some(list)
                && (word.built_in || !self.only_built_in)
                && same()
        })
    }

    pub(crate) fn find_in(&self, name: &[u8], list: ListId) -> Option<WordId> {
        self.matches(name, hash_name(name), list).next()
    }

    pub(crate) fn find(&self, name: &[u8]) -> Option<WordId> {
        let hash = hash_name(name);
        let find_in = |list: &ListId| self.matches(name, hash, *list).next();
        let extra = || find_in(&ListId::EXTRA).filter(|_| self.order.contains(&ListId::FORTH));
        self.order.iter().rev().find_map(find_in).or_else(extra)
    }

    /// The built-in word of this name, public or hidden.
    pub(crate) fn find_built_in(&self, name: &[u8]) -> Option<WordId> {
        let lists = [ListId::FORTH, ListId::HIDDEN].into_iter();
        lists.flat_map(|list| self.matches(name, hash_name(name), list)).find(|id| self[*id].built_in)
    }

    /// The visible words of `list`, newest first.
    pub(crate) fn words_in(&self, list: ListId) -> impl Iterator<Item = WordId> {
        self.ids().rev().filter(move |id| self[*id].visible && self[*id].list == Some(list))
    }

    /// The word with this name token, if `hint` is its number.
    pub(crate) fn checked(&self, hint: Cell, nt: Cell) -> Option<WordId> {
        self.words.get(usize::try_from(hint).ok()?).filter(|word| word.nt == nt).map(|_| WordId(hint as u32))
    }

    /// The same, for a header whose number a program has overwritten.
    pub(crate) fn search_by_token(&self, nt: Cell) -> Option<WordId> {
        // Words that were loaded on demand lie elsewhere, but know where `here` was.
        let found = self.words.binary_search_by_key(&nt, |word| word.nt.max(word.start.0)).ok();
        found.filter(|index| self.words[*index].nt == nt).map(WordId::new)
    }
}

impl std::ops::Index<WordId> for Dictionary {
    type Output = Word;
    fn index(&self, id: WordId) -> &Word {
        &self.words[id.index()]
    }
}

impl std::ops::IndexMut<WordId> for Dictionary {
    fn index_mut(&mut self, id: WordId) -> &mut Word {
        &mut self.words[id.index()]
    }
}
