//! Twins: nameless copies of definitions, which run in their place when the user steps into them.
//!
//! The twin of a colon definition has stops. That of a word without source, such as a deferred word, a child of
//! `does>` or `catch`, has none, and only passes the step on to whatever it runs. A twin has no header, and is
//! executed through its slot.

use super::stops::with_stops;
use super::{ANY_FRAME, FrameAddress, Watch};
use crate::analysis::Framing;
use crate::code::{Body, CELL, Cell, Code, Def, DefId, Instr, Listing, Op, Pos, Program};
use crate::diagnostics::Fallible;
use crate::dictionary::BODY;
use crate::machine::Var;
use crate::system::{Known, System};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

#[derive(Clone, Copy)]
pub(super) struct Twin {
    pub(super) id: DefId,
    serial: u64,
    has_stops: bool,
}

impl Twin {
    /// The watch for stepping into this twin, from the frame `caller`.
    pub(super) fn watch(self, caller: FrameAddress) -> Watch {
        if self.has_stops {
            Watch::from(ANY_FRAME)
        } else {
            Watch { is_entering: true, ..Watch::from(caller) }
        }
    }
}

/// Both tables go by serials, which unlike a `DefId` are not used again after a `marker`.
#[derive(Default)]
pub(super) struct Twins {
    made: RefCell<FxHashMap<u64, Twin>>,
    leads_to_source: RefCell<FxHashMap<u64, bool>>,
}

/// The listing of `def`, if it has code with stops or can be given some.
fn steppable(def: &Def) -> Option<&Listing> {
    def.listing.as_deref().filter(|listing| listing.reaches_breakpoint || !listing.code.instrs.is_empty())
}

/// Whether `def` is resumable, or is copied into its callers.
pub(super) fn uses_return_addresses(def: &Def) -> bool {
    def.template.is_some() || def.start().is_some()
}

impl Twins {
    /// Whether running `def` may come to the program's source.
    fn leads_to_source(&self, program: &Program, def: &Def) -> bool {
        let Some(code) = def.code().filter(|_| def.listing.is_none()) else {
            return steppable(def).is_some();
        };
        if uses_return_addresses(def) {
            return false;
        }
        if let Some(known) = self.leads_to_source.borrow().get(&def.serial) {
            return *known;
        }
        // This ends the search at a recursive call.
        self.leads_to_source.borrow_mut().insert(def.serial, false);
        let leads = code.instrs.iter().any(|instr| match instr.op {
            Op::Call(callee) => program.is_catch(callee) || self.can_replace_call(program, callee),
            op => op == Op::Execute,
        });
        self.leads_to_source.borrow_mut().insert(def.serial, leads);
        leads
    }

    /// Whether a call of `id` is worth stepping into, and can be. One that uses return addresses cannot.
    pub(super) fn can_replace_call(&self, program: &Program, id: DefId) -> bool {
        program.get(id).is_some_and(|def| !uses_return_addresses(&def) && self.leads_to_source(program, &def))
    }

    /// The twin of a definition, unless that cannot come to any source.
    pub(super) fn of(&self, forth: &mut System, id: DefId) -> Fallible<Option<Twin>> {
        let program = forth.engine.program.clone();
        let Some(def) = program.get(id).filter(|def| self.leads_to_source(&program, def)) else {
            return Ok(None);
        };
        let still_exists = |twin: &Twin| program.get(twin.id).is_some_and(|def| def.serial == twin.serial);
        if let Some(twin) = self.made.borrow().get(&def.serial).copied().filter(still_exists) {
            return Ok(Some(twin));
        }
        let twin = match steppable(&def) {
            Some(listing) if listing.reaches_breakpoint => Twin { id, serial: def.serial, has_stops: true },
            Some(listing) => {
                let code = with_stops(forth, self, id, listing)?;
                define(forth, &def, code, listing.shared_locals.map_or(Framing::Own, Framing::Shares), true)?
            }
            None => {
                let code = self.with_detours(forth, &def)?;
                define(forth, &def, code, Framing::Own, false)?
            }
        };
        self.made.borrow_mut().insert(def.serial, twin);
        Ok(Some(twin))
    }

    /// The twin of a word or a closure. None for a cell that is neither, which fails when it is executed.
    pub(super) fn of_token(&self, forth: &mut System, xt: Cell) -> Fallible<Option<Twin>> {
        if forth.machine.fetch(xt) != Ok(forth.machine.get(Var::ClosureEntry)) {
            let id = forth.engine.program.id_at(xt).filter(|id| forth.machine.is_linked(xt, *id));
            return id.map_or(Ok(None), |id| self.of(forth, id));
        }
        let Some(quotation) = forth.engine.program.at(forth.machine.fetch(xt + CELL)?) else {
            return Ok(None);
        };
        let Some(twin) = self.of(forth, quotation.id)? else { return Ok(None) };
        let code = Code::of(&[Op::int(xt + BODY), Op::Call(twin.id)], Pos::NONE);
        let unseen = Def { built_in: true, ..Def::new(quotation.id, b"", 0, Body::Catch) };
        define(forth, &unseen, code, Framing::Own, twin.has_stops).map(Some)
    }

    /// The code of a word without source, in which each call asks the debugger what to run.
    fn with_detours(&self, forth: &mut System, def: &Def) -> Fallible<Code> {
        let route_call = Op::Call(forth.id_of(Known::RouteCall)?);
        let route_token = Op::Call(forth.id_of(Known::RouteToken)?);
        let (program, mut code) = (&*forth.engine.program, def.code().cloned().unwrap_or_default());
        for Instr { op, pos } in std::mem::take(&mut code.instrs) {
            match op {
                Op::Execute => code.extend(&[route_token, op], pos),
                Op::Call(callee) if program.is_catch(callee) => code.extend(&[route_token, op], pos),
                Op::Call(callee) if self.can_replace_call(program, callee) => {
                    code.extend(&[Op::int(callee.0.into()), route_call, Op::Execute], pos);
                }
                _ => code.push(op, pos),
            }
        }
        Ok(code)
    }
}

/// Adds a definition that runs `code`, and looks like `original` in a backtrace.
fn define(
    forth: &mut System,
    original: &Def,
    code: Code,
    framing: Framing,
    has_stops: bool,
) -> Fallible<Twin> {
    let Def { span, built_in, exposes_stacks, starts_tasks, .. } = *original;
    let draft = Def::new(forth.engine.reserve()?, &original.name, 0, Body::Code(code));
    let (twin, _) =
        forth.define_with_rests(Def { span, built_in, exposes_stacks, starts_tasks, ..draft }, framing)?;
    Ok(Twin { id: twin.id, serial: twin.serial, has_stops })
}
