/* Three ways to tag a pointer, for the tests of tagged values and of added roots. */
#pragma once
#include "heap.h"

#define HIGH(tag) ((uint64_t)(tag) << 47)

/* Scheme's: 0 is an integer, so an integer may have the very bits of an address. */
static const struct gc_tagging low_tags = GC_TAGGING(7, 5, 1, 2, 6);
/* Doubles are as they are, and pointers of three kinds are NaNs. */
static const struct gc_tagging nan_boxes =
    GC_TAGGING(HIGH(0x1ffff), HIGH(0x1fffb), HIGH(0x1fff4), HIGH(0x1fff7));
/* The lowest bit alone decides, so a pointer carries 19 bits of data. */
static const struct gc_tagging odd_pointers = GC_TAGGING(1, 1);

struct encoding {
  const char *name;
  const struct gc_tagging *tagging;
  uint64_t pointer_tags[4], other_tags[4];
};

static const struct encoding encodings[] = {
    {"low tags", &low_tags, {1, 2, 5, 6}, {0, 3, 4, 7}},
    {"NaN boxes",
     &nan_boxes,
     {HIGH(0x1fffb), HIGH(0x1fff4), HIGH(0x1fff7), HIGH(0x1fff4) | 3},
     {0, HIGH(0x1fff5), HIGH(0x0fffb), HIGH(0x1ffbb)}},
    {"odd pointers", &odd_pointers, {1, 7, ~GC_ADDRESS_BITS, HIGH(0x10101) | 3}, {0, 6, HIGH(0x1ffff), 2}}};
enum { ENCODINGS = sizeof encodings / sizeof *encodings };

/* The tag follows from the node's number. */
static inline uint64_t boxed(const struct encoding *encoding, const struct node *node) {
  return (uintptr_t)node | encoding->pointer_tags[node->number % 4];
}

static inline struct node *unboxed(uint64_t value) { return (struct node *)(value & GC_ADDRESS_BITS); }

static inline bool is_boxed(const struct encoding *encoding, uint64_t value, uint64_t number) {
  return unboxed(value) && unboxed(value)->number == number && value == boxed(encoding, unboxed(value));
}

/* No pointer, but it looks like one: to a node, or into it. */
static inline uint64_t decoy(const struct encoding *encoding, const struct node *node) {
  return ((uintptr_t)node + node->number / 4 % 2 * 8) | encoding->other_tags[node->number % 4];
}

/* Safepoint. Every kind of cycle that the collector has, each with something to move. */
static inline void collect_in_every_way(void) {
  for (int kind = CYCLE_KINDS; kind--;) cycle_await(cycle_request_kind((enum cycle_kind)kind, "Test"));
  gc_compact();
}
