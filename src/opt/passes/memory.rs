//! Reuses what has been fetched or stored, and keeps variables in registers through loops.
//!
//! Stores stay where they are, so memory is right whenever a fault or a call can see it. A variable
//! that only a cold path may change is fetched again on that path.

use super::Setting;
use super::place::{Change, Place};
use crate::code::{BlockId, Prim, RegClass, Width};
use crate::opt::graph::{Cfg, Graph, Kind, Loop, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most places whose contents are remembered.
const MOST_KNOWN: usize = 24;
/// The most variables that one loop carries in registers.
const MOST_CARRIED: usize = 6;

/// Places and their contents, oldest first.
type Known = Vec<(Place, Value)>;

fn lookup(known: &Known, place: Place) -> Option<Value> {
    known.iter().find(|entry| entry.0 == place).map(|entry| entry.1)
}

struct Forwarder<'a> {
    graph: &'a mut Graph,
    cfg: &'a Cfg,
    setting: Setting<'a>,
    /// What is known at the end of each block.
    at_end: Vec<Known>,
    /// The places that more than one access touches.
    shared: FxHashSet<Place>,
    changed: bool,
}

pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    let cfg = Cfg::with_dominators(graph);
    let loops: FxHashMap<BlockId, Loop> =
        cfg.loops().into_iter().map(|found| (found.header, found)).collect();
    let mut seen = FxHashSet::default();
    let places =
        cfg.order.iter().flat_map(|block| &graph[*block].body).filter_map(|value| Place::of(graph, *value));
    let shared = places.filter(|place| !seen.insert(*place)).collect();
    let at_end = vec![Known::new(); graph.blocks.len()];
    let mut pass = Forwarder { graph, cfg: &cfg, setting, at_end, shared, changed: false };
    let mut carried = Vec::new();
    for &block in &cfg.order {
        let known = match loops.get(&block).and_then(|found| Some((found, found.preheader(&cfg)?))) {
            Some((found, preheader)) => pass.enter_loop(found, preheader, &mut carried),
            None if cfg.sources(block).iter().any(|from| cfg.goes_back(*from, block)) => Known::new(),
            None => pass.join(block),
        };
        pass.at_end[block.index()] = pass.forward(block, known);
    }
    for (header, place) in carried {
        cfg.sources(header).iter().for_each(|from| pass.pass_contents(*from, place));
    }
    let changed = pass.changed;
    graph.settle();
    changed
}

impl Forwarder<'_> {
    fn is_variable(&self, place: Place) -> bool {
        place.base.is_none() && self.setting.program.is_safe(place.offset, place.width.bytes())
    }

    /// Adds the contents of `place` to the arguments of the jump that ends `from`.
    fn pass_contents(&mut self, from: BlockId, place: Place) {
        let value = lookup(&self.at_end[from.index()], place).unwrap_or_else(|| {
            let (address, class) =
                (self.graph.int(place.offset), place.load().output().unwrap_or(RegClass::Int));
            self.graph.append(from, Kind::Load(place.load(), 0), &[address], class, Default::default())
        });
        self.graph.pass(from, value);
    }

    fn new_param(&mut self, block: BlockId, place: Place) -> Value {
        self.changed = true;
        self.graph.new_param(block, place.load().output().unwrap_or(RegClass::Int))
    }

    fn join(&mut self, block: BlockId) -> Known {
        let sources = self.cfg.sources(block);
        let heat = |from: &&BlockId| self.graph[**from].heat;
        let Some(hottest) = sources.iter().max_by(|a, b| heat(a).total_cmp(&heat(b))) else {
            return Known::new();
        };
        let mut known = self.at_end[hottest.index()].clone();
        let tolerated = self.graph[*hottest].heat / 8.0;
        known.retain_mut(|(place, value)| {
            let contents = |from: &BlockId| lookup(&self.at_end[from.index()], *place);
            if sources.iter().all(|from| contents(from) == Some(*value)) {
                return true;
            }
            let affordable = |from: &BlockId| {
                contents(from).is_some() || (self.is_variable(*place) && self.graph[*from].heat <= tolerated)
            };
            if !(self.shared.contains(place) && sources.len() <= 4 && sources.iter().all(affordable)) {
                return false;
            }
            *value = self.new_param(block, *place);
            sources.iter().for_each(|from| self.pass_contents(*from, *place));
            true
        });
        known
    }

    /// Gives the header a parameter for each variable that is worth carrying, and notes it in `carried`.
    fn enter_loop(&mut self, found: &Loop, preheader: BlockId, carried: &mut Vec<(BlockId, Place)>) -> Known {
        let (heat, mut changes, mut loads) =
            (self.graph[found.header].heat, Vec::new(), Vec::<(Place, f32)>::new());
        for &block in &found.blocks {
            let weight = self.graph[block].heat;
            for &value in &self.graph[block].body {
                let kind = self.graph[value].kind;
                match Change::of(self.graph, value) {
                    // Across a call a carried value needs saving, which costs more than fetching it.
                    Change::Nothing if matches!(kind, Kind::Call(_)) => {
                        changes.push((Change::Nothing, weight))
                    }
                    Change::Nothing => {}
                    change => changes.push((change, weight)),
                }
                if let Some(place) = Place::of(self.graph, value)
                    .filter(|place| matches!(kind, Kind::Load(..)) && self.is_variable(*place))
                {
                    match loads.iter_mut().take(MOST_KNOWN).find(|load| load.0 == place) {
                        Some(load) => load.1 += weight,
                        None => loads.push((place, weight)),
                    }
                }
            }
        }
        let mut known = self.at_end[preheader.index()].clone();
        known.retain(|entry| !changes.iter().any(|change| change.0.affects(entry.0)));
        loads.truncate(MOST_KNOWN);
        loads.retain(|&(place, weight)| {
            let spoils = |change: &&(Change, f32)| {
                change.0 == Change::Nothing || (change.0 != Change::At(place) && change.0.affects(place))
            };
            let spoiled: f32 = changes.iter().filter(spoils).map(|change| change.1).sum();
            lookup(&known, place).is_none() && weight * 4.0 > heat && spoiled * 4.0 < weight.min(heat)
        });
        loads.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (place, _) in loads.into_iter().take(MOST_CARRIED) {
            known.push((place, self.new_param(found.header, place)));
            carried.push((found.header, place));
        }
        known
    }

    fn forward(&mut self, block: BlockId, mut known: Known) -> Known {
        let mut body = Vec::with_capacity(self.graph[block].body.len());
        // Stores to variables that nothing could have seen yet, by their place in `body`.
        let mut unseen: Vec<(Place, usize)> = Vec::new();
        let mut overwritten = Vec::new();
        for value in std::mem::take(&mut self.graph[block].body) {
            self.graph.resolve_args(value);
            let (kind, place) = (self.graph[value].kind, Place::of(self.graph, value));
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
                    unseen.extend((unseen.len() < MOST_KNOWN).then_some((place, body.len() - 1)));
                }
                (Kind::Load(..), Some(place)) => unseen.retain(|store| !store.0.may_overlap(place)),
                (Kind::Pure(_), _) => {}
                _ => unseen.clear(),
            }
            let change = Change::of(self.graph, value);
            if change != Change::Nothing {
                known.retain(|entry| !change.affects(entry.0));
            }
            if let Some(place) = place
                && let Some(contents) = self.contents_after(value, place, &mut body)
            {
                known.drain(..(known.len() + 1).saturating_sub(MOST_KNOWN));
                known.push((place, contents));
            }
        }
        overwritten.sort_unstable();
        let kept = body.into_iter().enumerate().filter(|(at, _)| overwritten.binary_search(at).is_err());
        self.graph[block].body = kept.map(|(_, value)| value).collect();
        known
    }

    /// What a load of `place` would give after `access`. Any node that this takes is added to `body`.
    fn contents_after(&mut self, access: Value, place: Place, body: &mut Vec<Value>) -> Option<Value> {
        let node = self.graph[access].clone();
        match (node.kind, place.width) {
            (Kind::Load(..), _) => Some(access),
            (_, Width::U64 | Width::F64) => Some(node.args[0]),
            (_, Width::F32) => None,
            (_, width) => {
                let mask = self.graph.int((1 << (8 * width.bytes())) - 1);
                body.push(self.graph.new_node(
                    Kind::Pure(Prim::And),
                    &[node.args[0], mask],
                    RegClass::Int,
                    node.origin,
                ));
                self.changed = true;
                body.last().copied()
            }
        }
    }
}
