//! What Forth asks of the operating system and of C libraries.

mod callback;
mod compiler;
mod console;
mod folder;
mod foreign;
mod library;
mod numeric;
mod os;
mod terminal;

pub(crate) use callback::{CALLBACK_INPUTS, callback_addresses};
pub(crate) use compiler::{Compiler, split_flags};
pub(crate) use console::end_line;
pub(crate) use folder::Folder;
pub(crate) use foreign::{binding, call_pure};
pub(crate) use library::{CType, Form, Import, Library, Route, Type};

use crate::code::{Bank, Foreign, SideEffects};

/// For each service that is not from libm, a twin in C named `rt_symbol`, in a paragraph of its own.
pub(crate) const C_SERVICES: &str = include_str!("services.c");

/// A function that `forth/` calls as `%symbol`. It takes and returns whole cells and doubles.
pub(crate) struct Service {
    symbol: &'static str,
    address: *const (),
    /// A letter for each input, `n` or `r`, then `-` and the output's.
    signature: &'static str,
    side: SideEffects,
}

/// Makes rows of the table from `function "signature" side-effects` lines.
macro_rules! services {
    ($($function:ident $signature:literal $side:expr;)*) => {
        pub(super) const SERVICES: &[super::Service] = &[$(super::Service {
            symbol: stringify!($function),
            address: $function as *const (),
            signature: $signature,
            side: $side,
        }),*];
    };
}
use services;

pub(crate) fn all_services() -> impl Iterator<Item = Foreign> {
    os::SERVICES.iter().chain(terminal::SERVICES).chain(numeric::SERVICES).chain(callback::SERVICES).map(
        |service| {
            let bank = |letter: char| if letter == 'r' { Bank::Float } else { Bank::Int };
            let (inputs, output) = service.signature.split_once('-').unwrap_or_default();
            Foreign {
                symbol: service.symbol.to_owned(),
                address: service.address as usize,
                inputs: inputs.chars().map(bank).collect(),
                output: output.chars().next().map(bank),
                side: service.side,
                variadic: false,
            }
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_service_has_a_twin_in_c_or_is_from_libm() {
        for service in all_services() {
            let is_mathematics = service.side == SideEffects::NONE && !service.inputs.contains(&Bank::Int);
            assert!(
                is_mathematics || C_SERVICES.contains(&format!(" rt_{}(", service.symbol)),
                "{}",
                service.symbol
            );
        }
    }
}
