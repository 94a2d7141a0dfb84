//! Which tier runs a word, and when.

mod settings;

pub(crate) use settings::Settings;
pub use settings::Tier;

use crate::analysis::{self, Framing};
use crate::backend::interp::Interpreted;
use crate::code::throw::{Outcome, Throw};
use crate::code::{Body, Cell, Def, DefId, Pos, Program};
use crate::machine::{Activation, Binding, Caller, Machine};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

/// A word that is running, and how far it has come.
#[derive(Clone, Debug)]
pub(crate) struct Running {
    pub(crate) def: Arc<Def>,
    pub(crate) pos: Pos,
    pub(crate) tier: Tier,
}

pub(crate) struct Engine {
    pub(crate) program: Arc<Program>,
    pub(crate) settings: Settings,
    interpreted: FxHashMap<DefId, Box<Interpreted>>,
    pub(crate) machine: Rc<Machine>,
}

impl Engine {
    pub(crate) fn new(settings: Settings) -> std::io::Result<Engine> {
        let machine = Rc::new(Machine::new(settings.data_bytes)?);
        let inlines = !settings.disabled.iter().any(|pass| pass == "inline");
        let program = Arc::new(Program::new(machine.at.data.clone(), inlines));
        Ok(Engine { program, settings, interpreted: FxHashMap::default(), machine })
    }

    /// Ends start-up, during which every word is interpreted.
    pub(crate) fn start(&mut self) {}

    /// Takes a number for a definition, so that it can call itself.
    pub(crate) fn reserve(&mut self) -> Outcome<DefId> {
        let id = self.program.reserve();
        if !self.machine.has_slot(id) {
            self.program.truncate(id);
            return Err(Throw::DICTIONARY_FULL);
        }
        self.machine.bind(id, Binding::LAZY);
        Ok(id)
    }

    /// Completes a definition and makes its execution token run it.
    pub(crate) fn define(&mut self, mut def: Def, framing: Framing) -> Outcome<Arc<Def>> {
        analysis::complete(&mut def, framing, &self.program, &self.machine.at)?;
        let def = self.program.define(def);
        match &def.body {
            Body::Code(_) => {}
            Body::Host(row, _) => self.machine.bind(def.id, Binding::host(*row)),
            Body::Foreign(function) => self.machine.bind(def.id, crate::host::binding(function)),
            Body::Catch => self.machine.bind(def.id, Binding::CATCH),
        }
        if def.xt != 0 {
            self.machine.link(def.xt, def.id);
        }
        Ok(def)
    }

    fn rebind(&self, def: &Def, binding: Binding) {
        self.machine.bind(def.id, binding);
        if self.machine.is_linked(def.xt, def.id) {
            self.machine.link(def.xt, def.id);
        }
    }

    /// Gives a word that has been called for the first time its code.
    pub(crate) fn prepare(&mut self, id: DefId) -> Outcome {
        let def = self.program.get(id).ok_or(Throw::BAD_ADDRESS)?;
        let binding = self.interpreted.entry(id).or_insert_with(|| Interpreted::new(def.clone())).binding();
        self.rebind(&def, binding);
        Ok(())
    }

    pub(crate) fn hot(&mut self, _trigger: Cell) {}

    pub(crate) fn statistics(&self) -> String {
        String::new()
    }

    /// Whether a new word may have its execution token at this address.
    pub(crate) fn may_reuse(&self, _xt: Cell) -> bool {
        true
    }

    /// The words behind an activation, innermost first: inlined ones have their own.
    pub(crate) fn running(&self, activation: Activation) -> Vec<Running> {
        match activation {
            Activation::Interpreted(id, pos) => {
                self.program.get(id).map(|def| Running { def, pos, tier: Tier::Interp }).into_iter().collect()
            }
            Activation::Compiled(_) => Vec::new(),
        }
    }

    /// The words that were running at the throw in flight, innermost first.
    pub(crate) fn backtrace(&self) -> Vec<Running> {
        self.machine.trace().into_iter().flat_map(|activation| self.running(activation)).collect()
    }

    /// Removes `first` and all later definitions. Their code is kept if any of it is running.
    pub(crate) fn forget(&mut self, first: DefId) {
        for xt in self.program.unlink_from(first) {
            _ = self.machine.store(xt, 0);
        }
        let mut in_use = false;
        self.machine.walk(Caller::default(), |activation| {
            in_use |= self.running(activation).iter().any(|word| word.def.id >= first);
            !in_use
        });
        if !in_use {
            self.interpreted.retain(|id, _| *id < first);
            self.program.truncate(first);
        }
    }
}
