/* The slow side of the partial read barrier. The machine cannot tell which field a forwarder came from, so it
 * updates the likely ones. Otherwise a loop would come here at every turn, until the next marking. */
#include "machine.h"

enum { RECENT_WORDS = 16, MOST_DEPTH = 64 };

/* Goes on only through fields that it updates, so each costs a step once. */
static void follow_pairs(value v, unsigned depth) {
  for (; is_pair(v); v = cdr(v)) {
    if (is_forwarder(plain_car(v)) && depth < MOST_DEPTH) follow_pairs(car(v), depth + 1);
    if (!is_forwarder(plain_cdr(v))) return;
  }
}

value scm_follow(value v) {
  v = gc_follow(v);
  follow_pairs(v, 0);
  return v;
}

void scm_follow_frame(value *frame, const value *top, size_t pc) {
  for (value *slot = frame; slot < top; slot++) {
    *slot = scm_follow(*slot);
    if (has_type(*slot, &scm_box_type)) (void)unbox(*slot);
  }
  struct closure *self = *scm.self;
  for (size_t i = 0; i < self->length; i++) {
    value captured = gc_load(self, captured[i]);
    if (has_type(captured, &scm_box_type)) (void)unbox(captured);
  }
  struct code *code = gc_load(self, code);
  for (size_t i = pc > RECENT_WORDS ? pc - RECENT_WORDS : 0; i < pc; i++) {
    value constant = gc_load(code, words[i]);
    if (is_symbol(constant)) (void)global_of(constant);
  }
}
