//! The optimiser's tuning values. None affects results. Costs are in the units of `blocks::cost`, roughly
//! machine instructions. A coldness of n admits code that runs once for every n runs of the hottest.

use crate::code::Cell;

// Block frequencies

/// The iterations that a loop without counts is taken to make: enough to outweigh the code around it.
pub(super) const ESTIMATED_TRIP_COUNT: f32 = 8.0;
/// The estimated frequency that counts as hot. Estimates say little, so any loop is taken to be hot.
pub(super) const ESTIMATED_HOT: f32 = 4.0;
/// A loop that is entered by OSR has run long, so its entry and exits count as rare.
pub(super) const OSR_TRIP_COUNT: f32 = 64.0;

// Inlining

/// What a word may grow by. Compile time follows size, so estimates are trusted with less.
pub(super) const MEASURED_INLINE_BUDGET: usize = 700;
pub(super) const ESTIMATED_INLINE_BUDGET: usize = 250;
/// The largest callee at a hot call. Colder calls get less, in proportion.
pub(super) const MEASURED_LARGEST_CALLEE: f32 = 300.0;
pub(super) const ESTIMATED_LARGEST_CALLEE: f32 = 50.0;
/// About as large as its call, so inlined wherever that is not cold.
pub(super) const SMALL_CALLEE: usize = 14;
/// Inlining a word that is passed a known token also removes its `execute`.
pub(super) const PASSED_TOKEN_GAIN: f32 = 16.0;
/// Limits on copying a word into itself, where growth is exponential.
pub(super) const MOST_RECURSIVE_COPIES: usize = 3;
pub(super) const RECURSION_BUDGET: usize = 90;
/// Partial inlining tests twice on the slow path, so the way out must be cheap and often taken.
pub(super) const EARLY_EXIT_COST: usize = 12;
pub(super) const EARLY_EXIT_SHARE: f32 = 0.25;
pub(super) const PARTIAL_INLINE_COLDNESS: f32 = 32.0;
/// Steps of compile-time evaluation, for a call and for a run of a pass, which bound the compile time.
pub(super) const FUEL_PER_CALL: u64 = 200_000;
/// What a call gets of a word whose folds keep failing. A shorter run is not worth remembering.
pub(super) const LEAST_FUEL_PER_CALL: u64 = FUEL_PER_CALL / 64;
pub(super) const INLINER_FUEL: u64 = 8 * FUEL_PER_CALL;
pub(super) const GVN_FUEL: u64 = 2 * FUEL_PER_CALL;

// Guards

/// A word that gets this share of the calls is worth a guard whatever its size.
pub(super) const MONOMORPHIC_SHARE: f32 = 0.6;
/// A chain of guards pays only if it catches most calls, and its words are small enough to inline.
pub(super) const POLYMORPHIC_SHARE: f32 = 0.7;
pub(super) const SMALL_GUARDED_CALLEE: usize = 40;
pub(super) const MOST_GUARDS: usize = 10;
pub(super) const LEAST_GUARDED_SHARE: f32 = 0.01;

// Inlined `catch`

/// Inlining a `catch` saves only the setting up of a handler, so the call must be hot and the word quick.
pub(super) const CATCH_COLDNESS: f32 = 16.0;
pub(super) const CAUGHT_COST: usize = 150;
pub(super) const CAUGHT_TRIP_COUNT: f32 = 256.0;
pub(super) const CAUGHT_INPUTS: u32 = 8;
/// Ends the copying of a recursion that costs nothing.
pub(super) const CAUGHT_BLOCKS: usize = 400;
/// The iterations that an inlined `catch` may make without a handler, during which it cannot catch Ctrl-C.
pub(super) const CAUGHT_ITERATIONS: Cell = 1024;

// Building the graph

/// Each build learns the stack layouts of loops for the next. A few are enough for them to settle.
pub(super) const MOST_BUILDS: usize = 4;
/// Items of one stack that stay values across a join. More would not fit in registers.
pub(super) const MOST_HELD: usize = 24;
/// Cells that stay values at a guard, counting the token. A failing guard stores and reloads each.
pub(super) const HELD_AT_GUARD: usize = 4;
/// Colder edges have no say in which values a join keeps in registers, and store or reload to fit it.
pub(super) const JOIN_COLDNESS: f32 = 8.0;
pub(super) const BACK_EDGE_COLDNESS: f32 = 4.0;

// Limits on compile time, beyond which little more is found

pub(super) const MOST_CLEAN_UPS: usize = 4;
pub(super) const MOST_DEAD_LOOP_DEPTH: usize = 8;
pub(super) const MOST_RULE_DEPTH: u32 = 24;
pub(super) const KNOWN_BITS_DEPTH: u32 = 6;
pub(super) const MOST_STRIDE_DEPTH: u32 = 8;
pub(super) const MOST_AVAILABLE_LOADS: usize = 24;
pub(super) const MOST_LOOP_CLOBBERS: usize = 64;
pub(super) const MOST_INDUCTION_BLOCKS: usize = 128;
pub(super) const MOST_PEELED_BLOCKS: usize = 24;
pub(super) const MOST_UNROLLED_LOOPS: usize = 8;

// Branches

/// In if-conversion both arms always run, so they and their selects must cost less than a misprediction.
pub(super) const MOST_IF_CONVERTED: usize = 5;
/// A branch whose rarer arm is taken less often than this predicts well enough.
pub(super) const UNPREDICTABLE_SHARE: f32 = 0.1;
/// An indirect jump costs a few comparisons: a table needs many cases, or several tests in each run.
pub(super) const FEWEST_CASES: usize = 5;
pub(super) const MANY_CASES: usize = 8;
pub(super) const FEWEST_TESTS: f32 = 3.0;
/// A sparser jump table wastes cache.
pub(super) const ENTRIES_PER_CASE: u64 = 16;

// Loops

/// Peeling is for loops so short that their exit mispredicts, and must leave them small.
pub(super) const MOST_PEELED: f32 = 8.0;
pub(super) const FEWEST_PEELED: f32 = 1.5;
pub(super) const PEEL_BUDGET_PER_LOOP: usize = 180;
pub(super) const PEEL_BUDGET: usize = 240;
pub(super) const PEEL_COLDNESS: f32 = 4.0;
/// Only in a loop this small does the taken branch matter.
pub(super) const LARGEST_DOUBLED_LOOP: usize = 10;
/// Variables that a loop keeps in registers. More would crowd out its other values.
pub(super) const MOST_PROMOTED: usize = 6;
/// A promoted variable must be loaded once in this many iterations, and be reloaded that much less often.
pub(super) const PROMOTION_RATIO: f32 = 4.0;
/// A hoisted value takes a register for the whole loop, which a rare path does not repay.
pub(super) const LICM_COLDNESS: f32 = 8.0;
/// Only a small loop has a register to spare for a reassociated sum.
pub(super) const MOST_REASSOCIATED_BLOCKS: usize = 10;
/// A new exit test costs a shift or a division before the loop, which this many iterations repay.
pub(super) const TRIPS_FOR_SHIFT: f32 = 1.5;
pub(super) const TRIPS_FOR_DIVISION: f32 = 4.0;
/// The trip count that repays the checks before an unrolled loop. It is just under `ESTIMATED_TRIP_COUNT`.
pub(super) const FEWEST_UNROLLED_TRIPS: f32 = 7.5;
/// Sizes of loops in nodes. In larger or colder loops the test is too small a part of the time.
pub(super) const LARGEST_UNROLLED_FOUR_TIMES: usize = 14;
pub(super) const LARGEST_UNROLLED_TWICE: usize = 24;
pub(super) const UNROLL_COLDNESS: f32 = 8.0;

// Vectorisation

/// The average trip count that repays the checks before a vector loop. A search also pays for finding its lane.
pub(super) const FEWEST_VECTOR_TRIPS: f32 = 20.0;
pub(super) const FEWEST_SEARCH_TRIPS: f32 = 48.0;
/// A run of a loop with fewer iterations than this skips the checks, and stays scalar.
pub(super) const FEWEST_VECTOR_ITERATIONS: Cell = 12;
/// A cold loop may run long on few entries, and vectors gain much, so this admits more than unrolling does.
pub(super) const VECTOR_COLDNESS: f32 = 64.0;
/// Vector code must have this many times fewer instructions for each iteration, as fewer of them run at once.
pub(super) const VECTOR_GAIN: f32 = 1.25;
/// The scalar loop does all that is left once a path is taken that vectors cannot follow, so that must be this rare.
pub(super) const VECTOR_EXIT_RARITY: f32 = 1000.0;
/// How often a check before a vector loop is taken to pass; and one that a stride, which may be anything, is one item.
pub(super) const USUAL_VECTOR_SHARE: f32 = 0.9;
pub(super) const UNIT_STRIDE_SHARE: f32 = 0.2;
/// Each store needs a check against each other address.
pub(super) const MOST_VECTOR_ACCESSES: usize = 24;
/// Limits on compile time.
pub(super) const LARGEST_VECTORISED: usize = 200;
pub(super) const MOST_VECTOR_LOOPS: usize = 8;
pub(super) const MOST_ASSUMED_STRIDES: usize = 4;
pub(super) const MOST_REDUCTION_SELECTIONS: u32 = 10;
/// Enough to see how the test of a `+loop` depends on its step.
pub(super) const OUTSIDE_TERM_DEPTH: u32 = 3;

// Others

/// The runs of a caught word after which its counts are believed.
pub(super) const FEWEST_MEASURED_RUNS: u64 = 64;
/// The slow path of a partly inlined call counts as at least this likely, so that it is not taken for cold.
pub(super) const RARE_SHARE: f32 = 0.01;
/// If the guards leave a smaller share than this, their `execute` is cold.
pub(super) const NEGLIGIBLE_SHARE: f32 = 0.005;
/// A load is merged across a join of at most this many edges, as each may need a load of its own.
pub(super) const MOST_MERGED_EDGES: usize = 4;
/// The most results of a folded call, each of which becomes a literal.
pub(super) const MOST_FOLDED_RESULTS: u32 = 64;
