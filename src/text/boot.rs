//! Start-up: the primitives, the services, the words written in Rust, and then `forth/`.

use super::dictionary::Dictionary;
use super::input::Source;
use super::{
    Action, Builtin, Failure, Kind, ListId, System, compiler, control, defining, interpret, locals, naming,
    parsing,
};
use crate::analysis::Framing;
use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, Body, Cell, Code, Effects, Op, Pos, Prim, ReturnOp};
use crate::engine::{Engine, Settings};
use crate::machine::Var;

macro_rules! library {
    ($($name:literal)*) => {
        &[$((concat!("forth/", $name, ".fs"), include_str!(concat!("../../forth/", $name, ".fs")))),*]
    };
}

/// The files of `forth/`, in the order of loading.
#[rustfmt::skip]
pub(crate) const LIBRARY: &[(&str, &str)] = library![
    "kernel"
    "arithmetic"
    "compiler"
    "memory"
    "heap"
    "double"
    "float"
    "string"
    "stream"
    "output"
    "xchar"
    "interpreter"
    "float-io"
    "order"
    "include"
    "file"
    "os"
    "facility"
    "block"
    "tools"
    "environment"
    "rules"
];

const WORDS: &[&[Builtin]] = &[
    compiler::WORDS,
    control::WORDS,
    defining::WORDS,
    interpret::WORDS,
    locals::WORDS,
    naming::WORDS,
    parsing::WORDS,
    super::search_path::WORDS,
    super::c_library::WORDS,
    super::rules::WORDS,
];

/// The operations other than primitives that `forth/` may name.
const OPERATIONS: &[(&str, Op)] = &[
    ("%dup", Op::DUP),
    ("%over", Op::Pick(Bank::Int, 1)),
    ("%swap", Op::SWAP),
    ("%rot", Op::Roll(Bank::Int, 2)),
    ("%drop", Op::DROP),
    ("%fdup", Op::Pick(Bank::Float, 0)),
    ("%fover", Op::Pick(Bank::Float, 1)),
    ("%fswap", Op::Roll(Bank::Float, 1)),
    ("%frot", Op::Roll(Bank::Float, 2)),
    ("%fdrop", Op::Drop(Bank::Float)),
    ("%execute", Op::Execute),
    ("%nonzero", Op::NonZero),
    ("%throw", Op::Throw),
    ("%sp@", Op::Pointer(Bank::Int)),
    ("%sp!", Op::SetPointer(Bank::Int)),
    ("%fp@", Op::Pointer(Bank::Float)),
    ("%fp!", Op::SetPointer(Bank::Float)),
    ("%>r", Op::Return(ReturnOp::Push)),
    ("%r>", Op::Return(ReturnOp::Pop)),
    ("%rp@", Op::Return(ReturnOp::Pointer)),
    ("%rp!", Op::Return(ReturnOp::SetPointer)),
];

impl System {
    /// Every word written in Rust that this layer defines.
    pub(crate) fn builtins() -> impl Iterator<Item = &'static Builtin> {
        WORDS.iter().copied().flatten()
    }

    /// Makes a system that also has the words of `tools`.
    pub(crate) fn new(settings: Settings, tools: &[&[Builtin]]) -> Result<System, Box<Failure>> {
        System::reviewed(settings, tools, None)
    }

    /// The same, with a reviewer that sees the built-in definitions too.
    pub(crate) fn reviewed(
        settings: Settings,
        tools: &[&[Builtin]],
        reviewer: Option<super::Reviewer>,
    ) -> Result<System, Box<Failure>> {
        let engine = Engine::new(settings).map_err(|error| {
            Failure::plain(Throw::OUT_OF_MEMORY, format!("cannot reserve memory for data space: {error}"))
        })?;
        let machine = engine.machine.clone();
        let mut system = System {
            engine,
            machine: machine.clone(),
            dictionary: Dictionary::new(),
            sources: Default::default(),
            leaving: None,
            left_stacks: Default::default(),
            on_warning: System::keep_warning,
            before_forget: None,
            first_user_word: None,
            reviewer,
            rules: Default::default(),
            input: super::input::Input::new(&machine),
            libraries: Default::default(),
            compiler: Default::default(),
            headers: Default::default(),
            on_demand: Default::default(),
            actions: Vec::new(),
            entered: Default::default(),
            trouble: Default::default(),
        };
        system.guarded(|system| system.boot(tools))?;
        Ok(system)
    }

    fn boot(&mut self, tools: &[&[Builtin]]) -> Outcome {
        for _ in [ListId::FORTH, ListId::ROOT, ListId::HIDDEN, ListId::EXTRA] {
            self.new_list(false)?;
        }
        self.reserve_extra_area()?;
        self.define_operations()?;
        for builtin in WORDS.iter().chain(tools).copied().flatten() {
            self.define_builtin(builtin)?;
        }
        let order = std::mem::replace(&mut self.dictionary.order, vec![ListId::HIDDEN, ListId::FORTH]);
        for (name, text) in LIBRARY {
            self.dictionary.current = ListId::FORTH;
            let pos = self.sources.add((*name).into(), text.as_bytes().into(), 1);
            let source = Source::lines(self, name.as_bytes(), text.as_bytes(), pos, -1)?;
            self.within(source, System::interpret_lines)?;
        }
        (self.dictionary.order, self.dictionary.current) = (order, ListId::FORTH);
        self.first_user_word = Some(self.dictionary.next_id());
        self.engine.start();
        Ok(())
    }

    fn define_operations(&mut self) -> Outcome {
        self.dictionary.current = ListId::HIDDEN;
        let mut name = Vec::new();
        for prim in Prim::ALL {
            name.splice(.., b"%".iter().chain(prim.name().as_bytes()).copied());
            self.define_operation(&name, Op::Prim(*prim))?;
        }
        for (name, op) in OPERATIONS {
            self.define_operation(name.as_bytes(), *op)?;
        }
        for (var, name) in Var::ALL {
            self.define_operation(name.as_bytes(), Op::int(self.machine.at.var(*var)))?;
        }
        for service in crate::runtime::all_services() {
            name.splice(.., b"%".iter().chain(service.symbol.as_bytes()).copied());
            self.define_body(&name, Kind::Primitive, Body::Foreign(Box::new(service)))?;
        }
        self.define_body(b"%catch", Kind::Primitive, Body::Catch).map(drop)
    }

    fn define_operation(&mut self, name: &[u8], op: Op) -> Outcome {
        let word = self.header(name, Kind::Primitive)?;
        let framing = if matches!(op, Op::Return(_)) { Framing::Bare } else { Framing::Own };
        self.give_body(word, Body::Code(Code::of(&[op], Pos::NONE)), framing)
    }

    fn define_builtin(&mut self, builtin: &Builtin) -> Outcome {
        let compilation = match builtin.compilation {
            Some(run) => Some(self.define_action(b"", Action::Plain(run), Effects::UNKNOWN)?),
            None => None,
        };
        self.dictionary.current = if builtin.hidden { ListId::HIDDEN } else { ListId::FORTH };
        self.define_action(builtin.name.as_bytes(), Action::Plain(builtin.run), builtin.effects())?;
        let word = self.latest();
        let word = &mut self.dictionary[word];
        (word.immediate, word.compile_only, word.compilation) =
            (builtin.immediate, builtin.compile_only, compilation);
        Ok(())
    }

    /// Defines a word written in Rust, and gives its execution token.
    pub(crate) fn define_action(&mut self, name: &[u8], action: Action, effects: Effects) -> Outcome<Cell> {
        self.actions.push(action);
        self.define_body(name, Kind::Primitive, Body::Host(self.actions.len() as u32 - 1, effects))
    }
}
