/* The memory that is scanned for ambiguous roots. An *area* is a stack, the static data or an added range. It
 * is cut into *pieces* at each multiple of 64 pages, so that one word holds a set of a piece's pages. */
#pragma once
#include "digest.h"
#include <kernel/scanned.h>
#include <kernel/spinlock.h>

enum { PIECE_PAGES = 64 };
#define PIECE_BYTES (PIECE_PAGES * PAGE_SIZE)

enum piece_list { IN_BUCKET, IN_WRITTEN, IN_ALL, PIECE_LISTS };

struct piece {
  struct area *area;
  uintptr_t base;
  uint64_t pages;    /* that the area reaches into */
  uint64_t written;  /* their digests are out of date. The piece is in areas.written unless this is 0 */
  uint64_t cleaning; /* neither written nor clean: protected, and soon to be read */
  uint32_t stamp;    /* the latest of its digests' */
  struct piece *next_cleaning, *next[PIECE_LISTS], **link[PIECE_LISTS];
  struct digest digests[PIECE_PAGES];
};

/* The kernel's ranges, such as the first thread's variables, are not the program's to remove. */
enum area_kind { AREA_STACK, AREA_RANGE, AREA_KERNEL_RANGE };

struct area {
  uintptr_t start, end;
  enum area_kind kind;
  atomic_bool is_whole; /* a stack whose pointer may be a coroutine's, with live frames below */

  /* A removed area is not read again, but its digests may be part of the snapshot. */
  bool removed;
  uint32_t removed_stamp;
  struct area *next_removed;

  /* Written by a stack's thread. Nothing below `floor` is in use; it is 0 while the thread runs. */
  _Atomic uintptr_t floor, captured_floor;
  _Atomic uint32_t floor_stamp; /* the capture that captured_floor belongs to */

  size_t piece_count;
  struct piece pieces[];
};

extern struct areas {
  struct spinlock lock; /* over all areas and digests. Its holder touches no object */
  struct piece *written;
  struct piece *all;         /* latest stamp first */
  _Atomic unsigned users;    /* rises under the lock. While there is one, no area is freed */
  _Atomic uint32_t captures; /* that have ended */
} areas;

/* NULL without memory. */
struct area *area_add_stack(struct stack_extent extent);
void area_remove(struct area *area);

/* ambiguous_add_range and ambiguous_remove_ranges for the kernel. Each removes only its own kind. */
bool areas_add_kernel_range(const void *start, const void *end);
void areas_remove_kernel_ranges(const void *start, const void *end);

/* The thread stops with this stack pointer, all its registers saved above it; and goes on, outside a pause.
 */
static inline void area_park(struct area *stack, uintptr_t pointer) {
  bool inside = pointer >= stack->start && pointer < stack->end;
  atomic_store_explicit(&stack->floor, inside ? pointer : 0, memory_order_release);
}
void area_resume(struct area *stack);

/* The lowest address in use: now, and at the last capture. */
uintptr_t area_floor(const struct area *area);
uintptr_t area_captured_floor(const struct area *area);

/* ---- Under the lock ---- */

void piece_note_written(struct piece *piece, uint64_t pages);

/* Returns the pages that were written, and takes the piece off the list. */
uint64_t piece_take_written(struct piece *piece);

/* Gives a digest that has just been made, and its piece, the present stamp. */
void piece_stamp(struct piece *piece, struct digest *digest);

/* Notes a page as written in each piece that has it, and is not about to read it. */
void areas_note_written(uintptr_t page);

/* Calls `visit` for each piece of an area that has not been removed. */
void areas_each_piece(void (*visit)(struct piece *piece, void *context), void *context);

/* Takes the excluded words out of a digest that has just been read from a page. */
void areas_drop_excluded(struct digest *read, uintptr_t page);
