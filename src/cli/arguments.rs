//! Reads the options. Files and `-e CODE` are left for later, because a program may take them itself.

use crate::Options;
use crate::engine::{Settings, Tier};
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

const HELP: &str = "\
Firth, an optimising Forth system

Usage: firth [OPTIONS] [FILE | -e CODE]...

Interprets the files and code in order, then standard input unless `bye` has run.

Options:
  -e, --evaluate CODE  Interpret CODE
  -m SIZE              Size of data space, such as 64M [default: 1G]
      --tier=TIER      interp, stencil, native or auto [default: auto]
      --disable=PASS   Switch off an optimisation
      --hot=COUNT      Calls or loop rounds after which auto optimises code
      --no-background  Optimise on the main thread, and wait
      --stats          Print what was compiled, at exit
      --perf-map       Let Linux perf name Forth words
  -h, --help           Print this help
  -v, --version        Print the version
";

pub(super) struct Invocation {
    pub(super) settings: Settings,
    pub(super) stats: bool,
    /// The program's name, and the arguments after the options.
    pub(super) arguments: Vec<Vec<u8>>,
}

pub(super) enum Request {
    Print(String),
    Run(Invocation),
}

pub(super) fn parse(arguments: impl Iterator<Item = OsString>) -> Result<Request, String> {
    let mut arguments = arguments.map(OsString::into_vec).peekable();
    let name = arguments.next().unwrap_or_default();
    let (mut settings, mut stats) = (Settings::default(), false);
    while let Some(argument) = arguments.next_if(|argument| is_option(argument)) {
        let argument = String::from_utf8_lossy(&argument).into_owned();
        let (option, attached) = match argument.split_once('=') {
            _ if !argument.starts_with("--") && argument.len() > 2 && argument.is_char_boundary(2) => {
                (&argument[..2], Some(&argument[2..]))
            }
            Some((option, value)) => (option, Some(value)),
            None => (&argument[..], None),
        };
        let mut value = || {
            let next = || arguments.next().map(|value| String::from_utf8_lossy(&value).into_owned());
            attached.map(str::to_owned).or_else(next).ok_or(format!("`{option}` needs a value"))
        };
        match option {
            "--" => break,
            "-h" | "--help" => return Ok(Request::Print(HELP.to_owned())),
            "-v" | "-V" | "--version" => {
                return Ok(Request::Print(format!("firth {}\n", env!("CARGO_PKG_VERSION"))));
            }
            "-m" | "--dictionary-size" => settings.data_bytes = size(&value()?)?,
            "--tier" => settings.tier = tier(&value()?)?,
            "--disable" => settings.disabled.extend(passes(&value()?)?),
            "--hot" => {
                settings.hot_threshold = value()?.parse().map_err(|_| "`--hot` needs a whole number")?
            }
            "--no-background" => settings.background = false,
            "--stats" => stats = true,
            "--perf-map" => settings.perf_map = true,
            _ => return Err(format!("unknown option `{argument}`")),
        }
    }
    Ok(Request::Run(Invocation { settings, stats, arguments: [name].into_iter().chain(arguments).collect() }))
}

pub(super) fn is_evaluate(argument: &[u8]) -> bool {
    argument == b"-e" || argument == b"--evaluate"
}

pub(super) fn is_option(argument: &[u8]) -> bool {
    argument.len() > 1 && argument[0] == b'-' && !is_evaluate(argument)
}

/// A number of bytes with an optional unit, as Gforth takes it: `e` is cells, and the default.
fn size(text: &str) -> Result<usize, String> {
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let units = [("b", 0), ("", 3), ("e", 3), ("k", 10), ("m", 20), ("g", 30), ("t", 40)];
    let shift = units.into_iter().find(|known| known.0.eq_ignore_ascii_case(unit));
    let bytes =
        digits.parse::<usize>().ok().zip(shift).and_then(|(count, (_, shift))| count.checked_mul(1 << shift));
    bytes.ok_or(format!("`{text}` is not a size; write it like 512k, 64M or 2G"))
}

fn tier(name: &str) -> Result<Tier, String> {
    let names = Tier::ALL.map(Tier::name).join(", ");
    Tier::ALL
        .into_iter()
        .find(|tier| tier.name() == name)
        .ok_or(format!("unknown tier `{name}`; there are {names}"))
}

fn passes(list: &str) -> Result<Vec<String>, String> {
    match list.split(',').find(|name| !Options::PASSES.contains(name)) {
        Some(name) => Err(format!("unknown pass `{name}`; there are {}", Options::PASSES.join(", "))),
        None => Ok(list.split(',').map(str::to_owned).collect()),
    }
}
