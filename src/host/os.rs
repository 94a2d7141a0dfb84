//! Services of the operating system. Each gives a result that is not negative, or a THROW code.

use crate::code::throw::Throw;
use crate::code::{Cell, SideEffects};
use crate::machine::{Caller, current, take_interrupt};
use libc::{c_char, c_int};

const IO: SideEffects =
    SideEffects::IO.with(SideEffects::READS).with(SideEffects::WRITES).with(SideEffects::FAULTS);

super::services! {
    os_open "nn-n" IO;
    os_close "n-n" IO;
    os_read "nnn-n" IO;
    os_write "nnn-n" IO;
    os_seek "nnn-n" IO;
    os_is_terminal "n-n" IO;
    os_release "nn-" IO;
}

/// Makes a system call, again if a signal stops it. Ctrl-C and bad addresses throw.
fn checked(mut call: impl FnMut() -> Cell) -> Cell {
    loop {
        let result = call();
        if result >= 0 {
            return result;
        }
        let stop = match std::io::Error::last_os_error().raw_os_error().unwrap_or(0) {
            libc::EINTR => take_interrupt(),
            libc::EFAULT => Err(Throw::BAD_ADDRESS),
            errno => return Throw::ERRNO_BASE - Cell::from(errno),
        };
        if let Err(throw) = stop {
            // SAFETY: services are called by Forth code, and own nothing.
            unsafe { current().throw(throw, Caller::default()) }
        }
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
    checked(|| unsafe { libc::read(fd as c_int, address as *mut _, len) } as Cell)
}

unsafe extern "C" fn os_write(fd: Cell, address: Cell, len: Cell) -> Cell {
    let machine = unsafe { current() };
    if fd == 1 && machine.captured.borrow().is_some() {
        let keep = |bytes: &[u8]| machine.captured.borrow_mut().get_or_insert_default().extend(bytes);
        unsafe { machine.host(Caller::default(), || machine.bytes(address, len).map(keep)) };
        return len;
    }
    checked(|| unsafe { libc::write(fd as c_int, address as *const _, len as usize) } as Cell)
}

/// `from` is 0 for the start, 1 for the current position or 2 for the end.
unsafe extern "C" fn os_seek(fd: Cell, offset: Cell, from: Cell) -> Cell {
    checked(|| unsafe { libc::lseek(fd as c_int, offset, from as c_int) })
}

unsafe extern "C" fn os_is_terminal(fd: Cell) -> Cell {
    -Cell::from(unsafe { libc::isatty(fd as c_int) })
}

/// Gives the whole pages within a range back to the system. Their contents are lost.
unsafe extern "C" fn os_release(address: usize, len: usize) {
    const PAGE: usize = 1 << 16;
    let (start, end) = (address.next_multiple_of(PAGE), (address + len) / PAGE * PAGE);
    if start < end {
        unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_DONTNEED) };
    }
}
