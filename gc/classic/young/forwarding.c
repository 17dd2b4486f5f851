#include "forwarding.h"
#include "gc/heap/page_walk.h"
#include "gc/mutator/root_pass.h"
#include "gc/mutator/root_stack.h"

/* A page that an earlier cycle has remembered may be write-protected, so each is updated through `view`. */
struct source {
  word_t seen; /* first, for update_young_slot */
  uintptr_t page;
  word_t *view;
};

static __attribute__((noinline)) void update_part(word_t *object, struct shape shape, struct part part,
                                                  void *source) {
  each_pointer(object, shape, part, update_young_slot, source);
}

static HOT_LOOP void update_old_page(struct source *source) {
  size_t before = moving.page_start[space_page_index(&moving, source->page)];
  if (before == PAGE_UNUSED) return;
  each_slot_in_page(source->view, before, shape_before(source->page, before), update_young_slot, update_part,
                    source);
}

static void update_cell(word_t *object, void *context) {
  struct source *source = context;
  update_part((word_t *)((uintptr_t)object - source->page + (uintptr_t)source->view), shape_of(object),
              part_in_page((uintptr_t)object, source->page), source);
}

static void update_root_page(struct source *source, const struct root_stack *stack) {
  uintptr_t top = *(const word_t *)stack->base;
  size_t end = top > source->page ? min_size((top - source->page) / WORD_BYTES, PAGE_WORDS) : 0;
  for (size_t i = source->page == stack->base; i < end; i++) update_young_slot(source->view + i, source);
}

static void update_source(uintptr_t page) {
  struct source source = {.page = page, .view = word_alias(page)};
  const struct root_stack *stack = root_stack_of(page);
  const struct span *span = span_of(page);
  if (stack)
    update_root_page(&source, stack);
  else if (span)
    each_cell_in_page(span, span->valid, page, update_cell, &source);
  else if (!is_non_moving(page))
    update_old_page(&source);
  if (source.seen & STAYS_YOUNG) young_pages_remember(page, page + PAGE_SIZE);
}

void update_sources(void) {
  young_pages_each_source(update_source);
  each_added_root(update_young_slot, NULL, &(word_t){0}); /* every cycle reads these, so none is remembered */
}
