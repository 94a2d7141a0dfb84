//! Folding: what has constant inputs is done at compile time.

use super::gvn::Rewriter;
use crate::opt::evaluate::evaluate;
use crate::opt::prelude::*;

impl Rewriter<'_> {
    pub(super) fn fold(&mut self, prim: Prim, args: &[Value]) -> Option<Value> {
        if prim == Prim::Select {
            return self.truth(args[2]).map(|truth| args[usize::from(!truth)]);
        }
        let mut inputs = [0; 3];
        for (input, arg) in inputs.iter_mut().zip(args) {
            *input = self.graph.as_constant(*arg)?;
        }
        self.passes.has(Pass::Fold).then(|| self.graph.constant(prim.class(), prim.eval(inputs)))
    }

    /// The results of a pure call, if its arguments are constants.
    pub(super) fn fold_call(&mut self, call: CallInfo, args: &[Value]) -> Option<Values> {
        let (Callee::Direct(id) | Callee::Foreign(id)) = call.target else { return None };
        let inputs = args.iter().map(|arg| Some((self.graph[*arg].class, self.graph.as_constant(*arg)?)));
        let def = self.program.get(id).filter(|_| self.passes.has(Pass::Fold))?;
        let results = evaluate(self.program, &def, inputs, &mut self.fuel)?;
        Some(results.into_iter().map(|(class, value)| self.graph.constant(class, value)).collect())
    }
}
