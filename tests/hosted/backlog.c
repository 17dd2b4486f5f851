/* op_queued_max_us against its definition. */
#include "gc/events/backlog.h"
#include "gc/events/bursts.h"
#include "gc/events/events.h"
#include "tests/tap.h"
#include <stdlib.h>
#include <threads.h>

static uint64_t draw(uint64_t *seed, uint64_t below) {
  *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
  return (*seed >> 24) % below;
}

struct sequence {
  uint64_t *latencies;
  size_t count;
};

/* Stretches of different speeds, with zeros, ties and rare spikes. */
static struct sequence make(uint64_t seed, size_t count, uint64_t scale) {
  struct sequence sequence = {malloc(count * sizeof(uint64_t)), count};
  for (size_t i = 0, spread = 3; i < count; i++) {
    if (!draw(&seed, count / 8 + 1)) spread = 1 + draw(&seed, 1 + draw(&seed, 200));
    sequence.latencies[i] = scale * draw(&seed, draw(&seed, 500) ? spread : 3000);
  }
  return sequence;
}

static uint64_t larger(uint64_t a, uint64_t b) { return a > b ? a : b; }

static uint64_t by_definition(struct sequence sequence, uint64_t backlog, uint64_t gap) {
  uint64_t largest = 0;
  for (size_t i = 0; i < sequence.count; i++) {
    backlog += sequence.latencies[i];
    largest = larger(largest, backlog);
    backlog = backlog > gap ? backlog - gap : 0;
  }
  return largest;
}

static void bursts_serve_any_gap(void) {
  uint64_t wrong = 0, seed = 1;
  for (uint64_t round = 0; round < 300; round++) {
    struct sequence sequence = make(round, 1 + draw(&seed, 3000), 1);
    struct bursts *bursts = calloc(1, sizeof *bursts);
    uint64_t longest = 0;
    for (size_t i = 0; i < sequence.count; i++) {
      longest = larger(longest, sequence.latencies[i]);
      bursts_add(bursts, sequence.latencies[i], longest);
    }
    for (uint64_t gap = 0; gap < 5000; gap += 1 + gap / 8) {
      uint64_t backlog = draw(&seed, 2) * draw(&seed, 5000);
      wrong += larger(longest, bursts_largest_backlog(bursts, backlog, gap)) !=
               by_definition(sequence, backlog, gap);
    }
    free(bursts);
    free(sequence.latencies);
  }
  tap_equal(wrong, 0, "the worst bursts give the largest backlog, for any gap");
}

static uint64_t part = 1;
static struct tally tally;

static int play(void *argument) {
  const struct sequence *sequence = argument;
  for (size_t i = 0; i < sequence->count; i++) {
    tally_add(&tally, sequence->latencies[i]);
    backlog_add(part, sequence->latencies[i], tally.max_ns);
  }
  return 0;
}

/* The first sequence is the main thread's. Each of the others has a thread, which ends. */
static void check(struct sequence *sequences, size_t count, const char *name) {
  part++;
  tally = (struct tally){0};
  play(sequences);
  for (size_t i = 1; i < count; i++) {
    thrd_t thread;
    if (thrd_create(&thread, play, &sequences[i]) != thrd_success) abort();
    thrd_join(thread, NULL);
  }
  uint64_t expected = 0, gap = 2 * tally.total_ns / larger(tally.count, 1);
  for (size_t i = 0; i < count; i++) {
    expected = larger(expected, by_definition(sequences[i], 0, gap));
    free(sequences[i].latencies);
  }
  tap_ok(backlog_largest(part, &tally) == expected && expected > tally.max_ns, "%s", name);
}

static struct sequence slowed(struct sequence sequence, size_t from, size_t to, uint64_t ns) {
  while (from < to) sequence.latencies[from++] += ns;
  return sequence;
}

static void threads_have_their_own_backlogs(void) {
  /* Latencies of three cells fill the store soonest. */
  const size_t stored = BACKLOG_BYTES / 6, many = stored + stored / 8;
  const uint64_t base = UINT64_C(1) << 30, slow = 5 * base;
  check((struct sequence[]){make(1, 50000, 100)}, 1, "one thread's backlog is that of the definition");
  check((struct sequence[]){make(2, 900, 7), slowed(make(3, 200, 7), 100, 200, 9000),
                            slowed(make(4, 200, 7), 0, 90, 9000)},
        3, "threads share a gap and not a backlog, and count after their end");
  check((struct sequence[]){slowed(slowed(make(5, many, 1000), 0, many, base), stored - stored / 16,
                                   many - 999, slow)},
        1, "a burst may run past the end of the store");
  check((struct sequence[]){slowed(make(6, many, 1000), 0, many, base),
                            slowed(make(7, 40000, 1), 30000, 39000, slow),
                            slowed(make(8, 40000, 1), 0, 100, slow),
                            slowed(make(9, 40000, 1), 100, 30000, slow), make(10, 9, 1)},
        5, "threads that find the store full count too");
  check((struct sequence[]){make(11, 5000, 1)}, 1, "a new timed part forgets the old");
  tap_equal(counter_value("op_queued_approximations"), 0, "none of that was approximated");
}

static void a_smooth_rise_is_approximated(void) {
  enum { COUNT = 4 * HULL_CORNERS, GAP = COUNT / 2 };
  static struct bursts bursts;
  static uint64_t latencies[COUNT];
  for (uint64_t i = 0; i < COUNT; i++) bursts_add(&bursts, latencies[i] = i, i);
  uint64_t exact = by_definition((struct sequence){latencies, COUNT}, 0, GAP);
  uint64_t found = bursts_largest_backlog(&bursts, 0, GAP);
  tap_ok(counter_value("op_queued_approximations") > 0 && found <= exact && found > exact * 99 / 100,
         "a hull of too many corners errs low by little, and says so");
}

int main(void) {
  bursts_serve_any_gap();
  threads_have_their_own_backlogs();
  a_smooth_rise_is_approximated();
  return tap_done();
}
