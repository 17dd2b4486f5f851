/* Hash tables, pointers into strings, and the C library at work on heap memory. */
#include "plain.h"

struct entry {
  gc_header header;
  struct entry *next;
  struct gc_bytes *name;
  struct node *counts;
};
static const struct gc_type entry_type = GC_TYPE(struct entry, next, name, counts);

static struct entry **buckets; /* points into an array, not to its start */
static size_t bucket_count, entry_count;

static const char *name_of(const struct entry *entry) { return (const char *)entry->name->data; }

static struct entry **bucket_for(const char *name) {
  size_t hash = 5381;
  while (*name) hash = hash * 33 + (unsigned char)*name++;
  return &buckets[hash % bucket_count];
}

static void enter(struct entry *entry) {
  struct entry **bucket = bucket_for(name_of(entry));
  entry->next = *bucket;
  *bucket = entry;
}

static void grow(void) {
  struct entry **old = buckets, **end = old + bucket_count;
  buckets = (struct entry **)gc_new_array(bucket_count = 2 * bucket_count + 1)->items;
  while (end != old)
    for (struct entry *entry = *--end, *next; entry; entry = next) {
      next = entry->next;
      enter(entry);
      gc_new_bytes(50);
    }
}

static struct entry *intern(const char *name) {
  if (entry_count == 2 * bucket_count) grow();
  for (struct entry *entry = *bucket_for(name); entry; entry = entry->next)
    if (!strcmp(name_of(entry), name)) return entry;
  struct entry *entry = gc_new(&entry_type);
  entry->name = gc_new_bytes(strlen(name) + 1);
  memcpy(entry->name->data, name, entry->name->length);
  enter(entry);
  entry_count++;
  return entry;
}

/* Each of the words comes twice. */
static char *make_text(size_t words) {
  char *text = new_string(2 * words * 9), *end = text;
  for (size_t i = 0; i < 2 * words; i++) end += sprintf(end, "w%07zu ", i * 7919 % words);
  return text;
}

/* Allocates, so cycles run while qsort has elements in hand. */
static int by_name(const void *a, const void *b) {
  const char *left = name_of(*(struct entry *const *)a), *right = name_of(*(struct entry *const *)b);
  return strcmp(memcpy(new_string(200), left, strlen(left)), right);
}

static void count_words(size_t words) {
  for (char *word = strtok(make_text(words), " "); word; word = strtok(NULL, " ")) {
    struct entry *entry = intern(word);
    entry->counts = cons(entry->counts ? entry->counts->number + 1 : 1, entry->counts);
  }
  struct entry **sorted = (struct entry **)gc_new_array(entry_count)->items, **end = sorted;
  for (size_t i = 0; i < bucket_count; i++)
    for (struct entry *entry = buckets[i]; entry; entry = entry->next) *end++ = entry;
  buckets = NULL;
  qsort(sorted, entry_count, sizeof(void *), by_name);
  assert(entry_count == words);
  for (size_t i = 0; i < words; i++)
    assert(strtoul(name_of(sorted[i]) + 1, NULL, 10) == i && counts_down(sorted[i]->counts, 2));
  assert(bsearch(&sorted[words / 3], sorted, words, sizeof(void *), by_name) == &sorted[words / 3]);
}

/* Open addressing by identity. */
static void look_up_nodes(size_t count) {
  struct gc_array *set = gc_new_array(2 * count);
  struct node *list = NULL;
  for (size_t i = 1; i <= count; i++) {
    list = cons((long)i, list);
    size_t at = gc_hash(list) % set->length;
    while (set->items[at]) at = (at + 1) % set->length;
    set->items[at] = list;
  }
  gc_compact();
  for (; list; list = list->next)
    for (size_t at = gc_hash(list) % set->length; set->items[at] != list; at = (at + 1) % set->length)
      assert(set->items[at]);
}

/* For a while, the only pointer to the string lies just past its object. */
static void walk_backwards(size_t length) {
  unsigned char *volatile end = (unsigned char *)memset(gc_new_bytes(length)->data, 7, length) + length;
  gc_compact();
  size_t sum = 0;
  for (const unsigned char *at = end; at != end - length;) sum += *--at;
  assert(sum == 7 * length);
}

int main(int argc, char **argv) {
  size_t count = 20 * (size_t)scale_of(argc, argv);
  count_words(count);
  look_up_nodes(count);
  for (size_t length = 8; length < 200000; length *= 4) walk_backwards(length);
  walk_backwards(4096 - sizeof(struct gc_bytes));
  puts("right");
}
