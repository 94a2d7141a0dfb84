//! Counts the items on one side of a stack comment. A name that can be read in several ways is.

use crate::code::PerClass;
use itertools::Itertools;

/// A number of cells and a number of floats.
type Size = PerClass<u32>;

const NOTHING: Size = PerClass([0, 0]);
const CELL: Size = PerClass([1, 0]);
const PAIR: Size = PerClass([2, 0]);
const FLOAT: Size = PerClass([0, 1]);
const COMPLEX: Size = PerClass([0, 2]);

/// The most items on one side of a stack comment. A longer side is prose, or a picture of a variable effect.
const MOST_ITEMS: usize = 32;

/// Words that show a comment to be prose, or about some other time than the word's own run.
#[rustfmt::skip]
const PROSE: &[&str] = &[
    "the", "of", "and", "if", "is", "are", "with", "for", "on", "when", "else", "then", "not", "that", "an", "etc",
    "into", "by", "as", "returns", "compilation", "compile-time", "compiling", "interpretation", "run-time", "runtime", "execution",
];
/// Entries of the control-flow stack, and other things whose size a program cannot know.
const OPAQUE: &[&str] =
    &["sys", "orig", "dest", "args", "varargs", "items", "info", "stuff", "any", "whatever"];
/// Names for a string, which may be an address and a length, or one address.
const STRINGS: &[&str] = &["s", "string", "text", "filename"];
/// Names for text that may be parsed rather than passed.
const PARSED: &[&str] = &["name", "word", "ccc"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ItemPart {
    Data,
    Float,
    Return,
}

/// The stack that a word such as `F:` names.
pub(super) fn label(word: &str) -> Option<ItemPart> {
    match &word.to_ascii_lowercase()[..] {
        "f:" | "fs:" | "fp:" => Some(ItemPart::Float),
        "r:" | "rs:" => Some(ItemPart::Return),
        "s:" | "d:" | "ds:" => Some(ItemPart::Data),
        _ => None,
    }
}

/// The sizes that some items may have.
#[derive(Clone)]
pub(super) struct ItemSizes {
    /// Every possible size, the likeliest first.
    pub(super) all: Vec<Size>,
    pub(super) has_alternatives: bool,
}

impl ItemSizes {
    pub(super) fn any_of(all: &[Size]) -> ItemSizes {
        ItemSizes { all: all.to_vec(), has_alternatives: false }
    }

    pub(super) fn nothing() -> ItemSizes {
        ItemSizes::any_of(&[NOTHING])
    }

    /// These items and then the others.
    pub(super) fn and(&self, other: &ItemSizes) -> ItemSizes {
        let pairs = self.all.iter().cartesian_product(&other.all);
        let sums = pairs.map(|(own, other)| PerClass::from_fn(|class| own[class] + other[class]));
        let has_alternatives = self.has_alternatives || other.has_alternatives;
        ItemSizes { all: sums.unique().collect(), has_alternatives }
    }

    /// These items or the others.
    fn or(mut self, other: ItemSizes) -> ItemSizes {
        self.has_alternatives |= other.has_alternatives || self.all[0] != other.all[0];
        ItemSizes { all: self.all.into_iter().chain(other.all).unique().collect(), ..self }
    }

    /// The likeliest size, if all agree on the number of items.
    pub(super) fn sole(&self) -> Option<Size> {
        let total = |size: &Size| size.0[0] + size.0[1];
        self.all.first().copied().filter(|first| self.all.iter().all(|size| total(size) == total(first)))
    }
}

/// The type that a name such as `+d1'` or `ud-quot` starts with.
fn stem(name: &str) -> &str {
    let name = name.trim_start_matches(['+', '-']);
    unnumbered(name.split(['-', ':', '_', '.']).next().unwrap_or(name))
}

fn unnumbered(name: &str) -> &str {
    name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '\'')
}

fn is_variable(name: &str, whole: &[&str]) -> bool {
    let is_named = |operand: &str| whole.iter().any(|word| word.eq_ignore_ascii_case(operand));
    let last = name.rsplit(['-', '_']).next().unwrap_or(name);
    name.contains("..")
        || name.contains('…')
        || name.chars().all(|c| c == '?' || c == '.')
        || OPAQUE.contains(&stem(last))
        // `a*b` is a product if both are named elsewhere, and `i*x` any number of items.
        || name.split_once('*').is_some_and(|(times, what)| {
            !(is_named(times) && (is_named(what) || what.parse::<i64>().is_ok())) || what == "x"
        })
}

/// Whether it is a single letter that stands for no type, as among `a b c d` or `y m d`.
fn is_mere_letter(word: &&str) -> bool {
    let name = unnumbered(word).to_ascii_lowercase();
    matches!(name.as_bytes(), [letter] if letter.is_ascii_alphabetic() && !b"dfnrux".contains(letter))
}

/// The sizes of one item. `whole` is all the words of the effect. Floats are `apart` if they have their own.
fn item(word: &str, whole: &[&str], part: ItemPart, apart: bool) -> Option<ItemSizes> {
    let name = word.to_ascii_lowercase();
    if name.is_empty() {
        return Some(ItemSizes::nothing());
    }
    if PROSE.contains(&&name[..]) || name.ends_with(':') || name.len() > 80 || is_variable(&name, whole) {
        return None;
    }
    if let Some(inner) = word.strip_prefix('[').and_then(|word| word.strip_suffix(']')) {
        return Some(item(inner, whole, part, apart)?.or(ItemSizes::nothing()));
    }
    if name.contains('|') && !(name.starts_with('|') && name.ends_with('|')) {
        return word.split('|').map(|word| item(word, whole, part, apart)).reduce(|a, b| Some(a?.or(b?)))?;
    }
    if name.matches(['[', '{', '(']).count() != name.matches([']', '}', ')']).count() {
        return None;
    }
    let sizes: &[Size] = match (stem(&name), part) {
        (_, ItemPart::Return) => &[NOTHING],
        _ if word.starts_with("R:") => &[NOTHING, FLOAT],
        _ if word.starts_with("F:") => &[FLOAT],
        ("z", ItemPart::Float) => &[COMPLEX, FLOAT],
        ("z", _) if !apart => &[CELL, FLOAT, COMPLEX],
        (_, ItemPart::Float) if apart => &[FLOAT],
        (_, ItemPart::Float) => &[FLOAT, CELL],
        ("d", _) if whole.iter().any(is_mere_letter) => &[PAIR, CELL, FLOAT],
        ("ud", _) => &[PAIR],
        ("d" | "xd", _) if !name.contains(['-', '_']) => &[PAIR],
        ("d" | "xd" | "double", _) => &[PAIR, CELL],
        ("r", _) if name.starts_with("r:") => &[FLOAT, CELL, NOTHING],
        ("r" | "float", _) if !name.contains("addr") => &[FLOAT, CELL],
        _ if PARSED.contains(&&name[..]) => &[CELL, NOTHING, PAIR],
        (stem, _) if STRINGS.contains(&stem) && !name.contains('-') || name.contains('$') => &[CELL, PAIR],
        _ if name.starts_with('<') && name.ends_with('>') => &[NOTHING, CELL],
        _ if name.starts_with('\'') && name.ends_with('\'') => &[NOTHING, CELL],
        _ if name.contains([',', '&']) => &[CELL, PAIR],
        ("addr" | "flag" | "xt" | "u", _) => &[CELL],
        _ if apart => &[CELL],
        _ => &[CELL, FLOAT],
    };
    Some(ItemSizes::any_of(sizes))
}

/// The words that are not parsed text, such as `"name"` and `<spaces>name`.
fn without_parsed_text<'a>(words: &[&'a str]) -> Option<Vec<&'a str>> {
    let (mut kept, mut in_quotes) = (Vec::new(), false);
    for word in words {
        let marks_text = |mark: &&str| word.to_ascii_lowercase().contains(mark);
        if !(in_quotes || word.starts_with('"') || ["<spaces>", "<name>", "ccc<"].iter().any(marks_text)) {
            kept.push(word.trim_end_matches(','));
        }
        in_quotes ^= word.matches('"').count() % 2 == 1;
    }
    (!in_quotes).then_some(kept)
}

/// The sizes of one side of `whole`, which starts in `part`, or none if they are not fixed.
pub(super) fn count(words: &[&str], whole: &[&str], part: ItemPart, apart: bool) -> Option<ItemSizes> {
    let words =
        without_parsed_text(words).filter(|words| words.len() <= MOST_ITEMS && !words.contains(&""))?;
    // It names an item in `out in`, and is prose in `move a in b`.
    if words.len() > 3 && words[1..words.len() - 1].contains(&"in") {
        return None;
    }
    let mut choices: Vec<Vec<ItemSizes>> = Vec::new();
    for choice in words.split(|word| ["|", "||", "/", "or"].contains(word)) {
        let (mut part, mut items) = (part, Vec::new());
        for word in choice {
            match label(word) {
                Some(labelled) => part = labelled,
                None => items.push(item(word, whole, part, apart)?),
            }
        }
        choices.push(items);
    }
    let sum = |items: &[ItemSizes]| items.iter().fold(ItemSizes::nothing(), |sum, item| sum.and(item));
    let mut sizes = choices.iter().map(|items| sum(items)).reduce(ItemSizes::or)?;
    // `a b | c d` may also mean `a`, then `b` or `c`, then `d`.
    if choices.len() > 1 && choices.iter().all(|items| !items.is_empty()) {
        let shared =
            choices[1..].iter().fold(sum(&choices[0]), |shared, items| shared.and(&sum(&items[1..])));
        sizes.all = sizes.all.into_iter().chain(shared.all).unique().collect();
    }
    Some(sizes)
}
