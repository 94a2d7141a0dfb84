//! The language server, and the loading of untrusted programs that it shares with `firth check --sandbox`.
//!
//! All answers come from a `SourceIndex`. `supervisor` has a confined child process make one: there `loader`
//! runs the program, and `recorder` notes what its names mean. Where nothing may run, `scanner` makes one from
//! the text alone.

mod built_in;
mod depths;
mod index;
mod lexer;
mod loader;
mod protocol;
mod queries;
mod recorder;
mod rename;
mod scanner;
mod server;
mod supervisor;
mod worker;
mod workspace;

pub(crate) use index::Severity;
pub(crate) use server::{ServerOptions, serve};
pub(crate) use supervisor::{WORKER_FLAG, inspect};
pub(crate) use worker::{LoadOrder, ProgramPart, Worker};
pub(crate) use workspace::is_source;
