/* Page faults go to the owner of the slot. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct fault {
  uintptr_t address, pc;
  bool write;
};

/* Runs on the faulting CPU, with the thread's thread-local storage, on a stack of its own. It must not trap,
 * touch a vector register or reach a safepoint. True retries the access; false panics. A fault on an entry
 * that already allows the access may or may not reach the handler. */
typedef bool fault_handler(const struct fault *fault);

void fault_register(size_t first_slot, size_t slots, fault_handler *handler);

#ifdef BELLOWS_CHECKED
/* Delivers a fault that did not happen, on the caller's stack. False where a real one would panic. */
bool fault_inject(const struct fault *fault);
#endif
