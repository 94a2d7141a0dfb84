//! The primitive table: each machine-level operation, defined once for every back end.
//!
//! The build script includes this file to generate stencils, so it depends on nothing else.

use serde::{Deserialize, Serialize};

/// A stack item. Floats travel as their bits.
pub(crate) type Cell = i64;

/// Each task's machine stack lies within one aligned span of this size, whose last cell points to its user area.
pub(crate) const TASK_SPAN: Cell = 256 << 20;

/// The register class of a value, which is also its stack: `Int` items are on the data stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum RegClass {
    Int,
    Float,
}

impl RegClass {
    pub(crate) const ALL: [RegClass; 2] = [RegClass::Int, RegClass::Float];
}

/// One `T` for the data stack and one for the float stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct PerClass<T>(pub(crate) [T; 2]);

impl<T> PerClass<T> {
    #[inline]
    pub(crate) fn from_fn(mut make: impl FnMut(RegClass) -> T) -> Self {
        Self([make(RegClass::Int), make(RegClass::Float)])
    }
}

impl<T> std::ops::Index<RegClass> for PerClass<T> {
    type Output = T;
    fn index(&self, class: RegClass) -> &T {
        &self.0[class as usize]
    }
}

impl<T> std::ops::IndexMut<RegClass> for PerClass<T> {
    fn index_mut(&mut self, class: RegClass) -> &mut T {
        &mut self.0[class as usize]
    }
}

/// The form of a value in memory. Narrow integers are zero-extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Width {
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
}

impl Width {
    pub(crate) fn bytes(self) -> Cell {
        match self {
            Width::U8 => 1,
            Width::U16 => 2,
            Width::U32 | Width::F32 => 4,
            Width::U64 | Width::F64 => 8,
        }
    }
}

/// What a primitive does besides turning inputs into a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PrimKind {
    Pure,
    /// A pure comparison, whose result is a flag: 0 or -1.
    Compare,
    /// A pure division, defined only where the Forth code around it has checked the divisor.
    Divide,
    Load(Width),
    Store(Width),
}

/// The C that the table's expressions rely on.
pub(crate) const C_PRELUDE: &str = include_str!("prim.h");

fn flag(condition: bool) -> Cell {
    -Cell::from(condition)
}

fn float(bits: Cell) -> f64 {
    f64::from_bits(bits as u64)
}

fn bits(value: f64) -> Cell {
    value.to_bits() as Cell
}

fn floor_mod(a: Cell, b: Cell) -> Cell {
    let rest = a.checked_rem(b).unwrap_or(0);
    if rest != 0 && (rest ^ b) < 0 { rest + b } else { rest }
}

fn floor_div(a: Cell, b: Cell) -> Cell {
    let rest = a.checked_rem(b).unwrap_or(0);
    a.checked_div(b).unwrap_or(0) - Cell::from(rest != 0 && (rest ^ b) < 0)
}

macro_rules! primitives {
    (|$a:ident, $b:ident, $c:ident|
     $($prim:ident $name:literal ($($input:ident)* -- $($output:ident)?) $kind:expr, $rust:expr, $c_text:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub(crate) enum Prim { $($prim),* }

        impl Prim {
            pub(crate) const ALL: &[Prim] = &[$(Prim::$prim),*];

            /// The name by which `forth/` reaches the primitive, as `%name`.
            pub(crate) fn name(self) -> &'static str {
                match self { $(Prim::$prim => $name),* }
            }

            /// The class of each input, deepest first.
            #[inline(always)]
            pub(crate) fn inputs(self) -> &'static [RegClass] {
                match self { $(Prim::$prim => &[$(RegClass::$input),*]),* }
            }

            #[inline(always)]
            pub(crate) fn output(self) -> Option<RegClass> {
                match self { $(Prim::$prim => None$(.or(Some(RegClass::$output)))?),* }
            }

            #[inline(always)]
            pub(crate) fn kind(self) -> PrimKind {
                use {PrimKind::*, Width::*};
                match self { $(Prim::$prim => $kind),* }
            }

            /// The result of a primitive that does not touch memory. Never panics.
            #[inline(always)]
            pub(crate) fn eval(self, [$a, $b, $c]: [Cell; 3]) -> Cell {
                match self { $(Prim::$prim => $rust),* }
            }

            /// Calls `run` with this primitive as a constant, so that `run` is compiled once for each primitive.
            #[inline(always)]
            pub(crate) fn specialise<T>(self, mut run: impl FnMut(Prim) -> T) -> T {
                match self { $(Prim::$prim => run(Prim::$prim)),* }
            }

            /// The primitive as a C expression in `$a`, `$b` and `$c`, which are unsigned `Cell`s or `double`s.
            pub(crate) fn c_expression(self) -> &'static str {
                match self { $(Prim::$prim => $c_text),* }
            }
        }
    };
}

primitives! { |a, b, c|
    Add     "+"       (Int Int -- Int)       Pure,    a.wrapping_add(b), "$a + $b";
    Sub     "-"       (Int Int -- Int)       Pure,    a.wrapping_sub(b), "$a - $b";
    Mul     "*"       (Int Int -- Int)       Pure,    a.wrapping_mul(b), "$a * $b";
    MulHigh "*high"   (Int Int -- Int)       Pure,    ((i128::from(a) * i128::from(b)) >> 64) as Cell, "mul_high($a, $b)";
    UMulHigh "u*high" (Int Int -- Int)       Pure,    ((u128::from(a as u64) * u128::from(b as u64)) >> 64) as Cell, "umul_high($a, $b)";
    Div     "/"       (Int Int -- Int)       Divide,  floor_div(a, b), "floor_div($a, $b)";
    Mod     "mod"     (Int Int -- Int)       Divide,  floor_mod(a, b), "floor_mod($a, $b)";
    UDiv    "u/"      (Int Int -- Int)       Divide,  (a as u64).checked_div(b as u64).unwrap_or(0) as Cell, "$a / $b";
    UMod    "umod"    (Int Int -- Int)       Divide,  (a as u64).checked_rem(b as u64).unwrap_or(0) as Cell, "$a % $b";
    And     "and"     (Int Int -- Int)       Pure,    a & b, "$a & $b";
    Or      "or"      (Int Int -- Int)       Pure,    a | b, "$a | $b";
    Xor     "xor"     (Int Int -- Int)       Pure,    a ^ b, "$a ^ $b";
    Shl     "lshift"  (Int Int -- Int)       Pure,    a.wrapping_shl(b as u32), "$a << ($b & 63)";
    Shr     "rshift"  (Int Int -- Int)       Pure,    (a as u64).wrapping_shr(b as u32) as Cell, "$a >> ($b & 63)";
    Sar     "arshift" (Int Int -- Int)       Pure,    a.wrapping_shr(b as u32), "(Cell)((Signed)$a >> ($b & 63))";
    Rol     "rol"     (Int Int -- Int)       Pure,    a.rotate_left(b as u32 & 63), "rotate($a, $b)";
    Rol32   "lrol"    (Int Int -- Int)       Pure,    Cell::from((a as u32).rotate_left(b as u32 & 31)), "rotate32($a, $b)";
    Clz     "clz"     (Int -- Int)           Pure,    Cell::from(a.leading_zeros()), "leading_zeros($a)";
    Select  "select"  (Int Int Int -- Int)   Pure,    if c != 0 { a } else { b }, "$c ? $a : $b";
    Eq      "="       (Int Int -- Int)       Compare, flag(a == b), "$a == $b";
    Ne      "<>"      (Int Int -- Int)       Compare, flag(a != b), "$a != $b";
    Lt      "<"       (Int Int -- Int)       Compare, flag(a < b), "(Signed)$a < (Signed)$b";
    Le      "<="      (Int Int -- Int)       Compare, flag(a <= b), "(Signed)$a <= (Signed)$b";
    Gt      ">"       (Int Int -- Int)       Compare, flag(a > b), "(Signed)$a > (Signed)$b";
    Ge      ">="      (Int Int -- Int)       Compare, flag(a >= b), "(Signed)$a >= (Signed)$b";
    ULt     "u<"      (Int Int -- Int)       Compare, flag((a as u64) < b as u64), "$a < $b";
    ULe     "u<="     (Int Int -- Int)       Compare, flag(a as u64 <= b as u64), "$a <= $b";
    UGt     "u>"      (Int Int -- Int)       Compare, flag(a as u64 > b as u64), "$a > $b";
    UGe     "u>="     (Int Int -- Int)       Compare, flag(a as u64 >= b as u64), "$a >= $b";
    FAdd    "f+"      (Float Float -- Float) Pure,    bits(float(a) + float(b)), "$a + $b";
    FSub    "f-"      (Float Float -- Float) Pure,    bits(float(a) - float(b)), "$a - $b";
    FMul    "f*"      (Float Float -- Float) Pure,    bits(float(a) * float(b)), "$a * $b";
    FDiv    "f/"      (Float Float -- Float) Pure,    bits(float(a) / float(b)), "$a / $b";
    FNeg    "fnegate" (Float -- Float)       Pure,    bits(-float(a)), "-$a";
    FAbs    "fabs"    (Float -- Float)       Pure,    bits(float(a).abs()), "fabs($a)";
    FSqrt   "fsqrt"   (Float -- Float)       Pure,    bits(float(a).sqrt()), "sqrt($a)";
    FFloor  "floor"   (Float -- Float)       Pure,    bits(float(a).floor()), "floor($a)";
    FTrunc  "ftrunc"  (Float -- Float)       Pure,    bits(float(a).trunc()), "trunc($a)";
    FRound  "fround"  (Float -- Float)       Pure,    bits(float(a).round_ties_even()), "nearbyint($a)";
    FEq     "f="      (Float Float -- Int)   Compare, flag(float(a) == float(b)), "$a == $b";
    FNe     "f<>"     (Float Float -- Int)   Compare, flag(float(a) != float(b)), "$a != $b";
    FLt     "f<"      (Float Float -- Int)   Compare, flag(float(a) < float(b)), "$a < $b";
    FLe     "f<="     (Float Float -- Int)   Compare, flag(float(a) <= float(b)), "$a <= $b";
    ToFloat "s>f"     (Int -- Float)         Pure,    bits(a as f64), "(double)(Signed)$a";
    ToInt   "f>s"     (Float -- Int)         Pure,    float(a) as Cell, "saturate($a)";
    ToBits  "f>bits"  (Float -- Int)         Pure,    a, "float_bits($a)";
    OfBits  "bits>f"  (Int -- Float)         Pure,    a, "bits_float($a)";
    Load8   "c@"      (Int -- Int)           Load(U8),   0, "load8($a)";
    Load16  "w@"      (Int -- Int)           Load(U16),  0, "load16($a)";
    Load32  "l@"      (Int -- Int)           Load(U32),  0, "load32($a)";
    Load    "@"       (Int -- Int)           Load(U64),  0, "load($a)";
    LoadSf  "sf@"     (Int -- Float)         Load(F32),  0, "load_sf($a)";
    LoadF   "f@"      (Int -- Float)         Load(F64),  0, "load_f($a)";
    Store8  "c!"      (Int Int --)           Store(U8),  0, "store8($b, $a)";
    Store16 "w!"      (Int Int --)           Store(U16), 0, "store16($b, $a)";
    Store32 "l!"      (Int Int --)           Store(U32), 0, "store32($b, $a)";
    Store   "!"       (Int Int --)           Store(U64), 0, "store($b, $a)";
    StoreSf "sf!"     (Float Int --)         Store(F32), 0, "store_sf($b, $a)";
    StoreF  "f!"      (Float Int --)         Store(F64), 0, "store_f($b, $a)";
}

impl Prim {
    /// The primitive that gives the same result with its two inputs exchanged.
    pub(crate) fn swapped(self) -> Option<Prim> {
        use Prim::*;
        Some(match self {
            Add | Mul | MulHigh | UMulHigh | And | Or | Xor | Eq | Ne => self,
            Lt => Gt,
            Gt => Lt,
            Le => Ge,
            Ge => Le,
            ULt => UGt,
            UGt => ULt,
            ULe => UGe,
            UGe => ULe,
            _ => return None,
        })
    }

    /// The comparison that gives the opposite flag. Ordering of floats has none, because of NaN.
    pub(crate) fn negated(self) -> Option<Prim> {
        use Prim::*;
        let pairs = [(Eq, Ne), (Lt, Ge), (Le, Gt), (ULt, UGe), (ULe, UGt), (FEq, FNe)];
        let both_ways = pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
        both_ways.into_iter().find(|pair| pair.0 == self).map(|pair| pair.1)
    }

    /// The class of the result. A store, which has none, counts as `Int`.
    #[inline(always)]
    pub(crate) fn class(self) -> RegClass {
        self.output().unwrap_or(RegClass::Int)
    }

    /// Whether the primitive touches no memory, so that `eval` gives its result.
    pub(crate) fn is_pure(self) -> bool {
        !matches!(self.kind(), PrimKind::Load(_) | PrimKind::Store(_))
    }

    /// The load or the store of a width.
    pub(crate) fn of_kind(kind: PrimKind) -> Prim {
        Prim::ALL.iter().copied().find(|prim| prim.kind() == kind).unwrap_or(Prim::Load)
    }

    pub(crate) fn load(class: RegClass) -> Prim {
        match class {
            RegClass::Int => Prim::Load,
            RegClass::Float => Prim::LoadF,
        }
    }

    pub(crate) fn store(class: RegClass) -> Prim {
        match class {
            RegClass::Int => Prim::Store,
            RegClass::Float => Prim::StoreF,
        }
    }
}
