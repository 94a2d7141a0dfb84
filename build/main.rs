//! Indexes `forth/`, compiles the run-time, and makes the stencils: generates their C from the primitive table,
//! compiles it, and reads the object file.
//!
//! If the stencils cannot be made the build warns, and the interpreter takes the place of their tier.

mod extract;
mod extras;
#[allow(dead_code)]
#[path = "../src/backend/stencil/form.rs"]
mod form;
mod generate;
mod library;
#[path = "../src/runtime/parts.rs"]
mod parts;
#[allow(dead_code)]
#[path = "../src/code/prim.rs"]
mod prim;
mod runtime;

use extract::Stencil;
use prim::{Prim, RegClass};
use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};

const FLAGS: &[&str] = &[
    "-O2",
    "-g0",
    "-w",
    "-fno-pic",
    "-fno-pie",
    "-fno-lto",
    "-ffunction-sections",
    "-fomit-frame-pointer",
    "-fno-stack-protector",
    "-fno-asynchronous-unwind-tables",
    "-fno-math-errno",
    "-ffp-contract=off",
    "-U_FORTIFY_SOURCE",
];

/// Those that only some compilers or targets know.
const OPTIONAL_FLAGS: &[&str] = &[
    "-fplt",
    "-fcf-protection=none",
    "-mbranch-protection=none",
    "-fno-align-jumps",
    "-fno-align-labels",
    "-fno-ipa-icf",
    // After a test for equality GCC would copy one operand to the other.
    "-fno-tree-dominator-opts",
    "-fno-tree-vrp",
    "-fno-tree-fre",
    "-fno-tree-pre",
    "-fno-gcse",
    "-fno-cse-follow-jumps",
    "-fno-reorder-blocks-and-partition",
];

/// The options that say where a cross-compiler's headers are, and which may take their value as the next word.
const KEPT_FLAGS: &[&str] = &["--sysroot", "--target", "-target", "-isystem", "-I"];

/// Drops the user's other options for C. Those such as `-fno-plt`, `-flto` or `-pg` would spoil the stencils.
fn filter_user_flags() {
    for (name, value) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().contains("CFLAGS")) {
        let (value, mut is_value) = (value.to_string_lossy(), false);
        let kept = value.split_whitespace().filter(|flag| {
            std::mem::replace(&mut is_value, KEPT_FLAGS.contains(flag))
                || KEPT_FLAGS.iter().any(|kept| flag.starts_with(kept))
        });
        // SAFETY: the build script has started no thread.
        unsafe { std::env::set_var(name, kept.collect::<Vec<_>>().join(" ")) };
    }
}

fn compile(out: &Path) -> Result<Vec<Stencil>, Box<dyn Error>> {
    let forms = generate::forms();
    let (source, object) = (out.join("stencils.c"), out.join("stencils.o"));
    std::fs::write(&source, generate::source(&forms))?;
    let mut build = cc::Build::new();
    build
        .pic(false)
        .debug(false)
        .force_frame_pointer(false)
        .opt_level(2)
        .cargo_warnings(false)
        .inherit_rustflags(false);
    OPTIONAL_FLAGS.iter().for_each(|flag| _ = build.flag_if_supported(flag));
    let ran = build
        .try_get_compiler()?
        .to_command()
        .args(FLAGS)
        .arg("-c")
        .arg(&source)
        .arg("-o")
        .arg(&object)
        .output()?;
    if !ran.status.success() {
        return Err(format!(
            "the C compiler failed: {}",
            String::from_utf8_lossy(&ran.stderr).lines().next().unwrap_or("")
        )
        .into());
    }
    let stencils = extract::stencils(&std::fs::read(object)?, &forms)?;
    // A few primitives have no stencil that can be copied. More mean that the compiler's code is unfit.
    if stencils.len() < forms.len() / 2 {
        return Err(format!("only {} of {} can be copied", stencils.len(), forms.len()).into());
    }
    Ok(stencils)
}

/// Writes tables without pointers, which cost nothing at start-up.
fn write_tables(out: &Path, stencils: &[Stencil]) -> Result<(), Box<dyn Error>> {
    let (mut numbers, mut code) = (vec![0u16; form::FORMS], Vec::<u8>::new());
    let (mut starts, mut holes, mut hole_count) = (String::new(), String::new(), 0);
    for (number, stencil) in stencils.iter().enumerate() {
        numbers[form::index(stencil.form)] = u16::try_from(number + 1)?;
        write!(starts, "({}, {hole_count}),", code.len())?;
        code.extend(&stencil.code);
        hole_count += stencil.holes.len();
        for form::Hole { offset, kind, filler, addend } in &stencil.holes {
            writeln!(
                holes,
                "Hole {{ offset: {offset}, kind: {kind}, filler: Filler::{filler:?}, addend: {addend} }},"
            )?;
        }
    }
    let (count, code_len) = (stencils.len() + 1, code.len());
    let tables = format!(
        "static STARTS: [(u32, u32); {count}] = [{starts} ({code_len}, {hole_count})];\nstatic HOLES: [Hole; {hole_count}] = [{holes}];\n"
    );
    std::fs::write(out.join("stencils.rs"), tables)?;
    std::fs::write(out.join("stencils.code"), code)?;
    Ok(std::fs::write(
        out.join("stencils.numbers"),
        numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>(),
    )?)
}

/// Links the unwinder into the `firth` command, if there is a static one. Loading `libgcc_s` slows each start.
fn link_unwinder() -> Option<()> {
    let is_native = std::env::var("HOST").ok()? == std::env::var("TARGET").ok()?;
    // A static executable has it already.
    let is_static = std::env::var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|all| all.contains("crt-static"));
    (is_native && !is_static && std::env::var("CARGO_CFG_TARGET_ENV").ok()? == "gnu").then_some(())?;
    let mut compiler = cc::Build::new().try_get_compiler().ok()?.to_command();
    let answer =
        String::from_utf8(compiler.arg("-print-file-name=libgcc_eh.a").output().ok()?.stdout).ok()?;
    let archive = Some(answer.trim_end()).filter(|path| Path::new(path).is_absolute())?;
    for argument in ["-Wl,--whole-archive", archive, "-Wl,--no-whole-archive"] {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
    Some(())
}

fn main() -> Result<(), Box<dyn Error>> {
    for path in [
        "build",
        "src/code/prim.rs",
        "src/code/prim.h",
        "src/machine/portable.c",
        "src/runtime",
        "src/backend/stencil/form.rs",
    ] {
        println!("cargo::rerun-if-changed={path}");
    }
    filter_user_flags();
    // The variable lets the way for other processors be tested on these two.
    println!("cargo::rerun-if-env-changed=FIRTH_PORTABLE\ncargo::rustc-check-cfg=cfg(portable)");
    let is_ported = ["x86_64", "aarch64"].contains(&&*std::env::var("CARGO_CFG_TARGET_ARCH")?);
    if !is_ported || std::env::var_os("FIRTH_PORTABLE").is_some() {
        println!("cargo::rustc-cfg=portable");
        cc::Build::new().file("src/machine/portable.c").try_compile("portable")?;
    }
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    let (index, extras) = extras::source()?;
    std::fs::write(out.join("extras.rs"), index)?;
    std::fs::write(out.join("library.rs"), library::source(&extras)?)?;
    runtime::compile(&out)?;
    link_unwinder();
    let stencils = compile(&out).unwrap_or_else(|error| {
        println!("cargo::warning=no stencils, so the interpreter is the first tier: {error}");
        Vec::new()
    });
    write_tables(&out, &stencils)
}
