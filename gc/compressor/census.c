#include "census.h"
#include "gc/heap/budget.h"
#include "gc/heap/page_walk.h"
#include "gc/mutator/cycle_tables.h"
#include "gc/mutator/work.h"
#include "survivors.h"
#include <mm/tlb.h>

/* A batch is short beside a slice, and filling a copy takes longer than any other visit. */
enum {
  BATCH_PAGES = 16,
  BATCH_COPIES = 3,
  LONGEST_RUN_PAGES = 512,
  CHECKPOINT_PAGES = 256,
  FREEING_PAGES = 8192
};

GC_COUNTER(dead_pages_freed);

struct page_record *page_records;
static struct side_table record_table;

void census_start_up(void) {
  page_records = side_table_create(&record_table, space_max_pages() * sizeof *page_records, true);
}

void census_cover(size_t pages) { side_table_cover_in_slices(&record_table, pages * sizeof *page_records); }
void census_discard(void) { side_table_discard(&record_table); }

/* ---- A job over pages ---- */

static struct {
  _Alignas(CACHE_LINE) _Atomic size_t next;
  size_t end;
  unsigned ages;
  void (*visit)(size_t page);
} job;

static enum job_result visit_pages(uint64_t deadline_ns) {
  for (size_t from = job.next; from < job.end; from = job.next) {
    size_t first = next_page_aged((struct page_range){from, job.end}, job.ages),
           end = min_size(first + (job.ages == AGE_COPY ? BATCH_COPIES : BATCH_PAGES), job.end);
    if (!atomic_compare_exchange_strong(&job.next, &from, end)) continue;
    for (size_t page = first; page < end; page++)
      if (page_age(page) & job.ages) job.visit(page);
    if (bellows_clock_ns() >= deadline_ns) return JOB_WORKED;
  }
  return JOB_FINISHED;
}

void each_page_in_parallel(struct page_range range, unsigned ages, void (*visit)(size_t page)) {
  if (range.first >= range.end) return;
  job.next = range.first;
  job.end = range.end;
  job.ages = ages;
  job.visit = visit;
  work_parallel(visit_pages);
}

/* ---- Counting ---- */

static struct { _Alignas(CACHE_LINE) struct census sum; } shares[MAX_CPUS];

static void count_page(size_t page) {
  const uint64_t *bits = &marked.markbits[page * PAGE_BLOCKS];
  if (!(bits[0] | bits[1] | bits[2] | bits[3] | bits[4] | bits[5] | bits[6] | bits[7])) {
    page_records[page] = (struct page_record){0};
    return;
  }
  size_t words = live_words_in_page(page);
  bool young = page_age(page) != AGE_OLD;
  page_records[page] = (struct page_record){.live_words = (uint16_t)words,
                                            .has_new_gaps = words < PAGE_WORDS &&
                                                            (young || words != page_records[page].live_words),
                                            .is_joined = bits[0] & 1 && moving.page_start[page]};
  struct census *sum = &shares[cpu_index()].sum;
  sum->live_pages++;
  sum->live_words += words;
  if (young) sum->young_live_words += words;
}

struct census census_take(void) {
  census_cover(marked.pages);
  each_page_in_parallel(marked.range, marked.ages, count_page);
  struct census total = {0};
  for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
    total.live_pages += shares[cpu].sum.live_pages;
    total.live_words += shares[cpu].sum.live_words;
    total.young_live_words += shares[cpu].sum.young_live_words;
    shares[cpu].sum = (struct census){0};
  }
  return total;
}

/* ---- Freeing ---- */

ALWAYS_INLINE bool is_to_be_freed(size_t page, bool moved) {
  return moved ? page_age(page) & AGE_MOVED : page_age(page) & marked.ages && !page_records[page].live_words;
}

/* Edits the runs of such pages in a range until there have been `most` pages. Returns where it has stopped.
 */
ALWAYS_INLINE size_t each_run(struct page_range range, bool moved, size_t most,
                              void (*edit)(struct page_range run)) {
  size_t page = range.first, since_checkpoint = 0;
  for (size_t end, done = 0; done < most; page = end) {
    page = next_page_aged((struct page_range){page, range.end}, moved ? AGE_MOVED : marked.ages);
    if (page == range.end) break;
    end = page + 1;
    if (is_to_be_freed(page, moved)) {
      while (end < range.end && end % LONGEST_RUN_PAGES && is_to_be_freed(end, moved)) end++;
      edit((struct page_range){page, end});
      done += end - page;
    }
    if ((since_checkpoint += end - page) < CHECKPOINT_PAGES) continue;
    since_checkpoint = 0;
    work_checkpoint();
  }
  return page;
}

static size_t revoked_pages;

static void revoke(struct page_range run) {
  pages_protect_unflushed(space_page(&moving, run.first), run.end - run.first, ACCESS_NONE);
  revoked_pages += run.end - run.first;
}

static void release(struct page_range run) {
  pages_release(space_page(&moving, run.first), run.end - run.first, &object_frames);
  ages_free(run);
}

/* A part at a time, so that memory starts to come back soon. */
ALWAYS_INLINE size_t free_pages(bool moved) {
  size_t freed = 0;
  for (size_t first = marked.range.first, end; first < marked.range.end; first = end) {
    revoked_pages = 0;
    end = each_run((struct page_range){first, marked.range.end}, moved, FREEING_PAGES, revoke);
    if (!revoked_pages) break;
    tlb_shootdown();
    each_run((struct page_range){first, end}, moved, SIZE_MAX, release);
    freed += revoked_pages;
  }
  return freed;
}

void census_free_dead(void) { counter_add(&dead_pages_freed, free_pages(false)); }
void census_free_moved(void) { free_pages(true); }

/* No thread can reach these words, and no marker runs. A zero word ends the page's objects. */
void census_fill_gaps(size_t page) {
  if (!page_records[page].has_new_gaps) return;
  word_t *view = word_alias(marked.base + page * PAGE_SIZE);
  if (!page_records[page].is_joined) moving.page_start[page] = 0;
  for (size_t first = 0, end; (first = next_dead_word(page, first)) < PAGE_WORDS; first = end) {
    end = next_live_word(page, first);
    if (end == PAGE_WORDS)
      view[first] = 0;
    else
      object_init((uintptr_t)(view + first), filler_shape(end - first));
  }
}
