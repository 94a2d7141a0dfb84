//! The defining words other than `:`, and the words that change what they define.

use crate::analysis::Framing;
use crate::code::throw::Throw;
use crate::code::{Body, CELL, Cell, Code, Def, Effects, Op, Prim, RegClass, Template};
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::{Assigners, BODY, DoesSeries, WordKind};
use crate::system::{Action, Assignment, Known, System, in_extra_area, words};

const FETCH: Op = Op::Prim(Prim::Load);
/// A word that `does>` changes more often than this in a row gets a definition that needs no compiling for the next change.
const MOST_DIRECT_CHANGES: u32 = 8;

words! {
    /// Define a word that pushes the address of the data that follows.
    "create" "( \"name\" -- )" effect(0, 0) => |forth| {
        define_data(forth, WordKind::Created, &[], |body| vec![Op::int(body)])
    };
    /// Define a word that pushes the address of a cell.
    "variable" "( \"name\" -- )" effect(0, 0) => |forth| {
        define_data(forth, WordKind::Created, &[0], |body| vec![Op::int(body)])
    };
    /// Define a word that pushes x.
    "constant" "( x \"name\" -- )" effect(1, 0) => |forth| {
        let value = forth.pop()?;
        define_data(forth, WordKind::Constant, &[value], |_| vec![Op::int(value)])
    };
    /// Define a word that pushes x1 x2.
    "2constant" "( x1 x2 \"name\" -- )" effect(2, 0) => |forth| {
        let [low, high] = forth.pop_all()?;
        define_data(forth, WordKind::Constant, &[high, low], |_| vec![Op::int(low), Op::int(high)])
    };
    /// Define a word that pushes r.
    "fconstant" "( \"name\" -- ) ( F: r -- )" effect(0, 0) takes_float => |forth| {
        let value = forth.machine.pop_from(RegClass::Float)?;
        define_data(forth, WordKind::Constant, &[value], |_| vec![Op::Lit(RegClass::Float, value)])
    };
    /// Define a word that pushes x, until `to` changes it.
    "value" "( x \"name\" -- )" effect(1, 0) => |forth| {
        let value = forth.pop()?;
        define_data(forth, WordKind::Value, &[value], |body| vec![Op::int(body), FETCH])
    };
    /// Define a value of two cells.
    "2value" "( x1 x2 \"name\" -- )" effect(2, 0) => |forth| {
        let [low, high] = forth.pop_all()?;
        define_data(forth, WordKind::TwoValue, &[high, low], |body| {
            vec![Op::int(body + CELL), FETCH, Op::int(body), FETCH]
        })
    };
    /// Define a value that is a float.
    "fvalue" "( \"name\" -- ) ( F: r -- )" effect(0, 0) takes_float => |forth| {
        let value = forth.machine.pop_from(RegClass::Float)?;
        define_data(forth, WordKind::FloatValue, &[value], |body| vec![Op::int(body), Op::Prim(Prim::LoadF)])
    };
    /// Define a word whose action `is` sets.
    "defer" "( \"name\" -- )" effect(0, 0) => |forth| {
        let unset = forth.xt_of(Known::UnsetDefer)?;
        define_data(forth, WordKind::Defer, &[unset], |body| vec![Op::int(body), FETCH, Op::Execute])
    };
    /// Make the next definition of this name the latest word's action.
    "await-definition" "( -- )" effect(0, 0) hidden => |forth| {
        forth.dictionary.own_latest().map(|word| forth.dictionary.forwards.push(word))
    };
    /// Make `to` run xt1, and `+to` run xt2, on the latest word's body.
    "set-assigners" "( xt1 xt2 -- )" effect(2, 0) hidden => |forth| {
        let assigners = Assigners::OnBody(forth.pop_all()?);
        forth.dictionary.change_latest(|word| word.assigners = Some(assigners))
    };
    /// Make `to` and its kin follow this class, from `to-class:`, for the latest word.
    "set-to-class" "( a-addr -- )" effect(1, 0) hidden => |forth| {
        let assigners = Assigners::Class(forth.pop()?);
        forth.dictionary.change_latest(|word| word.assigners = Some(assigners))
    };
    /// Make a word that runs xt1 on x, and takes no data space.
    "bind-literal" "( x xt1 -- xt2 )" effect(2, 1) hidden => |forth| {
        let [value, xt] = forth.pop_all()?;
        let bound = in_extra_area(forth, |forth| {
            let word = forth.inner_header(WordKind::Colon)?;
            forth.give_ops(word, &[vec![Op::int(value)], call_of(forth, xt)].concat())?;
            Ok(forth.dictionary[word].xt)
        })?;
        forth.push(bound)
    };
    /// Redefine the word xt1 to run xt2 on a token for its old behaviour.
    "enclose" "( xt1 xt2 -- )" effect(2, 0) hidden => |forth| {
        let [xt, around] = forth.pop_all()?;
        let word = forth.word_at(xt).ok_or(Throw::BAD_ADDRESS)?;
        let inner = in_extra_area(forth, |forth| forth.inner_header(WordKind::Colon))?;
        forth.give_ops(inner, &call_of(forth, xt))?;
        forth.give_ops(word, &[vec![Op::int(forth.dictionary[inner].xt)], call_of(forth, around)].concat())
    };
    /// Define a word that adds n.
    "offset:" "( n \"name\" -- )" effect(1, 0) hidden => |forth| {
        let offset = forth.pop()?;
        define_data(forth, WordKind::Constant, &[offset], |_| vec![Op::int(offset), Op::Prim(Prim::Add)])
    };
    /// Mark the latest word as a vocabulary, with its list in its body.
    "vocabulary-kind" "( -- )" effect(0, 0) hidden => |forth| {
        forth.dictionary.change_latest(|word| word.kind = WordKind::Vocabulary)
    };
    /// Define a word that pushes these cells and floats, and runs xt.
    "define-constants" "( ... u-cells u-floats xt \"name\" -- )" hidden => constants;
    /// Let `is` store into the latest word's body.
    "deferrable" "( -- )" effect(0, 0) hidden => |forth| {
        forth.dictionary.change_latest(|word| word.kind = WordKind::Defer)
    };
    /// Define another name for xt.
    "alias" "( xt \"name\" -- )" effect(1, 0) => |forth| {
        let xt = forth.pop()?;
        let name = forth.new_name()?;
        define_alias(forth, &name, xt).map(drop)
    };
    /// Define a word that behaves in every way like old.
    "synonym" "( \"new\" \"old\" -- )" effect(0, 0) => |forth| {
        let name = forth.new_name()?;
        let old = forth.parse_word()?;
        let old = forth.dictionary[old].clone();
        define_alias(forth, &name, old.xt)?;
        forth.dictionary.change_latest(|new| {
            (new.immediate, new.compile_only, new.compilation) =
                (old.immediate, old.compile_only, old.compilation);
        })
    };
    /// Define a word that runs xt1, or xt2 if compiled.
    "interpret/compile:" "( xt1 xt2 \"name\" -- )" effect(2, 0) => |forth| {
        let [interpretation, compilation] = forth.pop_all()?;
        let name = forth.new_name()?;
        define_alias(forth, &name, interpretation)?;
        forth.dictionary.change_latest(|word| word.compilation = Some(compilation))
    };
    /// Make the latest word push its body and run xt.
    "set-does>" "( xt -- )" effect(1, 0) => |forth| {
        let part = forth.pop()?;
        set_does(forth, part)
    };
    /// Make the latest word run even while compiling.
    "immediate" "( -- )" effect(0, 0) => |forth| {
        forth.dictionary.change_latest(|word| (word.immediate, word.compilation) = (true, None))
    };
    /// Make it an error to interpret the latest word.
    "compile-only" "( -- )" effect(0, 0) => |forth| {
        forth.dictionary.change_latest(|word| word.compile_only = true)
    };
    /// Make `compile,` of the latest word run xt ( xt-word -- ).
    "set-optimizer" "( xt -- )" effect(1, 0) => |forth| {
        let optimizer = forth.pop()?;
        forth.dictionary.change_latest(|word| word.optimizer = Some(optimizer))
    };
    /// Make compiling the latest word by name run xt.
    "set-compsem" "( xt -- )" effect(1, 0) => |forth| {
        let compilation = forth.pop()?;
        forth.dictionary.change_latest(|word| word.compilation = Some(compilation))
    };
    /// Give the next defined word this name.
    "nextname" "( c-addr u -- )" effect(2, 0) => |forth| {
        forth.pop_string().map(|name| forth.dictionary.naming.next_name = Some(name))
    };
    /// Define a word that removes itself and all later words.
    "marker" "( \"name\" -- )" effect(0, 0) => marker;
    /// Remove name and all later words.
    "forget" "( \"name\" -- )" effect(0, 0) => |forth| {
        let word = forth.parse_word()?;
        if forth.dictionary[word].built_in {
            return Err(Exception::new(Throw::BAD_FORGET, "built-in words cannot be forgotten"));
        }
        forth.roll_back(forth.dictionary[word].start);
        Ok(())
    };
    /// Store into a value or a local.
    "to" "( i*x \"name\" -- )" => |forth| Assignment::Store.interpret(forth),
    compiles |forth| Assignment::Store.compile(forth);
    /// Add to a value or a local.
    "+to" "( i*x \"name\" -- )" => |forth| Assignment::Add.interpret(forth),
    compiles |forth| Assignment::Add.compile(forth);
    /// Make xt the action of a deferred word.
    "is" "( xt \"name\" -- )" => |forth| Assignment::Is.interpret(forth),
    compiles |forth| Assignment::Is.compile(forth);
    /// The action of a deferred word.
    "action-of" "( \"name\" -- xt )" effect(0, 1) only_usually => |forth| Assignment::ActionOf.interpret(forth),
    compiles |forth| Assignment::ActionOf.compile(forth);
    /// Where a value or a local is kept.
    "address-of" "( \"name\" -- a-addr )" hidden => |forth| Assignment::Address.interpret(forth),
    compiles |forth| Assignment::Address.compile(forth);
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
    // The words that keep the program's recognizers are loaded first, so that the marker does not remove them.
    let has_recognizers = forth.dictionary.recognizers.is_some();
    if has_recognizers {
        forth.xt_of(Known::SaveRecognizers).and(forth.xt_of(Known::RestoreRecognizers))?;
    }
    let word = forth.define_action(&name, Action::Marker, Effects::UNKNOWN)?;
    forth.dictionary[word].kind = WordKind::Marker;
    forth.dictionary.mark(word);
    if has_recognizers { forth.run(Known::SaveRecognizers) } else { Ok(()) }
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

/// Redefines the latest word to push its body and run `part`. Compiled callers keep the old definition.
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
    let (def, next_def) = (forth.engine.program.at(part), forth.engine.program.next_id());
    // While a series lasts nothing can have compiled a call of the word, so its definition may be used again.
    let goes_on = |series: &DoesSeries| {
        (series.word, series.next_def) == (word, next_def)
            && forth.compiler.open.is_empty()
            && def.as_deref().is_some_and(is_plain)
    };
    let series = forth.dictionary.naming.does_series.filter(goes_on);
    if let Some(action) = series.and_then(|series| series.action) {
        return Ok(forth.machine.store(action, part)?);
    }
    let length = series.map_or(1, |series| series.length + 1);
    let action = (length > MOST_DIRECT_CHANGES).then(|| action_cell(forth, part).ok()).flatten();
    let code = match (action, def.as_ref().and_then(|part| part.template.as_deref())) {
        (Some(action), _) => Code::of(&[body, Op::int(action), FETCH, Op::Execute], pos),
        // If `part` reaches under its return address, it means the word's own, so copy its code and do not call it.
        (_, Some(Template::UnderFrame(code))) => {
            let mut code = code.clone();
            code.instrs.insert(0, crate::code::Instr { op: body, pos });
            code
        }
        _ => Code::of(&[vec![body], call_of(forth, part)].concat(), pos),
    };
    forth.give_body(word, Body::Code(code), Framing::Own)?;
    let series = DoesSeries { word, next_def: forth.engine.program.next_id(), length, action };
    forth.dictionary.naming.does_series = forth.compiler.open.is_empty().then_some(series);
    Ok(())
}

/// Whether executing the token of `def` is in every way the same as a call of it.
fn is_plain(def: &Def) -> bool {
    def.template.is_none() && def.start().is_none() && !def.exposes_stacks && !def.starts_tasks
}

/// Makes a cell that holds `xt` and takes none of the program's data space, and gives its address.
fn action_cell(forth: &mut System, xt: Cell) -> Fallible<Cell> {
    in_extra_area(forth, |forth| {
        let (word, cell) = (forth.inner_header(WordKind::Created)?, forth.machine.comma(xt)?);
        forth.give_ops(word, &[Op::int(cell)]).map(|()| cell)
    })
}
