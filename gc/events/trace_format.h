/* The trace that trace=1 prints and bellows-report reads. docs/measuring.md describes its lines. Saved
 * traces must stay readable, so a value here never changes. */
#pragma once
#include <stddef.h>
#include <stdint.h>

#define TRACE_PREFIX "@bellows "

/* A number is written five bits to a character, lowest first. The first half of the alphabet ends it. */
#define TRACE_DIGITS "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ+/"

enum { TRACE_FORMAT = 1, TRACE_TICK_NS = 10, TRACE_DIGIT_BITS = 5, TRACE_MORE = 1 << TRACE_DIGIT_BITS };

/* A record is one of these characters and then its numbers. A `step` is the ticks from the end of the CPU's
 * previous record to the end of this one, doubled; a step backwards has 1 added. */
enum trace_record {
  TRACE_THREAD = '#',        /* the mutator of the records that follow, from 1; 0 for the collector */
  TRACE_SNAPSHOT_TRAP = '!', /* step, ticks */
  TRACE_RELOCATE_TRAP = '*', /* step, ticks */
  TRACE_STALL = '~',         /* step, ticks */
  TRACE_STOPPED = '|',       /* step, ticks */
  TRACE_WORK = '=',          /* step, ticks */
  TRACE_ALLOCATION = '^',    /* step, bytes taken since the CPU's last such record, KiB held */
};

/* Of one CPU's records: 32-bit FNV-1a. */
static inline uint32_t trace_checksum(const char *text, size_t length) {
  uint32_t sum = UINT32_C(2166136261);
  for (size_t i = 0; i < length; i++) sum = (sum ^ (unsigned char)text[i]) * UINT32_C(16777619);
  return sum;
}

/* A minor cycle marks only young objects. The others mark all, and a full one may move them all. */
enum cycle_kind { CYCLE_FULL, CYCLE_MAJOR, CYCLE_MINOR };
#define CYCLE_KINDS (CYCLE_MINOR + 1)

/* The line of a cycle that is not a full one follows that of a phase of this name, as long as the cycle. So
 * the trace and the log tell the kind without a new form of line. */
static inline const char *cycle_kind_phase(enum cycle_kind kind) {
  return kind == CYCLE_MINOR ? "Minor Cycle" : "Major Cycle";
}
