//! Definitions, and the table of them that the compilers on both threads read.

use super::{
    BODY, Cell, Code, Effects, Flow, Instr, Listing, NamedLocal, Op, Pos, Prim, RegClass, Span, index,
};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

index! {
    /// The index of a definition in its `Program`. Numbers are used again after a `marker`.
    DefId
}

impl DefId {
    /// The number of code that is analysed without being in any table.
    pub(crate) const UNLISTED: DefId = DefId(u32::MAX);
}

/// A definition: what a word does when it runs. It never changes; `does>` gives the word a new one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Def {
    pub(crate) id: DefId,
    pub(crate) name: Box<[u8]>,
    /// The execution token, or 0 if it has none.
    pub(crate) xt: Cell,
    pub(crate) body: Body,
    pub(crate) span: Span,
    /// How the code comes from the source, if this is a colon definition of the program's.
    pub(crate) listing: Option<Box<Listing>>,
    pub(crate) built_in: bool,
    pub(crate) idiom: Option<Idiom>,
    /// The code that callers must copy in place of a call, if the word works on their return stack.
    pub(crate) template: Option<Box<Template>>,
    /// A user's code as it was compiled, if `body` differs from it in the return stack.
    pub(crate) written: Option<Box<Code>>,
    pub(crate) returning: Returning,
    /// Whether this word, or one that it calls, starts a task.
    pub(crate) starts_tasks: bool,
    /// Whether an address into a stack may escape from this word or one it calls, as with `sp@`.
    pub(crate) exposes_stacks: bool,
    /// Whether the stack effect was declared with `%promise`, so that the optimiser must not inline the word.
    pub(crate) promised: bool,
    /// Whether this is the quotation that closures run, which takes the address of a closure's data.
    pub(crate) is_closure_code: bool,
    /// Whether a defining word made this one, which then adds no return address to that of the word that it runs.
    pub(crate) is_frameless: bool,
    /// The size for inlining: roughly the number of operations, with those of tiny callees.
    pub(crate) weight: u32,
    /// The locals that the source has declared, in order.
    pub(crate) locals: Box<[NamedLocal]>,
    /// The order of completion. A definition calls only itself and those with a lower serial.
    #[serde(skip)]
    pub(crate) serial: u64,
    /// The code as basic blocks, which `analysis` fills in on first use.
    #[serde(skip)]
    pub(crate) flow: OnceLock<Box<Flow>>,
    #[serde(skip)]
    pub(crate) effects: OnceLock<Effects>,
    #[serde(skip)]
    pub(crate) folds: OnceLock<Arc<Mutex<Folds>>>,
}

/// What has come of running a pure word at compile time.
#[derive(Debug, Default)]
pub(crate) struct Folds {
    /// The outputs for the inputs of each long run. None if it has given none.
    pub(crate) outcomes: FxHashMap<[Vec<Cell>; 2], Option<[Vec<Cell>; 2]>>,
    /// How many long runs have given no outputs.
    pub(crate) failures: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Body {
    Code(Code),
    /// A word written in Rust, by its index in `System::actions`.
    Host(u32, Effects),
    Foreign(Box<Foreign>),
    Catch,
}

/// A C function that Forth code calls. Its frames own nothing, so a fault may unwind through it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Foreign {
    pub(crate) symbol: String,
    pub(crate) address: usize,
    /// The class of each argument, deepest stack item first. Each is a whole cell or a double.
    pub(crate) inputs: Vec<RegClass>,
    pub(crate) output: Option<RegClass>,
    pub(crate) side: super::SideEffects,
    /// Whether it may take floats among variable arguments, which only the memory convention passes rightly.
    pub(crate) variadic: bool,
}

/// Where a word keeps its return address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Returning {
    /// On the machine stack.
    Plainly,
    /// On the machine stack, even if it uses words that would have it otherwise. So does a part of a resumable word.
    Always,
    /// On the return stack in memory, as a continuation, if its caller does too. This continuation begins the word.
    Resumably(Cell),
}

/// Words that become a shuffle when their count is a literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Idiom {
    Pick(RegClass),
    Roll,
}

/// The code of a word that is copied into its callers, with its return-stack operations still unresolved.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Template {
    /// Works on its caller's return stack as a primitive would, like `2>r`.
    Bare(Code),
    /// Reaches under its own return address, like `r> drop`.
    UnderFrame(Code),
}

impl Def {
    /// The weight up to which every tier but the interpreter copies a word into its callers.
    pub(crate) const TINY: u32 = 24;

    pub(crate) fn new(id: DefId, name: &[u8], xt: Cell, body: Body) -> Def {
        Def {
            id,
            name: name.into(),
            xt,
            body,
            span: Span::default(),
            listing: None,
            built_in: false,
            idiom: None,
            template: None,
            written: None,
            returning: Returning::Plainly,
            starts_tasks: false,
            exposes_stacks: false,
            promised: false,
            is_closure_code: false,
            is_frameless: false,
            weight: u32::MAX,
            locals: Box::default(),
            serial: 0,
            flow: OnceLock::new(),
            effects: OnceLock::new(),
            folds: OnceLock::new(),
        }
    }

    /// The locals that are visible just before the word at `pos`, latest first. It takes a listing to tell.
    pub(crate) fn locals_before(&self, pos: Pos) -> impl Iterator<Item = &NamedLocal> {
        let innermost = self.listing.as_ref().and_then(|listing| listing.scope_before(pos));
        std::iter::successors(innermost, |index| self.locals[*index].outer).map(|index| &self.locals[index])
    }

    pub(crate) fn code(&self) -> Option<&Code> {
        match &self.body {
            Body::Code(code) => Some(code),
            _ => None,
        }
    }

    pub(crate) fn as_written(&self) -> Option<&Code> {
        self.written.as_deref().or(self.code())
    }

    /// The definition's only operation, if it has just one and that can stand in for a call of it.
    pub(crate) fn sole_op(&self) -> Option<Op> {
        let [Instr { op, .. }, _exit] = self.code()?.instrs[..] else { return None };
        let stands_alone = op.falls_through() && !matches!(op, Op::Label(_) | Op::Get(..) | Op::Set(..));
        (stands_alone && op != Op::Call(self.id) && self.idiom.is_none() && !self.promised).then_some(op)
    }

    /// The continuation that begins the word, if it is resumable.
    pub(crate) fn start(&self) -> Option<Cell> {
        if let Returning::Resumably(start) = self.returning { Some(start) } else { None }
    }

    /// The offset in the user area that a word from `user`, `uvalue` or `udefer` stands for.
    pub(crate) fn user_offset(&self) -> Option<Cell> {
        let code = self.as_written()?;
        if let Op::User(offset) = code.instrs.first()?.op { Some(offset.into()) } else { None }
    }

    /// Whether this is a user's word that starts by pushing its own body's address, as one from `create` does.
    fn is_created(&self) -> bool {
        let first = self.code().and_then(|code| code.instrs.first());
        !self.built_in && first.is_some_and(|first| first.op == Op::int(self.xt + BODY))
    }

    pub(crate) fn is_tiny(&self) -> bool {
        !self.promised && self.weight <= if self.built_in { 2 * Def::TINY } else { Def::TINY }
    }

    /// What a call of this word adds to the caller's `weight`. Much of a built-in word folds away or is rarely run.
    pub(crate) fn weight_in(&self, caller_is_built_in: bool) -> u32 {
        match (self.is_tiny(), self.built_in && !caller_is_built_in) {
            (true, true) => self.weight.div_ceil(3),
            (true, false) => self.weight,
            (false, _) if caller_is_built_in => Def::TINY / 2,
            (false, _) => 3,
        }
    }

    pub(crate) fn display_name(&self) -> String {
        match &*self.name {
            [] => ":noname".to_owned(),
            name => String::from_utf8_lossy(name).into_owned(),
        }
    }
}

#[derive(Debug, Default)]
struct Table {
    defs: Vec<Option<Arc<Def>>>,
    by_xt: super::NearbyMap<Cell, DefId>,
    completed: u64,
    /// The serial of the last definition that is not built in.
    newest: u64,
}

/// Every definition of one system.
#[derive(Debug)]
pub(crate) struct Program {
    table: RwLock<Table>,
    /// Addresses that can always be read and written.
    pub(crate) safe: std::ops::Range<Cell>,
    /// Whether tiny words of the user's are copied into their callers.
    pub(crate) inlines: bool,
    /// Whether the test at the start of a loop is copied to its end. A C compiler does that by itself.
    pub(crate) rotates_loops: bool,
}

impl Program {
    pub(crate) fn new(safe: std::ops::Range<Cell>, inlines: bool) -> Program {
        Program { table: RwLock::default(), safe, inlines, rotates_loops: true }
    }

    fn read(&self) -> RwLockReadGuard<'_, Table> {
        self.table.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Table> {
        self.table.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn next_id(&self) -> DefId {
        DefId::new(self.read().defs.len())
    }

    /// Takes a number for a definition that is not complete yet.
    pub(crate) fn reserve(&self) -> DefId {
        let defs = &mut self.write().defs;
        defs.push(None);
        DefId::new(defs.len() - 1)
    }

    pub(crate) fn define(&self, mut def: Def) -> Arc<Def> {
        let mut table = self.write();
        table.completed += 1;
        def.serial = table.completed;
        if !def.built_in {
            table.newest = def.serial;
        }
        let def = Arc::new(def);
        table.by_xt.insert(def.xt, def.id);
        table.defs[def.id.index()] = Some(def.clone());
        def
    }

    pub(crate) fn get(&self, id: DefId) -> Option<Arc<Def>> {
        self.read().defs.get(id.index())?.clone()
    }

    pub(crate) fn last_serial(&self) -> u64 {
        self.read().completed
    }

    pub(crate) fn completed(&self) -> Vec<Arc<Def>> {
        let mut defs: Vec<Arc<Def>> = self.read().defs.iter().flatten().cloned().collect();
        defs.sort_by_key(|def| def.serial);
        defs
    }

    /// A copy of `def` for another table, without cached analysis. Its `xt` is 0 if that has been unlinked.
    pub(crate) fn copy_of(&self, def: &Def) -> Def {
        let xt = if self.at(def.xt).is_some() { def.xt } else { 0 };
        let effects = if def.promised { def.effects.clone() } else { OnceLock::new() };
        Def { xt, flow: OnceLock::new(), effects, folds: OnceLock::new(), ..def.clone() }
    }

    /// The definition that an `Op::Call` names. Panics unless it is complete.
    pub(crate) fn callee(&self, id: DefId) -> Arc<Def> {
        self.get(id).expect("code calls only complete definitions")
    }

    /// Runs `look` on a complete definition, under the table's read lock. `look` must not change the table.
    pub(crate) fn with<T>(&self, id: DefId, look: impl FnOnce(&Def) -> T) -> T {
        look(self.read().defs[id.index()].as_ref().expect("code calls only complete definitions"))
    }

    /// The definition that an execution token now stands for.
    pub(crate) fn at(&self, xt: Cell) -> Option<Arc<Def>> {
        let table = self.read();
        let id = table.by_xt.get(&xt).filter(|_| xt != 0)?;
        table.defs[id.index()].clone()
    }

    /// The word that `op` calls, or whose execution token it pushes.
    pub(crate) fn named_by(&self, op: Op) -> Option<Arc<Def>> {
        match op {
            Op::Call(id) => self.get(id),
            Op::Lit(RegClass::Int, xt) if self.safe.contains(&xt) => self.at(xt),
            _ => None,
        }
    }

    /// The definitions that the instructions of `code` name, in order and with repeats.
    pub(crate) fn named_in(&self, code: &Code) -> impl Iterator<Item = Arc<Def>> {
        code.instrs.iter().filter_map(|instr| self.named_by(instr.op))
    }

    pub(crate) fn is_catch(&self, id: DefId) -> bool {
        self.with(id, |def| matches!(def.body, Body::Catch))
    }

    /// The definition of an execution token, unless it is a created word's, which `does>` may replace.
    pub(crate) fn fixed_at(&self, xt: Cell) -> Option<Arc<Def>> {
        self.at(xt).filter(|def| !def.is_created())
    }

    /// Whether `does>` may yet give the token of `def` a new definition. It works on the latest word, and
    /// `make-latest` or a marker can make a created word the latest again.
    pub(crate) fn may_be_redefined(&self, def: &Def) -> bool {
        def.is_created() || def.serial == self.read().newest
    }

    pub(crate) fn id_at(&self, xt: Cell) -> Option<DefId> {
        self.read().by_xt.get(&xt).copied().filter(|_| xt != 0)
    }

    /// The execution token of a primitive. The primitives are the first definitions.
    pub(crate) fn token_of(&self, prim: Prim) -> Option<Cell> {
        self.get(DefId(prim as u32)).filter(|def| def.sole_op() == Some(Op::Prim(prim))).map(|def| def.xt)
    }

    /// Makes the execution tokens of `first` and all later definitions mean nothing, and returns them.
    pub(crate) fn unlink_from(&self, first: DefId) -> Vec<Cell> {
        let Table { defs, by_xt, .. } = &mut *self.write();
        let later = defs.iter().skip(first.index()).flatten();
        later.map(|def| def.xt).filter(|xt| by_xt.remove(xt).is_some() && *xt != 0).collect()
    }

    /// Makes the execution token of `def` stand for it again.
    pub(crate) fn relink(&self, def: &Def) {
        self.write().by_xt.insert(def.xt, def.id);
    }

    /// Drops `first` and all later definitions, which must be unlinked and unused.
    pub(crate) fn truncate(&self, first: DefId) {
        self.write().defs.truncate(first.index());
    }

    /// Whether `bytes` at `address` can be read and written without a fault.
    pub(crate) fn is_safe(&self, address: Cell, bytes: Cell) -> bool {
        address >= self.safe.start && address <= self.safe.end - bytes
    }
}
