//! Names: words, their headers, word lists and the search order.

mod header;
mod order;
mod part;
mod records;
mod uses;

pub(crate) use header::BODY;
pub(crate) use order::SearchOrder;
pub(crate) use part::{Checkpoint, Part};
pub(crate) use records::hide_records;

use crate::analysis::Demand;
use crate::code::{Cell, DefId, Pos, index};
use serde::{Deserialize, Serialize};
use std::hash::Hasher;

index! { WordId }
index! { ListId }

/// What made a word, where that matters to `to` or to tools.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum WordKind {
    #[default]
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
    /// A stand-in for the local of the same name, for a program that wants its token. No search finds it.
    Local,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum DeferredBody {
    /// The piece of `forth/` that has this number.
    Source(u16),
    /// The word written in Rust that has this number.
    Rust(u16),
}

/// Custom actions for `to`, `+to` and the other assignments to a word.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Assigners {
    /// The execution tokens that `to` and `+to` run on the address of the word's body.
    OnBody([Cell; 2]),
    /// The address of two cells: a word `( xt -- addr )`, and a table of what each assignment runs on that address.
    Class(Cell),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Word {
    name: std::ops::Range<u32>,
    /// The name token: the address of the word's code field.
    pub(crate) nt: Cell,
    /// The execution token, which equals `nt` except for an alias.
    pub(crate) xt: Cell,
    pub(crate) kind: WordKind,
    pub(crate) built_in: bool,
    pub(crate) immediate: bool,
    pub(crate) compile_only: bool,
    /// The token that compiling the word by name executes, if the word has special compilation semantics.
    pub(crate) compilation: Option<Cell>,
    /// The token that `compile,` runs on the word's execution token, in place of compiling a call.
    pub(crate) optimizer: Option<Cell>,
    pub(crate) assigners: Option<Assigners>,
    /// The word list that holds the word, or None if no search finds it.
    pub(crate) list: Option<ListId>,
    /// Whether a search may find the word. False while it is being defined.
    pub(crate) visible: bool,
    /// Whether the program has been given the address of the name, which an executable must then keep.
    pub(crate) is_name_exposed: bool,
    pub(crate) pos: Pos,
    pub(crate) start: Checkpoint,
    /// The stack items that the word is certain to read, cached for the interpreter's underflow check.
    pub(crate) demand: Option<Demand>,
    /// Where the body of a built-in word is to come from, until it is first looked up.
    pub(crate) deferred: Option<DeferredBody>,
    hash: u32,
    /// The next older word in the same hash bucket.
    next: Option<WordId>,
    /// The next older word in the same word list.
    older: Option<WordId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WordList {
    /// The word list's identifier, an address in data space.
    pub(crate) wid: Cell,
    pub(crate) case_sensitive: bool,
    newest: Option<WordId>,
}

/// Whose source is being interpreted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Phase {
    /// Firth's own source is being loaded at start-up.
    #[default]
    Booting,
    /// Firth's own source is being loaded in the midst of a program, whose words are hidden meanwhile.
    LoadingOnDemand,
    Running,
}

/// What decides how names are found and where new words go.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Naming {
    pub(crate) phase: Phase,
    pub(crate) order: SearchOrder,
    /// The address of the copy of `order` that Forth code works on.
    order_cells: Option<Cell>,
    /// The word that `immediate` and `does>` change. The inner parts of a definition do not count.
    pub(crate) latest: WordId,
    /// The name that `nextname` or `noname` gave for the next word.
    pub(crate) next_name: Option<Vec<u8>>,
    pub(crate) does_series: Option<DoesSeries>,
}

/// Uses of `does>` on one word, between which no other definition has been begun.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct DoesSeries {
    pub(crate) word: WordId,
    /// The number of the next definition, after the last of them.
    pub(crate) next_def: DefId,
    pub(crate) length: u32,
    /// The cell from which the word's definition fetches the token of its `does>` part, if it does that.
    pub(crate) action: Option<Cell>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Dictionary {
    words: Vec<Word>,
    names: Vec<u8>,
    buckets: Vec<Option<WordId>>,
    /// For each bucket, the `tag_bit` of every word that it has had. Most searches that fail need only this.
    tags: Vec<u16>,
    pub(crate) lists: Vec<WordList>,
    pub(crate) naming: Naming,
    suspended: Vec<Naming>,
    /// The words declared with `forward` that have no definition yet.
    pub(crate) forwards: Vec<WordId>,
    /// Each marker, with the search order that it puts back.
    markers: Vec<(WordId, SearchOrder)>,
    /// The word that holds the system's recognizer sequence, once it is loaded and a program can change it.
    pub(crate) recognizers: Option<WordId>,
    #[serde(skip)]
    pub(crate) uses: uses::NameUses,
    #[serde(skip)]
    word_records: records::RecordTable,
    #[serde(skip)]
    list_records: records::RecordTable,
}

impl ListId {
    pub(crate) const FORTH: ListId = ListId(0);
    pub(crate) const ROOT: ListId = ListId(1);
    /// The list of internal words, which only `forth/` uses.
    pub(crate) const HIDDEN: ListId = ListId(2);
    /// The words of `forth/extra/` that have been loaded. It extends the Forth list.
    pub(crate) const EXTRA: ListId = ListId(3);
}

/// A hash of a name that ignores ASCII case.
#[inline]
pub(crate) fn hash_name(name: &[u8]) -> u32 {
    const CASE_BITS: u64 = u64::from_ne_bytes([0x20; 8]);
    let mut hasher = rustc_hash::FxHasher::default();
    let (chunks, rest) = name.as_chunks();
    chunks.iter().for_each(|chunk| hasher.write_u64(u64::from_le_bytes(*chunk) | CASE_BITS));
    hasher.write_u64(rest.iter().fold(name.len() as u64, |bits, byte| bits << 8 | u64::from(byte | 0x20)));
    // Names often differ in one byte alone, and a product carries that only to its higher bits.
    let mixed = hasher.finish();
    hasher.write_u64(mixed);
    hasher.finish() as u32
}

/// The hash of a name within `list`. All word lists share one hash table.
fn hash_in(name_hash: u32, list: ListId) -> u32 {
    const GOLDEN_RATIO: u32 = 0x9e37_79b9;
    name_hash ^ list.0.wrapping_mul(GOLDEN_RATIO)
}

/// One of 16 bits, chosen by the top of a hash, whose bottom chooses the bucket.
fn tag_bit(hash: u32) -> u16 {
    1 << (hash >> 28)
}

impl Word {
    /// The token that compiling the word by name executes, unless that compiles a call.
    pub(crate) fn compile_time_action(&self) -> Option<Cell> {
        self.compilation.or(self.immediate.then_some(self.xt))
    }
}

impl Dictionary {
    pub(crate) fn new() -> Dictionary {
        let (words, names) = (Vec::with_capacity(2048), Vec::with_capacity(1 << 14));
        let (lists, naming, suspended, forwards, markers, recognizers, uses) = Default::default();
        let (buckets, tags) = (vec![None; 4096], vec![0; 4096]);
        Dictionary {
            words,
            names,
            buckets,
            tags,
            lists,
            naming,
            suspended,
            forwards,
            markers,
            recognizers,
            uses,
            word_records: Default::default(),
            list_records: Default::default(),
        }
    }

    /// Whether new words are the program's own, rather than built in.
    pub(crate) fn is_running(&self) -> bool {
        self.naming.phase == Phase::Running
    }

    pub(crate) fn next_id(&self) -> WordId {
        WordId::new(self.words.len())
    }

    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = WordId> + use<> {
        self.ids_from(WordId(0))
    }

    pub(crate) fn ids_from(&self, first: WordId) -> impl DoubleEndedIterator<Item = WordId> + use<> {
        (first.index()..self.words.len()).map(WordId::new)
    }

    #[inline]
    pub(crate) fn name(&self, id: WordId) -> &[u8] {
        let name = &self[id].name;
        &self.names[name.start as usize..name.end as usize]
    }

    fn add(&mut self, name: &[u8], mut word: Word) -> WordId {
        let id = self.next_id();
        word.name = self.names.len() as u32..(self.names.len() + name.len()) as u32;
        self.names.extend_from_slice(name);
        word.hash = hash_in(hash_name(name), word.list.unwrap_or_default());
        if let Some(list) = word.list {
            word.older = self.lists[list.index()].newest.replace(id);
            self.list_records.clear(list.index());
        }
        self.words.push(word);
        if self.words.len() > self.buckets.len() {
            let count = 4 * self.buckets.len();
            (self.buckets, self.tags) = (vec![None; count], vec![0; count]);
            self.ids().for_each(|id| self.chain(id));
        } else {
            self.chain(id);
        }
        id
    }

    #[inline]
    fn bucket(&self, hash: u32) -> usize {
        hash as usize & (self.buckets.len() - 1)
    }

    fn chain(&mut self, id: WordId) {
        if self[id].list.is_some() {
            let bucket = self.bucket(self[id].hash);
            self[id].next = self.buckets[bucket].replace(id);
            self.tags[bucket] |= tag_bit(self[id].hash);
        }
    }

    /// The newest visible word of this name in `list`, among those that `is_wanted` accepts.
    #[inline(always)]
    fn newest_match(
        &self,
        name: &[u8],
        name_hash: u32,
        list: ListId,
        is_wanted: impl Fn(&Word) -> bool,
    ) -> Option<WordId> {
        let hash = hash_in(name_hash, list);
        let bucket = self.bucket(hash);
        let mut next = if self.tags[bucket] & tag_bit(hash) == 0 { None } else { self.buckets[bucket] };
        while let Some(id) = next {
            let word = &self[id];
            let is_exact = || self.lists[list.index()].case_sensitive;
            let same = || self.name(id) == name || (!is_exact() && self.name(id).eq_ignore_ascii_case(name));
            let is_shown = || word.visible && (word.built_in || self.is_running());
            if word.hash == hash && word.list == Some(list) && is_shown() && same() && is_wanted(word) {
                break;
            }
            next = word.next;
        }
        next
    }

    pub(crate) fn find_in(&self, name: &[u8], list: ListId) -> Option<WordId> {
        self.newest_match(name, hash_name(name), list, |_| true)
    }

    /// The first word of this name in the search order. Loads nothing on demand.
    pub(crate) fn find(&self, name: &[u8]) -> Option<WordId> {
        let (hash, order) = (hash_name(name), &self.naming.order);
        let mut searched = None;
        for &list in order.lists.iter().rev() {
            if searched.replace(list) != Some(list)
                && let Some(word) = self.newest_match(name, hash, list, |_| true)
            {
                return Some(word);
            }
        }
        self.newest_match(name, hash, ListId::EXTRA, |_| true).filter(|_| order.has_forth())
    }

    /// Searches the word lists in the search order that the program has made.
    pub(crate) fn find_own(&self, name: &[u8]) -> Option<WordId> {
        let mut lists = self.naming.order.lists.iter().rev().filter(|list| **list > ListId::EXTRA);
        lists.find_map(|list| self.newest_match(name, hash_name(name), *list, |word| !word.built_in))
    }

    /// The built-in word of this name, public or hidden.
    pub(crate) fn find_built_in(&self, name: &[u8]) -> Option<WordId> {
        let mut lists = [ListId::FORTH, ListId::HIDDEN].into_iter();
        lists.find_map(|list| self.newest_match(name, hash_name(name), list, |word| word.built_in))
    }

    /// The visible words of `list`, newest first.
    pub(crate) fn words_in(&self, list: ListId) -> impl Iterator<Item = WordId> {
        self.visible_from(self.lists[list.index()].newest)
    }

    /// The visible words of the same word list that are older than `word`, newest first.
    pub(crate) fn words_before(&self, word: WordId) -> impl Iterator<Item = WordId> {
        self.visible_from(self[word].older)
    }

    fn visible_from(&self, first: Option<WordId>) -> impl Iterator<Item = WordId> {
        std::iter::successors(first, |id| self[*id].older).filter(|id| self[*id].visible)
    }

    /// The words that a search would find, newest first within each word list.
    pub(crate) fn visible_words(&self) -> impl Iterator<Item = WordId> {
        let order = &self.naming.order;
        let distinct =
            order.lists.iter().enumerate().rev().filter(|(at, list)| !order.lists[at + 1..].contains(list));
        let lists = distinct.map(|(_, list)| *list).chain(order.has_forth().then_some(ListId::EXTRA));
        lists.flat_map(|list| self.words_in(list))
    }
}

impl Part for Dictionary {
    fn roll_back(&mut self, to: Checkpoint) {
        while let Some(word) = self.words.pop_if(|word| word.start.word >= to.word) {
            self.names.truncate(word.name.start as usize);
            self.word_records.clear(self.words.len());
            if let Some(list) = word.list {
                // A negative `allot` may have made an earlier marker take the list for a later one.
                self.lists.get_mut(list.index()).into_iter().for_each(|list| list.newest = word.older);
                let bucket = self.bucket(word.hash);
                self.buckets[bucket] = word.next;
            }
        }
        self.uses.forget(to.word);
        self.forwards.retain(|word| *word < to.word);
        self.recognizers.take_if(|word| *word >= to.word);
        self.markers.retain(|(word, _)| *word < to.word);
        let is_own = |id: &WordId| self[*id].list.is_some() && !self[*id].built_in;
        self.naming.latest = self.ids().rfind(is_own).unwrap_or_default();
        self.naming.does_series = None;
        (0..self.lists.len()).for_each(|list| self.list_records.clear(list));
        self.lists.truncate(self.lists_before(to.here));
        self.naming.order.keep_first(self.lists.len());
    }

    fn suspend(&mut self) {
        let (phase, order) = (Phase::LoadingOnDemand, SearchOrder::for_built_in_source());
        self.suspended
            .push(std::mem::replace(&mut self.naming, Naming { phase, order, ..Naming::default() }));
    }

    fn resume(&mut self) {
        self.naming = self.suspended.pop().unwrap_or_default();
    }
}

impl std::ops::Index<WordId> for Dictionary {
    type Output = Word;

    #[inline]
    fn index(&self, id: WordId) -> &Word {
        &self.words[id.index()]
    }
}

impl std::ops::IndexMut<WordId> for Dictionary {
    #[inline]
    fn index_mut(&mut self, id: WordId) -> &mut Word {
        self.word_records.clear(id.index());
        &mut self.words[id.index()]
    }
}
