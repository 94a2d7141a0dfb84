//! Line editing, with history and completion.

use super::history::{HISTORY_LINES, HistoryFile};
use super::stderr;
use crate::diagnostics::Fallible;
use crate::system::{Known, System};
use rustyline::completion::{Completer, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::{History, MemHistory, SearchDirection};
use rustyline::{CompletionType, Config, Context};
use std::io::IsTerminal;

/// The words after which a path is more likely than a name.
const TAKE_PATHS: [&str; 6] = ["include", "require", "needs", "use", "s\"", "s\\\""];

pub(super) enum Typed {
    /// A line, or several that were pasted.
    Text(String),
    Interrupt,
    End,
}

pub(super) struct Editor {
    editor: rustyline::Editor<NameCompleter, MemHistory>,
    history: Option<HistoryFile>,
    /// The newest entry of the history, which grows while a definition is open, and cannot be recalled until then.
    entry: String,
    /// Whether the file has `entry` as it is, from this editor.
    is_saved: bool,
    /// Whether the last line could not be saved, and the user has been told.
    has_complained: bool,
}

/// Lets `accept` edit its line, if the user is at a terminal that can show that.
pub(super) fn offer_to_accept(system: &mut System) -> Fallible {
    let is_dumb = std::env::var_os("TERM").is_none_or(|name| name == "dumb");
    if is_dumb || !std::io::stdin().is_terminal() || !std::io::stdout().is_terminal() {
        return Ok(());
    }
    let editor = system.xt_of(Known::RunLineEditor)?;
    system.push(editor).and_then(|()| system.run(Known::LineEditor))?;
    system.run(Known::Store)
}

impl Editor {
    pub(super) fn new() -> Option<Editor> {
        let config = Config::builder().max_history_size(HISTORY_LINES).ok()?;
        let config = config.completion_type(CompletionType::List).build();
        let recalled = MemHistory::with_config(&config);
        let mut editor = rustyline::Editor::with_history(config, recalled).ok()?;
        let history = HistoryFile::find();
        for entry in history.iter().flat_map(HistoryFile::load) {
            _ = editor.add_history_entry(entry);
        }
        Some(Editor { editor, history, entry: String::new(), is_saved: false, has_complained: false })
    }

    /// Sets the names that Tab offers.
    pub(super) fn complete_with<'a>(&mut self, names: impl Iterator<Item = &'a [u8]>) {
        let names = names.filter_map(|name| str::from_utf8(name).ok());
        self.editor.set_helper(Some(NameCompleter(names.flat_map(|name| [name, " "]).collect())));
    }

    /// Reads a line, which `continues` the last one if both are part of one definition.
    pub(super) fn read(&mut self, prompt: &str, continues: bool) -> Typed {
        if !continues {
            _ = self.editor.add_history_entry(std::mem::take(&mut self.entry));
        }
        loop {
            match crate::runtime::while_editing(|| self.editor.readline(prompt)) {
                Ok(text) => {
                    // The debugger's commands are quicker to type than to recall.
                    if prompt != crate::tools::debug::PROMPT || text.len() > 1 {
                        self.remember(&text);
                    }
                    return Typed::Text(text);
                }
                Err(ReadlineError::Interrupted | ReadlineError::Signal(_)) => return Typed::Interrupt,
                Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                    stderr::complain("firth: that line was not UTF-8, and has been dropped\n");
                }
                Err(_) => return Typed::End,
            }
        }
    }

    /// Adds a line to the history and saves it at once, so that a crash loses none and REPLs can run side by side.
    fn remember(&mut self, text: &str) {
        let (text, earlier) = (text.trim_end_matches(['\r', '\n']), self.editor.history());
        if text.trim().is_empty() {
            return;
        }
        let last = earlier.get(earlier.len().saturating_sub(1), SearchDirection::Reverse).ok().flatten();
        let is_repeated = self.entry.is_empty() && last.is_some_and(|last| last.entry == text);
        let before = std::mem::take(&mut self.entry);
        self.entry = if before.is_empty() { text.to_owned() } else { format!("{before}\n{text}") };
        let extends = std::mem::take(&mut self.is_saved) && !before.is_empty();
        let Some(history) = self.history.as_ref().filter(|_| !is_repeated) else { return };
        let saved = if extends { history.continue_entry(&before, text) } else { history.append(&self.entry) };
        self.is_saved = saved.is_ok();
        if let Err(error) = &saved
            && !self.has_complained
        {
            let path = history.path().display();
            stderr::complain(&format!("firth: cannot keep the history in {path}: {error}\n"));
        }
        self.has_complained = saved.is_err();
    }
}

/// The names that are in the search order, with a space after each.
struct NameCompleter(String);

impl NameCompleter {
    fn starting_with(&self, typed: &str) -> Vec<Pair> {
        let complete = |name: &str| {
            let (start, rest) = name.split_at_checked(typed.len())?;
            // What has been typed keeps its case, so that all the candidates share it.
            let pair = || Pair { display: name.to_owned(), replacement: format!("{typed}{rest} ") };
            start.eq_ignore_ascii_case(typed).then(pair)
        };
        self.0.split_terminator(' ').filter_map(complete).collect()
    }
}

fn paths_starting_with(typed: &str) -> Vec<Pair> {
    let (folder, start) = typed.split_at(typed.rfind('/').map_or(0, |slash| slash + 1));
    let entries =
        std::fs::read_dir(if folder.is_empty() { "." } else { folder }).into_iter().flatten().flatten();
    let complete = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let wanted = name.starts_with(start) && (start.starts_with('.') || !name.starts_with('.'));
        let display = wanted.then(|| name + if entry.path().is_dir() { "/" } else { "" })?;
        Some(Pair { replacement: format!("{folder}{display}"), display })
    };
    entries.filter_map(complete).collect()
}

impl Completer for NameCompleter {
    type Candidate = Pair;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let start = line[..cursor].rfind(|character| character <= ' ').map_or(0, |blank| blank + 1);
        let (typed, previous) = (&line[start..cursor], line[..start].split_ascii_whitespace().next_back());
        let wants_path =
            previous.is_some_and(|word| TAKE_PATHS.iter().any(|taker| taker.eq_ignore_ascii_case(word)));
        let mut candidates = match typed {
            _ if wants_path => paths_starting_with(typed),
            // A tab in pasted text is only a blank.
            "" => vec![Pair { display: String::new(), replacement: "  ".to_owned() }],
            _ => self.starting_with(typed),
        };
        candidates.sort_by(|one, other| one.display.cmp(&other.display));
        candidates.dedup_by(|one, other| one.display == other.display);
        Ok((start, candidates))
    }
}

impl rustyline::hint::Hinter for NameCompleter {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for NameCompleter {}

impl rustyline::validate::Validator for NameCompleter {}

impl rustyline::Helper for NameCompleter {}
