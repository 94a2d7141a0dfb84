//! The files of the run-time. The build script reads this list too.

/// Calls the macro `$with` on the names of the C files that follow the hooks. Each uses only those before it.
macro_rules! runtime_parts {
    ($with:ident) => {
        $with!("limits.c" "calls.c" "terminal.c" "callbacks.c" "signals.c" "sync.c" "files.c" "os.c" "compute.c")
    };
}
pub(crate) use runtime_parts;
