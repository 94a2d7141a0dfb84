//! A C preprocessor, for machines that have no compiler. It also takes in the output of a compiler's own.
//!
//! Once a header is missing or a condition cannot be decided, nothing conditional or included is believed.

use super::declarations::{Parser, Scope};
use super::lexer::{self, Token};
use super::macros::Macros;
use rustc_hash::FxHashSet;
use std::path::{Path, PathBuf};

/// How deep includes may nest, as in GCC. It stops a header that includes itself.
const DEEPEST_INCLUDE: usize = 200;
/// Stands for text that is not believed. No declaration that contains it can be parsed.
const UNKNOWN_TEXT: &str = "@";

const PREDEFINED: &str = include_str!("include/predefined.h");
const STDDEF: &str = include_str!("include/stddef.h");
const STDINT: &str = include_str!("include/stdint.h");

/// The headers that come with a compiler, and not with the C library.
const COMPILER_HEADERS: [(&str, &str); 8] = [
    ("stddef.h", STDDEF),
    ("stdint.h", STDINT),
    ("limits.h", include_str!("include/limits.h")),
    ("float.h", include_str!("include/float.h")),
    ("stdarg.h", "typedef __builtin_va_list va_list, __gnuc_va_list;\n#define __GNUC_VA_LIST"),
    (
        "stdbool.h",
        "#define bool _Bool\n#define true 1\n#define false 0\n#define __bool_true_false_are_defined 1",
    ),
    ("stdalign.h", "#define alignas _Alignas\n#define alignof _Alignof"),
    ("stdnoreturn.h", "#define noreturn _Noreturn"),
];

/// The state of an `#if` that is open.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Branch {
    Taking,
    /// No branch has been taken yet.
    Seeking,
    Done,
    Undecided,
}

/// The file that is being read. The program's own lines have no path.
#[derive(Clone, Copy, Default)]
struct File<'a> {
    path: Option<&'a Path>,
    /// The index of the folder at which `#include_next` goes on.
    next_folder: usize,
    depth: usize,
}

#[derive(Default)]
pub(super) struct Preprocessor {
    pub(super) macros: Macros,
    pub(super) output: Vec<Token>,
    /// Why the output may be incomplete.
    pub(super) doubt: Option<String>,
    folders: Vec<PathBuf>,
    read_once: FxHashSet<PathBuf>,
    /// Text that has not been expanded yet.
    pending: Vec<Token>,
}

fn is_system_header(path: &Path) -> bool {
    path.starts_with("/usr/include") || path.starts_with("/usr/lib")
}

impl Preprocessor {
    /// Takes in what `cc -E -dD` has written.
    pub(super) fn of_compiler_output(text: &str) -> Preprocessor {
        let (mut preprocessor, mut in_system_header) = (Preprocessor::default(), false);
        for line in lexer::lines(text) {
            match &line[..] {
                [hash, word, rest @ ..] if hash.is("#") => match (&*word.text, rest.first()) {
                    ("define", _) => preprocessor.macros.define(rest, in_system_header),
                    ("undef", Some(name)) => preprocessor.macros.undefine(&name.text),
                    (_, Some(path)) if !word.is_identifier() => {
                        in_system_header = is_system_header(Path::new(path.text.trim_matches('"')));
                    }
                    _ => {}
                },
                _ => preprocessor.output.extend(line),
            }
        }
        preprocessor
    }

    /// Preprocesses `text` as a compiler would with these options. Fails at an `#error`.
    pub(super) fn run(text: &str, options: &[String]) -> Result<Preprocessor, String> {
        let mut preprocessor = Preprocessor::default();
        let mut preamble = format!("#define __{}__ 1\n{PREDEFINED}", std::env::consts::ARCH);
        if libc::c_char::MIN == 0 {
            preamble += "#define __CHAR_UNSIGNED__ 1\n";
        }
        preamble += &preprocessor.apply_options(options);
        let listed = ["CPATH", "C_INCLUDE_PATH"].into_iter().filter_map(std::env::var_os);
        listed.for_each(|list| preprocessor.folders.extend(std::env::split_paths(&list)));
        let multiarch = format!("/usr/include/{}-linux-gnu", std::env::consts::ARCH);
        if !options.iter().any(|option| option == "-nostdinc") {
            let usual = ["/usr/local/include", &multiarch, "/usr/include"];
            preprocessor.folders.extend(usual.map(PathBuf::from));
        }
        preprocessor.read(&(preamble + text), File::default())?;
        Ok(preprocessor)
    }

    /// Notes the folders that the options name, and gives the directives that they stand for.
    fn apply_options(&mut self, options: &[String]) -> String {
        let (mut definitions, mut includes, mut options) = (String::new(), String::new(), options.iter());
        while let Some(option) = options.next() {
            let with_value = ["-D", "-U", "-I", "-isystem", "-iquote", "-idirafter", "-include"];
            let unknown_effect = ["-m", "-Wp,", "-fshort-wchar", "-ansi", "--sysroot"];
            let name = with_value.into_iter().find(|name| option.starts_with(name)).unwrap_or(option);
            let value = match &option[name.len()..] {
                "" if with_value.contains(&name) => options.next().map_or("", String::as_str),
                value => value,
            };
            match name {
                "-D" => {
                    let (name, meaning) = value.split_once('=').unwrap_or((value, "1"));
                    definitions += &format!("#define {name} {meaning}\n");
                }
                "-U" => definitions += &format!("#undef {value}\n"),
                "-include" => includes += &format!("#include \"{value}\"\n"),
                "-I" | "-isystem" | "-iquote" | "-idirafter" => self.folders.push(value.into()),
                "-funsigned-char" | "-fno-signed-char" => definitions += "#define __CHAR_UNSIGNED__ 1\n",
                "-fsigned-char" | "-fno-unsigned-char" => definitions += "#undef __CHAR_UNSIGNED__\n",
                _ if name == "-m64" || name.starts_with("-mtune") => {}
                "-pthread" => definitions += "#define _REENTRANT 1\n",
                _ if name.starts_with("-std=") => definitions += &standard_macros(name),
                _ if unknown_effect.iter().any(|start| name.starts_with(start)) => {
                    self.doubt = Some(format!("only a compiler knows the effect of `{name}`"));
                }
                _ => {}
            }
        }
        definitions + &includes
    }

    fn expand_pending(&mut self) {
        match self.macros.expand(std::mem::take(&mut self.pending)) {
            Some(tokens) => self.output.extend(tokens),
            None => {
                self.output.extend([UNKNOWN_TEXT, ";"].map(Token::new));
                self.doubt.get_or_insert_with(|| "a macro cannot be expanded".to_owned());
            }
        }
    }

    fn read(&mut self, text: &str, file: File) -> Result<(), String> {
        let mut open: Vec<Branch> = Vec::new();
        for line in lexer::lines(text) {
            let state =
                open.iter().copied().find(|branch| *branch != Branch::Taking).unwrap_or(Branch::Taking);
            if !line[0].is("#") {
                match state {
                    Branch::Taking => self.pending.extend(line),
                    Branch::Undecided => {
                        let ends = line.last().is_some_and(|last| last.is(";") || last.is("}"));
                        self.pending
                            .extend([UNKNOWN_TEXT].into_iter().chain(ends.then_some(";")).map(Token::new));
                    }
                    Branch::Seeking | Branch::Done => {}
                }
                continue;
            }
            let [_, word, rest @ ..] = &line[..] else { continue };
            match (&*word.text, open.last_mut()) {
                ("if" | "ifdef" | "ifndef", _) if state == Branch::Taking => {
                    open.push(self.decide(&word.text, rest, file));
                }
                ("if" | "ifdef" | "ifndef", _) => open.push(Branch::Done),
                ("else" | "elif" | "elifdef" | "elifndef", Some(branch)) => match branch {
                    Branch::Taking => *branch = Branch::Done,
                    Branch::Seeking if word.is("else") => *branch = Branch::Taking,
                    Branch::Seeking => *branch = self.decide(&word.text["el".len()..], rest, file),
                    Branch::Done | Branch::Undecided => {}
                },
                ("endif", _) => _ = open.pop(),
                ("define" | "undef", _) if state == Branch::Undecided => {
                    self.directive("undef", rest, file)?
                }
                (word, _) if state == Branch::Taking => self.directive(word, rest, file)?,
                _ => {}
            }
        }
        self.expand_pending();
        Ok(())
    }

    fn directive(&mut self, word: &str, rest: &[Token], file: File) -> Result<(), String> {
        self.expand_pending();
        match (word, rest.first().map_or("", |first| &first.text)) {
            ("define", _) => self.macros.define(rest, file.path.is_some_and(is_system_header)),
            ("undef", name) => self.macros.undefine(name),
            ("include", _) => self.include(rest, File { next_folder: 0, ..file })?,
            ("include_next", _) => self.include(rest, file)?,
            ("error", _) => return Err(format!("#error {}", lexer::spelling(rest))),
            ("pragma", "once") => self.read_once.extend(file.path.and_then(|path| path.canonicalize().ok())),
            ("pragma", name @ ("pop_macro" | "redefine_extname")) => {
                self.doubt.get_or_insert_with(|| format!("only a compiler knows `#pragma {name}`"));
            }
            _ => {}
        }
        Ok(())
    }

    fn decide(&mut self, word: &str, rest: &[Token], file: File) -> Branch {
        let truth = match word {
            _ if self.doubt.is_some() => None,
            "if" => self.evaluate(rest, file),
            _ => rest.first().map(|name| self.is_defined(&name.text) == (word == "ifdef")),
        };
        match truth {
            Some(true) => Branch::Taking,
            Some(false) => Branch::Seeking,
            None => {
                let condition = lexer::spelling(rest);
                self.doubt.get_or_insert_with(|| format!("only a compiler can decide `#if {condition}`"));
                Branch::Undecided
            }
        }
    }

    fn is_defined(&self, name: &str) -> bool {
        self.macros.get(name).is_some() || name == "__has_include"
    }

    /// Replaces each use of `defined` and `__has_include` with its value.
    fn answer_queries(&self, mut rest: &[Token], file: File) -> Option<Vec<Token>> {
        let mut answered = Vec::new();
        while let Some(token) = rest.split_off_first() {
            if !token.is("defined") && !token.is("__has_include") {
                answered.push(token.clone());
                continue;
            }
            let operand = lexer::unwrapped(rest.split_off(..lexer::group_len(rest)?)?);
            let truth = if token.is("defined") {
                self.is_defined(&operand.first()?.text)
            } else {
                let name = self.header_name(operand)?;
                compiler_header(&name).is_some()
                    || self.find(&name, File { next_folder: 0, ..file }).is_some()
            };
            answered.push(Token::new(if truth { "1" } else { "0" }));
        }
        Some(answered)
    }

    fn evaluate(&self, condition: &[Token], file: File) -> Option<bool> {
        let expanded = self.macros.expand(self.answer_queries(condition, file)?)?;
        let (tokens, scope) = (self.answer_queries(&expanded, file)?, Scope::default());
        let mut parser = Parser::new(&tokens, &scope);
        parser.is_condition = true;
        let value = parser.constant()?.value?;
        parser.rest().is_empty().then_some(value != 0)
    }

    /// The name that an `#include` asks for, with its quotes or angle brackets.
    fn header_name(&self, tokens: &[Token]) -> Option<String> {
        if tokens.first()?.is_identifier() {
            return Some(lexer::spelling(&self.macros.expand(tokens.to_vec())?));
        }
        Some(lexer::spelling(tokens))
    }

    /// The path of a header, and the index of the folder after its own.
    fn find(&self, name: &str, from: File) -> Option<(PathBuf, usize)> {
        let beside =
            from.path.and_then(Path::parent).filter(|_| name.starts_with('"') && from.next_folder == 0);
        let folders = self.folders.iter().map(PathBuf::as_path).zip(1..).skip(from.next_folder);
        let folders = beside.map(|folder| (folder, 0)).into_iter().chain(folders);
        folders.map(|(folder, next)| (folder.join(bare(name)), next)).find(|(path, _)| path.is_file())
    }

    fn include(&mut self, tokens: &[Token], from: File) -> Result<(), String> {
        let name = self.header_name(tokens).unwrap_or_default();
        if from.depth == DEEPEST_INCLUDE {
            return Err(format!("{name} is included too deeply"));
        }
        if self.doubt.is_some() {
            return Ok(());
        }
        let (found, depth) = (self.find(&name, from), from.depth + 1);
        if let Some((path, next_folder)) = &found
            && let Ok(bytes) = std::fs::read(path)
        {
            if path.canonicalize().is_ok_and(|path| self.read_once.contains(&path)) {
                return Ok(());
            }
            let file = File { path: Some(path), next_folder: *next_folder, depth };
            return self.read(&String::from_utf8_lossy(&bytes), file);
        }
        if let Some(text) = compiler_header(&name) {
            return self.read(text, File::default());
        }
        // A prototype that stands in for the header may well use the standard names of types.
        self.read(&[STDDEF, STDINT].concat(), File::default())?;
        self.doubt = Some(format!("the header {name} is missing"));
        Ok(())
    }
}

fn bare(header_name: &str) -> &str {
    header_name.trim_matches(['<', '>', '"'])
}

fn compiler_header(name: &str) -> Option<&'static str> {
    COMPILER_HEADERS.iter().find(|(known, _)| *known == bare(name)).map(|(_, text)| *text)
}

/// The directives for an option such as `-std=c99`.
fn standard_macros(option: &str) -> String {
    let version = match option.trim_start_matches(|c: char| !c.is_ascii_digit()) {
        "89" | "90" => "",
        "99" => "#define __STDC_VERSION__ 199901L\n",
        "11" => "#define __STDC_VERSION__ 201112L\n",
        "17" | "18" => "#define __STDC_VERSION__ 201710L\n",
        _ => "#define __STDC_VERSION__ 202000L\n",
    };
    let strict = if option.contains("gnu") { "" } else { "#define __STRICT_ANSI__ 1\n" };
    format!("#undef __STDC_VERSION__\n{version}{strict}")
}
