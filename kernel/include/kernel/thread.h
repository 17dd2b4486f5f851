/* Kernel threads. A thread gives up its CPU only in thread_wait, thread_yield and thread_exit, so to the
 * collector a thread that is not running is at a safepoint. */
#pragma once
#include <kernel/scanned.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MAX_THREADS = 16384 };
#define NO_DEADLINE UINT64_MAX

/* Starts a detached thread; its stack is freed when it ends. False if memory or MAX_THREADS forbids it. */
bool thread_spawn(void (*function)(void *), void *argument);
_Noreturn void thread_exit(void);

/* Bare metal only. The first is thread_spawn, whatever stack= says. The second copies the caller's
 * thread-local variables to just below a new thread pointer, and makes %fs that; NULL stands for the one that
 * the thread began with. It is a safepoint. */
bool thread_spawn_sized(void (*function)(void *), void *argument, size_t stack_size);
void thread_set_pointer(void *pointer);

/* thread_spawn_sized for a thread that will move to another stack, which stays mapped until the thread has
 * ended. With scanned roots that stack is scanned too, from this call on. */
bool thread_spawn_with_stack(void (*function)(void *), void *argument, size_t stack_size,
                             const struct stack_extent *other);

/* 1 for the thread that runs main, then counting up; 0 in the idle loop. */
uint64_t thread_id(void);

/* Whether an address lies in the calling thread's stack or thread-local variables. */
bool thread_owns(const void *address);

/* Sleeps while *word is expected, until thread_wake or the deadline (bellows_clock_ns). Returns false only
 * for the deadline. May return early. */
bool thread_wait(_Atomic uint32_t *word, uint32_t expected, uint64_t deadline_ns);
void thread_wake(_Atomic uint32_t *word, uint32_t count);

/* Lets the threads that are ready run first. Calls the leaving and entered hooks even if there is none. */
void thread_yield(void);

/* Set by the hooks: the flag that is true while the running thread should call the poll hook. */
extern _Thread_local const atomic_bool *thread_poll_flag;
void thread_answer_poll(void);

/* A safepoint that costs two loads unless the CPU is wanted. It may yield. */
static inline void thread_poll(void) {
  if (thread_poll_flag && atomic_load_explicit(thread_poll_flag, memory_order_relaxed)) thread_answer_poll();
}

/* With scanned roots, these bracket a call of the program's code in which the thread must keep its CPU. They
 * nest. Bare metal only. */
extern _Thread_local volatile unsigned thread_preemption_bars;
static inline void thread_preemption_off(void) { thread_preemption_bars++; }
static inline void thread_preemption_on(void) { thread_preemption_bars--; }

/* First in a function of the library that a loop may spend nearly all its time in, where interrupts would
 * seldom find the thread in the program's code. If the program called it, this is as good a place. */
#define PREEMPTION_POINT()                                                                                   \
  do {                                                                                                       \
    if (roots_are_scanned() && (uintptr_t)__builtin_return_address(0) > (uintptr_t)image_program_text &&     \
        thread_poll_flag && atomic_load_explicit(thread_poll_flag, memory_order_relaxed))                    \
      preemption_answer();                                                                                   \
  } while (0)

/* First and last in a function during which the thread may be stopped. Its frame then holds all the caller's
 * registers, above the stack pointer that the hooks see. */
#define THREAD_SAVE_REGISTERS() __builtin_unwind_init()
#define THREAD_KEEP_FRAME() __asm__ volatile("" ::: "memory")

/* Whether the running thread has had its time slice, or a sleeper is due, and another could use the CPU. */
bool thread_should_yield(void);

/* How the collector follows threads. No kernel lock is held in a hook, and all but `nudge` and `paused` may
 * trap. */
struct thread_hooks {
  void *(*create)(void);      /* in the parent; NULL makes thread_spawn fail */
  void (*discard)(void *own); /* in the parent, if thread_spawn fails after create */
  void (*started)(void *own); /* in the new thread, before its function */
  void (*ending)(void);       /* in the thread, last of all */
  void (*leaving)(void);      /* in the thread, before every wait or yield */
  /* In the thread, after every wait or yield. It has been ready to run since ready_ns; 0 if it never left. */
  void (*entered)(uint64_t ready_ns);
  void (*poll)(void);   /* in the thread, from thread_poll */
  void (*nudge)(void);  /* in the timer interrupt, when thread_should_yield has become true */
  bool (*paused)(void); /* in the timer interrupt: whether the collector itself is holding the threads */
  bool (*idle)(void);   /* on a CPU with no thread; does a short piece of work, and false lets the CPU halt */

  /* Only with scanned roots. */
  bool (*is_running)(void); /* in any handler: whether the CPU has a thread that is outside all safepoints */
  bool (*wants_poll)(void); /* likewise, and only if so */
  bool (*add_stack)(void *own, struct stack_extent stack); /* in the parent, once or twice, after create */
  void (*stack_ends)(struct stack_extent other); /* in the thread, before its second stack may be reused */
  bool (*add_range)(const void *start, const void *end);
  void (*remove_ranges)(const void *start, const void *end);
};

/* Called once, on the main thread, before any other exists. The caller sets up the main thread itself. */
void thread_set_hooks(const struct thread_hooks *hooks);
