#include "kinds.h"
#include "gc/heap/ages.h"
#include "gc/heap/budget.h"
#include "gc/mark/head_start.h"
#include <bellows/options.h>

enum { YOUNG_AUTO, YOUNG_OFF, YOUNG_APPEL };
BELLOWS_OPTION(young, .name = "young", .kind = BELLOWS_SIZE,
               .choices = (const char *const[]){"auto", "off", "appel", NULL}, .min = 16 << 10,
               .max = UINT64_C(256) << 30, .default_text = "auto",
               .help = "whether there are minor cycles, and after how much allocation");

enum {
  /* In a smaller heap, a full cycle is as cheap as the tables of the others. */
  LEAST_HEAP_FRAMES = (2 << 20) / PAGE_SIZE,
  USUAL_YOUNG_FRAMES = (16 << 20) / PAGE_SIZE,
  /* The young space is this many times its survivors, where there is room. */
  YOUNG_PER_SURVIVOR = 5,
  /* Old garbage is looked for once this many times the old data has been allocated. */
  ALLOCATION_PER_OLD = 16,
  /* A space this many times as long as it need be is exchanged for a fresh one. */
  LONGEST_SPACE = 4,
  /* And once they have grown to this many times their size. */
  MOST_GROWTH = 4,
  HEAVY_EPOCHS = 2,
};

static bool have_young_space;
static _Atomic enum cycle_kind next = CYCLE_FULL;
static _Atomic size_t young_frames;
static atomic_bool head_start_is_late;

/* The coroutine's. */
static size_t worth = 4;
static size_t allocated_since_major, kept_by_major, promoted_before;
static enum cycle_kind previous = CYCLE_MINOR;
static bool needs_compaction, old_data_dies, wants_head_start;
static unsigned heavy_epochs; /* in a row, in which the program wrote all over the old pages */

static size_t less(size_t amount, size_t part) { return amount - min_size(part, amount); }

size_t kinds_asked_frames(void) { return young.value == YOUNG_APPEL ? SIZE_MAX : young.value / PAGE_SIZE; }

const struct collector *kinds_choose_form(const char *name, const struct collector *operations) {
  if (operations->choose_kind) return operations;
  const struct collector *form = operations->young_form ? operations->young_form() : NULL;
  if (!form && young.value > YOUNG_OFF)
    bellows_fail(BELLOWS_BAD_INPUT, "collector=%s has no young space%s; leave out young=", name,
                 operations->young_form ? " with marking=stw" : "");
  if (young.value == YOUNG_APPEL)
    bellows_fail(BELLOWS_BAD_INPUT, "collector=%s has no young=appel; give auto, off or a size", name);
  if (!form || young.value == YOUNG_OFF ||
      (young.value == YOUNG_AUTO && budget_expected_capacity() < LEAST_HEAP_FRAMES))
    return operations;
  have_young_space = true;
  next = CYCLE_MINOR;
  young_frames = young.value == YOUNG_AUTO ? USUAL_YOUNG_FRAMES : young.value / PAGE_SIZE;
  return form;
}

bool kinds_have_young_space(void) { return have_young_space; }
enum cycle_kind kinds_next(void) {
  return next == CYCLE_MINOR && head_start_is_complete() ? CYCLE_MAJOR : next;
}
bool kinds_head_start_is_late(void) { return head_start_is_late; }
size_t kinds_young_frames(void) { return young_frames; }
size_t kinds_worth_of_a_page(void) { return worth; }

/* Where most of the live data are young, a minor cycle marks nearly as much as a major one, and leaves the
 * old garbage. The last epoch may have been cut short, so the one before counts too. */
static bool minors_are_dear(const struct outcome *now) {
  return young.value == YOUNG_AUTO && old_data_dies &&
         max_size(now->promoted, promoted_before) > now->live / 2;
}

/* Each epoch costs a trap for every old page that is written. Full cycles leave pages writable. */
static bool writes_are_heavy(const struct outcome *now) {
  if (young.value != YOUNG_AUTO) return false;
  if (now->kind == CYCLE_FULL) return heavy_epochs >= HEAVY_EPOCHS && now->written > now->live / 8;
  return now->written > now->condemned_young / 2 && now->written > now->kept / 8;
}

static void note_major_or_full(const struct outcome *now, size_t room, size_t free) {
  allocated_since_major = 0;
  kept_by_major = now->kept;
  old_data_dies = now->old_garbage > free / 8;
  needs_compaction =
      now->kind == CYCLE_MAJOR && (room < free / 2 || moving.pages > LONGEST_SPACE * now->target);
}

/* Of so much allocation, at the last cycle's rate. */
static size_t survivors_of(size_t frames, const struct outcome *now) {
  return min_size(frames * now->promoted / (now->condemned_young + 1), frames);
}

/* A major cycle starts while there is still room for the program to go on. Data that seem to be built may be
 * a queue's, and die once they are old; so at the heap's limit only a major cycle's word counts. */
static enum cycle_kind minor_or_major(const struct outcome *now, size_t room) {
  size_t free = less(now->target, now->target_can_rise ? now->built : now->live);
  size_t least_room = min_size(max_size(now->major_runway, free / 4), free / 2);
  size_t next_young = max_size(min_size(young_frames, room / 2), now->allocated_meanwhile);
  size_t room_after_minor = less(room, survivors_of(next_young + now->allocated_meanwhile, now));
  if (now->target_can_rise && 2 * now->promoted > now->condemned_young) room_after_minor = room;
  bool overdue = allocated_since_major > ALLOCATION_PER_OLD * max_size(now->kept, USUAL_YOUNG_FRAMES) ||
                 now->kept > MOST_GROWTH * max_size(kept_by_major, MOST_GROWTH * USUAL_YOUNG_FRAMES);

  /* A head start must save more than an epoch, and have the time to end. It scans written pages again. */
  size_t promoted_meanwhile = survivors_of(now->allocated_per_marking * 3 / 2, now);
  bool head_start_pays = now->allocated_per_marking > next_young && now->written < now->kept / 4 &&
                         promoted_meanwhile < free / 2;
  wants_head_start = head_start_pays && (overdue || room_after_minor < least_room + promoted_meanwhile);
  head_start_is_late = room_after_minor < least_room + promoted_meanwhile / 2;

  if (minors_are_dear(now)) return CYCLE_MAJOR;
  if (head_start_pays) return room_after_minor < least_room / 3 * 2 ? CYCLE_MAJOR : CYCLE_MINOR;
  /* Where much survives, one more minor cycle may take the room that a major one has now. */
  bool is_last_good_time = room_after_minor < least_room && next_young + now->allocated_per_marking < room;
  return overdue || room < least_room || is_last_good_time ? CYCLE_MAJOR : CYCLE_MINOR;
}

void kinds_note_cycle(const struct outcome *now) {
  if (!have_young_space) return;
  size_t free = less(now->target, now->live), room = less(now->target, now->kept);
  worth = 4 + 4 * now->kept / (room + 1);
  if (young.value == YOUNG_AUTO && now->kind != CYCLE_FULL)
    young_frames = max_size(min_size(YOUNG_PER_SURVIVOR * now->promoted, room / 2), USUAL_YOUNG_FRAMES);
  if (now->kind == CYCLE_MINOR)
    allocated_since_major += now->condemned_young;
  else
    note_major_or_full(now, room, free);

  /* After a full cycle, every page counts as written. */
  if (now->kind == CYCLE_FULL || (now->kind == CYCLE_MINOR && previous != CYCLE_FULL))
    heavy_epochs = writes_are_heavy(now) ? (unsigned)min_size(heavy_epochs + 1, HEAVY_EPOCHS) : 0;
  previous = now->kind;

  next = needs_compaction || heavy_epochs == HEAVY_EPOCHS ? CYCLE_FULL : minor_or_major(now, room);
  promoted_before = now->promoted;
}

#ifdef BELLOWS_CHECKED
BELLOWS_OPTION(mix, .name = "mix", .max = UINT64_MAX,
               .help = "the seed from which each cycle's kind and moved set are drawn; 0 for none");

BELLOWS_OPTION(always_ahead, .name = "head_start", .max = 1,
               .help = "1 has every minor cycle begin a head start");

bool kinds_want_head_start(void) {
  return always_ahead.value || (kinds_are_mixed() ? kinds_draw(4) : wants_head_start);
}

bool kinds_are_mixed(void) { return mix.value && have_young_space; }

unsigned kinds_draw(unsigned count) {
  static uint64_t state;
  state = (state + mix.value) * 6364136223846793005U + 1442695040888963407U;
  return (unsigned)((state >> 32) * count >> 32);
}
#else
bool kinds_want_head_start(void) { return wants_head_start; }
bool kinds_are_mixed(void) { return false; }
unsigned kinds_draw(unsigned count) { return count - 1; }
#endif
