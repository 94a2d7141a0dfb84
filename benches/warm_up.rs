//! What tiering costs: the third-party programs under `auto`, beside the better of the two single tiers.

use crate::programs;
use crate::settings::Settings;
use crate::table::{self, figure, ratio};

/// The single tiers, and then the one that is compared with them.
const TIERS: [&str; 3] = ["stencil", "native", "auto"];

/// Confines this thread, and so the processes that it starts, to some of its processors, until it is dropped.
struct Confinement {
    before: libc::cpu_set_t,
}

fn set_affinity(cores: &libc::cpu_set_t) -> bool {
    // SAFETY: the set is as large as is said.
    unsafe { libc::sched_setaffinity(0, size_of_val(cores), cores) == 0 }
}

impl Confinement {
    /// None if the thread has fewer processors than `count`.
    fn to(count: usize) -> Option<Confinement> {
        // SAFETY: the sets are plain data, and each processor's number is below their size.
        unsafe {
            let [mut before, mut chosen]: [libc::cpu_set_t; 2] = std::mem::zeroed();
            libc::sched_getaffinity(0, size_of_val(&before), &mut before);
            let cores = (0..libc::CPU_SETSIZE as usize).filter(|core| libc::CPU_ISSET(*core, &before));
            cores.take(count).for_each(|core| libc::CPU_SET(core, &mut chosen));
            (libc::CPU_COUNT(&chosen) as usize == count && set_affinity(&chosen))
                .then(|| Confinement { before })
        }
    }
}

impl Drop for Confinement {
    fn drop(&mut self) {
        set_affinity(&self.before);
    }
}

pub(crate) fn run(settings: &Settings) -> Vec<String> {
    table::heading("Warm-up: milliseconds, and `auto` as a multiple of the best single tier");
    let Some(repos) = programs::repositories() else { return Vec::new() };
    let (systems, mut failures) = (TIERS.map(|tier| settings.tier(tier)), Vec::new());
    for (cores, title) in [(1, "one core"), (2, "two cores")] {
        let Some(_confined) = Confinement::to(cores) else {
            println!("{title}: skipped, as there are not so many");
            continue;
        };
        table::row(title, TIERS.into_iter().chain(["auto / best"]));
        let mut worst = Some(0.0_f64);
        for program in settings.groups().flat_map(|(_, programs)| programs) {
            let outcomes = programs::race(program, &repos, &systems, settings, &mut failures);
            let times @ [stencil, native, auto] = std::array::from_fn(|tier| table::seconds(&outcomes[tier]));
            let multiple = || Some(auto? / stencil?.min(native?));
            worst = worst.zip(multiple()).map(|(worst, multiple)| worst.max(multiple));
            let cells = times.map(|seconds| figure(seconds.map(|seconds| seconds * 1e3), 1));
            table::row(program.name, cells.into_iter().chain([ratio(multiple())]));
        }
        table::row("  the worst", ["", "", "", &ratio(worst)]);
        println!();
    }
    failures
}
