//! The counts as an LCOV tracefile, whose format `man geninfo` describes.

use super::counts::FileCounts;
use itertools::Itertools;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// One record for each file that has code. `genhtml` reads the sources, so a pipe or a removed file has none.
pub(crate) fn tracefile(files: &[FileCounts]) -> Vec<u8> {
    let is_readable =
        |file: &FileCounts| !file.path.contains(&b'\n') && Path::new(OsStr::from_bytes(&file.path)).is_file();
    // Of a file that has changed while the program ran, only the last text matches what `genhtml` will read.
    let latest = files.iter().rev().unique_by(|file| &file.path).collect_vec();
    let listed = latest.into_iter().rev().filter(|file| !file.words.is_empty() && is_readable(file));
    listed.flat_map(|file| [b"TN:\nSF:", &file.path[..], b"\n", record(file).as_bytes()].concat()).collect()
}

/// A name for each word that is unique in its file. A comma would end it, so a full-width one takes its place.
fn function_names(file: &FileCounts) -> Vec<String> {
    let uses = file.words.keys().counts_by(|(_, name)| name);
    let unique = |(at, name): &(usize, String)| match uses[name] {
        1 => name.clone(),
        _ => {
            let place = file.place(*at);
            format!("{name} ({}:{})", place.line, place.column)
        }
    };
    file.words
        .keys()
        .map(|word| unique(word).replace(',', "\u{ff0c}").replace(char::is_control, " "))
        .collect()
}

fn record(file: &FileCounts) -> String {
    let ([words, lines, branches], names) = (file.shares(), function_names(file));
    let mut text = String::new();
    for ((at, _), name) in file.words.keys().zip(&names) {
        text += &format!("FN:{},{name}\n", file.line_of(*at));
    }
    for (word, name) in file.words.values().zip(&names) {
        text += &format!("FNDA:{},{name}\n", word.calls);
    }
    text += &format!("FNF:{}\nFNH:{}\n", words.all, words.ran);
    for (line, of_line) in &file.branches.iter().chunk_by(|((at, _), _)| file.line_of(*at)) {
        for (block, (_, branch)) in of_line.enumerate() {
            for (edge, count) in branch.edges.iter().enumerate() {
                let taken = if branch.edges == [0; 2] { "-".to_owned() } else { count.to_string() };
                text += &format!("BRDA:{line},{block},{edge},{taken}\n");
            }
        }
    }
    text += &format!("BRF:{}\nBRH:{}\n", branches.all, branches.ran);
    text.extend(file.lines().iter().map(|(line, count)| format!("DA:{line},{count}\n")));
    text + &format!("LF:{}\nLH:{}\nend_of_record\n", lines.all, lines.ran)
}
