//! Finds source files: along a search path, and last among those that come with the system.

use super::{Builtin, System, word};
use crate::code::Cell;
use crate::code::throw::{Outcome, Throw};
use std::ffi::OsStr;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

macro_rules! bundled {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../forth/bundled/", $name)))),*]
    };
}

/// Stand-ins for the files of these names that come with Gforth.
const BUNDLED: &[(&str, &str)] =
    bundled!["ansi.fs" "complex.fs" "mini-oof.fs" "objects.fs" "test/tester.fs" "test/ttester.fs"];

/// Files of Gforth whose words are all built in.
#[rustfmt::skip]
const BUILT_IN: &[&str] = &[
    "assert.fs", "blocks.fs", "debugs.fs", "environ.fs", "except.fs", "extend.fs", "float.fs", "forward.fs",
    "glocals.fs", "look.fs", "macros.fs", "mkdir.fs", "quotations.fs", "quotes.fs", "random.fs", "search.fs",
    "string.fs", "struct.fs", "struct0x.fs", "stuff.fs", "substitute.fs", "table.fs", "utf-8.fs", "vt100.fs",
    "compat/assert.fs", "compat/control.fs", "compat/defer.fs", "compat/exception.fs", "compat/loops.fs",
    "compat/macros.fs", "compat/required.fs", "compat/strcomp.fs", "compat/struct.fs", "compat/vocabulary.fs",
];

/// What is tried at the end of a name, in turn.
const EXTENSIONS: &[&str] = &["", ".fs", ".4th", ".fth"];

pub(super) const WORDS: &[Builtin] = &[
    word(
        "locate-file",
        "( c-addr1 u1 c-addr2 u2 -- c-addr3 u3 )",
        "Where file 1 is along the directories 2, on the heap; empty if it is nowhere.",
        |forth| {
            let (directories, name) = (forth.pop_string()?, pop_path(forth)?);
            let mut names = EXTENSIONS.iter().map(|extension| [&name, extension.as_bytes()].concat());
            let found = names.find_map(|name| locate(&name, &directories, forth.current_file().0));
            forth.push_string(&found.unwrap_or_default())
        },
    )
    .hidden(),
    word(
        "include-bundled",
        "( i*x c-addr u again? -- j*x flag )",
        "Interpret the file of this name that comes with the system, if there is one.",
        include_bundled,
    )
    .hidden(),
    word(
        "note-included",
        "( c-addr u -- flag )",
        "Note a file's path; true if it was noted before.",
        |forth| {
            let path = full_path(pop_path(forth)?);
            let known = forth.note_included(path);
            forth.push_flag(known)
        },
    )
    .hidden(),
    word("included?", "( c-addr u -- flag )", "Whether the file at this path has been included.", |forth| {
        let path = full_path(pop_path(forth)?);
        forth.push_flag(forth.headers.included.iter().any(|(other, _)| *other == path))
    }),
    word(".included", "( -- )", "List the files that have been included.", |forth| {
        let lines = forth.headers.included.iter().flat_map(|(path, _)| [b"\n", &path[..]].concat());
        forth.print(&lines.collect::<Vec<u8>>())
    }),
];

/// Pops `c-addr u`, and refuses a length that no file's name has.
fn pop_path(forth: &mut System) -> Outcome<Vec<u8>> {
    let [address, len] = forth.pop_all()?;
    if len > libc::PATH_MAX.into() {
        let too_long = Throw(Throw::ERRNO_BASE - Cell::from(libc::ENAMETOOLONG));
        return Err(forth.fail(too_long, format!("{}: it has {len} bytes", too_long.message())));
    }
    forth.machine.copy_bytes(address, len)
}

fn full_path(path: Vec<u8>) -> Vec<u8> {
    std::fs::canonicalize(OsStr::from_bytes(&path)).map_or(path, |full| full.into_os_string().into_vec())
}

fn joined(directory: &[u8], name: &[u8]) -> Vec<u8> {
    let slash: &[u8] = if directory.is_empty() || directory.ends_with(b"/") { b"" } else { b"/" };
    [directory, slash, name].concat()
}

/// Replaces a leading `~+` by the working directory, `~` by the home and `./` by `beside`.
fn expanded(path: &[u8], beside: &[u8]) -> Vec<u8> {
    match path {
        b"." | b"~+" => Vec::new(),
        [b'~', b'+', b'/', rest @ ..] => rest.to_vec(),
        [b'~', rest @ ..] if matches!(rest, [] | [b'/', ..]) => {
            [std::env::var_os("HOME").unwrap_or_default().as_bytes(), rest].concat()
        }
        [b'.', b'/', rest @ ..] => joined(beside, rest),
        _ => path.to_vec(),
    }
}

/// Looks beside the file `from`, then in `directories`, each of which ends in a zero byte.
fn locate(name: &[u8], directories: &[u8], from: &[u8]) -> Option<Vec<u8>> {
    let beside = &from[..memchr::memrchr(b'/', from).map_or(0, |slash| slash + 1)];
    let candidates = match name {
        [b'/' | b'~', ..] | [b'.', b'/', ..] => vec![expanded(name, beside), name.to_vec()],
        _ => {
            let along = directories.split_inclusive(|byte| *byte == 0);
            let along =
                along.map(|directory| joined(&expanded(&directory[..directory.len() - 1], beside), name));
            [joined(beside, name)].into_iter().chain(along).collect()
        }
    };
    // A file that cannot be examined counts as found, so that opening it says what is wrong.
    candidates.into_iter().find(|path| match Path::new(OsStr::from_bytes(path)).metadata() {
        Ok(_) => true,
        Err(error) => error.kind() == std::io::ErrorKind::PermissionDenied,
    })
}

fn include_bundled(forth: &mut System) -> Outcome {
    let (again, name) = (forth.pop()? != 0, forth.pop_string()?);
    let mut files = BUNDLED.iter().copied().chain(BUILT_IN.iter().map(|name| (*name, "")));
    let Some((name, text)) = files.find(|file| file.0.as_bytes() == name) else {
        return forth.push_flag(false);
    };
    let name = format!("<firth>/{name}");
    if !forth.note_included(name.clone().into_bytes()) || again {
        forth.interpret_text(&name, text.as_bytes())?;
    }
    forth.push_flag(true)
}

impl System {
    /// Says whether the path was noted before.
    fn note_included(&mut self, path: Vec<u8>) -> bool {
        let known = self.headers.included.iter().any(|(other, _)| *other == path);
        if !known {
            self.headers.included.push((path, self.dictionary.next_id()));
        }
        known
    }
}
