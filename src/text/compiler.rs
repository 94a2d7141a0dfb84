//! The definitions that are being compiled, and the words that begin, extend and end them.

use super::control::{self, Mark};
use super::locals::Locals;
use super::{Builtin, Kind, System, WordId, word};
use crate::analysis::Framing;
use crate::code::throw::{Outcome, Throw};
use crate::code::{
    Bank, Body, Cell, Code, DefId, Effects, Idiom, Op, ReturnOp, SideEffects, Span, StackEffect,
};
use crate::machine::Var;

/// How deep quotations and `try`s may nest.
const DEEPEST: usize = 1000;
/// The top cell of a colon-sys, which has four as in Gforth.
const COLON_SYS: Cell = 0x63_6f6c_6f6e;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// What `;` ends. It then reveals this word, or pushes its execution token if it has no name.
    Colon(WordId),
    /// With the value of `state` to go back to.
    Quotation(Cell),
    Try,
}

#[derive(Debug)]
pub(super) struct Definition {
    pub(super) word: WordId,
    id: DefId,
    pub(super) role: Role,
    pub(super) code: Code,
    /// The word that opened it.
    pub(super) opener: Span,
    pub(super) marks: Vec<Mark>,
    pub(super) locals: Locals,
    /// Whether the code that is compiled next can be reached.
    pub(super) live: bool,
    pub(super) framing: Framing,
    idiom: Option<Idiom>,
    exposes_stacks: bool,
    promise: Option<StackEffect>,
    /// An item, and a word that `;` runs on the execution token and that item.
    at_end: Option<[Cell; 2]>,
}

#[derive(Debug, Default)]
pub(super) struct Compiler {
    /// The innermost is last.
    pub(super) open: Vec<Definition>,
}

impl Compiler {
    pub(super) fn depth(&self) -> usize {
        self.open.len()
    }

    /// Drops the open definitions whose words are being removed.
    pub(super) fn abandon_from(&mut self, first: WordId) {
        self.open.retain(|definition| definition.word < first);
    }
}

pub(super) const WORDS: &[Builtin] = &[
    word(":", "( \"name\" -- colon-sys )", "Begin a definition.", |forth| {
        let name = forth.new_name()?;
        let word = forth.header(&name, Kind::Colon)?;
        forth.begin(word, Role::Colon(word))
    }),
    word(":noname", "( -- xt colon-sys )", "Begin a definition that has no name.", |forth| {
        let word = forth.header(b"", Kind::Colon)?;
        forth.push(forth.dictionary[word].xt)?;
        forth.begin(word, Role::Colon(word))
    }),
    word(";", "( colon-sys -- )", "End a definition.", semicolon).compiler(),
    word("does>", "( -- )", "Make the latest word push its body and run the code that follows.", |forth| {
        let part = forth.begin_does_part()?;
        forth.set_does(part)
    })
    .compiles(|forth| begin_part(forth, "set-does>")),
    word(
        "const-does>",
        "( i*x u-cells u-floats \"name\" -- )",
        "Define a word that pushes these and runs what follows.",
        |forth| begin_part(forth, "define-constants"),
    )
    .compiler(),
    word("[:", "( -- )", "Begin a quotation: a nameless definition inside another.", |forth| {
        let word = forth.bare_header(b"", Kind::Colon)?;
        forth.begin(word, Role::Quotation(forth.machine.get(Var::State)))
    })
    .immediate(),
    word(";]", "( -- xt )", "End a quotation, and give its execution token.", end_quotation).compiler(),
    word("compile,", "( xt -- )", "Append the word to the current definition.", |forth| {
        let xt = forth.pop()?;
        forth.compile_xt(xt)
    }),
    word("call,", "( xt -- )", "Append a call of the word, whatever its optimizer would do.", |forth| {
        let xt = forth.pop()?;
        forth.compile_call(xt)
    })
    .hidden(),
    word("lit,", "( x -- )", "Append code that pushes x.", |forth| forth.compile_literal(Bank::Int)),
    word("flit,", "( -- ) ( F: r -- )", "Append code that pushes r.", |forth| {
        forth.compile_literal(Bank::Float)
    }),
    word("exit,", "( -- )", "Append a return.", |forth| forth.emit(Op::Exit)).hidden(),
    word("postpone", "( \"name\" -- )", "Append what compiling name does.", |forth| {
        let name = forth.needed_name()?;
        forth.postpone(&name)
    })
    .compiler(),
    word("]]", "( -- )", "Postpone everything up to [[.", postpone_all).compiler(),
    word("recurse", "( i*x -- j*x )", "Call the definition that is being compiled.", |forth| {
        forth.definition()?;
        let outer = forth.compiler.open.iter().rfind(|definition| definition.role != Role::Try);
        forth.compile_call(forth.dictionary[outer.map(|outer| outer.word).unwrap_or_default()].xt)
    })
    .compiler(),
    word("recursive", "( -- )", "Let the current definition be found by its name.", |forth| {
        if let Role::Colon(word) = forth.definition()?.role {
            forth.dictionary[word].visible = true;
        }
        Ok(())
    })
    .compiler(),
    word("at-semicolon", "( x xt -- )", "Make `;` run xt on the new execution token and x.", |forth| {
        let at_end = forth.pop_all()?;
        forth.definition().map(|definition| definition.at_end = Some(at_end))
    })
    .hidden(),
    word("%bare", "( -- )", "Make this definition work on its caller's return stack.", |forth| {
        forth.definition().map(|definition| definition.framing = Framing::Bare)
    })
    .compiler()
    .hidden(),
    word("%exposes", "( -- )", "Declare that this definition gives away a stack address.", |forth| {
        forth.definition().map(|definition| definition.exposes_stacks = true)
    })
    .compiler()
    .hidden(),
    word("%idiom", "( n -- )", "With a literal count, this is 0: pick, 1: fpick or 2: roll.", |forth| {
        let idioms = [Idiom::Pick(Bank::Int), Idiom::Pick(Bank::Float), Idiom::Roll];
        let idiom = idioms.get(forth.take_literal()? as usize).copied();
        forth.definition().map(|definition| definition.idiom = idiom)
    })
    .compiler()
    .hidden(),
    word("%promise", "( u-in u-out -- )", "Declare the effect of this definition.", |forth| {
        let [outputs, inputs] = [forth.take_literal()? as u32, forth.take_literal()? as u32];
        forth.definition().map(|definition| definition.promise = Some(StackEffect::cells(inputs, outputs)))
    })
    .compiler()
    .hidden(),
    word(
        "%fault-if",
        "( flag n -- )",
        "Throw the literal n as the machine would, unless flag is 0.",
        |forth| {
            let code = forth.take_literal()?;
            forth.emit(Op::FaultIf(code as i16))
        },
    )
    .compiler()
    .hidden(),
    word("%rpick", "( u -- x )", "Copy the return-stack item at the literal depth u.", |forth| {
        let depth = forth.take_literal()?;
        forth.emit(Op::Return(ReturnOp::Pick(depth as u16)))
    })
    .compiler()
    .hidden(),
];

fn semicolon(forth: &mut System) -> Outcome {
    let Role::Colon(word) = forth.definition()?.role else { return Err(forth.still_open()) };
    let at_end = forth.definition()?.at_end;
    let xt = forth.end()?;
    forth.dictionary[word].visible = true;
    forth.machine.set(Var::State, 0);
    forth.resolve_forward(word)?;
    if let Some([item, action]) = at_end {
        forth.push_all(&[xt, item]).and_then(|()| forth.execute(action))?;
    }
    forth.align()
}

/// Ends the definition with a call of `taker` on the execution token of the code that follows.
fn begin_part(forth: &mut System, taker: &str) -> Outcome {
    let role @ Role::Colon(_) = forth.definition()?.role else { return Err(forth.still_open()) };
    let part = forth.bare_header(b"", Kind::Colon)?;
    forth.emit(Op::int(forth.dictionary[part].xt))?;
    forth.compile_built_in(taker)?;
    forth.end()?;
    forth.begin_inner(part, role)
}

fn end_quotation(forth: &mut System) -> Outcome {
    let Role::Quotation(state) = forth.definition()?.role else { return Err(forth.still_open()) };
    let xt = forth.end()?;
    forth.machine.set(Var::State, state);
    if state == 0 { forth.push(xt) } else { forth.emit(Op::int(xt)) }
}

fn postpone_all(forth: &mut System) -> Outcome {
    loop {
        match &forth.name_across_lines()?[..] {
            b"[[" => return Ok(()),
            comment @ (b"\\" | b"(") => forth.interpret_name(comment)?,
            name => forth.postpone(name)?,
        }
    }
}

impl System {
    /// The definition that is being compiled.
    pub(super) fn definition(&mut self) -> Outcome<&mut Definition> {
        if self.compiler.open.is_empty() {
            return Err(self.fail(Throw::COMPILE_ONLY, "there is no definition to compile this into"));
        }
        self.compiler.open.last_mut().ok_or(Throw::COMPILE_ONLY)
    }

    pub(crate) fn emit(&mut self, op: Op) -> Outcome {
        let pos = self.token().start;
        let definition = self.definition()?;
        definition.live &= op.falls_through();
        definition.code.push(op, pos);
        if definition.code.instrs.len() > Code::LONGEST {
            return Err(Throw::DICTIONARY_FULL);
        }
        if self.rules.user.may_end_in(op)
            && self.first_user_word.is_some()
            && let Some(definition) = self.compiler.open.last_mut()
        {
            self.rules.user.rewrite_end(&self.engine.program, &mut definition.code);
        }
        Ok(())
    }

    fn compile_literal(&mut self, bank: Bank) -> Outcome {
        let value = self.machine.pop_from(bank)?;
        self.emit(Op::Lit(bank, value))
    }

    /// The value that the operation compiled last pushes, if that is a literal or a constant.
    pub(super) fn last_literal(&mut self) -> Option<Cell> {
        let op = match self.compiler.open.last()?.code.instrs.last()?.op {
            Op::Call(id) => self.engine.program.get(id)?.sole_op()?,
            op => op,
        };
        if let Op::Lit(Bank::Int, value) = op { Some(value) } else { None }
    }

    fn take_literal(&mut self) -> Outcome<Cell> {
        let value = self.last_literal().ok_or(Throw::BAD_ARGUMENT)?;
        self.definition()?.code.instrs.pop();
        Ok(value)
    }

    /// Does what compiling the word by name does.
    pub(crate) fn compile_word(&mut self, word: WordId) -> Outcome {
        let word = &self.dictionary[word];
        match word.compilation.or(word.immediate.then_some(word.xt)) {
            Some(action) => self.execute(action),
            None => self.compile_xt(word.xt),
        }
    }

    pub(crate) fn compile_xt(&mut self, xt: Cell) -> Outcome {
        match self.word_at(xt).and_then(|word| self.dictionary[word].optimizer) {
            // Outside a definition, `] a b c [` makes a table of execution tokens.
            _ if self.compiler.open.is_empty() => self.comma(xt),
            Some(optimizer) => self.push(xt).and_then(|()| self.execute(optimizer)),
            None => self.compile_call(xt),
        }
    }

    fn compile_call(&mut self, xt: Cell) -> Outcome {
        let own = self.definition().map(|definition| (definition.word, definition.id))?;
        match self.engine.program.id_at(xt) {
            Some(id) => self.emit(Op::Call(id)),
            None if self.dictionary[own.0].xt == xt => self.emit(Op::Call(own.1)),
            None => self.emit(Op::int(xt)).and_then(|()| self.emit(Op::Execute)),
        }
    }

    pub(crate) fn compile_built_in(&mut self, name: &str) -> Outcome {
        let xt = self.built_in(name)?;
        self.compile_xt(xt)
    }

    fn postpone(&mut self, name: &[u8]) -> Outcome {
        let literal_compiler = |bank: Bank| if bank == Bank::Int { "lit," } else { "flit," };
        if self.compile_local(name)? {
            let bank = self.local_bank(name);
            return self.compile_built_in(literal_compiler(bank));
        }
        let Some(word) = self.find(name)? else {
            for (bank, value) in self.literals_of(name)? {
                self.emit(Op::Lit(bank, value))?;
                self.compile_built_in(literal_compiler(bank))?;
            }
            return Ok(());
        };
        let word = &self.dictionary[word];
        match word.compilation.or(word.immediate.then_some(word.xt)) {
            Some(action) => self.compile_xt(action),
            None => self.emit(Op::int(word.xt)).and_then(|()| self.compile_built_in("compile,")),
        }
    }

    /// Opens a definition for `word`, pushes its colon-sys, and starts compiling.
    pub(super) fn begin(&mut self, word: WordId, role: Role) -> Outcome {
        let id = self.engine.reserve()?;
        self.compiler.open.push(Definition {
            word,
            id,
            role,
            code: Code { instrs: Vec::with_capacity(16), ..Code::default() },
            opener: self.token(),
            marks: Vec::new(),
            locals: Locals::default(),
            live: true,
            framing: Framing::Own,
            idiom: None,
            exposes_stacks: false,
            promise: None,
            at_end: None,
        });
        self.machine.link(self.dictionary[word].nt, id);
        self.machine.set(Var::State, -1);
        if self.compiler.depth() > DEEPEST {
            return Err(self.fail(Throw::NESTING, format!("definitions are nested {DEEPEST} deep")));
        }
        self.push_all(&[0, 0, id.0.into(), COLON_SYS])
    }

    /// The same for a further part of a definition. `state` stays as it is, which is zero if a postponed word is
    /// run between `[` and `]`.
    pub(super) fn begin_inner(&mut self, word: WordId, role: Role) -> Outcome {
        let state = self.machine.get(Var::State);
        self.begin(word, role).map(|()| self.machine.set(Var::State, state))
    }

    /// Begins the `does>` part that the text interpreter has met outside a definition.
    fn begin_does_part(&mut self) -> Outcome<Cell> {
        let part = self.bare_header(b"", Kind::Colon)?;
        self.begin(part, Role::Colon(part))?;
        Ok(self.dictionary[part].xt)
    }

    /// The error for a word that would end something other than what is open.
    pub(super) fn still_open(&mut self) -> Throw {
        let Some(definition) = self.compiler.open.last() else { return Throw::UNBALANCED };
        let opener = control::innermost_open(&definition.marks).unwrap_or(definition.opener);
        self.mismatch(opener)
    }

    /// Takes the colon-sys and closes the innermost definition, which is not yet complete.
    pub(super) fn close(&mut self) -> Outcome<Definition> {
        let definition = self.definition()?;
        let id = Cell::from(definition.id.0);
        if control::has_unresolved(&definition.marks) {
            return Err(self.still_open());
        }
        if self.pop_all() != Ok([0, 0, id, COLON_SYS]) {
            return Err(
                match self.compiler.open.last().and_then(|open| control::innermost_open(&open.marks)) {
                    Some(opener) => self.mismatch(opener),
                    None => self.fail(Throw::UNBALANCED, "the stack has changed since the definition began"),
                },
            );
        }
        self.emit(Op::Exit)?;
        self.compiler.open.pop().ok_or(Throw::UNBALANCED)
    }

    /// Completes a definition that has been closed, and gives its execution token.
    pub(super) fn complete(&mut self, mut definition: Definition) -> Outcome<Cell> {
        definition.locals.place(&mut definition.code);
        let reviewed = self.reviewer.is_some() && definition.role != Role::Try;
        let written = reviewed.then(|| definition.code.clone());
        self.rules.built_in.rewrite_all(&self.engine.program, &mut definition.code);
        definition.code.instrs.shrink_to_fit();
        let mut def = self.draft(definition.word, definition.id, Body::Code(definition.code));
        let outer = self.compiler.open.iter().map(|open| open.role).chain([definition.role]);
        if let Some(owner) = outer.filter_map(Role::word).next_back().filter(|_| def.name.is_empty()) {
            def.name = self.dictionary.name(owner).into();
        }
        (def.idiom, def.exposes_stacks) = (definition.idiom, definition.exposes_stacks);
        def.promised = definition.promise.is_some();
        if def.promised {
            _ = def.effects.set(Effects::new(definition.promise, SideEffects::ALL));
        }
        let def = self.engine.define(def, definition.framing)?;
        if let Some(written) = written
            && let Some(mut reviewer) = self.reviewer.take()
        {
            reviewer(self, &def, &written);
            self.reviewer = Some(reviewer);
        }
        Ok(def.xt)
    }

    fn end(&mut self) -> Outcome<Cell> {
        let definition = self.close()?;
        self.complete(definition)
    }

    /// Removes all but the first `keep` open definitions, and their words.
    pub(super) fn abandon_definitions(&mut self, keep: usize) {
        let Some(first) = self.compiler.open.get(keep) else { return };
        let word = first.role.word().unwrap_or(first.word);
        self.compiler.open.truncate(keep);
        self.dictionary[word].visible = false;
        // Words that were completed in the meantime stay.
        if (word.index() + 1..self.dictionary.next_id().index())
            .map(|id| &self.dictionary[WordId::new(id)])
            .all(|later| later.list.is_none() || later.built_in)
        {
            self.forget(word);
        }
    }

    /// The word that opened the definition that is still being compiled, if there is one.
    pub(crate) fn open_definition(&self) -> Option<Span> {
        self.compiler.open.first().map(|definition| definition.opener)
    }
}

impl Role {
    fn word(self) -> Option<WordId> {
        if let Role::Colon(word) = self { Some(word) } else { None }
    }
}
