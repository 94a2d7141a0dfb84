//! Parses one side of a stack comment. Text that can be read in several ways keeps them all.

use super::names::{
    CELL, ItemPart, LONGEST_NAME, NOTHING, NameContext, NameKind, NamedItem, Size, is_followed_by_length,
    is_plural, label,
};
use crate::code::PerClass;
use itertools::Itertools;

/// The most items on one side of a stack comment. A longer side is prose, or a picture of a variable effect.
const MOST_ITEMS: usize = 32;
/// The most sizes that are told apart for one side.
const MOST_SIZES: usize = 1024;

/// Words that stand between alternatives.
const BARS: &[&str] = &["|", "||", "/", "or"];
/// Words that make one item of their two neighbours.
const OPERATORS: &[&str] = &[
    "+", "-", "*", "^", "**", "%", "<", ">", "<=", ">=", "<>", "==", "!=", "&", "&&", "<<", ">>", "mod",
    "xor",
];

#[derive(Clone)]
pub(super) enum Items {
    One(NamedItem),
    /// Each after the other.
    Sequence(Vec<Items>),
    /// One of these, and not the same at every call, as in `x true | false`.
    Alternatives(Vec<Items>),
    /// One of these, depending on what the author meant. The likeliest is first.
    Readings(Vec<Items>),
    /// Any number of items.
    Many,
}

fn add(a: Size, b: Size) -> Size {
    PerClass::from_fn(|class| a[class] + b[class])
}

impl Items {
    pub(super) fn fixed(sizes: &[Size]) -> Items {
        Items::One(NamedItem::fixed(sizes))
    }

    /// Every size that the items may have together, if `meaning` gives the size of some. `Many` counts as none.
    pub(super) fn sizes(&self, meaning: &dyn Fn(&NamedItem) -> Option<Size>) -> Vec<Size> {
        match self {
            Items::Many => vec![NOTHING],
            Items::One(item) => meaning(item).map_or_else(|| item.usual.clone(), |size| vec![size]),
            Items::Sequence(all) => all.iter().fold(vec![NOTHING], |sums, items| {
                let sizes = items.sizes(meaning);
                let mut sums = sums.iter().cartesian_product(&sizes).map(|(a, b)| add(*a, *b)).collect_vec();
                sums.sort_unstable_by_key(|size| size.0);
                sums.dedup();
                sums.truncate(MOST_SIZES);
                sums
            }),
            Items::Alternatives(all) | Items::Readings(all) => {
                all.iter().flat_map(|items| items.sizes(meaning)).unique().collect()
            }
        }
    }

    /// Lets each item that passes `test` have this size too.
    pub(super) fn add_size(&mut self, size: Size, test: &dyn Fn(&NamedItem) -> bool) {
        match self {
            Items::One(item) if test(item) && !item.usual.contains(&size) => item.usual.push(size),
            Items::One(_) | Items::Many => {}
            Items::Sequence(all) | Items::Alternatives(all) | Items::Readings(all) => {
                all.iter_mut().for_each(|items| items.add_size(size, test));
            }
        }
    }

    /// Lets the top item look wide, if it is named by a word of the program's own.
    pub(super) fn suggest_wide_top(&mut self) {
        match self {
            Items::One(item) => item.looks_wide |= item.kind == NameKind::Own,
            Items::Many => {}
            Items::Sequence(all) => all.last_mut().into_iter().for_each(Items::suggest_wide_top),
            Items::Alternatives(all) | Items::Readings(all) => {
                all.iter_mut().for_each(Items::suggest_wide_top)
            }
        }
    }

    /// The likeliest size, if there is no doubt of the number of items.
    pub(super) fn sole(&self) -> Option<Size> {
        let total = |size: &Size| size.0[0] + size.0[1];
        match self {
            Items::Many => None,
            Items::One(item) if item.is_opaque => None,
            Items::One(item) => item.usual.iter().map(total).all_equal().then(|| item.usual[0]),
            Items::Sequence(all) => all.iter().try_fold(NOTHING, |sum, items| Some(add(sum, items.sole()?))),
            Items::Alternatives(all) => all.iter().map(Items::sole).all_equal_value().ok()?,
            Items::Readings(all) => all.first()?.sole(),
        }
    }

    /// Whether the number of items may differ from call to call.
    pub(super) fn varies(&self) -> bool {
        match self {
            Items::Many => true,
            Items::One(_) => false,
            Items::Alternatives(_) => self.sole().is_none(),
            Items::Sequence(all) | Items::Readings(all) => all.iter().any(Items::varies),
        }
    }

    /// Whether there may be any number of items.
    pub(super) fn is_open(&self) -> bool {
        match self {
            Items::Many => true,
            Items::One(_) => false,
            Items::Sequence(all) | Items::Alternatives(all) | Items::Readings(all) => {
                all.iter().any(Items::is_open)
            }
        }
    }

    /// If these are alternatives that a flag on top tells apart: those for a false flag, and those for a true one.
    pub(super) fn by_flag(&self) -> Option<[&Items; 2]> {
        match self {
            Items::Readings(all) => all.first()?.by_flag(),
            Items::Sequence(all) => all.iter().exactly_one().ok()?.by_flag(),
            Items::Alternatives(all) => {
                let (one, other) = all.iter().collect_tuple()?;
                match [one, other].map(|items| items.written().last()?.truth) {
                    [Some(false), Some(true)] => Some([one, other]),
                    [Some(true), Some(false)] => Some([other, one]),
                    _ => None,
                }
            }
            Items::One(_) | Items::Many => None,
        }
    }

    /// The items as they are written, each once.
    pub(super) fn written(&self) -> Vec<&NamedItem> {
        match self {
            Items::Many => Vec::new(),
            Items::One(item) => vec![item],
            Items::Sequence(all) | Items::Alternatives(all) => all.iter().flat_map(Items::written).collect(),
            Items::Readings(all) => all.first().map(Items::written).unwrap_or_default(),
        }
    }

    /// The items that `words` name, or none if their number is not fixed.
    pub(super) fn parse(words: &[&str], context: NameContext) -> Option<Items> {
        let words = grouped(&without_parsed_text(words)?);
        // It names an item in `out in`, and is prose in `move a in b`.
        let is_prose = words.len() > 3 && words[1..words.len() - 1].iter().any(|word| word == "in");
        if is_prose || words.len() > MOST_ITEMS || words.iter().any(String::is_empty) {
            return None;
        }
        let spaced = |separator: char, with: &str| -> Vec<String> {
            let space = |word: &String| match word.contains(['[', '{', '(', '<']) {
                true => vec![word.clone()],
                false => word.replace(separator, with).split_whitespace().map(Into::into).collect(),
            };
            words.iter().flat_map(space).collect()
        };
        // A comma usually parts items, but `x,y` may be one. A bar usually binds tightly, but not in `x true|false`.
        let parted = spaced(',', " ");
        let barred = parted.iter().flat_map(|word| match word.split_once('|') {
            Some((a, b)) if !a.is_empty() && !b.is_empty() && !word.contains('[') => vec![a, "|", b],
            _ => vec![&word[..]],
        });
        let barred = barred.map(String::from).collect_vec();
        let mut readings = vec![side(&parted, context).filter(|_| parted.len() <= MOST_ITEMS)?];
        // In `x true false`, a bar has most likely been left out.
        let is_truth = |word: &String, names: [&str; 2]| {
            word.rsplit('/')
                .next()
                .is_some_and(|last| names.iter().any(|name| last.eq_ignore_ascii_case(name)))
        };
        if let [first @ .., yes, no] = &parted[..]
            && is_truth(yes, ["true", "t"])
            && is_truth(no, ["false", "f"])
        {
            readings
                .splice(..0, side(&[first, &[yes.clone(), "|".to_owned(), no.clone()]].concat(), context));
        }
        // A comment that has only commas between its items means them to part the items.
        let sides = context.whole.split(|word| *word == "--");
        let lists = sides.filter(|side| matches!(side, [only] if only.contains(','))).count();
        let is_list = lists > 1 || matches!(&words[..], [only] if only.matches(',').count() > 2);
        let may_be_packed =
            |word: &String| !is_list && word.split(',').all(|part| part.len() < 4 && part != "n");
        let packed =
            Some(&words).filter(|words| words.iter().filter(|word| word.contains(',')).all(may_be_packed));
        for other in packed.into_iter().chain([&barred]).filter(|other| **other != parted) {
            readings.extend(side(other, context));
        }
        Some(Items::Readings(readings))
    }
}

/// The words that are not parsed text, such as `"name"` and `<spaces>name`.
fn without_parsed_text<'a>(words: &[&'a str]) -> Option<Vec<&'a str>> {
    let (mut kept, mut in_quotes) = (Vec::new(), false);
    for word in words {
        let marks_text = |mark: &&str| word.to_ascii_lowercase().contains(mark);
        if !(in_quotes
            || word.starts_with('"')
            || ["<spaces>", "<name>", "ccc<", "<ccc>", "“"].iter().any(marks_text))
        {
            kept.push(word.trim_end_matches(','));
        }
        in_quotes ^= word.matches('"').count() % 2 == 1;
    }
    (!in_quotes).then_some(kept)
}

/// Makes one word of each phrase in brackets, such as `<next label>`.
fn grouped(words: &[&str]) -> Vec<String> {
    let (mut groups, mut rest) = (Vec::new(), words);
    while let Some(first) = rest.first() {
        let closes = |(open, close): (char, char)| {
            let is_spaced = matches!(rest, ["<", _, ">", ..]);
            first.strip_prefix(open).filter(|inner| {
                is_spaced || inner.starts_with(char::is_alphanumeric) && !inner.contains(close)
            })?;
            rest.iter().position(|word| word.ends_with(close))
        };
        let last = [('<', '>'), ('[', ']'), ('\'', '\'')].into_iter().find_map(closes).unwrap_or(0);
        groups.push(rest[..=last].join(" "));
        rest = &rest[last + 1..];
    }
    groups
}

fn side(words: &[String], context: NameContext) -> Option<Items> {
    let choices = words.split(|word| BARS.contains(&&word[..])).map(|choice| sequence(choice, context));
    let choices: Vec<Vec<Items>> = choices.collect::<Option<_>>()?;
    if let [only] = &choices[..] {
        return Some(Items::Sequence(only.clone()));
    }
    let mut readings = vec![Items::Alternatives(choices.iter().cloned().map(Items::Sequence).collect())];
    // `a b | c d` may also mean `a`, then `b` or `c`, then `d`.
    if choices.iter().all(|items| !items.is_empty()) {
        let later = choices[1..].iter().flat_map(|items| &items[1..]);
        readings.push(Items::Sequence(choices[0].iter().chain(later).cloned().collect()));
    }
    Some(Items::Readings(readings))
}

/// Whether `count * what` stands for any number of items, as `n * x` and `i * n` do, and is no product of two inputs.
fn is_repetition(count: &str, what: &str, whole: &[&str]) -> bool {
    let inputs = whole.split(|word| *word == "--").next().unwrap_or_default();
    let is_product = inputs.contains(&count) && inputs.contains(&what) && !inputs.contains(&"*");
    (what == "x" && count != "x" || count == "i" || count == "j") && !is_product
}

fn sequence(words: &[String], mut context: NameContext) -> Option<Vec<Items>> {
    let (mut all, mut at): (Vec<Items>, _) = (Vec::new(), 0);
    while let Some(word) = words.get(at) {
        at += 1;
        if let Some(part) = label(word) {
            context.part = part;
            continue;
        }
        let next = words.get(at).filter(|next| label(next).is_none());
        let operands = words[..at - 1].last().zip(next).filter(|_| word == "*");
        if operands.is_some_and(|(count, what)| is_repetition(count, what, context.whole)) {
            return None;
        }
        // In `n x CELL`, the `x` is a multiplication by a constant.
        let is_constant = |name: &String| name.len() > 2 && name.chars().all(char::is_uppercase);
        let is_times = word == "x" && next.is_some_and(is_constant);
        if next.is_some() && !all.is_empty() && (is_times || OPERATORS.contains(&&word[..])) {
            at += 1;
            continue;
        }
        let mut items = item(word, context)?;
        let is_word =
            |word: &String| word.len() > 2 && word.trim_start_matches('#').chars().all(char::is_alphabetic);
        if let Items::One(item) = &mut items {
            let has_neighbour = next.is_some_and(is_word) || at > 1 && is_word(&words[at - 2]);
            item.has_neighbour = item.kind == NameKind::Own
                && is_word(word)
                && has_neighbour
                && !is_followed_by_length(word, context.whole);
        }
        // `8 bytes` is eight items, or one, or two.
        let count = word.parse::<u8>().ok().filter(|_| context.part != ItemPart::Return).map(u32::from);
        if let Some((count, plural)) = count.zip(next.filter(|next| is_plural(next))) {
            let both = Items::Sequence(vec![items, Items::fixed(&[CELL])]);
            let counted = Items::fixed(&[PerClass([count, 0]), PerClass([0, count])]);
            items = Items::Readings(vec![counted, both, item(plural, context)?]);
            at += 1;
        }
        all.push(items);
    }
    Some(all)
}

fn item(word: &str, context: NameContext) -> Option<Items> {
    let nothing = || Items::Sequence(Vec::new());
    // A prime may stand apart from its name.
    if word.is_empty() || word == "'" {
        return Some(nothing());
    }
    // `[x]` is optional, or a list, or what `x` points at.
    if let Some(inner) = word.strip_prefix('[').and_then(|word| word.strip_suffix(']')) {
        let inner = inner.split([' ', ',']).map(|word| item(word, context)).collect::<Option<_>>()?;
        return Some(Items::Alternatives(vec![Items::Sequence(inner), nothing(), Items::fixed(&[CELL])]));
    }
    // Among other items of its name, `x?` is one that may be missing.
    if let Some(name) = word.strip_suffix('?').filter(|name| name.len() > 1 && context.whole.contains(name)) {
        return Some(Items::Alternatives(vec![item(name, context)?, nothing()]));
    }
    if word.contains('|') && !(word.starts_with('|') && word.ends_with('|')) {
        return word
            .split('|')
            .map(|word| item(word, context))
            .collect::<Option<_>>()
            .map(Items::Alternatives);
    }
    // In `x\y`, `y` lies on `x`.
    if word.trim_matches('\\').contains('\\') && word.len() <= LONGEST_NAME {
        return word.split('\\').map(|word| item(word, context)).collect::<Option<_>>().map(Items::Sequence);
    }
    NamedItem::named(word, context).map(Items::One)
}
