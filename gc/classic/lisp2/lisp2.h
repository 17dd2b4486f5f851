#pragma once
#include "gc/cycle/collector.h"

/* The three passes, for stopped_collect. Index-Compact falls back on them. */
size_t lisp2_passes(const struct cycle *cycle);

/* What the last call found in the moving space. */
size_t lisp2_live_objects(void);
