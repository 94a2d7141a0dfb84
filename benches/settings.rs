//! What to measure, from the command line and the environment.

use crate::kernels::{KERNELS, Kernel, PAPER_KERNELS};
use crate::measure::{Invocation, version};
use crate::program_list::{GROUPS, Group, Program};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(crate) fn usage() -> String {
    let kernels: Vec<_> = KERNELS.iter().map(|kernel| kernel.name).collect();
    let groups: Vec<_> = GROUPS.iter().map(|group| group.name).collect();
    format!(
        "\
Usage: cargo bench [-- [SECTION | KERNEL | GROUP | COLUMN]... [OPTION]...]

Times whole processes, takes the best of several interleaved runs, and checks every output.
Naming some sections, kernels, groups or columns leaves out the others of that kind. With no section,
groups mean `programs`, and kernels or columns mean `kernels`. Peers that are not installed are left out.

Sections:
  kernels    each kernel against its C twin
  small      the same at a small size, at which the interpreter can take part
  startup    start-up time and peak memory
  load       loading 10,000 and 100,000 definitions
  loop       a long loop in a word that is called once
  compile    compiling one definition, and one ten times as long
  tasks      task switches, locks, events and coroutines; two threads; many tasks
  idioms     the idioms of benches/idioms, against current Gforth
  checker    `firth check` on public repositories, and on faults put into them; only if named
  lsp        the language server's delay and memory, over 1,000 edits
  programs   the third-party programs of benches/program_list.rs
  warmup     those programs under `auto` and each single tier, on one core and on two

Kernels (`paper` means the first four, and `arrays` those from rot13 on):
  {}

Groups of programs:
  {}

Columns:
  interp stencil native auto   firth --tier=COLUMN; `interp` is in `kernels` only if named
  built                        firth build, against the C twin on the same compiler
  c                            the faster of gcc -O3 and clang -O3
  gforth                       gforth-fast
  current                      the Gforth in FIRTH_BENCH_GFORTH

Options:
  --runs=N          runs of each command (default 3)
  --timeout=SECS    give up on a run after this long (default 120)
  --flag=FLAG       pass FLAG to firth, such as --flag=--disable=inline; may be repeated
  --against=FIRTH   add the column `other`: another `firth` binary, with its default options
  --program=NAME    run only this third-party program; may be repeated
  --idiom=NAME      run only this idiom, or those of the file NAME.fs; may be repeated
  --repositories=FILE  measure `checker` on these, and not on benches/checker-repositories.txt

Environment:
  FIRTH_BENCH_GFORTH   a command, with options, that runs a current Gforth
  FIRTH_BENCH_REPOS    the folder that holds the repositories of the third-party programs, each as
                       a clone named NAME or OWNER+NAME, or as a bare git directory inside OWNER+NAME

Example: cargo bench -- fib sieve auto c --runs=1
",
        kernels.join(" "),
        groups.join(" ")
    )
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Section {
    Kernels,
    Small,
    Startup,
    Load,
    Loop,
    Compile,
    Tasks,
    Idioms,
    Checker,
    Lsp,
    Programs,
    WarmUp,
}

const SECTIONS: &[(&str, Section)] = &[
    ("kernels", Section::Kernels),
    ("small", Section::Small),
    ("startup", Section::Startup),
    ("load", Section::Load),
    ("loop", Section::Loop),
    ("compile", Section::Compile),
    ("tasks", Section::Tasks),
    ("idioms", Section::Idioms),
    ("checker", Section::Checker),
    ("lsp", Section::Lsp),
    ("programs", Section::Programs),
    ("warmup", Section::WarmUp),
];

pub(crate) const TIERS: [&str; 4] = ["interp", "stencil", "native", "auto"];
/// The column of the binary that `--against` names.
pub(crate) const OTHER: &str = "other";
const MORE_COLUMNS: [&str; 4] = ["built", "c", "gforth", "current"];

/// A Forth system: its column, and the command that starts it.
#[derive(Clone)]
pub(crate) struct System {
    pub(crate) name: &'static str,
    pub(crate) command: Invocation,
}

pub(crate) struct Settings {
    pub(crate) sections: Vec<Section>,
    pub(crate) kernels: Vec<&'static Kernel>,
    pub(crate) runs: usize,
    pub(crate) timeout: Duration,
    pub(crate) flags: Vec<String>,
    /// Another build of Firth to compare with.
    pub(crate) other: Option<System>,
    /// Another list of repositories for the checker.
    pub(crate) repositories: Option<PathBuf>,
    /// The idioms that are named, by themselves or by their file.
    pub(crate) idioms: Vec<String>,
    columns: Vec<String>,
    /// The third-party programs that are named, by themselves or by their group.
    programs: Vec<&'static str>,
}

impl Settings {
    /// Returns `None` if the user asked for help.
    pub(crate) fn parse(args: impl Iterator<Item = String>) -> Result<Option<Self>, String> {
        let mut settings = Settings {
            sections: Vec::new(),
            kernels: Vec::new(),
            runs: 3,
            timeout: Duration::from_secs(120),
            flags: Vec::new(),
            other: None,
            repositories: None,
            idioms: Vec::new(),
            columns: Vec::new(),
            programs: Vec::new(),
        };
        for arg in args {
            match (arg.as_str(), arg.split_once('=')) {
                ("--help" | "-h", _) => return Ok(None),
                // Cargo passes this to every benchmark.
                ("--bench", _) => {}
                (_, Some(("--runs", n))) => settings.runs = positive(&arg, n)?,
                (_, Some(("--timeout", n))) => {
                    settings.timeout = Duration::from_secs(positive(&arg, n)? as u64);
                }
                (_, Some(("--flag", flag))) => settings.flags.push(flag.to_owned()),
                (_, Some(("--against", path))) => settings.other = Some(other_firth(path)?),
                (_, Some(("--repositories", path))) => settings.repositories = Some(path.into()),
                (_, Some(("--program", name))) => settings.programs.push(program(name)?.name),
                (_, Some(("--idiom", name))) => settings.idioms.push(name.to_owned()),
                (name, _) => settings.select(name)?,
            }
        }
        if settings.sections.is_empty() {
            settings.sections = if !settings.programs.is_empty() {
                vec![Section::Programs]
            } else if !settings.idioms.is_empty() {
                vec![Section::Idioms]
            } else if settings.kernels.is_empty() && settings.columns.is_empty() {
                SECTIONS
                    .iter()
                    .map(|(_, section)| *section)
                    .filter(|section| *section != Section::Checker)
                    .collect()
            } else {
                vec![Section::Kernels]
            };
        }
        if settings.kernels.is_empty() {
            settings.kernels.extend(KERNELS);
        }
        Ok(Some(settings))
    }

    fn select(&mut self, name: &str) -> Result<(), String> {
        if let Some((_, section)) = SECTIONS.iter().find(|(known, _)| *known == name) {
            self.sections.push(*section);
        } else if let Some(kernel) = KERNELS.iter().find(|kernel| kernel.name == name) {
            self.kernels.push(kernel);
        } else if let Some(group) = GROUPS.iter().find(|group| group.name == name) {
            self.programs.extend(group.programs.iter().map(|program| program.name));
        } else if name == "paper" {
            self.kernels.extend(&KERNELS[..PAPER_KERNELS]);
        } else if name == "arrays" {
            self.kernels.extend(KERNELS.iter().filter(|kernel| kernel.is_over_arrays));
        } else if TIERS.contains(&name) || MORE_COLUMNS.contains(&name) {
            self.columns.push(name.to_owned());
        } else {
            return Err(format!("unknown argument `{name}`; try --help"));
        }
        Ok(())
    }

    /// Each group that has wanted programs, with those programs.
    pub(crate) fn groups(&self) -> impl Iterator<Item = (&'static Group, Vec<&'static Program>)> {
        let is_wanted =
            |program: &&Program| self.programs.is_empty() || self.programs.contains(&program.name);
        let wanted =
            move |group: &'static Group| (group, Vec::from_iter(group.programs.iter().filter(is_wanted)));
        GROUPS.iter().map(wanted).filter(|(_, programs)| !programs.is_empty())
    }

    /// Whether the command line names this column.
    pub(crate) fn names(&self, column: &str) -> bool {
        self.columns.iter().any(|named| named == column)
    }

    pub(crate) fn wants(&self, column: &str) -> bool {
        self.columns.is_empty() || self.names(column)
    }

    pub(crate) fn tier(&self, name: &'static str) -> System {
        let command = firth().with([format!("--tier={name}")]).with(&self.flags);
        System { name, command }
    }

    /// Firth on those of `tiers` that are wanted.
    pub(crate) fn tiers(&self, tiers: &[&'static str]) -> Vec<System> {
        let wanted = tiers.iter().filter(|tier| self.wants(tier));
        wanted.map(|name| self.tier(name)).collect()
    }

    /// The wanted Gforths that are here, and the other Firth. Prints the version of each Gforth.
    pub(crate) fn peers(&self) -> Vec<System> {
        let current = std::env::var("FIRTH_BENCH_GFORTH").unwrap_or_default();
        let mut peers = Vec::new();
        for (name, line) in [("gforth", "gforth-fast"), ("current", current.as_str())] {
            let mut words = line.split_whitespace();
            let Some(program) = words.next().filter(|_| self.wants(name)) else {
                continue;
            };
            let command = Invocation::new(program).with(words);
            match version(&command) {
                Some(version) => {
                    println!("{name}: {version}");
                    peers.push(System { name, command });
                }
                None => println!("{name}: left out, as `{line}` does not run"),
            }
        }
        peers.extend(self.other.clone());
        peers
    }
}

fn program(name: &str) -> Result<&'static Program, String> {
    let found = GROUPS.iter().flat_map(|group| group.programs).find(|program| program.name == name);
    found.ok_or_else(|| format!("there is no program `{name}` in benches/program_list.rs"))
}

fn other_firth(path: &str) -> Result<System, String> {
    // Programs run in folders of their own, where a relative path would mean something else.
    let binary = std::fs::canonicalize(path).map_err(|error| format!("{path}: {error}"))?;
    let command = Invocation::new(binary);
    version(&command).ok_or_else(|| format!("`{path} --version` fails"))?;
    Ok(System { name: OTHER, command })
}

fn positive(arg: &str, digits: &str) -> Result<usize, String> {
    let number = digits.parse().ok().filter(|&n| n > 0);
    number.ok_or_else(|| format!("`{arg}` needs a positive number"))
}

pub(crate) fn firth() -> Invocation {
    Invocation::new(env!("CARGO_BIN_EXE_firth"))
}

pub(crate) fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Where to put a generated file.
pub(crate) fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("bench-{name}"))
}
