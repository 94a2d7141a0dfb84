//! Lets parent and child both go on compiling after `fork`.
//!
//! Code memory is a shared mapping, so that it can have two views, and a child would share it with its parent.
//! A child also lacks the optimising thread, and any lock that this held would stay locked.

use super::shared::Shared;
use std::cell::RefCell;
use std::sync::{Arc, Once, Weak};

thread_local! {
    /// The systems of this thread. A system stays on its thread, so only these live on in the child of a fork.
    static SYSTEMS: RefCell<Vec<Weak<Shared>>> = const { RefCell::new(Vec::new()) };
    /// The code of those systems, copied before a fork, as the parent may change it before the child runs.
    static SNAPSHOTS: RefCell<Vec<(Arc<Shared>, Vec<u8>)>> = const { RefCell::new(Vec::new()) };
}

pub(super) fn watch(shared: &Arc<Shared>) {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(|| crate::machine::around_fork(before, in_parent, in_child));
    SYSTEMS.with_borrow_mut(|systems| {
        systems.retain(|system| system.strong_count() > 0);
        systems.push(Arc::downgrade(shared));
    });
}

extern "C" fn before() {
    let snapshot = |shared: Arc<Shared>| {
        shared.stop_thread();
        let code = shared.code.snapshot();
        (shared, code)
    };
    _ = SYSTEMS.try_with(|systems| {
        SNAPSHOTS.set(systems.borrow().iter().filter_map(Weak::upgrade).map(snapshot).collect())
    });
}

extern "C" fn in_parent() {
    _ = SNAPSHOTS.try_with(RefCell::take);
}

extern "C" fn in_child() {
    for (shared, code) in SNAPSHOTS.try_with(RefCell::take).unwrap_or_default() {
        if let Err(error) = shared.code.unshare(&code) {
            eprintln!("firth: the child of a fork cannot have code memory of its own: {error}");
            std::process::abort();
        }
    }
}
