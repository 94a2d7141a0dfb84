//! What one name in a stack comment stands for by convention, and what else its spelling suggests.

use crate::code::{Cell, PerClass};
use itertools::Itertools;

/// A number of cells and a number of floats.
pub(super) type Size = PerClass<u32>;

pub(super) const NOTHING: Size = PerClass([0, 0]);
pub(super) const CELL: Size = PerClass([1, 0]);
pub(super) const PAIR: Size = PerClass([2, 0]);
const FLOAT: Size = PerClass([0, 1]);
const COMPLEX: Size = PerClass([0, 2]);

/// A longer name is not one.
pub(super) const LONGEST_NAME: usize = 80;

/// Words that show a comment to be prose.
#[rustfmt::skip]
const PROSE: &[&str] = &[
    "the", "of", "and", "if", "is", "are", "with", "for", "on", "when", "else", "then", "not", "that", "an", "etc",
    "into", "by", "as", "returns", "prints", "displays", "given", "two", "this", "its", "it", "between", "which", "where",
    "using", "has", "be", "will", "otherwise", "until", "unless",
];
/// Words that show it to be about some other time than the word's own run.
const TIMES: &[&str] =
    &["compilation", "compile-time", "compiling", "interpretation", "run-time", "runtime", "execution"];
/// Entries of the control-flow stack, and other things whose size a program cannot know.
const OPAQUE: &[&str] =
    &["sys", "orig", "dest", "args", "varargs", "items", "info", "stuff", "any", "whatever", "?"];
/// Words that more often describe an item than name one.
const ADJECTIVES: &[&str] =
    &["new", "old", "current", "random", "positive", "negative", "single", "same", "just"];
/// Names for a string, which may be an address and a length, or one address.
const STRINGS: &[&str] = &["s", "str", "string", "text", "filename"];
/// Names for text that may be parsed rather than passed.
const PARSED: &[&str] = &["name", "word", "ccc"];
/// Ways to say that there is no item.
const NONE: &[&str] = &["nothing", "none", "void", "empty", "nil", "_", "-", "ø", "∅"];
/// The standard's symbols for what is never a float.
const CELLS: &[&str] = &["addr", "adr", "address", "flag", "xt", "u"];
/// Its other symbols for one cell, and the names that nearly every program uses so.
#[rustfmt::skip]
const STANDARD: &[&str] = &[
    "n", "x", "char", "ior", "len", "length", "count", "index", "size", "offset", "fileid", "wid", "nt", "true", "false",
];
/// Names for the length of a string.
const LENGTHS: &[&str] = &["u", "n", "len", "length", "count", "cnt", "size"];
/// Numbers of bits that may take two cells.
const WIDTHS: &[&str] = &["64", "80", "128"];
/// Things that have several parts, which a program may keep on the stack side by side.
#[rustfmt::skip]
const COMPOUNDS: &[&str] = &[
    "str", "string", "text", "line", "name", "path", "msg", "token", "slice", "span", "range", "pair", "point", "pt",
    "pos", "position", "coord", "xy", "xyz", "vec", "vector", "rect", "rgb", "date", "time", "double", "complex", "frac",
    "fraction", "rational", "struct",
];

/// The stack that a part of a comment is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ItemPart {
    Data,
    Float,
    Return,
}

/// The stack that a word such as `F:` names.
pub(super) fn label(word: &str) -> Option<ItemPart> {
    match &word.to_ascii_lowercase()[..] {
        "f:" | "fs:" | "fp:" | "f;" => Some(ItemPart::Float),
        "r:" | "rs:" => Some(ItemPart::Return),
        "s:" | "d:" | "ds:" => Some(ItemPart::Data),
        _ => None,
    }
}

/// Where a name stands.
#[derive(Clone, Copy)]
pub(super) struct NameContext<'a> {
    /// All the words of the effect.
    pub(super) whole: &'a [&'a str],
    pub(super) part: ItemPart,
    /// Whether the comment has one effect for cells and another for floats.
    pub(super) apart: bool,
}

/// How readily a name may mean something else than it usually does.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum NameKind {
    /// A symbol of the standard, or a number.
    #[default]
    Standard,
    /// Some other single letter.
    Letter,
    /// A word of the program's own.
    Own,
}

#[derive(Clone, Default)]
pub(super) struct NamedItem {
    /// The sizes that the name has by convention, the likeliest first.
    pub(super) usual: Vec<Size>,
    /// The words in the name, without numbers: `old` and `move` for `old-move2`. Meanings are learnt for these.
    pub(super) stems: Vec<String>,
    pub(super) kind: NameKind,
    /// Whether the spelling suggests several cells or floats.
    pub(super) looks_wide: bool,
    /// Whether it may be no item, but a word of a phrase such as `new board`.
    pub(super) looks_like_prose: bool,
    /// Whether it is a plain word next to another, with which it may make a phrase such as `file name`.
    pub(super) has_neighbour: bool,
    /// The value that it stands for, if it is a name such as `true` or `0`.
    pub(super) truth: Option<bool>,
    /// The number that it is, if it is written as one.
    pub(super) number: Option<Cell>,
    /// Whether it stands for any number of items, unless the program shows that it means one.
    pub(super) is_opaque: bool,
}

impl NamedItem {
    /// An item whose size is not open to doubt.
    pub(super) fn fixed(usual: &[Size]) -> NamedItem {
        NamedItem { usual: usual.to_vec(), ..NamedItem::default() }
    }

    /// Whether it is a flag, an address or the like, which a comment would not give as what is printed.
    pub(super) fn is_unprintable(&self) -> bool {
        self.stems.last().is_some_and(|stem| ["flag", "f", "addr", "xt", "ior"].contains(&&**stem))
    }

    /// The item that `word` names, or none if that is prose or stands for any number of items.
    pub(super) fn named(word: &str, context: NameContext) -> Option<NamedItem> {
        let name = word.to_lowercase();
        let is_unbalanced = name.matches(['[', '{', '(']).count() != name.matches([']', '}', ')']).count();
        // After `a0` or `a1`, `an` is the last of a series.
        let ends_series = name == "an" && context.whole.iter().any(|word| matches!(*word, "a0" | "a1"));
        if is_prose(&name) && !ends_series
            || is_heading(&name)
            || name.len() > LONGEST_NAME
            || is_unbalanced
            || is_variable(&name, context.whole)
        {
            return None;
        }
        let stems = stems(&name);
        let is_standard = |stem: &String| {
            [CELLS, STANDARD, &["ud"]].iter().any(|names| names.contains(&&**stem)) || stem.ends_with("len")
        };
        let kind = match &stems[..] {
            [only] if only == "d" || is_standard(only) => NameKind::Standard,
            [only] if only.len() == 1 && only != "?" => NameKind::Letter,
            _ if stems.last().is_none_or(is_standard) => NameKind::Standard,
            _ => NameKind::Own,
        };
        let (usual, looks_wide) = (
            usual_sizes(word, &name, context),
            looks_wide(&name, &stems) && !is_followed_by_length(word, context.whole),
        );
        let looks_like_prose = kind == NameKind::Own
            && (["ed", "able", "ing", "?", "."].iter().any(|end| name.ends_with(end)) && !name.contains('-')
                || ADJECTIVES.contains(&&name[..]));
        let is_opaque = stems.last().is_some_and(|last| OPAQUE.contains(&&**last));
        let truth = match &name[..] {
            "true" | "t" | "tf" | "-1" => Some(true),
            "false" | "f" | "ff" | "0" => Some(false),
            _ => None,
        };
        Some(NamedItem {
            usual,
            stems,
            kind,
            looks_wide,
            looks_like_prose,
            has_neighbour: false,
            truth,
            number: name.parse().ok(),
            is_opaque,
        })
    }
}

pub(super) fn is_prose(word: &str) -> bool {
    PROSE.iter().any(|prose| prose.eq_ignore_ascii_case(word))
}

/// Whether what follows `word` is about something else than the word's own run.
pub(super) fn is_heading(word: &str) -> bool {
    word.ends_with(':') && label(word).is_none() || TIMES.iter().any(|time| time.eq_ignore_ascii_case(word))
}

/// The words in a name. A number is left out, unless it is a width as in `raw80`.
fn stems(name: &str) -> Vec<String> {
    if name == "?" {
        return vec![name.to_owned()];
    }
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| word.contains(char::is_alphabetic));
    let stem =
        |word| if WIDTHS.iter().any(|bits| str::ends_with(word, bits)) { word } else { unnumbered(word) };
    words.map(|word| stem(word).trim_start_matches(|c: char| c.is_ascii_digit()).to_owned()).collect()
}

fn usual_sizes(word: &str, name: &str, NameContext { whole, part, apart }: NameContext) -> Vec<Size> {
    let is_between = |open, close| name.len() > 2 && name.starts_with(open) && name.ends_with(close);
    let sizes: &[Size] = match (stem(name), part) {
        (_, ItemPart::Return) => &[NOTHING],
        _ if word.starts_with("R:") => &[NOTHING, FLOAT],
        _ if word.starts_with("F:") => &[FLOAT],
        (_, ItemPart::Float) if NONE.contains(&name) => &[NOTHING, FLOAT],
        _ if NONE.contains(&name) => &[CELL, NOTHING],
        ("z", ItemPart::Float) => &[COMPLEX, FLOAT],
        (_, ItemPart::Float) if name.contains("+i") => &[FLOAT, COMPLEX],
        ("z", _) if !apart => &[CELL, FLOAT, COMPLEX],
        (_, ItemPart::Float) if apart => &[FLOAT],
        (_, ItemPart::Float) => &[FLOAT, CELL],
        ("ud", _) => &[PAIR],
        (stem, _) if stem.trim_start_matches(|c: char| c.is_ascii_digit()) == "ud" => &[PAIR],
        ("d", _) if has_numbered_doubles(whole) => &[PAIR],
        // In `a b c d` it is just the next letter.
        ("d", _) if whole.windows(3).any(|run| run.concat().eq_ignore_ascii_case("bcd")) => &[CELL, FLOAT],
        ("d" | "xd" | "double", _) => &[PAIR, CELL, FLOAT],
        ("r", _) if name.starts_with("r:") => &[FLOAT, CELL, NOTHING],
        ("r" | "float", _) if !name.contains("addr") => &[FLOAT, CELL],
        _ if is_followed_by_length(word, whole) && [STRINGS, PARSED].concat().contains(&stem(name)) => {
            &[CELL]
        }
        _ if name.starts_with('d') && whole.iter().any(|word| matches!(unnumbered(word), "d" | "ud")) => {
            &[CELL, PAIR]
        }
        // A point makes a number a double, and may do the same for a name.
        _ if name.ends_with('.') => &[CELL, PAIR],
        // It may say what has been stored, as in `@addr = x`.
        _ if name.starts_with('@') => &[CELL, NOTHING],
        // Only an input can be text that is parsed.
        _ if PARSED.contains(&name) && is_input(word, whole) => &[CELL, NOTHING, PAIR],
        _ if PARSED.contains(&name) => &[CELL, PAIR],
        (stem, _) if STRINGS.contains(&stem) && !name.contains('-') || name.contains('$') => &[CELL, PAIR],
        _ if is_between('<', '>') || is_between('\'', '\'') => &[NOTHING, CELL],
        _ if name.trim_start_matches('&').contains([',', '&']) => &[CELL, PAIR, FLOAT],
        (stem, _) if CELLS.contains(&stem) && !name.contains(['/', '+']) => &[CELL],
        _ if apart => &[CELL],
        _ => &[CELL, FLOAT],
    };
    let range = range_length(name).map(|count| [PerClass([count, 0]), PerClass([0, count])]);
    let letters = is_run_together(name, whole).then_some(PerClass([name.len() as u32, 0]));
    sizes.iter().copied().chain(range.into_iter().flatten()).chain(letters).collect()
}

/// Whether each letter of `name` may be an item, as in `abc -- bca` or `nn -- n`.
fn is_run_together(name: &str, whole: &[&str]) -> bool {
    let is_of = |letters: &str| letters.len() > 1 && name.chars().all(|letter| letters.contains(letter));
    matches!(whole, [inputs, "--"] | [inputs, "--", _] if ["abcdef", "wxyz", "xyz", "nnnnnn"].iter().any(|series| series.starts_with(inputs)) && is_of(inputs))
}

fn is_input(word: &str, whole: &[&str]) -> bool {
    whole.iter().take_while(|other| **other != "--").any(|other| other.split(',').contains(&word))
}

pub(super) fn is_followed_by_length(word: &str, whole: &[&str]) -> bool {
    let is_named_after =
        |next: &str| next.starts_with(&word.to_lowercase()) && unnumbered(next).ends_with("len");
    let is_length = |next: &str| next != "n" && LENGTHS.contains(&stem(next)) || is_named_after(next);
    whole
        .windows(2)
        .filter(|pair| pair[0] == word)
        .map(|pair| is_length(&pair[1].to_lowercase()))
        .all_equal_value()
        == Ok(true)
}

/// Whether the effect is like `d1 d2 -- d3`, as the standard writes doubles. Elsewhere `d` may be a day or a depth.
fn has_numbered_doubles(whole: &[&str]) -> bool {
    let is_numbered = |word: &&str| word.len() > 1 && unnumbered(word).eq_ignore_ascii_case("d");
    let has_letters = whole.iter().any(|word| {
        matches!(unnumbered(word).as_bytes(), [letter] if letter.is_ascii_alphabetic() && !b"dfnruxDFNRUX".contains(letter))
    });
    !has_letters && whole.split(|word| *word == "--").all(|side| side.iter().any(is_numbered))
}

/// How many items a name such as `x1-x4` stands for, if it is not a difference.
fn range_length(name: &str) -> Option<u32> {
    let (first, last) = name.split_once('-').filter(|(first, last)| unnumbered(first) == unnumbered(last))?;
    let number = |end: &str| end[unnumbered(end).len()..].parse::<u8>().ok().map(u32::from);
    number(last)?.checked_sub(number(first)?).filter(|span| *span > 1).map(|span| span + 1)
}

fn looks_wide(name: &str, stems: &[String]) -> bool {
    let has_length = matches!(stems, [_, .., last] if LENGTHS.contains(&&**last))
        && (name.contains(['/', '+', ':', '.']) || stems.iter().any(|stem| stem.contains("addr")));
    let is_double = name.len() > 1 && (name.starts_with("ud") || name.starts_with('2'))
        || name.strip_prefix('d').is_some_and(|rest| {
            let rest = unnumbered(rest.trim_start_matches(['-', '_', '.']));
            ["val", "num", "n", "sum", "result", "quot", "time", "pos", "size"].contains(&rest)
        });
    let has_width = WIDTHS.iter().any(|bits| name.ends_with(bits));
    let is_compound = stems.last().is_some_and(|last| {
        COMPOUNDS.iter().any(|compound| last == compound || compound.len() > 2 && last.ends_with(compound))
    });
    // In `u-times` the type is given.
    let is_typed = matches!(stems, [first, _, ..] if ["u", "n", "addr", "xt"].contains(&&**first));
    has_length || is_double || has_width || is_compound && !is_typed
}

pub(super) fn is_plural(stem: &str) -> bool {
    stem.len() > 2 && stem.ends_with('s') && !["ss", "us", "pos", "res"].iter().any(|end| stem.ends_with(end))
}

/// The type that a name such as `+d1'`, `ud-quot` or `z*2` starts with.
fn stem(name: &str) -> &str {
    let name = name.trim_start_matches(['+', '-']);
    unnumbered(name.split(['-', ':', '_', '.', '*', '/', '+', '^', '[']).next().unwrap_or(name))
}

fn unnumbered(name: &str) -> &str {
    name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '\'')
}

/// Whether `name` stands for any number of items, as `...` and `i*x` do.
fn is_variable(name: &str, whole: &[&str]) -> bool {
    let is_named = |operand: &str| {
        whole.iter().flat_map(|word| word.split(',')).any(|word| word.eq_ignore_ascii_case(operand))
    };
    // `0..9` and `{0..n-1}` are ranges of one value.
    let is_range = name.trim_start_matches(['[', '{', '-']).starts_with(|c: char| c.is_ascii_digit())
        && name.contains("..")
        && !name.contains("...")
        && !name.ends_with('.');
    name.contains("..") && !is_range
        || name.contains('…')
        || name != "?" && name.chars().all(|c| c == '?' || c == '.')
        // `a*b` is a product if both are named elsewhere. `*p` is a pointer, and `x*` a new `x`.
        || name.split_once('*').is_some_and(|(times, what)| {
            let times = times.rsplit(['+', '-', '(']).next().unwrap_or(times);
            let what = what.split(['+', '-', '*', '/', ')']).next().unwrap_or(what);
            let is_operand = |name: &str| is_named(name) || name.parse::<i64>().is_ok();
            let is_product = is_operand(times) && is_operand(what) && (is_named(times) || is_named(what));
            let is_marked = times.is_empty() != what.is_empty() && !["i", "j", "n"].contains(&times);
            !(is_product || is_marked) || what == "x" && !(is_named(times) && times == "x")
        })
}
