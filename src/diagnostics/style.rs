//! Colour, where it is wanted.

use std::io::IsTerminal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Style {
    Plain,
    Colour,
}

/// What a piece of text is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ink {
    Error,
    Warning,
    Note,
    Help,
    Gutter,
    Strong,
    Faint,
}

impl Style {
    pub(crate) fn of(stream: &impl IsTerminal) -> Style {
        let refused = std::env::var_os("NO_COLOR").is_some()
            || std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        if stream.is_terminal() && !refused { Style::Colour } else { Style::Plain }
    }

    pub(crate) fn paint(self, ink: Ink, text: &str) -> String {
        let code = match ink {
            Ink::Error => "1;31",
            Ink::Warning => "1;33",
            Ink::Note => "1;32",
            Ink::Help => "1;36",
            Ink::Gutter => "1;34",
            Ink::Strong => "1",
            Ink::Faint => "2",
        };
        match self {
            Style::Plain => text.to_owned(),
            Style::Colour => format!("\x1b[{code}m{text}\x1b[0m"),
        }
    }
}
