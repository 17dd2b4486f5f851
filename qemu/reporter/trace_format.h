/* Format 1 of the trace, as gc/events/trace_format.h defines it. The tool keeps its own constants because it
 * must go on reading saved logs after the guest's format has changed. */
#pragma once

#define TRACE_PREFIX "@bellows "
#define TRACE_DIGITS "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ+/"

enum { TRACE_FORMAT = 1, TRACE_TICK_NS = 10, TRACE_DIGIT_BITS = 5, TRACE_MORE = 1 << TRACE_DIGIT_BITS };

enum trace_record {
  TRACE_THREAD = '#',
  TRACE_SNAPSHOT_TRAP = '!',
  TRACE_RELOCATE_TRAP = '*',
  TRACE_STALL = '~',
  TRACE_STOPPED = '|',
  TRACE_WORK = '=',
  TRACE_ALLOCATION = '^',
};
