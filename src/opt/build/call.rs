//! Calls, entry and return: where the abstract stacks meet a calling convention.

use super::Builder;
use super::stack::{AbstractStack, StackItem};
use crate::opt::prelude::*;

/// The most cells and floats that travel in registers, in either direction, on every target.
const IN_REGISTERS: PerClass<u32> = PerClass([5, 8]);
/// The most cells and floats that are arguments of a C function, whose compiler passes what does not fit.
const IN_C_ARGUMENTS: PerClass<u32> = PerClass([64, 64]);

impl Builder<'_, '_> {
    /// Pushes the parameters of the entry block on the abstract stacks.
    pub(super) fn take_arguments(&mut self) {
        self.state.base = self.graph.new_param(Graph::ENTRY, RegClass::Int);
        for class in self.graph.convention.arguments().skip(1) {
            let param = self.graph.new_param(Graph::ENTRY, class);
            self.push(class, param);
        }
    }

    /// Pops so many cells and floats, in the order of a `Convention`.
    fn pop_items(&mut self, counts: PerClass<u32>) -> Values {
        RegClass::ALL.iter().flat_map(|class| self.pop_many(*class, counts[*class] as usize)).collect()
    }

    pub(super) fn give_results(&mut self) {
        let Convention { items, exact, .. } = self.graph.convention;
        let mut results = self.pop_items(items.outputs);
        if !exact {
            self.spill_all();
            results.insert(0, self.pointer(RegClass::Int));
        }
        self.rebase(RegClass::Float, 0);
        self.graph[self.block].exit = Exit::Return(results);
    }

    fn call_node(&mut self, call: CallInfo, args: &[Value]) -> Values {
        let node = self.node(Kind::Call(call), args, RegClass::Int);
        let classes = call.convention.results().enumerate();
        classes.map(|(at, class)| self.node(Kind::Result(at as u8), &[node], class)).collect()
    }

    /// Pops the arguments, and puts in memory what the callee may look for there.
    fn arguments(&mut self, call: CallInfo) -> Values {
        let Convention { items, exact, takes_sp } = call.convention;
        let mut args = self.pop_items(items.inputs);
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
    fn call_as(&mut self, call: CallInfo, token: Option<Value>) {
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
        let call = CallInfo { target: Callee::Token, convention: Convention::MEMORY, side: SideEffects::ALL };
        self.call_as(call, Some(token));
    }

    /// Calls a word of known effect in the memory convention. The items under its inputs stay as they are.
    fn call_through_memory(&mut self, call: CallInfo, effect: StackEffect) {
        let top = self.peek(RegClass::Int, 0);
        for class in RegClass::ALL {
            let needed = if call.side.sees_stacks() { usize::MAX } else { effect.inputs[class] as usize };
            // The top cell travels as a value, but if it is not an input, the callee may leave it unstored.
            self.spill(class, usize::from(class == RegClass::Int && effect.inputs[class] > 0)..needed);
        }
        self.rebase(RegClass::Float, 0);
        let pointer = self.pointer(RegClass::Int);
        let args = [self.plus(pointer, CELL), top];
        let results = self.call_node(call, &args);
        for class in RegClass::ALL {
            self.discard(class, effect.inputs[class] as usize);
            let AbstractStack { depth, items } = &mut self.state.stacks[class];
            *depth += effect.outputs[class] as i32;
            items.extend(std::iter::repeat_n(StackItem::Stored, effect.outputs[class] as usize));
        }
        if effect.outputs[RegClass::Int] > 0 {
            self.discard(RegClass::Int, 1);
            self.push(RegClass::Int, results[1]);
        }
        self.state.stacks[RegClass::Float].depth = 0;
        self.graph.uses_floats |= effect.inputs[RegClass::Float] + effect.outputs[RegClass::Float] > 0;
    }

    /// Builds a call, and says whether it returns. `at_site` gives the effects of a `catch`, from its token.
    pub(super) fn call(&mut self, id: DefId, at_site: impl FnOnce() -> Effects) -> bool {
        let def = self.context.program.callee(id);
        let effects = match def.body {
            Body::Catch => at_site(),
            _ => analysis::effects(self.context.program, &def),
        };
        if let Body::Foreign(function) = &def.body
            && !function.variadic
        {
            let args = self.pop_inputs(&function.inputs);
            let convention = Convention::of_foreign(function);
            self.expose();
            let results = self
                .call_node(CallInfo { target: Callee::Foreign(id), convention, side: function.side }, &args);
            results.into_iter().for_each(|result| self.push(self.graph[result].class, result));
            return true;
        }
        let through_slot =
            CallInfo { target: Callee::Slot(id), convention: Convention::MEMORY, side: effects.side };
        let small = |effect: &StackEffect| {
            effect.outputs.0.iter().all(|count| *count <= u8::MAX.into()) && !self.graph.def.exposes_stacks
        };
        match (effects.stack.filter(small), self.link(&def)) {
            (_, Some(convention)) => {
                self.call_as(CallInfo { target: Callee::Direct(id), convention, side: effects.side }, None)
            }
            (Some(effect), None) => self.call_through_memory(through_slot, effect),
            (None, None) => self.call_as(through_slot, None),
        }
        effects.returns
    }

    fn link(&mut self, def: &std::sync::Arc<Def>) -> Option<Convention> {
        match def.code() {
            None => None,
            Some(_) if def.id == self.graph.def.id && !self.graph.is_osr_entry => Some(self.graph.convention),
            Some(_) => self.context.driver.link(def, self.graph[self.block].frequency / self.context.hot),
        }
    }
}

/// A word of known effect passes it all in registers. So does one whose hot paths have a known effect,
/// with the rest of the stack in memory for the sake of the others.
pub(super) fn convention(flow: &Flow, context: &PassContext) -> Convention {
    let (program, unit, def) = (context.program, context.unit, &context.unit.def);
    if unit.loop_at.is_some() || unit.in_memory {
        return Convention::MEMORY;
    }
    let most = if context.driver.is_jit() { IN_REGISTERS } else { IN_C_ARGUMENTS };
    let fits = |effect: &StackEffect| {
        RegClass::ALL.iter().all(|class| effect.inputs[*class].max(effect.outputs[*class]) <= most[*class])
    };
    let effects = analysis::effects(program, def);
    if let Some(items) = effects.stack.filter(fits) {
        return Convention { items, exact: true, takes_sp: true };
    }
    let hot_effect = |own: Effects| {
        let of = |id| if id == def.id { own } else { analysis::callee_effects(program, id) };
        let effect_of = |steps: &[_]| {
            let effects = analysis::step_effects(program, steps, &of);
            effects.usual.or(effects.stack).zip(Some(effects.returns))
        };
        analysis::stack_effect(flow, |id| flow[id].frequency > 0.0, effect_of)
    };
    let never = Effects { returns: false, ..Effects::new(Some(StackEffect::default()), effects.side) };
    let guess =
        hot_effect(never).filter(|guess| hot_effect(Effects::new(Some(*guess), effects.side)).is_some());
    guess.filter(fits).map_or(Convention::MEMORY, |items| Convention { items, exact: false, takes_sp: true })
}
