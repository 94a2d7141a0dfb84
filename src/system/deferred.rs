//! Start-up makes all the words of `forth/*.fs` and those written in Rust, but most get their body only when they are
//! first looked up, and so before anything has their token.
//!
//! The word has its header, its number and the room for its strings from the start. Compiling the body adds nothing
//! that a marker removes, so a program cannot tell when that happened.

use super::{Action, Builtin, System, on_demand, sources};
use crate::code::{Body, Cell, Def, Op, Pos};
use crate::compile::Role;
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::{BODY, Checkpoint, DeferredBody, SearchOrder, Word, WordId, WordKind};
use crate::engine::Dialect;
use crate::input::NO_FILE;
use crate::machine::Var;
use std::borrow::Cow;
use std::ops::Range;

// `LIBRARY` and `PIECES`, from `build/library.rs`.
include!(concat!(env!("OUT_DIR"), "/library.rs"));

/// A part of a file. That of a definition starts at its name.
struct LibraryPiece {
    /// Its index in `LIBRARY`.
    file: u8,
    text: Range<u32>,
    kind: PieceKind,
}

#[derive(Clone, Copy)]
enum PieceKind {
    /// Text that start-up interprets.
    Text,
    Colon {
        /// The bytes of data space that compiling it may take.
        room: u16,
        /// Whether it calls a word of `forth/extra/` in a dialect of Gforth, where it therefore cannot wait.
        varies: bool,
    },
    /// Puts an ordinary word into a second word list, under the same name.
    Synonym,
}

impl LibraryPiece {
    fn text(&self) -> &'static [u8] {
        &LIBRARY[usize::from(self.file)].1.as_bytes()[self.text.start as usize..self.text.end as usize]
    }

    fn name(&self) -> &'static [u8] {
        self.text().split(u8::is_ascii_whitespace).next().unwrap_or_default()
    }

    /// Interprets the text, which is at `pos`, after `begin` has had its first line.
    fn interpret(
        &self,
        forth: &mut System,
        pos: Pos,
        begin: impl FnOnce(&mut System) -> Fallible,
    ) -> Fallible {
        forth.input.open_lines(LIBRARY[usize::from(self.file)].0.as_bytes(), self.text(), pos, NO_FILE)?;
        sources::run_and_close(forth, |forth| {
            sources::refill(forth)?;
            begin(forth)?;
            forth.interpret()?;
            sources::interpret_lines(forth)
        })
    }
}

pub(super) fn load_library(forth: &mut System) -> Fallible {
    let mut pieces = PIECES.iter().zip(0..).peekable();
    for (&(name, text), file) in LIBRARY.iter().zip(0..) {
        forth.dictionary.naming.order = SearchOrder::for_built_in_source();
        let start = forth.sources.add(Cow::Borrowed(name), Cow::Borrowed(text.as_bytes()), 1);
        while let Some((piece, number)) = pieces.next_if(|(piece, _)| piece.file == file) {
            let (pos, body) = (start.plus(piece.text.start as usize), DeferredBody::Source(number));
            match piece.kind {
                PieceKind::Text => piece.interpret(forth, pos, |_| Ok(()))?,
                PieceKind::Colon { room, varies } => {
                    let word = declare(forth, piece.name(), WordKind::Colon, pos, body)?;
                    forth.engine.reserve()?;
                    forth.machine.allot(room.into())?;
                    if varies && forth.engine.settings.dialect != Dialect::Firth {
                        forth.with_body(word)?;
                    }
                }
                PieceKind::Synonym => {
                    let old = forth
                        .dictionary
                        .find(piece.name())
                        .ok_or_else(|| Exception::undefined(piece.name()))?;
                    let (word, xt) =
                        (declare(forth, piece.name(), WordKind::Alias, pos, body)?, forth.dictionary[old].xt);
                    forth.give_ops(word, &[Op::int(xt), Op::Execute])?;
                    forth.dictionary[word].xt = xt;
                }
            }
        }
    }
    Ok(())
}

/// Makes a word that can be found, but has no body yet.
fn declare(
    forth: &mut System,
    name: &[u8],
    kind: WordKind,
    pos: Pos,
    body: DeferredBody,
) -> Fallible<WordId> {
    forth.dictionary.synchronise_order(&forth.machine);
    let word = forth.dictionary.add_header(&forth.engine, name, kind, pos)?;
    forth.dictionary.naming.latest = word;
    (forth.dictionary[word].visible, forth.dictionary[word].deferred) = (true, Some(body));
    Ok(word)
}

/// Compiles every body that is still waiting.
pub(super) fn compile_all(forth: &mut System) -> Fallible {
    let end = forth.booted.word;
    forth.dictionary.ids().take_while(|word| *word < end).try_for_each(|word| forth.with_body(word).map(drop))
}

impl System {
    /// Gives `word` back, once its body has been compiled.
    #[inline]
    pub(crate) fn with_body(&mut self, word: WordId) -> Fallible<WordId> {
        match self.dictionary[word].deferred {
            Some(DeferredBody::Source(number)) => compile(self, word, &PIECES[usize::from(number)])?,
            Some(DeferredBody::Rust(number)) => define_host(self, word, number),
            None => {}
        }
        Ok(word)
    }
}

/// Makes a word that is written in Rust.
pub(super) fn declare_host(forth: &mut System, builtin: &'static Builtin) -> Fallible<WordId> {
    let body = DeferredBody::Rust(forth.builtins.len() as u16);
    forth.builtins.push((builtin, forth.actions.len() as u32));
    forth.actions.push(Action::Plain(builtin.run));
    let word = declare(forth, builtin.name.as_bytes(), WordKind::Primitive, Pos::NONE, body)?;
    forth.engine.reserve()?;
    Ok(word)
}

#[cold]
fn define_host(forth: &mut System, word: WordId, number: u16) {
    let ((builtin, row), word) = (forth.builtins[usize::from(number)], &mut forth.dictionary[word]);
    let def = Def::new(word.start.def, builtin.name.as_bytes(), word.nt, Body::Host(row, builtin.effects));
    forth.engine.define(Def { built_in: true, is_frameless: true, ..def });
    word.deferred = None;
}

/// If this fails, as it does at Ctrl-C, the body goes on waiting.
#[cold]
fn compile(forth: &mut System, word: WordId, piece: &LibraryPiece) -> Fallible {
    let Word { pos, xt, start: Checkpoint { def: id, .. }, .. } = forth.dictionary[word];
    let PieceKind::Colon { room, .. } = piece.kind else {
        forth.word_at(xt).map(|old| forth.with_body(old)).transpose()?;
        forth.dictionary[word].deferred = None;
        return Ok(());
    };
    let room = xt + BODY..xt + BODY + Cell::from(room);
    let result = on_demand::aside(forth, |forth| {
        on_demand::in_room(forth, room, |forth| {
            piece.interpret(forth, pos, |forth| {
                forth.input.parse_name()?;
                let colon_sys = forth.compiler.begin(word, id, Role::Colon(word), forth.input.token())?;
                forth.machine.set(Var::State, -1);
                forth.push_all(&colon_sys)
            })
        })
    });
    if result.is_ok() || forth.engine.program.get(id).is_some() {
        forth.dictionary[word].deferred = None;
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::DefId;
    use crate::dictionary::ListId;
    use crate::engine::Settings;

    const DIALECTS: [Dialect; 3] = [Dialect::Firth, Dialect::OldGforth, Dialect::CurrentGforth];

    fn started(dialect: Dialect) -> Box<System> {
        System::new(Settings { dialect, ..Settings::default() }, crate::tools::all_words(), None).unwrap()
    }

    #[test]
    fn most_bodies_wait() {
        let forth = started(Dialect::Firth);
        let waiting = forth
            .dictionary
            .ids()
            .filter(|word| matches!(forth.dictionary[*word].deferred, Some(DeferredBody::Source(_))))
            .count();
        assert!(
            2 * waiting > PIECES.iter().filter(|piece| !matches!(piece.kind, PieceKind::Text)).count(),
            "{waiting}"
        );
    }

    /// A body that is compiled late sees the later words too.
    #[test]
    fn no_built_in_word_hides_another() {
        let dictionary = &started(Dialect::Firth).dictionary;
        let words = [ListId::FORTH, ListId::HIDDEN].into_iter().flat_map(|list| dictionary.words_in(list));
        let hidden = words.filter(|word| dictionary.find_built_in(dictionary.name(*word)) != Some(*word));
        let names: Vec<_> = hidden.map(|word| String::from_utf8_lossy(dictionary.name(word))).collect();
        assert!(names.is_empty(), "{names:?}");
    }

    #[test]
    fn every_body_compiles_and_needs_nothing_that_a_marker_removes() {
        for dialect in DIALECTS {
            let mut forth = started(dialect);
            let here = forth.machine.here();
            // The newest come first, so that most bodies are compiled in the midst of others.
            let words = forth.dictionary.ids().rev();
            forth
                .guarded(|forth| words.into_iter().try_for_each(|word| forth.with_body(word).map(drop)))
                .unwrap();
            assert_eq!(forth.machine.here(), here);
            assert!(forth.dictionary.ids().all(|word| forth.dictionary[word].deferred.is_none()));
            let (program, end) = (&forth.engine.program, forth.booted.def);
            for def in (0..end.0).map(|id| program.callee(DefId(id))) {
                let ops = def.as_written().into_iter().flat_map(|code| &code.instrs).map(|instr| instr.op);
                let late = |op: &Op| program.named_by(*op).is_some_and(|named| named.id >= end);
                assert_eq!(ops.into_iter().find(late), None, "{} in {dialect:?}", def.display_name());
            }
        }
    }
}
