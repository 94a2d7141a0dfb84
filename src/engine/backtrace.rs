//! Which words are running, on any tier.

use super::{Engine, Installed, Tier};
use crate::code::{Cell, Def, DefId, Origin, Pos};
use crate::machine::Activation;
use std::sync::Arc;

/// A word that is running, and how far it has come.
#[derive(Clone, Debug)]
pub(crate) struct Running {
    pub(crate) def: Arc<Def>,
    pub(crate) pos: Pos,
    pub(crate) tier: Tier,
}

impl Engine {
    pub(super) fn code_at(&self, address: Cell) -> Option<&Installed> {
        let (_, entry) = self.code.range(..=address).next_back()?;
        entry.code.piece.contains(&address).then_some(entry)
    }

    /// The word whose code an activation is in.
    pub(super) fn owner_of(&self, activation: Activation) -> Option<DefId> {
        match activation {
            Activation::Interpreted(id, _) => Some(id),
            Activation::Compiled(address) => self.code_at(address).map(|entry| entry.code.def()),
        }
    }

    fn inlined(&self, entry: &Installed, origin: Origin) -> Vec<Running> {
        let word = |(id, pos)| Some(Running { def: self.program.get(id)?, pos, tier: entry.tier });
        origin.chain(&entry.code.frames).filter_map(word).collect()
    }

    /// The words that an activation stands for, innermost first. There are several if it is in inlined code.
    pub(crate) fn running(&self, activation: Activation) -> Vec<Running> {
        match activation {
            Activation::Interpreted(id, pos) => {
                self.program.get(id).map(|def| Running { def, pos, tier: Tier::Interp }).into_iter().collect()
            }
            Activation::Compiled(address) => {
                let Some(entry) = self.code_at(address) else { return Vec::new() };
                let origin = entry.code.site_at(address).map_or(Some(Origin::default()), |site| site.origin);
                origin.map(|origin| self.inlined(entry, origin)).unwrap_or_default()
            }
        }
    }

    /// The words that left no frame because `from` jumped, perhaps through others, to `to`. Innermost first.
    fn tail_calls(&self, from: DefId, to: DefId, seen: &mut Vec<DefId>) -> Option<Vec<Running>> {
        if from == to {
            return Some(Vec::new());
        }
        if seen.contains(&from) || seen.len() > 64 {
            return None;
        }
        seen.push(from);
        let entry =
            self.code.values().find(|entry| entry.code.def() == from && !entry.code.tail_calls.is_empty())?;
        entry.code.tail_calls.iter().find_map(|(callee, origin)| {
            Some([self.tail_calls(*callee, to, seen)?, self.inlined(entry, *origin)].concat())
        })
    }

    /// The words that were running at the throw in flight, innermost first.
    pub(crate) fn backtrace(&self) -> Vec<Running> {
        let (mut words, mut inner) = (Vec::new(), None);
        for activation in self.machine.trace() {
            let mut owner = None;
            if let Activation::Compiled(address) = activation
                && let Some(entry) = self.code_at(address)
            {
                owner = Some(entry.code.def());
                let called = entry.code.site_at(address).and_then(|site| site.callee);
                if let Some((from, to)) = called.zip(inner) {
                    words.extend(self.tail_calls(from, to, &mut Vec::new()).unwrap_or_default());
                }
            }
            words.extend(self.running(activation));
            inner = owner;
        }
        words
    }
}
