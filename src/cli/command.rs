//! The subcommands, such as `firth profile`.

use super::arguments::Invocation;

/// Every subcommand, in the order of `--help`.
#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    super::build::BUILD,
    super::build::EMIT_C,
    super::profile::COMMAND,
    super::coverage::COMMAND,
    super::check::COMMAND,
    super::lsp::COMMAND,
];

pub(super) struct Command {
    pub(super) name: &'static str,
    pub(super) about: &'static str,
    pub(super) flags: &'static [Flag],
    /// Runs the subcommand and gives its exit status. Most start with `run::with_system` and `run::load`.
    pub(super) run: fn(Invocation) -> i32,
}

/// An option of one subcommand. It may stand anywhere before `--`, and is read with `Invocation::flag`.
pub(super) struct Flag {
    pub(super) long: &'static str,
    pub(super) short: Option<&'static str>,
    /// What `--help` calls the option's value, if it takes one.
    pub(super) value: Option<&'static str>,
    pub(super) about: &'static str,
}

impl Flag {
    pub(super) fn help(&self) -> String {
        let short = self.short.map_or("    ".to_owned(), |short| format!("{short}, "));
        let usage = format!("{short}{} {}", self.long, self.value.unwrap_or_default());
        format!("  {usage:<20} {}\n", self.about)
    }
}
