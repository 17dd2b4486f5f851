/* Threads edit one graph at random while cycles run. Every object carries a seal, which a thread checks
 * before each use, so one that was freed too soon is noticed. Arguments: threads, cycles and a seed. */
#define GC_THREADS
#include "support.h"
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>
#include <stdatomic.h>

enum { FIELDS = 2, SHARED = 2048, OWN = 64, LINKS = 512, MOST_THREADS = 16, LONGEST_PATH = 6 };

/* A field holds an object's seal beside its address, so a cell that has been used again is noticed too. */
struct reference {
  struct object *object;
  uint64_t seal;
};

struct object {
  GC_word unused;
  _Atomic uint64_t seal;
  struct reference fields[FIELDS]; /* in an object of the client's kind, the pointers are hidden */
  bool hides, is_leaf;
  int level; /* fields lead to lower ones, which bounds the live data */
};

struct worker {
  uint64_t random;
  struct reference own[OWN];
  void *lists[GC_TINY_FREELISTS];
};

static struct reference *shared, *weak; /* a large object, and malloc's memory */
static atomic_flag locks[64];
static _Atomic uint64_t next_seal = 1, finalized, cleared, found;
static GC_descr descriptor;
static int hiding_kind;
static GC_word last_cycle;

static size_t draw(struct worker *worker, size_t count) {
  worker->random = worker->random * 6364136223846793005U + 1442695040888963407U;
  return (size_t)((worker->random >> 32) * count >> 32);
}

/* It reads the seal once, since another thread may be running the object's finalizer. */
static void check(struct reference reference, bool may_be_finalized) {
  if (!reference.object) return;
  bool is_taken = GC_base(reference.object) == reference.object;
  uint64_t seal = is_taken ? reference.object->seal : 0;
  if (is_taken && (seal == reference.seal || (may_be_finalized && !seal))) return;
  printf("not ok - the %s cell at %p has the seal %lu, not %lu\n", is_taken ? "taken" : "free",
         (void *)reference.object, seal, reference.seal);
  exit(1);
}

static struct reference checked(struct reference reference) {
  check(reference, false);
  return reference;
}

static struct object *flipped(struct object *object, bool hides) {
  return hides && object ? (struct object *)GC_HIDE_POINTER(object) : object;
}

/* Reads a field, and replaces it unless `new` is NULL. */
static struct reference exchange(struct reference *field, const struct reference *new, bool hides) {
  atomic_flag *lock = &locks[(uintptr_t)field / sizeof *field % 64];
  while (atomic_flag_test_and_set(lock)) sched_yield();
  struct reference old = {flipped(field->object, hides), field->seal};
  GC_reachable_here(old.object);
  if (new) *field = (struct reference){flipped(new->object, hides), new->seal};
  if (new) GC_reachable_here(new->object);
  atomic_flag_clear(lock);
  return checked(old);
}

static struct GC_ms_entry *mark_hidden(GC_word *cell, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                       GC_word environment) {
  (void)environment;
  const struct object *object = (const struct object *)cell;
  for (size_t i = 0; i < FIELDS; i++)
    top = GC_MARK_AND_PUSH(flipped(object->fields[i].object, true), top, limit, NULL);
  return top;
}

/* No thread can have it, so the seal is broken. Its fields must be whole, but may be finalized too. */
static void finalize(void *cell, void *data) {
  struct object *object = cell;
  checked((struct reference){object, *(uint64_t *)data});
  for (size_t i = 0; i < FIELDS && !object->is_leaf; i++) {
    struct object *field = flipped(object->fields[i].object, object->hides);
    check((struct reference){field, object->fields[i].seal}, true);
  }
  object->seal = 0;
  finalized++;
}

static struct reference new_object(struct worker *worker) {
  size_t choice = draw(worker, 200), bytes = sizeof(struct object) + draw(worker, choice % 50 ? 100 : 9000);
  void *cell;
  if (choice < 4) {
    cell = GC_generic_malloc(bytes, hiding_kind);
  } else if (choice < 30) {
    cell = GC_malloc_explicitly_typed(bytes, descriptor);
  } else if (choice < 60) {
    cell = GC_MALLOC_ATOMIC(bytes);
  } else if (choice < 100) {
    GC_MALLOC_WORDS(cell, sizeof(struct object) / 8 + 1, worker->lists);
  } else {
    cell = GC_MALLOC(bytes);
  }
  struct object *object = cell;
  if (!object) exit(3);
  object->hides = choice < 4;
  object->is_leaf = choice >= 30 && choice < 60;
  object->level = object->is_leaf ? 0 : (int)draw(worker, LONGEST_PATH);
  object->seal = next_seal++;
  if (!draw(worker, 50)) {
    uint64_t *seal = GC_NEW_ATOMIC(uint64_t);
    if (!seal) exit(3);
    *seal = object->seal;
    GC_register_finalizer_no_order(object, finalize, seal, NULL, NULL);
  }
  return (struct reference){object, object->seal};
}

struct link_step {
  struct reference *link, *value;
  bool writes, unregisters;
};

static pthread_mutex_t link_lock = PTHREAD_MUTEX_INITIALIZER;

static void *read_link(void *context) {
  const struct link_step *step = context;
  if (step->link->object) *step->value = *step->link;
  *(step->link->object ? &found : &cleared) += step->link->seal != 0;
  return NULL;
}

static void use_link(struct link_step step) {
  pthread_mutex_lock(&link_lock);
  if (!step.writes) GC_call_with_alloc_lock(read_link, &step);
  if (step.writes || step.unregisters) {
    GC_unregister_disappearing_link((void **)step.link);
    *step.link = step.writes ? *step.value : (struct reference){0};
    if (step.link->object) GC_general_register_disappearing_link((void **)step.link, step.link->object);
  }
  pthread_mutex_unlock(&link_lock);
  checked(*step.value);
}

/* The value passes through an object that is then freed. */
static void pass_through(struct reference *value, bool uncollectable, struct worker *worker) {
  struct reference *box = uncollectable ? GC_NEW_UNCOLLECTABLE(struct reference) : GC_NEW(struct reference);
  if (!box) exit(3);
  *box = *value;
  *value = new_object(worker);
  if (!(box = GC_REALLOC(box, sizeof *box + draw(worker, 3000)))) exit(3);
  *value = checked(*box);
  GC_FREE(box);
}

static void step(struct worker *worker) {
  struct reference *value = &worker->own[draw(worker, OWN)], none = {0};
  struct object *holder = checked(worker->own[draw(worker, OWN)]).object;
  struct reference *field = holder && !holder->is_leaf ? &holder->fields[draw(worker, FIELDS)] : NULL;
  size_t choice = draw(worker, 100);
  if (choice < 35) {
    *value = new_object(worker);
  } else if (choice < 50) {
    *value = exchange(&shared[draw(worker, SHARED)], value, false);
  } else if (choice < 75) {
    if (field && value->object && value->object->level < holder->level) exchange(field, value, holder->hides);
  } else if (choice < 90) {
    if (field) *value = exchange(field, choice % 2 ? &none : NULL, holder->hides);
  } else if (choice < 98) {
    use_link((struct link_step){&weak[draw(worker, LINKS)], value, choice < 92, choice == 97});
  } else if (draw(worker, 2000)) {
    pass_through(value, choice % 2, worker);
  } else {
    GC_gcollect();
  }
}

static void *work(void *seed) {
  struct worker worker = {.random = (uintptr_t)seed};
  while (GC_get_gc_no() < last_cycle) step(&worker);
  return NULL;
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  size_t count = strtoul(argv[1], NULL, 10) % MOST_THREADS, seed = strtoul(argv[3], NULL, 10);
  last_cycle = strtoul(argv[2], NULL, 10);
  GC_INIT();
  shared = GC_MALLOC(SHARED * sizeof *shared);
  weak = calloc(LINKS, sizeof *weak);
  GC_word bitmap[1] = {0};
  for (size_t i = 0; i < FIELDS; i++) GC_set_bit(bitmap, GC_WORD_OFFSET(struct object, fields) + 2 * i);
  descriptor = GC_make_descriptor(bitmap, GC_WORD_LEN(struct object));
  hiding_kind = (int)GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark_hidden), 0U), 0, 1);

  pthread_t threads[MOST_THREADS];
  for (size_t i = 0; i < count; i++)
    pthread_create(&threads[i], NULL, work, (void *)(seed * MOST_THREADS + i));
  for (size_t i = 0; i < count; i++) pthread_join(threads[i], NULL);
  for (size_t i = 0; i < SHARED; i++) checked(shared[i]);
  printf("# %lu objects, %lu finalized; %lu links read, %lu found cleared\n", next_seal, finalized, found,
         cleared);
  tap_ok(finalized && found && cleared, "no object was lost in %lu cycles, and others died", last_cycle);
  return tap_done();
}
