/* The ways into the image: PVH, other loaders (see boot_info.h), and the further CPUs. */
#include "kernel/hardware.h"

#define XEN_NOTE_PHYSICAL_ENTRY 18
#define ENTRY_PRESENT_WRITABLE 0x3
#define ENTRY_LARGE 0x80
#define TABLE_SIZE 4096
#define LARGE_PAGE_SIZE 0x200000
#define EARLY_GIBIBYTES 4
#define DIRECT_MAP_SLOT 48              /* SLOT_DIRECT, as pvh.c asserts */
#define BOOT_STACK_SIZE 0x10000

/* With the top-level table in %eax. The next instruction must be a far jump. */
.macro enter_long_mode efer_bits
        mov %eax, %cr3
        mov $CR4_PAE, %eax
        mov %eax, %cr4
        mov $MSR_EFER, %ecx
        rdmsr
        or $(\efer_bits), %eax
        wrmsr
        mov $CR0_RUNNING, %eax
        mov %eax, %cr0
.endm

.macro fill_entries table, first, step, count
        mov $\table, %edi
        mov $(\first), %eax
        mov $(\count), %ecx
1:      mov %eax, (%edi)
        add $\step, %eax
        add $8, %edi
        loop 1b
.endm

.macro outermost name
        .globl \name
        .type \name, @function
\name:
        .cfi_startproc
        .cfi_undefined %rip
.endm

.macro finish name
        ud2
        .cfi_endproc
        .size \name, . - \name
.endm

        .section .note.pvh, "a", @note
        .balign 4
        .long 4, 8, XEN_NOTE_PHYSICAL_ENTRY
        .asciz "Xen"
        .quad pvh_entry

/* Protected mode without paging, the start info in %ebx. Maps the first 4 GiB at 0 and at DIRECT_MAP. */
        .text
        .code32
pvh_entry:
        cld
        fill_entries directories, (ENTRY_LARGE | ENTRY_PRESENT_WRITABLE), LARGE_PAGE_SIZE, (512 * EARLY_GIBIBYTES)
        fill_entries gibibytes, (directories + ENTRY_PRESENT_WRITABLE), TABLE_SIZE, EARLY_GIBIBYTES
        movl $gibibytes + ENTRY_PRESENT_WRITABLE, root
        movl $gibibytes + ENTRY_PRESENT_WRITABLE, root + 8 * DIRECT_MAP_SLOT
        lgdt gdt_register
        mov $root, %eax
        enter_long_mode EFER_LONG_MODE
        ljmp $CODE_SELECTOR, $pvh_entry_64

        .code64
outermost pvh_entry_64
        mov $boot_stack_top, %esp
        mov %ebx, %edi
        call pvh_start
finish pvh_entry_64

outermost boot_entry
        cld
        mov $boot_stack_top, %esp
        call boot_start
finish boot_entry

/* CPUs are numbered in the order in which they get here. */
outermost other_cpu_entry
        mov $1, %edi
        lock xadd %edi, smp_next_index(%rip)
        mov smp_stack_tops(, %rdi, 8), %rsp
        call smp_start_cpu
finish other_cpu_entry

/* Copied to a page below 1 MiB, where a CPU starts in real mode. The GDT is not read until paging is on, so its
 * virtual address will do. */
        .section .rodata
        .globl trampoline, trampoline_root, trampoline_end
        .code16
trampoline:
        cli
        cld
        lgdtl %cs:gdt_register - trampoline
        mov %cs:trampoline_root - trampoline, %eax
        enter_long_mode (EFER_LONG_MODE | EFER_NO_EXECUTE)
        ljmpl $CODE_SELECTOR, $other_cpu_entry
        .code64
gdt_register:
        .word 15
        .long gdt
trampoline_root:
        .long 0
trampoline_end:

        .balign 8
gdt:    .quad 0, CODE_DESCRIPTOR

        .section .bss.boot, "aw", @nobits
        .balign TABLE_SIZE
root:   .skip TABLE_SIZE
gibibytes:
        .skip TABLE_SIZE
directories:
        .skip TABLE_SIZE * EARLY_GIBIBYTES
        .skip BOOT_STACK_SIZE
boot_stack_top:

        .section .note.GNU-stack, "", @progbits
