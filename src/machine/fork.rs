//! Registers handlers for `fork`, which a program may call through C.

/// Has the thread that forks call `before`, and then `in_parent` or `in_child`.
pub(crate) fn around_fork(before: extern "C" fn(), in_parent: extern "C" fn(), in_child: extern "C" fn()) {
    // SAFETY: the functions are safe, and last as long as the process.
    unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
}
