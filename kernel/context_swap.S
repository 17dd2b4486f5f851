/* Exchanges what a call must preserve: struct saved in context.c. */
        .text
        .globl context_swap
        .type context_swap, @function
context_swap:
        .cfi_startproc
.irp register, %rbp, %rbx, %r12, %r13, %r14, %r15
        push \register
        .cfi_adjust_cfa_offset 8
        .cfi_rel_offset \register, 0
.endr
        push $0
        .cfi_adjust_cfa_offset 8
        stmxcsr (%rsp)
        fnstcw 4(%rsp)
        mov (%rsp), %rax
        mov %rsp, (%rdi)
        mov %rsi, %rsp
        cmp (%rsp), %rax                /* the control words are slow to load, and seldom differ */
        je 1f
        ldmxcsr (%rsp)
        fldcw 4(%rsp)
1:      pop %rax
        .cfi_adjust_cfa_offset -8
.irp register, %r15, %r14, %r13, %r12, %rbx, %rbp
        pop \register
        .cfi_adjust_cfa_offset -8
        .cfi_restore \register
.endr
        ret
        .cfi_endproc
        .size context_swap, . - context_swap

        .globl context_first
        .type context_first, @function
context_first:
        .cfi_startproc
        .cfi_undefined %rip             /* backtraces end here */
        mov %r12, %rdi
        mov %r13, %rsi
        mov %r14, %rdx
        call *%rbx
        ud2
        .cfi_endproc
        .size context_first, . - context_first

        .section .note.GNU-stack, "", @progbits
