//! The C source of the stencils. Each is a function that changes its arguments and passes them all on
//! in a tail call, so the C compiler keeps them in the same registers throughout.

use crate::form::{FLOATS, FRAME, Form, HOLE, REGISTERS, STACK, StencilOp};
use crate::prim::{C_PRELUDE, Prim, PrimKind, RegClass, TASK_SPAN};

const HEADER: &str = "
#define PARAMETERS Cell sp, Cell r0, Cell r1, Cell r2, Cell r3, Cell frame, double f0, double f1, double f2, double f3
#define ARGUMENTS sp, r0, r1, r2, r3, frame, f0, f1, f2, f3
extern char hole_a[], hole_b[];
extern void next(PARAMETERS), taken(PARAMETERS);
#define A ((Cell)hole_a)
#define B ((Cell)hole_b)
#define BRANCH(condition) if (condition) { taken(ARGUMENTS); return; }
PRIMITIVE Cell task(void) {
  Cell pointer;
#if defined(__x86_64__)
  __asm__(\"mov %%rsp, %0\" : \"=r\"(pointer));
#else
  __asm__(\"mov %0, sp\" : \"=r\"(pointer));
#endif
  return load((pointer | (TASK_SPAN - 1)) - 7);
}
";

pub fn forms() -> Vec<Form> {
    let registers: Vec<u8> = (0..REGISTERS).collect();
    let and = |more: &[u8]| [&registers[..], more].concat();
    let (or_hole, none) = (and(&[HOLE]), vec![0]);
    let mut forms = Vec::new();
    let mut add = |action: StencilOp, [first, second, third]: [&[u8]; 3]| {
        for (&a, &b) in first.iter().flat_map(|a| second.iter().map(move |b| (a, b))) {
            forms.extend(third.iter().map(|&c| (action, [a, b, c])));
        }
    };
    for &prim in Prim::ALL {
        let (action, class) = (StencilOp::Prim(prim), prim.inputs()[0]);
        let operand = if class == RegClass::Int { &or_hole } else { &registers };
        let bases = match prim {
            Prim::Load | Prim::Store => and(&[HOLE, STACK, FRAME]),
            Prim::LoadF | Prim::StoreF => and(&[HOLE, FLOATS, FRAME]),
            _ => or_hole.clone(),
        };
        match (prim.kind(), prim.inputs().len()) {
            (PrimKind::Load(_), _) => add(action, [&bases, &registers, &none]),
            (PrimKind::Store(_), _) => add(action, [operand, &bases, &none]),
            (_, 1) => add(action, [&registers, &registers, &none]),
            (_, 3) => add(action, [&registers; 3]),
            _ if prim.output() != Some(class) => add(action, [&registers; 3]),
            _ if matches!(prim, Prim::Add | Prim::Mul | Prim::And | Prim::Or | Prim::Xor)
                || prim.kind() == PrimKind::Compare =>
            {
                add(action, [&registers, operand, &none]);
            }
            _ => add(action, [&registers, &registers, &none]),
        }
        if matches!(prim, Prim::Shl | Prim::Shr | Prim::Sar) {
            let digits: Vec<u8> = (0..8).collect();
            add(StencilOp::Shift(prim), [&registers, &digits, &digits]);
        }
        if prim.kind() == PrimKind::Compare || prim == Prim::And {
            add(StencilOp::Branch(prim, true), [&registers, operand, &none]);
            if prim.negated().is_none() {
                add(StencilOp::Branch(prim, false), [&registers, operand, &none]);
            }
        }
    }
    for sense in [false, true] {
        add(StencilOp::Test(sense), [&registers, &none, &none]);
    }
    for class in RegClass::ALL {
        add(StencilOp::Move(class), [&registers, &registers, &none]);
    }
    add(StencilOp::Sum, [&and(&[HOLE, STACK, FLOATS]), &registers, &none]);
    add(StencilOp::TaskLoad, [&[FLOATS], &registers, &none]);
    add(StencilOp::TaskStore, [&registers, &[FLOATS], &none]);
    add(StencilOp::TaskSum, [&[FLOATS], &and(&[FLOATS]), &none]);
    add(StencilOp::User, [&registers, &none, &none]);
    add(StencilOp::StoreUser, [&registers, &none, &none]);
    add(StencilOp::Watch, [&registers, &registers, &none]);
    forms.extend([STACK, FLOATS].map(|pointer| (StencilOp::Sum, [pointer, pointer, 0])));
    forms.extend([StencilOp::Jump, StencilOp::Count, StencilOp::Trigger].map(|action| (action, [0; 3])));
    forms.extend((0..REGISTERS).map(|register| (StencilOp::Move(RegClass::Int), [register, STACK, 0])));
    forms
}

fn operand(class: RegClass, code: u8, hole: &str) -> String {
    match code {
        HOLE => hole.to_owned(),
        STACK => "sp".to_owned(),
        FRAME => "frame".to_owned(),
        FLOATS => "load(B)".to_owned(),
        _ => format!("{}{code}", if class == RegClass::Int { 'r' } else { 'f' }),
    }
}

fn address(base: u8) -> String {
    format!("({} + A)", operand(RegClass::Int, base, "0"))
}

fn expression(prim: Prim, inputs: &[String]) -> String {
    ["$a", "$b", "$c"]
        .iter()
        .zip(inputs)
        .fold(prim.c_expression().to_owned(), |text, (name, input)| text.replace(name, input))
}

fn applied(prim: Prim, codes: [u8; 3]) -> String {
    let inputs: Vec<String> =
        prim.inputs().iter().zip(codes).map(|(class, code)| operand(*class, code, "A")).collect();
    expression(prim, &inputs)
}

fn statement((action, codes @ [a, b, c]): Form) -> String {
    let int = |code: u8| operand(RegClass::Int, code, "A");
    let in_task = |action: StencilOp| statement((action, codes)).replace("(B", "(task() + B");
    match action {
        StencilOp::TaskLoad => in_task(StencilOp::Prim(Prim::LoadF)),
        StencilOp::TaskStore => in_task(StencilOp::Prim(Prim::StoreF)),
        StencilOp::TaskSum => in_task(StencilOp::Sum),
        StencilOp::User => format!("{} = task() + A;", int(a)),
        StencilOp::StoreUser => format!("store(task() + A, {});", int(a)),
        StencilOp::Prim(prim) => {
            let (first, class) = (prim.inputs()[0], prim.output().unwrap_or(RegClass::Int));
            let result =
                operand(class, [b, if class == first { a } else { c }, a][prim.inputs().len() - 1], "");
            match prim.kind() {
                PrimKind::Load(_) => format!("{result} = {};", expression(prim, &[address(a)])),
                PrimKind::Store(_) => format!("{};", expression(prim, &[operand(first, a, "B"), address(b)])),
                PrimKind::Compare => format!("{result} = -(Cell)({});", applied(prim, codes)),
                _ => format!("{result} = {};", applied(prim, codes)),
            }
        }
        StencilOp::Shift(prim) => {
            format!("{} = {};", int(a), expression(prim, &[int(a), (8 * b + c).to_string()]))
        }
        StencilOp::Branch(prim, sense) => {
            format!("BRANCH({}({}))", if sense { "" } else { "!" }, applied(prim, codes))
        }
        StencilOp::Test(sense) => format!("BRANCH({}{})", if sense { "" } else { "!" }, int(a)),
        StencilOp::Move(class) => format!("{} = {};", operand(class, b, ""), operand(class, a, "")),
        StencilOp::Sum if b == FLOATS => format!("store(B, {});", address(a)),
        StencilOp::Sum => format!("{} = {};", int(b), address(a)),
        StencilOp::Jump => "BRANCH(1)".to_owned(),
        StencilOp::Count => "store(A, load(A) + 1);".to_owned(),
        StencilOp::Trigger => {
            "Cell count = load(A) + 1; store(A, count); BRANCH(!(count & load(B)))".to_owned()
        }
        // A closure counts as its code. The second cell of any other token points at a slot, below the table.
        StencilOp::Watch => format!(
            "Cell second = load({0} + 8), token = second > r{b} ? second : {0};
             Cell entry = r{b} + ((uint32_t)token * 0x9e3779b1u >> 23 & A);
             store32(entry, token); store32(entry + 4, load32(entry + 4) + 1);",
            int(a)
        ),
    }
}

/// Function `stencil_N` is for `forms[N]`.
pub fn source(forms: &[Form]) -> String {
    let function = |(number, form): (usize, &Form)| {
        format!("void stencil_{number}(PARAMETERS) {{ {} next(ARGUMENTS); }}\n", statement(*form))
    };
    let span = format!("#define TASK_SPAN {TASK_SPAN}\n");
    [C_PRELUDE, &span, HEADER]
        .map(str::to_owned)
        .into_iter()
        .chain(forms.iter().enumerate().map(function))
        .collect()
}
