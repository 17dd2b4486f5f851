/* What stands behind gc_load and gc_store. A program that was compiled with barriers refers to it whichever
 * collector runs. */
#pragma once
#include "object.h"

/* A forwarder is a dead object of the same size, with the copy's word number in place of a hash. */
ALWAYS_INLINE word_t forwarder_target(word_t forwarder) {
  return gc_forwarding_.base + (*(const word_t *)forwarder >> 32) * WORD_BYTES;
}
