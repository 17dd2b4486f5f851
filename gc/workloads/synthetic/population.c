#include "population.h"
#include "gc/workloads/harness.h"

enum { METHOD_LITERALS = 4, POLL_WORDS = 256 };

/* Which of an object's draws is meant; slot k takes draw FIRST_SLOT_DRAW + k. */
enum { KIND_DRAW, SIZE_DRAW, ACCESS_DRAW, KEY_DRAW, FIRST_SLOT_DRAW };

struct data {
  gc_header header;
  size_t length;
  uint64_t words[];
};

/* A Smalltalk class is found by its identity hash. */
struct class {
  gc_header header;
  struct gc_array *methods;
  uint32_t hash;
};

/* A compiled method has both pointers and raw code. */
struct method {
  gc_header header;
  size_t length;
  void *literals[METHOD_LITERALS];
  uint64_t words[];
};

static const struct gc_type data_type = GC_TYPE_WITH_DATA(struct data, words);
static const struct gc_type class_type = GC_TYPE(struct class, methods);
static const struct gc_type method_type = GC_TYPE_WITH_DATA(struct method, words, literals);

/* One pass over an object, which either writes its content or compares it. */
struct pass {
  const struct population *population;
  size_t number;
  unsigned version;
  bool writing;
};

static uint64_t draw(const struct population *p, size_t number, size_t which, uint64_t bound) {
  uint64_t seed = (p->seed + number) * UINT64_C(0x9e3779b97f4a7c15) + which;
  harness_draw(&seed, 1);
  seed ^= seed >> 32;
  return harness_draw(&seed, bound);
}

/* Object 0 has nothing earlier to take as a key, so it is always data. */
static enum object_kind kind_of(const struct population *p, size_t number) {
  uint64_t left = draw(p, number, KIND_DRAW, 100);
  enum object_kind kind = KIND_DATA;
  while (number && kind < KIND_ARRAY && left >= p->percent[kind]) left -= p->percent[kind++];
  return kind;
}

size_t population_size(const struct population *p, size_t number) {
  return 8 * (p->least_words + draw(p, number, SIZE_DRAW, p->most_words - p->least_words + 1));
}

bool population_is_accessed(const struct population *p, size_t number) {
  return draw(p, number, ACCESS_DRAW, 2);
}

/* NULL once the object has been dropped. */
static void *object_at(const struct population *p, size_t number) {
  return gc_load(*p->objects, items[number]);
}

static void require(const struct pass *pass, bool holds, const char *part) {
  if (!holds) bellows_fail(BELLOWS_WRONG_RESULT, "object %zu has a wrong %s", pass->number, part);
}

static void *earlier_object(const struct pass *pass, size_t slot, size_t mask) {
  size_t number =
      draw(pass->population, pass->number, FIRST_SLOT_DRAW + slot + pass->version, pass->number + 1);
  return object_at(pass->population, number & mask);
}

/* Pointers and tagged integers in turn. */
static void *strong_value(const struct pass *pass, size_t slot) {
  if (slot % 2 == 0) return earlier_object(pass, slot, ~(size_t)1);
  return (void *)(uintptr_t)((pass->number + slot + pass->version) << 3 | 1);
}

static void *key_of(const struct population *p, size_t number) {
  return object_at(p, draw(p, number, KEY_DRAW, number));
}

static size_t pass_words(const struct pass *pass, void **object, size_t offset, size_t length) {
  for (size_t i = 0; i < length; i++) {
    uint64_t *word = (uint64_t *)((char *)*object + offset) + i;
    uint64_t value = (pass->number + i + pass->version) % 256 * UINT64_C(0x0101010101010101);
    if (pass->writing)
      *word = value;
    else
      require(pass, *word == value, "data word");
    if (i % POLL_WORDS == 0) gc_poll();
  }
  return length;
}

static size_t pass_array(const struct pass *pass, struct gc_array *passed, size_t first) {
  GC_SCOPE;
  struct gc_array **array = gc_root(passed);
  for (size_t i = first; i < (*array)->length; i++, gc_poll()) {
    void *value = strong_value(pass, i);
    if (pass->writing)
      gc_store(*array, items[i], value);
    else
      require(pass, gc_load(*array, items[i]) == value, "slot");
  }
  return (*array)->length;
}

static size_t pass_method(const struct pass *pass, void **object) {
  struct method *method = *object;
  for (size_t i = 0; i < METHOD_LITERALS; i++) {
    void *value = strong_value(pass, i);
    if (pass->writing)
      gc_store(method, literals[i], value);
    else
      require(pass, gc_load(method, literals[i]) == value, "literal");
  }
  return pass_words(pass, object, offsetof(struct method, words), method->length);
}

static size_t pass_weak(const struct pass *pass, void **weak) {
  size_t length = gc_weak_length(*weak);
  for (size_t i = 0; i < length; i++, gc_poll()) {
    void *target = earlier_object(pass, i, SIZE_MAX);
    if (pass->writing)
      gc_weak_set(*weak, i, target);
    else
      require(pass, gc_weak_get(*weak, i) == target, "weak slot");
  }
  return length;
}

/* The value's first slot leads back to the key, which must not keep the key alive. */
static size_t pass_ephemeron(const struct pass *pass, struct gc_ephemeron *ephemeron) {
  void *key = key_of(pass->population, pass->number);
  struct gc_array *value = gc_ephemeron_value(ephemeron);
  require(pass, gc_ephemeron_key(ephemeron) == key, "ephemeron key");
  require(pass, key ? value && gc_load(value, items[0]) == key : !value, "ephemeron value");
  return value ? pass_array(pass, value, 1) : 0;
}

static size_t pass_class(const struct pass *pass, struct class *class) {
  require(pass, class->hash == gc_hash(class), "identity hash");
  return pass_array(pass, gc_load(class, methods), 0);
}

/* Returns the words passed. */
static size_t pass_object(const struct pass *pass) {
  GC_SCOPE;
  void **object = gc_root(object_at(pass->population, pass->number));
  require(pass, *object != NULL, "table entry");
  switch (kind_of(pass->population, pass->number)) {
  case KIND_DATA:
    return pass_words(pass, object, offsetof(struct data, words), ((struct data *)*object)->length);
  case KIND_WEAK: return pass_weak(pass, object);
  case KIND_CLASS: return pass_class(pass, *object);
  case KIND_METHOD: return pass_method(pass, object);
  case KIND_EPHEMERON: return pass_ephemeron(pass, *object);
  default: return pass_array(pass, *object, 0);
  }
}

static struct class *new_class(size_t words) {
  GC_SCOPE;
  struct gc_array **methods = gc_root(gc_new_array(words));
  struct class *class = gc_new(&class_type);
  gc_store(class, methods, *methods);
  class->hash = gc_hash(class);
  return class;
}

static struct gc_ephemeron *new_ephemeron(const struct population *p, size_t number, size_t words) {
  struct gc_array *value = gc_new_array(words);
  void *key = key_of(p, number);
  gc_store(value, items[0], key);
  return gc_new_ephemeron(key, value);
}

static void *new_object(const struct population *p, size_t number) {
  size_t words = population_size(p, number) / 8;
  switch (kind_of(p, number)) {
  case KIND_DATA: return gc_new_with_tail(&data_type, words);
  case KIND_WEAK: return gc_new_weak_array(words, 0);
  case KIND_CLASS: return new_class(words);
  case KIND_METHOD: return gc_new_with_tail(&method_type, words);
  case KIND_EPHEMERON: return new_ephemeron(p, number, words);
  default: return gc_new_array(words);
  }
}

void population_create(const struct population *p, size_t number) {
  void *object = new_object(p, number);
  gc_store(*p->objects, items[number], object);
  population_write(p, number, 0);
}

void population_write(const struct population *p, size_t number, unsigned version) {
  pass_object(&(struct pass){p, number, version, true});
}

size_t population_read(const struct population *p, size_t number, unsigned version) {
  return 8 * pass_object(&(struct pass){p, number, version, false});
}
