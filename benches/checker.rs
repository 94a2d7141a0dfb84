//! Measures `firth check` on public repositories: what it reports, and how many injected faults it finds.

use crate::faults::{self, names};
use crate::programs;
use crate::settings::{Settings, project, scratch};
use crate::table;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The repositories, one on a line as `OWNER/NAME COMMIT`.
const LIST: &str = "benches/checker-repositories.txt";
const EXTENSIONS: &[&str] = &["fs", "4th", "fth", "f", "forth", "frt", "4", "fr"];
/// A file with one of these names needs what the sandbox forbids, and is left out.
#[rustfmt::skip]
const OUTWARD: &[&str] = &[
    "system", "(system)", "sh", "sh-get", "open-pipe", "c-library", "c-function", "open-lib", "syscall", "fork",
    "open-service", "create-server", "delete-file", "http-get", "https-get",
];
/// The kinds of entry that are reports on a definition.
const REPORTS: &[&str] = &["effect", "branches", "loop", "return-stack", "unloop"];
/// Those for a definition that has a stack comment and no report, whether it could be checked or not.
const COMMENTED: &[&str] = &["agrees", "no-promise", "unknown", "doubtful"];
/// The most faults in one repository, so that a large one does not decide the figure.
const MOST_FAULTS: usize = 25;
/// A definition is a copy of one in another repository if this many lines from its place on are the same.
const COPIED_LINES: usize = 3;

/// One entry of `firth check --format=json --verbose`.
#[derive(Deserialize)]
struct Entry {
    file: Option<PathBuf>,
    line: Option<usize>,
    kind: String,
    word: Option<String>,
    message: String,
}

/// A definition by its word and the text of its line, so that a file which has been copied counts once.
type Key = (String, String);

struct Definition {
    entry: Entry,
    file: PathBuf,
    line: usize,
    /// The file that was loaded to reach it.
    loaded: PathBuf,
    /// The lines by which a copy is known, in lower case and without blanks.
    passage: Vec<u8>,
}

fn forth_files(folder: &Path, found: &mut Vec<PathBuf>) {
    let mut entries: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().collect();
    entries.sort_by_key(fs::DirEntry::path);
    for entry in entries {
        let (path, Ok(kind)) = (entry.path(), entry.file_type()) else { continue };
        let extension = path.extension().unwrap_or_default();
        if kind.is_dir() {
            forth_files(&path, found);
        } else if kind.is_file() && EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)) {
            found.push(path);
        }
    }
}

fn reaches_outside(text: &[u8]) -> bool {
    let is_outward =
        |name: &str| OUTWARD.contains(&name) || name.contains("socket") || name.starts_with("libcc");
    names(text, 0).iter().any(|name| is_outward(&name.text))
}

/// Checks `file` from its own folder, with the top of the repository on the search path. Gives the
/// definitions before the first error, as many files are for other systems, or parts of a larger program.
fn check(root: &Path, file: &Path) -> Vec<Definition> {
    let folder = file.parent().unwrap_or(root);
    let mut command = Command::new(env!("CARGO_BIN_EXE_firth"));
    command.args(["check", "--sandbox", "--gforth", "--format=json", "--verbose"]);
    command.arg("--path").arg(root).arg(file).current_dir(folder).stdin(Stdio::null()).stderr(Stdio::null());
    let output = command.output().map(|output| output.stdout).unwrap_or_default();
    let place = |entry: Entry| {
        let (path, line) = (folder.join(entry.file.as_ref()?).canonicalize().ok()?, entry.line?);
        let is_own = entry.word.is_some() && path.starts_with(root);
        is_own.then(|| Definition { entry, file: path, line, loaded: file.to_owned(), passage: Vec::new() })
    };
    let entries = serde_json::from_slice::<Vec<Entry>>(&output).unwrap_or_default();
    entries.into_iter().take_while(|entry| entry.word.is_some()).filter_map(place).collect()
}

/// Loads each file of a repository by itself, and gives the definitions that are reached.
fn survey(root: &Path) -> BTreeMap<Key, Definition> {
    let mut files = Vec::new();
    forth_files(root, &mut files);
    let mut texts: BTreeMap<PathBuf, Vec<u8>> =
        files.into_iter().filter_map(|file| fs::read(&file).ok().map(|text| (file, text))).collect();
    texts.retain(|file, text| !(reaches_outside(text) && fs::remove_file(file).is_ok()));
    let mut all = BTreeMap::new();
    for mut definition in texts.keys().flat_map(|file| check(root, file)) {
        let Some(text) = texts.get(&definition.file) else { continue };
        let lines = text.split(|byte| *byte == b'\n').skip(definition.line - 1);
        let line = lines.clone().next().unwrap_or_default();
        let passage = lines.take(COPIED_LINES).flatten().filter(|byte| !byte.is_ascii_whitespace());
        definition.passage = passage.map(u8::to_ascii_lowercase).collect();
        let word = definition.entry.word.clone().unwrap_or_default();
        all.entry((word, String::from_utf8_lossy(line.trim_ascii()).into_owned())).or_insert(definition);
    }
    all
}

/// A hash that is the same everywhere (FNV-1a, mixed once more), to make choices that can be repeated.
fn lot((word, line): &Key) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let hash = word.bytes().chain(line.bytes()).fold(0xcbf2_9ce4_8422_2325, step);
    (hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16
}

/// Puts a fault in one definition for one run, and says what it was and whether the definition was reported.
fn inject(root: &Path, key: &Key, definition: &Definition) -> Option<(String, bool)> {
    let text = fs::read(&definition.file).ok()?;
    let fault = faults::inject(&text, definition.line, &key.0, lot(key))?;
    fs::write(&definition.file, &fault.text).ok()?;
    let after = check(root, &definition.loaded);
    fs::write(&definition.file, &text).ok()?;
    let is_same = |other: &&Definition| {
        other.file == definition.file
            && other.entry.word == definition.entry.word
            && fault.lines.contains(&other.line)
    };
    let is_found = after.iter().filter(is_same).any(|other| REPORTS.contains(&&*other.entry.kind));
    Some((fault.description, is_found))
}

/// The numbers of commented definitions, of reports, of faults, of those that were found, and the last two
/// again for the definitions whose comments promise a fixed effect. Passages that have been `seen` count no more.
fn measure(root: &Path, name: &str, seen: &mut BTreeSet<Vec<u8>>, log: &mut String) -> [usize; 6] {
    let mut all = survey(root);
    all.retain(|key, definition| seen.insert([key.0.as_bytes(), &definition.passage].concat()));
    let mut note = |what: &str, definition: &Definition, text: &str| {
        let file = definition.file.strip_prefix(root).unwrap_or(&definition.file).display();
        let word = definition.entry.word.as_deref().unwrap_or_default();
        *log += &format!("{what}\t{name}\t{file}\t{}\t{word}\t{text}\n", definition.line);
    };
    let of_kind =
        |kinds: &[&str]| all.iter().filter(|(_, one)| kinds.contains(&&*one.entry.kind)).collect::<Vec<_>>();
    let (reported, mut commented) = (of_kind(REPORTS), of_kind(COMMENTED));
    reported.iter().for_each(|(_, definition)| note("report", definition, &definition.entry.message));
    commented.sort_by_key(|(key, _)| lot(key));
    let mut counts = [commented.len() + reported.len(), reported.len(), 0, 0, 0, 0];
    let injected =
        commented.iter().filter_map(|(key, definition)| Some((definition, inject(root, key, definition)?)));
    for (definition, (fault, is_found)) in injected.take(MOST_FAULTS) {
        note(
            if is_found { "found" } else { "missed" },
            definition,
            &format!("{fault} ({})", definition.entry.kind),
        );
        let is_promised = definition.entry.kind != "no-promise";
        let outcomes = [true, is_found, is_promised, is_promised && is_found];
        counts[2..].iter_mut().zip(outcomes).for_each(|(count, outcome)| *count += usize::from(outcome));
    }
    counts
}

pub(crate) fn run(settings: &Settings) -> Vec<String> {
    table::heading("The stack checker on public repositories");
    let Some(repos) = std::env::var_os("FIRTH_BENCH_REPOS").map(PathBuf::from) else {
        println!("Left out: set FIRTH_BENCH_REPOS to a folder with clones of those in {LIST}.");
        return Vec::new();
    };
    let path = settings.repositories.clone().unwrap_or_else(|| project(LIST));
    let list = match fs::read_to_string(&path) {
        Ok(list) => list,
        Err(error) => return vec![format!("{}: {error}", path.display())],
    };
    table::row("", ["definitions", "reports", "faults", "found", "fixed effect", "found"]);
    let (mut failures, mut log, mut totals) = (Vec::new(), String::new(), [0; 6]);
    let mut seen = BTreeSet::new();
    for line in list.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let export = || {
            let misread = || format!("{}: `{line}` is not `OWNER/NAME COMMIT`", path.display());
            let (repository, commit) = line.split_once(' ').ok_or_else(misread)?;
            let (owner, name) = repository.split_once('/').ok_or_else(misread)?;
            let copy = scratch(&format!("checked-{owner}+{name}"));
            programs::export_into(&copy, &programs::repository(owner, name, &repos)?, commit, &[], settings)?;
            Ok::<_, String>((repository, copy.canonicalize().map_err(|error| error.to_string())?))
        };
        match export() {
            Ok((repository, root)) => {
                let counts = measure(&root, repository, &mut seen, &mut log);
                table::row(&format!("{repository:.26}"), counts.map(|count| count.to_string()));
                totals = std::array::from_fn(|column| totals[column] + counts[column]);
            }
            Err(message) => failures.push(message),
        }
    }
    table::row("all", totals.map(|count| count.to_string()));
    let [_, _, faults, found, ..] = totals;
    let listing = scratch("checker.tsv");
    failures.extend(fs::write(&listing, log).err().map(|error| format!("{}: {error}", listing.display())));
    println!("\nFound {found} of {faults} faults. Each report and fault is in {}.", listing.display());
    failures
}
