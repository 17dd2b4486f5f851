/* Where the machine's page faults enter mm. */
#pragma once
#include "tables.h"
#include <mm/fault.h>

extern fault_handler *slot_handlers[SLOT_COUNT];

/* Whether the tables allow the access by now. Hardware raises such faults from a stale translation. */
bool fault_is_spurious(const struct fault *fault);

#ifdef BELLOWS_CHECKED
bool fault_repeats(void);
#else
static inline bool fault_repeats(void) { return false; }
#endif

/* True retries the access. Inlined into the machine's entry, to save a call in every trap. */
static inline bool fault_dispatch(const struct fault *fault) {
  size_t slot = fault->address >> SLOT_SHIFT;
  fault_handler *handler = slot < SLOT_COUNT ? slot_handlers[slot] : NULL;
  if (handler && handler(fault) && (!fault_repeats() || handler(fault))) return true;
  return fault_is_spurious(fault);
}
