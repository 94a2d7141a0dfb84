//! Integer constant expressions, with the types that C gives them.

use super::super::ctype::CType;
use super::declarations::{Entity, Parser};
use super::lexer;

const INT: CType = CType::Integer(32, true);

/// The binary operators, from those that bind least to those that bind most.
const PRECEDENCE: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Constant {
    /// The value, or None if it is not known. That does no harm in an operand that is not evaluated.
    pub(crate) value: Option<i128>,
    pub(crate) ctype: CType,
}

impl Constant {
    /// The value converted to `ctype`. None unless that is an integer or a pointer.
    fn converted(value: Option<i128>, ctype: CType) -> Option<Constant> {
        let (bits, signed) = ctype.integer()?;
        let wrapped = |value: i128| match value & ((1 << bits) - 1) {
            _ if ctype == CType::Bool => (value != 0).into(),
            low if signed && low >> (bits - 1) != 0 => low - (1 << bits),
            low => low,
        };
        Some(Constant { value: value.map(wrapped), ctype })
    }

    fn truth(self) -> Option<bool> {
        self.value.map(|value| value != 0)
    }
}

fn character(text: &str) -> Option<i128> {
    let code = match text.strip_prefix('\'')?.strip_suffix('\'')?.as_bytes() {
        [b'\\', b'x', digits @ ..] => u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?,
        [b'\\', digits @ ..] if digits.first()?.is_ascii_digit() => {
            u8::from_str_radix(str::from_utf8(digits).ok()?, 8).ok()?
        }
        [b'\\', letter] => {
            b"\x07\x08\x0c\n\r\t\x0b\\'\"?"[b"abfnrtv\\'\"?".iter().position(|c| c == letter)?]
        }
        [plain] => *plain,
        _ => return None,
    };
    code.is_ascii().then_some(code.into())
}

impl Parser<'_> {
    /// The type after the integer promotions. In `#if`, every integer has 64 bits.
    fn promoted(&self, ctype: CType) -> Option<CType> {
        match ctype {
            CType::Bool | CType::Integer(..32, _) => self.promoted(INT),
            CType::Integer(32, _) if self.is_condition => Some(CType::Integer(64, true)),
            CType::Integer(..) => Some(ctype),
            _ => None,
        }
    }

    /// The usual arithmetic conversions.
    fn common_type(&self, left: Constant, right: Constant) -> Option<CType> {
        let types = [self.promoted(left.ctype)?, self.promoted(right.ctype)?];
        types.into_iter().max_by_key(|ctype| ctype.integer().map(|(bits, signed)| (bits, !signed)))
    }

    fn flag(truth: Option<bool>) -> Option<Constant> {
        Constant::converted(truth.map(i128::from), INT)
    }

    pub(super) fn constant(&mut self) -> Option<Constant> {
        self.nested(|parser| {
            let condition = parser.binary(0)?;
            if !parser.eat("?") {
                return Some(condition);
            }
            let then = parser.constant()?;
            parser.expect(":")?;
            let otherwise = parser.constant()?;
            let value = condition.truth().and_then(|truth| if truth { then.value } else { otherwise.value });
            Constant::converted(value, parser.common_type(then, otherwise)?)
        })
    }

    fn binary(&mut self, lowest_level: usize) -> Option<Constant> {
        let mut left = self.nested(Parser::unary)?;
        while let Some(level) = PRECEDENCE.iter().position(|operators| operators.contains(&self.peek()))
            && level >= lowest_level
        {
            let operator = self.advance();
            let right = self.binary(level + 1)?;
            left = self.apply(operator, left, right)?;
        }
        Some(left)
    }

    fn apply(&self, operator: &str, left: Constant, right: Constant) -> Option<Constant> {
        match operator {
            "&&" | "||" => {
                let (decisive, truths) = (Some(operator == "||"), [left.truth(), right.truth()]);
                Parser::flag(if truths.contains(&decisive) { decisive } else { truths[0].and(truths[1]) })
            }
            "<<" | ">>" => {
                let ctype = self.promoted(left.ctype)?;
                let counts = 0..i128::from(ctype.integer()?.0);
                let operands = left.value.zip(right.value.filter(|count| counts.contains(count)));
                let shifted = operands.map(|(a, n)| if operator == "<<" { a << n } else { a >> n });
                Constant::converted(shifted, ctype)
            }
            _ => {
                let ctype = self.common_type(left, right)?;
                let operand = |constant: Constant| Constant::converted(constant.value, ctype)?.value;
                let operands = operand(left).zip(operand(right));
                let compare =
                    |test: fn(&i128, &i128) -> bool| Parser::flag(operands.map(|(a, b)| test(&a, &b)));
                let compute = |result: fn(i128, i128) -> Option<i128>| {
                    Constant::converted(operands.and_then(|(a, b)| result(a, b)), ctype)
                };
                match operator {
                    "==" => compare(i128::eq),
                    "!=" => compare(i128::ne),
                    "<" => compare(i128::lt),
                    ">" => compare(i128::gt),
                    "<=" => compare(i128::le),
                    ">=" => compare(i128::ge),
                    "|" => compute(|a, b| Some(a | b)),
                    "^" => compute(|a, b| Some(a ^ b)),
                    "&" => compute(|a, b| Some(a & b)),
                    "+" => compute(i128::checked_add),
                    "-" => compute(i128::checked_sub),
                    "*" => compute(|a, b| Some(a.wrapping_mul(b))),
                    "/" => compute(i128::checked_div),
                    _ => compute(i128::checked_rem),
                }
            }
        }
    }

    fn unary(&mut self) -> Option<Constant> {
        if self.starts_cast() {
            let ctype = self.cast()?.ctype();
            return Constant::converted(self.nested(Parser::unary)?.value, ctype);
        }
        match self.advance() {
            "(" => {
                let inner = self.constant()?;
                self.expect(")").map(|()| inner)
            }
            "!" => Parser::flag(self.nested(Parser::unary)?.truth().map(|truth| !truth)),
            operator @ ("+" | "-" | "~") => {
                let operand = self.nested(Parser::unary)?;
                let value = operand.value.map(|value| match operator {
                    "-" => -value,
                    "~" => !value,
                    _ => value,
                });
                Constant::converted(value, self.promoted(operand.ctype)?)
            }
            text if text.starts_with('\'') => Constant::converted(character(text), INT),
            text if text.starts_with(|c: char| c.is_ascii_digit()) => self.number(text),
            name if self.is_condition => self.undefined_macro(name),
            "__extension__" => self.nested(Parser::unary),
            name => match self.entity(name)? {
                Entity::Enumerator(value) => Constant::converted(Some((*value).into()), INT),
                _ => None,
            },
        }
    }

    /// The value of an undefined name in `#if`: 0, unless it looks like one that a compiler would have defined.
    fn undefined_macro(&mut self, name: &str) -> Option<Constant> {
        let is_called = self.peek() == "(";
        if is_called {
            self.skip(lexer::group_len(self.rest())?);
        }
        let is_unknown = is_called || name.starts_with("__") && name.ends_with("__");
        name.starts_with(|c: char| c.is_alphabetic() || c == '_').then_some(())?;
        Constant::converted((!is_unknown).then_some(0), INT)
    }

    /// Reads an integer literal. It has the first type that can hold it, of those that its radix and suffix allow.
    fn number(&self, text: &str) -> Option<Constant> {
        let text = text.to_ascii_lowercase();
        let (digits, suffix) = text.split_at(text.trim_end_matches(['u', 'l']).len());
        let (radix, digits) = match digits.split_at_checked(2) {
            Some(("0x", digits)) => (16, digits),
            Some(("0b", digits)) => (2, digits),
            _ => (if digits.starts_with('0') { 8 } else { 10 }, digits),
        };
        let value = i128::from(u64::from_str_radix(digits, radix).ok()?);
        let (is_unsigned, is_long) = (suffix.contains('u'), suffix.contains('l') || self.is_condition);
        let candidates = [(32, true), (32, false), (64, true), (64, false)];
        let (bits, signed) = candidates.into_iter().find(|&(bits, signed)| {
            let is_allowed = if signed { !is_unsigned } else { is_unsigned || radix != 10 };
            is_allowed && (bits == 64 || !is_long) && value >> (bits - u8::from(signed)) == 0
        })?;
        Constant::converted(Some(value), CType::Integer(bits, signed))
    }
}
