#include "place.h"
#include "scheduler.h"
#include "symbols.h"
#include "unwind.h"
#include <kernel/panic.h>
#include <stdio.h>

enum { HANDLER_DEPTH = 12 };

void place_find(struct place *place, uintptr_t pc) {
  const struct thread *thread = this_cpu()->current;
  *place = (struct place){.thread = thread_id(), .depth = 1, .pcs = {pc}};
  struct frame frame = {0};
  frame_capture(&frame);
  for (unsigned i = 0; frame.registers[RIP] != pc; i++)
    if (i == HANDLER_DEPTH || !unwind_step(&frame)) return;
  /* The function that started the thread, and its callers, are the same for all. */
  uintptr_t starter = thread ? (uintptr_t)thread->function : 0;
  while (place->depth < PLACE_DEPTH && unwind_step(&frame) &&
         symbol_start_at(symbol_index(frame_pc(&frame))) != starter)
    place->pcs[place->depth++] = frame_pc(&frame);
}

void place_describe(const struct place *place, char text[PLACE_TEXT_SIZE]) {
  int length = snprintf(text, PLACE_TEXT_SIZE, "in %s (%#lx)", symbol_name(place->pcs[0]), place->pcs[0]);
  for (unsigned i = 1; i < place->depth && length < PLACE_TEXT_SIZE; i++)
    length += snprintf(text + length, (size_t)(PLACE_TEXT_SIZE - length), ", %s%s",
                       i == 1 ? "called from " : "", symbol_name(place->pcs[i]));
}

static void find_interrupted(void *place) { place_find(place, this_cpu()->interrupted_pc); }

void cpu_describe(unsigned cpu, char text[PLACE_TEXT_SIZE]) {
  struct place place;
  cross_call(cpu_bit(cpu), find_interrupted, &place);
  place_describe(&place, text);
}
