//! Reads literal numbers.

use crate::code::Cell;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Single(Cell),
    /// A double-cell number, and the count of digits after its point.
    Double(i128, Cell),
    Float(f64),
}

pub(crate) fn parse(text: &[u8], base: Cell) -> Option<Number> {
    whole(text, base).or_else(|| float(text).filter(|_| base == 10))
}

/// A character, a single or a double.
pub(crate) fn whole(text: &[u8], base: Cell) -> Option<Number> {
    character(text).or_else(|| integer(text, base))
}

/// Parses a character literal: `'c'`, or Gforth's `'c`.
fn character(text: &[u8]) -> Option<Number> {
    let rest = text.strip_prefix(b"'")?;
    let inner = rest.strip_suffix(b"'").filter(|inner| !inner.is_empty()).unwrap_or(rest);
    let mut chars = std::str::from_utf8(inner).unwrap_or_default().chars();
    match (inner, chars.next(), chars.next()) {
        ([byte], ..) => Some(Number::Single((*byte).into())),
        (_, Some(only), None) => Some(Number::Single(u32::from(only).into())),
        _ => None,
    }
}

fn strip_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        _ => (false, text),
    }
}

fn integer(text: &[u8], base: Cell) -> Option<Number> {
    let (outer_sign, text) = strip_sign(text.strip_prefix(b"+").unwrap_or(text));
    let (base, text) = match text {
        [b'#' | b'&', rest @ ..] => (10, rest),
        [b'$', rest @ ..] => (16, rest),
        [b'%', rest @ ..] => (2, rest),
        [b'0', b'x' | b'X', rest @ ..] if base < 34 => (16, rest),
        _ => (base, text),
    };
    let (negative, digits) = if outer_sign { (true, text) } else { strip_sign(text) };
    let (mut value, mut places, mut any) = (0i128, None, false);
    for &byte in digits {
        if byte == b'.' {
            places = Some(0);
        } else {
            let digit = char::from(byte).to_digit(36).filter(|digit| Cell::from(*digit) < base)?;
            value = value.wrapping_mul(base.into()).wrapping_add(digit.into());
            places = places.map(|places: Cell| places + 1);
            any = true;
        }
    }
    let value = if negative { value.wrapping_neg() } else { value };
    any.then_some(places.map_or(Number::Single(value as Cell), |places| Number::Double(value, places)))
}

/// Parses a standard float: digits with an optional point, then `e` and an exponent that may be empty.
fn float(text: &[u8]) -> Option<Number> {
    let text = std::str::from_utf8(text).ok()?;
    let (mantissa, exponent) = text.split_once(['e', 'E'])?;
    let plain = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.".contains(&byte));
    let number = if matches!(exponent, "" | "+" | "-") { mantissa } else { text };
    number.parse().ok().filter(|_| plain(mantissa)).map(Number::Float)
}

/// An integer whose digits are grouped by underscores, as in `1_000`.
pub(crate) fn grouped(text: &[u8], base: Cell) -> Option<Number> {
    let starts_as_number =
        text.first().is_some_and(|first| first.is_ascii_digit() || b"-#$%&".contains(first));
    let digits = || text.iter().copied().filter(|byte| *byte != b'_').collect::<Vec<u8>>();
    (starts_as_number && text.contains(&b'_')).then(|| integer(&digits(), base))?
}

/// A float with an exponent, or only a point, or an SI prefix in place of its point, as in `1k5`.
pub(crate) fn real(text: &[u8]) -> Option<f64> {
    #[rustfmt::skip]
    const PREFIXES: [(u8, i32); 22] = [
        (b'Q', 30), (b'R', 27), (b'Y', 24), (b'Z', 21), (b'P', 15), (b'T', 12), (b'G', 9), (b'M', 6), (b'k', 3),
        (b'h', 2), (b'd', -1), (b'%', -2), (b'm', -3), (b'u', -6), (b'n', -9), (b'p', -12), (b'f', -15),
        (b'a', -18), (b'z', -21), (b'y', -24), (b'r', -27), (b'q', -30),
    ];
    if let Some(Number::Float(value)) = float(text) {
        return Some(value);
    }
    let is_plain = |byte: &&u8| byte.is_ascii_digit() || b"+-.".contains(byte);
    let (whole, rest) = text.split_at(text.iter().take_while(is_plain).count());
    let whole = std::str::from_utf8(whole).ok()?;
    let Some((letter, fraction)) = rest.split_first() else {
        return whole.parse().ok().filter(|_| whole.contains('.'));
    };
    // `2f` is far more likely to be a hexadecimal number in the wrong base.
    let is_sound = fraction.iter().all(u8::is_ascii_digit) && !text.iter().all(u8::is_ascii_hexdigit);
    let (_, exponent) = PREFIXES.iter().find(|(prefix, _)| prefix == letter && is_sound)?;
    let point = if fraction.is_empty() { "" } else { "." };
    whole.parse::<f64>().ok()?;
    format!("{whole}{point}{}e{exponent}", std::str::from_utf8(fraction).ok()?).parse().ok()
}

/// The real and the imaginary part of `a+bi` or `a-bi`.
pub(crate) fn complex(text: &[u8]) -> Option<[f64; 2]> {
    let text = text.strip_suffix(b"i")?;
    let mut signs = (1..text.len()).filter(|at| b"+-".contains(&text[*at]));
    signs.find_map(|at| Some([real(&text[..at])?, real(&text[at..])?]))
}

/// A number for the user to read, with a prefix unless it is decimal, so that a forgotten `hex` shows.
pub(crate) fn with_prefix(value: Cell, base: Cell) -> String {
    let (sign, size) = (if value < 0 { "-" } else { "" }, value.unsigned_abs());
    match base {
        10 => value.to_string(),
        16 => format!("${sign}{size:X}"),
        2 => format!("%{sign}{size:b}"),
        _ => format!("#{value}"),
    }
}
