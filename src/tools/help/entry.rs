//! What `help` knows of a name: from the line that defines it, a row of a table in Rust, or the glossary.

use crate::dictionary::WordId;
use crate::input::libraries::is_bundled_path;
use crate::input::library_index::{LibraryWord, library_words};
use crate::system::{Builtin, System};
use crate::tools::name_of;
use itertools::Itertools;

const GLOSSARY: &str = include_str!("../../../forth/glossary.txt");

#[derive(Clone, Default)]
pub(super) struct HelpEntry {
    pub(super) name: String,
    /// The stack comments, or else where the name can stand.
    pub(super) effect: String,
    pub(super) flags: &'static str,
    pub(super) description: Option<String>,
    pub(super) home: Home,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) enum Home {
    #[default]
    BuiltIn,
    /// A file that comes with Firth, by the name that `require` takes.
    Library(&'static str),
    /// A place in the program's source.
    Program(String),
}

impl std::fmt::Display for HelpEntry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "{}{}", format!("{} {}", self.name, self.effect).trim_end(), self.flags)?;
        self.description.iter().try_for_each(|description| writeln!(f, "  {description}"))?;
        match &self.home {
            Home::BuiltIn => Ok(()),
            Home::Library(file) => writeln!(f, "  From `require {file}`."),
            Home::Program(place) => writeln!(f, "  Defined at {place}."),
        }
    }
}

/// The entry for a word of the dictionary. `unloaded` is what `unloaded_entries` gives.
pub(super) fn of_word(forth: &System, id: WordId, unloaded: &[HelpEntry]) -> HelpEntry {
    let (word, name) = (&forth.dictionary[id], name_of(forth, id));
    let flags = match (word.immediate, word.compile_only) {
        (_, true) => "  compile-only",
        (true, false) => "  immediate",
        (false, false) => "",
    };
    let Some(place) = forth.sources.place(word.pos) else {
        let effect = row(forth, id).map(|row| row.comment.to_owned()).unwrap_or_default();
        let description = row(forth, id).map(|row| row.help.to_owned());
        return HelpEntry { name, effect, flags, description, home: Home::BuiltIn };
    };
    let is_same = |entry: &&HelpEntry| {
        let Home::Library(file) = entry.home else { return false };
        is_bundled_path(&place.file) && place.file.ends_with(file) && entry.name == name
    };
    if let Some(entry) = unloaded.iter().rfind(is_same) {
        return HelpEntry { flags, ..entry.clone() };
    }
    let line = String::from_utf8_lossy(&place.text[place.offset..]);
    let home = if word.built_in { Home::BuiltIn } else { Home::Program(place.to_string()) };
    HelpEntry { name, effect: stack_comments(&line), flags, description: description(&line), home }
}

/// The entries that need no word in the dictionary: those of the glossary, and of the files that come with Firth.
pub(super) fn unloaded_entries() -> Vec<HelpEntry> {
    let paragraphs = GLOSSARY.split("\n\n").filter(|paragraph| !paragraph.starts_with('#'));
    let glossary =
        paragraphs.filter_map(|paragraph| paragraph.lines().collect_tuple()).flat_map(of_paragraph);
    glossary.chain(library_words().iter().map(of_library_word)).collect()
}

fn of_paragraph((names, usage, description): (&'static str, &'static str, &'static str)) -> Vec<HelpEntry> {
    let (effect, home) = match usage.split_once(") in ") {
        Some((effect, file)) => (format!("{effect})"), Home::Library(file)),
        None => (format!(" {usage}"), Home::BuiltIn),
    };
    let shared =
        HelpEntry { effect, description: Some(description.to_owned()), home, ..HelpEntry::default() };
    names.split(' ').map(|name| HelpEntry { name: name.to_owned(), ..shared.clone() }).collect()
}

/// Constants, fields and C functions mostly have no comments, as their definitions say all that there is.
fn of_library_word(word: &LibraryWord) -> HelpEntry {
    let LibraryWord { file, name, definer, before, rest } = *word;
    let value = before
        .split_ascii_whitespace()
        .next_back()
        .filter(|value| !value.contains(char::is_lowercase) || value.starts_with('$'));
    let (usual_effect, usual_description) = match definer {
        "c-function" => (c_effect(rest), format!("Call the C function {}.", name.trim_end_matches("()"))),
        "c-value" => (c_effect(rest), format!("The value of the C variable {name}.")),
        "c-variable" => ("( -- addr )".to_owned(), format!("The address of the C variable {name}.")),
        "constant" if let Some(value) = value => ("( -- x )".to_owned(), format!("The constant {value}.")),
        "charclass" => ("( -- class )".to_owned(), String::new()),
        "begin-structure" => ("( -- u )".to_owned(), "The size of the structure.".to_owned()),
        "synonym" => (String::new(), format!("The same as {}.", rest.split(' ').nth(1).unwrap_or_default())),
        _ if definer.trim_end_matches(':').ends_with("field") => {
            ("( addr1 -- addr2 )".to_owned(), "The address of this field of a structure.".to_owned())
        }
        _ => Default::default(),
    };
    // The comments of a synonym follow the old name.
    let commented = if definer == "synonym" { rest.split_once(' ').unwrap_or_default().1 } else { rest };
    let effect = Some(stack_comments(commented)).filter(|effect| !effect.is_empty()).unwrap_or(usual_effect);
    let description = description(rest).or(Some(usual_description).filter(|text| !text.is_empty()));
    HelpEntry { name: name.to_owned(), effect, flags: "", description, home: Home::Library(file) }
}

/// The stack comment for `NAME C-NAME TYPES -- TYPE`.
fn c_effect(declaration: &str) -> String {
    let types = declaration.split_ascii_whitespace().skip(2).take_while(|name| *name != "\\");
    let item = |name| match name {
        "s" => "c-addr u",
        "a" => "addr",
        _ => name,
    };
    format!("( {} )", types.filter(|name| *name != "void").map(item).join(" "))
}

/// The table row of a word that is written in Rust.
pub(in crate::tools) fn row(forth: &System, word: WordId) -> Option<&'static Builtin> {
    crate::tools::all_words()
        .find(|row| row.name.as_bytes() == forth.dictionary.name(word))
        .filter(|_| forth.dictionary[word].built_in)
}

/// The comments, or the declaration of locals, that follow the name at the start of `line`.
fn stack_comments(line: &str) -> String {
    let (mut items, mut comments) = (line.split_ascii_whitespace().skip(1), Vec::new());
    while let Some(opener) = items.next() {
        let closer = match opener {
            "(" => ")",
            "{" if comments.is_empty() => "}",
            "{:" if comments.is_empty() => ":}",
            _ => break,
        };
        let mut inside = Vec::new();
        for item in items.by_ref() {
            let last = if closer == ")" { item.strip_suffix(closer) } else { (item == closer).then_some("") };
            inside.extend(Some(last.unwrap_or(item)).filter(|item| !item.is_empty()));
            if last.is_some() {
                break;
            }
        }
        // Plain locals read as a stack comment. Those with types or without values do not.
        let is_plain = !inside.iter().any(|item| item.ends_with([':', '^']) || *item == "|");
        let (opener, closer) = if is_plain { ("(", ")") } else { (opener, closer) };
        comments.push(format!("{opener} {} {closer}", inside.join(" ")));
    }
    comments.join(" ")
}

/// The backslash comment of a line. One after two spaces is preferred, since `\` can also be a name in the code.
fn description(line: &str) -> Option<String> {
    let (_, text) = line.split_once("  \\ ").or_else(|| line.rsplit_once(" \\ "))?;
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}
