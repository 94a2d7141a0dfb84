//! Shows a line of source with a part of it underlined.

use super::{Excerpt, Ink, Style};
use unicode_width::UnicodeWidthStr;

/// A line of up to this many characters is shown whole.
const WHOLE: usize = 140;
/// Of a line too long to show whole, the most characters of the underlined part and of each side.
const PART: usize = 48;
/// The most characters of a message.
const LONGEST_MESSAGE: usize = 2000;
const TAB: &str = "    ";

/// Appends `character` in a form that cannot move the cursor or reorder the line.
fn push_visible(text: &mut String, character: char) {
    match character {
        '\t' => text.push_str(TAB),
        '\0'..'\x20' => text.extend(char::from_u32(0x2400 + u32::from(character))),
        '\x7f'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => text.push('\u{fffd}'),
        _ => text.push(character),
    }
}

/// A message that is safe to print, whatever the program put into it.
pub(crate) fn printable(message: &str) -> String {
    let (mut text, mut characters) = (String::new(), message.chars());
    for character in characters.by_ref().take(LONGEST_MESSAGE) {
        if character == '\n' { text.push('\n') } else { push_visible(&mut text, character) }
    }
    text + if characters.next().is_some() { "..." } else { "" }
}

fn visible(characters: &[char]) -> String {
    let mut text = String::new();
    characters.iter().for_each(|character| push_visible(&mut text, *character));
    text
}

/// The line of an excerpt as it is shown: what is before the excerpt, the excerpt, and what is after it.
fn parts(excerpt: &Excerpt) -> [String; 3] {
    let place = &excerpt.place;
    let (before, rest) = place.text.split_at(place.offset.min(place.text.len()));
    let (word, after) = rest.split_at(excerpt.len.min(rest.len()));
    // No character takes more than four bytes, so this is more than is shown.
    let enough = 4 * WHOLE + 4;
    let [before, word, after]: [Vec<char>; 3] = [
        &before[before.len().saturating_sub(enough)..],
        &word[..word.len().min(enough)],
        &after[..after.len().min(enough)],
    ]
    .map(|bytes| String::from_utf8_lossy(bytes).chars().collect());
    let most = if before.len() + word.len() + after.len() <= WHOLE { WHOLE } else { PART };
    let dots = |part: &[char]| if part.len() > most { "..." } else { "" };
    let head = |part: &[char]| visible(&part[..part.len().min(most)]) + dots(part);
    let before = dots(&before).to_owned() + &visible(&before[before.len().saturating_sub(most)..]);
    [before, head(&word), head(&after)]
}

/// The line without its indentation, with the excerpt in colour.
pub(super) fn marked(excerpt: &Excerpt, ink: Ink, style: Style) -> String {
    let [before, word, after] = parts(excerpt);
    format!("{}{}{}", before.trim_start(), style.paint(ink, &word), after.trim_end())
}

pub(crate) fn underlined(excerpt: &Excerpt, ink: Ink, style: Style) -> String {
    let [before, word, after] = parts(excerpt);
    let number = excerpt.place.line.to_string();
    let gutter = |label: &str| style.paint(Ink::Gutter, &format!(" {label:>0$} |", number.len()));
    let line = format!("{before}{word}{after}");
    let (indent, carets) = (" ".repeat(before.width()), style.paint(ink, &"^".repeat(word.width().max(1))));
    format!("{} {}\n{} {indent}{carets}\n", gutter(&number), line.trim_end(), gutter(""))
}

/// A line of source with its number, and nothing underlined.
pub(crate) fn numbered(number: usize, line: &[u8], style: Style) -> String {
    let characters: Vec<char> = String::from_utf8_lossy(line).chars().take(WHOLE + 1).collect();
    let dots = if characters.len() > WHOLE { "..." } else { "" };
    let text = visible(&characters[..characters.len().min(WHOLE)]) + dots;
    format!("{} {text}", style.paint(Ink::Gutter, &format!(" {number} |"))).trim_end().to_owned() + "\n"
}
