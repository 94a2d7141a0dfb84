//! The type with which C calls a callback.
//!
//! A callback that is passed straight to a function takes the type from that function's prototype. This
//! file finds the type for one that reaches C in any other way, such as in a structure.

use super::ctype::{CType, Prototype};
use super::headers::Headers;
use super::import::Operand;
use super::resolve::cast_types;
use crate::code::{Cell, RegClass};
use crate::runtime::CALLBACK_INPUTS;

impl Prototype {
    /// The function that takes and gives whole cells and doubles.
    pub(crate) fn of_operands(params: &[Operand], result: &Operand) -> Prototype {
        let params = params.iter().map(|param| param.kind.ctype()).collect();
        Prototype { result: result.kind.ctype(), params, is_variadic: false }
    }

    /// The same type for a callback, without the differences that need no conversion, and without the
    /// parameters that it cannot take. None if it cannot give the result.
    pub(crate) fn for_callback(&self) -> Option<Prototype> {
        let mut room = CALLBACK_INPUTS;
        let param = |ctype: &CType| {
            let left = &mut room[ctype.class()? as usize];
            *left = left.checked_sub(1)?;
            Some(if matches!(ctype.integer(), Some((64, _))) { CType::LONG } else { *ctype })
        };
        let result = match self.result {
            CType::Void | CType::Pointer | CType::Integer(32.., _) => CType::LONG,
            ctype => ctype.class().map(|_| ctype)?,
        };
        Some(Prototype { result, params: self.params.iter().map_while(param).collect(), is_variadic: false })
    }

    /// Two bits for the result and for each parameter, of which one is set for a cell and the other for
    /// a float. A callback fits a type if its bits are among the type's.
    pub(crate) fn class_bits(&self) -> Cell {
        let most = 1 + CALLBACK_INPUTS.iter().sum::<usize>();
        let types = [self.result].into_iter().chain(self.params.iter().copied()).take(most).enumerate();
        types.map(|(at, ctype)| ctype.class().map_or(0, |class| 1 << (2 * at + class as usize))).sum()
    }
}

/// What a callback must get right about a type: pointers, other integers, floats and `void` are told apart.
fn shape(ctype: CType) -> (bool, Option<RegClass>) {
    (ctype == CType::Pointer, ctype.class())
}

/// The type that the casts state, or else the one that all fitting function pointers of the headers have.
/// None if it is not certain.
pub(super) fn callback_type(
    headers: &Headers,
    params: &[Operand],
    result: &Operand,
) -> Result<Option<Prototype>, String> {
    let declared = Prototype::of_operands(params, result);
    let is_cast = |operand: &Operand| !operand.cast.is_empty() && !operand.kind.is_exact();
    if params.iter().chain([result]).any(is_cast) {
        let stated = |operand: &Operand| match cast_types(headers, operand).as_deref() {
            _ if !is_cast(operand) => Ok(operand.kind.ctype()),
            Some(&[ctype]) if ctype.class() == operand.kind.ctype().class() => Ok(ctype),
            _ => Err(format!(
                "a callback cannot use `{}` here; write an integer type after `n`, and `(float)` or `(double)` after `r`",
                operand.cast
            )),
        };
        let params = params.iter().map(stated).collect::<Result<_, _>>()?;
        return Ok(Prototype { result: stated(result)?, params, is_variadic: false }.for_callback());
    }
    let classes = |prototype: &Prototype| -> Vec<_> {
        prototype.params.iter().copied().chain([prototype.result]).map(shape).collect()
    };
    let fitting =
        headers.pointed_to().filter(|found| !found.is_variadic && classes(found) == classes(&declared));
    let mut fitting = fitting.filter_map(Prototype::for_callback);
    let agreed = fitting.next().filter(|first| fitting.all(|other| other == *first));
    let is_certain = params.iter().all(|param| param.kind.is_exact()) && declared.result != CType::Double;
    Ok(agreed.or_else(|| declared.for_callback().filter(|_| is_certain)))
}
