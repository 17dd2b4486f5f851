/* Part of peer.c. No collector: a pointer is bumped through memory that is already mapped, and nothing is
 * reclaimed within a run. Each object has one word of header, as in Bellows. */
#pragma once
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

enum { IS_CONSERVATIVE = false };

static char *arena, *top;

static inline void *allocate(size_t size) {
  top += sizeof(uint64_t) + size;
  return top - size;
}

static inline void *allocate_data(size_t size) { return allocate(size); }

/* Allocation has no test to pay for: it runs into addresses that are not mapped. */
static void on_fault(int signal) {
  (void)signal;
  _exit(OUT_OF_MEMORY);
}

static void start_heap(size_t bytes) {
  arena = mmap(NULL, bytes + ((size_t)1 << 40), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (arena == MAP_FAILED || mprotect(arena, bytes, PROT_READ | PROT_WRITE) != 0) exit(OUT_OF_MEMORY);
  for (size_t offset = 0; offset < bytes; offset += 4096) arena[offset] = 1;
  signal(SIGSEGV, on_fault);
}

static void empty_heap(void) { top = arena; }
static void print_pauses(void) {}
