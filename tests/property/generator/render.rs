//! Turning a tree into source text.

use super::phrases::BUILT_IN;
use super::writer::{Frame, Word, Writer, find};
use super::{Block, Definition, Depth, Effect, Id, Join, Kind, Program, Source, Step, Target};

impl Program {
    pub(crate) fn render(&self) -> Source {
        let (mut words, mut definitions) = (Vec::new(), String::new());
        for definition in &self.definitions {
            let (word, text) = match definition.kind {
                Kind::Deferred(targets) => deferred(&words, definition.id, targets),
                _ => colon(&words, definition),
            };
            words.push(word);
            definitions += &text;
        }
        let steps = self.steps.iter().filter_map(|s| step(&words, s)).collect();
        Source { definitions, steps }
    }
}

fn colon(words: &[Word], &Definition { id, kind, mut effect, ref blocks }: &Definition) -> (Word, String) {
    let mut writer = Writer::new(words, effect);
    if let Kind::Recursive { twice } = kind {
        recursion(&mut writer, twice, blocks);
    } else {
        // The cell that a `does>` action starts with is one more than the definition's own.
        writer.depth.cells += usize::from(matches!(kind, Kind::Does(_)));
        writer.block(&blocks.concat());
    }
    writer.settle(effect.leaves, Join::Even);
    let body = writer.text;
    let text = match kind {
        Kind::Does(start) => {
            format!(": make-{id} create , does> {start}{body} ;\n9 make-{id} {id}\n")
        }
        Kind::Recursive { .. } => format!(": {id}-inner{body} ;\n: {id} 3 and {id}-inner ;\n"),
        _ => format!(": {id}{body} ;\n"),
    };
    effect.takes.cells += usize::from(kind != Kind::Colon);
    (Word { id, kind, effect, cost: writer.cost, targets: Vec::new() }, text)
}

/// The body of a word that takes the levels left, at most three, on top of its arguments.
fn recursion(writer: &mut Writer, twice: bool, blocks: &[Block]) {
    let (arguments, results) = (writer.depth, writer.results);
    writer.repeats = if twice { 15 } else { 4 };
    writer.raw("dup if 1- >r");
    writer.within(Frame::Counter, |writer| writer.block(&blocks[0]));
    let calls: &[&str] = if twice { &["r@ recurse", "r> recurse"] } else { &["r> recurse"] };
    for call in calls {
        // With nothing kept below the arguments, a call that nothing follows is a tail call.
        writer.settle(arguments, if blocks[1].is_empty() { Join::Even } else { Join::Ragged });
        writer.put(call, Effect { takes: arguments, leaves: results });
    }
    writer.block(&blocks[1]);
    writer.settle(results, Join::Even);
    writer.raw("exit then drop");
    writer.depth = arguments;
    writer.block(&blocks[2]);
}

fn deferred(words: &[Word], id: Id, targets: [Target; 4]) -> (Word, String) {
    let resolved = targets.map(|target| match target {
        Target::BuiltIn(index) => (BUILT_IN[index].1.to_owned(), BUILT_IN[index].0, 1),
        Target::Word(id) => match find(words, id) {
            Some(word) => (id.to_string(), word.effect, word.cost),
            None => ("noop".to_owned(), Effect::default(), 1),
        },
    });
    let effects = resolved.iter().map(|(_, effect, _)| effect);
    let takes = effects.clone().fold(Depth::default(), |most, e| most.zip(e.takes, usize::max));
    let leaves = effects.map(|effect| effect.after(takes)).reduce(|a, b| a.zip(b, usize::min));
    let word = Word {
        id,
        kind: Kind::Deferred(targets),
        effect: Effect { takes, leaves: leaves.unwrap_or(takes) },
        cost: resolved.iter().fold(1, |most, (_, _, cost)| most.max(*cost)),
        targets: resolved.map(|(name, _, _)| name).to_vec(),
    };
    let entries: String = word.targets.iter().map(|name| format!(" ' {name} ,")).collect();
    let first = &word.targets[0];
    let text = format!(
        "create {id}-table{entries}\ndefer {id} ' {first} is {id}\n\
         : {id}-select cells {id}-table + @ is {id} ;\n"
    );
    (word, text)
}

fn step(words: &[Word], step: &Step) -> Option<String> {
    match step {
        Step::Retarget { id, entry } => find(words, *id).map(|_| format!("{entry} {id}-select")),
        Step::Call { id, cells, floats } => {
            let takes = find(words, *id)?.effect.takes;
            let cells = cells.iter().cycle().take(takes.cells).map(|cell| format!("{cell} "));
            let floats = floats.iter().cycle().take(takes.floats).map(|float| format!("{float} "));
            Some(cells.chain(floats).chain([id.to_string()]).collect())
        }
    }
}
