//! What the text of a definition says: the text itself, the names in its stack comment, and its lines.

use crate::code::{Def, PerClass, Pos, RegClass, SourceMap, StackEffect};
use itertools::Itertools;

/// The lines of a definition, from its `:` to the comment after its `;`.
pub(super) fn text(sources: &SourceMap, def: &Def) -> Vec<String> {
    let Some(((all, start), own)) = sources.around(def.span.start).zip(sources.text(def.span)) else {
        return Vec::new();
    };
    if !own.iter().any(u8::is_ascii_whitespace) {
        return Vec::new();
    }
    let (before, mut end) = (all[..start].trim_ascii_end(), start + own.len());
    let has_colon = before.rsplit(u8::is_ascii_whitespace).next() == Some(b":");
    // What other words define, such as `c-function`, may be completed much later.
    let opener = token_at(sources, def.span.start).to_ascii_lowercase();
    if !has_colon && !matches!(&opener[..], b":noname" | b"[:" | b"does>") {
        let line = sources.place(def.span.start).map(|place| place.text).unwrap_or_default();
        return vec![String::from_utf8_lossy(line.trim_ascii()).replace('\t', "  ")];
    }
    let rest = all[end..].split(|byte| *byte == b'\n').next().unwrap_or_default();
    if rest.trim_ascii_start().starts_with(b"\\ ") {
        end += rest.len();
    }
    let whole = String::from_utf8_lossy(&all[if has_colon { before.len() - 1 } else { start }..end]);
    whole.lines().map(|line| line.replace('\t', "  ")).collect()
}

/// A kind of definition that lies within another, and has that one's name.
pub(super) struct InnerPart {
    pub(super) opener: &'static str,
    /// What its name in C ends with.
    pub(super) suffix: &'static str,
}

pub(super) fn part(sources: &SourceMap, def: &Def) -> Option<InnerPart> {
    let parts =
        [InnerPart { opener: "[:", suffix: "_quotation" }, InnerPart { opener: "does>", suffix: "_does" }];
    let first = token_at(sources, def.span.start);
    parts.into_iter().find(|part| first.eq_ignore_ascii_case(part.opener.as_bytes()) && *first != *def.name)
}

/// The name or the number that starts at `pos`.
pub(super) fn token_at(sources: &SourceMap, pos: Pos) -> &[u8] {
    let rest = sources.around(pos).map(|(text, at)| &text[at..]).unwrap_or_default();
    rest.split(u8::is_ascii_whitespace).next().unwrap_or_default()
}

/// Finds the lines of the positions within one definition.
pub(super) struct LineFinder {
    pub(super) file: String,
    pub(super) first: usize,
    /// Where each of the definition's lines starts, and then where it ends.
    bounds: Vec<Pos>,
}

impl LineFinder {
    pub(super) fn of(sources: &SourceMap, def: &Def) -> Option<LineFinder> {
        let (place, text) = (sources.place(def.span.start)?, sources.text(def.span).unwrap_or_default());
        let starts = text.iter().positions(|byte| *byte == b'\n').map(|at| at + 1);
        let bounds =
            itertools::chain!([0], starts, [text.len() + 1]).map(|at| def.span.start.plus(at)).collect();
        Some(LineFinder { file: place.file, first: place.line, bounds })
    }

    pub(super) fn at(&self, pos: Pos) -> Option<usize> {
        let passed = self.bounds.partition_point(|bound| *bound <= pos);
        (1..self.bounds.len()).contains(&passed).then(|| self.first + passed - 1)
    }
}

/// The names of a word's inputs and outputs, in the order of a `Convention`. A side is empty if they are not known.
#[derive(Clone, Default)]
pub(super) struct ItemNames {
    pub(super) inputs: Vec<String>,
    pub(super) outputs: Vec<String>,
}

/// The items on one side of a comment's `--`.
#[derive(Default)]
struct Side {
    items: PerClass<Vec<String>>,
    /// Whether the comment has alternatives, or a number of items that varies.
    is_vague: bool,
}

impl Side {
    /// Adds the items in `words`, which are of `class` unless they have a local's prefix, such as `f:`.
    fn read(&mut self, words: &[&str], class: RegClass) {
        let mut prefix = "";
        for word in words.iter().filter(|word| !word.starts_with(['"', '<'])) {
            self.is_vague |= word.contains('|') || word.contains("..") || word.contains("*x");
            match (std::mem::take(&mut prefix), *word) {
                (_, word) if word.len() > 1 && word.ends_with([':', '^']) => prefix = word,
                ("f:" | "f^", word) => self.items[RegClass::Float].push(word.to_owned()),
                (_, word) => self.items[class].push(word.to_owned()),
            }
        }
    }

    /// A name for each of so many items, if the comment has as many and `unused` more below them.
    fn fitted(&self, counts: PerClass<u32>, unused: usize) -> Option<Vec<String>> {
        let [wanted, wanted_floats] = counts.0.map(|count| count as usize);
        let is_numbered =
            |name: &str, stems: &[&str]| stems.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit()));
        let [mut cells, mut floats] = self.items.0.clone();
        // Many comments have the floats among the cells.
        if floats.is_empty() && wanted_floats > 0 {
            (floats, cells) = cells.into_iter().partition(|name| wanted == 0 || is_numbered(name, &["r"]));
        }
        if cells.len() < wanted + unused {
            let halves = |name: String| match is_numbered(&name, &["d", "ud", "xd"]) {
                true => vec![format!("{name}-low"), format!("{name}-high")],
                false => vec![name],
            };
            cells = cells.into_iter().flat_map(halves).collect();
        }
        let fits = !self.is_vague && cells.len() == wanted + unused && floats.len() == wanted_floats;
        fits.then(|| [&cells[unused..], &floats].concat())
    }
}

/// Reads the stack comments and the list of locals at the start of a definition that has this effect.
pub(super) fn item_names(sources: &SourceMap, def: &Def, effect: StackEffect) -> ItemNames {
    let text = String::from_utf8_lossy(sources.text(def.span).unwrap_or_default()).to_lowercase();
    let mut words =
        text.lines().flat_map(|line| line.split_whitespace().take_while(|word| *word != "\\")).skip(1);
    let (mut sides, mut seen) = ([Side::default(), Side::default()], PerClass([false; 2]));
    while let Some(opener @ ("(" | "{" | "{:")) = words.next() {
        let closers: &[&str] = if opener == "(" { &[")"] } else { &["}", ":}"] };
        let comment = words.by_ref().take_while(|word| !closers.contains(word)).collect_vec();
        let (class, comment) = match &comment[..] {
            ["r:", ..] => continue,
            ["f:", rest @ ..] if opener == "(" => (RegClass::Float, rest),
            all => (RegClass::Int, all),
        };
        let Some((inputs, outputs)) = comment.split(|word| *word == "--").collect_tuple() else { continue };
        if !std::mem::replace(&mut seen[class], true) {
            sides[0].read(inputs, class);
            sides[1].read(outputs, class);
        }
    }
    // The comment of a `does>` part often leaves out the address of the body.
    if text.starts_with("does>") && seen[RegClass::Int] && sides[0].fitted(effect.inputs, 0).is_none() {
        sides[0].items[RegClass::Int].push("body".to_owned());
    }
    // A comment may name items that the word leaves as they are.
    let most_unused = sides.iter().map(|side| side.items[RegClass::Int].len()).min().unwrap_or(0);
    let both = (0..=most_unused).find_map(|unused| {
        sides[0].fitted(effect.inputs, unused).zip(sides[1].fitted(effect.outputs, unused))
    });
    let (inputs, outputs) = both.unwrap_or_else(|| {
        let alone = |side: &Side, counts| side.fitted(counts, 0).unwrap_or_default();
        (alone(&sides[0], effect.inputs), alone(&sides[1], effect.outputs))
    });
    ItemNames { inputs, outputs }
}
