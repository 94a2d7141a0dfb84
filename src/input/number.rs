//! Reads literal numbers.

use crate::code::Cell;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Single(Cell),
    /// With the count of digits after its point.
    Double(i128, Cell),
    Float(f64),
}

pub(crate) fn parse(text: &[u8], base: Cell) -> Option<Number> {
    character(text).or_else(|| integer(text, base)).or_else(|| float(text).filter(|_| base == 10))
}

/// `'c'`, or Gforth's `'c`.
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

/// Digits with an optional point, then `e` and an exponent that may be empty.
fn float(text: &[u8]) -> Option<Number> {
    let (mantissa, exponent) = std::str::from_utf8(text).ok()?.split_once(['e', 'E'])?;
    let plain = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.".contains(&byte));
    let zero = if matches!(exponent, "" | "+" | "-") { "0" } else { "" };
    let value = format!("{mantissa}e{exponent}{zero}").parse().ok().filter(|_| plain(mantissa))?;
    Some(Number::Float(value))
}
