//! Divides the memory of a loaded system into words and blocks, leaving out headers and free space.

use crate::backend::c::Object;
use crate::code::{CELL, Cell};
use crate::diagnostics::Fallible;
use crate::dictionary::BODY;
use crate::machine::Var;
use crate::system::{ABOVE_HERE, Known, System};
use std::ops::Range;

fn plain(data: Range<Cell>) -> Object {
    Object { range: data.clone(), data, always: true, word: None, kept_name: 0 }
}

/// All the objects, given those of data space as `words` has them.
pub(super) fn of(system: &mut System, words: Vec<Object>, arguments: &[Vec<u8>]) -> Fallible<Vec<Object>> {
    let (data, start) =
        (system.machine.at.data.clone(), system.machine.user + system.machine.get(Var::UserEnd));
    // An executable sets these itself, to fit the limits that it runs under.
    let ends = [Var::DataEnd, Var::HeapEnd].map(|var| system.machine.at.var(var));
    let variable = |var: Cell| Object {
        data: var..if ends.contains(&var) { var } else { var + CELL },
        ..plain(var..var + CELL)
    };
    let mut objects: Vec<Object> = (data.start..start).step_by(CELL as usize).map(variable).collect();
    objects.extend(words);
    objects.extend(blocks(system, arguments)?);
    objects
        .extend(system.machine.stack_areas().map(|stack| plain(stack.top.min(stack.bottom)..stack.bottom)));
    objects.sort_by_key(|object| object.range.start);
    Ok(objects)
}

pub(super) fn words(system: &System) -> Vec<Object> {
    let (machine, dictionary) = (&system.machine, &system.dictionary);
    let here = system.machine.here().clamp(machine.at.data.start, machine.at.data.end);
    let mut objects = vec![Object { always: false, ..plain(machine.get(Var::DataStart)..here) }];
    let mut ids: Vec<_> = dictionary.ids().collect();
    ids.sort_by_key(|id| dictionary[*id].nt);
    for id in ids {
        let word = &dictionary[id];
        let (start, body) = (dictionary.name_address(id), word.nt + BODY);
        // A program may have given the space back, and used it for data.
        let def = system.engine.program.id_at(word.nt).filter(|def| machine.is_linked(word.nt, *def));
        let is_word = def.is_some() || word.deferred.is_some();
        if let Some(before) = objects.last_mut().filter(|before| is_word && before.data.start <= start) {
            (before.range.end, before.data.end) = (start, start);
            let end = here.max(body);
            let kept_name = if word.is_name_exposed { dictionary.name(id).len() as Cell } else { 0 };
            objects.push(Object {
                range: start..end,
                data: body..end,
                always: !word.built_in,
                word: def,
                kept_name,
            });
        }
    }
    let end = objects.last().map_or(here, |last| last.range.end);
    objects.push(plain(end..machine.at.data.end.min(end + ABOVE_HERE)));
    objects
}

/// Each block is two objects: the cell before it, and its contents, of which a free one needs only its link.
fn blocks(system: &mut System, arguments: &[Vec<u8>]) -> Fallible<Vec<Object>> {
    let (mut objects, mut at) = (Vec::new(), system.machine.at.heap.start + CELL);
    let (top, mut unseen) = (system.machine.get(Var::HeapTop), arguments.to_vec());
    while at < top {
        system.push(at).and_then(|()| system.run(Known::MeasureBlock))?;
        let [size, in_use] = system.pop_all()?;
        if !(2 * CELL..=top - at).contains(&size) {
            // The program has overrun a block, so the rest is kept as it is.
            objects.push(plain(at..top));
            break;
        }
        let bytes = system.machine.bytes(at + CELL, size - CELL)?;
        // Each argument was copied once, before the program could make a string that is the same.
        let argument = unseen.iter().position(|text| in_use != 0 && is_copy(bytes, text));
        let always = argument.map(|at| unseen.swap_remove(at)).is_none();
        let end = if in_use == 0 { at + 2 * CELL } else { at + size };
        objects.extend([plain(at..at + CELL), Object { always, ..plain(at + CELL..end) }]);
        at += size;
    }
    Ok(objects)
}

fn is_copy(block: &[u8], text: &[u8]) -> bool {
    let is_whole = block.strip_prefix(text).is_some_and(|rest| rest.first() == Some(&0));
    is_whole && text.len() >= 4 && block.len() < text.len() * 2 + 32
}
