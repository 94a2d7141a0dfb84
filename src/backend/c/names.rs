//! C names for words, their data, constants, results and variables.
//!
//! Each kind but the last has a prefix, so that no Forth name can collide with a keyword, a macro or the C library.

use super::LoadedProgram;
use super::literals::{BuiltInConstants, Mentions, Spelling, address_constants, built_in_constants, is_name};
use super::reach::{Reach, is_bye};
use super::shake::identifiers;
use super::source::{self, ItemNames, item_names};
use super::syntax::{Expr, fits_int};
use crate::code::{Body, CELL, Cell, Def, DefId, Pos, Prim, RegClass};
use crate::machine::Var;
use crate::opt::graph::{Convention, Graph};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::sync::Arc;

#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("<>", "ne"), ("<=", "le"), (">=", "ge"), ("!", "store"), ("\"", "quote"), ("#", "number"), ("$", "string"),
    ("%", "percent"), ("&", "and"), ("'", "tick"), ("(", "paren"), (")", ""), ("*", "star"), ("+", "plus"),
    (",", "comma"), (".", "dot"), ("/", "slash"), (":", "colon"), (";", "semicolon"), ("<", "less"), ("=", "equals"),
    (">", "to"), ("?", "question"), ("@", "fetch"), ("[", "bracket"), ("\\", "backslash"), ("]", ""), ("^", "caret"),
    ("`", "backquote"), ("{", "brace"), ("|", "bar"), ("}", ""), ("~", "tilde"), ("_", ""),
];
/// The keywords of C, and the lower-case macros of compilers and of the C library.
const RESERVED: &str = "alignas alignof asm auto bool break case char complex const constexpr continue d_fileno default do double \
    else enum errno extern false float for goto i386 if imaginary inline int linux long math_errhandling noreturn \
    nullptr register restrict return sched_priority short signed sizeof sp static static_assert stderr stdin stdout \
    struct switch thread_local true typedef typeof typeof_unqual union unix unsigned void volatile while";
/// The prefixes of the names that are made here, and of the members that the C library defines as macros.
const PREFIXES: &str = "at field firth k label rt token w xt sa si sigev st";
const LONGEST: usize = 60;
/// A string that stays at its address is shown if it has at most so many characters.
const LONGEST_SHOWN: Cell = 200;
/// A body of at least this many bytes is taken to be an array.
const ARRAY: Cell = 512;

fn spell(name: &str) -> String {
    let (mut parts, mut rest) = (Vec::new(), name);
    while let Some(first) = rest.chars().next() {
        let letters = rest.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(rest.len());
        let (len, part) = match SYMBOLS.iter().find(|symbol| rest.starts_with(symbol.0)) {
            _ if letters > 0 => (letters, rest[..letters].to_owned()),
            Some((symbol, word)) => (symbol.len(), (*word).to_owned()),
            None if first == '-' && !parts.is_empty() && rest.len() > 1 => (1, String::new()),
            None if first == '-' => (1, "minus".to_owned()),
            None => (first.len_utf8(), format!("u{:x}", u32::from(first))),
        };
        parts.extend(Some(part).filter(|part| !part.is_empty()));
        rest = &rest[len..];
    }
    let spelled = if parts.is_empty() { "noname".to_owned() } else { parts.join("_") };
    spelled[..spelled.len().min(LONGEST)].trim_end_matches('_').to_owned()
}

/// The name of a variable for a local or a stack item. One that means something in C ends in an underscore.
pub(super) fn variable_name(name: &str) -> String {
    let name = spell(name.trim_start_matches('>').trim_end_matches('\'')).to_ascii_lowercase();
    let is_taken = RESERVED.split(' ').any(|reserved| reserved == name)
        || name.split_once('_').is_some_and(|(start, _)| PREFIXES.split(' ').any(|prefix| prefix == start))
        || Prim::ALL
            .iter()
            .any(|prim| prim.c_expression().split_once('(').is_some_and(|call| call.0 == name));
    match is_taken {
        _ if name.starts_with(|first: char| first.is_ascii_digit()) => format!("n{name}"),
        true => name + "_",
        false => name,
    }
}

/// A line of comment. It has no trigraph or odd character, and no backslash joins the next line to it.
pub(super) fn comment(text: &str) -> String {
    let mut safe = "// ".to_owned();
    for c in text.chars() {
        if safe.ends_with("??") && "=/'()!<>-".contains(c) {
            safe.push(' ');
        }
        match c {
            ' '..='~' => safe.push(c),
            _ if c.is_alphanumeric() => safe.push(c),
            _ => _ = write!(safe, "<U+{:04X}>", u32::from(c)),
        }
    }
    safe.trim_end_matches([' ', '\\']).to_owned() + "\n"
}

/// A byte as it is written in a string literal, between the bytes `before` and `after`.
pub(super) fn escaped(byte: u8, before: Option<&u8>, after: Option<&u8>) -> String {
    match byte {
        b'"' | b'\\' => format!("\\{}", char::from(byte)),
        // Two question marks would begin a trigraph.
        b'?' if before == Some(&b'?') => "\\?".to_owned(),
        b'\n' => "\\n".to_owned(),
        b' '..=b'~' => char::from(byte).to_string(),
        _ if after.is_some_and(u8::is_ascii_digit) => format!("\\{byte:03o}"),
        _ => format!("\\{byte:o}"),
    }
}

/// A string literal. Letters and digits of any script stand as they are, as in a comment.
pub(super) fn string_literal(bytes: &[u8]) -> String {
    let (mut text, mut at) = (String::new(), 0);
    while let Some(&byte) = bytes.get(at) {
        let longest = &bytes[at..bytes.len().min(at + char::MAX.len_utf8())];
        let first = longest.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
        let letter = first.filter(|first| first.is_alphanumeric());
        text += &letter.map_or_else(|| escaped(byte, bytes[..at].last(), bytes.get(at + 1)), String::from);
        at += letter.map_or(1, char::len_utf8);
    }
    format!("\"{text}\"")
}

fn float_literal(bits: Cell) -> String {
    match f64::from_bits(bits as u64) {
        value if value.is_normal() || bits == 0 => format!("{value:?}"),
        _ => format!("bits_float({bits:#x}u)"),
    }
}

fn with_offset(name: String, offset: Cell) -> String {
    match offset {
        0 => name,
        1.. => format!("{name} + {offset}"),
        _ => format!("{name} - {}", -offset),
    }
}

pub(super) fn type_of(class: RegClass) -> &'static str {
    if class == RegClass::Int { "Cell" } else { "double" }
}

/// What a constant is used as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ConstantRole {
    Operand,
    /// It is added to something, so it may be a field.
    Addend,
    /// The label of a `case`, which the C compiler must be able to compute.
    Key,
}

pub(super) struct Names<'a> {
    input: &'a LoadedProgram<'a>,
    conventions: FxHashMap<DefId, Convention>,
    /// The C expression for each address that will differ in the executable.
    moved: &'a FxHashMap<Cell, String>,
    stems: FxHashMap<DefId, String>,
    taken: FxHashSet<String>,
    /// For each spelling, the number that was last added to tell its words apart.
    counts: FxHashMap<String, u32>,
    built_in: BuiltInConstants,
    /// The words that stand for addresses in the user area.
    user_variables: FxHashMap<Cell, DefId>,
    /// The program's constants that are addresses, such as those of blocks of the heap.
    address_constants: BTreeMap<Cell, DefId>,
    mentions: FxHashMap<DefId, Mentions>,
    items: FxHashMap<(DefId, Convention), ItemNames>,
    /// The definitions of the macros, the arrays and the types that have been named.
    definitions: BTreeSet<String>,
    arrays: BTreeSet<String>,
    variables: BTreeSet<String>,
    /// The definitions that have been written.
    written: FxHashSet<String>,
}

impl<'a> Names<'a> {
    pub(super) fn new(
        input: &'a LoadedProgram<'a>,
        reach: &Reach,
        graphs: &[Graph],
        moved: &'a FxHashMap<Cell, String>,
    ) -> Names<'a> {
        let conventions = graphs.iter().map(|graph| (graph.def.id, graph.convention)).collect();
        let (stems, taken, counts, mentions, items, definitions, variables, written) = Default::default();
        let built_in = built_in_constants(input);
        let user_variable = |def: Arc<Def>| {
            def.as_written()?.instrs.first().filter(|first| first.pos == def.span.start)?;
            Some((input.machine.at.first_task() + def.user_offset()?, def.id))
        };
        let user_variables = input.program.completed().into_iter().rev().filter_map(user_variable).collect();
        let mut names = Names {
            input,
            conventions,
            moved,
            stems,
            taken,
            counts,
            built_in,
            user_variables,
            address_constants: address_constants(input),
            mentions,
            items,
            definitions,
            arrays: BTreeSet::new(),
            variables,
            written,
        };
        // The program's own words get the plain names.
        let mut ids: Vec<DefId> = graphs.iter().map(|graph| graph.def.id).chain(reach.entries()).collect();
        ids.sort_by_cached_key(|id| input.program.with(*id, |def| def.built_in));
        ids.into_iter().for_each(|id| _ = names.stem(id));
        names
    }

    fn stem(&mut self, id: DefId) -> &str {
        self.stems.entry(id).or_insert_with(|| {
            let spelled = self.input.program.with(id, |def| {
                // Fields are often named as if they were conversions.
                let name = String::from_utf8_lossy(&def.name);
                spell(if is_name(def) { name.trim_start_matches(['>', '.']) } else { &name })
                    + source::part(self.input.sources, def).map_or("", |part| part.suffix)
            });
            let (mut stem, count) = (spelled.clone(), self.counts.entry(spelled.clone()).or_insert(1));
            while !self.taken.insert(stem.clone()) {
                *count += 1;
                stem = format!("{spelled}_{count}");
            }
            stem
        })
    }

    pub(super) fn convention(&self, id: DefId) -> Option<Convention> {
        self.conventions.get(&id).copied()
    }

    pub(super) fn function(&self, id: DefId) -> String {
        format!("w_{}", self.stems[&id])
    }

    /// The function that runs a word in the memory convention.
    pub(super) fn entry(&self, id: DefId) -> String {
        self.input.program.with(id, |def| match def.body {
            Body::Catch => "rt_catch".to_owned(),
            _ if is_bye(def) => "rt_bye".to_owned(),
            _ if self.convention(id) == Some(Convention::MEMORY) => self.function(id),
            _ => format!("xt_{}", self.stems[&id]),
        })
    }

    /// The C function behind a service or an import.
    pub(super) fn foreign(&self, id: DefId) -> String {
        let is_service = |symbol: &str| crate::runtime::C_SERVICES.contains(&format!(" rt_{symbol}("));
        self.input.program.with(id, |def| match &def.body {
            Body::Foreign(function) if is_service(&function.symbol) => format!("rt_{}", function.symbol),
            Body::Foreign(function) => function.symbol.clone(),
            _ => String::new(),
        })
    }

    /// Defines a macro for a word, and gives its name.
    fn define(&mut self, prefix: &str, word: DefId, value: &str) -> String {
        let name = format!("{prefix}_{}", self.stem(word));
        // An array on the heap goes by the name of its constant.
        if name == value {
            return name;
        }
        let value = if value.contains(' ') || value.starts_with(['-', '(']) {
            format!("({value})")
        } else {
            value.to_owned()
        };
        self.definitions.insert(format!("#define {name} {value}\n"));
        name
    }

    /// A name for an address, made from that of the nearest constant in its object, or else as by `place`.
    fn address(&mut self, address: Cell) -> Option<String> {
        let objects = self.input.objects;
        let is_nearer = |&(&base, _): &(&Cell, &DefId)| {
            self.input.object_at(base).map(|at| &objects[at]).is_some_and(|object| {
                address <= object.range.end && (object.word.is_none() || base > object.data.start)
            })
        };
        let Some((&base, &word)) = self.address_constants.range(..=address).next_back().filter(is_nearer)
        else {
            return self.place(address);
        };
        let value = self.place(base)?;
        Some(with_offset(self.define("k", word, &value), address - base))
    }

    /// A name for an address, made from that of the word or the system variable that it is in.
    fn place(&mut self, address: Cell) -> Option<String> {
        let LoadedProgram { objects, machine, .. } = self.input;
        if let Some((_, name)) = Var::ALL.iter().find(|var| machine.at.var(var.0) == address) {
            let name = format!("rt_at_{}", spell(name));
            self.definitions.insert(format!("#define {name} ((Cell){address:#x})\n"));
            return Some(name);
        }
        if let Some(&word) = self.user_variables.get(&address) {
            return Some(self.define("at", word, &format!("(Cell){address:#x}")));
        }
        // The address at which a header starts is the end of the data before it.
        let at = self.input.object_at(address)?;
        let is_end = at > 0 && objects[at].range.start == address && objects[at - 1].data.end == address;
        let object = &objects
            [at - usize::from(is_end && objects[at - 1].word.is_some() && objects[at].data.start != address)];
        if let Some(word) = object.word.filter(|word| self.input.program.id_at(address) == Some(*word)) {
            return Some(self.define("token", word, &format!("(Cell){address:#x}")));
        }
        let start = object.data.start;
        let name = match object.word {
            _ if object.always && object.data.end - start >= ARRAY => self.array(object.word, start),
            Some(word) => self.define("at", word, &format!("(Cell){start:#x}")),
            None => return Some(format!("(Cell){address:#x}")),
        };
        Some(with_offset(name, address - start))
    }

    /// Defines a variable for the address of an array, and gives its name.
    fn array(&mut self, word: Option<DefId>, start: Cell) -> String {
        let name = match (word, self.address_constants.get(&start)) {
            (Some(word), _) => format!("at_{}", self.stem(word)),
            (_, Some(&constant)) => format!("k_{}", self.stem(constant)),
            _ => format!("rt_at_{start:x}"),
        };
        self.definitions.insert(format!("static Cell {name} = {start:#x};\n"));
        self.arrays.insert(name.clone());
        name
    }

    /// The variables that hold the addresses of arrays.
    pub(super) fn arrays(&self) -> impl Iterator<Item = &String> {
        self.arrays.iter()
    }

    /// A name for a number with which an inlined `catch` tests whether an address is in data space or the heap.
    pub(super) fn bound(&mut self, value: Cell) -> Option<Expr> {
        let at = &self.input.machine.at;
        let bounds = [("data", &at.data), ("heap", &at.heap)].into_iter().flat_map(|(area, range)| {
            [(area, "start", range.start), (area, "span", range.end - range.start - CELL)]
        });
        let (area, part, _) = bounds.into_iter().find(|bound| bound.2 == value)?;
        self.definitions.insert(format!("#define rt_{area}_{part} {value:#x}UL\n"));
        Some(Expr::Address(value, format!("rt_{area}_{part}")))
    }

    /// Asks the mentions of each of these words in turn about its position.
    fn ask<T>(
        &mut self,
        origins: &[(DefId, Pos)],
        question: impl Fn(&Mentions, Pos) -> Option<T>,
    ) -> Option<T> {
        origins.iter().find_map(|&(id, pos)| {
            let def = Some(self.input.program.callee(id)).filter(|def| !is_name(def))?;
            question(
                self.mentions.entry(id).or_insert_with(|| Mentions::of(self.input, &def, &self.built_in)),
                pos,
            )
        })
    }

    pub(super) fn is_mentioned(&mut self, value: Cell, origins: &[(DefId, Pos)]) -> bool {
        self.ask(origins, |mentions, pos| mentions.spelling(RegClass::Int, value, pos, false)).is_some()
    }

    /// A constant as the source has it, for an operation that comes from these words and positions.
    pub(super) fn constant(
        &mut self,
        class: RegClass,
        value: Cell,
        origins: &[(DefId, Pos)],
        role: ConstantRole,
    ) -> Expr {
        let spelling = self
            .ask(origins, |mentions, pos| mentions.spelling(class, value, pos, role == ConstantRole::Addend));
        let text = |len: Cell| string_literal(self.input.bytes(&(value..value + len)));
        let mut plain = match (class, spelling) {
            (RegClass::Float, _) => Expr::Text(float_literal(value)),
            _ if role == ConstantRole::Key && self.input.object_at(value).is_some() => {
                return Expr::number(value);
            }
            (_, Some(Spelling::Message(len))) => return Expr::Text(format!("(Cell){}", text(len))),
            _ if let Some(expression) = self.moved.get(&value).filter(|_| role != ConstantRole::Key) => {
                Expr::Text(expression.clone())
            }
            (_, Some(Spelling::String(len @ ..=LONGEST_SHOWN))) => {
                let (text, address) = (text(len), self.address(value).unwrap_or(format!("(Cell){value:#x}")));
                Expr::Address(value, format!("rt_string({address}, {text})"))
            }
            // The constant's own definition must not be in terms of itself.
            (_, Some(Spelling::Constant(_) | Spelling::Field(_))) => {
                self.place(value).map_or_else(|| Expr::number(value), |place| Expr::Address(value, place))
            }
            _ if let Some(address) = self.address(value) => Expr::Address(value, address),
            (_, None) if let Some(bound) = self.bound(value) => bound,
            (_, Some(Spelling::Character)) if (0x20..0x7f).contains(&value) => {
                Expr::Integer(value, format!("{:?}", char::from(value as u8)))
            }
            (_, Some(Spelling::Hexadecimal)) if fits_int(value) && value >= 0 => {
                Expr::Integer(value, format!("{value:#x}"))
            }
            (_, Some(Spelling::Decimal)) if !fits_int(value) && value > 0 => {
                Expr::Integer(value, format!("{value}UL"))
            }
            _ => Expr::number(value),
        };
        if let Expr::Integer(_, text) | Expr::Address(_, text) | Expr::Text(text) = &mut plain {
            match spelling {
                Some(Spelling::Constant(word)) => *text = self.define("k", word, text),
                Some(Spelling::Field(word)) => *text = self.define("field", word, text),
                _ => {}
            }
        }
        plain
    }

    /// The field at offset 0 that a load or a store from these words and positions is of.
    pub(super) fn first_field(&mut self, origins: &[(DefId, Pos)]) -> Option<Expr> {
        let field = self.ask(origins, Mentions::first_field)?;
        Some(Expr::Integer(0, self.define("field", field, "0")))
    }

    /// The names in a word's stack comment, for the items that travel as values.
    pub(super) fn items(&mut self, id: DefId, convention: Convention) -> ItemNames {
        let read = || match convention {
            Convention::MEMORY => ItemNames::default(),
            _ => item_names(self.input.sources, &self.input.program.callee(id), convention.items),
        };
        self.items.entry((id, convention)).or_insert_with(read).clone()
    }

    /// The names of a word's results, if its stack comment has them. Those of the same name get numbers.
    fn result_names(&mut self, word: Option<DefId>, convention: Convention) -> Option<Vec<String>> {
        let mut names: Vec<String> = Vec::new();
        for name in self.items(word?, convention).outputs.iter().map(|name| variable_name(name)) {
            let mut numbered =
                std::iter::once(name.clone()).chain((2..).map(|number| format!("{name}_{number}")));
            names.extend(numbered.find(|name| !names.contains(name)));
        }
        (!names.is_empty()).then_some(names)
    }

    /// The names of the members of a word's results, with their classes.
    pub(super) fn members(&mut self, word: Option<DefId>, convention: Convention) -> Vec<(String, RegClass)> {
        let numbered =
            [(RegClass::Int, 'x'), (RegClass::Float, 'r')].into_iter().flat_map(|(class, letter)| {
                (1..=convention.items.outputs[class]).map(move |n| format!("{letter}{n}"))
            });
        let items = match convention {
            Convention::MEMORY => vec!["tos".to_owned()],
            _ => self.result_names(word, convention).unwrap_or(numbered.collect()),
        };
        (!convention.exact)
            .then(|| "sp".to_owned())
            .into_iter()
            .chain(items)
            .zip(convention.results())
            .collect()
    }

    pub(super) fn result_type(&mut self, word: Option<DefId>, convention: Convention) -> String {
        let (members, [cells, floats]) = (self.members(word, convention), convention.items.outputs.0);
        let name = match (&members[..], word) {
            _ if convention == Convention::MEMORY => return "Stack".to_owned(),
            ([], _) => return "void".to_owned(),
            ([(_, class)], _) => return type_of(*class).to_owned(),
            (_, Some(id)) if self.result_names(word, convention).is_some() => {
                format!("Results_of_{}", self.stem(id))
            }
            _ => {
                let part = |name: &str, count: u32| {
                    if count > 0 { format!("_{name}{count}") } else { String::new() }
                };
                format!(
                    "Results{}{}{}",
                    if convention.exact { "" } else { "_sp" },
                    part("x", cells),
                    part("r", floats)
                )
            }
        };
        let fields = members.iter().map(|(name, class)| format!("{} {name}; ", type_of(*class)));
        self.definitions.insert(format!("typedef struct {{ {}}} {name};\n", fields.collect::<String>()));
        self.note_variables(members.into_iter().map(|member| member.0));
        name
    }

    pub(super) fn note_variables(&mut self, names: impl IntoIterator<Item = String>) {
        self.variables.extend(names);
    }

    /// The C definitions of the macros and types that have been named since the last call. The program's C
    /// headers may have made macros of the variables' names, so these are undefined unless `runtime` has them too.
    pub(super) fn take_definitions(&mut self, runtime: &str) -> String {
        let has_headers = self
            .input
            .libraries
            .iter()
            .flat_map(|library| &library.imports)
            .any(|import| import.is_compiled());
        let kept: FxHashSet<&str> = identifiers(runtime).collect();
        let variables = std::mem::take(&mut self.variables).into_iter();
        let undefined = variables
            .filter(|name| has_headers && !kept.contains(&**name))
            .map(|name| format!("#undef {name}\n"));
        let lines = undefined.chain(std::mem::take(&mut self.definitions));
        lines.filter(|line| self.written.insert(line.clone())).collect()
    }
}
