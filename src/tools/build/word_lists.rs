//! Gives a program that goes through C the word lists of `forth/extra/word-lists.fs`, filled from the dictionary.
//!
//! They are ordinary data, so a program that can reach a list can reach its words, and no others.

use super::objects;
use super::stand_ins::{StandIns, built_in};
use crate::backend::c::{Object, RunTimeLists};
use crate::code::{CELL, Cell, Def, Op, Prim, RegClass};
use crate::diagnostics::Fallible;
use crate::dictionary::{BODY, ListId, WordId, WordKind};
use crate::machine::Machine;
use crate::system::System;
use rustc_hash::FxHashSet;

/// The words that search the list on top of the stack.
const SEARCHES: [&str; 2] = ["find-name-in", "traverse-wordlist"];

/// The words for which `forth/extra/word-lists.fs` has a stand-in, whose name is theirs after `standalone-`.
const REPLACED: &str = "wordlist table get-current set-current find-name-in traverse-wordlist \
    name>string name>interpret name>found compile-only? >name latest latestxt nextname parse-name execute-parsing \
    create variable constant 2constant fconstant value 2value fvalue defer offset: alias set-does> immediate compile-only";

/// The words written in Rust that a program reaches only through those, and so their stand-ins replace too.
const INSIDE_REPLACED: [&str; 4] = ["change-current", "expose-name", "describe-word", "describe-list"];

/// The cells that have been overwritten in data space, with what they held.
#[derive(Default)]
pub(super) struct Overwritten(Vec<(Cell, Cell)>);

impl Overwritten {
    fn save(&mut self, machine: &Machine, address: Cell) -> Fallible {
        self.0.push((address, machine.fetch(address)?));
        Ok(())
    }

    pub(super) fn restore(self, machine: &Machine) -> Fallible {
        Ok(self.0.into_iter().rev().try_for_each(|(address, value)| machine.store(address, value))?)
    }
}

pub(super) fn has_stand_in(def: &Def) -> bool {
    def.built_in && REPLACED.split(' ').chain(INSIDE_REPLACED).any(|name| name.as_bytes() == &*def.name)
}

/// Whether this is a word that C has only for the program's own word lists.
pub(crate) fn is_search(def: &Def) -> bool {
    def.built_in && SEARCHES.iter().any(|name| name.as_bytes() == &*def.name)
}

/// The words of `forth/extra/word-lists.fs` that take over the dictionary.
struct ListBuilder {
    adopt_list: Cell,
    adopt_header: Cell,
    adopt_name: Cell,
    adopt_as_closure: Cell,
    adopt_as_constant: Cell,
    adopt_naming: Cell,
    push_body: Cell,
    fetch: Cell,
}

fn call(system: &mut System, xt: Cell, arguments: &[Cell]) -> Fallible {
    system.push_all(arguments).and_then(|()| system.execute(xt))
}

fn flag(value: bool) -> Cell {
    -Cell::from(value)
}

/// Adds the stand-ins, and writes their data into the system, which cannot be used again until that is undone.
/// Gives the objects of data space, or None if the program has overwritten the header of a word in one of its lists.
pub(super) fn lay_down(
    system: &mut System,
    stand_ins: &mut StandIns,
) -> Fallible<Option<(Vec<Object>, RunTimeLists, Overwritten)>> {
    let lists = add_stand_ins(system, stand_ins)?;
    let builder = ListBuilder::new(system)?;
    // Some lists of `forth/`, such as that of the environment, count as the program's.
    for word in system.dictionary.ids() {
        if system.dictionary[word].list > Some(ListId::EXTRA) {
            system.with_body(word)?;
        }
    }
    let before = objects::words(system);
    let word_of = |object: &Object| object.word.and_then(|_| system.word_at(object.data.start - BODY));
    let before: Vec<(Option<WordId>, Object)> =
        before.into_iter().map(|object| (word_of(&object), object)).collect();
    let intact: FxHashSet<WordId> = before.iter().filter_map(|(word, _)| *word).collect();
    let dictionary = &system.dictionary;
    let is_in_own_list =
        |word: &WordId| dictionary[*word].visible && dictionary[*word].list > Some(ListId::EXTRA);
    let listed: Vec<WordId> = dictionary.ids().filter(is_in_own_list).collect();
    if !listed.iter().all(|word| intact.contains(word)) {
        return Ok(None);
    }
    let (mut overwritten, mut objects) = (Overwritten::default(), Vec::new());
    let wids = builder.adopt_lists(system, &listed, &mut overwritten)?;
    for (word, mut object) in before {
        if let Some(word) = word {
            let header =
                builder.adopt_word(system, word, listed.binary_search(&word).is_ok(), &mut overwritten)?;
            object.range.start = header.range.end;
            objects.push(Object { kept_name: std::mem::take(&mut object.kept_name), ..header });
        }
        // A list's identifier often follows a word that has nothing to do with it.
        let last = object.data.end - CELL;
        if last >= object.data.start && wids.contains(&last) && !lists.built_in.contains(&last) {
            objects.push(Object {
                range: last..last + CELL,
                data: last..last + CELL,
                always: false,
                word: None,
                kept_name: 0,
            });
            (object.range.end, object.data.end) = (last, last);
        }
        objects.push(object);
    }
    Ok(Some((objects, lists, overwritten)))
}

fn add_stand_ins(system: &mut System, stand_ins: &mut StandIns) -> Fallible<RunTimeLists> {
    for name in REPLACED.split(' ') {
        // They stay calls, so that `RunTimeLists` can tell what they are given.
        let def = stand_ins.replace(system, name, &format!("standalone-{name}"))?;
        (def.promised, def.weight) = (true, u32::MAX);
    }
    system.dictionary.synchronise_order(&system.machine);
    let mut id = |name| built_in(system, name).map(|def| def.id);
    let (get_current, set_current) = (id("get-current")?, id("set-current")?);
    let searches = SEARCHES.into_iter().map(id).collect::<Fallible<_>>()?;
    let dictionary = &system.dictionary;
    Ok(RunTimeLists {
        built_in: dictionary
            .list_ids()
            .filter(|list| *list <= ListId::EXTRA)
            .map(|list| dictionary.wid(list))
            .collect(),
        is_current_built_in: dictionary.naming.order.current <= ListId::EXTRA,
        get_current,
        set_current,
        searches,
        latest: dictionary[dictionary.naming.latest].nt,
    })
}

impl ListBuilder {
    fn new(system: &mut System) -> Fallible<ListBuilder> {
        let mut xt = |name| system.built_in_xt(name);
        Ok(ListBuilder {
            adopt_list: xt("adopt-list")?,
            adopt_header: xt("adopt-header")?,
            adopt_name: xt("adopt-name")?,
            adopt_as_closure: xt("adopt-as-closure")?,
            adopt_as_constant: xt("adopt-as-constant")?,
            adopt_naming: xt("adopt-naming")?,
            push_body: xt("push-body")?,
            fetch: xt("@")?,
        })
    }

    /// Makes the lists, with the `listed` words in them, and gives their identifiers.
    fn adopt_lists(
        &self,
        system: &mut System,
        listed: &[WordId],
        overwritten: &mut Overwritten,
    ) -> Fallible<FxHashSet<Cell>> {
        let lists = system.dictionary.lists.clone();
        for (id, list) in system.dictionary.list_ids().zip(&lists) {
            overwritten.save(&system.machine, list.wid)?;
            call(system, self.adopt_list, &[flag(list.case_sensitive), flag(id > ListId::EXTRA), list.wid])?;
        }
        for word in listed {
            let (name, word) = (system.dictionary.name(*word).to_vec(), &system.dictionary[*word]);
            let place = [word.nt, lists[word.list.unwrap_or_default().index()].wid];
            system.push_string(&name).and_then(|()| call(system, self.adopt_name, &place))?;
        }
        let naming = &system.dictionary.naming;
        let (latest, current) =
            (system.dictionary[naming.latest].nt, lists[naming.order.current.index()].wid);
        match naming.next_name.clone() {
            Some(name) => system.push_string(&name)?,
            None => system.push_all(&[0, 0])?,
        }
        call(system, self.adopt_naming, &[latest, current])?;
        Ok(lists.iter().map(|list| list.wid).collect())
    }

    /// Rewrites the header of a word, and gives it as an object, to which the word's token leads.
    fn adopt_word(
        &self,
        system: &mut System,
        id: WordId,
        is_listed: bool,
        overwritten: &mut Overwritten,
    ) -> Fallible<Object> {
        let (word, start) = (system.dictionary[id].clone(), system.dictionary.name_address(id));
        [word.nt - CELL, word.nt, word.nt + CELL]
            .into_iter()
            .try_for_each(|at| overwritten.save(&system.machine, at))?;
        let traits = [word.list.is_some(), word.compile_time_action().is_some(), word.compile_only].map(flag);
        system.push_all(&traits)?;
        call(system, self.adopt_header, &[system.dictionary.name(id).len() as Cell, word.xt, word.nt])?;
        // A list may hold thousands of words that are mere data. As closures, they need no C function each.
        let closure = self.as_closure(system, id).filter(|_| is_listed);
        if let Some((adopt, argument)) = closure {
            call(system, adopt, &[argument, word.nt])?;
        }
        let end = if closure.is_some() { word.nt + BODY } else { word.nt };
        Ok(Object {
            range: start..word.nt,
            data: start..end,
            always: !word.built_in,
            word: None,
            kept_name: 0,
        })
    }

    /// For a word that a defining word has made: the word that turns it into a closure, and its argument.
    fn as_closure(&self, system: &System, id: WordId) -> Option<(Cell, Cell)> {
        let (word, program) = (&system.dictionary[id], &system.engine.program);
        let (def, body) = (program.at(word.nt)?, Op::int(word.nt + BODY));
        let ops: Vec<Op> = def.code()?.instrs.iter().map(|instr| instr.op).collect();
        let code = match (word.kind, &ops[..]) {
            (WordKind::Constant, [Op::Lit(RegClass::Int, value), _exit]) => {
                return Some((self.adopt_as_constant, *value));
            }
            (WordKind::Created, [first, _exit]) if *first == body => self.push_body,
            (WordKind::Value, [first, Op::Prim(Prim::Load), _exit]) if *first == body => self.fetch,
            (WordKind::Created, [first, Op::Call(part), _exit]) if *first == body => {
                let part = program.callee(*part);
                Some(part.xt).filter(|xt| {
                    system.word_at(*xt).is_some_and(|word| system.dictionary[word].list.is_none())
                })?
            }
            _ => return None,
        };
        Some((self.adopt_as_closure, code))
    }
}
