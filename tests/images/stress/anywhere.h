/* What the stress test does only with scanned roots: it stops its threads at any instruction, and holds
 * objects by words that no root could hold. */
#pragma once
#include "gc/mutator/mutator.h"
#include "kinds.h"
#include <kernel/scanned.h>

enum { COPIED_ITEMS = 40, MOST_HELD_STEPS = 60 };

static _Atomic uint64_t forced_stops, cycles_in_stops;

/* The collector goes on for a while, or to the end of a cycle. The thread may hold a lock of the model. */
static void when_stopped(void) {
  uint64_t random = mix(++forced_stops);
  if (random % 128 == 0) {
    gc_compact();
    cycles_in_stops++;
  } else if (random % 16 == 0) {
    collect_some_kind(random >> 8);
    cycles_in_stops++;
  } else if (random % 4 && cycle_in_progress()) {
    mutator_work_slice();
  } else {
    thrd_yield();
  }
}

static void stop_within(struct worker *worker, size_t steps) {
  preemption_force((unsigned)draw(worker, steps), when_stopped);
}

/* Moves what may be the only pointer to an object from the graph to `place`. */
static __attribute__((noinline, zero_call_used_regs("all"))) edge_t take_out(struct worker *worker,
                                                                             volatile uintptr_t *place) {
  struct value taken = swap_in(worker, (struct value){0});
  *place = (uintptr_t)taken.object;
  return taken.edge;
}

static void put_back(struct worker *worker, uintptr_t bits, edge_t edge) {
  struct value value = {(void *)bits, edge};
  check_value(value, SAMPLES);
  swap_in(worker, value);
}

static void hold_in_vector(struct worker *worker) {
  volatile uintptr_t place;
  edge_t edge = take_out(worker, &place);
  size_t turns = MOST_HELD_STEPS / 2;
  stop_within(worker, MOST_HELD_STEPS);
  __asm__ volatile("xorps %%xmm9, %%xmm9; movhps %[place], %%xmm9; movq $0, %[place]\n"
                   "1: dec %[turns]; jnz 1b\n"
                   "movhps %%xmm9, %[place]; xorps %%xmm9, %%xmm9"
                   : [place] "+m"(place), [turns] "+r"(turns)
                   :
                   : "xmm9", "cc");
  put_back(worker, place, edge);
}

static void hold_inside(struct worker *worker) {
  volatile uintptr_t place;
  edge_t edge = take_out(worker, &place);
  const struct twin *twin = twin_of(edge);
  size_t offset = twin ? draw(worker, twin->bytes + (twin->kind == VECTOR || twin->kind == BLOB)) : 0;
  place += offset;
  stop_within(worker, MOST_HELD_STEPS);
  make_garbage(worker);
  put_back(worker, place - offset, edge);
}

/* The library's memcpy is stopped only in a program from bellows-cc, so these are its two usual forms. */
static void hold_while_copying(struct worker *worker) {
  volatile uintptr_t place;
  struct gc_array *from = gc_new_array(COPIED_ITEMS), *to = gc_new_array(COPIED_ITEMS);
  edge_t edge = take_out(worker, &place);
  for (size_t i = 0; i < COPIED_ITEMS; i++) from->items[i] = (void *)place;
  place = 0;
  void **source = from->items, **target = to->items;
  size_t bytes = sizeof(void *[COPIED_ITEMS]);
  bool by_bytes = one_in(worker, 2);
  stop_within(worker, by_bytes ? bytes : 4 * (size_t)COPIED_ITEMS);
  if (by_bytes)
    __asm__ volatile("rep movsb" : "+S"(source), "+D"(target), "+c"(bytes) : : "memory");
  else
    for (size_t i = 0; i < COPIED_ITEMS; i++) ((void *volatile *)target)[i] = source[i];
  for (size_t i = 1; i < COPIED_ITEMS; i++)
    EXPECT(to->items[i] == to->items[0], twin_of(edge), "a copy is torn");
  put_back(worker, (uintptr_t)to->items[0], edge);
}

static void allocate_inline(struct worker *worker) {
  struct pair *list = NULL;
  stop_within(worker, MOST_HELD_STEPS);
  for (uint64_t id = 1; id <= SAMPLES; id++) {
    struct pair *pair = gc_new(&pair_type);
    EXPECT(!pair->id && !pair->left && !pair->right, NULL, "a new object is not zeroed");
    pair->id = id;
    pair->left = list;
    list = pair;
  }
  for (uint64_t id = SAMPLES; id; id--, list = list->left)
    EXPECT(list && gc_type_of(list) == &pair_type && list->id == id, NULL, "a new object was lost");
}

/* Before an ordinary operation. */
static void operate_anywhere(struct worker *worker) {
  enum { MOST_STEPS_OF_AN_OPERATION = 400 };
  switch (draw(worker, 40)) {
  case 0: hold_in_vector(worker); break;
  case 1: hold_inside(worker); break;
  case 2: hold_while_copying(worker); break;
  case 3: allocate_inline(worker); break;
  case 4: stop_within(worker, MOST_STEPS_OF_AN_OPERATION); break;
  default: break;
  }
}

static void check_stops(void) {
  printf("# forced_stops=%lu cycles_in_stops=%lu held_pages=%lu pages_held_late=%lu\n",
         (uint64_t)forced_stops, (uint64_t)cycles_in_stops, counter_value("held_pages"),
         counter_value("pages_held_late"));
  tap_ok(forced_stops, "threads were stopped at arbitrary instructions");
}
