//! The defining words other than `:`, and the words that change what they define.

use super::header::{BODY, Mark};
use super::{Action, Builtin, Kind, System, WordId, word};
use crate::analysis::Framing;
use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, Body, CELL, Cell, Code, Effects, Op, Prim, Template};

const FETCH: Op = Op::Prim(Prim::Load);

pub(super) const WORDS: &[Builtin] = &[
    word(
        "create",
        "( \"name\" -- )",
        "Define a word that pushes the address of the data that follows.",
        |forth| forth.define_data(Kind::Created, &[], |body| vec![Op::int(body)]),
    ),
    word("variable", "( \"name\" -- )", "Define a word that pushes the address of a cell.", |forth| {
        forth.define_data(Kind::Created, &[0], |body| vec![Op::int(body)])
    }),
    word("constant", "( x \"name\" -- )", "Define a word that pushes x.", |forth| {
        let value = forth.pop()?;
        forth.define_data(Kind::Constant, &[value], |_| vec![Op::int(value)])
    }),
    word("2constant", "( x1 x2 \"name\" -- )", "Define a word that pushes x1 x2.", |forth| {
        let [low, high] = forth.pop_all()?;
        forth.define_data(Kind::Constant, &[high, low], |_| vec![Op::int(low), Op::int(high)])
    }),
    word("fconstant", "( \"name\" -- ) ( F: r -- )", "Define a word that pushes r.", |forth| {
        let value = forth.machine.pop_from(Bank::Float)?;
        forth.define_data(Kind::Constant, &[value], |_| vec![Op::Lit(Bank::Float, value)])
    }),
    word("value", "( x \"name\" -- )", "Define a word that pushes x, until `to` changes it.", |forth| {
        let value = forth.pop()?;
        forth.define_data(Kind::Value, &[value], |body| vec![Op::int(body), FETCH])
    }),
    word("2value", "( x1 x2 \"name\" -- )", "Define a value of two cells.", |forth| {
        let [low, high] = forth.pop_all()?;
        forth.define_data(Kind::TwoValue, &[high, low], |body| {
            vec![Op::int(body + CELL), FETCH, Op::int(body), FETCH]
        })
    }),
    word("fvalue", "( \"name\" -- ) ( F: r -- )", "Define a value that is a float.", |forth| {
        let value = forth.machine.pop_from(Bank::Float)?;
        forth.define_data(Kind::FloatValue, &[value], |body| vec![Op::int(body), Op::Prim(Prim::LoadF)])
    }),
    word("defer", "( \"name\" -- )", "Define a word whose action `is` sets.", |forth| {
        let unset = forth.built_in("unset-defer")?;
        forth.define_data(Kind::Defer, &[unset], |body| vec![Op::int(body), FETCH, Op::Execute])
    }),
    word(
        "await-definition",
        "( -- )",
        "Make the next definition of this name the latest word's action.",
        |forth| forth.own_latest().map(|word| forth.headers.forwards.push(word)),
    )
    .hidden(),
    word(
        "set-assigners",
        "( xt1 xt2 -- )",
        "Make `to` and `+to` run these on the latest word's body.",
        |forth| {
            let assigners = forth.pop_all()?;
            forth.change_latest(|word| word.assigners = Some(assigners))
        },
    )
    .hidden(),
    word(
        "bind-literal",
        "( x xt1 -- xt2 )",
        "Make a word that runs xt1 on x, and takes no data space.",
        |forth| {
            let [value, xt] = forth.pop_all()?;
            let bound = forth.aside(|forth| {
                let word = forth.bare_header(b"", Kind::Colon)?;
                forth.give_ops(word, &[vec![Op::int(value)], forth.call_of(xt)].concat())?;
                Ok(forth.dictionary[word].xt)
            })?;
            forth.push(bound)
        },
    )
    .hidden(),
    word("offset:", "( n \"name\" -- )", "Define a word that adds n.", |forth| {
        let offset = forth.pop()?;
        forth.define_data(Kind::Constant, &[offset], |_| vec![Op::int(offset), Op::Prim(Prim::Add)])
    })
    .hidden(),
    word(
        "vocabulary-kind",
        "( -- )",
        "Mark the latest word as a vocabulary, with its list in its body.",
        |forth| forth.change_latest(|word| word.kind = Kind::Vocabulary),
    )
    .hidden(),
    word(
        "define-constants",
        "( ... u-cells u-floats xt \"name\" -- )",
        "Define a word that pushes these and runs xt.",
        constants,
    )
    .hidden(),
    word("deferrable", "( -- )", "Let `is` store into the latest word's body.", |forth| {
        forth.change_latest(|word| word.kind = Kind::Defer)
    })
    .hidden(),
    word("alias", "( xt \"name\" -- )", "Define another name for xt.", |forth| {
        let xt = forth.pop()?;
        let name = forth.new_name()?;
        forth.define_alias(&name, xt).map(drop)
    }),
    word("synonym", "( \"new\" \"old\" -- )", "Define a word that behaves in every way like old.", |forth| {
        let name = forth.new_name()?;
        let old = forth.parse_word()?;
        let old = forth.dictionary[old].clone();
        forth.define_alias(&name, old.xt)?;
        forth.change_latest(|new| {
            (new.immediate, new.compile_only, new.compilation) =
                (old.immediate, old.compile_only, old.compilation);
        })
    }),
    word(
        "interpret/compile:",
        "( xt1 xt2 \"name\" -- )",
        "Define a word that runs xt1, or xt2 if compiled.",
        |forth| {
            let [interpretation, compilation] = forth.pop_all()?;
            let name = forth.new_name()?;
            forth.define_alias(&name, interpretation)?;
            forth.change_latest(|word| word.compilation = Some(compilation))
        },
    ),
    word("set-does>", "( xt -- )", "Make the latest word push its body and run xt.", |forth| {
        let part = forth.pop()?;
        forth.set_does(part)
    }),
    word("immediate", "( -- )", "Make the latest word run even while compiling.", |forth| {
        forth.change_latest(|word| (word.immediate, word.compilation) = (true, None))
    }),
    word("compile-only", "( -- )", "Make it an error to interpret the latest word.", |forth| {
        forth.change_latest(|word| word.compile_only = true)
    }),
    word(
        "set-optimizer",
        "( xt -- )",
        "Make `compile,` of the latest word run xt ( xt-word -- ).",
        |forth| {
            let optimizer = forth.pop()?;
            forth.change_latest(|word| word.optimizer = Some(optimizer))
        },
    ),
    word("set-compsem", "( xt -- )", "Make compiling the latest word by name run xt.", |forth| {
        let compilation = forth.pop()?;
        forth.change_latest(|word| word.compilation = Some(compilation))
    }),
    word("nextname", "( c-addr u -- )", "Give the next defined word this name.", |forth| {
        forth.pop_string().map(|name| forth.headers.next_name = Some(name))
    }),
    word("marker", "( \"name\" -- )", "Define a word that removes itself and all later words.", marker),
    word("forget", "( \"name\" -- )", "Remove name and all later words.", |forth| {
        let word = forth.parse_word()?;
        if forth.is_built_in(word) {
            return Err(forth.fail(Throw::BAD_FORGET, "built-in words cannot be forgotten"));
        }
        forth.forget(word);
        Ok(())
    }),
    word("to", "( i*x \"name\" -- )", "Store into a value or a local.", |forth| {
        to(forth, System::assign, false)
    })
    .compiles(|forth| to(forth, System::compile_assignment, false)),
    word("+to", "( i*x \"name\" -- )", "Add to a value or a local.", |forth| to(forth, System::assign, true))
        .compiles(|forth| to(forth, System::compile_assignment, true)),
    word("action-of", "( \"name\" -- xt )", "The action of a deferred word.", |forth| {
        let name = forth.needed_name()?;
        let (body, _) = forth.target(&name, false)?;
        forth.push(forth.machine.fetch(body)?)
    })
    .compiles(|forth| {
        let name = forth.needed_name()?;
        if !forth.compile_local_action(&name)? {
            let (body, _) = forth.target(&name, false)?;
            forth.emit(Op::int(body)).and_then(|()| forth.emit(FETCH))?;
        }
        Ok(())
    }),
];

fn to(forth: &mut System, assign: fn(&mut System, &[u8], bool) -> Outcome, adds: bool) -> Outcome {
    let name = forth.needed_name()?;
    assign(forth, &name, adds)
}

fn constants(forth: &mut System) -> Outcome {
    let [cells, floats, xt] = forth.pop_all()?;
    let mut ops = vec![forth.call_of(xt)];
    for (bank, count) in [(Bank::Int, cells), (Bank::Float, floats)] {
        for _ in 0..count {
            ops.push(vec![Op::Lit(bank, forth.machine.pop_from(bank)?)]);
        }
    }
    forth.define_data(Kind::Constant, &[], |_| ops.into_iter().rev().flatten().collect())
}

fn marker(forth: &mut System) -> Outcome {
    let name = forth.new_name()?;
    forth.follow_order_cells();
    let (order, current) = (forth.dictionary.order.clone(), forth.dictionary.current);
    let mark = Mark { word: forth.dictionary.next_id(), order, current };
    forth.headers.marks.insert(forth.engine.program.next_id(), mark);
    forth.define_action(&name, Action::Plain(restore_mark), Effects::UNKNOWN)?;
    forth.change_latest(|word| word.kind = Kind::Marker)
}

pub(super) fn restore_mark(forth: &mut System) -> Outcome {
    let mark = forth.headers.marks.get(&forth.entered).cloned().ok_or(Throw::BAD_ADDRESS)?;
    (forth.dictionary.order, forth.dictionary.current) = (mark.order, mark.current);
    forth.forget(mark.word);
    forth.follow_order_cells();
    Ok(())
}

impl System {
    pub(super) fn change_latest(&mut self, change: impl FnOnce(&mut super::dictionary::Word)) -> Outcome {
        let word = self.own_latest()?;
        change(&mut self.dictionary[word]);
        Ok(())
    }

    fn own_latest(&mut self) -> Outcome<WordId> {
        if self.first_user_word.is_some() && self.is_built_in(self.latest()) {
            return Err(self.fail(Throw::UNSUPPORTED, "no word has been defined yet"));
        }
        Ok(self.latest())
    }

    /// Defines a word with `cells` in its body, whose code `ops` makes from the body's address.
    fn define_data(&mut self, kind: Kind, cells: &[Cell], ops: impl FnOnce(Cell) -> Vec<Op>) -> Outcome {
        let name = self.new_name()?;
        let word = self.header(&name, kind)?;
        let body = self.here();
        cells.iter().try_for_each(|cell| self.comma(*cell))?;
        self.give_ops(word, &ops(body))
    }

    /// Makes `word` the action of the `forward` of its name, if one waits.
    pub(super) fn resolve_forward(&mut self, word: WordId) -> Outcome {
        let dictionary = &self.dictionary;
        let waits = |old: &mut WordId| {
            dictionary[*old].list == dictionary[word].list
                && dictionary.name(*old).eq_ignore_ascii_case(dictionary.name(word))
        };
        let mut resolved = self.headers.forwards.extract_if(.., waits);
        resolved.try_for_each(|old| self.machine.store(dictionary[old].xt + BODY, dictionary[word].xt))
    }

    fn define_alias(&mut self, name: &[u8], xt: Cell) -> Outcome {
        let word = self.header(name, Kind::Alias)?;
        self.give_ops(word, &self.call_of(xt))?;
        self.dictionary[word].xt = xt;
        Ok(())
    }

    fn call_of(&self, xt: Cell) -> Vec<Op> {
        self.engine.program.id_at(xt).map_or(vec![Op::int(xt), Op::Execute], |id| vec![Op::Call(id)])
    }

    /// Gives the latest word a new definition. Code that has been compiled keeps the old one.
    pub(super) fn set_does(&mut self, part: Cell) -> Outcome {
        let word = self.own_latest()?;
        if self.compiler.open.iter().any(|open| open.word == word) {
            return Err(
                self.fail(Throw::NOT_CREATED, "`does>` has run while the latest word is still being defined")
            );
        }
        if self.dictionary[word].kind == Kind::Marker {
            return Err(self.fail(Throw::NOT_CREATED, "`does>` cannot change a marker"));
        }
        let entry = &mut self.dictionary[word];
        (entry.kind, entry.xt, entry.optimizer) = (Kind::Created, entry.nt, None);
        let (body, pos) = (Op::int(entry.nt + BODY), entry.pos);
        // A part that reaches under its return address means that of the word, so it becomes the word's code.
        let code = match self.engine.program.at(part).as_ref().and_then(|part| part.template.as_deref()) {
            Some(Template::UnderFrame(code)) => {
                let mut code = code.clone();
                code.instrs.insert(0, crate::code::Instr { op: body, pos });
                code
            }
            _ => Code::of(&[vec![body], self.call_of(part)].concat(), pos),
        };
        self.give_body(word, Body::Code(code), Framing::Own)
    }

    /// The body of the value or deferred word `name`, and the word that stores or adds there.
    fn target(&mut self, name: &[u8], adds: bool) -> Outcome<(Cell, Cell)> {
        let word = self.find(name)?.ok_or_else(|| self.undefined(name))?;
        let xt = self.dictionary[word].xt;
        let word = self.word_at(xt).map(|word| &self.dictionary[word]);
        let names = match word.map(|word| (word.assigners, word.kind)) {
            Some((Some(own), _)) => return Ok((xt + BODY, own[usize::from(adds)])),
            Some((_, Kind::Value | Kind::Defer | Kind::Created)) => ["!", "+!"],
            Some((_, Kind::TwoValue)) => ["2!", "d+!"],
            Some((_, Kind::FloatValue)) => ["%f!", "f+!"],
            _ => {
                let message =
                    format!("`{}` is not a value, a local or a deferred word", String::from_utf8_lossy(name));
                return Err(self.fail(Throw::BAD_NAME, message));
            }
        };
        Ok((xt + BODY, self.built_in(names[usize::from(adds)])?))
    }

    pub(super) fn assign(&mut self, name: &[u8], adds: bool) -> Outcome {
        let (body, store) = self.target(name, adds)?;
        self.push(body).and_then(|()| self.execute(store))
    }

    pub(super) fn compile_assignment(&mut self, name: &[u8], adds: bool) -> Outcome {
        if !self.compile_local_store(name, adds)? {
            let (body, store) = self.target(name, adds)?;
            self.emit(Op::int(body)).and_then(|()| self.compile_xt(store))?;
        }
        Ok(())
    }
}
