//! The words that declare what a program uses of C.

use super::{BODY, Builtin, Kind, System, WordId, c_glue, word};
use crate::analysis::Framing;
use crate::code::throw::{Outcome, Throw};
use crate::code::{Body, Op, Prim};
use crate::host::{Form, Import, Library, Type, split_flags};

#[derive(Debug, Default)]
pub(crate) struct Libraries {
    pub(crate) loaded: Vec<Library>,
    /// What has been declared and not loaded yet, with the word for each import.
    pending: Library,
    words: Vec<WordId>,
    /// Whether the declarations are after a `c-library`, and so wait for its end.
    is_open: bool,
}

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
            let code = c_glue::callback(forth, word, &params, result)?;
            if forth.libraries.loaded.is_empty() {
                forth.libraries.loaded.push(Library::default());
            }
            forth.give_body(word, Body::Code(code), Framing::Own)
        },
    ),
];

impl Libraries {
    fn begin(&mut self, is_open: bool) {
        (self.pending, self.words, self.is_open) = (Library::default(), Vec::new(), is_open);
    }

    /// Drops the declarations whose words are being removed.
    pub(super) fn forget(&mut self, first: WordId) {
        self.words.retain(|word| *word < first);
        self.pending.imports.truncate(self.words.len());
    }
}

fn add(forth: &mut System, change: fn(&mut Library, String)) -> Outcome {
    let text = String::from_utf8_lossy(&forth.pop_string()?).into_owned();
    change(&mut forth.libraries.pending, text);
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

    fn parse_signature(&mut self) -> Outcome<(Vec<(Type, String)>, Type)> {
        let mut params = Vec::new();
        loop {
            match self.parse_with_cast()? {
                (name, _) if name == "--" => break,
                (name, _) if name == "..." => {}
                (name, cast) => params.push((self.type_named(&name)?, cast)),
            }
        }
        params.retain(|param| param.0 != Type::Void);
        let result = self.parse_with_cast()?.0;
        Ok((params, self.type_named(&result)?))
    }

    fn import(&mut self, form: Form) -> Outcome {
        let name = self.new_name()?;
        let word = self.header(&name, Kind::Colon)?;
        let (symbol, cast) = self.parse_with_cast()?;
        let (mut params, result) =
            if form == Form::Variable { (Vec::new(), Type::Address) } else { self.parse_signature()? };
        params.extend((form == Form::Pointer).then(|| (Type::Address, String::new())));
        // A word that is compiled before the library ends finds the finished word through its body.
        let (body, unset) = (self.here(), self.built_in("unloaded")?);
        self.comma(unset)?;
        self.give_ops(word, &[Op::int(body), Op::Prim(Prim::Load), Op::Execute])?;
        let earlier = self
            .libraries
            .loaded
            .iter()
            .chain([&self.libraries.pending])
            .map(|library| library.imports.len());
        let import = Import::new(symbol + &cast, form, params, result, earlier.sum::<usize>() + 1);
        self.libraries.pending.imports.push(import);
        self.libraries.words.push(word);
        if self.libraries.is_open { Ok(()) } else { self.load_library() }
    }

    /// Makes the words that wait do what they were declared to. The lines and libraries stay in force.
    fn load_library(&mut self) -> Outcome {
        let (mut library, words) =
            (self.libraries.pending.clone(), std::mem::take(&mut self.libraries.words));
        self.libraries.pending.imports.clear();
        library.load().map_err(|message| self.fail(Throw::C_LIBRARY, message))?;
        for (import, word) in library.imports.iter().zip(words) {
            let code = c_glue::call(self, word, import)?;
            self.give_body(word, Body::Code(code), Framing::Own)?;
            self.machine.store(self.dictionary[word].nt + BODY, self.dictionary[word].nt)?;
        }
        self.libraries.loaded.push(library);
        self.run_built_in("share-heap")
    }
}
