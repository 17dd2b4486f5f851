#include "destinations.h"
#include "gc/classic/stopped/free_lists.h"
#include "young_pages.h"

enum { TENURED_PAGES = 8 }; /* taken at once; what is left over goes on the free lists */

struct destination destinations[MOST_SURVIVALS + 1];

static size_t refused_pages = SIZE_MAX; /* the least that this pause has asked for in vain */

static void close_one(unsigned survivals) {
  struct destination *to = &destinations[survivals];
  if (!survivals)
    free_lists_add((uintptr_t)to->cursor, (uintptr_t)to->end);
  else if ((uintptr_t)to->cursor % PAGE_SIZE)
    *to->cursor = 0;
  *to = (struct destination){0};
}

static bool take_gap(size_t words) {
  uintptr_t end, start = free_lists_take(words, &end);
  if (!start) return false;
  close_one(0);
  young_pages_open(start, end);
  destinations[0] = (struct destination){(word_t *)start, (word_t *)end};
  return true;
}

static bool take_pages(unsigned survivals, size_t words) {
  size_t least = divide_up(words, PAGE_WORDS), pages = survivals ? least : max_size(least, TENURED_PAGES);
  if (least >= refused_pages) return false;
  word_t *start = (word_t *)holes_take(least, &pages);
  if (!start) {
    refused_pages = least;
    return false;
  }
  size_t first = space_page_index(&moving, (uintptr_t)start);
  young_pages_assign((struct page_range){first, first + pages}, survivals);
  struct destination *to = &destinations[survivals];
  if (start != to->end) {
    close_one(survivals);
    to->cursor = start;
  }
  to->end = start + pages * PAGE_WORDS;
  return true;
}

bool destination_renew(unsigned survivals, size_t words) {
  return (!survivals && take_gap(words)) || take_pages(survivals, words);
}

void destinations_close(void) {
  for (unsigned survivals = 0; survivals <= MOST_SURVIVALS; survivals++) close_one(survivals);
  refused_pages = SIZE_MAX;
}
