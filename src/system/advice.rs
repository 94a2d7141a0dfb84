//! Works out what was meant by a name that is not defined.

use super::{System, visible_names};
use crate::diagnostics::{ThrowSite, quoted};
use crate::dictionary::ListId;
use crate::input::number;
use crate::machine::Var;

const MOST_SUGGESTIONS: usize = 3;
/// The longest name that gets suggestions. Longer ones are not typing mistakes, and are slow to compare.
const LONGEST_NAME: usize = 64;
/// Words that parse what follows them, and so tempt people to leave out the space.
const OPENERS: [&str; 10] = [".\"", "s\"", "s\\\"", "c\"", "abort\"", ".(", "(", "\\", ":", "{"];
const CLOSERS: [&str; 2] = [";", "."];

pub(super) struct Adviser<'a> {
    pub(super) forth: &'a System,
    pub(super) name: &'a [u8],
    pub(super) site: &'a ThrowSite,
}

/// For a Unicode look-alike of a plain character, as word processors insert: its description, and the remedy.
fn impostor(character: char) -> Option<(&'static str, &'static str)> {
    Some(match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a non-breaking space", "use a plain space"),
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' | '\u{ad}' => {
            ("an invisible character", "remove it")
        }
        '\u{201c}'..='\u{201f}' => ("a curly quote", "use `\"`"),
        '\u{2018}'..='\u{201b}' => ("a curly quote", "use `'`"),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => ("a typographic dash", "use `-`"),
        _ if character.is_whitespace() => ("a Unicode space", "use a plain space"),
        _ => return None,
    })
}

fn find_impostor(name: &[u8]) -> Option<String> {
    // Text that is not UTF-8 is most likely Latin-1.
    let text =
        String::from_utf8(name.to_vec()).unwrap_or_else(|_| name.iter().copied().map(char::from).collect());
    let (character, (what, remedy)) = text.chars().find_map(|one| Some((one, impostor(one)?)))?;
    Some(format!("{what} (U+{:04X}); {remedy}", u32::from(character)))
}

impl Adviser<'_> {
    pub(super) fn advice(&self) -> Option<String> {
        let name = self.name;
        if let Some(impostor) = find_impostor(name) {
            return Some(format!("the name contains {impostor}"));
        }
        if name.eq_ignore_ascii_case(&self.site.defining) {
            return Some(
                "a word is not found until its `;`; use `recurse` to call it from itself".to_owned(),
            );
        }
        self.misspelt_definition()
            .or_else(|| self.in_other_list())
            .or_else(|| self.wrong_base())
            .or_else(|| self.missing_space())
            .or_else(|| self.nearest())
    }

    fn misspelt_definition(&self) -> Option<String> {
        let name = self.name;
        self.forth.dictionary.visible_words().find_map(|word| {
            let rest = self.forth.dictionary.name(word).strip_prefix(name)?;
            let impostor = find_impostor(rest).filter(|_| !rest[0].is_ascii())?;
            let place = self.forth.sources.place(self.forth.dictionary[word].pos)?;
            Some(format!("the name that is defined at {place} goes on with {impostor}"))
        })
    }

    fn in_other_list(&self) -> Option<String> {
        let name = self.name;
        let lists = self.forth.dictionary.list_ids().filter(|list| *list != ListId::HIDDEN);
        let mut words = lists.filter_map(|list| self.forth.dictionary.find_in(name, list));
        let word = words.find(|word| {
            !self.forth.dictionary[*word].built_in || self.forth.dictionary[*word].list == Some(ListId::FORTH)
        })?;
        Some(
            match self
                .forth
                .sources
                .place(self.forth.dictionary[word].pos)
                .filter(|_| !self.forth.dictionary[word].built_in)
            {
                Some(place) => {
                    format!("it is defined at {place}, in a word list that is not in the search order")
                }
                None => "it is in the `forth` word list, which is not in the search order".to_owned(),
            },
        )
    }

    fn wrong_base(&self) -> Option<String> {
        let name = self.name;
        let base = self.forth.machine.get(Var::Base);
        if base != 10 && number::parse(name, 10).is_some() {
            return Some(format!("this is not a number in base {base}; `decimal` goes back to base 10"));
        }
        let is_hex = base == 10
            && name.first().is_some_and(u8::is_ascii_digit)
            && name.iter().all(u8::is_ascii_hexdigit);
        let advice = || format!("for a hexadecimal number, write {}", quoted(&[b"$", name].concat()));
        is_hex.then(advice)
    }

    fn missing_space(&self) -> Option<String> {
        let name = self.name;
        let starts =
            |word: &&&str| name.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word.as_bytes()));
        // `(name)` and `:name` are also common names, so prefer a word that is one typing mistake away.
        let is_near = self.near_names(name, &[]).first().is_some_and(|(distance, _)| *distance == 1);
        if let Some(opener) = OPENERS.iter().find(starts).filter(|_| !is_near) {
            return Some(format!("`{opener}` is a word, and needs a space after it"));
        }
        let is_known =
            |name: &[u8]| self.forth.dictionary.find(name).is_some() || number::parse(name, 10).is_some();
        let closer =
            CLOSERS.iter().find(|closer| name.strip_suffix(closer.as_bytes()).is_some_and(is_known))?;
        Some(format!("`{closer}` is a word, and needs a space before it"))
    }

    /// The names within a typing mistake or two of `name`, with their distances, best first.
    fn near_names<'a>(&'a self, name: &[u8], locals: &'a [Vec<u8>]) -> Vec<(usize, &'a [u8])> {
        let lower = |name: &[u8]| String::from_utf8_lossy(name).to_ascii_lowercase();
        let wanted = lower(name);
        let length = wanted.chars().count();
        if !(2..=LONGEST_NAME).contains(&length) {
            return Vec::new();
        }
        let most = (length / 3).clamp(1, 3);
        let words = visible_names(&self.forth.dictionary);
        let names =
            locals.iter().map(Vec::as_slice).chain(words).filter(|other| other.len() <= 4 * (length + most));
        let distances = names.map(|other| (strsim::osa_distance(&wanted, &lower(other)), other));
        let mut near: Vec<_> =
            distances.filter(|(distance, other)| *distance <= most && other.len() > 1).collect();
        // Among equals, the same letters in another order come first, and then the newest.
        let letters = |name: &[u8]| name.iter().map(|byte| u64::from(byte | 0x20).pow(3)).sum::<u64>();
        near.sort_by_key(|(distance, other)| (*distance, letters(other) != letters(name)));
        near
    }

    fn nearest(&self) -> Option<String> {
        let name = self.name;
        let near = self.near_names(name, &self.site.locals);
        let mut names: Vec<String> = Vec::new();
        for (_, other) in near.iter().take_while(|other| other.0 == near[0].0) {
            let other = quoted(other);
            if names.len() < MOST_SUGGESTIONS && !names.iter().any(|name| name.eq_ignore_ascii_case(&other)) {
                names.push(other);
            }
        }
        Some(match names.split_last()? {
            (only, []) => format!("did you mean {only}?"),
            (last, others) => format!("did you mean {} or {last}?", others.join(", ")),
        })
    }
}
