//! Services of the operating system. Each gives a result that is not negative, or a THROW code.
//!
//! Paths are strings that `forth/` has copied. The system checks other addresses.

use crate::code::throw::{Outcome, Throw};
use crate::code::{Cell, SideEffects};
use crate::machine::{Caller, current, take_interrupt};
use libc::{DIR, c_char, c_int, getenv};

pub(super) const IO: SideEffects =
    SideEffects::IO.with(SideEffects::READS).with(SideEffects::WRITES).with(SideEffects::FAULTS);

super::services! {
    os_open "nn-n" IO;
    os_close "n-n" IO;
    os_read "nnn-n" IO;
    os_write "nnn-n" IO;
    os_seek "nnn-n" IO;
    os_truncate "nn-n" IO;
    os_access "nn-n" IO;
    os_unlink "n-n" IO;
    os_rename "nn-n" IO;
    os_open_dir "n-n" IO;
    os_read_dir "n-n" IO;
    os_close_dir "n-n" IO;
    os_get_dir "nn-n" IO;
    os_set_dir "n-n" IO;
    os_make_dir "nn-n" IO;
    getenv "n-n" IO;
    os_set_variable "nnn-n" IO;
    os_system "n-n" IO;
    os_open_pipe "nn-n" IO;
    os_pipe_end "n-n" IO;
    os_close_pipe "n-n" IO;
    os_clock "n-n" IO;
    os_local_time "-n" IO;
    os_sleep "n-" IO;
    os_release "nn-" IO;
}

const GIGA: Cell = 1_000_000_000;

fn throw_if(stop: Outcome) {
    if let Err(throw) = stop {
        // SAFETY: services are called by Forth code, and own nothing.
        unsafe { current().throw(throw, Caller::default()) }
    }
}

/// Makes a system call, again if a signal stops it. Ctrl-C and bad addresses throw.
pub(super) fn checked(mut call: impl FnMut() -> Cell) -> Cell {
    loop {
        let result = call();
        if result >= 0 {
            return result;
        }
        throw_if(match std::io::Error::last_os_error().raw_os_error().unwrap_or(0) {
            libc::EINTR => take_interrupt(),
            libc::EFAULT => Err(Throw::BAD_ADDRESS),
            errno => return Throw::ERRNO_BASE - Cell::from(errno),
        });
    }
}

/// The same for a read or a write, which waits even if another program has made the file non-blocking.
fn transfer(fd: Cell, events: libc::c_short, mut call: impl FnMut() -> isize) -> Cell {
    loop {
        let result = checked(|| call() as Cell);
        if result != Throw::ERRNO_BASE - Cell::from(libc::EAGAIN) {
            return result;
        }
        let mut request = libc::pollfd { fd: fd as c_int, events, revents: 0 };
        // SAFETY: there is one request.
        checked(|| unsafe { libc::poll(&mut request, 1, -1) }.into());
    }
}

/// `how` is 0 to read, 1 to write or 2 for both, plus 4 to create the file or make it empty.
unsafe extern "C" fn os_open(path: *const c_char, how: Cell) -> Cell {
    let access = [libc::O_RDONLY, libc::O_WRONLY, libc::O_RDWR, libc::O_RDWR][how as usize & 3];
    let create = if how & 4 != 0 { libc::O_CREAT | libc::O_TRUNC } else { 0 };
    checked(|| unsafe { libc::open(path, access | create | libc::O_CLOEXEC, 0o666) }.into())
}

unsafe extern "C" fn os_close(fd: Cell) -> Cell {
    checked(|| unsafe { libc::close(fd as c_int) }.into())
}

unsafe extern "C" fn os_read(fd: Cell, address: Cell, len: usize) -> Cell {
    // A Ctrl-C that came just before would not end the wait.
    throw_if(take_interrupt());
    transfer(fd, libc::POLLIN, || unsafe { libc::read(fd as c_int, address as *mut _, len) })
}

unsafe extern "C" fn os_write(fd: Cell, address: Cell, len: Cell) -> Cell {
    let machine = unsafe { current() };
    if fd == 1 && machine.captured.borrow().is_some() {
        let keep = |bytes: &[u8]| machine.captured.borrow_mut().get_or_insert_default().extend(bytes);
        unsafe { machine.host(Caller::default(), || machine.bytes(address, len).map(keep)) };
        return len;
    }
    if fd == 1 || fd == 2 {
        // SAFETY: writes what C functions have printed, which came first.
        unsafe { libc::fflush(std::ptr::null_mut()) };
    }
    let written = transfer(fd, libc::POLLOUT, || unsafe {
        libc::write(fd as c_int, address as *const _, len as usize)
    });
    if fd == 1 && written > 0 {
        // SAFETY: the kernel has just read this byte.
        super::console::note_output(unsafe { *((address + written - 1) as *const u8) });
    }
    if (0..len).contains(&written) {
        // Ctrl-C may be what cut it short.
        throw_if(take_interrupt());
    }
    written
}

/// `from` is 0 for the start, 1 for the current position or 2 for the end.
unsafe extern "C" fn os_seek(fd: Cell, offset: Cell, from: Cell) -> Cell {
    checked(|| unsafe { libc::lseek(fd as c_int, offset, from as c_int) })
}

unsafe extern "C" fn os_truncate(fd: Cell, len: Cell) -> Cell {
    checked(|| unsafe { libc::ftruncate(fd as c_int, len) }.into())
}

/// `how` is 4 to read plus 2 to write, or 0 to ask whether the file exists.
unsafe extern "C" fn os_access(path: *const c_char, how: Cell) -> Cell {
    checked(|| unsafe { libc::access(path, how as c_int) }.into())
}

unsafe extern "C" fn os_unlink(path: *const c_char) -> Cell {
    checked(|| unsafe { libc::unlink(path) }.into())
}

unsafe extern "C" fn os_rename(old: *const c_char, new: *const c_char) -> Cell {
    checked(|| unsafe { libc::rename(old, new) }.into())
}

fn address_or_failure<T>(pointer: *mut T) -> Cell {
    if pointer.is_null() { -1 } else { pointer as Cell }
}

unsafe extern "C" fn os_open_dir(path: *const c_char) -> Cell {
    checked(|| address_or_failure(unsafe { libc::opendir(path) }))
}

/// The name of the next entry, or 0 at the end.
unsafe extern "C" fn os_read_dir(dir: *mut DIR) -> Cell {
    let entry = unsafe { libc::readdir(dir) };
    if entry.is_null() { 0 } else { entry as Cell + std::mem::offset_of!(libc::dirent, d_name) as Cell }
}

unsafe extern "C" fn os_close_dir(dir: *mut DIR) -> Cell {
    checked(|| unsafe { libc::closedir(dir) }.into())
}

unsafe extern "C" fn os_get_dir(buffer: *mut c_char, size: usize) -> Cell {
    // Given no buffer, the C library would allocate one.
    throw_if(if buffer.is_null() { Err(Throw::BAD_ADDRESS) } else { Ok(()) });
    checked(|| address_or_failure(unsafe { libc::getcwd(buffer, size) }))
}

unsafe extern "C" fn os_set_dir(path: *const c_char) -> Cell {
    checked(|| unsafe { libc::chdir(path) }.into())
}

unsafe extern "C" fn os_make_dir(path: *const c_char, mode: Cell) -> Cell {
    checked(|| unsafe { libc::mkdir(path, mode as libc::mode_t) }.into())
}

unsafe extern "C" fn os_set_variable(name: *const c_char, value: *const c_char, replace: Cell) -> Cell {
    checked(|| unsafe { libc::setenv(name, value, (replace != 0).into()) }.into())
}

/// Gives the wait status.
unsafe extern "C" fn os_system(command: *const c_char) -> Cell {
    checked(|| unsafe { libc::system(command) }.into())
}

/// Starts a shell command, to be read from or else written to, and gives a handle.
unsafe extern "C" fn os_open_pipe(command: *const c_char, writes: Cell) -> Cell {
    checked(|| {
        match unsafe { libc::popen(command, if writes == 0 { c"r" } else { c"w" }.as_ptr()) } as Cell {
            0 => -1,
            pipe => pipe,
        }
    })
}

/// A new descriptor for our end of the pipe.
unsafe extern "C" fn os_pipe_end(pipe: *mut libc::FILE) -> Cell {
    checked(|| unsafe { libc::fcntl(libc::fileno(pipe), libc::F_DUPFD_CLOEXEC, 0) }.into())
}

/// Waits for the command, and gives its wait status.
unsafe extern "C" fn os_close_pipe(pipe: *mut libc::FILE) -> Cell {
    checked(|| unsafe { libc::pclose(pipe) }.into())
}

/// Nanoseconds: for 0 since 1970, for 1 of the process's own work, and for 2 of the system's work for it.
extern "C" fn os_clock(which: Cell) -> Cell {
    // SAFETY: the structures are plain data.
    unsafe {
        let (mut now, mut usage): (libc::timespec, libc::rusage) = std::mem::zeroed();
        if which == 0 {
            libc::clock_gettime(libc::CLOCK_REALTIME, &mut now);
            return now.tv_sec * GIGA + now.tv_nsec;
        }
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        let time = if which == 1 { usage.ru_utime } else { usage.ru_stime };
        time.tv_sec * GIGA + time.tv_usec as Cell * 1000
    }
}

/// The year, and below it six bits each for the month, day, hour, minute and second.
extern "C" fn os_local_time() -> Cell {
    // SAFETY: the structure is plain data.
    let time = unsafe {
        let mut time: libc::tm = std::mem::zeroed();
        libc::localtime_r(&(os_clock(0) / GIGA), &mut time);
        time
    };
    let fields = [time.tm_year + 1900, time.tm_mon + 1, time.tm_mday, time.tm_hour, time.tm_min, time.tm_sec];
    fields.into_iter().fold(0, |all, field| all << 6 | Cell::from(field))
}

extern "C" fn os_sleep(nanoseconds: Cell) {
    let mut left = libc::timespec { tv_sec: nanoseconds / GIGA, tv_nsec: nanoseconds % GIGA };
    throw_if(take_interrupt());
    // SAFETY: the call reads one time, and writes what is left of it.
    checked(|| unsafe { libc::nanosleep(&{ left }, &mut left) }.into());
}

/// Gives the whole pages within a range back to the system. Their contents are lost.
unsafe extern "C" fn os_release(address: usize, len: usize) {
    const PAGE: usize = 1 << 16;
    let (start, end) = (address.next_multiple_of(PAGE), (address + len) / PAGE * PAGE);
    if start < end {
        unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_DONTNEED) };
    }
}
