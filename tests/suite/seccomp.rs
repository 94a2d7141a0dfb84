//! Takes system calls away from a command under test.

use std::os::unix::process::CommandExt;
use std::process::Command;

/// Makes these system calls fail with `errno` in the command and its children, as a strict sandbox would.
pub fn refuse(command: &mut Command, calls: &[libc::c_long], errno: libc::c_int) {
    let step = |code: u32, jt: u8, k: u32| libc::sock_filter { code: code as u16, jt, jf: 0, k };
    let mut filter = vec![step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0)];
    filter.extend(
        calls
            .iter()
            .zip((1..=calls.len() as u8).rev())
            .map(|(call, skip)| step(libc::BPF_JMP | libc::BPF_JEQ, skip, *call as u32)),
    );
    filter.extend(
        [libc::SECCOMP_RET_ALLOW, libc::SECCOMP_RET_ERRNO | errno as u32]
            .map(|answer| step(libc::BPF_RET, 0, answer)),
    );
    // SAFETY: the closure makes two system calls, on memory that it owns.
    unsafe {
        command.pre_exec(move || {
            let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
            let failed =
                libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &raw const program) != 0;
            if failed { Err(std::io::Error::last_os_error()) } else { Ok(()) }
        });
    }
}
