//! The words that declare what a program uses of C.

use super::input::Kind as SourceKind;
use super::{BODY, Builtin, Kind, System, WordId, c_glue, word};
use crate::analysis::Framing;
use crate::code::throw::{Outcome, Throw};
use crate::code::{Body, Op, Pos, Prim, Span};
use crate::host::{Culprit, Declaration, Form, HeaderCache, Library, Operand, Type, split_flags};

#[derive(Debug, Default)]
pub(crate) struct Libraries {
    pub(crate) loaded: Vec<Library>,
    /// The lines, libraries and options that are in force, and the place of each line.
    current: Library,
    line_spans: Vec<Span>,
    headers: HeaderCache,
    /// What has been declared and not loaded yet.
    pending: Vec<Pending>,
    pub(super) adapters: c_glue::Adapters,
    /// Whether the declarations are after a `c-library`, and so wait for its end.
    is_open: bool,
}

#[derive(Debug)]
struct Pending {
    declaration: Declaration,
    word: WordId,
    /// The place of its C name.
    span: Span,
}

/// The words that add to `Libraries::pending`.
const IMPORTERS: [&str; 4] = ["c-function", "c-funptr", "c-value", "c-variable"];

pub(super) const WORDS: &[Builtin] = &[
    word("c-library", "( \"name\" -- )", "Begin the declarations of a C library.", |forth| {
        forth.needed_name().map(|_| forth.libraries.begin(true))
    }),
    word(
        "c-library-name",
        "( c-addr u -- )",
        "The same as `c-library`, with the name as a string.",
        |forth| forth.pop_string().map(|_| forth.libraries.begin(true)),
    ),
    word("end-c-library", "( -- )", "Load the library, so that its words can be run.", |forth| {
        let loaded = forth.load_library();
        forth.libraries.begin(false);
        loaded
    }),
    word("\\c", "( \"ccc<eol>\" -- )", "Add a line of C, such as an `#include`.", |forth| {
        forth.libraries.line_spans.push(forth.token());
        forth.push(b'\n'.into()).and_then(|()| forth.run_built_in("parse"))?;
        add(forth, |library, line| library.lines += &(line + "\n"))
    }),
    word("add-lib", "( c-addr u -- )", "Use the library that the linker calls `-lname`.", |forth| {
        add(forth, |library, name| library.libs.push(name))
    }),
    word("add-libpath", "( c-addr u -- )", "Look for C libraries in this directory too.", |forth| {
        add(forth, |library, folder| library.lib_folders.push(absolute(folder)))
    }),
    word("add-incdir", "( c-addr u -- )", "Look for C headers in this directory too.", |forth| {
        add(forth, |library, folder| library.include_folders.push(absolute(folder)))
    }),
    word("add-cflags", "( c-addr u -- )", "Give the C compiler these options.", |forth| {
        add(forth, add_flags)
    }),
    word("add-ldflags", "( c-addr u -- )", "Give the linker these options.", |forth| add(forth, add_flags)),
    word(
        "c-function",
        "( \"name\" \"c-name\" \"types\" -- )",
        "Define a word that calls a C function.",
        |forth| forth.import(Form::Function),
    ),
    word(
        "c-funptr",
        "( \"name\" \"{cast}\" \"types\" -- )",
        "Define a word that calls a C function pointer.",
        |forth| forth.import(Form::Pointer),
    ),
    word("c-value", "( \"name\" \"c-name\" \"type\" -- )", "Define a word that pushes a C value.", |forth| {
        forth.import(Form::Value)
    }),
    word(
        "c-variable",
        "( \"name\" \"c-name\" -- )",
        "Define a word that pushes a C variable's address.",
        |forth| forth.import(Form::Variable),
    ),
    word(
        "c-callback",
        "( \"name\" \"types\" -- )",
        "Define a word that makes an xt into a C function.",
        |forth| {
            let name = forth.new_name()?;
            let word = forth.header(&name, Kind::Colon)?;
            let (params, result) = forth.parse_signature()?;
            let Libraries { current, headers, .. } = &mut forth.libraries;
            let called_as = current.callback_type(&params, &result, headers);
            let called_as = called_as.map_err(|message| forth.fail(Throw::C_LIBRARY, message))?;
            let code = c_glue::callback(forth, word, &params, &result, called_as)?;
            if forth.libraries.loaded.is_empty() {
                forth.libraries.loaded.push(Library::default());
            }
            forth.give_body(word, Body::Code(code), Framing::Own)
        },
    ),
];

impl Libraries {
    fn begin(&mut self, is_open: bool) {
        let (loaded, adapters) = (std::mem::take(&mut self.loaded), std::mem::take(&mut self.adapters));
        *self = Libraries { loaded, adapters, is_open, ..Libraries::default() };
    }

    /// Drops the declarations whose words are being removed.
    pub(super) fn forget(&mut self, first: WordId) {
        self.pending.retain(|pending| pending.word < first);
        self.adapters.retain(|_, adapter| *adapter < first);
    }
}

fn add(forth: &mut System, change: fn(&mut Library, String)) -> Outcome {
    let text = String::from_utf8_lossy(&forth.pop_string()?).into_owned();
    change(&mut forth.libraries.current, text);
    Ok(())
}

fn absolute(folder: String) -> String {
    std::path::absolute(&folder).map_or(folder, |path| path.to_string_lossy().into_owned())
}

fn add_flags(library: &mut Library, flags: String) {
    for flag in split_flags(&flags) {
        match flag.split_at_checked(2).filter(|parts| !parts.1.is_empty()) {
            Some(("-l", name)) => library.libs.push(name.to_owned()),
            Some(("-L", folder)) => library.lib_folders.push(absolute(folder.to_owned())),
            Some(("-I", folder)) => library.include_folders.push(absolute(folder.to_owned())),
            _ => library.other_flags.push(flag),
        }
    }
}

impl System {
    /// The next name, and what is in the braces that it may end with. That may have blanks.
    fn parse_with_cast(&mut self) -> Outcome<(String, String)> {
        let mut text = Vec::new();
        while text.is_empty() || text.contains(&b'{') && !text.ends_with(b"}") {
            let (address, len) = self.parse_name()?;
            if len == 0 {
                return Err(self.fail(
                    Throw::NO_NAME,
                    "the C declaration ends too soon; its types look like `n a -- n`",
                ));
            }
            text.extend(b" ".iter().take(text.len()));
            text.extend(self.machine.bytes(address, len)?);
        }
        let text = String::from_utf8_lossy(&text);
        let parts = text.strip_suffix('}').and_then(|text| text.split_once('{')).unwrap_or((&text, ""));
        Ok((parts.0.to_owned(), parts.1.to_owned()))
    }

    fn type_named(&mut self, name: &str) -> Outcome<Type> {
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
                return Err(self.fail(Throw::BAD_ARGUMENT, message));
            }
        })
    }

    fn parse_signature(&mut self) -> Outcome<(Vec<Operand>, Operand)> {
        let mut params = Vec::new();
        loop {
            match self.parse_with_cast()? {
                (name, _) if name == "--" => break,
                (name, _) if name == "..." => {}
                (name, cast) => params.push(Operand { kind: self.type_named(&name)?, cast }),
            }
        }
        params.retain(|param| param.kind != Type::Void);
        let (name, cast) = self.parse_with_cast()?;
        Ok((params, Operand { kind: self.type_named(&name)?, cast }))
    }

    fn import(&mut self, form: Form) -> Outcome {
        let name = self.new_name()?;
        let word = self.header(&name, Kind::Colon)?;
        let (symbol, cast) = self.parse_with_cast()?;
        let span = self.token();
        let (mut params, result) = match form {
            Form::Variable => (Vec::new(), Operand::plain(Type::Address)),
            _ => self.parse_signature()?,
        };
        params.extend((form == Form::Pointer).then(|| Operand::plain(Type::Address)));
        // A word that is compiled before the library ends finds the finished word through its body.
        let (body, unset) = (self.here(), self.built_in("unloaded")?);
        self.comma(unset)?;
        self.give_ops(word, &[Op::int(body), Op::Prim(Prim::Load), Op::Execute])?;
        let declaration = Declaration { symbol: symbol + &cast, form, params, result };
        self.libraries.pending.push(Pending { declaration, word, span });
        if self.libraries.is_open || self.import_follows() { Ok(()) } else { self.load_library() }
    }

    /// Whether the file goes straight on to another import, with at most comments and C lines between.
    /// Nothing can run before that one, so they may as well share a run of the compiler.
    fn import_follows(&self) -> bool {
        let end = self.token().end;
        let in_file =
            self.input.open.last().is_some_and(|source| matches!(source.kind, SourceKind::Lines { .. }));
        let text = self.sources.around(end).filter(|_| in_file && end != Pos::NONE);
        let Some((text, at)) = text.filter(|_| self.is_run_by_interpreter()) else { return false };
        for line in text[at..].split(|byte| *byte == b'\n') {
            let line = line.trim_ascii();
            let Some(name) = line.split(u8::is_ascii_whitespace).find(|name| !name.is_empty()) else {
                continue;
            };
            let is = |wanted: &str| self.is_built_in_named(name, wanted);
            let is_comment = is("(") && line.iter().position(|byte| *byte == b')') == Some(line.len() - 1);
            if !(is_comment || is("\\") || is("\\c")) {
                return IMPORTERS.into_iter().any(is);
            }
        }
        false
    }

    /// Whether the line starts with the import, and so no word of the program's own is running it.
    fn is_run_by_interpreter(&self) -> bool {
        self.sources.around(self.token().start).is_some_and(|(text, at)| {
            let line = text[..at].rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
            let name = line.trim_ascii().split(u8::is_ascii_whitespace).next().unwrap_or_default();
            IMPORTERS.into_iter().any(|importer| self.is_built_in_named(name, importer))
        })
    }

    fn is_built_in_named(&self, name: &[u8], wanted: &str) -> bool {
        name.eq_ignore_ascii_case(wanted.as_bytes())
            && self.dictionary.find(name).is_some_and(|word| self.dictionary[word].built_in)
    }

    /// Makes the words that wait do what they were declared to. The lines and libraries stay in force.
    fn load_library(&mut self) -> Outcome {
        let libraries = &mut self.libraries;
        let (mut library, pending) = (libraries.current.clone(), std::mem::take(&mut libraries.pending));
        let declarations: Vec<Declaration> = pending.iter().map(|each| each.declaration.clone()).collect();
        let earlier: usize = libraries.loaded.iter().map(|library| library.imports.len()).sum();
        if let Err(error) = library.load(&declarations, earlier + 1, &mut libraries.headers) {
            let place = match error.culprit {
                Culprit::Declaration(index) => pending.get(index).map(|each| each.span),
                Culprit::Line(index) => libraries.line_spans.get(index).copied(),
                Culprit::Library => None,
            };
            if let Some(place) = place.filter(|place| place.start != Pos::NONE) {
                self.input.top().token = place;
            }
            return Err(self.fail(Throw::C_LIBRARY, error.message));
        }
        for (import, Pending { word, .. }) in library.imports.iter().zip(pending) {
            let code = c_glue::call(self, word, import)?;
            self.give_body(word, Body::Code(code), Framing::Own)?;
            self.machine.store(self.dictionary[word].nt + BODY, self.dictionary[word].nt)?;
        }
        self.libraries.loaded.push(library);
        self.run_built_in("share-heap")
    }
}
