//! Parses preprocessed C for what it declares. What it cannot parse, it notes as something for a compiler.

use super::super::ctype::{CType, Function, Parameter, Pointee, Prototype, TypeTree};
use super::lexer::{self, Token};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Bounds the parser's recursion, and the depth of a type.
const DEEPEST_NESTING: usize = 100;

/// Words that make no difference to how a value is passed.
const QUALIFIERS: &str = "const __const __const__ volatile __volatile __volatile__ restrict __restrict __restrict__ \
    __extension__ register _Noreturn _Nonnull _Nullable _Null_unspecified";
/// The words of which the names of arithmetic types are made.
const BASIC_TYPES: &str = "void char short int long float double signed __signed __signed__ unsigned _Bool _Complex \
    __complex__ __int128 _Float16 _Float32 _Float64 _Float128 _Float32x _Float64x __float128 _Atomic";
/// Attributes that change a type, a calling convention or the symbol that a name stands for.
const UNUSUAL_ATTRIBUTES: &str = "mode vector_size ext_vector_type neon_vector_type packed ms_abi regparm pcs \
    vectorcall regcall swiftcall preserve_most preserve_all overloadable weakref alias ifunc pass_object_size";

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|listed| listed == word)
}

/// What a name at file scope stands for.
#[derive(Clone, Debug)]
pub(crate) enum Entity {
    Typedef(TypeTree),
    Enumerator(i32),
    /// A function or a variable.
    DeclaredObject(DeclaredObject),
    /// A name in a declaration that has not been understood.
    Unknown,
}

#[derive(Clone, Debug)]
pub(crate) struct DeclaredObject {
    pub(crate) tree: TypeTree,
    /// The symbol that a library would export it as. None if the text defines it, or each thread has its own.
    pub(crate) symbol: Option<String>,
}

#[derive(Debug, Default)]
pub(super) struct Scope {
    pub(super) entities: FxHashMap<Arc<str>, Entity>,
    enums: FxHashMap<Arc<str>, CType>,
    /// The type of every function that some pointer type points to.
    pub(super) pointed_to: FxHashSet<Prototype>,
    pub(super) is_char_unsigned: bool,
    pub(super) has_short_enums: bool,
}

/// What a declaration says besides a type.
#[derive(Clone, Default)]
struct Marks {
    is_typedef: bool,
    is_extern: bool,
    is_inline: bool,
    /// Whether the name is static or thread-local, and so not exported.
    is_private: bool,
    is_unusual: bool,
    is_transparent_union: bool,
    asm_label: Option<String>,
}

/// One step from a type to another that a declarator makes of it.
enum Derivation {
    Pointer,
    Array,
    Function(Function),
}

struct Declarator {
    /// The position of the declared name among the tokens.
    name: Option<usize>,
    tree: TypeTree,
    marks: Marks,
}

pub(super) struct Parser<'a> {
    tokens: &'a [Token],
    at: usize,
    depth: usize,
    /// Whether the tokens are the condition of an `#if`.
    pub(super) is_condition: bool,
    /// What was declared before the tokens, and what they have declared so far.
    outer: &'a Scope,
    scope: Scope,
}

impl<'a> Parser<'a> {
    pub(super) fn new(tokens: &'a [Token], outer: &'a Scope) -> Parser<'a> {
        let Scope { is_char_unsigned, has_short_enums, .. } = *outer;
        let scope = Scope { is_char_unsigned, has_short_enums, ..Scope::default() };
        Parser { tokens, at: 0, depth: 0, is_condition: false, outer, scope }
    }

    pub(super) fn rest(&self) -> &'a [Token] {
        &self.tokens[self.at..]
    }

    fn peek_at(&self, offset: usize) -> &'a str {
        self.rest().get(offset).map_or("", |token| &token.text)
    }

    pub(super) fn peek(&self) -> &'a str {
        self.peek_at(0)
    }

    pub(super) fn skip(&mut self, count: usize) {
        self.at = self.tokens.len().min(self.at + count);
    }

    pub(super) fn advance(&mut self) -> &'a str {
        let text = self.peek();
        self.skip(1);
        text
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let is_next = self.peek() == text;
        self.skip(is_next.into());
        is_next
    }

    pub(super) fn expect(&mut self, text: &str) -> Option<()> {
        self.eat(text).then_some(())
    }

    fn at_identifier(&self) -> bool {
        self.rest().first().is_some_and(Token::is_identifier)
    }

    /// Skips a bracket, and all up to the one that closes it.
    fn group(&mut self) -> Option<&'a [Token]> {
        let group = &self.rest()[..lexer::group_len(self.rest())?];
        self.skip(group.len());
        Some(group)
    }

    fn skip_until(&mut self, ends: &[&str]) -> Option<()> {
        while !ends.contains(&self.peek()) {
            self.group()?;
        }
        Some(())
    }

    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.depth += 1;
        let parsed = if self.depth > DEEPEST_NESTING { None } else { parse(self) };
        self.depth -= 1;
        parsed
    }

    pub(super) fn entity(&self, name: &str) -> Option<&Entity> {
        self.scope.entities.get(name).or_else(|| self.outer.entities.get(name))
    }

    fn starts_type(&self, word: &str) -> bool {
        matches!(self.entity(word), Some(Entity::Typedef(_)))
            || matches!(word, "struct" | "union" | "enum")
            || is_among(word, BASIC_TYPES)
            || is_among(word, QUALIFIERS) && word != "__extension__"
    }

    pub(super) fn starts_cast(&self) -> bool {
        !self.is_condition && self.peek() == "(" && self.starts_type(self.peek_at(1))
    }

    /// A type in parentheses.
    pub(super) fn cast(&mut self) -> Option<TypeTree> {
        self.expect("(")?;
        let declarator = self.single_declarator().filter(|declarator| declarator.name.is_none())?;
        self.expect(")").map(|()| declarator.tree)
    }

    /// Everything that the tokens declare.
    pub(super) fn translation_unit(mut self) -> Scope {
        while !self.rest().is_empty() {
            let start = self.at;
            if self.declaration().is_none() {
                self.at = start;
                self.skip_declaration();
            }
        }
        self.scope
    }

    fn skip_declaration(&mut self) {
        let start = self.at;
        loop {
            let is_body = self.peek() == "{" && self.at > start && self.tokens[self.at - 1].is(")");
            let is_end = is_body || self.peek() == ";";
            if self.group().is_none() {
                self.at = self.tokens.len();
            }
            if is_end || self.rest().is_empty() {
                break;
            }
        }
        for name in self.tokens[start..self.at].iter().filter(|token| token.is_identifier()) {
            self.scope.entities.entry(name.text.clone()).or_insert(Entity::Unknown);
        }
    }

    fn declaration(&mut self) -> Option<()> {
        if self.eat(";") {
            return Some(());
        }
        let (base, marks) = self.specifiers()?;
        while !self.eat(";") {
            let declarator = self.declarator(base.clone(), marks.clone())?;
            let (has_body, has_value) = (self.peek() == "{", self.peek() == "=");
            if has_body {
                self.function_body()?;
                return self.declare(declarator, true);
            }
            if has_value {
                self.skip_until(&[",", ";"])?;
            }
            (self.eat(",") || self.peek() == ";").then_some(())?;
            self.declare(declarator, has_value)?;
        }
        Some(())
    }

    /// Skips a function's body, but for its casts, which may say how a callback is called.
    fn function_body(&mut self) -> Option<()> {
        let end = self.at + lexer::group_len(self.rest())?;
        for at in self.at..end {
            self.at = at;
            if self.starts_type(self.peek()) && !matches!(self.peek(), "enum" | "struct" | "union") {
                self.single_declarator();
            }
        }
        self.at = end;
        Some(())
    }

    fn declare(&mut self, Declarator { name, tree, marks }: Declarator, is_defined: bool) -> Option<()> {
        let name = self.tokens[name?].text.clone();
        let entity = if marks.is_typedef {
            Entity::Typedef(tree)
        } else {
            let is_external = match tree {
                TypeTree::Function(_) => !is_defined || marks.is_inline,
                _ => !is_defined && marks.is_extern,
            };
            let mut object = DeclaredObject { tree, symbol: Some(name.to_string()) };
            if let Some(Entity::DeclaredObject(earlier)) = self.entity(&name) {
                object.symbol.clone_from(&earlier.symbol);
                if earlier.tree.ctype() == CType::Opaque
                    || matches!(&object.tree, TypeTree::Function(later) if later.is_variadic && later.params.is_empty())
                {
                    object.tree = earlier.tree.clone();
                }
            }
            let symbol = object.symbol.filter(|_| is_external && !marks.is_private);
            object.symbol = symbol.map(|symbol| marks.asm_label.unwrap_or(symbol));
            Entity::DeclaredObject(object)
        };
        self.scope.entities.insert(name, entity);
        Some(())
    }

    /// Reads any qualifiers, storage classes, attributes and assembler labels.
    fn marks(&mut self, marks: &mut Marks) -> Option<()> {
        loop {
            match self.peek() {
                "typedef" => marks.is_typedef = true,
                "extern" => marks.is_extern = true,
                "inline" | "__inline" | "__inline__" => marks.is_inline = true,
                "static" | "__thread" | "_Thread_local" => marks.is_private = true,
                "__attribute__" | "__attribute" | "_Alignas" | "_Pragma" => {
                    self.skip(1);
                    for word in self.group()?.iter().map(|token| token.text.trim_matches('_')) {
                        marks.is_unusual |= is_among(word, UNUSUAL_ATTRIBUTES);
                        marks.is_transparent_union |= word == "transparent_union";
                    }
                    continue;
                }
                "asm" | "__asm" | "__asm__" => {
                    self.skip(1);
                    let parts = lexer::unwrapped(self.group()?).iter();
                    marks.asm_label = Some(parts.map(|part| part.text.trim_matches('"')).collect());
                    continue;
                }
                word if is_among(word, QUALIFIERS) => {}
                _ => return Some(()),
            }
            self.skip(1);
        }
    }

    fn specifiers(&mut self) -> Option<(TypeTree, Marks)> {
        let (mut marks, mut words, mut named) = (Marks::default(), Vec::new(), None);
        loop {
            self.marks(&mut marks)?;
            let (word, is_first) = (self.peek(), words.is_empty() && named.is_none());
            // For a compiler that lacks `_Float32` and its like, the headers make them typedefs.
            let is_declared = !is_first && word.starts_with("_Float") && self.peek_at(1) == ";";
            match word {
                _ if is_among(word, BASIC_TYPES) && !is_declared => words.push(self.advance()),
                "struct" | "union" if is_first => named = Some(self.nested(Parser::aggregate)?),
                "enum" if is_first => named = Some(TypeTree::Scalar(self.enumeration()?)),
                "typeof" | "__typeof" | "__typeof__" if is_first => {
                    named = Some(self.nested(Parser::type_of)?)
                }
                _ if is_first && self.at_identifier() => {
                    self.skip(1);
                    named = Some(match self.entity(word) {
                        Some(Entity::Typedef(tree)) => tree.clone(),
                        _ if word == "__builtin_va_list" => TypeTree::Array,
                        _ => TypeTree::OPAQUE,
                    });
                }
                _ => break,
            }
        }
        let tree = match (named, words.is_empty()) {
            (Some(tree), true) => tree,
            (None, false) => TypeTree::Scalar(self.basic_type(&words)),
            _ => return None,
        };
        Some((tree, marks))
    }

    fn basic_type(&self, words: &[&str]) -> CType {
        let is_sign = |word: &&str| word.trim_matches('_').ends_with("signed");
        let size =
            words.iter().copied().filter(|word| !is_sign(word) && *word != "int").sorted().collect_vec();
        let signed = !words.contains(&"unsigned");
        match size[..] {
            ["void"] => CType::Void,
            ["_Bool"] => CType::Bool,
            ["char"] if words.len() == 1 => CType::Integer(8, !self.scope.is_char_unsigned),
            ["char"] => CType::Integer(8, signed),
            ["short"] => CType::Integer(16, signed),
            [] => CType::Integer(32, signed),
            ["long"] | ["long", "long"] => CType::Integer(64, signed),
            ["float" | "_Float32"] => CType::Single,
            ["double" | "_Float64" | "_Float32x"] => CType::Double,
            ["double", "long"] => CType::LongDouble,
            _ => CType::Opaque,
        }
    }

    fn type_of(&mut self) -> Option<TypeTree> {
        self.skip(1);
        if self.starts_cast() {
            return self.cast();
        }
        if let [name] = lexer::unwrapped(self.group()?)
            && let Some(Entity::DeclaredObject(object)) = self.entity(&name.text)
        {
            return Some(object.tree.clone());
        }
        Some(TypeTree::OPAQUE)
    }

    /// Reads a keyword, any attributes, and the tag if there is one.
    fn tag(&mut self, marks: &mut Marks) -> Option<&'a str> {
        self.skip(1);
        self.marks(marks)?;
        Some(if self.at_identifier() { self.advance() } else { "" })
    }

    /// A structure or a union. Its members may declare enumerations, and pointers to functions.
    fn aggregate(&mut self) -> Option<TypeTree> {
        let is_union = self.peek() == "union";
        self.tag(&mut Marks::default())?;
        if self.peek() != "{" {
            return Some(TypeTree::OPAQUE);
        }
        let (end, mut holds_pointers) = (self.at + lexer::group_len(self.rest())?, is_union);
        self.skip(1);
        while self.at < end - 1 {
            let start = self.at;
            let member = self.single_declarator();
            holds_pointers &= matches!(member, Some(Declarator { tree: TypeTree::Pointer(_), .. }));
            self.at = start;
            self.skip_until(&[";", "}"])?;
            self.skip(1);
        }
        self.at = end;
        Some(if holds_pointers { TypeTree::UnionOfPointers } else { TypeTree::OPAQUE })
    }

    /// Reads an enumeration. Its type is `unsigned int`, or `int` if it has a negative value.
    fn enumeration(&mut self) -> Option<CType> {
        let mut marks = Marks { is_unusual: self.scope.has_short_enums, ..Marks::default() };
        let tag = self.tag(&mut marks)?;
        if !self.eat("{") {
            return Some(*self.scope.enums.get(tag).or(self.outer.enums.get(tag)).unwrap_or(&CType::Opaque));
        }
        let (mut next, mut values) = (Some(0), Vec::new());
        while !self.eat("}") {
            let name = self.advance();
            self.marks(&mut Marks::default())?;
            if self.eat("=") {
                let start = self.at;
                let whole = self.constant().filter(|_| matches!(self.peek(), "," | "}"));
                next = whole.and_then(|found| found.value);
                self.at = start;
            }
            self.skip_until(&[",", "}"])?;
            self.eat(",");
            let value = next.and_then(|value| i32::try_from(value).ok());
            self.scope.entities.insert(name.into(), value.map_or(Entity::Unknown, Entity::Enumerator));
            values.push(next);
            next = next.map(|value| value + 1);
        }
        while self.peek().starts_with("__attribute") {
            self.skip(1);
            marks.is_unusual |=
                self.group()?.iter().any(|word| is_among(word.text.trim_matches('_'), UNUSUAL_ATTRIBUTES));
        }
        let all =
            |fits: fn(i128) -> bool| !marks.is_unusual && values.iter().all(|value| value.is_some_and(fits));
        let ctype = if all(|value| u32::try_from(value).is_ok()) {
            CType::Integer(32, false)
        } else if all(|value| i32::try_from(value).is_ok()) {
            CType::Integer(32, true)
        } else {
            CType::Opaque
        };
        self.scope.enums.insert(tag.into(), ctype);
        Some(ctype)
    }

    /// Specifiers and one declarator, which need not have a name.
    fn single_declarator(&mut self) -> Option<Declarator> {
        self.nested(|parser| {
            let (base, marks) = parser.specifiers()?;
            parser.declarator(base, marks)
        })
    }

    fn declarator(&mut self, mut tree: TypeTree, mut marks: Marks) -> Option<Declarator> {
        let mut name = None;
        let derivations = self.derivations(&mut name, &mut marks)?;
        if marks.is_transparent_union && matches!(tree, TypeTree::UnionOfPointers) {
            tree = TypeTree::Pointer(Pointee::Data(CType::Void));
        }
        for derivation in derivations {
            tree = match derivation {
                Derivation::Pointer => self.pointer_to(tree),
                Derivation::Array => TypeTree::Array,
                Derivation::Function(function) => TypeTree::Function(Arc::new(function.returning(&tree))),
            };
        }
        Some(Declarator { name, tree: if marks.is_unusual { TypeTree::OPAQUE } else { tree }, marks })
    }

    fn pointer_to(&mut self, tree: TypeTree) -> TypeTree {
        let pointer = TypeTree::Pointer(tree.as_pointee());
        self.scope.pointed_to.extend(pointer.pointed_function());
        pointer
    }

    /// The steps of a declarator, in the order in which they apply to the specifiers' type.
    fn derivations(&mut self, name: &mut Option<usize>, marks: &mut Marks) -> Option<Vec<Derivation>> {
        let (mut steps, mut inner) = (Vec::new(), Vec::new());
        self.marks(marks)?;
        while self.eat("*") {
            steps.push(Derivation::Pointer);
            self.marks(marks)?;
        }
        let next = self.peek_at(1);
        if self.at_identifier() {
            *name = Some(self.at);
            self.skip(1);
        } else if self.peek() == "(" && !matches!(next, ")" | "...") && !self.starts_type(next) {
            self.skip(1);
            inner = self.nested(|parser| parser.derivations(name, marks))?;
            self.expect(")")?;
        }
        let mut suffixes = Vec::new();
        loop {
            suffixes.push(match self.peek() {
                "[" => self.group().map(|_| Derivation::Array)?,
                "(" => Derivation::Function(self.parameters()?),
                _ => break,
            });
        }
        self.marks(marks)?;
        steps.extend(suffixes.into_iter().rev().chain(inner));
        Some(steps)
    }

    fn parameters(&mut self) -> Option<Function> {
        self.expect("(")?;
        // Empty parentheses say nothing of the parameters, so arguments are passed as variable ones are.
        let (mut params, mut is_variadic) = (Vec::new(), self.peek() == ")");
        while !self.eat(")") {
            if self.eat("...") {
                is_variadic = true;
                continue;
            }
            let start = self.at;
            let Declarator { name, tree, .. } = self.single_declarator()?;
            let spelling =
                (start..self.at).filter(|at| Some(*at) != name).map(|at| &self.tokens[at].text).join(" ");
            let (tree, spelling) = match tree {
                TypeTree::Function(_) | TypeTree::Array => (self.pointer_to(tree), None),
                _ => (tree, Some(spelling)),
            };
            if tree.ctype() != CType::Void {
                params.push(Parameter { ctype: tree.ctype(), callback: tree.pointed_function(), spelling });
            }
            (self.eat(",") || self.peek() == ")").then_some(())?;
        }
        Some(Function { result: CType::Void, result_points_to: None, params, is_variadic })
    }
}
