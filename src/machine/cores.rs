//! Keeps the optimising thread off the processor that runs the program.
//!
//! Linux often leaves a new or woken thread beside its waker for longer than a short program lasts.

/// The processors that the calling thread may use, other than the one that it is on.
pub(crate) struct OtherCores(libc::cpu_set_t);

impl OtherCores {
    pub(crate) fn find() -> Option<OtherCores> {
        // SAFETY: the set is plain data, and the processor's number is checked against its size.
        unsafe {
            let mut set: libc::cpu_set_t = std::mem::zeroed();
            let own =
                usize::try_from(libc::sched_getcpu()).ok().filter(|own| *own < libc::CPU_SETSIZE as usize)?;
            libc::sched_getaffinity(0, size_of_val(&set), &mut set);
            libc::CPU_CLR(own, &mut set);
            (libc::CPU_COUNT(&set) > 0).then_some(OtherCores(set))
        }
    }

    /// Restricts `thread` to these processors. A failure is ignored, as it only delays the thread.
    pub(crate) fn assign(&self, thread: &std::thread::JoinHandle<()>) {
        use std::os::unix::thread::JoinHandleExt;
        // SAFETY: the thread has not been joined, so its handle is valid.
        unsafe { libc::pthread_setaffinity_np(thread.as_pthread_t(), size_of_val(&self.0), &self.0) };
    }
}
