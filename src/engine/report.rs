//! Tells people, and Linux `perf`, what has been compiled.

use super::{Engine, Installed, Tier};
use crate::backend::Compiled;
use crate::opt::Unit;
use std::fmt::Write as _;
use std::io::Write as _;
use std::sync::Arc;
use std::time::Duration;

/// How many optimised units `--stats` names.
const LISTED: usize = 30;

#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    words: usize,
    loops: usize,
    bytes: usize,
    time: Duration,
}

impl Engine {
    /// Notes code that has come into use.
    pub(super) fn record(&mut self, unit: &Unit, tier: Tier, code: Arc<Compiled>, time: Duration) {
        let (totals, is_loop) = (&mut self.totals[usize::from(tier == Tier::Native)], unit.loop_at.is_some());
        *(if is_loop { &mut totals.loops } else { &mut totals.words }) += 1;
        totals.bytes += code.size;
        totals.time += time;
        let entry = Installed { code, tier, is_loop, time };
        if self.settings.perf_map {
            // This is where `perf` looks. Without the file it only lacks the names.
            let path = format!("/tmp/perf-{}.map", std::process::id());
            let file = std::fs::File::options().create(true).append(true).open(path);
            let (start, size) = (entry.code.piece.start, entry.code.size);
            let line = format!("{start:x} {size:x} {} [{}]\n", self.title(&entry), tier.name());
            _ = file.and_then(|mut file| file.write_all(line.as_bytes()));
        }
        self.code.insert(entry.code.piece.start, entry);
    }

    fn title(&self, entry: &Installed) -> String {
        let name = self.program.get(entry.code.def()).map(|def| def.display_name()).unwrap_or_default();
        if entry.is_loop { format!("loop in {name}") } else { name }
    }

    pub(crate) fn statistics(&mut self) -> String {
        self.install_finished();
        let milliseconds = |time: Duration| time.as_secs_f64() * 1e3;
        let mut text = format!("{:8} {:>7} {:>7} {:>10} {:>10}\n", "tier", "words", "loops", "bytes", "ms");
        let interpreted = self.interpreted.len() - self.interpreted_at_start;
        _ = writeln!(text, "{:8} {interpreted:7}", Tier::Interp.name());
        for (tier, totals) in [Tier::Stencil, Tier::Native].into_iter().zip(self.totals) {
            let Totals { words, loops, bytes, time } = totals;
            let (name, time) = (tier.name(), milliseconds(time));
            _ = writeln!(text, "{name:8} {words:7} {loops:7} {bytes:10} {time:10.2}");
        }
        let mut native: Vec<&Installed> =
            self.code.values().filter(|entry| entry.tier == Tier::Native).collect();
        native.sort_by_key(|entry| std::cmp::Reverse(entry.time));
        for entry in native.iter().take(LISTED) {
            let (size, time) = (entry.code.size, milliseconds(entry.time));
            _ = writeln!(text, "  {:22} {size:10} {time:10.2}", self.title(entry));
        }
        if native.len() > LISTED {
            _ = writeln!(text, "  and {} more", native.len() - LISTED);
        }
        text
    }
}
