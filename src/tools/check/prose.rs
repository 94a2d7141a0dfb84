//! Reads a side of a stack comment that may be more than a list of items: one that runs on into a
//! description, or that stands for any number of items.

use super::items::Items;
use super::names::{
    CELL, NOTHING, NameContext, NameKind, NamedItem, PAIR, is_heading, is_plural, is_prose, label,
};
use crate::code::PerClass;
use itertools::Itertools;

/// Stands in a comment's words for a gap of several blanks, which may start a description.
pub(super) const GAP: &str = " ";
/// So may these.
const BEFORE_PROSE: &[&str] = &[",", ":", "-", "//", "#"];
/// The verbs with which descriptions begin. A plural noun can hardly be told from one but by a list.
#[rustfmt::skip]
const VERBS: &[&str] = &[
    "adds", "calculates", "checks", "clears", "computes", "converts", "copies", "creates", "displays", "draws", "fills",
    "finds", "gets", "makes", "multiplies", "performs", "prints", "pushes", "puts", "removes", "returns", "shows", "stores",
    "subtracts", "swaps", "takes",
];
/// Words that follow a verb.
const ARTICLES: &[&str] = &["the", "an"];
/// More results than this, after a word such as `Add`, are a sentence.
const LONGEST_LIST: usize = 3;
/// Words by which a description gives alternatives.
const CONDITIONS: &[&str] = &["if", "when", "else", "otherwise", "until", "unless", "or", "|"];

fn is_among(word: &str, list: &[&str]) -> bool {
    list.iter().any(|known| known.eq_ignore_ascii_case(word))
}

fn is_plain_word(word: &str) -> bool {
    word.len() > 2 && word.chars().all(char::is_alphabetic)
}

/// Whether `word` is part of a condition such as `n < limit` or `u=n?`, and not a name such as `<text>` or `>in`.
fn states_relation(word: &str) -> bool {
    const RELATIONS: [char; 3] = ['<', '>', '='];
    let inner = word.trim_matches(RELATIONS);
    inner.is_empty() || inner.contains(RELATIONS)
}

fn without_gaps<'a>(words: &[&'a str]) -> Vec<&'a str> {
    words.iter().copied().filter(|word| *word != GAP).collect()
}

/// Reads the words before `--`. None if they are about another time than the word's run.
pub(super) fn inputs(words: &[&str], context: NameContext) -> Option<Items> {
    let words = without_gaps(words);
    Items::parse(&words, context).or_else(|| any_number(&words, context))
}

/// Reads the words after `--`. None if they are about another time than the word's run.
pub(super) fn results(words: &[&str], context: NameContext) -> Option<Items> {
    let is_sentence = |words: &[&str]| words.iter().filter(|word| is_plain_word(word)).count() > 1;
    let starts_prose = |at: &usize| match words[*at] {
        GAP => is_sentence(&words[*at..]) || words[*at..].iter().any(|word| states_relation(word)),
        word => BEFORE_PROSE.contains(&word),
    };
    let cuts = (0..words.len()).filter(starts_prose).collect_vec();
    let mut readings = listed(words, context).into_iter().collect_vec();
    // If the whole cannot be read, only a mark shows for certain where the prose starts.
    if !readings.is_empty() || cuts.first().is_some_and(|at| words[*at] != GAP) {
        readings.extend(cuts.iter().filter_map(|at| listed(&words[..*at], context)));
    }
    let words = without_gaps(words);
    if !readings.is_empty() {
        readings.extend(before_verb(&words, context));
        readings.extend(before_remark(&words, context));
        readings.extend(as_functions(&words, context));
        return Some(Items::Readings(readings));
    }
    before_verb(&words, context)
        .or_else(|| described(&words, context))
        .or_else(|| any_number(&words, context))
}

/// Results that are only listed. Text cannot be a result, so here quotes stand for a string on the stack.
fn listed(words: &[&str], context: NameContext) -> Option<Items> {
    Items::parse(&without_gaps(words), context).filter(|_| !words.iter().any(|word| word.starts_with('"')))
}

/// Results that are written as functions of the inputs, as in `a b -- max a b`.
fn as_functions(words: &[&str], context: NameContext) -> Option<Items> {
    let inputs = context.whole.iter().take_while(|word| **word != "--").flat_map(|word| word.split(','));
    let is_input = |word: &str| inputs.clone().any(|input| input == word.trim_end_matches(','));
    let mut takes_arguments = false;
    let is_result = |word: &&str| {
        let is_argument = takes_arguments && is_input(word);
        let is_own = NamedItem::named(word, context).is_some_and(|item| item.kind == NameKind::Own);
        takes_arguments = is_argument || is_own && is_plain_word(word) && !is_input(word);
        !is_argument
    };
    let results = words.iter().copied().filter(is_result).collect_vec();
    listed(&results, context).filter(|_| results.len() < words.len())
}

/// The symbols before a remark of several words, as in `n 64 bit integers`.
fn before_remark(words: &[&str], context: NameContext) -> Option<Items> {
    let is_own = |word: &str| NamedItem::named(word, context).is_some_and(|item| item.kind == NameKind::Own);
    let is_wordy = |word: &&&str| is_plain_word(word) && is_own(word);
    let remark = words.iter().rev().take_while(|word| is_wordy(word) || word.parse::<u32>().is_ok()).count();
    let (symbols, remark) = words.split_at(words.len() - remark);
    let is_remark = !symbols.is_empty() && remark.iter().filter(is_wordy).count() > 1;
    listed(symbols, context).filter(|_| is_remark)
}

/// The results before a sentence about the word, as in `n returns the count`.
fn before_verb(words: &[&str], context: NameContext) -> Option<Items> {
    let is_verb = |pair: &[&str]| {
        let is_command = pair[0].starts_with(char::is_uppercase) && is_among(&format!("{}s", pair[0]), VERBS);
        let has_object = is_plural(pair[0]) && !is_prose(pair[0]) && is_among(pair[1], ARTICLES);
        is_among(pair[0], VERBS) || has_object || is_command && words.len() > LONGEST_LIST
    };
    let verb = words.windows(2).position(is_verb)?;
    // With nothing before it, the sentence may be there to describe the results.
    let leaves_results = |word: &&str| {
        ["return", "stack", "leave", "push", "get"].iter().any(|part| word.to_lowercase().starts_with(part))
    };
    match listed(&words[..verb], context)? {
        _ if verb == 0 && words.iter().any(leaves_results) => None,
        _ if verb == 0 && !words[0].to_lowercase().starts_with("print") => {
            Some(Items::fixed(&[NOTHING, CELL]))
        }
        items => Some(items),
    }
}

/// Results that a phrase describes, as `n is prime` does. Its first words may each be an item, and the rest may be one.
fn described(words: &[&str], context: NameContext) -> Option<Items> {
    let prose = words.iter().position(|word| is_prose(word))?;
    let is_unclear = |word: &&str| {
        is_among(word, CONDITIONS)
            || word.contains(['"', '|'])
            || !is_prose(word) && NamedItem::named(word, context).is_none()
    };
    if words.iter().any(is_unclear) {
        return None;
    }
    let is_symbol =
        |word: &&&str| NamedItem::named(word, context).is_some_and(|item| item.kind != NameKind::Own);
    let symbols = words[..prose].iter().take_while(is_symbol).count().saturating_sub(1);
    let mut readings: Vec<Items> =
        (symbols..=prose).filter_map(|cut| listed(&words[..cut], context)).collect();
    let last = readings.last()?.clone();
    readings.push(Items::Sequence(vec![last, Items::fixed(&[CELL, PAIR, PerClass([0, 1])])]));
    Some(Items::Readings(readings))
}

/// Any number of items, and on top of them the standard symbols with which the side ends, as in `i*x c-addr u`.
fn any_number(words: &[&str], context: NameContext) -> Option<Items> {
    if words.iter().any(|word| is_heading(word)) {
        return None;
    }
    let is_symbol =
        |word: &&&str| NamedItem::named(word, context).is_some_and(|item| item.kind == NameKind::Standard);
    let (rest, top) = words.split_at(words.len() - words.iter().rev().take_while(is_symbol).count());
    let is_list =
        !words.iter().any(|word| is_prose(word) || is_among(word, CONDITIONS) || label(word).is_some());
    let top = match rest {
        [many] if is_list && !many.contains(['"', '|']) => top,
        // In `x1 ... xn n`, `xn` is one of the many.
        _ if is_list => top.get(1..).unwrap_or_default(),
        _ => &[],
    };
    Some(Items::Sequence([Items::Many].into_iter().chain(Items::parse(top, context)).collect()))
}
