//! The file that keeps the REPL's history.
//!
//! Its first line is `#V2`. Each further line is an entry, in which `\n` stands for a line feed and `\\` for a
//! backslash. A file without that first line has no escapes. Text is only ever appended, under a lock, and
//! old entries are dropped by writing a new file, so that a failed write loses nothing.

use itertools::Itertools;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

/// The entries that can be recalled. The file is cut back to these once it has twice as many.
pub(super) const HISTORY_LINES: usize = 10_000;
const HEADER: &str = "#V2\n";
/// Only its owner can read the history, as what has been typed may be secret.
const PERMISSIONS: u32 = 0o600;

pub(super) struct HistoryFile(PathBuf);

impl HistoryFile {
    /// The file that the environment names, unless it asks for none.
    pub(super) fn find() -> Option<HistoryFile> {
        let path_in =
            |variable| std::env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from);
        let state = || path_in("XDG_STATE_HOME").or_else(|| Some(path_in("HOME")?.join(".local/state")));
        let path = match std::env::var_os("FIRTH_HISTORY") {
            Some(_) => path_in("FIRTH_HISTORY")?,
            None => state()?.join("firth/history"),
        };
        // The program may change the working directory.
        Some(HistoryFile(std::path::absolute(&path).unwrap_or(path)))
    }

    pub(super) fn path(&self) -> &Path {
        &self.0
    }

    /// The entries, oldest first. Any trouble with the file is reported when an entry is saved.
    pub(super) fn load(&self) -> Vec<String> {
        let mut entries = self.read();
        if entries.len() > 2 * HISTORY_LINES {
            _ = self.shorten();
        }
        entries.split_off(entries.len().saturating_sub(HISTORY_LINES))
    }

    fn read(&self) -> Vec<String> {
        let bytes = self.0.is_file().then(|| std::fs::read(&self.0).ok()).flatten().unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        match text.strip_prefix(HEADER) {
            Some(escaped) => escaped.lines().map(unescape).collect(),
            None => text.lines().map(str::to_owned).collect(),
        }
    }

    /// Opens and locks the file, again if another REPL has replaced it meanwhile.
    fn lock(&self) -> io::Result<File> {
        self.0.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        loop {
            let file =
                File::options().read(true).append(true).create(true).mode(PERMISSIONS).open(&self.0)?;
            // Some file systems have no locks, and appending is safe enough there.
            if file.lock().is_err() || file.metadata()?.ino() == self.0.metadata()?.ino() {
                return Ok(file);
            }
        }
    }

    pub(super) fn append(&self, entry: &str) -> io::Result<()> {
        let mut file = self.lock()?;
        let len = file.metadata()?.len();
        let before = match len {
            0 => HEADER,
            _ if has_at(&file, len - 1, "\n") => "",
            _ => "\n",
        };
        let entry = if len == 0 || has_at(&file, 0, HEADER) { escape(entry) } else { entry.to_owned() };
        // Half an entry would be recalled as if it were whole.
        file.write_all(format!("{before}{entry}\n").as_bytes()).inspect_err(|_| _ = file.set_len(len))
    }

    /// Adds a line to `entry`. If another REPL has added to the file since, the whole becomes a new entry.
    pub(super) fn continue_entry(&self, entry: &str, line: &str) -> io::Result<()> {
        let mut file = self.lock()?;
        let (len, ending) = (file.metadata()?.len(), format!("\n{}\n", escape(entry)));
        let is_last = len.checked_sub(ending.len() as u64).is_some_and(|at| has_at(&file, at, &ending));
        if !is_last || !has_at(&file, 0, HEADER) {
            drop(file);
            return self.append(&format!("{entry}\n{line}"));
        }
        // The last entry of a file needs no line feed after it, so nothing is lost if the write fails.
        file.set_len(len - 1)?;
        let added = escape(&format!("\n{line}")) + "\n";
        file.write_all(added.as_bytes()).inspect_err(|_| _ = file.set_len(len - 1))
    }

    fn shorten(&self) -> io::Result<()> {
        let (_lock, entries, path) = (self.lock()?, self.read(), self.0.canonicalize()?);
        let kept = &entries[entries.len().saturating_sub(HISTORY_LINES)..];
        let text: String = kept.iter().map(|entry| escape(entry) + "\n").collect();
        let draft = path.with_added_extension("new");
        let mut file =
            File::options().write(true).create(true).truncate(true).mode(PERMISSIONS).open(&draft)?;
        let written = file.write_all(format!("{HEADER}{text}").as_bytes()).and_then(|()| file.sync_all());
        written.and_then(|()| std::fs::rename(&draft, path)).inspect_err(|_| _ = std::fs::remove_file(&draft))
    }
}

fn has_at(file: &File, offset: u64, text: &str) -> bool {
    let mut bytes = vec![0; text.len()];
    file.read_exact_at(&mut bytes, offset).is_ok() && bytes == text.as_bytes()
}

fn escape(entry: &str) -> String {
    entry.replace('\\', r"\\").replace('\n', r"\n")
}

fn unescape(line: &str) -> String {
    line.split(r"\\").map(|part| part.replace(r"\n", "\n")).join("\\")
}
