#include "finalizer.h"
#include "draining.h"
#include "gc/heap/features.h"
#include "gc/mutator/root_stack.h"
#include "gc/mutator/work.h"
#include "grey.h"

struct finalizer {
  gc_header header;
  struct finalizer *next;
  const void *token;
  const void *finalized; /* the object, once it is queued */
  const void *watched;   /* the object until then; markers do not follow this */
};
_Static_assert(offsetof(struct finalizer, watched) == (size_t)FINALIZER_STRONG_WORDS * WORD_BYTES,
               "see object.h");

static const struct gc_type finalizer_type = {
    .name = "finalizer",
    .size = sizeof(struct finalizer),
    .mask_ = 0 GC_EACH_(GC_BITS_, struct finalizer, next, token, finalized, watched),
    .weakness_ = FINALIZER};

enum { CHECKPOINT_RECORDS = 32 };

/* Over the heads of the lists. Its holder may trap; no trap takes it. */
static struct spinlock lock;

/* No object moves while the cycle holds these. */
struct list {
  struct finalizer *first, *last;
  size_t count;
};
static struct list due;

static void append(struct list *list, struct finalizer *record) {
  if (!list->first)
    list->first = record;
  else if (list->last->next != record)
    list->last->next = record; /* a needless write could trap */
  list->last = record;
  list->count++;
}

static void prepend_all(struct finalizer **head, struct list list) {
  if (!list.first) return;
  spin_lock(&lock);
  list.last->next = *head;
  *head = list.first;
  spin_unlock(&lock);
}

static void checkpoint(void) {
  static size_t records;
  if (++records % CHECKPOINT_RECORDS == 0) work_checkpoint();
}

/* A record that the cycle has judged was made before Mark Start, and so was its object. Both will be old. */
static void sort_records(struct finalizer **head) {
  spin_lock(&lock);
  struct finalizer *next = *head;
  if (next) *head = NULL;
  spin_unlock(&lock);
  struct list fresh = {0}, seasoned = {0};
  for (struct finalizer *record; (record = next); checkpoint()) {
    next = record->next;
    size_t word = word_index((uintptr_t)record, marked.base);
    bool is_fresh = word >= marked.words || (marked.ages && page_age(word / PAGE_WORDS) == epoch.young);
    append(!is_live((uintptr_t)record->watched) ? &due : is_fresh ? &fresh : &seasoned, record);
  }
  prepend_all(&COLLECTOR_ROOTS->registered, fresh);
  prepend_all(&COLLECTOR_ROOTS->seasoned, seasoned);
}

bool finalizers_find_due(void) {
  due = (struct list){0};
  if (!marking_is_minor()) sort_records(&COLLECTOR_ROOTS->seasoned);
  sort_records(&COLLECTOR_ROOTS->registered);
  if (due.last) due.last->next = NULL;
  return due.first;
}

void finalizers_revive_due(void) {
  for (struct finalizer *record = due.first; record; record = record->next, checkpoint()) {
    record->finalized = record->watched;
    record->watched = NULL;
    shade((uintptr_t)record->finalized);
  }
}

void finalizers_deliver_due(void) {
  draining_note_queued(due.count);
  prepend_all(&COLLECTOR_ROOTS->finalized, due);
}

void gc_finalize(const void *object, const void *token) {
  feature_require(FEATURE_FINALIZERS);
  GC_SCOPE;
  const void **kept_object = gc_root(object), **kept_token = gc_root(token);
  struct finalizer *record = gc_new(&finalizer_type);
  record->watched = *kept_object;
  record->token = *kept_token;
  prepend_all(&COLLECTOR_ROOTS->registered, (struct list){record, record, 1});
  draining_note_registered();
}

/* gc_load, which is a plain move in the library. */
static void *load_field(const void *field) { return (void *)gc_load_(field, *(const word_t *)field); }

void *gc_next_finalized(void **token) {
  spin_lock(&lock);
  const struct finalizer *record = COLLECTOR_ROOTS->finalized;
  if (record) COLLECTOR_ROOTS->finalized = load_field(&record->next);
  spin_unlock(&lock);
  draining_note_call(record);
  if (token) *token = record ? load_field(&record->token) : NULL;
  return record ? load_field(&record->finalized) : NULL;
}
