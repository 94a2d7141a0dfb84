//! The native tier: Cranelift selects instructions and allocates registers for an optimised graph.

mod doubles;
mod layout;
mod lower;
mod prims;
pub(crate) mod vector;
mod wrapper;

use super::{Compiled, Declined, Site};
use crate::code::{CELL, Cell, DefId, Program, RegClass, TASK_SPAN};
use crate::machine::{Addresses, CodeSpace};
use crate::opt::graph::{Convention, Graph};
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::{
    self, AbiParam, ExternalName, InstBuilder, LibCall, MemFlagsData, Signature, Type, types,
};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CodegenError, Context, FinalizedRelocTarget};
use rustc_hash::FxHashMap;

/// The place among a loop entry's arguments where stencil code has its frame.
const FRAME_ARGUMENT: usize = 5;

/// The namespaces of the functions that Cranelift is told of.
const WORD_NAMES: u32 = 0;
const VECTOR_LOOP_NAMES: u32 = 1;
/// A vector loop starts a cache line.
const VECTOR_LOOP_ALIGNMENT: usize = 64;

#[derive(Clone, Copy)]
enum Symbol {
    Word(DefId),
    Address(Cell),
    /// By its place among those that the code calls.
    VectorLoop(usize),
}

/// Machine code that has no address yet.
struct ObjectCode {
    code: Vec<u8>,
    relocations: Vec<Relocation>,
}

#[derive(Clone, Copy)]
struct Relocation {
    offset: usize,
    kind: Reloc,
    symbol: Symbol,
    addend: i64,
}

pub(crate) struct Native {
    isa: OwnedTargetIsa,
    context: Context,
    /// Adapters from the memory convention, one for each register convention, for the first task or for any.
    wrappers: FxHashMap<(Convention, bool), ObjectCode>,
}

fn type_of(class: RegClass) -> Type {
    if class == RegClass::Int { types::I64 } else { types::F64 }
}

/// The address of the running task's user area, from the last cell of its machine stack.
fn running_task(at: &mut FuncCursor) -> ir::Value {
    let pointer = at.ins().get_stack_pointer(types::I64);
    let mask = at.ins().iconst(types::I64, TASK_SPAN - 1);
    let last_byte = at.ins().bor(pointer, mask);
    at.ins().load(types::I64, MemFlagsData::trusted(), last_byte, 1 - CELL as i32)
}

fn signature(
    call_conv: CallConv,
    inputs: impl Iterator<Item = RegClass>,
    outputs: impl Iterator<Item = RegClass>,
) -> Signature {
    let param = |class| AbiParam::new(type_of(class));
    Signature { params: inputs.map(param).collect(), returns: outputs.map(param).collect(), call_conv }
}

/// The signature of the memory convention, which is the platform's C convention, with this many arguments.
fn memory_signature(c: CallConv, arguments: usize) -> Signature {
    signature(c, std::iter::repeat_n(RegClass::Int, arguments), Convention::MEMORY.results())
}

fn word_signature(c: CallConv, convention: Convention) -> Signature {
    let call_conv = if convention == Convention::MEMORY { c } else { CallConv::Tail };
    signature(call_conv, convention.arguments(), convention.results())
}

impl Native {
    /// Sets Cranelift up. None if it does not know this machine.
    pub(crate) fn new() -> Option<Native> {
        let mut flags = settings::builder();
        let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
        // Firth's own passes have done what Cranelift's optimiser would, at less cost.
        let choices = [
            ("opt_level", "none"),
            ("enable_verifier", verifies),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
        ];
        choices.into_iter().try_for_each(|(name, value)| flags.set(name, value)).ok()?;
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        Some(Native { isa, context: Context::new(), wrappers: FxHashMap::default() })
    }

    /// Compiles the function that is in the context, unless it is beyond what Cranelift can do.
    fn assemble(&mut self) -> Option<ObjectCode> {
        match self.context.compile(&*self.isa, &mut Default::default()).map_err(|error| error.inner) {
            Ok(_) => {}
            Err(CodegenError::ImplLimitExceeded | CodegenError::CodeTooLarge) => return None,
            Err(error) => panic!("Cranelift rejects the function: {error:?}"),
        }
        let (compiled, names) = (self.context.compiled_code()?, self.context.func.params.user_named_funcs());
        let relocations = compiled.buffer.relocs().iter().map(|reloc| {
            let symbol = match &reloc.target {
                FinalizedRelocTarget::ExternalName(ExternalName::User(name)) => {
                    match names[*name].namespace {
                        WORD_NAMES => Symbol::Word(DefId(names[*name].index)),
                        _ => Symbol::VectorLoop(names[*name].index as usize),
                    }
                }
                FinalizedRelocTarget::ExternalName(ExternalName::LibCall(call)) => {
                    Symbol::Address(library_call(*call)?)
                }
                _ => return None,
            };
            Some(Relocation { offset: reloc.offset as usize, kind: reloc.kind, symbol, addend: reloc.addend })
        });
        let relocations = relocations.collect::<Option<_>>()?;
        Some(ObjectCode { code: compiled.code_buffer().to_vec(), relocations })
    }

    fn wrapper(&mut self, graph: &Graph, at: &Addresses) -> Option<&ObjectCode> {
        let key = (graph.convention, graph.is_for_any_task);
        if !self.wrappers.contains_key(&key) {
            self.context.clear();
            wrapper::write(&mut self.context.func, self.isa.default_call_conv(), graph, at);
            let object = self.assemble()?;
            self.wrappers.insert(key, object);
        }
        self.wrappers.get(&key)
    }

    /// The word's own convention is entered at the start of the code. `address_of` says where that
    /// is for the other words that it calls directly.
    pub(crate) fn compile(
        &mut self,
        graph: &Graph,
        program: &Program,
        at: &Addresses,
        space: &CodeSpace,
        address_of: impl Fn(DefId) -> Option<Cell>,
    ) -> Result<Compiled, Declined> {
        let own = graph.def.id;
        self.context.clear();
        let lowered = lower::lower(&mut self.context.func, self.isa.default_call_conv(), graph, program, at);
        let mut object = self.assemble().ok_or(Declined::BeyondLimits)?;
        let assembled = self.context.compiled_code().expect("the function has been compiled");
        let ranges = assembled.buffer.get_srclocs_sorted();
        let mut loops: Vec<_> = lowered.loop_frequencies.iter().map(|frequency| (0..0, *frequency)).collect();
        for range in ranges {
            if let Some(&Some(at)) = lowered.loops.get(range.loc.bits() as usize) {
                let code = &mut loops[at].0;
                *code = if code.end == 0 { range.start as usize } else { code.start }..range.end as usize;
            }
        }
        let (skipped, mut sites) = (layout::best_start(&loops), Vec::<Site>::new());
        object.code.splice(..0, std::iter::repeat_n(0, skipped));
        object.relocations.iter_mut().for_each(|relocation| relocation.offset += skipped);
        for range in ranges {
            let site = lowered.sites.get(range.loc.bits() as usize);
            sites.extend(site.map(|site| Site { offset: skipped as u32 + range.start, ..*site }));
        }
        let mut vector_loops = Vec::new();
        for &(index, origin) in &lowered.vector_loops {
            let offset = object.code.len().next_multiple_of(VECTOR_LOOP_ALIGNMENT);
            object.code.resize(offset, 0);
            object.code.extend(vector::assemble(&graph.vector_loops[index]));
            sites.push(Site { offset: offset as u32, origin: Some(origin), callee: None });
            vector_loops.push(offset as Cell);
        }
        let mut entry = skipped;
        if graph.convention != Convention::MEMORY {
            let wrapper = self.wrapper(graph, at).ok_or(Declined::BeyondLimits)?;
            entry = object.code.len().next_multiple_of(16);
            object.code.resize(entry, 0);
            object.code.extend(&wrapper.code);
            let moved = |call: &Relocation| Relocation {
                offset: entry + call.offset,
                symbol: Symbol::Word(own),
                ..*call
            };
            object.relocations.extend(wrapper.relocations.iter().map(moved));
            sites.push(Site { offset: entry as u32, origin: None, callee: Some(own) });
        }
        let ObjectCode { mut code, relocations } = object;
        let mut failure = Declined::CodeSpaceFull;
        let piece = space.install(&mut code, |code, start| {
            // There is room, so only a relocation can fail now.
            failure = Declined::BeyondLimits;
            relocations.iter().try_for_each(|&Relocation { offset, kind, symbol, addend }| {
                let target = match symbol {
                    Symbol::Word(id) if id == own && !graph.is_osr_entry => start + skipped as Cell,
                    Symbol::Word(id) => address_of(id).expect("a word that is called directly has code"),
                    Symbol::Address(address) => address,
                    Symbol::VectorLoop(index) => start + vector_loops[index],
                };
                relocate(&mut code[offset..], kind, target + addend, start + offset as Cell)
            })
        });
        let piece = piece.ok_or(failure)?;
        let (size, frames) = (code.len() - skipped, graph.frames.clone());
        let (start, entry) = (piece.start + skipped as Cell, piece.start + entry as Cell);
        Ok(Compiled { start, entry, piece, size, frames, sites, tail_calls: lowered.tail_calls })
    }
}

fn relocate(code: &mut [u8], kind: Reloc, target: Cell, place: Cell) -> Option<()> {
    match kind {
        Reloc::Abs8 => code[..8].copy_from_slice(&target.to_le_bytes()),
        Reloc::X86CallPCRel4 | Reloc::X86PCRel4 => {
            code[..4].copy_from_slice(&i32::try_from(target - place).ok()?.to_le_bytes())
        }
        Reloc::Arm64Call => {
            let instruction =
                u32::from_le_bytes(*code.first_chunk()?) | ((target - place) >> 2) as u32 & 0x3ff_ffff;
            code[..4].copy_from_slice(&instruction.to_le_bytes());
        }
        _ => return None,
    }
    Some(())
}

/// What Cranelift calls where the processor has no instruction for rounding.
fn library_call(call: LibCall) -> Option<Cell> {
    extern "C" fn floor(x: f64) -> f64 {
        x.floor()
    }
    extern "C" fn trunc(x: f64) -> f64 {
        x.trunc()
    }
    extern "C" fn nearest(x: f64) -> f64 {
        x.round_ties_even()
    }
    let function = match call {
        LibCall::FloorF64 => floor,
        LibCall::TruncF64 => trunc,
        LibCall::NearestF64 => nearest,
        _ => return None,
    };
    Some(function as *const () as Cell)
}
