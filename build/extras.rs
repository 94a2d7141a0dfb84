//! Indexes the entries of `forth/extra/` by name, so that start-up need not read them.

use std::collections::HashSet;
use std::error::Error;
use std::fmt::Write;

/// Current Gforth has the words of this library file without a `require`. They all yield.
const COMPLEX: &str = "forth/bundled/complex.fs";

/// The name that an entry defines: the one after `:` or `synonym`, or before the stack comment.
fn name_of(entry: &str) -> Option<&str> {
    match entry.strip_prefix("synonym ").or(entry.strip_prefix(": ")) {
        Some(rest) => rest.split(' ').next(),
        None => entry.split_once(" ( ")?.0.rsplit(' ').next(),
    }
}

/// Each entry's name, with the other fields of its `ExtraEntry` as Rust source.
fn entries(file: usize, path: &str, text: &str) -> Result<Vec<(String, String)>, String> {
    let (mut entries, mut is_private, mut is_yielding) = (Vec::new(), false, path == COMPLEX);
    let (mut start, mut line) = (0, 1);
    let ends = text.match_indices('\n').map(|(end, _)| end).zip(2..);
    for (end, next_line) in ends.filter(|(end, _)| !text[end + 1..].starts_with(' ')) {
        match &text[start..end] {
            "private" => is_private = true,
            "public" => is_private = false,
            "yielding" => is_yielding = true,
            entry if entry.is_empty() || entry.starts_with('\\') => {}
            entry => entries.push((
                name_of(entry).ok_or(format!("{path}:{line}: this entry has no name"))?.to_owned(),
                format!(
                    "file: {file}, line: {line}, text: {start}..{end}, is_private: {is_private}, \
                     is_yielding: {is_yielding}"
                ),
            )),
        }
        (start, line) = (end + 1, next_line);
    }
    Ok(entries)
}

/// Rust source for the files `EXTRA`, the `NAMES` of their entries, and the `INDEX`, sorted by name.
/// Also gives the names.
pub fn source() -> Result<(String, HashSet<String>), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=forth/extra\ncargo::rerun-if-changed={COMPLEX}");
    let mut paths = vec![COMPLEX.to_owned()];
    for file in std::fs::read_dir("forth/extra")? {
        paths.extend(file?.path().to_str().filter(|path| path.ends_with(".fs")).map(str::to_owned));
    }
    paths.sort();
    let (mut source, mut all) = ("pub(crate) const EXTRA: &[(&str, &str)] = &[\n".to_owned(), Vec::new());
    for (file, path) in paths.iter().enumerate() {
        let text = std::fs::read_to_string(path)?;
        all.extend(entries(file, path, &text)?);
        writeln!(source, "({path:?}, {text:?}),")?;
    }
    all.sort();
    let mut names = String::new();
    source += "];\nstatic INDEX: &[ExtraEntry] = &[\n";
    for (name, fields) in &all {
        writeln!(source, "ExtraEntry {{ name: {}..{}, {fields} }},", names.len(), names.len() + name.len())?;
        names += name;
    }
    writeln!(source, "];\nstatic NAMES: &str = {names:?};")?;
    Ok((source, all.into_iter().map(|(name, _)| name).collect()))
}
