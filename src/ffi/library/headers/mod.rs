//! What C text declares. The compiler preprocesses it if there is one; otherwise Firth does so itself.

mod constant;
mod declarations;
mod lexer;
mod macros;
mod preprocessor;

pub(super) use declarations::{DeclaredObject, Entity};

use super::ctype::{CType, Prototype, TypeTree};
use crate::code::Cell;
use crate::ffi::CCompiler;
use declarations::{Parser, Scope};
use lexer::Token;
use macros::Macros;
use preprocessor::Preprocessor;
use std::sync::LazyLock;

/// The prototypes that ISO C and POSIX fix, for machines without headers.
static STANDARD: LazyLock<Option<Headers>> =
    LazyLock::new(|| Headers::read(include_str!("include/standard.h"), &[], None).ok());

/// The headers of the C library that are searched for a symbol that nothing else declares.
const SYSTEM_HEADERS: &str = "stdio stdlib string strings ctype math time unistd fcntl errno signal locale wchar \
    wctype inttypes fenv dirent dlfcn poll pthread sched semaphore termios pwd grp netdb fnmatch glob regex iconv \
    langinfo search spawn syslog utime getopt malloc arpa/inet sys/file sys/ioctl sys/mman sys/random sys/resource \
    sys/select sys/socket sys/stat sys/statvfs sys/time sys/times sys/uio sys/utsname sys/wait sys/epoll \
    sys/eventfd sys/inotify sys/prctl sys/sendfile sys/sysinfo sys/timerfd sys/ipc sys/msg sys/sem sys/shm";

static SYSTEM: LazyLock<Option<Headers>> = LazyLock::new(|| {
    let include = |name| format!("#if __has_include(<{name}.h>)\n#include <{name}.h>\n#endif\n");
    let includes: String = SYSTEM_HEADERS.split(' ').map(include).collect();
    let preamble = "#define _GNU_SOURCE\n#ifndef __has_include\n#define __has_include(name) 1\n#endif\n";
    Headers::read(&format!("{preamble}{includes}"), &[], Some(&CCompiler::new(None))).ok()
});

/// What a name, or any other text, turns out to be once its macros are expanded.
pub(super) enum Meaning<'a> {
    Constant(Cell, CType),
    DeclaredObject(&'a DeclaredObject),
    /// `*f()`, which is how `errno` is defined.
    ResultOf(&'a DeclaredObject),
    Undeclared(String),
    /// Only a compiler can make sense of it.
    Other,
}

#[derive(Debug)]
pub(super) struct Headers {
    macros: Macros,
    scope: Scope,
    /// Why some declarations may be missing.
    pub(super) doubt: Option<String>,
}

impl Headers {
    pub(super) fn read(
        text: &str,
        options: &[String],
        compiler: Option<&CCompiler>,
    ) -> Result<Headers, String> {
        let preprocessor = match compiler.map(|compiler| compiler.preprocess(text, options)) {
            Some(Ok(Some(output))) => Preprocessor::of_compiler_output(&output),
            // A library may be installed without its headers. What is certain without them can still be used.
            Some(Err(problem)) => {
                Preprocessor::run(text, options).ok().filter(|own| own.doubt.is_some()).ok_or(problem)?
            }
            Some(Ok(None)) | None => Preprocessor::run(text, options)?,
        };
        let Preprocessor { macros, output, doubt, .. } = preprocessor;
        let mut settings = Scope::default();
        settings.is_char_unsigned = macros.get("__CHAR_UNSIGNED__").is_some();
        let own_options = compiler.map_or(&[][..], CCompiler::options);
        settings.has_short_enums = options.iter().chain(own_options).any(|option| option == "-fshort-enums");
        Ok(Headers { scope: Parser::new(&output, &settings).translation_unit(), macros, doubt })
    }

    /// The headers that declare a symbol of the C library.
    pub(super) fn of_c_library(name: &str) -> Option<&'static Headers> {
        let declares = |headers: &&Headers| {
            matches!(headers.meaning(name), Meaning::DeclaredObject(_) | Meaning::ResultOf(_))
        };
        [&STANDARD, &SYSTEM].into_iter().find_map(|headers| headers.as_ref().filter(declares))
    }

    fn expand(&self, text: &str) -> Option<Vec<Token>> {
        self.macros.expand(lexer::tokens(text))
    }

    fn object(&self, name: &Token) -> Option<&DeclaredObject> {
        match self.scope.entities.get(&name.text)? {
            Entity::DeclaredObject(object) => Some(object),
            _ => None,
        }
    }

    pub(super) fn meaning(&self, text: &str) -> Meaning<'_> {
        let Some(tokens) = self.expand(text) else { return Meaning::Other };
        let mut parser = Parser::new(&tokens, &self.scope);
        if let Some(constant) = parser.constant()
            && let Some(value) = constant.value
            && parser.rest().is_empty()
        {
            return Meaning::Constant(value as Cell, constant.ctype);
        }
        match lexer::unwrapped(&tokens) {
            [name] if name.is_identifier() && !self.scope.entities.contains_key(&name.text) => {
                Meaning::Undeclared(name.text.to_string())
            }
            [name] => self.object(name).map_or(Meaning::Other, Meaning::DeclaredObject),
            [star, name, open, close] if star.is("*") && open.is("(") && close.is(")") => {
                self.object(name).map_or(Meaning::Other, Meaning::ResultOf)
            }
            _ => Meaning::Other,
        }
    }

    /// What is called by `text` with `count` arguments. None if that is a macro that does more than call a
    /// function with the same arguments. A system header's macro does what the function of its name does.
    pub(super) fn callee(&self, text: &str, count: usize) -> Option<Meaning<'_>> {
        let plain = self.meaning(text);
        let Some(found) = self.expand(text).and_then(|tokens| self.macros.get(&tokens.last()?.text)) else {
            return Some(plain);
        };
        let is_like_function = found.is_from_system_header && matches!(plain, Meaning::DeclaredObject(_));
        if found.params.is_none() || is_like_function {
            return Some(plain);
        }
        let args: Vec<String> = (0..count).map(|at| format!("firth_argument_{at}")).collect();
        let expanded = self.expand(&format!("{text}({})", args.join(", ")))?;
        let (name, list) = lexer::unwrapped(&expanded).split_first()?;
        let inner =
            list.get(1..list.len().checked_sub(1)?).filter(|_| lexer::group_len(list) == Some(list.len()))?;
        let passed = inner.split(|token| token.is(",")).map(|arg| lexer::spelling(lexer::unwrapped(arg)));
        let forwards = list[0].is("(") && passed.filter(|arg| !arg.is_empty()).eq(args);
        self.object(name).filter(|_| forwards).map(Meaning::DeclaredObject)
    }

    /// The types of a row of casts, in the order in which they apply. None if `text` is anything else.
    pub(super) fn casts(&self, text: &str) -> Option<Vec<TypeTree>> {
        let tokens = self.expand(text)?;
        let (mut parser, mut types) = (Parser::new(&tokens, &self.scope), Vec::new());
        while !parser.rest().is_empty() {
            types.insert(0, parser.cast()?);
        }
        Some(types)
    }

    /// The type that `((type)ptr)` gives to `ptr`.
    pub(super) fn pointer_cast(&self, text: &str) -> Option<TypeTree> {
        let tokens = self.expand(text)?;
        let mut parser = Parser::new(lexer::unwrapped(&tokens), &self.scope);
        parser.cast().filter(|_| matches!(lexer::unwrapped(parser.rest()), [name] if name.is("ptr")))
    }

    /// The types of all the functions to which the text has pointers.
    pub(super) fn pointed_to(&self) -> impl Iterator<Item = &Prototype> {
        self.scope.pointed_to.iter()
    }

    /// Whether `name` occurs in the expansion of `text`.
    pub(super) fn uses(&self, text: &str, name: &str) -> bool {
        self.expand(text).is_some_and(|tokens| tokens.iter().any(|token| token.is(name)))
    }
}
