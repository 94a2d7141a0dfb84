//! The words that declare what a program uses of C.

use super::c_glue;
use crate::analysis::Framing;
use crate::code::throw::Throw;
use crate::code::{Body, Op, Pos, Prim};
use crate::diagnostics::{Exception, Fallible, fail};
use crate::dictionary::{BODY, WordKind};
use crate::ffi::{Declaration, Form, Library, Operand, Type, split_flags};
use crate::input::SourceKind;
use crate::system::{Known, PendingImport, System, words};

/// The words that add to `LibraryDraft::pending`.
const IMPORTERS: [&str; 4] = ["c-function", "c-funptr", "c-value", "c-variable"];

words! {
    /// Begin the declarations of a C library.
    "c-library" "( \"name\" -- )" effect(0, 0) => |forth| {
        forth.input.needed_name().map(|_| forth.libraries.begin(true))
    };
    /// The same as `c-library`, with the name as a string.
    "c-library-name" "( c-addr u -- )" effect(2, 0) => |forth| {
        forth.pop_string().map(|_| forth.libraries.begin(true))
    };
    /// Load the library, so that its words can be run.
    "end-c-library" "( -- )" effect(0, 0) => |forth| {
        let loaded = load_library(forth);
        forth.libraries.begin(false);
        loaded
    };
    /// Add a line of C, such as an `#include`.
    "\\c" "( \"ccc<eol>\" -- )" effect(0, 0) => |forth| {
        forth.libraries.draft.line_spans.push(forth.input.token());
        let (line, _) = forth.input.parse_until(b'\n'.into())?;
        forth.push_all(&[line.address, line.len])?;
        add(forth, |library, line| library.lines += &(line + "\n"))
    };
    /// Use the library that the linker calls `-lname`.
    "add-lib" "( c-addr u -- )" effect(2, 0) => |forth| add(forth, |library, name| library.libs.push(name));
    /// Look for C libraries in this directory too.
    "add-libpath" "( c-addr u -- )" effect(2, 0) => |forth| {
        add(forth, |library, folder| library.lib_folders.push(absolute(folder)))
    };
    /// Look for C headers in this directory too.
    "add-incdir" "( c-addr u -- )" effect(2, 0) => |forth| {
        add(forth, |library, folder| library.include_folders.push(absolute(folder)))
    };
    /// Give the C compiler these options.
    "add-cflags" "( c-addr u -- )" effect(2, 0) => add_flags;
    /// Give the linker these options.
    "add-ldflags" "( c-addr u -- )" effect(2, 0) => add_flags;
    /// Define a word that calls a C function.
    "c-function" "( \"name\" \"c-name\" \"types\" -- )" effect(0, 0) => |forth| import(forth, Form::Function);
    /// Define a word that calls a C function pointer.
    "c-funptr" "( \"name\" \"{cast}\" \"types\" -- )" effect(0, 0) => |forth| import(forth, Form::Pointer);
    /// Define a word that pushes a C value.
    "c-value" "( \"name\" \"c-name\" \"type\" -- )" effect(0, 0) => |forth| import(forth, Form::Value);
    /// Define a word that pushes a C variable's address.
    "c-variable" "( \"name\" \"c-name\" -- )" effect(0, 0) => |forth| import(forth, Form::Variable);
    /// Define a word that makes an xt into a C function.
    "c-callback" "( \"name\" \"types\" -- )" effect(0, 0) => |forth| {
        let name = forth.new_name()?;
        let word = forth.header(&name, WordKind::Colon)?;
        let (params, result) = parse_signature(forth)?;
        let draft = &mut forth.libraries.draft;
        let called_as = draft.library.callback_type(&params, &result, &mut draft.headers);
        let called_as = called_as.map_err(|message| Exception::new(Throw::C_LIBRARY, message))?;
        let code = c_glue::callback(forth, word, &params, &result, called_as)?;
        if forth.libraries.loaded.is_empty() {
            forth.libraries.loaded.push(Library::default());
        }
        forth.give_body(word, Body::Code(code), Framing::Own)
    };
}

fn add(forth: &mut System, change: fn(&mut Library, String)) -> Fallible {
    let text = String::from_utf8_lossy(&forth.pop_string()?).into_owned();
    change(&mut forth.libraries.draft.library, text);
    Ok(())
}

fn absolute(folder: String) -> String {
    std::path::absolute(&folder).map_or(folder, |path| path.to_string_lossy().into_owned())
}

fn add_flags(forth: &mut System) -> Fallible {
    let flags = split_flags(&String::from_utf8_lossy(&forth.pop_string()?));
    let library = &mut forth.libraries.draft.library;
    for flag in flags.map_err(|message| Exception::new(Throw::BAD_ARGUMENT, message))? {
        match flag.split_at_checked(2).filter(|parts| !parts.1.is_empty()) {
            Some(("-l", name)) => library.libs.push(name.to_owned()),
            Some(("-L", folder)) => library.lib_folders.push(absolute(folder.to_owned())),
            Some(("-I", folder)) => library.include_folders.push(absolute(folder.to_owned())),
            _ => library.other_flags.push(flag),
        }
    }
    Ok(())
}

/// The next name, and what is in the braces that it may end with. That may have blanks.
fn parse_with_cast(forth: &mut System) -> Fallible<(String, String)> {
    let mut text = Vec::new();
    while text.is_empty() || text.contains(&b'{') && !text.ends_with(b"}") {
        let Some(name) = forth.input.next_name()? else {
            return fail(Throw::NO_NAME, "the C declaration ends too soon; its types look like `n a -- n`");
        };
        text.extend(b" ".iter().take(text.len()));
        text.extend(name);
    }
    let text = String::from_utf8_lossy(&text);
    let parts = text.strip_suffix('}').and_then(|text| text.split_once('{')).unwrap_or((&text, ""));
    Ok((parts.0.to_owned(), parts.1.to_owned()))
}

fn type_named(name: &str) -> Fallible<Type> {
    Ok(match &*name.to_ascii_lowercase() {
        "n" => Type::Signed,
        "u" => Type::Unsigned,
        "a" | "func" => Type::Address,
        "d" => Type::SignedDouble,
        "ud" => Type::UnsignedDouble,
        "r" => Type::Float,
        "s" => Type::Text,
        "0" => Type::Null,
        "void" => Type::Void,
        _ => {
            let message =
                format!("unknown C type `{name}`; there are n, u, a, d, ud, r, s, func, 0 and void");
            return fail(Throw::BAD_ARGUMENT, message);
        }
    })
}

fn parse_signature(forth: &mut System) -> Fallible<(Vec<Operand>, Operand)> {
    let mut params = Vec::new();
    loop {
        match parse_with_cast(forth)? {
            (name, _) if name == "--" => break,
            (name, _) if name == "..." => {}
            (name, cast) => params.push(Operand { kind: type_named(&name)?, cast }),
        }
    }
    params.retain(|param| param.kind != Type::Void);
    let (name, cast) = parse_with_cast(forth)?;
    Ok((params, Operand { kind: type_named(&name)?, cast }))
}

fn import(forth: &mut System, form: Form) -> Fallible {
    let name = forth.new_name()?;
    let word = forth.header(&name, WordKind::Colon)?;
    let (symbol, cast) = parse_with_cast(forth)?;
    let span = forth.input.token();
    let (mut params, result) = match form {
        Form::Variable => (Vec::new(), Operand::plain(Type::Address)),
        _ => parse_signature(forth)?,
    };
    params.extend((form == Form::Pointer).then(|| Operand::plain(Type::Address)));
    // A word that is compiled before the library ends finds the finished word through its body.
    let unloaded = forth.xt_of(Known::Unloaded)?;
    let body = forth.machine.comma(unloaded)?;
    forth.give_ops(word, &[Op::int(body), Op::Prim(Prim::Load), Op::Execute])?;
    let declaration = Declaration { symbol: symbol + &cast, form, params, result };
    forth.libraries.draft.pending.push(PendingImport { declaration, word, span });
    if forth.libraries.draft.is_open || import_follows(forth) { Ok(()) } else { load_library(forth) }
}

/// Whether the file goes straight on to another import, with at most comments and C lines between.
/// Nothing can run before that one, so they may as well share a run of the compiler.
fn import_follows(forth: &System) -> bool {
    let end = forth.input.token().end;
    let in_file = matches!(forth.input.top.kind, SourceKind::Lines(_));
    let text = forth.sources.around(end).filter(|_| in_file && end != Pos::NONE);
    let Some((text, at)) = text.filter(|_| is_run_by_interpreter(forth)) else { return false };
    for line in text[at..].split(|byte| *byte == b'\n') {
        let line = line.trim_ascii();
        let Some(name) = line.split(u8::is_ascii_whitespace).find(|name| !name.is_empty()) else {
            continue;
        };
        let is = |wanted: &str| is_built_in_named(forth, name, wanted);
        let is_comment = is("(") && line.iter().position(|byte| *byte == b')') == Some(line.len() - 1);
        if !(is_comment || is("\\") || is("\\c")) {
            return IMPORTERS.into_iter().any(is);
        }
    }
    false
}

/// Whether the line starts with the import, and so no word of the program's own is running it.
fn is_run_by_interpreter(forth: &System) -> bool {
    forth.sources.around(forth.input.token().start).is_some_and(|(text, at)| {
        let line = text[..at].rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
        let name = line.trim_ascii().split(u8::is_ascii_whitespace).next().unwrap_or_default();
        IMPORTERS.into_iter().any(|importer| is_built_in_named(forth, name, importer))
    })
}

fn is_built_in_named(forth: &System, name: &[u8], wanted: &str) -> bool {
    name.eq_ignore_ascii_case(wanted.as_bytes())
        && forth.dictionary.find(name).is_some_and(|word| forth.dictionary[word].built_in)
}

/// Makes the words that wait do what they were declared to. The lines and libraries stay in force.
fn load_library(forth: &mut System) -> Fallible {
    let (library, words) = forth.libraries.load_pending()?;
    for (import, word) in library.imports.iter().zip(words) {
        let code = c_glue::call(forth, word, import)?;
        forth.give_body(word, Body::Code(code), Framing::Own)?;
        forth.machine.store(forth.dictionary[word].nt + BODY, forth.dictionary[word].nt)?;
    }
    forth.libraries.loaded.push(library);
    forth.run(Known::ShareHeap)
}
