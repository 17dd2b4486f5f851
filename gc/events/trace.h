/* One CPU's events, kept as the text that will be printed. Only that CPU writes. */
#pragma once
#include "trace_format.h"
#include <stddef.h>
#include <stdint.h>

struct trace {
  char *text; /* NULL unless a trace was asked for */
  size_t capacity, length;
  uint64_t dropped; /* records that found it full */
  uint64_t tick, thread;
  uint64_t sample_ns, unsampled_bytes;
};

void trace_clear(struct trace *trace);

/* Times count from the start of the timed part. */
void trace_interval(struct trace *trace, enum trace_record kind, uint64_t thread, uint64_t start_ns,
                    uint64_t end_ns);
void trace_allocation(struct trace *trace, uint64_t now_ns, size_t bytes, size_t heap_bytes);
