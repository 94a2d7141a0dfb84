//! Executables that are a copy of Firth with the image of a loaded program at the end.

use crate::code::Cell;
use crate::engine::Settings;
use crate::system::Image;
use serde::{Deserialize, Serialize};
use std::hash::Hasher;
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

const OWN_FILE: &str = "/proc/self/exe";
/// The last bytes of a packed executable, after the length and the checksum of its image.
const MARK: &[u8; 16] = b"Firth image 1\0\r\n";
const TRAILER: usize = 16 + MARK.len();

#[derive(Serialize, Deserialize)]
pub(crate) struct Packed {
    pub(crate) settings: Settings,
    /// The execution token of the main word.
    pub(crate) main: Cell,
    pub(crate) image: Image,
}

fn checksum(bytes: &[u8]) -> u64 {
    let mut hasher = rustc_hash::FxHasher::default();
    hasher.write(bytes);
    hasher.finish()
}

impl Packed {
    pub(crate) fn write(&self, path: &Path) -> io::Result<()> {
        let mut bytes = postcard::to_stdvec(self).map_err(io::Error::other)?;
        bytes.extend([bytes.len() as u64, checksum(&bytes)].map(u64::to_le_bytes).as_flattened());
        bytes.extend(MARK);
        let mut file = std::fs::File::options().write(true).create_new(true).mode(0o777).open(path)?;
        io::copy(&mut std::fs::File::open(OWN_FILE)?, &mut file)?;
        file.write_all(&bytes)
    }

    /// What is at the end of the running executable, if it is a packed one.
    pub(crate) fn find() -> Option<Result<Packed, &'static str>> {
        let (file, mut trailer) = (std::fs::File::open(OWN_FILE).ok()?, [0; TRAILER]);
        let end = file.metadata().ok()?.len().checked_sub(TRAILER as u64)?;
        file.read_exact_at(&mut trailer, end).ok()?;
        let &[len, sum] = trailer.strip_suffix(MARK)?.as_chunks().0 else { return None };
        let [len, sum] = [len, sum].map(u64::from_le_bytes);
        let packed = end.checked_sub(len).and_then(|start| {
            let mut bytes = vec![0; len as usize];
            file.read_exact_at(&mut bytes, start).ok().filter(|()| checksum(&bytes) == sum)?;
            postcard::from_bytes(&bytes).ok()
        });
        Some(packed.ok_or("the image in this executable is damaged"))
    }
}
