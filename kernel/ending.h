/* Ending the run, for the rest of the kernel. */
#pragma once
#include <stdarg.h>
#include <stdint.h>

/* Makes this CPU the one that ends the run, with interrupts off. Does not return if another is that already.
 */
void ending_begin(void);

/* Adds to the cause, which is printed last of all. */
void ending_explain(const char *format, ...) __attribute__((format(printf, 1, 2)));
void ending_explain_list(const char *format, va_list arguments);

/* Stops the other CPUs, prints what was kept back and the cause, and exits. After a fault in one of these
 * steps, another call goes on with the next. */
_Noreturn void ending_finish(int status);

/* A non-maskable interrupt: from the CPU that is ending the run, or from outside to ask for the end. */
void ending_on_interrupt(uintptr_t pc);

/* Ends the run if a request from outside had to wait for the console. */
void ending_poll(void);

/* Exits at once. Elsewhere than in QEMU it halts this CPU. */
_Noreturn void power_off(int status);
