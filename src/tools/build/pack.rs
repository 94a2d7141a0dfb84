//! Executables that are a copy of Firth with a program at the end: the image of a loaded one, or a script.

use crate::code::Cell;
use crate::engine::Settings;
use crate::input::packed_sources::PackedSources;
use crate::system::Image;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::hash::Hasher;
use std::hint::black_box;
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

const OWN_FILE: &str = "/proc/self/exe";
/// The last bytes of a packed executable, after the length and the checksum of its image.
const MARK: &[u8; 16] = b"Firth image 1\0\r\n";
const TRAILER: usize = 16 + MARK.len();

/// Packing changes the last byte of this in the copy. So an executable knows that it is packed even if it cannot
/// read its file or has lost its image, and does not pass for `firth`. Only `black_box` keeps reads from being folded.
static PACKED_FLAG: [u8; 24] = *b"Firth holds a program: \0";

#[derive(Serialize, Deserialize)]
pub(crate) struct Packed {
    pub(crate) settings: Settings,
    pub(crate) program: PackedProgram,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum PackedProgram {
    /// A program that has been loaded, with the execution token of its main word.
    Loaded(Box<Image>, Cell),
    Script(Script),
}

/// A command line of `firth`, and the files that it loads.
#[derive(Serialize, Deserialize)]
pub(crate) struct Script {
    /// The files and the `-e CODE`.
    pub(crate) arguments: Vec<Vec<u8>>,
    pub(crate) main: Option<Vec<u8>>,
    pub(crate) path: Option<Vec<u8>>,
    pub(crate) warns: Option<bool>,
    pub(crate) sources: PackedSources,
}

fn checksum(bytes: &[u8]) -> u64 {
    let mut hasher = rustc_hash::FxHasher::default();
    hasher.write(bytes);
    hasher.finish()
}

fn unreadable(error: io::Error) -> String {
    format!("this executable cannot read its own file, {OWN_FILE}: {error}")
}

/// A copy of the running executable that knows itself to be packed.
fn flagged_engine() -> Result<Vec<u8>, String> {
    let (mut engine, flag) = (std::fs::read(OWN_FILE).map_err(unreadable)?, black_box(&PACKED_FLAG));
    let start = memchr::memmem::find_iter(&engine, flag).exactly_one().ok();
    engine[start.ok_or("this copy of Firth is compressed or otherwise changed")? + flag.len() - 1] = 1;
    Ok(engine)
}

/// The bytes between the engine and the trailer, if there is a trailer. They are empty if they are damaged.
fn appended(file: &std::fs::File) -> io::Result<Option<Vec<u8>>> {
    let (end, mut trailer) = (file.metadata()?.len().saturating_sub(TRAILER as u64), [0; TRAILER]);
    file.read_exact_at(&mut trailer, end)?;
    let Some(&[len, sum]) = trailer.strip_suffix(MARK).map(|numbers| numbers.as_chunks().0) else {
        return Ok(None);
    };
    let [len, sum] = [len, sum].map(u64::from_le_bytes);
    let mut bytes = vec![0; len.min(end) as usize];
    file.read_exact_at(&mut bytes, end - len.min(end))?;
    Ok(Some(if checksum(&bytes) == sum { bytes } else { Vec::new() }))
}

impl Packed {
    pub(crate) fn write(&self, path: &Path) -> io::Result<()> {
        let mut bytes = postcard::to_stdvec(self).map_err(io::Error::other)?;
        bytes.extend([bytes.len() as u64, checksum(&bytes)].map(u64::to_le_bytes).as_flattened());
        bytes.extend(MARK);
        let engine = flagged_engine().map_err(io::Error::other)?;
        let mut file = std::fs::File::options().write(true).create_new(true).mode(0o777).open(path)?;
        file.write_all(&engine).and_then(|()| file.write_all(&bytes))
    }

    /// What is at the end of the running executable, if it is a packed one.
    pub(crate) fn find() -> Option<Result<Packed, String>> {
        let read = || {
            let bytes = std::fs::File::open(OWN_FILE).and_then(|file| appended(&file)).map_err(unreadable)?;
            let bytes =
                bytes.ok_or("the image at the end of this executable is missing, as it is after `strip`")?;
            postcard::from_bytes(&bytes).map_err(|_| "the image in this executable is damaged".to_owned())
        };
        (black_box(&PACKED_FLAG).last() != Some(&0)).then(read)
    }
}
