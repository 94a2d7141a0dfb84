//! Refuses a phrase rule whose sides differ in their stack effects or, if pure, in their results.

use super::{Bindings, Pattern, Piece, Rule, VARIABLES};
use crate::analysis::paths::{Path, Paths, Tracer};
use crate::analysis::{Framing, Stop, Tokens, complete, effects, evaluate};
use crate::code::Returning;
use crate::code::throw::Outcome;
use crate::code::{Body, Cell, Code, Def, DefId, Op, PerClass, Pos, Program, RegClass, ReturnOp};
use crate::engine::Engine;
use itertools::Itertools;

const TRIALS: usize = 4000;
/// The operations that one side may run in one trial, and that all the trials may run.
const TRIAL_FUEL: u64 = 50_000;
const TOTAL_FUEL: u64 = 20_000_000;

/// The edge cases for a cell, simplest first, so that a counter-example is easy to read.
#[rustfmt::skip]
const CELLS: &[Cell] = &[
    0, 1, 2, 3, -1, -2, -3, 4, 7, 8, 10, 31, 32, 63, 64, 65, 255, 256, -256, 1 << 31, (1 << 32) - 1, 1 << 32,
    1 << 62, Cell::MAX - 1, Cell::MAX, Cell::MIN, Cell::MIN + 1,
];
#[rustfmt::skip]
const FLOATS: &[f64] = &[
    0.0, 1.0, 2.0, -1.0, 0.5, 0.1, 3.0, -2.5, -0.0, 1e16, 5e-324, f64::MIN_POSITIVE, f64::MAX, f64::MIN,
    f64::INFINITY, f64::NEG_INFINITY, f64::NAN,
];

/// Gives the inputs of each trial: first every mix of edge cases that there is time for, then random ones.
struct Inputs {
    edges: PerClass<Vec<Cell>>,
    /// While edge cases are enumerated, the rest of the trial's number, whose digits each pick an input. Else None.
    digits: Option<usize>,
    seed: u64,
}

impl Inputs {
    fn new(rule: &Rule) -> Inputs {
        let mut edges = PerClass([CELLS.to_vec(), FLOATS.iter().map(|r| r.to_bits() as Cell).collect()]);
        let right = rule.replacement.iter().filter_map(|piece| match piece {
            Piece::Op(op) => Some(*op),
            _ => None,
        });
        for op in left_side(rule, &[0; VARIABLES]).into_iter().chain(right) {
            if let Op::Lit(class, value) = op {
                let near = [value, value.wrapping_sub(1), value.wrapping_add(1)];
                let new = near.into_iter().filter(|near| !edges[class].contains(near)).collect_vec();
                edges[class].extend(new);
            }
        }
        Inputs { edges, digits: None, seed: 0x9e37_79b9_7f4a_7c15 }
    }

    fn random(&mut self) -> u64 {
        self.seed ^= self.seed << 13;
        self.seed ^= self.seed >> 7;
        self.seed ^= self.seed << 17;
        self.seed
    }

    fn next(&mut self, class: RegClass) -> Cell {
        let count = self.edges[class].len();
        if let Some(digits) = self.digits {
            self.digits = Some(digits / count);
            return self.edges[class][digits % count];
        }
        let (choice, bits) = (self.random() >> 8, self.random() as Cell);
        match (choice % 3, class) {
            (0, _) => self.edges[class][bits as usize % count],
            (1, RegClass::Int) => bits >> (choice / 3 % 64),
            (1, RegClass::Float) => ((bits >> 44) as f64 / 1000.0).to_bits() as Cell,
            _ => bits,
        }
    }
}

fn left_side(rule: &Rule, bindings: &Bindings) -> Vec<Op> {
    let op = |pattern: &Pattern| match *pattern {
        Pattern::Word(id) => Op::Call(id),
        Pattern::Literal(class, value) => Op::Lit(class, value),
        Pattern::Variable(letter) => Op::int(bindings[letter]),
    };
    rule.pattern.iter().map(op).collect()
}

fn describe(paths: &Paths) -> String {
    let one = |path: &Path| match (path.returns.taken, path.returns.left()) {
        (0, 0) => path.effect().to_string(),
        (taken, left) => format!("{} ( R: {taken} -- {left} )", path.effect()),
    };
    match paths.is_complete() {
        true => paths.exits.iter().map(one).join(" or "),
        false => "variable".to_owned(),
    }
}

/// The most items that any path takes from the data, float and return stacks.
fn reach(paths: &Paths) -> [u32; 3] {
    let taken = |path: &Path| {
        [path.stacks[RegClass::Int].taken, path.stacks[RegClass::Float].taken, path.returns.taken]
    };
    [0, 1, 2].map(|stack| paths.known().map(|path| taken(path)[stack]).max().unwrap_or(0))
}

/// Whether two sides have the same stack effects. The right may leave alone what the left only looks at.
fn effects_agree(left: &Paths, right: &Paths) -> bool {
    let within = |some: &Paths, others: &Paths| {
        let depths = |path: &Path| (path.net(), path.returns.net());
        some.exits.iter().all(|path| others.exits.iter().any(|other| depths(other) == depths(path)))
    };
    match (left.is_complete(), right.is_complete()) {
        _ if left.exits.is_empty() || right.exits.is_empty() => true,
        (true, true) => {
            let no_deeper = reach(left).into_iter().zip(reach(right)).all(|(left, right)| right <= left);
            no_deeper && within(left, right) && within(right, left)
        }
        (left, right) => left == right,
    }
}

fn show(stacks: &PerClass<Vec<Cell>>) -> String {
    let float = |bits: &Cell| format!("{:e}", f64::from_bits(*bits as u64));
    let cells = stacks[RegClass::Int].iter().map(Cell::to_string);
    let items = cells.chain(stacks[RegClass::Float].iter().map(float)).join(" ");
    if items.is_empty() { "nothing".to_owned() } else { items }
}

/// What running `def` comes to, in words, or none if that cannot be found out.
fn result(program: &Program, def: &Def, inputs: &PerClass<Vec<Cell>>, total: &mut u64) -> Option<String> {
    let mut fuel = TRIAL_FUEL;
    let result = evaluate(program, def, inputs.clone(), &mut fuel);
    *total = total.saturating_sub(TRIAL_FUEL - fuel);
    match result {
        Ok(stacks) => Some(format!("gives {}", show(&stacks))),
        Err(Stop::Threw(code)) => Some(format!("throws {code}")),
        Err(Stop::GaveUp) => None,
    }
}

/// The two sides for one set of bindings.
struct Sides {
    /// The sides as definitions, if both are pure. They take and leave return-stack items on the data stack.
    defs: Option<[Def; 2]>,
    inputs: PerClass<u32>,
}

/// A complete definition that has no number, and that only analysis can look at.
pub(crate) fn unlisted(engine: &Engine, code: Code) -> Outcome<Def> {
    let mut def = Def { serial: u64::MAX, ..Def::new(DefId::UNLISTED, b"", 0, Body::Code(code)) };
    def.returning = Returning::Always;
    complete(&mut def, Framing::Own, Tokens::Plain, &engine.program, &engine.machine.at).map(|_| def)
}

/// Says what is wrong with a rule.
pub(crate) fn find_fault(engine: &Engine, rule: &Rule) -> Result<(), String> {
    let program = &*engine.program;
    let letters: Vec<usize> =
        (0..VARIABLES).filter(|n| rule.pattern.contains(&Pattern::Variable(*n))).collect();
    let (mut source, mut tracer, mut fuel) = (Inputs::new(rule), Tracer::default(), TOTAL_FUEL);
    let mut sides = None;
    for trial in 0..TRIALS {
        source.digits = (trial < TRIALS / 2).then_some(trial);
        let mut bindings = [0; VARIABLES];
        letters.iter().for_each(|letter| bindings[*letter] = source.next(RegClass::Int));
        let bound = letters.iter().map(|n| format!("?{} = {}", char::from(b'a' + *n as u8), bindings[*n]));
        let mut given: Vec<String> = bound.collect();
        if trial == 0 || !letters.is_empty() {
            sides = sides_for(engine, rule, &bindings, &mut tracer)?;
        }
        let Some(Sides { defs: Some(defs), inputs }) = &sides else { continue };
        let inputs =
            PerClass::from_fn(|class| (0..inputs[class]).map(|_| source.next(class)).collect::<Vec<_>>());
        let results = defs.each_ref().map(|def| result(program, def, &inputs, &mut fuel));
        if let [Some(left), Some(right)] = results
            && left != right
        {
            given.push(format!("{} on the stack", show(&inputs)));
            let given = given.join(" and ");
            let difference = format!("its left side {left} but its right side {right}");
            return Err(format!("the rule is wrong: with {given}, {difference}"));
        }
        if fuel == 0 {
            break;
        }
    }
    Ok(())
}

/// Both sides of the rule for these bindings. None if it does not fire with them.
fn sides_for(
    engine: &Engine,
    rule: &Rule,
    bindings: &Bindings,
    tracer: &mut Tracer,
) -> Result<Option<Sides>, String> {
    let program = &*engine.program;
    let Some(right) = rule.expand(program, bindings) else { return Ok(None) };
    let phrases = [left_side(rule, bindings), right];
    let code = |ops: &[Op]| Code { labels: rule.labels, ..Code::of(ops, Pos::NONE) };
    let [left, right] =
        phrases.each_ref().map(|ops| tracer.trace(program, &code(ops), DefId::UNLISTED, &|_, _| None));
    // What `?a pick` does is known only while the count is small, which proves no difference.
    let is_fair = left.is_complete() == right.is_complete() || bindings.iter().all(|n| (0..4).contains(n));
    if is_fair && !effects_agree(&left, &right) {
        let (left, right) = (describe(&left), describe(&right));
        return Err(format!("the sides of the rule have different stack effects: {left} and {right}"));
    }
    let [cells, floats, returns] = reach(&left);
    let after = left.known().next().map_or(0, |path| (returns as i32 + path.returns.net()) as usize);
    let pure = |ops: &Vec<Op>| {
        let (push, pop) = (Op::Return(ReturnOp::Push), Op::Return(ReturnOp::Pop));
        let ops = [vec![push; returns as usize], ops.clone(), vec![pop; after]].concat();
        unlisted(engine, code(&ops)).ok().filter(|def| effects(program, def).side.is_pure_as_written())
    };
    let defs = pure(&phrases[0]).zip(pure(&phrases[1])).map(<[Def; 2]>::from);
    // A phrase whose reach is not known gets more than it is likely to need.
    let spare = if left.is_complete() && !left.exits.is_empty() { 0 } else { 4 };
    Ok(Some(Sides { defs, inputs: PerClass([cells + returns + spare, floats]) }))
}
