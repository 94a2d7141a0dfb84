//! What the program uses of C libraries: a wrapper for each import, and the `\c` lines that those need.

use super::shake::{defined, identifiers};
use crate::code::prim::C_PRELUDE;
use crate::code::{Cell, RegClass};
use crate::ffi::{Import, Library, Route, WRAPPER_PRELUDE};
use crate::runtime::callback_addresses;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Imports {
    /// The `\c` lines, with the wrappers that need them. They precede all headers, as they may choose features.
    pub(super) lines: String,
    /// The wrappers for the symbols that Firth uses directly.
    pub(super) wrappers: String,
    /// The options that the libraries need of the compiler and the linker.
    pub(super) flags: Vec<String>,
}

/// The addresses that the program has from C, which are not those that an executable will have, each with
/// an expression for the right one.
pub(super) fn addresses(libraries: &[Library]) -> FxHashMap<Cell, String> {
    let callbacks = callback_addresses().enumerate().filter(|_| !libraries.is_empty());
    let callbacks = callbacks.map(|(which, address)| (address, format!("rt_callback_address({which})")));
    let variables =
        libraries.iter().flat_map(|library| &library.imports).filter(|import| import.route == Route::Address);
    callbacks.chain(variables.map(|import| (import.address, format!("(Cell){}()", import.name)))).collect()
}

/// The lines of a library, or of several of which each continues the one before, with their compiled wrappers.
#[derive(Default)]
struct Section<'a> {
    lines: &'a str,
    text: String,
}

impl<'a> Section<'a> {
    /// Appends a library's wrappers after its own lines, so that they see its macros as they did when loaded.
    fn add(&mut self, library: &'a Library, wrappers: &str) {
        self.text += &library.lines[self.lines.len()..];
        self.lines = &library.lines;
        if !wrappers.is_empty() {
            self.text.extend([WRAPPER_PRELUDE, wrappers]);
        }
    }

    /// The section's text, which ends by undefining its macros. Those with reserved names choose features, and stay.
    fn finish(self) -> String {
        let definitions = self.lines.lines().filter_map(|line| line.trim_start().strip_prefix("#define"));
        let macros =
            definitions.filter_map(|rest| identifiers(rest).next()).filter(|name| !name.starts_with('_'));
        self.text + &macros.map(|name| format!("#undef {name}\n")).collect::<String>()
    }
}

/// Gives the run-time other names where a library might use the same.
fn separation() -> String {
    let mut text = String::new();
    let accessors =
        ["8", "16", "32", "", "_sf", "_f"].map(|width| [format!("load{width}"), format!("store{width}")]);
    let helpers = C_PRELUDE.split("\n\n").filter_map(defined).chain(["Cell", "Signed", "Stack", "Entry"]);
    for name in helpers.chain(accessors.iter().flatten().map(String::as_str)) {
        text += &format!("#undef {name}\n#define {name} firth_{name}\n");
    }
    text
}

/// The lines, wrappers and flags for the imports that are `named`.
pub(super) fn used(libraries: &[Library], named: &FxHashSet<&str>) -> Imports {
    let (mut imports, mut sections) = (Imports::default(), Vec::<Section>::new());
    // A cell from C may be the address of new memory, which the Forth code reaches by another pointer.
    let wrapper = |import: &&Import| match import.gives.class() {
        Some(RegClass::Int) => import.wrapper("RT_OPAQUE static "),
        _ => import.wrapper("static "),
    };
    let wrappers = |used: &[&Import]| -> String { used.iter().map(wrapper).collect() };
    let mut uses_any = false;
    for library in libraries {
        let used = library.imports.iter().filter(|import| named.contains(&*import.name));
        let (compiled, direct): (Vec<&Import>, Vec<&Import>) = used.partition(|import| import.is_compiled());
        if compiled.is_empty() && direct.is_empty() {
            continue;
        }
        uses_any = true;
        imports.wrappers += &wrappers(&direct);
        imports.flags.extend(library.flags());
        if library.imports.iter().any(Import::is_compiled) {
            // Outside a `c-library`, each import has all the lines that came before it.
            let earlier = sections.iter().position(|section| library.lines.starts_with(section.lines));
            let at = earlier.unwrap_or(sections.len());
            sections.extend(earlier.is_none().then(Section::default));
            sections[at].add(library, &wrappers(&compiled));
        }
    }
    if uses_any {
        imports.lines = sections.into_iter().map(Section::finish).collect();
        imports.wrappers = ["#include <stdint.h>\n", &imports.wrappers, &separation()].join("\n");
    }
    imports
}
