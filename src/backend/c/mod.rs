//! Translates what a word can reach, and the memory of the loaded program, into one file of C.
//!
//! Addresses stay what they were at load time: the program maps data space, the heap and the stacks
//! at the same places, so nothing that was stored or compiled needs to be relocated.

mod crossing;
mod data;
mod divisions;
mod entry;
mod function;
mod hooks;
mod imports;
mod literals;
mod loops;
mod lower;
mod names;
mod nesting;
mod outline;
mod print;
mod reach;
mod searches;
mod shake;
mod source;
mod spills;
mod stack;
mod structure;
mod syntax;
mod variables;

pub(crate) use data::Object;
pub(crate) use outline::outlined;
pub(crate) use searches::RunTimeLists;

use crate::code::prim::C_PRELUDE;
use crate::code::throw::MESSAGES;
use crate::code::{Cell, Def, DefId, Program, RegClass, SourceMap};
use crate::machine::{Machine, Var};
use crate::opt::PassSet;
use crate::runtime::{C_CONTEXT, C_INCLUDES, C_SERVICES, Sizes};
use itertools::Itertools;
use names::Names;
use reach::Reach;
use rustc_hash::FxHashSet;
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
    pub(crate) word_lists: Option<&'a RunTimeLists>,
}

/// A chain of uses from the main word to a word that is written in Rust, which C cannot have.
pub(crate) struct NeedsInterpreter(pub(crate) Vec<Arc<Def>>);

pub(crate) struct Source {
    pub(crate) text: String,
    /// The same with `#line` directives, by which a debugger shows the Forth source of the program's own words.
    pub(crate) debug_text: String,
    /// What the compiler needs for the C libraries that it uses.
    pub(crate) flags: Vec<String>,
}

pub(crate) fn translate(input: &LoadedProgram) -> Result<Source, NeedsInterpreter> {
    // Hooks are taken to keep their actions, until what the program then reaches shows that one may not.
    let mut fixed = hooks::unchanged(input);
    loop {
        let input = &LoadedProgram { program: &hooks::fixed(input.program, &fixed), ..*input };
        let (reach, assumed) = (Reach::of(input)?, fixed.len());
        fixed.retain(|hook| !hooks::may_change(input, &reach, *hook));
        if fixed.len() == assumed {
            return Ok(write(input, &reach));
        }
    }
}

/// Writes the file: declarations, the program's own words, the run-time, the built-in words, memory, and `main`.
fn write(input: &LoadedProgram, reach: &Reach) -> Source {
    let mut moved = imports::addresses(input.libraries);
    let is_closure_code = |(_, id): &(Cell, DefId)| input.program.with(*id, |def| def.is_closure_code);
    let has_closures = u8::from(input.word_lists.is_some() || reach.tokens().iter().any(is_closure_code));
    moved.insert(input.machine.get(Var::ClosureEntry), "RT_CLOSURE".to_owned());
    let layout = layout(input) + &format!("\n#define RT_HAS_CLOSURES {has_closures}\n");
    let (head, words, runtime) = (include_str!("head.c"), include_str!("words.c"), include_str!("runtime.c"));
    let support = [head, C_PRELUDE, words, &layout, C_CONTEXT, runtime, C_SERVICES].join("\n");
    let fixed_text = [&support, include_str!("start.c")].concat();

    let graphs = stack::pruned(input.program, reach);
    let mut names = Names::new(input, reach, &graphs, &moved);
    let mut functions = |built_in: bool| {
        let chosen = graphs.iter().filter(|graph| graph.def.built_in == built_in);
        let mut functions: Vec<_> =
            chosen.map(|graph| function::of_word(input, reach, graph, &mut names)).collect();
        functions.extend(if built_in { function::entries(input, reach, &mut names) } else { Vec::new() });
        (functions, names.take_definitions(&fixed_text))
    };
    let ((own, own_definitions), (built_in, definitions)) = (functions(false), functions(true));
    let (own_prototypes, own) = function::section(&own, &built_in);
    let (prototypes, built_in) = function::section(&built_in, &[]);
    let own = [own_definitions, own_prototypes, own].join("\n");
    let rest =
        [definitions, prototypes, built_in, data::image(input, reach, &moved), start(input, reach, &names)]
            .join("\n");

    let used: FxHashSet<&str> = shake::used_names(&own).chain(shake::used_names(&rest)).collect();
    let imports = imports::used(input.libraries, &used);
    let mut support = shake::needed(
        &support,
        used.into_iter().chain(shake::identifiers(include_str!("start.c"))).collect(),
    );
    let declarations = shake::take_declarations(&mut support, shake::used_names(&own).collect());
    let (main, flags) =
        (input.program.callee(input.main).display_name(), [&imports.flags[..], &["-lm".to_owned()]].concat());
    let title = format!(
        "The Forth word {main} and all that it needs, as Firth translates them. Compile with {}",
        flags.join(" ")
    );
    let (settings, includes) = (include_str!("settings.c"), format!("#include <stdint.h>\n{C_INCLUDES}"));
    let front =
        [&names::comment(&title), settings, &imports.lines, &includes, &imports.wrappers, &declarations];
    let back = [
        &(support.join("\n\n") + "\n"),
        "/* The built-in words that the program uses. */\n",
        &rest,
        include_str!("start.c"),
    ];
    let (front, back) = (front.into_iter().filter(|part| !part.is_empty()).join("\n"), back.join("\n"));
    let divider = "\n/* The program's own words end here. What follows is Firth's run-time. */\n";
    let plain: String = own.split_inclusive('\n').filter(|line| !line.starts_with("#line ")).collect();
    Source {
        text: format!("{front}\n{plain}{divider}\n{back}"),
        debug_text: format!("{front}\n{own}{divider}#line 1 \"<firth>\"\n{back}"),
        flags: imports.flags,
    }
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

/// C definitions of the tokens, arrays and entry points that `start.c` needs.
fn start(input: &LoadedProgram, reach: &Reach, names: &Names) -> String {
    let mut text = "/* An execution token is the address of a cell that holds the word's entry. */\n\
                    static const struct { Cell xt; Entry entry; } rt_tokens[] = {\n"
        .to_owned();
    for (xt, def) in reach.tokens() {
        text += &format!("  {{{xt:#x}, {}}},\n", names.entry(def));
    }
    text += "  {0, 0},\n};\n\nstatic void rt_hide_arrays(void) {\n";
    text.extend(names.arrays().map(|name| format!("  rt_hide_array({name});\n")));
    text += "}\n\n";
    for (name, def) in
        [("MAIN", &input.main), ("FINISH", &input.finish), ("EXCEPTION_TEXT", &input.exception_text)]
    {
        text += &format!("#define RT_{name} {}\n", names.entry(*def));
    }
    text
}
