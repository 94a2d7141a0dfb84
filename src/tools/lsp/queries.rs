//! Answers the requests that only read an index.

use super::index::*;
use super::lexer::{Documentation, is_blank, name_around};
use super::protocol::{Answer, PointRange, error, parameter, path_of};
use super::scanner;
use super::worker::Detail;
use super::workspace::Workspace;
use crate::dictionary::ListId;
use itertools::Itertools;
use lsp_server::ErrorCode;
use rustc_hash::FxHashSet;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::rc::Rc;

const MOST_COMPLETIONS: usize = 300;
const MOST_WORKSPACE_SYMBOLS: usize = 1000;

/// The document that a request is about, and the position in it if there is one.
pub(super) struct Focus {
    pub(super) index: Rc<SourceIndex>,
    pub(super) file: FileNumber,
    pub(super) offset: usize,
}

impl Focus {
    pub(super) fn of_document(workspace: &mut Workspace, params: &Value, detail: Detail) -> Answer<Focus> {
        let uri: String = parameter(params, "/textDocument/uri")?;
        let found = workspace.index_for(&path_of(&uri), detail);
        let (index, file) =
            found.ok_or_else(|| error(ErrorCode::RequestFailed, format!("cannot read {uri}")))?;
        Ok(Focus { index, file, offset: 0 })
    }

    pub(super) fn of_position(workspace: &mut Workspace, params: &Value, detail: Detail) -> Answer<Focus> {
        let (point, focus) =
            (parameter(params, "/position")?, Focus::of_document(workspace, params, detail)?);
        Ok(Focus { offset: focus.text().offset(point), ..focus })
    }

    fn text(&self) -> &IndexedFile {
        &self.index.files[self.file]
    }

    pub(super) fn mention(&self) -> Option<(FileSpan, &WordEntry)> {
        let mention = self.index.mention_at(self.file, self.offset)?;
        Some((mention.at, &self.index.words[mention.word]))
    }
}

impl EntryKind {
    /// The protocol's `SymbolKind` and `CompletionItemKind`.
    fn numbers(self) -> (u32, u32) {
        match self {
            EntryKind::Colon => (12, 3),
            EntryKind::Data | EntryKind::Local => (13, 6),
            EntryKind::Constant => (14, 21),
            EntryKind::Deferred => (11, 8),
            EntryKind::Vocabulary => (3, 9),
        }
    }
}

fn location(workspace: &Workspace, index: &SourceIndex, at: FileSpan) -> Option<Value> {
    Some(json!({"uri": workspace.uri_of(&index.files[at.file].path)?, "range": PointRange::of(index, at)}))
}

fn documentation(workspace: &Workspace, index: &SourceIndex, entry: &WordEntry) -> Documentation {
    match entry.origin {
        None => workspace.glossary().get(&entry.name.to_ascii_lowercase()).cloned().unwrap_or_default(),
        Some(_) if entry.kind == EntryKind::Local => Documentation::default(),
        Some(at) => Documentation::at(&index.files[at.file].text, at.end),
    }
}

/// Text that Markdown shows as it is. A program must not be able to make the editor fetch an image.
fn escaped(text: &str) -> String {
    let escape = |one: char| "\\`*_[]<>#&|~".contains(one).then_some('\\').into_iter().chain([one]);
    text.chars().flat_map(escape).collect()
}

/// A block of code, in a fence that is longer than any run of backquotes in it.
fn fenced(code: &str) -> String {
    let longest = code.split(|one| one != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(3.max(longest + 1));
    format!("{fence}forth\n{code}\n{fence}")
}

pub(super) fn hover(workspace: &mut Workspace, params: &Value) -> Answer {
    let focus = Focus::of_position(workspace, params, Detail::Effects)?;
    let Some((at, entry)) = focus.mention() else { return Ok(Value::Null) };
    let Documentation { stack_comment, description } = documentation(workspace, &focus.index, entry);
    let immediate = if entry.is_immediate { "immediate" } else { "" };
    let heading =
        [&*entry.name, &*stack_comment, immediate].into_iter().filter(|part| !part.is_empty()).join(" ");
    let inferred = entry.inferred.as_ref().map(|effect| format!("Inferred: {}", effect.trim_end()));
    let origin = entry.origin.map(|at| {
        let file = &focus.index.files[at.file];
        let what = if entry.kind == EntryKind::Local { "A local, declared" } else { "Defined" };
        format!(
            "{what} at {}:{}",
            file.path.rsplit('/').next().unwrap_or_default(),
            file.line_of(at.start) + 1
        )
    });
    let prose = [Some(description), inferred, origin].into_iter().flatten().filter(|text| !text.is_empty());
    let value = std::iter::once(fenced(&heading)).chain(prose.map(|text| escaped(&text))).join("\n\n");
    Ok(json!({"contents": {"kind": "markdown", "value": value}, "range": PointRange::of(&focus.index, at)}))
}

/// The stack comment of the word at the cursor, or of the one before it in the line.
pub(super) fn signature_help(workspace: &mut Workspace, params: &Value) -> Answer {
    let mut focus = Focus::of_position(workspace, params, Detail::Effects)?;
    let before = focus.text().text[..focus.offset].iter().rev();
    focus.offset -= before.take_while(|byte| is_blank(byte) && **byte != b'\n').count();
    let Some((_, entry)) = focus.mention() else { return Ok(Value::Null) };
    let Documentation { stack_comment, description } = documentation(workspace, &focus.index, entry);
    let effect = Some(stack_comment).filter(|comment| !comment.is_empty()).or_else(|| entry.inferred.clone());
    let signature =
        |effect| json!({"label": format!("{} {effect}", entry.name), "documentation": description});
    Ok(json!(effect.map(|effect| json!({"signatures": [signature(effect)], "activeSignature": 0}))))
}

/// The program's words and locals that a search would find at the focus, in the order of that search,
/// and whether it would find the built-in words.
fn visible_words(focus: &Focus) -> (Vec<&WordEntry>, bool) {
    let Focus { index, file, offset } = focus;
    let is_before = |outlook: &Outlook| outlook.from.file == *file && outlook.from.start <= *offset;
    // If the file is loaded twice, its first loading counts.
    let in_file = index.outlooks.iter().enumerate().filter(|(_, outlook)| outlook.from.file == *file);
    let Some((time, outlook)) = in_file.take_while(|(_, outlook)| is_before(outlook)).last() else {
        return (Vec::new(), true);
    };
    let newest_first = || index.words.iter().rev().filter(|entry| entry.origin.is_some());
    let holds_focus = |entry: &WordEntry| {
        entry.origin.is_some_and(|at| FileSpan { end: entry.end, ..at }.touches(*file, *offset))
    };
    let locals = newest_first().filter(|entry| entry.kind == EntryKind::Local && holds_focus(entry));
    let words = outlook.lists.iter().rev().unique().flat_map(|list| {
        let is_found = move |entry: &&WordEntry| {
            entry.kind != EntryKind::Local
                && entry.list == *list
                && entry.life.contains(&time)
                && !holds_focus(entry)
        };
        newest_first().filter(is_found)
    });
    (locals.chain(words).collect(), outlook.lists.contains(&ListId::FORTH.0))
}

pub(super) fn completion(workspace: &mut Workspace, params: &Value) -> Answer {
    let focus = Focus::of_position(workspace, params, Detail::Names)?;
    let start = name_around(&focus.text().text, focus.offset).start;
    let typed = String::from_utf8_lossy(&focus.text().text[start..focus.offset]);
    let (wanted, range) =
        (typed.to_ascii_lowercase(), PointRange::between(focus.text(), start, focus.offset));
    let is_upper_case = typed != wanted && typed == typed.to_ascii_uppercase();

    let (own, sees_built_in) = visible_words(&focus);
    let built_in = workspace.glossary().keys().filter(|name| sees_built_in && name.contains(&wanted));
    let built_in = built_in.map(|name| if is_upper_case { name.to_ascii_uppercase() } else { name.clone() });
    let built_in = built_in.map(|name| WordEntry { name, ..WordEntry::default() }).collect_vec();
    let mut seen = FxHashSet::default();
    let matches = own.into_iter().chain(&built_in).filter_map(|entry| {
        let name = entry.name.to_ascii_lowercase();
        let is_inside = name.find(&wanted)? > 0;
        seen.insert(name).then_some((is_inside, entry))
    });
    let item = |(rank, (_, entry)): (usize, (bool, &WordEntry))| {
        let Documentation { stack_comment, description } = documentation(workspace, &focus.index, entry);
        json!({
            "label": entry.name,
            "kind": entry.kind.numbers().1,
            "detail": stack_comment,
            "documentation": description,
            "sortText": format!("{rank:04}"),
            // Editors differ on where a word begins, and in Forth any character but a blank is part of it.
            "textEdit": {"range": range, "newText": entry.name},
        })
    };
    let items = matches.sorted_by_key(|found| found.0).take(MOST_COMPLETIONS).enumerate().map(item);
    Ok(json!({"isIncomplete": true, "items": items.collect_vec()}))
}

pub(super) fn definition(workspace: &mut Workspace, params: &Value) -> Answer {
    let focus = Focus::of_position(workspace, params, Detail::Names)?;
    let origin = focus.mention().and_then(|(_, entry)| entry.origin);
    let target = origin.or_else(|| included_file(&focus));
    Ok(json!(target.and_then(|at| location(workspace, &focus.index, at))))
}

/// The start of the loaded file that the name at the focus refers to, as after `include`.
fn included_file(focus: &Focus) -> Option<FileSpan> {
    let name = String::from_utf8_lossy(&focus.text().text[name_around(&focus.text().text, focus.offset)]);
    let name = name.trim_end_matches('"').trim_start_matches(['"', '.', '/']);
    let is_meant = |file: &IndexedFile| !name.is_empty() && std::path::Path::new(&file.path).ends_with(name);
    focus.index.files.iter().position(is_meant).map(|file| FileSpan::new(file, 0..0))
}

/// A word, in one of the programs that have it.
pub(super) struct Sighting {
    /// The file from which the program starts.
    pub(super) root: String,
    pub(super) index: Rc<SourceIndex>,
    pub(super) word: EntryNumber,
}

/// The word at the focus in each program that loads its definition.
pub(super) fn sightings(workspace: &mut Workspace, focus: &Focus) -> Vec<Sighting> {
    let Some(WordMention { word, .. }) = focus.index.mention_at(focus.file, focus.offset) else {
        return Vec::new();
    };
    let (entry, own_root) = (&focus.index.words[word], focus.index.files[0].path.clone());
    let mut all = vec![Sighting { root: own_root.clone(), index: focus.index.clone(), word }];
    let Some(origin) = entry.origin.filter(|_| entry.kind != EntryKind::Local) else { return all };
    let path = &focus.index.files[origin.file].path;
    for root in workspace.roots_of(path).into_iter().filter(|root| *root != own_root) {
        let index = workspace.index_from(&root, Detail::Names);
        let origin = index.file_at(path).map(|file| FileSpan { file, ..origin });
        let is_same =
            |other: &WordEntry| origin.is_some() && other.origin == origin && other.name == entry.name;
        all.extend(index.words.iter().position(is_same).map(|word| Sighting {
            root,
            index: index.clone(),
            word,
        }));
    }
    all
}

pub(super) fn references(workspace: &mut Workspace, params: &Value) -> Answer {
    workspace.find_files();
    let focus = Focus::of_position(workspace, params, Detail::Names)?;
    let wants_definition = parameter(params, "/context/includeDeclaration").unwrap_or(true);
    let mut places = BTreeSet::new();
    for Sighting { index, word, .. } in sightings(workspace, &focus) {
        let mentions =
            index.mentions_of(word).filter(|at| wants_definition || Some(*at) != index.words[word].origin);
        let place =
            |at: FileSpan| Some((workspace.uri_of(&index.files[at.file].path)?, PointRange::of(&index, at)));
        places.extend(mentions.filter_map(place));
    }
    Ok(places.into_iter().map(|(uri, range)| json!({"uri": uri, "range": range})).collect())
}

pub(super) fn highlights(workspace: &mut Workspace, params: &Value) -> Answer {
    let Focus { index, file, offset } = Focus::of_position(workspace, params, Detail::Names)?;
    let mentions =
        index.mention_at(file, offset).into_iter().flat_map(|mention| index.mentions_of(mention.word));
    Ok(mentions.filter(|at| at.file == file).map(|at| json!({"range": PointRange::of(&index, at)})).collect())
}

fn defined_in(index: &SourceIndex, file: FileNumber) -> impl Iterator<Item = (FileSpan, &WordEntry)> {
    let words = index.words.iter().filter(|entry| entry.kind != EntryKind::Local);
    let words = words.filter_map(|entry| Some((entry.origin?, entry)));
    words.filter(move |(at, _)| at.file == file).sorted_by_key(|(at, _)| *at)
}

pub(super) fn document_symbols(workspace: &mut Workspace, params: &Value) -> Answer {
    let focus = Focus::of_document(workspace, params, Detail::Names)?;
    let symbol = |(at, entry): (FileSpan, &WordEntry)| {
        json!({
            "name": entry.name,
            "kind": entry.kind.numbers().0,
            "detail": Documentation::at(&focus.text().text, at.end).stack_comment,
            "range": PointRange::between(focus.text(), at.start, entry.end.max(at.end)),
            "selectionRange": PointRange::of(&focus.index, at),
        })
    };
    Ok(defined_in(&focus.index, focus.file).map(symbol).collect())
}

/// The words of the programs that are being edited, and those that the text of every other file shows.
pub(super) fn workspace_symbols(workspace: &mut Workspace, params: &Value) -> Answer {
    let query = parameter::<String>(params, "/query")?.to_ascii_lowercase();
    workspace.find_files();
    let open = workspace.documents.keys().cloned().collect_vec();
    let loaded =
        open.iter().filter_map(|path| Some(workspace.index_for(path, Detail::Names)?.0)).collect_vec();
    let loaded_paths = loaded.iter().flat_map(|index| &index.files).map(|file| &file.path);
    let mut symbols = Vec::new();
    for path in workspace.paths().into_iter().chain(loaded_paths).unique() {
        let found = loaded.iter().find_map(|index| Some((index.clone(), index.file_at(path)?)));
        let scanned = || Some((Rc::new(scanner::scan_alone(path, &workspace.text_of(path)?)), 0));
        let Some((index, file)) = found.or_else(scanned) else { continue };
        let matches =
            defined_in(&index, file).filter(|(_, entry)| entry.name.to_ascii_lowercase().contains(&query));
        let matches = matches.filter_map(|(at, entry)| {
            Some(json!({"name": entry.name, "kind": entry.kind.numbers().0, "location": location(workspace, &index, at)?}))
        });
        symbols.extend(matches.take(MOST_WORKSPACE_SYMBOLS - symbols.len()));
    }
    Ok(symbols.into())
}

pub(super) fn inlay_hints(workspace: &mut Workspace, params: &Value) -> Answer {
    let (wanted, focus) =
        (parameter::<PointRange>(params, "/range")?, Focus::of_document(workspace, params, Detail::Effects)?);
    let hints = focus.index.depths.iter().filter(|(at, _)| at.file == focus.file).filter_map(|(at, label)| {
        let line = focus.text().line_of(at.start);
        let position = (wanted.start.line..=wanted.end.line).contains(&line).then(|| focus.text().line(line).end)?;
        Some(json!({"position": focus.text().point(position), "label": format!("<{label}>"), "paddingLeft": true}))
    });
    Ok(hints.collect())
}

/// The problems in a file, and the first error of each file that it includes.
pub(super) fn diagnostics(workspace: &Workspace, index: &SourceIndex, file: FileNumber) -> Vec<Value> {
    let mut noted_inclusions = BTreeSet::new();
    let diagnostic = |problem: &Problem| {
        let at = problem.at.unwrap_or(FileSpan::new(file, 0..0));
        let advice = problem.advice.as_ref().map(|advice| format!("; {advice}")).unwrap_or_default();
        let (at, message, related) = if at.file == file {
            (at, format!("{}{advice}", problem.message), problem.related.clone())
        } else {
            let inclusion = *problem.includes.iter().find(|at| at.file == file)?;
            (problem.severity == Severity::Error && noted_inclusions.insert(inclusion)).then_some(())?;
            let (inner, note) = (&index.files[at.file], "the error is here".to_owned());
            let name = inner.path.rsplit('/').next().unwrap_or_default();
            (
                inclusion,
                format!("in {name}:{}: {}", inner.line_of(at.start) + 1, problem.message),
                Some((at, note)),
            )
        };
        let related = related.and_then(|(at, note)| {
            Some(json!({"location": location(workspace, index, at)?, "message": note}))
        });
        Some(json!({
            "range": PointRange::of(index, at),
            "severity": problem.severity as u8,
            "source": "firth",
            "code": problem.kind,
            "message": message,
            "relatedInformation": related.as_slice(),
        }))
    };
    index.problems.iter().filter_map(diagnostic).collect()
}
