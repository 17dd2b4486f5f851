/* Global roots are the slots of pinned objects, on a list that hangs from the collector's own roots. So they
 * are marked, protected and fixed like any other pinned object. */
#pragma once
#include <bellows/gc.h>

struct root_range {
  gc_header header;
  size_t length;
  struct root_range *previous, *next;
  void *slots[];
};

extern const struct gc_type root_range_type;
