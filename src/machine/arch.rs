//! The assembly code for each processor: switching stacks, unwinding, and finding the caller's frame.

use super::trace::Interrupted;
use super::{CodeField, Entry, Stack};
use crate::code::Cell;
use std::arch::naked_asm;

/// Defines an `Entry` that jumps to `$target(sp, tos, field, caller_fp, caller_pc)`.
macro_rules! entry_point {
    ($(#[$doc:meta])* $visibility:vis $name:ident => $target:path) => {
        $(#[$doc])*
        #[unsafe(naked)]
        $visibility unsafe extern "C" fn $name(
            sp: $crate::code::Cell,
            tos: $crate::code::Cell,
            field: *const $crate::machine::CodeField,
        ) -> $crate::machine::Stack {
            #[cfg(target_arch = "x86_64")]
            std::arch::naked_asm!("mov rcx, rbp", "mov r8, [rsp]", "jmp {}", sym $target);
            #[cfg(target_arch = "aarch64")]
            std::arch::naked_asm!("mov x3, x29", "mov x4, x30", "b {}", sym $target);
        }
    };
}
pub(crate) use entry_point;

/// The `Entry` of every closure. It pushes the closure's data address, and jumps to the token in its second cell.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn closure_entry(sp: Cell, tos: Cell, closure: *const CodeField) -> Stack {
    #[cfg(target_arch = "x86_64")]
    naked_asm!("sub rdi, 8; mov [rdi], rsi", "lea rsi, [rdx + 16]", "mov rdx, [rdx + 8]", "jmp [rdx]");
    #[cfg(target_arch = "aarch64")]
    naked_asm!("str x1, [x0, #-8]!", "add x1, x2, #16", "ldr x2, [x2, #8]", "ldr x16, [x2]; br x16");
}

/// The instructions that push the callee-saved registers, as `unwind` expects to find them.
#[cfg(target_arch = "aarch64")]
macro_rules! save_registers {
    () => {
        "stp x29, x30, [sp, #-160]!
         stp x19, x20, [sp, #16]; stp x21, x22, [sp, #32]; stp x23, x24, [sp, #48]
         stp x25, x26, [sp, #64]; stp x27, x28, [sp, #80]
         stp d8, d9, [sp, #96]; stp d10, d11, [sp, #112]; stp d12, d13, [sp, #128]; stp d14, d15, [sp, #144]"
    };
}

/// Saves the callee-saved registers, notes in `saved` where they are, and calls `entry`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn call_saving(
    sp: Cell,
    tos: Cell,
    field: *const CodeField,
    entry: Entry,
    saved: *mut Cell,
) -> Stack {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        "push rbp; push rbx; push r12; push r13; push r14; push r15; push rax",
        "mov [r8], rsp",
        "call rcx",
        "pop rcx; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(save_registers!(), "mov x9, sp; str x9, [x4]", "blr x3", "ldp x29, x30, [sp], #160", "ret",);
}

/// As `call_saving`, for the entry of a code field, which may be at any address. The function that this is inlined
/// into saves r12 to r15 in any case, so their places for `unwind` are left empty.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) unsafe fn call_field_saving(
    sp: Cell,
    tos: Cell,
    field: *const CodeField,
    saved: *mut Cell,
) -> Stack {
    let (sp_after, tos_after);
    // SAFETY: both ways out leave the machine stack, rbx and rbp as they were, and all other registers are clobbered.
    unsafe {
        std::arch::asm!(
            "lea rax, [rip + 2f]",
            // The last push makes sure that `unwind` can read all this, even at the end of the stack.
            "push rax; push rbp; push rbx; sub rsp, 32; push rax",
            "mov [rcx], rsp",
            "call qword ptr [rdx]",
            "add rsp, 64",
            "2:",
            in("rdi") sp, in("rsi") tos, inout("rdx") field as Cell => tos_after, in("rcx") saved,
            out("rax") sp_after, lateout("r12") _, lateout("r13") _, lateout("r14") _, lateout("r15") _,
            clobber_abi("C"),
        );
    }
    Stack { sp: sp_after, tos: tos_after }
}

/// Returns from the `call_saving` that left its registers at `saved`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn unwind(saved: Cell) -> ! {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        "mov rsp, rdi",
        "pop rcx; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "pop rcx; jmp rcx",
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        "mov sp, x0",
        "ldp x19, x20, [sp, #16]; ldp x21, x22, [sp, #32]; ldp x23, x24, [sp, #48]",
        "ldp x25, x26, [sp, #64]; ldp x27, x28, [sp, #80]",
        "ldp d8, d9, [sp, #96]; ldp d10, d11, [sp, #112]; ldp d12, d13, [sp, #128]; ldp d14, d15, [sp, #144]",
        "ldp x29, x30, [sp], #160",
        "ret",
    );
}

/// Saves the registers as `call_saving` does, noting in `saved` where, and goes on with those that are at `next`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn switch(saved: *mut Cell, next: Cell) {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        "push rbp; push rbx; push r12; push r13; push r14; push r15; push rax",
        "mov [rdi], rsp; mov rsp, rsi",
        "pop rcx; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        save_registers!(),
        "mov x9, sp; str x9, [x0]; mov x0, x1",
        "b {}",
        sym unwind,
    );
}

/// Calls `run(data)` with the machine stack at `top`. Unwinders see the end of the stack there.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn on_stack(data: *mut (), run: unsafe extern "C" fn(*mut ()), top: Cell) {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        ".cfi_startproc; .cfi_undefined rip",
        "push rbp; mov rbp, rsp; mov rsp, rdx",
        "call rsi",
        "leave; ret",
        ".cfi_endproc",
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        ".cfi_startproc; .cfi_undefined x30",
        "stp x29, x30, [sp, #-16]!; mov x29, sp; mov sp, x2",
        "blr x1",
        "mov sp, x29; ldp x29, x30, [sp], #16; ret",
        ".cfi_endproc",
    );
}

pub(super) fn interrupted(context: &libc::ucontext_t) -> Interrupted {
    let registers = &context.uc_mcontext;
    #[cfg(target_arch = "x86_64")]
    let [pc, fp, sp, link] = {
        let get = |register: libc::c_int| registers.gregs[register as usize];
        [get(libc::REG_RIP), get(libc::REG_RBP), get(libc::REG_RSP), 0]
    };
    #[cfg(target_arch = "aarch64")]
    let [pc, fp, sp, link] =
        [registers.pc, registers.regs[29], registers.sp, registers.regs[30]].map(|value| value as Cell);
    Interrupted { pc, fp, sp, link }
}

/// Makes instructions that were written as data visible to instruction fetch.
pub(super) fn flush_instructions(_code: std::ops::Range<Cell>) {
    #[cfg(target_arch = "aarch64")]
    {
        unsafe extern "C" {
            fn __clear_cache(start: Cell, end: Cell);
        }
        // SAFETY: the range is mapped, and flushing changes no contents.
        unsafe { __clear_cache(_code.start, _code.end) };
    }
}

/// Makes every thread of the process drop the instructions that it has fetched ahead.
pub(super) fn discard_all_prefetch() {
    #[cfg(target_arch = "aarch64")]
    for command in [
        libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED_SYNC_CORE,
        libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE,
    ] {
        // SAFETY: a barrier changes no state.
        unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) };
    }
}

/// Drops the instructions that this thread has fetched ahead, before it runs another thread's code.
pub(super) fn discard_prefetch() {
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a barrier changes no state.
    unsafe {
        std::arch::asm!("isb");
    }
}
