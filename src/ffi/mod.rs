//! C libraries: what a program declares of them, the types that their headers give, and the C compiler.

mod compiler;
mod library;

pub(crate) use compiler::{CCompiler, split_flags};
pub(crate) use library::{
    CType, Culprit, Declaration, Form, HeaderCache, Import, Library, Operand, Prototype, Route, Type,
    WRAPPER_PRELUDE,
};
