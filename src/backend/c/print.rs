//! Writes the statements of a function as text. It declares each variable in the innermost block that
//! holds all its uses, and names it there.

use super::names::string_literal;
use super::source::LineFinder;
use super::structure::FunctionBody;
use super::syntax::{Expr, Repetition, Statement, StatementKind, falls_through, fits_int, length};
use super::variables::{Hint, Variables};
use crate::code::{BlockId, Pos, Prim, RegClass};
use crate::opt::graph::Value;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// The column up to which a statement stays on the line of its `if`, and after which a line is broken.
const WIDTH: usize = 110;

/// The statements from `first` to `last` of one list, by their numbers in the order of writing.
#[derive(Clone, Copy)]
struct MentionRange {
    first: usize,
    last: usize,
}

/// Finds where the variables of a function are mentioned.
#[derive(Default)]
struct Survey {
    /// For each statement, the one that it is in and the number of the first in its list.
    places: Vec<(Option<usize>, usize)>,
    extents: BTreeMap<Value, MentionRange>,
    labels: FxHashSet<BlockId>,
    functions: FxHashSet<String>,
}

impl Survey {
    fn visit(&mut self, statements: &[Statement], parent: Option<usize>) {
        let list = self.places.len();
        for statement in statements {
            let number = self.places.len();
            self.places.push((parent, list));
            statement.each_variable(&mut |variable| self.mention(variable, number));
            let mut waiting = statement.expressions();
            while let Some(expr) = waiting.pop() {
                self.functions.extend(if let Expr::Call(name, _) = expr { Some(name.clone()) } else { None });
                waiting.extend(expr.operands());
            }
            self.labels.extend(if let StatementKind::Goto(label) = statement.action {
                Some(label)
            } else {
                None
            });
            statement.bodies().into_iter().for_each(|body| self.visit(body, Some(number)));
        }
    }

    fn mention(&mut self, variable: Value, mut last: usize) {
        let mut first = self.extents.get(&variable).map_or(last, |extent| extent.first);
        // A list that starts later cannot be around one that starts earlier.
        while self.places[first].1 != self.places[last].1 {
            let inner = if self.places[first].1 > self.places[last].1 { &mut first } else { &mut last };
            *inner = self.places[*inner].0.unwrap_or(0);
        }
        self.extents.insert(variable, MentionRange { first, last });
    }
}

/// How tightly an operator binds, in the few steps that a reader can be trusted to know.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Choice,
    Logic,
    Comparison,
    Bits,
    Sum,
    Product,
    Term,
}

/// An expression as text, with its outermost operator.
struct Written {
    text: String,
    binding: Precedence,
    operator: &'static str,
}

impl Written {
    fn term(text: String) -> Written {
        Written { text, binding: Precedence::Term, operator: "" }
    }

    /// The text as one term, for a cast or a sign before it.
    fn enclosed(self) -> String {
        if self.binding < Precedence::Term || self.text.starts_with('-') {
            format!("({})", self.text)
        } else {
            self.text
        }
    }

    fn prefixed(self, prefix: &str) -> Written {
        Written::term(format!("{prefix}{}", self.enclosed()))
    }

    fn infix(self, operator: &'static str, right: Written) -> Written {
        let binding = match operator {
            "*" | "/" | "%" => Precedence::Product,
            "+" | "-" => Precedence::Sum,
            "&" | "|" | "^" | "<<" | ">>" => Precedence::Bits,
            "&&" | "||" => Precedence::Logic,
            _ => Precedence::Comparison,
        };
        let is_bare = |operand: &Written| match binding {
            Precedence::Bits => operand.binding == Precedence::Term,
            _ => operand.binding > binding && operand.binding != Precedence::Bits,
        };
        let continues = match binding {
            Precedence::Sum | Precedence::Product => self.binding == binding,
            _ => self.operator == operator && binding != Precedence::Comparison,
        };
        let left = if is_bare(&self) || continues { self.text } else { self.enclosed() };
        let is_associative = binding == Precedence::Logic && right.operator == operator;
        let right = if is_bare(&right) || is_associative { right.text } else { right.enclosed() };
        Written { text: format!("{left} {operator} {right}"), binding, operator }
    }
}

/// Whether C gives the expression the type `int`, in which it would overflow sooner than a cell does.
fn is_int(expr: &Expr) -> bool {
    match expr {
        Expr::Integer(value, _) => fits_int(*value),
        Expr::Operation(Prim::Select, args) => is_int(&args[0]) && is_int(&args[1]),
        _ => false,
    }
}

/// The operator of a primitive whose C is just that between its operands, which may be cast to `Signed`.
fn operator(prim: Prim) -> Option<&'static str> {
    let (left, operator, right) = prim.c_expression().split(' ').collect_tuple()?;
    matches!((left, right), ("$a", "$b") | ("(Signed)$a", "(Signed)$b")).then_some(operator)
}

pub(super) struct CPrinter<'a> {
    variables: &'a Variables,
    /// The lines of the Forth source, if `#line` directives are wanted.
    lines: Option<LineFinder>,
    survey: Survey,
    /// The variables to declare at each statement.
    declarations: FxHashMap<usize, Vec<Value>>,
    names: FxHashMap<Value, String>,
    /// The names that are in scope, as a set and in the order of their declarations.
    visible: FxHashSet<String>,
    scope: Vec<String>,
    /// The numbers of nameless cells and floats so far.
    nameless: [usize; 2],
    labels: Vec<BlockId>,
    statement_number: usize,
    depth: usize,
    line_number: usize,
    text: String,
}

/// The text of a function after its name, with the names of its variables. `lines` asks for `#line` directives.
pub(super) fn function(
    params: &[Value],
    body: &FunctionBody,
    variables: &Variables,
    lines: Option<LineFinder>,
) -> (String, Vec<String>) {
    let mut survey = Survey::default();
    survey.visit(&body.statements, None);
    let mut declarations: FxHashMap<usize, Vec<Value>> = FxHashMap::default();
    for (variable, extent) in survey.extents.iter_mut().filter(|(variable, _)| !params.contains(variable)) {
        if body.is_tangled {
            *extent = MentionRange { first: 0, last: usize::MAX };
        }
        declarations.entry(extent.first).or_default().push(*variable);
    }
    let (visible, line_number) =
        (std::mem::take(&mut survey.functions), lines.as_ref().map_or(0, |lines| lines.first));
    let (names, scope, nameless, labels, statement_number, depth, text) = Default::default();
    let mut printer = CPrinter {
        variables,
        lines,
        survey,
        declarations,
        names,
        visible,
        scope,
        nameless,
        labels,
        statement_number,
        depth,
        line_number,
        text,
    };
    let params = params.iter().map(|param| printer.declaration(*param)).join(", ");
    printer.text = format!("({}) {{\n", if params.is_empty() { "void" } else { &params });
    printer.block(&body.statements);
    printer.line("}");
    (printer.text, printer.names.into_values().collect())
}

impl CPrinter<'_> {
    /// Names a variable, and gives its type and name.
    fn declaration(&mut self, variable: Value) -> String {
        let about = &self.variables[&variable];
        let stem = about.hint.as_ref().map(|hint| match hint {
            Hint::Origin(name)
            | Hint::Output(name)
            | Hint::Index(name)
            | Hint::Input(name)
            | Hint::Local(name) => name,
            Hint::StackPointer => "sp",
        });
        let class = if about.type_name == "double" { RegClass::Float } else { RegClass::Int };
        let mut candidates = (1..).map(|number| match stem {
            Some(stem) if number == 1 => stem.to_owned(),
            Some(stem) => format!("{}_{number}", stem.trim_end_matches('_')),
            None => {
                self.nameless[class as usize] += 1;
                format!("{}{}", ['x', 'r'][class as usize], self.nameless[class as usize])
            }
        });
        let name = candidates.find(|name| self.visible.insert(name.clone())).unwrap_or_default();
        self.scope.push(name.clone());
        self.names.insert(variable, name.clone());
        format!("{} {name}", about.type_name)
    }

    fn end_scope(&mut self, outer: usize) {
        self.scope.drain(outer..).for_each(|name| _ = self.visible.remove(&name));
    }

    fn list(&self, exprs: &[Expr]) -> String {
        exprs.iter().map(|expr| self.written(expr).text).join(", ")
    }

    fn written(&self, expr: &Expr) -> Written {
        match expr {
            Expr::Variable(variable) => Written::term(self.names[variable].clone()),
            Expr::Member(variable, member) => Written::term(format!("{}.{member}", self.names[variable])),
            Expr::Address(_, text) if !text.contains('"') && text.contains(' ') => {
                Written { text: text.clone(), binding: Precedence::Sum, operator: "+" }
            }
            Expr::Integer(_, text) | Expr::Address(_, text) | Expr::Text(text) => Written::term(text.clone()),
            Expr::Operation(prim, args) => self.operation(*prim, args),
            Expr::Flag(condition) => Written::term(format!("rt_flag({})", self.written(condition).text)),
            Expr::Expected(condition, true) => {
                Written::term(format!("rt_usually({})", self.written(condition).text))
            }
            Expr::Expected(condition, false) => {
                Written::term(format!("rt_seldom({})", self.written(condition).text))
            }
            Expr::Not(condition) => self.written(condition).prefixed("!"),
            Expr::And(left, right) => self.written(left).infix("&&", self.written(right)),
            Expr::Or(left, right) => self.written(left).infix("||", self.written(right)),
            Expr::Call(name, args) => Written::term(format!("{name}({})", self.list(args))),
            Expr::Structure(name, members) => Written::term(format!("({name}){{{}}}", self.list(members))),
        }
    }

    fn as_cell(&self, expr: &Expr) -> Written {
        if is_int(expr) { self.written(expr).prefixed("(Cell)") } else { self.written(expr) }
    }

    fn as_signed(&self, expr: &Expr) -> Written {
        if is_int(expr) { self.written(expr) } else { self.written(expr).prefixed("(Signed)") }
    }

    fn shift_count(&self, count: &Expr) -> Written {
        match count.as_integer() {
            Some(0..64) => self.written(count),
            _ => self.written(count).infix("&", Written::term("63".to_owned())),
        }
    }

    fn operation(&self, prim: Prim, args: &[Expr]) -> Written {
        let template = prim.c_expression();
        match (prim, args) {
            (Prim::Select, [yes, no, condition]) => {
                let part = |expr: &Expr| match self.written(expr) {
                    choice if choice.binding == Precedence::Choice => choice.enclosed(),
                    other => other.text,
                };
                let text = format!("{} ? {} : {}", part(condition), part(yes), part(no));
                Written { text, binding: Precedence::Choice, operator: "?" }
            }
            (Prim::Sub, [Expr::Integer(0, _), only]) => self.as_cell(only).prefixed("-"),
            (Prim::Xor, [only, Expr::Integer(-1, _)]) => self.as_cell(only).prefixed("~"),
            (Prim::FLt | Prim::FLe, [constant @ Expr::Text(_), right]) => {
                self.written(right).infix(if prim == Prim::FLt { ">" } else { ">=" }, self.written(constant))
            }
            (Prim::Shl, [left, count]) => self.as_cell(left).infix("<<", self.shift_count(count)),
            (Prim::Shr, [left, count]) => self.as_cell(left).infix(">>", self.shift_count(count)),
            (Prim::Sar, [left, count]) => self
                .written(left)
                .prefixed("(Signed)")
                .infix(">>", self.shift_count(count))
                .prefixed("(Cell)"),
            (_, [left, right]) if let Some(operator) = operator(prim) => {
                match template.starts_with("(Signed)") {
                    true => self.as_signed(left).infix(operator, self.as_signed(right)),
                    false if is_int(right) => self.as_cell(left).infix(operator, self.written(right)),
                    false => self.written(left).infix(operator, self.written(right)),
                }
            }
            _ => {
                let is_call = template.starts_with(char::is_alphabetic);
                let mut parts = template.split('$');
                let start = parts.next().unwrap_or_default().to_owned();
                let text = parts.fold(start, |text, part| {
                    let operand = self.written(&args[usize::from(part.as_bytes()[0] - b'a')]);
                    text + &if is_call { operand.text } else { operand.enclosed() } + &part[1..]
                });
                let binding =
                    if is_call || !template.contains(' ') { Precedence::Term } else { Precedence::Choice };
                Written { text, binding, operator: "" }
            }
        }
    }

    /// An assignment, in a short form such as `x += 2` if it has one.
    fn assignment(&self, variable: Value, source: &Expr) -> String {
        let name = &self.names[&variable];
        if let Expr::Operation(prim, args) = source
            && args[0] == Expr::Variable(variable)
            && let Some(operator @ ("+" | "-" | "*" | "/" | "&" | "|" | "^")) = operator(*prim)
        {
            return match (operator, &*self.written(&args[1]).text) {
                ("+" | "-", "1") => format!("{name}{operator}{operator}"),
                ("^", "-1") => format!("{name} = ~{name}"),
                (_, right) => format!("{name} {operator}= {right}"),
            };
        }
        format!("{name} = {}", self.written(source).text)
    }

    fn line(&mut self, line: &str) {
        let (mut rest, mut indent) = (line, 2 * self.depth);
        loop {
            let end = break_point(rest, WIDTH.saturating_sub(indent).max(WIDTH / 2));
            if let Some(LineFinder { file, .. }) = &self.lines {
                self.text += &format!("#line {} {}\n", self.line_number, string_literal(file.as_bytes()));
            }
            self.text += &format!("{:indent$}{}\n", "", &rest[..end]);
            (rest, indent) = (rest[end..].trim_start(), 2 * self.depth + 4);
            if rest.is_empty() {
                break;
            }
        }
    }

    fn move_to(&mut self, pos: Pos) {
        self.line_number = self.lines.as_ref().and_then(|lines| lines.at(pos)).unwrap_or(self.line_number);
    }

    fn label(&mut self, label: BlockId) -> String {
        self.labels.extend((!self.labels.contains(&label)).then_some(label));
        format!("label_{}", self.labels.iter().take_while(|other| **other != label).count() + 1)
    }

    /// The text of a statement that has no others in it.
    fn simple(&mut self, action: &StatementKind) -> Option<String> {
        Some(match action {
            StatementKind::Assign(variable, source) => format!("{};", self.assignment(*variable, source)),
            StatementKind::Evaluate(call @ Expr::Call(..)) | StatementKind::Leave(call) => {
                format!("{};", self.written(call).text)
            }
            StatementKind::Evaluate(unused) => format!("(void){};", self.written(unused).enclosed()),
            StatementKind::Return(None) => "return;".to_owned(),
            StatementKind::Return(Some(result)) => format!("return {};", self.written(result).text),
            StatementKind::Break => "break;".to_owned(),
            StatementKind::Continue => "continue;".to_owned(),
            StatementKind::Goto(label) => format!("goto {};", self.label(*label)),
            _ => return None,
        })
    }

    fn block(&mut self, statements: &[Statement]) {
        let outer = self.scope.len();
        self.depth += 1;
        statements.iter().for_each(|statement| self.statement(statement));
        self.depth -= 1;
        self.end_scope(outer);
    }

    /// Declares the variables that start at a statement. Says whether the statement is left to declare the one
    /// that it assigns.
    fn declare(&mut self, statement: &Statement) -> bool {
        let number = self.statement_number;
        let mut variables = self.declarations.remove(&number).unwrap_or_default();
        let initialised = match &statement.action {
            StatementKind::Assign(variable, source) => Some((*variable, source)),
            StatementKind::Loop(Repetition::For { counter, first: Some(first), .. }, _) => {
                Some((*counter, first)).filter(|_| self.survey.extents[counter].last == number)
            }
            _ => None,
        };
        let own =
            initialised.filter(|(variable, source)| variables.contains(variable) && !source.reads(*variable));
        variables.retain(|variable| own.is_none_or(|own| own.0 != *variable));
        for variable in variables {
            let declaration = self.declaration(variable);
            self.line(&format!("{declaration};"));
        }
        self.statement_number += 1;
        own.is_some()
    }

    fn statement(&mut self, statement: &Statement) {
        self.move_to(statement.pos);
        let declares = self.declare(statement);
        match &statement.action {
            StatementKind::Assign(variable, source) if declares => {
                let line = format!("{} = {};", self.declaration(*variable), self.written(source).text);
                self.line(&line);
            }
            StatementKind::If(condition, yes, no) => self.conditional("if", condition, yes, no),
            StatementKind::Switch(value, arms) => self.switch(value, arms),
            StatementKind::Loop(repetition, body) => self.repeat(repetition, body, declares),
            StatementKind::Label(label) if self.survey.labels.contains(label) => {
                let line = format!("{}:;", self.label(*label));
                self.depth -= 1;
                self.line(&line);
                self.depth += 1;
            }
            action => self.simple(action).into_iter().for_each(|line| self.line(&line)),
        }
    }

    /// The only statement of a body, if no variable is declared there.
    fn sole<'s>(&self, body: &'s [Statement]) -> Option<&'s Statement> {
        body.iter().exactly_one().ok().filter(|_| !self.declarations.contains_key(&self.statement_number))
    }

    /// Writes `head` and a body on one line, if that is one short statement.
    fn one_line(&mut self, head: &str, body: &[Statement]) -> bool {
        let line =
            self.sole(body).and_then(|only| self.simple(&only.action)).map(|only| format!("{head} {only}"));
        let Some(line) = line.filter(|line| 2 * self.depth + line.len() <= WIDTH) else { return false };
        self.statement_number += 1;
        self.line(&line);
        true
    }

    fn conditional(&mut self, opener: &str, condition: &Expr, yes: &[Statement], no: &[Statement]) {
        let head = format!("{opener} ({})", self.written(condition).text);
        if opener == "if" && no.is_empty() && self.one_line(&head, yes) {
            return;
        }
        self.line(&format!("{head} {{"));
        self.block(yes);
        if let Some(Statement { action: StatementKind::If(condition, yes, no), pos }) = self.sole(no) {
            self.statement_number += 1;
            self.move_to(*pos);
            return self.conditional("} else if", condition, yes, no);
        }
        if !no.is_empty() {
            self.line("} else {");
            self.block(no);
        }
        self.line("}");
    }

    fn switch(&mut self, value: &Expr, arms: &[(Vec<Expr>, Vec<Statement>)]) {
        let is_signed =
            arms.iter().flat_map(|arm| &arm.0).any(|key| !is_int(key) || key.as_integer() < Some(0));
        let text = |printer: &Self, expr| {
            if is_signed { printer.as_signed(expr).text } else { printer.written(expr).text }
        };
        self.line(&format!("switch ({}) {{", text(self, value)));
        for (keys, arm) in arms {
            let cases = keys.iter().map(|key| format!("case {}:", text(self, key))).join(" ");
            let size = length(arm);
            let declares =
                (self.statement_number..).take(size).any(|number| self.declarations.contains_key(&number));
            self.line(&format!(
                "{}{}",
                if keys.is_empty() { "default:" } else { &cases },
                if declares { " {" } else { "" }
            ));
            self.block(arm);
            if falls_through(arm) {
                self.line("  break;");
            }
            if declares {
                self.line("}");
            }
        }
        self.line("}");
    }

    fn repeat(&mut self, repetition: &Repetition, body: &[Statement], declares_counter: bool) {
        let outer = self.scope.len();
        let head = match repetition {
            Repetition::Forever => "for (;;)".to_owned(),
            Repetition::While(condition) => format!("while ({})", self.written(condition).text),
            Repetition::DoWhile(_) => "do".to_owned(),
            Repetition::For { counter, first, condition, next } => {
                let name =
                    if declares_counter { self.declaration(*counter) } else { self.names[counter].clone() };
                let start = first.as_ref().map(|first| format!("{name} = {}", self.written(first).text));
                let (condition, step) = (self.written(condition).text, self.assignment(*counter, next));
                format!("for ({}; {condition}; {step})", start.unwrap_or_default())
            }
        };
        if let Repetition::DoWhile(condition) = repetition {
            self.line("do {");
            self.block(body);
            self.line(&format!("}} while ({});", self.written(condition).text));
        } else if !self.one_line(&head, body) {
            self.line(&format!("{head} {{"));
            self.block(body);
            self.line("}");
        }
        self.end_scope(outer);
    }
}

/// Where to end a line of C so that it fits `width`: at a blank outside quotes and in the fewest parentheses.
fn break_point(line: &str, width: usize) -> usize {
    let (mut quote, mut is_escaped, mut depth, mut blanks) = (None, false, 0, Vec::new());
    for (at, char) in line.char_indices().take_while(|(at, _)| *at <= width) {
        match (quote, char) {
            _ if std::mem::take(&mut is_escaped) => {}
            (Some(_), '\\') => is_escaped = true,
            (Some(open), _) => quote = quote.filter(|_| char != open),
            (None, '"' | '\'') => quote = Some(char),
            (None, '(') => depth += 1,
            (None, ')') => depth -= 1,
            (None, ' ')
                if at >= width / 2
                    && !line[at + 1..].starts_with(['{', '&', '|', '+', '-', '*', '=', '?', ':']) =>
            {
                blanks.push((std::cmp::Reverse(depth), at));
            }
            _ => {}
        }
    }
    blanks.into_iter().max().filter(|_| line.len() > width).map_or(line.len(), |blank| blank.1)
}
