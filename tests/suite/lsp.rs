//! What `firth lsp` tells an editor.

use crate::common::{Scratch, TIERS, run};
use crate::lsp_client::{Client, place};
use crate::skip::is_installed;
use expect_test::expect;
use serde_json::{Value, json};
use std::process::Command;

const TEXT_ONLY: &[&str] = &["--text-only"];
const NONE: [&str; 0] = [];

/// Runs `test` with these files and a server for each set of options.
fn with_servers(options: &[&[&str]], files: &[(&str, &str)], test: impl Fn(&mut Client)) {
    let scratch = Scratch::new();
    files.iter().for_each(|(name, text)| _ = scratch.write(name, text));
    options.iter().for_each(|options| test(&mut Client::new(&scratch, options)));
}

/// Runs `test` on every tier, and on the text alone.
fn loaded_and_not(files: &[(&str, &str)], test: impl Fn(&mut Client)) {
    with_servers(&[&TIERS[..], &[TEXT_ONLY]].concat(), files, test);
}

#[test]
fn one_load_finds_every_error_and_none_that_follows_from_another() {
    let text = "\
: one ( -- n ) 1 dupp swpa ;
: two ( n -- ) if 1 . ;
: three ( n -- n ) dup dup * ;
varable count-of
: four ( -- ) one two count-of @ . ;
: five ( -- ) 5 .
: six ( -- ) five ;
four six
1 0 /
: seven ( -- ) 7 to nothing then ;
include missing.fs
: eight ( -- )
";
    with_servers(&TIERS, &[], |client| {
        expect![[r#"
            0:17-21 error: undefined word `dupp`; did you mean `dup` or `dump`?
            0:22-26 error: undefined word `swpa`; did you mean `swap`?
            1:22-23 error: unbalanced control structure: `;` does not close `if`; the form is `FLAG if ... then`, or `FLAG if ... else ... then`
            2:2-7 warning: `three` has the effect ( 1 -- 2 ), but its comment says ( n -- n )
            3:0-7 error: undefined word `varable`; did you mean `variable`?
            5:2-6 error: the definition of `five` has no `;`
            8:4-5 error: division by zero
            9:20-27 error: undefined word `nothing`
            10:8-18 error: no such file: missing.fs
            11:2-7 error: the file ends inside the definition of `eight`, which has no `;`"#]]
        .assert_eq(&client.open("a.fs", text).join("\n"));
        assert_eq!(client.symbols("a.fs").join(" "), "one two three count-of four five six seven eight");
        assert_eq!(client.definition("a.fs", "one t|wo"), "a.fs 1:2");
    });
}

#[test]
fn going_on_after_an_error_keeps_what_other_lines_have_on_the_stack() {
    let files = [("lib.fs", "oops\n")];
    let text =
        "7\ninclude lib.fs\n: first wrong ;\ncode fast  mov ret\nend-code\n7 <> [if] lost [then]\nfast\n";
    with_servers(&TIERS, &files, |client| {
        let found = client.open("a.fs", text);
        let places: Vec<_> = found.iter().filter_map(|report| report.split(' ').next()).collect();
        assert_eq!(places, ["1:8-14", "2:8-13", "3:0-4"], "{found:?}");
    });
}

#[test]
fn a_file_that_a_word_of_the_program_loads_is_part_of_it() {
    let files = [
        (
            "main.fs",
            "require loader.fs\n: part parse-name s\" .fs\" s+ included ;\n: zqzqzq ;\npart one\nuse two.fs\n",
        ),
        ("loader.fs", ": use parse-name included ;"),
        ("one.fs", ": first zqzqzq ;"),
        ("two.fs", ": second first ;"),
        ("other.fs", ": unused s\" alone.fs\" ;"),
        ("alone.fs", ": third zqzqzq ;"),
    ];
    with_servers(&TIERS, &files, |client| {
        assert_eq!(client.open("one.fs", files[2].1), NONE);
        assert_eq!(client.open("two.fs", files[3].1), NONE);
        assert_eq!(client.definition("two.fs", "fir|st"), "one.fs 0:2");
        assert_eq!(client.open("alone.fs", files[5].1), ["0:8-14 error: undefined word `zqzqzq`"]);
    });
}

#[test]
fn reports_follow_edits_and_columns_count_utf16() {
    with_servers(&TIERS, &[], |client| {
        let text = "\\ π\r\n: größe ( -- ) .\" 😀\" dupp ;\r\n( 😀 ) größe\r\n";
        let found = client.open("ü.fs", text);
        assert!(
            found.len() == 1 && found[0].starts_with("1:22-26 error: undefined word `dupp`"),
            "{found:?}"
        );
        assert_eq!(client.references("ü.fs", ") grö|ße"), ["ü.fs 1:2", "ü.fs 2:7"]);
        assert_eq!(client.rename("ü.fs", ") grö|ße", "x").unwrap(), ["ü.fs 1:2-7", "ü.fs 2:7-12"]);
        let found = client.edit("ü.fs", (1, 22), (1, 26), "1");
        assert!(
            found.len() == 1 && found[0].starts_with("1:2-7 warning: `größe` has the effect"),
            "{found:?}"
        );
        assert_eq!(client.edit("ü.fs", (1, 23), (1, 23), " ."), NONE);
        assert_eq!(client.hints("ü.fs"), ["1:27 <0>"]);
    });
}

#[test]
fn hover_gives_comments_and_the_inferred_effect() {
    let text = "\\ The <b>square</b>.\n: square ( n -- n*n ) dup * ;  \\ Fast.\n: mean { a b } a b + 2/ ;\n3 square\n";
    with_servers(&TIERS, &[], |client| {
        client.open("a.fs", text);
        let hovers = ["3 squ|are", ": me|an", "a |b +", "d|up", "|3"].map(|at| client.hover("a.fs", at));
        expect![[r#"
            ```forth
            square ( n -- n*n )
            ```

            The \<b\>square\</b\>.
            Fast.

            Inferred: ( 1 -- 1 ) pure

            Defined at a.fs:2
            ---
            ```forth
            mean { a b }
            ```

            Inferred: ( 2 -- 1 ) pure

            Defined at a.fs:3
            ---
            ```forth
            b
            ```

            A local, declared at a.fs:3
            ---
            ```forth
            dup ( x -- x x )
            ```

            Copy the top item.
            ---
            none"#]]
        .assert_eq(&hovers.join("\n---\n"));
        let help = client.ask("signatureHelp", "a.fs", "3 square|", json!({})).unwrap();
        assert_eq!(help["signatures"][0]["label"], "square ( n -- n*n )");
    });
}

const ORDERED: &str = "\
: item 1 ;
: early item ;
: item item 2 + ;
vocabulary shop  also shop definitions
: item 3 ;  : inside item ;
previous definitions
: late { itself } item itself ;
: last ite ;
";

#[test]
fn names_follow_redefinition_and_the_search_order() {
    loaded_and_not(&[], |client| {
        client.open("a.fs", ORDERED);
        let uses = ["early |item", "item |item 2", "inside |item", "} |item", "item |itself"];
        let found = uses.map(|at| client.definition("a.fs", at));
        assert_eq!(found, ["a.fs 0:2", "a.fs 0:2", "a.fs 4:2", "a.fs 2:2", "a.fs 6:9"]);
        assert_eq!(client.references("a.fs", ": |item 1"), ["a.fs 0:2", "a.fs 1:8", "a.fs 2:7"]);
        assert_eq!(client.rename("a.fs", "inside it|em", "ware").unwrap(), ["a.fs 4:2-6", "a.fs 4:21-25"]);
        assert_eq!(client.completions("a.fs", "} it|em")[..2], ["itself", "item"]);
        assert_eq!(client.completions("a.fs", "last ite|")[0], "item");
        let all = client.completions("a.fs", "last |ite");
        assert_eq!(all[..4], ["late", "shop", "item", "early"]);
        assert!(
            !client.completions("a.fs", "last i|te").iter().any(|name| name == "inside" || name == "itself")
        );
    });
}

#[test]
fn completion_replaces_the_whole_name_and_keeps_its_case() {
    loaded_and_not(&[], |client| {
        client.open("a.fs", ": f 2SW ;");
        let item = &client.ask("completion", "a.fs", "2SW|", json!({})).unwrap()["items"][0];
        assert_eq!(item["textEdit"]["newText"], "2SWAP");
        assert_eq!(place(&item["textEdit"]["range"]["start"]), "0:4");
        assert!(item["detail"].as_str().unwrap().contains("--"), "{item}");
    });
}

#[test]
fn words_that_parse_or_define_are_understood_by_running_them() {
    let text = "\
: array ( n -- ) create cells allot does> swap cells + ;
10 array grid  0 value total  forward later
: use ['] grid drop 1 to total 2 ->total postpone grid later ;
: mine ' drop ;  mine grid  synonym board grid
0 [if] grid [then] \\ grid
s\" grid\" 2drop
: later { n } 1 to n n board ;
marker undo  : passing ;  undo
s\" : made ;\" evaluate  made
: end pas ;
";
    with_servers(&TIERS, &[], |client| {
        client.open("a.fs", text);
        let grid = ["a.fs 1:9", "a.fs 2:10", "a.fs 2:50", "a.fs 3:22", "a.fs 3:42", "a.fs 4:7"];
        assert_eq!(client.references("a.fs", "array gr|id"), grid);
        let total = ["a.fs 1:23-28", "a.fs 2:25-30", "a.fs 2:35-40"];
        assert_eq!(client.rename("a.fs", "value |total", "sum").unwrap(), total);
        assert_eq!(client.references("a.fs", "grid la|ter"), ["a.fs 1:38", "a.fs 2:55", "a.fs 6:2"]);
        assert_eq!(client.references("a.fs", "to |n n"), ["a.fs 6:10", "a.fs 6:19", "a.fs 6:21"]);
        assert_eq!(client.definition("a.fs", "n |board"), "a.fs 3:36");
        assert!(!client.completions("a.fs", "end pas|").contains(&"passing".to_owned()));
        assert_eq!(client.definition("a.fs", "  |made"), "a.fs 8:13");
        assert_eq!(
            client.rename("a.fs", "  |made", "x").unwrap_err(),
            "the name `made` is computed by the program"
        );
    });
}

const PROJECT: [(&str, &str); 4] = [
    ("main.fs", "require lib/base.fs\nrequire lib/more.fs\n: main ( -- ) 2 twice four . . ;\n"),
    ("test.fs", "s\" lib/base.fs\" included\n: test ( -- n ) 1 twice ;\n"),
    ("lib/base.fs", ": twice ( n -- n ) 2* ;\n"),
    ("lib/more.fs", ": four ( -- n ) 2 twice ;\n"),
];

#[test]
fn a_file_is_seen_in_the_programs_that_include_it() {
    loaded_and_not(&PROJECT, |client| {
        assert_eq!(client.open("lib/more.fs", PROJECT[3].1), NONE);
        assert_eq!(client.definition("lib/more.fs", "tw|ice"), "lib/base.fs 0:2");
        let all = ["lib/base.fs 0:2", "lib/more.fs 0:18", "main.fs 2:16", "test.fs 1:18"];
        assert_eq!(client.references("lib/more.fs", "tw|ice"), all);
        let renamed = ["lib/base.fs 0:2-7", "lib/more.fs 0:18-23", "main.fs 2:16-21", "test.fs 1:18-23"];
        assert_eq!(client.rename("lib/more.fs", "tw|ice", "double").unwrap(), renamed);
        let symbols = client.request("workspace/symbol", json!({"query": "T"})).unwrap();
        let places: Vec<_> =
            symbols.as_array().unwrap().iter().map(|found| client.location(&found["location"])).collect();
        assert_eq!(places, ["lib/base.fs 0:2", "test.fs 1:2"]);
        client.open("main.fs", PROJECT[0].1);
        assert_eq!(client.definition("main.fs", "lib/mo|re.fs"), "lib/more.fs 0:0");
    });
}

#[test]
fn unsaved_text_is_what_other_files_include() {
    with_servers(&TIERS, &PROJECT, |client| {
        assert_eq!(client.open("main.fs", PROJECT[0].1), NONE);
        assert_eq!(client.open("lib/base.fs", ": thrice ( n -- n ) 3 * ;\n"), NONE);
        expect![[r#"
            1:8-19 error: in more.fs:1: undefined word `twice`
            2:16-21 error: undefined word `twice`"#]]
        .assert_eq(&client.diagnostics("main.fs").join("\n"));
        client.notify("textDocument/didClose", json!({"textDocument": {"uri": client.uri("lib/base.fs")}}));
        assert_eq!(client.edit("main.fs", (0, 0), (0, 0), " "), NONE);
    });
}

#[test]
fn a_renaming_that_would_change_the_program_is_refused() {
    loaded_and_not(&[], |client| {
        client.open("a.fs", ": one 1 ;\n: two 2 ;\n: sum one two + ;\n: ten { x } 10 x dup one ;\n");
        for (name, line) in [("two", 3), ("dup", 4), ("x", 4), ("10", 4)] {
            let why = client.rename("a.fs", ": |one", name).unwrap_err();
            assert!(
                why.contains("would change the meaning of") && why.ends_with(&format!("a.fs:{line}")),
                "{why}"
            );
        }
        assert_eq!(client.rename("a.fs", "|dup", "x").unwrap_err(), "`dup` comes with Firth");
        assert!(client.rename("a.fs", ": |one", "a b").unwrap_err().contains("no blanks"));
        assert_eq!(client.rename("a.fs", ": |one", "swap").unwrap().len(), 3);
    });
}

#[test]
fn hints_give_the_depth_at_the_end_of_each_line() {
    let text = "\
: clamp ( n limit -- n' )
  2dup > if
    nip
  else drop then ;
: total ( addr n -- sum )
  0 -rot 0 ?do
    \\ A comment.
    dup i cells + @
    rot + swap
  loop drop ;
: mixed ( flag -- )
  1e 2e
  if 1 then
  execute
;
1 2
2drop
";
    with_servers(&TIERS, &[], |client| {
        client.open("a.fs", text);
        expect![[r#"
            0:25 <2>
            1:11 <2>
            2:7 <1>
            3:18 <1>
            4:25 <2>
            5:14 <2>
            7:19 <3>
            8:14 <2>
            9:13 <1>
            10:19 <1>
            11:7 <1 F:2>
            12:11 <0|1 F:2>
            15:3 <2>"#]]
        .assert_eq(&client.hints("a.fs").join("\n"));
    });
}

#[test]
fn the_text_alone_gives_warnings_and_knows_defining_words() {
    let text =
        ": array create cells allot ;\n3 array grid\n: f s\" a b\" [char] x grid $ff nothing\n: g f ;\n";
    with_servers(&[TEXT_ONLY], &[], |client| {
        let expected = [
            "2:30-37 warning: the text does not define `nothing`",
            "2:2-3 warning: the definition of `f` has no `;`",
        ];
        assert_eq!(client.open("a.fs", text), expected);
        assert_eq!(client.symbols("a.fs"), ["array", "grid", "f", "g"]);
    });
}

#[test]
fn options_apply_to_the_program_and_a_new_buffer_needs_no_file() {
    let scratch = Scratch::new();
    scratch.write("elsewhere/lib.fs", ": given ;");
    let mut client = Client::new(&scratch, &["--stdio", "--gforth", "-p", "elsewhere"]);
    let text = "require lib.fs  given  s\" gforth\" environment? 0= [if] unknown [then] 2drop";
    assert_eq!(client.open("untitled:one", text), NONE);
    assert_eq!(client.definition("untitled:one", "|given"), "elsewhere/lib.fs 0:2");
}

#[test]
fn bad_messages_get_errors_and_the_server_goes_on() {
    let scratch = Scratch::new();
    let mut client = Client::new(&scratch, &[]);
    client.open("a.fs", ": a ;\n");
    let document = json!({"uri": client.uri("a.fs")});
    let far = json!({"textDocument": document, "position": {"line": 4_000_000_000_u32, "character": 99}});
    for method in ["hover", "definition", "signatureHelp"] {
        assert_eq!(client.request(&format!("textDocument/{method}"), far.clone()).unwrap(), Value::Null);
    }
    let error = client.request("textDocument/hover", json!({"textDocument": document})).unwrap_err();
    assert!(error.code == -32602 && error.message.contains("/position"), "{error:?}");
    let missing = json!({"textDocument": {"uri": client.uri("missing.fs")}});
    assert!(
        client
            .request("textDocument/documentSymbol", missing.clone())
            .unwrap_err()
            .message
            .contains("cannot read")
    );
    client.notify("textDocument/didChange", missing);
    assert_eq!(client.edit("a.fs", (99, 0), (0, 99), " : b ;"), NONE);
    assert!(client.shown[0].ends_with("missing.fs is not open"), "{:?}", client.shown);
    assert_eq!(client.symbols("a.fs"), ["a", "b"]);
    client.request("shutdown", Value::Null).unwrap();
    client.notify("exit", Value::Null);
    assert_eq!(client.server.wait().unwrap().code(), Some(0));

    let ran = run(scratch.firth().arg("lsp"), b"hello\n");
    assert!(ran.status == Some(1) && ran.stderr.starts_with("firth lsp: malformed header"), "{ran:?}");
    assert_eq!(run(scratch.firth().args(["lsp", "a.fs"]), b"").status, Some(2));
}

/// What a user does in Neovim, after the set-up from the manual.
const NEOVIM_SESSION: &str = r#"
local function say(...) io.stdout:write(table.concat({ ... }, " "), "\n") end
local function await(what, test) assert(vim.wait(120000, test, 20), what) end
local function line() return vim.api.nvim_get_current_line() end
local function ask(method)
  local _, answer = next(vim.lsp.buf_request_sync(0, method, vim.lsp.util.make_position_params(0, "utf-16"), 120000))
  return answer.result
end
local function session()
  vim.cmd("edit main.fs")
  await("diagnostics", function() return #vim.diagnostic.get(0) == 2 end)
  for _, found in ipairs(vim.diagnostic.get(0)) do
    local text = vim.api.nvim_buf_get_lines(0, found.lnum, found.lnum + 1, true)[1]
    say("report", vim.diagnostic.severity[found.severity], text:sub(found.col + 1, found.end_col))
  end
  vim.cmd("%s/dupp/dup/ | %s/1 2 ;/1 ;/")
  await("no diagnostics", function() return #vim.diagnostic.get(0) == 0 end)
  vim.fn.search("twice", "w")
  say("hover", ask("textDocument/hover").contents.value:match("Inferred[^\n]*"))
  vim.lsp.buf.definition()
  await("definition", function() return vim.fn.expand("%:t") == "lib.fs" end)
  say("definition", line())
  vim.lsp.buf.rename("doubled")
  await("rename", function() return line():find("doubled") end)
  say("renamed", line())
  say("renamed", vim.fn.getbufline("main.fs", 2)[1])
end
local is_done, problem = pcall(session)
if not is_done then say(problem) end
vim.cmd("qall!")
"#;

#[test]
fn neovim_edits_a_program_with_the_set_up_from_the_manual() {
    if !is_installed("nvim") {
        return;
    }
    let manual = include_str!("../../docs/editors.md");
    let set_up = manual.rsplit("```lua\n").next().unwrap().split("```").next().unwrap();
    let scratch = Scratch::new();
    scratch.write("init.lua", set_up);
    scratch.write("session.lua", NEOVIM_SESSION);
    scratch.write("lib.fs", ": twice ( n -- n ) 2* ;\n");
    scratch.write(
        "main.fs",
        "require lib.fs\n: show ( n -- n ) .\" é😀\" twice dupp . ;\n: one ( -- n ) 1 2 ;\n",
    );
    let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_firth")).parent().unwrap();
    let mut neovim = Command::new("nvim");
    neovim.args(["--headless", "-n", "-i", "NONE", "-u", "init.lua", "-c", "luafile session.lua"]);
    neovim
        .current_dir(&scratch.0)
        .env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()));
    for folder in ["CONFIG", "DATA", "STATE", "CACHE"] {
        neovim.env(format!("XDG_{folder}_HOME"), &scratch.0);
    }
    let expected = [
        "report ERROR dupp",
        "report WARN one",
        "hover Inferred: ( 1 -- 1 ) pure",
        "definition : twice ( n -- n ) 2* ;",
        "renamed : doubled ( n -- n ) 2* ;",
        "renamed : show ( n -- n ) .\" é😀\" doubled dup . ;",
    ];
    assert_eq!(run(&mut neovim, b"").stdout.lines().collect::<Vec<_>>(), expected);
}
