//! The Rust API.

use crate::common::{Scratch, run, systems};
use firth::{Error, Forth, Options, Tier};
use std::cell::Cell;
use std::process::Command;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Whether this is a process of the test's own. If not, runs one and checks that it passes in silence.
fn is_alone(test: &str) -> bool {
    if std::env::var_os("FIRTH_TEST_ALONE").is_some() {
        return true;
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    let ran = run(command.args(["--exact", &format!("embedding::{test}")]).env("FIRTH_TEST_ALONE", "1"), b"");
    assert!(ran.status == Some(0) && ran.stdout.contains("1 passed") && ran.stderr.is_empty(), "{ran:?}");
    false
}

#[test]
fn values_pass_both_ways() -> Result<(), Error> {
    for (_, mut forth) in systems() {
        forth.push_string("héllo")?;
        forth.push_float(1.5)?;
        forth.eval("1 /string 2.5e")?;
        assert_eq!((forth.pop_float()?, forth.pop_float()?, &*forth.pop_string()?), (2.5, 1.5, "éllo"));
        forth.eval(r#"s\" \xff" 2dup"#)?;
        assert_eq!(forth.pop_bytes()?, [0xff]);
        assert_eq!(forth.pop_string().unwrap_err().code(), -77);
        assert_eq!((forth.pop().unwrap_err().code(), forth.pop_float().unwrap_err().code()), (-4, -45));
        forth.eval("8 100")?;
        assert_eq!(forth.pop_bytes().unwrap_err().code(), -9);
        forth.push(6)?;
        forth.call("negate")?;
        assert_eq!(forth.stack(), [-6]);
        assert_eq!(forth.call("zqzqzq").unwrap_err().to_string(), "undefined word `zqzqzq`");
    }
    Ok(())
}

#[test]
fn closures_are_words() -> Result<(), Error> {
    for (_, mut forth) in systems() {
        let mut total = 0;
        forth.define("tally", move |call| {
            total += call.pop()?;
            call.push(total)
        })?;
        forth.define("show", |call| {
            let (value, label) = (call.pop_float()?, call.pop_string()?);
            call.print(format!("{label}={value}"))
        })?;
        forth.define("twice", |call| {
            let xt = call.pop()?;
            call.execute(xt).and_then(|()| call.execute(xt))
        })?;
        forth.eval(": sum 0 20001 0 do drop i tally loop ; sum . 3 ' 2* twice . s\" x\" 0.5e show")?;
        assert_eq!(forth.take_output(), b"200010000 12 x=0.5");
        assert_eq!(forth.eval("' 2* ' twice twice").unwrap_err().code(), -21);
        assert_eq!(forth.define("two words", |_| Ok(())).unwrap_err().code(), -32);

        forth.eval(": inner 0 / 1+ ;\n: outer ['] inner twice 1+ ;")?;
        let error = forth.eval("1 outer").unwrap_err();
        assert_eq!(error.backtrace().map(|frame| frame.0).collect::<Vec<_>>(), ["inner", "outer"]);
        forth.eval(":noname 1 . 3 (bye) ; ' twice catch 2 .")?;
        assert_eq!((forth.exit_status(), &*forth.take_output()), (Some(3), &b"1 "[..]));
    }
    Ok(())
}

#[test]
fn errors_and_panics_in_closures_are_thrown() -> Result<(), Error> {
    for (_, mut forth) in systems() {
        let owned = Rc::new(());
        let held = owned.clone();
        forth.define("refuse", |call| Err(Error::new(call.pop()?, "no, thank you")))?;
        forth.define("explode", move |_| {
            let copy = held.clone();
            panic!("with {} owners", Rc::strong_count(&copy))
        })?;
        forth
            .eval(": deep explode 1+ ;  42 ' refuse catch . drop  0 ' refuse catch . drop  ' deep catch .")?;
        assert_eq!(forth.take_output(), b"42 -2 -2 ");
        assert_eq!(forth.eval("7 refuse").unwrap_err().to_string(), "<eval>:1:3: no, thank you");
        assert_eq!(forth.eval("refuse").unwrap_err().message(), "stack underflow");
        assert_eq!(forth.eval("deep").unwrap_err().message(), "`explode` panicked: with 3 owners");
        drop(forth);
        assert_eq!(Rc::strong_count(&owned), 1);
    }
    Ok(())
}

#[test]
fn errors_have_places() {
    let scratch = Scratch::new();
    let path = scratch.write("a.fs", ": kept 5 ;\n: bad 0 / 1+ ;\nkept bad");
    for (_, mut forth) in systems() {
        let error = forth.include(&path).unwrap_err();
        let place = error.place().unwrap();
        assert_eq!(
            (error.code(), &*place.file, place.line, place.column),
            (-10, path.to_str().unwrap(), 3, 6)
        );
        let frames: Vec<_> =
            error.backtrace().map(|(word, at)| (word, at.map(|at| (at.line, at.column)))).collect();
        assert_eq!(frames, [("bad", Some((2, 9)))]);
        assert!(error.report().contains(" 3 | kept bad\n   |      ^^^\n"));
        forth.eval("kept").unwrap();
        assert_eq!((forth.stack(), forth.exit_status()), (vec![5], None));
        assert_eq!(forth.include(scratch.0.join("missing.fs")).unwrap_err().code(), -38);
    }
}

#[test]
fn warnings_are_kept_and_not_printed() {
    if is_alone("warnings_are_kept_and_not_printed") {
        let mut forth = Forth::new(Options::default()).unwrap();
        forth.eval(": f ; : f ;").unwrap();
        assert_eq!(forth.take_warnings(), ["<eval>:1:9: warning: redefined f"]);
        assert!(forth.take_warnings().is_empty());
    }
}

#[test]
fn systems_run_side_by_side_on_threads() {
    let work = |number: i64| {
        let mut all: Vec<Forth> = systems().map(|(_, forth)| forth).collect();
        for forth in &mut all {
            forth
                .eval(&format!("{number} value mine  : sum 0 50000 0 do mine + loop ;  : peek @ ;"))
                .unwrap();
        }
        for _ in 0..5 {
            for forth in &mut all {
                assert_eq!(forth.eval("0 peek").unwrap_err().code(), -9);
                forth.eval("sum").unwrap();
                assert_eq!(forth.pop().unwrap(), 50000 * number);
            }
        }
    };
    std::thread::scope(|scope| (1..=4).for_each(|number| _ = scope.spawn(move || work(number))));
}

#[test]
fn a_closure_may_use_another_system() -> Result<(), Error> {
    for ((_, mut outer), (_, mut inner)) in systems().zip(systems()) {
        outer.define("ask", move |call| {
            inner.eval(&call.pop_string()?)?;
            call.push(inner.pop()?)
        })?;
        outer.eval("s\" 0 @\" ' ask catch nip nip  s\" 6 7 *\" ask  0 ' @ catch nip")?;
        assert_eq!(outer.stack(), [-9, 42, -9]);
    }
    Ok(())
}

#[test]
fn dropped_systems_flush_their_files_and_leave_nothing() {
    if !is_alone("dropped_systems_flush_their_files_and_leave_nothing") {
        return;
    }
    let scratch = Scratch::new();
    let path = scratch.0.join("out");
    let count = |folder| std::fs::read_dir(folder).unwrap().count();
    let mappings = || std::fs::read_to_string("/proc/self/maps").unwrap().lines().count();
    let before = (count("/proc/self/fd"), count("/proc/self/task"), mappings());
    for (round, tier) in (0..120).zip(Tier::ALL.into_iter().cycle()) {
        let mut forth = Forth::new(Options::default().tier(tier).hot_threshold(1)).unwrap();
        forth
            .push_string(round.to_string())
            .and_then(|()| forth.push_string(path.to_str().unwrap()))
            .unwrap();
        forth.eval(": save w/o create-file throw write-file throw ; save").unwrap();
        drop(forth);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), round.to_string());
    }
    assert_eq!(count("/proc/self/fd"), before.0);
    // A thread that has just been joined may still be listed, and the allocator keeps some memory.
    assert!(count("/proc/self/task") <= before.1 + 2 && mappings() < before.2 + 60);
}

#[test]
fn a_fault_that_is_not_firths_reaches_the_previous_handler() {
    static FAULTS: AtomicUsize = AtomicUsize::new(0);
    extern "C" fn open_page(_: libc::c_int, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
        FAULTS.fetch_add(1, Ordering::SeqCst);
        // SAFETY: the address is the start of a page that `touch_closed_page` has mapped.
        unsafe { libc::mprotect((*info).si_addr(), 1, libc::PROT_READ) };
    }
    fn touch_closed_page() -> i64 {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the handler makes the page readable.
        unsafe {
            libc::mmap(std::ptr::null_mut(), 1, libc::PROT_NONE, flags, -1, 0).cast::<i64>().read_volatile()
        }
    }
    if !is_alone("a_fault_that_is_not_firths_reaches_the_previous_handler") {
        return;
    }
    // SAFETY: the structure is plain data, and the handler has the type that SA_SIGINFO asks for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (open_page as *const () as usize, libc::SA_SIGINFO);
        libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut());
    }
    for (_, mut forth) in systems() {
        let finished = Rc::new(Cell::new(false));
        let flag = finished.clone();
        forth.define("touch", move |call| call.push(touch_closed_page()).map(|()| flag.set(true))).unwrap();
        touch_closed_page();
        std::thread::spawn(touch_closed_page).join().unwrap();
        assert_eq!(forth.eval(": f touch @ ; f").unwrap_err().code(), -9);
        assert_eq!((FAULTS.swap(0, Ordering::SeqCst), finished.get()), (3, true));
    }
}
