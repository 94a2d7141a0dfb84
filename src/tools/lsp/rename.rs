//! Renames a word, unless that would change what the program means.

use super::index::{FileSpan, Severity, SourceIndex, WordEntry};
use super::lexer::is_blank;
use super::protocol::{Answer, PointRange, error, parameter};
use super::queries::{Focus, Sighting, sightings};
use super::worker::Detail;
use super::workspace::Workspace;
use crate::diagnostics::quoted;
use crate::input::decode;
use itertools::Itertools;
use lsp_server::ErrorCode;
use serde_json::{Map, Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// The places to change in one file.
#[derive(Default)]
struct FileEdits {
    text: Vec<u8>,
    places: BTreeSet<(usize, usize, PointRange)>,
}

fn refuse<T>(message: String) -> Answer<T> {
    Err(error(ErrorCode::RequestFailed, message))
}

/// The name at the focus, and its word, if that can be renamed.
fn renamable(focus: &Focus) -> Answer<(FileSpan, &WordEntry)> {
    let Some((at, entry)) = focus.mention() else {
        return refuse("there is no word here to rename".to_owned());
    };
    let name = quoted(entry.name.as_bytes());
    match entry.origin {
        Some(origin) if !focus.index.files[origin.file].is_bundled() => match focus.index.is_spelt_out(entry)
        {
            true => Ok((at, entry)),
            false => refuse(format!("the name {name} is computed by the program")),
        },
        _ => refuse(format!("{name} comes with Firth")),
    }
}

pub(super) fn prepare(workspace: &mut Workspace, params: &Value) -> Answer {
    let focus = Focus::of_position(workspace, params, Detail::Names)?;
    let (at, entry) = renamable(&focus)?;
    Ok(json!({"range": PointRange::of(&focus.index, at), "placeholder": entry.name}))
}

pub(super) fn rename(workspace: &mut Workspace, params: &Value) -> Answer {
    let new_name: String = parameter(params, "/newName")?;
    if new_name.is_empty() || new_name.as_bytes().iter().any(is_blank) {
        return refuse("a name must have characters, and no blanks".to_owned());
    }
    workspace.refresh();
    let focus = Focus::of_position(workspace, params, Detail::Names)?;
    let old_name = renamable(&focus)?.1.name.clone();
    let sightings = sightings(workspace, &focus);
    let edits = collect_edits(workspace, &sightings, &old_name)?;

    let changed: BTreeMap<_, _> =
        edits.iter().map(|(path, edits)| (path.clone(), edits.applied(&new_name))).collect();
    for Sighting { root, index, .. } in &sightings {
        if let Some(place) = first_difference(index, &workspace.load(root, Detail::Names, changed.clone())) {
            let [old, new] = [&old_name, &new_name].map(|name| quoted(name.as_bytes()));
            return refuse(format!("renaming {old} to {new} would change the meaning of {place}"));
        }
    }
    let changes = edits.iter().filter_map(|(path, FileEdits { places, .. })| {
        let edits = places.iter().map(|(_, _, range)| json!({"range": range, "newText": new_name}));
        Some((workspace.uri_of(path)?, edits.collect()))
    });
    Ok(json!({"changes": changes.collect::<Map<String, Value>>()}))
}

/// The mentions by file. The program has had a hand in the index, so each is checked against the real text.
fn collect_edits(
    workspace: &Workspace,
    sightings: &[Sighting],
    name: &str,
) -> Answer<BTreeMap<String, FileEdits>> {
    let mut edits = BTreeMap::<String, FileEdits>::new();
    for Sighting { index, word, .. } in sightings {
        for (file, mentions) in &index.mentions_of(*word).chunk_by(|at| at.file) {
            let (path, indexed) = (&index.files[file].path, &index.files[file].text);
            if !workspace.contains(path) {
                return refuse(format!(
                    "the word is also in {path}, which is outside the workspace; open that first"
                ));
            }
            if workspace.text_of(path).is_none_or(|text| *decode(&text) != **indexed) {
                return refuse(format!("{path} has changed meanwhile"));
            }
            let mentions =
                mentions.filter(|at| String::from_utf8_lossy(index.text(*at)).eq_ignore_ascii_case(name));
            let edits = edits.entry(path.clone()).or_default();
            edits.text.clone_from(indexed);
            edits.places.extend(mentions.map(|at| (at.start, at.end, PointRange::of(index, at))));
        }
    }
    Ok(edits)
}

impl FileEdits {
    fn applied(&self, new_name: &str) -> Vec<u8> {
        let (mut text, mut copied) = (Vec::new(), 0);
        for &(start, end, _) in &self.places {
            text.extend([self.text.get(copied..start).unwrap_or_default(), new_name.as_bytes()].concat());
            copied = end;
        }
        [&text, self.text.get(copied..).unwrap_or_default()].concat()
    }
}

/// A file's path and a line, which renaming does not change.
type LineAddress<'a> = (&'a str, usize);

fn line_address(index: &SourceIndex, at: FileSpan) -> LineAddress<'_> {
    (&index.files[at.file].path, index.files[at.file].line_of(at.start) + 1)
}

/// For each mention, its line and the rank among all mentions of the definition that it refers to.
fn bindings(index: &SourceIndex) -> impl Iterator<Item = (LineAddress<'_>, Option<usize>)> {
    index.mentions.iter().map(|mention| {
        let origin = index.words[mention.word].origin;
        (
            line_address(index, mention.at),
            origin.map(|at| index.mentions.partition_point(|other| other.at < at)),
        )
    })
}

fn error_lines(index: &SourceIndex) -> impl Iterator<Item = LineAddress<'_>> {
    let errors = index.problems.iter().filter(|problem| problem.severity == Severity::Error);
    errors.filter_map(|problem| Some(line_address(index, problem.at?)))
}

/// The first line in which a name stands for another word afterwards, or that has a new error.
fn first_difference(before: &SourceIndex, after: &SourceIndex) -> Option<String> {
    let new_error = error_lines(after).find(|line| !error_lines(before).contains(line));
    let rebound = || {
        let mut pairs = bindings(before).zip_longest(bindings(after));
        pairs.find(|pair| pair.as_ref().left() != pair.as_ref().right()).map(|pair| pair.reduce(Ord::min).0)
    };
    new_error.or_else(rebound).map(|(path, line)| format!("{path}:{line}"))
}
