//! The table of services: the C functions that `forth/` calls as `%name`.

use crate::code::{Foreign, RegClass, SideEffects};

// The side effects that `RT_PURE`, `RT_READS`, `RT_WRITES` and `RT_IO` declare for a service.
const PURE: SideEffects = SideEffects::NONE;
const READS: SideEffects = SideEffects::READS.with(SideEffects::FAULTS);
const WRITES: SideEffects = READS.with(SideEffects::WRITES);
pub(crate) const IO: SideEffects = WRITES.with(SideEffects::IO);

/// What the build script has read from the definition of a service.
struct Signature {
    name: &'static str,
    inputs: &'static [RegClass],
    output: Option<RegClass>,
    side: SideEffects,
}

const SIGNATURES: &[Signature] = include!(concat!(env!("OUT_DIR"), "/services.rs"));

unsafe extern "C" {
    /// The address of each service, in the order of `SIGNATURES`.
    safe static firth_services: [usize; SIGNATURES.len()];
}

pub(crate) fn all_services() -> impl Iterator<Item = Foreign> {
    SIGNATURES.iter().zip(firth_services).map(|(signature, address)| Foreign {
        symbol: signature.name.to_owned(),
        address,
        inputs: signature.inputs.to_vec(),
        output: signature.output,
        side: signature.side,
        variadic: false,
    })
}
