//! The types of C, as far as they decide how a value is passed.

use crate::code::RegClass;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum CType {
    Void,
    Bool,
    /// An integer, with its number of bits and whether it is signed.
    Integer(u8, bool),
    Pointer,
    Single,
    Double,
    LongDouble,
    /// A structure, or anything else whose type only a compiler knows.
    Opaque,
}

impl CType {
    pub(crate) const LONG: CType = CType::Integer(64, true);
    pub(crate) const UNSIGNED_LONG: CType = CType::Integer(64, false);

    /// The stack that holds such a value. None for `void`, and for what only a compiler can pass.
    pub(crate) fn class(self) -> Option<RegClass> {
        match self {
            CType::Bool | CType::Integer(..) | CType::Pointer => Some(RegClass::Int),
            CType::Single | CType::Double => Some(RegClass::Float),
            CType::Void | CType::LongDouble | CType::Opaque => None,
        }
    }

    /// The bits of a type that is held in a cell, and whether it is signed.
    pub(crate) fn integer(self) -> Option<(u8, bool)> {
        match self {
            CType::Bool => Some((8, false)),
            CType::Integer(bits, signed) => Some((bits, signed)),
            CType::Pointer => Some((64, false)),
            _ => None,
        }
    }

    pub(super) fn needs_compiler(self) -> bool {
        matches!(self, CType::LongDouble | CType::Opaque)
    }

    /// Whether C has a conversion from this type to `other`, or else only a compiler can tell.
    pub(super) fn converts_to(self, other: CType) -> bool {
        let is_real = |ctype| matches!(ctype, CType::Single | CType::Double | CType::LongDouble);
        match (self, other) {
            (_, CType::Void) => true,
            (CType::Void, _) => false,
            (CType::Pointer, other) | (other, CType::Pointer) => !is_real(other),
            _ => true,
        }
    }

    /// The type's name in C, given `<stdint.h>`.
    pub(super) fn spelling(self) -> String {
        let name = match self {
            CType::Integer(bits, signed) => return format!("{}int{bits}_t", if signed { "" } else { "u" }),
            CType::Void => "void",
            CType::Bool => "_Bool",
            CType::Pointer => "void *",
            CType::Single => "float",
            CType::Double => "double",
            CType::LongDouble => "long double",
            CType::Opaque => "struct unknown",
        };
        name.to_owned()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Prototype {
    pub(crate) result: CType,
    pub(crate) params: Vec<CType>,
    pub(crate) is_variadic: bool,
}

/// A declared type, with as much of what it is derived from as a call needs.
#[derive(Clone, Debug)]
pub(crate) enum TypeTree {
    Scalar(CType),
    Pointer(Pointee),
    Array,
    Function(Arc<Function>),
    /// A union with the attribute `transparent_union`, which is passed as a pointer.
    UnionOfPointers,
}

#[derive(Clone, Debug)]
pub(crate) enum Pointee {
    Data(CType),
    Function(Prototype),
}

#[derive(Clone, Debug)]
pub(crate) struct Function {
    pub(super) result: CType,
    /// If the result points to data, the type of that.
    pub(super) result_points_to: Option<CType>,
    pub(super) params: Vec<Parameter>,
    pub(super) is_variadic: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Parameter {
    pub(super) ctype: CType,
    /// If the parameter points to a function, the type of that.
    pub(super) callback: Option<Prototype>,
    /// The parameter's type as the declaration writes it, if that can be used in a cast.
    pub(super) spelling: Option<String>,
}

impl TypeTree {
    pub(super) const OPAQUE: TypeTree = TypeTree::Scalar(CType::Opaque);

    /// The type of a value that is declared so. That of an array or a function is its address.
    pub(super) fn ctype(&self) -> CType {
        match self {
            TypeTree::Scalar(ctype) => *ctype,
            TypeTree::Pointer(_) | TypeTree::Array | TypeTree::Function(_) => CType::Pointer,
            TypeTree::UnionOfPointers => CType::Opaque,
        }
    }

    pub(super) fn as_pointee(&self) -> Pointee {
        match self {
            TypeTree::Function(function) => Pointee::Function(function.prototype()),
            TypeTree::Array => Pointee::Data(CType::Opaque),
            _ => Pointee::Data(self.ctype()),
        }
    }

    pub(super) fn pointed_function(&self) -> Option<Prototype> {
        match self {
            TypeTree::Pointer(Pointee::Function(prototype)) => Some(prototype.clone()),
            _ => None,
        }
    }
}

impl Function {
    pub(super) fn returning(self, result: &TypeTree) -> Function {
        let result_points_to = match result {
            TypeTree::Pointer(Pointee::Data(ctype)) => Some(*ctype),
            _ => None,
        };
        Function { result: result.ctype(), result_points_to, ..self }
    }

    pub(super) fn prototype(&self) -> Prototype {
        let params = self.params.iter().map(|param| param.ctype).collect();
        Prototype { result: self.result, params, is_variadic: self.is_variadic }
    }
}

impl From<Prototype> for Function {
    fn from(Prototype { result, params, is_variadic }: Prototype) -> Function {
        let params = params.into_iter().map(|ctype| Parameter { ctype, callback: None, spelling: None });
        Function { result, result_points_to: None, params: params.collect(), is_variadic }
    }
}
