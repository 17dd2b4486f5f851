/* Pinning, weak references, ephemerons and finalizers. Arguments name the groups to run; by default, all. */
#include "tests/heap.h"

static void test_pinning(void) {
  GC_SCOPE;
  new_list(1000, 0);
  struct node **root = gc_root(new_pinned_node(1)), *pinned = *root;
  gc_store(pinned, next, new_list(100, 1));
  struct gc_bytes *buffer = *(struct gc_bytes **)gc_root(gc_alloc(&gc_bytes_type, 100, GC_PINNED));
  strcpy((char *)buffer->data, "stable");
  gc_collect();
  gc_collect();
  tap_ok(*root == pinned && list_is_whole(gc_load(pinned, next), 100),
         "a pinned object stays, and is traced");
  tap_text((char *)buffer->data, "stable", "pinned bytes stay");
  size_t dirty = 0;
  for (size_t total = 0, i = 0; total < 3 * gc_stats().limit_bytes; i++) {
    size_t length = i * 37 % 700;
    struct gc_array *array = gc_alloc(&gc_array_type, length, GC_PINNED);
    if (length) {
      dirty += gc_load(array, items[length - 1]) != NULL;
      gc_store(array, items[length - 1], array);
    }
    total += 8 * length;
  }
  tap_equal(dirty, 0, "three heaps of pinned garbage are reclaimed, and come back zeroed");
}

static void test_weak(void) {
  enum { SLOTS = 6000 };
  GC_SCOPE;
  struct gc_weak **weak = gc_root(gc_new_weak_array(SLOTS, 0));
  struct gc_array **strong = gc_root(gc_new_array(SLOTS));
  for (size_t i = 0; i < SLOTS; i++) {
    void *object = i % 500 < 2 ? (void *)gc_new_bytes(40000) : (void *)new_node(i);
    gc_weak_set(*weak, i, object);
    if (i % 2) gc_store(*strong, items[i], object);
  }
  struct gc_weak **tagged = gc_root(gc_new_weak((void *)43)), **single = gc_root(gc_new_weak(new_node(0)));
  gc_collect();
  size_t right = 0;
  for (size_t i = 0; i < SLOTS; i++) right += gc_weak_get(*weak, i) == gc_load(*strong, items[i]);
  tap_equal(right, gc_weak_length(*weak), "weak slots follow live objects, and drop dead ones");
  tap_ok(!gc_weak_get(*single, 0), "a lone weak reference is cleared");
  tap_equal((uintptr_t)gc_weak_get(*tagged, 0), 43, "a tagged integer stays");
}

/* Each value is the next one's key. They are stored so that marking meets them last first. */
static void test_ephemeron_chain(size_t length, size_t large_every) {
  GC_SCOPE;
  struct gc_array **all = gc_root(gc_new_array(length));
  void **first = gc_root(new_node(0)), **key = gc_root(*first);
  for (size_t i = 0; i < length; i++) {
    void *value = i % large_every ? (void *)new_node(i) : (void *)gc_new_bytes(40000);
    struct gc_ephemeron *ephemeron = gc_new_ephemeron(*key, value);
    *key = gc_ephemeron_value(ephemeron);
    gc_store(*all, items[i * 7919 % length], ephemeron);
  }
  *key = NULL;
  gc_collect();
  size_t linked = 0, broken = 0;
  *key = *first;
  for (size_t i = 0; i < length; i++) {
    struct gc_ephemeron *ephemeron = gc_load(*all, items[i * 7919 % length]);
    linked += *key && gc_ephemeron_key(ephemeron) == *key;
    *key = gc_ephemeron_value(ephemeron);
  }
  tap_equal(linked, length, "a chain of %zu ephemerons lives by its first key", length);
  *first = *key = NULL;
  gc_collect();
  for (size_t i = 0; i < length; i++)
    broken += !gc_ephemeron_key(gc_load(*all, items[i])) && !gc_ephemeron_value(gc_load(*all, items[i]));
  tap_equal(broken, length, "and dies with it");
}

static void test_ephemerons(void) {
  GC_SCOPE;
  struct node **key = gc_root(new_node(1)), *value = new_node(2);
  gc_store(value, next, *key);
  struct gc_ephemeron **ephemeron = gc_root(gc_new_ephemeron(*key, value));
  gc_collect();
  value = gc_ephemeron_value(*ephemeron);
  tap_ok(value && value->number == 2 && gc_load(value, next) == *key, "a live key keeps the value");
  value = new_node(3);
  gc_store(value, next, *key);
  gc_ephemeron_set_value(*ephemeron, value);
  gc_collect();
  tap_equal(((struct node *)gc_ephemeron_value(*ephemeron))->number, 3, "the value can be replaced");
  *key = NULL;
  gc_collect();
  tap_ok(!gc_ephemeron_key(*ephemeron) && !gc_ephemeron_value(*ephemeron),
         "a value does not keep its own key");
  test_ephemeron_chain(100, 3);
  test_ephemeron_chain(50000, 10000);
}

static void test_finalizers(void) {
  GC_SCOPE;
  struct node **object = gc_root(new_list(100, 1)), **inner = gc_root(gc_load(*object, next));
  struct gc_weak **weak = gc_root(gc_new_weak(*inner));
  struct gc_ephemeron **ephemeron = gc_root(gc_new_ephemeron(*object, *inner));
  struct gc_weak *own_weak = gc_new_weak(*inner);
  gc_store(*object, side, (struct node *)own_weak);
  struct node *token = new_node(77);
  gc_finalize(*object, token);
  gc_collect();
  tap_ok(!gc_next_finalized(NULL), "a reachable object is not finalized");

  *object = *inner = NULL;
  gc_collect();
  gc_collect();
  void *found_token;
  *object = gc_next_finalized(&found_token);
  tap_ok(list_is_whole(*object, 100), "an unreachable one is queued, with all that it reaches");
  if (!*object) return;
  tap_equal(((struct node *)found_token)->number, 77, "and with its token");
  tap_ok(!gc_weak_get(*weak, 0) && !gc_ephemeron_value(*ephemeron) &&
             !gc_weak_get((struct gc_weak *)gc_load(*object, side), 0),
         "what was revived stays NULL to weak reads");
  gc_collect();
  tap_ok(list_is_whole(*object, 100) && !gc_next_finalized(NULL), "it may be kept, and is not queued again");

  gc_finalize(*object, NULL);
  *object = NULL;
  enum { MANY = 20000 };
  for (uint64_t i = 0; i < MANY; i++) gc_finalize(new_node(1), NULL);
  gc_collect();
  uint64_t sum = 0;
  for (const struct node *node; (node = gc_next_finalized(NULL));) sum += node->number;
  tap_equal(sum, MANY + 99, "each registration is delivered once, a second one too");
}

int main(int argc, char **argv) {
  static const struct {
    const char *name;
    void (*run)(void);
  } groups[] = {{"pinning", test_pinning},
                {"weak", test_weak},
                {"ephemerons", test_ephemerons},
                {"finalizers", test_finalizers}};
  for (size_t i = 0; i < sizeof groups / sizeof *groups; i++) {
    bool chosen = argc < 2;
    for (int word = 1; word < argc; word++) chosen |= !strcmp(argv[word], groups[i].name);
    if (chosen) groups[i].run();
  }
  return tap_done();
}
