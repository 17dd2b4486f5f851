/* What a collector offers. Allocation, roots, marking, pauses and pacing are shared. */
#pragma once
#include <mm/fault.h>

struct cycle {
  /* From the caller. */
  bool exact; /* keep no garbage: the program is about to be told that memory is out */
  /* From the collector. */
  bool was_exact, concurrent;
  size_t live_bytes, moved_bytes;
};

struct collector {
  const char *name;
  bool concurrent; /* a cycle starts early and is paid for in slices; otherwise the thread that needs it waits
                    */
  void (*start)(void);
  void (*collect)(struct cycle *cycle);    /* runs in the coroutine of work.h */
  bool (*trap)(const struct fault *fault); /* optional: true if it has made the page present */
};

/* The one that collector= chose. */
extern const struct collector *collector;
