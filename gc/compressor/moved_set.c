/* Pages that a live object joins can only move together, as an island. Islands slide in address order, a
 * parcel of them at a time, into adjacent copies. */
#include "moved_set.h"
#include "fix.h"
#include "gc/cycle/kinds.h"
#include "gc/cycle/pacing.h"
#include "gc/heap/budget.h"
#include "gc/heap/page_walk.h"
#include "gc/mutator/ambiguous.h"
#include "gc/mutator/work.h"
#include "staying.h"
#include "survivors.h"

enum {
  /* An island's grade is how many sixteenths of it are live. Fuller ones than this stay. */
  GRADES = 16,
  FULLEST_MOVED_GRADE = 13,
  FULLEST_GAINFUL_GRADE = 14,
  /* A parcel ends between these sizes, where little of its last page is left over. */
  SMALL_PARCEL_WORDS = 16 * PAGE_WORDS,
  LARGE_PARCEL_WORDS = 32 * PAGE_WORDS,
  CHECKPOINT_PAGES = 128,
  MAP_BATCH_PAGES = 32,
};

GC_COUNTER(moved_pages);
GC_COUNTER(spoiled_copies);

struct moved_set moved_set;

struct island {
  size_t first, end, live_words, held_pages;
};

static void count_step(void) {
  static size_t pages;
  if (++pages % CHECKPOINT_PAGES == 0) work_checkpoint();
}

/* Young survivors that lie side by side were made together, and are kept together. */
static bool continues_island(size_t page) {
  if (page >= marked.range.end || !(page_age(page) & marked.ages)) return false;
  return page_records[page].is_joined || (page_age(page) != AGE_OLD && page_age(page - 1) != AGE_OLD &&
                                          bit_is_set(marked.markbits, page * PAGE_WORDS - 1) &&
                                          bit_is_set(marked.markbits, page * PAGE_WORDS));
}

/* The dead pages have been freed, so each condemned page is in one. */
static bool next_island(struct island *island) {
  size_t page = next_condemned_page(island->end);
  if (page >= marked.range.end) return false;
  *island = (struct island){.first = page};
  do {
    island->held_pages += staying_is_held(page);
    island->live_words += page_records[page++].live_words;
    count_step();
  } while (continues_island(page));
  island->end = page;
  return true;
}

/* A short young island would split the addresses that the next young pages need, so it counts as a page
 * longer. A held page is kept even if its island moves, so it counts as full. */
static size_t grade_of(const struct island *island) {
  size_t pages = island->end - island->first + (page_age(island->first) != AGE_OLD);
  if (island->held_pages == island->end - island->first) return GRADES;
  return min_size((island->live_words + island->held_pages * PAGE_WORDS) * GRADES / (pages * PAGE_WORDS),
                  GRADES);
}

/* ---- Choosing ---- */

/* Every grade below `grade` moves, and `words` of that one. */
struct choice {
  size_t grade, words;
};

/* Moving anything means searching the pages that stay for pointers, and fixing those that have any. */
static struct choice choose(const struct census *census, size_t pages_to_search, enum moved_aim aim) {
  struct {
    size_t pages, words;
  } grades[GRADES + 1] = {0};
  for (struct island island = {0}; next_island(&island);) {
    grades[grade_of(&island)].pages += island.end - island.first;
    grades[grade_of(&island)].words += island.live_words;
  }
  struct choice choice = {0, pacing_frames_for_copies() * PAGE_WORDS};
  if (aim != MOVE_WHAT_PAYS) {
    for (; choice.grade <= (aim == MOVE_ALL ? GRADES : FULLEST_GAINFUL_GRADE); choice.grade++) {
      if (grades[choice.grade].words > choice.words) return choice;
      choice.words -= grades[choice.grade].words;
    }
    return (struct choice){choice.grade, 0};
  }
  size_t worth = kinds_worth_of_a_page(), gained = 0, staying = census->live_pages;
  /* A page of grade g costs about g/8 visits to copy and fix, and gives 1 - g/16 of a page. */
  for (; choice.grade <= FULLEST_MOVED_GRADE && worth * (GRADES - choice.grade) >= 2 * choice.grade;
       choice.grade++) {
    size_t words = grades[choice.grade].words, pages = grades[choice.grade].pages;
    bool all = words <= choice.words;
    if (!all) pages = pages * (choice.words / PAGE_WORDS) / (words / PAGE_WORDS + 1), words = choice.words;
    gained += pages - min_size(pages, words / PAGE_WORDS);
    staying -= pages;
    if (!all) return gained * worth > staying + pages_to_search ? choice : (struct choice){0};
    choice.words -= words;
  }
  return gained * worth > staying + pages_to_search ? (struct choice){choice.grade, 0} : (struct choice){0};
}

static bool is_chosen(const struct island *island, struct choice *choice) {
  if (CHECKED && kinds_are_mixed()) return kinds_draw(2);
  size_t grade = grade_of(island);
  if (island->held_pages == island->end - island->first) return false;
  if (grade != choice->grade) return grade < choice->grade;
  if (island->live_words > choice->words) return false;
  choice->words -= island->live_words;
  return true;
}

/* ---- Giving out addresses ---- */

static uintptr_t first_new_address(size_t page) {
  size_t word = page * PAGE_WORDS + next_live_word(page, 0);
  return new_address(&forwarding, marked.base + word * WORD_BYTES, word);
}

/* The copies may come to point at objects born since Mark Start, so they count as written too. */
static void spoil_copies(size_t page) {
  uintptr_t first = first_new_address(page),
            last = first + (page_records[page].live_words - 1UL) * WORD_BYTES;
  page_tag(page_of(first), epoch.written | TAG_HIDE);
  page_tag(page_of(last), epoch.written | TAG_HIDE);
}

/* A trap tags the page and then reads its age; plan_parcel sets the age and then reads the tags. All of that
 * is sequentially consistent, so one of them spoils the copies. */
void moved_set_note_write(uintptr_t address) {
  size_t page = space_page_index(&moving, address);
  if (!moved_set.is_flipped && page < moving.pages && page_ages[page] & AGE_MOVED) spoil_copies(page);
}

static void map_copies(struct page_range copies) {
  for (size_t page = copies.first; page < copies.end; page += MAP_BATCH_PAGES) {
    frame_t frames[MAP_BATCH_PAGES];
    size_t count = min_size(MAP_BATCH_PAGES, copies.end - page);
    frames_take(&object_frames, frames, count);
    if (!pages_map_read_only(space_page(&moving, page), frames, count)) panic("a prepaid frame is missing");
    work_checkpoint();
  }
}

struct parcel {
  size_t first, last, pages, live_words; /* its pages are linked from the first to the last */
};

/* Without frames or addresses for the copies, the parcel just stays. */
static void plan_parcel(const struct parcel *parcel) {
  size_t count = divide_up(parcel->live_words, PAGE_WORDS);
  struct page_range copies = count ? ages_take(count, count, AGE_COPY) : (struct page_range){0};
  if (!copies.end) return;
  census_cover(copies.end);
  map_copies(copies);
  size_t word = copies.first * PAGE_WORDS, end_word = word + parcel->live_words;
  for (size_t page = parcel->first; word < end_word; page = page_records[page].link, count_step()) {
    size_t words = fill_offset_vector(page, moving.base + word * WORD_BYTES),
           copy = divide_up(word, PAGE_WORDS);
    if (copy * PAGE_WORDS < word + words)
      page_records[copy] = (struct page_record){
          .link = (uint32_t)page, .live_words = (uint16_t)min_size(PAGE_WORDS, end_word - copy * PAGE_WORDS)};
    word += words;
    page_ages[page] |= AGE_MOVED;
    chaos_point();
    if (page_state(space_page(&moving, page)).tags & epoch.written) spoil_copies(page);
  }
  moved_set.pages += parcel->pages;
  moved_set.live_words += parcel->live_words;
  moved_set.range = range_joined(moved_set.range, parcel->first, parcel->last + 1);
  moved_set.copies = range_joined(moved_set.copies, copies.first, copies.end);
}

static void add_island(struct parcel *parcel, const struct island *island) {
  for (size_t page = island->first; page < island->end; page++, count_step()) {
    if (parcel->pages++)
      page_records[parcel->last].link = (uint32_t)page;
    else
      parcel->first = page;
    parcel->last = page;
  }
  parcel->live_words += island->live_words;
}

static bool is_complete(const struct parcel *parcel) {
  return parcel->live_words >= LARGE_PARCEL_WORDS ||
         (parcel->live_words >= SMALL_PARCEL_WORDS && -parcel->live_words % PAGE_WORDS < PAGE_WORDS / 8);
}

void moved_set_choose(const struct census *census, size_t pages_to_search, enum moved_aim aim) {
  moved_set = (struct moved_set){0};
  forwarding = (struct forwarding){.from_base = marked.base,
                                   .marked_words = marked.words,
                                   .from_words = marked.words,
                                   .only_moved_pages = true,
                                   .markbits = marked.markbits,
                                   .offset_vector = marked.block_scratch};
  struct choice choice = choose(census, pages_to_search, aim);
  if (!choice.grade && !choice.words && !(CHECKED && kinds_are_mixed())) return;
  struct parcel parcel = {0};
  for (struct island island = {0}; next_island(&island);) {
    if (!is_chosen(&island, &choice)) continue;
    add_island(&parcel, &island);
    if (!is_complete(&parcel)) continue;
    plan_parcel(&parcel);
    parcel = (struct parcel){0};
  }
  plan_parcel(&parcel);
  counter_add(&moved_pages, moved_set.pages);
}

/* ---- Filling ---- */

/* The word that becomes the copy's first. */
static size_t first_source_word(size_t copy) {
  size_t page = page_records[copy].link;
  return select_live_word(page, (moving.base + copy * PAGE_SIZE - first_new_address(page)) / WORD_BYTES);
}

static HOT_LOOP void copy_survivors(word_t *to, size_t source, size_t left) {
  if (left < PAGE_WORDS) to[left] = 0;
  for (size_t page = source / PAGE_WORDS, word = source % PAGE_WORDS; left;
       page = page_records[page].link, word = 0) {
    size_t count = copy_live_words(to, word_alias(marked.base + page * PAGE_SIZE), page, word, left);
    to += count;
    left -= count;
  }
}

/* A page gets its tag as it becomes writable, which is a little before its copies are spoiled. */
static bool an_original_is_written(size_t copy) {
  uintptr_t end = moving.base + copy * PAGE_SIZE + page_records[copy].live_words * (size_t)WORD_BYTES;
  for (size_t page = page_records[copy].link;; page = page_records[page].link) {
    if (page_state(space_page(&moving, page)).tags & epoch.written) return true;
    if (first_new_address(page) + page_records[page].live_words * (size_t)WORD_BYTES >= end) return false;
  }
}

static void fill(size_t copy, frame_t frame, size_t source, struct shape first) {
  copy_survivors(frame_memory(frame), source, page_records[copy].live_words);
  /* It will be filled again. A half-written pointer does no harm to fixing, but breaks its invariants. */
  if (CHECKED && !moved_set.is_flipped && an_original_is_written(copy)) return;
  staying_leave_gaps(copy, frame_memory(frame), source, page_records[copy].live_words);
  fix_moving_page(frame_memory(frame), moving.page_start[copy], first);
}

/* What it reads may be changing, but then the copy is spoiled. Headers and lengths never change. */
static void fill_before_flip(size_t copy) {
  size_t source = first_source_word(copy);
  struct shape first;
  moving.page_start[copy] = (uint16_t)words_into_object(source, &first);
  if (roots_are_scanned()) page_tag(space_page(&moving, copy), TAG_HIDE); /* see staying.h */
  struct page_state state = page_state(space_page(&moving, copy));
  if (!(state.tags & TAG_HIDE)) fill(copy, state.frame, source, first);
}

void moved_set_fill_copies(void) { each_page_in_parallel(moved_set.copies, AGE_COPY, fill_before_flip); }

void moved_set_fill_again(size_t copy, frame_t frame) {
  size_t source = first_source_word(copy);
  fill(copy, frame, source, shape_before(marked.base + source * WORD_BYTES, moving.page_start[copy]));
  counter_add(&spoiled_copies, 1);
}
