/* The first and last instructions of every fault and interrupt. They build a struct trap_frame. */
#include "hardware.h"

/* The exceptions for which the processor pushes an error code: 8, 10 to 14, 17, 21, 29 and 30. */
#define PUSHES_ERROR 0x60227d00

.macro function name
        .globl \name
        .type \name, @function
\name:
.endm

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

.macro entry name, handler, has_error, wakes=0
        .balign 16
function \name
        .cfi_startproc simple
        .cfi_signal_frame
        .cfi_def_cfa %rsp, 40 + 8 * \has_error
        .cfi_offset %rip, -40
        .cfi_offset %rsp, -16
.if \wakes
        cmpq $await_interrupt_halt, (%rsp)
        jne 1f
        incq (%rsp)
1:
.endif
.if !\has_error
        push $0
        .cfi_adjust_cfa_offset 8
.endif
.irp register, %rax, %rcx, %rdx, %rsi, %rdi, %r8, %r9, %r10, %r11
        save \register
.endr
        mov %rsp, %rdi
        sub $8, %rsp                    /* 15 words so far, and a call wants 16-byte alignment */
        .cfi_adjust_cfa_offset 8
        cld
        call \handler
        add $8, %rsp
        .cfi_adjust_cfa_offset -8
.irp register, %r11, %r10, %r9, %r8, %rdi, %rsi, %rdx, %rcx, %rax
        restore \register
.endr
        add $8, %rsp
        .cfi_adjust_cfa_offset -8
        iretq
        .cfi_endproc
        .size \name, . - \name
.endm

        .text
entry page_fault_entry, trap_page_fault, 1
entry timer_entry, trap_timer, 0, wakes=1
entry call_entry, trap_call, 0, wakes=1
entry step_entry, preemption_step, 0
entry nmi_entry, trap_nmi, 0
entry exception_entry, trap_exception, 1

        .balign EXCEPTION_STUB_SIZE
function exception_entries
        .set vector, 0
.rept EXCEPTION_COUNT
.if !((PUSHES_ERROR >> vector) & 1)
        push $0
.endif
        movl $vector, 4(%rsp)
        jmp exception_entry
        .balign EXCEPTION_STUB_SIZE
        .set vector, vector + 1
.endr
        .size exception_entries, . - exception_entries

/* sti should hold interrupts back until hlt has begun, but a non-maskable interrupt or a hypervisor's exit between
 * the two can undo that. An interrupt that comes too early therefore steps over the hlt. */
function await_interrupt
        .cfi_startproc
        sti
        .globl await_interrupt_halt
await_interrupt_halt:
        hlt
        cli
        ret
        .cfi_endproc
        .size await_interrupt, . - await_interrupt

/* The APIC's spurious vector and the masked PIC's need no acknowledgement. */
function spurious_entry
        iretq
        .size spurious_entry, . - spurious_entry

/* Ring 0 may run on null data segments, and a null %ss spares iretq a descriptor look-up. */
function segments_reload
        xor %eax, %eax
.irp segment, %ds, %es, %ss, %fs, %gs
        mov %eax, \segment
.endr
        pop %rax
        push $CODE_SELECTOR
        push %rax
        lretq
        .size segments_reload, . - segments_reload

        .section .note.GNU-stack, "", @progbits
