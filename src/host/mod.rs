//! Calls of C functions, the libraries that they are in, and the C compiler.

mod compiler;
mod folder;
mod foreign;
mod library;
use crate::runtime as os;

pub(crate) use crate::runtime::{C_SERVICES, CALLBACK_INPUTS, callback_addresses};
pub(crate) use compiler::{Compiler, split_flags};
pub(crate) use folder::Folder;
pub(crate) use foreign::{binding, call_pure};
pub(crate) use library::{
    CType, Culprit, Declaration, Form, HeaderCache, Import, Library, Operand, Prototype, Route, Type,
    WRAPPER_PRELUDE,
};
