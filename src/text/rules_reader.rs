//! Reads a phrase rule.
//!
//! The right side is compiled like any definition, so every name and number in it means what it
//! means now. Only what depends on `?a` to `?z` is put off until the rule fires.

use super::compiler::Role;
use super::rules::{Pattern, Piece, Rule};
use super::{Kind, System};
use crate::analysis::{self, Framing, paths};
use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, Body, Code, Def, DefId, Local, Op, PerBank, Pos, ReturnOp, Span};
use crate::machine::Var;

/// The words that compile what brackets have left.
const LITERALS: [(&[u8], Bank, usize); 3] =
    [(b"literal", Bank::Int, 1), (b"2literal", Bank::Int, 2), (b"fliteral", Bank::Float, 1)];

/// 0 for `?a`, up to 25 for `?z`.
fn variable(name: &[u8]) -> Option<usize> {
    match name {
        [b'?', letter] if letter.is_ascii_alphabetic() => {
            Some(usize::from(letter.to_ascii_lowercase() - b'a'))
        }
        _ => None,
    }
}

fn quoted(name: &[u8]) -> String {
    format!("`{}`", String::from_utf8_lossy(name))
}

struct Reader<'a> {
    forth: &'a mut System,
    rule: Rule,
    /// How many operations of the right side have become pieces.
    taken: usize,
    /// The depths of the stacks when the brackets were opened.
    depths: PerBank<usize>,
    /// How many computed items are yet to be compiled, if that is known.
    computed: Option<PerBank<i32>>,
}

impl System {
    pub(super) fn read_rule(&mut self) -> Outcome {
        let (start, state, open) = (self.token().start, self.machine.get(Var::State), self.compiler.depth());
        let word = self.bare_header(b"", Kind::Colon)?;
        let (pattern, replacement) = (Vec::new(), Vec::new());
        let rule = Rule { pattern, replacement, labels: 0, text: String::new(), word, fired: 0 };
        // The right side is kept as it is written: rules work on it when it is used.
        let earlier = std::mem::take(&mut self.rules.user);
        let (depths, computed) = (PerBank::default(), Some(PerBank::default()));
        let rule = Reader { forth: self, rule, taken: 0, depths, computed }.read();
        self.rules.user = earlier;
        self.rules.user.forget(self.dictionary.next_id());
        self.abandon_definitions(open);
        self.machine.set(Var::State, state);
        let rule = rule?;
        if self.first_user_word.is_some() {
            self.validate(&rule, Span { start, end: start.plus("rewrite".len()) })?;
            self.rules.user.add(rule);
        } else if !self.engine.settings.disabled.iter().any(|pass| pass == "rules") {
            self.rules.built_in.add(rule);
        }
        Ok(())
    }

    /// A complete definition that has no number, and that only analysis can look at.
    pub(super) fn unlisted(&self, code: Code) -> Outcome<Def> {
        let mut def = Def { serial: u64::MAX, ..Def::new(DefId::UNLISTED, b"", 0, Body::Code(code)) };
        analysis::complete(&mut def, Framing::Own, &self.engine.program, &self.machine.at).map(|()| def)
    }
}

impl Reader<'_> {
    fn read(mut self) -> Outcome<Rule> {
        self.left_side()?;
        self.forth.begin(self.rule.word, Role::Quotation(0))?;
        self.right_side()?;
        Ok(self.rule)
    }

    fn refuse(&mut self, message: impl Into<String>) -> Throw {
        self.forth.fail(Throw::BAD_ARGUMENT, message)
    }

    /// The next name that is not a comment.
    fn name(&mut self) -> Outcome<Vec<u8>> {
        loop {
            let name = self.forth.name_across_lines();
            match name.map_err(|throw| self.forth.fail(throw, "the rule has no `;`"))? {
                comment if comment == b"\\" || comment == b"(" => self.forth.interpret_name(&comment)?,
                name => {
                    if name != b";" {
                        self.rule.text += if self.rule.text.is_empty() { "" } else { " " };
                        self.rule.text += &String::from_utf8_lossy(&name);
                    }
                    return Ok(name);
                }
            }
        }
    }

    /// Interprets or compiles a name, and adds what that parses to the rule's text.
    fn interpret(&mut self, name: &[u8]) -> Outcome {
        let machine = self.forth.machine.clone();
        let (line, from) = (machine.get(Var::SourceAddress), machine.get(Var::ToIn));
        // A string literal finds its text by the address of its name.
        let start = line + from - name.len() as i64;
        let in_line = |start| machine.bytes(start, name.len() as i64).ok().filter(|text| *text == name);
        self.forth.interpret_name(in_line(start - 1).or(in_line(start)).unwrap_or(name))?;
        let parsed = machine.get(Var::ToIn).min(machine.get(Var::SourceLength)) - from;
        if parsed > 0 && machine.get(Var::SourceAddress) == line {
            let text = String::from_utf8_lossy(machine.bytes(line + from, parsed)?);
            self.rule.text += &format!(" {}", text.trim_end());
        }
        Ok(())
    }

    /// What compiling `name` appends, if it is a number or an ordinary word.
    fn plain_ops(&mut self, name: &[u8], place: &str) -> Outcome<Vec<Op>> {
        let word = self.forth.find(name)?.map(|word| &self.forth.dictionary[word]);
        let id = match word {
            None if name.starts_with(b"\"") => None,
            None => {
                return Ok(self.forth.literals_of(name)?.iter().map(|lit| Op::Lit(lit.0, lit.1)).collect());
            }
            Some(word) if word.immediate || word.compilation.or(word.optimizer).is_some() => None,
            Some(word) => self.forth.engine.program.id_at(word.xt),
        };
        let message = || format!("{} cannot be {place}, because it does not compile to a call", quoted(name));
        id.map(|id| vec![Op::Call(id)]).ok_or_else(|| self.refuse(message()))
    }

    fn left_side(&mut self) -> Outcome {
        loop {
            match &self.name()?[..] {
                b"=>" if self.rule.pattern.is_empty() => return Err(self.refuse("the rule has no left side")),
                b"=>" => return Ok(()),
                b";" => return Err(self.refuse("the rule has no `=>`")),
                name if let Some(letter) = variable(name) => {
                    self.rule.pattern.push(Pattern::Variable(letter))
                }
                name => {
                    let ops = self.plain_ops(name, "on the left side of a rule")?;
                    self.rule.pattern.extend(ops.into_iter().filter_map(|op| match op {
                        Op::Lit(bank, value) => Some(Pattern::Literal(bank, value)),
                        Op::Call(id) => Some(Pattern::Word(id)),
                        _ => None,
                    }));
                }
            }
        }
    }

    /// The same as `variable`, for one that the left side must have.
    fn bound_variable(&mut self, name: &[u8]) -> Outcome<Option<usize>> {
        match variable(name) {
            Some(letter) if !self.rule.pattern.contains(&Pattern::Variable(letter)) => {
                Err(self.refuse(format!("{} is not on the left side of the rule", quoted(name))))
            }
            letter => Ok(letter),
        }
    }

    fn right_side(&mut self) -> Outcome {
        let depth = self.forth.compiler.depth();
        loop {
            let name = self.name()?;
            let literal = LITERALS.iter().find(|row| row.0.eq_ignore_ascii_case(&name));
            let literal = literal.filter(|_| self.computed != Some(PerBank::default()));
            let letter = self.bound_variable(&name)?;
            if self.forth.compiler.depth() != depth && (letter.is_some() || name == b";") {
                return Err(self.refuse(format!("{} cannot be inside a quotation in a rule", quoted(&name))));
            }
            match (letter, literal) {
                _ if name == b";" => break,
                (Some(letter), _) if self.forth.is_compiling() => self.add(Piece::Variable(letter))?,
                (Some(letter), _) => self.brackets(letter)?,
                (_, Some(&(_, bank, count))) => self.result(bank, count)?,
                _ => {
                    if self.forth.is_compiling() {
                        self.depths = PerBank::from_fn(|bank| self.forth.machine.items(bank).len());
                    }
                    self.interpret(&name)?;
                }
            }
        }
        if self.computed.is_some_and(|computed| computed != PerBank::default()) {
            return Err(self.refuse("the rule's brackets must leave exactly what `literal` takes after them"));
        }
        self.take_compiled()?;
        let mut definition = self.forth.close()?;
        self.rule.labels = definition.code.labels;
        definition.code = Code::of(&[], Pos::NONE);
        self.forth.complete(definition).map(drop)
    }

    /// Makes pieces of what has been compiled since the last.
    fn take_compiled(&mut self) -> Outcome {
        let instrs = self.forth.definition()?.code.instrs.get(self.taken..).unwrap_or_default().to_vec();
        self.taken += instrs.len();
        for instr in instrs {
            let is_own = |id| self.forth.engine.program.get(id).is_none();
            match instr.op {
                Op::Exit | Op::Get(..) | Op::Set(..) | Op::Return(ReturnOp::Address(_)) => {
                    return Err(self.refuse("the right side of a rule cannot exit or have locals"));
                }
                Op::Call(id) if is_own(id) => return Err(self.refuse("a rule cannot use `recurse`")),
                op => self.rule.replacement.push(Piece::Op(op)),
            }
        }
        Ok(())
    }

    fn add(&mut self, piece: Piece) -> Outcome {
        // `+loop` looks at the literal before it, and must not take an earlier one for this.
        self.take_compiled()?;
        self.forth.emit(Op::NonZero)?;
        self.taken += 1;
        self.rule.replacement.push(piece);
        Ok(())
    }

    fn result(&mut self, bank: Bank, count: usize) -> Outcome {
        self.computed.iter_mut().for_each(|computed| computed[bank] -= count as i32);
        self.add(Piece::Result(bank, count))
    }

    /// Reads the rest of a pair of brackets, from its first variable on. What came before has been run.
    fn brackets(&mut self, first: usize) -> Outcome {
        let get = |letter: usize| Op::Get(Bank::Int, Local::new(letter));
        let mut ops: Vec<Op> = (0..26).rev().map(|letter| Op::Set(Bank::Int, Local(letter))).collect();
        for bank in Bank::ALL {
            for value in self.forth.machine.items(bank).into_iter().skip(self.depths[bank]) {
                self.forth.machine.pop_from(bank)?;
                ops.push(Op::Lit(bank, value));
            }
        }
        ops.push(get(first));
        let closer = loop {
            let name = self.name()?;
            match self.bound_variable(&name)? {
                Some(letter) => ops.push(get(letter)),
                None if name == b"]" || name.eq_ignore_ascii_case(b"]l") => break name,
                None if name == b";" => return Err(self.refuse("the rule has a `[` without a `]`")),
                None => ops.extend(self.plain_ops(&name, "after a variable in a rule's brackets")?),
            }
        };
        self.forth.machine.set(Var::State, -1);
        let code = Code { locals: 26, ..Code::of(&ops, Pos::NONE) };
        let def = self.forth.unlisted(code.clone())?;
        // Firth's own rules are known to be right, and start-up has no time to look.
        let mut effect = None;
        if self.forth.first_user_word.is_some() {
            let program = self.forth.engine.program.clone();
            if !analysis::effects(&program, &def).side.is_pure() {
                return Err(
                    self.refuse("a rule can compute only with pure words; use `set-optimizer` for more")
                );
            }
            effect = paths::trace(&program, &code, DefId::UNLISTED).fixed();
        }
        self.computed = self.computed.zip(effect).map(|(before, effect)| {
            PerBank([
                before[Bank::Int] + effect.net(Bank::Int) + 26,
                before[Bank::Float] + effect.net(Bank::Float),
            ])
        });
        self.add(Piece::Compute(Box::new(def)))?;
        if closer == b"]" { Ok(()) } else { self.result(Bank::Int, 1) }
    }
}
