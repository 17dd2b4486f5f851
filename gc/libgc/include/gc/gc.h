/* The interface of the Boehm-Demers-Weiser collector, version 8.2, as bellows-cc --posix -lgc provides it.
 * Objects never move. A word that points to one keeps it alive if it lies in a register, a stack, static or
 * thread-local data, an added root or a live object; memory from malloc is not searched. docs/libgc.md says
 * what differs and what is absent.
 *
 * The guards are the original's, so that a file can meet both without a clash. */
#ifndef GC_H
#define GC_H
#include <stddef.h>

#define GC_VERSION_MAJOR 8
#define GC_VERSION_MINOR 2
#define GC_VERSION_MICRO 2

#if defined(GC_PTHREADS) || defined(GC_LINUX_THREADS) || defined(LINUX_THREADS)
#ifndef GC_THREADS
#define GC_THREADS
#endif
#endif
#if defined(GC_THREADS) && !defined(GC_PTHREADS)
#define GC_PTHREADS
#endif

/* Programs write these in their own declarations. */
#define GC_API extern
#define GC_CALL
#define GC_CALLBACK
#define GC_ATTR_MALLOC __attribute__((__malloc__))
#define GC_ATTR_ALLOC_SIZE(place) __attribute__((__alloc_size__(place)))
#define GC_ATTR_NONNULL(place) __attribute__((__nonnull__(place)))
#define GC_ATTR_CONST __attribute__((__const__))
#define GC_ATTR_DEPRECATED __attribute__((__deprecated__))
#define GC_GNUC_PREREQ(major, minor) (__GNUC__ * 100 + __GNUC_MINOR__ >= (major)*100 + (minor))

#ifdef __cplusplus
#define GC_BEGIN_ extern "C" {
#define GC_END_ }
#define GC_ATTR_EXPLICIT explicit
#if __cplusplus >= 201103L
#define GC_NOEXCEPT noexcept
#else
#define GC_NOEXCEPT throw()
#endif
#else
#define GC_BEGIN_
#define GC_END_
#endif

GC_BEGIN_

typedef void *GC_PTR;
typedef unsigned long GC_word;
typedef long GC_signed_word;

#define GC_SUCCESS 0
#define GC_DUPLICATE 1
#define GC_NO_MEMORY 2
#define GC_NO_THREADS 2
#define GC_UNIMPLEMENTED 3
#define GC_NOT_FOUND 4

/* Declares GC_get_NAME and GC_set_NAME; the second form also declares the variable GC_NAME behind them. */
#define GC_SETTING_(type, name)                                                                              \
  type GC_get_##name(void);                                                                                  \
  void GC_set_##name(type value)
#define GC_VARIABLE_(type, name)                                                                             \
  extern type GC_##name;                                                                                     \
  GC_SETTING_(type, name)

/* ---- Starting ---- */

/* Reads the environment. The first allocation calls it if the program has not. */
void GC_init(void);
int GC_is_init_called(void);
unsigned GC_get_version(void); /* a byte each for major, minor and micro */

/* 1, the default, lets any pointer into an object, or just past it, keep it alive. With 0, a pointer in
 * another object must be to the start, or to a registered displacement from it. Set it before GC_init. */
GC_VARIABLE_(int, all_interior_pointers);
void GC_register_displacement(size_t bytes);

/* ---- Objects ---- */

/* All give a multiple of 16. An atomic object is neither zeroed nor searched for pointers. An uncollectable
 * one lives until GC_free. */
GC_ATTR_MALLOC void *GC_malloc(size_t bytes);
GC_ATTR_MALLOC void *GC_malloc_atomic(size_t bytes);
GC_ATTR_MALLOC void *GC_malloc_uncollectable(size_t bytes);
GC_ATTR_MALLOC void *GC_malloc_atomic_uncollectable(size_t bytes);
GC_ATTR_MALLOC void *GC_malloc_ignore_off_page(size_t bytes);
GC_ATTR_MALLOC void *GC_malloc_atomic_ignore_off_page(size_t bytes);
GC_ATTR_MALLOC void *GC_malloc_stubborn(size_t bytes);
GC_ATTR_MALLOC char *GC_strdup(const char *text);
GC_ATTR_MALLOC char *GC_strndup(const char *text, size_t most);

/* The alignment is a power of two, up to 4096. */
GC_ATTR_MALLOC void *GC_memalign(size_t alignment, size_t bytes);
int GC_posix_memalign(void **result, size_t alignment, size_t bytes);

/* Several objects of one size, each pointing to the next by its first word. */
void *GC_malloc_many(size_t bytes);
#define GC_NEXT(object) (*(void **)(object))

/* The result is of the old object's kind. */
void *GC_realloc(void *object, size_t bytes);
void GC_free(void *object);

/* The start of the object around an address, or NULL; and the bytes that an object really has. */
void *GC_base(void *address);
size_t GC_size(const void *object);
int GC_is_heap_ptr(const void *address);

/* What an allocation returns in place of NULL. */
typedef void *(*GC_oom_func)(size_t bytes);
GC_VARIABLE_(GC_oom_func, oom_fn);
void GC_abort_on_oom(void);

/* Writes are found by the page tables, so the first two have nothing to do and the third only stores. */
void GC_change_stubborn(const void *object);
void GC_end_stubborn_change(const void *object);
void GC_ptr_store_and_dirty(void *place, const void *value);

#define GC_reachable_here(pointer) __asm__ __volatile__("" : : "X"(pointer) : "memory")
void GC_noop1(GC_word value);

/* A form of a pointer that keeps nothing alive. */
typedef GC_word GC_hidden_pointer;
#define GC_HIDE_POINTER(pointer) (~(GC_hidden_pointer)(pointer))
#define GC_REVEAL_POINTER(hidden) ((void *)~(GC_hidden_pointer)(hidden))
#if defined(I_HIDE_POINTERS) || defined(GC_I_HIDE_POINTERS)
#define HIDE_POINTER GC_HIDE_POINTER
#define REVEAL_POINTER GC_REVEAL_POINTER
#endif

/* ---- Roots: each range is [start, end) ---- */

void GC_add_roots(void *start, void *end);
void GC_remove_roots(void *start, void *end); /* the added ranges that lie wholly within */
void GC_clear_roots(void);                    /* every added range */
void GC_exclude_static_roots(void *start, void *end);

/* ---- Cycles and the heap's size ---- */

/* Wait for a whole cycle. The second then gives every free page back to the machine. */
void GC_gcollect(void);
void GC_gcollect_and_unmap(void);
GC_SETTING_(int, force_unmap_on_gcollect);

/* Asks `stop` once, and collects if it says 0. Returns whether it collected. */
typedef int (*GC_stop_func)(void);
int GC_try_to_collect(GC_stop_func stop);

/* The first begins a cycle. The second works a little for one, and returns whether it is still going on. */
void GC_start_incremental_collection(void);
int GC_collect_a_little(void);

/* These nest. */
extern int GC_dont_gc;
void GC_disable(void);
void GC_enable(void);
int GC_is_disabled(void);
GC_SETTING_(int, disable_automatic_collection);

/* Lets the heap be that much larger before a cycle starts; 0 if that is more than it may be. */
int GC_expand_hp(size_t bytes);
void GC_set_max_heap_size(GC_word bytes); /* 0 for no limit but heap= */

/* The higher, the smaller the heap and the more cycles. */
GC_VARIABLE_(GC_word, free_space_divisor);
GC_SETTING_(size_t, min_bytes_allocd);
GC_VARIABLE_(int, dont_expand);

/* ---- Finalizers ---- */

/* A call replaces the object's finalizer, or with NULL removes it, and stores the old one unless given NULL.
 * The plain form runs an object's finalizer in an earlier cycle than those of the objects it leads to, and so
 * never if it leads to itself. _ignore_self overlooks the object's own pointers to itself. _no_order holds no
 * other back. _unreachable also waits for the no-order finalizers that lead to it. */
typedef void (*GC_finalization_proc)(void *object, void *data);
#define GC_FINALIZER_FORM_(name)                                                                             \
  void name(void *object, GC_finalization_proc finalizer, void *data, GC_finalization_proc *old_finalizer,   \
            void **old_data)
GC_FINALIZER_FORM_(GC_register_finalizer);
GC_FINALIZER_FORM_(GC_register_finalizer_ignore_self);
GC_FINALIZER_FORM_(GC_register_finalizer_no_order);
GC_FINALIZER_FORM_(GC_register_finalizer_unreachable);

/* Allocating threads run the finalizers that are due. On demand, they call the notifier instead. */
typedef void (*GC_finalizer_notifier_proc)(void);
GC_VARIABLE_(int, finalize_on_demand);
GC_VARIABLE_(GC_finalizer_notifier_proc, finalizer_notifier);
int GC_should_invoke_finalizers(void);
int GC_invoke_finalizers(void); /* returns how many ran */

/* ---- Disappearing links ---- */

/* Sets *link to NULL when the object dies: before finalizers revive it, or for a long link, after. */
int GC_general_register_disappearing_link(void **link, const void *object);
int GC_register_long_link(void **link, const void *object);
int GC_register_disappearing_link(void **link); /* for the object in which the link lies */
int GC_move_disappearing_link(void **link, void **new_link);
int GC_move_long_link(void **link, void **new_link);
int GC_unregister_disappearing_link(void **link); /* returns whether it was registered */
int GC_unregister_long_link(void **link);

/* No link is cleared, and no finalizer becomes due, while a thread holds this lock. */
typedef void *(*GC_fn_type)(void *data);
void *GC_call_with_alloc_lock(GC_fn_type function, void *data);
void GC_alloc_lock(void);
void GC_alloc_unlock(void);

/* ---- Threads. Every thread is searched for roots, whether it has registered or not. ---- */

struct GC_stack_base {
  void *mem_base;
};
typedef void *(*GC_stack_base_func)(struct GC_stack_base *base, void *data);
void *GC_call_with_stack_base(GC_stack_base_func function, void *data);
int GC_get_stack_base(struct GC_stack_base *base);
void *GC_get_my_stackbottom(struct GC_stack_base *base);
extern char *GC_stackbottom; /* of the thread that called GC_init */

void GC_allow_register_threads(void);
int GC_register_my_thread(const struct GC_stack_base *base);
int GC_unregister_my_thread(void);
int GC_thread_is_registered(void);
void *GC_do_blocking(GC_fn_type function, void *data);
void *GC_call_with_gc_active(GC_fn_type function, void *data);

/* Marking uses whichever CPUs are idle. This is their number, less one. */
extern int GC_parallel;
int GC_get_parallel(void);
void GC_start_mark_threads(void);
void GC_set_markers_count(unsigned count);

/* ---- Statistics and hooks ---- */

extern GC_word GC_gc_no;
GC_word GC_get_gc_no(void);
size_t GC_get_heap_size(void);
size_t GC_get_free_bytes(void);
size_t GC_get_unmapped_bytes(void);
size_t GC_get_bytes_since_gc(void);
size_t GC_get_expl_freed_bytes_since_gc(void);
size_t GC_get_total_bytes(void);
size_t GC_get_obtained_from_os_bytes(void);
size_t GC_get_memory_use(void);
GC_VARIABLE_(GC_word, non_gc_bytes); /* in uncollectable objects */
void GC_get_heap_usage_safe(GC_word *heap_size, GC_word *free_bytes, GC_word *unmapped_bytes,
                            GC_word *bytes_since_gc, GC_word *total_bytes);

struct GC_prof_stats_s {
  GC_word heapsize_full, free_bytes_full, unmapped_bytes, bytes_allocd_since_gc, allocd_bytes_before_gc,
      non_gc_bytes, gc_no, markers_m1, bytes_reclaimed_since_gc, reclaimed_bytes_before_gc,
      expl_freed_bytes_since_gc, obtained_from_os_bytes;
};
/* Returns how many bytes it knew; the rest are set to all ones. */
size_t GC_get_prof_stats(struct GC_prof_stats_s *stats, size_t bytes);
size_t GC_get_prof_stats_unsafe(struct GC_prof_stats_s *stats, size_t bytes);

/* Milliseconds of the collector's work since the first call. */
void GC_start_performance_measurement(void);
unsigned long GC_get_full_gc_total_time(void);

/* Prints the statistics on stderr. */
void GC_dump(void);
void GC_dump_named(const char *name);

/* START and END enclose each time for which the collector keeps a thread: a pause, or a wait for a cycle. */
typedef enum {
  GC_EVENT_START,
  GC_EVENT_MARK_START,
  GC_EVENT_MARK_END,
  GC_EVENT_RECLAIM_START,
  GC_EVENT_RECLAIM_END,
  GC_EVENT_END,
  GC_EVENT_PRE_STOP_WORLD,
  GC_EVENT_POST_STOP_WORLD,
  GC_EVENT_PRE_START_WORLD,
  GC_EVENT_POST_START_WORLD,
  GC_EVENT_THREAD_SUSPENDED,
  GC_EVENT_THREAD_UNSUSPENDED
} GC_EventType;
typedef void (*GC_on_collection_event_proc)(GC_EventType event);
GC_SETTING_(GC_on_collection_event_proc, on_collection_event);

typedef void (*GC_on_heap_resize_proc)(GC_word bytes);
GC_VARIABLE_(GC_on_heap_resize_proc, on_heap_resize);

/* `format` is printf's, for the one argument. */
typedef void (*GC_warn_proc)(char *format, GC_word argument);
GC_SETTING_(GC_warn_proc, warn_proc);
void GC_ignore_warn_proc(char *format, GC_word argument);

/* Called before a misuse ends the run. */
typedef void (*GC_abort_func)(const char *message);
GC_SETTING_(GC_abort_func, abort_func);

/* ---- Settings for mechanisms that this collector has no use for. They are only remembered. ---- */

#define GC_TIME_UNLIMITED 999999
GC_VARIABLE_(unsigned long, time_limit);
GC_VARIABLE_(int, java_finalization);
GC_VARIABLE_(int, no_dls);
GC_VARIABLE_(int, full_freq);
GC_VARIABLE_(int, dont_precollect);
GC_VARIABLE_(GC_word, max_retries);
GC_SETTING_(int, rate);
GC_SETTING_(int, max_prior_attempts);
GC_SETTING_(int, manual_vdb_allowed);
GC_SETTING_(GC_word, allocd_bytes_per_finalizer);
GC_SETTING_(int, suspend_signal);
GC_SETTING_(int, thr_restart_signal);
GC_SETTING_(int, pages_executable); /* the answer is always 0 */
extern int GC_use_entire_heap;
void GC_enable_incremental(void);
int GC_is_incremental_mode(void);
void GC_set_handle_fork(int value);

/* ---- Checks of pointers, which return their first argument or end the run ---- */

void *GC_is_visible(void *place);
void *GC_is_valid_displacement(void *pointer);
void *GC_same_obj(void *pointer, void *other);

/* ---- The forms that code built with GC_DEBUG calls. They do what the plain ones do. ---- */

#define GC_EXTRAS __FILE__, __LINE__
#define GC_EXTRA_PARAMS const char *file, int line
void *GC_debug_malloc(size_t bytes, GC_EXTRA_PARAMS);
void *GC_debug_malloc_atomic(size_t bytes, GC_EXTRA_PARAMS);
void *GC_debug_malloc_uncollectable(size_t bytes, GC_EXTRA_PARAMS);
void *GC_debug_malloc_atomic_uncollectable(size_t bytes, GC_EXTRA_PARAMS);
void *GC_debug_malloc_ignore_off_page(size_t bytes, GC_EXTRA_PARAMS);
void *GC_debug_malloc_atomic_ignore_off_page(size_t bytes, GC_EXTRA_PARAMS);
void *GC_debug_realloc(void *object, size_t bytes, GC_EXTRA_PARAMS);
char *GC_debug_strdup(const char *text, GC_EXTRA_PARAMS);
char *GC_debug_strndup(const char *text, size_t most, GC_EXTRA_PARAMS);
void GC_debug_free(void *object);
void GC_debug_register_displacement(size_t bytes);
void GC_debug_end_stubborn_change(const void *object);
void GC_debug_ptr_store_and_dirty(void *place, const void *value);
GC_FINALIZER_FORM_(GC_debug_register_finalizer);
GC_FINALIZER_FORM_(GC_debug_register_finalizer_ignore_self);
GC_FINALIZER_FORM_(GC_debug_register_finalizer_no_order);
GC_FINALIZER_FORM_(GC_debug_register_finalizer_unreachable);

/* ---- The names in capitals ---- */

#define GC_MALLOC(bytes) GC_malloc(bytes)
#define GC_MALLOC_ATOMIC(bytes) GC_malloc_atomic(bytes)
#define GC_MALLOC_UNCOLLECTABLE(bytes) GC_malloc_uncollectable(bytes)
#define GC_MALLOC_ATOMIC_UNCOLLECTABLE(bytes) GC_malloc_atomic_uncollectable(bytes)
#define GC_MALLOC_IGNORE_OFF_PAGE(bytes) GC_malloc_ignore_off_page(bytes)
#define GC_MALLOC_ATOMIC_IGNORE_OFF_PAGE(bytes) GC_malloc_atomic_ignore_off_page(bytes)
#define GC_MALLOC_STUBBORN(bytes) GC_malloc(bytes)
#define GC_NEW(type) ((type *)GC_MALLOC(sizeof(type)))
#define GC_NEW_ATOMIC(type) ((type *)GC_MALLOC_ATOMIC(sizeof(type)))
#define GC_NEW_UNCOLLECTABLE(type) ((type *)GC_MALLOC_UNCOLLECTABLE(sizeof(type)))
#define GC_NEW_STUBBORN(type) GC_NEW(type)
#define GC_REALLOC(object, bytes) GC_realloc(object, bytes)
#define GC_FREE(object) GC_free(object)
#define GC_STRDUP(text) GC_strdup(text)
#define GC_STRNDUP(text, most) GC_strndup(text, most)
#define GC_CHANGE_STUBBORN(object) GC_change_stubborn(object)
#define GC_END_STUBBORN_CHANGE(object) GC_end_stubborn_change(object)
#define GC_PTR_STORE(place, value) (*(void **)(place) = (void *)(value))
#define GC_PTR_STORE_AND_DIRTY(place, value) GC_ptr_store_and_dirty(place, value)
#define GC_PTR_ADD(pointer, count) ((pointer) + (count))
#define GC_PRE_INCR(pointer, count) ((pointer) += (count))
#define GC_POST_INCR(pointer) ((pointer)++)
#define GC_POST_DECR(pointer) ((pointer)--)
#define GC_REGISTER_FINALIZER GC_register_finalizer
#define GC_REGISTER_FINALIZER_IGNORE_SELF GC_register_finalizer_ignore_self
#define GC_REGISTER_FINALIZER_NO_ORDER GC_register_finalizer_no_order
#define GC_REGISTER_FINALIZER_UNREACHABLE GC_register_finalizer_unreachable
#define GC_GENERAL_REGISTER_DISAPPEARING_LINK GC_general_register_disappearing_link
#define GC_REGISTER_LONG_LINK GC_register_long_link
#define GC_REGISTER_DISPLACEMENT GC_register_displacement

/* GC_init, with the settings that the program has given as macros. */
static __inline__ __attribute__((__unused__)) void GC_init_as_compiled_(void) {
#ifdef GC_DONT_EXPAND
  GC_set_dont_expand(1);
#endif
#ifdef GC_FORCE_UNMAP_ON_GCOLLECT
  GC_set_force_unmap_on_gcollect(1);
#endif
#ifdef GC_DONT_GC
  GC_dont_gc = 1;
#endif
#ifdef GC_FREE_SPACE_DIVISOR
  GC_set_free_space_divisor(GC_FREE_SPACE_DIVISOR);
#endif
#ifdef GC_MAXIMUM_HEAP_SIZE
  GC_set_max_heap_size(GC_MAXIMUM_HEAP_SIZE);
#endif
#ifdef GC_IGNORE_WARN
  GC_set_warn_proc(GC_ignore_warn_proc);
#endif
  GC_init();
#ifdef GC_INITIAL_HEAP_SIZE
  if (GC_get_heap_size() < (size_t)(GC_INITIAL_HEAP_SIZE))
    (void)GC_expand_hp((size_t)(GC_INITIAL_HEAP_SIZE)-GC_get_heap_size());
#endif
}
#define GC_INIT()                                                                                            \
  { GC_init_as_compiled_(); }

GC_END_

#ifdef GC_PTHREADS
#include "gc_pthread_redirects.h"
#endif
#endif
