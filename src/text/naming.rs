//! The words that look names up and arrange the search order.

use super::{Builtin, ListId, System, WordId, word};
use crate::code::throw::{Outcome, Throw};
use crate::code::{CELL, Cell};

/// The most word lists in the search order.
const LONGEST_ORDER: Cell = 256;

pub(super) const WORDS: &[Builtin] = &[
    word("'", "( \"name\" -- xt )", "The execution token of name.", |forth| {
        let word = forth.parse_word()?;
        forth.push(forth.dictionary[word].xt)
    }),
    word("parse-token", "( \"name\" -- nt )", "The name token of name.", |forth| {
        let word = forth.parse_word()?;
        forth.push_token(Some(word))
    })
    .hidden(),
    word("find-name", "( c-addr u -- nt )", "The name token of the word, or 0 if there is none.", |forth| {
        let [address, len] = forth.pop_all()?;
        forth.push_token(forth.dictionary.find(forth.machine.bytes(address, len)?))
    }),
    word("find-name-in", "( c-addr u wid -- nt )", "The name token of the word in wid, or 0.", |forth| {
        let list = forth.pop_list()?;
        let [address, len] = forth.pop_all()?;
        forth.push_token(forth.dictionary.find_in(forth.machine.bytes(address, len)?, list))
    }),
    word("name>string", "( nt -- c-addr u )", "The word's name.", |forth| {
        let word = forth.pop_word()?;
        let len = forth.dictionary.name(word).len() as Cell;
        forth.push_all(&[forth.dictionary[word].nt - CELL - ((len + CELL - 1) & -CELL), len])
    }),
    word("name>interpret", "( nt -- xt )", "What interpreting the word executes.", |forth| {
        let word = forth.pop_word()?;
        forth.push(forth.dictionary[word].xt)
    }),
    word("name>compile", "( nt -- x xt )", "Executing xt on x does what compiling the word does.", |forth| {
        let word = forth.pop_word()?;
        let word = &forth.dictionary[word];
        let (x, then) = match word.compilation.or(word.immediate.then_some(word.xt)) {
            Some(action) => (action, "execute"),
            None => (word.xt, "compile,"),
        };
        let then = forth.built_in(then)?;
        forth.push_all(&[x, then])
    }),
    word("compile-only?", "( nt -- flag )", "Whether it is an error to interpret the word.", |forth| {
        let word = forth.pop_word()?;
        forth.push_flag(forth.dictionary[word].compile_only)
    }),
    word(">name", "( xt -- nt )", "The name token of the word, or 0 if it has no name.", |forth| {
        let xt = forth.pop()?;
        forth.push_token(forth.word_at(xt).filter(|word| forth.dictionary[*word].list.is_some()))
    }),
    word("latestxt", "( -- xt )", "The execution token of the latest word.", |forth| {
        forth.push(forth.dictionary[forth.latest()].xt)
    }),
    word("latest", "( -- nt )", "The name token of the latest word, or 0 if it has no name.", |forth| {
        forth.push_token(Some(forth.latest()).filter(|word| forth.dictionary[*word].list.is_some()))
    }),
    word(
        "make-latest",
        "( nt -- )",
        "Make the word the one that `immediate` and the like change.",
        |forth| forth.pop_word().map(|word| forth.headers.latest = word),
    ),
    word("set-visible", "( flag -- )", "Show or hide the latest word.", |forth| {
        let visible = forth.pop()? != 0;
        forth.change_latest(|word| word.visible = visible)
    })
    .hidden(),
    word(
        "traverse-wordlist",
        "( i*x xt wid -- j*x )",
        "Execute xt ( nt -- flag ) on each word, until false.",
        traverse,
    ),
    word("wordlist", "( -- wid )", "Make a word list.", |forth| {
        forth.new_list(false).and_then(|wid| forth.push(wid))
    }),
    word("table", "( -- wid )", "Make a word list in which case matters.", |forth| {
        forth.new_list(true).and_then(|wid| forth.push(wid))
    }),
    word(
        "built-in-list",
        "( n -- wid )",
        "0: the Forth word list, 1: the root one, 2: the hidden one.",
        |forth| {
            let index = forth.pop()?.clamp(0, ListId::HIDDEN.0.into());
            forth.push_list(ListId(index as u32))
        },
    )
    .hidden(),
    word("get-current", "( -- wid )", "The word list that new words go into.", |forth| {
        forth.push_list(forth.dictionary.current)
    }),
    word("set-current", "( wid -- )", "Put new words into this word list.", |forth| {
        forth.pop_list().map(|list| forth.dictionary.current = list)
    }),
    word("get-order", "( -- widn ... wid1 n )", "The search order; wid1 is searched first.", |forth| {
        forth.dictionary.order.iter().try_for_each(|list| forth.push_list(*list))?;
        forth.push(forth.dictionary.order.len() as Cell)
    }),
    word("set-order", "( widn ... wid1 n -- )", "Set the search order; -1 sets the least one.", set_order),
];

fn set_order(forth: &mut System) -> Outcome {
    let mut order = match forth.pop()? {
        -1 => vec![ListId::ROOT; 2],
        count @ 0..=LONGEST_ORDER => (0..count).map(|_| forth.pop_list()).collect::<Outcome<_>>()?,
        ..0 => return Err(Throw::ORDER_UNDERFLOW),
        _ => return Err(Throw::ORDER_OVERFLOW),
    };
    order.reverse();
    forth.dictionary.order = order;
    Ok(())
}

fn traverse(forth: &mut System) -> Outcome {
    let (list, xt) = (forth.pop_list()?, forth.pop()?);
    let tokens: Vec<Cell> = forth.dictionary.words_in(list).map(|word| forth.dictionary[word].nt).collect();
    for token in tokens {
        forth.push(token).and_then(|()| forth.execute(xt))?;
        if forth.pop()? == 0 {
            break;
        }
    }
    Ok(())
}

impl System {
    fn push_token(&self, word: Option<WordId>) -> Outcome {
        self.push(word.map_or(0, |word| self.dictionary[word].nt))
    }

    fn push_list(&self, list: ListId) -> Outcome {
        self.push(self.dictionary.lists[list.index()].wid)
    }
}
