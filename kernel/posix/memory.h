/* The program's mappings, which lie in SLOT_PROGRAM, or on request just above the image. */
#pragma once
#include "posix.h"
#include <mm/frames.h>

/* In a trap: gives a page of a mapping its frame. False if the access is not allowed. */
bool memory_fault(uintptr_t address, uint64_t error);

/* The mapping that holds an address, or else the first above it; all zero if there is none. */
struct extent {
  uintptr_t start, end;
  int protection;
};
struct extent memory_extent(uintptr_t address);
bool memory_is_mapped(uintptr_t address);

/* A stack of this size, above a guard; 0 if there is no room. */
uintptr_t memory_new_stack(size_t size);

/* Frames for mappings and files. Reserving leaves a few for stacks to grow into. */
extern struct frame_account program_frames;
bool memory_reserve(size_t frames);
void memory_unreserve(size_t frames);
