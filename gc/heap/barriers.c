#include "barriers.h"
#include "gc/events/events.h"

GC_COUNTER(forwarders_met_by_loads);
GC_COUNTER(forwarders_met_by_checks);

const struct gc_type gc_forwarder_types_[2] = {
    {.name = "forwarder", .size = WORD_BYTES},
    {.name = "forwarder", .size = sizeof(struct gc_bytes), .item_size_ = WORD_BYTES, .tail_ = GC_TAIL_DATA}};
struct gc_forwarding_ gc_forwarding_;
void (*gc_store_hook_)(void *object, word_t *slot, word_t value);

word_t gc_follow_(word_t *slot, word_t forwarder) {
  word_t copy = forwarder_target(forwarder);
  /* Another thread may have stored to the slot since. */
  __atomic_compare_exchange_n(slot, &forwarder, copy, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
  counter_add(&forwarders_met_by_loads, 1);
  return copy;
}

void *gc_follow_value_(const void *value) {
  if (!gc_is_forwarder_((uintptr_t)value)) return (void *)value;
  counter_add(&forwarders_met_by_checks, 1);
  return (void *)forwarder_target((uintptr_t)value);
}
