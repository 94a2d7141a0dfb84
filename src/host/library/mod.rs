//! The C libraries that a program declares, and the ways to what it imports from them.
//!
//! A symbol that a library exports is used directly, with the types that its headers give. Anything
//! else, such as a macro or a function that the program defines, gets a wrapper from the C compiler.
//! Emitted C has the same wrappers for everything.

mod headers;
mod load;

pub(crate) use headers::CType;

use super::foreign::MOST_INPUTS;
use super::{Compiler, Folder};
use crate::code::{Bank, Cell, Foreign, SideEffects, wire};
use headers::{Headers, Prototype, WORD};
use load::Handle;

/// Keeps the compiler quiet about what every wrapper does: it passes cells for pointers and the like.
const LENIENCE: &str = r#"#if defined(__GNUC__) && !defined(__TINYC__)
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

/// How a stack item stands for a value of C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Signed,
    Unsigned,
    Address,
    SignedDouble,
    UnsignedDouble,
    Float,
    Text,
    /// A null pointer, which takes no item.
    Null,
    Void,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Function,
    /// A call through the pointer that is the last parameter.
    Pointer,
    Value,
    Variable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// The address is the symbol's.
    Direct,
    /// The address is the wrapper's, or for a variable the one that the wrapper gives.
    Compiled,
    Constant(Cell),
}

#[derive(Clone, Debug)]
pub(crate) struct Import {
    /// The name in C, or any expression.
    pub(crate) symbol: String,
    pub(crate) form: Form,
    /// Each with its cast, which may be empty.
    pub(crate) params: Vec<(Type, String)>,
    pub(crate) result: Type,
    /// The name of its wrapper.
    pub(crate) name: String,
    pub(crate) route: Route,
    pub(crate) address: Cell,
    prototype: Prototype,
    /// Whether the library's lines can be relied on to declare it.
    is_declared: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Library {
    /// The `\c` lines.
    pub(crate) lines: String,
    pub(crate) libs: Vec<String>,
    pub(crate) lib_folders: Vec<String>,
    pub(crate) include_folders: Vec<String>,
    pub(crate) other_flags: Vec<String>,
    pub(crate) imports: Vec<Import>,
    /// The shared object with the wrappers, if any were needed.
    object: Vec<u8>,
}

wire!(
    enum Type {
        Signed,
        Unsigned,
        Address,
        SignedDouble,
        UnsignedDouble,
        Float,
        Text,
        Null,
        Void,
    }
);
wire!(
    enum Form {
        Function,
        Pointer,
        Value,
        Variable,
    }
);
wire!(
    enum Route {
        Direct,
        Compiled,
        Constant(value),
    }
);
wire!(struct Import { symbol, form, params, result, name, route, address, prototype, is_declared });
wire!(struct Library { lines, libs, lib_folders, include_folders, other_flags, imports, object });

impl Type {
    pub(crate) fn bank(self) -> Option<Bank> {
        (self != Type::Void).then_some(if self == Type::Float { Bank::Float } else { Bank::Int })
    }

    fn widest(self) -> CType {
        self.bank().map_or(CType::Void, |bank| if bank == Bank::Float { CType::Double } else { WORD })
    }
}

impl CType {
    pub(crate) fn bank(self) -> Option<Bank> {
        (self != CType::Void).then_some(if self >= CType::Single { Bank::Float } else { Bank::Int })
    }

    fn spelled(self) -> String {
        match self {
            CType::Integer(bits, signed) => format!("{}int{bits}_t", if signed { "" } else { "u" }),
            CType::Single => "float".to_owned(),
            CType::Double => "double".to_owned(),
            CType::Void | CType::Other => "void".to_owned(),
        }
    }

    fn widened(self) -> String {
        self.bank().map_or("void", |bank| if bank == Bank::Float { "double" } else { "int64_t" }).to_owned()
    }
}

impl Import {
    /// `number` tells its wrapper from all others.
    pub(crate) fn new(
        symbol: String,
        form: Form,
        params: Vec<(Type, String)>,
        result: Type,
        number: usize,
    ) -> Import {
        let letters: String = symbol.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').collect();
        let (name, prototype) = (format!("c{number}_{letters}"), Prototype::default());
        Import {
            symbol,
            form,
            params,
            result,
            name,
            route: Route::Compiled,
            address: 0,
            prototype,
            is_declared: true,
        }
    }

    /// The type that the function at its address takes for a parameter.
    pub(crate) fn param_type(&self, at: usize) -> CType {
        let declared = self.prototype.params.get(at).copied().flatten().filter(|found| *found > CType::Void);
        declared.unwrap_or(self.params[at].0.widest())
    }

    /// The type that is found at, or returned from, its address. None is an integer of unknown width.
    pub(crate) fn result_type(&self) -> Option<CType> {
        let is_guessed = self.route == Route::Direct && self.result == Type::Signed;
        let declared =
            self.prototype.result.filter(|found| *found > CType::Void && self.result != Type::Void);
        declared.or((!is_guessed).then_some(self.result.widest()))
    }

    /// Whether the program uses its address as that of data, and not of a function.
    pub(crate) fn is_data(&self) -> bool {
        self.form == Form::Variable || self.form == Form::Value && self.route == Route::Direct
    }

    pub(crate) fn foreign(&self) -> Foreign {
        let inputs: Vec<Bank> = (0..self.params.len()).filter_map(|at| self.param_type(at).bank()).collect();
        Foreign {
            symbol: self.name.clone(),
            address: self.address as usize,
            variadic: self.prototype.variadic && inputs.contains(&Bank::Float),
            inputs,
            output: self.result_type().unwrap_or(WORD).bank(),
            side: super::os::IO | SideEffects::ENDLESS,
        }
    }

    /// A C function that takes and gives only cells and doubles, and leaves the rest to the compiler.
    pub(crate) fn wrapper(&self, storage: &str) -> String {
        let result = if self.is_data() { WORD } else { self.result_type().unwrap_or(WORD) };
        let types: Vec<CType> = (0..self.params.len()).map(|at| self.param_type(at)).collect();
        let list = |items: Vec<String>| if items.is_empty() { "void".to_owned() } else { items.join(", ") };
        let (mut callee, mut text) = (self.symbol.clone(), String::new());
        if !self.is_declared {
            // Under a name of its own, it cannot contradict a declaration in the headers of the run-time.
            callee = format!("{}_itself", self.name);
            let mut params: Vec<String> = types.iter().map(|param| param.spelled()).collect();
            if self.prototype.variadic && params.len() > 1 && types[0] == WORD {
                params.splice(1.., ["...".to_owned()]);
            }
            let params = if self.is_data() { String::new() } else { format!("({})", list(params)) };
            text += &format!("extern {} {callee}{params} __asm__(\"{}\");\n", result.spelled(), self.symbol);
        }
        let params = types.iter().enumerate().map(|(at, param)| format!("{} p{at}", param.widened()));
        let args = self.params.iter().enumerate().map(|(at, (kind, cast))| match kind {
            Type::Address | Type::Text | Type::Null if self.is_declared => format!("{cast}(void *)p{at}"),
            _ => format!("{cast}p{at}"),
        });
        let mut args: Vec<String> = args.collect();
        let pointer = (self.form == Form::Pointer).then(|| args.pop()).flatten();
        let before = pointer.map(|pointer| format!("void *ptr = {pointer}; ")).unwrap_or_default();
        let expression = match self.form {
            _ if self.is_data() => format!("&{callee}"),
            Form::Value => format!("({callee})"),
            _ => format!("{callee}({})", args.join(", ")),
        };
        let (result, params) = (result.widened(), list(params.collect()));
        let action = if result == "void" {
            format!("(void){expression}")
        } else {
            format!("return ({result}){expression}")
        };
        text + &format!("{storage}{result} {}({params}) {{ {before}{action}; }}\n", self.name)
    }

    /// Takes the direct route if there is one.
    fn choose_route(&mut self, headers: &Headers, find: impl Fn(&str, Form) -> Option<Cell>) {
        let symbol = &*self.symbol;
        if let Some(value) =
            headers.integer(symbol).filter(|_| self.form == Form::Value && self.result != Type::Float)
        {
            self.route = Route::Constant(value);
            return;
        }
        let has_casts = self.params.iter().any(|param| !param.1.is_empty());
        let Some(address) =
            find(symbol, self.form).filter(|_| !headers.is_own(symbol) && self.form != Form::Pointer)
        else {
            return;
        };
        // The headers of libm declare `sinf` by pasting tokens, as a version of `sin`.
        let stem = symbol.strip_suffix('f').filter(|stem| {
            !matches!(symbol, "erf" | "modf")
                && self.params.iter().any(|param| param.0 == Type::Float)
                && find(stem, self.form).is_some()
        });
        let prototype = headers.prototype(symbol, self.form == Form::Function).unwrap_or_else(|| {
            let single = |kind: Type| (kind == Type::Float && stem.is_some()).then_some(CType::Single);
            let params = self.params.iter().map(|param| single(param.0)).collect();
            Prototype {
                result: single(self.result),
                params,
                variadic: self.result != Type::Float && stem.is_none(),
            }
        });
        let is_other =
            prototype.params.iter().chain([&prototype.result]).any(|found| *found == Some(CType::Other));
        let dereferences =
            has_casts && self.params.iter().any(|param| !param.1.starts_with('(') && !param.1.is_empty());
        if self.form == Form::Variable || !(is_other || dereferences) {
            self.is_declared = headers.mentions(stem.unwrap_or(symbol));
            (self.route, self.address, self.prototype) = (Route::Direct, address, prototype);
        }
    }
}

impl Library {
    /// What a C compiler needs to compile and link its lines.
    pub(crate) fn flags(&self) -> Vec<String> {
        let includes =
            self.include_folders.iter().map(String::as_str).chain(["."]).map(|folder| format!("-I{folder}"));
        let folders = self
            .lib_folders
            .iter()
            .flat_map(|folder| [format!("-L{folder}"), format!("-Wl,-rpath,{folder}")]);
        let libs = self.libs.iter().map(|name| match name {
            _ if name.contains('/') => name.clone(),
            _ if name.contains(".so") => format!("-l:{name}"),
            _ => format!("-l{name}"),
        });
        includes.chain(self.other_flags.iter().cloned()).chain(folders).chain(libs).collect()
    }

    /// What must come between the lines and the wrappers.
    pub(crate) fn lenience() -> String {
        format!("#include <stdint.h>\n{LENIENCE}")
    }

    fn open_libs(&self) -> Result<impl Fn(&str, Form) -> Option<Cell> + use<>, String> {
        let libs = self.libs.iter().map(|name| Handle::of_library(name, &self.lib_folders));
        let libs = libs.collect::<Result<Vec<_>, _>>()?;
        Ok(move |symbol: &str, form: Form| {
            // The executable may have its own copy of a library's variable, which is then the one in use.
            let copy = Handle::PROCESS.find(symbol).filter(|_| form != Form::Function);
            copy.or_else(|| libs.iter().chain([&Handle::PROCESS]).find_map(|handle| handle.find(symbol)))
        })
    }

    /// Gives every import its route and its address, or says what is missing.
    pub(crate) fn load(&mut self) -> Result<(), String> {
        let (find, headers) = (self.open_libs()?, Headers::read(&self.lines, &self.include_folders));
        for import in &mut self.imports {
            import.choose_route(&headers, &find);
            let (symbol, inputs) = (&import.symbol, import.foreign().inputs);
            if Bank::ALL
                .iter()
                .zip(MOST_INPUTS)
                .any(|(bank, most)| inputs.iter().filter(|input| *input == bank).count() > most)
            {
                let [cells, floats] = MOST_INPUTS;
                return Err(format!(
                    "`{symbol}` has too many parameters; the most are {cells} cells and {floats} floats"
                ));
            }
            if import.route == Route::Compiled && self.lines.trim().is_empty() && import.form != Form::Pointer
            {
                return Err(format!("cannot find the C symbol `{symbol}`"));
            }
        }
        let wanted: Vec<&Import> =
            self.imports.iter().filter(|import| import.route == Route::Compiled).collect();
        if wanted.is_empty() {
            return Ok(());
        }
        let unknown =
            wanted.iter().filter(|import| !headers.is_own(&import.symbol) && import.form != Form::Pointer);
        let names = |imports: Vec<&&Import>| {
            imports.iter().map(|import| format!("`{}`", import.symbol)).collect::<Vec<_>>().join(", ")
        };
        let cause = match names(unknown.collect()) {
            unknown if unknown.is_empty() => format!("cannot compile {}", names(wanted.iter().collect())),
            unknown => format!("cannot find the C symbol {unknown} in a library, nor compile a use of it"),
        };
        let wrappers: String = wanted.iter().map(|import| import.wrapper("")).collect();
        let object = self.compile(&[self.lines.clone(), Library::lenience(), wrappers].concat());
        object
            .and_then(|object| {
                self.object = object;
                self.reload().map(drop)
            })
            .map_err(|problem| format!("{cause}: {problem}"))
    }

    fn compile(&self, text: &str) -> Result<Vec<u8>, String> {
        let folder = Folder::new(&std::env::temp_dir())
            .map_err(|error| format!("cannot make a temporary folder: {error}"))?;
        let (source, object) = (folder.file("wrappers.c"), folder.file("wrappers.so"));
        std::fs::write(&source, text).map_err(|error| error.to_string())?;
        // Without -Bsymbolic, a function of the program's would give way to one of the same name in libc.
        let options = ["-O2", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-Werror=implicit-function-declaration"]
            .map(str::to_owned);
        Compiler::new(None).run(&source, &object, &[&options[..], &self.flags()].concat())?;
        std::fs::read(object).map_err(|error| error.to_string())
    }

    /// Finds the addresses for the routes that have been chosen. Gives each old one with its new one.
    pub(crate) fn reload(&mut self) -> Result<Vec<(Cell, Cell)>, String> {
        let find = self.open_libs()?;
        let object = (!self.object.is_empty()).then(|| Handle::of_bytes(&self.object)).transpose()?;
        let mut moves = Vec::new();
        for import in &mut self.imports {
            let wrapper = || object?.find(&import.name);
            let found = match import.route {
                Route::Direct => find(&import.symbol, import.form),
                Route::Compiled if import.is_data() => wrapper().map(load::address_from),
                Route::Compiled => wrapper(),
                Route::Constant(_) => continue,
            };
            let address = found.ok_or(format!("cannot find the C symbol `{}`", import.symbol))?;
            moves.push((std::mem::replace(&mut import.address, address), address));
        }
        Ok(moves)
    }
}
