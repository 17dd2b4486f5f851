/* What main finds when it starts. The first argument, if any, is the number of CPUs to expect. */
#include "kernel_support.h"
#include <kernel/x86.h>
#include <stdlib.h>

static unsigned constructed;
__attribute__((constructor(102))) static void construct_second(void) { constructed = constructed * 10 + 2; }
__attribute__((constructor(101))) static void construct_first(void) { constructed = constructed * 10 + 1; }
__attribute__((destructor)) static void destruct(void) { puts("# the destructor ran"); }

static _Atomic uint64_t cpus_seen, latest_ns;
static _Atomic unsigned steps_back, wrong_sums;

__attribute__((target("avx"))) static double sum_with_avx(double term) {
  typedef double four __attribute__((vector_size(32)));
  volatile four terms = {term, term, term, term};
  four doubled = terms + terms;
  return doubled[0] + doubled[3];
}

static void inspect_cpu(void) {
  cpus_seen |= 1UL << cpu_index();
  volatile double half = 0.5;
  if ((cpu_features.avx ? sum_with_avx(half) : half * 4) != 2.0) wrong_sums++;
  for (unsigned i = 0; i < 1000; i++) {
    uint64_t before = latest_ns, now = bellows_clock_ns();
    if (now < before) steps_back++;
    latest_ns = now;
  }
}

int main(int argc, char **argv) {
  const char *expected_cpus = argc > 1 ? argv[1] : NULL;
  if (expected_cpus) tap_equal(bellows_cpus(), atoi(expected_cpus), "every CPU of the machine is found");
  tap_equal(thread_id(), 1, "main runs in thread 1");
  tap_equal(constructed, 12, "constructors ran in order of priority");
  on_every_cpu(inspect_cpu);
  tap_equal(cpus_seen, UINT64_MAX >> (MAX_CPUS - cpu_count()), "all CPUs run threads at once");
  tap_equal(wrong_sums, 0, "vector instructions work on each");
  tap_equal(steps_back, 0, "the clock never runs backwards between them");

  struct bellows_input input = bellows_input();
  if (input.bytes) printf("# input %s begins %.*s\n", input.name, input.size < 7 ? 0 : 7, input.bytes);
  printf("# %u CPUs, 1 GiB pages: %s\n", bellows_cpus(), cpu_features.huge_pages ? "yes" : "no");
  return tap_done();
}
