//! Firth is an optimising Forth-2012 system. This library embeds it in a Rust program.
//!
//! ```
//! let mut forth = firth::Forth::new(firth::Options::default())?;
//! forth.eval(": square dup * ;  7 square")?;
//! assert_eq!(forth.pop()?, 49);
//! # Ok::<(), firth::Error>(())
//! ```

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]
#![deny(unsafe_code)]

mod analysis;
#[allow(unsafe_code)]
mod backend;
mod cli;
mod code;
mod compile;
mod diagnostics;
mod dictionary;
mod embed;
mod engine;
#[allow(unsafe_code)]
mod ffi;
mod input;
#[allow(unsafe_code)]
mod machine;
mod opt;
#[allow(unsafe_code)]
mod runtime;
mod system;
mod tools;
mod words;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use embed::{Call, Error, Forth, Options, Place};
pub use engine::Tier;

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingManual;
