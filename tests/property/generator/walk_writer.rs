//! Writing a walk over arrays, so that its pointers stay within them and reach no result.
//!
//! During the loop the data stack holds the pointers that live there, and then the total, if there is one.

use super::walk::{
    Base, Destination, Form, Home, MOST_STEPS, Operand, Place, Pointer, Statement, Type, Walk,
};
use super::writer::{Frame, Writer};
use super::{Depth, Join, Node};

/// How the address in a pointer is had.
enum Address {
    /// From the index, and this text for its start.
    Indexed(String),
    LoopIndex,
    /// The position among the pointers on the stack, from the deepest.
    Stack(usize),
    Local(String),
    Variable(String),
}

struct WalkWriter<'w, 'a> {
    writer: &'w mut Writer<'a>,
    walk: &'w Walk,
    /// For each pointer.
    addresses: Vec<Address>,
    pointers_on_stack: usize,
    /// The cells on top of those pointers.
    above: usize,
    /// The local that is the invariant operand.
    invariant: String,
}

impl Writer<'_> {
    pub(super) fn walk(&mut self, walk: &Walk, body: &[Node]) {
        self.walks = true;
        let has_total = |of| walk.statements.iter().any(|it| it.destination == Destination::Total(of));
        let totals = Depth::new(has_total(Type::Cell).into(), has_total(Type::Float).into());
        let count = walk.count.map_or_else(|| self.take_local("31 and 2 +"), |count| count.to_string());
        let invariant = self.new_local_name();
        self.cells(&format!("dup {{: {invariant} :}}"), 1, 1);
        let starts: Vec<String> = walk.pointers.iter().map(|pointer| self.start_of(pointer)).collect();
        self.settle(totals, Join::Ragged);
        let mut walker = WalkWriter {
            writer: self,
            walk,
            addresses: Vec::new(),
            pointers_on_stack: 0,
            above: 0,
            invariant,
        };
        walker.place_pointers(&starts);
        if totals.cells > 0 {
            walker.writer.roll(walker.pointers_on_stack);
            walker.above = 1;
        }
        let close = walker.open(&count, &starts[0]);
        walk.statements.iter().for_each(|statement| walker.statement(statement));
        walker.general_block(body);
        walker.step_pointers();
        walker.writer.raw(&close);
        for _ in 0..walker.pointers_on_stack {
            walker.writer.raw(if totals.cells > 0 { "nip" } else { "drop" });
        }
    }

    /// Takes a cell, and makes a local of what `phrase` gives for it.
    fn take_local(&mut self, phrase: &str) -> String {
        let name = self.new_local_name();
        self.cells(&format!("{phrase} {{: {name} :}}"), 1, 0);
        name
    }

    /// Text that pushes the first address of a pointer, wherever it is used.
    fn start_of(&mut self, pointer: &Pointer) -> String {
        let Pointer { array, offset, stride, .. } = *pointer;
        let offset = offset + if pointer.descends { MOST_STEPS * stride } else { 0 };
        let offset = if offset == 0 { String::new() } else { format!(" {offset} +") };
        match pointer.base {
            Base::Constant => format!("{array}{offset}"),
            Base::Fetched => {
                let name = self.new_local_name();
                self.raw(&format!("{array}-pointer @{offset} {{: {name} :}}"));
                name
            }
            Base::Computed => self.take_local(&format!("3 and cells {array} +{offset}")),
        }
    }
}

/// Text that multiplies by a stride.
fn scaled(stride: usize) -> String {
    match stride {
        1 => "chars".to_owned(),
        8 => "cells".to_owned(),
        _ => format!("{stride} *"),
    }
}

fn sign(pointer: &Pointer) -> &'static str {
    if pointer.descends { "-" } else { "+" }
}

impl WalkWriter<'_, '_> {
    fn index(&self) -> Option<&'static str> {
        match self.walk.form {
            Form::CountUp | Form::CountDown | Form::ForNext => Some("i"),
            Form::BeginCount => Some("r@"),
            Form::Bounds | Form::BeginLimit => None,
        }
    }

    fn place_pointers(&mut self, starts: &[String]) {
        for (number, (pointer, start)) in self.walk.pointers.iter().zip(starts).enumerate() {
            let address = match pointer.home {
                _ if number == 0 && self.walk.form == Form::Bounds => Address::LoopIndex,
                Home::Index if self.index().is_some() => Address::Indexed(start.clone()),
                Home::Index | Home::Stack => {
                    self.writer.raw(start);
                    self.pointers_on_stack += 1;
                    Address::Stack(self.pointers_on_stack - 1)
                }
                Home::Local => {
                    let name = self.writer.new_local_name();
                    self.writer.raw(&format!("{start} {{: {name} :}}"));
                    Address::Local(name)
                }
                Home::Variable => {
                    self.writer.raw(&format!("{start} p{number} !"));
                    Address::Variable(format!("p{number}"))
                }
            };
            self.addresses.push(address);
        }
    }

    /// Writes the start of the loop, and gives its end. `start` is that of the first pointer.
    fn open(&mut self, count: &str, start: &str) -> String {
        let first = &self.walk.pointers[0];
        let (span, stride) = (format!("{start} {count} {}", scaled(first.stride)), first.stride);
        let (open, close) = match self.walk.form {
            Form::CountUp => (format!("{count} 0 ?do"), "loop".to_owned()),
            Form::CountDown => (format!("0 {count} do"), "-1 +loop".to_owned()),
            Form::ForNext => (format!("{count} for"), "next".to_owned()),
            Form::BeginCount => (format!("{count} >r begin r@ while"), "r> 1- >r repeat rdrop".to_owned()),
            Form::Bounds if first.descends => (format!("{span} - {start} do"), format!("-{stride} +loop")),
            Form::Bounds => (format!("{span} bounds ?do"), format!("{stride} +loop")),
            Form::BeginLimit => {
                let (pointer, test) = (self.address(0), if first.descends { "u>" } else { "<>" });
                (
                    format!("{span} {} >r begin {pointer} r@ {test} while", sign(first)),
                    "repeat rdrop".to_owned(),
                )
            }
        };
        self.writer.raw(&open);
        close
    }

    fn address(&self, number: usize) -> String {
        let pointer = &self.walk.pointers[number];
        match &self.addresses[number] {
            Address::Indexed(start) => {
                format!(
                    "{start} {} {} {}",
                    self.index().unwrap_or("0"),
                    scaled(pointer.stride),
                    sign(pointer)
                )
            }
            Address::LoopIndex => "i".to_owned(),
            Address::Stack(position) => match self.above + self.pointers_on_stack - 1 - position {
                0 => "dup".to_owned(),
                1 => "over".to_owned(),
                depth => format!("{depth} pick"),
            },
            Address::Local(name) => name.clone(),
            Address::Variable(name) => format!("{name} @"),
        }
    }

    fn step_pointers(&mut self) {
        let items = self.pointers_on_stack + self.above;
        for (pointer, address) in self.walk.pointers.iter().zip(&self.addresses) {
            let step = format!("{} {}", pointer.stride, sign(pointer));
            match address {
                Address::Indexed(_) | Address::LoopIndex => {}
                Address::Stack(_) => {
                    self.writer.roll(items - 1);
                    self.writer.raw(&step);
                }
                Address::Local(name) => self.writer.raw(&format!("{name} {step} to {name}")),
                Address::Variable(name) => self.writer.raw(&format!("{name} @ {step} {name} !")),
            }
        }
        if self.above > 0 {
            self.writer.roll(items - 1);
        }
    }

    /// Any code may bury the pointers on the stack, or call a word that uses the variables.
    fn general_block(&mut self, body: &[Node]) {
        if !self.addresses.iter().any(|address| matches!(address, Address::Stack(_) | Address::Variable(_))) {
            let entry = self.writer.depth;
            self.writer.within(Frame::Sealed, |writer| writer.block(body));
            self.writer.settle(entry, Join::Even);
        }
    }

    fn statement(&mut self, statement: &Statement) {
        let target = |pointer: usize| pointer % self.walk.pointers.len();
        let value = match statement.destination {
            Destination::Store { pointer } | Destination::StoreIf { pointer } => {
                self.walk.pointers[target(pointer)].element.value
            }
            Destination::Total(value) => value,
            Destination::Variable | Destination::Search => Type::Cell,
        };
        let (above, cells) = (self.above, usize::from(value == Type::Cell));
        self.operand(statement.first, value);
        self.above += cells;
        for (operator, operand) in &statement.rest {
            self.operand(*operand, value);
            self.writer.raw(operator.text(value));
        }
        let store = |pointer| {
            format!("{} {}", self.address(target(pointer)), self.walk.pointers[target(pointer)].element.store)
        };
        let can_leave = matches!(self.walk.form, Form::CountUp | Form::CountDown | Form::Bounds);
        let text = match (statement.destination, value) {
            (Destination::Store { pointer }, _) => store(pointer),
            (Destination::StoreIf { pointer }, Type::Cell) => {
                format!("dup 1 and if {} else drop then", store(pointer))
            }
            (Destination::StoreIf { pointer }, Type::Float) => {
                format!("fdup f0< if {} else fdrop then", store(pointer))
            }
            (Destination::Total(_), Type::Cell) => "+".to_owned(),
            (Destination::Total(_), Type::Float) => "f+".to_owned(),
            (Destination::Search, _) if can_leave => "31 and 0= if leave then".to_owned(),
            (Destination::Variable | Destination::Search, _) => "v0 +!".to_owned(),
        };
        self.writer.raw(&text);
        self.above = above;
    }

    fn operand(&mut self, operand: Operand, wanted: Type) {
        let (text, found) = match operand {
            Operand::Element(Place { pointer, ahead }) => {
                let number = pointer % self.walk.pointers.len();
                let element = self.walk.pointers[number].element;
                let ahead = if ahead == 0 { String::new() } else { format!(" {} +", ahead * element.bytes) };
                (format!("{}{ahead} {}", self.address(number), element.fetch), element.value)
            }
            Operand::Literal(value) => (value.to_string(), Type::Cell),
            Operand::Variable if wanted == Type::Float => ("f0 f@".to_owned(), Type::Float),
            Operand::Variable => ("v0 @".to_owned(), Type::Cell),
            Operand::Index if let Some(index) = self.index() => (index.to_owned(), Type::Cell),
            Operand::Index | Operand::Invariant => (self.invariant.clone(), Type::Cell),
        };
        self.writer.raw(&text);
        match (found, wanted) {
            (Type::Cell, Type::Float) => self.writer.raw("s>f"),
            (Type::Float, Type::Cell) => self.writer.raw("f>s"),
            _ => {}
        }
    }
}
