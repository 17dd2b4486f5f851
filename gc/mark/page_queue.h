/* A set of pages of the moving space that markers have to visit, handed out in address order. */
#pragma once
#include <kernel/cpu.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

struct page_queue {
  _Alignas(CACHE_LINE) _Atomic ptrdiff_t count; /* exact whenever nobody is putting or taking */
  _Atomic size_t search_from;
  _Atomic uint64_t *bits; /* every third word: three queues share a table */
};

void page_queues_start_up(struct page_queue *first, struct page_queue *second, struct page_queue *third);
void page_queues_cover(size_t pages);
void page_queues_discard(void);

/* Sequentially consistent. */
void page_queue_put(struct page_queue *queue, size_t page);
bool page_queue_take(struct page_queue *queue, size_t *page);
