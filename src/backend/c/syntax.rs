//! The expressions and statements of C, as trees.

use crate::code::{BlockId, Cell, Pos, Prim, PrimKind, RegClass};
use crate::opt::graph::Value;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Expr {
    /// A variable, which goes by one of the values that it holds.
    Variable(Value),
    /// One of the results in a structure.
    Member(Value, String),
    /// A constant with its spelling, a number or a name. Its type is `int` if it fits, and else `Cell`.
    Integer(Cell, String),
    /// A constant of the type `Cell`, with its spelling.
    Address(Cell, String),
    /// A float, or a cell whose value is not known until the program runs.
    Text(String),
    /// A primitive that does not touch memory. A comparison gives 0 or 1.
    Operation(Prim, Vec<Expr>),
    /// The Forth flag for a condition.
    Flag(Box<Expr>),
    Not(Box<Expr>),
    /// A condition, with the outcome that the C compiler is told to expect.
    Expected(Box<Expr>, bool),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    /// A call of a function, which may be a load or a store.
    Call(String, Vec<Expr>),
    /// A structure of the named type.
    Structure(String, Vec<Expr>),
}

/// Whether a number's literal has the type `int`.
pub(super) fn fits_int(value: Cell) -> bool {
    value.unsigned_abs() <= i32::MAX as u64
}

impl Expr {
    pub(super) fn number(value: Cell) -> Expr {
        Expr::Integer(value, if fits_int(value) { value.to_string() } else { format!("{value:#x}UL") })
    }

    pub(super) fn binary(prim: Prim, left: Expr, right: Expr) -> Expr {
        Expr::Operation(prim, vec![left, right])
    }

    pub(super) fn call(name: &str, args: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::Call(name.to_owned(), args.into_iter().collect())
    }

    pub(super) fn as_integer(&self) -> Option<Cell> {
        if let Expr::Integer(value, _) | Expr::Address(value, _) = self { Some(*value) } else { None }
    }

    /// A comparison of cells, with its operands.
    pub(super) fn as_comparison(&self) -> Option<(Prim, &Expr, &Expr)> {
        let Expr::Operation(prim, args) = self else { return None };
        (prim.kind() == PrimKind::Compare && prim.inputs()[0] == RegClass::Int)
            .then(|| (*prim, &args[0], &args[1]))
    }

    pub(super) fn operands(&self) -> Vec<&Expr> {
        match self {
            Expr::Operation(_, args) | Expr::Call(_, args) | Expr::Structure(_, args) => {
                args.iter().collect()
            }
            Expr::Flag(only) | Expr::Not(only) | Expr::Expected(only, _) => vec![only],
            Expr::And(left, right) | Expr::Or(left, right) => vec![left, right],
            _ => Vec::new(),
        }
    }

    /// Lets `change` replace each variable.
    pub(super) fn substitute(&mut self, change: &mut impl FnMut(Value) -> Expr) {
        match self {
            Expr::Variable(variable) => *self = change(*variable),
            Expr::Operation(_, args) | Expr::Call(_, args) | Expr::Structure(_, args) => {
                args.iter_mut().for_each(|arg| arg.substitute(change));
            }
            Expr::Flag(only) | Expr::Not(only) | Expr::Expected(only, _) => only.substitute(change),
            Expr::And(left, right) | Expr::Or(left, right) => {
                left.substitute(change);
                right.substitute(change);
            }
            _ => {}
        }
    }

    pub(super) fn each_variable(&self, visit: &mut impl FnMut(Value)) {
        match self {
            Expr::Variable(variable) | Expr::Member(variable, _) => visit(*variable),
            _ => self.operands().into_iter().for_each(|operand| operand.each_variable(visit)),
        }
    }

    pub(super) fn reads(&self, variable: Value) -> bool {
        let mut found = false;
        self.each_variable(&mut |other| found |= other == variable);
        found
    }

    /// Whether the value depends on variables alone, and computing it has no effect.
    pub(super) fn is_pure(&self) -> bool {
        !matches!(self, Expr::Call(..)) && self.operands().into_iter().all(Expr::is_pure)
    }

    pub(super) fn size(&self) -> usize {
        1 + self.operands().into_iter().map(Expr::size).sum::<usize>()
    }

    /// The opposite condition.
    pub(super) fn negated(self) -> Expr {
        match self {
            Expr::Operation(prim, args) if let Some(opposite) = prim.negated() => {
                Expr::Operation(opposite, args)
            }
            Expr::Not(condition) => *condition,
            Expr::Expected(condition, outcome) => Expr::Expected(condition.negated().into(), !outcome),
            Expr::And(left, right) => Expr::Or(left.negated().into(), right.negated().into()),
            Expr::Or(left, right) => Expr::And(left.negated().into(), right.negated().into()),
            condition => Expr::Not(condition.into()),
        }
    }
}

/// A statement, with the place in the Forth source that it comes from.
#[derive(Clone, Debug)]
pub(super) struct Statement {
    pub(super) action: StatementKind,
    pub(super) pos: Pos,
}

#[derive(Clone, Debug)]
pub(super) enum StatementKind {
    Assign(Value, Expr),
    Evaluate(Expr),
    Return(Option<Expr>),
    /// A call that does not return.
    Leave(Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    /// Each arm has its keys, of which the default has none.
    Switch(Expr, Vec<(Vec<Expr>, Vec<Statement>)>),
    Loop(Repetition, Vec<Statement>),
    Break,
    Continue,
    Goto(BlockId),
    Label(BlockId),
}

#[derive(Clone, Debug)]
pub(super) enum Repetition {
    Forever,
    While(Expr),
    DoWhile(Expr),
    For { counter: Value, first: Option<Expr>, condition: Expr, next: Expr },
}

impl StatementKind {
    pub(super) fn at(self, pos: Pos) -> Statement {
        Statement { action: self, pos }
    }
}

impl Statement {
    /// The lists of statements that are directly within this one.
    pub(super) fn bodies(&self) -> Vec<&Vec<Statement>> {
        match &self.action {
            StatementKind::If(_, yes, no) => vec![yes, no],
            StatementKind::Switch(_, arms) => arms.iter().map(|arm| &arm.1).collect(),
            StatementKind::Loop(_, body) => vec![body],
            _ => Vec::new(),
        }
    }

    pub(super) fn bodies_mut(&mut self) -> Vec<&mut Vec<Statement>> {
        match &mut self.action {
            StatementKind::If(_, yes, no) => vec![yes, no],
            StatementKind::Switch(_, arms) => arms.iter_mut().map(|arm| &mut arm.1).collect(),
            StatementKind::Loop(_, body) => vec![body],
            _ => Vec::new(),
        }
    }

    /// The variable that the statement assigns, outside its bodies.
    pub(super) fn target(&self) -> Option<Value> {
        match self.action {
            StatementKind::Assign(variable, _)
            | StatementKind::Loop(Repetition::For { counter: variable, .. }, _) => Some(variable),
            _ => None,
        }
    }

    /// The statement's expressions, outside its bodies.
    pub(super) fn expressions(&self) -> Vec<&Expr> {
        match &self.action {
            StatementKind::Assign(_, only)
            | StatementKind::Evaluate(only)
            | StatementKind::Return(Some(only))
            | StatementKind::Leave(only)
            | StatementKind::If(only, ..)
            | StatementKind::Switch(only, _)
            | StatementKind::Loop(Repetition::While(only) | Repetition::DoWhile(only), _) => vec![only],
            StatementKind::Loop(Repetition::For { first, condition, next, .. }, _) => {
                first.iter().chain([condition, next]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Visits each mention of a variable, outside the statement's bodies.
    pub(super) fn each_variable(&self, visit: &mut impl FnMut(Value)) {
        self.target().into_iter().for_each(&mut *visit);
        self.expressions().into_iter().for_each(|expr| expr.each_variable(visit));
    }

    /// Whether this statement, or one within it, passes `test`.
    pub(super) fn any(&self, test: &impl Fn(&Statement) -> bool) -> bool {
        test(self) || self.bodies().into_iter().flatten().any(|inner| inner.any(test))
    }

    pub(super) fn assigns(&self, variable: Value) -> bool {
        self.any(&|statement| statement.target() == Some(variable))
    }

    pub(super) fn mentions(&self, variable: Value) -> bool {
        self.assigns(variable)
            || self.any(&|statement| statement.expressions().iter().any(|expr| expr.reads(variable)))
    }

    /// Whether the statement assigns a variable that `expr` reads.
    pub(super) fn changes(&self, expr: &Expr) -> bool {
        self.any(&|statement| statement.target().is_some_and(|variable| expr.reads(variable)))
    }
}

/// The number of statements, with the nested ones.
pub(super) fn length(statements: &[Statement]) -> usize {
    let nested = statements.iter().flat_map(Statement::bodies).map(|body| length(body));
    statements.len() + nested.sum::<usize>()
}

/// Whether there is a `break` for the loop or the `switch` around these statements.
pub(super) fn has_break(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match &statement.action {
        StatementKind::If(_, yes, no) => has_break(yes) || has_break(no),
        action => matches!(action, StatementKind::Break),
    })
}

/// Whether there is a `continue` for the loop around these statements.
pub(super) fn has_continue(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match statement.action {
        StatementKind::Loop(..) => false,
        StatementKind::Continue => true,
        _ => statement.bodies().into_iter().any(|body| has_continue(body)),
    })
}

/// Whether control can reach the end of these statements.
pub(super) fn falls_through(statements: &[Statement]) -> bool {
    statements.last().is_none_or(|last| match &last.action {
        StatementKind::Return(_)
        | StatementKind::Leave(_)
        | StatementKind::Break
        | StatementKind::Continue
        | StatementKind::Goto(_) => false,
        StatementKind::If(_, yes, no) => falls_through(yes) || falls_through(no),
        StatementKind::Switch(_, arms) => {
            arms.iter().all(|(keys, _)| !keys.is_empty()) || arms.iter().any(|(_, arm)| falls_through(arm))
        }
        StatementKind::Loop(Repetition::Forever, body) => has_break(body),
        _ => true,
    })
}
