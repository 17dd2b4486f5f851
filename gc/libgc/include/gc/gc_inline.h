/* Allocating from free lists that the program keeps. The array of lists starts zeroed, belongs to one thread
 * and one kind, and must lie where the collector looks. A list of atomic objects is not followed, so the
 * program must mark it. */
#ifndef GC_INLINE_H
#define GC_INLINE_H
#include "gc.h"
#include "gc_tiny_fl.h"
#ifdef __cplusplus
extern "C" {
#endif

#define GC_I_PTRFREE 0
#define GC_I_NORMAL 1
#define GC_EXPECT(value, usual) __builtin_expect(value, usual)

GC_ATTR_MALLOC void *GC_malloc_kind(size_t bytes, int kind);
GC_ATTR_MALLOC void *GC_malloc_kind_global(size_t bytes, int kind);

/* Stores a list of objects, or NULL. `bytes` is a multiple of a granule, and no byte is added to it. */
void GC_generic_malloc_many(size_t bytes, int kind, void **list);

/* The head of a list, after filling it if need be; NULL if memory is out. A small number is no head, but the
 * count that some programs start their lists with. */
static __inline__ __attribute__((__unused__)) void *GC_pop_listed_(void **list, size_t granules, int kind) {
  void *head = *list;
  if ((GC_word)head < 65536) {
    GC_generic_malloc_many(GC_RAW_BYTES_FROM_INDEX(granules + !granules), kind, list);
    head = *list;
  }
  if (head) *list = GC_NEXT(head);
  return head;
}

/* Runs `prepare` on an object from a list, whose first word is not yet zero. Larger ones are `otherwise`. */
#define GC_FAST_MALLOC_GRANS(result, granules, lists, direct, kind, otherwise, prepare)                      \
  do {                                                                                                       \
    if ((granules) >= GC_TINY_FREELISTS) {                                                                   \
      (result) = (otherwise);                                                                                \
    } else if (((result) = (__typeof__(result))GC_pop_listed_((lists) + (granules), granules, kind))) {      \
      prepare;                                                                                               \
    } else {                                                                                                 \
      (result) = (__typeof__(result))GC_get_oom_fn()(GC_RAW_BYTES_FROM_INDEX(granules));                     \
    }                                                                                                        \
  } while (0)

#define GC_WORDS_TO_WHOLE_GRANULES(words) GC_WORDS_TO_GRANULES((words) + 1)
#define GC_MALLOC_WORDS_KIND(result, words, lists, kind, prepare)                                            \
  do {                                                                                                       \
    size_t GC_granules_ = GC_WORDS_TO_WHOLE_GRANULES(words);                                                 \
    GC_FAST_MALLOC_GRANS(result, GC_granules_, lists, 0, kind,                                               \
                         (__typeof__(result))GC_malloc_kind(GC_RAW_BYTES_FROM_INDEX(GC_granules_), kind),    \
                         prepare);                                                                           \
  } while (0)
#define GC_MALLOC_WORDS(result, words, lists)                                                                \
  GC_MALLOC_WORDS_KIND(result, words, lists, GC_I_NORMAL, GC_NEXT(result) = 0)
#define GC_MALLOC_ATOMIC_WORDS(result, words, lists)                                                         \
  GC_MALLOC_WORDS_KIND(result, words, lists, GC_I_PTRFREE, (void)0)
#define GC_CONS(result, first, second, lists)                                                                \
  do {                                                                                                       \
    void *GC_first_ = (void *)(first), *GC_second_ = (void *)(second);                                       \
    GC_MALLOC_WORDS_KIND(result, 2, lists, GC_I_NORMAL, (void)0);                                            \
    if (result) ((void **)(result))[0] = GC_first_, ((void **)(result))[1] = GC_second_;                     \
  } while (0)

#ifdef __cplusplus
}
#endif
#endif
