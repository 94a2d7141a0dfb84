//! Folding: what has constant inputs is done at compile time.

use super::rewrite::Rewriter;
use crate::analysis;
use crate::code::{Bank, Cell, Def, PerBank, Prim, Program};
use crate::opt::graph::{Call, Target, Value, Values};
use crate::opt::inline::FUEL;

/// Runs a pure word. One that throws, or needs more than its share of `fuel`, is left for run time.
pub(crate) fn evaluate(
    program: &Program,
    def: &Def,
    inputs: PerBank<Vec<Cell>>,
    fuel: &mut u64,
) -> Option<PerBank<Vec<Cell>>> {
    let effect = analysis::effects(program, def).stack?;
    if Bank::ALL
        .iter()
        .any(|bank| inputs[*bank].len() != effect.inputs[*bank] as usize || effect.outputs[*bank] > 64)
    {
        return None;
    }
    let share = FUEL.min(*fuel);
    let mut left = share;
    let outputs = analysis::evaluate(program, def, inputs, &mut left);
    *fuel -= share - left;
    outputs.ok()
}

impl Rewriter<'_> {
    pub(super) fn fold(&mut self, prim: Prim, args: &[Value]) -> Option<Value> {
        if prim == Prim::Select {
            return self.truth(args[2]).map(|truth| args[usize::from(!truth)]);
        }
        let mut inputs = [0; 3];
        for (input, arg) in inputs.iter_mut().zip(args) {
            *input = self.graph.as_constant(*arg)?;
        }
        self.setting
            .switches
            .on("fold")
            .then(|| self.graph.constant(prim.output().unwrap_or(Bank::Int), prim.eval(inputs)))
    }

    /// The results of a pure call, if its arguments are constants.
    pub(super) fn fold_call(&mut self, call: Call, args: &[Value]) -> Option<Values> {
        let (Target::Direct(id) | Target::Foreign(id)) = call.target else { return None };
        let mut inputs: PerBank<Vec<Cell>> = PerBank::default();
        for arg in args {
            inputs[self.graph[*arg].bank].push(self.graph.as_constant(*arg)?);
        }
        let def = self.setting.program.get(id).filter(|_| self.setting.switches.on("fold"))?;
        let outputs = evaluate(self.setting.program, &def, inputs, &mut self.fuel)?;
        let results =
            Bank::ALL.into_iter().flat_map(|bank| outputs[bank].iter().map(move |value| (bank, *value)));
        Some(results.map(|(bank, value)| self.graph.constant(bank, value)).collect())
    }
}
