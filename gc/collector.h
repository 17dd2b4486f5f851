/* What a collector offers. Allocation, roots, marking, pauses and pacing are shared. */
#pragma once
#include "collectors.h"
#include "object.h"
#include <mm/fault.h>

struct cycle {
  /* From the caller. */
  bool exact;     /* keep no garbage: the program is about to be told that memory is out */
  bool requested; /* by gc_collect */
  /* From the collector. */
  bool was_exact, concurrent;
  size_t live_bytes, moved_bytes;
  uint64_t compaction_ns, table_ns; /* see struct cycle_summary */
  size_t slack_bytes; /* held, but neither live nor free: pacing must not wait for it to come back */
};

/* What a collector may lack. */
enum feature {
  FEATURE_PINNING = 1,
  FEATURE_WEAK_REFERENCES = 2,
  FEATURE_EPHEMERONS = 4,
  FEATURE_FINALIZERS = 8
};

struct collector {
  unsigned lacks;  /* of enum feature */
  bool concurrent; /* a cycle starts early and is paid for in slices; otherwise the thread that needs
                    * it waits */
  void (*start)(void);
  void (*collect)(struct cycle *cycle);    /* runs in the coroutine of work.h */
  bool (*trap)(const struct fault *fault); /* optional: true if it has made the page present */

  /* Optional safepoints for objects of up to GC_LARGE_BYTES; NULL if a whole cycle cannot make room. With
   * `allocate`, the inline path is closed, and every object that is not pinned comes here. */
  void *(*allocate)(struct shape shape, size_t bytes);
  void *(*allocate_pinned)(struct shape shape, size_t bytes);

  /* Optional, both or neither, for buffers that lie between live objects; the inline path runs in those too.
   * `reuse` retires this CPU's buffer, and tries to give it one with room for `bytes`. Unless `in_turn`,
   * other threads may be waiting for memory, and it takes only what is this CPU's already. `retire` leaves
   * the unused end of a CPU's buffer parsable. */
  bool (*reuse)(size_t bytes, bool in_turn);
  void (*retire)(unsigned cpu, uintptr_t cursor, uintptr_t end);
};

#define DECLARE_COLLECTOR(name, operations, image) extern const struct collector operations;
EACH_COLLECTOR(DECLARE_COLLECTOR)

/* The one that collector= chose. */
extern const struct collector *collector;
const char *collector_name(void);

/* Both end the run with status 2: if this image was not built for the collector, or if that lacks the
 * feature. */
void collector_choose(void);
void collector_require(enum feature feature);
