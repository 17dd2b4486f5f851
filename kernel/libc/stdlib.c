/* The small parts of <stdlib.h>: integer arithmetic, rand and the environment. */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>

int abs(int value) { return value < 0 ? -value : value; }
long labs(long value) { return value < 0 ? -value : value; }
long long llabs(long long value) { return labs(value); }
intmax_t imaxabs(intmax_t value) { return labs(value); }

div_t div(int dividend, int divisor) { return (div_t){dividend / divisor, dividend % divisor}; }
ldiv_t ldiv(long dividend, long divisor) { return (ldiv_t){dividend / divisor, dividend % divisor}; }
lldiv_t lldiv(long long dividend, long long divisor) {
  return (lldiv_t){dividend / divisor, dividend % divisor};
}
imaxdiv_t imaxdiv(intmax_t dividend, intmax_t divisor) {
  return (imaxdiv_t){dividend / divisor, dividend % divisor};
}

/* SplitMix64. Its state is a counter, so threads can share it without a lock. */
#define GOLDEN_GAMMA 0x9e3779b97f4a7c15UL
static _Atomic uint64_t random_state = 1;

static int mix(uint64_t bits) {
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
  return (int)((bits ^ bits >> 31) & RAND_MAX);
}

void srand(unsigned seed) { atomic_store_explicit(&random_state, seed, memory_order_relaxed); }

int rand(void) {
  return mix(atomic_fetch_add_explicit(&random_state, GOLDEN_GAMMA, memory_order_relaxed) + GOLDEN_GAMMA);
}

int rand_r(unsigned *seed) { return mix(*seed += (unsigned)GOLDEN_GAMMA); }

char *getenv(const char *name) {
  (void)name;
  return NULL;
}
