//! Which tier runs a word, and when.

mod backtrace;
mod failure;
mod fork;
mod optimiser;
mod payoff;
mod report;
mod settings;
mod shared;
mod tiering;

pub(crate) use backtrace::Running;
pub(crate) use failure::{NoMachineCode, contain};
pub use settings::Tier;
pub(crate) use settings::{Dialect, Settings};

use crate::analysis;
use crate::backend::interp::Interpreted;
use crate::backend::stencil::{self, Counters};
use crate::backend::{Compiled, Declined};
use crate::code::throw::{Outcome, Throw};
use crate::code::{Body, Cell, Def, DefId, Program, SideEffects};
use crate::machine::{Arena, Binding, Caller, MachineRef, Var};
use crate::opt::graph::Graph;
use crate::opt::{Pass, Unit};
use rustc_hash::FxHashMap;
use shared::{Shared, lock};
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

/// With a threshold this low, a word's first call must be counted too, and so is not interpreted.
const EAGER: u32 = 16;
/// Copying a word's stencils costs about as much as interpreting it this often, and many words run only a few times.
const MOST_INTERPRETED_CALLS: u32 = 16;

/// Machine code that is, or has been, in use.
struct Installed {
    code: Arc<Compiled>,
    tier: Tier,
    is_loop: bool,
    /// How long the code took to compile.
    time: Duration,
}

pub(crate) struct Engine {
    pub(crate) program: Arc<Program>,
    pub(crate) settings: Settings,
    interpreted: crate::code::NearbyMap<DefId, Box<Interpreted>>,
    interpreted_at_start: usize,
    has_started: bool,
    /// Whether code must be fit for any task. Until then it has the first one's user area as a constant.
    pub(crate) has_tasks: bool,
    /// What the compilers share. None during start-up, and where the system refuses executable memory.
    shared: Option<Arc<Shared>>,
    /// Why there is no `shared` after start-up.
    unavailable: NoMachineCode,
    /// All machine code, by its address.
    code: BTreeMap<Cell, Installed>,
    watched: FxHashMap<DefId, tiering::Watched>,
    /// Whether the process may use only one processor at a time. That is found out when code first gets hot.
    has_one_core: OnceCell<bool>,
    counter_space: Arena,
    /// Statistics of stencil code, and then of native code.
    totals: [report::Totals; 2],
    pub(crate) machine: MachineRef,
}

impl Engine {
    pub(crate) fn new(settings: Settings, machine: MachineRef) -> Engine {
        let inlines = settings.passes.has(Pass::Inline);
        Engine {
            program: Arc::new(Program::new(machine.at.data.clone(), inlines)),
            settings,
            interpreted: Default::default(),
            interpreted_at_start: 0,
            has_started: false,
            has_tasks: false,
            shared: None,
            unavailable: NoMachineCode::NoPort,
            code: BTreeMap::new(),
            watched: FxHashMap::default(),
            has_one_core: OnceCell::new(),
            counter_space: Arena::new(machine.at.counters.clone()),
            totals: Default::default(),
            machine,
        }
    }

    /// Ends start-up, during which every word is interpreted.
    pub(crate) fn start(&mut self) {
        self.has_started = true;
        match Shared::new(self.program.clone(), &self.machine.at, &self.settings) {
            Ok(shared) => fork::watch(self.shared.insert(Arc::new(shared))),
            Err(error) => self.unavailable = error.into(),
        }
        match (self.settings.tier, &self.shared) {
            (Tier::Interp, _) => {}
            (_, None) => failure::FallbackWarning::new().give(&self.unavailable),
            (Tier::Stencil | Tier::Auto, Some(shared)) if !stencil::is_available() => {
                shared.warning.give(&NoMachineCode::NoStencils);
            }
            (_, Some(_)) => {}
        }
        if self.settings.tier != Tier::Interp && self.shared.is_some() {
            self.interpreted_at_start = self.interpreted.len();
            for (id, word) in &self.interpreted {
                word.limit_calls(self.interpreted_calls());
                self.rebind(&self.program.callee(*id), Binding::LAZY);
            }
        }
    }

    /// Takes a number for a definition, so that it can call itself.
    pub(crate) fn reserve(&mut self) -> Outcome<DefId> {
        let id = self.program.reserve();
        if !self.machine.has_slot(id) {
            self.program.truncate(id);
            return Err(Throw::DICTIONARY_FULL);
        }
        self.machine.bind(id, Binding::LAZY);
        self.machine.set_start(id, None);
        Ok(id)
    }

    /// Takes a definition that `analysis` has completed, and makes its execution token run it.
    pub(crate) fn define(&mut self, def: Def) -> Arc<Def> {
        let replaced = self.program.id_at(def.xt);
        let def = self.add(def);
        if def.xt != 0 {
            self.machine.link(def.xt, def.id);
        }
        // Only `does>` on a word that has already been executed and optimised for does this.
        if replaced.is_some_and(|old| self.is_guarded(def.xt, old)) {
            self.deoptimise_all();
        }
        def
    }

    /// Makes the execution token of `def` run it again, after a later definition for that token has been removed.
    pub(crate) fn restore(&mut self, def: &Def) {
        self.program.relink(def);
        self.machine.link(def.xt, def.id);
        self.deoptimise_all();
    }

    /// Makes all code from now on fit for any task. What the first task is running stays right for it.
    pub(crate) fn expect_tasks(&mut self) {
        if std::mem::replace(&mut self.has_tasks, true) {
            return;
        }
        self.machine.first().prepare_for_tasks();
        self.machine.set(Var::HasTasks, 1);
        if let Some(shared) = &self.shared {
            let _paused = shared.pause(DefId(0));
            shared.is_for_any_task.store(true, Ordering::Relaxed);
        }
        // The last interpreted call of a word resets its slot without the lock, so none may be left.
        for (id, word) in self.interpreted.iter().filter(|(_, word)| word.has_calls_left()) {
            word.limit_calls(0);
            self.program.get(*id).inspect(|def| self.rebind(def, Binding::LAZY));
        }
        self.deoptimise_all();
    }

    /// Lets the calling thread fork, as the one that made the system may.
    pub(crate) fn adopt_thread(&self) {
        self.shared.iter().for_each(fork::watch);
    }

    /// Takes a definition that is complete already.
    pub(crate) fn add(&mut self, def: Def) -> Arc<Def> {
        if def.starts_tasks && !def.built_in {
            self.expect_tasks();
        }
        let def = self.program.define(def);
        if def.start().is_some() {
            self.machine.set_start(def.id, def.start());
        }
        match &def.body {
            Body::Code(_) => {}
            Body::Host(row, _) => self.machine.bind(def.id, Binding::host(*row)),
            Body::Foreign(function) => self.machine.bind(def.id, crate::machine::foreign::binding(function)),
            Body::Catch => self.machine.bind(def.id, Binding::CATCH),
        }
        def
    }

    fn rebind(&self, def: &Def, binding: Binding) {
        if let Some(shared) = self.shared.as_ref().filter(|_| self.has_tasks) {
            shared.code.synchronise_all();
        }
        self.machine.bind(def.id, binding);
        self.relink(def);
    }

    fn relink(&self, def: &Def) {
        if self.machine.is_linked(def.xt, def.id) {
            self.machine.link(def.xt, def.id);
        }
    }

    /// Gives a word that has been called for the first time its code.
    pub(crate) fn prepare(&mut self, id: DefId) -> Outcome {
        let def = self.program.get(id).ok_or(Throw::BAD_ADDRESS)?;
        // Another thread may have called it first too.
        if self.has_tasks && self.machine.is_prepared(id) {
            self.relink(&def);
            return Ok(());
        }
        if self.is_cheaper_interpreted(&def) {
            let calls = self.interpreted_calls();
            let word = self.interpreted.entry(id).or_insert_with(|| {
                let word = Interpreted::new(def, None);
                word.limit_calls(calls);
                word
            });
            // The code field is left as it is, as only the slot is reset after the last of those calls.
            self.machine.bind(id, word.binding());
            return Ok(());
        }
        let compiled = match (self.settings.tier, self.shared.clone()) {
            (Tier::Interp, _) | (_, None) => None,
            (Tier::Native, Some(shared)) => self.optimise_now(&shared, &def),
            (_, Some(shared)) if stencil::is_available() => {
                self.copy_and_patch(&shared, &def).ok().map(|code| code.binding())
            }
            (Tier::Stencil, Some(_)) => None,
            // The interpreter does not count, so a word is taken to be hot if it has a loop or calls itself.
            (Tier::Auto, Some(shared)) => {
                let repeats = analysis::effects(&self.program, &def).side.has_any(SideEffects::ENDLESS)
                    || analysis::flow(&self.program, &def).loop_ends().iter().any(Option::is_some);
                (repeats && !def.built_in).then(|| self.optimise_now(&shared, &def)).flatten()
            }
        };
        // The words that start-up runs are run too few times to be worth expanding.
        let program = self.has_started.then_some(&*self.program);
        let interpret = || {
            let word = self.interpreted.entry(id).or_insert_with(|| Interpreted::new(def.clone(), program));
            word.limit_calls(0);
            word.binding()
        };
        let binding = compiled.unwrap_or_else(interpret);
        self.rebind(&def, binding);
        Ok(())
    }

    /// How many calls of a word without a loop are interpreted, before it gets stencil code.
    fn interpreted_calls(&self) -> u32 {
        let Settings { tier, hot_threshold, .. } = self.settings;
        let is_patient =
            tier == Tier::Auto && hot_threshold > EAGER && self.shared.is_some() && !self.has_tasks;
        if is_patient {
            (hot_threshold / MOST_INTERPRETED_CALLS.pow(2)).clamp(1, MOST_INTERPRETED_CALLS)
        } else {
            0
        }
    }

    fn is_cheaper_interpreted(&self, def: &Def) -> bool {
        self.interpreted_calls() > 0
            && self.interpreted.get(&def.id).is_none_or(|word| word.has_calls_left())
            && def.code().is_some_and(|code| !code.has_loop())
    }

    fn optimise_now(&mut self, shared: &Shared, def: &Arc<Def>) -> Option<Binding> {
        let mut optimiser = lock(&shared.optimiser);
        shared.compile(&mut optimiser, Unit::word(def.clone()));
        self.install_finished();
        optimiser.compiled(def.id).map(|code| code.binding())
    }

    fn copy_and_patch(&mut self, shared: &Shared, def: &Arc<Def>) -> Result<Arc<Compiled>, NoMachineCode> {
        contain(def, || self.compile_stencils(shared, def))
            .inspect_err(|reason| shared.warning.give(reason))?
            .map_err(|declined| shared.explain(def, declined))
    }

    fn compile_stencils(&mut self, shared: &Shared, def: &Arc<Def>) -> Result<Arc<Compiled>, Declined> {
        let (start, threshold) = (Instant::now(), self.settings.hot_threshold);
        let flow = analysis::flow(&self.program, def);
        let new_counters = || Counters::new(flow, threshold, &shared.at, &mut self.counter_space);
        let counters = shared.measures.then(new_counters).flatten();
        let code = self.stencil_code(shared, def, counters.as_ref(), start)?;
        if let Some(counters) = counters.map(Arc::new) {
            lock(&shared.counters).insert(def.id, counters.clone());
            self.watched.insert(def.id, tiering::Watched::new(counters, threshold));
        }
        Ok(code)
    }

    /// `start` is when the work on it began.
    fn stencil_code(
        &mut self,
        shared: &Shared,
        def: &Arc<Def>,
        counters: Option<&Counters>,
        start: Instant,
    ) -> Result<Arc<Compiled>, Declined> {
        let request = stencil::StencilRequest {
            flow: analysis::flow(&self.program, def),
            counters,
            exposes_stacks: def.exposes_stacks,
            calls_in_place: !shared.passes.has(Pass::CopyStencils),
            is_for_any_task: self.has_tasks,
        };
        let code = Arc::new(stencil::compile(request, &shared.at, &shared.code)?);
        self.record(&Unit::word(def.clone()), Tier::Stencil, code.clone(), start.elapsed());
        Ok(code)
    }

    /// What the compilers need, or why there can be no machine code.
    fn compilers(&self) -> Result<Arc<Shared>, NoMachineCode> {
        self.shared.clone().ok_or_else(|| self.unavailable.clone())
    }

    /// The optimised graph of a word that is Forth code.
    pub(crate) fn graph(&mut self, def: Arc<Def>) -> Result<Graph, NoMachineCode> {
        let shared = self.compilers()?;
        let graph = contain(&def, || lock(&shared.optimiser).graph(&shared, def.clone()));
        self.install_finished();
        graph
    }

    /// A word's machine code and its bytes: stencil code under `--tier=stencil`, and otherwise optimised code.
    pub(crate) fn machine_code(&mut self, def: Arc<Def>) -> Result<(Arc<Compiled>, Vec<u8>), NoMachineCode> {
        let shared = self.compilers()?;
        let code = match self.settings.tier {
            Tier::Stencil if !stencil::is_available() => Err(NoMachineCode::NoStencils),
            Tier::Stencil => self.copy_and_patch(&shared, &def),
            _ => contain(&def, || lock(&shared.optimiser).code(&shared, def.clone())).flatten(),
        };
        self.install_finished();
        code.map(|code| (code.clone(), shared.code.bytes(code.start..code.start + code.size as Cell)))
    }

    /// The word whose machine code is at this address.
    pub(crate) fn word_at(&self, address: Cell) -> Option<Arc<Def>> {
        self.program.get(self.code_at(address)?.code.def())
    }

    /// Whether a new word may have its execution token at this address, which is so unless optimised code tests for it.
    pub(crate) fn may_reuse(&self, xt: Cell) -> bool {
        self.shared.as_ref().is_none_or(|shared| !lock(&shared.guards).contains_key(&xt))
    }

    /// Whether optimised code expects this token to run `target`.
    fn is_guarded(&self, xt: Cell, target: DefId) -> bool {
        let Some(shared) = &self.shared else { return false };
        lock(&shared.guards).get(&xt).into_iter().flatten().any(|guard| guard.target == target)
    }

    /// Removes `first` and all later definitions. Their code is kept if it may be running, as it always may while
    /// `others_run`, or if older code may call it. While others run, the tokens in `built_in` also go on working.
    pub(crate) fn forget(&mut self, first: DefId, others_run: bool, built_in: std::ops::Range<Cell>) {
        let shared = self.shared.clone();
        let optimiser = shared.as_ref().map(|shared| (shared, shared.pause(first)));
        self.install_finished();
        for xt in self.program.unlink_from(first) {
            if !(others_run && built_in.contains(&xt)) {
                _ = self.machine.store(xt, 0);
            }
        }
        let mut in_use = others_run;
        self.machine.walk(Caller::default(), |activation| {
            in_use |= self.owner_of(activation).is_some_and(|owner| owner >= first);
            !in_use
        });
        let is_called = |guard: &shared::Guard| guard.owner < first && guard.target >= first;
        if in_use
            || shared.as_ref().is_some_and(|shared| lock(&shared.guards).values().flatten().any(is_called))
        {
            return;
        }
        if let Some((shared, mut optimiser)) = optimiser {
            optimiser.forget(first);
            lock(&shared.guards).retain(|_, guards| {
                guards.retain(|guard| guard.owner < first);
                !guards.is_empty()
            });
            for (_, counters) in lock(&shared.counters).extract_if(|id, _| *id >= first) {
                self.counter_space.give_back(counters.piece.clone());
            }
            for (_, entry) in self.code.extract_if(.., |_, entry| entry.code.def() >= first) {
                shared.code.release(entry.code.piece.clone());
            }
        }
        self.watched.retain(|id, _| *id < first);
        self.interpreted.retain(|id, _| *id < first);
        self.program.truncate(first);
    }
}

impl Drop for Engine {
    /// The optimising thread uses the machine's memory, so it must end first.
    fn drop(&mut self) {
        self.shared.iter().for_each(|shared| shared.stop_thread());
    }
}
