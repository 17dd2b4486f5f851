/* The identity hash. It fills the second half of the header, or the upper three bytes of that if the program
 * keeps a tag in the lowest. */
#include "object.h"
#include <kernel/cpu.h>
#include <stdatomic.h>

/* The program's files define this: see <bellows/header_tag.h>. */
extern const char gc_file_with_header_tags_ __attribute__((weak));

enum { TAG_BITS = 8, CPU_BITS = 6 };
_Static_assert(MAX_CPUS <= 1 << CPU_BITS, "CPUs start at different serial numbers");

/* A bijection that keeps 0. */
static uint32_t scramble(uint32_t bits) {
  bits = (bits ^ bits >> 16) * 0x9E3779B1U;
  bits = (bits ^ bits >> 15) * 0x9E3779B1U;
  return bits ^ bits >> 16;
}

/* A number above the lowest `shift` bits. A CPU repeats none before it has issued them all. */
static uint32_t next_serial(unsigned shift) {
  static struct { _Alignas(CACHE_LINE) uint32_t count; } issued[MAX_CPUS];
  enum { BEFORE_WRAP = CHECKED ? 100 : 0 }; /* so that tests meet the 0 that gc_hash must skip */
  unsigned cpu = cpu_index();
  return ((++issued[cpu].count - BEFORE_WRAP) << shift) + (cpu << (32 - CPU_BITS));
}

uint32_t gc_hash(const void *object) {
  if (UNLIKELY(gc_has_forwarder_type_(object))) object = gc_follow_value_(object);
  _Atomic uint32_t *field = (_Atomic uint32_t *)((uintptr_t)object + offsetof(gc_header, hash));
  const unsigned shift = &gc_file_with_header_tags_ ? TAG_BITS : 0;
  uint32_t seen = atomic_load_explicit(field, memory_order_relaxed);
  /* The swap also fails if the tag has been stored since `seen` was read, so no tag is undone. */
  while (!(seen >> shift)) {
    uint32_t fresh = shift ? seen | next_serial(shift) : scramble(next_serial(0));
    chaos_point();
    if (atomic_compare_exchange_strong_explicit(field, &seen, fresh, memory_order_relaxed,
                                                memory_order_relaxed))
      seen = fresh;
  }
  return shift ? scramble(seen >> shift) : seen;
}
