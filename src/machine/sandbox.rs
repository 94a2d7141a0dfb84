//! Has the kernel confine this process, so that it can run a program that nobody has read.
//!
//! A Forth program can run any machine code, so nothing inside the process can be relied on. A seccomp filter
//! allows only the system calls that are listed here. Landlock, where the kernel has it, also hides devices and
//! other processes, since even reading from those has effects.

use libc::{c_int, c_long, sock_filter};
use std::fs::{File, OpenOptions};
use std::io;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

/// The most files that may be open at once.
const MOST_FILES: u64 = 256;

/// Folders at the root whose files are devices, or stand for processes and the kernel.
const HIDDEN_FOLDERS: [&str; 3] = ["/dev", "/proc", "/sys"];
/// What may be read in those folders all the same.
const HARMLESS: [&str; 8] = [
    "/dev/null",
    "/dev/zero",
    "/dev/random",
    "/dev/urandom",
    "/dev/shm",
    "/proc/self",
    "/proc/cpuinfo",
    "/proc/meminfo",
];

fn checked(result: impl Into<c_long>) -> io::Result<c_long> {
    match result.into() {
        -1 => Err(io::Error::last_os_error()),
        result => Ok(result),
    }
}

fn set_option(option: c_int, value: c_int) -> io::Result<()> {
    // SAFETY: the options that are used here take no addresses.
    checked(unsafe { libc::prctl(option, c_long::from(value), 0_i64, 0_i64, 0_i64) }).map(drop)
}

/// Asks another process to stop what it is running, as Ctrl-C would.
pub(crate) fn interrupt(child: &std::process::Child) {
    // SAFETY: sending a signal touches no memory.
    unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) };
}

/// Leaves the terminal and the files that this process has inherited, and limits its memory and processor time.
/// The standard streams become `/dev/null`, and what was standard output is returned.
///
/// This must come before the process has opened a file that it means to keep.
pub(crate) fn detach(memory_bytes: u64, seconds: u64) -> io::Result<File> {
    const FIRST_OTHER_FILE: c_int = 3;
    set_option(libc::PR_SET_PDEATHSIG, libc::SIGKILL)?;
    // SAFETY: the caller has no other files, so no value owns the descriptors that are closed.
    unsafe {
        checked(libc::setsid())?;
        if libc::syscall(libc::SYS_close_range, FIRST_OTHER_FILE, u32::MAX, 0) != 0 {
            let names = std::fs::read_dir("/proc/self/fd")?.flatten().map(|entry| entry.file_name());
            let open: Vec<c_int> = names.filter_map(|name| name.to_str()?.parse().ok()).collect();
            open.into_iter().filter(|fd| *fd >= FIRST_OTHER_FILE).for_each(|fd| _ = libc::close(fd));
        }
    }
    let channel = io::stdout().as_fd().try_clone_to_owned()?;
    let null = OpenOptions::new().read(true).write(true).open("/dev/null")?;
    for stream in 0..FIRST_OTHER_FILE {
        // SAFETY: the standard streams stay open, and only lead elsewhere.
        checked(unsafe { libc::dup2(null.as_raw_fd(), stream) })?;
    }
    let limits = [
        (libc::RLIMIT_AS, memory_bytes),
        (libc::RLIMIT_CPU, seconds),
        (libc::RLIMIT_NOFILE, MOST_FILES),
        (libc::RLIMIT_FSIZE, 0),
        (libc::RLIMIT_CORE, 0),
    ];
    for (resource, most) in limits {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: both calls are given the address of a live `rlimit`.
        unsafe {
            checked(libc::getrlimit(resource, &mut limit))?;
            let most = most.min(limit.rlim_cur);
            checked(libc::setrlimit(resource, &libc::rlimit { rlim_cur: most, rlim_max: most }))?;
        }
    }
    Ok(channel.into())
}

/// Takes away for good the right to write files, start programs or threads, signal others and use sockets.
/// After an error the process is not confined, and must run nothing.
pub(crate) fn confine() -> io::Result<()> {
    set_option(libc::PR_SET_NO_NEW_PRIVS, 1)?;
    // Older kernels lack Landlock. The filter alone keeps every promise above.
    _ = hide_devices();
    // A crash must not start the program to which the system pipes core dumps, which ignores their limit.
    set_option(libc::PR_SET_DUMPABLE, 0)?;
    let mut filter = filter().ok_or(io::ErrorKind::Unsupported)?;
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    let (mode, all_threads) = (libc::SECCOMP_SET_MODE_FILTER, libc::SECCOMP_FILTER_FLAG_TSYNC);
    // SAFETY: the kernel copies the program, which is alive during the call.
    let unconfined = checked(unsafe { libc::syscall(libc::SYS_seccomp, mode, all_threads, &program) })?;
    // An emulator may accept a filter and not apply it.
    match OpenOptions::new().write(true).open("/dev/null") {
        Err(error) if unconfined == 0 && error.raw_os_error() == Some(libc::EPERM) => Ok(()),
        _ => Err(io::Error::other("the filter for system calls has no effect")),
    }
}

/// Lets only the files outside `HIDDEN_FOLDERS`, and the `HARMLESS` ones, be opened for reading.
fn hide_devices() -> io::Result<()> {
    const ACCESS_READ_FILE: u64 = 1 << 2;
    const RULE_PATH_BENEATH: c_int = 1;
    #[repr(C, packed)]
    struct PathBeneath {
        allowed_access: u64,
        parent_fd: c_int,
    }
    // SAFETY: the kernel reads one field of its structure, and the new descriptor is nobody else's.
    let rules = unsafe {
        let made = libc::syscall(libc::SYS_landlock_create_ruleset, &ACCESS_READ_FILE, size_of::<u64>(), 0);
        OwnedFd::from_raw_fd(checked(made)? as c_int)
    };
    let is_shown = |path: &PathBuf| !path.is_symlink() && !HIDDEN_FOLDERS.map(Path::new).contains(&&**path);
    let shown = std::fs::read_dir("/")?.flatten().map(|entry| entry.path()).filter(is_shown);
    for path in shown.chain(HARMLESS.map(PathBuf::from)) {
        let Ok(place) = OpenOptions::new().read(true).custom_flags(libc::O_PATH).open(path) else { continue };
        let rule = PathBeneath { allowed_access: ACCESS_READ_FILE, parent_fd: place.as_raw_fd() };
        // SAFETY: the rule has the kernel's layout, and is alive during the call.
        unsafe { libc::syscall(libc::SYS_landlock_add_rule, rules.as_raw_fd(), RULE_PATH_BENEATH, &rule, 0) };
    }
    // SAFETY: the call takes no addresses.
    checked(unsafe { libc::syscall(libc::SYS_landlock_restrict_self, rules.as_raw_fd(), 0) }).map(drop)
}

/// The kernel's `AUDIT_ARCH` number for this processor, if the list of system calls has been checked for it.
const ARCHITECTURE: Option<u32> = if cfg!(target_arch = "x86_64") {
    Some(0xc000_003e)
} else if cfg!(all(target_arch = "aarch64", target_endian = "little")) {
    Some(0xc000_00b7)
} else {
    None
};

/// System calls that only read, or change only the calling process. No descriptor that can be written leads to
/// a file, so `write` is among them.
#[rustfmt::skip]
const ALLOWED: &[c_long] = &[
    libc::SYS_write, libc::SYS_writev, libc::SYS_read, libc::SYS_readv, libc::SYS_pread64, libc::SYS_lseek,
    libc::SYS_close, libc::SYS_dup, libc::SYS_dup3, libc::SYS_ppoll, libc::SYS_pselect6,
    libc::SYS_fstat, libc::SYS_newfstatat, libc::SYS_statx, libc::SYS_faccessat, libc::SYS_faccessat2,
    libc::SYS_readlinkat, libc::SYS_getdents64, libc::SYS_getcwd, libc::SYS_chdir, libc::SYS_fchdir,
    libc::SYS_brk, libc::SYS_munmap, libc::SYS_mremap, libc::SYS_mprotect,
    libc::SYS_rt_sigaction, libc::SYS_rt_sigprocmask, libc::SYS_rt_sigreturn, libc::SYS_sigaltstack,
    libc::SYS_setitimer, libc::SYS_getitimer, libc::SYS_restart_syscall, libc::SYS_sched_yield,
    libc::SYS_clock_gettime, libc::SYS_clock_getres, libc::SYS_gettimeofday, libc::SYS_getrusage, libc::SYS_times,
    libc::SYS_getpid, libc::SYS_getppid, libc::SYS_gettid, libc::SYS_getuid, libc::SYS_geteuid, libc::SYS_getgid,
    libc::SYS_getegid, libc::SYS_uname, libc::SYS_sysinfo, libc::SYS_getrandom, libc::SYS_sched_getaffinity,
    libc::SYS_exit, libc::SYS_exit_group,
];

/// Older forms of the calls in `ALLOWED`.
#[cfg(target_arch = "x86_64")]
#[rustfmt::skip]
const ALSO_ALLOWED: &[c_long] = &[
    libc::SYS_stat, libc::SYS_lstat, libc::SYS_access, libc::SYS_readlink, libc::SYS_poll, libc::SYS_select,
    libc::SYS_dup2, libc::SYS_time,
];
#[cfg(not(target_arch = "x86_64"))]
const ALSO_ALLOWED: &[c_long] = &[];

/// A test of the low 32 bits of an argument, which are all that the kernel reads of those that are tested.
enum ArgumentTest {
    /// The bits of the first number have the values of the second.
    Masked(c_int, c_int),
    NotMasked(c_int, c_int),
}

fn instruction(code: u32, k: u32, if_true: u8, if_false: u8) -> sock_filter {
    sock_filter { code: code as u16, jt: if_true, jf: if_false, k }
}

fn load(offset: usize) -> sock_filter {
    instruction(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset as u32, 0, 0)
}

/// Skips `if_equal` or `if_not` instructions.
fn compare(value: u32, if_equal: u8, if_not: u8) -> sock_filter {
    instruction(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, value, if_equal, if_not)
}

fn answer(action: u32) -> sock_filter {
    instruction(libc::BPF_RET | libc::BPF_K, action, 0, 0)
}

/// The calls that are allowed if one argument, given by its index, passes a test. A call may have several rows.
fn conditional() -> Vec<(c_long, usize, ArgumentTest)> {
    use ArgumentTest::{Masked, NotMasked};
    let equal = |value| Masked(!0, value);
    let writing = libc::O_ACCMODE | libc::O_CREAT | libc::O_TRUNC | libc::O_TMPFILE & !libc::O_DIRECTORY;
    // Shared pages outlive their mapping, and so would escape the limit on memory.
    let shared_memory = libc::MAP_SHARED | libc::MAP_ANONYMOUS;
    let own = std::process::id() as c_int;
    let mut rows = vec![
        (libc::SYS_openat, 2, Masked(writing, libc::O_RDONLY)),
        (libc::SYS_mmap, 3, NotMasked(shared_memory, shared_memory)),
        (libc::SYS_madvise, 2, equal(libc::MADV_DONTNEED)),
        (libc::SYS_futex, 1, Masked(libc::FUTEX_PRIVATE_FLAG, libc::FUTEX_PRIVATE_FLAG)),
        (libc::SYS_kill, 0, equal(own)),
        (libc::SYS_tgkill, 0, equal(own)),
    ];
    let commands = [libc::F_GETFD, libc::F_SETFD, libc::F_GETFL, libc::F_DUPFD, libc::F_DUPFD_CLOEXEC];
    rows.extend(commands.map(|command| (libc::SYS_fcntl, 1, equal(command))));
    #[cfg(target_arch = "x86_64")]
    rows.push((libc::SYS_open, 1, Masked(writing, libc::O_RDONLY)));
    rows
}

/// The seccomp program. A call that it does not allow fails with `EPERM`, and sleeping returns at once.
fn filter() -> Option<Vec<sock_filter>> {
    use std::mem::offset_of;
    let (number, allow) = (load(offset_of!(libc::seccomp_data, nr)), answer(libc::SECCOMP_RET_ALLOW));
    let refuse = answer(libc::SECCOMP_RET_ERRNO | libc::EPERM as u32);
    // The numbers of the calls mean something else in the 32-bit interface.
    let mut program =
        vec![load(offset_of!(libc::seccomp_data, arch)), compare(ARCHITECTURE?, 1, 0), refuse, number];
    for call in ALLOWED.iter().chain(ALSO_ALLOWED) {
        program.extend([compare(*call as u32, 0, 1), allow]);
    }
    for call in [libc::SYS_nanosleep, libc::SYS_clock_nanosleep] {
        program.extend([compare(call as u32, 0, 1), answer(libc::SECCOMP_RET_ERRNO)]);
    }
    for (call, index, test) in conditional() {
        let (mask, decision) = match test {
            ArgumentTest::Masked(mask, value) => (mask, compare(value as u32, 0, 1)),
            ArgumentTest::NotMasked(mask, value) => (mask, compare(value as u32, 1, 0)),
        };
        let argument = load(offset_of!(libc::seccomp_data, args) + index * size_of::<u64>());
        let masked = instruction(libc::BPF_ALU | libc::BPF_AND | libc::BPF_K, mask as u32, 0, 0);
        let body = [argument, masked, decision, allow, number];
        program.push(compare(call as u32, 0, body.len() as u8));
        program.extend(body);
    }
    program.push(refuse);
    Some(program)
}
