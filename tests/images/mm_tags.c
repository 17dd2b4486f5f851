/* Tags, hiding the tagged pages, and the push-down that brings the others back. */
#include "mm/tables.h"
#include "mm_support.h"

/* Three leaf tables, the last of them under another directory. */
enum { FIRST = DIRECTORY_PAGES - 2 * TABLE_PAGES, PAGES = 3 * TABLE_PAGES, ROUNDS = 20 };

static _Atomic size_t revealed, rests;
static _Atomic uint8_t visits[PAGES];

/* As a collector's: whoever claims a hidden page changes it through the direct map. */
TRAP_HANDLER reveal_or_unprotect(const struct fault *fault) {
  page_t page = {fault->address >> PAGE_SHIFT};
  frame_t frame = page_claim_hidden(page);
  if (frame.number) {
    ++*(volatile uint64_t *)(DIRECT_MAP + ((uintptr_t)frame.number << PAGE_SHIFT));
    revealed++;
    page_reveal(page);
  }
  if (fault->write) pages_protect(page, 1, ACCESS_WRITE);
  return true;
}

static page_t nth(size_t index) { return scratch(FIRST + index); }
static unsigned tags_of(size_t index) { return page_state(nth(index)).tags; }
static void rest(void) { rests++; }

static uint64_t entry_of(size_t index, enum level level) { return *find_entry(nth(index), level, WALK_READ); }

static size_t count_tagged(enum page_tag tag) {
  struct tag_cursor cursor;
  page_t pages[7];
  size_t total = 0;
  tag_cursor_start(&cursor, SLOT_SCRATCH, tag);
  for (size_t count; (count = tag_cursor_take(&cursor, pages, 7));) total += count;
  return total;
}

static void protect_slot(void) {
  slot_write_protect(SLOT_SCRATCH);
  tlb_shootdown();
}

static void hide_slot(void) {
  slot_hide_tagged(SLOT_SCRATCH);
  tlb_shootdown();
}

static void start(unsigned writable_tags) {
  slot_tag_writable(SLOT_SCRATCH, writable_tags);
  populate(FIRST, PAGES);
  for (size_t i = 0; i < PAGES; i++) *word_of(FIRST + i) = 0;
  revealed = 0;
}

static void end(void) {
  slot_tag_writable(SLOT_SCRATCH, 0);
  pages_unmap(nth(0), PAGES + 1, &data_frames);
}

/* Software edits entries with plain stores, which would lose a bit that hardware set meanwhile. */
static void test_hardware_writes_no_entry(void) {
  populate(FIRST, 1);
  uint64_t before[LEVEL_ROOT + 1];
  bool preset = entry_of(0, LEVEL_LEAF) & ENTRY_DIRTY, same = true;
  for (enum level level = LEVEL_LEAF; level <= LEVEL_ROOT; level++) before[level] = entry_of(0, level);
  *word_of(FIRST) = 1;
  for (enum level level = LEVEL_LEAF; level <= LEVEL_ROOT; level++) {
    preset = preset && before[level] & ENTRY_ACCESSED;
    same = same && entry_of(0, level) == before[level];
  }
  tap_ok(preset && same, "accessed and dirty bits are set from the start, so a write changes no entry");
  end();
}

static void test_writable_pages_are_tagged(void) {
  start(TAG_EVEN);
  tap_equal(count_tagged(TAG_EVEN), PAGES, "a page that is mapped writable gets the slot's tags");
  slot_tag_writable(SLOT_SCRATCH, TAG_ODD);
  protect_slot();
  frame_t frame = take_frame();
  tap_ok(pages_map_read_only(nth(PAGES), &frame, 1) && !tags_of(PAGES) &&
             page_access(nth(PAGES)) == ACCESS_READ,
         "one that is mapped read-only gets none");
  *word_of(FIRST + 5) = *word_of(FIRST + 6);
  *word_of(FIRST + PAGES) = 1;
  tap_ok(tags_of(5) == (TAG_EVEN | TAG_ODD) && tags_of(PAGES) == TAG_ODD && count_tagged(TAG_ODD) == 2,
         "a write adds the new tag to the old, and a read adds none");
  page_untag(nth(5), TAG_EVEN);
  tap_ok(tags_of(5) == TAG_ODD && count_tagged(TAG_EVEN) == PAGES - 1, "one page can lose one tag");
  page_tag(nth(PAGES + 1), TAG_ODD);
  tap_ok(!entry_of(PAGES + 1, LEVEL_LEAF), "a page without a frame takes no tag");
  rests = 0;
  slot_untag(SLOT_SCRATCH, TAG_ODD, rest);
  tap_ok(!count_tagged(TAG_ODD) && !tags_of(5) && count_tagged(TAG_EVEN) == PAGES - 1,
         "a slot loses one tag and keeps the others");
  tap_equal(rests, 2, "only the tables with that tag are visited");
  end();
}

static void test_hiding(void) {
  enum { WRITABLE = 3, READ_ONLY = 4, FAR = 2 * TABLE_PAGES + 9 };
  start(0);
  protect_slot();
  *word_of(FIRST + WRITABLE) = 0;
  page_tag(nth(WRITABLE), TAG_HIDE);
  page_tag(nth(READ_ONLY), TAG_HIDE);
  page_tag(nth(FAR), TAG_HIDE);
  uint64_t leaf = entry_of(WRITABLE, LEVEL_LEAF), upper = entry_of(WRITABLE, LEVEL_UPPER);
  hide_slot();
  tap_ok(entry_of(WRITABLE, LEVEL_LEAF) == leaf && entry_of(WRITABLE, LEVEL_UPPER) == upper &&
             page_access(nth(WRITABLE)) == ACCESS_NONE,
         "hiding edits only the top-level entry");
  bool hidden = page_state(nth(WRITABLE)).hidden && !page_state(nth(0)).hidden;
  size_t readable = 0;
  for (size_t i = 0; i < PAGES; i++) readable += page_access(nth(i)) == ACCESS_READ;
  tap_ok(hidden && readable == 2 * (size_t)TABLE_PAGES - 2,
         "a push-down brings back the untagged pages of its table, and tables with none tagged, still "
         "read-only");
  size_t wrong = 0;
  for (size_t i = 0; i < PAGES; i++)
    wrong += *word_of(FIRST + i) != (i == WRITABLE || i == READ_ONLY || i == FAR);
  tap_ok(!wrong && revealed == 3, "each tagged page, and no other, is claimed before it is read");
  tap_ok(page_access(nth(WRITABLE)) == ACCESS_WRITE && page_access(nth(READ_ONLY)) == ACCESS_READ &&
             !count_tagged(TAG_HIDE) && !page_claim_hidden(nth(FAR)).number,
         "a page that is revealed has its access back, and its tag no more");
  slot_untag(SLOT_SCRATCH, TAG_HIDE, rest);
  hide_slot();
  tap_ok(page_access(nth(0)) == ACCESS_READ, "with no page tagged, hiding does nothing");
  end();
}

/* ---- On every CPU at once ---- */

static struct tag_cursor shared_cursor;
static _Atomic size_t early_reads;
static uint64_t round_number;

static bool is_chosen(size_t index) { return index % 37 == 0; }

/* Member 0 writes the pages that the others tag. */
static void tag_or_write(unsigned member) {
  for (size_t i = 0; i < PAGES; i++) {
    if (is_chosen(i) && member == 0) word_of(FIRST + i)[1] = 1;
    if (is_chosen(i) && member == cpu_count() - 1) page_tag(nth(i), TAG_HIDE);
  }
}

static void take_tagged(unsigned member) {
  page_t pages[3];
  for (size_t count; (count = tag_cursor_take(&shared_cursor, pages, 1 + member % 3));)
    while (count--) visits[pages[count].number - nth(0).number]++;
}

static void read_all(unsigned member) {
  (void)member;
  for (size_t i = 0; i < PAGES; i++) early_reads += *word_of(FIRST + i) != (is_chosen(i) ? round_number : 0);
}

static void test_races(void) {
  start(0);
  slot_tag_writable(SLOT_SCRATCH, TAG_ODD);
  size_t lost_tags = 0, wrong_visits = 0;
  for (round_number = 1; round_number <= ROUNDS; round_number++) {
    protect_slot();
    on_every_cpu(tag_or_write);
    for (size_t i = 0; i < PAGES; i++) lost_tags += tags_of(i) != (is_chosen(i) ? TAG_ODD | TAG_HIDE : 0);
    tag_cursor_start(&shared_cursor, SLOT_SCRATCH, TAG_ODD);
    on_every_cpu(take_tagged);
    hide_slot();
    on_every_cpu(read_all);
    slot_untag(SLOT_SCRATCH, TAG_HIDE, rest);
    slot_untag(SLOT_SCRATCH, TAG_ODD, rest);
  }
  for (size_t i = 0; i < PAGES; i++) wrong_visits += visits[i] != (is_chosen(i) ? ROUNDS : 0);
  tap_equal(lost_tags, 0, "a trap and another CPU tag the same page, and neither tag is lost");
  tap_equal(wrong_visits, 0, "a cursor gives each tagged page to one CPU");
  tap_equal(early_reads, 0, "one CPU claims a hidden page, and none reads it before it is revealed");
  end();
}

int main(void) {
  support_start();
  fault_register(SLOT_SCRATCH, 1, reveal_or_unprotect);
  size_t available = frames_available();
  test_hardware_writes_no_entry();
  test_writable_pages_are_tagged();
  test_hiding();
  test_races();
  check_all_back(available, "tagging and hiding");
  return tap_done();
}
