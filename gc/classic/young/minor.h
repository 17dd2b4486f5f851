/* A minor cycle of a comparison collector. */
#pragma once
#include "young.h"

struct minor_rules {
  const struct old_space *old;
  bool slides;           /* by Index-Compact; otherwise it copies */
  unsigned tenure;       /* the most cycles that an object may survive and stay young */
  size_t survivor_words; /* the most that copying keeps young */
};

/* What became of the survivors. Those that are stranded found no room, and are tenured where they lie. */
struct survivors {
  struct {
    size_t objects, words;
  } young, tenured;
  size_t stranded_words, moved_words;
};

static inline void count_survivor(struct survivors *all, bool stays_young, size_t words) {
  (stays_young ? &all->young : &all->tenured)->objects++;
  (stays_young ? &all->young : &all->tenured)->words += words;
}

void minor_collect(struct cycle *cycle, const struct minor_rules *rules);

/* After each full cycle. */
void minor_note_full(const struct cycle *cycle);
