//! Leaves out the parts of the run-time that a program does not use.

use rustc_hash::FxHashSet;

pub(super) fn identifiers(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The parts of C source that are outside its comments.
fn code_of(text: &str) -> impl Iterator<Item = &str> {
    text.split("*/").map(|part| part.split_once("/*").map_or(part, |(code, _)| code))
}

/// The name that a run of C lines between blank lines defines, if it is a definition that may be left out.
pub(super) fn defined(paragraph: &str) -> Option<&str> {
    let line = paragraph
        .lines()
        .find(|line| !line.is_empty() && !line.starts_with("/*") && !line.starts_with(' '))?;
    let line = if line.starts_with("RT_") { line.split_once(' ')?.1 } else { line };
    let line = line.strip_prefix("static ").or(line.strip_prefix("PRIMITIVE "))?;
    identifiers(&line[..line.find(['(', '[', '='])?]).last()
}

/// The definitions in `support` that `users` need. Blank lines part them, and each uses only earlier ones.
pub(super) fn needed(support: &str, users: &[&str]) -> String {
    let mut used: FxHashSet<&str> = users.iter().flat_map(|text| identifiers(text)).collect();
    let mut kept = Vec::new();
    for paragraph in support.rsplit("\n\n") {
        if defined(paragraph).is_none_or(|name| used.contains(name)) {
            used.extend(code_of(paragraph).flat_map(identifiers));
            kept.push(paragraph.trim_matches('\n'));
        }
    }
    kept.reverse();
    kept.join("\n\n") + "\n"
}
