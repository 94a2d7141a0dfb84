//! The names that the steps of the optimiser have in common: both forms of code, and the tuning values.

pub(super) use super::graph::*;
pub(super) use super::tuning::*;
pub(super) use super::{Driver, Pass, PassContext, PassSet};
pub(super) use crate::analysis;
pub(super) use crate::code::*;
pub(super) use rustc_hash::{FxHashMap, FxHashSet};
