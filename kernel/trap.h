/* What trap_entry.S and the handlers in C know of each other. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

enum { VECTOR_STEP = 1, VECTOR_NMI = 2, VECTOR_PAGE_FAULT = 14, VECTOR_MACHINE_CHECK = 18 };

/* Only the registers that a C function may change are saved. A panic finds the others by unwinding. */
enum { TRAP_RDI = 4 };
struct trap_frame {
  uint64_t caller_saved[9];
  uint64_t error; /* for a fatal exception, with the vector in the upper half */
  uint64_t pc, cs, flags, stack_pointer, ss;
};

extern const char exception_entries[], page_fault_entry[], timer_entry[], call_entry[], nmi_entry[],
    step_entry[], spurious_entry[];
void segments_reload(void);

void trap_exception(struct trap_frame *frame);
void trap_page_fault(struct trap_frame *frame);
void trap_timer(struct trap_frame *frame);
void trap_call(struct trap_frame *frame);
void trap_nmi(const struct trap_frame *frame);

/* Whether a read of this address would complete without a fault. */
bool trap_is_readable(uintptr_t address);

/* Lets the timer interrupt page-fault handlers from now on, to call this hook alone. */
void trap_set_sampler(void (*hook)(uintptr_t pc));

/* Asked before a fault or an exception outside any handler becomes a panic, and at each timer interrupt of
 * such code. It may change the frame. True resumes the thread from that. */
typedef bool trap_diverter(struct trap_frame *frame, unsigned vector, uintptr_t address);
void trap_set_diverter(trap_diverter *hook);
