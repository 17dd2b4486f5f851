/* Ending the run on a fault of Bellows or of the program, and the checks that do so. */
#pragma once
#include <stdint.h>

/* Prints the cause, the registers and a backtrace, and exits with BELLOWS_PANIC. In a trap, the registers and
 * the backtrace are those of the code that trapped. */
_Noreturn void panic(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The name of the function that holds an instruction, or "?". */
const char *symbol_name(uintptr_t pc);

#ifdef BELLOWS_CHECKED
enum { CHECKED = 1 };
/* With chaos=SEED, now and then delays the caller, to widen the window of a race. Safe in a trap. */
void chaos_point(void);
#else
enum { CHECKED = 0 };
static inline void chaos_point(void) {}
#endif

/* Asserts, in checked builds, the invariant that docs/architecture.md lists under this name. */
#define INVARIANT(name, condition)                                                                           \
  (CHECKED && !(condition) ? panic("invariant " #name " broken at %s:%d", __FILE__, __LINE__) : (void)0)
