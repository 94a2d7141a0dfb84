//! `help`, which describes a word, and `apropos`, which searches the descriptions.

mod entry;

pub(super) use entry::row;

use crate::code::throw::Throw;
use crate::diagnostics::{Fallible, quoted};
use crate::system::{System, load_all_extras, words};
use entry::{HelpEntry, Home};
use itertools::Itertools;

const INTRODUCTION: &str = "\
Type Forth, and Enter runs it. Try `: square dup * ;` and then `7 square .`

  help NAME       The stack effect of a word, and what it does
  apropos TERMS   The words whose descriptions have these terms
  locate NAME     The source that defines it
  edit NAME       That source, in your editor
  where NAME      The places that use it
  see NAME        What it was compiled to
  bt              The last backtrace
  words           Every word in the search order
  include FILE    Load a file
  bye             Leave

Tab completes words and paths. Up and Ctrl-R recall earlier input. Ctrl-C stops a running word.
";

words! {
    /// Print the stack effect of name, and what it does. If it is no word, search the descriptions for it.
    "help" "( \"name\" -- )" effect(0, 0) => |forth| match forth.input.next_name()? {
        Some(name) => help(forth, &name),
        None => forth.print(INTRODUCTION.as_bytes()),
    };
    /// List the words that match the terms in the rest of the line.
    "search-help" "( \"terms<eol>\" -- )" effect(0, 0) hidden => |forth| {
        let mut terms = vec![forth.input.needed_name()?];
        while let Some(term) = forth.input.next_name()? {
            terms.push(term);
        }
        apropos(forth, &terms).map(drop)
    };
}

/// Describes `name`, or the words of the library file of that name.
/// Fails as for an undefined word if nothing has that name or mentions it.
pub(crate) fn help(forth: &mut System, name: &[u8]) -> Fallible {
    let unloaded = entry::unloaded_entries();
    let exception = match forth.needed_word(name) {
        Ok(word) => return forth.print(entry::of_word(forth, word, &unloaded).to_string().as_bytes()),
        Err(exception) => exception,
    };
    let named = unloaded.iter().filter(|entry| entry.name.as_bytes().eq_ignore_ascii_case(name));
    let mut text = named.map(HelpEntry::to_string).unique().join("");
    if text.is_empty() {
        let is_in_file =
            |entry: &HelpEntry| matches!(entry.home, Home::Library(file) if file.as_bytes() == name);
        let words =
            unloaded.into_iter().filter(is_in_file).map(|entry| HelpEntry { home: Home::BuiltIn, ..entry });
        text = listing(&words.collect_vec());
    }
    if text.is_empty() && exception.throw == Throw::UNDEFINED {
        let found = matching(forth, &[name.to_vec()])?;
        if !found.is_empty() {
            text = format!("No word is named {}. These mention it:\n{}", quoted(name), listing(&found));
        }
    }
    if text.is_empty() { Err(exception) } else { forth.print(text.as_bytes()) }
}

/// Lists the words that match all the terms, and says whether there are any.
pub(crate) fn apropos(forth: &mut System, terms: &[Vec<u8>]) -> Fallible<bool> {
    let found = matching(forth, terms)?;
    let nothing = || format!("Nothing matches {}.\n", quoted(&terms.join(&b' ')));
    let text = if found.is_empty() { nothing() } else { listing(&found) };
    forth.print(text.as_bytes()).map(|()| !found.is_empty())
}

/// How well an entry matches a term in lower case; less is better. In a description, the term must start a word.
fn rank(entry: &HelpEntry, term: &str) -> Option<u32> {
    let description = entry.description.as_deref().unwrap_or_default().to_lowercase();
    let is_inside = |neighbour: Option<char>| neighbour.is_some_and(char::is_alphanumeric);
    let in_description = |stem: &str| {
        let starts = description
            .match_indices(stem)
            .filter(|(at, _)| !is_inside(description[..*at].chars().next_back()));
        starts
            .map(|(at, _)| if is_inside(description[at + stem.len()..].chars().next()) { 3 } else { 1 })
            .min()
    };
    let name = entry.name.to_lowercase();
    let singular = term.strip_suffix('s').filter(|stem| stem.len() > 2);
    let ranks = [
        (name == term).then_some(0),
        in_description(term),
        name.contains(term).then_some(2),
        // The term may join two words, as `uppercase` does.
        description
            .split([' ', '-', '.', ','])
            .tuple_windows()
            .any(|(one, other)| term.strip_prefix(one) == Some(other))
            .then_some(1),
        singular.and_then(in_description).filter(|rank| *rank == 1),
    ];
    ranks.into_iter().flatten().min()
}

/// The entries that match all the terms. The best come last, where they stay on the screen.
fn matching(forth: &mut System, terms: &[Vec<u8>]) -> Fallible<Vec<HelpEntry>> {
    load_all_extras(forth)?;
    let (unloaded, dictionary) = (entry::unloaded_entries(), &forth.dictionary);
    let words =
        dictionary.visible_words().filter(|word| dictionary.find(dictionary.name(*word)) == Some(*word));
    let loaded: Vec<HelpEntry> = words.map(|word| entry::of_word(forth, word, &unloaded)).collect();
    let terms: Vec<String> = terms.iter().map(|term| String::from_utf8_lossy(term).to_lowercase()).collect();
    let entries = loaded
        .into_iter()
        .chain(unloaded)
        .unique_by(|entry| (entry.name.to_lowercase(), entry.description.clone()));
    let ranked = entries.filter_map(|entry| {
        let rank: u32 = terms.iter().map(|term| rank(&entry, term)).sum::<Option<_>>()?;
        // A short name is more likely to be a common word.
        Some(((matches!(entry.home, Home::Library(_)), rank, entry.name.len(), entry.name.clone()), entry))
    });
    Ok(ranked.sorted_by(|one, other| other.0.cmp(&one.0)).map(|(_, entry)| entry).collect())
}

/// A line for each entry.
fn listing(entries: &[HelpEntry]) -> String {
    let line = |entry: &HelpEntry| {
        let file = if let Home::Library(file) = entry.home { format!(" [{file}]") } else { String::new() };
        let usage = format!("{} {}", entry.name, entry.effect);
        let line =
            format!("{}  {}{file}", usage.trim_end(), entry.description.as_deref().unwrap_or_default());
        format!("{}\n", line.trim_end())
    };
    entries.iter().map(line).collect()
}
