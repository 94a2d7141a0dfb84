//! Compiles the run-time into Firth, and derives the table of services from their definitions in C.

use crate::parts::runtime_parts;
use std::error::Error;
use std::path::Path;

/// The functions of libm that are services as they are, by their number of arguments.
const LIBM: &[(usize, &str)] = &[
    (1, "acos acosh asin asinh atan atanh cos cosh exp expm1 log log10 log1p sin sinh tan tanh"),
    (2, "atan2 fmod pow"),
];

/// What may follow `RT_` at the start of a service's definition.
const MARKS: [&str; 4] = ["PURE", "READS", "WRITES", "IO"];

struct Service<'a> {
    /// In Forth it has a `%` before it.
    name: &'a str,
    function: &'a str,
    mark: &'a str,
    /// The C types.
    inputs: Vec<&'a str>,
    output: &'a str,
}

/// Reads a line such as `RT_IO static Cell rt_os_close(Cell fd) {`.
fn service(line: &str) -> Option<Service<'_>> {
    let (mark, rest) = line.strip_prefix("RT_")?.split_once(' ').filter(|(mark, _)| MARKS.contains(mark))?;
    let (head, rest) = rest.split_once('(')?;
    let (function, output) = head.rsplit_once(' ').map(|(types, name)| (name, types.rsplit(' ').next()))?;
    let inputs = rest.split_once(')')?.0.split(", ").filter_map(|input| Some(input.split_once(' ')?.0));
    Some(Service {
        name: function.strip_prefix("rt_")?,
        function,
        mark,
        inputs: inputs.collect(),
        output: output?,
    })
}

fn class(service: &Service, c_type: &str) -> Result<&'static str, String> {
    match c_type {
        "Cell" => Ok("RegClass::Int"),
        "double" => Ok("RegClass::Float"),
        _ => {
            Err(format!("the service {} has a {c_type}, and may have only Cell and double", service.function))
        }
    }
}

/// A row of `SIGNATURES` in `src/runtime/services.rs`.
fn signature(service: &Service) -> Result<String, String> {
    let Service { name, mark, .. } = service;
    let inputs =
        service.inputs.iter().map(|input| class(service, input)).collect::<Result<Vec<_>, _>>()?.join(", ");
    let output = match service.output {
        "void" => "None".to_owned(),
        c_type => format!("Some({})", class(service, c_type)?),
    };
    Ok(format!("Signature {{ name: {name:?}, inputs: &[{inputs}], output: {output}, side: {mark} }},\n"))
}

pub fn compile(out: &Path) -> Result<(), Box<dyn Error>> {
    macro_rules! list {
        ($($file:literal)*) => { [$($file),*] };
    }
    let (folder, files) = (Path::new("src/runtime"), runtime_parts!(list));
    let sources = files.iter().map(|file| std::fs::read_to_string(folder.join(file)));
    let source = sources.collect::<Result<String, _>>()?;
    let mut services: Vec<Service> = source.lines().filter_map(service).collect();
    for &(count, names) in LIBM {
        let inputs = vec!["double"; count];
        let pure =
            |name| Service { name, function: name, mark: "PURE", inputs: inputs.clone(), output: "double" };
        services.extend(names.split(' ').map(pure));
    }

    let signatures = services.iter().map(signature).collect::<Result<String, _>>()?;
    std::fs::write(out.join("services.rs"), format!("&[\n{signatures}]\n"))?;
    let includes: String = files.iter().map(|file| format!("#include \"{file}\"\n")).collect();
    let addresses: String = services.iter().map(|service| format!("  {},\n", service.function)).collect();
    std::fs::write(
        out.join("services.h"),
        format!("{includes}void *const firth_services[] = {{\n{addresses}}};\n"),
    )?;

    let mut build = cc::Build::new();
    build.file(folder.join("linked.c")).include(folder).include(out).opt_level(2).inherit_rustflags(false);
    // Calls go straight through the global offset table, which saves a jump in each `move` and `fill`.
    build.flag_if_supported("-fno-plt").flag("-fno-lto").try_compile("runtime")?;
    println!("cargo::rustc-link-lib=m");
    Ok(())
}
