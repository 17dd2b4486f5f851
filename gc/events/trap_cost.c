#include "trap_cost.h"
#include <bellows/system.h>
#include <kernel/layout.h>
#include <mm/fault.h>
#include <mm/pages.h>
#include <mm/tlb.h>

enum { SAMPLES = 31 };

struct trap_cost trap_cost;

static volatile uint64_t handler_start_ns, handler_end_ns;

static bool unprotect(const struct fault *fault) {
  handler_start_ns = bellows_clock_ns();
  pages_protect(page_of(fault->address), 1, ACCESS_WRITE);
  handler_end_ns = bellows_clock_ns();
  return true;
}

static void insert_in_order(uint64_t *samples, size_t count, uint64_t sample) {
  for (; count && samples[count - 1] > sample; count--) samples[count] = samples[count - 1];
  samples[count] = sample;
}

void trap_cost_measure(void) {
  page_t first = page_of(SLOT_ADDRESS(SLOT_SCRATCH));
  if (!pages_populate(first, SAMPLES, &kernel_frames))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for the pages that time a trap");
  pages_protect(first, SAMPLES, ACCESS_READ);
  tlb_shootdown();
  fault_register(SLOT_SCRATCH, 1, unprotect);
  uint64_t entries[SAMPLES], exits[SAMPLES];
  for (size_t i = 0; i < SAMPLES; i++) {
    uint64_t before_ns = bellows_clock_ns();
    *(volatile char *)page_address(page_after(first, i)) = 1;
    uint64_t after_ns = bellows_clock_ns();
    insert_in_order(exits, i, after_ns - handler_end_ns);
    insert_in_order(entries, i, handler_start_ns - before_ns);
  }
  fault_register(SLOT_SCRATCH, 1, NULL);
  pages_unmap(first, SAMPLES, &kernel_frames);
  trap_cost = (struct trap_cost){entries[SAMPLES / 2], exits[SAMPLES / 2]};
}
