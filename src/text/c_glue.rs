//! The stack code that converts between stack items and the values of C.

use super::{Kind, System, WordId};
use crate::analysis::Framing;
use crate::code::throw::{Outcome, Throw};
use crate::code::{Bank, Body, CELL, Cell, Code, Def, Local, Op, Pos, Prim};
use crate::host::{CALLBACK_INPUTS, CType, Form, Import, Route, Type};

struct Glue<'a> {
    forth: &'a mut System,
    code: Code,
    pos: Pos,
}

impl Glue<'_> {
    fn new(forth: &mut System, word: WordId) -> Glue<'_> {
        Glue { pos: forth.dictionary[word].pos, forth, code: Code::default() }
    }

    fn ops(&mut self, ops: &[Op]) {
        self.code.extend(ops, self.pos);
    }

    /// Compiles built-in words.
    fn words(&mut self, names: &str) -> Outcome {
        for name in names.split_whitespace() {
            let xt = self.forth.built_in(name)?;
            self.ops(&[Op::Call(self.forth.engine.program.id_at(xt).ok_or(Throw::BAD_ADDRESS)?)]);
        }
        Ok(())
    }

    /// Moves the top item into a new local.
    fn local(&mut self, bank: Bank) -> Local {
        let local = self.code.new_local();
        self.ops(&[Op::Set(bank, local)]);
        local
    }

    /// A new cell of data space.
    fn cell(&mut self, value: Cell) -> Outcome<Op> {
        self.forth.align()?;
        self.forth.append(&value.to_ne_bytes()).map(Op::int)
    }

    /// Makes one item, a cell or a float, of the items for a type.
    fn pack(&mut self, kind: Type) -> Outcome {
        self.words(match kind {
            Type::SignedDouble | Type::UnsignedDouble => "drop",
            Type::Text => "text>c",
            Type::Null => "false",
            _ => "",
        })
    }

    /// The reverse, for an integer of unknown width if `found` is None.
    fn unpack(&mut self, found: Option<CType>, kind: Type) -> Outcome {
        match found {
            Some(CType::Integer(bits @ ..64, signed)) => {
                let (spare, back) =
                    (Op::int(64 - Cell::from(bits)), if signed { Prim::Sar } else { Prim::Shr });
                self.ops(&[spare, Op::Prim(Prim::Shl), spare, Op::Prim(back)]);
            }
            None if kind == Type::Signed => self.words("guess-sign")?,
            _ => {}
        }
        self.convert(found.map_or(kind.bank(), CType::bank), kind.bank());
        self.words(match kind {
            Type::SignedDouble => "s>d",
            Type::UnsignedDouble => "false",
            Type::Text => "c>text",
            Type::Null => "drop",
            _ => "",
        })
    }

    fn convert(&mut self, from: Option<Bank>, to: Option<Bank>) {
        match (from, to) {
            (Some(Bank::Int), Some(Bank::Float)) => self.ops(&[Op::Prim(Prim::ToFloat)]),
            (Some(Bank::Float), Some(Bank::Int)) => self.ops(&[Op::Prim(Prim::ToInt)]),
            _ => {}
        }
    }

    fn call_function(&mut self, import: &Import) -> Outcome {
        let mut args = Vec::new();
        for (kind, _) in import.params.iter().rev() {
            let bank = kind.bank().unwrap_or(Bank::Int);
            self.pack(*kind)?;
            args.insert(0, (*kind, Op::Get(bank, self.local(bank))));
        }
        self.words(if import.form == Form::Value { "" } else { "before-c" })?;
        for (at, (kind, get)) in args.iter().enumerate() {
            self.ops(&[*get]);
            self.convert(kind.bank(), import.param_type(at).bank());
            self.words(if import.param_type(at) == CType::Single { "%to_single" } else { "" })?;
        }
        let id = self.forth.engine.reserve()?;
        let function = Def::new(id, import.symbol.as_bytes(), 0, Body::Foreign(Box::new(import.foreign())));
        self.forth.engine.define(Def { built_in: true, ..function }, Framing::Own)?;
        self.ops(&[Op::Call(id)]);
        self.words(if import.result_type() == Some(CType::Single) { "%from_single" } else { "" })?;
        for (_, get) in args.into_iter().filter(|arg| arg.0 == Type::Text) {
            let keeper = self.cell(0)?;
            self.ops(&[get, keeper]);
            self.words("keep-text")?;
        }
        self.words(if import.form == Form::Value { "" } else { "after-c" })
    }

    fn finish(mut self) -> Code {
        self.ops(&[Op::Exit]);
        self.code
    }
}

/// The code of the word for an import.
pub(super) fn call(forth: &mut System, word: WordId, import: &Import) -> Outcome<Code> {
    let (mut glue, mut found) = (Glue::new(forth, word), import.result_type());
    match import.route {
        Route::Constant(value) => glue.ops(&[Op::int(value)]),
        // The address is data, and never a literal, so that an executable can put in another.
        _ if import.is_data() => {
            let cell = glue.cell(import.address)?;
            glue.ops(&[cell, Op::Prim(Prim::Load)]);
            if import.form == Form::Variable {
                return Ok(glue.finish());
            }
            glue.ops(&[Op::Prim(match *found.get_or_insert(CType::Integer(32, true)) {
                CType::Integer(8, _) => Prim::Load8,
                CType::Integer(16, _) => Prim::Load16,
                CType::Integer(32, _) => Prim::Load32,
                CType::Single => Prim::LoadSf,
                CType::Double => Prim::LoadF,
                _ => Prim::Load,
            })]);
        }
        _ => glue.call_function(import)?,
    }
    glue.unpack(found, import.result).map(|()| glue.finish())
}

/// The code of the word that `c-callback` defines. It hands `new-callback` an adapter `( frame xt -- )`,
/// which runs xt on the arguments in the frame, and puts the result into its first cell.
pub(super) fn callback(
    forth: &mut System,
    word: WordId,
    params: &[(Type, String)],
    result: Type,
) -> Outcome<Code> {
    let mut glue = Glue::new(forth, word);
    let [xt, frame] = [(); 2].map(|()| Op::Get(Bank::Int, glue.local(Bank::Int)));
    let mut counts = [0; 2];
    for (kind, _) in params {
        let bank = kind.bank().unwrap_or(Bank::Int);
        let (count, [cells, floats]) = (&mut counts[bank as usize], CALLBACK_INPUTS);
        if *count == CALLBACK_INPUTS[bank as usize] {
            let message = format!("a callback takes at most {cells} cells and {floats} floats");
            return Err(glue.forth.fail(Throw::BAD_ARGUMENT, message));
        }
        let offset = (*count + cells * bank as usize) as Cell * CELL;
        *count += 1;
        glue.ops(&[frame, Op::int(offset), Op::Prim(Prim::Add), Op::Prim(Prim::load(bank))]);
        glue.unpack(None, *kind)?;
    }
    glue.ops(&[xt, Op::Execute]);
    glue.pack(result)?;
    if let Some(bank) = result.bank() {
        glue.ops(&[frame, Op::Prim(Prim::store(bank))]);
    }
    let (code, adapter) = (glue.finish(), forth.bare_header(b"", Kind::Colon)?);
    forth.give_body(adapter, Body::Code(code), Framing::Own)?;
    let literals = [Op::int(forth.dictionary[adapter].xt), Op::int((result == Type::Float).into())];
    let mut glue = Glue::new(forth, word);
    glue.ops(&literals);
    glue.words("new-callback").map(|()| glue.finish())
}
