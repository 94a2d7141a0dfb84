//! Folding: what has constant inputs is done at compile time.

use super::rewrite::Rewriter;
use crate::analysis;
use crate::code::{Cell, Def, PerClass, Prim, Program, RegClass};
use crate::opt::graph::{Call, Target, Value, Values};
use crate::opt::inline::FUEL;

/// Runs a pure word. One that throws, or needs more than its share of `fuel`, is left for run time.
pub(crate) fn evaluate(
    program: &Program,
    def: &Def,
    inputs: PerClass<Vec<Cell>>,
    fuel: &mut u64,
) -> Option<PerClass<Vec<Cell>>> {
    let effect = analysis::effects(program, def).stack?;
    if RegClass::ALL
        .iter()
        .any(|class| inputs[*class].len() != effect.inputs[*class] as usize || effect.outputs[*class] > 64)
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
            .then(|| self.graph.constant(prim.output().unwrap_or(RegClass::Int), prim.eval(inputs)))
    }

    /// The results of a pure call, if its arguments are constants.
    pub(super) fn fold_call(&mut self, call: Call, args: &[Value]) -> Option<Values> {
        let (Target::Direct(id) | Target::Foreign(id)) = call.target else { return None };
        let mut inputs: PerClass<Vec<Cell>> = PerClass::default();
        for arg in args {
            inputs[self.graph[*arg].class].push(self.graph.as_constant(*arg)?);
        }
        let def = self.setting.program.get(id).filter(|_| self.setting.switches.on("fold"))?;
        let outputs = evaluate(self.setting.program, &def, inputs, &mut self.fuel)?;
        let results = RegClass::ALL
            .into_iter()
            .flat_map(|class| outputs[class].iter().map(move |value| (class, *value)));
        Some(results.map(|(class, value)| self.graph.constant(class, value)).collect())
    }
}
