//! The words that declare locals.

use crate::compile::Flavour;
use crate::diagnostics::Fallible;
use crate::system::{Known, System, sources, words};

words! {
    /// Declare locals; those after | start as zero.
    "{:" "( i*x \"names :}\" -- )" compiler => |forth| declare_list(forth, b":}");
    /// Declare locals, as Gforth writes it.
    "{" "( i*x \"names }\" -- )" compiler => |forth| declare_list(forth, b"}");
    /// Declare a local of this name, or end the list if u is 0.
    "(local)" "( c-addr u -- )" effect(2, 0) => |forth| {
        let name = forth.pop_string()?;
        let pending = &mut forth.definition()?.locals.pending;
        if name.is_empty() {
            let (names, mut writer) = (std::mem::take(pending), forth.writer()?);
            names.into_iter().try_for_each(|name| {
                let local = writer.declare(name, Flavour::default());
                writer.store_local(local)
            })
        } else {
            pending.push(name);
            Ok(())
        }
    };
}

fn declare_list(forth: &mut System, end: &[u8]) -> Fallible {
    let (mut list, mut flavour, mut zeroed, mut in_comment) = (Vec::new(), Flavour::default(), false, false);
    loop {
        let name = sources::name_across_lines(forth)?;
        match &name[..] {
            name if name == end || (name == b"}" && !in_comment) => break,
            // Gforth lets either brace end the list, so this one is a comment only if the other follows.
            b"}" if !forth.input.rest_of_line()?.windows(2).any(|pair| pair == end) => break,
            _ if in_comment => {}
            b"--" => in_comment = true,
            b"|" => zeroed = true,
            b"\\" | b"(" => forth.interpret_name(&name)?,
            [_, .., b'['] => {
                let (size, _) = forth.input.parse_until(b']'.into())?;
                forth.push_all(&[size.address, size.len]).and_then(|()| forth.run(Known::EvaluateNow))?;
                let bytes = forth.pop()?;
                forth.writer()?.declare_buffer(name, bytes)?;
            }
            _ if let Some(prefix) = Flavour::from_prefix(&name) => flavour = prefix,
            _ => list.push((name, std::mem::take(&mut flavour), zeroed)),
        }
    }
    let mut writer = forth.writer()?;
    let locals: Vec<_> =
        list.into_iter().map(|(name, flavour, zeroed)| (writer.declare(name, flavour), zeroed)).collect();
    locals.into_iter().rev().try_for_each(|(local, zeroed)| {
        if zeroed {
            writer.push_zero_for(local)?;
        }
        writer.store_local(local)
    })
}
