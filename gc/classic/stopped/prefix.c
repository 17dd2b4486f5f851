#include "prefix.h"
#include "gc/cycle/allocate.h"
#include <string.h>

const struct gc_type forwarding_word = {.name = "forwarding word", .size = WORD_BYTES};

void *allocate_with_prefix(const struct gc_type *prefix, struct shape shape, size_t bytes) {
  uintptr_t start = gc_buffer_.cursor;
  if (WORD_BYTES + bytes <= -start % PAGE_SIZE &&
      (collector->refill == holes_refill || start + WORD_BYTES + bytes <= this_cpu()->end)) {
    gc_buffer_.cursor = start + WORD_BYTES + bytes;
    memset((word_t *)start + 1, 0, bytes);
    *(word_t *)start = (uintptr_t)prefix;
  } else {
    start = (uintptr_t)allocate_moving((struct shape){prefix, 0}, WORD_BYTES + bytes);
    if (!start) return NULL;
    space_note_object(word_index(start, moving.base) + 1, bytes / WORD_BYTES);
  }
  return object_init(start + WORD_BYTES, shape);
}

void *allocate_with_forwarding_word(struct shape shape, size_t bytes) {
  return allocate_with_prefix(&forwarding_word, shape, bytes);
}
