//! Services of the terminal.

use super::os::{IO, checked};
use crate::code::Cell;
use libc::{c_int, termios};
use std::sync::{Mutex, Once, PoisonError};

super::services! {
    os_is_terminal "n-n" IO;
    os_raw "n-n" IO;
    os_cook "-" IO;
    os_ready "n-n" IO;
    os_window "n-n" IO;
}

/// The terminal that is raw, with its mode from before.
static RAW: Mutex<Option<(c_int, termios)>> = Mutex::new(None);

extern "C" fn os_is_terminal(fd: Cell) -> Cell {
    // SAFETY: any number may be asked about.
    -Cell::from(unsafe { libc::isatty(fd as c_int) })
}

/// Makes a terminal give each key at once and unechoed, until `os_cook` or exit. False for any other file.
extern "C" fn os_raw(fd: Cell) -> Cell {
    static AT_EXIT: Once = Once::new();
    let fd = fd as c_int;
    if RAW.lock().unwrap_or_else(PoisonError::into_inner).is_some_and(|raw| raw.0 == fd) {
        return -1;
    }
    // SAFETY: the structure is plain data.
    unsafe {
        let mut mode: termios = std::mem::zeroed();
        if libc::tcgetattr(fd, &mut mode) != 0 {
            return 0;
        }
        os_cook();
        AT_EXIT.call_once(|| _ = libc::atexit(os_cook));
        *RAW.lock().unwrap_or_else(PoisonError::into_inner) = Some((fd, mode));
        mode.c_lflag &= !(libc::ICANON | libc::ECHO);
        mode.c_iflag &= !libc::ICRNL;
        (mode.c_cc[libc::VMIN], mode.c_cc[libc::VTIME]) = (1, 0);
        libc::tcsetattr(fd, libc::TCSANOW, &mode);
    }
    -1
}

/// Undoes `os_raw`.
extern "C" fn os_cook() {
    if let Some((fd, mode)) = RAW.lock().unwrap_or_else(PoisonError::into_inner).take() {
        // SAFETY: the mode came from this terminal.
        unsafe { libc::tcsetattr(fd, libc::TCSANOW, &mode) };
    }
}

/// 1 if a read would not wait, or else 0.
extern "C" fn os_ready(fd: Cell) -> Cell {
    let mut request = libc::pollfd { fd: fd as c_int, events: libc::POLLIN, revents: 0 };
    // SAFETY: there is one request.
    checked(|| unsafe { libc::poll(&mut request, 1, 0) }.into())
}

/// The rows times 65536 plus the columns, or 0 for a file that is no terminal.
extern "C" fn os_window(fd: Cell) -> Cell {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: this request fills in a `winsize`.
    unsafe { libc::ioctl(fd as c_int, libc::TIOCGWINSZ, &mut size) };
    Cell::from(size.ws_row) << 16 | Cell::from(size.ws_col)
}
