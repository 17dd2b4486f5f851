#include "collector.h"
#include "allocate.h"
#include "allocate_pinned.h"

const struct collector *collector;

void collector_install(const char *name, const struct collector *operations) {
  static struct collector table;
  table = *operations;
  table.name = name;
  if (!table.allocate) table.allocate = allocate_moving;
  if (!table.allocate_fixed) table.allocate_fixed = pinned_allocate;
  if (!table.refill) table.refill = buffer_refill;
  if (!table.retire) table.retire = buffer_end_objects;
  features_withhold(name, table.lacks);
  collector = &table;
}
