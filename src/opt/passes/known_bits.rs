//! Known bits: what can be said of a value by looking a few operations back.

use crate::opt::prelude::*;

/// Every bit up to the highest of `bits`.
fn smeared(bits: u64) -> u64 {
    u64::MAX.checked_shr(bits.leading_zeros()).unwrap_or(0)
}

/// The bits that may be set in `value`.
pub(crate) fn possible_bits(graph: &Graph, value: Value) -> u64 {
    possible_within(graph, value, KNOWN_BITS_DEPTH)
}

fn possible_within(graph: &Graph, value: Value, depth: u32) -> u64 {
    let node = &graph[value];
    let prim = match node.kind {
        Kind::Const(constant) => return constant as u64,
        Kind::Pure(prim) | Kind::Load(prim, _) if depth > 0 => prim,
        _ => return u64::MAX,
    };
    let of = |at: usize| possible_within(graph, node.args[at], depth - 1);
    let constant = node.args.get(1).and_then(|arg| graph.as_constant(*arg));
    match (prim, constant) {
        (Prim::And, _) => of(0) & of(1),
        (Prim::Or | Prim::Xor | Prim::Select, _) => of(0) | of(1),
        (Prim::Shl | Prim::Shr | Prim::Sar, Some(count)) => prim.eval([of(0) as i64, count, 0]) as u64,
        (Prim::Shr | Prim::UDiv, _) => smeared(of(0)),
        (Prim::Add, _) => {
            let (a, b) = (of(0), of(1));
            let low_zeros = u64::MAX.checked_shl((a | b).trailing_zeros()).unwrap_or(0);
            a.checked_add(b).map_or(u64::MAX, smeared) & low_zeros
        }
        (Prim::Mul, _) => of(0).checked_mul(of(1)).map_or(u64::MAX, smeared),
        (Prim::UMulHigh, _) => smeared(((u128::from(of(0)) * u128::from(of(1))) >> 64) as u64),
        (Prim::Mod | Prim::UMod, Some(divisor @ 1..)) => smeared(divisor as u64 - 1),
        (Prim::Clz, _) => 127,
        (Prim::Rol32, _) => u32::MAX.into(),
        _ => match prim.kind() {
            PrimKind::Load(width @ (Width::U8 | Width::U16 | Width::U32)) => (1 << (8 * width.bytes())) - 1,
            _ => u64::MAX,
        },
    }
}

pub(super) fn is_non_negative(graph: &Graph, value: Value) -> bool {
    possible_bits(graph, value) as i64 >= 0
}

/// Whether the value is 0 or -1.
pub(super) fn is_flag(graph: &Graph, value: Value) -> bool {
    is_flag_within(graph, value, KNOWN_BITS_DEPTH)
}

fn is_flag_within(graph: &Graph, value: Value, depth: u32) -> bool {
    match graph[value].kind {
        Kind::Const(constant) => constant == 0 || constant == -1,
        Kind::Pure(Prim::And | Prim::Or | Prim::Xor | Prim::Select) => {
            depth > 0 && graph[value].args[..2].iter().all(|arg| is_flag_within(graph, *arg, depth - 1))
        }
        Kind::Pure(prim) => prim.kind() == PrimKind::Compare,
        _ => false,
    }
}
