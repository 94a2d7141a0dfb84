//! The words that look names up and arrange the search order.

use super::header::BODY;
use super::{Builtin, Kind, ListId, System, WordId, word};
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
        let word = forth.find(forth.machine.clone().bytes(address, len)?)?;
        forth.push_token(word)
    }),
    word("find-name-in", "( c-addr u wid -- nt )", "The name token of the word in wid, or 0.", |forth| {
        let list = forth.pop_list()?;
        let [address, len] = forth.pop_all()?;
        let word = forth.find_in(forth.machine.clone().bytes(address, len)?, list)?;
        forth.push_token(word)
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
    word(
        "name>found",
        "( nt -- xt n )",
        "The token, with 1 if compiling the word runs it, and else -1.",
        |forth| {
            let word = forth.pop_word()?;
            let word = &forth.dictionary[word];
            forth.push_all(&[
                word.xt,
                if word.compilation.or(word.immediate.then_some(word.xt)) == Some(word.xt) { 1 } else { -1 },
            ])
        },
    )
    .hidden(),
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
        forth.follow_order_cells();
        forth.push_list(forth.dictionary.current)
    }),
    word("set-current", "( wid -- )", "Put new words into this word list.", |forth| {
        forth.follow_order_cells();
        forth.dictionary.current = forth.pop_list()?;
        forth.follow_order_cells();
        Ok(())
    }),
    word("get-order", "( -- widn ... wid1 n )", "The search order; wid1 is searched first.", |forth| {
        forth.follow_order_cells();
        forth.dictionary.order.iter().try_for_each(|list| forth.push_list(*list))?;
        forth.push(forth.dictionary.order.len() as Cell)
    }),
    word("set-order", "( widn ... wid1 n -- )", "Set the search order; -1 sets the least one.", set_order),
    word("mirror-order", "( a-addr -- a-addr )", "Make these two cells `context` and `current`.", |forth| {
        let address = forth.pop()?;
        if forth.headers.order_cells.is_none() {
            forth.headers.order_cells = Some(OrderCells { address, shown: [0; 2] });
        }
        forth.follow_order_cells();
        forth.push(address)
    })
    .hidden(),
    word("name>link", "( nt1 -- nt2 )", "The word before this one in its word list, or 0.", |forth| {
        let (word, dictionary) = (forth.pop_word()?, &forth.dictionary);
        let listed = |id: &WordId| dictionary[*id].visible && dictionary[*id].list == dictionary[word].list;
        forth.push_token((0..word.index()).map(WordId::new).rfind(listed))
    }),
    word(
        "wordlist>name",
        "( wid -- nt )",
        "The vocabulary or constant that stands for a word list, or 0.",
        |forth| {
            let (wid, dictionary) = (forth.pop()?, &forth.dictionary);
            let names_it = |id: &WordId| {
                let word = &dictionary[*id];
                matches!(word.kind, Kind::Vocabulary | Kind::Constant)
                    && word.list != Some(ListId::HIDDEN)
                    && forth.machine.fetch(word.nt + BODY) == Ok(wid)
            };
            let namers = dictionary.ids().filter(names_it);
            forth.push_token(namers.min_by_key(|id| dictionary[*id].kind != Kind::Vocabulary))
        },
    )
    .hidden(),
    word(
        "map-vocs",
        "( i*x xt -- j*x )",
        "Execute xt ( wid -- ) on each word list, newest first.",
        |forth| {
            let xt = forth.pop()?;
            let lists = (0..forth.dictionary.lists.len()).rev().map(ListId::new);
            let shown = lists.filter(|list| ![ListId::HIDDEN, ListId::EXTRA].contains(list));
            let wids: Vec<Cell> = shown.map(|list| forth.dictionary.lists[list.index()].wid).collect();
            wids.into_iter().try_for_each(|wid| forth.push(wid).and_then(|()| forth.execute(xt)))
        },
    ),
];

/// The variables `context` and `current`, which programs may store into.
#[derive(Clone, Copy, Debug)]
pub(super) struct OrderCells {
    address: Cell,
    /// What the system put there last.
    shown: [Cell; 2],
}

crate::code::wire!(struct OrderCells { address, shown });

fn set_order(forth: &mut System) -> Outcome {
    let mut order = match forth.pop()? {
        -1 => vec![ListId::ROOT; 2],
        count @ 0..=LONGEST_ORDER => (0..count).map(|_| forth.pop_list()).collect::<Outcome<_>>()?,
        ..0 => return Err(Throw::ORDER_UNDERFLOW),
        _ => return Err(Throw::ORDER_OVERFLOW),
    };
    order.reverse();
    forth.follow_order_cells();
    forth.dictionary.order = order;
    forth.follow_order_cells();
    Ok(())
}

fn traverse(forth: &mut System) -> Outcome {
    let (list, xt) = (forth.pop_list()?, forth.pop()?);
    let mut lists = vec![list];
    if list == ListId::FORTH {
        forth.load_all_extras()?;
        lists.push(ListId::EXTRA);
    }
    let words = lists.into_iter().flat_map(|list| forth.dictionary.words_in(list));
    let tokens: Vec<Cell> = words.map(|word| forth.dictionary[word].nt).collect();
    for token in tokens {
        forth.push(token).and_then(|()| forth.execute(xt))?;
        if forth.pop()? == 0 {
            break;
        }
    }
    Ok(())
}

impl System {
    /// Takes over what the program has stored in `context` or `current`, and shows the present order there.
    pub(super) fn follow_order_cells(&mut self) {
        let Some(OrderCells { address, shown }) = self.headers.order_cells else { return };
        let [first, current] = [0, 1].map(|index| {
            let wid = self.machine.fetch(address + index as Cell * CELL).ok();
            wid.filter(|wid| *wid != shown[index]).and_then(|wid| self.list_at(wid))
        });
        let dictionary = &mut self.dictionary;
        dictionary.current = current.unwrap_or(dictionary.current);
        if let (Some(list), Some(place)) = (first, dictionary.order.last_mut()) {
            *place = list;
        }
        let lists = [dictionary.order.last(), Some(&dictionary.current)];
        let shown = lists.map(|list| list.map_or(0, |list| dictionary.lists[list.index()].wid));
        _ = self.machine.store(address, shown[0]).and_then(|()| self.machine.store(address + CELL, shown[1]));
        self.headers.order_cells = Some(OrderCells { address, shown });
    }

    /// The word that `vocabulary:name` stands for. Vocabularies may be nested.
    pub(super) fn find_qualified(&mut self, mut name: &[u8]) -> Outcome<Option<WordId>> {
        let mut list = None;
        while let Some(colon) = memchr::memchr(b':', name) {
            let (dictionary, prefix) = (&self.dictionary, &name[..colon]);
            let word = list.map_or_else(|| dictionary.find(prefix), |list| dictionary.find_in(prefix, list));
            let word = word.and_then(|word| self.word_at(dictionary[word].xt)).map(|word| &dictionary[word]);
            let Some(word) = word.filter(|word| word.kind == Kind::Vocabulary) else { break };
            (list, name) = (self.list_at(self.machine.fetch(word.xt + BODY)?), &name[colon + 1..]);
        }
        list.map_or(Ok(None), |list| self.find_in(name, list))
    }

    fn push_token(&self, word: Option<WordId>) -> Outcome {
        self.push(word.map_or(0, |word| self.dictionary[word].nt))
    }

    fn push_list(&self, list: ListId) -> Outcome {
        self.push(self.dictionary.lists[list.index()].wid)
    }
}
