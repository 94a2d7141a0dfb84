//! Loops over arrays, with several pointers that may overlap and differ in width.

use crate::random::Random;

/// With the largest stride and offsets, this many steps stay within the prelude's `/array`.
pub(super) const MOST_STEPS: usize = 40;
/// The prelude has a variable for each.
const MOST_POINTERS: usize = 4;

#[derive(Clone)]
pub(super) struct Walk {
    pub(super) form: Form,
    /// The number of steps, or none if it comes from the stack.
    pub(super) count: Option<usize>,
    pub(super) pointers: Vec<Pointer>,
    pub(super) statements: Vec<Statement>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    CountUp,
    CountDown,
    ForNext,
    /// A `begin` loop with a count on the return stack.
    BeginCount,
    /// The first pointer is the index of a `do` loop.
    Bounds,
    /// A `begin` loop that ends when the first pointer has come to its limit.
    BeginLimit,
}

#[derive(Clone, Copy)]
pub(super) struct Pointer {
    pub(super) array: &'static str,
    pub(super) element: Element,
    pub(super) offset: usize,
    pub(super) base: Base,
    /// In bytes.
    pub(super) stride: usize,
    pub(super) descends: bool,
    pub(super) home: Home,
}

/// How much the optimiser can know of where a pointer starts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Base {
    Constant,
    /// Fetched from a variable.
    Fetched,
    /// Moved on by a few cells, as an item on the stack says.
    Computed,
}

/// Where a pointer is between rounds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Home {
    /// Nowhere: it is computed from the index.
    Index,
    Stack,
    Local,
    Variable,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Type {
    Cell,
    Float,
}

#[derive(Clone, Copy)]
pub(super) struct Element {
    pub(super) bytes: usize,
    pub(super) value: Type,
    pub(super) fetch: &'static str,
    pub(super) store: &'static str,
}

const CELL: Element = Element { bytes: 8, value: Type::Cell, fetch: "@", store: "!" };
const REAL: Element = Element { bytes: 8, value: Type::Float, fetch: "f@", store: "f!" };
/// These share arrays with cells, so no NaN may pass.
const MIXED: &[Element] = &[
    CELL,
    CELL,
    Element { bytes: 8, value: Type::Cell, fetch: "@", store: "+!" },
    Element { bytes: 1, value: Type::Cell, fetch: "c@", store: "c!" },
    Element { bytes: 1, value: Type::Cell, fetch: "c@", store: "c!" },
    Element { bytes: 2, value: Type::Cell, fetch: "uw@", store: "w!" },
    Element { bytes: 2, value: Type::Cell, fetch: "sw@", store: "w!" },
    Element { bytes: 4, value: Type::Cell, fetch: "ul@", store: "l!" },
    Element { bytes: 4, value: Type::Cell, fetch: "sl@", store: "l!" },
    Element { bytes: 4, value: Type::Float, fetch: "sf@ no-nan", store: "no-nan sf!" },
    Element { bytes: 8, value: Type::Float, fetch: "f@ no-nan", store: "no-nan f!" },
];

/// An element that a pointer is at, or one of the next.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// Wraps round.
    pub(super) pointer: usize,
    pub(super) ahead: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Element(Place),
    Literal(i64),
    /// A value that the loop does not change.
    Invariant,
    Variable,
    Index,
}

/// The same place in the operators for cells and in those for floats.
#[derive(Clone, Copy)]
pub(super) struct Operator(usize);

/// The first few have vector instructions.
const CELL_OPERATORS: [&str; 12] =
    ["+", "-", "xor", "and", "or", "+", "invert xor", "*", "max", "2* +", "7 and rshift", "1 or /"];
const FLOAT_OPERATORS: [&str; 12] =
    ["f+", "f-", "f*", "f/", "fabs fsqrt f+", "fnegate f*", "f*", "fmin", "fmax", "f2* f+", "floor f-", "f+"];
const VECTOR_OPERATORS: usize = 7;

impl Operator {
    pub(super) fn text(self, of: Type) -> &'static str {
        if of == Type::Cell { CELL_OPERATORS[self.0] } else { FLOAT_OPERATORS[self.0] }
    }
}

#[derive(Clone)]
pub(super) struct Statement {
    pub(super) first: Operand,
    pub(super) rest: Vec<(Operator, Operand)>,
    pub(super) destination: Destination,
}

/// What becomes of the value that a statement computes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Destination {
    Store {
        pointer: usize,
    },
    /// Stores it only if it is odd, or for a float, negative.
    StoreIf {
        pointer: usize,
    },
    /// Combines it with the item on top of its stack.
    Total(Type),
    Variable,
    /// Leaves a `do` loop if its low bits are zero, as a search does.
    Search,
}

/// How regular a walk is. Vectorising needs one that is plain in every way at once.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    Plain,
    Mixed,
}

impl Walk {
    pub(super) fn grow(random: &mut Random) -> Walk {
        let style = random.pick(&[Style::Plain, Style::Mixed]);
        // A single departure from the plain style is where a wrong test for it would show.
        let style_of_part = |random: &mut Random| if random.one_in(12) { Style::Mixed } else { style };
        let form = match style_of_part(random) {
            Style::Plain => random.pick(&[Form::CountUp, Form::CountUp, Form::Bounds]),
            Style::Mixed => random.pick(&[
                Form::CountUp,
                Form::CountDown,
                Form::ForNext,
                Form::BeginCount,
                Form::Bounds,
                Form::BeginLimit,
            ]),
        };
        let count = random.pick(&[None, None, None, Some(3), Some(8), Some(13), Some(32), Some(MOST_STEPS)]);
        let usual_array = random.pick(&["ints", "ints", "reals", "reals", "pool"]);
        let (mut pointers, mut statements) = (Vec::new(), Vec::new());
        for _ in 0..=random.below(MOST_POINTERS) {
            let style = style_of_part(random);
            pointers.push(Pointer::grow(random, style, usual_array));
        }
        for _ in 0..random.pick(&[1, 1, 2, 3]) {
            let style = style_of_part(random);
            statements.push(Statement::grow(random, style));
        }
        Walk { form, count, pointers, statements }
    }

    /// A loop that counts down also runs at its limit.
    pub(super) fn most_rounds(&self) -> usize {
        self.count.unwrap_or(MOST_STEPS) + 1
    }

    /// Every walk that is one edit simpler.
    pub(super) fn simpler(&self) -> Vec<Walk> {
        let mut walks = Vec::new();
        let mut edit = |change: &dyn Fn(&mut Walk)| {
            let mut walk = self.clone();
            change(&mut walk);
            walks.push(walk);
        };
        for (index, statement) in self.statements.iter().enumerate() {
            edit(&|walk| drop(walk.statements.remove(index)));
            for term in 0..statement.rest.len() {
                edit(&|walk| _ = walk.statements[index].rest.remove(term));
            }
        }
        for (index, pointer) in self.pointers.iter().enumerate() {
            if self.pointers.len() > 1 {
                edit(&|walk| _ = walk.pointers.remove(index));
            }
            if pointer.base != Base::Constant {
                edit(&|walk| walk.pointers[index].base = Base::Constant);
            }
        }
        walks
    }
}

impl Pointer {
    fn grow(random: &mut Random, style: Style, usual_array: &'static str) -> Pointer {
        let array =
            if random.one_in(4) { random.pick(&["ints", "reals", "pool", "brink"]) } else { usual_array };
        let element = match (array, style) {
            ("reals", _) => REAL,
            (_, Style::Plain) => CELL,
            (_, Style::Mixed) => random.pick(MIXED),
        };
        // An unaligned float could be part of a NaN, and an unaligned store could be cut short by its fault.
        let may_be_unaligned = matches!(array, "ints" | "pool") && random.one_in(4);
        let offset =
            if may_be_unaligned { random.below(20) } else { random.pick(&[0, 0, 8, 8, 16, 24, 32, 64]) };
        let is_mixed = style == Style::Mixed;
        Pointer {
            array,
            element,
            offset,
            base: random.pick(&[Base::Constant, Base::Fetched, Base::Computed]),
            stride: element.bytes * if is_mixed && random.one_in(5) { 2 } else { 1 },
            descends: is_mixed && random.one_in(3),
            home: match random.below(if is_mixed { 7 } else { 6 }) {
                0..3 => Home::Index,
                3 | 4 => Home::Stack,
                5 => Home::Local,
                _ => Home::Variable,
            },
        }
    }
}

impl Statement {
    fn grow(random: &mut Random, style: Style) -> Statement {
        let is_mixed = style == Style::Mixed;
        let operand = |random: &mut Random| match random.below(if is_mixed { 10 } else { 8 }) {
            0..6 => Operand::Element(Place {
                pointer: random.below(MOST_POINTERS),
                ahead: random.pick(&[0, 0, 0, 1, 2]),
            }),
            6 => Operand::Literal(random.cell()),
            7 => Operand::Invariant,
            8 => Operand::Variable,
            _ => Operand::Index,
        };
        let operators = if is_mixed { CELL_OPERATORS.len() } else { VECTOR_OPERATORS };
        let rest =
            (0..random.below(3)).map(|_| (Operator(random.below(operators)), operand(random))).collect();
        let pointer = random.below(MOST_POINTERS);
        let destination = match random.below(if is_mixed { 10 } else { 1 }) {
            0..4 => Destination::Store { pointer },
            4 => Destination::StoreIf { pointer },
            5 | 6 => Destination::Total(Type::Cell),
            7 => Destination::Total(Type::Float),
            8 => Destination::Variable,
            _ => Destination::Search,
        };
        Statement { first: operand(random), rest, destination }
    }
}
