#pragma once
#include <stdint.h>

/* At each tick: names this CPU's thread, once, if it has kept others from running for seconds. */
void watchdog_tick(uintptr_t pc, uint64_t now_ns);
