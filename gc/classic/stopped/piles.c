#include "stopped.h"

static size_t last_end;

void fill_gap_at(uintptr_t address, size_t words) {
  if (!words) return;
  object_init(address, filler_shape(words));
  space_note_object(word_index(address, moving.base), words);
}

void fill_gap(size_t first, size_t end) { fill_gap_at((uintptr_t)word_at(first), end - first); }

void piles_begin(void) { last_end = 0; }

void piles_add(size_t first, size_t end) {
  if (first == end) return;
  size_t first_free_page = divide_up(last_end, PAGE_WORDS), page = first / PAGE_WORDS;
  if (page < first_free_page) {
    fill_gap(last_end, first);
  } else {
    fill_gap(last_end, first_free_page * PAGE_WORDS);
    holes_make(first_free_page, page);
    fill_gap(page * PAGE_WORDS, first);
  }
  last_end = end;
}

void piles_end(void) {
  size_t first_free_page = divide_up(last_end, PAGE_WORDS);
  fill_gap(last_end, first_free_page * PAGE_WORDS);
  holes_make(first_free_page, marked.pages);
}

void keep_one_pile(size_t end) {
  piles_begin();
  piles_add(0, end);
  piles_end();
}
