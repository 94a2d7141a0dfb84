//! Random Forth programs, as trees that can be shrunk.
//!
//! Every tree renders to a program that ends, underflows no stack, and lets no address or
//! unspecified value reach a result. The renderer sees to that, by adding operands that are missing
//! and leaving out what is not valid in its place. So any part of a tree may be deleted or moved.
//!
//! A [`Script`] puts programs together with the prelude, as a file that prints all that they do.

mod calls;
mod control;
mod focus;
mod grow;
mod phrases;
mod render;
mod script;
mod shrink;
mod walk;
mod walk_writer;
mod writer;

pub(crate) use script::{Printing, Script, sections};

use phrases::{Phrase, Test};
use walk::Walk;

/// The kinds of program that need tests of their own, as they differ in cost or in what they are for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    Ordinary,
    /// Those of the ordinary programs that are about libm, which a C compiler knows and may rewrite.
    Numerical,
    /// Some steps may enter an endless loop, and get a SIGINT there.
    Interrupted,
    /// A step may recurse until the return stack overflows.
    Runaway,
}

/// A program as text.
#[derive(PartialEq)]
pub(crate) struct Source {
    pub(crate) seed: u64,
    pub(crate) definitions: String,
    /// The words that `definitions` makes.
    pub(crate) names: Vec<String>,
    /// Phrases, as they are written in a definition. Each runs a word, and prints what it did.
    pub(crate) steps: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Program {
    seed: u64,
    /// Roughly how many phrases one call of a word may run. Calls and loops beyond it are left out.
    budget: usize,
    definitions: Vec<Definition>,
    steps: Vec<Step>,
}

impl Program {
    /// Whether it changes the dictionary as it runs, so that it cannot become C.
    pub(crate) fn needs_interpreter(&self) -> bool {
        self.definitions.iter().any(|definition| matches!(definition.kind, Kind::Redefined(_)))
    }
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
    /// Items under the arguments, which only the paths that throw may touch.
    reserve: Depth,
    vocabulary: Vocabulary,
    /// The body, in three parts: for a recursive word, before the call, after it, and the base case.
    /// For a redefined word, each is one version.
    blocks: Vec<Block>,
}

/// What the phrases of a word may do. Many transformations need a word that does little.
#[derive(Clone, Copy, PartialEq)]
enum Vocabulary {
    /// Arithmetic and shuffles that cannot throw.
    Pure,
    /// Those, and variables.
    Variables,
    Everything,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Colon,
    /// A child of `create does>`, whose action starts with this phrase `( x addr -- x' )`.
    Does(&'static str),
    Recursive(Recursion),
    /// A deferred word, with a table of the execution tokens that it may be set to.
    Deferred([Target; 4]),
    /// A deferred word whose action is the latest word in the dictionary. A program has at most one.
    Redefined(Redefinition),
}

#[derive(Clone, Copy, PartialEq)]
struct Recursion {
    route: Route,
    shape: Shape,
    /// The cells that each level leaves on top of the results of the next.
    growth: usize,
}

/// How a recursive word reaches itself.
#[derive(Clone, Copy, PartialEq)]
enum Route {
    Recurse,
    Execute,
    Deferred,
    /// Through another word, which calls a deferred one.
    Mutual,
    Variable,
    Catch(Handler),
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Shallow,
    Deep,
    /// Each level calls the next twice.
    Tree,
    /// Has no end after `overflowing` is set. Its blocks do nothing that can be seen.
    Runaway,
}

#[derive(Clone, Copy, PartialEq)]
enum Redefinition {
    /// `does>` gives the word another action.
    Does,
    /// A marker removes the word, and another is compiled in its place.
    Marker,
}

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Word(Id),
    /// An index into `phrases::BUILT_IN`.
    BuiltIn(usize),
}

#[derive(Clone)]
enum Step {
    Call { id: Id, cells: Vec<i64>, floats: Vec<&'static str>, mishap: Option<Mishap> },
    Retarget { id: Id, entry: usize },
}

/// What befalls the first loop or recursion of a step that is open to it.
#[derive(Clone, Copy)]
enum Mishap {
    CtrlC,
    Overflow,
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
    /// Changes a deferred or redefined word, or the body of a created one.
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
    /// A loop over arrays. Its block runs in each round, if no pointer is in its way.
    Walk(Walk),
    /// A short loop, with these two ends, that has no end after `stalling` is set. Its block does
    /// nothing that can be seen.
    Stall {
        open: &'static str,
        close: &'static str,
    },
    /// Runs a block in only this round of the innermost loop.
    Once(usize),
    /// If the test holds, runs a block that may reach the reserve, and throws the word's own code.
    Throw(Test),
    /// Runs a block between `try` and `endtry`.
    Try,
    /// Runs a block on a stack of its own, and drops all that it computes.
    Discard(Discarding),
    /// A loop that makes a few rounds as a rule, but over a thousand for some arguments.
    SeldomLong(Phrase),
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
    /// With literals for arguments, which count up from this one.
    Literals(i64),
    /// Twice, with the same arguments if they are few.
    Twice,
    /// As the argument of a word that executes it.
    Passed,
    Catch(Handler),
}

/// What follows a `catch`.
#[derive(Clone, Copy, PartialEq)]
enum Handler {
    /// Adds the code to a variable.
    Record,
    /// Leaves the code on the stack.
    Return,
    /// Leaves a flag that is true after a throw.
    Flag,
    /// Drops the code, if the depth does not depend on it.
    Ignore,
    Rethrow,
}

#[derive(Clone, Copy)]
enum Discarding {
    Drops,
    /// With `sp!` and `fp!`.
    Pointers,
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

impl Id {
    /// The code that only this word throws, and only with a stack as deep as it was given. So after a
    /// `catch` of the word that gives this code, the items in place of its arguments are specified.
    fn throw_code(self) -> usize {
        100 + self.0
    }
}

impl Node {
    fn leaf(op: Op) -> Node {
        Node { op, blocks: Vec::new() }
    }

    fn around(op: Op, block: Block) -> Node {
        Node { op, blocks: vec![block] }
    }
}

impl std::fmt::Display for Id {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "w{}", self.0)
    }
}
