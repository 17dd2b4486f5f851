/* `vm`: what the collector's virtual-memory steps cost. Each figure is the best of several runs, and an
 * operation that takes access away includes the shootdown, as its system call would, unless its name says
 * otherwise. */
#ifndef __clang__
#pragma GCC target("general-regs-only") /* the handlers run in traps */
#endif
#include <bellows/options.h>
#include <bellows/report.h>
#include <bellows/system.h>
#include <kernel/cpu.h>
#include <kernel/thread.h>
#include <mm/fault.h>
#include <mm/pages.h>
#include <mm/tlb.h>
#include <stdio.h>
#include <string.h>

#define AREA SLOT_ADDRESS(SLOT_SCRATCH)
enum { AREA_PAGES = 16384, TRAPS = 2048, GROUP = 8 };
enum { SPARE_FRAMES = 256 }; /* for page tables and a thread */

BELLOWS_OPTION(runs, .name = "runs", .help = "times to measure each operation; the best counts",
               .commands = "vm", .min = 1, .max = 1000, .value = 5);

static struct frame_account account;
static _Alignas(PAGE_SIZE) char source[GROUP * PAGE_SIZE];
static _Atomic uint64_t traps; /* only the measuring thread traps */

static page_t page(size_t index) { return page_after(page_of(AREA), index); }
static void touch(size_t index) { *(volatile char *)page_address(page(index)) = 1; }

static _Noreturn void fail_for_memory(void) {
  bellows_fail(BELLOWS_OUT_OF_MEMORY, "vm needs %lu MiB of free memory, and %lu MiB are free",
               (AREA_PAGES + SPARE_FRAMES) * PAGE_SIZE >> 20, frames_available() * PAGE_SIZE >> 20);
}

/* ---- Trap handlers ---- */

static bool count_trap(void) {
  atomic_store_explicit(&traps, atomic_load_explicit(&traps, memory_order_relaxed) + 1, memory_order_relaxed);
  return true;
}

static bool unprotect(const struct fault *fault) {
  pages_protect(page_of(fault->address), 1, ACCESS_WRITE);
  return count_trap();
}

static bool map_zeroed(const struct fault *fault) {
  frame_t frame;
  if (!frames_take(&account, &frame, 1)) return false;
  memset(frame_memory(frame), 0, PAGE_SIZE);
  return pages_map(page_of(fault->address), &frame, 1) && count_trap();
}

static bool fill_group(const struct fault *fault) {
  frame_t frames[GROUP];
  if (!frames_take(&account, frames, GROUP)) return false;
  for (size_t i = 0; i < GROUP; i++) memcpy(frame_memory(frames[i]), source + i * PAGE_SIZE, PAGE_SIZE);
  return pages_map(page_of(fault->address), frames, GROUP) && count_trap();
}

/* ---- States to start from ---- */

static void make_empty(void) { pages_unmap(page(0), AREA_PAGES, &account); }

static void make_touched(void) {
  make_empty();
  if (!pages_populate(page(0), AREA_PAGES, &account)) fail_for_memory();
  for (size_t i = 0; i < AREA_PAGES; i++) {
    touch(i);
    if (i % GROUP == 0) tlb_trim(bellows_clock_ns());
  }
}

static void protect(size_t first, size_t count) {
  pages_protect(page(first), count, ACCESS_NONE);
  tlb_shootdown();
}

static void make_protected(void) { protect(0, AREA_PAGES); }
static void make_writable(void) { pages_protect(page(0), AREA_PAGES, ACCESS_WRITE); }

/* ---- Operations ---- */

static void protect_and_touch(size_t index) {
  protect(index, 1);
  touch(index);
}

static void protect_locally_and_touch(size_t index) {
  pages_protect(page(index), 1, ACCESS_NONE);
  touch(index);
}

static void protect_area(size_t unused) { (void)unused, protect(0, AREA_PAGES); }
static void unmap_area(size_t unused) { (void)unused, make_empty(); }
static void touch_group(size_t index) { touch(index * GROUP); }

static void unmap_group(size_t index) {
  protect(index * GROUP, GROUP);
  pages_release(page(index * GROUP), GROUP, &account);
}

static const struct operation {
  const char *name;
  size_t count;
  void (*first)(void); /* before the first run, or NULL */
  void (*each)(void);  /* before every run */
  void (*step)(size_t index);
  fault_handler *handler; /* NULL if a step does not trap; otherwise it traps once */
} operations[] = {
    {"trap+unprotect", TRAPS, make_touched, make_protected, touch, unprotect},
    {"protect+trap+unprotect", TRAPS, NULL, make_writable, protect_and_touch, unprotect},
    {"protect-on-one-cpu+trap+unprotect", TRAPS, NULL, make_writable, protect_locally_and_touch, unprotect},
    {"protect-64MiB", 1, NULL, make_writable, protect_area, NULL},
    {"unmap-8-pages", AREA_PAGES / GROUP, NULL, make_touched, unmap_group, NULL},
    {"unmap-64MiB", 1, NULL, make_touched, unmap_area, NULL},
    {"map-zeroed-page", AREA_PAGES, NULL, make_empty, touch, map_zeroed},
    {"trap+fill-8-pages", AREA_PAGES / GROUP, NULL, make_empty, touch_group, fill_group},
};

static uint64_t best_time_ns(const struct operation *operation) {
  if (operation->first) operation->first();
  fault_register(SLOT_SCRATCH, 1, operation->handler);
  uint64_t traps_before = traps, best_ns = UINT64_MAX;
  for (uint64_t run = 0; run < runs.value; run++) {
    operation->each();
    uint64_t start_ns = bellows_clock_ns();
    for (size_t i = 0; i < operation->count; i++) operation->step(i);
    uint64_t took_ns = bellows_clock_ns() - start_ns;
    if (took_ns < best_ns) best_ns = took_ns;
  }
  if (operation->handler && traps - traps_before < runs.value * operation->count)
    bellows_fail(BELLOWS_WRONG_RESULT, "vm: not every step of %s trapped", operation->name);
  return best_ns / operation->count;
}

static void measure_all(const char *setting) {
  for (size_t i = 0; i < sizeof operations / sizeof *operations; i++) {
    uint64_t ns = best_time_ns(&operations[i]);
    printf("vm %s %s ns=%lu\n", setting, operations[i].name, ns);
    char field[64];
    snprintf(field, sizeof field, "%s_%s_ns", setting, operations[i].name);
    for (char *at = field; (at = strpbrk(at, "+-"));) *at = '_';
    report_number(field, ns);
  }
}

static _Atomic enum { SPINNER_STARTING, SPINNER_BUSY, SPINNER_STOPPING } spinner;

static void keep_busy(void *unused) {
  (void)unused;
  atomic_store_explicit(&spinner, SPINNER_BUSY, memory_order_relaxed);
  while (atomic_load_explicit(&spinner, memory_order_relaxed) == SPINNER_BUSY) {
  }
}

static void measure_beside_busy_cpu(void) {
  if (!thread_spawn(keep_busy, NULL)) fail_for_memory();
  for (struct spin spin = {0}; atomic_load_explicit(&spinner, memory_order_relaxed) != SPINNER_BUSY;)
    cpu_relax(&spin);
  measure_all("other-core-busy");
  atomic_store_explicit(&spinner, SPINNER_STOPPING, memory_order_relaxed);
}

static int run(void) {
  if (frames_available() < AREA_PAGES + SPARE_FRAMES) fail_for_memory();
  slot_set_account(SLOT_SCRATCH, &account);
  report_begin("vm");
  measure_all("alone");
  if (cpu_count() > 1) measure_beside_busy_cpu();
  make_empty();
  report_end(traps);
  if (account.used) bellows_fail(BELLOWS_WRONG_RESULT, "vm: %zu frames did not come back", account.used);
  return BELLOWS_SUCCESS;
}

BELLOWS_COMMAND(vm, .name = "vm", .help = "times traps, protection and unmapping", .run = run);
