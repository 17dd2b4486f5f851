/* Whole pages for stacks and malloc. The kernel owns no page tables, so mm registers the provider. */
#pragma once
#include <stddef.h>

struct memory_hooks {
  void *(*allocate)(size_t bytes);
  void (*release)(void *memory, size_t bytes);
};
void memory_set_hooks(const struct memory_hooks *hooks);

/* Page-aligned memory, not zeroed, with an unmapped guard below it; NULL if the machine has too little.
 * Neither call is a safepoint, and neither may be made in a trap. */
void *memory_allocate(size_t bytes);
void memory_release(void *memory, size_t bytes);
