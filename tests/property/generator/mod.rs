//! Random Forth programs, as trees that can be shrunk.
//!
//! Every tree renders to a program that ends, underflows no stack, and lets no address or
//! unspecified value reach a result. The renderer sees to that, by adding operands that are missing
//! and leaving out what is not valid in its place. So any part of a tree may be deleted or moved.
//!
//! To run a program: load [`PRELUDE`] once, load the program's definitions, run `reset`, then run
//! each step on empty stacks. `memory` pushes the memory that steps share; `empty` clears the stacks.

mod control;
mod grow;
mod phrases;
mod render;
mod shrink;
mod writer;

use phrases::{Phrase, Test};

pub(crate) const PRELUDE: &str = include_str!("prelude.fs");

/// Whether a generated program can rightly end in this throw code.
pub(crate) fn may_throw(code: i64) -> bool {
    matches!(code, -11..=-9) || phrases::THROW_CODES.contains(&code)
}

/// A program as text.
#[derive(PartialEq)]
pub(crate) struct Source {
    pub(crate) definitions: String,
    /// Phrases that may be interpreted or compiled. Each may throw, and may leave anything.
    pub(crate) steps: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Program {
    definitions: Vec<Definition>,
    steps: Vec<Step>,
}

/// Names a definition. A use of one that has been deleted renders to nothing.
#[derive(Clone, Copy, PartialEq)]
struct Id(usize);

/// So many items on the data stack and on the float stack.
#[derive(Clone, Copy, Default, PartialEq)]
struct Depth {
    cells: usize,
    floats: usize,
}

/// A word or phrase touches no more than `takes`, and puts at least `leaves` in their place.
#[derive(Clone, Copy, Default)]
struct Effect {
    takes: Depth,
    leaves: Depth,
}

#[derive(Clone)]
struct Definition {
    id: Id,
    kind: Kind,
    effect: Effect,
    /// The body, in three parts: for a recursive word, before the call, after it, and the base case.
    blocks: Vec<Block>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Colon,
    /// A child of `create does>`, whose action starts with this phrase `( x addr -- x' )`.
    Does(&'static str),
    Recursive {
        twice: bool,
    },
    /// A deferred word, with a table of the execution tokens that it may be set to.
    Deferred([Target; 4]),
}

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Word(Id),
    /// An index into `phrases::BUILT_IN`.
    BuiltIn(usize),
}

#[derive(Clone)]
enum Step {
    Call { id: Id, cells: Vec<i64>, floats: Vec<&'static str> },
    Retarget { id: Id, entry: usize },
}

type Block = Vec<Node>;

#[derive(Clone)]
struct Node {
    op: Op,
    blocks: Vec<Block>,
}

/// Whether the paths into a join are brought to one depth, or may differ.
#[derive(Clone, Copy, PartialEq)]
enum Join {
    Even,
    Ragged,
}

#[derive(Clone)]
enum Op {
    Literal(i64),
    /// Straight-line code.
    Phrase(Phrase),
    /// Declares locals in the way given by an index into `phrases::DECLARATIONS`.
    Declare(usize),
    /// Uses one of the locals in scope. Both numbers wrap round.
    Local {
        which: usize,
        action: usize,
    },
    /// Uses whatever is on top of the return stack. The number wraps round.
    ReturnStack(usize),
    Call(Id, Via),
    /// Changes a deferred word, or the body of a created one.
    Change(Id, usize),
    If(Test, Join),
    /// One block for each key, then the default.
    Case(Vec<i64>, Join),
    Do {
        open: Phrase,
        close: Phrase,
        trips: usize,
        join: Join,
    },
    Begin {
        form: Begin,
        trips: usize,
        test: Test,
        join: Join,
    },
    /// Keeps a cell on the return stack during a block, with these two words.
    Hold(&'static str, &'static str),
    /// Uses `depth` to fold away whatever a block has added to the stack.
    Gather,
    Exit(Test),
    Leave(Test),
    LeaveCaller {
        conditional: bool,
    },
}

#[derive(Clone, Copy)]
enum Via {
    Name,
    Execute,
    /// Through a deferred word's table.
    Table,
    Catch,
}

#[derive(Clone, Copy)]
enum Begin {
    Until,
    While,
    TwoWhiles,
    /// Irreducible: a branch from outside goes to the middle of the loop.
    TwoEntries,
}

impl Depth {
    const fn new(cells: usize, floats: usize) -> Self {
        Depth { cells, floats }
    }

    fn zip(self, other: Depth, combine: fn(usize, usize) -> usize) -> Depth {
        Depth::new(combine(self.cells, other.cells), combine(self.floats, other.floats))
    }

    fn plus(self, other: Depth) -> Depth {
        self.zip(other, |a, b| a + b)
    }

    fn minus(self, other: Depth) -> Depth {
        self.zip(other, |a, b| a - b)
    }
}

impl Effect {
    const fn new(takes: usize, leaves: usize, takes_floats: usize, leaves_floats: usize) -> Self {
        Effect { takes: Depth::new(takes, takes_floats), leaves: Depth::new(leaves, leaves_floats) }
    }

    const fn cells(takes: usize, leaves: usize) -> Self {
        Effect::new(takes, leaves, 0, 0)
    }

    /// The depth after this effect, from one that is deep enough for it.
    fn after(self, depth: Depth) -> Depth {
        depth.minus(self.takes).plus(self.leaves)
    }
}

impl std::fmt::Display for Id {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "w{}", self.0)
    }
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        writeln!(f, "{}reset", self.definitions)?;
        self.steps.iter().try_for_each(|step| writeln!(f, "empty {step}"))
    }
}
