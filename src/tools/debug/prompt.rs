//! The conversation with the user while the program is stopped.

use super::evaluate::evaluate;
use super::stopped::{Stopped, running_words};
use super::view;
use crate::code::throw::Throw;
use crate::diagnostics::{DEEPEST_BACKTRACE, Fallible, Ink, Style, fail, render, snippet};
use crate::engine::Running;
use crate::system::{Known, System};
use std::io::IsTerminal;

pub(crate) const PROMPT: &str = "dbg> ";

const HINT: &str = "Enter steps over, n steps into, u steps out, d continues, s aborts, ? tells more.";

const HELP: &str = "  Enter         Step over the underlined word
  n, into       Step into it (nest)
  u, out        Run until this word has returned (unnest)
  d, continue   Run on, until the next breakpoint (done)
  s             Abort the program (stop)
  l             List the source around the underlined word
  w             Show which words are running
Any other line is Forth, and works on the program's stacks. It can name the locals,
assign to them with `to`, and use `i`, `j`, `k` and `r@`. A line that starts with a
blank is always Forth.
";

/// How the program goes on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resume {
    Over,
    Into,
    Out,
    Continue,
}

/// Writes to standard error after the program's own output, which may be redirected and so is not used.
pub(super) fn say(forth: &mut System, text: &str) {
    // An error is ignored here, as the program's next write will fail too.
    _ = forth.run(Known::FlushOutput);
    crate::diagnostics::complain(text);
}

/// The user's next line, or None at the end of the input.
fn read_line(forth: &mut System) -> Fallible<Option<Vec<u8>>> {
    if let Some(reader) = forth.observers.command_reader.clone() {
        return reader(forth);
    }
    say(forth, PROMPT);
    forth.run(Known::NextUserLine)?;
    let has_line = forth.pop()? != 0;
    let line = Some(forth.pop_string()?).filter(|_| has_line);
    if line.is_none() || !std::io::stdin().is_terminal() {
        let echo = snippet::printable(&String::from_utf8_lossy(line.as_deref().unwrap_or_default()));
        say(forth, &format!("{echo}\n"));
    }
    Ok(line)
}

/// Shows where the program has stopped, and takes commands until one of them lets it go on.
pub(super) fn converse(
    forth: &mut System,
    stopped: &Stopped,
    breakpoint: Option<&[u8]>,
    is_first: bool,
) -> Fallible<Resume> {
    let style = Style::of(&std::io::stderr());
    let hint = if is_first { style.paint(Ink::Faint, HINT) + "\n" } else { String::new() };
    say(forth, &(hint + &view::stop(forth, stopped, breakpoint, style)));
    let resume = loop {
        let Some(line) = read_line(forth)? else { return Ok(Resume::Continue) };
        let answer = match &line.trim_ascii_end().to_ascii_lowercase()[..] {
            b"" => break Resume::Over,
            b"n" | b"into" => break Resume::Into,
            b"u" | b"out" => break Resume::Out,
            b"d" | b"continue" => return Ok(Resume::Continue),
            b"s" => return fail(Throw::ABORT, "aborted from the debugger"),
            b"l" => view::source(forth, stopped, style),
            b"w" => view::callers(forth),
            b"?" | b"help" => HELP.to_owned(),
            _ => match evaluate(forth, stopped, &line)? {
                Some(failure) => render::report(&failure, style),
                None => view::state(forth, stopped, style),
            },
        };
        say(forth, &answer);
    };
    if resume == Resume::Out || stopped.returns {
        warn_of_optimised_caller(forth);
    }
    Ok(resume)
}

/// Says so if the stopped word is about to return to one that cannot stop.
fn warn_of_optimised_caller(forth: &mut System) {
    let words = running_words(forth, DEEPEST_BACKTRACE);
    // The body of a `try` is called by the definition around it, and both are one word to the user.
    let is_around = |pair: &&[Running]| {
        let (inner, outer) = (pair[0].def.span, pair[1].def.span);
        outer.start < inner.start && inner.end <= outer.end
    };
    let callers = words.iter().skip(1 + words.windows(2).take_while(is_around).count());
    // A twin has no token. A deferred word or a child of `does>` has no listing, and nothing left to do.
    let caller = callers.map(|word| &word.def).find(|def| def.xt == 0 || def.listing.is_some());
    if let Some(caller) = caller.filter(|def| def.listing.as_ref().is_some_and(|own| !own.reaches_breakpoint))
    {
        let name = snippet::printable(&caller.display_name());
        say(forth, &format!("The caller, `{name}`, was not compiled for stepping, and runs on.\n"));
    }
}
