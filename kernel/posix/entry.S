/* The ways into the layer and out of it. Each builds or consumes a struct registers. */
#include "kernel/hardware.h"

#define RED_ZONE 128
#define REGISTERS %r8, %r9, %r10, %r11, %r12, %r13, %r14, %r15, %rdi, %rsi, %rbp, %rbx, %rdx, %rax, %rcx
#define REVERSED %rcx, %rax, %rdx, %rbx, %rbp, %rsi, %rdi, %r15, %r14, %r13, %r12, %r11, %r10, %r9, %r8
#define SAVED_RSP 120
#define SAVED_RIP 128
#define SAVED_FLAGS 136
#define SAVED_SIZE 144

.macro function name
        .globl \name
        .type \name, @function
\name:
        .cfi_startproc
.endm

.macro end name
        .cfi_endproc
        .size \name, . - \name
.endm

/* Exceptions and cancellation unwind from a signal handler through this frame. */
.macro save_and_call handler
.irp register, REVERSED
        push \register
.endr
        mov %rsp, %rbx
        .cfi_def_cfa %rbx, SAVED_SIZE
        .set offset, -SAVED_SIZE
.irp register, REGISTERS, %rsp, %rip
        .cfi_offset \register, offset
        .set offset, offset + 8
.endr
        and $-16, %rsp
        mov %rbx, %rdi
        cld
        call \handler
        mov %rbx, %rdi
        jmp registers_resume
.endm

        .text
/* The instruction has left the return address in %rcx and the flags in %r11. */
function syscall_entry
        .cfi_signal_frame
        .cfi_undefined %rip
        lea -RED_ZONE(%rsp), %rsp
        push %r11
        push %rcx
        lea RED_ZONE + 16(%rsp), %r11
        push %r11
        mov 16(%rsp), %r11
        save_and_call call_dispatch
end syscall_entry

/* A trap has chosen the stack, and left the first three words for signal_diverted to fill in. */
function diverted_entry
        .cfi_signal_frame
        .cfi_undefined %rip
        lea -24(%rsp), %rsp
        save_and_call signal_diverted
end diverted_entry

/* iretq changes the stack, the flags and the pc at once, so a signal handler may have edited all three. */
function registers_resume
        .cfi_undefined %rip
        push $0
        push SAVED_RSP(%rdi)
        push SAVED_FLAGS(%rdi)
        push $CODE_SELECTOR
        push SAVED_RIP(%rdi)
        mov %rdi, %rcx
        .set offset, 0
.irp register, REGISTERS
        mov offset(%rcx), \register
        .set offset, offset + 8
.endr
        iretq
end registers_resume

/* call_handler(number, information, context, handler, stack): on that stack, or with 0 on this one. */
function call_handler
        push %rbp
        .cfi_def_cfa_offset 16
        .cfi_offset %rbp, -16
        mov %rsp, %rbp
        .cfi_def_cfa_register %rbp
        test %r8, %r8
        cmovnz %r8, %rsp
        and $-16, %rsp
        xor %eax, %eax
        call *%rcx
        leave
        .cfi_def_cfa %rsp, 8
        ret
end call_handler

/* A fault from here up to user_fault resumes there. */
function user_copy
        mov %rdx, %rcx
        shr $3, %rcx
        rep movsq
        mov %edx, %ecx
        and $7, %ecx
        rep movsb
        xor %eax, %eax
        ret
end user_copy

function user_load
        mov (%rsi), %eax
        mov %eax, (%rdi)
        xor %eax, %eax
        ret
end user_load

function user_probe
        lock orb $0, (%rdi)
        xor %eax, %eax
        ret
end user_probe

function user_fault
        mov $-14, %rax                  /* EFAULT */
        ret
end user_fault

        .section .note.GNU-stack, "", @progbits
