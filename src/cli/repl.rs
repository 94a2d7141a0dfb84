//! The conversation with a user at a terminal.

use super::editor::{Editor, Typed};
use super::stderr;
use crate::code::throw::Throw;
use crate::code::{Cell, RegClass};
use crate::diagnostics::{Failure, Fallible, Ink, Style};
use crate::input::number::with_prefix;
use crate::machine::{Machine, Var, take_interrupt};
use crate::system::{Known, Leaving, System, sources, visible_names};
use crate::tools::debug;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{IsTerminal, Write};
use std::rc::Rc;

/// The most items of each stack that are shown after a line.
const SHOWN_ITEMS: usize = 10;

#[derive(Default)]
struct Console {
    /// The line editor. None if output is not a terminal, where it could not draw.
    editor: Option<Editor>,
    /// The lines of a paste that have not been read yet.
    pasted: VecDeque<String>,
    /// Whether the line is for the text interpreter, rather than for a word that has run `refill`.
    at_prompt: bool,
}

/// Interprets the user's lines until `bye` or the end of input.
pub(super) fn converse(system: &mut System) -> Result<(), Box<Failure>> {
    crate::tools::check::warn_as_definitions_end(system);
    let style = Style::of(&std::io::stdout());
    let console = Rc::new(RefCell::new(Console::default()));
    console.borrow_mut().editor = std::io::stdout().is_terminal().then(Editor::new).flatten();
    if console.borrow().editor.is_some() {
        serve_debugger(system, console.clone());
        let console = console.clone();
        system.observers.line_reader = Some(Rc::new(move |system| {
            system.run(Known::FlushOutput)?;
            wait_while(system, debug::has_stopped_another_task);
            console.borrow_mut().read(system, None)
        }));
    }
    system.guarded(|system| system.run(Known::FlushOutput))?;
    start_line();
    let version = env!("CARGO_PKG_VERSION");
    say(&format!("Firth {version}. Type `help` for help, and `bye` or Ctrl-D to leave.\n"));
    loop {
        let mut more = true;
        console.borrow_mut().at_prompt = true;
        let result = system.guarded(|system| {
            more = sources::refill(system)?;
            console.borrow_mut().at_prompt = false;
            if more { system.interpret() } else { system.expect_finished("the input", 0) }
        });
        if !more || matches!(system.leaving, Some(Leaving::Bye(_))) {
            start_line();
            return result;
        }
        let result = result.and(system.guarded(|system| system.run(Known::FlushOutput)));
        let mut console = console.borrow_mut();
        match result {
            Err(failure) if console.at_prompt && failure.throw == Throw::INTERRUPT => {}
            // The terminal has gone, or cannot be read.
            Err(failure) if console.at_prompt => return Err(failure),
            Err(failure) => console.report(&failure),
            Ok(()) if !console.pasted.is_empty() => {}
            Ok(()) if !system.is_compiling() => {
                say(&format!(" ok{}\n", style.paint(Ink::Faint, &stacks(system))));
            }
            Ok(()) if console.editor.is_none() => say(" compiled\n"),
            Ok(()) => {}
        }
    }
}

/// Gives the debugger line editing at a terminal, for stops that come before the REPL has begun.
pub(super) fn offer_to_debugger(system: &mut System) {
    if std::io::stdin().is_terminal() && std::io::stdout().is_terminal() {
        serve_debugger(system, Rc::default());
    }
}

fn serve_debugger(system: &mut System, console: Rc<RefCell<Console>>) {
    system.observers.command_reader = Some(Rc::new(move |system| {
        if console.try_borrow_mut().is_err() {
            stderr::complain("Press Enter to leave the prompt for the debugger.\r\n");
        }
        wait_while(system, |_| console.try_borrow_mut().is_err());
        let mut console = console.borrow_mut();
        console.editor = console.editor.take().or_else(Editor::new);
        console.read(system, Some(debug::PROMPT))
    }));
}

/// Lets other tasks use the system while `is_busy`. The REPL and a stopped task take turns at the terminal so.
fn wait_while(system: &mut System, is_busy: impl Fn(&System) -> bool) {
    const POLL: std::time::Duration = std::time::Duration::from_millis(20);
    while is_busy(system) {
        Machine::unlocked(system, || std::thread::sleep(POLL));
    }
}

impl Console {
    /// Reads a line at the REPL's own prompt, or at that of a tool, which keeps other tasks out of the system meanwhile.
    fn read(&mut self, system: &mut System, tool: Option<&str>) -> Fallible<Option<Vec<u8>>> {
        let is_defining = tool.is_none() && (system.is_compiling() || !system.compiler.open.is_empty());
        let is_fresh = (self.at_prompt || tool.is_some()) && !is_defining;
        while self.pasted.is_empty() {
            let Some(editor) = &mut self.editor else { return Ok(None) };
            start_line();
            let prompt = tool.unwrap_or(if is_fresh { "> " } else { "| " });
            editor.complete_with(visible_names(&system.dictionary));
            let mut edit = || editor.read(prompt, is_defining);
            match if tool.is_some() { edit() } else { Machine::unlocked(system, edit) } {
                Typed::Text(text) => {
                    let text = text.replace("\r\n", "\n");
                    self.pasted.extend(text.trim_end_matches('\n').split(['\n', '\r']).map(str::to_owned));
                }
                Typed::Interrupt if is_fresh => {}
                Typed::Interrupt => return Err(Throw::INTERRUPT.into()),
                Typed::End => return Ok(take_interrupt().map(|()| None)?),
            }
            // A Ctrl-C from before this line is not meant for it.
            take_interrupt()
                .or_else(|throw| if system.machine.is_leaving() { Err(throw) } else { Ok(()) })?;
        }
        Ok(self.pasted.pop_front().map(String::into_bytes))
    }

    /// Shows an error, and drops the rest of what was pasted or recalled, which may be the middle of the definition that has failed.
    fn report(&mut self, failure: &Failure) {
        if failure.throw == Throw::INTERRUPT {
            // The terminal has echoed ^C, so the line needs its end whatever the program printed.
            crate::runtime::end_line();
            stderr::complain("\n");
        }
        stderr::show_failure(failure);
        match std::mem::take(&mut self.pasted).len() {
            0 => {}
            1 => stderr::complain("The last line was not run.\n"),
            count => stderr::complain(&format!("The last {count} lines were not run.\n")),
        }
    }
}

/// Ends the line with `text`. It bypasses `type`, which the program may have redirected.
fn say(text: &str) {
    crate::runtime::end_line();
    let mut stdout = std::io::stdout();
    // If this fails, so will the next read.
    _ = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
}

/// Moves to a fresh line, as the editor wipes the line that it starts on.
fn start_line() {
    if crate::runtime::end_line() {
        say("\n");
    }
}

/// The stacks that are not empty, as `.s` would show them.
fn stacks(system: &System) -> String {
    let base = system.machine.get(Var::Base);
    let show = |label: &str, class: RegClass, item: &dyn Fn(Cell) -> String| {
        let items = system.machine.items(class);
        let hidden = items.len().saturating_sub(SHOWN_ITEMS);
        let shown: String = items[hidden..].iter().map(|value| format!(" {}", item(*value))).collect();
        let dots = if hidden > 0 { " ..." } else { "" };
        if items.is_empty() { String::new() } else { format!("  {label}<{}>{dots}{shown}", items.len()) }
    };
    show("", RegClass::Int, &|value| with_prefix(value, base))
        + &show("F: ", RegClass::Float, &|bits| format!("{:?}", f64::from_bits(bits as u64)))
}
