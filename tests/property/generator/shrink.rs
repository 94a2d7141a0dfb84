//! Making a failing program as small as possible.

use super::{Block, Depth, Effect, Kind, Node, Op, Program, Source, Step};
use std::time::{Duration, Instant};

/// A program that hangs, or that must be built, takes long to try.
const LONGEST_SHRINKING: Duration = Duration::from_secs(60);

impl Program {
    /// Simplifies the program for as long as `fails` stays true of it.
    pub(crate) fn shrink(mut self, mut fails: impl FnMut(&Source) -> bool) -> Program {
        let start = Instant::now();
        loop {
            let (mut index, mut progress) = (0, false);
            let (mut source, mut candidates) = (self.render(), self.simpler());
            // Going on from the last success, not from the start, saves trying the same edits again.
            while let Some(candidate) = candidates.get(index) {
                if start.elapsed() > LONGEST_SHRINKING {
                    return self;
                }
                let rendered = candidate.render();
                if rendered == source || fails(&rendered) {
                    self = candidates.swap_remove(index);
                    (source, candidates, progress) = (rendered, self.simpler(), true);
                } else {
                    index += 1;
                }
            }
            if !progress {
                return self;
            }
        }
    }

    /// Every tree that is one edit simpler.
    fn simpler(&self) -> Vec<Program> {
        let mut programs = Vec::new();
        let mut edit = |change: &dyn Fn(&mut Program)| {
            let mut program = self.clone();
            change(&mut program);
            programs.push(program);
        };
        if self.steps.len() > 3 {
            edit(&|program| program.steps.truncate(self.steps.len() / 2));
            edit(&|program| drop(program.steps.drain(..self.steps.len() / 2)));
        }
        for index in (0..self.steps.len()).rev() {
            edit(&|program| drop(program.steps.remove(index)));
        }
        for (index, definition) in self.definitions.iter().enumerate().rev() {
            edit(&|program| drop(program.definitions.remove(index)));
            if matches!(definition.kind, Kind::Does(_) | Kind::Recursive(_) | Kind::Redefined(_)) {
                edit(&|program| program.definitions[index].kind = Kind::Colon);
            }
            if definition.reserve != Depth::default() {
                edit(&|program| program.definitions[index].reserve = Depth::default());
            }
            for blocks in simpler_blocks(&definition.blocks) {
                edit(&|program| program.definitions[index].blocks = blocks.clone());
            }
            for effect in simpler_effects(definition.effect) {
                edit(&|program| program.definitions[index].effect = effect);
            }
        }
        for (index, step) in self.steps.iter().enumerate() {
            let Step::Call { cells, .. } = step else {
                continue;
            };
            for (place, cell) in cells.iter().enumerate() {
                for simpler in simpler_cells(*cell) {
                    edit(&|program| {
                        if let Step::Call { cells, .. } = &mut program.steps[index] {
                            cells[place] = simpler;
                        }
                    });
                }
            }
        }
        programs
    }
}

fn simpler_cells(cell: i64) -> impl Iterator<Item = i64> {
    let smaller = move |other: &i64| other.unsigned_abs() < cell.unsigned_abs();
    [0, 1, -1, cell % 8].into_iter().filter(smaller)
}

fn simpler_effects(Effect { takes, leaves }: Effect) -> impl Iterator<Item = Effect> {
    (0..4).filter_map(move |place| {
        let mut counts = [takes.cells, leaves.cells, takes.floats, leaves.floats];
        counts[place] = counts[place].checked_sub(1)?;
        Some(Effect::new(counts[0], counts[1], counts[2], counts[3]))
    })
}

/// Every way to make one of `blocks` simpler.
fn simpler_blocks(blocks: &[Block]) -> Vec<Vec<Block>> {
    let mut results = Vec::new();
    for (which, block) in blocks.iter().enumerate() {
        for (index, node) in block.iter().enumerate() {
            let mut replace_by = |nodes: Block| {
                let mut blocks = blocks.to_vec();
                blocks[which].splice(index..=index, nodes);
                results.push(blocks);
            };
            replace_by(Block::new());
            for inner in node.blocks.iter().filter(|inner| !inner.is_empty()) {
                replace_by(inner.clone());
            }
            for blocks in simpler_blocks(&node.blocks) {
                replace_by(vec![Node { op: node.op.clone(), blocks }]);
            }
            if let Op::Walk(walk) = &node.op {
                for simpler in walk.simpler() {
                    replace_by(vec![Node { op: Op::Walk(simpler), blocks: node.blocks.clone() }]);
                }
            }
            if let Op::Literal(cell) = node.op {
                for simpler in simpler_cells(cell) {
                    replace_by(vec![Node::leaf(Op::Literal(simpler))]);
                }
            }
        }
    }
    results
}
