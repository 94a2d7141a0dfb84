//! Reads just enough of C headers to learn the widths of a function's result and parameters.
//!
//! Conditions are not evaluated. Where their branches disagree about a type, the wider one is taken,
//! which is the right one on a 64-bit machine.

use crate::code::{Cell, wire};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};

/// In the order of preference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CType {
    /// A structure, a `long double` or anything else that only a compiler can pass.
    Other,
    Void,
    /// With its bits, and whether it is signed. A pointer is one too.
    Integer(u8, bool),
    Single,
    Double,
}

wire!(
    enum CType {
        Other,
        Void,
        Integer(bits, signed),
        Single,
        Double,
    }
);

pub(super) const WORD: CType = CType::Integer(64, true);

/// A declaration. A type that could not be made out is None.
#[derive(Clone, Debug, Default)]
pub(crate) struct Prototype {
    pub(crate) result: Option<CType>,
    pub(crate) params: Vec<Option<CType>>,
    pub(crate) variadic: bool,
}

wire!(struct Prototype { result, params, variadic });

type Tokens = Vec<String>;

#[derive(Default)]
pub(super) struct Headers {
    folders: Vec<PathBuf>,
    seen: FxHashSet<PathBuf>,
    /// What each macro and each typedef may stand for.
    macros: FxHashMap<String, Vec<Tokens>>,
    typedefs: FxHashMap<String, Vec<Tokens>>,
    declarations: Vec<Tokens>,
    mentioned: FxHashSet<String>,
    /// What the program's own lines define, so that no library has it.
    own: FxHashSet<String>,
}

fn is_name(token: &str) -> bool {
    token.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
}

/// The tokens of each line, without comments, and with a string as its opening quote and contents.
fn lines(text: &str) -> Vec<Tokens> {
    let (text, mut lines) = (text.replace("\\\n", " "), vec![Tokens::new()]);
    let mut rest = &text[..];
    while let Some(first) = rest.chars().next() {
        let up_to =
            |end: &str, from: usize| rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len());
        let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.';
        let line_end = || rest.find('\n').unwrap_or(rest.len());
        let (len, is_token) = match first {
            '/' if rest.starts_with("/*") => (up_to("*/", 2), false),
            '/' if rest.starts_with("//") => (line_end(), false),
            '"' | '\'' => (up_to(&first.to_string(), 1).min(line_end()), true),
            _ if in_word(first) => (rest.find(|c| !in_word(c)).unwrap_or(rest.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        if first == '\n' {
            lines.push(Tokens::new());
        }
        lines.last_mut().into_iter().for_each(|line| line.extend(is_token.then(|| rest[..len].to_owned())));
        rest = &rest[len..];
    }
    lines
}

/// The tokens that are in no parentheses or brackets, with their places. The opening ones count as outside.
fn outer(tokens: &[String]) -> impl Iterator<Item = (usize, &str)> {
    let mut depth = 0;
    tokens.iter().map(String::as_str).enumerate().filter(move |(_, token)| {
        let is_outside = depth == 0;
        depth += i32::from(matches!(*token, "(" | "[")) - i32::from(matches!(*token, ")" | "]"));
        is_outside
    })
}

/// What is within the parenthesis that `tokens` starts with.
fn inside(tokens: &[String]) -> &[String] {
    let end = outer(tokens).nth(1).map_or(tokens.len(), |(at, _)| at);
    tokens.get(1..end - 1).unwrap_or_default()
}

/// The place of the name that a declaration declares, unless it is that of a pointer to a function.
fn declared(tokens: &[String]) -> Option<usize> {
    let names = outer(tokens).take_while(|(_, token)| !matches!(*token, "=" | "[" | "{"));
    names
        .filter(|(at, token)| {
            is_name(token) && !(token.starts_with("__") && tokens.get(at + 1).is_some_and(|next| next == "("))
        })
        .last()
        .map(|name| name.0)
}

impl Headers {
    pub(super) fn read(text: &str, folders: &[String]) -> Headers {
        let system = format!("/usr/include/{}-linux-gnu", std::env::consts::ARCH);
        let folders =
            folders.iter().map(String::as_str).chain([".", "/usr/local/include", &system, "/usr/include"]);
        let mut headers = Headers { folders: folders.map(PathBuf::from).collect(), ..Headers::default() };
        headers.add(text, None);
        headers
    }

    fn include(&mut self, name: &str, beside: Option<&Path>) {
        let mut paths = beside
            .into_iter()
            .chain(self.folders.iter().map(PathBuf::as_path))
            .map(|folder| folder.join(name));
        if let Some(path) = paths.find(|path| path.is_file()).and_then(|path| path.canonicalize().ok())
            && self.seen.insert(path.clone())
            && let Ok(bytes) = std::fs::read(&path)
        {
            self.add(&String::from_utf8_lossy(&bytes), Some(&path));
        }
    }

    /// `file` is None for the program's own lines.
    fn add(&mut self, text: &str, file: Option<&Path>) {
        let (mut statement, mut braces) = (Tokens::new(), 0);
        for line in lines(text) {
            self.mentioned.extend(line.iter().filter(|token| is_name(token)).cloned());
            if let [hash, rest @ ..] = &line[..]
                && hash == "#"
            {
                self.directive(rest, file);
                continue;
            }
            for token in line {
                match (&*token, braces) {
                    ("{", 0) if statement.last().is_some_and(|last| last.starts_with('"')) => {
                        statement.clear()
                    }
                    ("{", _) => braces += 1,
                    ("}", 0) => {}
                    ("}", 1)
                        if statement.last().is_some_and(|last| last == ")")
                            && !statement.contains(&"typedef".to_owned()) =>
                    {
                        braces = 0;
                        self.statement(std::mem::take(&mut statement), file.is_none(), true);
                    }
                    ("}", _) => braces -= 1,
                    (";", 0) => self.statement(std::mem::take(&mut statement), file.is_none(), false),
                    (_, 0) => statement.push(token),
                    _ => {}
                }
            }
        }
    }

    fn directive(&mut self, tokens: &[String], file: Option<&Path>) {
        match tokens {
            [word, name @ ..] if word == "include" => {
                let name = name.concat();
                let beside = file.and_then(Path::parent).filter(|_| name.starts_with('"'));
                self.include(name.trim_matches(['<', '>', '"']), beside);
            }
            [word, name, meaning @ ..] if word == "define" => {
                self.own.extend(file.is_none().then(|| name.clone()));
                self.macros.entry(name.clone()).or_default().push(meaning.to_vec());
            }
            _ => {}
        }
    }

    fn statement(&mut self, mut tokens: Tokens, is_own: bool, has_body: bool) {
        let has = |word: &str| tokens.iter().any(|token| token == word);
        let pointer = outer(&tokens)
            .find(|(at, token)| *token == "(" && tokens.get(at + 1).is_some_and(|next| next == "*"));
        let pointer = pointer.map(|(at, _)| at + 2).filter(|at| *at < tokens.len());
        if has("typedef") || has("__STD_TYPE") {
            if let Some(at) = pointer.or_else(|| declared(&tokens)) {
                let name = tokens.remove(at);
                self.typedefs.entry(name).or_default().push(tokens);
            }
            return;
        }
        if is_own && (has_body || !has("extern") && (has("=") || !has("(") || pointer.is_some())) {
            // A statement may define several variables.
            let parts = tokens.split(|token| token == ",").take(if has_body { 0 } else { usize::MAX });
            let names =
                parts.chain([&tokens[..]]).filter_map(|part| declared(part).map(|at| part[at].clone()));
            self.own.extend(names.collect::<Vec<_>>());
        }
        self.declarations.push(tokens);
    }

    fn type_of(&self, tokens: &[String], fuel: u8) -> Option<CType> {
        let words: Vec<&str> = outer(tokens).map(|(_, token)| token).collect();
        let has = |word: &str| words.contains(&word);
        let points = has("*") || has("[") || tokens.windows(2).any(|pair| pair[0] == "(" && pair[1] == "*");
        let integer = |bits| Some(CType::Integer(bits, !has("unsigned")));
        match () {
            () if points => Some(WORD),
            () if has("struct")
                || has("union")
                || has("_Complex")
                || has("__int128")
                || has("long") && has("double") =>
            {
                Some(CType::Other)
            }
            () if has("double") => Some(CType::Double),
            () if has("float") => Some(CType::Single),
            () if has("void") => Some(CType::Void),
            () if has("_Bool") || has("bool") => Some(CType::Integer(8, false)),
            () if has("char") => {
                Some(CType::Integer(8, has("signed") || !has("unsigned") && libc::c_char::MIN != 0))
            }
            () if has("long") => integer(64),
            () if has("short") => integer(16),
            () if has("int") || has("unsigned") || has("signed") || has("enum") => integer(32),
            () => words.iter().find_map(|word| self.named_type(word, fuel.checked_sub(1)?)),
        }
    }

    /// The compiler's own headers may be absent, so the types that they define are known.
    fn named_type(&self, name: &str, fuel: u8) -> Option<CType> {
        let sized = name
            .trim_start_matches(['_', 'u'])
            .strip_prefix("int")
            .and_then(|rest| rest.strip_suffix("_t")?.parse().ok());
        match (name, sized) {
            (_, Some(bits @ (8 | 16 | 32 | 64))) => Some(CType::Integer(bits, !name.contains('u'))),
            ("size_t" | "ssize_t" | "ptrdiff_t" | "intptr_t" | "uintptr_t", _) => Some(WORD),
            ("wchar_t", _) => Some(CType::Integer(32, true)),
            _ => {
                let meanings = self.typedefs.get(name).or_else(|| self.macros.get(name))?;
                meanings.iter().filter_map(|tokens| self.type_of(tokens, fuel)).max()
            }
        }
    }

    /// The declaration of a function, or of a variable as if it were one with no parameters.
    pub(super) fn prototype(&self, name: &str, is_function: bool) -> Option<Prototype> {
        const FUEL: u8 = 8;
        self.declarations.iter().find_map(|tokens| {
            let at = outer(tokens).find(|(_, token)| *token == name)?.0;
            // A macro may stand between the name and the parameters, as zlib's `OF` does.
            let open = (at + 1..tokens.len().min(at + 3)).find(|at| tokens[*at] == "(");
            let result = self.type_of(&tokens[..at], FUEL);
            if !is_function {
                let is_array = tokens.get(at + 1).is_some_and(|next| next == "[");
                return Some(Prototype {
                    result: if is_array { Some(CType::Other) } else { result },
                    ..Prototype::default()
                });
            }
            let mut list = inside(&tokens[open?..]);
            if list.first().is_some_and(|first| first == "(") {
                list = inside(list);
            }
            let commas = outer(list).filter(|(_, token)| *token == ",").map(|(at, _)| at + 1);
            let starts: Vec<usize> = [0].into_iter().chain(commas).chain([list.len()]).collect();
            let params = starts
                .windows(2)
                .map(|pair| &list[pair[0]..pair[1]])
                .filter(|param| !matches!(param, [only] if only == "..."));
            let params = params.map(|param| self.type_of(param, FUEL)).collect();
            Some(Prototype { result, params, variadic: list.last().is_some_and(|last| last == "...") })
        })
    }

    /// The value of a macro that is one integer, however the conditions around it turn out.
    pub(super) fn integer(&self, name: &str) -> Option<Cell> {
        let value = |tokens: &Tokens| {
            let text = tokens.concat().replace(['(', ')'], "");
            let digits = text.trim_start_matches('-').trim_end_matches(['u', 'U', 'l', 'L']);
            let size = match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
                Some(hex) => Cell::from_str_radix(hex, 16),
                None => Cell::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }),
            };
            size.ok().map(|size| if text.starts_with('-') { -size } else { size })
        };
        let mut values = self.macros.get(name)?.iter().map(value);
        values.next()?.filter(|first| values.all(|other| other == Some(*first)))
    }

    pub(super) fn mentions(&self, name: &str) -> bool {
        self.mentioned.contains(name)
    }

    pub(super) fn is_own(&self, name: &str) -> bool {
        self.own.contains(name)
    }
}
