//! Calls, entry and return: where the abstract stacks meet a calling convention.

use super::Builder;
use super::stack::{Item, Stack};
use crate::analysis;
use crate::code::{Body, Def, DefId, Effects, RegClass, SideEffects, StackEffect};
use crate::opt::graph::{Call, Convention, Exit, Graph, Kind, Target, Value, Values};

impl Builder<'_> {
    /// Takes the arguments of the word.
    pub(super) fn take_arguments(&mut self) {
        self.state.base = self.graph.new_param(Graph::ENTRY, RegClass::Int);
        for class in self.graph.convention.arguments().skip(1) {
            let param = self.graph.new_param(Graph::ENTRY, class);
            self.push(class, param);
        }
    }

    pub(super) fn give_results(&mut self) {
        let Convention { items, exact, .. } = self.graph.convention;
        let mut results: Values = RegClass::ALL
            .iter()
            .flat_map(|class| self.pop_many(*class, items.outputs[*class] as usize))
            .collect();
        if !exact {
            self.spill_all();
            results.insert(0, self.pointer(RegClass::Int));
        }
        self.rebase(RegClass::Float, 0);
        self.graph[self.block].exit = Exit::Return(results);
    }

    fn call_node(&mut self, call: Call, args: &[Value]) -> Values {
        let node = self.node(Kind::Call(call), args, RegClass::Int);
        call.convention
            .results()
            .enumerate()
            .map(|(at, class)| self.node(Kind::Result(at as u8), &[node], class))
            .collect()
    }

    /// Pops the arguments, and puts in memory what the callee may look for there.
    fn arguments(&mut self, call: Call) -> Values {
        let Convention { items, exact, takes_sp } = call.convention;
        let mut args: Values = RegClass::ALL
            .iter()
            .flat_map(|class| self.pop_many(*class, items.inputs[*class] as usize))
            .collect();
        if !exact || call.side.sees_stacks() {
            self.spill_all();
        }
        if takes_sp {
            args.insert(0, self.pointer(RegClass::Int));
            self.rebase(RegClass::Float, 0);
        }
        args
    }

    /// Makes a call whose convention says all that is known of its effect.
    fn call_as(&mut self, call: Call, token: Option<Value>) {
        let mut args = self.arguments(call);
        args.extend(token);
        self.expose();
        let mut results = self.call_node(call, &args).into_iter();
        if !call.convention.exact {
            self.state.base = results.next().unwrap_or(self.state.base);
            self.state.stacks = Default::default();
        }
        results.for_each(|result| self.push(self.graph[result].class, result));
    }

    pub(super) fn execute(&mut self) {
        let token = self.pop(RegClass::Int);
        self.call_as(
            Call { target: Target::Token, convention: Convention::MEMORY, side: SideEffects::ALL },
            Some(token),
        );
    }

    /// Calls a word of known effect in the memory convention. The items under its inputs stay as they are.
    fn call_through_memory(&mut self, call: Call, effect: StackEffect) {
        let top = self.peek(RegClass::Int, 0);
        for class in RegClass::ALL {
            let needed = if call.side.sees_stacks() { usize::MAX } else { effect.inputs[class] as usize };
            // The top cell travels as a value, but if it is not an input, the callee may leave it unstored.
            self.spill(class, usize::from(class == RegClass::Int && effect.inputs[class] > 0)..needed);
        }
        self.rebase(RegClass::Float, 0);
        let pointer = self.pointer(RegClass::Int);
        let args = [self.plus(pointer, crate::code::CELL), top];
        let results = self.call_node(call, &args);
        for class in RegClass::ALL {
            self.discard(class, effect.inputs[class] as usize);
            let Stack { depth, items } = &mut self.state.stacks[class];
            *depth += effect.outputs[class] as i32;
            items.extend(std::iter::repeat_n(Item::Stored, effect.outputs[class] as usize));
        }
        if effect.outputs[RegClass::Int] > 0 {
            self.discard(RegClass::Int, 1);
            self.push(RegClass::Int, results[1]);
        }
        self.state.stacks[RegClass::Float].depth = 0;
        self.graph.uses_floats |= effect.inputs[RegClass::Float] + effect.outputs[RegClass::Float] > 0;
    }

    /// Says whether the call returns.
    pub(super) fn call(&mut self, id: DefId, at_site: impl FnOnce() -> Effects) -> bool {
        let def = self.program.callee(id);
        let effects =
            if matches!(def.body, Body::Catch) { at_site() } else { analysis::effects(self.program, &def) };
        if let Body::Foreign(function) = &def.body
            && !function.variadic
        {
            let args = self.pop_inputs(&function.inputs);
            let items = StackEffect::of(&function.inputs, function.output);
            let convention = Convention { items, exact: true, takes_sp: false };
            self.expose();
            let results =
                self.call_node(Call { target: Target::Foreign(id), convention, side: function.side }, &args);
            results.into_iter().for_each(|result| self.push(self.graph[result].class, result));
            return true;
        }
        let through_slot =
            Call { target: Target::Slot(id), convention: Convention::MEMORY, side: effects.side };
        let small =
            |effect: &StackEffect| effect.outputs.0.iter().all(|count| *count < 256) && !self.exposes_stacks;
        match (effects.stack.filter(small), self.link(&def)) {
            (_, Some(convention)) => {
                self.call_as(Call { target: Target::Direct(id), convention, side: effects.side }, None)
            }
            (Some(effect), None) => self.call_through_memory(through_slot, effect),
            (None, None) => self.call_as(through_slot, None),
        }
        effects.returns
    }

    fn link(&mut self, def: &std::sync::Arc<Def>) -> Option<Convention> {
        match def.code() {
            None => None,
            Some(_) if def.id == self.graph.def.id && !self.graph.enters_loop => Some(self.graph.convention),
            Some(_) => self.context.link(def, self.graph[self.block].heat / self.scale),
        }
    }
}
