//! Tests of Firth as its users meet it. They share one binary, to keep the build short.

mod common;
mod core_words;
