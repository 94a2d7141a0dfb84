//! What the program uses of C libraries: their `\c` lines, and a wrapper for each import.

use super::shake::{defined, identifiers};
use crate::code::Cell;
use crate::code::prim::C_PRELUDE;
use crate::host::{Library, callback_addresses};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Imports {
    /// To come before any header, since they may choose features.
    pub(super) lines: String,
    pub(super) wrappers: String,
    /// For the compiler and the linker.
    pub(super) flags: Vec<String>,
}

/// The addresses that the program has from C, which are not those that an executable will have, each with
/// an expression for the right one.
pub(super) fn addresses(libraries: &[Library]) -> FxHashMap<Cell, String> {
    let callbacks = callback_addresses().enumerate().filter(|_| !libraries.is_empty());
    let callbacks = callbacks.map(|(which, address)| (address, format!("rt_callback_address({which})")));
    let variables = libraries.iter().flat_map(|library| &library.imports).filter(|import| import.is_data());
    callbacks.chain(variables.map(|import| (import.address, format!("(Cell){}()", import.name)))).collect()
}

/// Ends the lines' own macros, and gives the run-time other names where the lines might use the same.
fn separation(lines: &str) -> String {
    let macros =
        lines.lines().filter_map(|line| identifiers(line.trim_start().strip_prefix("#define")?).next());
    let mut text: String =
        macros.filter(|name| !name.starts_with('_')).map(|name| format!("#undef {name}\n")).collect();
    let accessors =
        ["8", "16", "32", "", "_sf", "_f"].map(|width| [format!("load{width}"), format!("store{width}")]);
    let helpers = C_PRELUDE.split("\n\n").filter_map(defined).chain(["Cell", "Signed", "Stack", "Entry"]);
    for name in helpers.chain(accessors.iter().flatten().map(String::as_str)) {
        text += &format!("#undef {name}\n#define {name} firth_{name}\n");
    }
    text
}

/// Those of the imports that `program` names.
pub(super) fn used(libraries: &[Library], program: &str) -> Imports {
    let named: FxHashSet<&str> = identifiers(program).collect();
    let (mut imports, mut parts) = (Imports::default(), Vec::<&str>::new());
    for library in libraries {
        let used = library.imports.iter().filter(|import| named.contains(&*import.name));
        let wrappers: String = used.map(|import| import.wrapper("static ")).collect();
        if !wrappers.is_empty() {
            // Outside a `c-library`, each import has all the lines that came before it.
            parts.retain(|earlier| !library.lines.starts_with(earlier));
            parts.push(&library.lines);
            imports.wrappers += &wrappers;
            imports.flags.extend(library.flags());
        }
    }
    if !parts.is_empty() {
        imports.lines = parts.concat();
        imports.wrappers = [Library::lenience(), imports.wrappers, separation(&imports.lines)].join("\n");
    }
    imports
}
