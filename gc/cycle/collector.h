/* What a collector offers. Allocation, roots, marking, pauses and pacing are shared. */
#pragma once
#include "gc/events/events.h"
#include "gc/heap/features.h"
#include "gc/heap/object.h"
#include <mm/fault.h>

struct cycle {
  /* From the caller. */
  enum cycle_kind kind; /* CYCLE_FULL unless the collector has a young space */
  bool exact;           /* keep no garbage: the program is about to be told that memory is out */
  bool requested;       /* by gc_collect */
  /* From the collector. */
  bool was_exact, concurrent;
  size_t live_bytes, moved_bytes;   /* a minor cycle counts all old objects as live */
  size_t promoted_bytes;            /* of a minor or major cycle: the young objects that survived */
  size_t remembered_pages;          /* that a minor cycle scanned */
  uint64_t compaction_ns, table_ns; /* see struct cycle_summary */
  size_t free_before_bytes,
      free_after_bytes; /* in free pages that it keeps mapped; the log leaves them out */
  size_t slack_bytes;   /* held, but neither live nor free: pacing must not wait for it to come back */
};

struct collector {
  const char *name; /* filled in from the list of collectors */
  unsigned lacks;   /* of enum feature */
  bool concurrent; /* a cycle starts early and is paid for in slices; otherwise the thread that needs it waits
                    */
  void (*start)(void);
  void (*collect)(struct cycle *cycle); /* runs in the coroutine of gc/mutator/work.h */

  /* The rest may be left out. */

  /* The table that stands in for this one unless young=off; NULL if the other keys rule that out. */
  const struct collector *(*young_form)(void);

  /* For a collector with a young space and a policy of its own: the kind of the cycle that begins now, which
   * must be at least as thorough as `least`. */
  enum cycle_kind (*choose_kind)(enum cycle_kind least);

  /* For one with cycles of both sorts: `concurrent`, of the cycle in progress or else the next. */
  bool (*is_concurrent)(void);

  /* The table that stands in for this one under scanned roots. It ends the run with status 2 if a key rules
   * them out. A collector that cannot leave a page in place has none. */
  const struct collector *(*scanned_form)(void);

  /* In a trap. The first is true if it has made the page present. The second follows the first write to a
   * page since it was protected. */
  bool (*trap)(const struct fault *fault);
  void (*note_write)(uintptr_t address);

  /* Safepoints, which return NULL or false if a whole cycle cannot make room. A collector with its own
   * `allocate` has no inline path. */
  void *(*allocate)(struct shape shape, size_t bytes);       /* what may move; by default allocate_moving */
  void *(*allocate_fixed)(struct shape shape, size_t bytes); /* pinned or large; by default pinned_allocate */
  bool (*refill)(size_t bytes); /* gives this CPU a buffer with that much room; by default buffer_refill */

  /* Leaves the unused end of a CPU's buffer parsable; by default buffer_end_objects. */
  void (*retire)(unsigned cpu, uintptr_t cursor, uintptr_t end);

  /* Frames that it holds but can allocate from, which bring the next
   * cycle no nearer. */
  size_t (*reusable_frames)(void);

  /* For verify=1: whether a page of the moving space is meant to have no frame. */
  bool (*is_hole)(size_t page);

  /* Of a collector whose cycles need a thread of the program now and then, and so start only when it says:
   * whether the cycle waits for one, and a safepoint at which the caller is that thread. */
  bool (*awaits_thread)(void);
  void (*serve)(void);
};

/* The one that collector= chose, with the defaults filled in. */
extern const struct collector *collector;

static inline bool collector_is_concurrent(void) {
  return collector->concurrent || (collector->is_concurrent && collector->is_concurrent());
}

static inline bool collector_awaits_thread(void) {
  return collector->awaits_thread && collector->awaits_thread();
}

void collector_install(const char *name, const struct collector *operations);
