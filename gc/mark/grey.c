/* Everything here is sequentially consistent: shading, leaving and the end of marking must be seen in one
 * order. */
#include "grey.h"
#include "ephemeron.h"
#include "gc/events/events.h"
#include "gc/mutator/cycle_tables.h"
#include "head_start.h"
#include "lifo.h"
#include <kernel/panic.h>
#include <string.h>

#define HOLDER UINT64_C(1)
#define HOLDERS UINT64_C(0xffff)
#define MARKING (UINT64_C(1) << 16)
#define REVIVING (UINT64_C(1) << 17)
#define ONE_AT_A_TIME (UINT64_C(1) << 18)
#define MARKER_INSIDE (UINT64_C(1) << 19)
#define DEPARTURE (UINT64_C(1) << 20) /* the rest of the word counts these */

enum { PAGES_PER_PACKET = 256, PACKETS_PER_CPU = 8 };

struct packet {
  _Atomic uint32_t link;
  uint32_t count;
  word_t values[PACKET_VALUES];
};

GC_COUNTER(mark_overflows);

static _Alignas(CACHE_LINE) _Atomic uint64_t state;

static struct side_table packet_table;
static struct packet *packets;
static size_t packet_count;
static _Alignas(CACHE_LINE) struct lifo full_packets, empty_packets, grey_spans;
static _Atomic size_t packets_ever_used;

struct page_queue shaded_pages, deferred_pages, parked_pages;

static size_t packets_for(size_t pages) {
  return pages / PAGES_PER_PACKET + PACKETS_PER_CPU * (size_t)cpu_count();
}

void grey_start_up(void) {
  packets = side_table_create(&packet_table, packets_for(space_max_pages()) * sizeof *packets, false);
  page_queues_start_up(&shaded_pages, &deferred_pages, &parked_pages);
}

void grey_cover(size_t pages) {
  packet_count = packets_for(pages);
  side_table_cover_in_slices(&packet_table, packet_count * sizeof *packets);
  page_queues_cover(pages);
}

void grey_discard_tables(void) {
  side_table_discard(&packet_table);
  page_queues_discard();
  parked_pages.count = 0;
  packets_ever_used = 0;
  empty_packets.head = 0;
}

/* ---- The protocol ---- */

void grey_open(void) { state = MARKING; }
void grey_open_for_revival(void) { state = MARKING | REVIVING; }
bool grey_is_reviving(void) { return state & REVIVING; }
bool grey_markers_are_alone(void) { return state & ONE_AT_A_TIME; }

bool grey_enter_mutator(void) {
  for (uint64_t seen = state; (seen & (MARKING | REVIVING)) == MARKING;) {
    chaos_point();
    if (atomic_compare_exchange_weak(&state, &seen, seen + HOLDER)) return true;
  }
  return false;
}

void grey_leave_mutator(void) {
  chaos_point();
  state += DEPARTURE - HOLDER;
}

enum marker_role grey_enter_marker(void) {
  for (uint64_t seen = state; (seen & (MARKING | MARKER_INSIDE)) == MARKING;) {
    bool alone = seen & ONE_AT_A_TIME;
    if (atomic_compare_exchange_weak(&state, &seen, seen + HOLDER + (alone ? MARKER_INSIDE : 0)))
      return alone ? MARKER_ALONE : MARKER_PARALLEL;
  }
  return MARKER_REFUSED;
}

void grey_leave_marker(enum marker_role role) {
  chaos_point();
  state += DEPARTURE - HOLDER - (role == MARKER_ALONE ? MARKER_INSIDE : 0);
}

bool grey_try_end(bool (*has_work)(void)) {
  uint64_t seen = state;
  if (!(seen & MARKING)) return true;
  if (seen & HOLDERS || has_work()) return false;
  bool unresolved = !(seen & ONE_AT_A_TIME) && ephemerons_await_resolution();
  chaos_point();
  return atomic_compare_exchange_strong(&state, &seen, unresolved ? seen | ONE_AT_A_TIME : 0) && !unresolved;
}

/* ---- The shared work ---- */

static _Atomic uint32_t *packet_link(size_t index) { return &packets[index].link; }
static _Atomic uint32_t *span_link(size_t index) { return &span_table[index].next_grey; }

bool grey_put_packet(const word_t *values, size_t count) {
  size_t index;
  if (!lifo_pop(&empty_packets, packet_link, &index) &&
      (packets_ever_used >= packet_count || (index = packets_ever_used++) >= packet_count)) {
    counter_add(&mark_overflows, 1);
    return false;
  }
  packets[index].count = (uint32_t)count;
  memcpy(packets[index].values, values, count * sizeof *values);
  lifo_push(&full_packets, index, packet_link(index));
  return true;
}

size_t grey_take_packet(word_t *values) {
  size_t index;
  if (!lifo_pop(&full_packets, packet_link, &index)) return 0;
  size_t count = packets[index].count;
  memcpy(values, packets[index].values, count * sizeof *values);
  lifo_push(&empty_packets, index, packet_link(index));
  return count;
}

bool grey_has_packets(void) { return !lifo_is_empty(&full_packets); }

void grey_put_span(struct span *span) {
  if (!atomic_exchange(&span->queued, true))
    lifo_push(&grey_spans, (size_t)(span - span_table), &span->next_grey);
}

struct span *grey_take_span(void) {
  size_t index;
  if (!lifo_pop(&grey_spans, span_link, &index)) return NULL;
  span_table[index].queued = false;
  return &span_table[index];
}

bool grey_has_work(void) {
  return grey_has_packets() || shaded_pages.count > 0 || deferred_pages.count > 0 ||
         !lifo_is_empty(&grey_spans);
}

static void shade_moving(size_t word) {
  if (bit_is_set(marked.markbits, word)) return;
  markbits_set(word, shape_words(shape_of((word_t *)marked.base + word)));
  chaos_point();
  page_queue_put(&shaded_pages, word / PAGE_WORDS);
}

static void shade_non_moving(word_t value) {
  struct span *span = span_of(value);
  size_t cell = span ? cell_index(span, value) : 0;
  if (!span || cell >= span->cells || value != (uintptr_t)cell_object(span, cell) ||
      !cell_is(span->valid, cell))
    panic("a pointer field or root holds %#lx, which is in the heap but not the start of a live object",
          value);
  if (head_start_passes_over(span, cell) || !cell_set(span->marked, cell)) return;
  /* An object without pointers needs a visit only as the key of an ephemeron. */
  if (!span_holds_pointers(span) && !grey_markers_are_alone()) return;
  span->scanned_words = 0;
  cell_set(span->grey, cell);
  grey_put_span(span);
}

void shade(word_t value) {
  size_t word = word_index(value, marked.base);
  if (is_condemned(word))
    shade_moving(word);
  else if (is_non_moving(value))
    shade_non_moving(value);
}
