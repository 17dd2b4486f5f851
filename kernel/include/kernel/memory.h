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

/* Who is told how much of this memory is in use. It is called with no lock of the allocators held. */
struct memory_observer {
  void (*changed)(ptrdiff_t bytes);
  void (*refused)(size_t bytes);
};
void memory_set_observer(const struct memory_observer *observer);

/* For malloc, whose pages are only partly in use: corrects what the calls above have told the observer. */
void memory_note_use(ptrdiff_t bytes);
