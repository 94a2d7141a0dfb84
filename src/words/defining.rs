//! The defining words other than `:`, and the words that change what they define.

use crate::analysis::Framing;
use crate::code::throw::Throw;
use crate::code::{Body, CELL, Cell, Code, Effects, Op, Prim, RegClass, Template};
use crate::diagnostics::{Exception, Fallible, fail};
use crate::dictionary::{BODY, WordKind};
use crate::system::{Action, Assignment, Builtin, Known, System, Translation, in_extra_area, word};

const FETCH: Op = Op::Prim(Prim::Load);

pub(super) const WORDS: &[Builtin] = &[
    word(
        "create",
        "( \"name\" -- )",
        "Define a word that pushes the address of the data that follows.",
        |forth| define_data(forth, WordKind::Created, &[], |body| vec![Op::int(body)]),
    )
    .effect(0, 0),
    word("variable", "( \"name\" -- )", "Define a word that pushes the address of a cell.", |forth| {
        define_data(forth, WordKind::Created, &[0], |body| vec![Op::int(body)])
    })
    .effect(0, 0),
    word("constant", "( x \"name\" -- )", "Define a word that pushes x.", |forth| {
        let value = forth.pop()?;
        define_data(forth, WordKind::Constant, &[value], |_| vec![Op::int(value)])
    })
    .effect(1, 0),
    word("2constant", "( x1 x2 \"name\" -- )", "Define a word that pushes x1 x2.", |forth| {
        let [low, high] = forth.pop_all()?;
        define_data(forth, WordKind::Constant, &[high, low], |_| vec![Op::int(low), Op::int(high)])
    })
    .effect(2, 0),
    word("fconstant", "( \"name\" -- ) ( F: r -- )", "Define a word that pushes r.", |forth| {
        let value = forth.machine.pop_from(RegClass::Float)?;
        define_data(forth, WordKind::Constant, &[value], |_| vec![Op::Lit(RegClass::Float, value)])
    })
    .effect(0, 0)
    .takes_float(),
    word("value", "( x \"name\" -- )", "Define a word that pushes x, until `to` changes it.", |forth| {
        let value = forth.pop()?;
        define_data(forth, WordKind::Value, &[value], |body| vec![Op::int(body), FETCH])
    })
    .effect(1, 0),
    word("2value", "( x1 x2 \"name\" -- )", "Define a value of two cells.", |forth| {
        let [low, high] = forth.pop_all()?;
        define_data(forth, WordKind::TwoValue, &[high, low], |body| {
            vec![Op::int(body + CELL), FETCH, Op::int(body), FETCH]
        })
    })
    .effect(2, 0),
    word("fvalue", "( \"name\" -- ) ( F: r -- )", "Define a value that is a float.", |forth| {
        let value = forth.machine.pop_from(RegClass::Float)?;
        define_data(forth, WordKind::FloatValue, &[value], |body| vec![Op::int(body), Op::Prim(Prim::LoadF)])
    })
    .effect(0, 0)
    .takes_float(),
    word("defer", "( \"name\" -- )", "Define a word whose action `is` sets.", |forth| {
        let unset = forth.xt_of(Known::UnsetDefer)?;
        define_data(forth, WordKind::Defer, &[unset], |body| vec![Op::int(body), FETCH, Op::Execute])
    })
    .effect(0, 0),
    word(
        "await-definition",
        "( -- )",
        "Make the next definition of this name the latest word's action.",
        |forth| forth.dictionary.own_latest().map(|word| forth.dictionary.forwards.push(word)),
    )
    .effect(0, 0)
    .hidden(),
    word(
        "set-assigners",
        "( xt1 xt2 -- )",
        "Make `to` and `+to` run these on the latest word's body.",
        |forth| {
            let assigners = forth.pop_all()?;
            forth.dictionary.change_latest(|word| word.assigners = Some(assigners))
        },
    )
    .effect(2, 0)
    .hidden(),
    word(
        "bind-literal",
        "( x xt1 -- xt2 )",
        "Make a word that runs xt1 on x, and takes no data space.",
        |forth| {
            let [value, xt] = forth.pop_all()?;
            let bound = in_extra_area(forth, |forth| {
                let word = forth.inner_header(WordKind::Colon)?;
                forth.give_ops(word, &[vec![Op::int(value)], call_of(forth, xt)].concat())?;
                Ok(forth.dictionary[word].xt)
            })?;
            forth.push(bound)
        },
    )
    .effect(2, 1)
    .hidden(),
    word("offset:", "( n \"name\" -- )", "Define a word that adds n.", |forth| {
        let offset = forth.pop()?;
        define_data(forth, WordKind::Constant, &[offset], |_| vec![Op::int(offset), Op::Prim(Prim::Add)])
    })
    .effect(1, 0)
    .hidden(),
    word(
        "vocabulary-kind",
        "( -- )",
        "Mark the latest word as a vocabulary, with its list in its body.",
        |forth| forth.dictionary.change_latest(|word| word.kind = WordKind::Vocabulary),
    )
    .effect(0, 0)
    .hidden(),
    word(
        "define-constants",
        "( ... u-cells u-floats xt \"name\" -- )",
        "Define a word that pushes these and runs xt.",
        constants,
    )
    .hidden(),
    word("deferrable", "( -- )", "Let `is` store into the latest word's body.", |forth| {
        forth.dictionary.change_latest(|word| word.kind = WordKind::Defer)
    })
    .effect(0, 0)
    .hidden(),
    word("alias", "( xt \"name\" -- )", "Define another name for xt.", |forth| {
        let xt = forth.pop()?;
        let name = forth.new_name()?;
        define_alias(forth, &name, xt).map(drop)
    })
    .effect(1, 0),
    word("synonym", "( \"new\" \"old\" -- )", "Define a word that behaves in every way like old.", |forth| {
        let name = forth.new_name()?;
        let old = forth.parse_word()?;
        let old = forth.dictionary[old].clone();
        define_alias(forth, &name, old.xt)?;
        forth.dictionary.change_latest(|new| {
            (new.immediate, new.compile_only, new.compilation) =
                (old.immediate, old.compile_only, old.compilation);
        })
    })
    .effect(0, 0),
    word(
        "interpret/compile:",
        "( xt1 xt2 \"name\" -- )",
        "Define a word that runs xt1, or xt2 if compiled.",
        |forth| {
            let [interpretation, compilation] = forth.pop_all()?;
            let name = forth.new_name()?;
            define_alias(forth, &name, interpretation)?;
            forth.dictionary.change_latest(|word| word.compilation = Some(compilation))
        },
    )
    .effect(2, 0),
    word("set-does>", "( xt -- )", "Make the latest word push its body and run xt.", |forth| {
        let part = forth.pop()?;
        set_does(forth, part)
    })
    .effect(1, 0),
    word("immediate", "( -- )", "Make the latest word run even while compiling.", |forth| {
        forth.dictionary.change_latest(|word| (word.immediate, word.compilation) = (true, None))
    })
    .effect(0, 0),
    word("compile-only", "( -- )", "Make it an error to interpret the latest word.", |forth| {
        forth.dictionary.change_latest(|word| word.compile_only = true)
    })
    .effect(0, 0),
    word(
        "set-optimizer",
        "( xt -- )",
        "Make `compile,` of the latest word run xt ( xt-word -- ).",
        |forth| {
            let optimizer = forth.pop()?;
            forth.dictionary.change_latest(|word| word.optimizer = Some(optimizer))
        },
    )
    .effect(1, 0),
    word("set-compsem", "( xt -- )", "Make compiling the latest word by name run xt.", |forth| {
        let compilation = forth.pop()?;
        forth.dictionary.change_latest(|word| word.compilation = Some(compilation))
    })
    .effect(1, 0),
    word("nextname", "( c-addr u -- )", "Give the next defined word this name.", |forth| {
        forth.pop_string().map(|name| forth.dictionary.naming.next_name = Some(name))
    })
    .effect(2, 0),
    word("marker", "( \"name\" -- )", "Define a word that removes itself and all later words.", marker)
        .effect(0, 0),
    word("forget", "( \"name\" -- )", "Remove name and all later words.", |forth| {
        let word = forth.parse_word()?;
        if forth.dictionary[word].built_in {
            return Err(Exception::new(Throw::BAD_FORGET, "built-in words cannot be forgotten"));
        }
        forth.roll_back(forth.dictionary[word].start);
        Ok(())
    })
    .effect(0, 0),
    word("to", "( i*x \"name\" -- )", "Store into a value or a local.", |forth| {
        assignment(forth, Assignment::Store, false)?.interpret(forth)
    })
    .compiles(|forth| assignment(forth, Assignment::Store, true)?.compile(forth)),
    word("+to", "( i*x \"name\" -- )", "Add to a value or a local.", |forth| {
        assignment(forth, Assignment::Add, false)?.interpret(forth)
    })
    .compiles(|forth| assignment(forth, Assignment::Add, true)?.compile(forth)),
    word("action-of", "( \"name\" -- xt )", "The action of a deferred word.", |forth| {
        let Translation::AssignWord { body, .. } = assignment(forth, Assignment::Store, false)? else {
            return Err(Throw::BAD_NAME.into());
        };
        forth.push(forth.machine.fetch(body)?)
    })
    .effect(0, 1)
    .compiles(|forth| match assignment(forth, Assignment::Store, true)? {
        Translation::AssignLocal(local, _) if !local.flavour.is_addressed => {
            forth.writer()?.fetch_local(local)
        }
        Translation::AssignWord { body, .. } => forth.writer()?.emit_all(&[Op::int(body), FETCH]),
        _ => fail(Throw::BAD_NAME, "this local gives its address; use `@`"),
    }),
];

/// The assignment to the next name in the input.
fn assignment(forth: &mut System, how: Assignment, sees_locals: bool) -> Fallible<Translation> {
    let name = forth.input.needed_name()?;
    how.to(forth, &name, sees_locals)?.ok_or_else(|| Exception::undefined(&name))
}

fn constants(forth: &mut System) -> Fallible {
    let [cells, floats, xt] = forth.pop_all()?;
    let mut ops = vec![call_of(forth, xt)];
    for (class, count) in [(RegClass::Int, cells), (RegClass::Float, floats)] {
        for _ in 0..count {
            ops.push(vec![Op::Lit(class, forth.machine.pop_from(class)?)]);
        }
    }
    define_data(forth, WordKind::Constant, &[], |_| ops.into_iter().rev().flatten().collect())
}

fn marker(forth: &mut System) -> Fallible {
    let name = forth.new_name()?;
    let word = forth.define_action(&name, Action::Marker, Effects::UNKNOWN)?;
    forth.dictionary[word].kind = WordKind::Marker;
    forth.dictionary.mark(word);
    Ok(())
}

/// Defines a word with `cells` in its body, whose code `ops` makes from the body's address.
fn define_data(
    forth: &mut System,
    kind: WordKind,
    cells: &[Cell],
    ops: impl FnOnce(Cell) -> Vec<Op>,
) -> Fallible {
    let name = forth.new_name()?;
    let word = forth.header(&name, kind)?;
    let body = forth.machine.here();
    cells.iter().try_for_each(|cell| forth.machine.comma(*cell).map(drop))?;
    forth.give_ops(word, &ops(body))
}

fn define_alias(forth: &mut System, name: &[u8], xt: Cell) -> Fallible {
    let word = forth.header(name, WordKind::Alias)?;
    forth.give_ops(word, &call_of(forth, xt))?;
    forth.dictionary[word].xt = xt;
    Ok(())
}

fn call_of(forth: &System, xt: Cell) -> Vec<Op> {
    forth.engine.program.id_at(xt).map_or(vec![Op::int(xt), Op::Execute], |id| vec![Op::Call(id)])
}

/// Gives the latest word a new definition. Code that has been compiled keeps the old one.
pub(super) fn set_does(forth: &mut System, part: Cell) -> Fallible {
    let word = forth.dictionary.own_latest()?;
    if forth.compiler.open.iter().any(|open| open.word == word) {
        return Err(Exception::new(
            Throw::NOT_CREATED,
            "`does>` has run while the latest word is still being defined",
        ));
    }
    if forth.dictionary[word].kind == WordKind::Marker {
        return Err(Exception::new(Throw::NOT_CREATED, "`does>` cannot change a marker"));
    }
    let entry = &mut forth.dictionary[word];
    (entry.kind, entry.xt, entry.optimizer) = (WordKind::Created, entry.nt, None);
    let (body, pos) = (Op::int(entry.nt + BODY), entry.pos);
    // A part that reaches under its return address means that of the word, so it becomes the word's code.
    let code = match forth.engine.program.at(part).as_ref().and_then(|part| part.template.as_deref()) {
        Some(Template::UnderFrame(code)) => {
            let mut code = code.clone();
            code.instrs.insert(0, crate::code::Instr { op: body, pos });
            code
        }
        _ => Code::of(&[vec![body], call_of(forth, part)].concat(), pos),
    };
    forth.give_body(word, Body::Code(code), Framing::Own)
}
