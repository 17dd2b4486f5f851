/* Threads and CPUs as the collector sees them, and the mutator's side of a pause. */
#pragma once
#include "gc/events/events.h"
#include <bellows/gc.h>
#include <kernel/layout.h>
#include <kernel/spinlock.h>

struct mutator {
  struct root_stack *roots;
  struct area *stacks[2]; /* with scanned roots: its C stack, and any other that it was made with */
  struct thread_events *events;
  uint64_t stall_since_ns; /* 0 unless the collector is taking this thread's time */
  uint64_t held_since_ns;  /* 0 unless it is in a pause */
  bool in_collector;       /* its waits are the collector's own */
  bool in_debt;            /* see mutator_incur_debt */
};

/* NULL in the idle loop. The cycle's coroutine moves between CPUs, so it reads gc_cpu.mutator instead. */
extern _Thread_local struct mutator *this_mutator;

enum cpu_state {
  CPU_IDLE,    /* has no thread, or is between two */
  CPU_RUNNING, /* its thread may hold heap pointers */
  CPU_SAFE,    /* its thread is at a safepoint */
  CPU_HELD,    /* the same, and a pause has counted on it: only a pause sets this, and only from CPU_SAFE */
};

struct gc_cpu {
  /* Shared with the CPU that runs a pause. */
  _Alignas(CACHE_LINE) _Atomic enum cpu_state state;
  atomic_bool poll;    /* the thread must come to a safepoint */
  atomic_bool awaited; /* a stop was withdrawn for this CPU, and is asked again when it arrives */
  uint64_t safe_since_ns, released_ns;

  _Atomic uint64_t thread_id; /* for naming a straggler */

  struct spinlock lock;     /* keeps the thread's storage alive while another CPU writes its limit; a leaf */
  struct gc_buffer_ *local; /* the running thread's gc_buffer_, or NULL */

  /* The CPU's own; also a pause's, unless the state is CPU_RUNNING. */
  _Alignas(CACHE_LINE) struct mutator *mutator;
  uintptr_t cursor, end; /* the allocation buffer; while running, the cursor is in gc_buffer_ */
  unsigned slices_owed;
  uint64_t trap_ns;                      /* spent in traps, ever */
  bool in_trap;                          /* kept only in checked builds */
  uint64_t slice_start_ns, slice_end_ns; /* the last slice of the idle loop */
  struct spin idle_spin;
  volatile uint64_t interrupted_start_ns, interrupted_end_ns; /* by a shootdown, and not yet reported */
};

extern struct gc_cpu gc_cpus[MAX_CPUS];
static inline struct gc_cpu *this_cpu(void) { return &gc_cpus[cpu_index()]; }

/* As cursor and end of a CPU without a buffer: aligned, and not the 0 that asks for a poll. */
#define NO_BUFFER PAGE_SIZE

/* What this floor needs of the cycle's. */
struct mutator_hooks {
  bool inline_allocation;
  void (*retire_buffer)(unsigned cpu, uintptr_t cursor, uintptr_t end);
  bool (*work_is_wanted)(void);       /* idle CPUs then look for slices, and do not halt */
  void (*collect)(const char *cause); /* a whole cycle, for stress= */
  void (*pay_debt)(void);
};

void mutators_start(struct mutator_hooks given);

/* Ends the allocation buffer of a CPU that is not running a mutator. */
void mutator_retire_buffer(unsigned cpu);

/* Lets the inline paths run to the end of the cursor's page, unless the thread is wanted at a safepoint. */
void mutator_set_limit(struct gc_cpu *cpu);

/* Calls a CPU's thread to a safepoint. */
void mutator_request_poll(struct gc_cpu *cpu);

/* Has the running thread call the hook pay_debt at its next safepoint. False if the caller is the collector.
 */
bool mutator_incur_debt(void);

/* Threads that exist. */
unsigned mutator_count(void);

/* Whether stress= is set, and its value. */
bool mutators_are_stressed(void);
uint64_t mutator_stress_period(void);

/* Safepoint: answers a request to poll, if there is one. */
void mutator_answer_poll(void);

/* Safepoint: gives the collector about one slice. */
void mutator_work_slice(void);

/* Safepoint: one turn of a loop that waits for the collector, working for it and letting other
 * threads run. */
void mutator_help(struct spin *spin);

/* Bracket time that the collector takes from this thread. Pauses inside it are reported as pauses. */
void mutator_begin_stall(void);
void mutator_end_stall(void);

/* The CPU's thread, if any, enters and leaves a pause. Both do nothing the second time. */
void mutator_begin_hold(struct gc_cpu *cpu, uint64_t now_ns);
void mutator_end_hold(struct gc_cpu *cpu, uint64_t now_ns);

/* Reports a trap of this CPU that ends now. */
void mutator_note_trap(enum trap_kind kind, uint64_t start_ns);
