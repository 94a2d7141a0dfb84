//! Loop vectorisation: does many iterations of a loop over arrays at once, in vector registers.
//!
//! Each lane does just what its iteration would, and only integers are combined in another order, so results are
//! the same to the bit. `iteration` and `evolution` find what the loop does, `plan` whether vectors can do that,
//! `lanes` and `legalise` write the vector code, and `guard` puts it in front of the loop.

mod evolution;
mod guard;
mod iteration;
mod lanes;
mod legalise;
mod plan;
mod terms;

use crate::opt::passes::interval::Interval;
use crate::opt::prelude::*;
use evolution::Evolution;
use guard::Dependence;
use lanes::Widened;
use plan::VectorPlan;
use terms::{Formula, Operator, Term, Terms};

/// One way to do a loop on vectors.
struct Vectorised {
    evolution: Evolution,
    plan: VectorPlan,
    widened: Widened,
    /// How likely its assumptions are to hold.
    likelihood: f32,
}

struct LoopCandidate<'a> {
    graph: &'a Graph,
    cfg: &'a Cfg,
    blocks: Vec<BlockId>,
    unit: VectorUnit,
    /// The average number of iterations, or infinity if that has not been measured.
    trip_count: f32,
}

pub(crate) fn run(graph: &mut Graph, context: &mut PassContext) -> bool {
    let Some(unit) = context.driver.vector_unit() else { return false };
    let cfg = Cfg::with_dominators(graph);
    let hottest = cfg.order.iter().map(|block| graph[*block].frequency).fold(0.0, f32::max);
    let versions = |found: Loop| {
        let (preheader, frequency) = (found.preheader(&cfg)?, graph[found.header].frequency);
        let trip_count =
            if context.measured { frequency / graph[preheader].frequency } else { f32::INFINITY };
        let nodes = graph.defined_in(&found.blocks).count();
        (trip_count >= FEWEST_VECTOR_TRIPS
            && frequency * VECTOR_COLDNESS > hottest
            && nodes <= LARGEST_VECTORISED)
            .then_some(())?;
        let blocks = iteration::usual_blocks(graph, &cfg, &found)?;
        let versions = LoopCandidate { graph, cfg: &cfg, blocks, unit, trip_count }.versions()?;
        Some((preheader, found.header, versions))
    };
    let loops: Vec<_> = cfg.loops().into_iter().filter_map(versions).take(MOST_VECTOR_LOOPS).collect();
    let changed = !loops.is_empty();
    for (preheader, header, versions) in loops {
        versions.into_iter().fold(preheader, |before, version| {
            guard::put_in_front(graph, context, (before, header), version)
        });
    }
    changed
}

impl LoopCandidate<'_> {
    /// The vector loops to try in turn. If narrower lanes will do where the invariants are small, that one is first.
    fn versions(&self) -> Option<Vec<Vectorised>> {
        let general = self.vectorise(self.with_unit_strides()?)?;
        if general.widened.code.lane == widest_item(&general.plan) {
            return Some(vec![general]);
        }
        let narrow =
            self.with_small_invariants(widest_item(&general.plan)).and_then(|found| self.vectorise(found));
        let narrow = narrow.filter(|narrow| narrow.widened.code.lane < general.widened.code.lane);
        Some(narrow.into_iter().chain([general]).collect())
    }

    fn analyse(&self, mut terms: Terms) -> Option<Evolution> {
        let iteration = iteration::execute(self.graph, self.cfg, &self.blocks, &mut terms)?;
        Evolution::new(terms, iteration)
    }

    /// Assumes that each stride that is known only at run time is one item.
    fn with_unit_strides(&self) -> Option<Evolution> {
        let mut evolution = self.analyse(Terms::default())?;
        while let Some((stride, wanted)) = plan::unit_stride(&mut evolution) {
            let mut terms = evolution.terms;
            (terms.assumptions.len() < MOST_ASSUMED_STRIDES).then_some(())?;
            let wanted = terms.constant(wanted);
            terms.assumptions.push((stride, wanted));
            evolution = self.analyse(terms)?;
        }
        Some(evolution)
    }

    /// Also assumes that the invariants which meet items of `bytes` are no larger than such an item.
    fn with_small_invariants(&self, bytes: Cell) -> Option<Evolution> {
        let mut evolution = self.with_unit_strides()?;
        let (terms, bits) = ((0..evolution.terms.len()).map(Term::new), 8 * bytes as u32);
        let is_signed = terms.clone().any(|term| evolution.terms.as_sign_extension(term).is_some());
        let small =
            Interval::of_bits(bits, if is_signed { Signedness::Signed } else { Signedness::Unsigned });
        let mut large = Vec::new();
        for term in terms {
            if let Formula::Apply(operator, operands) = evolution.terms[term].clone()
                && operator != Operator::Prim(Prim::And)
                && operands.iter().any(|operand| evolution.step(*operand).is_none())
            {
                let terms = &evolution.terms;
                let is_large = |term: &Term| {
                    terms.as_constant(*term).is_none() && !terms.interval(*term).is_within(small)
                };
                let candidates: Vec<Term> = operands.into_iter().filter(is_large).collect();
                large.extend(candidates.into_iter().filter(|operand| evolution.is_invariant(*operand)));
            }
        }
        large.sort_unstable();
        large.dedup();
        let (mut terms, spare) = (evolution.terms, 64 - Cell::from(bits));
        let mut assume = |term: Term| {
            let raised = terms.prim_with(Prim::Shl, term, spare);
            let low = terms.prim_with(Prim::And, term, iteration::low_bytes(bytes));
            (term, if is_signed { terms.prim_with(Prim::Sar, raised, spare) } else { low })
        };
        let assumptions: Vec<_> = large.iter().map(|term| assume(*term)).collect();
        terms.assumptions.extend(assumptions);
        if large.is_empty() { None } else { self.analyse(terms) }
    }

    fn vectorise(&self, mut evolution: Evolution) -> Option<Vectorised> {
        let plan = VectorPlan::new(&mut evolution)?;
        let fewest_trips = if plan.lane_exits.is_empty() { FEWEST_VECTOR_TRIPS } else { FEWEST_SEARCH_TRIPS };
        let is_barred = plan.writes_back && self.graph.is_for_any_task || reads_back_single(&evolution);
        (self.trip_count >= fewest_trips && !is_barred).then_some(())?;
        let mut sizes = [1, 2, 4, CELL].into_iter().filter(|lane| *lane >= widest_item(&plan));
        let widened = sizes.find_map(|lane| lanes::widen(&mut evolution, &plan, self.unit, lane))?;
        let lanes = self.unit.bytes() / widened.code.lane;
        let is_worthwhile = (widened.code.body.len() + 1) as f32 * VECTOR_GAIN
            < self.scalar_cost() * lanes as f32
            && !Dependence::all(&plan, lanes).iter().any(Dependence::is_certain);
        let terms = &evolution.terms;
        let assumes_stride =
            terms.assumptions.iter().any(|assumption| terms.as_constant(assumption.1).is_some());
        let likelihood = if assumes_stride { UNIT_STRIDE_SHARE } else { USUAL_VECTOR_SHARE };
        is_worthwhile.then_some(Vectorised { evolution, plan, widened, likelihood })
    }

    /// The nodes and branches that an iteration runs, on average.
    fn scalar_cost(&self) -> f32 {
        let cost = |block: &BlockId| {
            let block = &self.graph[*block];
            (block.body.len() + block.exit.successors().len() / 2) as f32 * block.frequency
        };
        self.blocks.iter().map(cost).sum::<f32>() / self.graph[self.blocks[0]].frequency
    }
}

/// Whether a single float is loaded after it is stored, for which it would have to be rounded.
fn reads_back_single(evolution: &Evolution) -> bool {
    evolution.iteration.touches.iter().any(|touch| {
        touch.address.width == Width::F32 && touch.first_store.is_some_and(|time| touch.last_load > time)
    })
}

/// The least size of a lane. A single float is a double there.
fn widest_item(plan: &VectorPlan) -> Cell {
    let size = |width: Width| if width == Width::F32 { CELL } else { width.bytes() };
    plan.streams.iter().map(|stream| size(stream.address.width)).max().unwrap_or(CELL)
}
