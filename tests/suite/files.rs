//! Files, directories, blocks and other programs.

use crate::common::{Scratch, TIERS, run};

/// Runs `code` on every tier in a folder with `files`. Checks what it prints, and then the files `after`.
#[track_caller]
fn check_files(files: &[(&str, &[u8])], code: &str, expected: &str, after: &[(&str, &[u8])]) {
    for tier in TIERS {
        let scratch = Scratch::new();
        files.iter().for_each(|(name, contents)| _ = scratch.write(name, contents));
        let ran = run(scratch.firth().args(tier).args(["-e", code]), b"");
        assert_eq!((ran.stdout.trim_end(), &*ran.stderr, ran.status), (expected, "", Some(0)), "{tier:?}");
        for (name, contents) in after {
            assert!(std::fs::read(scratch.0.join(name)).unwrap() == *contents, "{name} on {tier:?}");
        }
    }
}

const OPEN: &str = r#"s" f" r/w open-file throw constant f "#;

#[test]
fn lines_are_read_as_in_gforth() {
    let code =
        ": lines begin pad 4 f read-line throw while pad swap type '|' emit repeat . ; lines f file-eof? .";
    let text = b"ab\rcd\r\nef\n\nabcd\nabcde\r\nxyz";
    check_files(&[("f", text)], &format!("{OPEN}{code}"), "ab|cd|ef||abcd||abcd|e|xyz|0 -1", &[]);
}

#[test]
fn a_line_end_may_straddle_the_buffer() {
    let text = [&[b'x'; 65535][..], b"\r\nnext\n"].concat();
    let code = ": line here 99999 f read-line throw . . ; line line line f file-position throw d.";
    check_files(&[("f", &text)], &format!("{OPEN}{code}"), "-1 65535 -1 4 0 0 65542", &[]);
}

#[test]
fn data_is_never_re_encoded() {
    let text = b"\xef\xbb\xbfa\xff\x1a\r\n\0";
    let code =
        r#"pad 99 f read-line throw . . s" f" slurp-file s" g" w/o create-file throw write-file throw"#;
    check_files(&[("f", text)], &format!("{OPEN}{code}"), "-1 6", &[("g", text)]);
}

#[test]
fn large_and_small_transfers_keep_their_order() {
    let text: Vec<u8> = (0..300_000u32).map(|n| (n % 251) as u8).collect();
    let code = r#"s" g" w/o create-file throw constant g
        : copy here swap f read-file throw dup . here swap g write-file throw ;
        3 copy 140000 copy 65535 copy 1 copy 999999 copy 5 copy"#;
    check_files(&[("f", &text)], &format!("{OPEN}{code}"), "3 140000 65535 1 94461 0", &[("g", &text)]);
}

#[test]
fn reads_and_writes_may_alternate() {
    let code = r#": get pad swap f read-file throw pad swap type space ;  : put f write-file throw ;
        2 get s" XY" put f file-position throw d. 2 get s" Z" put 9 get s" end" put f file-size throw d.
        1. f reposition-file throw 3 get 12. f resize-file throw '!' f emit-file throw"#;
    check_files(
        &[("f", b"0123456789")],
        &format!("{OPEN}{code}"),
        "01 4 45 789 13 1XY",
        &[("f", b"01XY!5Z789en")],
    );
}

#[test]
fn a_closed_file_refuses_everything() {
    let code = r#"f close-file . f close-file . pad 1 f read-file . . s" x" f write-file . f file-size . 2drop
        0 close-file .  f to outfile-id 'x' ' emit catch stdout to outfile-id . drop"#;
    check_files(
        &[("f", b"a")],
        &format!("{OPEN}{code}"),
        "0 -521 -521 0 -521 -521 -521 -521",
        &[("f", b"a")],
    );
}

#[test]
fn the_access_mode_is_kept() {
    let code =
        r#"s" x" s" f" r/o open-file throw write-file .  pad 1 s" f" w/o open-file throw read-file . ."#;
    check_files(&[("f", b"a")], code, "-521 -521 0", &[("f", b"a")]);
}

#[test]
fn files_and_directories_are_managed_by_name() {
    let code = r#"s" d" $1ff =mkdir . s" f" s" d/a b" rename-file . s" f" file-status . drop s" f" delete-file .
        s" d" open-dir throw constant d
        : names begin pad 99 d read-dir throw while pad c@ '.' = if drop else pad swap type then repeat drop ;
        names space d close-dir . d close-dir .  s" d" set-dir . s" a b" file-status . . pad 999 get-dir + 1- c@ emit"#;
    check_files(&[("f", b"a")], code, "0 0 -514 -514 a b 0 -521 0 0 2 d", &[("d/a b", b"a")]);
}

#[test]
fn commands_see_earlier_output_and_the_environment() {
    let code = r#"s" V" s" one" true setenv . s" V" s" two" false setenv . s" V" getenv type s" Unset" getenv . .
        s" echo $V; exit 3" system $? ."#;
    check_files(&[], code, "0 0 one0 0 one\n768", &[]);
}

#[test]
fn the_clocks_agree_with_the_system() {
    let now = || std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64;
    for tier in TIERS {
        let (before, code) = (now(), "utime d. 20 ms ntime d. time&date . . . . . . cputime d+ d.");
        let ran = run(crate::common::firth().env("TZ", "UTC0").args(tier).args(["-e", code]), b"");
        let n: Vec<i64> = ran.stdout.split_whitespace().map(|n| n.parse().unwrap()).collect();
        assert!((before..=now()).contains(&(n[0] / 1_000_000)) && n[1] / 1000 - n[0] >= 20_000, "{n:?}");
        assert!((before..=now()).any(|time| time % 86400 == n[5] * 3600 + n[6] * 60 + n[7]), "{n:?}");
        assert!((n[2] - 1970 - before / 31_556_952).abs() <= 1 && n[8] > 0, "{n:?}");
    }
}

#[test]
fn files_and_blocks_are_written_at_exit() {
    let blocks = [[0; 1024], [b'b'; 1024]].concat();
    for end in ["bye", ""] {
        let code = format!(
            r#"s" kept" s" g" w/o create-file throw write-line throw 1 block 1024 'b' fill update {end}"#
        );
        check_files(&[], &code, "", &[("g", b"kept\n"), ("blocks.fb", &blocks)]);
    }
}

#[test]
fn more_blocks_than_buffers_are_kept() {
    let blocks: Vec<u8> = (0..100).flat_map(|n| [n; 1024]).collect();
    let code = "use many  : f 100 0 do i buffer 1024 i fill update 0 block drop loop ; f
        3 block c@ . 99 updated? . flush 99 updated? . 200 block c@ .  -1 ' block catch . drop";
    check_files(&[], code, "3 -1 0 32 -35", &[("many", &blocks)]);
}

#[test]
fn blocks_are_loaded_and_listed() {
    let text = format!("{:1024}{:64}{:960}{:1024}", "", r"1 . \ 2 .", "blk ? --> 3 .", "4 .");
    let listed: String = (1..16).map(|line| format!("\n{line:2} {:64}", "")).collect();
    let expected = format!("1 1 4 Screen 2 not modified\n 0 {:64}{listed}\n2", "4 .");
    check_files(&[("blocks.fb", text.as_bytes())], "1 load 2 list scr ?", &expected, &[]);
}
