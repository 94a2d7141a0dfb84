//! `help` and `locate`, which read the source that defines a word.

use super::name_of;
use crate::code::{Pos, Span};
use crate::diagnostics::Fallible;
use crate::dictionary::{WordId, WordKind};
use crate::system::{Builtin, System, words};

/// The most lines that `locate` shows.
const LONGEST_LISTING: usize = 40;

const INTRODUCTION: &str = "\
Type Forth, and Enter runs it. Try `: square dup * ;` and then `7 square .`

  help NAME      The stack effect of a word, and what it does
  locate NAME    The source that defines it
  see NAME       What it was compiled to
  words          Every word in the search order
  include FILE   Load a file
  bye            Leave

Tab completes words and paths. Up and Ctrl-R recall earlier lines. Ctrl-C stops a running word.
";

words! {
    /// Print the stack effect of name, and what it does.
    "help" "( \"name\" -- )" effect(0, 0) => help;
    /// Print the source that defines name, and where it is.
    "locate" "( \"name\" -- )" effect(0, 0) => locate;
}

fn help(forth: &mut System) -> Fallible {
    let Some(name) = forth.input.next_name()? else { return forth.print(INTRODUCTION.as_bytes()) };
    let id = forth.needed_word(&name)?;
    let (word, name) = (&forth.dictionary[id], name_of(forth, id));
    let place = forth.sources.place(word.pos);
    let line = place.as_ref().map(|place| String::from_utf8_lossy(&place.text[place.offset..]));
    let (effect, description) = match (&line, row(forth, id)) {
        (Some(line), _) => (stack_comments(line), description(line)),
        (None, Some(row)) => (row.comment.to_owned(), Some(row.help)),
        (None, None) => (String::new(), None),
    };
    let flags = match (word.immediate, word.compile_only) {
        (_, true) => "  compile-only",
        (true, false) => "  immediate",
        (false, false) => "",
    };
    let mut text = format!("{}{flags}\n", format!("{name} {effect}").trim_end());
    text.extend(description.map(|description| format!("  {description}\n")));
    if let Some(place) = &place
        && !word.built_in
    {
        text += &format!("  Defined at {place}.\n");
    }
    forth.print(text.as_bytes())
}

/// The table row of a word that is written in Rust.
fn row(forth: &System, word: WordId) -> Option<&'static Builtin> {
    super::all_words()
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
fn description(line: &str) -> Option<&str> {
    let (_, text) = line.split_once("  \\ ").or_else(|| line.rsplit_once(" \\ "))?;
    Some(text.trim()).filter(|text| !text.is_empty())
}

fn locate(forth: &mut System) -> Fallible {
    let id = forth.parse_word()?;
    let start = forth.dictionary[id].pos;
    let (Some(place), Some((source, at))) = (forth.sources.place(start), forth.sources.around(start)) else {
        let origin = if row(forth, id).is_some() { "is written in Rust" } else { "has no source" };
        return forth.print(format!("`{}` {origin}\n", name_of(forth, id)).as_bytes());
    };
    let definition = forth.sources.text(Span { start, end: end_of(forth, id) }).unwrap_or_default();
    let count = 1 + memchr::memchr_iter(b'\n', definition).count();
    let width = (place.line + count - 1).to_string().len();
    let mut text = format!("{place}\n").into_bytes();
    let lines = source[at - place.offset..].split(|byte| *byte == b'\n').take(count.min(LONGEST_LISTING));
    for (number, line) in (place.line..).zip(lines) {
        text.extend([format!(" {number:width$} | ").as_bytes(), line, b"\n"].concat());
    }
    if count > LONGEST_LISTING {
        text.extend(format!("and {} more lines\n", count - LONGEST_LISTING).bytes());
    }
    forth.print(&text)
}

/// Where a colon definition ends. The code after its `does>` is a nameless word that follows it.
fn end_of(forth: &System, word: WordId) -> Pos {
    let dictionary = &forth.dictionary;
    let parts = dictionary.ids().skip(word.index() + 1).take_while(|id| dictionary[*id].list.is_none());
    let defs = std::iter::once(word).chain(parts).filter_map(|id| forth.engine.program.at(dictionary[id].nt));
    let ends = defs.filter(|def| *def.name == *dictionary.name(word)).map(|def| def.span.end);
    ends.max().filter(|_| dictionary[word].kind == WordKind::Colon).unwrap_or(dictionary[word].pos)
}
