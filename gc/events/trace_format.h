/* The trace that trace=1 prints and bellows-report reads. docs/measuring.md describes its lines. */
#pragma once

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
