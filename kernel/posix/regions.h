/* The list of mappings. Whoever changes it or walks it holds memory.c's lock; a trap only looks one up. */
#pragma once
#include "posix.h"
#include <mm/pages.h>

enum backing {
  UNUSED,     /* never accessible so far */
  RESERVED,   /* a frame is reserved for every page */
  UNRESERVED, /* each page takes its chance when it is touched: stacks and MAP_NORESERVE */
  SHARED,     /* a file's own frames */
};

struct region {
  uintptr_t start, end;
  struct node *file; /* if SHARED */
  uint8_t backing, protection;
  bool is_copy;   /* of a file, so its pages cannot be dropped */
  bool read_only; /* the file was not opened for writing */
};

/* The region that holds an address, or else the first above it, or NULL. */
const struct region *region_from(uintptr_t address);

/* Whether two more regions fit, as one change may need. */
bool regions_have_room(void);

/* Replaces whatever is in the range by the region, or by nothing. Afterwards no trap goes by the old ones. */
void regions_set(uintptr_t start, uintptr_t end, const struct region *region);

/* Keeps the list as it is, and other traps from mapping pages. */
void regions_hold(void);
void regions_release(void);
