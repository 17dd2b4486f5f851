/* The run-time support of C++, without exceptions and type information. __cxa_atexit is in exit.c. */
#include "cxx.h"
#include <bellows/system.h>
#include <kernel/panic.h>
#include <kernel/spinlock.h>
#include <kernel/thread.h>
#include <stdlib.h>
#include <threads.h>

void *__dso_handle;

void __cxa_pure_virtual(void) { panic("a pure virtual function was called"); }
void __cxa_deleted_virtual(void) { panic("a deleted virtual function was called"); }

/* ---- Local statics: all accesses are sequentially consistent ---- */

enum { NOT_BEGUN, BEGUN, ENDED };

int __cxa_guard_acquire(struct static_guard *guard) {
  uint32_t state = NOT_BEGUN;
  if (atomic_compare_exchange_strong(&guard->state, &state, BEGUN)) return true;
  while (!guard->done) thread_wait(&guard->state, BEGUN, NO_DEADLINE);
  return false;
}

void __cxa_guard_release(struct static_guard *guard) {
  guard->done = true;
  guard->state = ENDED;
  thread_wake(&guard->state, UINT32_MAX);
}

/* ---- thread_local objects. A tss key tells of their thread's end. ---- */

static _Thread_local struct thread_object {
  struct thread_object *earlier;
  destructor *destroy;
  void *object;
} * latest;

static struct spinlock end_key_lock;
static tss_t end_key; /* 0 until the first such object */

void destroy_thread_objects(void) {
  for (struct thread_object *entry; (entry = latest); free(entry)) {
    latest = entry->earlier;
    entry->destroy(entry->object);
  }
}

static void at_thread_end(void *unused) {
  (void)unused;
  destroy_thread_objects();
}

int __cxa_thread_atexit(destructor *destroy, void *object, void *module) {
  (void)module;
  spin_lock(&end_key_lock);
  bool has_key = end_key || tss_create(&end_key, at_thread_end) == thrd_success;
  spin_unlock(&end_key_lock);
  struct thread_object *entry = malloc(sizeof *entry);
  /* The compiler's code ignores the result. */
  if (!entry || !has_key || tss_set(end_key, entry) != thrd_success)
    bellows_fail(BELLOWS_OUT_OF_MEMORY,
                 "no memory or tss key is left for a thread_local object's destructor");
  *entry = (struct thread_object){latest, destroy, object};
  latest = entry;
  return 0;
}

/* ---- new and delete ----
 * A program may replace any of them, and C++ says which of the others must then call its version. They are
 * weak, so that the compiler does not inline those calls. */

#define REPLACEABLE __attribute__((weak))
#define UNUSED __attribute__((unused))

static void *or_fail(void *block, size_t size) {
  if (!block) bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: operator new asked for %zu bytes", size);
  return block;
}

REPLACEABLE void *new_object(size_t size) { return or_fail(malloc(size ? size : 1), size); }
REPLACEABLE void *new_array(size_t size) { return new_object(size); }

REPLACEABLE void *new_aligned_object(size_t size, size_t alignment) {
  return or_fail(aligned_alloc(alignment, size ? size : 1), size);
}

REPLACEABLE void *new_aligned_array(size_t size, size_t alignment) {
  return new_aligned_object(size, alignment);
}

REPLACEABLE void delete_object(void *block) { free(block); }
REPLACEABLE void delete_array(void *block) { delete_object(block); }
REPLACEABLE void delete_sized_object(void *block, size_t size UNUSED) { delete_object(block); }
REPLACEABLE void delete_sized_array(void *block, size_t size UNUSED) { delete_array(block); }
REPLACEABLE void delete_aligned_object(void *block, size_t alignment UNUSED) { free(block); }
REPLACEABLE void delete_aligned_array(void *block, size_t alignment) {
  delete_aligned_object(block, alignment);
}

REPLACEABLE void delete_sized_aligned_object(void *block, size_t size UNUSED, size_t alignment) {
  delete_aligned_object(block, alignment);
}

REPLACEABLE void delete_sized_aligned_array(void *block, size_t size UNUSED, size_t alignment) {
  delete_aligned_array(block, alignment);
}

void __cxa_throw_bad_array_new_length(void) {
  bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: the length in a new[] is negative or too large");
}
