//! The words that declare locals.

use crate::code::throw::Throw;
use crate::code::{Cell, Op, Span};
use crate::compile::{Access, Flavour, LocalRef, LocalType};
use crate::diagnostics::{Exception, Fallible, fail, quoted};
use crate::system::{Known, System, sources, words};

words! {
    /// Declare locals; those after | start as zero.
    "{:" "( i*x \"names :}\" -- )" compiler => |forth| declare_from_stack(forth, ":}");
    /// Declare locals, as Gforth writes it.
    "{" "( i*x \"names }\" -- )" compiler => |forth| declare_from_stack(forth, "}");
    /// Declare a local of this name, or end the list if u is 0.
    "(local)" "( c-addr u -- )" effect(2, 0) => |forth| {
        let name = forth.pop_string()?;
        let pending = &mut forth.definition()?.locals.pending;
        if name.is_empty() {
            let (names, mut writer) = (std::mem::take(pending), forth.writer()?);
            names.into_iter().try_for_each(|name| {
                let locals = writer.declare(std::iter::once((name, Flavour::default())));
                writer.store_local(locals[0])
            })
        } else {
            pending.push(name);
            Ok(())
        }
    };
    /// Compile the visible local that has the name of this word.
    "local," "( xt -- )" effect(1, 0) hidden => |forth| {
        let word = forth.pop_word()?;
        let local = forth.local_of(word)?;
        forth.writer()?.use_local(local)
    };
    /// Compile the local at depth u of Gforth's locals stack, where each call of xt has pushed a cell. 1 means a float.
    "stacked-local," "( u xt -- 0|-1|1 )" effect(2, 1) hidden => |forth| {
        let [depth, pusher] = forth.pop_all()?;
        let push = forth.engine.program.id_at(pusher).map(Op::Call);
        let mut writer = forth.writer()?;
        let pushed = writer.definition.code.instrs.iter().filter(|instr| Some(instr.op) == push).count();
        let depth = (depth as usize).checked_sub(pushed).filter(|_| !writer.definition.locals.names().is_empty());
        let Some(depth) = depth else { return forth.push(0) };
        let Some(local) = writer.definition.locals.at_depth(depth as u32).filter(|local| local.flavour.of.cells() == 1) else {
            return fail(Throw::UNSUPPORTED, "there is no local of one cell at this depth; use a local's name");
        };
        writer.fetch_local(local)?;
        forth.push(if local.flavour.of == LocalType::Float { 1 } else { -1 })
    };
    /// Promise that the code which follows is not reached from here, which may keep more locals visible.
    "never-reached" "( -- )" effect(0, 0) hidden => |forth| {
        forth.definition().map(|definition| definition.is_reachable = false)
    };
}

/// A local that has been parsed from a `{: :}` list, and is not declared yet.
pub(super) struct Listed {
    name: Vec<u8>,
    pub(super) flavour: Flavour,
    /// Whether the local takes its first value from the stack. False after `|`.
    pub(super) is_from_stack: bool,
}

/// Parses the names and types of locals. Gives them, and what `end_of` makes of the name that ends the list.
/// `closer` is such a name, for messages.
pub(super) fn parse_list<End>(
    forth: &mut System,
    closer: &str,
    end_of: impl Fn(&[u8]) -> Option<End>,
) -> Fallible<(Vec<Listed>, Option<End>)> {
    let (mut list, mut flavour, mut is_from_stack) = (Vec::new(), Flavour::default(), true);
    let opener = forth.input.token();
    loop {
        let name = sources::name_within(forth, opener, closer)?;
        match &name[..] {
            name if let Some(end) = end_of(name) => return Ok((list, Some(end))),
            b"}" | b":}" => return Ok((list, None)),
            b"--" => return Ok((list, skip_comment(forth, opener, closer, end_of)?)),
            b";" => return Err(unclosed(&list, opener, closer)),
            b"|" => is_from_stack = false,
            b"\\" | b"(" => forth.interpret_name(&name)?,
            _ if name.eq_ignore_ascii_case(b"addressable:") => flavour.access = Access::Addressable,
            _ if let Some(prefix) = Flavour::from_prefix(&name) => {
                flavour.of = prefix.of;
                flavour.access = if prefix.access == Access::Value { flavour.access } else { prefix.access };
            }
            [_, .., b'['] => {
                let flavour = Flavour::buffer(parse_size(forth, &name)?);
                list.push(Listed { name, flavour, is_from_stack });
            }
            _ => list.push(Listed { name, flavour: std::mem::take(&mut flavour), is_from_stack }),
        }
    }
}

/// The error for a list of locals that has run into the end of its definition.
fn unclosed(list: &[Listed], opener: Span, closer: &str) -> Exception {
    let message = match list.iter().find(|listed| listed.name.ends_with(closer.as_bytes())) {
        Some(last) => {
            format!("these locals have no `{closer}`; it needs a space before it in {}", quoted(&last.name))
        }
        None => format!("these locals have no `{closer}` before the `;`"),
    };
    Exception::new(Throw::UNBALANCED, message).at(opener)
}

fn parse_size(forth: &mut System, name: &[u8]) -> Fallible<Cell> {
    let (size, _) = forth.input.parse_until(b']'.into())?;
    forth.push_all(&[size.address, size.len]).and_then(|()| forth.run(Known::EvaluateNow))?;
    match forth.pop()? {
        bytes @ 0..=Flavour::LARGEST_BUFFER => Ok(bytes),
        bytes => {
            fail(Throw::DICTIONARY_FULL, format!("the local {} cannot have {bytes} bytes", quoted(name)))
        }
    }
}

/// Skips what follows `--`. As in Gforth any closing brace ends it, even in a name, unless the proper end
/// is later on the line.
fn skip_comment<End>(
    forth: &mut System,
    opener: Span,
    closer: &str,
    end_of: impl Fn(&[u8]) -> Option<End>,
) -> Fallible<Option<End>> {
    let first_line = forth.input.top.line;
    let end = loop {
        let name = sources::name_within(forth, opener, closer)?;
        if let Some(end) = end_of(&name) {
            break Some(end);
        }
        let mut later = forth.input.rest_of_line()?.split(u8::is_ascii_whitespace);
        if let Some(brace) = memchr::memchr(b'}', &name)
            && !later.any(|name| end_of(name).is_some())
        {
            forth.input.unparse_name(brace + 1);
            break None;
        }
    };
    if forth.input.top.line != first_line {
        forth.note_long_comment(opener, closer);
    }
    Ok(end)
}

/// Declares the locals, and zeroes those after `|`. Gives the ones that take a value from the stack.
pub(super) fn declare(forth: &mut System, list: Vec<Listed>) -> Fallible<Vec<LocalRef>> {
    let from_stack = list.iter().take_while(|listed| listed.is_from_stack).count();
    let mut writer = forth.writer()?;
    let mut locals = writer.declare(list.into_iter().map(|listed| (listed.name, listed.flavour)));
    let is_cleared = |local: &LocalRef| !matches!(local.flavour.of, LocalType::Buffer(_));
    locals.drain(from_stack..).filter(is_cleared).try_for_each(|local| writer.clear_local(local))?;
    Ok(locals)
}

/// Compiles code that takes the first value of a local from the stack. For a buffer, that is an address to copy from.
pub(super) fn initialise(forth: &mut System, local: LocalRef) -> Fallible {
    let LocalType::Buffer(bytes) = local.flavour.of else { return forth.writer()?.store_local(local) };
    forth.writer()?.emit_all(&[local.address(), Op::int(bytes)])?;
    forth.compile_known(Known::Move)
}

fn declare_from_stack(forth: &mut System, end: &str) -> Fallible {
    let (list, _) = parse_list(forth, end, |name| (name == end.as_bytes()).then_some(()))?;
    declare(forth, list)?.into_iter().rev().try_for_each(|local| initialise(forth, local))
}
