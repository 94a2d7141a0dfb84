//! Reads the options. Files and `-e CODE` are left for later, because a program may take them itself.

use super::build::{BUILD, EMIT_C};
use super::command::{COMMANDS, Command, Flag};
use crate::engine::{Dialect, Settings, Tier};
use crate::machine::MemorySizes;
use crate::opt::Pass;
use itertools::Itertools;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

const OPTIONS: &str = "\
\x20 -e, --evaluate CODE  Interpret CODE
  -m SIZE              Size of data space, such as 64M [default: 1G]
  -d, -f, -r, -l SIZE  Enlarge the data, float, return or locals stack
  -p, --path DIRS      Look for source files in these, between colons
  -W                   Turn warnings off
      --gforth[=1.0]   Behave as Gforth 0.7.3 does, or as current Gforth
      --tier=TIER      interp, stencil, native or auto [default: auto]
      --disable=PASS   Switch off an optimisation
      --hot=COUNT      Calls or loop rounds after which auto optimises code
      --no-background  Optimise on the main thread, and wait
      --stats          Print what was compiled, at exit
      --perf-map       Let Linux perf name Forth words
  -h, --help           Print this help
  -v, --version        Print the version
";

/// Gforth's options that tune its engine, and mean nothing here. Those that take a value are listed with `=`.
const IGNORED: &str = "--no-rc --no-0rc --map-32bit --map_32bit --vm-commit --diag -D --debug --debug-mcheck --offset-image \
    --no-offset-im --clear-dictionary --die-on-signal --ignore-async-signals --dynamic --no-dynamic \
    --no-dynamic-image --no-super --ss-greedy --ss-min-codesize --ss-min-ls --ss-min-lsu --ss-min-nexts \
    --tpa-noequiv --tpa-noautomaton --tpa-trace --print-metrics --print-nonreloc --print-prims \
    --print-sequences --ss-number= --ss-states= --opt-ip-updates= --code-block-size=";

/// The options that `build` and `emit-c` also take after a file, as the program's own come when the executable runs.
/// Other single letters are left to a program that reads them while it loads.
#[rustfmt::skip]
const BUILD_OPTIONS: [&str; 13] = [
    "-m", "--dictionary-size", "--data-stack-size", "--fp-stack-size", "--return-stack-size", "--locals-stack-size",
    "--path", "--gforth", "--tier", "--disable", "--hot", "--no-background", "--help",
];

#[derive(Default)]
pub(super) struct Invocation {
    pub(super) settings: Settings,
    pub(super) stats: bool,
    /// Directories for source files, between colons.
    pub(super) path: Option<Vec<u8>>,
    pub(super) warns: Option<bool>,
    /// The subcommand's own options, each under its long name.
    flags: Vec<(&'static str, OsString)>,
    /// The program's name, and the arguments after the options.
    pub(super) arguments: Vec<Vec<u8>>,
    /// The word that `--main` names.
    pub(super) main: Option<Vec<u8>>,
    /// The index in `arguments` from which they are those of the main word, if that is run.
    pub(super) program_end: usize,
}

impl Invocation {
    /// The directories for source files, which end with the working one.
    pub(super) fn directories(&self) -> impl Iterator<Item = &[u8]> {
        let given = self.path.iter().flat_map(|path| path.split(|byte| *byte == b':'));
        given.filter(|directory| !directory.is_empty()).chain([&b"."[..]])
    }

    /// The value that was given last for the option of this long name. It is empty for a switch.
    pub(super) fn flag(&self, long: &str) -> Option<&OsStr> {
        self.flags(long).next_back()
    }

    pub(super) fn flags(&self, long: &str) -> impl DoubleEndedIterator<Item = &OsStr> {
        self.flags.iter().filter(move |flag| flag.0 == long).map(|flag| &*flag.1)
    }
}

pub(super) enum CommandLine {
    Print(String),
    Run(fn(Invocation) -> i32, Invocation),
}

pub(super) fn parse(arguments: impl Iterator<Item = OsString>) -> Result<CommandLine, String> {
    let mut arguments = arguments.map(OsString::into_vec).peekable();
    let mut invocation =
        Invocation { arguments: vec![arguments.next().unwrap_or_default()], ..<_>::default() };
    invocation.path = path_from_environment();
    let is_gforth = is_gforth(&invocation.arguments[0]);
    if is_gforth {
        invocation.settings.dialect = Dialect::OldGforth;
    }
    // Run as `gforth`, there are no subcommands: `check` is the name of a file.
    if !is_gforth && arguments.next_if_eq(b"help").is_some() {
        invocation.arguments.extend(arguments);
        return Ok(help_command(invocation));
    }
    let mut commands = COMMANDS.iter().filter(|_| !is_gforth);
    let command = commands.find(|command| arguments.next_if_eq(command.name.as_bytes()).is_some());
    let builds = command.is_some_and(|command| [BUILD.name, EMIT_C.name].contains(&command.name));
    let mut program_end = None;
    while let Some(argument) = arguments.next() {
        let is_first = invocation.arguments.len() == 1;
        let awaits_file = invocation.flag("--main").is_some() && program_end.is_none();
        let flags =
            command.map_or(if is_first { &[super::run::MAIN][..] } else { &[] }, |command| command.flags);
        let (option, attached) = split_option(&argument);
        let mut value = || {
            let given = attached.map(<[u8]>::to_vec).or_else(|| arguments.next());
            given.ok_or(format!("`{option}` needs a value"))
        };
        let mut text = || value().map(|value| String::from_utf8_lossy(&value).into_owned());
        let switch = || attached.map_or(Ok(true), |_| Err(format!("`{option}` takes no value")));
        let may_be_ours = is_first || builds && BUILD_OPTIONS.contains(&&*option);
        let settings = &mut invocation.settings;
        match &*option {
            _ if let Some(flag) =
                flags.iter().find(|flag| flag.long == option || flag.short == Some(&option)) =>
            {
                let value = if flag.value.is_some() { value()? } else { switch().map(|_| Vec::new())? };
                invocation.flags.push((flag.long, OsString::from_vec(value)));
            }
            "-e" | "--evaluate" if attached.is_none() => {
                invocation.arguments.push(argument);
                invocation.arguments.extend(arguments.next());
            }
            "--" if command.is_some() || is_first || awaits_file => {
                // The program is the code so far, or else the file that follows.
                let end = if is_first {
                    1 + usize::from(arguments.peek().is_some())
                } else {
                    invocation.arguments.len()
                };
                program_end.get_or_insert(end);
                break;
            }
            // Once a file has been named, what looks like an option may be the program's own.
            _ if !is_option(&argument) || !may_be_ours => {
                if !is_option(&argument) {
                    program_end.get_or_insert(invocation.arguments.len() + 1);
                }
                invocation.arguments.push(argument)
            }
            "-e" | "--evaluate" => invocation.arguments.extend([b"-e".to_vec(), value()?]),
            "-h" | "--help" => return Ok(CommandLine::Print(help(command))),
            "-v" | "-V" | "--version" => {
                let own = concat!("firth ", env!("CARGO_PKG_VERSION"));
                let version = if is_gforth { format!("gforth 0.7.3 ({own})\n") } else { format!("{own}\n") };
                return Ok(CommandLine::Print(version));
            }
            "-m" | "--dictionary-size" => settings.memory.data_space = data_space_size(&text()?)?,
            "-d" | "--data-stack-size" => settings.memory.data_stack = size(&text()?)?,
            "-f" | "--fp-stack-size" => settings.memory.float_stack = size(&text()?)?,
            "-r" | "--return-stack-size" => settings.memory.return_stack = size(&text()?)?,
            "-l" | "--locals-stack-size" => settings.memory.locals_stack = size(&text()?)?,
            "-p" | "--path" => invocation.path = Some(value()?),
            _ if let Some(warns) = warning_option(&argument) => invocation.warns = Some(warns),
            "-i" | "--image-file" | "--appl-image" => {
                return Err(format!("`{option}`: Firth cannot run Gforth's images; give it the source"));
            }
            _ if IGNORED.split_ascii_whitespace().any(|name| name == option) => {}
            _ if IGNORED.split_ascii_whitespace().any(|name| name.strip_suffix('=') == Some(&option)) => {
                _ = value()?
            }
            "--gforth" => settings.dialect = dialect(attached)?,
            "--tier" => settings.tier = tier(&text()?)?,
            "--disable" => settings.passes = settings.passes.without(passes(&text()?)?),
            "--hot" => {
                settings.hot_threshold = text()?.parse().map_err(|_| "`--hot` needs a whole number")?
            }
            "--no-background" => settings.background = !switch()?,
            "--stats" => invocation.stats = switch()?,
            "--perf-map" => settings.perf_map = switch()?,
            _ => return Err(format!("unknown option `{}`", String::from_utf8_lossy(&argument))),
        }
    }
    invocation.arguments.extend(arguments);
    invocation.program_end = program_end.unwrap_or(invocation.arguments.len());
    invocation.main = invocation.flag("--main").map(|name| name.as_bytes().to_vec());
    match command {
        None if invocation.main.is_some() && invocation.arguments.len() == 1 => {
            Err("`--main` needs a file or `-e CODE`".to_owned())
        }
        Some(command) if invocation.arguments.len() == 1 && takes_program(command) => {
            Err(format!("`{}` needs a file or `-e CODE`", command.name))
        }
        Some(command) => Ok(CommandLine::Run(command.run, invocation)),
        None => Ok(CommandLine::Run(super::run::run, invocation)),
    }
}

pub(super) fn path_from_environment() -> Option<Vec<u8>> {
    std::env::var_os("GFORTHPATH").map(OsString::into_vec)
}

/// The name of an option, and the value in `--name=VALUE` or `-nVALUE`.
fn split_option(argument: &[u8]) -> (String, Option<&[u8]>) {
    let (name, value) = match argument {
        [b'-', b'-', ..] if let Some(at) = memchr::memchr(b'=', argument) => {
            (&argument[..at], Some(&argument[at + 1..]))
        }
        [b'-', letter, _, ..] if *letter != b'-' => (&argument[..2], Some(&argument[2..])),
        _ => (argument, None),
    };
    (OsStr::from_bytes(name).to_string_lossy().into_owned(), value)
}

/// `firth help`, whose arguments are never options, as `-rot` and `--` are names in Forth.
fn help_command(invocation: Invocation) -> CommandLine {
    match &invocation.arguments[1..] {
        [] => CommandLine::Print(help(None)),
        [topic] if topic == b"-h" || topic == b"--help" => CommandLine::Print(help(None)),
        [topic] if let Some(command) = COMMANDS.iter().find(|command| command.name.as_bytes() == topic) => {
            CommandLine::Print(help(Some(command)))
        }
        _ => CommandLine::Run(super::help::run, invocation),
    }
}

fn takes_program(command: &Command) -> bool {
    command.name != super::lsp::COMMAND.name
}

fn help(command: Option<&Command>) -> String {
    if let Some(command @ Command { name, about, flags, .. }) = command {
        let program = if takes_program(command) { " [FILE | -e CODE]..." } else { "" };
        let flags: String = flags.iter().map(Flag::help).collect();
        return format!("{about}\n\nUsage: firth {name} [OPTIONS]{program}\n\nOptions:\n{flags}{OPTIONS}");
    }
    let commands: String =
        COMMANDS.iter().map(|command| format!("  {:<20} {}\n", command.name, command.about)).collect();
    format!(
        "Firth, an optimising Forth system\n\n\
         Usage: firth [COMMAND] [OPTIONS] [FILE | -e CODE]...\n\n\
         Interprets the files and code in order, then standard input unless `bye` has run.\n\n\
         Commands, each with its own --help:\n{commands}\n\
         `firth help WORD` describes a Forth word, and `firth help TERM TERM...` searches for one.\n\n\
         Options:\n{}{OPTIONS}",
        super::run::MAIN.help()
    )
}

fn is_gforth(command: &[u8]) -> bool {
    let name = command.rsplit(|byte| *byte == b'/').next().unwrap_or_default();
    name == b"gforth" || name.starts_with(b"gforth-")
}

/// Whether warnings are on after this argument, if it is one of Gforth's `-W` options.
pub(super) fn warning_option(argument: &[u8]) -> Option<bool> {
    match argument.strip_prefix(b"-W")? {
        b"" => Some(false),
        b"on" | b"all" | b"pedantic" | b"error" => Some(true),
        _ => None,
    }
}

pub(super) fn is_evaluate(argument: &[u8]) -> bool {
    argument == b"-e" || argument == b"--evaluate"
}

pub(super) fn is_option(argument: &[u8]) -> bool {
    argument.len() > 1 && argument[0] == b'-' && !is_evaluate(argument)
}

/// Parses a size such as `64M` into bytes. As in Gforth, the unit `e`, or none, means cells.
fn size(text: &str) -> Result<usize, String> {
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let units = [("b", 0), ("", 3), ("e", 3), ("k", 10), ("m", 20), ("g", 30), ("t", 40)];
    let shift = units.into_iter().find(|known| known.0.eq_ignore_ascii_case(unit));
    let bytes =
        digits.parse::<usize>().ok().zip(shift).and_then(|(count, (_, shift))| count.checked_mul(1 << shift));
    bytes.ok_or(format!("`{text}` is not a size; write it like 512k, 64M or 2G"))
}

/// The default size shrinks under a limit on memory. One that is asked for must not, and so must differ from it.
fn data_space_size(text: &str) -> Result<usize, String> {
    size(text).map(|bytes| bytes - usize::from(bytes == MemorySizes::default().data_space))
}

/// The options that ask for `sizes`, less those that give the default.
pub(super) fn describe_sizes(sizes: MemorySizes) -> String {
    let in_order =
        |of: MemorySizes| [of.data_space, of.data_stack, of.float_stack, of.return_stack, of.locals_stack];
    let all =
        itertools::izip!(["-m", "-d", "-f", "-r", "-l"], in_order(sizes), in_order(MemorySizes::default()));
    let describe = |(option, bytes, _): (&str, usize, usize)| {
        let kib = bytes.div_ceil(1 << 10);
        let (unit, shift) = [("G", 20), ("M", 10)]
            .into_iter()
            .find(|unit| kib.trailing_zeros() >= unit.1)
            .unwrap_or(("k", 0));
        format!("{option} {}{unit}", kib >> shift)
    };
    all.filter(|(_, asked, usual)| asked != usual).map(describe).join(" ")
}

fn dialect(version: Option<&[u8]>) -> Result<Dialect, String> {
    match version {
        None | Some(b"0.7.3" | b"0.7") => Ok(Dialect::OldGforth),
        Some(b"1.0") => Ok(Dialect::CurrentGforth),
        Some(other) => Err(format!(
            "unknown version of Gforth `{}`; there are 0.7.3, 1.0",
            String::from_utf8_lossy(other)
        )),
    }
}

fn tier(name: &str) -> Result<Tier, String> {
    let names = Tier::ALL.map(Tier::name).join(", ");
    Tier::ALL
        .into_iter()
        .find(|tier| tier.name() == name)
        .ok_or(format!("unknown tier `{name}`; there are {names}"))
}

fn passes(list: &str) -> Result<Vec<Pass>, String> {
    let unknown = |name| format!("unknown pass `{name}`; there are {}", Pass::NAMES.join(", "));
    list.split(',').map(|name| Pass::named(name).ok_or_else(|| unknown(name))).collect()
}
