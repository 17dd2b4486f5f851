/* What marking has found in each condemned page of a minor or major cycle, and freeing the pages that it
 * leaves empty. */
#pragma once
#include "gc/mark/markbits.h"

struct page_record {
  /* Of a moved page, the next whose survivors follow its own. Of a copy, the moved page that its first word
   * comes from. */
  uint32_t link;
  uint16_t live_words; /* when the page was last condemned, or filled as a copy; 0 if that is not known */
  bool has_new_gaps;   /* objects have died in it since */
  bool is_joined;      /* a live object reaches into it from the page before */
};
extern struct page_record *page_records;

void census_start_up(void);

/* The records are kept from cycle to cycle, until a full one. */
void census_cover(size_t pages);
void census_discard(void);

/* Fills in the records of the condemned pages. */
struct census {
  size_t live_pages, live_words, young_live_words;
};
struct census census_take(void);

/* Frees the condemned pages that have no live word, or else the moved ones. */
void census_free_dead(void);
void census_free_moved(void);

/* Overwrites the dead objects of a page that stays, whose fields would dangle. */
void census_fill_gaps(size_t page);

/* Has CPUs visit each page of a range whose age is among `ages`. */
void each_page_in_parallel(struct page_range range, unsigned ages, void (*visit)(size_t page));
