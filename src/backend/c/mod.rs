//! Translates what a word can reach, and the memory of the loaded program, into one file of C.
//!
//! Addresses stay what they were at load time: the program maps data space, the heap and the stacks
//! at the same places, so nothing that was stored or compiled needs to be relocated.

mod data;
mod expression;
mod function;
mod imports;
mod names;
mod outline;
mod reach;
mod shake;

pub(crate) use data::Object;
pub(crate) use outline::outlined;

use crate::code::prim::C_PRELUDE;
use crate::code::throw::MESSAGES;
use crate::code::{Cell, Def, DefId, Program, RegClass, SourceMap};
use crate::machine::{Machine, Var};
use crate::opt::PassSet;
use crate::runtime::{C_CONTEXT, C_INCLUDES, C_SERVICES, Sizes};
use names::Names;
use reach::Reach;
use std::sync::Arc;

/// A program that has been loaded, with all that its translation to C needs.
pub(crate) struct LoadedProgram<'a> {
    /// The definitions, as `outlined` has prepared them for C.
    pub(crate) program: &'a Program,
    pub(crate) machine: &'a Machine,
    pub(crate) sources: &'a SourceMap,
    pub(crate) passes: PassSet,
    /// Everything in memory that the program may use, in order of address.
    pub(crate) objects: &'a [Object],
    pub(crate) libraries: &'a [crate::ffi::Library],
    pub(crate) main: DefId,
    /// The built-in words that end a program, and that describe a throw code.
    pub(crate) finish: DefId,
    pub(crate) exception_text: DefId,
    /// The addresses of the Forth variables `argc` and `argv`.
    pub(crate) argc: Cell,
    pub(crate) argv: Cell,
}

/// A chain of uses from the main word to a word that is written in Rust, which C cannot have.
pub(crate) struct NeedsInterpreter(pub(crate) Vec<Arc<Def>>);

pub(crate) struct Source {
    pub(crate) text: String,
    /// What the compiler needs for the C libraries that it uses.
    pub(crate) flags: Vec<String>,
}

pub(crate) fn translate(input: &LoadedProgram) -> Result<Source, NeedsInterpreter> {
    let (reach, mut moved) = (Reach::of(input)?, imports::addresses(input.libraries));
    let is_closure_code = |(_, id): &(Cell, DefId)| input.program.with(*id, |def| def.is_closure_code);
    let has_closures = u8::from(reach.tokens().iter().any(is_closure_code));
    moved.insert(input.machine.get(Var::ClosureEntry), "RT_CLOSURE".to_owned());
    let layout = layout(input) + &format!("\n#define RT_HAS_CLOSURES {has_closures}\n");
    let mut names = Names::new(input, &reach, &moved);
    let words = function::write_all(input, &reach, &mut names);
    let program = [words, data::image(input, &reach, &moved), start(input, &reach, &names)].join("\n");
    let support = [C_PRELUDE, &layout, C_CONTEXT, include_str!("runtime.c"), C_SERVICES].join("\n");
    let (start, imports) = (include_str!("start.c"), imports::used(input.libraries, &program));
    let (main, flags) =
        (input.program.callee(input.main).display_name(), [&imports.flags[..], &["-lm".to_owned()]].concat());
    let title = format!(
        "The Forth word {main} and all that it needs, as Firth translates them. Compile with {}",
        flags.join(" ")
    );
    let parts = [
        format!("/* {} */\n", names::comment(&title)),
        include_str!("settings.c").to_owned(),
        imports.lines,
        C_INCLUDES.to_owned(),
        include_str!("head.c").to_owned(),
        imports.wrappers,
        shake::needed(&support, &[&program, &names.declarations(), start]),
        names.declarations(),
        program,
        start.to_owned(),
    ];
    let text = parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n");
    Ok(Source { text, flags: imports.flags })
}

/// C definitions of the addresses, sizes and messages that the run-time needs.
fn layout(input: &LoadedProgram) -> String {
    let (machine, at) = (input.machine, &input.machine.at);
    let vars = [
        ("FLOAT_POINTER", Var::Fp),
        ("RETURN_POINTER", Var::Rp),
        ("LOCALS_POINTER", Var::Lp),
        ("DATA_END", Var::DataEnd),
        ("HEAP_END", Var::HeapEnd),
        ("DETAIL_LENGTH", Var::DetailLength),
        ("DETAIL_ADDRESS", Var::DetailAddress),
        ("DETAIL_CODE", Var::DetailCode),
        ("CALLBACK", Var::Callback),
        ("PENDING", Var::Pending),
    ];
    let mut text =
        "/* Where things were when the program was loaded, and so where they stay. */\n".to_owned();
    let others = [
        ("ARGC", input.argc),
        ("ARGV", input.argv),
        ("DATA_START", at.data.start),
        ("HEAP_START", at.heap.start),
        ("FIRST_SP", machine.pointer(RegClass::Int)),
    ];
    for (name, value) in vars.map(|(name, var)| (name, at.var(var))).into_iter().chain(others) {
        text += &format!("#define RT_{name} ((Cell){value:#x})\n");
    }
    for (name, Sizes { machine_stack, data, heap }) in
        ["LEAST", "WANTED"].into_iter().zip(machine.size_bounds())
    {
        text += &format!("#define RT_{name}_SIZES {{{machine_stack:#x}, {data:#x}, {heap:#x}}}\n");
    }
    text += "\n/* The data, float, return and locals stacks. */\n\
             static const struct { Cell limit, bottom, end; int overflow, underflow; } rt_stacks[4] = {\n";
    for stack in machine.stack_areas() {
        let (range, over, under) = (stack.range, stack.overflow.0, stack.underflow.0);
        text +=
            &format!("  {{{:#x}, {:#x}, {:#x}, {over}, {under}}},\n", range.start, stack.bottom, range.end);
    }
    text += "};\n\n/* A code and what it means, on each line. */\nstatic const char rt_messages[] =";
    for (code, message) in MESSAGES {
        text += &format!("\n  \"{code} {message}\\0\"");
    }
    text + ";\n"
}

/// C definitions of the tokens and entry points that `start.c` needs.
fn start(input: &LoadedProgram, reach: &Reach, names: &Names) -> String {
    let mut text = "/* An execution token is the address of a cell that holds the word's entry. */\n\
                    static const struct { Cell xt; Entry entry; } rt_tokens[] = {\n"
        .to_owned();
    for (xt, def) in reach.tokens() {
        text += &format!("  {{{xt:#x}, {}}},\n", names.entry(def));
    }
    text += "  {0, 0},\n};\n\n";
    for (name, def) in
        [("MAIN", &input.main), ("FINISH", &input.finish), ("EXCEPTION_TEXT", &input.exception_text)]
    {
        text += &format!("#define RT_{name} {}\n", names.entry(*def));
    }
    text
}
