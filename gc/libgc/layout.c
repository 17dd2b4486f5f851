#include "layout.h"
#include "misuse.h"
#include "pool.h"
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>

enum {
  SHORT_BITMAP_WORDS = 64 - GC_DS_TAG_BITS,
  LONG_BITMAP_PROCEDURE = 1, /* a reserved index, whose environment is a place in long_bitmaps */
  ENVIRONMENT_SHIFT = GC_DS_TAG_BITS + GC_LOG_MAX_MARK_PROCS,
};
#define LONG_BITMAP GC_MAKE_PROC((word_t)LONG_BITMAP_PROCEDURE, (word_t)0)

struct kind object_kinds[MOST_KINDS] = {
    [KIND_NORMAL] = {.adds_size = true, .is_zeroed = true},
    [KIND_UNCOLLECTABLE] = {.adds_size = true, .is_zeroed = true},
    [KIND_TYPED] = {.is_zeroed = true},
    [KIND_TYPED_ARRAY] = {.is_zeroed = true},
    [KIND_TYPED_BY_CLIENT] = {.descriptor = (word_t)-WORD_BYTES | GC_DS_PER_OBJECT,
                              .adds_size = true,
                              .is_zeroed = true,
                              .is_client = true},
};
_Atomic unsigned object_kind_count = KIND_TYPED_BY_CLIENT + 1;

bool displacements[PAGE_SIZE], every_displacement;
static bool registered[PAGE_SIZE] = {true};

/* Each is its number of bits, and then those. They are only ever added, under the lock. */
static struct spinlock long_lock;
static struct side_table long_table;
static word_t *long_bitmaps;
static _Atomic size_t long_words;

void layouts_start(void) { long_bitmaps = pool_create_table(&long_table); }

/* ---- Displacements ---- */

void displacements_allow_all(bool all) {
  every_displacement = all;
  for (size_t i = 0; i < PAGE_SIZE; i++) displacements[i] = all || registered[i];
}

void GC_register_displacement(size_t bytes) {
  if (bytes >= PAGE_SIZE) misuse("GC_register_displacement: %zu is not below 4096", bytes);
  displacements[bytes] = registered[bytes] = true;
}

/* ---- Descriptors ---- */

static bool is_long_bitmap(word_t descriptor) {
  return (descriptor & low_bits(ENVIRONMENT_SHIFT)) == LONG_BITMAP;
}

bool descriptor_is_client(word_t descriptor) {
  return (descriptor & GC_DS_TAGS) >= GC_DS_PROC && !is_long_bitmap(descriptor);
}

/* A large object may be scanned before it has been zeroed, so any word must be safe here. */
struct layout layout_of_descriptor(word_t descriptor, size_t object_bytes) {
  size_t words = object_bytes / WORD_BYTES;
  if ((descriptor & GC_DS_TAGS) == GC_DS_LENGTH)
    return (struct layout){.words = min_size(descriptor / WORD_BYTES, words)};
  struct layout layout = {.period = SIZE_MAX};
  size_t place = descriptor >> ENVIRONMENT_SHIFT, used = long_words; /* pairs with add_long_bitmap */
  if ((descriptor & GC_DS_TAGS) == GC_DS_BITMAP) {
    layout.high_bits = descriptor & ~(word_t)GC_DS_TAGS;
    layout.bit_count = layout.high_bits ? 64 - lowest_bit(layout.high_bits) : 0;
  } else if (is_long_bitmap(descriptor) && place < used) {
    layout.bits = long_bitmaps + place + 1;
    layout.bit_count = min_size(long_bitmaps[place], (used - place - 1) * 64);
  }
  layout.words = min_size(layout.bit_count, words);
  return layout;
}

static struct layout layout_of_array(const word_t *end, size_t bytes) {
  size_t item_words = load_word(end - 2), words = bytes / WORD_BYTES - 2;
  struct layout layout = layout_of_descriptor(load_word(end - 1), bytes);
  if (!layout.words) return layout;
  if (!layout.period) { /* a length, which an item may exceed */
    if (layout.words > SHORT_BITMAP_WORDS) return (struct layout){.words = words};
    layout.high_bits = ~low_bits(64 - layout.words);
    layout.bit_count = layout.words;
  }
  layout.period = item_words;
  layout.words = words;
  return layout;
}

/* A descriptor is stored before any pointer and never changes, so it is not read from the snapshot. */
struct layout layout_of(struct cell cell) {
  const struct kind *kind = &object_kinds[cell.block->kind];
  size_t bytes = cell.block->bytes;
  const word_t *end = (const word_t *)(cell.start + bytes);
  if (cell.block->kind == KIND_TYPED) return layout_of_descriptor(load_word(end - 1), bytes - WORD_BYTES);
  if (cell.block->kind == KIND_TYPED_ARRAY) return layout_of_array(end, bytes);
  return layout_of_descriptor(kind->descriptor + (kind->adds_size ? bytes : 0), bytes);
}

uint16_t kind_scan_words(unsigned number, size_t bytes) {
  const struct kind *kind = &object_kinds[number];
  if (number == KIND_TYPED || number == KIND_TYPED_ARRAY || kind->descriptor & GC_DS_TAGS)
    return SCAN_BY_LAYOUT;
  size_t words = min_size(kind->descriptor + (kind->adds_size ? bytes : 0), bytes) / WORD_BYTES;
  /* The marker's inner loop takes words in pairs. */
  return words % 2 || words > LARGEST_CELL_BYTES / WORD_BYTES ? SCAN_BY_LAYOUT : (uint16_t)words;
}

static void visit_words(const struct layout *layout, uintptr_t object, size_t first, size_t end,
                        word_visitor *visit, void *context) {
  for (size_t i = first; i < min_size(end, layout->words); i++) {
    word_t word = load_word((const word_t *)object + i);
    if (word - HEAP_BASE < SLOT_SIZE && layout_has_pointer(layout, i)) visit(word, context);
  }
}

void layout_visit(const struct layout *layout, uintptr_t object, word_visitor *visit, void *context) {
  visit_words(layout, object, 0, SIZE_MAX, visit, context);
}

void layout_visit_page(const struct layout *layout, uintptr_t object, uintptr_t page, word_visitor *visit,
                       void *context) {
  size_t first = (page - object) / WORD_BYTES;
  visit_words(layout, object, first, first + PAGE_WORDS, visit, context);
}

/* Without memory, every word up to the last pointer counts as one. */
static word_t add_long_bitmap(const GC_word *bitmap, size_t bits) {
  word_t descriptor = bits * WORD_BYTES;
  spin_lock(&long_lock);
  size_t place = long_words, count = divide_up(bits, 64);
  if (pool_grow_table(&long_table, (place + 1 + count) * WORD_BYTES)) {
    long_bitmaps[place] = bits;
    for (size_t i = 0; i < count; i++) long_bitmaps[place + 1 + i] = bitmap[i];
    long_words = place + 1 + count;
    descriptor = place << ENVIRONMENT_SHIFT | LONG_BITMAP;
  }
  spin_unlock(&long_lock);
  return descriptor;
}

GC_descr GC_make_descriptor(const GC_word *bitmap, size_t words) {
  while (words && !bits_test(bitmap, words - 1)) words--;
  if (words > SHORT_BITMAP_WORDS) return add_long_bitmap(bitmap, words);
  if (bits_next_clear(bitmap, 0, words) == words) return words * WORD_BYTES;
  word_t descriptor = GC_DS_BITMAP;
  for (size_t i = 0; i < words; i++) descriptor |= (word_t)bits_test(bitmap, i) << (63 - i);
  return descriptor;
}

/* ---- Kinds ---- */

/* The collector keeps its own lists, but a program may look at these. */
void **GC_new_free_list(void) {
  static void *empty[LARGEST_CELL_BYTES / GRANULE_BYTES + 1];
  return empty;
}
void **GC_new_free_list_inner(void) { return GC_new_free_list(); }

unsigned GC_new_kind(void **list, GC_word descriptor, int adds_size, int is_zeroed) {
  (void)list;
  unsigned number = object_kind_count++;
  if (number >= MOST_KINDS)
    misuse("GC_new_kind: a program may have %d kinds", MOST_KINDS - KIND_TYPED_BY_CLIENT - 1);
  object_kinds[number] = (struct kind){.descriptor = descriptor,
                                       .adds_size = adds_size,
                                       .is_zeroed = is_zeroed || descriptor || adds_size,
                                       .is_client = descriptor_is_client(descriptor)};
  return number;
}

unsigned GC_new_kind_inner(void **list, GC_word descriptor, int adds_size, int is_zeroed) {
  return GC_new_kind(list, descriptor, adds_size, is_zeroed);
}
