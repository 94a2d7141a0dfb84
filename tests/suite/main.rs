//! Tests of Firth as its users meet it. They share one binary, to keep the build short.

mod command_line;
mod common;
mod core_words;
mod diagnostics;
mod embedding;
mod examples;
mod help;
mod profile;
mod repl;
