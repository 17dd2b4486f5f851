/* The format of the page tables, and the walks over them.
 *
 * An entry of 0 is empty; any other names a frame. An upper entry is *open* when it is present and writable.
 * One that lacks either bit holds a restriction on all the pages below it, which an editor pushes down before
 * going past. So whoever has reached a table through open entries shares it only with editors of other
 * entries, and can use plain stores. Accessed and dirty are set from the start: hardware never writes. */
#pragma once
#include <mm/tags.h>

typedef _Atomic uint64_t entry_t;

#define ENTRY_PRESENT (UINT64_C(1) << 0)
#define ENTRY_WRITABLE (UINT64_C(1) << 1)
#define ENTRY_ACCESSED (UINT64_C(1) << 5)
#define ENTRY_DIRTY (UINT64_C(1) << 6)
#define ENTRY_LARGE (UINT64_C(1) << 7)
/* Hardware ignores these. */
#define ENTRY_LOCKED                                                                                         \
  (UINT64_C(1) << 9)                     /* a push-down from this entry is under way, or its page is claimed \
                                          */
#define ENTRY_HIDDEN (UINT64_C(1) << 10) /* the present bit is missing only for the pages with TAG_HIDE */
#define ENTRY_TAG_SHIFT 52
#define ENTRY_CLEAN (UINT64_C(1) << 11) /* see mm/watch.h */
#define ENTRY_LENT (UINT64_C(1) << 58)  /* the write bit is missing only because the page is clean */
#define ENTRY_NO_EXECUTE (UINT64_C(1) << 63)
#define ENTRY_ADDRESS UINT64_C(0x000ffffffffff000)

#define ENTRY_OPEN (ENTRY_PRESENT | ENTRY_WRITABLE)
#define ENTRY_OF_TABLE (ENTRY_OPEN | ENTRY_ACCESSED)
#define ENTRY_OF_DATA (ENTRY_OPEN | ENTRY_ACCESSED | ENTRY_DIRTY | ENTRY_NO_EXECUTE)

enum { TABLE_SHIFT = 9, TABLE_ENTRIES = 1 << TABLE_SHIFT };

/* The slots of the lower half of the address space. The upper half is not used. */
enum { SLOT_COUNT = TABLE_ENTRIES / 2 };

/* An entry of each level spans 4 KiB, 2 MiB, 1 GiB and a slot. */
enum level { LEVEL_LEAF, LEVEL_DIRECTORY, LEVEL_UPPER, LEVEL_ROOT };

extern entry_t *root_table;

/* Makes the empty top-level table. */
void tables_start(void);

struct frame_account *slot_account(size_t slot);

/* Returns the entry's new value: open, or 0 if it is empty. */
uint64_t entry_push_down(entry_t *entry);

/* Puts a table under an empty entry. Returns the entry's new value, or 0 if there is no frame. */
uint64_t entry_add_table(entry_t *entry, size_t slot);

/* What the tables allow, with the restrictions of every level. */
enum access page_access(page_t page);

static inline uint64_t entry_load(const entry_t *entry) {
  /* Acquire pairs with the release that installed or opened the entry: the table below is up to date. */
  return atomic_load_explicit(entry, memory_order_acquire);
}

static inline void entry_store(entry_t *entry, uint64_t value) {
  /* Release pairs with entry_load, and with the hardware's walk: what the entry names is ready. */
  atomic_store_explicit(entry, value, memory_order_release);
}

static inline uint64_t entry_for(frame_t frame, uint64_t bits) {
  return (uint64_t)frame.number << PAGE_SHIFT | bits;
}
static inline frame_t entry_frame(uint64_t value) { return (frame_t){(uint32_t)(value >> PAGE_SHIFT)}; }
static inline entry_t *entry_table(uint64_t value) {
  return (entry_t *)(DIRECT_MAP + (value & ENTRY_ADDRESS));
}

static inline enum access entry_access(uint64_t value) {
  return !(value & ENTRY_PRESENT) ? ACCESS_NONE : value & ENTRY_WRITABLE ? ACCESS_WRITE : ACCESS_READ;
}

static inline uint64_t entry_hidden(uint64_t value) { return (value & ~ENTRY_PRESENT) | ENTRY_HIDDEN; }
static inline uint64_t tag_bits(unsigned tags) { return (uint64_t)tags << ENTRY_TAG_SHIFT; }

/* What slot_tag_writable has set, as bits of an entry. */
extern uint64_t slot_writable_tags[SLOT_COUNT];

static inline size_t level_pages(enum level level) { return (size_t)1 << TABLE_SHIFT * level; }
static inline size_t index_at(page_t page, enum level level) {
  return (page.number >> TABLE_SHIFT * level) % TABLE_ENTRIES;
}
static inline size_t slot_of(page_t page) { return index_at(page, LEVEL_ROOT); }

/* How many of `count` pages from `first` lie under the same entry of a level as the first. */
static inline size_t pages_under_entry(page_t first, size_t count, enum level level) {
  size_t room = level_pages(level) - first.number % level_pages(level);
  return count < room ? count : room;
}

enum walk {
  WALK_READ,   /* changes nothing */
  WALK_EDIT,   /* opens the entries that it passes */
  WALK_CREATE, /* also adds the tables that are missing */
};

/* The table below an entry on the way to a page; NULL if there is none, or no frame to make one. */
static inline __attribute__((always_inline)) entry_t *descend(entry_t *entry, page_t page, enum walk walk) {
  uint64_t value = entry_load(entry);
  if (__builtin_expect(walk == WALK_READ ? value == 0 : (value & ENTRY_OPEN) != ENTRY_OPEN, 0)) {
    if (value != 0)
      value = entry_push_down(entry);
    else if (walk == WALK_CREATE)
      value = entry_add_table(entry, slot_of(page));
    if (value == 0) return NULL;
  }
  return entry_table(value);
}

/* The entry of a level for a page, or NULL. Inlined, and unrolled, because traps run it. */
static inline __attribute__((always_inline)) entry_t *find_entry(page_t page, enum level level,
                                                                 enum walk walk) {
  entry_t *table = root_table;
#pragma GCC unroll 3
  for (enum level at = LEVEL_ROOT; at > level; at--) {
    table = descend(&table[index_at(page, at)], page, walk);
    if (!table) return NULL;
  }
  return &table[index_at(page, level)];
}

/* find_entry for a leaf that is about to get these tags: the entries on the way get them first. */
static inline __attribute__((always_inline)) entry_t *find_leaf_tagging(page_t page, enum walk walk,
                                                                        uint64_t bits) {
  entry_t *table = root_table;
#pragma GCC unroll 3
  for (enum level at = LEVEL_ROOT; at > LEVEL_LEAF; at--) {
    entry_t *entry = &table[index_at(page, at)];
    table = descend(entry, page, walk);
    if (!table) return NULL;
    if (~entry_load(entry) & bits) *entry |= bits;
  }
  return &table[index_at(page, LEVEL_LEAF)];
}

/* Frames on their way back to an account, gathered so that neighbours share an atomic step. */
enum { BATCH_FRAMES = 128 };
struct frame_batch {
  struct frame_account *account;
  size_t count;
  frame_t frames[BATCH_FRAMES];
};

static inline void batch_start(struct frame_batch *batch, struct frame_account *account) {
  batch->account = account;
  batch->count = 0;
}

/* Returns whether the batch is full. */
static inline bool batch_add(struct frame_batch *batch, frame_t frame) {
  batch->frames[batch->count++] = frame;
  return batch->count == BATCH_FRAMES;
}

static inline void batch_give(struct frame_batch *batch) {
  if (batch->account) frames_give(batch->account, batch->frames, batch->count);
  batch->count = 0;
}
