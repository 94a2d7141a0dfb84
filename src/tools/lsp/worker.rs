//! The confined child process, and what it and its supervisor say to each other.

use super::loader;
use crate::engine::Settings;
use crate::machine::sandbox;
use crate::system::System;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};

/// The address space of the child, in bytes, besides a data space that was asked for.
const MEMORY_BYTES: u64 = 1 << 30;
/// The kernel's limit on the child's processor time. The supervisor's limits are reached long before.
const PROCESSOR_SECONDS: u64 = 60;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum ProgramPart {
    File(Vec<u8>),
    Code(Vec<u8>),
}

/// How much an index holds.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) enum Detail {
    #[default]
    Names,
    /// Also inferred effects and stack depths. These take as long as all the rest, so reports do not wait for them.
    Effects,
}

/// What to load.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct LoadOrder {
    pub(crate) settings: Settings,
    /// Directories for source files, between colons.
    pub(crate) path: Option<Vec<u8>>,
    /// The working directory, if it is not the supervisor's.
    pub(crate) directory: Option<String>,
    pub(crate) parts: Vec<ProgramPart>,
    pub(crate) arguments: Vec<Vec<u8>>,
    pub(crate) detail: Detail,
    pub(crate) lists_verdicts: bool,
    /// The text to use in place of what is on disk, by canonical path.
    pub(crate) unsaved: BTreeMap<String, Vec<u8>>,
    /// The words that an earlier attempt did not survive, each with the reason.
    pub(crate) skipped: Vec<(StepKey, String)>,
}

/// Tells a word that the text interpreter runs from others. It stays the same when other lines are edited.
pub(crate) type StepKey = u64;

/// A message from the child. On the pipe, each follows its length, in four bytes.
#[derive(Serialize, Deserialize)]
pub(super) enum WorkerNews<'a> {
    /// The kernel cannot confine the child, for this reason. Nothing has run.
    Unconfined(&'a str),
    /// The text interpreter is about to run a word. `is_in_tail` says that no definition follows it.
    Running { key: StepKey, is_in_tail: bool },
    /// The child is at work of its own. The number is new if it has made progress.
    Alive(u64),
    /// The latest word has left too little memory to go on.
    MemoryIsFull,
    /// The serialised `SourceIndex`.
    Done(&'a [u8]),
}

/// The child's end of the pipe.
pub(super) struct Channel(File);

impl Channel {
    /// Ends the process if nobody is listening.
    pub(super) fn send(&self, news: &WorkerNews) {
        let sent = postcard::to_extend(news, vec![0; size_of::<u32>()]).ok().and_then(|mut frame| {
            let length = (frame.len() - size_of::<u32>()) as u32;
            frame[..size_of::<u32>()].copy_from_slice(&length.to_le_bytes());
            (&self.0).write_all(&frame).ok()
        });
        if sent.is_none() {
            std::process::exit(1);
        }
    }

    pub(super) fn send_last(&self, news: &WorkerNews) -> ! {
        self.send(news);
        std::process::exit(0)
    }
}

/// A child process that has its order, and is under limits but not yet confined.
pub(crate) struct Worker {
    pub(crate) order: LoadOrder,
    channel: Channel,
}

impl Worker {
    /// Reads the order from standard input. The system is made afterwards, so that it fits the limit on memory.
    pub(crate) fn start() -> io::Result<Worker> {
        let mut bytes = Vec::new();
        io::stdin().read_to_end(&mut bytes)?;
        let mut order: LoadOrder = postcard::from_bytes(&bytes).map_err(io::Error::other)?;
        // The sandbox allows no threads.
        (order.settings.background, order.settings.perf_map) = (false, false);
        if let Some(directory) = &order.directory {
            // An editor may show a file in a folder that does not exist yet.
            _ = std::env::set_current_dir(directory);
        }
        let data_space = order.settings.memory.data_space;
        let asked = if data_space == Settings::default().memory.data_space { 0 } else { data_space as u64 };
        let channel = Channel(sandbox::detach(MEMORY_BYTES.saturating_add(asked), PROCESSOR_SECONDS)?);
        Ok(Worker { order, channel })
    }

    /// Confines the process, loads the program, sends what was found, and exits.
    pub(crate) fn load(self, forth: &mut System) -> ! {
        if let Err(error) = sandbox::confine() {
            self.channel.send_last(&WorkerNews::Unconfined(&error.to_string()));
        }
        loader::load(forth, self.order, self.channel)
    }
}
