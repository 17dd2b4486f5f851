/* The parts of the output that come before the report itself. */
#pragma once
#include "figures.h"

void print_gc_log(void);
void print_jvm_log(bool concurrent);
void print_trace(const struct figures *figures);
