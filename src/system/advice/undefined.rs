//! Works out what was meant by a name that is not defined.

use super::misplaced::late_parser;
use super::{Adviser, QUOTERS, definitions_in, is_among, is_number, look_up, lossy, whole_text};
use crate::code::Span;
use crate::diagnostics::quoted;
use crate::dictionary::ListId;
use crate::input::library_index::library_words;
use crate::input::number;
use crate::machine::Var;
use crate::system::visible_names;

const MOST_SUGGESTIONS: usize = 3;
/// The longest name that gets suggestions. Longer ones are not typing mistakes, and are slow to compare.
const LONGEST_NAME: usize = 64;
/// Words that parse what follows them, and so tempt people to leave out the space.
const OPENERS: [&str; 13] =
    [".\"", ".\\\"", "s\"", "s\\\"", "c\"", "abort\"", ".(", "(", "\\", ":", "{:", "{", "["];
const CLOSERS: [&str; 3] = [";", ".", "]"];
/// The words that other languages write with no spaces around them.
const OPERATORS: &[u8] = b"+-*/<>=@!,.";

pub(super) const COMMENTS: &str = "a comment is `\\ to the end of the line` or `( in parentheses )`";

/// What to write in place of names from other languages.
const FOREIGN: &[(&str, &str)] = &[
    ("// /* -- rem", COMMENTS),
    (
        "print println printf puts echo",
        "`.` prints a number, `.\" text\"` prints text, and `type` prints a string",
    ),
    ("input readline gets scanf", "`accept` reads a line, and `key` a character"),
    ("def fn func function define proc", "a definition is `: name ... ;`"),
    ("var let int", "`variable name` makes a variable, and `0 value name` one that `to` changes"),
    ("const", "a constant is defined as in `5 constant name`"),
    ("import load-file", "`include FILE` loads a file"),
    ("end fi end-if", "`then` ends an `if`, `loop` a `do`, and `;` a definition"),
    ("elif elseif elsif", "write `else FLAG if`, with a `then` for each `if`; or use `case`"),
    ("wend endwhile", "`repeat` ends a `begin ... while` loop"),
    ("endfor enddo", "`loop` ends a `do`"),
    ("switch", "the form is `X case VALUE of ... endof ... endcase`"),
    ("return", "`exit` returns early; a word's results are what it leaves on the stack"),
    ("break", "`leave` ends a `do` loop early, and `while` a `begin` loop"),
    ("== ===", "`=` compares two numbers, and `str=` two strings"),
    ("!= /= ~=", "`<>` is true for two numbers that differ"),
    ("=<", "write `<=`"),
    ("=>", "write `>=`"),
    (":=", "a variable is set as in `5 name !`, and a value as in `5 to name`"),
    ("+= ++", "`+!` adds to a variable, and `1+` adds one to a number"),
    ("&& &", "write `and`"),
    ("||", "write `or`"),
    ("not ~", "`0=` negates a flag, and `invert` inverts every bit"),
    ("%", "`mod` gives the remainder"),
    ("^ ** pow", "`f**` raises a float to a power, and `xor` is the exclusive or"),
    ("<<", "write `lshift`"),
    (">>", "write `rshift`"),
    ("neg", "write `negate`"),
    ("pop", "`drop` discards the top item, and `.` prints it"),
    ("push", "a number pushes itself, and `dup` copies the top item"),
    ("clear", "`clearstack` empties the stack, and `page` clears the screen"),
    ("cls", "`page` clears the screen"),
    ("sqrt sin cos tan exp ln log round", "the words for floats start with `f`, as in `2e fsqrt f.`"),
    (":q :quit quit() exit()", "`bye` leaves Firth"),
];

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
    pub(super) fn undefined(&self, name: &[u8]) -> Option<String> {
        if let Some(impostor) = find_impostor(name) {
            return Some(format!("the name contains {impostor}"));
        }
        if name.eq_ignore_ascii_case(&self.site.defining) {
            return Some(
                "a word is not found until its `;`; use `recurse` to call it from itself".to_owned(),
            );
        }
        // The surest guesses come first.
        let guesses = [
            Self::misspelt_definition,
            Self::in_other_list,
            Self::read_too_early,
            Self::after_nested_comment,
            Self::defined_elsewhere,
            Self::wrong_base,
            Self::missing_space,
            Self::other_language,
            Self::run_together,
            Self::in_library,
            Self::nearest,
        ];
        guesses.into_iter().find_map(|guess| guess(self, name))
    }

    fn misspelt_definition(&self, name: &[u8]) -> Option<String> {
        self.forth.dictionary.visible_words().find_map(|word| {
            let rest = self.forth.dictionary.name(word).strip_prefix(name)?;
            let impostor = find_impostor(rest).filter(|_| !rest[0].is_ascii())?;
            let place = self.forth.sources.place(self.forth.dictionary[word].pos)?;
            Some(format!("the name that is defined at {place} goes on with {impostor}"))
        })
    }

    fn in_other_list(&self, name: &[u8]) -> Option<String> {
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

    /// For the `x` of `variable x` or `char x` in a definition.
    fn read_too_early(&self, name: &[u8]) -> Option<String> {
        let is_compiled =
            self.site.is_compiling && self.line.name == name && !is_among(self.line.back(2), QUOTERS);
        late_parser(self.line.back(1), name, "the word").filter(|_| is_compiled)
    }

    /// For the rest of a comment such as `( f(x) is small )`.
    fn after_nested_comment(&self, name: &[u8]) -> Option<String> {
        let comment = &self.line.before[..self.line.before.iter().position(|name| *name == b"(")?];
        let count =
            |names: &[&[u8]], wanted: u8| names.concat().iter().filter(|byte| **byte == wanted).count();
        let rest = [&[name], &self.line.after[..]].concat();
        (count(comment, b'(') > 0 && count(&rest, b')') > count(&rest, b'('))
            .then(|| "comments do not nest: `(` ends at the first `)`".to_owned())
    }

    /// For a name whose definition is further on, or has not lasted.
    fn defined_elsewhere(&self, name: &[u8]) -> Option<String> {
        let (sources, token) = (&self.forth.sources, self.site.token);
        let text = whole_text(sources, token.start).filter(|_| self.site.in_text.is_none())?;
        if let Some(later) = definitions_in(sources, Span { start: token.end, ..text }, name).first() {
            let place = sources.place(later.start)?;
            return Some(format!(
                "it is defined later, at {place}; a word must be defined before it is used"
            ));
        }
        let earlier = definitions_in(sources, Span { end: token.start, ..text }, name).pop()?;
        let place = sources.place(earlier.start).filter(|_| self.site.is_typed)?;
        Some(format!("its definition at {place} has failed, or has been removed"))
    }

    fn other_language(&self, name: &[u8]) -> Option<String> {
        let is_own = |other: &[u8]| {
            self.find_own(other).is_some() || self.site.locals.iter().any(|local| local == other)
        };
        let near = self.near_names(name, &self.site.locals);
        let is_wordlike = name.first().is_some_and(u8::is_ascii_alphabetic);
        if is_wordlike && near.iter().any(|(distance, other)| *distance == 1 && is_own(other)) {
            return None;
        }
        let text = lossy(name);
        let ungrouped = text.replace(',', "");
        let assigned = |value: &[u8]| Some(lossy(value).into_owned()).filter(|_| is_number(value));
        let assignment = match text.split_once('=') {
            Some((target, value)) => assigned(value.as_bytes()).map(|value| (target, value)),
            None if is_among(self.line.ahead(1), "= :=") => {
                assigned(self.line.ahead(2)).map(|value| (&*text, value))
            }
            None => None,
        };
        look_up(FOREIGN, name).or_else(|| match name {
            _ if let Some((target, value)) = assignment.filter(|_| is_wordlike) => Some(format!(
                "`{value} value {target}` defines a value, and `{value} to {target}` changes it"
            )),
            [b'\'', _, ..] if [name].iter().chain(&self.line.after).any(|name| name.ends_with(b"'")) => Some(
                "a string is written `s\" text\"`; only one character goes between single quotes".to_owned(),
            ),
            [.., b']'] if let Some((array, index)) = text[..text.len() - 1].split_once('[') => self
                .find_own(array.as_bytes())
                .map(|_| format!("the address of a cell of an array is `{array} {index} cells +`")),
            _ if is_among(self.line.back(2), "variable 2variable fvariable")
                && name.last().is_some_and(u8::is_ascii_alphanumeric)
                && !self.line.after.iter().any(|name| self.is_known(name)) =>
            {
                Some(format!("{} defines only one name; repeat it for each", quoted(self.line.back(2))))
            }
            [b'0'..=b'9', .., b'0'..=b'9'] if is_number(ungrouped.as_bytes()) => {
                Some("a number has no commas; a float is written as in `1.5e`".to_owned())
            }
            [_, .., b')' | b';']
                if let Some((callee, _)) = text.split_once('(').filter(|it| !it.0.is_empty()) =>
            {
                let callee = callee.as_bytes();
                let call =
                    || format!("arguments go before the word, with no parentheses: `... {}`", lossy(callee));
                self.find(callee).map(|_| call()).or_else(|| look_up(FOREIGN, callee))
            }
            _ => None,
        })
    }

    /// For names such as `x@` and `2+3`, in which an operator lacks its spaces.
    fn run_together(&self, name: &[u8]) -> Option<String> {
        let is_local = |name: &[u8]| self.site.locals.iter().any(|local| local.eq_ignore_ascii_case(name));
        let is_operand = |name: &[u8]| is_number(name) || is_local(name) || self.find_own(name).is_some();
        let at = name.iter().skip(1).position(|byte| OPERATORS.contains(byte))? + 1;
        let (left, operator, right) = (&name[..at], &name[at..=at], &name[at + 1..]);
        let ends_in_operator =
            self.find(&name[at..]).is_some() && !right.iter().any(u8::is_ascii_alphanumeric);
        let parts = match right {
            _ if ends_in_operator && (is_operand(left) || is_among(left, "dup over swap i j")) => {
                vec![left, &name[at..]]
            }
            // Between names, a hyphen is most likely part of a longer name.
            _ if operator == b"-" && !is_number(left) => return None,
            _ if b"+-*/<>=".contains(&operator[0]) && is_operand(left) && is_operand(right) => {
                vec![left, right, operator]
            }
            _ => return None,
        };
        let order = if parts.len() > 2 { ", and operands go first" } else { "" };
        Some(format!("words need spaces between them{order}: {}", quoted(&parts.join(&b' '))))
    }

    /// For a word of a file that comes with Firth.
    fn in_library(&self, name: &[u8]) -> Option<String> {
        let word =
            library_words().into_iter().find(|word| word.name.as_bytes().eq_ignore_ascii_case(name))?;
        let nearest = self.nearest(name).map(|nearest| format!("{nearest} Otherwise, ")).unwrap_or_default();
        Some(format!("{nearest}`require {}` defines it", word.file))
    }

    fn wrong_base(&self, name: &[u8]) -> Option<String> {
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

    fn missing_space(&self, name: &[u8]) -> Option<String> {
        let starts =
            |word: &&&str| name.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word.as_bytes()));
        // `(name)` and `:name` are also common names, so prefer a word that is one typing mistake away,
        // unless the line goes on to close what the opener would begin.
        let is_near = self.near_names(name, &[]).first().is_some_and(|(distance, _)| *distance == 1);
        let is_closed_later = |opener: &str| {
            let closer = match opener.as_bytes().last() {
                Some(b'(') => b')',
                Some(b'{') => b'}',
                Some(b'[') => b']',
                Some(b'"') => b'"',
                _ => b';',
            };
            let is_outside = closer != b';' || !self.site.is_compiling;
            is_outside
                && name.last() != Some(&closer)
                && self.line.after.iter().any(|name| name.last() == Some(&closer))
        };
        if let Some(opener) = OPENERS.iter().find(starts).filter(|opener| !is_near || is_closed_later(opener))
        {
            return Some(format!("`{opener}` is a word, and needs a space after it"));
        }
        let closer = CLOSERS
            .iter()
            .find(|closer| name.strip_suffix(closer.as_bytes()).is_some_and(|rest| self.is_known(rest)))?;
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

    fn nearest(&self, name: &[u8]) -> Option<String> {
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
