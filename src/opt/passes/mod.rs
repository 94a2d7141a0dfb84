//! The passes on the SSA graph, and their analyses. Each keeps the invariants that `Graph::verify` checks.

mod algebra;
mod alias;
pub(super) mod dce;
pub(super) mod dead_loops;
mod divide;
pub(super) mod exit_test;
mod fold;
pub(super) mod gvn;
pub(super) mod if_convert;
mod induction;
pub(super) mod interval;
pub(super) mod jump_table;
pub(super) mod known_bits;
pub(super) mod licm;
pub(super) mod load_store;
pub(super) mod ranges;
pub(super) mod reassociate;
pub(super) mod schedule;
pub(super) mod simplify_cfg;
pub(super) mod tail_recursion;
pub(super) mod trivial_params;
pub(super) mod unroll;
pub(super) mod waiting;
