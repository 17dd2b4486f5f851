/* Part of <bellows/gc.h>: the fast paths. Names that end in an underscore are private. */
#pragma once
#include <bellows/gc.h>

BELLOWS_BEGIN_

/* The running thread's part of its CPU's allocation buffer. Another CPU calls the thread to a safepoint by
 * setting the limit to 0. */
struct gc_buffer_ {
  uintptr_t cursor;
  volatile uintptr_t limit;
};
extern __thread struct gc_buffer_ gc_buffer_;

void gc_poll_slow_(void);

#define GC_INLINE_ static __inline__ __attribute__((__always_inline__))

typedef uint64_t __attribute__((__may_alias__)) gc_word_;

/* One library serves both kinds of roots. It learns which the program has from the marks left in each file.
 */
extern const char __bellows_scanned_roots __attribute__((__weak__));
extern const char __bellows_precise_roots __attribute__((__weak__));

#ifdef BELLOWS_SCANNED_ROOTS

const char __bellows_scanned_roots = 1;
#include <bellows/gc_scanned.h>

#else

/* bellows-cc defines this without --roots=scan. The library's own files leave no mark. */
#ifdef BELLOWS_PRECISE_ROOTS
const char __bellows_precise_roots = 1;
#endif

/* Buffers are not zeroed in advance: done here, the compiler drops the stores that the program overwrites. */
GC_INLINE_ void *gc_bump_(const struct gc_type *type, size_t bytes, bool tailed, size_t length) {
  uintptr_t start = gc_buffer_.cursor;
  gc_word_ *words = (gc_word_ *)start;
  if (__builtin_expect(start + bytes > gc_buffer_.limit, 0)) return gc_alloc(type, length, 0);
  gc_buffer_.cursor = start + bytes;
  if (__builtin_constant_p(bytes) && bytes <= 128) {
    size_t i, count = bytes / 8;
#pragma GCC unroll 16
    for (i = 1; i < count; i++) words[i] = 0;
  } else {
    __builtin_memset(words, 0, bytes);
  }
  words[0] = (uintptr_t)type;
  if (tailed) words[1] = length;
  return words;
}

GC_INLINE_ void *gc_root(const void *object) {
  const void **slot = (const void **)bellows_scope_top;
  bellows_scope_top += sizeof *slot;
  *slot = object;
  return (void *)slot;
}

GC_INLINE_ void gc_end_scope_(const uintptr_t *top) { bellows_scope_top = *top; }

#endif

/* gc_alloc names the fault in a type that the compiler cannot see, and that is not where types must be. */
GC_INLINE_ bool gc_misplaced_(const struct gc_type *type) {
  return !__builtin_constant_p(type->size) && (uintptr_t)type > UINT32_MAX;
}

GC_INLINE_ void *gc_new(const struct gc_type *type) {
  if (gc_misplaced_(type) || type->size > GC_LARGE_BYTES) return gc_alloc(type, 0, 0);
  return gc_bump_(type, (type->size + 7) & ~(size_t)7, false, 0);
}

GC_INLINE_ void *gc_new_with_tail(const struct gc_type *type, size_t length) {
  size_t bytes = (type->size + length * type->item_size_ + 7) & ~(size_t)7;
  if (gc_misplaced_(type) || !type->item_size_ || length > GC_LARGE_BYTES || bytes > GC_LARGE_BYTES)
    return gc_alloc(type, length, 0);
  return gc_bump_(type, bytes, true, length);
}

GC_INLINE_ struct gc_array *gc_new_array(size_t length) {
  if (length > GC_LARGE_BYTES / 8) return (struct gc_array *)gc_alloc(&gc_array_type, length, 0);
  return (struct gc_array *)gc_bump_(&gc_array_type, sizeof(struct gc_array) + length * 8, true, length);
}

GC_INLINE_ struct gc_bytes *gc_new_bytes(size_t length) {
  if (length > GC_LARGE_BYTES) return (struct gc_bytes *)gc_alloc(&gc_bytes_type, length, 0);
  return (struct gc_bytes *)gc_bump_(&gc_bytes_type, sizeof(struct gc_bytes) + ((length + 7) & ~(size_t)7),
                                     true, length);
}

#define GC_SCOPE_(number) GC_SCOPE_NAMED_(number)
#define GC_SCOPE_NAMED_(number)                                                                              \
  const uintptr_t gc_scope_##number __attribute__((__cleanup__(gc_end_scope_), __unused__)) =                \
      bellows_scope_top

GC_INLINE_ void gc_poll(void) {
  __asm__ volatile("" ::: "memory");
  if (__builtin_expect(!gc_buffer_.limit, 0)) gc_poll_slow_();
}

BELLOWS_END_

#include <bellows/gc_barriers.h>
