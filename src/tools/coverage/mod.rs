//! Coverage: counts how often each definition, word and branch of a program's files runs.
//!
//! Each definition gets counters in its stack code as it is compiled, so every tier counts alike. The counters lie
//! outside the machine and are never freed, so they outlive markers and errors. They are atomic, for threads.

mod counts;
mod lcov;
mod probes;
mod report;

pub(crate) use lcov::tracefile;
pub(crate) use report::report;

use crate::code::{Body, Code, Def, DefId, Foreign, Listing, Pos, RegClass, SideEffects};
use crate::compile::move_locals_to_memory;
use crate::diagnostics::Fallible;
use crate::input::search_path::full_path;
use crate::system::{Instrument, System};
use counts::FileCounts;
use probes::Probes;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) struct Recorder {
    /// The definition that calls `increment`.
    increment: DefId,
    files: RefCell<SourceFiles>,
    /// The counters of each definition. One that is compiled again and again has one set.
    counters: RefCell<FxHashMap<Probes, &'static [AtomicU64]>>,
}

/// The files that the program has read. One that is read twice, by any path, is there once, unless it has changed.
#[derive(Clone, Default)]
struct SourceFiles {
    files: Vec<FileCounts>,
    /// For the position at which the text of a file starts, its index in `files`.
    starts: BTreeMap<Pos, usize>,
}

impl SourceFiles {
    /// The file that holds `pos`, and the offset of `pos` in it.
    fn find(&mut self, pos: Pos) -> Option<(&mut FileCounts, usize)> {
        let (start, index) = self.starts.range(..=pos).next_back()?;
        let (file, offset) = (&mut self.files[*index], (pos.0 - start.0) as usize);
        (offset < file.text.len()).then_some((file, offset))
    }
}

extern "C" fn increment(counter: &AtomicU64) {
    counter.fetch_add(1, Ordering::Relaxed);
}

impl Recorder {
    /// Counts in all the definitions that are compiled from now on.
    pub(crate) fn install(forth: &mut System) -> Fallible {
        let function = Foreign {
            symbol: "count".to_owned(),
            address: increment as *const () as usize,
            inputs: vec![RegClass::Int],
            output: None,
            side: SideEffects::COUNTS,
            variadic: false,
        };
        let def = Def::new(forth.engine.reserve()?, b"%count", 0, Body::Foreign(Box::new(function)));
        let increment = forth.engine.add(Def { built_in: true, ..def }).id;
        let (files, counters) = Default::default();
        forth.observers.instruments.push(Rc::new(Recorder { increment, files, counters }));
        Ok(())
    }

    /// The counts so far, for each file in the order of loading.
    pub(crate) fn results(forth: &System) -> Vec<FileCounts> {
        let Some(recorder) = forth.instrument::<Recorder>() else { return Vec::new() };
        let mut files = recorder.files.borrow().clone();
        for (probes, counters) in recorder.counters.borrow().iter() {
            probes.add_counts(&mut files, |counter| counters[counter].load(Ordering::Relaxed));
        }
        files.files.retain(FileCounts::is_source);
        files.files
    }
}

impl Instrument for Recorder {
    fn rewrite(&self, forth: &mut System, def: &Def, listing: &mut Listing) -> Fallible<Option<Code>> {
        // All the code of a word that a macro or `evaluate` has made is at the position of its name.
        let has_own_text = listing.code.instrs.last().is_some_and(|exit| exit.pos > def.span.start);
        if !has_own_text || self.files.borrow_mut().find(def.span.start).is_none() {
            return Ok(None);
        }
        let (probes, counted) = probes::insert(forth, def, listing, self.increment);
        let mut known = self.counters.borrow_mut();
        let new =
            |probes: &Probes| &*(0..probes.counters).map(|_| AtomicU64::new(0)).collect::<Vec<_>>().leak();
        listing.code = counted.with_counters(known.entry(probes).or_insert_with_key(new));
        let mut code = listing.code.clone();
        if listing.locals_in_memory {
            move_locals_to_memory(&mut code);
        }
        Ok(Some(code))
    }

    fn file_opened(&self, forth: &System, name: &[u8], start: Pos) {
        let (path, text) = (full_path(name.to_vec()), forth.sources.around(start).unwrap_or_default().0);
        let SourceFiles { files, starts } = &mut *self.files.borrow_mut();
        let index =
            files.iter().position(|file| file.path == path && file.text == text).unwrap_or_else(|| {
                files.push(FileCounts::new(name, path, text));
                files.len() - 1
            });
        starts.insert(start, index);
    }

    fn file_interpreted(&self, start: Pos, stopped_at: Option<Pos>) {
        if let Some((file, _)) = self.files.borrow_mut().find(start) {
            let offset = stopped_at.map_or(file.text.len(), |at| at.0.saturating_sub(start.0) as usize);
            file.loaded_to = file.loaded_to.max(Some(offset.min(file.text.len())));
        }
    }
}
