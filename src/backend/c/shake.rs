//! Leaves out the parts of the run-time that a program does not use, and declares those that its own words do.

use super::names::type_of;
use crate::code::Prim;
use itertools::Itertools;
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

/// The names that generated code uses, outside its strings, `//` comments and `#line` directives.
pub(super) fn used_names(text: &str) -> impl Iterator<Item = &str> {
    let code = text.lines().filter(|line| !line.starts_with("//") && !line.starts_with("#line "));
    code.flat_map(outside_quotes).flat_map(identifiers)
}

fn outside_quotes(line: &str) -> Vec<&str> {
    let (mut parts, mut start, mut quote, mut is_escaped) = (Vec::new(), 0, None, false);
    for (at, char) in line.char_indices() {
        match quote {
            _ if std::mem::take(&mut is_escaped) => {}
            Some(open) if char == open => (quote, start) = (None, at),
            Some(_) => is_escaped = char == '\\',
            None if matches!(char, '"' | '\'') => {
                parts.push(&line[start..at]);
                quote = Some(char);
            }
            None => {}
        }
    }
    parts.extend(quote.is_none().then(|| &line[start..]));
    parts
}

/// The definitions in `support` that the names `used` need. Blank lines part them, and each uses only earlier ones.
pub(super) fn needed<'a>(support: &'a str, mut used: FxHashSet<&'a str>) -> Vec<&'a str> {
    let mut kept = Vec::new();
    for paragraph in support.rsplit("\n\n") {
        if defined(paragraph).is_none_or(|name| used.contains(name)) {
            used.extend(code_of(paragraph).flat_map(identifiers));
            kept.push(paragraph.trim_matches('\n'));
        }
    }
    kept.reverse();
    kept
}

/// The macros that a paragraph defines, and the types whose names end their lines.
fn macros_and_types(paragraph: &str) -> impl Iterator<Item = &str> {
    paragraph.lines().filter_map(|line| match line.strip_prefix("#define ") {
        Some(rest) => identifiers(rest).next(),
        None => line.strip_prefix("typedef ")?.strip_suffix(';')?.rsplit(' ').next(),
    })
}

/// The declaration of the function that a paragraph defines.
fn prototype(paragraph: &str) -> Option<String> {
    let code = code_of(paragraph).collect::<String>();
    let head = code.split_once(['{', ';'])?.0.trim().replace("PRIMITIVE ", "static inline ");
    head.ends_with(')').then(|| head + ";\n")
}

/// The declarations of the loads and stores among the names `used`, which a macro defines.
fn accessors(used: &FxHashSet<&str>) -> String {
    let declare = |(prim, prefix): (&Prim, &str)| {
        let name = format!("{prefix}{}", prim.c_expression().split('(').next()?);
        used.contains(&*name).then(|| match prim.output() {
            Some(class) => format!("static inline {} {name}(Cell address);\n", type_of(class)),
            None => format!("static inline void {name}(Cell address, {} x);\n", type_of(prim.inputs()[0])),
        })
    };
    Prim::ALL
        .iter()
        .filter(|prim| !prim.is_pure())
        .cartesian_product(["", "strict_"])
        .filter_map(declare)
        .collect()
}

/// Lets code that has the names `used` come before the run-time. Takes the macros and types that it needs
/// out of `paragraphs`, and gives them with prototypes for the functions.
pub(super) fn take_declarations<'a>(paragraphs: &mut Vec<&'a str>, mut used: FxHashSet<&'a str>) -> String {
    used.extend(["Cell"]);
    let is_used = |paragraph: &&&str| defined(paragraph).is_some_and(|name| used.contains(name));
    let prototypes: String =
        paragraphs.iter().filter(is_used).filter_map(|paragraph| prototype(paragraph)).collect();
    let prototypes = accessors(&used) + &prototypes;
    let used: FxHashSet<&str> = used.into_iter().chain(identifiers(&prototypes)).collect();
    let is_needed = |paragraph: &mut &str| macros_and_types(paragraph).any(|name| used.contains(name));
    paragraphs.extract_if(.., is_needed).join("\n\n") + "\n\n" + &prototypes
}
