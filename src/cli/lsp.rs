//! `firth lsp`: the language server, and the child process in which it loads programs.

use super::arguments::Invocation;
use super::command::{Command, Flag};
use super::{run, stderr};
use crate::tools::lsp::{ServerOptions, WORKER_FLAG, Worker, serve};

pub(super) const COMMAND: Command = Command {
    name: "lsp",
    about: "Serve an editor by the Language Server Protocol, on standard input and output",
    flags: &[
        Flag { long: "--text-only", short: None, value: None, about: "Run nothing, even in a sandbox" },
        Flag { long: "--stdio", short: None, value: None, about: "Ignored; some editors pass it" },
        Flag { long: WORKER_FLAG, short: None, value: None, about: "Be the sandbox; the server passes this" },
    ],
    run: lsp,
};

fn lsp(invocation: Invocation) -> i32 {
    if invocation.arguments.len() > 1 {
        stderr::complain("firth: `lsp` takes no files; the editor sends them\nTry `firth lsp --help`.\n");
        return 2;
    }
    let outcome = if invocation.flag(WORKER_FLAG).is_some() {
        Worker::start().map(|worker| work(invocation, worker))
    } else {
        let is_text_only = invocation.flag("--text-only").is_some();
        serve(ServerOptions { settings: invocation.settings, path: invocation.path, is_text_only })
    };
    outcome.unwrap_or_else(|error| {
        stderr::complain(&format!("firth lsp: {error}\n"));
        1
    })
}

fn work(mut invocation: Invocation, worker: Worker) -> i32 {
    (invocation.settings, invocation.path) = (worker.order.settings.clone(), worker.order.path.clone());
    run::with_system(&invocation, |system| worker.load(system))
}
