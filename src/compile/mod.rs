//! The definitions that are being compiled: their stack code, control flow, locals and phrase rules.

mod control;
mod listing;
mod locals;
pub(crate) mod rules;

pub(crate) use crate::code::LocalType;
pub(crate) use control::ControlKind;
pub(crate) use locals::{Access, Flavour, LocalRef, move_locals_to_memory};

use crate::analysis::{self, Framing};
use crate::code::throw::Throw;
use crate::code::{Cell, Code, DefId, Idiom, Op, PerClass, Program, RegClass, SourceMap, Span, StackEffect};
use crate::diagnostics::{Exception, Fallible, fail};
use crate::dictionary::{Checkpoint, Part, WordId};
use crate::machine::Machine;
use rules::RuleSet;
use serde::{Deserialize, Serialize};

/// How deep quotations and `try`s may nest.
const DEEPEST: usize = 1000;
/// The top cell of a colon-sys, which has four as in Gforth.
const COLON_SYS: Cell = 0x63_6f6c_6f6e;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A definition that `;` ends, making this word visible. After `does>` it is not the definition's own word.
    Colon(WordId),
    /// A quotation, with the value of `state` to restore at `;]`.
    Quotation(Cell),
    Try,
}

/// What the source of a built-in word declares about it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Declarations {
    pub(crate) framing: Framing,
    pub(crate) idiom: Option<Idiom>,
    pub(crate) exposes_stacks: bool,
    pub(crate) starts_tasks: bool,
    pub(crate) promise: Option<StackEffect>,
}

/// Where the memory of a closure comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Allocator {
    /// The locals frame of the definition that makes the closure.
    Locals,
    Dictionary,
    Heap,
    /// The heap. The closure frees itself when it is executed.
    OneShot,
    /// An execution token `( u -- addr )` on the stack.
    Token,
}

/// The layout and allocation of the closures that a quotation is the code of.
#[derive(Clone, Debug)]
pub(crate) struct ClosureShape {
    pub(crate) allocator: Allocator,
    /// The types of the captured values, in their order in memory and on the stack.
    pub(crate) captured: Vec<LocalType>,
    /// The nameless local that holds the address of the closure's data.
    pub(crate) data: LocalRef,
}

#[derive(Debug)]
pub(crate) struct Definition {
    pub(crate) word: WordId,
    pub(crate) id: DefId,
    pub(crate) role: Role,
    pub(crate) code: Code,
    /// The source span of the word that opened the definition, such as `:`.
    pub(crate) opener: Span,
    /// Every control structure of the definition so far, open or closed.
    control: Vec<control::ControlEntry>,
    /// The words that have parsed more than their own name, and compiled something.
    phrases: Vec<Span>,
    pub(crate) locals: locals::Locals,
    pub(crate) is_reachable: bool,
    pub(crate) declared: Declarations,
    /// `[x, xt]` from `at-semicolon`: `;` runs xt on the new execution token and x.
    pub(crate) at_end: Option<[Cell; 2]>,
    pub(crate) closure: Option<ClosureShape>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Compiler {
    /// The definitions being compiled, innermost last.
    #[serde(skip)]
    pub(crate) open: Vec<Definition>,
    #[serde(skip)]
    suspended: Vec<Vec<Definition>>,
    pub(crate) built_in_rules: RuleSet,
    pub(crate) user_rules: RuleSet,
}

/// Appends code to the innermost definition, at the source position of the name that was parsed last.
pub(crate) struct CodeWriter<'a> {
    pub(crate) definition: &'a mut Definition,
    /// The program's phrase rules. None while compiling built-in words, which they must not change.
    pub(crate) rules: Option<&'a mut RuleSet>,
    pub(crate) machine: &'a Machine,
    pub(crate) program: &'a Program,
    pub(crate) sources: &'a SourceMap,
    pub(crate) token: Span,
}

impl Role {
    pub(crate) fn word(self) -> Option<WordId> {
        if let Role::Colon(word) = self { Some(word) } else { None }
    }
}

impl Definition {
    pub(crate) fn colon_sys(&self) -> [Cell; 4] {
        [0, 0, self.id.0.into(), COLON_SYS]
    }
}

impl Compiler {
    pub(crate) fn begin(&mut self, word: WordId, id: DefId, role: Role, opener: Span) -> Fallible<[Cell; 4]> {
        let code = Code { instrs: Vec::with_capacity(16), ..Code::default() };
        let declared = Declarations {
            framing: Framing::Own,
            idiom: None,
            exposes_stacks: false,
            starts_tasks: false,
            promise: None,
        };
        let (control, phrases, locals, at_end, closure) = Default::default();
        let definition = Definition {
            word,
            id,
            role,
            code,
            opener,
            control,
            phrases,
            locals,
            is_reachable: true,
            declared,
            at_end,
            closure,
        };
        let colon_sys = definition.colon_sys();
        self.open.push(definition);
        if self.open.len() > DEEPEST {
            return fail(Throw::NESTING, format!("definitions are nested {DEEPEST} deep"));
        }
        Ok(colon_sys)
    }

    pub(crate) fn innermost(open: &mut [Definition]) -> Fallible<&mut Definition> {
        open.last_mut()
            .ok_or_else(|| Exception::new(Throw::COMPILE_ONLY, "there is no definition to compile this into"))
    }

    /// The innermost definition, if it is a colon definition to which no code that could run can be added.
    /// Compilers that are written in Forth often end their definitions so, with `postpone exit`.
    pub(crate) fn ended_by_hand(&self) -> Option<&Definition> {
        let is_ended = |open: &&Definition| {
            let ends_in_exit = open.code.instrs.last().is_some_and(|last| last.op == Op::Exit);
            open.role.word().is_some() && ends_in_exit && !open.has_unresolved_branch()
        };
        self.open.last().filter(is_ended)
    }

    #[inline]
    pub(crate) fn find_local(&self, name: &[u8]) -> Option<LocalRef> {
        self.open.last()?.locals.find(name)
    }

    /// The value that the operation compiled last pushes, if that is a literal or a constant.
    pub(crate) fn last_literal(&self, program: &Program) -> Option<Cell> {
        let (class, value) = rules::literal(program, self.open.last()?.code.instrs.last()?.op)?;
        (class == RegClass::Int).then_some(value)
    }

    /// The same, but also for a literal that built-in words have scaled or negated, as in `-2 cells`.
    pub(crate) fn last_constant(&self, program: &Program) -> Option<Cell> {
        const FUEL: u64 = 100;
        let instrs = &self.open.last()?.code.instrs;
        let at = instrs.iter().rposition(|instr| rules::literal(program, instr.op).is_some())?;
        let (RegClass::Int, literal) = rules::literal(program, instrs[at].op)? else { return None };
        instrs[at + 1..].iter().try_fold(literal, |value, instr| {
            let Op::Call(id) = instr.op else { return None };
            let callee = Some(program.callee(id)).filter(|callee| callee.built_in && !callee.promised)?;
            let effects = analysis::effects(program, &callee);
            (effects.side.is_pure() && effects.stack == Some(StackEffect::cells(1, 1))).then_some(())?;
            let outputs =
                analysis::evaluate(program, &callee, PerClass([vec![value], vec![]]), &mut { FUEL });
            outputs.ok()?[RegClass::Int].pop()
        })
    }
}

impl Part for Compiler {
    fn roll_back(&mut self, to: Checkpoint) {
        self.open.retain(|definition| definition.word < to.word);
        self.user_rules.forget(to.word);
    }

    fn suspend(&mut self) {
        self.suspended.push(std::mem::take(&mut self.open));
    }

    fn resume(&mut self) {
        self.open = self.suspended.pop().unwrap_or_default();
    }
}

impl CodeWriter<'_> {
    #[inline]
    pub(crate) fn emit(&mut self, op: Op) -> Fallible {
        let Definition { code, is_reachable, .. } = self.definition;
        *is_reachable &= op.falls_through();
        code.push(op, self.token.start);
        if code.instrs.len() > Code::LONGEST {
            return Err(Throw::DICTIONARY_FULL.into());
        }
        if let Some(rules) = self.rules.as_mut().filter(|rules| rules.may_end_in(op)) {
            rules.rewrite_end(self.program, code);
        }
        Ok(())
    }

    pub(crate) fn emit_all(&mut self, ops: &[Op]) -> Fallible {
        ops.iter().try_for_each(|op| self.emit(*op))
    }

    /// Takes the colon-sys and compiles the last return, if every control structure has ended.
    pub(crate) fn finish(&mut self) -> Fallible {
        if self.definition.has_unresolved_branch() {
            return Err(self.still_open());
        }
        match self.definition.innermost_open() {
            _ if self.machine.pop_all() == Ok(self.definition.colon_sys()) => self.emit(Op::Exit),
            Some(opener) => Err(self.mismatch(opener)),
            None => fail(Throw::UNBALANCED, "the stack has changed since the definition began"),
        }
    }
}
