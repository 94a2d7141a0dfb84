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
        self.code
            .range(..=address)
            .next_back()
            .map(|entry| entry.1)
            .filter(|entry| entry.code.piece.contains(&address))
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

    /// The words behind an activation, innermost first: inlined ones have their own.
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
            let entry = if let Activation::Compiled(address) = activation {
                self.code_at(address).zip(Some(address))
            } else {
                None
            };
            let callee = entry.and_then(|(entry, address)| entry.code.site_at(address)?.callee);
            words.extend(
                callee
                    .zip(inner)
                    .and_then(|(from, to)| self.tail_calls(from, to, &mut Vec::new()))
                    .unwrap_or_default(),
            );
            words.extend(self.running(activation));
            inner = entry.map(|(entry, _)| entry.code.def());
        }
        words
    }
}
