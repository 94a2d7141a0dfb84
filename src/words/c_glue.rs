//! The stack code that converts between stack items and the values of C.

use crate::analysis::Framing;
use crate::code::throw::Throw;
use crate::code::{Body, CELL, Cell, Code, Def, Local, Op, Pos, Prim, RegClass};
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::{WordId, WordKind};
use crate::ffi::{CType, Form, Import, Operand, Prototype, Route, Type};
use crate::runtime::CALLBACK_INPUTS;
use crate::system::{Known, System};

/// Both of the result's bits in `Prototype::class_bits`.
const ANY_RESULT: Cell = 0b11;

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
    fn words(&mut self, words: &[Known]) -> Fallible {
        for word in words {
            let xt = self.forth.xt_of(*word)?;
            self.ops(&[Op::Call(self.forth.engine.program.id_at(xt).ok_or(Throw::BAD_ADDRESS)?)]);
        }
        Ok(())
    }

    /// Moves the top item into a new local.
    fn local(&mut self, class: RegClass) -> Local {
        let local = self.code.new_local();
        self.ops(&[Op::Set(class, local)]);
        local
    }

    /// Lays `value` down in a new cell of data space, and gives the operation that pushes its address.
    fn cell(&mut self, value: Cell) -> Fallible<Op> {
        self.forth.machine.align()?;
        Ok(Op::int(self.forth.machine.comma(value)?))
    }

    /// Makes one item, a cell or a float, of the items for a type.
    fn pack(&mut self, kind: Type) -> Fallible {
        self.words(match kind {
            Type::SignedDouble | Type::UnsignedDouble => &[Known::Drop],
            Type::Text => &[Known::TextToC],
            Type::Null => &[Known::False],
            _ => &[],
        })
    }

    /// Makes the stack items for a type of the one cell or float that C has given.
    fn unpack(&mut self, kind: Type) -> Fallible {
        self.words(match kind {
            Type::SignedDouble => &[Known::SingleToDouble],
            Type::UnsignedDouble => &[Known::False],
            Type::Text => &[Known::CToText],
            Type::Null => &[Known::Drop],
            _ => &[],
        })
    }

    /// Fills a cell with the integer that is in its low bits, as they are in a register of C.
    fn extend(&mut self, ctype: CType) {
        if let Some((bits @ ..64, signed)) = ctype.integer() {
            let (spare, back) = (Op::int(64 - Cell::from(bits)), if signed { Prim::Sar } else { Prim::Shr });
            self.ops(&[spare, Op::Prim(Prim::Shl), spare, Op::Prim(back)]);
        }
    }

    /// Converts the top item as a cast does. A `float` is left as a double, and not yet rounded.
    fn convert(&mut self, from: CType, to: CType) -> Fallible {
        match (from.class(), to.class()) {
            _ if from == to => return Ok(()),
            (Some(class), None) => self.ops(&[Op::Drop(class)]),
            (Some(RegClass::Int), _) if to == CType::Bool => {
                return self.words(&[Known::IsNotZero, Known::Negate]);
            }
            (Some(RegClass::Float), _) if to == CType::Bool => {
                return self.words(&[Known::IsFloatZero, Known::IsZero, Known::Negate]);
            }
            (Some(RegClass::Int), Some(RegClass::Float)) if from == CType::UNSIGNED_LONG => {
                self.words(&[Known::False, Known::DoubleToFloat])?
            }
            (Some(RegClass::Int), Some(RegClass::Float)) => self.ops(&[Op::Prim(Prim::ToFloat)]),
            (Some(RegClass::Float), Some(RegClass::Int)) if to == CType::UNSIGNED_LONG => {
                self.words(&[Known::FloatToDouble, Known::Drop])?
            }
            (Some(RegClass::Float), Some(RegClass::Int)) => self.ops(&[Op::Prim(Prim::ToInt)]),
            _ => {}
        }
        self.extend(to);
        Ok(())
    }

    /// Converts the top item to each of `types` in turn.
    fn convert_through(&mut self, mut from: CType, types: &[CType]) -> Fallible {
        for (at, &to) in types.iter().enumerate() {
            self.convert(from, to)?;
            if to == CType::Single && at + 1 < types.len() {
                let scratch = self.cell(0)?;
                self.ops(&[scratch, Op::Prim(Prim::StoreSf), scratch, Op::Prim(Prim::LoadSf)]);
            }
            from = to;
        }
        Ok(())
    }

    /// Replaces an address with the value there.
    fn fetch(&mut self, ctype: CType) {
        self.ops(&[Op::Prim(match (ctype, ctype.integer()) {
            (_, Some((8, _))) => Prim::Load8,
            (_, Some((16, _))) => Prim::Load16,
            (_, Some((32, _))) => Prim::Load32,
            (CType::Single, _) => Prim::LoadSf,
            (CType::Double, _) => Prim::LoadF,
            _ => Prim::Load,
        })]);
        self.extend(ctype);
    }

    fn call_function(&mut self, import: &Import) -> Fallible {
        let (mut args, mut texts) = (Vec::new(), Vec::new());
        for arg in import.args.iter().rev() {
            self.pack(arg.kind)?;
            if arg.kind == Type::Text {
                let text = Op::Get(RegClass::Int, self.local(RegClass::Int));
                self.ops(&[text]);
                texts.push(text);
            }
            if let Some(called_as) = &arg.callback
                && arg.kind.ctype().class() == Some(RegClass::Int)
            {
                self.retype_callback(called_as)?;
            }
            self.convert_through(arg.kind.ctype(), &arg.conversions)?;
            self.words(if arg.passed_as() == CType::Single { &[Known::ToSingle] } else { &[] })?;
            let class = arg.passed_as().class().unwrap_or(RegClass::Int);
            args.insert(0, Op::Get(class, self.local(class)));
        }
        let is_call = matches!(import.form, Form::Function | Form::Pointer);
        let id = self.forth.engine.reserve()?;
        let function = Def::new(id, import.symbol.as_bytes(), 0, Body::Foreign(Box::new(import.foreign())));
        self.forth.engine.define(Def { built_in: true, ..function });
        self.words(if is_call { &[Known::BeforeC] } else { &[] })?;
        self.ops(&args);
        self.ops(&[Op::Call(id)]);
        self.words(if import.gives == CType::Single { &[Known::FromSingle] } else { &[] })?;
        for text in texts {
            let keeper = self.cell(0)?;
            self.ops(&[text, keeper]);
            self.words(&[Known::KeepText])?;
        }
        self.words(if is_call { &[Known::AfterC] } else { &[] })?;
        self.extend(import.gives);
        Ok(())
    }

    /// Gives `visit` the index of each of `types`, and the ops that push its address in a callback's frame.
    fn visit_frame(
        &mut self,
        frame: Op,
        types: &[CType],
        mut visit: impl FnMut(&mut Self, usize, &[Op]) -> Fallible,
    ) -> Fallible {
        let mut next = [0, CALLBACK_INPUTS[0]];
        for (at, ctype) in types.iter().enumerate() {
            let slot = &mut next[ctype.class().unwrap_or(RegClass::Int) as usize];
            visit(self, at, &[frame, Op::int(*slot as Cell * CELL), Op::Prim(Prim::Add)])?;
            *slot += 1;
        }
        Ok(())
    }

    /// Defines a nameless word of the effect `( frame x -- )`. `body` gets the ops that push these.
    fn frame_word(&mut self, body: impl FnOnce(&mut Glue, Op, Op) -> Fallible) -> Fallible<WordId> {
        let mut glue = Glue { forth: self.forth, code: Code::default(), pos: self.pos };
        let [top, frame] = [(); 2].map(|()| Op::Get(RegClass::Int, glue.local(RegClass::Int)));
        body(&mut glue, frame, top)?;
        let (code, word) = (glue.finish(), self.forth.inner_header(WordKind::Colon)?);
        self.forth.give_body(word, Body::Code(code), Framing::Own).map(|()| word)
    }

    /// A word `( frame callback -- )` that widens the arguments in the frame to cells and doubles, runs
    /// the callback, and narrows its result.
    fn define_adapter(&mut self, called_as: &Prototype) -> Fallible<WordId> {
        self.frame_word(|glue, frame, callback| {
            glue.visit_frame(frame, &called_as.params, |glue, at, address| {
                let ctype = called_as.params[at];
                if let Some(class) = ctype.class().filter(|_| !matches!(ctype, CType::LONG | CType::Double)) {
                    glue.ops(address);
                    glue.fetch(ctype);
                    glue.ops(address);
                    glue.ops(&[Op::Prim(Prim::store(class))]);
                }
                Ok(())
            })?;
            glue.ops(&[frame, callback]);
            glue.words(&[Known::RunDeclared])?;
            match called_as.result {
                CType::LONG | CType::Double => {}
                CType::Single => glue.ops(&[frame, Op::Prim(Prim::LoadF), frame, Op::Prim(Prim::StoreSf)]),
                narrow => {
                    glue.ops(&[frame, Op::Prim(Prim::Load)]);
                    glue.convert(CType::LONG, narrow)?;
                    glue.ops(&[frame, Op::Prim(Prim::Store)]);
                }
            }
            Ok(())
        })
    }

    /// Pushes the adapter for a type, and 1 if it returns a float. Without a type, the adapter throws.
    fn adapter(&mut self, called_as: Option<Prototype>) -> Fallible {
        let returns_float =
            called_as.as_ref().is_some_and(|known| known.result.class() == Some(RegClass::Float));
        let xt = match called_as {
            Some(called_as) => {
                let known = self.forth.libraries.adapters.get(&called_as).copied();
                let word = known.map_or_else(|| self.define_adapter(&called_as), Ok)?;
                self.forth.libraries.adapters.insert(called_as, word);
                self.forth.dictionary[word].xt
            }
            None => self.forth.xt_of(Known::UntypedCallback)?,
        };
        self.ops(&[Op::int(xt), Op::int(returns_float.into())]);
        Ok(())
    }

    /// If the top item is a callback, replaces it with one that runs the same word and has this type.
    fn retype_callback(&mut self, called_as: &Prototype) -> Fallible {
        // Such a prototype does not give the types of all the arguments.
        if called_as.is_variadic {
            return Ok(());
        }
        let usable = called_as.for_callback();
        let any_result = if called_as.result == CType::Void { ANY_RESULT } else { 0 };
        self.ops(&[Op::int(usable.as_ref().map_or(0, Prototype::class_bits) | any_result)]);
        self.adapter(usable)?;
        self.words(&[Known::RetypeCallback])
    }

    fn finish(mut self) -> Code {
        self.ops(&[Op::Exit]);
        self.code
    }
}

/// The code of the word for an import.
pub(super) fn call(forth: &mut System, word: WordId, import: &Import) -> Fallible<Code> {
    let mut glue = Glue::new(forth, word);
    match import.route {
        Route::Constant(value) => glue.ops(&[Op::int(value)]),
        // The address is data, and never a literal, so that an executable can put in another.
        Route::Address => {
            let cell = glue.cell(import.address)?;
            glue.ops(&[cell, Op::Prim(Prim::Load)]);
        }
        Route::Call => glue.call_function(import)?,
    }
    if let Some(ctype) = import.fetches {
        glue.fetch(ctype);
    }
    let conversions = [&import.conversions[..], &[import.result.ctype()]].concat();
    glue.convert_through(import.fetches.unwrap_or(import.gives), &conversions)?;
    glue.unpack(import.result).map(|()| glue.finish())
}

/// The code of the word that `c-callback` defines. It hands `declared-callback` a word `( frame xt -- )`, which
/// runs xt on the cells and doubles in the frame, and puts the result into its first cell.
pub(super) fn callback(
    forth: &mut System,
    word: WordId,
    params: &[Operand],
    result: &Operand,
    called_as: Option<Prototype>,
) -> Fallible<Code> {
    let declared = Prototype::of_operands(params, result);
    if declared.for_callback().is_none_or(|usable| usable.params.len() < params.len()) {
        let [cells, floats] = CALLBACK_INPUTS;
        let message = format!("a callback takes at most {cells} cells and {floats} floats");
        return Err(Exception::new(Throw::BAD_ARGUMENT, message));
    }
    let mut glue = Glue::new(forth, word);
    let runner = glue.frame_word(|glue, frame, xt| {
        glue.visit_frame(frame, &declared.params, |glue, at, address| {
            glue.ops(address);
            glue.fetch(declared.params[at]);
            glue.unpack(params[at].kind)
        })?;
        glue.ops(&[xt, Op::Execute]);
        glue.pack(result.kind)?;
        if let Some(class) = declared.result.class() {
            glue.ops(&[frame, Op::Prim(Prim::store(class))]);
        }
        Ok(())
    })?;
    glue.ops(&[Op::int(glue.forth.dictionary[runner].xt), Op::int(declared.class_bits())]);
    glue.adapter(called_as)?;
    glue.words(&[Known::DeclaredCallback]).map(|()| glue.finish())
}
