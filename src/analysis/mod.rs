//! What can be known of a word before it runs: its use of the return stack, its blocks, its effects.

mod blocks;
pub(crate) mod continuations;
mod demand;
mod detach;
mod effects;
mod evaluate;
mod exposure;
mod live;
pub(crate) mod paths;
pub(crate) mod peephole;
mod reach;
mod return_stack;
mod splice;
mod stack;
mod tidy;

pub(crate) use blocks::{MOST_TAIL_CALLS, flow};
pub(crate) use demand::Demand;
pub(crate) use detach::detach;
pub(crate) use effects::{callee_effects, effects};
pub(crate) use evaluate::{Stop, evaluate};
pub(crate) use return_stack::{Framing, Tokens, complete, reaches_into_caller, runs_token};
pub(crate) use stack::{op_effects, stack_effect, step_effects};
pub(crate) use tidy::tidy;
