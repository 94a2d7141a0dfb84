//! Redundant load elimination, store forwarding, dead store elimination, and register promotion in loops.
//!
//! Stores stay where they are, so memory is right whenever a fault or a call can see it. A variable
//! that only a cold path may change is fetched again on that path.

use super::alias::{Clobber, MemoryRef};
use crate::opt::prelude::*;

/// Memory whose contents are in a known value, oldest first.
type Available = Vec<(MemoryRef, Value)>;

fn lookup(known: &Available, place: MemoryRef) -> Option<Value> {
    known.iter().find(|entry| entry.0 == place).map(|entry| entry.1)
}

struct Forwarder<'a> {
    graph: &'a mut Graph,
    cfg: &'a Cfg,
    program: &'a Program,
    /// What is known at the end of each block.
    at_end: Vec<Available>,
    /// The places that more than one access touches.
    shared: FxHashSet<MemoryRef>,
    changed: bool,
}

pub(crate) fn run(graph: &mut Graph, context: &mut PassContext) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let loops: FxHashMap<BlockId, Loop> =
        cfg.loops().into_iter().map(|found| (found.header, found)).collect();
    let mut seen = FxHashSet::default();
    let nodes = cfg.order.iter().flat_map(|block| &graph[*block].body);
    let places = nodes.filter_map(|value| MemoryRef::of(graph, *value));
    let shared = places.filter(|place| !seen.insert(*place)).collect();
    let at_end = vec![Available::new(); graph.blocks.len()];
    let mut pass = Forwarder { graph, cfg: &cfg, program: context.program, at_end, shared, changed: false };
    let mut carried = Vec::new();
    for &block in &cfg.order {
        let known = match loops.get(&block).and_then(|found| Some((found, found.preheader(&cfg)?))) {
            Some((found, preheader)) => pass.enter_loop(found, preheader, &mut carried),
            None if cfg.latches(block).next().is_some() => Available::new(),
            None => pass.join(block),
        };
        pass.at_end[block.index()] = pass.forward(block, known);
    }
    for (header, place) in carried {
        cfg.predecessors(header).iter().for_each(|from| pass.pass_contents(*from, place));
    }
    let changed = pass.changed;
    graph.apply_replacements();
    changed
}

impl Forwarder<'_> {
    fn is_variable(&self, place: MemoryRef) -> bool {
        place.base.is_none() && self.program.is_safe(place.offset, place.width.bytes())
    }

    /// Adds the contents of `place` to the arguments of the jump that ends `from`.
    fn pass_contents(&mut self, from: BlockId, place: MemoryRef) {
        let value = lookup(&self.at_end[from.index()], place).unwrap_or_else(|| {
            let (address, class) = (self.graph.int(place.offset), place.load().class());
            self.graph.append(from, Kind::Load(place.load(), 0), &[address], class, Default::default())
        });
        self.graph.add_jump_arg(from, value);
    }

    fn new_param(&mut self, block: BlockId, place: MemoryRef) -> Value {
        self.changed = true;
        self.graph.new_param(block, place.load().class())
    }

    fn join(&mut self, block: BlockId) -> Available {
        let predecessors = self.cfg.predecessors(block);
        let frequency = |from: &&BlockId| self.graph[**from].frequency;
        let Some(hottest) = predecessors.iter().max_by(|a, b| frequency(a).total_cmp(&frequency(b))) else {
            return Available::new();
        };
        let mut known = self.at_end[hottest.index()].clone();
        let tolerated = self.graph[*hottest].frequency / JOIN_COLDNESS;
        known.retain_mut(|(place, value)| {
            let contents = |from: &BlockId| lookup(&self.at_end[from.index()], *place);
            if predecessors.iter().all(|from| contents(from) == Some(*value)) {
                return true;
            }
            let affordable = |from: &BlockId| {
                contents(from).is_some()
                    || (self.is_variable(*place) && self.graph[*from].frequency <= tolerated)
            };
            let is_worthwhile = self.shared.contains(place) && predecessors.len() <= MOST_MERGED_EDGES;
            if !(is_worthwhile && predecessors.iter().all(affordable)) {
                return false;
            }
            *value = self.new_param(block, *place);
            predecessors.iter().for_each(|from| self.pass_contents(*from, *place));
            true
        });
        known
    }

    /// Gives the header a parameter for each variable that is worth carrying, and notes it in `carried`.
    fn enter_loop(
        &mut self,
        found: &Loop,
        preheader: BlockId,
        carried: &mut Vec<(BlockId, MemoryRef)>,
    ) -> Available {
        let (frequency, mut changes, mut loads) =
            (self.graph[found.header].frequency, Vec::new(), Vec::<(MemoryRef, f32)>::new());
        for &block in &found.blocks {
            let weight = self.graph[block].frequency;
            for &value in &self.graph[block].body {
                let kind = self.graph[value].kind;
                match Clobber::of(self.graph, value) {
                    // Calls count too: a value in a register must be saved across one, which costs more than a load.
                    Clobber::Nothing if !matches!(kind, Kind::Call(_)) => {}
                    change => changes.push((change, weight)),
                }
                if let Some(place) = MemoryRef::of(self.graph, value)
                    .filter(|place| matches!(kind, Kind::Load(..)) && self.is_variable(*place))
                {
                    match loads.iter_mut().take(MOST_AVAILABLE_LOADS).find(|load| load.0 == place) {
                        Some(load) => load.1 += weight,
                        None => loads.push((place, weight)),
                    }
                }
            }
        }
        let mut known = self.at_end[preheader.index()].clone();
        known.retain(|entry| !changes.iter().any(|change| change.0.affects(entry.0)));
        loads.truncate(MOST_AVAILABLE_LOADS);
        loads.retain(|&(place, weight)| {
            let spoils = |change: &&(Clobber, f32)| {
                change.0 == Clobber::Nothing || (change.0 != Clobber::At(place) && change.0.affects(place))
            };
            let spoiled: f32 = changes.iter().filter(spoils).map(|change| change.1).sum();
            lookup(&known, place).is_none()
                && weight * PROMOTION_RATIO > frequency
                && spoiled * PROMOTION_RATIO < weight.min(frequency)
        });
        loads.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (place, _) in loads.into_iter().take(MOST_PROMOTED) {
            known.push((place, self.new_param(found.header, place)));
            carried.push((found.header, place));
        }
        known
    }

    fn forward(&mut self, block: BlockId, mut known: Available) -> Available {
        let mut body = Vec::with_capacity(self.graph[block].body.len());
        // Stores to variables that nothing has read yet, with their indices in `body`. Another store kills them.
        let mut unseen: Vec<(MemoryRef, usize)> = Vec::new();
        let mut overwritten = Vec::new();
        for value in std::mem::take(&mut self.graph[block].body) {
            self.graph.resolve_args(value);
            let (kind, place) = (self.graph[value].kind, MemoryRef::of(self.graph, value));
            let variable = place.filter(|place| self.is_variable(*place));
            match (kind, place.and_then(|place| lookup(&known, place))) {
                (Kind::Load(..), Some(contents)) => {
                    self.graph.replace(value, contents);
                    self.changed = true;
                    continue;
                }
                (Kind::Store(..), Some(contents))
                    if variable.is_some() && contents == self.graph[value].args[0] =>
                {
                    continue;
                }
                _ => body.push(value),
            }
            match (kind, variable) {
                (Kind::Store(..), Some(place)) => {
                    overwritten.extend(unseen.extract_if(.., |store| store.0 == place).map(|store| store.1));
                    unseen.extend((unseen.len() < MOST_AVAILABLE_LOADS).then_some((place, body.len() - 1)));
                }
                (Kind::Load(..), Some(place)) => unseen.retain(|store| !store.0.may_overlap(place)),
                (Kind::Pure(_), _) => {}
                _ => unseen.clear(),
            }
            let change = Clobber::of(self.graph, value);
            if change != Clobber::Nothing {
                known.retain(|entry| !change.affects(entry.0));
            }
            if let Some(place) = place
                && let Some(contents) = self.contents_after(value, place, &mut body)
            {
                known.drain(..(known.len() + 1).saturating_sub(MOST_AVAILABLE_LOADS));
                known.push((place, contents));
            }
        }
        overwritten.sort_unstable();
        let kept = body.into_iter().enumerate().filter(|(at, _)| overwritten.binary_search(at).is_err());
        self.graph[block].body = kept.map(|(_, value)| value).collect();
        known
    }

    /// What a load of `place` would give after `access`. Any node that this takes is added to `body`.
    fn contents_after(&mut self, access: Value, place: MemoryRef, body: &mut Vec<Value>) -> Option<Value> {
        let node = self.graph[access].clone();
        match (node.kind, place.width) {
            (Kind::Load(..), _) => Some(access),
            (_, Width::U64 | Width::F64) => Some(node.args[0]),
            (_, Width::F32) => None,
            (_, width) => {
                let mask = self.graph.int((1 << (8 * width.bytes())) - 1);
                let args = [node.args[0], mask];
                body.push(self.graph.new_node(Kind::Pure(Prim::And), &args, RegClass::Int, node.origin));
                self.changed = true;
                body.last().copied()
            }
        }
    }
}
