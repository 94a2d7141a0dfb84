//! Source files as people save them give the same result as clean ones.

use crate::common::{Scratch, TIERS, run};

const CLEAN: &str =
    "\\ A comment\n: greet .\" Grüße 😀\" ;\n( over\ntwo lines )\ngreet\n1 2 +\n. sourceline# .\n";

#[track_caller]
fn check_source(name: &str, contents: &[u8], expected: &[u8]) {
    let scratch = Scratch::new();
    scratch.write(name, contents);
    for tier in TIERS {
        for arguments in [&[name][..], &["-e", &format!("s\" {name}\" included")]] {
            let output = scratch.firth().args(tier).args(arguments).output().unwrap();
            assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{name} on {tier:?}");
            assert_eq!(output.stdout, expected, "{name} on {tier:?}");
        }
    }
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_result() {
    let windows = CLEAN.replace('\n', "\r\n");
    let files: [(&str, Vec<u8>); 13] = [
        ("clean.fs", CLEAN.into()),
        ("marked.fs", format!("\u{feff}{CLEAN}").into()),
        ("little-endian.fs", utf16(&windows, u16::to_le_bytes)),
        ("big-endian.fs", utf16(CLEAN, u16::to_be_bytes)),
        ("crlf.fs", windows.clone().into()),
        ("cr.fs", CLEAN.replace('\n', "\r").into()),
        ("tabs.fs", CLEAN.replace("1 2 ", "\t1\t2\t").replace("\\ ", "\\\t").into()),
        ("form-feeds.fs", CLEAN.replace("\ngreet", "\n\x0cgreet\x0c").into()),
        ("ctrl-z.fs", format!("{windows}\x1a").into()),
        ("unended.fs", CLEAN.trim_end().into()),
        ("script.fs", CLEAN.replace("\\ A comment", "#!/usr/bin/env firth").into()),
        ("spaced-script.fs", CLEAN.replace("\\ A comment", "#! /usr/bin/env firth").into()),
        ("a folder/with spaces.fs", CLEAN.into()),
    ];
    for (name, contents) in files {
        check_source(name, &contents, "Grüße 😀3 7 ".as_bytes());
    }
}

#[test]
fn bytes_that_are_not_utf8_pass_through() {
    check_source("latin.fs", b": gr\xfc\xdf .\" \xe9\xff\" ; gr\xfc\xdf char \xe9 .", b"\xe9\xff233 ");
}

#[test]
fn an_empty_file_does_nothing() {
    check_source("empty.fs", b"", b"");
}

#[test]
fn a_line_may_have_a_megabyte() {
    let line = format!("0{} 5 + . s\" {}\" nip .\n", " ".repeat(1 << 20), "x".repeat(1 << 20));
    check_source("long.fs", line.as_bytes(), b"5 1048576 ");
    for tier in TIERS {
        assert_eq!(run(crate::common::firth().args(tier), line.as_bytes()).stdout, "5 1048576 ");
    }
}

#[test]
fn standard_input_may_be_saved_in_those_ways_too() {
    for text in ["\u{feff}1 .\r\n2 .\r\n\x1a", "#!/usr/bin/env firth\r1 .\r2 ."] {
        let ran = run(&mut crate::common::firth(), text.as_bytes());
        assert_eq!((&*ran.stdout, &*ran.stderr), ("1 2 ", ""));
    }
}

#[test]
fn places_are_the_same_whatever_the_line_ends() {
    let scratch = Scratch::new();
    for text in [utf16("1\r\n2\r\n  oops", u16::to_le_bytes), b"1\r2\r  oops".to_vec()] {
        scratch.write("bad.fs", text);
        assert!(run(scratch.firth().arg("bad.fs"), b"").stderr.contains("bad.fs:3:3"));
    }
}
