//! Tests of Firth as its users meet it. They share one binary, to keep the build short.

mod build;
mod check;
mod command_line;
mod common;
mod core_words;
mod diagnostics;
mod effects;
mod embedding;
mod examples;
mod faults;
mod files;
mod foreign;
mod gforth_defining;
mod gforth_files;
mod gforth_words;
mod help;
mod keys;
mod language;
mod numbers;
mod optimiser;
mod profile;
mod repl;
mod rules;
mod sources;
mod strings;
mod tiers;
