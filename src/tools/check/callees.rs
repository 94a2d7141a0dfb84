//! Traces a definition, believing of each callee either its code or its stack comment.

use super::glossary::Glossary;
use super::promise::Promise;
use super::{comment, role};
use crate::analysis::paths::{Path, Paths};
use crate::code::{Def, PerClass, Program, SourceMap, StackEffect};
use crate::tools::source::{self, Opener};
use itertools::Itertools;

/// What is known of the words that a definition may call.
pub(super) struct Callees<'a> {
    pub(super) program: &'a Program,
    pub(super) sources: &'a SourceMap,
    pub(super) glossary: &'a Glossary,
}

impl Callees<'_> {
    /// What to believe of a word that disagrees with its comment, supposing that the comment is right.
    pub(super) fn as_meant(&self, callee: &Def, found: &Paths) -> Option<Paths> {
        let Some(promise) = plain_promise(self.sources, callee) else { return Some(Paths::unknown()) };
        if !self.glossary.reads_as_usual(&promise) {
            return found.fixed().is_none().then(Paths::unknown);
        }
        let allowed = promise.allowed(&[]);
        let right = found.only(|path| allowed.contains(path.effect()));
        Some(match self.glossary.effect_of(&promise, found) {
            Some(effect) if found.exits.len() == 1 || !right.exits.is_empty() => Paths::of(effect),
            None if !right.exits.is_empty() && !allowed.is_open() => right,
            _ => Paths::unknown(),
        })
    }

    /// What the comment of a word says, if its code gives no one effect and the comment can be believed.
    pub(super) fn where_unclear(&self, callee: &Def, found: &Paths) -> Option<Paths> {
        let is_unclear = !found.is_complete() || found.exits.len() > 1;
        if !is_unclear
            || found.sees_depth && !callee.built_in
            || found.moves_returns
            || role::is_macro(self.program, self.sources, callee)
        {
            return None;
        }
        let promise = plain_promise(self.sources, callee).filter(|promise| {
            callee.built_in || self.glossary.reads_as_usual(promise) && !promise.may_have_phrase()
        })?;
        let (allowed, changes) = (promise.allowed(&[]), found.known().map(Path::net));
        // The few paths that can be followed say nothing of the others, which give any number of results.
        if allowed.has_open_outputs && !found.is_complete() {
            return Some(Paths::unknown());
        }
        if changes.unique().count() > 1 && found.known().all(|path| allowed.contains(path.effect())) {
            return None;
        }
        // A comment that none of the known paths bears out is being misread.
        let is_borne_out = |effect: &StackEffect| {
            let change = PerClass::from_fn(|class| effect.net(class));
            found.known().count() == 0 || found.known().any(|path| path.net() == change)
        };
        let effect =
            if callee.built_in { promise.effect() } else { self.glossary.effect_of(&promise, found) };
        effect.filter(is_borne_out).map(Paths::of)
    }
}

/// What the comment of `def` says, unless it is of a kind that its callers cannot rely on.
pub(super) fn plain_promise(sources: &SourceMap, def: &Def) -> Option<Promise> {
    let opener = source::opener(sources, def).map(|opener| opener.0);
    let comment = comment::of(sources, def, opener.is_some()).filter(|_| opener != Some(Opener::Does))?;
    // The comment of a word that is given an execution token often leaves out what that takes.
    let is_token = |name: &str| name.starts_with("xt") || name.ends_with("xt") && !name.ends_with("ext");
    let takes_token =
        comment.text.to_ascii_lowercase().split(' ').take_while(|name| *name != "--").any(is_token);
    comment.promise.filter(|_| !takes_token)
}
