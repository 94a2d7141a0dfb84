//! Finds the locals whose values are still needed at each place in stack code.

use crate::code::*;
use std::collections::BTreeMap;

pub(super) type LiveLocals = BTreeMap<Local, RegClass>;

/// For each operation that is `wanted`, by its index: the locals that some path after it reads before it sets them.
pub(super) fn after_each(code: &Code, wanted: impl Fn(usize) -> bool) -> BTreeMap<usize, LiveLocals> {
    let (mut at_labels, mut found) = (vec![LiveLocals::new(); code.labels as usize], BTreeMap::new());
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        let mut live = LiveLocals::new();
        for (at, &Instr { op, .. }) in code.instrs.iter().enumerate().rev() {
            if !op.falls_through() {
                live.clear();
            }
            if wanted(at) {
                found.insert(at, live.clone());
            }
            live.extend(op.target().into_iter().flat_map(|label| &at_labels[label.index()]));
            match op {
                Op::Get(class, local) => _ = live.insert(local, class),
                Op::Set(_, local) => _ = live.remove(&local),
                Op::Label(label) if at_labels[label.index()] != live => {
                    (at_labels[label.index()], has_changed) = (live.clone(), true);
                }
                _ => {}
            }
        }
    }
    found
}
