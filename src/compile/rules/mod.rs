//! Phrase rules: what one is, and how they rewrite code as it is compiled.
//!
//! The program's rules see each word as it is appended. Firth's own run over the finished code, so
//! that they never take apart a phrase that a program's rule is waiting for.

mod validate;

pub(crate) use validate::{find_fault, unlisted};

use crate::analysis::evaluate;
use crate::code::{Cell, Code, Def, DefId, Instr, Op, PerClass, Program, RegClass};
use crate::dictionary::WordId;
use serde::{Deserialize, Serialize};

/// The most rewrites that one appended word may set off.
const FUEL: u32 = 64;
/// The most operations that the code in one pair of brackets may run.
const BRACKET_FUEL: u64 = 100_000;

/// A rule has a variable for each letter, from `?a` to `?z`.
pub(crate) const VARIABLES: usize = 26;
/// The values of a rule's variables, `?a` to `?z`.
pub(crate) type Bindings = [Cell; VARIABLES];

/// One word of a rule's left side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Pattern {
    Word(DefId),
    Literal(RegClass, Cell),
    Variable(usize),
}

/// A part of a rule's right side.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Piece {
    Op(Op),
    Variable(usize),
    /// Code in brackets. It takes the bindings, and leaves items for `Result`s.
    Compute(Box<Def>),
    /// Compiles the top so many of the computed items.
    Result(RegClass, usize),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Rule {
    pub(crate) pattern: Vec<Pattern>,
    pub(crate) replacement: Vec<Piece>,
    /// How many labels the replacement has.
    pub(crate) labels: u32,
    pub(crate) text: String,
    /// The nameless word that marks the rule's place in the dictionary, for `marker`.
    pub(crate) word: WordId,
    pub(crate) fired: u64,
}

/// The value that `op` pushes, if it is a literal, a constant or the address of a variable.
pub(super) fn literal(program: &Program, op: Op) -> Option<(RegClass, Cell)> {
    let op = if let Op::Call(id) = op { program.get(id)?.sole_op()? } else { op };
    if let Op::Lit(class, value) = op { Some((class, value)) } else { None }
}

impl Rule {
    /// Whether the words of the pattern are in their places at the end of `instrs`. This turns most rules down cheaply.
    #[inline]
    fn has_words_of(&self, instrs: &[Instr]) -> bool {
        self.pattern.iter().rev().zip(instrs.iter().rev()).all(|(pattern, instr)| match *pattern {
            Pattern::Word(id) => matches!(instr.op, Op::Call(called) if called == id),
            _ => matches!(instr.op, Op::Call(_) | Op::Lit(..)),
        })
    }

    /// The bindings with which the pattern is the end of `instrs`. A label is no word, so it never matches.
    fn matches(&self, program: &Program, instrs: &[Instr]) -> Option<Bindings> {
        let phrase = &instrs[instrs.len().checked_sub(self.pattern.len())?..];
        let mut bound = [None; VARIABLES];
        for (pattern, instr) in self.pattern.iter().zip(phrase).rev() {
            let fits = match *pattern {
                Pattern::Word(id) => instr.op == Op::Call(id),
                Pattern::Literal(class, value) => literal(program, instr.op) == Some((class, value)),
                Pattern::Variable(letter) => match literal(program, instr.op) {
                    Some((RegClass::Int, value)) => *bound[letter].get_or_insert(value) == value,
                    _ => false,
                },
            };
            fits.then_some(())?;
        }
        Some(bound.map(Option::unwrap_or_default))
    }

    /// The right side for these bindings, or none if its brackets throw or do not end.
    pub(crate) fn expand(&self, program: &Program, bindings: &Bindings) -> Option<Vec<Op>> {
        let (mut ops, mut computed) = (Vec::new(), PerClass::<Vec<Cell>>::default());
        for piece in &self.replacement {
            match piece {
                Piece::Op(op) => ops.push(*op),
                Piece::Variable(letter) => ops.push(Op::int(bindings[*letter])),
                Piece::Compute(def) => {
                    computed[RegClass::Int].extend(bindings);
                    computed = evaluate(program, def, computed, &mut { BRACKET_FUEL }).ok()?;
                }
                Piece::Result(class, count) => {
                    let first = computed[*class].len().checked_sub(*count)?;
                    ops.extend(computed[*class].drain(first..).map(|value| Op::Lit(*class, value)));
                }
            }
        }
        computed.0.iter().all(Vec::is_empty).then_some(ops)
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct RuleSet {
    /// The rules, oldest first.
    pub(crate) rules: Vec<Rule>,
    /// For each definition, whether a pattern ends in it.
    last_words: Vec<bool>,
    ends_in_literal: bool,
}

/// The rewrites that one appended word has set off.
struct Cascade {
    fuel: u32,
    /// The rules whose right sides are being appended, each with the index at which that began.
    active: Vec<(usize, usize)>,
}

impl RuleSet {
    pub(crate) fn add(&mut self, rule: Rule) {
        match rule.pattern.last() {
            Some(Pattern::Word(id)) => {
                self.last_words.resize(self.last_words.len().max(id.index() + 1), false);
                self.last_words[id.index()] = true;
            }
            _ => self.ends_in_literal = true,
        }
        self.rules.push(rule);
    }

    /// Whether a pattern may end in `op`. This is all that most compiled words pay.
    #[inline]
    pub(crate) fn may_end_in(&self, op: Op) -> bool {
        match op {
            Op::Call(id) => self.ends_in_literal || self.last_words.get(id.index()) == Some(&true),
            Op::Lit(..) => self.ends_in_literal,
            _ => false,
        }
    }

    /// Rewrites the end of `code`, to which a word has just been appended.
    pub(crate) fn rewrite_end(&mut self, program: &Program, code: &mut Code) {
        self.fire(program, code, &mut Cascade { fuel: FUEL, active: Vec::new() });
    }

    fn fire(&mut self, program: &Program, code: &mut Code, cascade: &mut Cascade) {
        let rules = self.rules.iter().enumerate().rev();
        let found = rules.filter(|(_, rule)| rule.has_words_of(&code.instrs)).find_map(|(index, rule)| {
            let bindings = rule.matches(program, &code.instrs)?;
            let start = code.instrs.len() - rule.pattern.len();
            let own_output = cascade.active.iter().any(|active| active.0 == index && active.1 <= start);
            (cascade.fuel > 0 && !own_output).then_some(())?;
            Some((index, start, rule.expand(program, &bindings)?))
        });
        let Some((index, start, ops)) = found else { return };
        let (rule, labels) = (&mut self.rules[index], code.labels);
        // An error in the new code is laid at the first word of the phrase that could have caused one.
        let first_word = rule.pattern.iter().position(|pattern| matches!(pattern, Pattern::Word(_)));
        let pos = code.instrs[start + first_word.unwrap_or(0)].pos;
        rule.fired += 1;
        code.labels += rule.labels;
        code.instrs.truncate(start);
        cascade.fuel -= 1;
        cascade.active.push((index, start));
        for op in ops {
            code.push(op.shifted(labels, 0), pos);
            if self.may_end_in(op) {
                self.fire(program, code, cascade);
            }
        }
        cascade.active.pop();
    }

    /// Rewrites finished code, from left to right.
    pub(crate) fn rewrite_all(&mut self, program: &Program, code: &mut Code) {
        let may_fire = |at: &usize| {
            let (last, before) = (code.instrs[*at].op, &code.instrs[..=*at]);
            self.may_end_in(last) && self.rules.iter().any(|rule| rule.has_words_of(before))
        };
        let Some(first) = (0..code.instrs.len()).find(may_fire) else { return };
        for instr in code.instrs.split_off(first) {
            code.instrs.push(instr);
            if self.may_end_in(instr.op) {
                self.rewrite_end(program, code);
            }
        }
    }

    /// Drops the rules that were made after `first`.
    pub(crate) fn forget(&mut self, first: WordId) {
        if self.rules.last().is_some_and(|rule| rule.word >= first) {
            let rules = std::mem::take(self).rules;
            rules.into_iter().filter(|rule| rule.word < first).for_each(|rule| self.add(rule));
        }
    }
}
