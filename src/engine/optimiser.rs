//! Takes words and loops through the optimiser and Cranelift. It can run on either thread.

use super::failure::NoMachineCode;
use super::shared::{Finished, Guard, Shared, lock};
use crate::analysis;
use crate::backend::Compiled;
use crate::backend::native::{Native, vector};
use crate::code::{BlockId, Cell, Def, DefId};
use crate::machine::Addresses;
use crate::opt::graph::{Convention, Graph, VectorUnit};
use crate::opt::{self, Driver, LikelyToken, Pass, Unit};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// How long a chain of callees is compiled for the sake of one caller.
pub(super) const DEEPEST: usize = 12;
/// The least frequency of a call for which the callee is compiled too, when frequency has been measured.
pub(super) const WARM: f32 = 0.02;
/// A word of at most this size that is entered from outside gets the memory convention, and so needs
/// no wrapper. Optimised callers inline it anyway.
const SMALL: usize = 60;

#[derive(Default)]
pub(super) struct Optimiser {
    native: Option<Native>,
    /// The words that can be called directly.
    words: FxHashMap<DefId, (Convention, Arc<Compiled>)>,
    /// The small words that have been compiled only to be entered from outside.
    entries: FxHashMap<DefId, Arc<Compiled>>,
}

impl Optimiser {
    /// Compiles `unit`, and the callees that it needs, and reports each as finished.
    pub(super) fn run(&mut self, shared: &Shared, unit: Unit) {
        if unit.loop_at.is_some() || self.compiled(unit.def.id).is_none() {
            let flow = analysis::flow(&shared.program, &unit.def);
            let calls_itself = || flow.steps().any(|step| step.op == crate::code::Op::Call(unit.def.id));
            let in_memory = flow.size() <= SMALL && !calls_itself();
            _ = Job::new(self, shared).compile(Unit { in_memory, ..unit });
        }
    }

    /// The word's optimised graph, for people to see.
    pub(super) fn graph(&mut self, shared: &Shared, def: Arc<Def>) -> Graph {
        let mut job = Job::new(self, shared);
        job.open.push(def.id);
        opt::optimise(&Unit::word(def), &shared.program, shared.passes, &mut job)
    }

    /// The word's code, compiled now if need be.
    pub(super) fn code(&mut self, shared: &Shared, def: Arc<Def>) -> Result<Arc<Compiled>, NoMachineCode> {
        if !self.words.contains_key(&def.id) {
            Job::new(self, shared).compile(Unit::word(def.clone()))?;
        }
        Ok(self.words[&def.id].1.clone())
    }

    /// The best code for entering the word in the memory convention.
    pub(super) fn compiled(&self, id: DefId) -> Option<Arc<Compiled>> {
        self.entries.get(&id).or_else(|| self.words.get(&id).map(|word| &word.1)).cloned()
    }

    pub(super) fn forget(&mut self, first: DefId) {
        self.words.retain(|id, _| *id < first);
        self.entries.retain(|id, _| *id < first);
    }
}

struct Job<'a> {
    optimiser: &'a mut Optimiser,
    shared: &'a Shared,
    /// The words that are being compiled, each a callee of the one before.
    open: Vec<DefId>,
    /// The time spent on callees of the current word, which is not counted as its own.
    nested: Duration,
}

impl<'a> Job<'a> {
    fn new(optimiser: &'a mut Optimiser, shared: &'a Shared) -> Job<'a> {
        Job { optimiser, shared, open: Vec::new(), nested: Duration::ZERO }
    }

    fn compile(&mut self, unit: Unit) -> Result<Convention, NoMachineCode> {
        let (shared, start, outer) = (self.shared, Instant::now(), std::mem::take(&mut self.nested));
        self.open.push(unit.def.id);
        let graph = opt::optimise(&unit, &shared.program, shared.passes, self);
        self.open.pop();
        let Optimiser { native, words, entries } = self.optimiser;
        // It is taken out, so that after a panic its state is not used again.
        let mut backend = native.take().or_else(Native::new);
        let address_of = |id: DefId| words.get(&id).map(|word| word.1.start);
        let result = match &mut backend {
            Some(backend) => backend
                .compile(&graph, &shared.program, &shared.at, &shared.code, address_of)
                .map(Arc::new)
                .map_err(|declined| shared.explain(&unit.def, declined)),
            None => Err(NoMachineCode::NoPort).inspect_err(|reason| shared.warning.give(reason)),
        };
        *native = backend;
        let code = result.as_ref().ok().cloned();
        let is_entry = unit.in_memory || unit.loop_at.is_some() || !entries.contains_key(&unit.def.id);
        match (&code, unit.loop_at) {
            (Some(code), None) if unit.in_memory => _ = entries.insert(unit.def.id, code.clone()),
            (Some(code), None) => _ = words.insert(unit.def.id, (graph.convention, code.clone())),
            _ => {}
        }
        shared.finish(Finished { unit, code, is_entry, time: start.elapsed().saturating_sub(self.nested) });
        self.nested = outer + start.elapsed();
        result.map(|_| graph.convention)
    }
}

impl Driver for Job<'_> {
    fn addresses(&self) -> &Addresses {
        &self.shared.at
    }

    fn is_jit(&self) -> bool {
        true
    }

    fn vector_unit(&self) -> Option<VectorUnit> {
        vector::detect(self.shared.passes.has(Pass::Avx512))
    }

    fn is_for_any_task(&self) -> bool {
        self.shared.is_for_any_task.load(Relaxed)
    }

    fn counts(&self, def: &Def) -> Option<Vec<u64>> {
        lock(&self.shared.counters).get(&def.id).map(|counters| counters.counts(&self.shared.at))
    }

    fn likely_tokens(&self, def: &Def, block: BlockId, step: usize, from: Option<Cell>) -> Vec<LikelyToken> {
        let Shared { at, program, counters, .. } = self.shared;
        let seen = lock(counters).get(&def.id).map(|counters| counters.tokens(at, block, step));
        let current = from
            .filter(|from| from % 8 == 0 && program.is_safe(*from, 8))
            .map(|from| LikelyToken { xt: at.counter(from).load(Relaxed), share: 1.0 });
        seen.filter(|seen| !seen.is_empty()).unwrap_or_else(|| current.into_iter().collect())
    }

    fn rely_on(&mut self, xt: Cell) -> Option<Arc<Def>> {
        // Holding the lock orders this with the main thread's check when it gives a token a new meaning.
        let mut guards = lock(&self.shared.guards);
        let target = self.shared.program.at(xt)?;
        guards.entry(xt).or_default().push(Guard { owner: *self.open.last()?, target: target.id });
        Some(target)
    }

    fn link(&mut self, def: &Arc<Def>, frequency: f32) -> Option<Convention> {
        if let Some((convention, _)) = self.optimiser.words.get(&def.id) {
            return Some(*convention);
        }
        let warm = if self.shared.measures { frequency >= WARM } else { frequency > 0.0 };
        let possible = self.open.len() < DEEPEST && !self.open.contains(&def.id) && self.shared.accepts(def);
        (warm && possible).then(|| self.compile(Unit::word(def.clone())).ok())?
    }
}
