//! Nonsense for the text interpreter: compiling words and literals in any order.

use crate::cases::{Watch, seeds};
use crate::random::Random;
use firth::{Forth, Options, Tier};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Separated by commas. None runs a word that the nonsense defined, as that might never end, so only
/// the harmless `z` is made immediate. None stores to an address from the stack.
const PHRASES: &str = "\
    : x, : y, :noname, ;, ;, [, ], [:, ;], recursive, recurse, exit, does>, \
    if, if, else, then, then, ahead, ?dup-if, begin, begin, while, repeat, until, again, \
    do, ?do, +do, -do, loop, +loop, -loop, leave, unloop, i, j, for, next, \
    case, of, endof, endcase, try, iferror, endtry, \
    cs-roll, cs-pick, [ 1 cs-roll ], [ 2 cs-roll ], [ 0 cs-pick ], [ 1 cs-pick ], \
    [ drop ], [ dup ], [ swap ], [ 1+ ], [ 5 ], dup, drop, swap, +, >r, r>, \
    literal, 2literal, fliteral, ]l, s\" text\" sliteral, ]] dup if [[, \
    postpone if, postpone ;, postpone x, postpone dup, ['] x, ['] dup, [char] c, \
    {: a b :}, {: a | c :}, { f: r w^ p }, {: :}, a, to a, r, to x, to number, is action, \
    create z immediate create x, variable y, constant x, value y, defer x, marker y, \
    s\" text\", c\" text\", .\" text\", abort\" text\", ( comment ), 1.5e, 12., $ff, 'c'";

/// These parse, and so are put last, where there is nothing for them to parse.
const ENDINGS: &[&str] = &[":", "create", "postpone", "[']", "to", "is", "{:", "{: a", "{ f:", "s\"", "("];

fn nonsense(seed: u64) -> Vec<String> {
    let random = &mut Random::new(seed);
    let mut phrases: Vec<_> = PHRASES.split(", ").collect();
    phrases.extend(["compile,", "[ ' dup compile, ]", "[ 3 compile, ]"]);
    let line = |_| {
        // An error ends a line, and outside a definition most of these words are one.
        let mut words = vec![random.pick(&[": x", ": x", ": y begin 1 if", ":noname 2 0 do", ""]).to_owned()];
        for _ in 0..random.below(12) {
            let literal = random.one_in(6).then(|| random.cell().to_string());
            words.push(literal.unwrap_or_else(|| random.pick(&phrases).to_owned()));
        }
        let ending = random.pick(ENDINGS);
        words.push(random.pick(&[";", ";", ";", "", ending]).to_owned());
        words.join(" ")
    };
    (0..8).map(line).collect()
}

fn new_system(tier: Tier) -> Forth {
    let mut forth = Forth::new(Options::default().tier(tier).capture_output(true)).expect("a system starts");
    forth.eval("warnings off  0 value number  defer action").expect("the set-up loads");
    forth
}

/// Whether the system still works after these lines.
fn survives(forth: &mut Forth, lines: &[String]) -> bool {
    let run = AssertUnwindSafe(|| {
        let marked = forth.eval("marker forget-nonsense").is_ok();
        for line in lines {
            // An error is a good answer to nonsense, but it must be printable.
            let _ = forth.eval(line).map_err(|error| error.to_string());
        }
        // An error empties the stacks and abandons any open definition.
        let recovered = forth.eval("no-such-word").is_err_and(|error| error.code() == -13);
        let ran = forth.eval("2 3 +  : five 2 3 + ; five  forget-nonsense").is_ok();
        forth.take_output();
        marked && recovered && ran && forth.stack() == [5, 5] && forth.eval("2drop").is_ok()
    });
    catch_unwind(run).unwrap_or(false)
}

#[test]
fn nonsense_leaves_the_system_working() {
    let watch = Watch::new();
    for tier in Tier::ALL {
        let mut forth = new_system(tier);
        for seed in seeds(1).take(20_000) {
            let mut lines = nonsense(seed);
            watch.begin(seed, &lines.join("\n"));
            if survives(&mut forth, &lines) {
                continue;
            }
            for index in (0..lines.len()).rev() {
                let line = lines.remove(index);
                if survives(&mut new_system(tier), &lines) {
                    lines.insert(index, line);
                }
            }
            panic!("{tier:?} is broken by seed {seed}:\n{}", lines.join("\n"));
        }
    }
}
