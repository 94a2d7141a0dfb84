//! Checks the invariants of a graph. Debug builds do so after every pass.

use super::{Cfg, Exit, Graph, Kind, Value};
use crate::code::BlockId;

impl Graph {
    /// Checks the graph's invariants, and says which is broken, if any.
    pub(crate) fn verify(&self) -> Result<(), String> {
        let cfg = Cfg::with_dominators(self);
        let mut homes: Vec<Option<BlockId>> = vec![None; self.nodes.len()];
        let classes = |values: &[Value]| values.iter().map(|value| self[*value].class).collect::<Vec<_>>();
        for id in cfg.preorder() {
            let ensure = |holds: bool, fault: &str| {
                holds
                    .then_some(())
                    .ok_or_else(|| format!("{}, block {}: {fault}", self.def.display_name(), id.0))
            };
            let are_defined = |homes: &[Option<BlockId>], values: &[Value]| {
                let dominates =
                    |value: &Value| homes[value.index()].is_some_and(|home| cfg.dominates(home, id));
                values.iter().all(|value| self.as_constant(*value).is_some() || dominates(value))
            };
            for value in self.defined_in(&[id]) {
                let node = &self[value];
                ensure(are_defined(&homes, &node.args), "a value is used where it is not defined")?;
                ensure(homes[value.index()].replace(id).is_none(), "a value is defined twice")?;
                let is_blockless = matches!(node.kind, Kind::Replaced | Kind::Const(_));
                ensure(!is_blockless, "a node that belongs in no block")?;
                if let Kind::Pure(prim) | Kind::Load(prim, _) | Kind::Store(prim, _) = node.kind {
                    let inputs = node.args.iter().map(|arg| self[*arg].class);
                    ensure(inputs.eq(prim.inputs().iter().copied()), "a primitive has the wrong inputs")?;
                }
            }
            ensure(are_defined(&homes, self[id].exit.args()), "the exit uses an undefined value")?;
            let alone = |to: &BlockId| cfg.predecessors(*to).len() == 1 && self[*to].params.is_empty();
            match &self[id].exit {
                Exit::Jump(to, args) => {
                    ensure(classes(args) == classes(&self[*to].params), "wrong arguments")
                }
                Exit::Return(args) => ensure(self.convention.results().eq(classes(args)), "wrong results"),
                exit => ensure(exit.successors().iter().all(alone), "a branch target has another way in"),
            }?;
        }
        Ok(())
    }
}
