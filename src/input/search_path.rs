//! Finds source files: along a search path, and last among those that come with the system.

use crate::dictionary::{Checkpoint, Part, WordId};
use serde::{Deserialize, Serialize};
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

/// The files that `require` need not load again, each with the first word that was made after it was opened.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct IncludedFiles(Vec<(Vec<u8>, WordId)>);

impl IncludedFiles {
    pub(crate) fn paths(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().map(|(path, _)| &path[..])
    }

    /// Says whether the path was noted before.
    pub(crate) fn note(&mut self, path: Vec<u8>, next_word: WordId) -> bool {
        let is_known = self.paths().any(|known| known == path);
        self.0.extend((!is_known).then_some((path, next_word)));
        is_known
    }
}

impl Part for IncludedFiles {
    fn roll_back(&mut self, to: Checkpoint) {
        self.0.retain(|(_, first_word)| *first_word <= to.word);
    }
}

/// The text of the file of this name that comes with the system.
pub(crate) fn bundled(name: &[u8]) -> Option<&'static str> {
    let mut files = BUNDLED.iter().copied().chain(BUILT_IN.iter().map(|name| (*name, "")));
    files.find(|(known, _)| known.as_bytes() == name).map(|(_, text)| text)
}

/// Looks beside the file `from`, then in `directories`, each of which ends in a zero byte.
pub(crate) fn locate(name: &[u8], directories: &[u8], from: &[u8]) -> Option<Vec<u8>> {
    EXTENSIONS
        .iter()
        .find_map(|extension| locate_exactly(&[name, extension.as_bytes()].concat(), directories, from))
}

pub(crate) fn full_path(path: Vec<u8>) -> Vec<u8> {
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

fn locate_exactly(name: &[u8], directories: &[u8], from: &[u8]) -> Option<Vec<u8>> {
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
