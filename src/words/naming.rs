//! The words that look names up and arrange the search order.

use crate::code::Cell;
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::{BODY, ListId, WordId, WordKind};
use crate::system::{Known, NameBuffer, System, load_all_extras, words};

words! {
    /// The execution token of name.
    "'" "( \"name\" -- xt )" effect(0, 1) => |forth| {
        let word = forth.parse_word()?;
        let xt = forth.dictionary[word].xt;
        forth.hand_out(xt).and_then(|()| forth.push(xt))
    };
    /// The name token of name.
    "parse-token" "( \"name\" -- nt )" effect(0, 1) hidden => |forth| {
        let word = forth.parse_word()?;
        push_token(forth, Some(word))
    };
    /// The name token of the word or local, or 0 if there is none.
    "find-name" "( c-addr u -- nt )" effect(2, 1) => |forth| {
        let name = pop_name(forth)?;
        let word = match forth.compiler.find_local(&name) {
            Some(_) => Some(forth.word_for_local(&name)?),
            None => forth.find(&name)?,
        };
        push_token(forth, word)
    };
    /// The name token of the word in wid, or 0.
    "find-name-in" "( c-addr u wid -- nt )" effect(3, 1) => |forth| {
        let list = pop_list(forth)?;
        let word = forth.find_in(&pop_name(forth)?, list)?;
        push_token(forth, word)
    };
    /// Fill in the record of a word, and give its address.
    "describe-word" "( nt -- a-addr )" effect(1, 1) hidden => |forth| {
        let word = forth.with_body(forth.pop_word()?)?;
        let record = forth.dictionary.word_record(&forth.machine, word);
        forth.push(record)
    };
    /// The same, for a program that is about to get the address of the word's name.
    "expose-name" "( nt -- a-addr )" effect(1, 1) hidden => |forth| {
        let word = forth.with_body(forth.pop_word()?)?;
        forth.dictionary[word].is_name_exposed = true;
        let record = forth.dictionary.word_record(&forth.machine, word);
        forth.push(record)
    };
    /// Executing xt on x does what compiling the word does.
    "name>compile" "( nt -- x xt )" effect(1, 2) => |forth| {
        let word = forth.pop_word()?;
        let word = &forth.dictionary[word];
        let (x, then) = match word.compile_time_action() {
            Some(action) => (action, Known::Execute),
            None => (word.xt, Known::CompileComma),
        };
        let then = forth.xt_of(then)?;
        forth.push_all(&[x, then])
    };
    /// Whether it is an error to interpret the word.
    "compile-only?" "( nt -- flag )" effect(1, 1) => |forth| {
        let word = forth.pop_word()?;
        forth.push_flag(forth.dictionary[word].compile_only)
    };
    /// The name token of the word, or 0 if it has no name.
    ">name" "( xt -- nt )" effect(1, 1) => |forth| {
        let xt = forth.pop()?;
        push_token(forth, forth.word_at(xt).filter(|word| forth.dictionary[*word].list.is_some()))
    };
    /// The execution token of the latest word.
    "latestxt" "( -- xt )" effect(0, 1) => |forth| {
        let word = forth.with_body(forth.dictionary.naming.latest)?;
        forth.push(forth.dictionary[word].xt)
    };
    /// The name token of the latest word, or 0 if it has no name.
    "latest" "( -- nt )" effect(0, 1) => |forth| {
        push_token(
            forth,
            Some(forth.dictionary.naming.latest).filter(|word| forth.dictionary[*word].list.is_some()),
        )
    };
    /// Make the word the one that `immediate` and the like change.
    "make-latest" "( nt -- )" effect(1, 0) => |forth| {
        forth.pop_word().map(|word| forth.dictionary.naming.latest = word)
    };
    /// Show or hide the latest word.
    "set-visible" "( flag -- )" effect(1, 0) hidden => |forth| {
        let visible = forth.pop()? != 0;
        forth.dictionary.change_latest(|word| word.visible = visible)
    };
    /// Fill in the record of a word list, and give its address.
    "describe-list" "( wid -- a-addr )" effect(1, 1) hidden => |forth| {
        let list = pop_list(forth)?;
        if list == ListId::FORTH {
            load_all_extras(forth)?;
        }
        let record = forth.dictionary.list_record(&forth.machine, list);
        forth.push(record)
    };
    /// Make a word list.
    "wordlist" "( -- wid )" effect(0, 1) => |forth| {
        let wid = forth.dictionary.add_list(&forth.machine, false)?;
        forth.push(wid)
    };
    /// Make a word list in which case matters.
    "table" "( -- wid )" effect(0, 1) => |forth| {
        let wid = forth.dictionary.add_list(&forth.machine, true)?;
        forth.push(wid)
    };
    /// The Forth word list for 0, the root one for 1, the hidden one for 2, or that of forth/extra for 3.
    "built-in-list" "( n -- wid )" effect(1, 1) hidden => |forth| {
        let index = forth.pop()?.clamp(0, ListId::EXTRA.0.into());
        push_list(forth, ListId(index as u32))
    };
    /// Put new words into this word list, even one whose cell has been overwritten.
    "change-current" "( wid -- )" effect(1, 0) hidden => |forth| {
        pop_list(forth)
            .map(|list| forth.dictionary.change_order(&forth.machine, |order| order.current = list))
    };
    /// Throw unless this is a word list.
    "check-wordlist" "( wid -- wid )" effect(1, 1) hidden => |forth| push_list(forth, pop_list(forth)?);
    /// Keep a copy of the search order in these cells.
    "mirror-order" "( a-addr -- )" effect(1, 0) hidden => |forth| {
        forth.pop().map(|address| forth.dictionary.mirror_order(&forth.machine, address))
    };
    /// Heed the program's own stores into that copy.
    "watch-order" "( -- )" effect(0, 0) hidden => |forth| Ok(forth.dictionary.watch_order(&forth.machine)?);
    /// The word before this one in its word list, or 0.
    "name>link" "( nt1 -- nt2 )" effect(1, 1) => |forth| {
        let older = forth.dictionary.words_before(forth.pop_word()?).next();
        push_token(forth, older)
    };
    /// The vocabulary or constant that stands for a word list, or 0.
    "wordlist>name" "( wid -- nt )" effect(1, 1) hidden => |forth| {
        let (wid, dictionary) = (forth.pop()?, &forth.dictionary);
        let names_it = |id: &WordId| {
            let word = &dictionary[*id];
            matches!(word.kind, WordKind::Vocabulary | WordKind::Constant)
                && word.list != Some(ListId::HIDDEN)
                && forth.machine.fetch(word.nt + BODY) == Ok(wid)
        };
        let namers = dictionary.ids().filter(names_it);
        push_token(forth, namers.min_by_key(|id| dictionary[*id].kind != WordKind::Vocabulary))
    };
    /// Execute xt ( wid -- ) on each word list, newest first.
    "map-vocs" "( i*x xt -- j*x )" => |forth| {
        let xt = forth.pop()?;
        let lists = forth.dictionary.list_ids().rev();
        let shown = lists.filter(|list| ![ListId::HIDDEN, ListId::EXTRA].contains(list));
        let wids: Vec<Cell> = shown.map(|list| forth.dictionary.wid(list)).collect();
        wids.into_iter().try_for_each(|wid| forth.push(wid).and_then(|()| forth.execute(xt)))
    };
}

#[inline]
fn pop_name(forth: &System) -> Fallible<NameBuffer> {
    let [address, len] = forth.pop_all()?;
    Ok(NameBuffer::from_slice(forth.machine.bytes(address, len)?))
}

#[inline]
fn pop_list(forth: &System) -> Fallible<ListId> {
    let wid = forth.pop()?;
    let list = forth.dictionary.list_at(&forth.machine, wid);
    list.ok_or_else(|| Exception::not_a(wid, "a word list"))
}

#[inline]
fn push_token(forth: &mut System, word: Option<WordId>) -> Fallible {
    let word = word.map(|word| forth.with_body(word)).transpose()?;
    forth.push(word.map_or(0, |word| forth.dictionary[word].nt))
}

fn push_list(forth: &System, list: ListId) -> Fallible {
    forth.push(forth.dictionary.wid(list))
}
