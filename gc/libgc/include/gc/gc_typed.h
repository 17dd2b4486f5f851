/* Objects in which only the words named by a bitmap are pointers. */
#ifndef GC_TYPED_H
#define GC_TYPED_H
#include "gc.h"
#ifdef __cplusplus
extern "C" {
#endif

typedef GC_word *GC_bitmap;
typedef GC_word GC_descr;

#define GC_WORDSZ (8 * sizeof(GC_word))
#define GC_WORD_LEN(type) (sizeof(type) / sizeof(GC_word))
#define GC_WORD_OFFSET(type, field) (offsetof(type, field) / sizeof(GC_word))
#define GC_BITMAP_SIZE(type) ((GC_WORD_LEN(type) + 63) / 64)
#define GC_get_bit(bitmap, word) ((bitmap)[(word) / 64] >> (word) % 64 & 1)
#define GC_set_bit(bitmap, word) ((bitmap)[(word) / 64] |= 1UL << (word) % 64)

/* A descriptor is never freed, so make one for each type and not for each object. */
GC_descr GC_make_descriptor(const GC_word *bitmap, size_t words);

/* The results may not be given to GC_realloc. */
GC_ATTR_MALLOC void *GC_malloc_explicitly_typed(size_t bytes, GC_descr descriptor);
GC_ATTR_MALLOC void *GC_malloc_explicitly_typed_ignore_off_page(size_t bytes, GC_descr descriptor);
GC_ATTR_MALLOC void *GC_calloc_explicitly_typed(size_t count, size_t item_bytes, GC_descr descriptor);
#define GC_MALLOC_EXPLICITLY_TYPED GC_malloc_explicitly_typed
#define GC_CALLOC_EXPLICITLY_TYPED GC_calloc_explicitly_typed

#ifdef __cplusplus
}
#endif
#endif
