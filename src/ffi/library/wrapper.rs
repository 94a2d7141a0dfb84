//! Writes the C functions through which an import is reached in emitted C, or by way of the compiler.

use super::ctype::{CType, Function, Prototype};
use super::import::{Argument, Declaration, Form, Import, Operand, Route};
use crate::code::RegClass;
use itertools::Itertools;

/// What must come between a library's lines and the wrappers. It keeps the compiler quiet about what
/// they do on purpose, such as passing a cell for a pointer.
pub(crate) const WRAPPER_PRELUDE: &str = r#"#include <stdint.h>
#if defined(__GNUC__) && !defined(__TINYC__)
#pragma GCC diagnostic ignored "-Wint-conversion"
#pragma GCC diagnostic ignored "-Wformat"
#pragma GCC diagnostic ignored "-Wformat-security"
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
#ifdef __clang__
#pragma clang diagnostic ignored "-Wabsolute-value"
#pragma clang diagnostic ignored "-Wincompatible-pointer-types"
#endif
#endif
"#;

fn parameter_list(params: impl Iterator<Item = String>) -> String {
    let params: Vec<String> = params.collect();
    if params.is_empty() { "void".to_owned() } else { params.join(", ") }
}

/// The type in which a wrapper takes or gives a value of `ctype`.
fn widened(ctype: CType) -> String {
    match ctype.class() {
        None => CType::Void,
        Some(RegClass::Float) => CType::Double,
        Some(RegClass::Int) if ctype == CType::UNSIGNED_LONG => ctype,
        Some(RegClass::Int) => CType::LONG,
    }
    .spelling()
}

impl Import {
    fn define_wrapper(&mut self, statements: &str, expression: &str) {
        let params =
            self.args.iter().enumerate().map(|(at, arg)| format!("{} p{at}", widened(arg.passed_as())));
        let (result, params) = (widened(self.gives), parameter_list(params));
        let keyword = if self.gives == CType::Void { "" } else { "return " };
        self.wrapper =
            format!("{result} {}({params}) {{ {statements}{keyword}({result}){expression}; }}", self.name);
    }

    /// Declares a library's symbol under a name of its own, which no header can contradict, rename or
    /// make a macro. Gives that name. A variable has no prototype.
    pub(super) fn declare_symbol(&mut self, symbol: &str, prototype: Option<&Prototype>) -> String {
        let alias = format!("{}_itself", self.name);
        let declaration = match prototype {
            Some(Prototype { result, params, is_variadic }) => {
                let params =
                    params.iter().map(|param| param.spelling()).chain(is_variadic.then(|| "...".to_owned()));
                format!("{} {alias}({})", result.spelling(), parameter_list(params))
            }
            None => format!("char {alias}[]"),
        };
        self.prologue = format!("extern {declaration} __asm__(\"{symbol}\");\n");
        alias
    }

    /// Writes the wrapper for a symbol that Firth uses directly. The word has converted the arguments already.
    pub(super) fn wrap_symbol(&mut self, symbol: &str, prototype: Option<&Prototype>) {
        let alias = self.declare_symbol(symbol, prototype);
        self.exported_as = Some(symbol.to_owned());
        if self.route == Route::Address {
            return self.define_wrapper("", &alias);
        }
        let argument = |(at, arg): (usize, &Argument)| format!("({})p{at}", arg.passed_as().spelling());
        let args = self.args.iter().enumerate().map(argument).join(", ");
        self.define_wrapper("", &format!("{alias}({args})"));
    }

    /// Writes the wrapper for a use of `callee` that leaves all conversions to the compiler.
    pub(super) fn wrap_expression(
        &mut self,
        declared: &Declaration,
        callee: &str,
        function: Option<&Function>,
    ) {
        let argument = |(at, Operand { kind, cast }): (usize, &Operand)| {
            let param = function.and_then(|function| function.params.get(at)).filter(|_| cast.is_empty());
            let pointer_type = match param {
                // A macro may follow the pointer, and so needs its real type.
                Some(param) if param.ctype == CType::Pointer => {
                    Some(param.spelling.as_deref().unwrap_or("void *"))
                }
                Some(param) if param.ctype != CType::Opaque => None,
                _ => (kind.ctype() == CType::Pointer).then_some("void *"),
            };
            format!("{cast}{}p{at}", pointer_type.map(|name| format!("({name})")).unwrap_or_default())
        };
        let mut args: Vec<String> = declared.params.iter().enumerate().map(argument).collect();
        let pointer = args.pop_if(|_| declared.form == Form::Pointer);
        let statements = pointer.map(|pointer| format!("void *ptr = {pointer}; ")).unwrap_or_default();
        let cast = &declared.result.cast;
        let expression = match declared.form {
            Form::Variable => format!("&({callee})"),
            Form::Value => format!("{cast}({callee})"),
            Form::Function | Form::Pointer => format!("{cast}({callee}({}))", args.join(", ")),
        };
        if self.gives == CType::Void {
            // A macro that has no value may be a statement.
            let statement = expression.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
            if let Some(statement) = statement.filter(|_| cast.is_empty() && function.is_none()) {
                return self.define_wrapper(&format!("{statements}{statement}; "), "0");
            }
        }
        self.define_wrapper(&statements, &expression);
    }
}
