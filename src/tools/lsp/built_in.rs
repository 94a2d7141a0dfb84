//! The documentation of the built-in words.

use super::lexer::Documentation;
use crate::engine::{Settings, Tier};
use crate::system::{System, load_all_extras};
use std::collections::BTreeMap;

/// Every public built-in word, by its name in lower case.
pub(super) type Glossary = BTreeMap<String, Documentation>;

/// Starts a system, which sees no program, and reads its words. The result is empty if there is no memory for one.
pub(super) fn glossary(settings: &Settings) -> Glossary {
    let settings = Settings { tier: Tier::Interp, background: false, ..settings.clone() };
    let Ok(mut forth) = System::new(settings, crate::tools::all_words(), None) else {
        return Glossary::new();
    };
    _ = forth.guarded(load_all_extras);
    let mut glossary = Glossary::new();
    for word in forth.dictionary.visible_words() {
        let name = crate::tools::name_of(&forth, word);
        let from_row = || {
            let row = crate::tools::all_words().find(|row| row.name == name)?;
            Some(Documentation { stack_comment: row.comment.to_owned(), description: row.help.to_owned() })
        };
        // The comments above a built-in word are about its code, so only its own line counts.
        let from_source = forth.sources.around(forth.dictionary[word].pos).map(|(text, at)| {
            Documentation::at(text[at..].split(|byte| *byte == b'\n').next().unwrap_or_default(), name.len())
        });
        let documentation = from_source.or_else(from_row).unwrap_or_default();
        glossary.entry(name.to_ascii_lowercase()).or_insert(documentation);
    }
    glossary
}
