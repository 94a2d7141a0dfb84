//! Moves hot words and running loops from stencil code to optimised code.

use super::shared::{Finished, Shared, lock};
use super::{EAGER, Engine, Settings, Tier, contain};
use crate::analysis;
use crate::backend::stencil::Counters;
use crate::code::{BlockId, Cell, Def, DefId};
use crate::machine::Addresses;
use crate::opt::Unit;
use std::sync::Arc;
use std::time::Instant;

/// A hot loop is compiled with the loop or word around it, if it averages at most this many iterations per entry.
const ENCLOSING: u64 = 4096;
/// A loop or word that has run less often than this says too little about that average.
const FEWEST_ENCLOSING_RUNS: u64 = 4;

/// How often each step that is to be compiled must have run, on average. Compiling a step takes about as long as
/// running it 15,000 times, and saves only a part of each run. On a processor of its own it costs the program little.
const DEMAND_ON_ONE_CORE: f32 = 50_000.0;
const DEMAND_ON_SEVERAL_CORES: f32 = 1_000.0;
/// By how much the count of a unit that is not worth optimising yet grows, at least and at most, before it is weighed again.
const LEAST_GROWTH: f32 = 1.3;
const MOST_GROWTH: f32 = 8.0;
/// The calls after which a word's profile is good enough to be frozen.
const FEWEST_PROFILED_CALLS: u64 = 1000;
/// The counts between two firings of a trigger that waits for the optimiser. They grow with its count.
const SHORTEST_PERIOD: u64 = 256;
const LONGEST_PERIOD: u64 = 1 << 14;
const POLLS_PER_DOUBLING: u64 = 32;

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

    pub(super) fn is_optimised(&self) -> bool {
        self.progress[0] == Progress::Done
    }

    fn is_waiting(&self) -> bool {
        self.progress.contains(&Progress::Requested)
    }

    /// Sets when trigger `at` fires next: when its count is due, or soon if there may be code to install.
    fn schedule(&self, at: usize, memory: &Addresses) {
        let count = self.counters.count(memory, self.counters.triggers[at].header);
        let soon = (count / POLLS_PER_DOUBLING).clamp(count.min(SHORTEST_PERIOD), LONGEST_PERIOD);
        let period = match self.progress[at] {
            Progress::Done => return,
            Progress::Counting(due) if !self.is_waiting() => {
                due.saturating_sub(count).max(count.min(SHORTEST_PERIOD))
            }
            _ => soon,
        };
        self.counters.fire_within(memory, at, period);
    }

    /// The trigger whose loop or word is to be compiled, if any, now that trigger `at` has fired.
    fn choose(&mut self, at: usize, memory: &Addresses, threshold: u64) -> Option<usize> {
        let (triggers, count_of) = (&self.counters.triggers, |block| self.counters.count(memory, block));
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
        (self.progress[chosen] != Progress::Requested).then_some(chosen)
    }
}

impl Engine {
    /// Stencil code calls this now and then from each entry and loop, with the stacks in memory.
    pub(crate) fn hot(&mut self, trigger: Cell) {
        self.install_finished();
        let (id, at) = Counters::owner(&self.machine.at, trigger);
        let (Some(watched), Some(shared)) = (self.watched.get_mut(&id), &self.shared) else { return };
        if watched.is_waiting() && shared.is_unattended() {
            shared.start_thread();
        }
        match watched.choose(at, &shared.at, self.settings.hot_threshold.into()) {
            Some(chosen) => self.consider(&shared.clone(), id, at, chosen),
            None => watched.schedule(at, &shared.at),
        }
    }

    /// Optimises the unit of trigger `chosen` if that is likely to pay, now that trigger `at` has found it hot.
    fn consider(&mut self, shared: &Arc<Shared>, id: DefId, at: usize, chosen: usize) {
        let payoff = self.weigh(id, chosen);
        let (Some(watched), Some(def)) = (self.watched.get_mut(&id), self.program.get(id)) else { return };
        let (counters, is_worth_it) = (watched.counters.clone(), payoff >= 1.0 && shared.accepts(&def));
        if is_worth_it {
            watched.progress[chosen] = Progress::Requested;
            watched.schedule(chosen, &shared.at);
        } else {
            let count = counters.count(&shared.at, counters.triggers[at].header) as f32;
            let growth = payoff.recip().clamp(LEAST_GROWTH, MOST_GROWTH);
            watched.progress[at] = Progress::Counting((count * growth).ceil() as u64);
        }
        watched.schedule(at, &shared.at);
        // Until a word has been called many times, the code after a running loop may have no counts.
        let calls = counters.count(&shared.at, BlockId(0));
        if (!is_worth_it || shared.has_backlog()) && calls >= FEWEST_PROFILED_CALLS {
            self.stop_counting(shared, &def, &counters);
        }
        if !is_worth_it {
            return;
        }
        let unit =
            Unit { loop_at: (chosen > 0).then(|| counters.triggers[chosen].header), ..Unit::word(def) };
        if self.settings.background && !self.has_one_core() && shared.start_thread() {
            shared.request(unit, counters);
        } else {
            shared.compile(&mut lock(&shared.optimiser), unit);
            self.install_finished();
        }
    }

    /// Whether the affinity of the process, or the quota of its control group, leaves no processor for the optimiser.
    fn has_one_core(&self) -> bool {
        *self
            .has_one_core
            .get_or_init(|| std::thread::available_parallelism().is_ok_and(|cores| cores.get() == 1))
    }

    /// At least 1 if it is time to optimise the unit. Those who ask to wait for the optimiser get what is hot at once.
    fn weigh(&self, id: DefId, trigger: usize) -> f32 {
        if !self.settings.background || self.settings.hot_threshold <= EAGER {
            return 1.0;
        }
        let demand = if self.has_one_core() { DEMAND_ON_ONE_CORE } else { DEMAND_ON_SEVERAL_CORES };
        let patience = self.settings.hot_threshold as f32 / Settings::default().hot_threshold as f32;
        self.runs_per_step(id, trigger) / (demand * patience)
    }

    /// Gives a word that must wait for the optimiser stencil code that counts only at its triggers.
    fn stop_counting(&mut self, shared: &Shared, def: &Arc<Def>, counters: &Counters) {
        if counters.is_frozen() || self.watched.get(&def.id).is_none_or(Watched::is_optimised) {
            return;
        }
        counters.freeze(&shared.at);
        if let Ok(Ok(code)) = contain(def, || self.stencil_code(shared, def, Some(counters), Instant::now()))
        {
            self.rebind(def, code.binding());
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
                    let flow = analysis::flow(&self.program, &unit.def);
                    watched.counters.divert(&self.machine.at, flow, at, code.binding());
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
