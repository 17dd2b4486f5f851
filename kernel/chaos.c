/* Random delays at the steps of a protocol, in checked builds. The hosted build uses this too. */
#include <kernel/panic.h>

#ifdef BELLOWS_CHECKED
#include <bellows/options.h>
#include <bellows/system.h>
#include <kernel/cpu.h>
#include <stdatomic.h>

BELLOWS_OPTION(seed, .name = "chaos", .help = "seed of random delays that widen races; 0 for none",
               .max = UINT64_MAX);

/* Most delays are about as long as a trap; a few outlast a whole pause. */
enum { SHORT_ONE_IN = 16, SHORT_NS = 4000, LONG_ONE_IN = 1024, LONG_NS = 300000 };

static struct { _Alignas(CACHE_LINE) _Atomic uint64_t count; } draws[MAX_CPUS];

/* Each CPU has a sequence of its own: the SplitMix64 finalizer over a counter. */
static uint64_t draw(void) {
  unsigned cpu = cpu_index();
  uint64_t count = atomic_fetch_add_explicit(&draws[cpu].count, 1, memory_order_relaxed);
  uint64_t bits = seed.value + (count * MAX_CPUS + cpu) * 0x9e3779b97f4a7c15UL;
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9UL;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111ebUL;
  return bits ^ bits >> 31;
}

void chaos_point(void) {
  if (!seed.value) return;
  uint64_t bits = draw();
  if (bits % SHORT_ONE_IN) return;
  uint64_t until_ns = bellows_clock_ns() + (bits >> 32) % (bits % LONG_ONE_IN ? SHORT_NS : LONG_NS);
  /* Without cpu_relax: answering a cross-call here would close windows that the real code leaves open. */
  while (bellows_clock_ns() < until_ns) continue;
}
#endif
