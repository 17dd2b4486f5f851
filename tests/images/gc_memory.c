/* When memory is short, and when it only seems to be. The argument names one test. */
#include "gc/events/events.h"
#include "tests/tap.h"
#include <bellows/gc.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <threads.h>

enum { KIB = 1 << 10, MIB = 1 << 20 };

static atomic_bool stop;

static void nap(long ms) { thrd_sleep(&(struct timespec){ms / 1000, ms % 1000 * 1000000}, NULL); }
static void *try_bytes(size_t bytes) { return gc_alloc(&gc_bytes_type, bytes, GC_MAY_FAIL); }
static size_t limit(void) { return gc_stats().limit_bytes; }

static thrd_t start(thrd_start_t function) {
  thrd_t thread;
  stop = false;
  if (thrd_create(&thread, function, NULL) != thrd_success) bellows_fail(BELLOWS_OUT_OF_MEMORY, "no thread");
  return thread;
}

static void finish(thrd_t thread) {
  stop = true;
  thrd_join(thread, NULL);
}

/* ---- A reader keeps touching garbage ---- */

enum { SLOTS = 1024 };
static struct gc_weak **cache;
static struct gc_array **table;

static int survey(void *unused) {
  (void)unused;
  for (; !stop; gc_poll()) {
    for (size_t i = 0; i < SLOTS; i++) {
      gc_weak_get(*cache, i);
      if ((*table)->items[i]) gc_ephemeron_value((*table)->items[i]);
    }
  }
  return 0;
}

static void test_readers(void) {
  cache = gc_global_root(gc_new_weak_array(SLOTS, 0));
  table = gc_global_root(gc_new_array(SLOTS));
  thrd_t reader = start(survey);
  for (int ephemerons = 0; ephemerons < 2; ephemerons++) {
    size_t refusals = 0;
    for (size_t i = 0; i < (size_t)4 * SLOTS; i++) {
      void *entry = try_bytes(16000);
      refusals += !entry;
      if (ephemerons) {
        struct gc_ephemeron *ephemeron = gc_new_ephemeron(entry, entry);
        (*table)->items[i % SLOTS] = ephemeron;
      } else {
        gc_weak_set(*cache, i % SLOTS, entry);
      }
    }
    tap_equal(refusals, 0, "reads of %s cause no refusal", ephemerons ? "ephemerons" : "weak slots");
  }
  finish(reader);
}

/* ---- Finalizers ---- */

struct owner {
  gc_header header;
  void *buffer;
};
static const struct gc_type owner_type = GC_TYPE(struct owner);

static enum habit { PROMPT, LATE, ALLOCATING, LINGERING, REVIVING, ABSENT, FREEING } habit;

static int drain(void *unused) {
  (void)unused;
  for (; !stop; nap(habit == LATE ? 200 : 1)) {
    for (void *object; habit != ABSENT && (object = gc_next_finalized(NULL)); gc_poll()) {
      GC_SCOPE;
      void **held = gc_root(object);
      if (habit == ALLOCATING) gc_new_bytes(2000);
      if (habit == LINGERING) nap(100);
      if (habit == REVIVING) gc_finalize(*held, NULL);
      if (habit == FREEING) free(((struct owner *)*held)->buffer);
    }
  }
  return 0;
}

/* Whether over half of the heap can be had after `count` objects with finalizers have died. */
static bool has_room_after(enum habit chosen, size_t count, size_t bytes) {
  habit = chosen;
  thrd_t drainer = start(drain);
  for (size_t i = 0; i < count; i++) gc_finalize(gc_new_bytes(bytes), NULL);
  bool had = try_bytes(limit() / 5 * 3);
  finish(drainer);
  gc_collect();
  while (gc_next_finalized(NULL)) continue;
  return had;
}

static void test_finalizers(void) {
  size_t half = limit() / 2;
  tap_ok(has_room_after(PROMPT, half / KIB, 1000), "a refusal waits for the queue to be drained");
  tap_ok(has_room_after(LATE, half / KIB, 1000), "also by a thread that seldom looks");
  tap_ok(has_room_after(ALLOCATING, 2 * half / KIB, 1000), "and by one that allocates in a full heap");
  tap_ok(has_room_after(LINGERING, 1, half), "it waits for an object that has left the queue");
  tap_ok(!has_room_after(REVIVING, 1, half), "the wait ends if the objects are registered again and again");
  tap_ok(!has_room_after(ABSENT, 1, half), "and if nobody drains the queue");
}

/* ---- Sparse spans ---- */

static bool is_numbered(struct gc_array *cell, size_t number) {
  const struct gc_bytes *label = gc_load(cell, items[0]);
  return label->length == number % 50;
}

static struct gc_array *new_cell(size_t bytes, size_t number) {
  GC_SCOPE;
  struct gc_array **cell = gc_root(gc_alloc(&gc_array_type, (bytes - 16) / 8, GC_PINNED));
  gc_store(*cell, items[0], gc_new_bytes(number % 50));
  return *cell;
}

static void test_spans(void) {
  static const size_t sizes[] = {48, 128, 384, 512, 1360};
  enum { BATCH_BYTES = MIB, SIZES = sizeof sizes / sizeof *sizes };
  GC_SCOPE;
  struct gc_array **survivors = gc_root(gc_new_array(1024)), **batch = gc_root(NULL);
  size_t kept = 0, wrong = 0;
  gc_compact();
  size_t before = gc_stats().heap_bytes;
  /* The second round fills the pages that the first gave back, while cycles run. */
  for (size_t round = 0; round < (size_t)2 * SIZES; round++) {
    size_t bytes = sizes[round % SIZES], count = BATCH_BYTES / bytes;
    *batch = gc_new_array(count);
    for (size_t i = 0; i < count; i++) {
      gc_store(*batch, items[i], new_cell(bytes, i));
      gc_new_bytes(4 * bytes);
      if (i % ((size_t)32 * KIB / bytes) != 21) continue;
      gc_store(*survivors, items[kept], new_cell(bytes, kept));
      kept++;
    }
    for (size_t i = 0; i < count; i++) wrong += !is_numbered(gc_load(*batch, items[i]), i);
    *batch = NULL;
    gc_compact();
    gc_compact();
    if (round != SIZES - 1) continue;
    size_t pages = (gc_stats().heap_bytes - before) / 4096;
    tap_ok(pages < 4 * kept && counter_value("span_pages_released") > 2 * kept,
           "%zu scattered survivors hold %zu pages", kept, pages);
  }
  for (size_t i = 0; i < kept; i++) wrong += !is_numbered(gc_load(*survivors, items[i]), i);
  tap_equal(wrong, 0, "cells keep their fields as the pages around them go and come back");
  *survivors = NULL;
  gc_compact();
  gc_compact();
  tap_ok(gc_stats().heap_bytes < before + MIB / 2, "the rest goes back with the survivors");
}

/* ---- Memory outside the heap ---- */

static size_t failed_mallocs(size_t bytes, bool drains) {
  size_t failures = 0;
  for (size_t total = 0; total < (size_t)256 * MIB; total += bytes) {
    for (struct owner *dead; drains && (dead = gc_next_finalized(NULL));) free(dead->buffer);
    struct owner *owner = gc_new(&owner_type);
    owner->buffer = malloc(bytes);
    failures += !owner->buffer;
    gc_finalize(owner, NULL);
  }
  return failures;
}

static void test_malloc(void) {
  habit = FREEING;
  thrd_t drainer = start(drain);
  tap_equal(failed_mallocs((size_t)100 * KIB, false), 0, "another thread frees dead owners' buffers in time");
  finish(drainer);
  tap_equal(failed_mallocs((size_t)20 * KIB, true), 0, "so does the thread itself");
  tap_equal(failed_mallocs((size_t)2 * MIB, true), 0, "and with big buffers");
}

static void test_reported(void) {
  gc_collect();
  uint64_t cycles = gc_stats().cycles;
  for (int i = 0; i < 1000; i++, gc_poll()) gc_note_outside(i % 2 ? -MIB : MIB);
  tap_equal(gc_stats().cycles, cycles, "outside memory that comes and goes starts no cycle");
  gc_note_outside((ptrdiff_t)512 * MIB);
  tap_equal(gc_stats().cycles, cycles, "reporting it is no safepoint");
  gc_poll();
  tap_equal(gc_stats().cycles, cycles + 1, "the next safepoint pays for its growth");
}

static void test_shared_machine(void) {
  GC_SCOPE;
  size_t bytes = limit() / 3 * 2;
  void **hog = gc_root(gc_new_bytes(bytes));
  gc_collect();
  *hog = NULL;
  uint64_t cycles = gc_stats().cycles;
  void *volatile block = malloc(bytes);
  tap_ok(!block && gc_stats().cycles == cycles, "malloc does not collect, even to avoid failing");
  free(block);
  gc_poll();
  block = malloc(bytes);
  tap_ok(block, "after the next safepoint it has the heap's garbage");
  free(block);
}

static void test_idle(void) {
  GC_SCOPE;
  size_t bytes = limit() / 2;
  void **hog = gc_root(gc_new_bytes(bytes));
  gc_collect();
  gc_collect();
  *hog = NULL;
  /* One long sleep, since waking would let the collector look without its timer. */
  nap(2000);
  tap_ok(gc_stats().heap_bytes < bytes / 4, "an idle program's garbage goes back");
  *hog = gc_new_bytes(bytes);
  gc_collect();
  gc_collect();
  uint64_t cycles = gc_stats().cycles;
  nap(2200);
  tap_ok(gc_stats().cycles <= cycles + 1, "while no thread runs, one cycle is enough");
}

/* ---- A leak ---- */

/* Leaks until memory is refused; false if 100 cycles in a row first gain under 2% of the heap. */
static bool leak(unsigned flags) {
  GC_SCOPE;
  struct gc_array **list = gc_root(NULL);
  struct gc_stats before = gc_stats();
  for (unsigned futile = 0; futile < 100;) {
    /* It leaks fast until the heap is nearly full. */
    size_t items = before.live_bytes < limit() / 4 * 3 ? 60 : 1;
    struct gc_array *link = gc_alloc(&gc_array_type, items, flags);
    if (!link) return true;
    gc_store(link, items[0], *list);
    *list = link;
    for (int i = 0; i < 10; i++)
      if (!gc_alloc(&gc_bytes_type, 200, flags)) return true;
    struct gc_stats now = gc_stats();
    if (now.cycles == before.cycles) continue;
    futile = now.allocated_bytes - before.allocated_bytes < now.limit_bytes / 50 ? futile + 1 : 0;
    before = now;
  }
  return false;
}

static void test_leak(void) {
  for (int i = 0; i < 10; i++) gc_collect();
  tap_ok(try_bytes(100), "cycles that the program asks for do not count");
  tap_ok(leak(GC_MAY_FAIL), "a leak is refused before it thrashes for long");
  size_t refusals = 0;
  for (size_t i = 0; i < 4 * limit() / KIB; i++) refusals += !try_bytes(1000);
  tap_equal(refusals, 0, "once it is dropped, the program goes on");
}

static void test_fatal_leak(void) { tap_ok(leak(0), "a leak ends the run"); }
static void test_unlimited_leak(void) { leak(GC_MAY_FAIL); }
static void test_negative_total(void) { gc_note_outside(-1); }

int main(int argc, char **argv) {
  static const struct {
    const char *name;
    void (*run)(void);
  } tests[] = {{"readers", test_readers},
               {"finalizers", test_finalizers},
               {"spans", test_spans},
               {"malloc", test_malloc},
               {"reported", test_reported},
               {"shared-machine", test_shared_machine},
               {"idle", test_idle},
               {"leak", test_leak},
               {"fatal-leak", test_fatal_leak},
               {"unlimited-leak", test_unlimited_leak},
               {"negative-total", test_negative_total}};
  for (size_t i = 0; i < sizeof tests / sizeof *tests; i++) {
    if (argc != 2 || strcmp(argv[1], tests[i].name) != 0) continue;
    tests[i].run();
    return tap_done();
  }
  bellows_fail(BELLOWS_BAD_INPUT, "name one test");
}
