/* A lock-free stack of the elements of an array that stays mapped. Each element has a link of its own. */
#pragma once
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The low half is the top's index plus 1, or 0. The high half counts changes, so that a pop which read a link
 * before others popped and pushed the same top fails. */
struct lifo {
  _Atomic uint64_t head;
};

static inline uint64_t lifo_changed(uint64_t head, uint32_t top) { return ((head >> 32) + 1) << 32 | top; }
static inline bool lifo_is_empty(const struct lifo *lifo) { return !(uint32_t)lifo->head; }

static inline void lifo_push(struct lifo *lifo, size_t index, _Atomic uint32_t *link) {
  uint64_t head = lifo->head;
  do atomic_store_explicit(link, (uint32_t)head, memory_order_relaxed);
  while (!atomic_compare_exchange_weak(&lifo->head, &head, lifo_changed(head, (uint32_t)index + 1)));
}

static inline bool lifo_pop(struct lifo *lifo, _Atomic uint32_t *(*link_of)(size_t index), size_t *index) {
  for (uint64_t head = lifo->head; (uint32_t)head;) {
    *index = (uint32_t)head - 1;
    uint32_t next = atomic_load_explicit(link_of(*index), memory_order_relaxed);
    if (atomic_compare_exchange_weak(&lifo->head, &head, lifo_changed(head, next))) return true;
  }
  return false;
}
