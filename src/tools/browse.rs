//! The words that lead to a program's source: `locate`, `where`, `edit` and `bt`.

use super::help::row;
use super::name_of;
use super::source::{Cursor, name_at};
use crate::code::throw::Throw;
use crate::code::{Location, Pos, Span};
use crate::diagnostics::{Excerpt, Fallible, Style, fail, quoted, render};
use crate::dictionary::{WordId, WordKind};
use crate::input::search_path::full_path;
use crate::system::{Known, System, words};
use std::os::unix::ffi::OsStringExt;

/// The most lines that `locate` shows.
const LONGEST_LISTING: usize = 40;
/// The words that only look at the word after them, which is no use of it.
const INSPECTORS: [&str; 8] = ["where", "help", "locate", "edit", "see", "see-ir", "see-code", "simple-see"];
/// The editors that take `FILE:LINE:COLUMN`, each with the option that it needs for that. Others take `+LINE FILE`.
const TAKE_COLUMNS: [(&str, &str); 7] = [
    ("code", "-g"),
    ("codium", "-g"),
    ("code-insiders", "-g"),
    ("hx", ""),
    ("helix", ""),
    ("subl", ""),
    ("zed", ""),
];

words! {
    /// Print the source that defines name, and where it is.
    "locate" "( \"name\" -- )" effect(0, 0) => locate;
    /// List the places in the source that use name.
    "list-uses" "( \"name\" -- )" effect(0, 0) hidden => list_uses;
    /// The shell command that edits the definition of name, or the place of the last error, on the heap.
    "editor-command" "( \"name\" -- c-addr u )" effect(0, 2) hidden => |forth| {
        let place = place_to_edit(forth)?;
        forth.push_string(&editor_command(&path_of(forth, &place.file), &place))
    };
    /// Show the last backtrace.
    "show-backtrace" "( -- )" effect(0, 0) hidden => |forth| {
        let style = output_style(forth)?;
        let text = forth.diagnostics.last_traced.as_ref().map(|failure| render::long_backtrace(failure, style));
        forth.print(text.as_deref().unwrap_or("No error has had a backtrace yet.\n").as_bytes())
    };
}

/// The style for what goes to the program's output, which may be redirected.
fn output_style(forth: &mut System) -> Fallible<Style> {
    forth.run(Known::IsTerminal)?;
    let is_shown = forth.pop()? != 0 && forth.observers.line_reader.is_some();
    Ok(if is_shown { Style::of(&std::io::stdout()) } else { Style::Plain })
}

fn list_uses(forth: &mut System) -> Fallible {
    let (word, style) = (forth.parse_word()?, output_style(forth)?);
    let (sources, name) = (&forth.sources, forth.dictionary.name(word));
    let excerpt = |pos: Pos| {
        let (written, span) = name_at(sources, pos);
        let (_, previous) = Cursor::new(sources, pos)?.previous();
        // A word that another has looked up for itself is noted at the name of that other word.
        let is_named =
            written.len() >= name.len() && written[written.len() - name.len()..].eq_ignore_ascii_case(name);
        let is_inspected = INSPECTORS.iter().any(|tool| {
            let is_built_in =
                || forth.dictionary.find(previous).is_some_and(|tool| forth.dictionary[tool].built_in);
            tool.as_bytes().eq_ignore_ascii_case(previous) && is_built_in()
        });
        Excerpt::of(sources, span).filter(|_| is_named && !is_inspected)
    };
    let uses = forth.dictionary.uses.of(word).filter_map(excerpt);
    let text: String = uses.map(|at| render::listed(&at, style)).collect();
    let text = if text.is_empty() { format!("{} has not been used.\n", quoted(name)) } else { text };
    forth.print(text.as_bytes())
}

fn place_to_edit(forth: &mut System) -> Fallible<Location> {
    let Some(name) = forth.input.next_name()? else {
        let missing = || fail(Throw::NO_NAME, "`edit` needs a name, as there has been no error in a file");
        return forth.diagnostics.last_place.clone().map_or_else(missing, Ok);
    };
    let word = forth.needed_word(&name)?;
    let word = &forth.dictionary[word];
    match forth.sources.place(word.pos).filter(|_| !word.built_in) {
        Some(place) if place.is_in_file() => Ok(place),
        Some(place) => {
            fail(Throw::UNSUPPORTED, format!("{} is in no file: it is defined at {place}", quoted(&name)))
        }
        None => fail(Throw::UNSUPPORTED, format!("{} is built in; `locate` shows its source", quoted(&name))),
    }
}

/// The full path of a source file. The working directory may have changed since it was included.
fn path_of(forth: &System, file: &str) -> Vec<u8> {
    let here = full_path(file.into());
    let ending = format!("/{}", file.rsplit("./").next().unwrap_or(file).trim_start_matches('/'));
    let included = || forth.included.paths();
    let known = included()
        .find(|path| *path == here)
        .or_else(|| included().filter(|path| path.ends_with(ending.as_bytes())).last());
    known.map_or_else(|| here.clone(), <[u8]>::to_vec)
}

/// The variable that names the editor may hold options too, so the shell is left to split it.
fn editor_command(path: &[u8], Location { line, column, .. }: &Location) -> Vec<u8> {
    let set = |variable| std::env::var_os(variable).filter(|command| !command.is_empty());
    let editor = set("VISUAL").or_else(|| set("EDITOR")).map_or(b"vi".to_vec(), OsStringExt::into_vec);
    let program = shlex::bytes::split(&editor).and_then(|parts| parts.into_iter().next()).unwrap_or_default();
    let program = program.rsplit(|byte| *byte == b'/').next().unwrap_or_default();
    let (option, file) = match TAKE_COLUMNS.iter().find(|(name, _)| name.as_bytes() == program) {
        Some((_, option)) => ((*option).to_owned(), [path, format!(":{line}:{column}").as_bytes()].concat()),
        None => (format!("+{line}"), path.to_vec()),
    };
    // Quoting fails only for a zero byte, which the path of a file that was read cannot have.
    [&editor, option.as_bytes(), &shlex::bytes::try_quote(&file).unwrap_or_default()].join(&b' ')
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
