/* What the upper floors need to know about CPUs. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

enum { MAX_CPUS = 64, CACHE_LINE = 64 };

unsigned cpu_count(void);

/* The caller's CPU, from 0. A thread changes CPU only where it waits or yields. */
unsigned cpu_index(void);

/* The state of one spin loop; start it zeroed. */
struct spin {
  uint32_t turns;
  uint64_t since_ns;
};

/* One turn of a spin loop. Answers cross-calls, also with interrupts off. Where CPUs are host threads, a loop
 * that has spun for long naps, because the CPU it waits for may need this host core. */
void cpu_relax(struct spin *spin);

/* Has every idle CPU call the idle hook again. Cheap when none is halted, and never lost. */
void cpus_wake_idle(void);

/* For the idle hook: if it now lets the CPU halt, it is called again by then (bellows_clock_ns). */
void cpu_idle_until(uint64_t deadline_ns);

/* Says where another CPU is, as "in FUNCTION (ADDRESS), called from FUNCTION, FUNCTION". */
enum { PLACE_TEXT_SIZE = 512 };
void cpu_describe(unsigned cpu, char text[PLACE_TEXT_SIZE]);
