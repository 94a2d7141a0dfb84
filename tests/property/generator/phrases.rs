//! The vocabulary of generated programs: straight-line phrases, with their stack effects.

use super::{Effect, Vocabulary};
use crate::random::Random;

#[derive(Clone)]
pub(super) struct Phrase {
    pub(super) text: String,
    pub(super) effect: Effect,
}

impl Phrase {
    pub(super) fn new(text: impl Into<String>, takes: usize, leaves: usize) -> Self {
        Phrase { text: text.into(), effect: Effect::cells(takes, leaves) }
    }
}

/// Phrases of one effect, separated by commas.
type Group = (Effect, &'static str);

const fn cells(takes: usize, leaves: usize, phrases: &'static str) -> Group {
    (Effect::cells(takes, leaves), phrases)
}

const SHUFFLES: &[Group] = &[
    cells(1, 2, "dup"),
    cells(1, 0, "drop"),
    cells(2, 2, "swap, swap, 2>r r> r>"),
    cells(2, 3, "over, tuck, >r dup r>"),
    cells(2, 1, "nip"),
    cells(3, 3, "rot, -rot"),
    cells(2, 4, "2dup, 2>r 2r@ 2r>"),
    cells(4, 4, "2swap"),
    cells(4, 6, "2over, 2tuck"),
    cells(4, 2, "2nip, 2drop"),
    cells(6, 6, "2rot"),
];

/// These need the stack in memory, or have an effect that is not known.
const STACK_PROBES: &[Group] = &[
    cells(1, 2, "sp@ @"),
    cells(2, 3, "sp@ cell+ @"),
    cells(3, 3, "1 and pick"),
    cells(5, 5, "3 and pick"),
    cells(5, 4, "3 and roll"),
    cells(0, 1, "depth, fdepth"),
    cells(1, 1, "?dup, rp@ swap >r r@ swap rp!"),
];

const BINARY: &str = "+, +, -, *, and, or, xor, min, max, umin, umax, lshift, rshift, arshift, \
    =, <>, <, >, <=, >=, u<, u>, u<=, u>=";

const ARITHMETIC: &[Group] = &[
    cells(2, 1, BINARY),
    cells(2, 1, "+, -, *, xor, 63 and lshift, 63 and rshift, 63 and arshift, cells +"),
    cells(1, 1, "negate, invert, abs, 1+, 1-, 2*, 2/, cells, cell+, char+, aligned, sgn"),
    cells(1, 1, "0=, 0<>, 0<, 0>, 0<=, 0>=, 0= 0=, dup +, dup *, dup xor, dup -, dup ="),
    cells(3, 1, "within, < and, = or, u< invert and"),
    cells(3, 2, "under+"),
    cells(0, 1, "k0, true, false"),
];

/// Idioms of hashing, scaling and testing, in which the optimiser looks for identities.
const IDIOMS: &[Group] = &[
    cells(
        1,
        1,
        "dup 13 lshift swap 51 rshift or, dup 7 rshift swap 57 lshift xor, dup 5 lshift swap 58 rshift +",
    ),
    cells(1, 1, "$ffffffff and dup 5 lshift swap 27 rshift or $ffffffff and, 9 rol, 7 lrol, log2"),
    cells(1, 1, "$ffffffff and dup 8 lshift $ffffffff and swap 24 rshift or, dup 5 lshift swap 27 rshift or"),
    cells(1, 1, "3 lshift 2 lshift, 40 rshift 30 rshift, 2/ 2/, 4 rshift 4 lshift, 8 lshift 8 rshift"),
    cells(
        1,
        1,
        "3 * cells, cells 5 *, 1+ 12 *, -1 *, dup 7 and -, 255 and 8 rshift, 255 and 2/, cells 7 and",
    ),
    cells(1, 1, "10 /, 7 mod, 255 and 10 /, 10 mod 10 u<, 0 10 um/mod nip, 0 7 um/mod drop, 0 8 um/mod +"),
    cells(1, 1, "5 + 5 u<, invert 9 u<, 1 u<, 0 u>, 0 u<, 15 and 16 =, dup 1+ =, 1+ 9 swap -, 0< -1 ="),
    cells(1, 1, "0< if -1 else 0 then, 1 and if 0 else -1 then, dup 0< if negate then, 3 < invert"),
    cells(2, 1, "tuck + swap -, over + swap -, over swap - -, tuck - +, over - +, negate -, rol, ror"),
    cells(2, 1, "tuck xor xor, over xor swap xor, tuck xor swap xor, - 0=, xor 0<>, 1+ +, swap 3 + swap -"),
    cells(2, 1, "swap 12 and swap and, swap 3 * swap *, 0 swap - 1 * +, < 0= 0=, u< -1 <>, = 0<"),
    cells(2, 1, "2dup < if 2dup >= if + else - then else xor then, 2dup = 0= if nip else drop then"),
    cells(2, 1, "2dup xor 2 pick xor nip nip, 2dup xor over xor nip nip"),
    cells(1, 1, "2 2* /, 2 2* mod, 15 and begin dup 60 - 4 u>= while 4 + repeat"),
    cells(2, 1, "15 and begin tuck + swap dup 60 + 3 u>= while 3 - repeat +"),
    cells(2, 1, "15 and begin tuck + 3 * dup 7 rshift xor 5 * swap dup 60 - 4 u>= while 4 + repeat +"),
    cells(1, 1, "8 u/, 16 umod, 10 u/, 7 umod, log2 63 and"),
    cells(2, 2, "2dup + -rot + 1+, 2dup > if swap then"),
];

/// Most of these keep clear of a throw, which would cut the rest of the program short.
const DIVISION: &[Group] = &[
    cells(2, 1, "/, mod, 1 or /, 1 or mod, 255 and 1+ /, 255 and invert mod"),
    cells(2, 2, "/mod, 1 or /mod, 2 or /mod"),
    cells(2, 2, ">r s>d r> 1 or fm/mod, >r s>d r> 1 or sm/rem, 0 swap 1 or um/mod"),
    cells(3, 1, "*/, drop dup 1 or */, swap 255 and swap 256 or */"),
    cells(3, 2, "*/mod, um/mod, fm/mod, sm/rem, swap 255 and swap 256 or */mod"),
    cells(3, 2, "2dup u< if um/mod else drop then, >r 15 and r> 64 or um/mod"),
    cells(3, 2, ">r 15 and 8 - r> 255 and 64 + fm/mod, >r 15 and 8 - r> 63 or 64 - sm/rem"),
    cells(2, 1, "u/, umod, 1 or u/, 1 or umod"),
    cells(3, 3, "1 or ud/mod"),
    cells(2, 2, "7 11 m*/"),
];

const DOUBLES: &[Group] = &[
    cells(2, 2, "um*, m*, um*, m*, dnegate, dabs, d2*, d2/"),
    cells(1, 2, "s>d"),
    cells(4, 2, "d+, d-, d+, d-, dmin, dmax"),
    cells(3, 2, "m+"),
    cells(4, 1, "d=, d<, du<, d<>, d>, d<=, d>="),
    cells(2, 1, "d0=, d0<"),
];

pub(super) const FLOAT_LITERALS: &[&str] = &[
    "0e",
    "-0e",
    "1e",
    "-1e",
    "2e",
    "0.5e",
    "-2.5e",
    "0.1e",
    "3e",
    "1e16",
    "1e308",
    "-1e308",
    "5e-324",
    "9223372036854775808e",
    "0e 0e f/",
    "1e 0e f/",
];

const FLOATS: &[Group] = &[
    (Effect::new(0, 0, 2, 1), "f+, f-, f*, f/"),
    (Effect::new(0, 0, 2, 1), "f+, f-, f*, fmin, fmax, fnip"),
    (Effect::new(0, 0, 3, 1), "f* f+, f+ f+, f* f-"),
    (Effect::new(0, 0, 1, 1), "fnegate, fabs, fsqrt, floor, fround, ftrunc, f2*, f2/, fsin, f>r fr>"),
    (Effect::new(0, 0, 1, 1), "0e f+, 0e f*, 1e f*, 3e f/, 2e f/, fdup f-, 0e fswap f-"),
    (Effect::new(0, 0, 1, 1), "floor, fround, ftrunc, fdup ftrunc f-"),
    (Effect::new(0, 0, 1, 2), "fdup"),
    (Effect::new(0, 0, 2, 2), "fswap"),
    (Effect::new(0, 0, 2, 3), "fover, ftuck"),
    (Effect::new(0, 0, 3, 3), "frot"),
    (Effect::new(0, 1, 2, 0), "f<, f=, f<>, f>, f<=, f>=, f< 0=, f>= invert"),
    (Effect::new(0, 1, 1, 0), "f0<, f0=, f0>, f>s, fdup f="),
    (Effect::new(0, 2, 1, 0), "f>d"),
    (Effect::new(1, 0, 0, 1), "s>f, s>d d>f"),
    (Effect::new(2, 0, 0, 1), "d>f"),
];

const FLOAT_VARIABLES: &[Group] =
    &[(Effect::new(0, 0, 0, 1), "f0 f@, f1 f@"), (Effect::new(0, 0, 1, 0), "f0 f!, f1 f!, fdrop")];

/// Calls of libm. C compilers know these functions, and would rewrite some that have a constant argument.
const UNARY_FUNCTIONS: &str = "fsin, fcos, ftan, fasin, facos, fatan, fsinh, fcosh, ftanh, fasinh, facosh, \
    fatanh, fexp, fexpm1, fln, flnp1, flog, falog, fsincos f/, fexp fln, fnegate fcos, fabs fsqrt";
const BINARY_FUNCTIONS: &str = "f**, f**, f**, fatan2, fmod";
const FUNCTION_CONSTANTS: &[&str] =
    &["2e", "2e", "-1e", "0.5e", "-0.5e", "1e", "0e", "3e", "-2e", "4e", "8e", "10e", "0.25e", "0.7e"];

const VARIABLES: &[Group] = &[
    cells(0, 1, "v0 @, v1 @, v2 @, u0, u1"),
    cells(1, 0, "v0 !, v1 !, v2 !, v0 +!, v1 +!, to u0, to u1, u0 + to u0"),
];

/// Ranges start at most 31 bytes into the buffer and are at most 31 long.
const RANGES: &[Group] = &[
    cells(3, 0, ">r 31 and buf + swap 31 and buf + r> 31 and move"),
    cells(2, 0, "15 and buf + buf 4 + rot 31 and cmove, 15 and buf + buf 4 + rot 31 and cmove>"),
    cells(2, 0, "31 and buf 3 + swap rot fill, 31 and hidden @ + 8 rot fill"),
    cells(1, 0, "buf swap 31 and erase, buf 8 + 16 rot fill"),
    cells(0, 0, "buf buf 8 + 16 move, buf 3 + buf 8 move, v2 buf 8 move, hidden @ v1 4 move"),
    cells(1, 1, "7 and buf swap buf 8 + 4 compare"),
];

const OUTPUT: &[Group] = &[
    cells(1, 0, "., u., emit, 15 and 65 + emit, 7 and buf swap type"),
    cells(2, 0, "d., 7 and .r"),
    cells(0, 0, "cr, .\" text\""),
    (Effect::new(0, 0, 1, 0), "no-nan 1e6 fmin -1e6 fmax fs."),
];

const FAULTS: &[Group] = &[
    cells(0, 0, "0 @ drop, 1 8 !, 0 buf 8 move, 16 4 0 fill, 1 0 / drop"),
    cells(1, 1, "255 and @, 255 and c@, 3 and 0<> hidden @ and @"),
    cells(1, 0, "3 and 0<> buf and @ drop, 3 and 0<> v0 and 1 swap +!, 3 and 0= if 0 c@ drop then"),
];

/// The prelude's `?expected` must accept these.
const THROW_CODES: [i64; 5] = [1, 7, -1, -99, 1 << 40];

/// Each takes its address from the top of the stack.
const ACCESSES: &[Group] = &[
    cells(0, 1, "@, @, @, c@, c@, uw@, sw@, ul@, sl@"),
    cells(0, 1, "@, c@"),
    cells(1, 0, "!, !, +!, c!, w!, l!"),
    cells(1, 0, "!, +!, c!"),
];

/// These may reach beyond a cell, or need a float in memory to be harmless.
const BUFFER_ACCESSES: &[Group] = &[
    cells(0, 2, "2@"),
    cells(2, 0, "2!"),
    (Effect::new(0, 0, 0, 1), "f@ no-nan, sf@ no-nan"),
    (Effect::new(0, 0, 1, 0), "no-nan f!, no-nan sf!"),
];

/// Words that a deferred word may be set to.
pub(super) const BUILT_IN: &[Group] = &[
    cells(2, 1, "+"),
    cells(2, 1, "xor"),
    cells(2, 1, "<"),
    cells(1, 1, "negate"),
    cells(2, 2, "swap"),
    cells(1, 2, "dup"),
    cells(1, 0, "drop"),
    cells(0, 0, "noop"),
];

/// What a local holds, and so how it is used.
#[derive(Clone, Copy)]
pub(super) enum Local {
    Cell,
    Address,
    Double,
    Float,
}

/// Declarations of locals named `A` and `B`.
pub(super) const DECLARATIONS: &[(Effect, &str, &[Local])] = &[
    (Effect::cells(1, 0), "{: A :}", &[Local::Cell]),
    (Effect::cells(2, 0), "{: A B :}", &[Local::Cell, Local::Cell]),
    (Effect::cells(2, 0), "{: A | B :} to B", &[Local::Cell, Local::Cell]),
    (Effect::cells(2, 0), "{ A w^ B -- }", &[Local::Cell, Local::Address]),
    (Effect::cells(2, 0), "{ d: A }", &[Local::Double]),
    (Effect::new(1, 0, 1, 0), "{ f: A B }", &[Local::Float, Local::Cell]),
];

impl Local {
    /// What can be done with a local named `A`.
    pub(super) fn actions(self) -> &'static [Group] {
        match self {
            Local::Cell => const { &[cells(0, 1, "A"), cells(1, 1, "A +"), cells(1, 0, "to A")] },
            Local::Address => {
                const {
                    &[
                        cells(0, 1, "A @"),
                        cells(1, 0, "A +!"),
                        cells(1, 0, "A 1+ c!"),
                        cells(0, 0, "A buf 8 move"),
                    ]
                }
            }
            Local::Double => const { &[cells(0, 2, "A"), cells(2, 0, "to A")] },
            Local::Float => const { &[(Effect::new(0, 0, 0, 1), "A"), (Effect::new(0, 0, 1, 0), "to A")] },
        }
    }
}

/// A phrase that ends in a flag.
pub(super) type Test = Phrase;

const TESTS: &[Group] = &[
    cells(1, 1, "1 and, 0<, 0=, 2 and 0=, 3 <, 5 u>, noop"),
    cells(1, 2, "dup 1 and, dup 0<, dup 0>, dup, dup 4 and"),
    cells(2, 1, "<, >, u<, =, <>, >= 0="),
    cells(2, 3, "2dup <, 2dup u>, 2dup xor 1 and, over 0< over 0> or, over 1 and 0= over 0> and"),
    cells(0, 1, "true, false, v0 @ 1 and, u1 0>"),
    (Effect::new(0, 1, 2, 2), "fover fover f<, fover fover f>= 0=, fover fover f="),
];

fn choose(random: &mut Random, groups: &[Group]) -> Phrase {
    let (effect, phrases) = random.pick(groups);
    let phrases: Vec<_> = phrases.split(", ").collect();
    Phrase { text: random.pick(&phrases).to_owned(), effect }
}

pub(super) fn test(random: &mut Random) -> Test {
    choose(random, TESTS)
}

pub(super) fn any(random: &mut Random, vocabulary: Vocabulary) -> Phrase {
    // The choices are in the order in which the vocabularies grow.
    let choices = match vocabulary {
        Vocabulary::Pure => 66,
        Vocabulary::Variables => 80,
        Vocabulary::Everything => 110,
    };
    match random.below(choices) {
        0..13 => choose(random, SHUFFLES),
        13..16 => match (random.below(5), random.one_in(2)) {
            (n, true) => Phrase::new(format!("{n} pick"), n + 1, n + 2),
            (n, false) => Phrase::new(format!("{n} roll"), n + 1, n + 1),
        },
        16..33 => choose(random, ARITHMETIC),
        33..41 => choose(random, IDIOMS),
        41..50 => with_literal(random, &[cells(2, 1, BINARY)]),
        50..54 => choose(random, DOUBLES),
        54..63 => choose(random, FLOATS),
        63 => libm_call(random),
        64..66 => Phrase { text: random.pick(FLOAT_LITERALS).into(), effect: Effect::new(0, 0, 0, 1) },
        66..78 => choose(random, VARIABLES),
        78..80 => choose(random, FLOAT_VARIABLES),
        80..82 => choose(random, STACK_PROBES),
        82..85 => with_literal(random, &[cells(2, 1, "/, mod"), cells(2, 2, "/mod, 0 swap um/mod")]),
        85..89 => choose(random, DIVISION),
        89..104 => access(random),
        104..106 => choose(random, RANGES),
        106..108 => choose(random, OUTPUT),
        _ => failure(random),
    }
}

/// A pure phrase that takes only an instruction or two.
pub(super) fn quick(random: &mut Random) -> Phrase {
    let groups = random.pick(&[SHUFFLES, ARITHMETIC]);
    choose(random, groups)
}

/// A loop that for some arguments makes more rounds than a word that is copied into a `catch` may.
pub(super) fn seldom_long(random: &mut Random, vocabulary: Vocabulary) -> Phrase {
    const ROUNDS: &str = "dup 15 and 0= 1020 and over 4 rshift 7 and + 1+";
    const LOOPS: [&str; 6] = [
        "0 ?do 3 * i + loop",
        "2* 0 do i xor 5 * 2 +loop",
        "begin tuck + swap 1- dup 0= until drop",
        "begin tuck + swap 1- dup 1 and 0= [ 0 cs-pick ] until dup 0= until drop",
        "0 ?do i v0 +! loop",
        "0 do 1+ dup v1 ! loop",
    ];
    const PURE_LOOPS: usize = 4;
    let loops = if vocabulary == Vocabulary::Pure { &LOOPS[..PURE_LOOPS] } else { &LOOPS };
    Phrase::new(format!("{ROUNDS} {}", random.pick(loops)), 1, 1)
}

/// A phrase that may fault or throw.
pub(super) fn failure(random: &mut Random) -> Phrase {
    match (random.pick(&THROW_CODES), random.below(4)) {
        (code, 0) => Phrase::new(format!("3 and 0= {code} and throw"), 1, 0),
        (code, 1) => Phrase::new(format!("dup 3 and 1 = if {code} throw then"), 1, 1),
        _ => choose(random, FAULTS),
    }
}

/// A function of one float, in which any other operand is a constant.
pub(super) fn libm_call(random: &mut Random) -> Phrase {
    let effect = Effect::new(0, 0, 1, 1);
    let [unary, binary] =
        [UNARY_FUNCTIONS, BINARY_FUNCTIONS].map(|names| choose(random, &[(effect, names)]).text);
    let constant = random.pick(FUNCTION_CONSTANTS);
    let text = match random.below(8) {
        0..2 => unary,
        2 => format!("{constant} {unary} f+"),
        3..6 => format!("{constant} {binary}"),
        _ => format!("{constant} fswap {binary}"),
    };
    Phrase { text, effect }
}

/// An operator with a literal operand, which is what folding and superinstructions look for.
fn with_literal(random: &mut Random, operators: &[Group]) -> Phrase {
    let (literal, operator) = (random.cell(), choose(random, operators));
    let swap = if operator.text.len() < 3 && random.one_in(6) { " swap" } else { "" };
    Phrase::new(format!("{literal}{swap} {}", operator.text), 1, operator.effect.leaves.cells)
}

/// A fetch or store, at one of few enough places that they often overlap.
fn access(random: &mut Random) -> Phrase {
    let offset = random.pick(&[0, 0, 0, 1, 2, 4, 7, 8, 8, 12, 16]);
    let (address, operands, in_buffer) = match random.below(8) {
        0..3 => (format!("buf {offset} +"), 0, true),
        3 => (format!("hidden @ {offset} +"), 0, true),
        4 => ("15 and buf +".to_owned(), 1, true),
        5 => (format!("3 and cells buf + {offset} +"), 1, true),
        6 => ("3 and cells places + @".to_owned(), 1, false),
        _ => (random.pick(&["v0", "v1", "places @"]).to_owned(), 0, false),
    };
    let wide = in_buffer && random.one_in(6);
    let mut access = choose(random, if wide { BUFFER_ACCESSES } else { ACCESSES });
    access.text = format!("{address} {}", access.text);
    access.effect.takes.cells += operands;
    access
}
