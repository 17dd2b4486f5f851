/* Tagged values in objects, and the tag in the header. With an argument, makes the mistake that it names. */
#include "tests/values.h"
#include <bellows/header_tag.h>
#include <stdlib.h>
#include <threads.h>

enum { FAR_WORD = 600 };

/* ---- Every layout ---- */

struct words {
  gc_header header;
  uint64_t at[];
};

/* Word 2 is a plain pointer, and word 3 is data. Values lie in the words from `first` to `end`. */
struct layout {
  const char *name;
  size_t first, end;
  bool tailed;
  unsigned flags;
};

static const struct gc_type *type_for(const struct encoding *encoding, struct layout layout) {
  static size_t offsets[2 * FAR_WORD];
  size_t count = layout.tailed ? 1 : layout.end - layout.first;
  for (size_t i = 0; i < count; i++) offsets[i] = (layout.first + count - 1 - i) * 8;
  struct gc_tagging copy = *encoding->tagging; /* the type must keep its own */
  const struct gc_type *type =
      gc_define_tagged_type(&(struct gc_type_spec){.name = layout.name,
                                                   .size = (layout.first + count) * 8,
                                                   .pointer_offsets = (size_t[]){16},
                                                   .pointer_count = 1,
                                                   .tail = layout.tailed ? GC_TAIL_VALUES : GC_TAIL_NONE},
                            &copy, offsets, count);
  *(volatile uint64_t *)&copy.set_ = 0;
  return type;
}

/* Safepoint. Two words in three are pointers. Returns the sum of the others. */
static uint64_t fill(const struct encoding *encoding, struct layout layout, struct words **object) {
  uint64_t sum = 0;
  for (size_t word = layout.first; word < layout.end; word++) {
    gc_new_bytes(100);
    struct node *node = new_node(word);
    uint64_t value = word % 3 == 2 ? decoy(encoding, node) : boxed(encoding, node);
    gc_store(*object, at[word - 1], value);
    if (word % 3 == 2) sum += value;
  }
  struct node *plain = new_node(2);
  gc_store(*object, at[1], (uintptr_t)plain);
  (*object)->at[2] = boxed(encoding, plain);
  return sum + (*object)->at[2];
}

static bool is_as_filled(const struct encoding *encoding, struct layout layout, const struct words *object,
                         uint64_t sum) {
  for (size_t word = layout.first; word < layout.end; word++) {
    if (word % 3 == 2)
      sum -= object->at[word - 1];
    else if (!is_boxed(encoding, object->at[word - 1], word))
      return false;
  }
  return sum == object->at[2] && ((const struct node *)object->at[1])->number == 2;
}

static void test_layouts(const struct encoding *encoding) {
  static const struct layout layouts[] = {{"small", 4, 9, false, 0},
                                          {"64 words", 4, 64, false, 0},
                                          {"across word 64", 60, 70, false, 0},
                                          {"far", FAR_WORD, FAR_WORD + 9, false, 0},
                                          {"short tail", 4, 12, true, 0},
                                          {"tail of pages", 4, 1500, true, 0},
                                          {"large", 4, 4500, true, 0},
                                          {"pinned", 4, 9, false, GC_PINNED}};
  enum { LAYOUTS = sizeof layouts / sizeof *layouts };
  GC_SCOPE;
  struct words **objects[LAYOUTS];
  for (size_t i = 0; i < LAYOUTS; i++) {
    size_t length = layouts[i].tailed ? layouts[i].end - layouts[i].first - 1 : 0;
    objects[i] = gc_root(gc_alloc(type_for(encoding, layouts[i]), length, layouts[i].flags));
  }
  /* The second time round, old objects point to young ones. */
  for (int round = 0; round < 2; round++) {
    uint64_t sums[LAYOUTS];
    for (size_t i = 0; i < LAYOUTS; i++) sums[i] = fill(encoding, layouts[i], objects[i]);
    collect_in_every_way();
    new_list(20000, 0); /* takes the place of whatever was lost */
    for (size_t i = 0; i < LAYOUTS; i++)
      tap_ok(is_as_filled(encoding, layouts[i], *objects[i], sums[i]), "%s in %s object: %s", encoding->name,
             round ? "an old" : "a new", layouts[i].name);
  }
}

/* ---- The macros ---- */

struct pair {
  gc_header header;
  uint64_t car, cdr;
};
struct mixed {
  gc_header header;
  size_t length;
  struct node *plain;
  uint64_t near, data[70], far[2];
  uint64_t tail[];
};

static const struct gc_type pair_type = GC_TAGGED_TYPE(struct pair, &low_tags, (car, cdr));
static const struct gc_type mixed_types[] = {
    GC_TAGGED_TYPE_WITH_VALUES(struct mixed, tail, &low_tags, (near, far), plain),
    GC_TAGGED_TYPE_WITH_POINTERS(struct mixed, tail, &low_tags, (near, far), plain),
    GC_TAGGED_TYPE_WITH_DATA(struct mixed, tail, &low_tags, (near, far), plain)};

static void test_macros(void) {
  static const char *const tails[] = {"values", "pointers", "data"};
  for (size_t kind = 0; kind < 3; kind++) {
    GC_SCOPE;
    struct mixed **mixed = gc_root(gc_new_with_tail(&mixed_types[kind], 1));
    new_list(1000, 0);
    gc_store(*mixed, plain, new_node(1));
    gc_store(*mixed, near, boxed(encodings, new_node(2)));
    gc_store(*mixed, far[1], boxed(encodings, new_node(3)));
    uint64_t item = kind == 1 ? (uintptr_t)new_node(4) : boxed(encodings, new_node(4));
    if (kind == 2)
      (*mixed)->tail[0] = item;
    else
      gc_store(*mixed, tail[0], item);
    collect_in_every_way();
    new_list(2000, 0);
    const struct mixed *it = *mixed;
    tap_ok(it->plain->number == 1 && is_boxed(encodings, it->near, 2) && is_boxed(encodings, it->far[1], 3) &&
               (kind == 0   ? is_boxed(encodings, it->tail[0], 4)
                : kind == 1 ? unboxed(it->tail[0])->number == 4
                            : it->tail[0] == item),
           "a static type with a tail of %s", tails[kind]);
  }
}

static void test_only_pointers_keep(const struct encoding *encoding) {
  GC_SCOPE;
  struct layout layout = {"holder", 4, 12, true, 0};
  struct words **holder = gc_root(gc_alloc(type_for(encoding, layout), 7, 0));
  struct gc_weak **weak = gc_root(gc_new_weak_array(8, 0));
  for (size_t i = 0; i < 8; i++) {
    struct node *node = new_node(i % 4);
    gc_weak_set(*weak, i, node);
    gc_store(*holder, at[3 + i], i < 4 ? boxed(encoding, node) : decoy(encoding, node));
  }
  gc_compact();
  unsigned kept = 0;
  for (size_t i = 0; i < 8; i++) kept |= (gc_weak_get(*weak, i) ? 1U : 0) << i;
  tap_equal(kept, 0xf, "%s: each pointer tag keeps its object, and no other tag does", encoding->name);
}

/* ---- The tag in the header ---- */

static int compare_hashes(const void *a, const void *b) {
  return (*(const uint32_t *)a > *(const uint32_t *)b) - (*(const uint32_t *)a < *(const uint32_t *)b);
}

static void test_header_tags(void) {
  enum { COUNT = 5000 };
  static uint32_t hashes[COUNT];
  GC_SCOPE;
  struct pair **list = gc_root(NULL);
  size_t zeroed = 0, kept = 0, distinct = 0;
  for (size_t i = COUNT; i--;) {
    new_node(0);
    struct pair *pair = gc_new(&pair_type);
    if (i % 2) hashes[i] = gc_hash(pair);
    zeroed += !gc_tag(pair);
    gc_set_tag(pair, (uint8_t)(i * 7));
    hashes[i] = i % 2 ? hashes[i] : gc_hash(pair);
    gc_store(pair, cdr, (uintptr_t)*list | 1);
    *list = pair;
  }
  collect_in_every_way();
  size_t i = 0;
  for (const struct pair *pair = *list; pair; pair = (struct pair *)(pair->cdr - 1), i++)
    kept += gc_tag(pair) == (uint8_t)(i * 7) && hashes[i] && gc_hash(pair) == hashes[i] &&
            gc_type_of(pair) == &pair_type;
  qsort(hashes, COUNT, sizeof *hashes, compare_hashes);
  for (i = 0; i < COUNT; i++) distinct += !i || hashes[i] != hashes[i - 1];
  tap_equal(pair_type.size, 24, "a pair with a tag takes 24 bytes");
  tap_equal(zeroed, COUNT, "a new object's tag is 0, with a hash too");
  tap_equal(kept, COUNT, "tag, hash and type survive moving, whichever was set first");
  tap_equal(distinct, COUNT, "and the hashes differ");
}

enum { RACES = 3000 };
static _Atomic size_t offered, hashed;
static uint32_t raced_hashes[RACES];

static int hash_each(void *all) {
  for (size_t i = 0; i < RACES; hashed = ++i) {
    while (offered <= i) thrd_yield();
    raced_hashes[i] = gc_hash(node_at(*(struct gc_array **)all, i));
  }
  return 0;
}

static void test_tag_races_with_hash(void) {
  struct gc_array **all = gc_global_root(gc_new_array(RACES));
  for (size_t i = 0; i < RACES; i++) gc_store(*all, items[i], new_node(i));
  thrd_t hasher;
  thrd_create(&hasher, hash_each, all);
  size_t undone = 0, kept = 0;
  for (size_t i = 0; i < RACES; i++) {
    volatile uint8_t *tag = (uint8_t *)node_at(*all, i) + GC_TAG_OFFSET;
    offered = i + 1;
    for (unsigned turns = 0; hashed <= i && turns < 2000; turns++) {
      undone += *tag != (uint8_t)turns;
      *tag = (uint8_t)(turns + 1);
    }
  }
  thrd_join(hasher, NULL);
  for (size_t i = 0; i < RACES; i++) kept += gc_hash(node_at(*all, i)) == raced_hashes[i];
  tap_equal(undone, 0, "gc_hash in another thread undoes no store to the tag");
  tap_equal(kept, RACES, "nor the reverse");
}

static void make_mistake(const char *mistake) {
  struct gc_type_spec spec = {
      .name = "odd", .size = 1024, .pointer_offsets = (size_t[]){16, 800}, .pointer_count = 2};
  if (!strcmp(mistake, "no-tagging")) gc_define_tagged_type(&spec, NULL, NULL, 0);
  if (!strcmp(mistake, "both")) gc_define_tagged_type(&spec, &low_tags, (size_t[]){24, 800}, 2);
  if (!strcmp(mistake, "beyond")) gc_define_tagged_type(&spec, &low_tags, (size_t[]){1024}, 1);
  spec.tail = GC_TAIL_VALUES;
  if (!strcmp(mistake, "tail")) gc_define_type(&spec);
  struct pair **pair = gc_root(gc_new(&pair_type));
  if (!strcmp(mistake, "interior")) gc_store(*pair, car, (uintptr_t)&new_node(0)->side | 1);
  gc_collect();
}

int main(int argc, char **argv) {
  if (argc > 1) make_mistake(argv[1]);
  for (size_t i = 0; i < ENCODINGS; i++) test_layouts(&encodings[i]);
  for (size_t i = 0; i < ENCODINGS; i++) test_only_pointers_keep(&encodings[i]);
  test_macros();
  test_header_tags();
  test_tag_races_with_hash();
  return tap_done();
}
