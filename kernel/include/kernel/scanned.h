/* What the kernel does for an image with scanned roots. Bare metal only, but for roots_are_scanned.
 *
 * In such an image an interrupt makes a thread call the poll hook at any instruction of the program's own
 * code. Bellows' code, which boot/image.ld keeps apart, is never interrupted so. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* Whether the image was built with --roots=scan: each file so compiled defines this, and so does the link. */
#ifdef BELLOWS_HOSTED
#define roots_are_scanned() false
#else
extern const char __bellows_scanned_roots __attribute__((weak));
#define roots_are_scanned() (&__bellows_scanned_roots != NULL)
#endif

/* Whether the image has glibc's makecontext. A thread may then run on a local array, above live frames. */
#ifdef BELLOWS_HOSTED
#define stacks_may_nest() false
#else
extern const char __makecontext __attribute__((weak));
#define stacks_may_nest() (&__makecontext != NULL)
#endif

/* The words from `pointer` up to `end` are in use: frames, and above them perhaps thread-local data. */
struct stack_extent {
  const void *start, *pointer, *end;
};
struct stack_extent thread_own_stack(void);

/* The program's code, after Bellows'. */
extern const char image_program_text[], image_program_text_end[];

/* The program's static variables, in pages of their own. */
extern char image_program_data[], image_program_data_end[], image_program_bss[], image_program_bss_end[];

/* Makes the words of [start, end) roots, until a removal covers them. False without memory. With precise
 * roots both do nothing. */
bool scanned_range_add(const void *start, const void *end);
void scanned_range_remove(const void *start, const void *end);

/* From now on threads are interrupted. */
void preemption_start(void);

/* Has the thread of another CPU call the poll hook soon, if the hook wants_poll still says so. */
void preemption_request(unsigned cpu);

/* Calls the poll hook, unless an interrupt could not make the thread do so either. */
void preemption_answer(void) __attribute__((cold));

/* For tests: steps the calling thread through `steps` instructions of the program's code, and interrupts it
 * there to call the function. A safepoint on the way may put that off, or cancel it. Its reserved name lets
 * a program from bellows-cc link it. */
void preemption_force(unsigned steps, void (*function)(void)) __asm__("__bellows_preemption_force");
