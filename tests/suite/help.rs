//! The words that tell of other words: `help`, `apropos`, `locate`, `where`, `edit`, `bt` and `see-code`.

use crate::common::{Scratch, TIERS, check, check_error, firth, run, systems};
use firth::{Forth, Options};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// What stands for an argument, or for part of a name, where the manual's tables list words.
const PLACEHOLDERS: [&str; 10] = ["a", "b", "c", "d", "e", "comment", "text\"", "u8", "{((type)ptr)}", "--"];

fn capturing() -> Forth {
    Forth::new(Options::default().capture_output(true)).unwrap()
}

fn output(forth: &mut Forth, code: &str) -> String {
    forth.eval(code).unwrap_or_else(|error| panic!("{code}: {error}"));
    String::from_utf8(forth.take_output()).unwrap()
}

/// The entry that `help` has under this very name.
fn entry(forth: &mut Forth, name: &str) -> Option<String> {
    forth.eval(&format!("help {name}")).ok()?;
    String::from_utf8(forth.take_output()).ok().filter(|text| !text.starts_with("No word is named"))
}

/// The files under a folder of the repository, by their paths in it.
pub fn files_in(folder: &str) -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let (mut waiting, mut files) = (vec![root.clone()], Vec::new());
    while let Some(path) = waiting.pop() {
        match std::fs::read_dir(&path) {
            Ok(entries) => waiting.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => {
                files.push((path.strip_prefix(&root).unwrap().into(), std::fs::read_to_string(path).unwrap()))
            }
        }
    }
    files
}

/// The names in the code spans of a line of Markdown, less those in stack comments.
fn names_in_code(mut line: &str) -> Vec<String> {
    let mut names = Vec::new();
    while let Some(start) = line.find('`') {
        let fence = if line[start..].starts_with("``") { "``" } else { "`" };
        let Some((code, rest)) = line[start + fence.len()..].split_once(fence) else { break };
        names.extend(
            code.split_whitespace().take_while(|name| *name != "(").map(|name| name.replace("\\|", "|")),
        );
        line = rest;
    }
    names
}

/// The names in the columns of a page's tables that are headed as words.
fn tabled_words(page: &str) -> Vec<String> {
    let tables = page.split("\n\n").filter(|paragraph| paragraph.starts_with("| "));
    let of_table = |table: &str| {
        let is_words =
            |title: &str| ["Word", "Words", "Further words"].contains(&title.trim_matches([' ', '|']));
        let column = table.lines().next()?.split(" | ").position(is_words)?;
        Some(
            table
                .lines()
                .filter_map(|row| row.split(" | ").nth(column))
                .flat_map(names_in_code)
                .collect::<Vec<_>>(),
        )
    };
    let is_word = |name: &String| {
        !PLACEHOLDERS.contains(&&**name) && !name.contains(char::is_uppercase) && !name.ends_with(".fs")
    };
    tables.filter_map(of_table).flatten().filter(is_word).collect()
}

/// The names that the files which come with Firth add to the Forth word list.
fn library_words() -> BTreeSet<String> {
    let of_file = |(path, _): (PathBuf, String)| {
        let list = ":noname dup start u> if name>string type cr else drop then true ; forth-wordlist traverse-wordlist";
        let code = format!("here constant start require {}", path.display());
        let mut forth = capturing();
        output(&mut forth, &code);
        output(&mut forth, list)
            .lines()
            .filter(|name| *name != "start")
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    files_in("forth/bundled").into_iter().flat_map(of_file).collect()
}

#[test]
fn help_covers_every_documented_word() {
    let (mut forth, pages, in_libraries) = (capturing(), files_in("docs"), library_words());
    let mentioned = pages.iter().flat_map(|(_, page)| page.lines().flat_map(names_in_code));
    let tabled = pages.iter().flat_map(|(_, page)| tabled_words(page));
    let documented: BTreeSet<String> =
        mentioned.filter(|name| in_libraries.contains(name)).chain(tabled).collect();
    let is_described =
        |text: String| text.lines().any(|line| line.starts_with("  ") && !line.starts_with("  From `"));
    let undescribed: Vec<_> =
        documented.iter().filter(|name| !entry(&mut forth, name).is_some_and(is_described)).collect();
    let unknown: Vec<_> = in_libraries.iter().filter(|name| entry(&mut forth, name).is_none()).collect();
    assert!(
        undescribed.is_empty() && unknown.is_empty(),
        "no description: {undescribed:?}\nno entry: {unknown:?}"
    );
    assert!(
        documented.len() > 600 && in_libraries.len() > 400,
        "{} {}",
        documented.len(),
        in_libraries.len()
    );
}

#[test]
fn help_knows_syntax_and_files_that_are_not_loaded() {
    check(
        "help xt:",
        "xt:  in a list of locals\n  The next local holds an execution token, which its name executes.",
    );
    let chmod = "chmod ( c-addr u u -- n )\n  Call the C function chmod.\n  From `require unix/filestat.fs`.";
    check("help CHMOD", chmod);
    check("require unix/filestat.fs help chmod", chmod);
    check("help PROT_RW", "PROT_RW ( -- x )\n  The constant 3.\n  From `require unix/mmap.fs`.");
    let listed = output(&mut capturing(), "help unix/filestat.fs");
    assert!(listed.contains("\nchmod ( c-addr u u -- n )  Call the C function chmod.\n"), "{listed}");
    check_error("help errno-address", -13, "undefined word `errno-address`");
}

#[test]
fn descriptions_can_be_searched() {
    let roots =
        "zsqrt ( -- ) ( F: z1 -- z2 )  The square root.\nfsqrt ( -- ) ( F: r1 -- r2 )  The square root.";
    check("apropos ROOT square", roots);
    check("apropos zqzqzq root", "Nothing matches `zqzqzq root`.");
    check(
        ": brew ( -- ) ;  \\ Make green oolong.\nhelp oolong",
        "No word is named `oolong`. These mention it:\nbrew ( -- )  Make green oolong.",
    );
    assert!(output(&mut capturing(), "apropos uppercase").contains("toupper ("));
}

#[test]
fn the_command_has_help() {
    let help = |arguments: &[&str]| run(firth().args(arguments), b"");
    assert_eq!(help(&["help"]), help(&["--help"]));
    assert_eq!(help(&["help", "build"]), help(&["build", "--help"]));
    assert_eq!(help(&["help", "-rot"]), help(&["-e", "help -rot"]));
    assert_eq!(help(&["help", "square", "root"]), help(&["-e", "apropos square root"]));
    assert!(help(&["help", "dupp"]).stderr.contains("did you mean `dup`"));
    assert_eq!([help(&["help", "dupp"]).status, help(&["help", "zqzqzq", "root"]).status], [Some(1); 2]);
}

#[test]
fn where_lists_the_uses_of_one_word() {
    check(
        "0 value v : old v ;\n0 value v\n  : f V ( v ) 1 to v\n['] v ; s\" v\" evaluate\n2 ->v help v where v",
        "v\n  Defined at <eval>:2:9.\n<eval>:3:7: : f V ( v ) 1 to v\n<eval>:3:20: : f V ( v ) 1 to v\n\
         <eval>:4:5: ['] v ; s\" v\" evaluate\n<eval>:5:3: 2 ->v help v where v",
    );
    check(": f 0 if then ;\nwhere if", "<eval>:1:7: : f 0 if then ;");
    check(": f ; marker m : g f ; m where f", "`f` has not been used.");
    check(": f ;\n3 0 [do] f [loop]\nwhere f", "<eval>:2:10: 3 0 [do] f [loop]");
    check_error("where zqzqzq", -13, "undefined word `zqzqzq`");
}

#[test]
fn bt_shows_the_last_backtrace() {
    let expected = "<eval>:3:3: error: division by zero
  in mean at <eval>:1:8
 1 | : mean / ;
   |        ^
  in report at <eval>:2:17
 2 | : report 1 swap mean . ;
   |                 ^^^^
";
    for (tier, mut forth) in systems() {
        assert_eq!(output(&mut forth, "bt"), "No error has had a backtrace yet.\n");
        forth.eval(": mean / ;\n: report 1 swap mean . ;\n0 report").unwrap_err();
        forth.eval("zqzqzq").unwrap_err();
        assert_eq!(output(&mut forth, "bt"), expected, "on {tier}");
    }
}

#[test]
fn edit_opens_the_editor_at_the_definition() {
    use std::os::unix::fs::PermissionsExt;
    let scratch = Scratch::new();
    let source = scratch.write("it's here/a.fs", "\n  : f ;").canonicalize().unwrap().display().to_string();
    let code = scratch.write("code", "#!/bin/sh\nprintf '%s|' \"$@\"");
    std::fs::set_permissions(&code, std::fs::Permissions::from_mode(0o755)).unwrap();
    for tier in TIERS {
        let edit = |visual: &str, editor: &str, name: &str| {
            let code = format!("s\" /\" set-dir throw : g ; edit {name}");
            let mut command = scratch.firth();
            run(
                command.env("VISUAL", visual).env("EDITOR", editor).args(tier).args([
                    "it's here/a.fs",
                    "-e",
                    &code,
                ]),
                b"",
            )
        };
        assert_eq!(edit("", "printf '%s|'", "f").stdout, format!("+2|{source}|"));
        assert_eq!(
            edit(&format!("'{}' -w", code.display()), "false", "f").stdout,
            format!("-w|-g|{source}:2:5|")
        );
        for (name, cause) in [
            ("f", "the editor has failed"),
            ("g", "is in no file"),
            ("dup", "is built in"),
            ("", "needs a name"),
        ] {
            assert!(edit("", "false", name).stderr.contains(cause), "{cause}");
        }
    }
}

#[test]
fn a_program_may_have_its_own_words_of_these_names() {
    let ran = run(
        firth().args(["-e", ": where 1 ; : edit 2 ; : bt 3 ; : apropos 4 ; where edit bt apropos + + + ."]),
        b"",
    );
    assert_eq!((&*ran.stdout, &*ran.stderr), ("10 ", ""));
}

#[test]
fn see_code_decodes_neither_padding_nor_data() {
    let cases: String = (0..24).map(|n| format!("{n} of v @ {} * v ! endof ", n + 3)).collect();
    let mut forth = capturing();
    forth.eval(&format!(": scale 1.1e f* ; variable v : choose case {cases} endcase ;")).unwrap();
    let [scale, choose] = ["scale", "choose"].map(|name| output(&mut forth, &format!("see-code {name}")));
    for code in [&scale, &choose] {
        assert!(
            !code.contains("(unknown)") && !code.contains("byte [rax], al") && !code.contains("udf #0x0\n"),
            "{code}"
        );
        // The second way in follows the data.
        assert!(
            code.lines().any(|line| line.contains("call") || line.contains(" bl "))
                && code.ends_with("ret\n"),
            "{code}"
        );
    }
    assert!(!cfg!(target_arch = "x86_64") || scale.contains(".quad 0x3ff199999999999a\n"), "{scale}");
    let targets: Vec<&str> = choose.lines().filter_map(|line| Some(line.split_once(".case ")?.1)).collect();
    assert!(
        targets.len() >= 24 && targets.iter().all(|target| choose.contains(&format!("\n{target}  "))),
        "{choose}"
    );
}

#[test]
fn every_built_in_word_has_an_effect_and_a_description() {
    let mut forth = Forth::new(Options::default().capture_output(true)).unwrap();
    let each = ":noname name>string ['] help execute-parsing 0 emit true ; forth-wordlist traverse-wordlist";
    forth.eval(each).unwrap();
    let output = String::from_utf8(forth.take_output()).unwrap();
    let is_whole = |entry: &&str| {
        let [first, description] = entry.lines().collect::<Vec<_>>()[..] else { return false };
        let effect = first.split_once(' ').unwrap_or_default().1;
        // It is read alone, so it cannot lean on the description before it.
        let leans = description.starts_with("  The same,") || description.starts_with("  The same.");
        effect.starts_with(['(', '{']) && effect.contains("--") && description.len() > 5 && !leans
    };
    let (whole, lacking): (Vec<&str>, Vec<&str>) = output.split_terminator('\0').partition(is_whole);
    assert!(
        lacking.is_empty() && whole.len() > 300,
        "{} are whole, but not:\n{}",
        whole.len(),
        lacking.concat()
    );
}

#[test]
fn help_reads_the_defining_source() {
    check("help SWAP", "swap ( x1 x2 -- x2 x1 )\n  Exchange the top two items.");
    check("help >r", ">r ( x -- ) ( R: -- x )\n  Move an item to the return stack.");
    check("help again", "again ( -- )  compile-only\n  Go back to begin.");
    check(
        ": f { a b -- n } a ;  \\ The first.\nhelp f",
        "f ( a b -- n )\n  The first.\n  Defined at <eval>:1:3.",
    );
    check(
        ": g ( n --) postpone \\ ; immediate  \\ Skip.\nhelp g",
        "g ( n -- )  immediate\n  Skip.\n  Defined at <eval>:1:3.",
    );
    check("variable if help if", "if\n  Defined at <eval>:1:10.");
    check_error("help zqzqzq", -13, "undefined word `zqzqzq`");
}

#[test]
fn locate_lists_the_definition() {
    check(
        "\n: maker create ,\n  does> @ ;\n5 maker five\nlocate maker",
        "<eval>:2:3\n 2 | : maker create ,\n 3 |   does> @ ;",
    );
    check(
        ": maker create , does> @ ;\n5 maker five\n:noname ; drop locate five",
        "<eval>:2:9\n 2 | 5 maker five",
    );
    check("locate if", "`if` is written in Rust");
    check_error("locate zqzqzq", -13, "undefined word `zqzqzq`");
}
