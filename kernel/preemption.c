/* A handler never waits for a pause. It only sends the thread to preemption_entry, which saves every register
 * on the thread's own stack and calls the poll hook, as a safepoint would.
 *
 * A thread that is found in Bellows' code is tried again: by the timer, since most soon poll or return, and
 * at every fourth miss by single steps too, for a loop that spends nearly all its time in short calls. */
#include "preemption.h"
#include "apic.h"
#include "clock.h"
#include "hardware.h"
#include "scheduler.h"
#include "timer.h"
#include <bellows/system.h>
#include <kernel/scanned.h>
#include <kernel/x86.h>
#include <stdlib.h>

enum { FIRST_RETRY_NS = 10 * MICROSECOND, MISSES_PER_DOUBLING = 4, MOST_DOUBLINGS = 6, STEPS_PER_TRY = 64 };
enum { OPERAND_SIZE = 0x66, WIDER_THAN_BYTE = 1, REPEAT = 0xf3, MOVE_BYTE = 0xa4, STORE_BYTE = 0xaa };

_Static_assert(offsetof(struct cpu, resume_pc) == CPU_RESUME_PC, "preemption_entry.S reads it");

/* Instructions that take effect with their last one, and may begin again until then. See gc_inline.h. */
struct sequence {
  uint32_t start, end;
};

/* From boot/image.ld. */
extern struct sequence image_sequences[], image_sequences_end[];

/* Each is its CPU's own. */
static struct attempt { _Alignas(CACHE_LINE) unsigned misses, steps_left; } attempts[MAX_CPUS];

/* Of preemption_force. */
static _Thread_local struct forced {
  void (*volatile function)(void);
  volatile unsigned steps_left;
} forced;

_Thread_local volatile unsigned thread_preemption_bars;

static size_t sequence_count(void) {
  return ((uintptr_t)image_sequences_end - (uintptr_t)image_sequences) / sizeof(struct sequence);
}

static int by_start(const void *left, const void *right) {
  const struct sequence *a = left, *b = right;
  return (a->start > b->start) - (a->start < b->start);
}

void preemption_start(void) { qsort(image_sequences, sequence_count(), sizeof(struct sequence), by_start); }

static void restart_sequence(struct trap_frame *frame) {
  size_t low = 0;
  for (size_t high = sequence_count(); low < high;) {
    size_t middle = low + (high - low) / 2;
    if (image_sequences[middle].start <= frame->pc)
      low = middle + 1;
    else
      high = middle;
  }
  if (low && frame->pc < image_sequences[low - 1].end) frame->pc = image_sequences[low - 1].start;
}

static bool in_program(uintptr_t pc) {
  return pc >= (uintptr_t)image_program_text && pc < (uintptr_t)image_program_text_end;
}

/* A string instruction that moves or stores less than a word at a time may have written half of a pointer. */
static bool is_inside_word(const struct trap_frame *frame) {
  const uint8_t *code = (const uint8_t *)frame->pc;
  while (*code == REPEAT || *code == OPERAND_SIZE) code++;
  unsigned opcode = *code & ~(unsigned)WIDER_THAN_BYTE;
  return (opcode == MOVE_BYTE || opcode == STORE_BYTE) && frame->caller_saved[TRAP_RDI] % sizeof(uintptr_t);
}

/* The program's code also runs when Bellows has called it, as a listener for one. */
static bool runs_for_itself(void) {
  const struct thread_hooks *hooks = thread_hooks();
  return !this_cpu()->in_fault && hooks->is_running && hooks->is_running() && !thread_preemption_bars;
}

void preemption_answer(void) {
  bool were_on = interrupts_disable();
  interrupts_restore(were_on);
  if (were_on && !this_cpu()->in_interrupt && runs_for_itself()) thread_answer_poll();
}

bool preemption_admits(struct trap_frame *frame) {
  if (!in_program(frame->pc) || !(frame->flags & RFLAGS_INTERRUPTS) || !runs_for_itself()) return false;
  if (is_inside_word(frame)) return false;
  restart_sequence(frame);
  return true;
}

static void divert(struct trap_frame *frame) {
  attempts[cpu_index()].misses = 0;
  this_cpu()->resume_pc = frame->pc;
  frame->pc = (uintptr_t)preemption_entry;
  frame->flags &= ~(uint64_t)RFLAGS_STEP;
}

static bool is_wanted(void) {
  const struct thread_hooks *hooks = thread_hooks();
  return hooks->is_running && hooks->is_running() && hooks->wants_poll();
}

static void retry_later(struct attempt *attempt) {
  unsigned doublings = attempt->misses++ / MISSES_PER_DOUBLING;
  uint64_t now_ns = bellows_clock_ns();
  uint64_t delay_ns = (uint64_t)FIRST_RETRY_NS << (doublings < MOST_DOUBLINGS ? doublings : MOST_DOUBLINGS);
  timer_request(this_cpu(), now_ns + delay_ns + timer_setting_ns(), now_ns);
}

void preemption_consider(struct trap_frame *frame) {
  struct attempt *attempt = &attempts[cpu_index()];
  if (frame->flags & RFLAGS_STEP) return; /* the next step decides */
  if (!is_wanted()) {
    attempt->misses = 0;
  } else if (preemption_admits(frame)) {
    divert(frame);
  } else if (attempt->misses % MISSES_PER_DOUBLING == MISSES_PER_DOUBLING - 1 && !this_cpu()->in_fault &&
             !this_cpu()->shielded) {
    attempt->steps_left = STEPS_PER_TRY;
    frame->flags |= RFLAGS_STEP;
  } else {
    retry_later(attempt);
  }
}

static void step_forced(struct trap_frame *frame) {
  if (forced.steps_left)
    forced.steps_left -= in_program(frame->pc);
  else if (preemption_admits(frame))
    divert(frame);
}

void preemption_step(struct trap_frame *frame) {
  struct attempt *attempt = &attempts[cpu_index()];
  bool wanted = is_wanted();
  if (forced.function) {
    step_forced(frame);
  } else if (wanted && preemption_admits(frame)) {
    divert(frame);
  } else if (wanted && attempt->steps_left) {
    attempt->steps_left--;
  } else {
    frame->flags &= ~(uint64_t)RFLAGS_STEP;
    /* With interrupts off, the thread may be setting the timer itself. The next tick is a try too. */
    if (wanted && frame->flags & RFLAGS_INTERRUPTS) retry_later(attempt);
  }
}

void preemption_request(unsigned cpu) { apic_interrupt(cpus[cpu].apic_id); }

void preemption_force(unsigned steps, void (*function)(void)) {
  forced.steps_left = steps;
  forced.function = function;
  __asm__ volatile("pushfq; orq %0, (%%rsp); popfq" : : "i"(RFLAGS_STEP) : "memory", "cc");
}

void preemption_run(void) {
  enum { HEADER = 512 / 8, HEADER_WORDS = 8, AVX_WORDS = 32, ALL_COMPONENTS = -1 };
  _Alignas(64) uint64_t vectors[HEADER + HEADER_WORDS + AVX_WORDS];
  /* The header must start as zero, and what the processor leaves alone would be scanned. */
  for (size_t i = HEADER - 12; i < HEADER + HEADER_WORDS; i++) ((volatile uint64_t *)vectors)[i] = 0;
  if (cpu_features.avx)
    __asm__ volatile("xsave64 %0; fninit" : "+m"(vectors) : "a"(ALL_COMPONENTS), "d"(ALL_COMPONENTS));
  else
    __asm__ volatile("fxsave64 %0; fninit" : "+m"(vectors));
  void (*function)(void) = forced.function ? forced.function : thread_answer_poll;
  forced.function = NULL;
  function();
  if (cpu_features.avx)
    __asm__ volatile("xrstor64 %0" : : "m"(vectors), "a"(ALL_COMPONENTS), "d"(ALL_COMPONENTS));
  else
    __asm__ volatile("fxrstor64 %0" : : "m"(vectors));
}

bool scanned_range_add(const void *start, const void *end) {
  return !roots_are_scanned() || thread_hooks()->add_range(start, end);
}

void scanned_range_remove(const void *start, const void *end) {
  if (roots_are_scanned()) thread_hooks()->remove_ranges(start, end);
}
