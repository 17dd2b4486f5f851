#include "counters.h"
#include <kernel/panic.h>
#include <string.h>

/* Several files may declare one name; it stands for their sum. */
uint64_t counter_value(const char *name) {
  uint64_t sum = 0;
  bool found = false;
  for (struct counter *const *counter = counters_begin; counter != counters_end; counter++) {
    if (strcmp((*counter)->name, name) != 0) continue;
    sum += (*counter)->value;
    found = true;
  }
  if (!found) panic("no counter is named %s", name);
  return sum;
}
