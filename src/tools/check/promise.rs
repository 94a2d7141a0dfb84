//! What a stack comment promises, and the effects that it allows under some assumptions.

use super::items::Items;
use super::names::{CELL, NOTHING, NameKind, NamedItem, Size};
use crate::code::{PerClass, RegClass, StackEffect};
use itertools::Itertools;

/// One way to read a whole comment.
#[derive(Clone)]
pub(super) struct EffectForm {
    pub(super) inputs: Items,
    pub(super) outputs: Items,
}

/// Something that a program may mean by its comments, though convention does not say so.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Assumption {
    /// Every name with this stem has this size.
    Stem(String, Size),
    /// Every name that is not the standard's has this size.
    OwnNames(Size),
    /// Comments leave out the float stack.
    FloatsUnnamed,
    /// Comments leave out the inputs that stay on the stack.
    KeptInputsUnnamed,
}

impl Assumption {
    /// The size that this gives `item`, if it is about it.
    pub(super) fn size_of(&self, item: &NamedItem) -> Option<Size> {
        match self {
            Assumption::Stem(stem, size) if is_about(stem, item) => Some(*size),
            Assumption::OwnNames(size) if item.kind != NameKind::Standard => Some(*size),
            _ => None,
        }
    }
}

/// What `move` means holds for `old-move`, but not for `move-addr`.
fn is_about(stem: &str, item: &NamedItem) -> bool {
    match item.kind {
        NameKind::Standard => item.stems.last().is_some_and(|last| last == stem),
        NameKind::Letter | NameKind::Own => item.stems.iter().any(|own| own == stem),
    }
}

/// What a comment says of the data and float stacks. A word need agree with only one of its forms.
#[derive(Clone)]
pub(super) struct Promise {
    /// The likeliest comes first.
    pub(super) forms: Vec<EffectForm>,
    /// Whether the comment lists several effects, of which each call has one.
    pub(super) lists_effects: bool,
    /// What holds for this comment whatever the rest of the program does.
    pub(super) assumed: Vec<Assumption>,
}

impl Promise {
    pub(super) fn of(forms: Vec<EffectForm>) -> Promise {
        Promise { forms, lists_effects: false, assumed: Vec::new() }
    }

    /// The effect, if there is little doubt of it.
    pub(super) fn effect(&self) -> Option<StackEffect> {
        let EffectForm { inputs, outputs } = self.forms.first().filter(|_| !self.lists_effects)?;
        Some(StackEffect { inputs: inputs.sole()?, outputs: outputs.sole()? })
    }

    pub(super) fn items(&self) -> Vec<&NamedItem> {
        let sides = self.forms.iter().take(1).flat_map(|form| [&form.inputs, &form.outputs]);
        sides.flat_map(Items::written).collect()
    }

    /// Whether an input has this stem.
    pub(super) fn takes(&self, stem: &str) -> bool {
        self.forms.iter().take(1).flat_map(|form| form.inputs.written()).any(|item| is_about(stem, item))
    }

    /// The stems of the names that are not the standard's.
    pub(super) fn own_stems(&self) -> Vec<String> {
        let own = self.items().into_iter().filter(|item| item.kind != NameKind::Standard);
        own.flat_map(|item| item.stems.clone()).collect()
    }

    /// The stems of the names, each once.
    pub(super) fn stems(&self) -> Vec<&str> {
        let items = self.items().into_iter();
        let stems = items.flat_map(|item| item.stems.iter().filter(move |stem| is_about(stem, item)));
        stems.map(String::as_str).unique().collect()
    }

    /// Adds a form for each of the present ones.
    fn also(&mut self, vary: impl Fn(&EffectForm) -> EffectForm) {
        let varied = self.forms.iter().map(vary).collect_vec();
        self.forms.extend(varied);
    }

    /// Also allows for any of the inputs to be parsed text.
    pub(super) fn allow_parsing(&mut self) {
        self.also(|EffectForm { inputs, outputs }| {
            let fewer =
                |PerClass([cells, floats]): Size| (0..cells).map(move |fewer| PerClass([fewer, floats]));
            let sizes = inputs.sizes(&|_| None).into_iter().flat_map(fewer).collect_vec();
            EffectForm { inputs: Items::fixed(&sizes), outputs: outputs.clone() }
        });
    }

    /// Also allows for what comments of defining words do: they give the results of the word that is defined,
    /// and leave out an offset that is handed from one field to the next.
    pub(super) fn allow_defining(&mut self) {
        self.allow_no_results();
        self.assumed.push(Assumption::KeptInputsUnnamed);
    }

    /// Also allows for the results to go somewhere else than on the stack.
    pub(super) fn allow_no_results(&mut self) {
        self.also(|form| EffectForm { inputs: form.inputs.clone(), outputs: Items::fixed(&[NOTHING]) });
    }

    /// Also allows for the address that a `does>` part is given, which comments often leave out.
    pub(super) fn allow_body(&mut self) {
        self.also(|EffectForm { inputs, outputs }| EffectForm {
            inputs: Items::Sequence(vec![inputs.clone(), Items::fixed(&[CELL])]),
            outputs: outputs.clone(),
        });
    }

    pub(super) fn allowed(&self, assumptions: &[&Assumption]) -> Allowed {
        let all = || assumptions.iter().copied().chain(&self.assumed);
        let meaning = |item: &NamedItem| all().find_map(|assumption| assumption.size_of(item));
        let sizes = |form: &EffectForm| (form.inputs.sizes(&meaning), form.outputs.sizes(&meaning));
        Allowed {
            forms: self.forms.iter().map(sizes).collect(),
            varies: self.lists_effects
                || self.forms.iter().any(|form| form.inputs.varies() || form.outputs.varies()),
            ignores_floats: all().contains(&Assumption::FloatsUnnamed),
            ignores_depth: all().contains(&Assumption::KeptInputsUnnamed),
        }
    }
}

/// A set of stack effects.
pub(super) struct Allowed {
    /// For each form, the sizes of the inputs and those of the outputs.
    forms: Vec<(Vec<Size>, Vec<Size>)>,
    /// Whether the comment offers a choice, as `x true | false` does.
    pub(super) varies: bool,
    ignores_floats: bool,
    ignores_depth: bool,
}

impl Allowed {
    /// The sizes of inputs that, with some outputs, change the depths as `effect` does.
    fn inputs_for(&self, effect: StackEffect) -> impl Iterator<Item = Size> {
        self.forms.iter().flat_map(move |(inputs, outputs)| {
            inputs.iter().copied().filter(move |inputs| {
                outputs.contains(&PerClass::from_fn(|class| {
                    inputs[class].wrapping_add_signed(effect.net(class))
                }))
            })
        })
    }

    /// The part of `effect` that the comment is about.
    fn as_commented(&self, mut effect: StackEffect) -> StackEffect {
        if self.ignores_floats {
            (effect.inputs[RegClass::Float], effect.outputs[RegClass::Float]) = (0, 0);
        }
        effect
    }

    /// Whether `effect` is in the set. A comment may name inputs that are never touched.
    pub(super) fn contains(&self, effect: StackEffect) -> bool {
        let effect = self.as_commented(effect);
        let covers = |inputs: Size| RegClass::ALL.iter().all(|class| effect.inputs[*class] <= inputs[*class]);
        self.inputs_for(effect).any(|inputs| self.ignores_depth || covers(inputs))
    }

    /// Whether `effect` is in the set, and touches all the inputs.
    pub(super) fn contains_exactly(&self, effect: StackEffect) -> bool {
        let effect = self.as_commented(effect);
        let is_touched =
            |inputs: Size| RegClass::ALL.iter().all(|class| effect.inputs[*class] >= inputs[*class]);
        self.inputs_for(effect)
            .any(|inputs| inputs == effect.inputs || self.ignores_depth && is_touched(inputs))
    }

    /// Whether `effect` takes nothing, and gives the results of an effect in the set.
    pub(super) fn has_outputs(&self, effect: StackEffect) -> bool {
        effect.inputs == NOTHING && self.forms.iter().any(|(_, outputs)| outputs.contains(&effect.outputs))
    }

    /// By how much each effect changes the number of items on both stacks together.
    pub(super) fn changes(&self) -> impl Iterator<Item = i32> {
        let total = |size: &Size| (size.0[0] + size.0[1]) as i32;
        let pairs = self.forms.iter().flat_map(|(inputs, outputs)| inputs.iter().cartesian_product(outputs));
        pairs.map(move |(inputs, outputs)| total(outputs) - total(inputs))
    }
}
