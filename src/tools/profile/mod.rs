//! Where a program spends its time.

mod flame;

use crate::code::Pos;
use crate::engine::{Running, Tier};
use crate::machine::{Sample, Sampler};
use crate::system::System;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The most rows of the table.
const LONGEST_TABLE: usize = 30;
/// The name under which the time in Rust code is shown.
const HOST: &str = "[interpreting text, compiling]";

/// A word, apart from others of the same name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Name {
    text: String,
    /// Where the word was defined. Nowhere for one that is built in.
    pos: Pos,
}

/// Samples in all, and on each of `Tier::ALL`.
#[derive(Clone, Copy, Debug, Default)]
struct Count {
    all: u64,
    tiers: [u64; Tier::ALL.len()],
}

impl Count {
    fn add(&mut self, tier: Option<Tier>) {
        self.all += 1;
        for (count, known) in self.tiers.iter_mut().zip(Tier::ALL) {
            *count += u64::from(tier == Some(known));
        }
    }

    /// The tiers that ran, the busiest first.
    fn by_tier(&self) -> Vec<(Tier, u64)> {
        let ran = Tier::ALL.into_iter().zip(self.tiers).filter(|tier| tier.1 > 0);
        ran.sorted_by_key(|tier| std::cmp::Reverse(tier.1)).collect()
    }

    fn describe_tiers(&self) -> String {
        match self.by_tier()[..] {
            [] => String::new(),
            [(tier, _)] => tier.name().to_owned(),
            [(tier, count), ..] => format!("{} {}%", tier.name(), 100 * count / self.all),
        }
    }
}

/// A word as called from one chain of callers.
#[derive(Debug, Default)]
struct CallNode {
    count: Count,
    callees: BTreeMap<Name, CallNode>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Row {
    /// The samples in which the word was the innermost.
    own: Count,
    total: Count,
}

#[derive(Debug, Default)]
pub(crate) struct Profile {
    root: CallNode,
    rows: FxHashMap<Name, Row>,
    seconds: f64,
}

/// Profiles `run`.
pub(crate) fn record<T>(
    system: &mut System,
    run: impl FnOnce(&mut System) -> T,
) -> std::io::Result<(T, Profile)> {
    let shared = Rc::new((Sampler::start(&system.machine)?, RefCell::new(Profile::default())));
    let (sampler, profile) = &*shared;
    let hook = shared.clone();
    system.observers.before_forget =
        Some(Rc::new(move |system| hook.1.borrow_mut().add_all(system, &hook.0)));
    let result = run(system);
    // A thread hands its samples over when it ends.
    system.end_tasks(None);
    system.observers.before_forget = None;
    let mut profile = profile.take();
    profile.seconds = sampler.elapsed().as_secs_f64();
    profile.add_all(system, sampler);
    Ok((result, profile))
}

/// The words that a sample counts for, outermost first.
///
/// Built-in words would bury the program's own. So only the one that the program called last is
/// kept, and not even that if it is so small that compilers copy it into its caller.
fn chain(system: &System, sample: &Sample) -> Vec<(Name, Option<Tier>)> {
    let running: Vec<Running> = sample.words.iter().flat_map(|word| system.engine.running(*word)).collect();
    let innermost_own = running.iter().position(|word| !word.def.built_in);
    let called = innermost_own.and_then(|own| running.get(own.checked_sub(1)?));
    let called = called.filter(|word| !word.def.is_tiny() && !sample.in_host);
    let name = |word: &Running| {
        let pos = if word.def.built_in { Pos::NONE } else { word.def.span.start };
        (Name { text: word.def.display_name(), pos }, Some(word.tier))
    };
    let mut chain: Vec<_> =
        running.iter().rev().filter(|word| !word.def.built_in).chain(called).map(name).collect();
    if sample.in_host || chain.is_empty() {
        chain.push((Name { text: HOST.to_owned(), pos: Pos::NONE }, None));
    }
    // A word that calls itself is shown once, on the tier of the innermost call.
    chain.dedup_by(|inner, outer| {
        let is_same = inner.0 == outer.0;
        if is_same {
            outer.1 = inner.1;
        }
        is_same
    });
    chain
}

impl Profile {
    fn add_all(&mut self, system: &System, sampler: &Sampler) {
        sampler.take().iter().for_each(|sample| self.add(&chain(system, sample)));
    }

    fn add(&mut self, chain: &[(Name, Option<Tier>)]) {
        let mut node = &mut self.root;
        node.count.add(None);
        for (depth, (name, tier)) in chain.iter().enumerate() {
            node = node.callees.entry(name.clone()).or_default();
            node.count.add(*tier);
            let (row, inner) = (self.rows.entry(name.clone()).or_default(), &chain[depth + 1..]);
            if inner.iter().all(|other| other.0 != *name) {
                row.total.add(*tier);
            }
            if inner.is_empty() {
                row.own.add(*tier);
            }
        }
    }

    fn share(&self, count: &Count) -> f64 {
        count.all as f64 / self.root.count.all.max(1) as f64
    }

    fn summary(&self) -> String {
        format!("{} samples in {:.3} s of processor time", self.root.count.all, self.seconds)
    }

    /// The profile as a table, with the words that took the most time themselves first.
    pub(crate) fn table(&self, system: &System) -> String {
        if self.rows.is_empty() {
            return format!("{}: the run was too short to profile\n", self.summary());
        }
        let mut rows: Vec<_> = self.rows.iter().collect();
        rows.sort_by_key(|(name, row)| (std::cmp::Reverse((row.own.all, row.total.all)), *name));
        let time =
            |count| format!("{:5.1}% {:7.3}s", 100.0 * self.share(count), self.seconds * self.share(count));
        let mut text =
            format!("{}\n\n{:>15}  {:>15}  {:<11}  word\n", self.summary(), "self", "total", "tier");
        for (name, row) in rows.iter().take(LONGEST_TABLE) {
            let tiers = if row.own.all > 0 { &row.own } else { &row.total }.describe_tiers();
            let place = system.sources.place(name.pos).map(|at| format!("  ({}:{})", at.file, at.line));
            let (own, total, place) = (time(&row.own), time(&row.total), place.unwrap_or_default());
            text += &format!("{own}  {total}  {tiers:<11}  {}{place}\n", name.text);
        }
        if rows.len() > LONGEST_TABLE {
            text += &format!("and {} more words\n", rows.len() - LONGEST_TABLE);
        }
        text
    }
}
