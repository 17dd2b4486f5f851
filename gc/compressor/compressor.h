#pragma once
#include "gc/cycle/collector.h"

extern const struct collector compressor, compressor_stw;

/* A cycle of compressor-stw, for a collector that has called its `start`. `when_moved`, unless NULL, runs
 * last in the pause. */
void compressor_in_one_pause(struct cycle *cycle, void (*when_moved)(void));
