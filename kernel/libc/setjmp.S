/* setjmp and longjmp, and the top of the thread's scoped roots, which they save and lower. */

/* Offsets in a jmp_buf. */
#define SAVED_RBX 0
#define SAVED_RBP 8
#define SAVED_R12 16
#define SAVED_R13 24
#define SAVED_R14 32
#define SAVED_R15 40
#define SAVED_RSP 48
#define SAVED_RIP 56
#define SAVED_SCOPE_TOP 64

        .section .tbss, "awT", @nobits
        .balign 8
        .globl bellows_scope_top
        .type bellows_scope_top, @object
        .size bellows_scope_top, 8
bellows_scope_top:
        .zero 8

        .text
        .globl bellows_setjmp
        .type bellows_setjmp, @function
bellows_setjmp:
        .cfi_startproc
        mov %rbx, SAVED_RBX(%rdi)
        mov %rbp, SAVED_RBP(%rdi)
        mov %r12, SAVED_R12(%rdi)
        mov %r13, SAVED_R13(%rdi)
        mov %r14, SAVED_R14(%rdi)
        mov %r15, SAVED_R15(%rdi)
        lea 8(%rsp), %rax
        mov %rax, SAVED_RSP(%rdi)
        mov (%rsp), %rax
        mov %rax, SAVED_RIP(%rdi)
        mov %fs:bellows_scope_top@tpoff, %rax
        mov %rax, SAVED_SCOPE_TOP(%rdi)
        xor %eax, %eax
        ret
        .cfi_endproc
        .size bellows_setjmp, . - bellows_setjmp

        .globl bellows_longjmp
        .type bellows_longjmp, @function
bellows_longjmp:
        .cfi_startproc
        /* Never raise the top: slots of a scope that has ended since the setjmp may hold stale pointers. */
        mov SAVED_SCOPE_TOP(%rdi), %rax
        cmp %fs:bellows_scope_top@tpoff, %rax
        jae 1f
        mov %rax, %fs:bellows_scope_top@tpoff
1:      mov $1, %eax
        test %esi, %esi
        cmovnz %esi, %eax
        mov SAVED_RBX(%rdi), %rbx
        mov SAVED_RBP(%rdi), %rbp
        mov SAVED_R12(%rdi), %r12
        mov SAVED_R13(%rdi), %r13
        mov SAVED_R14(%rdi), %r14
        mov SAVED_R15(%rdi), %r15
        mov SAVED_RIP(%rdi), %rdx
        mov SAVED_RSP(%rdi), %rsp
        jmp *%rdx
        .cfi_endproc
        .size bellows_longjmp, . - bellows_longjmp

        .section .note.GNU-stack, "", @progbits
