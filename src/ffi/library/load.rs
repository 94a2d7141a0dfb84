//! Dynamic loading. Nothing is ever unloaded, since compiled code may point into it.

use super::Form;
use crate::code::Cell;
use std::ffi::{CStr, CString, c_void};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
pub(super) struct Handle(*mut c_void);

impl Handle {
    /// What the process has loaded already, such as libc and libm.
    const PROCESS: Handle = Handle(libc::RTLD_DEFAULT);

    fn open(path: &Path, scope: libc::c_int) -> Result<Handle, String> {
        let path = CString::new(path.as_os_str().as_bytes()).map_err(|error| error.to_string())?;
        // SAFETY: the path ends in a zero, and so does the message. What the library does is the program's affair.
        unsafe {
            match libc::dlopen(path.as_ptr(), libc::RTLD_NOW | scope) {
                handle if handle.is_null() => {
                    Err(CStr::from_ptr(libc::dlerror()).to_string_lossy().into_owned())
                }
                handle => Ok(Handle(handle)),
            }
        }
    }

    /// The library that the linker's `-lname` means. Where `libname.so` is absent or is a script, a numbered one will do.
    fn of_library(name: &str, folders: &[String]) -> Result<Handle, String> {
        let is_file_name = name.contains('/') || name.contains(".so");
        let file = if is_file_name { name.to_owned() } else { format!("lib{name}.so") };
        let in_folders =
            folders.iter().map(|folder| Path::new(folder).join(&file)).find(|path| path.exists());
        let path = in_folders.unwrap_or_else(|| file.clone().into());
        Handle::open(&path, libc::RTLD_GLOBAL).or_else(|problem| {
            let machine = format!("{}-linux-gnu", std::env::consts::ARCH);
            let listed = std::env::var_os("LD_LIBRARY_PATH");
            let listed = listed.iter().flat_map(std::env::split_paths);
            let usual = ["/usr/local/lib", "/usr/lib", "/lib", "/usr/lib64", "/lib64"].map(Path::new);
            let usual = usual.into_iter().flat_map(|folder| [folder.join(&machine), folder.to_owned()]);
            let folders = folders.iter().map(PathBuf::from).chain(listed).chain(usual);
            let files = folders.filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
            let mut numbered =
                files.filter(|entry| entry.file_name().as_bytes().starts_with(format!("{file}.").as_bytes()));
            let found = numbered.find_map(|entry| Handle::open(&entry.path(), libc::RTLD_GLOBAL).ok());
            found.ok_or(format!("cannot load the C library `{name}`: {problem}"))
        })
    }

    /// A shared object that is in memory. Its file stays open, so that no other gets the same path.
    pub(super) fn of_bytes(object: &[u8]) -> Result<Handle, String> {
        let descriptor = rustix::fs::memfd_create("firth-c", rustix::fs::MemfdFlags::CLOEXEC)
            .map_err(|error| std::io::Error::from(error).to_string())?;
        let mut file = std::mem::ManuallyDrop::new(std::fs::File::from(descriptor));
        file.write_all(object).map_err(|error| error.to_string())?;
        let path = format!("/proc/self/fd/{}", file.as_raw_fd());
        Handle::open(Path::new(&path), libc::RTLD_LOCAL)
            .map_err(|problem| problem.replace(&format!("{path}: "), ""))
    }

    pub(super) fn find(self, symbol: &str) -> Option<Cell> {
        let symbol = CString::new(symbol).ok()?;
        // SAFETY: the handle is open, and the name ends in a zero.
        Some(unsafe { libc::dlsym(self.0, symbol.as_ptr()) } as Cell).filter(|address| *address != 0)
    }
}

/// The symbols of some libraries, and of the process itself.
pub(super) struct Symbols(Vec<Handle>);

impl Symbols {
    pub(super) fn open(libs: &[String], folders: &[String]) -> Result<Symbols, String> {
        libs.iter().map(|name| Handle::of_library(name, folders)).collect::<Result<_, _>>().map(Symbols)
    }

    pub(super) fn find(&self, symbol: &str, form: Form) -> Option<Cell> {
        // The executable may have its own copy of a library's variable, which is then the one in use.
        let copy = Handle::PROCESS.find(symbol).filter(|_| form != Form::Function);
        copy.or_else(|| self.0.iter().chain([&Handle::PROCESS]).find_map(|handle| handle.find(symbol)))
    }

    /// Whether the symbol is libc's or libm's, and not another library's of the same name.
    pub(super) fn is_standard(&self, symbol: &str, form: Form) -> bool {
        // A search of libm goes on into libc.
        let standard = Handle::open(Path::new("libm.so.6"), libc::RTLD_LOCAL);
        standard.is_ok_and(|standard| standard.find(symbol).is_some())
            && self.find(symbol, form) == Handle::PROCESS.find(symbol)
    }
}

/// Calls a wrapper that only takes the address of a variable.
pub(super) fn address_from(wrapper: Cell) -> Cell {
    // SAFETY: `Import::wrapper` has written the function with this type.
    unsafe { std::mem::transmute::<Cell, extern "C" fn() -> Cell>(wrapper)() }
}
