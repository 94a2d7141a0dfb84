//! Writes stack code as Forth, for the words that have no text of their own.

use super::see::does_part;
use crate::code::{BODY, Cell, Code, Def, Instr, Label, Op, RegClass, ReturnOp, Template};
use crate::dictionary::WordKind;
use crate::system::System;
use itertools::Itertools;

/// The column after which a line is broken.
const WIDTH: usize = 78;

/// `def` as a definition that starts with `head`.
pub(super) fn decompile(forth: &System, def: &Def, head: &str) -> String {
    let mut words = vec![head.to_owned()];
    add_body(forth, def, &mut words);
    for part in std::iter::successors(does_part(forth, def), |part| does_part(forth, part)) {
        // These are the part's execution token, and `set-does>`.
        words.truncate(words.len().saturating_sub(2));
        words.push("does>".to_owned());
        add_body(forth, &part, &mut words);
    }
    words.push(";".to_owned());
    let (mut text, mut line) = (String::new(), 0);
    for word in words {
        if !text.is_empty() && text.len() - line + word.len() > WIDTH {
            line = text.len();
            text += "\n ";
        }
        text += if text.is_empty() { "" } else { " " };
        text += &word;
    }
    text
}

fn add_body(forth: &System, def: &Def, words: &mut Vec<String>) {
    let code = match (def.template.as_deref(), def.code()) {
        (Some(Template::Bare(code) | Template::UnderFrame(code)), _) | (None, Some(code)) => code,
        _ => return,
    };
    declare_locals(code, words);
    let mut ops = code.instrs.iter().map(|instr| instr.op).enumerate().peekable();
    let mut control = ControlStack::new(code);
    while let Some((at, op)) = ops.next() {
        match op {
            Op::Exit if ops.peek().is_none() => {}
            Op::Label(_) | Op::Jump(_) | Op::JumpIfZero(_) | Op::Loop(_) => control.write(at, op, words),
            Op::Call(id) if id == def.id => words.push("recurse".to_owned()),
            op => words.push(operation(forth, op)),
        }
    }
}

/// Declares the locals of `code`, which include the items of the return stack and the loop parameters.
fn declare_locals(code: &Code, words: &mut Vec<String>) {
    let local = |instr: &Instr| match instr.op {
        Op::Get(class, local) | Op::Set(class, local) => Some((local.0, class == RegClass::Float)),
        _ => None,
    };
    let used = code.instrs.iter().filter_map(local).sorted().dedup().collect_vec();
    if !used.is_empty() {
        words.push("{: |".to_owned());
        words.extend(used.iter().map(|(n, float)| format!("{}local{n}", if *float { "f: " } else { "" })));
        words.push(":}".to_owned());
    }
}

fn literal(forth: &System, value: Cell) -> String {
    let named = |xt: Cell| {
        let word = forth.engine.program.id_at(xt).and(forth.word_at(xt))?;
        let name = super::name_of(forth, word);
        (!name.is_empty()).then_some((name, forth.dictionary[word].kind))
    };
    match (named(value), named(value.wrapping_sub(BODY))) {
        (Some((name, _)), _) => format!("['] {name}"),
        (_, Some((name, kind))) if kind != WordKind::Colon => format!("['] {name} >body"),
        _ => value.to_string(),
    }
}

/// The name of the user variable at `offset`, or else a phrase for its address.
fn user_variable(forth: &System, offset: u32) -> String {
    let defs = forth.engine.program.completed();
    let named =
        defs.iter().find(|def| def.sole_op() == Some(Op::User(offset)) && !def.name.starts_with(b"%"));
    named.map_or_else(|| format!("up@ {offset} +"), |def| def.display_name())
}

fn operation(forth: &System, op: Op) -> String {
    let prefixed =
        |class: RegClass, name: &str| format!("{}{name}", if class == RegClass::Float { "f" } else { "" });
    match op {
        Op::Lit(RegClass::Int, value) => literal(forth, value),
        Op::Lit(RegClass::Float, bits) => format!("{:e}", f64::from_bits(bits as u64)),
        Op::User(offset) => user_variable(forth, offset),
        Op::Prim(prim) => prim.name().to_owned(),
        Op::Pick(class, 0) => prefixed(class, "dup"),
        Op::Pick(class, 1) => prefixed(class, "over"),
        Op::Pick(class, n) => format!("{n} {}", prefixed(class, "pick")),
        Op::Roll(class, 1) => prefixed(class, "swap"),
        Op::Roll(class, 2) => prefixed(class, "rot"),
        Op::Roll(class, n) => format!("{n} {}", prefixed(class, "roll")),
        Op::Drop(class) => prefixed(class, "drop"),
        Op::Get(_, local) | Op::Return(ReturnOp::Address(local)) => format!("local{}", local.0),
        Op::Set(_, local) => format!("to local{}", local.0),
        Op::Call(id) => {
            let callee = forth.engine.program.callee(id);
            match forth.word_at(callee.xt).map(|word| (&forth.dictionary[word], forth.dictionary.name(word)))
            {
                Some((_, [])) => format!("[ {} compile, ]", callee.xt),
                Some((word, _)) if word.immediate => format!("postpone {}", callee.display_name()),
                _ => callee.display_name(),
            }
        }
        Op::FaultIf(code) => format!("0<> {code} and throw"),
        Op::Return(ReturnOp::Pick(n)) if n > 0 => format!("rp@ {n} cells + @"),
        op => match op {
            Op::Execute => "execute",
            Op::Pointer(RegClass::Int) => "sp@",
            Op::Pointer(RegClass::Float) => "fp@",
            Op::SetPointer(RegClass::Int) => "sp!",
            Op::SetPointer(RegClass::Float) => "fp!",
            Op::Exit => "exit",
            Op::Throw => "throw",
            Op::Return(ReturnOp::Push) => ">r",
            Op::Return(ReturnOp::Pop) => "r>",
            Op::Return(ReturnOp::Pick(_)) => "r@",
            Op::Return(ReturnOp::Pointer) => "rp@",
            Op::Return(ReturnOp::SetPointer) => "rp!",
            _ => "noop",
        }
        .to_owned(),
    }
}

/// The control-flow stack that compiling the text would have. With `cs-roll` it can say any branch.
struct ControlStack {
    places: Vec<usize>,
    /// For each label, the last branch back to it.
    last_back: Vec<Option<usize>>,
    /// Each entry's label, and whether it is that of a `begin`.
    open: Vec<(Label, bool)>,
}

impl ControlStack {
    fn new(code: &Code) -> ControlStack {
        let (places, mut last_back) = (code.label_places(), vec![None; code.labels as usize]);
        for (at, instr) in code.instrs.iter().enumerate() {
            if let Some(label) = instr.op.target().filter(|label| places[label.index()] < at) {
                last_back[label.index()] = Some(at);
            }
        }
        ControlStack { places, last_back, open: Vec::new() }
    }

    /// Takes an entry off the stack, and gives how many were above it.
    fn take(&mut self, entry: (Label, bool)) -> Option<usize> {
        let index = self.open.iter().rposition(|open| *open == entry)?;
        self.open.remove(index);
        Some(self.open.len() - index)
    }

    fn write(&mut self, at: usize, op: Op, words: &mut Vec<String>) {
        let mut say = |above: usize, mover: &str, word: &str| match (above, word, words.last_mut()) {
            (1, "then", Some(last)) if last == "ahead" => *last = "else".to_owned(),
            (0, "then", Some(last)) if last == "again" => *last = "repeat".to_owned(),
            (0, _, _) if mover == "cs-roll" => words.push(word.to_owned()),
            _ => words.push(format!("[ {above} {mover} ] {word}")),
        };
        let conditional = op.falls_through();
        match (op, op.target()) {
            (Op::Label(label), _) => {
                while let Some(above) = self.take((label, false)) {
                    say(above, "cs-roll", "then");
                }
                if self.last_back[label.index()].is_some() {
                    self.open.push((label, true));
                    say(0, "cs-roll", "begin");
                }
            }
            (_, Some(label)) if self.places[label.index()] < at => {
                let word = if conditional { "until" } else { "again" };
                if self.last_back[label.index()] == Some(at) {
                    say(self.take((label, true)).unwrap_or(0), "cs-roll", word);
                } else {
                    let above = self.open.iter().rev().position(|open| *open == (label, true));
                    say(above.unwrap_or(0), "cs-pick", word);
                }
            }
            (_, Some(label)) => {
                let ends_before = |open: &(Label, bool)| {
                    open.1 && self.last_back[open.0.index()] < Some(self.places[label.index()])
                };
                let is_while = conditional && self.open.last().is_some_and(ends_before);
                self.open.insert(self.open.len() - usize::from(is_while), (label, false));
                let word = if conditional { "if" } else { "ahead" };
                say(0, "cs-roll", if is_while { "while" } else { word });
            }
            _ => {}
        }
    }
}
