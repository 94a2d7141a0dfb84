//! Adds definitions to the engine, with the parts that resumable words and `activate` cut them into.
//!
//! A word is resumable if it uses return addresses as data, or calls one that is. Once a program takes the token of
//! a word that reaches into its caller, `execute` may be such a call. The words that use it are then defined afresh.

use super::{Known, System, deferred};
use crate::analysis::continuations::{FIELD, Helpers, PartCutter, Resumable};
use crate::analysis::{self, Framing, Tokens};
use crate::code::throw::{Outcome, Throw};
use crate::code::{Body, Cell, Code, Def, DefId, Op, Returning};
use crate::diagnostics::Fallible;
use crate::dictionary::{Checkpoint, Part};
use crate::engine::Engine;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Words that take a token and do not execute it. A token that one of them follows slows no other word.
const NEVER_EXECUTE: [&str; 7] = ["compile,", "alias", ">name", "xt-see", ".", "u.", "drop"];

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Continuations {
    /// For each code field that has been handed out to a part: the next definition's number at that time.
    fields: Vec<DefId>,
    /// The next definition's number at the time from which tokens may be those of resumable words.
    tokens_resume_since: Option<DefId>,
    /// The definitions that have been made afresh since, each with its replacement.
    replaced: BTreeMap<DefId, DefId>,
}

impl Part for Continuations {
    fn roll_back(&mut self, to: Checkpoint) {
        while self.fields.pop_if(|made| *made > to.def).is_some() {}
        self.tokens_resume_since.take_if(|since| *since > to.def);
        self.replaced.retain(|_, new| *new < to.def);
    }
}

impl Continuations {
    fn tokens(&self) -> Tokens {
        if self.tokens_resume_since.is_some() { Tokens::MayResume } else { Tokens::Plain }
    }

    fn new_token(&mut self, engine: &Engine) -> Outcome<Cell> {
        let area = engine.machine.at.parts();
        loop {
            self.fields.push(engine.program.next_id());
            match area.start + self.fields.len() as Cell * FIELD {
                xt if xt >= area.end => return Err(Throw::DICTIONARY_FULL),
                xt if engine.may_reuse(xt) => return Ok(xt),
                _ => {}
            }
        }
    }

    /// The definitions that get their tokens back when `first` and all later ones are removed.
    pub(super) fn to_restore(&self, first: DefId, engine: &Engine) -> Vec<Arc<Def>> {
        let olds = self.replaced.iter().filter(|(old, new)| **old < first && **new >= first);
        let had_token = |(old, new): (&DefId, &DefId)| {
            engine.program.get(*old).filter(|def| engine.program.id_at(def.xt) == Some(*new))
        };
        olds.filter_map(had_token).collect()
    }
}

/// A definition that belongs to `owner`, and has no header.
fn part_of(owner: &Def, id: DefId, xt: Cell, code: Code) -> Def {
    let Def { span, built_in, exposes_stacks, .. } = *owner;
    Def { span, built_in, exposes_stacks, ..Def::new(id, &owner.name, xt, Body::Code(code)) }
}

impl System {
    /// Completes a definition, and makes its execution token run it.
    pub(super) fn define(&mut self, mut def: Def, framing: Framing) -> Fallible<Arc<Def>> {
        if let Body::Code(code) = &mut def.body
            && !self.continuations.replaced.is_empty()
        {
            for instr in &mut code.instrs {
                if let Op::Call(id) = &mut instr.op {
                    *id = self.current_version(*id);
                }
            }
        }
        let (tokens, program) = (self.continuations.tokens(), &self.engine.program);
        if let Some(code) = analysis::complete(&mut def, framing, tokens, program, &self.machine.at)? {
            self.make_resumable(&mut def, &code)?;
        }
        Ok(self.engine.define(def))
    }

    /// Defines `def`, and whatever `activate` or `pass` cuts off it. Says whether anything was cut off.
    pub(crate) fn define_with_rests(&mut self, mut def: Def, framing: Framing) -> Fallible<(Arc<Def>, bool)> {
        let rests = self.detach(&mut def)?;
        let (def, is_cut) = (self.define(def, framing)?, !rests.is_empty());
        rests.into_iter().try_for_each(|rest| self.define(rest, Framing::Own).map(drop))?;
        Ok((def, is_cut))
    }

    /// Whether definition `id`, if it had this code, would be resumable or be copied into its callers.
    pub(crate) fn would_use_return_addresses(
        &self,
        id: DefId,
        code: &Code,
        framing: Framing,
    ) -> Fallible<bool> {
        let (mut trial, tokens) =
            (Def::new(id, b"", 0, Body::Code(code.clone())), self.continuations.tokens());
        let resumed =
            analysis::complete(&mut trial, framing, tokens, &self.engine.program, &self.machine.at)?;
        Ok(resumed.is_some() || trial.template.is_some())
    }

    /// The definition that a call of `id` stands for in new code.
    pub(crate) fn current_version(&self, id: DefId) -> DefId {
        self.continuations.replaced.get(&id).copied().unwrap_or(id)
    }

    /// The operation after which `activate` and `pass` cut a word, if they have been loaded.
    pub(crate) fn cut_marker(&self) -> Option<Op> {
        self.loaded(Known::RestOfWord).and_then(|xt| self.engine.program.id_at(xt)).map(Op::Call)
    }

    pub(crate) fn id_of(&mut self, known: Known) -> Fallible<DefId> {
        let xt = self.xt_of(known)?;
        Ok(self.engine.program.id_at(xt).ok_or(Throw::BAD_ADDRESS)?)
    }

    /// Defines the parts of `code`, and gives `def` the trampoline as its body.
    fn make_resumable(&mut self, def: &mut Def, code: &Code) -> Fallible {
        let helpers = Helpers {
            start_of: self.id_of(Known::StartOf)?,
            resume_elsewhere: self.id_of(Known::ResumeElsewhere)?,
            find_record: self.id_of(Known::FindRecord)?,
        };
        let System { engine, continuations, .. } = self;
        let (tokens, program, at) = (continuations.tokens(), &*engine.program, &engine.machine.at);
        let new_token = &mut || continuations.new_token(engine);
        let Resumable { trampoline, parts } =
            PartCutter { def, tokens, helpers, program, at, new_token }.cut(code)?;
        (def.body, def.returning, def.weight) =
            (Body::Code(trampoline), Returning::Resumably(parts[0].0), u32::MAX);
        for (xt, code) in parts {
            let part = Def { returning: Returning::Always, ..part_of(def, self.engine.reserve()?, xt, code) };
            self.define(part, Framing::Own)?;
        }
        Ok(())
    }

    /// Cuts off what follows each `activate` or `pass` in `def`. Gives definitions for those rests, which may call it.
    fn detach(&mut self, def: &mut Def) -> Fallible<Vec<Def>> {
        let marker = self.cut_marker();
        let (Body::Code(code), Some(marker)) = (&mut def.body, marker) else { return Ok(Vec::new()) };
        if !code.instrs.iter().any(|instr| instr.op == marker) {
            return Ok(Vec::new());
        }
        let rests = analysis::detach(code, marker, || self.continuations.new_token(&self.engine))?;
        rests.into_iter().map(|(xt, code)| Ok(part_of(def, self.engine.reserve()?, xt, code))).collect()
    }

    /// Notes that the program has been given `xt`, and so may execute it.
    pub(crate) fn hand_out(&mut self, xt: Cell) -> Fallible {
        let program = self.engine.program.clone();
        let reaches = || program.at(xt).is_some_and(|def| analysis::reaches_into_caller(&def, &program));
        if self.continuations.tokens() == Tokens::MayResume || !self.dictionary.is_running() || !reaches() {
            return Ok(());
        }
        let rest = self.input.rest_of_line()?;
        let next = rest.split(u8::is_ascii_whitespace).find(|name| !name.is_empty()).unwrap_or_default();
        if NEVER_EXECUTE.iter().any(|name| next.eq_ignore_ascii_case(name.as_bytes())) {
            return Ok(());
        }
        // A body that was compiled later would call the new definitions, which a marker can remove.
        deferred::compile_all(self)?;
        self.continuations.tokens_resume_since = Some(program.next_id());
        for old in program.completed().iter().filter(|def| def.returning != Returning::Always) {
            let Some(code) = old.as_written() else { continue };
            let is_affected = |op: Op| {
                analysis::runs_token(op, old.id, &program)
                    || matches!(op, Op::Call(id) if self.continuations.replaced.contains_key(&id))
            };
            if old.template.is_some() || code.instrs.iter().any(|instr| is_affected(instr.op)) {
                let id = self.engine.reserve()?;
                self.continuations.replaced.insert(old.id, id);
                let xt = if program.id_at(old.xt) == Some(old.id) && self.machine.is_linked(old.xt, old.id) {
                    old.xt
                } else {
                    0
                };
                let Def { is_closure_code, is_frameless, .. } = **old;
                self.define(
                    Def {
                        is_closure_code,
                        is_frameless,
                        listing: old.listing.clone(),
                        locals: old.locals.clone(),
                        ..part_of(old, id, xt, code.clone())
                    },
                    Framing::Own,
                )?;
            }
        }
        Ok(())
    }
}
