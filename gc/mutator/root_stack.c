#include "root_stack.h"
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <kernel/thread.h>
#include <mm/tlb.h>
#include <stdlib.h>
#include <string.h>

enum {
  MAX_STACKS = 2 * MAX_THREADS, /* a thread that is ending may still have one */
  PAGES_PER_TABLE = 512,
  /* A page table and the directory above it, before and after a flip. */
  FRAMES_PER_TABLE = 4,
  TOP_TABLES = 2,
};
_Static_assert(MAX_STACKS <= SLOT_SIZE / ROOT_STACK_BYTES, "all root stacks fit one slot");

struct frame_account root_frames = {.prepaid = true};

static struct root_stack *stacks[MAX_STACKS];
static _Atomic size_t count; /* rises after its entry is written */

/* Over the lists, and over mapping and pruning in the slot. Its holder does not trap. */
static struct spinlock lock;
static struct root_stack *unused_mapped, *unused_bare;

size_t root_stack_count(void) { return count; }
struct root_stack *root_stack_at(size_t index) {
  return stacks[index];
}

struct root_stack *root_stack_of(uintptr_t address) {
  size_t index = (address - ROOTS_BASE) / ROOT_STACK_BYTES;
  return index < count ? stacks[index] : NULL;
}

void root_cursor_start(struct root_cursor *cursor) {
  cursor->next = 0;
  cursor->end = count * ROOT_STACK_PAGES;
}

bool root_cursor_take(struct root_cursor *cursor, struct root_stack **stack, size_t *page) {
  for (size_t at = cursor->next; at < cursor->end; at = cursor->next) {
    *stack = stacks[at / ROOT_STACK_PAGES];
    *page = at % ROOT_STACK_PAGES;
    size_t pages = (*stack)->pages, next = *page + 1 < pages ? at + 1 : at - *page + ROOT_STACK_PAGES;
    if (atomic_compare_exchange_strong(&cursor->next, &at, next) && *page < pages) return true;
  }
  return false;
}

static size_t reserved_for(size_t pages) {
  return 2 * pages + FRAMES_PER_TABLE * divide_up(pages, PAGES_PER_TABLE);
}

static bool add_page(struct root_stack *stack) {
  size_t pages = stack->pages;
  if (!frames_reserve(reserved_for(pages + 1) - reserved_for(pages))) return false;
  frame_t frame;
  frames_take(&root_frames, &frame, 1);
  word_t *words = memset(frame_memory(frame), 0, PAGE_SIZE);
  if (!pages) words[0] = root_stack_bottom(stack);
  pages_map(page_after(page_of(stack->base), pages), &frame, 1);
  stack->pages = pages + 1;
  return true;
}

static struct root_stack *pop(struct root_stack **list) {
  struct root_stack *stack = *list;
  if (stack) *list = stack->next_unused;
  return stack;
}

static void push(struct root_stack **list, struct root_stack *stack) {
  stack->next_unused = *list;
  *list = stack;
}

static struct root_stack *new_descriptor(void) {
  if (roots_are_scanned()) thread_preemption_off(); /* calloc may be the program's */
  struct root_stack *stack = count < MAX_STACKS ? calloc(1, sizeof *stack) : NULL;
  if (roots_are_scanned()) thread_preemption_on();
  if (!stack) return NULL;
  stack->base = ROOTS_BASE + count * ROOT_STACK_BYTES;
  stacks[count] = stack;
  count++;
  return stack;
}

struct root_stack *root_stack_create(void) {
  spin_lock(&lock);
  struct root_stack *stack = pop(&unused_mapped);
  if (!stack) stack = pop(&unused_bare);
  if (!stack) stack = new_descriptor();
  if (stack && !stack->pages && !add_page(stack)) {
    push(&unused_bare, stack);
    stack = NULL;
  }
  spin_unlock(&lock);
  return stack;
}

void root_stack_destroy(struct root_stack *stack) {
  spin_lock(&lock);
  push(&unused_mapped, stack);
  spin_unlock(&lock);
}

void root_stacks_trim(void) {
  spin_lock(&lock);
  struct root_stack *unused = unused_mapped;
  unused_mapped = NULL;
  spin_unlock(&lock);
  if (!unused) return;
  for (struct root_stack *stack = unused; stack; stack = stack->next_unused)
    pages_protect(page_of(stack->base), stack->pages, ACCESS_NONE);
  tlb_shootdown();
  size_t reserved = 0;
  for (struct root_stack *stack = unused; stack; stack = stack->next_unused) {
    pages_release(page_of(stack->base), stack->pages, &root_frames);
    reserved += reserved_for(stack->pages);
    stack->pages = 0;
  }
  spin_lock(&lock);
  pages_prune(page_of(ROOTS_BASE), count * ROOT_STACK_PAGES);
  while (unused) push(&unused_bare, pop(&unused));
  spin_unlock(&lock);
  frames_unreserve(reserved);
}

bool root_stack_grow(const struct fault *fault) {
  struct root_stack *stack = root_stack_of(fault->address);
  size_t page = root_page_index(fault->address);
  /* The compiler may store a few roots in any order, so the fault may skip a page. */
  if (!stack || !stack->pages || page < stack->pages || page > stack->pages + 1) return false;
  if (page == ROOT_STACK_PAGES - 1)
    panic("root stack overflow in %s: a thread may have %zu scoped roots; is a GC_SCOPE missing in a loop?",
          symbol_name(fault->pc), (size_t)(ROOT_STACK_PAGES - 1) * PAGE_WORDS - 1);
  spin_lock(&lock);
  while (stack->pages <= page)
    if (!add_page(stack))
      bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: the machine has none for a root stack of %zu bytes",
                   (page + 1) * PAGE_SIZE);
  spin_unlock(&lock);
  return true;
}

void root_stacks_start(void) {
  slot_set_account(SLOT_ROOTS, &root_frames);
  struct root_stack *own = frames_reserve(TOP_TABLES) ? root_stack_create() : NULL;
  if (!own) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left for the collector's roots");
  root_stack_publish(own, (uintptr_t)(COLLECTOR_ROOTS + 1));
}
