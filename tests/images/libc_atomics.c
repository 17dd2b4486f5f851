/* The atomic operations that gcc leaves to a library, with threads racing on each object. */
#include "tests/tap.h"
#include <stdatomic.h>
#include <threads.h>

typedef unsigned __int128 uint128;
enum { THREADS = 3, ROUNDS = 20000, TOTAL = THREADS * ROUNDS };
#define BOTH_HALVES (((uint128)1 << 64) + 1)

struct triple {
  long a, b, c;
};

static _Atomic uint128 counter, stored;
static _Atomic struct triple triple;
static _Atomic double real;
static atomic_long torn;

static bool is_whole(uint128 value) { return (uint64_t)value == (uint64_t)(value >> 64); }

static int race(void *unused) {
  (void)unused;
  for (unsigned i = 0; i < ROUNDS; i++) {
    torn += !is_whole(atomic_fetch_add(&counter, BOTH_HALVES));
    stored = i * BOTH_HALVES;
    torn += !is_whole(stored);
    torn += !is_whole(atomic_exchange(&stored, counter));
    struct triple old = triple;
    do torn += old.a != old.c;
    while (!atomic_compare_exchange_weak(&triple, &old, ((struct triple){old.a + 1, old.b + 1, old.c + 1})));
    real += 1;
  }
  return 0;
}

int main(void) {
  thrd_t threads[THREADS];
  for (int i = 0; i < THREADS; i++) thrd_create(&threads[i], race, NULL);
  for (int i = 0; i < THREADS; i++) thrd_join(threads[i], NULL);
  tap_ok(counter == TOTAL * BOTH_HALVES, "no addition to 16 bytes is lost");
  struct triple last = atomic_exchange(&triple, ((struct triple){1, 2, 3})), next = triple;
  tap_ok(last.b == TOTAL && next.c == 3, "nor an update of 24");
  tap_ok(real == TOTAL, "nor an addition to a double");
  tap_equal(torn, 0, "no value is torn");

  counter = UINT64_MAX;
  tap_ok(++counter == (uint128)1 << 64 && counter-- == (uint128)1 << 64, "a carry crosses the halves");
  counter = 12 * BOTH_HALVES;
  tap_ok(atomic_fetch_and(&counter, 6 * BOTH_HALVES) == 12 * BOTH_HALVES &&
             atomic_fetch_or(&counter, 5 * BOTH_HALVES) == 4 * BOTH_HALVES &&
             atomic_fetch_xor(&counter, 3 * BOTH_HALVES) == 5 * BOTH_HALVES && counter == 6 * BOTH_HALVES,
         "and, or and xor return the old value");
  static const _Atomic uint128 constant __attribute__((section(".rodata"))) = BOTH_HALVES;
  const _Atomic uint128 *volatile read_only = &constant;
  tap_ok(*read_only == BOTH_HALVES, "a constant can be loaded");
  tap_ok(atomic_is_lock_free(&counter) && !atomic_is_lock_free(&triple), "only the larger object has a lock");
  return tap_done();
}
