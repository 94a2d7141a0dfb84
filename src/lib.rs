//! Firth is an optimising Forth-2012 system. This library embeds it in a Rust program.
//!
//! ```
//! let mut forth = firth::Forth::new(firth::Options::default())?;
//! forth.eval(": square dup * ;  7 square")?;
//! assert_eq!(forth.pop()?, 49);
//! # Ok::<(), firth::Error>(())
//! ```

mod analysis;
mod backend;
mod cli;
mod code;
mod embed;
mod engine;
mod host;
mod machine;
mod text;
mod tools;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use embed::{Error, Forth, Options};
pub use engine::Tier;
