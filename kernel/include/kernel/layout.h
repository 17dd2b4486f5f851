/* The virtual address space, in top-level slots of 512 GiB. Every address is also free in a Linux process
 * under AddressSanitizer, so the hosted back end uses the same map. */
#pragma once

#define PAGE_SHIFT 12
#define PAGE_SIZE (1UL << PAGE_SHIFT)
#define SLOT_SHIFT 39
#define SLOT_SIZE (1UL << SLOT_SHIFT)
#define SLOT_ADDRESS(slot) ((slot)*SLOT_SIZE)

/* Slot 0 holds the image and the types made at run time: a header has 32 bits for a type's address. */
#define RUNTIME_TYPES_BASE 0x40000000UL
#define RUNTIME_TYPES_SIZE 0x10000000UL

#define SLOT_DIRECT 48UL  /* all physical memory; the only large pages */
#define SLOT_PROGRAM 51UL /* what mmap and brk give to a --posix program */
#define SLOT_KERNEL 52UL  /* stacks and malloc */
#define SLOT_INPUT 53UL   /* the input file, read-only */
#define SLOT_SCRATCH 54UL /* for tests and benchmarks of mm */
#define SLOT_TABLES 56UL  /* the collector's side tables */
#define SLOT_ROOTS 58UL   /* root stacks */
#define SLOT_PINNED 60UL  /* non-moving objects that hold pointers */
#define SLOT_RAW 61UL     /* non-moving objects that hold none */
#define SLOT_MOVING 64UL  /* the first of the moving spaces, which are taken in turn */
#define MOVING_SLOTS 96UL

#define DIRECT_MAP SLOT_ADDRESS(SLOT_DIRECT)
