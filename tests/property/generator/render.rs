//! Turning a tree into source text.

use super::phrases::BUILT_IN;
use super::writer::{Word, Writer, find};
use super::{
    Definition, Depth, Effect, Id, Join, Kind, Mishap, Program, Recursion, Redefinition, Route, Shape,
    Source, Step, Target,
};

struct Renderer {
    budget: usize,
    words: Vec<Word>,
    text: String,
    /// What must come after all other definitions.
    ending: String,
    /// Whether any word changes the arrays.
    walks: bool,
}

impl Program {
    pub(crate) fn render(&self) -> Source {
        let (words, text, ending) = Default::default();
        let mut renderer = Renderer { budget: self.budget, words, text, ending, walks: false };
        for definition in &self.definitions {
            renderer.define(definition);
        }
        let steps = self.steps.iter().filter_map(|step| renderer.step(step)).collect();
        let names = renderer.words.iter().map(|word| word.id.to_string()).collect();
        // Each program has its own, as optimised code that has executed a word keeps it from being forgotten.
        let apply = if renderer.text.contains(" apply") { APPLY } else { "" };
        Source {
            seed: self.seed,
            definitions: [apply, &renderer.text, &renderer.ending].concat(),
            names,
            steps,
        }
    }
}

const APPLY: &str = ": apply ( i*x xt -- j*x ) 1 0 do 1 v2 +! loop execute ;\n";

impl Renderer {
    fn define(&mut self, definition: &Definition) {
        let (word, text) = match definition.kind {
            Kind::Deferred(targets) => deferred(&self.words, definition.id, targets),
            _ => self.compiled(definition),
        };
        self.words.push(word);
        self.text += &text;
    }

    fn compiled(&mut self, definition: &Definition) -> (Word, String) {
        let Definition { id, kind, reserve, ref blocks, .. } = *definition;
        let body = |write: &dyn Fn(&mut Writer)| {
            let mut writer = Writer::new(&self.words, definition, self.budget);
            write(&mut writer);
            writer.settle(writer.results, Join::Even);
            writer
        };
        let bodies = match kind {
            Kind::Recursive(recursion) => vec![body(&|writer| writer.recursion(recursion, blocks))],
            Kind::Redefined(_) => blocks.iter().map(|block| body(&|writer| writer.block(block))).collect(),
            _ => vec![body(&|writer| writer.block(&blocks.concat()))],
        };
        let first = &bodies[0].text;
        let text = match kind {
            Kind::Does(start) => {
                format!(": {id}-action does> {start}{first} ;\ncreate {id} 9 , {id}-action\n")
            }
            Kind::Recursive(recursion) => recursive(id, recursion, first),
            Kind::Redefined(how) => {
                self.ending = first_version(id, how);
                let versions =
                    bodies.iter().enumerate().map(|(number, body)| version(id, how, number, &body.text));
                format!("defer {id}\n{}", versions.collect::<String>())
            }
            _ => format!(": {id}{first} ;\n"),
        };
        self.walks |= bodies.iter().any(|body| body.walks);
        let word = Word {
            id,
            kind,
            effect: Effect {
                takes: bodies[0].arguments.plus(reserve),
                leaves: bodies[0].results.plus(reserve),
            },
            cost: bodies.iter().fold(1, |most, body| most.max(body.cost)),
            throws: bodies.iter().any(|body| body.throws),
            targets: Vec::new(),
        };
        (word, text)
    }

    fn step(&self, step: &Step) -> Option<String> {
        let (id, cells, floats, mishap) = match step {
            Step::Retarget { id, entry } => {
                return find(&self.words, *id).map(|_| format!("{entry} {id}-select"));
            }
            Step::Call { id, cells, floats, mishap } => (id, cells, floats, mishap),
        };
        let takes = find(&self.words, *id)?.effect.takes;
        let cells = cells.iter().cycle().take(takes.cells).map(|cell| format!("{cell} "));
        let floats = floats.iter().cycle().take(takes.floats).map(|float| format!("{float} "));
        let arguments: String = cells.chain(floats).collect();
        let (before, after) = match mishap {
            None => ("", ""),
            Some(Mishap::CtrlC) => ("ctrl-c-soon ", " no-ctrl-c"),
            Some(Mishap::Overflow) => ("overflowing on ", ""),
        };
        let arrays = if self.walks { " .arrays" } else { "" };
        Some(format!("{before}{arguments}['] {id} observe{after}{arrays}"))
    }
}

fn recursive(id: Id, Recursion { route, shape, .. }: Recursion, body: &str) -> String {
    let (before, after) = match route {
        Route::Recurse | Route::Execute | Route::Catch(_) => Default::default(),
        Route::Deferred => (format!("defer {id}-again\n"), format!("' {id}-inner is {id}-again\n")),
        Route::Mutual => (
            format!("defer {id}-again\n: {id}-other churn {id}-again ;\n"),
            format!("' {id}-inner is {id}-again\n"),
        ),
        Route::Variable => (format!("variable {id}-token\n"), format!("' {id}-inner {id}-token !\n")),
    };
    let (levels, more) = (shape.levels(), if shape == Shape::Runaway { " overflow? or" } else { "" });
    format!("{before}: {id}-inner recursive{body} ;\n{after}: {id} {levels} and{more} {id}-inner ;\n")
}

/// A word that gives the redefined word `id` this body.
fn version(id: Id, how: Redefinition, number: usize, body: &str) -> String {
    match how {
        Redefinition::Does => format!(": {id}-become-{number} does> @ + {number} +{body} ;\n"),
        Redefinition::Marker => {
            let body = body.replace('"', "\\\"");
            let text = format!("{id}-mark marker {id}-mark :noname {number} +{body} ; is {id}");
            format!(": {id}-become-{number} s\\\" {text}\" evaluate ;\n")
        }
    }
}

fn first_version(id: Id, how: Redefinition) -> String {
    match how {
        Redefinition::Does => format!("create {id}-latest 9 , {id}-become-0 ' {id}-latest is {id}\n"),
        Redefinition::Marker => format!("marker {id}-mark {id}-become-0\n"),
    }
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
        throws: false,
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
