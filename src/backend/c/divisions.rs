//! Shortens the tests that come before a division by a variable.

use super::syntax::{Expr, Statement, StatementKind};
use crate::code::throw::Throw;
use crate::code::{Cell, Prim};

pub(super) fn run(statements: &mut [Statement]) {
    for statement in statements {
        match shortened(statement) {
            Some(action) => statement.action = action,
            None => statement.bodies_mut().into_iter().for_each(|body| run(body)),
        }
    }
}

/// What does the same as `statement`, if that throws for the divisors 0 and -1 as `rt_check_division` does.
fn shortened(statement: &Statement) -> Option<StatementKind> {
    let (is_rare, tests) = without_else(statement)?;
    let divisor = tested(tests.first()?, 0, Throw::DIVISION_BY_ZERO)?;
    let successor = Expr::binary(Prim::Add, divisor.clone(), Expr::number(1));
    (*is_rare == Expr::binary(Prim::ULt, successor, Expr::number(2))).then_some(())?;
    match tests {
        [for_zero] => Some(for_zero.action.clone()),
        [_, for_overflow] => {
            let dividend = tested(for_overflow, Cell::MIN, Throw::OUT_OF_RANGE)?;
            let check = Expr::call("rt_check_division", [dividend.clone(), divisor.clone()]);
            Some(StatementKind::Evaluate(check))
        }
        _ => None,
    }
}

/// The pure `x` of `if (x == value) rt_throw(code)`.
fn tested(statement: &Statement, value: Cell, code: Throw) -> Option<&Expr> {
    let (condition, [Statement { action: StatementKind::Leave(call), .. }]) = without_else(statement)? else {
        return None;
    };
    let (Prim::Eq, operand, constant) = condition.as_comparison()? else { return None };
    let throws = *call == Expr::call("rt_throw", [Expr::number(code.0)]);
    (throws && operand.is_pure() && constant.as_integer() == Some(value)).then_some(operand)
}

fn without_else(statement: &Statement) -> Option<(&Expr, &[Statement])> {
    match &statement.action {
        StatementKind::If(condition, yes, no) if no.is_empty() => Some((condition, yes)),
        _ => None,
    }
}
