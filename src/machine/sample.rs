//! The profiler's sampling: records which words are running, at intervals of this thread's processor time.

use super::call::CURRENT;
use super::lock::unpoisoned;
use super::{Activation, Caller, Common, Machine, arch};
use libc::{c_int, c_void, siginfo_t};
use std::cell::Cell as Shared;
use std::sync::Arc;
use std::time::Duration;
use std::{io, mem, ptr};

/// The time between samples. The kernel may round it up to its own tick.
const INTERVAL: libc::timespec = libc::timespec { tv_sec: 0, tv_nsec: 1_000_000 };
/// The most records in the log. Their address space is reserved, and touched only as it is used.
const CAPACITY: usize = 16 << 20;
const THREAD_CAPACITY: usize = CAPACITY / 4;
/// A sample of a deep call chain keeps this many frames from each end.
const KEPT: usize = 128;
/// The most frames that one sample visits. Walking further could take longer than `INTERVAL`.
const DEEPEST_WALK: usize = 20_000;

#[derive(Clone, Copy)]
enum Record {
    Word(Activation),
    /// The end of one sample.
    End {
        in_host: bool,
    },
}

pub(crate) struct Sample {
    /// The words that were running, innermost first.
    pub(crate) words: Vec<Activation>,
    /// Whether Rust code was running, such as the text interpreter or a compiler.
    pub(crate) in_host: bool,
}

/// The samples and the processor time of the threads that have ended.
#[derive(Default)]
pub(super) struct Collected {
    samples: Vec<Sample>,
    time: Duration,
}

struct Log {
    /// The samples so far. The signal handler cannot allocate, so this never grows beyond its capacity.
    records: Vec<Record>,
}

thread_local! {
    /// This thread's sample log. It is null while in use, so that the signal handler leaves it alone.
    static LOG: Shared<*mut Log> = const { Shared::new(ptr::null_mut()) };
}

/// A timer that samples the running words until it is dropped. A thread has at most one.
pub(crate) struct Sampler {
    timer: libc::timer_t,
    started: Duration,
    common: Arc<Common>,
}

impl Sampler {
    /// Samples the calling thread, and the threads that the program starts from now on.
    pub(crate) fn start(machine: &Machine) -> io::Result<Sampler> {
        *unpoisoned(&machine.common.samples) = Some(Collected::default());
        Sampler::on_this_thread(machine, CAPACITY)
    }

    /// Samples a new thread, if the system is being profiled.
    pub(super) fn join(machine: &Machine) -> Option<Sampler> {
        let is_wanted = unpoisoned(&machine.common.samples).is_some();
        is_wanted.then(|| Sampler::on_this_thread(machine, THREAD_CAPACITY).ok())?
    }

    /// Hands this thread's samples over to the sampler of the first.
    pub(super) fn hand_over(self) {
        let (samples, time) = (self.take(), thread_time().saturating_sub(self.started));
        if let Some(collected) = &mut *unpoisoned(&self.common.samples) {
            collected.samples.extend(samples);
            collected.time += time;
        }
    }

    fn on_this_thread(machine: &Machine, capacity: usize) -> io::Result<Sampler> {
        let mut records = Vec::new();
        // Under a limit on memory, half of what is free stays for the compilers.
        let affordable = crate::runtime::address_room().map(|room| room / 2 / size_of::<Record>());
        records.try_reserve_exact(affordable.map_or(capacity, |most| most.min(capacity)))?;
        let succeeded = |result: c_int| if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) };
        // SAFETY: the structures are plain data, and the handler has the type that SA_SIGINFO asks for.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = on_tick as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
            // Block other signals, whose handlers could unwind this one.
            action.sa_mask = super::signals::asynchronous_signals();
            succeeded(libc::sigaction(libc::SIGPROF, &action, ptr::null_mut()))?;

            let (mut event, mut timer): (libc::sigevent, libc::timer_t) = mem::zeroed();
            event.sigev_notify = libc::SIGEV_THREAD_ID;
            event.sigev_signo = libc::SIGPROF;
            event.sigev_notify_thread_id = libc::gettid();
            succeeded(libc::timer_create(libc::CLOCK_THREAD_CPUTIME_ID, &mut event, &mut timer))?;
            let sampler = Sampler { timer, started: thread_time(), common: machine.common.clone() };
            LOG.set(Box::into_raw(Box::new(Log { records })));
            let schedule = libc::itimerspec { it_interval: INTERVAL, it_value: INTERVAL };
            succeeded(libc::timer_settime(timer, 0, &schedule, ptr::null_mut()))?;
            Ok(sampler)
        }
    }

    /// The processor time that this thread, and those that have ended, have used since sampling began.
    pub(crate) fn elapsed(&self) -> Duration {
        let others = unpoisoned(&self.common.samples).as_ref().map(|collected| collected.time);
        thread_time().saturating_sub(self.started) + others.unwrap_or_default()
    }

    /// Removes and gives the samples so far. Their code addresses are valid only until code is freed.
    pub(crate) fn take(&self) -> Vec<Sample> {
        let others =
            unpoisoned(&self.common.samples).as_mut().map(|collected| mem::take(&mut collected.samples));
        let (mut samples, mut words) = (others.unwrap_or_default(), Vec::new());
        with_log(|log| {
            for record in log.records.drain(..) {
                match record {
                    Record::Word(activation) => words.push(activation),
                    Record::End { in_host } => samples.push(Sample { words: mem::take(&mut words), in_host }),
                }
            }
        });
        samples
    }
}

impl Drop for Sampler {
    fn drop(&mut self) {
        // SAFETY: `start` made the timer and the log. A signal that is still on its way finds no log.
        unsafe {
            libc::timer_delete(self.timer);
            drop(Box::from_raw(LOG.replace(ptr::null_mut())));
        }
    }
}

fn thread_time() -> Duration {
    let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: this only fills in `now`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut now) };
    Duration::new(now.tv_sec as u64, now.tv_nsec as u32)
}

/// Runs `work` on the sample log, unless the log is in use, as when a signal comes during `take`.
fn with_log(work: impl FnOnce(&mut Log)) {
    use std::sync::atomic::{Ordering, compiler_fence};
    let log = LOG.replace(ptr::null_mut());
    compiler_fence(Ordering::SeqCst);
    // SAFETY: the log lives as long as the sampler, and nobody else can reach it now.
    if let Some(log) = unsafe { log.as_mut() } {
        work(log);
    }
    compiler_fence(Ordering::SeqCst);
    LOG.set(log);
}

unsafe extern "C" fn on_tick(_: c_int, _: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes the context of the interrupted code.
    let at = arch::interrupted(unsafe { &*context.cast() });
    with_log(|Log { records }| {
        if records.capacity() - records.len() <= 2 * KEPT {
            return;
        }
        // SAFETY: a machine is current only while it is alive.
        let Some(machine) = (unsafe { CURRENT.get().as_ref() }) else {
            return records.push(Record::End { in_host: true });
        };
        let in_host = !machine.can_unwind();
        let (outer, mut depth) = (records.len() + KEPT, 0);
        machine.walk(if in_host { Caller::default() } else { machine.frame_at(&at) }, |activation| {
            match depth < 2 * KEPT {
                true => records.push(Record::Word(activation)),
                false => records[outer + depth % KEPT] = Record::Word(activation),
            }
            depth += 1;
            depth < DEEPEST_WALK
        });
        if depth > 2 * KEPT {
            records[outer..].rotate_left(depth % KEPT);
        }
        records.push(Record::End { in_host });
    });
}
