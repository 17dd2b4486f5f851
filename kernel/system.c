/* What a program may ask about the machine. */
#include "start.h"
#include <kernel/cpu.h>

static struct bellows_input input;

void system_set_input(struct bellows_input given) { input = given; }
struct bellows_input bellows_input(void) {
  return input;
}
unsigned bellows_cpus(void) { return cpu_count(); }
