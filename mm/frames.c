/* The frame allocator: a bitmap of free frames and a count of unreserved ones. A frame's bit is set before it
 * is counted and cleared after it is reserved, so the holder of a reservation always finds a bit. */
#include "checker.h"
#include "frame_pool.h"
#include <bellows/options.h>
#include <kernel/cpu.h>
#include <kernel/panic.h>
#include <string.h>

enum { WORD_BITS = 64 };

struct frame_account kernel_frames;

static _Atomic uint64_t *free_bits;
static size_t word_count, frame_limit;
static struct { _Alignas(CACHE_LINE) _Atomic size_t count; } unreserved;

/* Where each CPU looks, as indices into free_bits. Only that CPU touches them. */
static struct cursor {
  _Alignas(CACHE_LINE) size_t recent; /* tried first: frames just given back are still in the caches */
  size_t sweep;
} cursors[MAX_CPUS];

#ifdef BELLOWS_CHECKED
BELLOWS_OPTION(fail_frame, .name = "fail_frame", .help = "refuse the Nth reservation of frames; 0 for none",
               .max = UINT64_MAX);
static _Atomic uint64_t reservations;

void frames_fail_reservation(uint64_t nth) {
  atomic_store_explicit(&reservations, 0, memory_order_relaxed);
  fail_frame.value = nth;
}

bool frames_failure_injected(void) {
  return fail_frame.value && atomic_load_explicit(&reservations, memory_order_relaxed) >= fail_frame.value;
}

static bool inject_failure(void) {
  return fail_frame.value &&
         atomic_fetch_add_explicit(&reservations, 1, memory_order_relaxed) + 1 == fail_frame.value;
}
#else
static bool inject_failure(void) { return false; }
#endif

static size_t words_for(size_t frames) { return (frames + WORD_BITS - 1) / WORD_BITS; }

size_t frame_pool_bytes(size_t limit) { return words_for(limit) * sizeof *free_bits + checker_bytes(limit); }

void frame_pool_start(void *storage, size_t limit) {
  free_bits = storage;
  frame_limit = limit;
  word_count = words_for(limit);
  for (size_t word = 0; word < word_count; word++) atomic_init(&free_bits[word], 0);
  checker_start((char *)storage + word_count * sizeof *free_bits, limit);

  /* A stride coprime to MAX_CPUS sets any number of CPUs far apart. The first starts at the lowest frame. */
  enum { STRIDE = 39 };
  for (size_t cpu = 0; cpu < MAX_CPUS; cpu++)
    cursors[cpu].recent = cursors[cpu].sweep = cpu * STRIDE % MAX_CPUS * word_count / MAX_CPUS;
}

static void set_range(size_t first, size_t end, bool is_free) {
  if (first == 0) first = 1;
  if (end > frame_limit) end = frame_limit;
  size_t count = frames_available();
  while (first < end) {
    size_t shift = first % WORD_BITS;
    size_t length = end - first < WORD_BITS - shift ? end - first : WORD_BITS - shift;
    uint64_t mask = (UINT64_MAX >> (WORD_BITS - length)) << shift;
    uint64_t before = atomic_load_explicit(&free_bits[first / WORD_BITS], memory_order_relaxed);
    uint64_t after = is_free ? before | mask : before & ~mask;
    atomic_store_explicit(&free_bits[first / WORD_BITS], after, memory_order_relaxed);
    count = count + (size_t)__builtin_popcountll(after) - (size_t)__builtin_popcountll(before);
    first += length;
  }
  atomic_store_explicit(&unreserved.count, count, memory_order_relaxed);
}

void frame_pool_add(size_t first, size_t end) { set_range(first, end, true); }
void frame_pool_remove(size_t first, size_t end) { set_range(first, end, false); }

void frame_pool_wipe(size_t end, size_t count) {
  for (size_t number = end < frame_limit ? end : frame_limit; count && number--;) {
    if (!(free_bits[number / WORD_BITS] >> number % WORD_BITS & 1)) continue;
    memset(frame_memory((frame_t){(uint32_t)number}), 0, PAGE_SIZE);
    count--;
  }
}

size_t frames_available(void) { return atomic_load_explicit(&unreserved.count, memory_order_relaxed); }

bool frames_reserve(size_t count) {
  if (count && inject_failure()) return false;
  size_t available = frames_available();
  do {
    if (available < count) return false;
    /* Acquire pairs with frames_unreserve: the bits of the counted frames are visible. */
  } while (!atomic_compare_exchange_weak_explicit(&unreserved.count, &available, available - count,
                                                  memory_order_acquire, memory_order_relaxed));
  return true;
}

void frames_unreserve(size_t count) {
  /* Release pairs with frames_reserve. */
  atomic_fetch_add_explicit(&unreserved.count, count, memory_order_release);
}

/* Takes up to `wanted` frames, at least 1, from one word with one atomic step. Returns how many. */
static inline size_t take_from_word(size_t word, frame_t *frames, size_t wanted) {
  uint64_t bits = atomic_load_explicit(&free_bits[word], memory_order_relaxed);
  while (bits) {
    uint64_t rest = bits;
    size_t taken = 0;
    do {
      frames[taken++].number = (uint32_t)(word * WORD_BITS) + (uint32_t)__builtin_ctzll(rest);
      rest &= rest - 1;
    } while (rest && taken < wanted);
    /* Acquire pairs with give_to_word: the last owner is done with the frames. */
    if (atomic_compare_exchange_weak_explicit(&free_bits[word], &bits, rest, memory_order_acquire,
                                              memory_order_relaxed))
      return taken;
  }
  return 0;
}

static inline void take_reserved(struct frame_account *account, frame_t *frames, size_t count) {
  if (count == 0) return;
  atomic_fetch_add_explicit(&account->used, count, memory_order_relaxed);
  struct cursor *cursor = &cursors[cpu_index()];
  size_t taken = take_from_word(cursor->recent, frames, count);
  if (taken == count) return;

  /* Others may snatch the frames ahead of the sweep for a few laps, but not for this many. */
  enum { MOST_EMPTY_LAPS = 1 << 16 };
  size_t word = cursor->sweep;
  for (size_t laps = 0; (taken += take_from_word(word, frames + taken, count - taken)) < count;) {
    if (++word < word_count) continue;
    word = 0;
    if (++laps == MOST_EMPTY_LAPS) panic("no frame is free: more were taken than had been reserved");
  }
  cursor->recent = cursor->sweep = word;
}

void frames_take_reserved(struct frame_account *account, frame_t *frames, size_t count) {
  take_reserved(account, frames, count);
}

bool frames_take(struct frame_account *account, frame_t *frames, size_t count) {
  if (!account->prepaid && !frames_reserve(count)) return false;
  take_reserved(account, frames, count);
  return true;
}

static inline void give_to_word(size_t word, uint64_t bits) {
  if (CHECKED && atomic_load_explicit(&free_bits[word], memory_order_relaxed) & bits)
    panic("a frame near %#zx was given back twice", word * WORD_BITS);
  /* Release pairs with take_from_word. */
  atomic_fetch_or_explicit(&free_bits[word], bits, memory_order_release);
}

void frames_give(struct frame_account *account, const frame_t *frames, size_t count) {
  if (count == 0) return;
  checker_frames_given(frames, count);
  size_t word = frames[0].number / WORD_BITS;
  uint64_t bits = 0;
  for (size_t i = 0; i < count; i++) {
    uint32_t number = frames[i].number;
    if (number / WORD_BITS != word) {
      give_to_word(word, bits);
      word = number / WORD_BITS;
      bits = 0;
    }
    uint64_t bit = UINT64_C(1) << number % WORD_BITS;
    if (CHECKED && bits & bit) panic("frame %#x was given back twice", number);
    bits |= bit;
  }
  give_to_word(word, bits);
  cursors[cpu_index()].recent = word;

  if (CHECKED && atomic_load_explicit(&account->used, memory_order_relaxed) < count)
    panic("an account gave back more frames than it held");
  atomic_fetch_sub_explicit(&account->used, count, memory_order_relaxed);
  if (!account->prepaid) frames_unreserve(count);
}

void frame_reuse(frame_t frame) {
  (void)frame; /* without the checker */
  checker_frames_given(&frame, 1);
}
