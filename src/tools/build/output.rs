//! Writes a file so that an earlier one of its name stays as it was unless all goes well.

use std::io;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// A file that is replaced only when the new one is complete. That is made in a folder beside it.
pub(crate) struct Output {
    target: PathBuf,
    folder: TempDir,
}

impl Output {
    pub(crate) fn new(target: &Path) -> io::Result<Output> {
        // A link stays one, and what it leads to is replaced.
        let target = target.canonicalize().unwrap_or_else(|_| target.to_owned());
        let folder = match target.metadata() {
            Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Ok(found) if !found.is_file() => TempDir::new()?,
            _ => TempDir::with_prefix_in(".firth-", target.parent().unwrap_or(Path::new(".")))?,
        };
        Ok(Output { target, folder })
    }

    /// Where the new file is to be made.
    pub(crate) fn draft(&self) -> PathBuf {
        self.folder.path().join("program")
    }

    /// Where the C source of the new file may be kept meanwhile.
    pub(crate) fn source(&self) -> PathBuf {
        self.folder.path().join("program.c")
    }

    pub(crate) fn commit(self) -> io::Result<()> {
        match self.target.metadata() {
            // A device or a pipe.
            Ok(found) if !found.is_file() => std::fs::write(&self.target, std::fs::read(self.draft())?),
            _ => std::fs::rename(self.draft(), &self.target),
        }
    }
}
