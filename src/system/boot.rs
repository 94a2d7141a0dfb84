//! Start-up: the primitives, the services, the words written in Rust, and then `forth/`.

use super::{Action, Builtin, Observers, Reviewer, System, deferred, on_demand};
use crate::analysis::Framing;
use crate::code::throw::Throw;
use crate::code::{Body, Code, Effects, Op, Pos, Prim, RegClass, ReturnOp};
use crate::diagnostics::{Failure, Fallible};
use crate::dictionary::{Checkpoint, Dictionary, ListId, Phase, SearchOrder, WordKind};
use crate::engine::{Engine, Settings};
use crate::input::Input;
use crate::machine::{Machine, Var};

/// The operations other than primitives that `forth/` may name, with a `%` before each.
const OPERATIONS: &[(&str, Op)] = &[
    ("dup", Op::DUP),
    ("over", Op::Pick(RegClass::Int, 1)),
    ("swap", Op::SWAP),
    ("rot", Op::Roll(RegClass::Int, 2)),
    ("drop", Op::DROP),
    ("fdup", Op::Pick(RegClass::Float, 0)),
    ("fover", Op::Pick(RegClass::Float, 1)),
    ("fswap", Op::Roll(RegClass::Float, 1)),
    ("frot", Op::Roll(RegClass::Float, 2)),
    ("fdrop", Op::Drop(RegClass::Float)),
    ("execute", Op::Execute),
    ("nonzero", Op::NonZero),
    ("throw", Op::Throw),
    ("sp@", Op::Pointer(RegClass::Int)),
    ("sp!", Op::SetPointer(RegClass::Int)),
    ("fp@", Op::Pointer(RegClass::Float)),
    ("fp!", Op::SetPointer(RegClass::Float)),
    (">r", Op::Return(ReturnOp::Push)),
    ("r>", Op::Return(ReturnOp::Pop)),
    ("rp@", Op::Return(ReturnOp::Pointer)),
    ("rp!", Op::Return(ReturnOp::SetPointer)),
];

impl System {
    /// Starts a system with `words` as its words written in Rust. `reviewer` sees the built-in definitions too.
    pub(crate) fn new(
        settings: Settings,
        words: impl Iterator<Item = &'static Builtin>,
        reviewer: Option<Reviewer>,
    ) -> Result<Box<System>, Box<Failure>> {
        let [machine, for_engine, for_input] = Machine::new(settings.memory).map_err(|error| {
            Failure::plain(Throw::OUT_OF_MEMORY, format!("cannot reserve memory for data space: {error}"))
        })?;
        let (
            diagnostics,
            compiler,
            sources,
            included,
            libraries,
            extra_area,
            known,
            booted,
            leaving,
            left_stacks,
        ) = Default::default();
        let (user_area, continuations, tasks) = Default::default();
        // It is boxed, as other threads refer to it.
        let mut forth = Box::new(System {
            engine: Engine::new(settings, for_engine),
            machine,
            input: Input::new(for_input),
            diagnostics,
            observers: Observers { reviewer, ..Observers::default() },
            packed_sources: Default::default(),
            load_record: Default::default(),
            dictionary: Dictionary::new(),
            compiler,
            sources,
            included,
            libraries,
            extra_area,
            user_area,
            continuations,
            known,
            tasks,
            booted,
            completed_at_start: 0,
            actions: vec![Action::Marker],
            builtins: Vec::new(),
            leaving,
            left_stacks,
        });
        forth.guarded(|forth| boot(forth, words))?;
        Ok(forth)
    }
}

fn boot(forth: &mut System, mut words: impl Iterator<Item = &'static Builtin>) -> Fallible {
    for _ in [ListId::FORTH, ListId::ROOT, ListId::HIDDEN, ListId::EXTRA] {
        forth.dictionary.add_list(&forth.machine, false)?;
    }
    on_demand::reserve_area(forth)?;
    define_operations(forth)?;
    words.try_for_each(|builtin| define_builtin(forth, builtin))?;
    deferred::load_library(forth)?;
    (forth.dictionary.naming.order, forth.dictionary.naming.phase) = (SearchOrder::default(), Phase::Running);
    forth.dictionary.publish_order(&forth.machine);
    let (word, def) = (forth.dictionary.next_id(), forth.engine.program.next_id());
    forth.booted = Checkpoint { word, def, here: forth.machine.here() };
    forth.completed_at_start = forth.engine.program.last_serial();
    forth.engine.start();
    Ok(())
}

/// Defines the hidden words whose names start with `%`. Primitives come first, so a `Prim` is its own `DefId`.
fn define_operations(forth: &mut System) -> Fallible {
    forth.dictionary.naming.order.current = ListId::HIDDEN;
    let mut full_name = Vec::new();
    let mut define = |forth: &mut System, name: &str, body: Body, framing: Framing| {
        full_name.splice(.., b"%".iter().chain(name.as_bytes()).copied());
        let word = forth.header(&full_name, WordKind::Primitive)?;
        forth.give_body(word, body, framing)
    };
    let primitives = Prim::ALL.iter().map(|prim| (prim.name(), Op::Prim(*prim)));
    let at = forth.machine.at.clone();
    let variables = Var::ALL.iter().map(|(var, name)| (*name, at.push_var(*var)));
    let dialect = ("dialect", Op::int(forth.engine.settings.dialect as i64));
    for (name, op) in primitives.chain(OPERATIONS.iter().copied()).chain(variables).chain([dialect]) {
        let framing = if matches!(op, Op::Return(_)) { Framing::Bare } else { Framing::Own };
        define(forth, name, Body::Code(Code::of(&[op], Pos::NONE)), framing)?;
    }
    for service in crate::runtime::all_services().chain(crate::machine::cooperative_services()) {
        define(forth, &service.symbol.clone(), Body::Foreign(Box::new(service)), Framing::Own)?;
    }
    define(forth, "catch", Body::Catch, Framing::Own)
}

fn define_builtin(forth: &mut System, builtin: &'static Builtin) -> Fallible {
    let compilation =
        builtin.compilation.map(|run| forth.define_action(b"", Action::Plain(run), Effects::UNKNOWN));
    let compilation = compilation.transpose()?.map(|word| forth.dictionary[word].xt);
    forth.dictionary.naming.order.current = if builtin.hidden { ListId::HIDDEN } else { ListId::FORTH };
    let word = deferred::declare_host(forth, builtin)?;
    let word = &mut forth.dictionary[word];
    (word.immediate, word.compile_only, word.compilation) =
        (builtin.immediate, builtin.compile_only, compilation);
    Ok(())
}
