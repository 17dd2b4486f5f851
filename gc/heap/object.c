/* Types, built in and made at run time. */
#include "object.h"
#include "features.h"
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

/* Fields of one kind, in bytes from the object's start. */
struct offsets {
  const size_t *all;
  size_t count;
};

static size_t fixed_bytes(const struct gc_type_spec *spec) {
  return spec->tail == GC_TAIL_NONE ? sizeof(gc_header) : sizeof(struct gc_array);
}

static void check_offsets(const struct gc_type_spec *spec, const char *name, struct offsets offsets) {
  if (offsets.count && !offsets.all) refuse_type(name, "offsets are NULL, but their count is", offsets.count);
  for (size_t i = 0; i < offsets.count; i++) {
    size_t offset = offsets.all[i];
    if (offset % WORD_BYTES) refuse_type(name, "a pointer offset is not a multiple of 8", offset);
    if (offset < fixed_bytes(spec))
      refuse_type(name, "a pointer offset lies in the header or length", offset);
    if (offset > spec->size - WORD_BYTES) refuse_type(name, "a pointer offset lies beyond the size", offset);
  }
}

static void check_spec(const struct gc_type_spec *spec, const char *name, bool tagged) {
  if (spec->tail > GC_TAIL_VALUES) refuse_type(name, "unknown kind of tail", spec->tail);
  if (spec->tail == GC_TAIL_VALUES && !tagged)
    refuse_type(name, "this kind of tail needs gc_define_tagged_type", spec->tail);
  if (spec->size < fixed_bytes(spec))
    refuse_type(name, "the size leaves no room for header or length", spec->size);
  if (spec->size > UINT32_MAX) refuse_type(name, "the size is 4 GiB or more", spec->size);
  if (spec->tail >= GC_TAIL_POINTERS && spec->size % WORD_BYTES)
    refuse_type(name, "a tail of pointers must start at a multiple of 8", spec->size);
  if (spec->tail == GC_TAIL_DATA && (!spec->item_size || spec->item_size > UINT32_MAX))
    refuse_type(name, "an item must take at least a byte, and less than 4 GiB", spec->item_size);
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

/* As gc_type's mask_ and runs_. */
struct fields {
  uint64_t mask;
  const struct gc_run_ *runs;
};

static struct fields describe_fields(struct offsets offsets) {
  uint64_t mask = 0;
  bool beyond_mask = false;
  for (size_t i = 0; i < offsets.count; i++) {
    size_t word = offsets.all[i] / WORD_BYTES;
    if (word < 64)
      mask |= UINT64_C(1) << word;
    else
      beyond_mask = true;
  }
  if (!beyond_mask) return (struct fields){mask, NULL};
  struct gc_run_ *runs = allocate_descriptor((offsets.count + 1) * sizeof *runs);
  for (size_t i = 0; i < offsets.count; i++)
    runs[i] = (struct gc_run_){(uint32_t)(offsets.all[i] / WORD_BYTES), 1};
  merge_runs(runs, offsets.count);
  return (struct fields){mask, runs};
}

static const struct gc_type *define_type(const struct gc_type_spec *spec, const struct gc_tagging *tagging,
                                         struct offsets value_offsets) {
  const char *name = spec->name ? spec->name : "unnamed";
  struct offsets pointer_offsets = {spec->pointer_offsets, spec->pointer_count};
  check_spec(spec, name, tagging);
  check_offsets(spec, name, pointer_offsets);
  check_offsets(spec, name, value_offsets);
  struct fields pointers = describe_fields(pointer_offsets), values = describe_fields(value_offsets);
  size_t name_bytes = strlen(name) + 1;
  struct gc_type *type = allocate_descriptor(sizeof *type + name_bytes);
  *type = (struct gc_type){.name = memcpy(type + 1, name, name_bytes),
                           .size = spec->size,
                           .mask_ = pointers.mask,
                           .runs_ = pointers.runs,
                           .tail_ = (uint8_t)spec->tail,
                           .value_mask_ = values.mask,
                           .value_runs_ = values.runs};
  if (spec->tail != GC_TAIL_NONE)
    type->item_size_ = spec->tail == GC_TAIL_DATA ? (uint32_t)spec->item_size : WORD_BYTES;
  if (!tagging) return type;
  type->tagging_ = memcpy(allocate_descriptor(sizeof *tagging), tagging, sizeof *tagging);
  for (size_t i = 0; i < pointer_offsets.count; i++)
    if (is_value_field(type, pointer_offsets.all[i] / WORD_BYTES))
      refuse_type(name, "an offset is named both as a value and as a pointer", pointer_offsets.all[i]);
  return type;
}

const struct gc_type *gc_define_type(const struct gc_type_spec *spec) {
  return define_type(spec, NULL, (struct offsets){0});
}

void tagging_require(const struct gc_tagging *tagging, const char *function) {
  if (!tagging || !(tagging->set_ & 1) || (tagging->mask_ | tagging->first_) & GC_ADDRESS_BITS ||
      tagging->shift_ > 63)
    bellows_fail(BELLOWS_BAD_INPUT, "%s: the tagging at %p was not made by GC_TAGGING", function,
                 (const void *)tagging);
}

const struct gc_type *gc_define_tagged_type(const struct gc_type_spec *spec, const struct gc_tagging *tagging,
                                            const size_t *value_offsets, size_t value_count) {
  tagging_require(tagging, __func__);
  feature_require(FEATURE_TAGGED_VALUES);
  return define_type(spec, tagging, (struct offsets){value_offsets, value_count});
}
