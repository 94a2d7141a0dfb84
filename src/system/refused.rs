//! The Gforth words that Firth knows of and does not provide. No search finds one. Naming one in a definition
//! is only a warning, so a file still loads if only a word that it never runs has one.

use super::{Known, System, on_demand};
use crate::code::Op;
use crate::code::throw::Throw;
use crate::diagnostics::{Exception, Fallible, fail, quoted};
use crate::dictionary::{ListId, WordId, WordKind};
use crate::engine::Dialect;
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

const REFUSED: &str = include_str!("../../forth/refused.txt");

/// The reason for each name in lower case. A program that tries names under `catch` may ask for many.
static REASONS: LazyLock<FxHashMap<Vec<u8>, &str>> = LazyLock::new(|| {
    let paragraphs = REFUSED.rsplit("\n\n").filter(|paragraph| !paragraph.starts_with('#'));
    let with_reason = |(reason, names): (&'static str, &'static str)| {
        names.split_ascii_whitespace().map(move |name| (name.as_bytes().to_ascii_lowercase(), reason))
    };
    paragraphs.filter_map(|paragraph| paragraph.split_once('\n')).flat_map(with_reason).collect()
});

fn reason(name: &[u8]) -> Option<&'static str> {
    REASONS.get(&name.to_ascii_lowercase()).copied()
}

impl System {
    /// Fails for an unrecognized name. While compiling, one from `refused.txt` gives a word that throws instead.
    pub(super) fn refused_word(&mut self, name: &[u8]) -> Fallible<WordId> {
        let is_in_sight = self.dictionary.is_running() && self.dictionary.naming.order.has_forth();
        let is_plain =
            self.engine.settings.dialect == Dialect::Firth && name.iter().all(u8::is_ascii_alphanumeric);
        let is_mistake = |reason: &str| is_plain && (name.len() <= 2 || reason.starts_with('~'));
        let reason = reason(name).filter(|reason| is_in_sight && !is_mistake(reason));
        if reason.is_none() && self.input.is_unclosed_string(name) {
            return fail(Throw::UNDEFINED, "this string has no closing quote on its line");
        }
        let reason = reason.ok_or_else(|| Exception::undefined(name))?.trim_start_matches('~');
        let message = format!("{} is not available, because {reason}", quoted(name));
        if !self.is_compiling() {
            return fail(Throw::UNSUPPORTED, message);
        }
        self.warn_if_wanted(message.clone());
        // No parsed name has a blank, so this one cannot clash with another hidden word.
        let name = [b"refused ", &name.to_ascii_lowercase()[..]].concat();
        if let Some(word) = self.dictionary.find_in(&name, ListId::HIDDEN) {
            return Ok(word);
        }
        let refuse = self.xt_of(Known::Refuse)?;
        on_demand::as_built_in(self, ListId::HIDDEN, |forth| {
            let word = forth.header(&name, WordKind::Colon)?;
            let text = forth.machine.allot(message.len() as i64)?;
            forth.machine.put_bytes(text, message.as_bytes())?;
            let ops = [Op::int(text), Op::int(message.len() as i64), Op::int(refuse), Op::Execute];
            forth.give_ops(word, &ops).map(|()| word)
        })
    }
}
