//! What a program declares of one C function or variable, and how its word reaches that.

use super::ctype::{CType, Prototype};
use crate::code::{Cell, Foreign, RegClass, SideEffects};
use serde::{Deserialize, Serialize};

/// How a stack item stands for a value of C.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Type {
    Signed,
    Unsigned,
    Address,
    SignedDouble,
    UnsignedDouble,
    Float,
    Text,
    /// A null pointer, which takes no item.
    Null,
    Void,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Form {
    Function,
    /// A call through the pointer that is the last parameter.
    Pointer,
    Value,
    Variable,
}

/// A parameter or a result, as it is declared in Forth.
#[derive(Clone, Debug)]
pub(crate) struct Operand {
    pub(crate) kind: Type,
    /// C text to put before the value. It may be empty.
    pub(crate) cast: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    /// The name in C, or any expression.
    pub(crate) symbol: String,
    pub(crate) form: Form,
    pub(crate) params: Vec<Operand>,
    pub(crate) result: Operand,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Argument {
    pub(crate) kind: Type,
    /// The types that the argument is converted to in turn. It is passed as the last.
    pub(crate) conversions: Vec<CType>,
    /// If the argument points to a function, the type that C calls it with.
    pub(crate) callback: Option<Prototype>,
}

/// How a word gets its value from C.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Route {
    Constant(Cell),
    /// The word calls the import's address.
    Call,
    /// The value is the import's address.
    Address,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Import {
    pub(crate) symbol: String,
    pub(crate) form: Form,
    pub(crate) route: Route,
    /// The library's symbol that gives the address. If there is none, the compiled wrapper does.
    pub(super) exported_as: Option<String>,
    pub(crate) address: Cell,
    pub(crate) args: Vec<Argument>,
    pub(super) is_variadic: bool,
    /// The type of what the route gives.
    pub(crate) gives: CType,
    /// If that is only the address of the value, the value's type.
    pub(crate) fetches: Option<CType>,
    /// The types that the value is converted to in turn.
    pub(crate) conversions: Vec<CType>,
    pub(crate) result: Type,
    /// The name of its wrapper, which is a C function that takes and gives only cells and doubles.
    pub(crate) name: String,
    /// The wrapper's text, and the declaration that it needs before it, if any.
    pub(super) wrapper: String,
    pub(super) prologue: String,
}

impl Type {
    /// The type of C that holds every value of this Forth type.
    pub(crate) fn ctype(self) -> CType {
        match self {
            Type::Signed | Type::SignedDouble => CType::LONG,
            Type::Unsigned | Type::UnsignedDouble => CType::UNSIGNED_LONG,
            Type::Address | Type::Text | Type::Null => CType::Pointer,
            Type::Float => CType::Double,
            Type::Void => CType::Void,
        }
    }

    /// Whether this type stands for just one way of passing a value, whatever the prototype is.
    pub(super) fn is_exact(self) -> bool {
        matches!(self.ctype(), CType::Pointer | CType::Void)
    }
}

impl Operand {
    pub(crate) fn plain(kind: Type) -> Operand {
        Operand { kind, cast: String::new() }
    }
}

impl Argument {
    pub(crate) fn passed_as(&self) -> CType {
        self.conversions.last().copied().unwrap_or(self.kind.ctype())
    }
}

impl Import {
    /// Whether the import's wrapper has been compiled with the library's lines, and so needs them.
    pub(crate) fn is_compiled(&self) -> bool {
        self.exported_as.is_none() && !matches!(self.route, Route::Constant(_))
    }

    pub(crate) fn foreign(&self) -> Foreign {
        let inputs: Vec<RegClass> = self.args.iter().filter_map(|arg| arg.passed_as().class()).collect();
        Foreign {
            symbol: self.name.clone(),
            address: self.address as usize,
            variadic: self.is_variadic && inputs.contains(&RegClass::Float),
            inputs,
            output: self.gives.class(),
            side: crate::runtime::IO | SideEffects::ENDLESS,
        }
    }

    /// The C text of the import's wrapper, with `storage` before the definition.
    pub(crate) fn wrapper(&self, storage: &str) -> String {
        format!("{}{storage}{}\n", self.prologue, self.wrapper)
    }
}
