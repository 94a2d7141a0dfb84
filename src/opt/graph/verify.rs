//! Checks the invariants of a graph. Debug builds do so after every pass.

use super::{Cfg, Exit, Graph, Kind, Value};
use crate::code::BlockId;

impl Graph {
    /// Says what is wrong, if anything is.
    pub(crate) fn verify(&self) -> Result<(), String> {
        let cfg = Cfg::with_dominators(self);
        let mut homes: Vec<Option<BlockId>> = vec![None; self.nodes.len()];
        let ensure = |holds: bool, block: BlockId, what: &str| {
            holds.then_some(()).ok_or_else(|| format!("block {}: {what}", block.0))
        };
        for id in cfg.preorder() {
            let block = &self[id];
            let visible = |homes: &[Option<BlockId>], value: &Value| {
                self.as_constant(*value).is_some()
                    || homes[value.index()].is_some_and(|home| cfg.dominates(home, id))
            };
            for value in block.params.iter().chain(&block.body) {
                let node = &self[*value];
                ensure(
                    node.args.iter().all(|arg| visible(&homes, arg)),
                    id,
                    "a value is used where it is not defined",
                )?;
                ensure(homes[value.index()].replace(id).is_none(), id, "a value is defined twice")?;
                ensure(
                    !matches!(node.kind, Kind::Same | Kind::Const(_)),
                    id,
                    "a node that belongs in no block",
                )?;
                if let Kind::Pure(prim) | Kind::Load(prim, _) | Kind::Store(prim, _) = node.kind
                    && !self.wide.contains(value)
                {
                    let classes = node.args.iter().map(|arg| self[*arg].class);
                    ensure(
                        classes.eq(prim.inputs().iter().copied()),
                        id,
                        "a primitive has the wrong inputs",
                    )?;
                }
            }
            ensure(
                block.exit.args().iter().all(|arg| visible(&homes, arg)),
                id,
                "the exit uses an undefined value",
            )?;
            let classes =
                |values: &[Value]| values.iter().map(|value| self[*value].class).collect::<Vec<_>>();
            match &block.exit {
                Exit::Jump(to, args) => {
                    ensure(classes(args) == classes(&self[*to].params), id, "wrong arguments")?
                }
                Exit::Return(args) => {
                    ensure(self.convention.results().eq(classes(args)), id, "wrong results")?
                }
                exit => {
                    let alone = |to: &BlockId| cfg.sources(*to).len() == 1 && self[*to].params.is_empty();
                    ensure(exit.successors().iter().all(alone), id, "a branch target has another way in")?;
                }
            }
        }
        Ok(())
    }
}
