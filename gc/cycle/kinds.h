/* young=, and choosing each cycle's kind from what the cycles before it had to mark, and what they freed.
 * Sizes are in frames. */
#pragma once
#include "collector.h"

/* The size that young= gives; SIZE_MAX for appel, and 0 for the other words. */
size_t kinds_asked_frames(void);

/* At start-up: the form of a collector that young= asks for. Ends the run with status 2 if it has none. */
const struct collector *kinds_choose_form(const char *name, const struct collector *operations);
bool kinds_have_young_space(void);

/* The heap as a cycle has left it. */
struct outcome {
  enum cycle_kind kind;
  size_t condemned_young; /* what had been allocated since the cycle before */
  size_t promoted, old_garbage;
  size_t written;               /* old pages: in the epoch before a minor cycle, or while a full one marked */
  size_t live;                  /* as the last major or full cycle found it, with its side tables */
  size_t built;                 /* that, and what has been promoted since in epochs of which most survived */
  size_t allocated_meanwhile;   /* since its Mark Start */
  size_t allocated_per_marking; /* what the program would allocate while all old data are marked */
  size_t kept;                  /* what the heap holds, apart from what has been allocated since Mark Start */
  size_t target;                /* what it should not outgrow */
  bool target_can_rise;         /* if more survives */
  size_t major_runway;          /* what the program would allocate while a major cycle marks */
};

/* For the end of a cycle. */
void kinds_note_cycle(const struct outcome *now);

/* The kind of the next cycle that allocation starts, and if it is minor, after how much allocation. */
enum cycle_kind kinds_next(void);
size_t kinds_young_frames(void);

/* Whether a major cycle is so near that the minor ones should give it a head start. */
bool kinds_want_head_start(void);

/* Whether idle CPUs alone may not end it in time. */
bool kinds_head_start_is_late(void);

/* How many visits to a page it is worth to gain one by moving. The tighter the heap, the more. */
size_t kinds_worth_of_a_page(void);

/* In checked builds, mix=SEED draws each cycle's kind and moved set. kinds_draw returns a number below
 * `count`. */
bool kinds_are_mixed(void);
unsigned kinds_draw(unsigned count);
