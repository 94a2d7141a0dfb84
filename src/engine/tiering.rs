//! Moves hot words and running loops from stencil code to optimised code.

use super::shared::{Finished, lock};
use super::{Engine, Tier};
use crate::backend::stencil::Counters;
use crate::code::{BlockId, Cell, DefId};
use crate::opt::Unit;
use std::sync::Arc;

/// A hot loop is compiled with the loop or word around it, if it averages at most this many iterations per entry.
const ENCLOSING: u64 = 4096;
/// A loop or word that has run less often than this says too little about that average.
const FEWEST_ENCLOSING_RUNS: u64 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    /// The loop or word will be hot when its count reaches this.
    Counting(u64),
    Requested,
    Done,
}

/// A word that has counting stencil code. Its entry and each of its loops can be optimised.
pub(super) struct Watched {
    pub(super) counters: Arc<Counters>,
    /// The state of each of the counters' triggers, of which the first is the entry's.
    progress: Vec<Progress>,
}

impl Watched {
    pub(super) fn new(counters: Arc<Counters>, threshold: u32) -> Watched {
        Watched { progress: vec![Progress::Counting(threshold.into()); counters.triggers.len()], counters }
    }

    /// The trigger whose loop or word is to be compiled, if any, now that trigger `at` has fired.
    fn choose(&mut self, at: usize, count_of: impl Fn(BlockId) -> u64, threshold: u64) -> Option<usize> {
        let triggers = &self.counters.triggers;
        let count = count_of(triggers[at].header);
        if !matches!(self.progress[at], Progress::Counting(due) if count >= due) {
            return None;
        }
        let comes_round = |outer: &usize| {
            let iterations = count_of(triggers[*outer].header);
            triggers[*outer].last >= triggers[at].last
                && iterations >= FEWEST_ENCLOSING_RUNS
                && iterations * ENCLOSING >= count
        };
        let chosen =
            (0..at).filter(comes_round).find(|outer| self.progress[*outer] != Progress::Done).unwrap_or(at);
        // If an enclosing unit was chosen and this loop is still running a threshold later, it gets its own code.
        self.progress[at] = Progress::Counting(count + threshold);
        (std::mem::replace(&mut self.progress[chosen], Progress::Requested) != Progress::Requested)
            .then_some(chosen)
    }
}

impl Engine {
    /// Stencil code calls this now and then from each entry and loop, with the stacks in memory.
    pub(crate) fn hot(&mut self, trigger: Cell) {
        self.install_finished();
        let (id, at) = Counters::owner(&self.machine.at, trigger);
        let (Some(watched), Some(shared)) = (self.watched.get_mut(&id), &self.shared) else { return };
        if shared.is_unattended() {
            shared.start_thread();
        }
        let counters = watched.counters.clone();
        let count_of = |block: BlockId| counters.count(&shared.at, block);
        let Some(chosen) = watched.choose(at, count_of, self.settings.hot_threshold.into()) else { return };
        let Some(def) = self.program.get(id).filter(|def| shared.accepts(def)) else { return };
        let unit =
            Unit { loop_at: (chosen > 0).then(|| counters.triggers[chosen].header), ..Unit::word(def) };
        let shared = shared.clone();
        if self.settings.background && shared.start_thread() {
            shared.request(unit, counters);
        } else {
            shared.compile(&mut lock(&shared.optimiser), unit);
            self.install_finished();
        }
    }

    /// Lets calls and loops use the code that has been optimised since the last time.
    pub(super) fn install_finished(&mut self) {
        let Some(shared) = self.shared.as_ref() else { return };
        let finished = shared.take_finished();
        if !finished.is_empty() {
            if self.has_tasks { shared.code.synchronise_all() } else { shared.code.synchronise() }
        }
        for Finished { unit, code, is_entry, time } in finished {
            if let Some(watched) = self.watched.get_mut(&unit.def.id)
                && let Some(at) = watched.counters.trigger_at(unit.loop_at.unwrap_or_default())
            {
                watched.progress[at] = Progress::Done;
                if let Some(code) = code.as_ref().filter(|_| at > 0) {
                    watched.counters.divert(&self.machine.at, at, code.binding());
                }
            }
            let Some(code) = code else { continue };
            if unit.loop_at.is_none() && is_entry {
                self.rebind(&unit.def, code.binding());
            }
            self.record(&unit, Tier::Native, code, time);
        }
    }

    /// Stops using all optimised code. It is kept, and so are its guards, as some of it may be running.
    pub(super) fn deoptimise_all(&mut self) {
        let Some(shared) = self.shared.clone() else { return };
        let mut optimiser = shared.pause(DefId(0));
        self.install_finished();
        optimiser.forget(DefId(0));
        self.watched.drain().for_each(|(_, watched)| watched.counters.silence(&shared.at));
        let defs = self.code.values().filter_map(|entry| self.program.get(entry.code.def()));
        defs.for_each(|def| self.rebind(&def, crate::machine::Binding::LAZY));
    }
}
