/* The sliding window and the histogram, against known answers and a plain model. */
#include "gc/events/window.h"
#include "gc/report/figures.h"
#include "tests/tap.h"

#define US UINT64_C(1000)
#define MS UINT64_C(1000000)

/* The low 32 bits of the clock wrap 20 ms later. */
#define ORIGIN ((UINT64_C(3) << 32) - 20 * MS)

struct small_window {
  struct window window;
  struct lost_interval ring[WINDOW_SMALL_RING];
};

static void init(struct small_window *small) { window_init(&small->window, small->ring, WINDOW_SMALL_RING); }

static uint64_t add(struct small_window *small, uint64_t start_ns, uint64_t end_ns) {
  return window_add(&small->window, ORIGIN + start_ns, ORIGIN + end_ns);
}

static void known_windows(void) {
  struct small_window w;
  init(&w);
  tap_equal(add(&w, 0, 2 * MS), 2 * MS, "one interval is its own length");
  tap_equal(add(&w, 5 * MS, 6 * MS), 3 * MS, "intervals within 10 ms add up");
  tap_equal(add(&w, 10 * MS, 11 * MS), 3 * MS, "an interval across the window's edge counts in part");
  tap_equal(add(&w, 4 * MS, 12 * MS), 8 * MS, "an interval that encloses earlier ones counts once");
  tap_equal(add(&w, 11 * MS, 13 * MS), 9 * MS, "an overlap counts once");
  tap_equal(add(&w, 21 * MS, 22 * MS), 2 * MS, "the window slides over a wrap of 32 bits");
  tap_equal(add(&w, 40 * MS, 41 * MS), MS, "after a long gap only the new interval is left");
  tap_equal(add(&w, 42 * MS, 9000 * MS), 10 * MS, "a very long interval fills the window and no more");
}

static uint64_t draw(uint64_t *seed, uint64_t below) {
  *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
  return (*seed >> 33) % below;
}

/* The model marks each lost microsecond. */
static void random_windows(void) {
  enum { SPAN_US = 60000, WINDOW_US = WINDOW_NS / 1000 };
  static unsigned char lost[SPAN_US];
  struct small_window w;
  init(&w);
  /* The first interval resets the positions. After it, set them to wrap before the ring is full. */
  add(&w, WINDOW_NS, WINDOW_NS);
  w.window.oldest = w.window.next = UINT32_MAX - WINDOW_SMALL_RING / 2;
  uint64_t seed = 1, wrong = 0, checked = 0;
  bool borrowed = false;
  for (uint64_t end = WINDOW_US; end < SPAN_US; end += draw(&seed, 40)) {
    uint64_t start = end - draw(&seed, draw(&seed, 300) ? 12 : 3000), expected = 0;
    memset(lost + start, 1, end - start);
    for (uint64_t us = end - WINDOW_US; us < end; us++) expected += lost[us];
    wrong += add(&w, start * US, end * US) != expected * US;
    checked++;
    borrowed |= w.window.loan != NULL;
  }
  tap_equal(wrong, 0, "%lu random overlapping intervals agree with the model", (unsigned long)checked);
  tap_ok(borrowed, "they outgrew the thread's own ring");
  window_clear(&w.window);
}

/* Loses 1 us in every 4 for 12 ms. */
static uint64_t burst(struct small_window *small, uint64_t from_ns) {
  uint64_t lost_ns = 0;
  for (uint64_t ns = from_ns; ns < from_ns + 12 * MS; ns += 4 * US) lost_ns = add(small, ns, ns + US);
  return lost_ns;
}

static void more_threads_than_rings(void) {
  enum { THREADS = 160 };
  static struct small_window threads[THREADS];
  unsigned wrong = 0;
  for (unsigned i = 0; i < THREADS; i++) {
    init(&threads[i]);
    wrong += burst(&threads[i], 12 * MS * i) != 2500 * US;
  }
  tap_equal(wrong, 0, "threads that burst in turn take the rings of those that sleep");
  tap_equal(burst(&threads[0], 12 * MS * THREADS), 2500 * US, "one whose ring was taken starts afresh");
  tap_equal(counter_value("mmu_approximations"), 0, "all of that was exact");

  uint64_t last = 0;
  for (unsigned i = 0; i < THREADS; i++) last = burst(&threads[i], 4000 * MS);
  tap_ok(last >= 2500 * US && counter_value("mmu_approximations") > 0,
         "with every ring in use, the result errs high and is counted");
  for (unsigned i = 0; i < THREADS; i++) window_clear(&threads[i].window);
}

static void percentiles(void) {
  static struct histogram histogram;
  tap_equal(histogram_percentile(&histogram, 500000), 0, "an empty histogram has a median of 0");
  for (uint64_t ns = 1; ns <= 200; ns++) histogram_add(&histogram, ns);
  tap_equal(histogram_percentile(&histogram, 500000), 100, "the median of 1 to 200 is 100");
  tap_equal(histogram_percentile(&histogram, 990000), 198, "their 99th percentile is 198");
  tap_equal(histogram_percentile(&histogram, 999900), 200, "a rank is rounded up");
  histogram_add(&histogram, UINT64_C(1) << 50);
  tap_equal(histogram_percentile(&histogram, 1000000), UINT64_C(1) << 50, "the maximum is exact at any size");

  unsigned wrong = 0;
  for (uint64_t ns = 1; ns < UINT64_C(1) << 39; ns += ns / 300 + 1) {
    uint64_t top = histogram_bucket_top(&histogram, histogram_bucket(ns));
    wrong += top < ns || top - ns > ns / 128;
  }
  tap_equal(wrong, 0, "a bucket's top is at most 1/128 above what it holds");
}

int main(void) {
  window_provide(4);
  known_windows();
  random_windows();
  more_threads_than_rings();
  percentiles();
  return tap_done();
}
