/* The counters that GC_COUNTER has declared anywhere in the image. */
#pragma once
#include "events.h"

/* The linker names the ends of the section. */
extern struct counter *const counters_begin[] __asm__("__start_gc_counters");
extern struct counter *const counters_end[] __asm__("__stop_gc_counters");
