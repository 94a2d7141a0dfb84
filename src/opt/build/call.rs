//! Calls, entry and return: where the abstract stacks meet a calling convention.

use super::Builder;
use super::stack::{Item, Stack};
use crate::analysis;
use crate::code::{Bank, Body, Def, DefId, Effects, SideEffects, StackEffect};
use crate::opt::graph::{Call, Convention, Exit, Graph, Kind, Target, Value, Values};

impl Builder<'_> {
    /// Takes the arguments of the word.
    pub(super) fn take_arguments(&mut self) {
        self.state.base = self.graph.new_param(Graph::ENTRY, Bank::Int);
        for bank in self.graph.convention.arguments().skip(1) {
            let param = self.graph.new_param(Graph::ENTRY, bank);
            self.push(bank, param);
        }
    }

    pub(super) fn give_results(&mut self) {
        let Convention { items, exact, .. } = self.graph.convention;
        let mut results: Values =
            Bank::ALL.iter().flat_map(|bank| self.pop_many(*bank, items.outputs[*bank] as usize)).collect();
        if !exact {
            self.spill_all();
            results.insert(0, self.pointer(Bank::Int));
        }
        self.rebase(Bank::Float, 0);
        self.graph[self.block].exit = Exit::Return(results);
    }

    fn call_node(&mut self, call: Call, args: &[Value]) -> Values {
        let node = self.node(Kind::Call(call), args, Bank::Int);
        call.convention
            .results()
            .enumerate()
            .map(|(at, bank)| self.node(Kind::Result(at as u8), &[node], bank))
            .collect()
    }

    /// Pops the arguments, and puts in memory what the callee may look for there.
    fn arguments(&mut self, call: Call) -> Values {
        let Convention { items, exact, takes_sp } = call.convention;
        let mut args: Values =
            Bank::ALL.iter().flat_map(|bank| self.pop_many(*bank, items.inputs[*bank] as usize)).collect();
        if !exact || call.side.sees_stacks() {
            self.spill_all();
        }
        if takes_sp {
            args.insert(0, self.pointer(Bank::Int));
            self.rebase(Bank::Float, 0);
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
        results.for_each(|result| self.push(self.graph[result].bank, result));
    }

    pub(super) fn execute(&mut self) {
        let token = self.pop(Bank::Int);
        self.call_as(
            Call { target: Target::Token, convention: Convention::MEMORY, side: SideEffects::ALL },
            Some(token),
        );
    }

    /// Calls a word of known effect in the memory convention. The items under its inputs stay as they are.
    fn call_through_memory(&mut self, call: Call, effect: StackEffect) {
        let top = self.peek(Bank::Int, 0);
        for bank in Bank::ALL {
            let needed = if call.side.sees_stacks() { usize::MAX } else { effect.inputs[bank] as usize };
            // The top cell travels as a value, but if it is not an input, the callee may leave it unstored.
            self.spill(bank, usize::from(bank == Bank::Int && effect.inputs[bank] > 0)..needed);
        }
        self.rebase(Bank::Float, 0);
        let pointer = self.pointer(Bank::Int);
        let args = [self.plus(pointer, crate::code::CELL), top];
        let results = self.call_node(call, &args);
        for bank in Bank::ALL {
            self.discard(bank, effect.inputs[bank] as usize);
            let Stack { depth, items } = &mut self.state.stacks[bank];
            *depth += effect.outputs[bank] as i32;
            items.extend(std::iter::repeat_n(Item::Stored, effect.outputs[bank] as usize));
        }
        if effect.outputs[Bank::Int] > 0 {
            self.discard(Bank::Int, 1);
            self.push(Bank::Int, results[1]);
        }
        self.state.stacks[Bank::Float].depth = 0;
        self.graph.uses_floats |= effect.inputs[Bank::Float] + effect.outputs[Bank::Float] > 0;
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
            results.into_iter().for_each(|result| self.push(self.graph[result].bank, result));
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
