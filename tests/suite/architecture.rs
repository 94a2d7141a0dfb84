//! The source keeps to the code map of `ARCHITECTURE.md`.

use crate::help::files_in;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const ARCHITECTURE: &str = include_str!("../../ARCHITECTURE.md");

/// Each Rust file of `src`, without its comments and its unit tests.
fn all_sources() -> Vec<(PathBuf, String)> {
    let code = |text: &str| {
        let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
        lines.filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n")
    };
    let files = files_in("src").into_iter().filter(|(path, _)| path.extension().is_some_and(|it| it == "rs"));
    files.map(|(path, text)| (path, code(&text))).collect()
}

/// The names that follow `prefix` in `text`.
fn names_after<'a>(text: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(prefix)
        .skip(1)
        .filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next())
}

#[test]
fn a_folder_uses_only_those_before_it_in_the_map() {
    let map = ARCHITECTURE.split("## Code map").nth(1).unwrap().split("\n## ").next().unwrap();
    let layers: Vec<&str> = names_after(map, "\n| `src/").collect();
    let level = |name: &str| layers.iter().position(|layer| *layer == name);
    for (path, text) in
        all_sources().iter().filter(|(path, _)| !path.ends_with("lib.rs") && !path.ends_with("main.rs"))
    {
        let folder = Path::new(path.iter().next().unwrap()).file_stem().unwrap().to_str().unwrap();
        assert!(level(folder).is_some(), "the map lacks {folder}");
        for used in names_after(text, "crate::") {
            assert!(
                level(used).is_some() && level(used) <= level(folder),
                "{} uses crate::{used}",
                path.display()
            );
        }
    }
}

#[test]
fn no_back_end_uses_another() {
    let back_ends = ["interp", "stencil", "native", "c"];
    for (path, text) in all_sources() {
        let Some(own) = back_ends.into_iter().find(|name| path.starts_with(Path::new("backend").join(name)))
        else {
            continue;
        };
        let mut used = names_after(&text, "backend::").chain(names_after(&text, "super::"));
        assert!(used.all(|name| name == own || !back_ends.contains(&name)), "{}", path.display());
    }
}

#[test]
fn each_type_has_a_name_of_its_own() {
    let mut places = BTreeMap::<String, Vec<PathBuf>>::new();
    for (path, text) in all_sources() {
        let items = text.lines().map(|line| {
            line.split_once(' ').filter(|(first, _)| first.starts_with("pub")).map_or(line, |(_, rest)| rest)
        });
        for (keyword, rest) in items.filter_map(|item| item.split_once(' ')) {
            if ["struct", "enum", "trait"].contains(&keyword) {
                let name = rest.chars().take_while(char::is_ascii_alphanumeric).collect();
                places.entry(name).or_default().push(path.clone());
            }
        }
    }
    places.retain(|_, paths| paths.len() > 1);
    assert!(places.is_empty(), "{places:#?}");
}
