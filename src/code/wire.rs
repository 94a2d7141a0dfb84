//! Plain data as bytes, for the image in a packed executable.
//!
//! An image is only ever read by the executable that wrote it, so the format needs no description of itself.

use super::{
    Bank, Body, Code, Def, DefId, Effects, Foreign, Idiom, Instr, Label, Local, Op, PerBank, Pos, Prim,
    ReturnOp, Span, StackEffect, Template,
};
use std::borrow::Cow;
use std::ops::Range;

pub(crate) trait Wire: Sized {
    fn put(&self, out: &mut Vec<u8>);
    /// Takes a value off the front of `bytes`.
    fn take(bytes: &mut &[u8]) -> Option<Self>;

    fn put_all(values: &[Self], out: &mut Vec<u8>) {
        values.iter().for_each(|value| value.put(out));
    }

    fn take_all(bytes: &mut &[u8], count: usize) -> Option<Vec<Self>> {
        (0..count).map(|_| Self::take(bytes)).collect()
    }
}

/// Implements `Wire` for a struct, an enum or an index. Every field and variant must be listed.
macro_rules! wire {
    (struct $name:ident { $($field:ident),* $(,)? }) => {
        impl $crate::code::Wire for $name {
            fn put(&self, out: &mut Vec<u8>) {
                $($crate::code::Wire::put(&self.$field, out);)*
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                Some($name { $($field: $crate::code::Wire::take(bytes)?),* })
            }
        }
    };
    (enum $name:ident { $($variant:ident $(($($field:ident),*))?),* $(,)? }) => {
        const _: () = {
            enum Tag { $($variant),* }

            impl $crate::code::Wire for $name {
                fn put(&self, out: &mut Vec<u8>) {
                    match self {
                        $($name::$variant $(($($field),*))? => {
                            out.push(Tag::$variant as u8);
                            $($($crate::code::Wire::put($field, out);)*)?
                        })*
                    }
                }

                fn take(bytes: &mut &[u8]) -> Option<Self> {
                    let tag = *bytes.split_off_first()?;
                    $(if tag == Tag::$variant as u8 {
                        $($(let $field = $crate::code::Wire::take(bytes)?;)*)?
                        return Some($name::$variant $(($($field),*))?);
                    })*
                    None
                }
            }
        };
    };
    (index $($name:ident),*) => {
        $(impl $crate::code::Wire for $name {
            fn put(&self, out: &mut Vec<u8>) {
                $crate::code::Wire::put(&self.0, out);
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                $crate::code::Wire::take(bytes).map($name)
            }
        })*
    };
}
pub(crate) use wire;

macro_rules! integers {
    ($($integer:ty)*) => {
        $(impl Wire for $integer {
            fn put(&self, out: &mut Vec<u8>) {
                out.extend(self.to_le_bytes());
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                bytes.split_off(..size_of::<Self>())?.try_into().ok().map(Self::from_le_bytes)
            }
        })*
    };
}
integers!(i16 u16 u32 i64 u64 usize);

impl Wire for u8 {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(*self);
    }

    fn take(bytes: &mut &[u8]) -> Option<u8> {
        bytes.split_off_first().copied()
    }

    fn put_all(values: &[u8], out: &mut Vec<u8>) {
        out.extend(values);
    }

    fn take_all(bytes: &mut &[u8], count: usize) -> Option<Vec<u8>> {
        bytes.split_off(..count).map(<[u8]>::to_vec)
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        T::put_all(self, out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let count = usize::take(bytes)?;
        T::take_all(bytes, count)
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        T::put_all(self.as_slice(), out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        if bool::take(bytes)? { T::take(bytes).map(Some) } else { Some(None) }
    }
}

impl<T: Wire> Wire for Box<T> {
    fn put(&self, out: &mut Vec<u8>) {
        T::put(self, out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        T::take(bytes).map(Box::new)
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some((A::take(bytes)?, B::take(bytes)?))
    }
}

/// Implements `Wire` by way of another type.
macro_rules! by_way_of {
    ($([$($parameters:tt)*] $type:ty, $other:ty, |$value:ident| $to:expr, $from:expr;)*) => {
        $(impl<$($parameters)*> Wire for $type {
            fn put(&self, out: &mut Vec<u8>) {
                let $value = self;
                <$other>::put(&$to, out);
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                let $value = <$other>::take(bytes)?;
                $from
            }
        })*
    };
}

by_way_of! {
    [] bool, u8, |value| u8::from(*value), Some(value != 0);
    [] String, Vec<u8>, |value| value.as_bytes().to_vec(), String::from_utf8(value).ok();
    [] Cow<'static, str>, String, |value| value.to_string(), Some(value.into());
    [] Cow<'static, [u8]>, Vec<u8>, |value| value.to_vec(), Some(value.into());
    [T: Wire + Copy] [T; 2], (T, T), |value| (value[0], value[1]), Some(value.into());
    [T: Wire + Copy] PerBank<T>, [T; 2], |value| value.0, Some(PerBank(value));
    [T: Wire + Copy] Range<T>, (T, T), |value| (value.start, value.end), Some(value.0..value.1);
    [T: Wire + Clone] rustc_hash::FxHashMap<DefId, T>, Vec<(DefId, T)>, |value| value.clone().into_iter().collect(),
        Some(value.into_iter().collect());
    [] Prim, u8, |value| *value as u8, Prim::ALL.get(usize::from(value)).copied();
}

wire!(index DefId, Label, Local, Pos);
wire!(
    enum Bank {
        Int,
        Float,
    }
);
wire!(
    enum Idiom {
        Pick(bank),
        Roll,
    }
);
wire!(
    enum ReturnOp {
        Push,
        Pop,
        Pick(n),
        Pointer,
        SetPointer,
        Address(local),
    }
);
wire!(
    enum Op {
        Lit(bank, value),
        Prim(prim),
        Pick(bank, n),
        Roll(bank, n),
        Drop(bank),
        Get(bank, local),
        Set(bank, local),
        Call(def),
        Execute,
        FaultIf(code),
        Pointer(bank),
        SetPointer(bank),
        NonZero,
        Label(label),
        Jump(label),
        JumpIfZero(label),
        Loop(label),
        Exit,
        Throw,
        Return(op),
    }
);
wire!(struct Instr { op, pos });
wire!(struct Code { instrs, labels, locals });
wire!(struct Span { start, end });
wire!(struct StackEffect { inputs, outputs });
wire!(struct Effects { stack, usual, returns, side });
wire!(struct Foreign { symbol, address, inputs, output, side, variadic });
wire!(
    enum Body {
        Code(code),
        Host(row, effects),
        Foreign(function),
        Catch,
    }
);
wire!(
    enum Template {
        Bare(code),
        UnderFrame(code),
    }
);

/// What analysis has found is left out, to be found again.
impl Wire for Def {
    fn put(&self, out: &mut Vec<u8>) {
        ((self.id, self.name.to_vec()), self.xt).put(out);
        self.body.put(out);
        self.template.put(out);
        ((self.span, self.built_in), (self.idiom, self.exposes_stacks)).put(out);
        (self.promised, self.weight).put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Def> {
        let ((id, name), xt): ((_, Vec<u8>), _) = Wire::take(bytes)?;
        let (body, template) = Wire::take(bytes)?;
        let ((span, built_in), (idiom, exposes_stacks)) = Wire::take(bytes)?;
        let (promised, weight) = Wire::take(bytes)?;
        Some(Def {
            span,
            built_in,
            idiom,
            template,
            exposes_stacks,
            promised,
            weight,
            ..Def::new(id, &name, xt, body)
        })
    }
}
