#pragma once
#include "gc/cycle/collector.h"

extern const struct collector compressor, compressor_stw;

/* A cycle of compressor-stw, for a collector that has called its `start`. `when_moved`, unless NULL, runs
 * last in the pause. */
void compressor_in_one_pause(struct cycle *cycle, void (*when_moved)(void));

/* The same for a full cycle of the concurrent Compressor, whose `trap` the collector must call too.
 * `in_pause`, unless NULL, runs in the pause that starts marking, and after the flip. */
void compressor_beside_mutators(struct cycle *cycle, void (*in_pause)(bool flipped));

/* Whether marking=stw. */
bool compressor_marks_in_a_pause(void);
