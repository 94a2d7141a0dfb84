//! Macro definitions and their expansion.

use super::lexer::{self, Token};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Bounds the time and memory that macros which multiply their arguments can take.
const MOST_TOKENS: usize = 4_000_000;
/// Bounds the recursion for macro calls within the arguments of others.
const DEEPEST_ARGUMENTS: usize = 100;

#[derive(Debug)]
pub(super) struct Macro {
    /// The names of the parameters. None for an object-like macro.
    pub(super) params: Option<Vec<Arc<str>>>,
    /// Whether the last parameter takes all further arguments.
    is_variadic: bool,
    body: Vec<Token>,
    pub(super) is_from_system_header: bool,
}

#[derive(Debug, Default)]
pub(super) struct Macros(FxHashMap<Arc<str>, Macro>);

impl Macros {
    pub(super) fn get(&self, name: &str) -> Option<&Macro> {
        self.0.get(name)
    }

    /// Defines a macro from `line`, which is what follows `#define`.
    pub(super) fn define(&mut self, line: &[Token], is_from_system_header: bool) {
        let Some((name, mut body)) = line.split_first() else { return };
        let (mut params, mut is_variadic) = (None, false);
        if body.first().is_some_and(|open| open.is("(") && !open.follows_space) {
            let Some(len) = lexer::group_len(body) else { return };
            let list = &body[1..len - 1];
            is_variadic = list.last().is_some_and(|last| last.is("..."));
            let names = list.split(|token| token.is(",")).filter_map(<[Token]>::first);
            let names =
                names.map(|name| if name.is("...") { "__VA_ARGS__".into() } else { name.text.clone() });
            (params, body) = (Some(names.collect()), &body[len..]);
        }
        let definition = Macro { params, is_variadic, body: body.to_vec(), is_from_system_header };
        self.0.insert(name.text.clone(), definition);
    }

    pub(super) fn undefine(&mut self, name: &str) {
        self.0.remove(name);
    }

    /// Expands all the macros in `tokens`. None if one is called wrongly, or the result is absurdly long.
    pub(super) fn expand(&self, tokens: Vec<Token>) -> Option<Vec<Token>> {
        Expander { macros: self, active: Vec::new(), fuel: MOST_TOKENS, depth: 0 }.expand(tokens)
    }
}

enum Pending {
    Token(Token),
    /// The end of the replacement of the innermost active macro.
    EndOfMacro,
}

struct Expander<'a> {
    macros: &'a Macros,
    /// The macros whose replacements are being rescanned.
    active: Vec<Arc<str>>,
    fuel: usize,
    depth: usize,
}

impl Expander<'_> {
    fn next(&mut self, input: &mut Vec<Pending>) -> Option<Token> {
        loop {
            match input.pop()? {
                Pending::EndOfMacro => _ = self.active.pop(),
                Pending::Token(mut token) => {
                    token.is_painted |= self.active.contains(&token.text);
                    return Some(token);
                }
            }
        }
    }

    fn expand(&mut self, tokens: Vec<Token>) -> Option<Vec<Token>> {
        let mut input: Vec<Pending> = tokens.into_iter().rev().map(Pending::Token).collect();
        let mut output = Vec::new();
        while let Some(token) = self.next(&mut input) {
            let is_called = || {
                let next = input.iter().rfind(|pending| matches!(pending, Pending::Token(_)));
                matches!(next, Some(Pending::Token(next)) if next.is("("))
            };
            let applies = |found: &&Macro| !token.is_painted && (found.params.is_none() || is_called());
            let Some(found) = self.macros.get(&token.text).filter(applies) else {
                output.push(token);
                continue;
            };
            let args = match &found.params {
                Some(params) => self.arguments(&mut input, params.len(), found.is_variadic)?,
                None => Vec::new(),
            };
            let mut replacement = self.substitute(found, &args)?;
            if let Some(first) = replacement.first_mut() {
                first.follows_space = token.follows_space;
            }
            self.active.push(token.text);
            input.push(Pending::EndOfMacro);
            input.extend(replacement.into_iter().rev().map(Pending::Token));
        }
        Some(output)
    }

    fn arguments(
        &mut self,
        input: &mut Vec<Pending>,
        count: usize,
        is_variadic: bool,
    ) -> Option<Vec<Vec<Token>>> {
        let (mut args, mut depth) = (vec![Vec::new()], 0);
        self.next(input)?;
        loop {
            let token = self.next(input)?;
            match &*token.text {
                ")" if depth == 0 => break,
                "," if depth == 0 && !(is_variadic && args.len() == count) => args.push(Vec::new()),
                text => {
                    depth += i32::from(text == "(") - i32::from(text == ")");
                    args.last_mut()?.push(token);
                }
            }
        }
        if is_variadic && args.len() + 1 == count {
            args.push(Vec::new());
        }
        (args.len() == count || count == 0 && args.len() == 1 && args[0].is_empty()).then_some(args)
    }

    /// The macro's body with the arguments put in, and `#` and `##` applied.
    fn substitute(&mut self, found: &Macro, args: &[Vec<Token>]) -> Option<Vec<Token>> {
        let param = |token: &Token| found.params.as_ref()?.iter().position(|param| *param == token.text);
        let (mut output, mut body) = (Vec::<Token>::new(), found.body.iter().peekable());
        // Whether a `##` has come, and whether its left operand is empty.
        let (mut pastes, mut was_empty) = (false, true);
        while let Some(token) = body.next() {
            if token.is("##") {
                pastes = true;
                continue;
            }
            let mut piece = match param(token) {
                Some(at) if pastes || body.peek().is_some_and(|next| next.is("##")) => args[at].clone(),
                Some(at) => self.expand_argument(&args[at])?,
                None if token.is("#") && found.params.is_some() => {
                    vec![Token::new(&format!("{:?}", lexer::spelling(&args[param(body.next()?)?])))]
                }
                None => vec![token.clone()],
            };
            if let Some(first) = piece.first_mut() {
                first.follows_space = token.follows_space;
            }
            let is_empty = piece.is_empty();
            if pastes && !was_empty {
                let left = output.pop()?;
                if left.is(",") && found.is_variadic && param(token) == Some(args.len() - 1) {
                    // GNU C drops the comma of `, ## __VA_ARGS__` if there are no further arguments.
                    output.extend((!is_empty).then_some(left));
                } else if let Some(right) = piece.first_mut() {
                    let pasted = Token::new(&format!("{}{}", left.text, right.text));
                    *right = Token { follows_space: left.follows_space, ..pasted };
                } else {
                    output.push(left);
                }
            }
            self.fuel = self.fuel.checked_sub(piece.len())?;
            output.extend(piece);
            (was_empty, pastes) = (is_empty && (was_empty || !pastes), false);
        }
        Some(output)
    }

    fn expand_argument(&mut self, argument: &[Token]) -> Option<Vec<Token>> {
        if self.depth == DEEPEST_ARGUMENTS {
            return None;
        }
        self.depth += 1;
        let expanded = self.expand(argument.to_vec());
        self.depth -= 1;
        expanded
    }
}
