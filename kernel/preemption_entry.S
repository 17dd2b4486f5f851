/* Where an interrupted thread goes on. It leaves the red zone alone, and every register and flag as it was. */
#include "hardware.h"

#define RED_ZONE 128

.macro save register
        push \register
        .cfi_adjust_cfa_offset 8
        .cfi_rel_offset \register, 0
.endm

.macro restore register
        pop \register
        .cfi_adjust_cfa_offset -8
        .cfi_restore \register
.endm

        .text
        .globl preemption_entry
        .type preemption_entry, @function
preemption_entry:
        .cfi_startproc simple
        .cfi_signal_frame
        .cfi_def_cfa %rsp, 0
        .cfi_undefined %rip
        lea -RED_ZONE(%rsp), %rsp
        push %gs:CPU_RESUME_PC
        .cfi_adjust_cfa_offset RED_ZONE + 8
        .cfi_rel_offset %rip, 0
        pushfq
        .cfi_adjust_cfa_offset 8
.irp register, %rax, %rcx, %rdx, %rsi, %rdi, %r8, %r9, %r10, %r11, %rbp
        save \register
.endr
        mov %rsp, %rbp
        .cfi_def_cfa_register %rbp
        and $-16, %rsp
        cld
        call preemption_run
        mov %rbp, %rsp
        .cfi_def_cfa_register %rsp
.irp register, %rbp, %r11, %r10, %r9, %r8, %rdi, %rsi, %rdx, %rcx, %rax
        restore \register
.endr
        popfq
        .cfi_adjust_cfa_offset -8
        ret $RED_ZONE
        .cfi_endproc
        .size preemption_entry, . - preemption_entry

        .section .note.GNU-stack, "", @progbits
