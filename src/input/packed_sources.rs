//! The source files that the executable of a script carries, which `include` finds before those on disk.

use super::search_path::{EXTENSIONS, candidates};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::{self, Seek, Write};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct PackedSources {
    files: Vec<PackedFile>,
    /// The index in `files` for each of the `spellings` of each path that leads to a file.
    by_path: BTreeMap<Vec<u8>, usize>,
}

#[derive(Debug, Serialize, Deserialize)]
struct PackedFile {
    /// The path by which the file was first found.
    path: Vec<u8>,
    contents: ByteBuf,
    /// When the file at `path` on disk had last been written as this process started, if there was one.
    #[serde(skip)]
    modified_at_start: Option<SystemTime>,
}

/// `path` without `.`, and without the `..` that follow a name. The folders need not exist.
fn normalised(path: &[u8]) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in Path::new(OsStr::from_bytes(path)).components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => _ = normal.pop(),
            _ => normal.push(part),
        }
    }
    normal
}

/// `path` as it is, and relative to the working directory and to the home, as these differ from run to run.
fn spellings(path: &[u8]) -> impl Iterator<Item = Vec<u8>> + use<> {
    let path = normalised(path);
    let under = |folder: Option<PathBuf>, name: &str| {
        Some(Path::new(name).join(path.strip_prefix(folder.filter(|folder| folder.is_absolute())?).ok()?))
    };
    let relative =
        [under(std::env::current_dir().ok(), ""), under(std::env::var_os("HOME").map(Into::into), "~")];
    std::iter::once(path).chain(relative.into_iter().flatten()).map(|path| path.into_os_string().into_vec())
}

fn modified(path: &[u8]) -> Option<SystemTime> {
    std::fs::metadata(OsStr::from_bytes(path)).and_then(|found| found.modified()).ok()
}

impl PackedSources {
    /// Adds a file, and gives its number.
    pub(crate) fn add(&mut self, path: &[u8], contents: Vec<u8>) -> usize {
        self.files.push(PackedFile {
            path: path.to_vec(),
            contents: contents.into(),
            modified_at_start: None,
        });
        self.add_path(path, self.files.len() - 1);
        self.files.len() - 1
    }

    /// Adds another path to the file of this number.
    pub(crate) fn add_path(&mut self, path: &[u8], file: usize) {
        spellings(path).for_each(|spelling| _ = self.by_path.entry(spelling).or_insert(file));
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &[u8]> {
        self.files.iter().map(|file| &file.path[..])
    }

    /// Notes what is on disk before the program runs. A file that it writes from now on replaces the packed one.
    pub(crate) fn watch_disk(&mut self) {
        self.files.iter_mut().for_each(|file| file.modified_at_start = modified(&file.path));
    }

    fn get(&self, path: &[u8]) -> Option<&PackedFile> {
        if self.files.is_empty() {
            return None;
        }
        let file = &self.files[*spellings(path).find_map(|spelling| self.by_path.get(&spelling))?];
        let is_rewritten = modified(&file.path).is_some_and(|now| Some(now) != file.modified_at_start);
        (!is_rewritten).then_some(file)
    }

    /// The same search as `search_path::locate`, among the packed files.
    pub(crate) fn locate(&self, name: &[u8], directories: &[u8], from: &[u8]) -> Option<Vec<u8>> {
        let extensions = EXTENSIONS.iter().filter(|_| !self.files.is_empty());
        let names = extensions.map(|extension| [name, extension.as_bytes()].concat());
        names.flat_map(|name| candidates(&name, directories, from)).find(|path| self.get(path).is_some())
    }

    /// The one path that stands for all the paths to a packed file, by which `require` knows it again.
    pub(crate) fn identity(&self, path: &[u8]) -> Option<Vec<u8>> {
        self.get(path).map(|file| normalised(&file.path).into_os_string().into_vec())
    }

    /// Opens a packed file as a file in memory, since a program may read its own source through `source-id`.
    pub(crate) fn open(&self, path: &[u8]) -> Option<io::Result<OwnedFd>> {
        let in_memory = |packed: &PackedFile| {
            let descriptor = rustix::fs::memfd_create("source", rustix::fs::MemfdFlags::CLOEXEC)?;
            let mut file = std::fs::File::from(descriptor);
            file.write_all(&packed.contents).and_then(|()| file.rewind()).map(|()| file.into())
        };
        self.get(path).map(in_memory)
    }
}
