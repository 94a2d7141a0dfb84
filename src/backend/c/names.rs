//! C names for words, their data and their results.
//!
//! Each kind has a prefix, so that no Forth name can collide with a keyword, a macro or the C library.

use super::LoadedProgram;
use super::reach::{Reach, is_bye};
use crate::code::{Body, Cell, DefId, RegClass};
use crate::opt::graph::Convention;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("<>", "ne"), ("<=", "le"), (">=", "ge"), ("!", "store"), ("\"", "quote"), ("#", "number"), ("$", "string"),
    ("%", "percent"), ("&", "and"), ("'", "tick"), ("(", "paren"), (")", ""), ("*", "star"), ("+", "plus"),
    (",", "comma"), (".", "dot"), ("/", "slash"), (":", "colon"), (";", "semicolon"), ("<", "less"), ("=", "equals"),
    (">", "to"), ("?", "question"), ("@", "fetch"), ("[", "bracket"), ("\\", "backslash"), ("]", ""), ("^", "caret"),
    ("`", "backquote"), ("{", "brace"), ("|", "bar"), ("}", ""), ("~", "tilde"), ("_", ""),
];
const LONGEST: usize = 60;
/// A body of at least this many bytes is taken to be an array.
const ARRAY: Cell = 512;

fn spell(name: &str) -> String {
    let (mut parts, mut rest) = (Vec::new(), name);
    while let Some(first) = rest.chars().next() {
        let letters = rest.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(rest.len());
        let (len, part) = match SYMBOLS.iter().find(|symbol| rest.starts_with(symbol.0)) {
            _ if letters > 0 => (letters, rest[..letters].to_owned()),
            Some((symbol, word)) => (symbol.len(), (*word).to_owned()),
            None if first == '-' && !parts.is_empty() && rest.len() > 1 => (1, String::new()),
            None if first == '-' => (1, "minus".to_owned()),
            None => (first.len_utf8(), format!("u{:x}", u32::from(first))),
        };
        parts.extend(Some(part).filter(|part| !part.is_empty()));
        rest = &rest[len..];
    }
    let spelled = if parts.is_empty() { "noname".to_owned() } else { parts.join("_") };
    spelled[..spelled.len().min(LONGEST)].to_owned()
}

/// Text that can stand in a comment: it neither ends nor nests one, and has no trigraph or odd character.
pub(super) fn comment(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        if matches!((safe.chars().next_back(), c), (Some('*'), '/') | (Some('/'), '*') | (Some('?'), '?')) {
            safe.push(' ');
        }
        match c {
            ' '..='~' => safe.push(c),
            _ if c.is_alphanumeric() => safe.push(c),
            _ => safe += &format!("<U+{:04X}>", u32::from(c)),
        }
    }
    safe
}

pub(super) fn type_of(class: RegClass) -> &'static str {
    if class == RegClass::Int { "Cell" } else { "double" }
}

/// The names of the members of a word's results, with their classes.
pub(super) fn members(convention: Convention) -> Vec<(String, RegClass)> {
    if convention == Convention::MEMORY {
        return vec![("sp".to_owned(), RegClass::Int), ("tos".to_owned(), RegClass::Int)];
    }
    let items = [(RegClass::Int, 'x'), (RegClass::Float, 'r')].into_iter().flat_map(|(class, letter)| {
        (1..=convention.items.outputs[class]).map(move |n| (format!("{letter}{n}"), class))
    });
    (!convention.exact).then(|| ("sp".to_owned(), RegClass::Int)).into_iter().chain(items).collect()
}

pub(super) struct Names<'a> {
    input: &'a LoadedProgram<'a>,
    reach: &'a Reach<'a>,
    /// The C expression for each address that will differ in the executable.
    moved: &'a FxHashMap<Cell, String>,
    stems: FxHashMap<DefId, String>,
    taken: FxHashSet<String>,
    /// For each spelling, the number that was last added to tell its words apart.
    counts: FxHashMap<String, u32>,
    structs: BTreeSet<String>,
    /// The definitions of the names of addresses.
    bodies: BTreeMap<Cell, String>,
}

impl<'a> Names<'a> {
    pub(super) fn new(
        input: &'a LoadedProgram<'a>,
        reach: &'a Reach<'a>,
        moved: &'a FxHashMap<Cell, String>,
    ) -> Names<'a> {
        let (stems, taken, counts, structs, bodies) = Default::default();
        let mut names = Names { input, reach, moved, stems, taken, counts, structs, bodies };
        // The program's own words get the plain names.
        let mut ids: Vec<DefId> =
            reach.functions().iter().map(|graph| graph.def.id).chain(reach.entries()).collect();
        ids.sort_by_cached_key(|id| input.program.with(*id, |def| def.built_in));
        ids.into_iter().for_each(|id| _ = names.stem(id));
        names
    }

    fn stem(&mut self, id: DefId) -> &str {
        self.stems.entry(id).or_insert_with(|| {
            let spelled = self.input.program.with(id, |def| spell(&String::from_utf8_lossy(&def.name)));
            let (mut stem, count) = (spelled.clone(), self.counts.entry(spelled.clone()).or_insert(1));
            while !self.taken.insert(stem.clone()) {
                *count += 1;
                stem = format!("{spelled}_{count}");
            }
            stem
        })
    }

    pub(super) fn function(&self, id: DefId) -> String {
        format!("w_{}", self.stems[&id])
    }

    /// The function that runs a word in the memory convention.
    pub(super) fn entry(&self, id: DefId) -> String {
        self.input.program.with(id, |def| match def.body {
            Body::Catch => "rt_catch".to_owned(),
            _ if is_bye(def) => "rt_bye".to_owned(),
            _ if self.reach.convention(id) == Some(Convention::MEMORY) => self.function(id),
            _ => format!("xt_{}", self.stems[&id]),
        })
    }

    /// A C name for an address in the body of a word, made from that word's name.
    pub(super) fn address(&mut self, address: Cell) -> Option<String> {
        if let Some(expression) = self.moved.get(&address) {
            return Some(expression.clone());
        }
        let object = &self.input.objects[self.input.object_at(address)?];
        let (word, start) = (object.word?, object.data.start);
        let name = format!("at_{}", self.stem(word));
        let is_array = object.always && object.data.end - start >= ARRAY;
        let value = if is_array { format!("rt_array({start:#x})") } else { format!("((Cell){start:#x})") };
        self.bodies.insert(start, format!("#define {name} {value}\n"));
        Some(match address - start {
            0 => name,
            offset @ 1.. => format!("({name} + {offset})"),
            offset => format!("({name} - {})", -offset),
        })
    }

    pub(super) fn result_type(&mut self, convention: Convention) -> String {
        let (members, [cells, floats]) = (members(convention), convention.items.outputs.0);
        match members[..] {
            _ if convention == Convention::MEMORY => "Stack".to_owned(),
            [] => "void".to_owned(),
            [(_, class)] => type_of(class).to_owned(),
            _ => {
                let part = |name: &str, count: u32| {
                    if count > 0 { format!("_{name}{count}") } else { String::new() }
                };
                let sp = if convention.exact { "" } else { "_sp" };
                let name = format!("Results{sp}{}{}", part("x", cells), part("r", floats));
                let fields = members.iter().map(|(name, class)| format!("{} {name}; ", type_of(*class)));
                self.structs.insert(format!("typedef struct {{ {}}} {name};\n", fields.collect::<String>()));
                name
            }
        }
    }

    /// The C declarations of the types and addresses that have been named.
    pub(super) fn declarations(&self) -> String {
        let heading = "/* The bodies of words, and the results of those that have several. */\n";
        heading.to_owned() + &self.bodies.values().chain(&self.structs).join("")
    }
}
