#include "trace.h"
#include <stdbool.h>

enum {
  LONGEST_APPEND = 48, /* characters: two kinds and three numbers of 64 bits */
  SAMPLE_NS = 250000,  /* allocations closer together than this share a record */
};

void trace_clear(struct trace *trace) {
  *trace = (struct trace){.text = trace->text, .capacity = trace->capacity};
}

static bool has_room(struct trace *trace) {
  if (trace->capacity - trace->length >= LONGEST_APPEND) return true;
  trace->dropped++;
  return false;
}

static inline char *put_number(char *out, uint64_t number) {
  for (; number >= TRACE_MORE; number >>= TRACE_DIGIT_BITS)
    *out++ = TRACE_DIGITS[TRACE_MORE + number % TRACE_MORE];
  *out++ = TRACE_DIGITS[number];
  return out;
}

static inline char *put_step(char *out, struct trace *trace, uint64_t tick) {
  uint64_t step = tick >= trace->tick ? (tick - trace->tick) * 2 : (trace->tick - tick) * 2 + 1;
  trace->tick = tick;
  return put_number(out, step);
}

void trace_interval(struct trace *trace, enum trace_record kind, uint64_t thread, uint64_t start_ns,
                    uint64_t end_ns) {
  if (!has_room(trace)) return;
  char *out = trace->text + trace->length;
  if (thread != trace->thread && kind != TRACE_WORK) {
    *out++ = TRACE_THREAD;
    out = put_number(out, thread);
    trace->thread = thread;
  }
  *out++ = (char)kind;
  out = put_step(out, trace, end_ns / TRACE_TICK_NS);
  out = put_number(out, end_ns / TRACE_TICK_NS - start_ns / TRACE_TICK_NS);
  trace->length = (size_t)(out - trace->text);
}

void trace_allocation(struct trace *trace, uint64_t now_ns, size_t bytes, size_t heap_bytes) {
  trace->unsampled_bytes += bytes;
  if (now_ns < trace->sample_ns || !has_room(trace)) return;
  char *out = trace->text + trace->length;
  *out++ = TRACE_ALLOCATION;
  out = put_step(out, trace, now_ns / TRACE_TICK_NS);
  out = put_number(out, trace->unsampled_bytes);
  out = put_number(out, heap_bytes / 1024);
  trace->length = (size_t)(out - trace->text);
  trace->unsampled_bytes = 0;
  trace->sample_ns = now_ns + SAMPLE_NS;
}
