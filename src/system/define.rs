//! Makes words, and begins, extends and ends their definitions.

use super::{Action, Known, System};
use crate::analysis::Framing;
use crate::code::{Body, Cell, Code, Def, DefId, Effects, Op, RegClass, SideEffects, Span};
use crate::compile::{CodeWriter, Compiler, Definition, Role};
use crate::diagnostics::Fallible;
use crate::dictionary::{WordId, WordKind};
use crate::machine::Var;

impl System {
    /// The name for a new word: the one from `nextname` or `noname`, or else the next in the input.
    pub(crate) fn new_name(&mut self) -> Fallible<Vec<u8>> {
        self.dictionary.naming.next_name.take().map_or_else(|| self.input.needed_name(), Ok)
    }

    /// Lays down the header of a word that becomes the latest, and is not visible yet.
    pub(crate) fn header(&mut self, name: &[u8], kind: WordKind) -> Fallible<WordId> {
        self.dictionary.synchronise_order(&self.machine);
        if self.dictionary.is_running()
            && self.machine.get(Var::Warnings) != 0
            && let Some(old) = self.dictionary.find_in(name, self.dictionary.naming.order.current)
            && !self.dictionary.forwards.contains(&old)
        {
            self.warn(self.input.token(), format!("redefined {}", String::from_utf8_lossy(name)), true);
        }
        let word = self.dictionary.add_header(&self.engine, name, kind, self.input.token().start)?;
        self.dictionary.naming.latest = word;
        Ok(word)
    }

    /// Lays down the header of a nameless part of another word, such as a quotation. It does not become the latest.
    pub(crate) fn inner_header(&mut self, kind: WordKind) -> Fallible<WordId> {
        Ok(self.dictionary.add_header(&self.engine, b"", kind, self.input.token().start)?)
    }

    /// A `Def` for `word` with this body, which the engine has yet to analyse and add.
    fn draft(&self, word: WordId, id: DefId, body: Body) -> Def {
        let (name, word) = (self.dictionary.name(word), &self.dictionary[word]);
        let span = Span { start: word.pos, end: self.input.token().end };
        Def { span, built_in: !self.dictionary.is_running(), ..Def::new(id, name, word.nt, body) }
    }

    /// Makes `word` visible, and makes it do `body`.
    pub(crate) fn give_body(&mut self, word: WordId, body: Body, framing: Framing) -> Fallible {
        let id = self.engine.reserve()?;
        self.define(Def { is_frameless: true, ..self.draft(word, id, body) }, framing)?;
        let word = &mut self.dictionary[word];
        (word.visible, word.demand) = (true, None);
        Ok(())
    }

    pub(crate) fn give_ops(&mut self, word: WordId, ops: &[Op]) -> Fallible {
        self.give_body(word, Body::Code(Code::of(ops, self.dictionary[word].pos)), Framing::Own)
    }

    pub(crate) fn define_action(
        &mut self,
        name: &[u8],
        action: Action,
        effects: Effects,
    ) -> Fallible<WordId> {
        let word = self.header(name, WordKind::Primitive)?;
        // All markers share `actions[0]`, so that an image needs no actions of its own.
        let row = if matches!(action, Action::Marker) { 0 } else { self.actions.len() };
        self.actions.extend((row > 0).then_some(action));
        self.give_body(word, Body::Host(row as u32, effects), Framing::Own).map(|()| word)
    }

    pub(crate) fn definition(&mut self) -> Fallible<&mut Definition> {
        Compiler::innermost(&mut self.compiler.open)
    }

    pub(crate) fn writer(&mut self) -> Fallible<CodeWriter<'_>> {
        Ok(CodeWriter {
            definition: Compiler::innermost(&mut self.compiler.open)?,
            rules: self.dictionary.is_running().then_some(&mut self.compiler.user_rules),
            machine: &self.machine,
            program: &self.engine.program,
            sources: &self.sources,
            token: self.input.token(),
        })
    }

    pub(crate) fn emit(&mut self, op: Op) -> Fallible {
        self.writer()?.emit(op)
    }

    /// Does what `compile,` does: runs the word's optimizer if it has one, or else compiles a call.
    pub(crate) fn compile_xt(&mut self, xt: Cell) -> Fallible {
        match self.word_at(xt).and_then(|word| self.dictionary[word].optimizer) {
            // Outside a definition, `] a b c [` makes a table of execution tokens.
            _ if self.compiler.open.is_empty() => Ok(self.machine.comma(xt).map(drop)?),
            Some(optimizer) => self.push(xt).and_then(|()| self.execute(optimizer)),
            None => self.compile_call(xt),
        }
    }

    /// Compiles a call of `xt`, and ignores any optimizer that the word has.
    pub(crate) fn compile_call(&mut self, xt: Cell) -> Fallible {
        let Definition { word, id: own_id, .. } = *self.definition()?;
        match self.engine.program.id_at(xt) {
            Some(id) => self.emit(Op::Call(id)),
            None if self.dictionary[word].xt == xt => self.emit(Op::Call(own_id)),
            None => self.writer()?.emit_all(&[Op::int(xt), Op::Execute]),
        }
    }

    pub(crate) fn compile_known(&mut self, known: Known) -> Fallible {
        self.xt_of(known).and_then(|xt| self.compile_xt(xt))
    }

    /// Opens a definition for `word`, pushes its colon-sys, and starts compiling.
    pub(crate) fn begin_definition(&mut self, word: WordId, role: Role) -> Fallible {
        let is_dropped = |open: &Definition| {
            !self.machine.items(RegClass::Int).windows(4).any(|cells| cells == open.colon_sys())
        };
        if self.compiler.ended_by_hand().is_some_and(|open| !self.is_compiling() && is_dropped(open)) {
            self.complete_by_hand()?;
        }
        self.begin_part(word, role).map(|()| self.machine.set(Var::State, -1))
    }

    /// Completes the innermost definition, if the program has ended it with `exit` in place of `;`.
    pub(super) fn complete_by_hand(&mut self) -> Fallible {
        let is_ended = self.compiler.ended_by_hand().is_some() && !self.is_compiling();
        let Some(mut definition) = self.compiler.open.pop_if(|_| is_ended) else { return Ok(()) };
        definition.code.push(Op::Exit, self.input.token().start);
        self.complete_definition(definition).map(drop)
    }

    /// Opens a definition for `word` and pushes its colon-sys, but leaves `state`, which is zero if a postponed word is
    /// run between `[` and `]`.
    pub(crate) fn begin_part(&mut self, word: WordId, role: Role) -> Fallible {
        let id = self.engine.reserve()?;
        self.machine.link(self.dictionary[word].nt, id);
        let colon_sys = self.compiler.begin(word, id, role, self.input.token())?;
        self.push_all(&colon_sys)
    }

    /// Takes the colon-sys and closes the innermost definition, which is not yet complete.
    pub(crate) fn close_definition(&mut self) -> Fallible<Definition> {
        self.writer()?.finish()?;
        Ok(self.compiler.open.pop().expect("a definition has just been finished"))
    }

    /// Applies the built-in rules to a closed definition, adds it to the engine, and gives its execution token.
    pub(crate) fn complete_definition(&mut self, definition: Definition) -> Fallible<Cell> {
        let mut listing = self.dictionary.is_running().then(|| Box::new(definition.listing()));
        let Definition { word, id, role, mut code, locals, declared, closure, .. } = definition;
        locals.place(&mut code);
        let as_written = (self.observers.reviewer.is_some() && role != Role::Try).then(|| code.clone());
        // The rules come last in `forth/`, so they do not apply to it, even to a body that is compiled late.
        if self.dictionary[word].deferred.is_none() {
            self.compiler.built_in_rules.rewrite_all(&self.engine.program, &mut code);
        }
        // Shrinking it in place would leave a scrap on the heap, and the next definition could not reuse it.
        code.instrs = code.instrs.clone();
        let mut def = self.draft(word, id, Body::Code(code));
        let roles = self.compiler.open.iter().map(|open| open.role).chain([role]);
        if let Some(owner) = roles.filter_map(Role::word).next_back().filter(|_| def.name.is_empty()) {
            def.name = self.dictionary.name(owner).into();
        }
        (def.idiom, def.exposes_stacks, def.promised) =
            (declared.idiom, declared.exposes_stacks, declared.promise.is_some());
        def.is_closure_code = closure.is_some();
        def.locals = locals.into_named();
        if def.promised {
            _ = def.effects.set(Effects::new(declared.promise, SideEffects::ALL));
        }
        def.starts_tasks = declared.starts_tasks;
        if let Some(listing) = &mut listing
            && let Some(code) = self.instrumented(&def, listing)?
        {
            def.body = Body::Code(code);
        }
        if let Some(listing) = listing.as_ref().filter(|_| matches!(role, Role::Colon(_))) {
            self.note_long_definition(&def, &listing.code);
        }
        def.listing = listing;
        let (def, is_cut) = self.define_with_rests(def, declared.framing)?;
        let as_written = as_written.filter(|_| !is_cut);
        if let Some(code) = as_written
            && let Some(mut reviewer) = self.observers.reviewer.take()
        {
            reviewer(self, &def, &code);
            self.observers.reviewer = Some(reviewer);
        }
        Ok(def.xt)
    }

    pub(crate) fn end_definition(&mut self) -> Fallible<Cell> {
        self.close_definition().and_then(|definition| self.complete_definition(definition))
    }

    /// Removes all but the first `keep` open definitions, and their words.
    pub(crate) fn abandon_definitions(&mut self, keep: usize) {
        let Some(first) = self.compiler.open.get(keep) else { return };
        let (word, dictionary) = (first.role.word().unwrap_or(first.word), &mut self.dictionary);
        self.compiler.open.truncate(keep);
        if dictionary[word].deferred.is_some() {
            return;
        }
        dictionary[word].visible = false;
        // Roll back only if the program has defined no word since, as that would be lost too.
        if dictionary
            .ids_from(word)
            .skip(1)
            .all(|later| dictionary[later].list.is_none() || dictionary[later].built_in)
        {
            self.roll_back(self.dictionary[word].start);
        }
    }
}
