//! `unix/socket.fs`. Each program is its own server, on the loopback address and a port that the system picks.

use crate::build::{build, run_built};
use crate::common::{Scratch, check, check_error, firth, run};
use crate::skip::is_installed;

const PRELUDE: &str = r#"require unix/socket.fs  true to loopback-only?
    : port-of ( fd -- port ) 16 alen !  sockaddr-tmp alen getsockname ?ior  sockaddr-tmp port w@ htons ;
    : host s" 127.0.0.1" ;
    : connected ( -- client peer )
      0 create-server { server }  server 1 listen
      host server port-of open-socket  server accept-socket  server close-server ;
"#;

const ECHO: &str = r#": main connected { client peer }
    s" ping" client write-socket  peer pad 80 read-socket 2dup type  peer write-socket  peer close-socket
    client pad 80 read-socket type  client pad 80 read-socket nip .  client close-socket ;
"#;

#[test]
fn a_client_and_a_server_talk() {
    check(&format!("{PRELUDE}{ECHO} main"), "pingping0");
}

#[test]
fn a_connection_is_a_file() {
    let code = r#"connected constant peer constant client
        s" one" client write-line throw  s" two" +cr client write-socket  client close-file throw
        : line pad 80 peer read-line throw . pad swap type space ;  line line line  peer close-file ."#;
    check(&format!("{PRELUDE}{code}"), "-1 one -1 two 0  0");
}

#[test]
fn reading_gives_nothing_when_time_is_up() {
    let code = "get-socket-timeout .  -190 set-socket-timeout  connected
        dup pad 80 (rs) nip .  dup pad 80 read-socket nip .  close-socket close-socket";
    check(&format!("{PRELUDE}{code}"), "1800 0 0");
}

#[test]
fn datagrams_name_their_sender() {
    let code = r#"0 create-udp-server dup fd>file constant server  port-of host rot open-udp-socket constant client
        s" hi" client write-socket  server pad 80 read-socket-from type space
        sockaddr-tmp sin_addr l@ ntohl hex . decimal  sockaddr-tmp port w@ htons client fileno port-of = .
        client close-socket  server close-socket"#;
    check(&format!("{PRELUDE}{code}"), "hi 7F000001 -1");
}

#[test]
fn the_words_of_gforth_0_7_3_connect_by_hand() {
    let code = r#"0 create-server constant server  server 1 listen  sockaddr_in %alloc constant address
        host host>addr server port-of address >inetaddr
        new-socket dup address 16 connect .  s" w+" c-string fdopen constant client
        s" x" client write-socket  server accept-socket dup pad 9 read-socket type
        close-socket  client close-socket  server close-server"#;
    check(&format!("{PRELUDE}{code}"), "0 x");
}

#[test]
fn failures_are_thrown() {
    // A port that is bound but not listening refuses connections.
    let code = "0 create-server constant server
        host server port-of ' open-socket catch !!noconn!! = . errno . drop 2drop
        server port-of ' create-server catch !!nobind!! = . drop
        server ' accept-socket catch !!accept!! = . drop  server close-server";
    check(&format!("{PRELUDE}{code}"), "-1 111 -1 -1");
    let broken_pipe = r#": flood connected close-socket begin s" x" 2 pick write-socket again ; flood"#;
    check_error(&format!("{PRELUDE}{broken_pipe}"), -544, "pipe");
}

#[test]
fn no_c_compiler_is_needed() {
    let ran =
        run(firth().env("CC", "/no/such/compiler").args(["-e", &format!("{PRELUDE}{ECHO} main bye")]), b"");
    assert_eq!((&*ran.stdout, &*ran.stderr), ("pingping0 ", ""));
}

#[test]
fn sockets_work_in_a_built_program() {
    if !is_installed("cc") {
        return;
    }
    let scratch = Scratch::new();
    assert_eq!(build(&scratch, &format!("{PRELUDE}{ECHO}"), &[]), "");
    assert_eq!(run_built(&scratch, &[], b"").stdout, "pingping0 ");
}
