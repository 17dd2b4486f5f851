/* The kernel knows every thread and its stack, so registering one only changes what these calls answer. */
#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include "threads.h"
#include <errno.h>
#include <gc/gc.h>
#include <stdbool.h>
#include <unistd.h>

extern void *__libc_stack_end;

char *GC_stackbottom;

static _Thread_local void *stack_bottom; /* NULL unless the thread is registered */

int GC_get_stack_base(struct GC_stack_base *base) {
  /* For the first thread, the C library would read /proc. */
  if (gettid() == getpid()) {
    base->mem_base = __libc_stack_end;
    return GC_SUCCESS;
  }
  pthread_attr_t attributes;
  void *start;
  size_t bytes;
  if (pthread_getattr_np(pthread_self(), &attributes)) return GC_UNIMPLEMENTED;
  int error = pthread_attr_getstack(&attributes, &start, &bytes);
  (void)pthread_attr_destroy(&attributes);
  if (!error) base->mem_base = (char *)start + bytes;
  return error ? GC_UNIMPLEMENTED : GC_SUCCESS;
}

void *GC_call_with_stack_base(GC_stack_base_func function, void *data) {
  struct GC_stack_base base = {.mem_base = &base};
  void *result = function(&base, data);
  GC_reachable_here(&base);
  return result;
}

void __bellows_libgc_register_first(void) {
  struct GC_stack_base base = {.mem_base = __builtin_frame_address(0)};
  (void)GC_get_stack_base(&base);
  if (!GC_stackbottom) GC_stackbottom = base.mem_base;
  (void)GC_register_my_thread(&base);
}

int GC_register_my_thread(const struct GC_stack_base *base) {
  if (stack_bottom) return GC_DUPLICATE;
  stack_bottom = base->mem_base;
  return GC_SUCCESS;
}

int GC_unregister_my_thread(void) {
  stack_bottom = NULL;
  return GC_SUCCESS;
}

void *GC_get_my_stackbottom(struct GC_stack_base *base) {
  base->mem_base = stack_bottom;
  return &stack_bottom;
}

int GC_thread_is_registered(void) { return stack_bottom != NULL; }
void GC_allow_register_threads(void) {}
void *GC_do_blocking(GC_fn_type function, void *data) { return function(data); }
void *GC_call_with_gc_active(GC_fn_type function, void *data) { return function(data); }

/* ---- Threads' arguments and results ---- */

/* Uncollectable, from the thread's creation until it has both ended and been joined or detached. */
struct record {
  struct record *next;
  pthread_t thread;
  void *(*function)(void *);
  void *value; /* the argument, and then the result */
  bool has_ended, is_released;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct record *joinable;
static _Thread_local struct record *own;

static void note_end(void *unused) {
  (void)unused;
  (void)pthread_mutex_lock(&lock);
  own->has_ended = true;
  if (own->is_released) GC_free(own);
  own = NULL;
  (void)pthread_mutex_unlock(&lock);
}

static void *run(void *record) {
  own = record;
  (void)GC_register_my_thread(&(struct GC_stack_base){.mem_base = __builtin_frame_address(0)});
  void *volatile result;
  pthread_cleanup_push(note_end, NULL);
  own->value = result = own->function(own->value);
  pthread_cleanup_pop(true);
  return result;
}

int GC_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*function)(void *),
                      void *argument) {
  int state = PTHREAD_CREATE_JOINABLE;
  if (attributes) (void)pthread_attr_getdetachstate(attributes, &state);
  struct record *record = GC_malloc_uncollectable(sizeof *record);
  if (!record) return EAGAIN;
  *record = (struct record){
      .function = function, .value = argument, .is_released = state != PTHREAD_CREATE_JOINABLE};
  (void)pthread_mutex_lock(&lock);
  int error = pthread_create(thread, attributes, run, record);
  if (error) {
    GC_free(record);
  } else if (!record->is_released) {
    record->thread = *thread;
    record->next = joinable;
    joinable = record;
  }
  (void)pthread_mutex_unlock(&lock);
  return error;
}

/* Looked up before the join, after which another thread may get the same name. */
static struct record *find(pthread_t thread) {
  (void)pthread_mutex_lock(&lock);
  struct record *record = joinable;
  while (record && !pthread_equal(record->thread, thread)) record = record->next;
  (void)pthread_mutex_unlock(&lock);
  return record;
}

static int release(struct record *record, int error) {
  if (!record || error) return error;
  (void)pthread_mutex_lock(&lock);
  struct record **link = &joinable;
  while (*link != record) link = &(*link)->next;
  *link = record->next;
  record->is_released = true;
  if (record->has_ended) GC_free(record);
  (void)pthread_mutex_unlock(&lock);
  return 0;
}

int GC_pthread_join(pthread_t thread, void **result) {
  struct record *record = find(thread);
  return release(record, pthread_join(thread, result));
}

int GC_pthread_detach(pthread_t thread) {
  struct record *record = find(thread);
  return release(record, pthread_detach(thread));
}

void GC_pthread_exit(void *result) {
  if (own) own->value = result;
  pthread_exit(result);
}

int GC_pthread_cancel(pthread_t thread) { return pthread_cancel(thread); }

int GC_pthread_sigmask(int how, const sigset_t *set, sigset_t *old_set) {
  return pthread_sigmask(how, set, old_set);
}
