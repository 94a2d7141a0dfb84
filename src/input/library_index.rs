//! The public words of the files that come with Firth, found in their text so that none has to be loaded.

use super::libraries::stand_ins;

/// The words that define the name after them, besides those that end in a colon.
const DEFINERS: &str = "variable 2variable fvariable constant 2constant value create defer synonym +field \
    user uvalue begin-structure charclass method end-class selector c-function c-variable c-value";

/// A word of a file that comes with Firth.
pub(crate) struct LibraryWord {
    pub(crate) file: &'static str,
    pub(crate) name: &'static str,
    /// The word that defines it, such as `:`.
    pub(crate) definer: &'static str,
    /// Its line before the definer, and from its name on.
    pub(crate) before: &'static str,
    pub(crate) rest: &'static str,
}

fn is_definer(name: &str) -> bool {
    // The type of a local, such as `f:` or `xt:`, is too short to be taken for one.
    name == ":" || name.len() > 3 && name.ends_with(':') || DEFINERS.split(' ').any(|it| it == name)
}

/// Every word that one of the files makes public. A file's private words lie between `definitions` and `set-current`.
pub(crate) fn library_words() -> Vec<LibraryWord> {
    let mut words = Vec::new();
    for (file, text) in stand_ins() {
        let (mut is_public, mut is_compiling) = (true, false);
        for line in text.lines() {
            let offset = |name: &str| name.as_ptr().addr() - line.as_ptr().addr();
            let mut names = line.split_ascii_whitespace();
            while let Some(name) = names.next() {
                match name {
                    "\\" | "\\c" => break,
                    "(" => _ = names.find(|name| name.ends_with(')')),
                    "postpone" | "'" | "[']" => _ = names.next(),
                    ";" | ":noname" => is_compiling = name != ";",
                    _ if is_compiling => {}
                    "definitions" | "set-current" => is_public = name == "set-current",
                    definer if is_definer(definer) => {
                        let Some(name) = names.next() else { break };
                        let (before, rest) = (&line[..offset(definer)], &line[offset(name)..]);
                        words.extend(is_public.then_some(LibraryWord { file, name, definer, before, rest }));
                        is_compiling = definer == ":";
                    }
                    _ => {}
                }
            }
        }
    }
    words
}
