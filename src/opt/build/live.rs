//! Liveness of locals: which ones each block may read before it sets them.

use crate::opt::prelude::*;

pub(super) struct Liveness {
    words: usize,
    bits: Vec<u64>,
}

impl Liveness {
    pub(super) fn new(flow: &Flow, order: &[BlockId]) -> Liveness {
        let words = (flow.locals as usize).div_ceil(64);
        let mut bits = vec![0; words * flow.blocks.len()];
        let (mut live, mut changed) = (vec![0u64; words], words > 0);
        while std::mem::take(&mut changed) {
            for &id in order.iter().rev() {
                live.fill(0);
                for to in flow[id].end.successors() {
                    live.iter_mut().zip(&bits[to.index() * words..]).for_each(|(live, more)| *live |= more);
                }
                for step in flow[id].steps.iter().rev() {
                    match step.op {
                        Op::Get(_, local) => live[local.index() / 64] |= 1 << (local.0 % 64),
                        Op::Set(_, local) => live[local.index() / 64] &= !(1 << (local.0 % 64)),
                        _ => {}
                    }
                }
                let known = &mut bits[id.index() * words..][..words];
                changed |= *known != live[..];
                known.copy_from_slice(&live);
            }
        }
        Liveness { words, bits }
    }

    /// The locals that are live on entry to `block`, in order.
    pub(super) fn at(&self, block: BlockId) -> impl Iterator<Item = Local> {
        self.bits[block.index() * self.words..][..self.words].iter().enumerate().flat_map(|(at, word)| {
            let rests = std::iter::successors(Some(*word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|rest| *rest != 0).map(move |rest| Local(at as u32 * 64 + rest.trailing_zeros()))
        })
    }
}
