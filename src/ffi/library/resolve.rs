//! Checks a declaration against what C declares, and chooses the way to it. No type is ever guessed.

use super::ctype::{CType, Function, Prototype, TypeTree};
use super::headers::{DeclaredObject, Headers, Meaning};
use super::import::{Argument, Declaration, Form, Import, Operand, Route, Type};
use super::load::Symbols;
use itertools::Itertools;

/// An import, and why it needs the compiler, if it does.
pub(super) struct Resolved {
    pub(super) import: Import,
    pub(super) needs_compiler: Option<String>,
}

type Resolution = Result<Resolved, String>;

#[derive(Clone, Copy)]
pub(super) struct Resolver<'a> {
    pub(super) declared: &'a Declaration,
    /// The number that makes the name of the import's wrapper unique.
    pub(super) number: usize,
    pub(super) headers: &'a Headers,
    pub(super) symbols: &'a Symbols,
}

/// Where the type of a symbol has been found.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PrototypeOrigin {
    Lines,
    /// In the standard headers or the Forth declaration. The compiler would not find it in the lines.
    Elsewhere,
}

fn direct(import: Import) -> Resolution {
    Ok(Resolved { import, needs_compiler: None })
}

/// The types of an operand's casts in the order in which they apply. None if only a compiler can apply them.
pub(super) fn cast_types(headers: &Headers, operand: &Operand) -> Option<Vec<CType>> {
    let types: Vec<CType> = headers.casts(&operand.cast)?.iter().map(TypeTree::ctype).collect();
    types.iter().all(|ctype| ctype.class().is_some()).then_some(types)
}

impl Resolver<'_> {
    pub(super) fn resolve(&self) -> Resolution {
        let Declaration { symbol, form, params, .. } = self.declared;
        let meaning = match form {
            Form::Pointer => return self.call_through_pointer(),
            Form::Function => self.headers.callee(symbol, params.len()),
            Form::Value | Form::Variable if !params.is_empty() => {
                return Err(format!("the value `{symbol}` takes no arguments"));
            }
            Form::Value | Form::Variable => Some(self.headers.meaning(symbol)),
        };
        match meaning {
            Some(meaning) => self.follow(meaning, PrototypeOrigin::Lines),
            None => self.call_macro(),
        }
    }

    fn follow(&self, meaning: Meaning, origin: PrototypeOrigin) -> Resolution {
        let Declaration { symbol, form, .. } = self.declared;
        match (meaning, form) {
            (Meaning::Undeclared(name), _) => self.undeclared(&name),
            (Meaning::Constant(value, ctype), Form::Value) => {
                self.with_value(Import { route: Route::Constant(value), gives: ctype, ..self.blank() }, ctype)
            }
            (Meaning::Constant(..), Form::Variable) => {
                Err(format!("`{symbol}` is a constant, and has no address"))
            }
            (Meaning::DeclaredObject(object), Form::Function) => self.call(object, origin),
            (Meaning::DeclaredObject(object), _) => self.data(object),
            (Meaning::ResultOf(object), Form::Value | Form::Variable) => self.result_of(object),
            _ => Ok(self.compiled(None, "only a compiler can tell what it is")),
        }
    }

    /// An import that passes everything as it is declared in Forth.
    fn blank(&self) -> Import {
        let Declaration { symbol, form, params, result } = self.declared;
        let letters: String = symbol.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').collect();
        let argument =
            |param: &Operand| Argument { kind: param.kind, conversions: Vec::new(), callback: None };
        Import {
            symbol: symbol.clone(),
            form: *form,
            route: Route::Call,
            exported_as: None,
            address: 0,
            args: params.iter().map(argument).collect(),
            is_variadic: false,
            gives: result.kind.ctype(),
            fetches: None,
            conversions: Vec::new(),
            result: result.kind,
            name: format!("c{}_{letters}", self.number),
            wrapper: String::new(),
            prologue: String::new(),
        }
    }

    fn blank_call(&self, function: Option<&Function>) -> Import {
        let mut import = self.blank();
        let params = function.into_iter().flat_map(|function| &function.params);
        for (arg, param) in import.args.iter_mut().zip(params) {
            arg.callback.clone_from(&param.callback);
        }
        import
    }

    fn compiled(&self, function: Option<&Function>, reason: &str) -> Resolved {
        self.compiled_as(self.blank_call(function), &self.declared.symbol, function, reason)
    }

    fn compiled_as(
        &self,
        mut import: Import,
        callee: &str,
        function: Option<&Function>,
        reason: &str,
    ) -> Resolved {
        if self.declared.form == Form::Variable {
            import.route = Route::Address;
        }
        import.wrap_expression(self.declared, callee, function);
        Resolved { import, needs_compiler: Some(reason.to_owned()) }
    }

    fn exported<'o>(&self, object: &'o DeclaredObject) -> Result<&'o str, String> {
        match &object.symbol {
            Some(symbol) if self.symbols.find(symbol, self.declared.form).is_some() => Ok(symbol),
            Some(symbol) => Err(format!("no library has the C symbol `{symbol}`")),
            None => Err("it is not a library's to share".to_owned()),
        }
    }

    /// Checks the declaration's number of arguments, and that C can convert each of them and the result.
    fn check(&self, function: &Function, params: &[Operand]) -> Result<(), String> {
        let (symbol, wanted, given) = (&self.declared.symbol, function.params.len(), params.len());
        if given < wanted || given > wanted && !function.is_variadic {
            let bound = if function.is_variadic { "at least " } else { "" };
            let plural = if wanted == 1 { "" } else { "s" };
            return Err(format!(
                "`{symbol}` takes {bound}{wanted} argument{plural}, but is declared with {given}"
            ));
        }
        for (at, operand) in params.iter().enumerate() {
            if let Some(casts) = cast_types(self.headers, operand) {
                let passed = function.params.get(at).map(|param| param.ctype);
                let types = itertools::chain!([operand.kind.ctype()], casts, passed).collect_vec();
                self.check_conversions(&types, &format!("argument {}", at + 1))?;
            }
        }
        self.check_result(function.result)
    }

    fn check_result(&self, found: CType) -> Result<(), String> {
        let result = &self.declared.result;
        let Some(casts) = cast_types(self.headers, result) else { return Ok(()) };
        self.check_conversions(&[&[found], &casts[..], &[result.kind.ctype()]].concat(), "the result")
    }

    fn check_conversions(&self, types: &[CType], what: &str) -> Result<(), String> {
        match types.windows(2).find(|pair| !pair[0].converts_to(pair[1])) {
            Some(pair) => {
                let (symbol, from, to) = (&self.declared.symbol, pair[0].spelling(), pair[1].spelling());
                Err(format!("{what} of `{symbol}` cannot be converted from `{from}` to `{to}`"))
            }
            None => Ok(()),
        }
    }

    /// Completes an import that gives or fetches a value of type `found`.
    fn with_value(&self, mut import: Import, found: CType) -> Resolution {
        self.check_result(found)?;
        match cast_types(self.headers, &self.declared.result).filter(|_| found.class().is_some()) {
            Some(casts) => import.conversions = casts,
            None => return Ok(self.compiled(None, "only a compiler can convert its value")),
        }
        direct(import)
    }

    fn data(&self, object: &DeclaredObject) -> Resolution {
        let symbol = match self.exported(object) {
            Ok(symbol) => symbol,
            Err(reason) => return Ok(self.compiled(None, &reason)),
        };
        let mut import = Import { route: Route::Address, gives: CType::Pointer, ..self.blank() };
        let is_function = matches!(object.tree, TypeTree::Function(_));
        let any_function = Prototype { result: CType::Void, params: Vec::new(), is_variadic: false };
        import.wrap_symbol(symbol, is_function.then_some(&any_function));
        if self.declared.form == Form::Variable || is_function || matches!(object.tree, TypeTree::Array) {
            return self.with_value(import, CType::Pointer);
        }
        self.with_value(Import { fetches: Some(object.tree.ctype()), ..import }, object.tree.ctype())
    }

    /// Resolves a variable whose address a function gives, as `errno` is.
    fn result_of(&self, object: &DeclaredObject) -> Resolution {
        let (TypeTree::Function(function), Ok(symbol)) = (&object.tree, self.exported(object)) else {
            return Ok(self.compiled(None, "it is a macro"));
        };
        let Some(ctype) = function.result_points_to.filter(|_| function.params.is_empty()) else {
            return Ok(self.compiled(None, "it is a macro"));
        };
        let fetches = (self.declared.form == Form::Value).then_some(ctype);
        let mut import = Import { gives: CType::Pointer, fetches, ..self.blank() };
        import.wrap_symbol(symbol, Some(&Prototype { is_variadic: false, ..function.prototype() }));
        self.with_value(import, fetches.unwrap_or(CType::Pointer))
    }

    fn call_through_pointer(&self) -> Resolution {
        let prototype =
            self.headers.pointer_cast(&self.declared.symbol).and_then(|tree| tree.pointed_function());
        let function = prototype.clone().map(Function::from);
        if let (Some(function), Some((_, params))) = (&function, self.declared.params.split_last()) {
            self.check(function, params)?;
        }
        let mut resolved = self.compiled(None, "it is called through a pointer");
        if let Some(pointer) = resolved.import.args.last_mut() {
            pointer.callback = prototype;
        }
        Ok(resolved)
    }

    fn call_macro(&self) -> Resolution {
        let symbol = &self.declared.symbol;
        if let Meaning::DeclaredObject(DeclaredObject { tree: TypeTree::Function(function), .. }) =
            self.headers.meaning(symbol)
        {
            let reason = format!("it is a macro, and `\\c #undef {symbol}` would leave the function");
            let fits = function.params.len() == self.declared.params.len();
            return Ok(self.compiled(fits.then_some(function), &reason));
        }
        Ok(self.compiled(None, "it is a macro"))
    }

    fn call(&self, object: &DeclaredObject, origin: PrototypeOrigin) -> Resolution {
        let Declaration { symbol, params, .. } = self.declared;
        let TypeTree::Function(function) = &object.tree else {
            let function = object.tree.pointed_function().map(Function::from);
            match (&function, object.tree.ctype()) {
                (Some(function), _) => self.check(function, params)?,
                (None, CType::Opaque) => {}
                (None, _) => return Err(format!("`{symbol}` is a variable, and not a function")),
            }
            return Ok(self.compiled(function.as_ref(), "only a compiler knows how to call it"));
        };
        self.check(function, params)?;
        let exported = match self.exported(object) {
            Ok(exported) => exported,
            Err(reason) => return Ok(self.compiled(Some(function), &reason)),
        };
        let prototype = function.prototype();
        let has_type =
            |test: fn(CType) -> bool| prototype.params.iter().copied().chain([prototype.result]).any(test);
        if !has_type(CType::needs_compiler)
            && let Some(import) = self.direct_call(function, exported)
        {
            return direct(import);
        }
        let reason = "only a compiler can pass its arguments and result";
        if origin == PrototypeOrigin::Lines {
            return Ok(self.compiled(Some(function), reason));
        }
        if has_type(|ctype| ctype == CType::Opaque) {
            return Err(format!("the types of `{symbol}` are not declared; include its header with `\\c`"));
        }
        // The lines do not know the names of the types that the standard headers use.
        let (mut import, function) = (self.blank_call(Some(function)), Function::from(prototype.clone()));
        let alias = import.declare_symbol(exported, Some(&prototype));
        Ok(self.compiled_as(import, &alias, Some(&function), reason))
    }

    /// An import that calls `symbol` without a compiled wrapper. None if one of the casts needs a compiler.
    fn direct_call(&self, function: &Function, symbol: &str) -> Option<Import> {
        let mut import = self.blank_call(Some(function));
        for (at, (arg, operand)) in import.args.iter_mut().zip(&self.declared.params).enumerate() {
            arg.conversions = cast_types(self.headers, operand)?;
            let promoted = match arg.passed_as() {
                CType::Single => Some(CType::Double),
                CType::Bool | CType::Integer(..64, _) => Some(CType::LONG),
                _ => None,
            };
            arg.conversions.extend(function.params.get(at).map(|param| param.ctype).or(promoted));
        }
        import.conversions = cast_types(self.headers, &self.declared.result)?;
        (import.gives, import.is_variadic) = (function.result, function.is_variadic);
        let mut prototype = function.prototype();
        if prototype.params.is_empty() {
            prototype.params = import.args.iter().map(Argument::passed_as).collect();
            prototype.is_variadic &= !prototype.params.is_empty();
        }
        import.wrap_symbol(symbol, Some(&prototype));
        Some(import)
    }

    /// Resolves a name that the library's lines do not declare.
    fn undeclared(&self, name: &str) -> Resolution {
        let Declaration { form, params, result, .. } = self.declared;
        if self.symbols.find(name, *form).is_none() {
            if name.starts_with("__") {
                return Ok(self.compiled(None, "it may be built into the compiler"));
            }
            return Err(format!("cannot find the C symbol `{name}`{}", self.doubt()));
        }
        if self.symbols.is_standard(name, *form)
            && let Some(headers) = Headers::of_c_library(name)
        {
            return self.follow(headers.meaning(name), PrototypeOrigin::Elsewhere);
        }
        // Every integer type is passed alike, but a result does not fill its register, and floats differ.
        let stated = |operand: &Operand, is_certain: bool| {
            let cast = self.headers.casts(&operand.cast)?.last().map(TypeTree::ctype);
            cast.or(is_certain.then_some(operand.kind.ctype())).filter(|ctype| *ctype != CType::Opaque)
        };
        let param_types = params.iter().map(|param| stated(param, param.kind != Type::Float)).collect();
        let is_certain = result.kind.is_exact() && *form != Form::Value;
        let tree = match (stated(result, is_certain), param_types) {
            (Some(result), Some(params)) if *form == Form::Function => {
                // The function may be variadic, and a call as if it were does no harm to one that is not.
                TypeTree::Function(Function::from(Prototype { result, params, is_variadic: true }).into())
            }
            (Some(ctype), _) if *form != Form::Function => TypeTree::Scalar(ctype),
            _ => return Err(self.unknown_type(name)),
        };
        let object = DeclaredObject { tree, symbol: Some(name.to_owned()) };
        self.follow(Meaning::DeclaredObject(&object), PrototypeOrigin::Elsewhere)
    }

    fn doubt(&self) -> String {
        self.headers.doubt.as_ref().map(|doubt| format!(" ({doubt})")).unwrap_or_default()
    }

    fn unknown_type(&self, name: &str) -> String {
        let Declaration { form, params, result, .. } = self.declared;
        let usual = |operand: &Operand| match operand.kind {
            Type::Signed => "int".to_owned(),
            Type::Unsigned => "unsigned".to_owned(),
            kind => kind.ctype().spelling(),
        };
        let example = match params.iter().map(usual).join(", ") {
            _ if *form == Form::Value => format!("extern {} {name}", usual(result)),
            list if list.is_empty() => format!("{} {name}(void)", usual(result)),
            list => format!("{} {name}({list})", usual(result)),
        };
        format!(
            "the type of `{name}` is not known{}; include its header, or declare it with its true types, \
             as in `\\c {example};`",
            self.doubt()
        )
    }
}
