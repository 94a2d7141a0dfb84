//! How soon the language server's reports follow an edit, and whether its memory grows.

use crate::settings::scratch;
use crate::table::{self, figure};
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use std::fmt::Write;
use std::io::{self, BufReader};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

const LINES: usize = 5000;
const EDITS: usize = 1000;
/// The edits after which the allocator is taken to have settled.
const WARM_UP: usize = 100;
const LONGEST_MILLISECONDS: f64 = 200.0;
/// The growth in resident memory that is taken for noise. Keeping 3 KB for each edit would exceed it.
const NOISE_MEGABYTES: f64 = 2.0;
/// The lines of one group of definitions in the program.
const GROUP: usize = 10;
/// The line of a group that is edited, and the column.
const EDITED: (usize, usize) = (7, 2);

/// A program of data, loops, branches and locals, in which each group of words uses an earlier one.
fn program() -> String {
    let mut text = String::new();
    for n in 0..LINES / GROUP {
        let earlier = if n == 0 { "abs".to_owned() } else { format!("step{}", n / 2) };
        let _ = writeln!(
            text,
            "\\ The words of group {n}, which works on a table of 16 cells.
variable total{n}  create table{n} 16 cells allot  {n} constant bias{n}
: fill{n} ( x -- ) 16 0 do dup i + table{n} i cells + ! loop drop ;
: sum{n} {{ limit -- n }}
  0 limit 16 min 0 ?do table{n} i cells + @ + loop
  dup total{n} +! ;
: step{n} ( n -- n' )
  dup 1 and if bias{n} + else 2/ then
  dup fill{n} 8 sum{n} xor {earlier} ;
{n} step{n} drop"
        );
    }
    text
}

struct Session {
    server: Child,
    output: BufReader<ChildStdout>,
}

impl Session {
    fn send(&mut self, message: impl Into<Message>) -> io::Result<()> {
        message.into().write(self.server.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?)
    }

    /// Sends a notification, and gives the diagnostics that follow.
    fn diagnostics_after(&mut self, method: &str, params: Value) -> io::Result<Vec<Value>> {
        self.send(Notification::new(method.to_owned(), params))?;
        loop {
            if let Message::Notification(Notification { params, .. }) =
                Message::read(&mut self.output)?.ok_or(io::ErrorKind::UnexpectedEof)?
            {
                return params["diagnostics"]
                    .as_array()
                    .cloned()
                    .ok_or_else(|| io::Error::other(params.to_string()));
            }
        }
    }

    fn resident_megabytes(&self) -> io::Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.server.id()))?;
        let field = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next());
        Ok(field.and_then(|size| size.parse::<f64>().ok()).ok_or(io::ErrorKind::InvalidData)? / 1024.0)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        _ = self.server.kill().and_then(|()| self.server.wait());
    }
}

/// The milliseconds of each edit, and the megabytes after the warm-up and at the end.
fn measure() -> io::Result<(Vec<f64>, [f64; 2])> {
    let (folder, text) = (scratch("lsp"), program());
    std::fs::create_dir_all(&folder)?;
    std::fs::write(folder.join("program.fs"), &text)?;
    let uri = format!("file://{}/program.fs", folder.display());
    let mut command = Command::new(env!("CARGO_BIN_EXE_firth"));
    let mut server = command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let output = BufReader::new(server.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
    let mut session = Session { server, output };
    session.send(Request::new(1.into(), "initialize".to_owned(), json!({"capabilities": {}})))?;
    let document = json!({"textDocument": {"uri": uri, "languageId": "forth", "version": 0, "text": text}});
    session.diagnostics_after("textDocument/didOpen", document)?;

    let (mut times, mut early) = (Vec::new(), 0.0);
    for edit in 0..EDITS {
        // In turn: a misspelt word, its removal, a stack fault that only the checker finds, and its removal.
        let (word, kind) = if edit % 4 < 2 { ("dupp ", "error") } else { ("over ", "effect") };
        let (line, is_fault) = (edit / 2 * 37 % (LINES / GROUP) * GROUP + EDITED.0, edit % 2 == 0);
        let (removed, added) = if is_fault { (0, word) } else { (word.len(), "") };
        let [start, end] =
            [EDITED.1, EDITED.1 + removed].map(|column| json!({"line": line, "character": column}));
        let change = json!({
            "textDocument": {"uri": uri, "version": edit + 1},
            "contentChanges": [{"range": {"start": start, "end": end}, "text": added}],
        });
        let began = Instant::now();
        let diagnostics = session.diagnostics_after("textDocument/didChange", change)?;
        times.push(began.elapsed().as_secs_f64() * 1e3);
        let is_expected = |found: &Value| {
            found["code"] == kind
                && found["range"]["start"]["line"].as_u64().is_some_and(|at| line.abs_diff(at as usize) <= 1)
        };
        if if is_fault { !diagnostics.iter().any(is_expected) } else { !diagnostics.is_empty() } {
            return Err(io::Error::other(format!(
                "edit {edit} has the wrong reports: {}",
                json!(diagnostics)
            )));
        }
        if edit + 1 == WARM_UP {
            early = session.resident_megabytes()?;
        }
    }
    Ok((times, [early, session.resident_megabytes()?]))
}

pub(crate) fn run() -> Vec<String> {
    table::heading(&format!("The language server: {EDITS} edits to a program of {LINES} lines"));
    let (mut times, [early, late]) = match measure() {
        Ok(figures) => figures,
        Err(error) => return vec![format!("lsp: {error}")],
    };
    times.sort_by(f64::total_cmp);
    let [median, most, slowest] = [50, 95, 100].map(|percent| times[(times.len() - 1) * percent / 100]);
    table::row("", ["median", "95%", "slowest"]);
    table::row("edit to reports, ms", [median, most, slowest].map(|time| figure(Some(time), 1)));
    table::row("", [WARM_UP, EDITS].map(|edits| format!("{edits} edits")));
    table::row("server resident, MB", [early, late].map(|size| figure(Some(size), 1)));
    let is_slow =
        (most > LONGEST_MILLISECONDS).then(|| format!("lsp: reports take over {LONGEST_MILLISECONDS} ms"));
    is_slow
        .into_iter()
        .chain((late > early + NOISE_MEGABYTES).then(|| "lsp: the memory grows".to_owned()))
        .collect()
}
