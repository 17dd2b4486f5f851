/* Root stacks: the slots behind gc_root. Each has a fixed range in one top-level slot, which pauses protect
 * like the heap, and grows by page faults. Like C stacks, they are outside heap=. */
#pragma once
#include "gc/heap/object.h"
#include <mm/fault.h>
#include <mm/pages.h>

enum { ROOT_STACK_PAGES = 4096 };
#define ROOTS_BASE SLOT_ADDRESS(SLOT_ROOTS)
#define ROOT_STACK_BYTES (ROOT_STACK_PAGES * PAGE_SIZE)

/* The stack's first word holds its top as of the thread's last stop, so the top is part of any snapshot.
 * Slots above it hold stale values. */
struct root_stack {
  uintptr_t base;
  _Atomic size_t pages; /* mapped; 0 for a stack that has been given back */
  struct root_stack *next_unused;
  /* The collector's, for each page; all 0 between cycles. */
  _Atomic uint32_t copy[ROOT_STACK_PAGES];
  _Atomic uint8_t status[ROOT_STACK_PAGES];
};

/* Prepaid: every page of a root stack has a second frame reserved, for its copy in a snapshot. */
extern struct frame_account root_frames;

/* The slots of stack 0, which belongs to no thread. */
struct collector_roots {
  uintptr_t top;
  struct root_range *ranges;
  struct finalizer *registered, *seasoned, *finalized; /* seasoned: registered, and their objects are old */
};
#define COLLECTOR_ROOTS ((struct collector_roots *)ROOTS_BASE)

void root_stacks_start(void);

/* NULL without memory. A destroyed stack must be empty; it stays mapped until the end of a cycle. */
struct root_stack *root_stack_create(void);
void root_stack_destroy(struct root_stack *stack);

/* For the end of a cycle: gives back the memory of destroyed stacks. */
void root_stacks_trim(void);

/* Stacks are numbered from 0, and their descriptors are immortal. */
size_t root_stack_count(void);
struct root_stack *root_stack_at(size_t index);

/* NULL for an address in no stack. */
struct root_stack *root_stack_of(uintptr_t address);

static inline size_t root_page_index(uintptr_t address) { return address % ROOT_STACK_BYTES / PAGE_SIZE; }
static inline uintptr_t root_stack_bottom(const struct root_stack *stack) { return stack->base + WORD_BYTES; }

static inline void root_stack_publish(const struct root_stack *stack, uintptr_t top) {
  if (*(word_t *)stack->base != top) *(volatile word_t *)stack->base = top;
}

/* Hands out the mapped pages of the stacks that exist at its start, each to one CPU. */
struct root_cursor {
  _Atomic size_t next; /* stack * ROOT_STACK_PAGES + page */
  size_t end;
};
void root_cursor_start(struct root_cursor *cursor);
bool root_cursor_take(struct root_cursor *cursor, struct root_stack **stack, size_t *page);
static inline bool root_cursor_is_done(const struct root_cursor *cursor) {
  return cursor->next >= cursor->end;
}

/* Maps more of a stack, if the fault lies just beyond its pages. */
bool root_stack_grow(const struct fault *fault);
