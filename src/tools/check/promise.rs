//! What a stack comment promises, and what may be assumed in reading it.

use super::allowed::Allowed;
use super::items::Items;
use super::names::{CELL, NOTHING, NameKind, NamedItem, PAIR, Size};
use crate::code::{Cell, PerClass, StackEffect};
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

impl std::fmt::Display for Assumption {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let shown = |size: &Size| match size.0 {
            [0, 0] => "no item".to_owned(),
            [1, 0] => "a cell".to_owned(),
            [0, 1] => "a float".to_owned(),
            [cells, 0] => format!("{cells} cells"),
            [_, floats] => format!("{floats} floats"),
        };
        match self {
            Assumption::Stem(stem, size) => write!(out, "`{stem}` is {}", shown(size)),
            Assumption::OwnNames(size) => write!(out, "each of the program's own names is {}", shown(size)),
            Assumption::FloatsUnnamed => write!(out, "floats are left out"),
            Assumption::KeptInputsUnnamed => write!(out, "inputs that stay are left out"),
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

    /// Whether some effect is ruled out, which is not so for `( i*x -- j*x )`.
    pub(super) fn says_something(&self) -> bool {
        !self.forms.iter().any(|form| form.inputs.is_open() && form.outputs.is_open())
    }

    /// Whether the comment leaves the number of inputs or that of results open, or may do so.
    pub(super) fn is_vague(&self) -> bool {
        self.forms.iter().any(|form| form.inputs.is_open() || form.outputs.is_open())
            || self.items().iter().any(|item| item.is_opaque)
    }

    /// Whether two words of the comment may be one item, as in `bit mask`.
    pub(super) fn may_have_phrase(&self) -> bool {
        self.items().iter().any(|item| item.has_neighbour)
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

    /// The inputs of the likeliest form, as they are written.
    fn inputs(&self) -> impl Iterator<Item = &NamedItem> {
        self.forms.iter().take(1).flat_map(|form| form.inputs.written())
    }

    /// Whether an input has this stem.
    pub(super) fn takes(&self, stem: &str) -> bool {
        self.inputs().any(|item| is_about(stem, item))
    }

    /// Whether an input has a name that is not the standard's.
    pub(super) fn takes_own_names(&self) -> bool {
        self.inputs().any(|item| item.kind != NameKind::Standard)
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

    /// Also allows for the inputs to be parsed text, but for the standard's symbols.
    pub(super) fn allow_parsing(&mut self) {
        self.also(|EffectForm { inputs, outputs }| {
            let may_be_text = |item: &&&NamedItem| {
                item.kind != NameKind::Standard || item.stems.iter().any(|stem| stem == "char")
            };
            let names = inputs.written().iter().filter(may_be_text).count() as u32;
            let fewer = |PerClass([cells, floats]): Size| {
                (cells.saturating_sub(names)..=cells).map(move |fewer| PerClass([fewer, floats]))
            };
            let sizes = inputs.sizes(&|_| None).into_iter().flat_map(fewer).collect_vec();
            let inputs = if inputs.is_open() { Items::Many } else { Items::fixed(&sizes) };
            EffectForm { inputs, outputs: outputs.clone() }
        });
    }

    /// Also allows for there to be no inputs, if those that are named may be what the user types.
    pub(super) fn allow_typing(&mut self) {
        let is_typed = |item: &&NamedItem| !item.is_unprintable();
        if self.forms.iter().all(|form| form.inputs.written().iter().all(is_typed)) {
            self.also(|form| EffectForm { inputs: Items::fixed(&[NOTHING]), outputs: form.outputs.clone() });
        }
    }

    /// Also allows for each item that passes `test` to be a double.
    pub(super) fn allow_doubles(&mut self, test: fn(&NamedItem) -> bool) {
        self.allow_size(PAIR, &|item| test(item) && item.truth.is_none() && !item.is_unprintable(), true);
    }

    /// Notes that the code treats the top input, or the top result, as a pair, so that a word of the program's may name both cells.
    pub(super) fn suggest_pairs(&mut self, as_input: bool, as_result: bool) {
        for EffectForm { inputs, outputs } in &mut self.forms {
            for (items, _) in [(inputs, as_input), (outputs, as_result)].into_iter().filter(|side| side.1) {
                items.suggest_wide_top();
            }
        }
    }

    /// Also allows for an input that is written as a number to be no item, if the code has that constant.
    pub(super) fn allow_shown_constants(&mut self, constants: &[Cell]) {
        self.allow_size(NOTHING, &|item| item.number.is_some_and(|n| n > 1 && constants.contains(&n)), false);
    }

    fn allow_size(&mut self, size: Size, test: &dyn Fn(&NamedItem) -> bool, in_outputs: bool) {
        for form in &mut self.forms {
            form.inputs.add_size(size, test);
            if in_outputs {
                form.outputs.add_size(size, test);
            }
        }
    }

    /// Whether a result is named by a symbol or a letter, and not by a word.
    pub(super) fn has_symbol_result(&self) -> bool {
        self.forms.iter().flat_map(|form| form.outputs.written()).any(|item| item.kind != NameKind::Own)
    }

    /// Also allows for text in quotes to be a string on the stack.
    pub(super) fn allow_string(&mut self) {
        self.allow_further_inputs(&Items::fixed(&[PAIR, CELL]));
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
        self.allow_further_inputs(&Items::fixed(&[CELL]));
    }

    pub(super) fn allow_further_inputs(&mut self, further: &Items) {
        self.also(|EffectForm { inputs, outputs }| EffectForm {
            inputs: Items::Sequence(vec![inputs.clone(), further.clone()]),
            outputs: outputs.clone(),
        });
    }

    pub(super) fn allowed(&self, assumptions: &[&Assumption]) -> Allowed {
        let all = || assumptions.iter().copied().chain(&self.assumed);
        let meaning = |item: &NamedItem| all().find_map(|assumption| assumption.size_of(item));
        // Whatever a `d` is, it is the same throughout the comment, but among other letters, as in `y m d -- d`.
        let items = self.items();
        let has_letters = items.iter().any(|item| item.kind == NameKind::Letter);
        let is_d = |item: &NamedItem| !has_letters && item.stems == ["d"] && item.usual.len() > 1;
        let d_sizes = match items.into_iter().filter(|item| is_d(item)).at_most_one() {
            Ok(_) => vec![None],
            Err(several) => several.flat_map(|item| item.usual.iter().copied().map(Some)).unique().collect(),
        };
        let sizes = |(form, d_size): (&EffectForm, &Option<Size>)| {
            let meaning = |item: &NamedItem| meaning(item).or(d_size.filter(|_| is_d(item)));
            (form.inputs.sizes(&meaning), form.outputs.sizes(&meaning))
        };
        let by_flag = self.forms.iter().exactly_one().ok().and_then(|form| form.outputs.by_flag());
        Allowed {
            by_flag: by_flag.map(|both| both.map(|items| items.sizes(&meaning))),
            forms: self.forms.iter().cartesian_product(&d_sizes).map(sizes).collect(),
            has_open_inputs: self.forms.iter().any(|form| form.inputs.is_open()),
            has_open_outputs: self.forms.iter().any(|form| form.outputs.is_open()),
            varies: self.lists_effects
                || self.forms.iter().any(|form| form.inputs.varies() || form.outputs.varies()),
            ignores_floats: all().contains(&Assumption::FloatsUnnamed),
            ignores_depth: all().contains(&Assumption::KeptInputsUnnamed),
        }
    }
}
