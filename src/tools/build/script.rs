//! Gathers the source files of a script, without running it.

use super::includes::{Inclusion, Mention, mentions};
use crate::code::{SourceMap, Span};
use crate::diagnostics::{Excerpt, Warning, quoted};
use crate::input::decode;
use crate::input::libraries::bundled;
use crate::input::packed_sources::PackedSources;
use crate::input::search_path::{full_path, locate_all};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// The name of the file from which the files of the command line are looked for. It is in no directory.
const COMMAND_LINE: &[u8] = b"";

#[derive(Default)]
pub(crate) struct Gatherer {
    pub(crate) sources: PackedSources,
    pub(crate) warnings: Vec<Warning>,
    /// Every directory that may be on the search path by now, each ending in a zero byte.
    directories: Vec<u8>,
    /// Whether the user has named further files, and so knows of the includes that are computed.
    has_further_files: bool,
    /// The number of each packed file, by its canonical path.
    numbers: FxHashMap<Vec<u8>, usize>,
    /// Each file that has been scanned, with the canonical directory in which its includes were looked for.
    scanned: FxHashSet<(usize, Vec<u8>)>,
    texts: SourceMap,
}

fn as_path(path: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(path))
}

fn cannot_read(path: &Path) -> impl Fn(std::io::Error) -> String {
    move |error| format!("cannot read {}: {error}", path.display())
}

impl Gatherer {
    pub(crate) fn new<'a>(directories: impl Iterator<Item = &'a [u8]>, has_further_files: bool) -> Gatherer {
        let directories = directories.flat_map(|directory| [directory, b"\0"].concat()).collect();
        Gatherer { directories, has_further_files, ..Gatherer::default() }
    }

    /// Packs a file of the command line, and all that it includes. Gives false if there is no such file.
    pub(crate) fn add_file(&mut self, name: &[u8]) -> Result<bool, String> {
        self.include(name, COMMAND_LINE, true)
    }

    /// Packs all that the code of a `-e` includes.
    pub(crate) fn add_code(&mut self, code: &[u8]) -> Result<(), String> {
        self.scan(b"-e", code, true)
    }

    /// Packs a file, or the text files in a folder and its subfolders, except for those that are hidden.
    pub(crate) fn add_further(&mut self, path: &Path) -> Result<(), String> {
        if !path.is_dir() {
            return self.pack(path.as_os_str().as_bytes(), true);
        }
        let entries = path.read_dir().and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
        for entry in entries.map_err(cannot_read(path))?.into_iter().sorted_by_key(|entry| entry.file_name())
        {
            let path = entry.path();
            if entry.file_name().as_bytes().starts_with(b".") {
                continue;
            }
            // A link to a folder is not followed, as it may lead in a circle.
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                self.add_further(&path)?;
            } else if path.is_file()
                && !decode(&std::fs::read(&path).map_err(cannot_read(&path))?).contains(&0)
            {
                self.pack(path.as_os_str().as_bytes(), false)?;
            }
        }
        Ok(())
    }

    /// Packs each file that `name` may stand for in the file `from`, and says whether `include` would find one.
    fn include(&mut self, name: &[u8], from: &[u8], warns: bool) -> Result<bool, String> {
        let paths = locate_all(name, &self.directories, from);
        paths.iter().try_for_each(|path| self.pack(path, warns))?;
        Ok(!paths.is_empty() || bundled(name).is_some())
    }

    fn pack(&mut self, path: &[u8], warns: bool) -> Result<(), String> {
        let contents = std::fs::read(as_path(path)).map_err(cannot_read(as_path(path)))?;
        let (identity, known) = (full_path(path.to_vec()), self.numbers.len());
        let number =
            *self.numbers.entry(identity).or_insert_with(|| self.sources.add(path, contents.clone()));
        let warns = warns && number == known;
        self.sources.add_path(path, number);
        let folder = full_path(as_path(path).with_file_name(".").as_os_str().as_bytes().to_vec());
        if self.scanned.insert((number, folder)) {
            self.scan(path, &decode(&contents), warns)
        } else {
            Ok(())
        }
    }

    fn scan(&mut self, path: &[u8], text: &[u8], warns: bool) -> Result<(), String> {
        let start =
            self.texts.add(String::from_utf8_lossy(path).into_owned().into(), text.to_vec().into(), 1);
        for Mention { what, at, is_doubtful } in mentions(text) {
            let warns = warns && !is_doubtful;
            let message = match what {
                Inclusion::Directory(directory) => {
                    self.directories.extend(directory.into_iter().chain([0]));
                    continue;
                }
                Inclusion::File(name) if self.include(&name, path, warns)? => continue,
                Inclusion::File(name) => {
                    format!("cannot find {}, so the executable will look for it on disk", quoted(&name))
                }
                Inclusion::Computed if self.has_further_files => continue,
                Inclusion::Computed => "this include is computed, so the executable will look for its file on disk; \
                                        `--include PATH` packs a file or a folder"
                    .to_owned(),
                Inclusion::Opened => {
                    "the executable will open this file on disk; only `included` and its kin find packed files".to_owned()
                }
            };
            let at = Excerpt::of(&self.texts, Span { start: start.plus(at.start), end: start.plus(at.end) });
            self.warnings.extend(warns.then_some(Warning { message, at, brief: false }));
        }
        Ok(())
    }
}
