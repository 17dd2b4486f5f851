/* The calls that are other forms of a few basic ones. */
#include <errno.h>
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>
#include <stdint.h>
#include <string.h>

enum { KIND_UNCOLLECTABLE = 2, KIND_ATOMIC_UNCOLLECTABLE, PAGE_BYTES = 4096 };

void *GC_malloc_uncollectable(size_t bytes) { return GC_malloc_kind(bytes, KIND_UNCOLLECTABLE); }
void *GC_malloc_atomic_uncollectable(size_t bytes) {
  return GC_malloc_kind(bytes, KIND_ATOMIC_UNCOLLECTABLE);
}
void *GC_malloc_ignore_off_page(size_t bytes) { return GC_malloc(bytes); }
void *GC_malloc_atomic_ignore_off_page(size_t bytes) { return GC_malloc_atomic(bytes); }
void *GC_malloc_stubborn(size_t bytes) { return GC_malloc(bytes); }
void *GC_malloc_kind_global(size_t bytes, int kind) { return GC_malloc_kind(bytes, kind); }
void *GC_generic_malloc(size_t bytes, int kind) { return GC_malloc_kind(bytes, kind); }
void *GC_generic_malloc_ignore_off_page(size_t bytes, int kind) { return GC_malloc_kind(bytes, kind); }
void *GC_generic_or_special_malloc(size_t bytes, int kind) { return GC_malloc_kind(bytes, kind); }

void *GC_malloc_explicitly_typed_ignore_off_page(size_t bytes, GC_descr descriptor) {
  return GC_malloc_explicitly_typed(bytes, descriptor);
}

char *GC_strndup(const char *text, size_t most) {
  size_t length = strnlen(text, most);
  char *copy = GC_malloc_atomic(length + 1);
  if (!copy) {
    errno = ENOMEM;
    return NULL;
  }
  copy[length] = 0;
  return memcpy(copy, text, length);
}

char *GC_strdup(const char *text) { return text ? GC_strndup(text, PTRDIFF_MAX) : NULL; }

static size_t padding(void) { return GC_get_all_interior_pointers() != 0; }

/* A cell whose size is a power of two is aligned to that, and a large object to a page. */
void *GC_memalign(size_t alignment, size_t bytes) {
  GC_init();
  if (alignment > PAGE_BYTES || alignment & (alignment - 1)) return GC_get_oom_fn()(bytes);
  if (alignment <= GC_GRANULE_BYTES || bytes >= PAGE_BYTES) return GC_malloc(bytes);
  size_t size = alignment;
  while (size < bytes + padding()) size *= 2;
  return GC_malloc(size - padding());
}

int GC_posix_memalign(void **result, size_t alignment, size_t bytes) {
  if (alignment < sizeof(void *) || alignment & (alignment - 1)) return EINVAL;
  void *object = GC_memalign(alignment, bytes);
  if (object) *result = object;
  return object ? 0 : ENOMEM;
}

void *GC_realloc(void *object, size_t bytes) {
  if (!object) return GC_malloc(bytes);
  if (!bytes) {
    GC_free(object);
    return NULL;
  }
  size_t size;
  int kind = GC_get_kind_and_size(object, &size);
  size_t spare = kind == KIND_UNCOLLECTABLE || kind == KIND_ATOMIC_UNCOLLECTABLE ? 0 : padding();
  if (bytes <= size - spare && (bytes >= size / 2 || size == GC_GRANULE_BYTES)) {
    /* What was cut off must keep nothing alive, and read as zero if the object grows again. */
    if (kind != GC_I_PTRFREE && kind != KIND_ATOMIC_UNCOLLECTABLE)
      memset((char *)object + bytes, 0, size - bytes);
    return object;
  }
  /* A large object gets all of its last page, so that it can go on growing in place. */
  size_t wanted = bytes > PAGE_BYTES / 2 && bytes < PTRDIFF_MAX
                      ? ((bytes + spare + PAGE_BYTES - 1) & -(size_t)PAGE_BYTES) - spare
                      : bytes;
  void *larger = GC_malloc_kind(wanted, kind);
  if (!larger) return NULL;
  memcpy(larger, object, bytes < size ? bytes : size);
  GC_free(object);
  return larger;
}

void GC_change_stubborn(const void *object) { (void)object; }
void GC_end_stubborn_change(const void *object) { (void)object; }
void GC_ptr_store_and_dirty(void *place, const void *value) { *(const void **)place = value; }
void GC_noop1(GC_word value) { GC_reachable_here(value); }

/* ---- For code that was built with GC_DEBUG ---- */

#define DEBUG_FORM(type, name, arguments, ...)                                                               \
  type GC_debug_##name(__VA_ARGS__, GC_EXTRA_PARAMS) {                                                       \
    (void)file, (void)line;                                                                                  \
    return GC_##name arguments;                                                                              \
  }
DEBUG_FORM(void *, malloc, (bytes), size_t bytes)
DEBUG_FORM(void *, malloc_atomic, (bytes), size_t bytes)
DEBUG_FORM(void *, malloc_uncollectable, (bytes), size_t bytes)
DEBUG_FORM(void *, malloc_atomic_uncollectable, (bytes), size_t bytes)
DEBUG_FORM(void *, malloc_ignore_off_page, (bytes), size_t bytes)
DEBUG_FORM(void *, malloc_atomic_ignore_off_page, (bytes), size_t bytes)
DEBUG_FORM(void *, realloc, (object, bytes), void *object, size_t bytes)
DEBUG_FORM(char *, strdup, (text), const char *text)
DEBUG_FORM(char *, strndup, (text, most), const char *text, size_t most)

#define DEBUG_FINALIZER_FORM(name)                                                                           \
  GC_FINALIZER_FORM_(GC_debug_##name) { GC_##name(object, finalizer, data, old_finalizer, old_data); }
DEBUG_FINALIZER_FORM(register_finalizer)
DEBUG_FINALIZER_FORM(register_finalizer_ignore_self)
DEBUG_FINALIZER_FORM(register_finalizer_no_order)
DEBUG_FINALIZER_FORM(register_finalizer_unreachable)

void GC_debug_free(void *object) { GC_free(object); }
void GC_debug_register_displacement(size_t bytes) { GC_register_displacement(bytes); }
void GC_debug_end_stubborn_change(const void *object) { (void)object; }
void GC_debug_ptr_store_and_dirty(void *place, const void *value) { GC_ptr_store_and_dirty(place, value); }
size_t GC_get_debug_header_size(void) { return 0; }
