/* Types, built in and made at run time, and the identity hash. */
#include "object.h"
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <mm/pages.h>
#include <stdlib.h>
#include <string.h>

const struct gc_type gc_array_type = GC_TYPE_WITH_POINTERS(struct gc_array, items);
const struct gc_type gc_bytes_type = GC_TYPE_WITH_DATA(struct gc_bytes, data);

struct shape filler_shape(size_t words) {
  static const struct gc_type word_filler = {.name = "filler", .size = WORD_BYTES};
  static const struct gc_type filler = {
      .name = "filler", .size = sizeof(struct gc_bytes), .item_size_ = WORD_BYTES, .tail_ = GC_TAIL_DATA};
  return words == 1 ? (struct shape){&word_filler, 0} : (struct shape){&filler, words - 2};
}

size_t object_bytes(struct shape shape) {
  const struct gc_type *type = shape.type;
  if (UNLIKELY(!type || (uintptr_t)type > UINT32_MAX || type->size < sizeof(gc_header)))
    panic("%p is not a type: a type is a static GC_TYPE, or comes from gc_define_type", (const void *)type);
  if (UNLIKELY(shape.length && !type->item_size_))
    panic("a length of %zu was given for %s, which has no tail", shape.length, type->name);
  size_t tail;
  if (__builtin_mul_overflow(shape.length, (size_t)type->item_size_, &tail) || tail > SLOT_SIZE)
    return SIZE_MAX;
  return shape_words(shape) * WORD_BYTES;
}

/* Immortal, zeroed memory at an address that fits a header. */
static void *allocate_descriptor(size_t bytes) {
  static struct spinlock lock;
  static size_t used;
  bytes = divide_up(bytes, WORD_BYTES) * WORD_BYTES;
  spin_lock(&lock);
  size_t start = used, mapped = pages_for(start);
  if (bytes > RUNTIME_TYPES_SIZE - start)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "types made at run time may take %lu bytes in all",
                 RUNTIME_TYPES_SIZE);
  used += bytes;
  size_t missing = pages_for(used) - mapped;
  if (missing && !pages_populate(page_after(page_of(RUNTIME_TYPES_BASE), mapped), missing, &kernel_frames))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: the machine has no %zu bytes for a type", bytes);
  spin_unlock(&lock);
  return memset((void *)(RUNTIME_TYPES_BASE + start), 0, bytes);
}

static _Noreturn void refuse_type(const char *name, const char *cause, size_t value) {
  bellows_fail(BELLOWS_BAD_INPUT, "gc_define_type(%s): %s: %zu", name, cause, value);
}

static void check_spec(const struct gc_type_spec *spec, const char *name) {
  size_t fixed = spec->tail == GC_TAIL_NONE ? sizeof(gc_header) : sizeof(struct gc_array);
  if (spec->tail > GC_TAIL_POINTERS) refuse_type(name, "unknown kind of tail", spec->tail);
  if (spec->size < fixed) refuse_type(name, "the size leaves no room for header or length", spec->size);
  if (spec->size > UINT32_MAX) refuse_type(name, "the size is 4 GiB or more", spec->size);
  if (spec->tail == GC_TAIL_POINTERS && spec->size % WORD_BYTES)
    refuse_type(name, "a tail of pointers must start at a multiple of 8", spec->size);
  if (spec->tail == GC_TAIL_DATA && (!spec->item_size || spec->item_size > UINT32_MAX))
    refuse_type(name, "an item must take at least a byte, and less than 4 GiB", spec->item_size);
  for (size_t i = 0; i < spec->pointer_count; i++) {
    size_t offset = spec->pointer_offsets[i];
    if (offset % WORD_BYTES) refuse_type(name, "a pointer offset is not a multiple of 8", offset);
    if (offset < fixed) refuse_type(name, "a pointer offset lies in the header or length", offset);
    if (offset > spec->size - WORD_BYTES) refuse_type(name, "a pointer offset lies beyond the size", offset);
  }
}

static int compare_runs(const void *a, const void *b) {
  uint32_t first = ((const struct gc_run_ *)a)->first, second = ((const struct gc_run_ *)b)->first;
  return (first > second) - (first < second);
}

/* Joins runs of one word. A field that is named twice must be visited once: a collector that compacts in
 * place would forward it twice. */
static void merge_runs(struct gc_run_ *runs, size_t count) {
  qsort(runs, count, sizeof *runs, compare_runs);
  struct gc_run_ *last = runs;
  for (size_t i = 1; i < count; i++) {
    if (runs[i].first > last->first + last->count)
      *++last = runs[i];
    else
      last->count = runs[i].first - last->first + 1;
  }
  last[1].count = 0;
}

const struct gc_type *gc_define_type(const struct gc_type_spec *spec) {
  const char *name = spec->name ? spec->name : "unnamed";
  check_spec(spec, name);
  uint64_t mask = 0;
  bool beyond_mask = false;
  for (size_t i = 0; i < spec->pointer_count; i++) {
    size_t word = spec->pointer_offsets[i] / WORD_BYTES;
    if (word < 64)
      mask |= UINT64_C(1) << word;
    else
      beyond_mask = true;
  }
  struct gc_run_ *runs = NULL;
  if (beyond_mask) {
    runs = allocate_descriptor((spec->pointer_count + 1) * sizeof *runs);
    for (size_t i = 0; i < spec->pointer_count; i++)
      runs[i] = (struct gc_run_){(uint32_t)(spec->pointer_offsets[i] / WORD_BYTES), 1};
    merge_runs(runs, spec->pointer_count);
  }
  size_t name_bytes = strlen(name) + 1;
  struct gc_type *type = allocate_descriptor(sizeof *type + name_bytes);
  *type = (struct gc_type){.name = memcpy(type + 1, name, name_bytes),
                           .size = spec->size,
                           .mask_ = mask,
                           .runs_ = runs,
                           .tail_ = (uint8_t)spec->tail};
  if (spec->tail != GC_TAIL_NONE)
    type->item_size_ = spec->tail == GC_TAIL_DATA ? (uint32_t)spec->item_size : WORD_BYTES;
  return type;
}

static uint32_t next_hash(void) {
  static struct { _Alignas(CACHE_LINE) uint32_t count; } issued[MAX_CPUS];
  enum { BEFORE_WRAP = CHECKED ? 100 : 0 }; /* so that tests meet the 0 that gc_hash must skip */
  unsigned cpu = cpu_index();
  /* Each step is a bijection that keeps 0, so a CPU repeats no hash before it has issued 2^32 of them. */
  uint32_t hash = ++issued[cpu].count + (cpu << 26) - BEFORE_WRAP;
  hash = (hash ^ hash >> 16) * 0x9E3779B1U;
  hash = (hash ^ hash >> 15) * 0x9E3779B1U;
  return hash ^ hash >> 16;
}

uint32_t gc_hash(const void *object) {
  if (UNLIKELY(gc_has_forwarder_type_(object))) object = gc_follow_value_(object);
  _Atomic uint32_t *field = (_Atomic uint32_t *)((uintptr_t)object + offsetof(gc_header, hash));
  uint32_t hash = atomic_load_explicit(field, memory_order_relaxed);
  while (!hash) {
    uint32_t fresh = next_hash();
    if (atomic_compare_exchange_strong_explicit(field, &hash, fresh, memory_order_relaxed,
                                                memory_order_relaxed))
      hash = fresh;
  }
  return hash;
}
