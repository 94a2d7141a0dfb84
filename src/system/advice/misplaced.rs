//! Advice about a word that stands where it cannot work.

use super::{Adviser, DEFINERS, Neighbourhood, is_among, look_up, lossy, placed_names};
use crate::diagnostics::quoted;
use crate::dictionary::WordKind;

const IF_FORM: &str = "the form is `FLAG if ... then`, or `FLAG if ... else ... then`";
const DO_FORM: &str = "the form is `LIMIT START do ... loop`";
const BEGIN_FORM: &str =
    "the forms are `begin ... FLAG until`, `begin ... FLAG while ... repeat` and `begin ... again`";
const CASE_FORM: &str = "the form is `X case VALUE of ... endof ... endcase`";

/// How each control structure is written, by its words.
const FORMS: &[(&str, &str)] = &[
    ("if else then endif ?dup-if", IF_FORM),
    ("do ?do +do -do u+do u-do loop +loop -loop", DO_FORM),
    ("begin until while repeat again", BEGIN_FORM),
    ("case of ?of endof endcase", CASE_FORM),
    ("for next", "the form is `COUNT for ... next`"),
    ("[:", "a quotation ends with `;]`"),
    ("try", "a `try` ends with `endtry`"),
];

/// What to write in interpreted text, in place of words that work only in a definition.
const INTERPRETED: &[(&str, &str)] = &[
    (
        "if else then endif",
        "put the code in a word, as in `: test ... ; test`, or use `[if]`, `[else]` and `[then]`",
    ),
    (
        "do ?do loop +loop i",
        "put the loop in a word, as in `: test ... ; test`, or use `[do]`, `[i]` and `[loop]`",
    ),
    ("begin until while repeat again case of for", "put the code in a word, as in `: test ... ; test`"),
    (";", "no definition is open; one begins with `:`, and an error drops it"),
    ("exit", "`bye` leaves Firth"),
    ("[char]", "outside one, write `char`"),
    ("[']", "outside one, write `'`"),
];

/// The words that parse when they run, each with the word that does so while compiling.
const PARSED_EARLY: [(&str, &str); 2] = [("'", "[']"), ("char", "[char]")];

impl Adviser<'_> {
    pub(super) fn outside_definition(&self) -> Option<String> {
        if let Some(so_far) = self.definition_so_far() {
            let (_, bracket) =
                placed_names(&self.forth.sources, so_far).filter(|(name, _)| *name == b"[").last()?;
            let place = self.forth.sources.place(bracket.start)?;
            return Some(format!("the `[` at {place} has stopped compiling, and has no `]`"));
        }
        look_up(INTERPRETED, self.line.name)
    }

    pub(super) fn unbalanced(&self) -> Option<String> {
        if self.cause.is_end_of_input {
            return None;
        }
        if let Some((opener, _)) = self.cause.note {
            return look_up(FORMS, self.forth.sources.text(opener)?);
        }
        let has_brackets =
            || Some(placed_names(&self.forth.sources, self.definition_so_far()?).any(|it| it.0 == b"]"));
        if self.line.name == b";" && has_brackets()? {
            return Some(
                "to compile what `[ ... ]` has left on the stack, write `literal` after it".to_owned(),
            );
        }
        look_up(FORMS, self.line.name)
    }

    /// For a word in a definition that was meant to read the name after it there.
    pub(super) fn parses_too_late(&self, at: &Neighbourhood) -> Option<String> {
        let owner = self.site.running.first()?.def.display_name();
        Some(at.ahead(1)).filter(|next| !next.is_empty() && *next != b";")?;
        late_parser(at.name, at.ahead(1), &format!("`{owner}`"))
    }

    pub(super) fn assignment_to_constant(&self) -> Option<String> {
        let word = self.find(self.line.name).filter(|_| is_among(self.line.back(1), "to +to"))?;
        let is_constant = self.forth.dictionary[word].kind == WordKind::Constant;
        is_constant.then(|| "a constant cannot change; define it with `value`".to_owned())
    }

    pub(super) fn quoted_path(&self) -> Option<String> {
        let is_quoted = matches!(self.line.name, [b'"' | b'\'' | b'<', ..]);
        (is_quoted && is_among(self.line.back(1), "include require needs")).then(|| {
            let word = quoted(self.line.back(1));
            format!("{word} takes a path without quotes; for one with spaces, write `s\" PATH\" included`")
        })
    }
}

/// Advice for `parser name` within the definition `owner`, if `parser` reads a name only when it runs.
pub(super) fn late_parser(parser: &[u8], name: &[u8], owner: &str) -> Option<String> {
    let remedy = match PARSED_EARLY.iter().find(|(late, _)| is_among(parser, late)) {
        Some((_, early)) => format!("to read it here, write `{early} {}`", lossy(name)),
        None if parser == b":" => "to begin another definition, end that one with `;`".to_owned(),
        None if is_among(parser, DEFINERS) => {
            format!(
                "define {} before the definition, or use a local, as in `{{ {} }}`",
                quoted(name),
                lossy(name)
            )
        }
        None if is_among(parser, "include require") => {
            "to load a file from a word, use `included`".to_owned()
        }
        None => return None,
    };
    Some(format!("{} reads its name when {owner} runs; {remedy}", quoted(parser)))
}
