//! Gforth's library files: those for which Firth has its own, and why it lacks the others.

macro_rules! bundled {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../forth/bundled/", $name)))),*]
    };
}

/// Stand-ins for files that are portable. Gforth's own are used instead if they are on the search path.
const PORTABLE_STAND_INS: &[(&str, &str)] = bundled![
    "ansi.fs" "complex.fs" "mini-oof.fs" "objects.fs" "compat/macros.fs" "test/tester.fs" "test/ttester.fs"
];

/// Stand-ins for files that only Gforth can load.
const SYSTEM_STAND_INS: &[(&str, &str)] = bundled![
    "mini-oof2.fs" "regexp.fs" "tasker.fs" "vt100.fs"
    "unix/descriptors.fs" "unix/filestat.fs" "unix/libc.fs" "unix/mmap.fs" "unix/pthread.fs"
    "unix/socket.fs" "unix/time.fs"
];

/// The stand-ins that use the system's private words.
pub(crate) const PRIVILEGED: [&[u8]; 2] = [b"tasker.fs", b"unix/descriptors.fs"];

// In the lists that follow, a name that ends in a slash stands for everything in that folder.

/// Files whose words are always there.
const BUILT_IN: &str = "assert.fs blocks.fs cilk.fs closures.fs csv.fs debugs.fs ekey.fs environ.fs errors.fs except.fs \
    extend.fs float.fs forward.fs glocals.fs iloops.fs libcc.fs look.fs macros.fs marker.fs mkdir.fs quotations.fs \
    quotes.fs random.fs rec-body.fs rec-env.fs rec-meta.fs rec-scope.fs rec-sequence.fs rec-string.fs rec-tick.fs \
    rec-to.fs recognizer-ext.fs search.fs set-compsem.fs stagediv.fs str-exec.fs string.fs struct-val.fs struct.fs \
    struct0x.fs stuff.fs substitute.fs table.fs termsize.fs to.fs utf-8.fs varues.fs \
    compat/assert.fs compat/caseext.fs compat/control.fs compat/defer.fs compat/exception.fs \
    compat/execute-parsing.fs compat/find-name.fs compat/loops.fs compat/required.fs compat/stagediv.fs \
    compat/strcomp.fs compat/struct.fs compat/vocabulary.fs";

/// Files that Firth loads from Gforth's library.
const LOADABLE: &str = "add.fs bits.fs bubble.fs bufio.fs chains.fs compat/anslocal.fs compat/memory.4th \
    compat/xlocals.fs date.fs ds2texi.fs edot-check.fs edot.fs endtry-iferror.fs envos.fs fft.fs fib.fs \
    fsl-util.4th fsl-util.fs glosgen.fs gray.fs growable.fs hold-number-line.fs html.fs latest-name.fs \
    list.fs locate.fs matrix.fs moofglos.fs more.fs mwords.fs oof.fs prelude.fs recover-endtry.fs \
    reverse-words.fs scope.fs sections2.fs siev.fs sieve.fs sokoban.fs source.fs tt.fs unbuffer.fs \
    unix/nanosleep.fs unix/stat.fs unused.fs user-object.fs utf16.fs xhash.fs";

/// Files that cannot work, by the reason, which completes the sentence "it cannot work here, because".
const UNWORKABLE: &[(&str, &str)] = &[
    ("Firth's tasks do not show their POSIX threads", "unix/pthread-types.fs"),
    ("Firth has no assembler", "abi-code-test.fs code.fs dis-gdb.fs arch/ asm/"),
    (
        "it is for building Gforth or its images",
        "comp-i.fs cross-0.7.3.fs cross.fs exboot.fs fi2c.fs fixpath.fs mach16b.fs mach16l.fs mach32b.fs mach32l.fs \
        mach64b.fs mach64l.fs machpc.fs make-app.fs savesys.fs startup.fs ec/ kernel/ kernel-ec/",
    ),
    (
        "it reads threaded code, and Firth compiles to machine code",
        "backtrac.fs debug.fs see-ext.fs see.fs simp-see.fs trace.fs traceall.fs wordinfo.fs",
    ),
];

/// The rest, most of which stop at some word of Gforth's internals.
const UNPORTABLE: &str = "2012words.fs ans-report.fs answords.fs archive.fs callable.fs colorize.fs \
    compat/package.4th config.fs context-struct.fs coverage.fs cstr.fs deferring.fs depth-changes.fs \
    dosekey.fs doskey.fs etags.fs fflib.fs fft-bench.fs fget.fs filedump.fs fixfiles.fs fold.fs \
    gforth-cgi.fs gforthrc.fs hash.fs heartbleed.fs history.fs httpd.fs i18n-date.fs i18n.fs install-tags.fs \
    intcomp.fs lib.fs libffi.fs locals-test.fs locals.fs locate1.fs moof-exm.fs moof2-example.fs need.fs \
    notfound.fs objex1.fs objex2.fs objexamp.fs obsolete.fs oldlib.fs onebench.fs oofsampl.fs options.fs \
    other.fs prims2cl.fs prims2x.fs prims2x0.6.2.fs prof-inline.fs provides.fs proxy.fs rec-prefix.fs \
    recognizer2.fs regions-abi.4th script.fs sections.fs siteinit.fs smartdots.fs stack-check.fs \
    status-line.fs status.fs tags.fs tokenize.fs trigger-value.fs unix/android.fs unix/cpu.fs unix/cstr.fs \
    unix/disasm2.fs unix/fflib.fs unix/gpslib.fs unix/gstlib.fs unix/jni-helper.fs unix/jni-location.fs \
    unix/jni-media.fs unix/jni-tools.fs unix/libffi.fs unix/open-url.fs unix/opengl.fs unix/opengles.fs \
    unix/opengles3.fs unix/openmax.fs unix/opensles-vals.fs unix/os-name.fs unix/png.fs unix/sensors.fs \
    unix/serial.fs unix/soil2lib.fs unix/soillib.fs unix/stb-image-write.fs unix/stb-image.fs \
    unix/terminal-server.fs unix/wayland-interfaces.fs unix/win32.fs vt100key.fs webform.fs wf.fs wordlib.fs \
    wordsets.fs xwords.fs minos2/ wordlibs/";

const HOW_TO_ADD: &str = "put the folder of Gforth's library on the search path with `-p DIR`, `GFORTHPATH` or \
    `fpath path+ DIR`";

fn is_listed(list: &str, name: &[u8]) -> bool {
    let matches = |entry: &[u8]| entry == name || entry.ends_with(b"/") && name.starts_with(entry);
    list.split(' ').map(str::as_bytes).any(matches)
}

fn stand_in(files: &[(&str, &'static str)], name: &[u8]) -> Option<&'static str> {
    files.iter().find(|(known, _)| known.as_bytes() == name).map(|(_, text)| *text)
}

fn why_unworkable(name: &[u8]) -> Option<&'static str> {
    UNWORKABLE.iter().find(|(_, files)| is_listed(files, name)).map(|(reason, _)| *reason)
}

/// The name and the text of each file that comes with the system.
pub(super) fn stand_ins() -> impl Iterator<Item = (&'static str, &'static str)> {
    PORTABLE_STAND_INS.iter().chain(SYSTEM_STAND_INS).copied()
}

/// Whether this name in a message is that of a file that comes with the system.
pub(crate) fn is_bundled_path(path: &str) -> bool {
    path.starts_with("<firth>/")
}

/// The text of the file of this name that comes with the system.
pub(crate) fn bundled(name: &[u8]) -> Option<&'static str> {
    stand_in(PORTABLE_STAND_INS, name)
        .or_else(|| stand_in(SYSTEM_STAND_INS, name))
        .or_else(|| is_listed(BUILT_IN, name).then_some(""))
}

/// Whether Gforth's own file of this name is to be passed over, for Firth's or for the reason why there is none.
pub(super) fn is_superseded(name: &[u8]) -> bool {
    stand_in(SYSTEM_STAND_INS, name).is_some() || is_listed(BUILT_IN, name) || why_unworkable(name).is_some()
}

/// What to tell someone who asks for a file of Gforth's that Firth does not have.
pub(crate) fn advice(name: &[u8]) -> Option<String> {
    if let Some(reason) = why_unworkable(name) {
        Some(format!("Gforth's file of this name cannot work here, because {reason}"))
    } else if is_listed(LOADABLE, name) {
        Some(format!("Gforth has a file of this name, which Firth can load: {HOW_TO_ADD}"))
    } else if is_listed(UNPORTABLE, name) {
        Some(format!(
            "Gforth has a file of this name, which may use words that Firth lacks; to try it, {HOW_TO_ADD}"
        ))
    } else {
        None
    }
}
