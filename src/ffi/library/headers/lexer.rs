//! Cuts C text into preprocessing tokens.

use std::sync::Arc;

/// The punctuators of more than one character, the longest first.
const PUNCTUATORS: [&str; 13] =
    ["...", "##", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "->", "++", "--"];

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) text: Arc<str>,
    pub(super) follows_space: bool,
    /// Whether it names a macro that was being expanded when it was read. It is then never expanded.
    pub(super) is_painted: bool,
}

impl Token {
    pub(super) fn new(text: &str) -> Token {
        Token { text: text.into(), follows_space: true, is_painted: false }
    }

    pub(super) fn is(&self, text: &str) -> bool {
        *self.text == *text
    }

    pub(super) fn is_identifier(&self) -> bool {
        self.text.starts_with(|c: char| is_in_identifier(c) && !c.is_ascii_digit())
    }
}

fn is_in_identifier(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '$'
}

/// The length of the string or character literal that `text` starts with. It ends with the line at the latest.
fn literal_len(text: &str) -> usize {
    let (bytes, mut at) = (text.as_bytes(), 1);
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'\n' => return at,
            b'\\' => at += 2,
            _ if byte == bytes[0] => return at + 1,
            _ => at += 1,
        }
    }
    text.len()
}

fn number_len(text: &str) -> usize {
    let mut previous = ' ';
    let ends = |c: char| {
        let is_exponent_sign = matches!(c, '+' | '-') && matches!(previous, 'e' | 'E' | 'p' | 'P');
        previous = c;
        !(is_in_identifier(c) || c == '.' || is_exponent_sign)
    };
    text.find(ends).unwrap_or(text.len())
}

/// The tokens of each logical line that has any.
pub(super) fn lines(text: &str) -> Vec<Vec<Token>> {
    let text = text.replace("\\\r\n", "").replace("\\\n", "");
    let (mut lines, mut line) = (Vec::new(), Vec::new());
    let (mut rest, mut follows_space) = (text.trim_start_matches('\u{feff}'), false);
    while let Some(first) = rest.chars().next() {
        let blank = match first {
            '/' if rest.starts_with("/*") => rest[2..].find("*/").map_or(rest.len(), |at| at + "/**/".len()),
            '/' if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            _ if first.is_whitespace() => first.len_utf8(),
            _ => 0,
        };
        if blank > 0 {
            if first == '\n' && !line.is_empty() {
                lines.push(std::mem::take(&mut line));
            }
            (rest, follows_space) = (&rest[blank..], true);
            continue;
        }
        let len = match first {
            '"' | '\'' => literal_len(rest),
            '0'..='9' => number_len(rest),
            '.' if rest[1..].starts_with(|c: char| c.is_ascii_digit()) => number_len(rest),
            _ if is_in_identifier(first) => rest.find(|c| !is_in_identifier(c)).unwrap_or(rest.len()),
            _ if let Some(long) = PUNCTUATORS.iter().find(|long| rest.starts_with(**long)) => long.len(),
            _ => first.len_utf8(),
        };
        line.push(Token { follows_space, ..Token::new(&rest[..len]) });
        (rest, follows_space) = (&rest[len..], false);
    }
    lines.extend((!line.is_empty()).then_some(line));
    lines
}

pub(super) fn tokens(text: &str) -> Vec<Token> {
    lines(text).concat()
}

/// The tokens as text, with a blank wherever the source had any.
pub(super) fn spelling(tokens: &[Token]) -> String {
    let parts = tokens.iter().flat_map(|token| [if token.follows_space { " " } else { "" }, &token.text]);
    parts.skip(1).collect()
}

/// The number of tokens up to and including the bracket that closes the first token.
pub(super) fn group_len(tokens: &[Token]) -> Option<usize> {
    let mut depth = 0;
    let closes = |token: &Token| {
        depth += match &*token.text {
            "(" | "[" | "{" => 1,
            ")" | "]" | "}" => -1,
            _ => 0,
        };
        depth <= 0
    };
    tokens.iter().position(closes).map(|at| at + 1)
}

/// The expression without the parentheses that enclose the whole of it.
pub(super) fn unwrapped(mut tokens: &[Token]) -> &[Token] {
    while let [first, inner @ .., _] = tokens
        && first.is("(")
        && group_len(tokens) == Some(tokens.len())
    {
        tokens = inner;
    }
    tokens
}
