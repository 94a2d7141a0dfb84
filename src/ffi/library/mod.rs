//! The C libraries that a program declares, and the ways to what it imports from them.
//!
//! A symbol that a library exports is used directly, with the types that its headers give. Anything
//! else, such as a macro or a function that the program defines, gets a wrapper from the C compiler.
//! Emitted C takes the same way to each import as Firth did, so the two cannot disagree about a type.

mod callback_type;
mod ctype;
mod headers;
mod import;
mod load;
mod resolve;
mod wrapper;

pub(crate) use ctype::{CType, Prototype};
pub(crate) use import::{Declaration, Form, Import, Operand, Route, Type};
pub(crate) use wrapper::WRAPPER_PRELUDE;

use super::CCompiler;
use crate::code::{Cell, RegClass};
use crate::machine::foreign::MOST_INPUTS;
use headers::Headers;
use load::{Handle, Symbols};
use resolve::{Resolved, Resolver};
use serde::{Deserialize, Serialize};

/// The names that the compiler's messages have for the `\c` lines, and for a wrapper with its index.
const LINES_FILE: &str = "<C lines>";
const WRAPPER_FILE: &str = "<declaration ";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Library {
    /// The `\c` lines.
    pub(crate) lines: String,
    pub(crate) libs: Vec<String>,
    pub(crate) lib_folders: Vec<String>,
    pub(crate) include_folders: Vec<String>,
    pub(crate) other_flags: Vec<String>,
    pub(crate) imports: Vec<Import>,
    /// The shared object with the wrappers, if any were needed.
    object: Vec<u8>,
}

/// What a library's lines declare, kept for as long as the lines and options stay the same.
#[derive(Debug, Default)]
pub(crate) struct HeaderCache(Option<CachedHeaders>);

#[derive(Debug)]
struct CachedHeaders {
    lines: String,
    options: Vec<String>,
    headers: Headers,
}

/// What a program must change for its library to load.
#[derive(Clone, Copy)]
pub(crate) enum Culprit {
    Library,
    /// The index of a declaration.
    Declaration(usize),
    /// The index of a `\c` line.
    Line(usize),
}

pub(crate) struct LoadError {
    pub(crate) culprit: Culprit,
    pub(crate) message: String,
}

impl LoadError {
    fn at(index: usize, message: String) -> LoadError {
        LoadError { culprit: Culprit::Declaration(index), message }
    }

    /// Blames the first line or wrapper that is named in the first of a compiler's errors.
    fn of_compiler(message: String) -> LoadError {
        let number_after = |line: &str, prefix: &str| {
            let rest = line.split_once(prefix)?.1;
            rest[..rest.find(|c: char| !c.is_ascii_digit())?].parse::<usize>().ok()
        };
        let is_error = |line: &&str| line.contains("error:");
        let mut lines = message.lines().skip_while(|line| !is_error(line));
        let first = lines.next();
        let error: Vec<&str> = first.into_iter().chain(lines.take_while(|line| !is_error(line))).collect();
        let wrapper =
            error.iter().find_map(|line| number_after(line, WRAPPER_FILE)).map(Culprit::Declaration);
        let line_named = |text| number_after(text, &format!("{LINES_FILE}:"))?.checked_sub(1);
        let line = first.into_iter().chain(message.lines()).find_map(line_named).map(Culprit::Line);
        LoadError { culprit: wrapper.or(line).unwrap_or(Culprit::Library), message }
    }
}

impl From<String> for LoadError {
    fn from(message: String) -> LoadError {
        LoadError { culprit: Culprit::Library, message }
    }
}

fn check_input_count(import: &Import) -> Result<(), String> {
    let (inputs, [cells, floats]) = (import.foreign().inputs, MOST_INPUTS);
    let count = |class| inputs.iter().filter(|input| **input == class).count();
    if count(RegClass::Int) <= cells && count(RegClass::Float) <= floats {
        return Ok(());
    }
    let symbol = &import.symbol;
    Err(format!("`{symbol}` has too many parameters; the most are {cells} cells and {floats} floats"))
}

impl Library {
    fn compile_flags(&self) -> impl Iterator<Item = String> {
        let folders = self.include_folders.iter().map(String::as_str).chain(["."]);
        folders.map(|folder| format!("-I{folder}")).chain(self.other_flags.iter().cloned())
    }

    /// The options that a C compiler needs to compile and link the library's lines.
    pub(crate) fn flags(&self) -> Vec<String> {
        let search = |folder| [format!("-L{folder}"), format!("-Wl,-rpath,{folder}")];
        let libs = self.libs.iter().map(|name| match name {
            _ if name.contains('/') => name.clone(),
            _ if name.contains(".so") => format!("-l:{name}"),
            _ => format!("-l{name}"),
        });
        self.compile_flags().chain(self.lib_folders.iter().flat_map(search)).chain(libs).collect()
    }

    fn numbered_lines(&self) -> String {
        format!("#line 1 \"{LINES_FILE}\"\n{}", self.lines)
    }

    fn headers<'a>(&self, cache: &'a mut HeaderCache) -> Result<&'a Headers, LoadError> {
        let is_input = |flag: &String| [".c", ".o", ".a", ".so"].iter().any(|end| flag.ends_with(end));
        let is_for_linker =
            |flag: &String| flag.starts_with("-Wl,") || !flag.starts_with('-') && is_input(flag);
        let options: Vec<String> = self.compile_flags().filter(|flag| !is_for_linker(flag)).collect();
        let cached = match cache.0.take() {
            Some(cached) if cached.lines == self.lines && cached.options == options => cached,
            _ => {
                let has_text = !self.lines.trim().is_empty() || !self.other_flags.is_empty();
                let compiler = has_text.then(|| CCompiler::new(None));
                let headers = Headers::read(&self.numbered_lines(), &options, compiler.as_ref()).map_err(
                    |problem| LoadError::of_compiler(format!("cannot read the C lines: {problem}")),
                )?;
                CachedHeaders { lines: self.lines.clone(), options, headers }
            }
        };
        Ok(&cache.0.insert(cached).headers)
    }

    /// The type with which C calls a callback that no prototype speaks for. None if it is not certain.
    pub(crate) fn callback_type(
        &self,
        params: &[Operand],
        result: &Operand,
        cache: &mut HeaderCache,
    ) -> Result<Option<Prototype>, String> {
        match self.headers(cache) {
            Ok(headers) => callback_type::callback_type(headers, params, result),
            // The lines may be incomplete as yet. If they stay wrong, loading the library says so.
            Err(_) => callback_type::callback_type(&Headers::read("", &[], None)?, params, result),
        }
    }

    /// Makes an import of each declaration. Their wrappers are numbered from `first_number`.
    pub(crate) fn load(
        &mut self,
        declarations: &[Declaration],
        first_number: usize,
        cache: &mut HeaderCache,
    ) -> Result<(), LoadError> {
        let symbols = Symbols::open(&self.libs, &self.lib_folders)?;
        if declarations.is_empty() {
            return Ok(());
        }
        let (headers, mut first_need) = (self.headers(cache)?, None);
        for (index, declared) in declarations.iter().enumerate() {
            let resolver = Resolver { declared, number: first_number + index, headers, symbols: &symbols };
            let Resolved { import, needs_compiler } =
                resolver.resolve().map_err(|message| LoadError::at(index, message))?;
            check_input_count(&import).map_err(|message| LoadError::at(index, message))?;
            first_need = first_need.or(needs_compiler.map(|reason| (index, reason)));
            self.imports.push(import);
        }
        if let Some((index, reason)) = first_need {
            self.object = self.compile().map_err(|error| match error.culprit {
                Culprit::Library => {
                    let (symbol, problem) = (&declarations[index].symbol, error.message);
                    let doubt =
                        headers.doubt.as_ref().map(|doubt| format!(", and {doubt}")).unwrap_or_default();
                    let need = format!("`{symbol}` needs a compiler because {reason}{doubt}");
                    LoadError::at(index, format!("cannot compile `{symbol}`: {problem}\n{need}"))
                }
                Culprit::Declaration(index) if index < declarations.len() => {
                    let symbol = &declarations[index].symbol;
                    LoadError::at(index, format!("cannot compile `{symbol}`: {}", error.message))
                }
                _ => LoadError { message: format!("cannot compile the C lines: {}", error.message), ..error },
            })?;
        }
        self.reload().map(drop).map_err(|problem| self.blame_link_error(problem, headers))
    }

    /// Finds the declaration that uses the symbol which the dynamic linker has missed.
    fn blame_link_error(&self, problem: String, headers: &Headers) -> LoadError {
        let Some((_, missing)) = problem.split_once("undefined symbol: ") else { return problem.into() };
        let uses = |import: &Import| import.is_compiled() && headers.uses(&import.wrapper, missing);
        let culprit = self.imports.iter().position(uses).map_or(Culprit::Library, Culprit::Declaration);
        LoadError { culprit, message: format!("cannot find the C symbol `{missing}`") }
    }

    fn compile(&self) -> Result<Vec<u8>, LoadError> {
        let mut text = format!("{}#line 1 \"<prelude>\"\n{WRAPPER_PRELUDE}", self.numbered_lines());
        for (index, import) in self.imports.iter().enumerate().filter(|(_, import)| import.is_compiled()) {
            text += &format!("#line 1 \"{WRAPPER_FILE}{index}>\"\n{}", import.wrapper(""));
        }
        // Without -Bsymbolic, a function of the program's would give way to one of the same name in libc.
        let options = ["-O2", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-Werror=implicit-function-declaration"];
        let flags = [&options.map(str::to_owned)[..], &self.flags()].concat();
        CCompiler::new(None).compile(&text, &flags).map_err(LoadError::of_compiler)
    }

    /// Finds the address of each import. Gives each old one with its new one.
    pub(crate) fn reload(&mut self) -> Result<Vec<(Cell, Cell)>, String> {
        let symbols = Symbols::open(&self.libs, &self.lib_folders)?;
        let object = (!self.object.is_empty()).then(|| Handle::of_bytes(&self.object)).transpose()?;
        let mut moves = Vec::new();
        for import in &mut self.imports {
            let wrapper = || object?.find(&import.name);
            let found = match (import.route, &import.exported_as) {
                (Route::Constant(_), _) => continue,
                (_, Some(symbol)) => symbols.find(symbol, import.form),
                (Route::Address, None) => wrapper().map(load::address_from),
                (Route::Call, None) => wrapper(),
            };
            let address = found.ok_or(format!("cannot find the C symbol `{}`", import.symbol))?;
            moves.push((std::mem::replace(&mut import.address, address), address));
        }
        Ok(moves)
    }
}
