//! The counts of one file. Places in it are byte offsets.

use crate::code::Location;
use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Clone)]
pub(super) struct WordCount {
    pub(super) end: usize,
    pub(super) calls: u64,
}

/// One word or phrase within a definition.
#[derive(Clone)]
pub(super) struct StepCount {
    pub(super) end: usize,
    pub(super) runs: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum BranchKind {
    /// Jumps forward on zero, as `if`, `while` and `of` do.
    Condition,
    /// Skips a counted loop, as `?do` does.
    LoopStart,
    /// Jumps back, as `loop` and `until` do.
    LoopEnd,
}

#[derive(Clone)]
pub(super) struct BranchCounts {
    pub(super) kind: BranchKind,
    /// How often the branch went straight on, and how often it jumped.
    pub(super) edges: [u64; 2],
}

/// How many of some things ran.
#[derive(Clone, Copy, Default)]
pub(super) struct Share {
    pub(super) ran: usize,
    pub(super) all: usize,
}

impl Share {
    fn of(counts: impl Iterator<Item = u64>) -> Share {
        counts
            .fold(Share::default(), |share, count| share.plus(Share { ran: usize::from(count > 0), all: 1 }))
    }

    pub(super) fn plus(self, other: Share) -> Share {
        Share { ran: self.ran + other.ran, all: self.all + other.all }
    }
}

#[derive(Clone)]
pub(crate) struct FileCounts {
    /// The name by which the file was first included.
    pub(super) name: String,
    pub(super) path: Vec<u8>,
    pub(super) text: Vec<u8>,
    line_starts: Vec<usize>,
    /// The furthest that the text interpreter has come. None if the file has only been parsed as data.
    pub(super) loaded_to: Option<usize>,
    /// The definitions, by their start and name.
    pub(super) words: BTreeMap<(usize, String), WordCount>,
    pub(super) steps: BTreeMap<usize, StepCount>,
    /// The branches, by the word that compiled them and their number within that word's code.
    pub(super) branches: BTreeMap<(usize, usize), BranchCounts>,
}

impl FileCounts {
    pub(super) fn new(name: &[u8], path: Vec<u8>, text: &[u8]) -> FileCounts {
        let line_starts =
            [0].into_iter().chain(memchr::memchr_iter(b'\n', text).map(|end| end + 1)).collect();
        let (name, text) = (String::from_utf8_lossy(name).into_owned(), text.to_vec());
        let (loaded_to, words, steps, branches) = Default::default();
        FileCounts { name, path, text, line_starts, loaded_to, words, steps, branches }
    }

    pub(super) fn is_source(&self) -> bool {
        self.loaded_to.is_some() || !self.words.is_empty()
    }

    /// The number of the line that holds `offset`, from 1.
    pub(super) fn line_of(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|start| *start <= offset)
    }

    /// The offsets of a line, without its line feed.
    pub(super) fn line(&self, number: usize) -> Range<usize> {
        self.line_starts[number - 1]..self.line_starts.get(number).map_or(self.text.len(), |next| next - 1)
    }

    pub(super) fn place(&self, offset: usize) -> Location {
        let line = self.line_of(offset);
        let Range { start, end } = self.line(line);
        let column = String::from_utf8_lossy(&self.text[start..offset]).chars().count() + 1;
        Location {
            file: self.name.clone(),
            line,
            column,
            text: self.text[start..end].to_vec(),
            offset: offset - start,
        }
    }

    /// For each line that has code or begins a definition, the count of whatever on it ran most often.
    pub(super) fn lines(&self) -> BTreeMap<usize, u64> {
        let calls = self.words.iter().map(|((at, _), word)| (*at, word.calls));
        let mut lines = BTreeMap::new();
        for (at, count) in calls.chain(self.steps.iter().map(|(at, step)| (*at, step.runs))) {
            let most = lines.entry(self.line_of(at)).or_default();
            *most = count.max(*most);
        }
        lines
    }

    /// The shares of the words, the lines and the edges of branches.
    pub(super) fn shares(&self) -> [Share; 3] {
        [
            Share::of(self.words.values().map(|word| word.calls)),
            Share::of(self.lines().into_values()),
            Share::of(self.branches.values().flat_map(|branch| branch.edges)),
        ]
    }
}
