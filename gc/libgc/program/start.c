/* This folder is linked as part of the program: it calls the program's C library, and a thread may be stopped
 * anywhere in it. */
#include "gc/libgc/settings.h"
#include "threads.h"
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A number, which may end in K, M or G; 0 if the variable is absent or malformed. */
static size_t number_in(const char *name) {
  const char *text = getenv(name);
  if (!text) return 0;
  char *end;
  errno = 0;
  size_t number = strtoul(text, &end, 10);
  const char *units = "kKmMgG", *unit = *end ? strchr(units, *end) : NULL;
  size_t shift = unit ? 10 * ((size_t)(unit - units) / 2 + 1) : 0;
  if (*text >= '0' && *text <= '9' && number && !errno && !end[unit != NULL] && number <= SIZE_MAX >> shift)
    return number << shift;
  GC_get_warn_proc()("GC Warning: ignoring %s, which is not a positive number such as 100 or 64M\n",
                     (GC_word)name);
  return 0;
}

static void print_statistics(void) { GC_dump_named("at exit"); }

static void start(void) {
  int saved_errno = errno;
  if (getenv("GC_ALL_INTERIOR_POINTERS")) GC_all_interior_pointers = 1;
  if (getenv("GC_DONT_GC")) GC_dont_gc = 1;
  if (getenv("GC_ENABLE_INCREMENTAL")) GC_enable_incremental();
  if (getenv("GC_PRINT_STATS")) (void)atexit(print_statistics);
  const char *unmap = getenv("GC_FORCE_UNMAP_ON_GCOLLECT");
  if (unmap) GC_set_force_unmap_on_gcollect(strcmp(unmap, "0") != 0);
  size_t divisor = number_in("GC_FREE_SPACE_DIVISOR"), most = number_in("GC_MAXIMUM_HEAP_SIZE");
  size_t initial = number_in("GC_INITIAL_HEAP_SIZE");
  if (divisor) GC_set_free_space_divisor(divisor);
  if (most) GC_set_max_heap_size(most);
  if (initial > GC_get_heap_size()) (void)GC_expand_hp(initial - GC_get_heap_size());
  __bellows_libgc_register_first();
  __bellows_libgc_start();
  errno = saved_errno;
}

void GC_init(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  (void)pthread_once(&once, start);
}

unsigned GC_get_version(void) { return GC_VERSION_MAJOR << 16 | GC_VERSION_MINOR << 8 | GC_VERSION_MICRO; }

void GC_dump_named(const char *name) {
  (void)fprintf(
      stderr,
      "GC %s: %lu cycles; the heap has %zu bytes, of which %zu are in free pages; %zu bytes have been "
      "allocated, %zu since the last cycle\n",
      name ? name : "now", GC_get_gc_no(), GC_get_heap_size(), GC_get_free_bytes(), GC_get_total_bytes(),
      GC_get_bytes_since_gc());
}

void GC_dump(void) { GC_dump_named(NULL); }

void GC_ignore_warn_proc(char *format, GC_word argument) { (void)format, (void)argument; }

/* ---- Settings that are only remembered ---- */

#define ACCESSORS(type, name)                                                                                \
  type GC_get_##name(void) { return GC_##name; }                                                             \
  void GC_set_##name(type value) { GC_##name = value; }
#define VARIABLE(type, name, initial)                                                                        \
  type GC_##name = (initial);                                                                                \
  ACCESSORS(type, name)

VARIABLE(unsigned long, time_limit, GC_TIME_UNLIMITED)
VARIABLE(int, java_finalization, 1)
VARIABLE(int, no_dls, 0)
VARIABLE(int, full_freq, 19)
VARIABLE(int, dont_precollect, 0)
VARIABLE(GC_word, max_retries, 0)
static VARIABLE(int, rate, 10) static VARIABLE(int, max_prior_attempts, 1) static VARIABLE(
    int, manual_vdb_allowed,
    0) static VARIABLE(GC_word, allocd_bytes_per_finalizer,
                       10000) static VARIABLE(int, suspend_signal,
                                              30) static VARIABLE(int, thr_restart_signal,
                                                                  24) int GC_use_entire_heap;

static bool is_incremental;
void GC_enable_incremental(void) { is_incremental = true; }
int GC_is_incremental_mode(void) { return is_incremental; }

int GC_get_pages_executable(void) { return 0; }
void GC_set_pages_executable(int value) { (void)value; }
void GC_set_handle_fork(int value) { (void)value; }
void GC_set_markers_count(unsigned count) { (void)count; }
void GC_start_mark_threads(void) {}
