/* The owners of the slots. */
#include "dispatch.h"
#include <bellows/options.h>
#include <kernel/panic.h>

fault_handler *slot_handlers[SLOT_COUNT];

void fault_register(size_t first_slot, size_t slots, fault_handler *handler) {
  if (first_slot > SLOT_COUNT || slots > SLOT_COUNT - first_slot)
    panic("fault_register: %zu slots from %zu pass the last slot, %d", slots, first_slot, SLOT_COUNT - 1);
  for (size_t i = 0; i < slots; i++) slot_handlers[first_slot + i] = handler;
}

bool fault_is_spurious(const struct fault *fault) {
  return page_access(page_of(fault->address)) >= (fault->write ? ACCESS_WRITE : ACCESS_READ);
}

#ifdef BELLOWS_CHECKED
BELLOWS_OPTION(spurious_faults, .name = "spurious_faults",
               .help = "1 delivers every handled page fault again, as a stale translation can", .max = 1);

bool fault_repeats(void) { return spurious_faults.value; }
bool fault_inject(const struct fault *fault) { return fault_dispatch(fault); }
#endif
