/* A Multiboot program that enters a Bellows image by the PVH protocol. The files `image` and `line` hold the
 * image, with the input after it, and the command line. ENTRY, INPUT and INPUT_SIZE come from bochs-as-qemu. */
#define MULTIBOOT_MAGIC 0x1badb002
#define WANTS_MEMORY_MAP 2
#define MAP_LENGTH 44                   /* offsets in Multiboot's information */
#define MAP_ADDRESS 48
#define START_INFO_MAGIC 0x336ec578
#define ENTRY_WORDS 5                   /* address, size and type are alike in both maps */
#define MAX_ENTRIES 64

        .text
        .long MULTIBOOT_MAGIC, WANTS_MEMORY_MAP, -(MULTIBOOT_MAGIC + WANTS_MEMORY_MAP)

        .globl _start
_start: cld
        mov MAP_ADDRESS(%ebx), %edx
        mov MAP_LENGTH(%ebx), %ebp
        add %edx, %ebp
        mov $map, %edi
1:      lea 4(%edx), %esi               /* Multiboot's entry follows its own length */
        mov $ENTRY_WORDS, %ecx
        rep movsl
        add $4, %edi                    /* PVH's ends with a reserved word */
        incl map_count
        add (%edx), %edx
        add $4, %edx
        cmp %ebp, %edx
        jb 1b
        mov $start_info, %ebx
        mov $ENTRY, %eax
        jmp *%eax

        .balign 8
start_info:
        .long START_INFO_MAGIC, 1, 0, (INPUT_SIZE != 0) & 1
        .long module, 0, line, 0, 0, 0, map, 0
map_count:
        .long 0, 0
module: .quad INPUT, INPUT_SIZE, 0, 0
map:    .skip 4 * (ENTRY_WORDS + 1) * MAX_ENTRIES
line:   .incbin "line"
        .byte 0

        .section .image, "aw"
        .incbin "image"

        .section .note.GNU-stack, "", @progbits
