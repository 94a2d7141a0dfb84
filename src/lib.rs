//! Firth is an optimising Forth-2012 system. This library embeds it in a Rust program.
//!
//! ```
//! let mut forth = firth::Forth::new(firth::Options::default())?;
//! forth.eval(": square dup * ;  7 square")?;
//! assert_eq!(forth.pop()?, 49);
//! # Ok::<(), firth::Error>(())
//! ```

#![warn(missing_docs)]

mod analysis;
mod backend;
mod cli;
mod code;
mod embed;
mod engine;
mod host;
mod machine;
mod opt;
mod runtime;
mod text;
mod tools;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use embed::{Call, Error, Forth, Options, Place};
pub use engine::Tier;

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingManual;
