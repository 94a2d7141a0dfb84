//! Finds source files along a search path.

use super::libraries::is_superseded;
use crate::dictionary::{Checkpoint, Part, WordId};
use serde::{Deserialize, Serialize};
use std::ffi::OsStr;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

/// What is tried at the end of a name, in turn.
pub(super) const EXTENSIONS: &[&str] = &["", ".fs", ".4th", ".fth"];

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

/// Looks beside the file `from`, then in `directories`, each of which ends in a zero byte.
pub(crate) fn locate(name: &[u8], directories: &[u8], from: &[u8]) -> Option<Vec<u8>> {
    let names = EXTENSIONS.iter().map(|extension| [name, extension.as_bytes()].concat());
    // A file that cannot be examined counts as found, so that opening it says what is wrong.
    names.flat_map(|name| candidates(&name, directories, from)).find(|path| {
        match Path::new(OsStr::from_bytes(path)).metadata() {
            Ok(_) => true,
            Err(error) => error.kind() == std::io::ErrorKind::PermissionDenied,
        }
    })
}

/// The files that `locate` may find if only some of `directories` are searched.
pub(crate) fn locate_all(name: &[u8], directories: &[u8], from: &[u8]) -> Vec<Vec<u8>> {
    let existing = |extension: &&str| {
        let mut paths = candidates(&[name, extension.as_bytes()].concat(), directories, from);
        paths.retain(|path| Path::new(OsStr::from_bytes(path)).is_file());
        paths
    };
    EXTENSIONS.iter().map(existing).find(|paths| !paths.is_empty()).unwrap_or_default()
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

fn is_gforths_library(directory: &[u8]) -> bool {
    let has = |name: &[u8]| Path::new(OsStr::from_bytes(&joined(directory, name))).exists();
    has(b"glocals.fs") && has(b"kernel/main.fs")
}

/// The paths that `name` may stand for, in the order of the search.
pub(super) fn candidates(name: &[u8], directories: &[u8], from: &[u8]) -> Vec<Vec<u8>> {
    let beside = &from[..memchr::memrchr(b'/', from).map_or(0, |slash| slash + 1)];
    match name {
        [b'/' | b'~', ..] | [b'.', b'/', ..] => vec![expanded(name, beside), name.to_vec()],
        _ => {
            let along = directories.split_inclusive(|byte| *byte == 0);
            let along =
                along.map(|directory| joined(&expanded(&directory[..directory.len() - 1], beside), name));
            let mut candidates: Vec<_> = [joined(beside, name)].into_iter().chain(along).collect();
            if is_superseded(name) {
                candidates.retain(|path| !is_gforths_library(&path[..path.len() - name.len()]));
            }
            candidates
        }
    }
}
