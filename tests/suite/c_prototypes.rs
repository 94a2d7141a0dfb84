//! Every function that Clang sees in the system's headers is called as its prototype says, or refused.

use crate::c_types::{NO_COMPILER, check_loaded, load, run_tool};
use crate::common::{Scratch, run};
use crate::foreign::has_headers;
use crate::skip::is_installed;
use serde_json::Value;
use std::collections::BTreeMap;
use std::process::Command;

/// The headers of libc, libm, zlib, SQLite, curses and libpng.
const HEADERS: &str = "stdio stdlib string strings ctype math fenv time unistd fcntl signal locale wchar wctype \
    inttypes dirent pthread termios netdb arpa/inet sys/mman sys/socket sys/stat sys/time sys/utsname sys/wait \
    zlib sqlite3 curses png";

/// An argument is this plus its position. It is exact as a double, and negative in every narrower integer type.
const ARGUMENT: i64 = 0x0001_2345_9abc_de81;

const MOST_FLOATS: usize = 8;

/// A function as Clang sees it.
struct Prototype {
    name: String,
    symbol: String,
    params: Vec<String>,
    is_void: bool,
    is_variadic: bool,
}

impl Prototype {
    fn of_node(node: &Value) -> Option<Prototype> {
        let children = || node["inner"].as_array().into_iter().flatten();
        let has_body = children().any(|child| child["kind"] == "CompoundStmt");
        if node["kind"] != "FunctionDecl" || node["isImplicit"] == true || has_body {
            return None;
        }
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let params = children().filter(|child| child["kind"] == "ParmVarDecl").map(|param| {
            // A transparent union and a `va_list` are passed as pointers.
            let name = text(&param["type"]["qualType"]);
            if name.contains("SOCKADDR_ARG") || name.contains("va_list") { "void *".to_owned() } else { name }
        });
        let whole = text(&node["type"]["qualType"]);
        Some(Prototype {
            name: text(&node["name"]),
            symbol: text(&node["mangledName"]),
            params: params.collect(),
            is_void: whole.starts_with("void (") && !whole.starts_with("void (*"),
            is_variadic: node["variadic"] == true,
        })
    }

    fn symbol_hash(&self) -> u32 {
        self.symbol.bytes().fold(0, |hash: u32, byte| hash.wrapping_mul(31).wrapping_add(byte.into()))
    }

    fn floats(&self) -> usize {
        self.params.iter().filter(|param| ["float", "double"].contains(&param.as_str())).count()
    }

    fn result(&self) -> String {
        let args: Vec<String> = self.params.iter().map(|param| format!("ANY({param})")).collect();
        format!("__typeof__(({})({}))", self.name, args.join(", "))
    }

    /// A statement that prints 1 if it takes and gives only numbers and pointers.
    fn probe(&self) -> String {
        let types = self.params.iter().cloned().chain((!self.is_void).then(|| self.result()));
        format!(
            "putchar('0' + (1{}));\n",
            types.map(|name| format!(" && IS_SCALAR({name})")).collect::<String>()
        )
    }

    /// A function of the same type and symbol, which notes what it is given and what it should have been.
    fn stand_in(&self, number: usize) -> String {
        let params = self.params.iter().enumerate().map(|(at, param)| format!("__typeof__({param}) a{at}"));
        let params: Vec<String> = params.chain(self.is_variadic.then(|| "...".to_owned())).collect();
        let head = format!("{} stand_in_{number}({})", self.result(), params.join(", "));
        let notes: String = (0..self.params.len()).map(|at| format!("NOTE({at}); ")).collect();
        let result = if self.is_void { String::new() } else { format!("RETURN({});", self.result()) };
        format!(
            "{head} __asm__(\"{}\");\n{head} {{ called = {}; {notes}{result} }}\n",
            self.symbol,
            self.symbol_hash()
        )
    }

    fn declaration(&self, number: usize) -> String {
        let (params, result) = ("n ".repeat(self.params.len()), if self.is_void { "void" } else { "n" });
        format!("c-function f{number} {} {params}-- {result}", self.name)
    }

    fn call(&self, number: usize) -> String {
        let args: String = (0..self.params.len()).map(|at| format!("{} ", ARGUMENT + at as i64)).collect();
        let result = if self.is_void { "wanted @" } else { "" };
        format!("{args}f{number} {result} {} verdict", self.symbol_hash())
    }
}

/// The functions that Clang finds in `all.h`: those that a word can call with cells, and the others.
fn clang_prototypes(scratch: &Scratch) -> (Vec<Prototype>, Vec<Prototype>) {
    let tree: Value =
        serde_json::from_str(&run_tool(scratch, "clang -fsyntax-only -Xclang -ast-dump=json all.h")).unwrap();
    let found = tree["inner"].as_array().unwrap().iter().filter_map(Prototype::of_node);
    let by_name: BTreeMap<String, Prototype> = found.map(|found| (found.name.clone(), found)).collect();
    let probes: String = by_name.values().map(Prototype::probe).collect();
    scratch.write("probe.c", format!("{STAND_IN_MACROS}int main(void) {{\n{probes}}}"));
    run_tool(scratch, "clang -w probe.c -o probe");
    let answers = run(&mut Command::new(scratch.0.join("probe")), b"").stdout;
    let mut answers = answers.chars();
    by_name
        .into_values()
        .partition(|prototype| answers.next() == Some('1') && prototype.floats() <= MOST_FLOATS)
}

const STAND_IN_MACROS: &str = r#"#include "all.h"
#define ANY(...) (*(__typeof__(__VA_ARGS__) *)0)
/* Integers, enumerations and pointers have the classes up to 5, and floats have 8. */
#define IS_SCALAR(...) (__builtin_classify_type(ANY(__VA_ARGS__)) <= 8)
extern volatile long called, faults, wanted, received, argument;
#define NOTE(n) received = (long)a##n; faults += received != (long)(__typeof__(a##n))(argument + n)
#define RETURN(...) wanted = (long)(__VA_ARGS__)argument; return (__VA_ARGS__)argument
"#;

/// Makes `libstandins.so`. A compiled wrapper must have `standins.o` linked in, or it would call the real thing.
fn build_stand_ins(scratch: &Scratch, prototypes: &[Prototype]) {
    let (mut text, mut symbols) = (STAND_IN_MACROS.to_owned(), BTreeMap::new());
    for (number, prototype) in prototypes.iter().enumerate() {
        if *symbols.entry(&prototype.symbol).or_insert(number) == number {
            text += &prototype.stand_in(number);
        }
    }
    // A call that misses a function's label must not reach the real function of its name.
    for name in prototypes.iter().map(|prototype| &prototype.name).filter(|name| !symbols.contains_key(name))
    {
        text += &format!(
            "void wrong_{name}(void) __asm__(\"{name}\");\nvoid wrong_{name}(void) {{ faults++; }}\n"
        );
    }
    scratch.write("standins.c", text);
    scratch
        .write("notes.c", format!("volatile long called, faults, wanted, received, argument = {ARGUMENT};"));
    run_tool(scratch, "clang -w -O1 -fno-builtin -fPIC -c standins.c");
    run_tool(scratch, "clang -shared -fPIC standins.o notes.c -o libstandins.so");
}

/// Runs `body`, which prints `right`, `wrong` or `refused` for each function, and counts the first.
#[track_caller]
fn count_right(scratch: &Scratch, cc: &str, prototypes: &[&Prototype], body: &str) -> usize {
    let source = format!(
        r#"s" ." add-libpath  s" standins" add-lib
        \c extern long called, faults, wanted;
        c-variable called called  c-variable faults faults  c-variable wanted wanted
        : verdict ( result hash -- ) called @ = swap wanted @ = and faults @ 0= and
          if ." right" else ." wrong" then cr  faults off  called on ;
        : try ( call declaration -- ) ['] evaluate catch if 2drop 2drop ." refused" cr else evaluate then ;
        : stand-ins s" ." add-libpath  s" standins" add-lib  s" -fno-builtin standins.o" add-ldflags ;
        called on  : main ;
        {body}"#
    );
    let ran = load(scratch, &source, cc);
    assert_eq!((ran.stdout.lines().count(), &*ran.stderr), (prototypes.len(), ""), "{cc}");
    let verdicts = || ran.stdout.lines().zip(prototypes);
    let wrong: Vec<&str> =
        verdicts().filter(|(verdict, _)| *verdict == "wrong").map(|(_, it)| &*it.name).collect();
    assert_eq!(wrong, [""; 0], "{cc}");
    verdicts().filter(|(verdict, _)| *verdict == "right").count()
}

#[test]
fn every_function_that_clang_sees_is_called_rightly_or_refused() {
    if !is_installed("clang") || !has_headers(&["zlib.h", "sqlite3.h", "curses.h", "png.h"]) {
        return;
    }
    let scratch = Scratch::new();
    let includes: String = HEADERS.split(' ').map(|name| format!("#include <{name}.h>\n")).collect();
    scratch.write("all.h", format!("#define _GNU_SOURCE\n{includes}"));
    scratch.write("standard.h", include_str!("../../src/ffi/library/headers/include/standard.h"));
    let (scalar, others) = clang_prototypes(&scratch);
    build_stand_ins(&scratch, &scalar);
    let scalar: Vec<&Prototype> = scalar.iter().collect();
    let one_by_one = |header: &str, prototypes: &[&Prototype]| {
        let each = prototypes.iter().enumerate();
        let each = each.map(|(at, it)| format!("s\" {}\" s\" {}\" try\n", it.call(at), it.declaration(at)));
        format!(
            "c-library none end-c-library  stand-ins\n\\c #include \"{header}\"\n{}",
            each.collect::<String>()
        )
    };

    // With a compiler, all are accepted.
    let lines = |line: fn(&Prototype, usize) -> String| -> String {
        scalar.iter().enumerate().map(|(at, prototype)| line(prototype, at) + "\n").collect()
    };
    let (declarations, calls) = (lines(Prototype::declaration), lines(Prototype::call));
    let together =
        format!("c-library all  stand-ins\n\\c #include \"all.h\"\n{declarations}end-c-library\n{calls}");
    for cc in ["cc", "clang"] {
        assert_eq!(count_right(&scratch, cc, &scalar, &together), scalar.len(), "{cc}");
    }

    // Without one, only those with `long double` are not.
    let unaided = count_right(&scratch, NO_COMPILER, &scalar, &one_by_one("all.h", &scalar));
    assert!(unaided >= 3000 && unaided * 100 >= scalar.len() * 85, "{unaided} of {}", scalar.len());

    // The others take structures or too many floats. They have no stand-ins, and are only declared.
    for cc in [NO_COMPILER, "cc"] {
        let declare = |(at, it): (usize, &Prototype)| {
            format!("s\" {}\" ' evaluate catch . 2drop\n", it.declaration(at))
        };
        let each: String = others.iter().enumerate().map(declare).collect();
        check_loaded(
            &scratch,
            &format!("\\c #include \"all.h\"\n{each}: main ;"),
            cc,
            &"-258 ".repeat(others.len()),
        );
    }

    // Firth's own list of standard prototypes. What is not in it is refused, unless it has no result.
    let text = std::fs::read_to_string(scratch.0.join("standard.h")).unwrap();
    let is_listed = |name: &str| text.split([' ', ',', '(', ')']).any(|word| word == name);
    let chosen: Vec<&Prototype> = scalar
        .iter()
        .copied()
        .filter(|it| it.name == it.symbol && (!it.is_void || is_listed(&it.name)))
        .collect();
    let listed = count_right(&scratch, NO_COMPILER, &chosen, &one_by_one("standard.h", &chosen));
    assert!(listed >= 250, "{listed}");
    println!(
        "{} of scalars, {unaided} without a compiler, {listed} listed; {} others",
        scalar.len(),
        others.len()
    );
}
