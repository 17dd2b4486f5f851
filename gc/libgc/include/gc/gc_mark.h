/* Kinds of object that the program describes itself, and hooks into marking. */
#ifndef GC_MARK_H
#define GC_MARK_H
#include "gc.h"
#ifdef __cplusplus
extern "C" {
#endif

/* A descriptor says where an object's pointers are. Its two low bits give its form. */
#define GC_DS_TAG_BITS 2
#define GC_DS_TAGS 3
#define GC_DS_LENGTH 0 /* so many bytes from the start */
#define GC_DS_BITMAP 1 /* a bit for each word, the highest for the first */
#define GC_DS_PROC 2   /* a mark procedure finds them */
/* The descriptor lies at this offset in the object. A negative one is an offset, negated and less the bias,
 * in what the object's first word points to. */
#define GC_DS_PER_OBJECT 3
#define GC_INDIR_PER_OBJ_BIAS 0x10

#define GC_LOG_MAX_MARK_PROCS 6
#define GC_MAX_MARK_PROCS 64
#define GC_RESERVED_MARK_PROCS 8
#define GC_PROC_BYTES 100
#define GC_MAKE_PROC(index, environment) ((environment) << 8 | (index) << 2 | GC_DS_PROC)

/* A mark procedure passes each pointer of an object to GC_MARK_AND_PUSH, and returns the last result. It runs
 * in a pause, so it may neither allocate nor wait. It may be given a dead object, or an unused one that is
 * zero but for its first word. */
struct GC_ms_entry {
  void *opaque;
};
typedef struct GC_ms_entry *(*GC_mark_proc)(GC_word *object, struct GC_ms_entry *top,
                                            struct GC_ms_entry *limit, GC_word environment);
unsigned GC_new_proc(GC_mark_proc procedure);
unsigned GC_new_proc_inner(GC_mark_proc procedure);

extern void *GC_least_plausible_heap_addr, *GC_greatest_plausible_heap_addr;
struct GC_ms_entry *GC_mark_and_push(void *pointer, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                     void **source);
#define GC_MARK_AND_PUSH(pointer, top, limit, source)                                                        \
  ((GC_word)(pointer) - (GC_word)GC_least_plausible_heap_addr >                                              \
           (GC_word)GC_greatest_plausible_heap_addr - (GC_word)GC_least_plausible_heap_addr                  \
       ? (top)                                                                                               \
       : GC_mark_and_push(pointer, top, limit, source))

/* `list` is a result of GC_new_free_list. With `adds_size`, each object's size is added to the descriptor. */
void **GC_new_free_list(void);
void **GC_new_free_list_inner(void);
unsigned GC_new_kind(void **list, GC_word descriptor, int adds_size, int is_zeroed);
unsigned GC_new_kind_inner(void **list, GC_word descriptor, int adds_size, int is_zeroed);

GC_ATTR_MALLOC void *GC_generic_malloc(size_t bytes, int kind);
GC_ATTR_MALLOC void *GC_generic_malloc_ignore_off_page(size_t bytes, int kind);
GC_ATTR_MALLOC void *GC_generic_or_special_malloc(size_t bytes, int kind);
#define GC_GENERIC_OR_SPECIAL_MALLOC(bytes, kind) GC_generic_or_special_malloc(bytes, kind)
int GC_get_kind_and_size(const void *object, size_t *bytes);

/* No object has a header for debugging. */
size_t GC_get_debug_header_size(void);
#define GC_USR_PTR_FROM_BASE(object) ((void *)(object))

/* Called before each cycle's first pause, with the allocation lock held. */
typedef void (*GC_start_callback_proc)(void);
GC_start_callback_proc GC_get_start_callback(void);
void GC_set_start_callback(GC_start_callback_proc value);

/* Called in each pause, to name more roots with the calls below. The initial one names none. */
typedef void (*GC_push_other_roots_proc)(void);
extern GC_push_other_roots_proc GC_push_other_roots;
GC_push_other_roots_proc GC_get_push_other_roots(void);
void GC_set_push_other_roots(GC_push_other_roots_proc callback);
void GC_push_all(void *start, void *end);
void GC_push_all_eager(void *start, void *end);
void GC_push_conditional(void *start, void *end, int all);
void GC_set_mark_bit(const void *object); /* keeps what the object points to as well */

#ifdef __cplusplus
}
#endif
#endif
