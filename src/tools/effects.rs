//! The words with which a program asks what is known of a word.

use crate::analysis::effects;
use crate::analysis::paths::{Path, Paths, Tracer};
use crate::code::throw::Throw;
use crate::code::{Code, Def, DefId, Op, PerClass, Pos, Program, RegClass, StackEffect, Template};
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::WordKind;
use crate::system::{System, words};
use itertools::Itertools;
use std::sync::Arc;

words! {
    /// How many items the word takes from the data stack and leaves there, if that is fixed.
    "stack-effect" "( xt -- u-in u-out true | false )" => |forth| {
        let def = pop_def(forth)?;
        match Facts::of(&mut Tracer::default(), &forth.engine.program, &def).stack {
            Some(StackEffect { inputs, outputs }) => {
                forth.push_all(&[inputs[RegClass::Int].into(), outputs[RegClass::Int].into(), -1])
            }
            None => forth.push(0),
        }
    };
    /// True if the word's results depend on its arguments alone, and it touches nothing else.
    "pure?" "( xt -- flag )" effect(1, 1) => |forth| {
        let def = pop_def(forth)?;
        forth.push_flag(def.template.is_none() && effects(&forth.engine.program, &def).side.is_pure_as_written())
    };
    /// Print the word's stack effect and side effects.
    ".effect" "( \"name\" -- )" effect(0, 0) => |forth| {
        let word = forth.parse_word()?;
        let def = def_at(forth, forth.dictionary[word].xt)?;
        let text = describe(&forth.engine.program, &def);
        forth.print(format!("{text}\n").as_bytes())
    };
}

/// A line on how many of the program's own colon definitions the compilers know the stack effect of.
pub(crate) fn census(forth: &System) -> String {
    let (program, dictionary) = (&forth.engine.program, &forth.dictionary);
    let colons = dictionary.ids().filter(|word| dictionary[*word].kind == WordKind::Colon);
    let own: Vec<Arc<Def>> =
        colons.filter_map(|word| program.at(dictionary[word].xt)).filter(|def| !def.built_in).collect();
    let known = own.iter().filter(|def| effects(program, def).stack.is_some()).count();
    format!("stack effect known for {known} of {} colon definitions\n", own.len())
}

pub(super) fn def_at(forth: &mut System, xt: i64) -> Fallible<Arc<Def>> {
    let def = forth.engine.program.at(xt);
    def.ok_or_else(|| {
        Exception::new(Throw::BAD_ADDRESS, format!("{xt} is not the execution token of a complete word"))
    })
}

fn pop_def(forth: &mut System) -> Fallible<Arc<Def>> {
    let xt = forth.pop()?;
    def_at(forth, xt)
}

struct Facts {
    paths: Paths,
    /// The stack effect of the code as written: `dup drop` takes an item, though the optimiser knows better.
    stack: Option<StackEffect>,
}

impl Facts {
    fn of(tracer: &mut Tracer, program: &Program, def: &Def) -> Facts {
        let mut trace = |code: &Code, own| tracer.trace(program, code, own, &|_, _| None);
        let paths = match def.template.as_deref() {
            Some(Template::Bare(code) | Template::UnderFrame(code)) => trace(code, def.id),
            None => trace(&Code::of(&[Op::Call(def.id)], Pos::NONE), DefId::UNLISTED),
        };
        let same_depths = paths.is_complete() && paths.exits.iter().map(Path::net).all_equal();
        let traced =
            paths.exits.iter().map(Path::effect).max_by_key(|effect| effect.inputs.0).filter(|_| same_depths);
        let stack = match (effects(program, def).usual, traced) {
            (Some(usual), Some(traced)) if def.template.is_none() => Some(deeper(traced, usual)),
            (usual, traced) => traced.or(usual),
        };
        Facts { paths, stack }
    }
}

/// `effect`, reaching at least as deep as `other` does.
fn deeper(effect: StackEffect, other: StackEffect) -> StackEffect {
    let inputs = PerClass::from_fn(|class| effect.inputs[class].max(other.inputs[class]));
    StackEffect {
        inputs,
        outputs: PerClass::from_fn(|class| effect.outputs[class] + inputs[class] - effect.inputs[class]),
    }
}

/// Effects as `( 1 -- 0 ) or ( 1 -- 2 )`, all reaching equally deep.
pub(super) fn alternatives<'a>(paths: impl Iterator<Item = &'a Path> + Clone) -> String {
    let deepest = paths.clone().map(Path::effect).fold(StackEffect::default(), deeper);
    let all = paths.map(|path| deeper(path.effect(), deepest));
    all.sorted_by_key(|effect| effect.outputs.0).dedup().join(" or ")
}

/// All that is known of `def`, on one line.
pub(super) fn describe(program: &Program, def: &Def) -> String {
    describe_with(&mut Tracer::default(), program, def)
}

/// The same as `describe`, with a tracer that remembers callees from one word to the next.
pub(super) fn describe_with(tracer: &mut Tracer, program: &Program, def: &Def) -> String {
    let (Facts { paths, stack }, effects) = (Facts::of(tracer, program, def), effects(program, def));
    let mut text = match stack {
        Some(stack) => stack.to_string(),
        None if paths.is_complete() && !paths.exits.is_empty() => alternatives(paths.exits.iter()),
        None => "( variable )".to_owned(),
    };
    let mut notes = Vec::new();
    match def.template.as_deref() {
        None => {
            notes.extend(effects.side.is_pure_as_written().then_some("pure"));
            notes.extend(effects.side.descriptions());
            let never_returns = !effects.returns || paths.exits.is_empty() && !paths.abandoned;
            notes.extend(never_returns.then_some("never returns"));
        }
        Some(template) => {
            let mut returns = paths.exits.iter().map(|path| (path.returns.taken, path.returns.left()));
            text += &match returns.all_equal_value() {
                Ok((taken, left)) if !paths.abandoned => format!(" ( R: {taken} -- {left} )"),
                _ => " ( R: variable )".to_owned(),
            };
            let under = matches!(template, Template::UnderFrame(_));
            notes.push(if under { "reaches under its return address" } else { "uses the return stack" });
            notes.extend(own_side_effects(program, def, template));
        }
    }
    format!("{text} {}", notes.join(", "))
}

/// The side effects of a template, without the accesses that stand for the return stack when it runs alone.
fn own_side_effects(program: &Program, def: &Def, template: &Template) -> impl Iterator<Item = &'static str> {
    let (Template::Bare(code) | Template::UnderFrame(code)) = template;
    let side = code.instrs.iter().map(|instr| match instr.op {
        Op::Call(id) if id != def.id => effects(program, &program.callee(id)).side,
        op @ (Op::Prim(_) | Op::Execute | Op::Throw) => crate::analysis::op_effects(op).side,
        _ => Default::default(),
    });
    side.reduce(|all, side| all | side).unwrap_or_default().descriptions()
}
