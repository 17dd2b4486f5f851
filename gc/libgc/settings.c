#include "settings.h"
#include "layout.h"
#include "misuse.h"
#include "runs.h"
#include "service.h"
#include <stdarg.h>
#include <stdio.h>

static void print_warning(char *format, GC_word argument) { (void)fprintf(stderr, format, argument); }
static void ignore_abort(const char *message) { (void)message; }

static void *return_null(size_t bytes) {
  (void)bytes;
  return NULL;
}

struct settings settings = {.warn_proc = print_warning, .abort_func = ignore_abort, .min_bytes_allocd = 1};

#define ACCESSORS(type, name, place)                                                                         \
  type GC_get_##name(void) { return place; }                                                                 \
  void GC_set_##name(type value) { (place) = value; }
#define SETTING(type, name) ACCESSORS(type, name, settings.name)
#define VARIABLE(type, name, initial)                                                                        \
  type GC_##name = (initial);                                                                                \
  ACCESSORS(type, name, GC_##name)

SETTING(GC_on_collection_event_proc, on_collection_event)
SETTING(GC_start_callback_proc, start_callback)
SETTING(GC_warn_proc, warn_proc)
SETTING(GC_abort_func, abort_func)
SETTING(size_t, min_bytes_allocd)
SETTING(int, force_unmap_on_gcollect)
SETTING(int, disable_automatic_collection)
VARIABLE(GC_oom_func, oom_fn, return_null)
VARIABLE(GC_on_heap_resize_proc, on_heap_resize, NULL)
VARIABLE(GC_finalizer_notifier_proc, finalizer_notifier, NULL)
VARIABLE(int, finalize_on_demand, 0)
VARIABLE(int, dont_expand, 0)
VARIABLE(GC_word, free_space_divisor, 3)
VARIABLE(GC_word, non_gc_bytes, 0)

int GC_dont_gc, GC_parallel, GC_all_interior_pointers = 1;

int GC_get_parallel(void) { return GC_parallel; }
int GC_get_all_interior_pointers(void) { return GC_all_interior_pointers; }

void GC_set_all_interior_pointers(int value) {
  GC_all_interior_pointers = value != 0;
  displacements_allow_all(value);
  runs_set_padding(value);
}

void __bellows_libgc_start(void) {
  GC_set_all_interior_pointers(GC_all_interior_pointers);
  GC_parallel = (int)cpu_count() - 1;
  service_has_started = true;
}

int GC_is_init_called(void) { return service_has_started; }

void settings_warn(const char *format, GC_word argument) { settings.warn_proc((char *)format, argument); }

void misuse(const char *format, ...) {
  char message[200];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  settings.abort_func(message);
  panic("%s", message);
}

void GC_abort_on_oom(void) {
  bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: the heap has %zu bytes, and no room in them",
               GC_get_heap_size());
}
