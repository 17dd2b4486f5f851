/* malloc under random use by several threads, and at the end of memory. */
#include "tests/libc_random.h"
#include "tests/tap.h"
#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <threads.h>

enum { THREADS = 4, SLOTS = 512, STEPS = 15000, MIB = 1 << 20 };

/* Any thread may take any block, so blocks are freed on other CPUs than made them. */
static struct filled {
  uint32_t size;
  unsigned char byte, bytes[];
} * _Atomic slots[SLOTS];

static bool intact(const struct filled *block, size_t size) {
  return !size || (block->bytes[0] == block->byte && memcmp(block->bytes, block->bytes + 1, size - 1) == 0);
}

static int churn(void *seed) {
  uint64_t state = (uintptr_t)seed;
  for (int step = 0; step < STEPS; step++) {
    uint32_t size = draw_below(&state, 1UL << draw_below(&state, step % 32 ? 12 : 21));
    size_t bytes = sizeof(struct filled) + size, alignment = step % 8 ? 16 : 32UL << draw_below(&state, 9);
    struct filled *block = step % 8 ? calloc(1, bytes) : aligned_alloc(alignment, bytes);
    if (!block || (uintptr_t)block % alignment || (step % 8 && (block->byte || !intact(block, size))))
      return 1;
    if (step % 3 == 0) {
      memset(block, 0x5a, bytes);
      uint32_t changed = draw_below(&state, 3 * size + 1);
      block =
          realloc(block, sizeof *block + changed); // NOLINT(bugprone-suspicious-realloc-usage): ends the test
      if (!block || !intact(block, changed < size ? changed : size)) return 1;
      size = changed;
    }
    block->size = size;
    memset(block->bytes, block->byte = (unsigned char)step, size);
    block = atomic_exchange(&slots[draw_below(&state, SLOTS)], block);
    if (block && !intact(block, block->size)) return 1;
    free(block);
  }
  return 0;
}

/* Takes blocks of one size until none is left, frees them, and returns how many bytes they held. */
static size_t exhaust(size_t size) {
  size_t total = 0;
  void **last = NULL;
  for (void **block; (block = malloc(size)); last = block, total += size) *block = last;
  for (void **before; last; last = before) {
    before = *last;
    free(last);
  }
  return total;
}

int main(void) {
  thrd_t threads[THREADS];
  int failures = 0;
  for (uintptr_t i = 0; i < THREADS; i++) thrd_create(&threads[i], churn, (void *)(i + 1));
  for (int i = 0, result; i < THREADS; i++)
    failures += thrd_join(threads[i], &result) != thrd_success || result;
  tap_equal(failures, 0, "blocks are aligned, zeroed when asked, and keep their bytes");
  for (size_t i = 0; i < SLOTS; i++) free(slots[i]);

  size_t big = exhaust(MIB);
  tap_ok(big > 16 * MIB && errno == ENOMEM, "malloc gives NULL at the end of memory, after %zu MiB",
         big / MIB);
  tap_ok(exhaust(400) > big / 10 * 9, "the memory of big blocks can serve small ones");
  tap_ok(exhaust(MIB) + 4 * MIB >= big, "the memory of small blocks can serve big ones");

  volatile size_t huge = SIZE_MAX - 8, odd = 48;
  tap_ok(!malloc(huge) && !calloc(huge / 2, 4) && !aligned_alloc(64, huge),
         "sizes that would wrap are refused");
  tap_ok(!aligned_alloc(odd, 48) && errno == EINVAL, "an alignment must be a power of two");
  char *text = strdup("kept"), *grown = realloc(text, huge);
  if (!grown) tap_text(text, "kept", "a failed realloc leaves the block");
  tap_ok(!grown, "realloc refuses a size that would wrap");
  return tap_done();
}
