//! Reads a phrase rule.
//!
//! The right side is compiled like any definition, so every name and number in it means what it
//! means now. Only what depends on `?a` to `?z` is put off until the rule fires.

use crate::analysis::{self, paths};
use crate::code::throw::Throw;
use crate::code::{Code, DefId, Local, Op, PerClass, Pos, RegClass, ReturnOp, Span};
use crate::compile::Role;
use crate::compile::rules::{self, Pattern, Piece, Rule, VARIABLES};
use crate::diagnostics::{Exception, Fallible, quoted};
use crate::dictionary::WordKind;
use crate::machine::Var;
use crate::system::{System, Translation, sources, words};

words! {
    /// Add a rule: in later definitions, compile the second phrase in place of the first.
    "rewrite" "( \"phrase=>phrase;\" -- )" effect(0, 0) => read_rule;
    /// List the phrase rules, and how often each has fired.
    "rules" "( -- )" effect(0, 0) => |forth| {
        let all = forth.compiler.built_in_rules.rules.iter().chain(&forth.compiler.user_rules.rules);
        let text: String = all.map(|rule| format!("{:>6}  rewrite {} ;\n", rule.fired, rule.text)).collect();
        forth.print(text.as_bytes())
    };
}

/// The words that compile what brackets have left.
const LITERALS: [(&[u8], RegClass, usize); 3] =
    [(b"literal", RegClass::Int, 1), (b"2literal", RegClass::Int, 2), (b"fliteral", RegClass::Float, 1)];

/// 0 for `?a`, up to 25 for `?z`.
fn variable(name: &[u8]) -> Option<usize> {
    match name {
        [b'?', letter] if letter.is_ascii_alphabetic() => {
            Some(usize::from(letter.to_ascii_lowercase() - b'a'))
        }
        _ => None,
    }
}

fn refuse(message: impl Into<String>) -> Exception {
    Exception::new(Throw::BAD_ARGUMENT, message)
}

struct RuleReader<'a> {
    forth: &'a mut System,
    rule: Rule,
    /// How many operations of the right side have become pieces.
    taken: usize,
    /// The depths of the stacks when the brackets were opened.
    depths: PerClass<usize>,
    /// How many computed items are yet to be compiled, if that is known.
    computed: Option<PerClass<i32>>,
}

fn read_rule(forth: &mut System) -> Fallible {
    let (start, state, open) =
        (forth.input.token().start, forth.machine.get(Var::State), forth.compiler.open.len());
    let word = forth.inner_header(WordKind::Colon)?;
    let (pattern, replacement) = (Vec::new(), Vec::new());
    let rule = Rule { pattern, replacement, labels: 0, text: String::new(), word, fired: 0 };
    // The right side is kept as it is written: rules work on it when it is used.
    let earlier = std::mem::take(&mut forth.compiler.user_rules);
    let (depths, computed) = (PerClass::default(), Some(PerClass::default()));
    let rule = RuleReader { forth, rule, taken: 0, depths, computed }.read();
    forth.compiler.user_rules = earlier;
    forth.compiler.user_rules.forget(forth.dictionary.next_id());
    forth.abandon_definitions(open);
    forth.machine.set(Var::State, state);
    let rule = rule?;
    if forth.dictionary.is_running() {
        let opener = Some(Span { start, end: start.plus("rewrite".len()) });
        rules::find_fault(&forth.engine, &rule)
            .map_err(|fault| refuse(fault).with_note(opener, "the rule begins here"))?;
        forth.compiler.user_rules.add(rule);
    } else if forth.engine.settings.passes.has(crate::opt::Pass::PhraseRules) {
        forth.compiler.built_in_rules.add(rule);
    }
    Ok(())
}

impl RuleReader<'_> {
    fn read(mut self) -> Fallible<Rule> {
        self.left_side()?;
        self.forth.begin_definition(self.rule.word, Role::Quotation(0))?;
        self.right_side()?;
        Ok(self.rule)
    }

    /// The next name that is not a comment.
    fn name(&mut self) -> Fallible<Vec<u8>> {
        loop {
            let name = sources::name_across_lines(self.forth);
            match name.map_err(|error| Exception::new(error.throw, "the rule has no `;`"))? {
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
    fn interpret(&mut self, name: &[u8]) -> Fallible {
        let (line, from) = (self.forth.machine.get(Var::SourceAddress), self.forth.machine.get(Var::ToIn));
        self.forth.interpret_name(name)?;
        let machine = &self.forth.machine;
        let parsed = machine.get(Var::ToIn).min(machine.get(Var::SourceLength)) - from;
        if parsed > 0 && machine.get(Var::SourceAddress) == line {
            let text = String::from_utf8_lossy(machine.bytes(line + from, parsed)?);
            self.rule.text += &format!(" {}", text.trim_end());
        }
        Ok(())
    }

    /// What compiling `name` appends, if it is a number or an ordinary word.
    fn plain_ops(&mut self, name: &[u8], place: &str) -> Fallible<Vec<Op>> {
        let id = match self.forth.recognize(name)? {
            Translation::Literals(class, items) => {
                return Ok(items.iter().map(|value| Op::Lit(class, *value)).collect());
            }
            Translation::Word(word) => Some(&self.forth.dictionary[word])
                .filter(|word| word.compile_time_action().or(word.optimizer).is_none())
                .and_then(|word| self.forth.engine.program.id_at(word.xt)),
            _ => None,
        };
        let message = || format!("{} cannot be {place}, because it does not compile to a call", quoted(name));
        id.map(|id| vec![Op::Call(id)]).ok_or_else(|| refuse(message()))
    }

    fn left_side(&mut self) -> Fallible {
        loop {
            match &self.name()?[..] {
                b"=>" if self.rule.pattern.is_empty() => return Err(refuse("the rule has no left side")),
                b"=>" => return Ok(()),
                b";" => return Err(refuse("the rule has no `=>`")),
                name if let Some(letter) = variable(name) => {
                    self.rule.pattern.push(Pattern::Variable(letter))
                }
                name => {
                    let ops = self.plain_ops(name, "on the left side of a rule")?;
                    self.rule.pattern.extend(ops.into_iter().filter_map(|op| match op {
                        Op::Lit(class, value) => Some(Pattern::Literal(class, value)),
                        Op::Call(id) => Some(Pattern::Word(id)),
                        _ => None,
                    }));
                }
            }
        }
    }

    /// The index of the variable that `name` stands for, which the rule's left side must have bound.
    fn bound_variable(&mut self, name: &[u8]) -> Fallible<Option<usize>> {
        match variable(name) {
            Some(letter) if !self.rule.pattern.contains(&Pattern::Variable(letter)) => {
                Err(refuse(format!("{} is not on the left side of the rule", quoted(name))))
            }
            letter => Ok(letter),
        }
    }

    fn right_side(&mut self) -> Fallible {
        let depth = self.forth.compiler.open.len();
        loop {
            let name = self.name()?;
            let literal = LITERALS.iter().find(|row| row.0.eq_ignore_ascii_case(&name));
            let literal = literal.filter(|_| self.computed != Some(PerClass::default()));
            let letter = self.bound_variable(&name)?;
            if self.forth.compiler.open.len() != depth && (letter.is_some() || name == b";") {
                return Err(refuse(format!("{} cannot be inside a quotation in a rule", quoted(&name))));
            }
            match (letter, literal) {
                _ if name == b";" => break,
                (Some(letter), _) if self.forth.is_compiling() => self.add(Piece::Variable(letter))?,
                (Some(letter), _) => self.brackets(letter)?,
                (_, Some(&(_, class, count))) => self.result(class, count)?,
                _ => {
                    if self.forth.is_compiling() {
                        self.depths = PerClass::from_fn(|class| self.forth.machine.items(class).len());
                    }
                    self.interpret(&name)?;
                }
            }
        }
        if self.computed.is_some_and(|computed| computed != PerClass::default()) {
            return Err(refuse("the rule's brackets must leave exactly what `literal` takes after them"));
        }
        self.take_compiled()?;
        let mut definition = self.forth.close_definition()?;
        self.rule.labels = definition.code.labels;
        definition.code = Code::of(&[], Pos::NONE);
        self.forth.complete_definition(definition).map(drop)
    }

    /// Makes pieces of what has been compiled since the last.
    fn take_compiled(&mut self) -> Fallible {
        let instrs = self.forth.definition()?.code.instrs.get(self.taken..).unwrap_or_default().to_vec();
        self.taken += instrs.len();
        for instr in instrs {
            let is_own = |id| self.forth.engine.program.get(id).is_none();
            match instr.op {
                Op::Exit | Op::Get(..) | Op::Set(..) | Op::Return(ReturnOp::Address(_)) => {
                    return Err(refuse("the right side of a rule cannot exit or have locals"));
                }
                Op::Call(id) if is_own(id) => return Err(refuse("a rule cannot use `recurse`")),
                op => self.rule.replacement.push(Piece::Op(op)),
            }
        }
        Ok(())
    }

    fn add(&mut self, piece: Piece) -> Fallible {
        // `+loop` looks at the literal before it, and must not take an earlier one for this.
        self.take_compiled()?;
        self.forth.emit(Op::NonZero)?;
        self.taken += 1;
        self.rule.replacement.push(piece);
        Ok(())
    }

    fn result(&mut self, class: RegClass, count: usize) -> Fallible {
        self.computed.iter_mut().for_each(|computed| computed[class] -= count as i32);
        self.add(Piece::Result(class, count))
    }

    /// Reads the rest of a pair of brackets, from its first variable on. What came before has been run.
    fn brackets(&mut self, first: usize) -> Fallible {
        let get = |letter: usize| Op::Get(RegClass::Int, Local::new(letter));
        let mut ops: Vec<Op> =
            (0..VARIABLES).rev().map(|letter| Op::Set(RegClass::Int, Local::new(letter))).collect();
        for class in RegClass::ALL {
            for value in self.forth.machine.items(class).into_iter().skip(self.depths[class]) {
                self.forth.machine.pop_from(class)?;
                ops.push(Op::Lit(class, value));
            }
        }
        ops.push(get(first));
        let closer = loop {
            let name = self.name()?;
            match self.bound_variable(&name)? {
                Some(letter) => ops.push(get(letter)),
                None if name == b"]" || name.eq_ignore_ascii_case(b"]l") => break name,
                None if name == b";" => return Err(refuse("the rule has a `[` without a `]`")),
                None => ops.extend(self.plain_ops(&name, "after a variable in a rule's brackets")?),
            }
        };
        self.forth.machine.set(Var::State, -1);
        let code = Code { locals: VARIABLES as u32, ..Code::of(&ops, Pos::NONE) };
        let def = rules::unlisted(&self.forth.engine, code.clone())?;
        // Firth's own rules are known to be right, and start-up has no time to look.
        let mut effect = None;
        if self.forth.dictionary.is_running() {
            let program = self.forth.engine.program.clone();
            if !analysis::effects(&program, &def).side.is_pure_as_written() {
                return Err(refuse("a rule can compute only with pure words; use `set-optimizer` for more"));
            }
            effect = paths::trace(&program, &code, DefId::UNLISTED).fixed();
        }
        self.computed = self.computed.zip(effect).map(|(before, effect)| {
            let bindings = PerClass([VARIABLES as i32, 0]);
            PerClass::from_fn(|class| before[class] + effect.net(class) + bindings[class])
        });
        self.add(Piece::Compute(Box::new(def)))?;
        if closer == b"]" { Ok(()) } else { self.result(RegClass::Int, 1) }
    }
}
