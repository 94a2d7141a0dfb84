//! Writes each graph as a C function. The steps are `lower`, `variables`, `structure`, `divisions`, `loops` and `print`.

use super::names::{Names, comment, string_literal};
use super::reach::Reach;
use super::shake::used_names;
use super::source::{self, LineFinder};
use super::syntax::{Expr, Statement, StatementKind};
use super::{LoadedProgram, crossing, divisions, entry, loops, lower, print, structure, variables};
use crate::analysis;
use crate::code::{Def, Pos};
use crate::opt::graph::{Cfg, Graph};
use itertools::Itertools;

/// A C function.
pub(super) struct CFunction {
    name: String,
    /// The function's type and parameters, as in a prototype.
    signature: String,
    /// The definition, with its comment. That of a user's word has `#line` directives.
    text: String,
}

pub(super) fn of_word(input: &LoadedProgram, reach: &Reach, graph: &Graph, names: &mut Names) -> CFunction {
    let mut graph = graph.clone();
    let (crossings, graph) = (crossing::mark(&mut graph, input.program), &graph);
    let (cfg, def) = (&Cfg::with_dominators(graph), &graph.def);
    let (mut blocks, mut variables) =
        lower::lower(input, graph, cfg, names, crossings, reach.is_caught(def.id));
    let params = variables::assign(graph, cfg, &mut blocks, &mut variables);
    let mut body = structure::structure(graph, cfg, blocks);
    divisions::run(&mut body.statements);
    loops::run(&mut body.statements);
    let result_type = names.result_type(Some(def.id), graph.convention);
    // Some compilers want a `return` even where no path leads.
    let returns = |statement: &Statement| matches!(statement.action, StatementKind::Return(_));
    if result_type != "void" && !body.statements.last().is_some_and(returns) {
        let nothing = match graph.convention.results().count() {
            1 => Expr::number(0),
            _ => Expr::Structure(result_type.clone(), vec![Expr::number(0)]),
        };
        body.statements.push(StatementKind::Return(Some(nothing)).at(Pos::NONE));
    }
    let lines = Some(def).filter(|def| !def.built_in).and_then(|def| LineFinder::of(input.sources, def));
    let directive = lines
        .as_ref()
        .map(|lines| format!("#line {} {}\n", lines.first, string_literal(lines.file.as_bytes())));
    let (rest, variable_names) = print::function(&params, &body, &variables, lines);
    names.note_variables(variable_names);
    let name = names.function(def.id);
    // In the function for its token, the main word's loops would compete for registers with the stack.
    let attribute = if def.id == input.main { "RT_APART " } else { "" };
    let definition = format!("{attribute}static {result_type} {name}{rest}");
    let signature = definition.split(" {\n").next().unwrap_or_default().to_owned();
    CFunction { name, signature, text: heading(input, def) + &directive.unwrap_or_default() + &definition }
}

/// The functions that execution tokens run, for the words that have another convention.
pub(super) fn entries(input: &LoadedProgram, reach: &Reach, names: &mut Names) -> Vec<CFunction> {
    let wrapped = reach
        .entries()
        .into_iter()
        .map(|id| (id, names.entry(id)))
        .filter(|entry| entry.1.starts_with("xt_"))
        .collect_vec();
    let write = |(id, name)| {
        let signature = format!("static Stack {name}(Cell sp, Cell tos)");
        let text = format!("{signature} {{\n{}}}\n", entry::body(input, names, id));
        CFunction { name, signature, text }
    };
    wrapped.into_iter().map(write).collect()
}

/// The comment above a word's function: its name, stack effect and place, and for a user's word its source.
fn heading(input: &LoadedProgram, def: &Def) -> String {
    let effect = analysis::effects(input.program, def).stack;
    let effect = effect.map_or("( ? -- ? )".to_owned(), |effect| effect.to_string());
    let place = input.sources.place(def.span.start).map(|place| format!("  {place}")).unwrap_or_default();
    let source = if def.built_in { Vec::new() } else { source::text(input.sources, def) };
    let lines = source.into_iter().map(|line| format!("  {line}"));
    let part = source::part(input.sources, def).map(|part| format!(" {}", part.opener)).unwrap_or_default();
    std::iter::once(format!("{}{part} {effect}{place}", def.display_name()))
        .chain(lines)
        .map(|line| comment(&line))
        .collect()
}

/// The prototypes that `functions` need, of each other and of the `later` ones, and then their definitions.
pub(super) fn section(functions: &[CFunction], later: &[CFunction]) -> (String, String) {
    let (mut used, mut prototypes) = (rustc_hash::FxHashSet::default(), String::new());
    for (at, function) in functions.iter().chain(later).enumerate() {
        if used.contains(&*function.name) {
            prototypes += &format!("{};\n", function.signature);
        }
        if at < functions.len() {
            used.extend(used_names(&function.text));
        }
    }
    (prototypes, functions.iter().map(|function| &function.text).join("\n"))
}
