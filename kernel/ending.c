/* The end of a run. The CPU that gets the console ends it: it stops the others with a non-maskable interrupt,
 * which reaches them in traps and with interrupts off too, and prints what they had kept back. */
#include "ending.h"
#include "apic.h"
#include "clock.h"
#include "hardware.h"
#include "percpu.h"
#include "place.h"
#include "runner.h"
#include "serial.h"
#include <bellows/system.h>
#include <kernel/console.h>
#include <kernel/context.h>
#include <kernel/ending.h>
#include <kernel/scanned.h>
#include <stdio.h>

enum { STACK_SIZE = 64 << 10, CAUSE_SIZE = 16 << 10, PATIENCE_NS = SECOND };

static void (*_Atomic last_hook)(void);
static struct cpu *_Atomic ender;
static atomic_bool asked; /* from outside */
static _Atomic cpu_set stopped;
static struct place places[MAX_CPUS]; /* each written by its CPU before it counts as stopped */

/* The ender's. */
static char cause[CAUSE_SIZE];
static size_t cause_length;
static int exit_status;

void ending_set_hook(void (*hook)(void)) { last_hook = hook; }

static _Noreturn void halt(void) {
  for (;;) __asm__ volatile("cli; hlt");
}

static void note_stop(uintptr_t pc) {
  if (stopped & cpu_bit(cpu_index())) return;
  if (asked) place_find(&places[cpu_index()], pc);
  stopped |= cpu_bit(cpu_index());
}

static void begin_at(uintptr_t pc) {
  interrupts_disable();
  /* The trap for a clean page could overwrite the stack that this runs on. */
  if (roots_are_scanned())
    __asm__ volatile("mov %0, %%cr0"
                     :
                     : "r"((uint64_t)(CR0_RUNNING & ~(unsigned)CR0_WRITE_PROTECT))
                     : "memory");
  for (struct spin spin = {0}; !serial_try_seize(); cpu_relax(&spin)) {
    /* Inside its handler, a CPU takes no further non-maskable interrupt. */
    if (!ender || !this_cpu()->in_interrupt) continue;
    note_stop(pc);
    halt();
  }
  ender = this_cpu();
}

void ending_begin(void) { begin_at((uintptr_t)__builtin_return_address(0)); }

void ending_explain_list(const char *format, va_list arguments) {
  size_t room = sizeof cause - cause_length;
  int wanted = vsnprintf(cause + cause_length, room, format, arguments);
  if (wanted > 0) cause_length += (size_t)wanted < room ? (size_t)wanted : room - 1;
}

void ending_explain(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  ending_explain_list(format, arguments);
  va_end(arguments);
}

static void stop_others(void) {
  cpu_set others = 0;
  for (unsigned i = 0; i < cpu_count(); i++) {
    if (i == cpu_index() || !cpus[i].has_timer) continue; /* one without has yet to start */
    others |= cpu_bit(i);
    apic_send_nmi(cpus[i].apic_id);
  }
  uint64_t until_ns = bellows_clock_ns() + PATIENCE_NS;
  while (others & ~stopped && bellows_clock_ns() < until_ns) __builtin_ia32_pause();
}

/* The runner shows this as its own message, which keeps it out of the program's output. */
static void tell_places(void) {
  if (!asked) return;
  bool has_runner = in8(RUNNER_PORT) == RUNNER_PORT;
  if (!has_runner) ending_explain("error: a non-maskable interrupt ended the run\n");
  for (cpu_set set = stopped; set; set &= set - 1) {
    unsigned cpu = first_cpu(set);
    char where[PLACE_TEXT_SIZE], line[2 * PLACE_TEXT_SIZE];
    place_describe(&places[cpu], where);
    if (places[cpu].thread)
      snprintf(line, sizeof line, "CPU %u was running thread %lu, %s\n", cpu, places[cpu].thread, where);
    else
      snprintf(line, sizeof line, "CPU %u had no thread, and was %s\n", cpu, where);
    if (!has_runner) ending_explain("%s", line);
    for (const char *at = line; has_runner && *at; at++) out8(RUNNER_PORT, (uint8_t)*at);
  }
}

static void send_lines(void) {
  if (this_cpu()->current) output_abandon(); /* earlier there is no thread-local storage */
}

static void run_hook(void) {
  void (*hook)(void) = last_hook;
  if (!hook) return;
  serial_end_line();
  hook();
}

static void take_steps(void *unused) {
  (void)unused;
  static void (*const steps[])(void) = {stop_others, tell_places, send_lines, run_hook};
  static size_t taken;
  while (taken < sizeof steps / sizeof *steps) steps[taken++]();
  if (cause_length) {
    serial_end_line();
    serial_print(cause);
    serial_end_line();
  }
  serial_drain();
  power_off(exit_status);
}

void ending_finish(int status) {
  static char stack[STACK_SIZE];
  exit_status = status;
  this_cpu()->in_interrupt = true; /* so that it neither naps nor enters the collector's traps */
  struct context abandoned, own;
  context_init(&own, stack, sizeof stack, take_steps, NULL);
  context_switch(&abandoned, &own);
  __builtin_unreachable();
}

static _Noreturn void end_as_asked(uintptr_t pc) {
  interrupts_disable();
  this_cpu()->in_interrupt = true;
  begin_at(pc);
  out8(RUNNER_PORT, RUNNER_IS_ENDING);
  note_stop(pc);
  ending_finish(BELLOWS_PANIC);
}

void ending_on_interrupt(uintptr_t pc) {
  const struct cpu *ending = ender;
  if (ending && ending != this_cpu()) {
    note_stop(pc);
    halt();
  }
  /* The last words are being printed already. */
  if (ending || console_is_reserved()) {
    out8(RUNNER_PORT, RUNNER_IS_ENDING);
    return;
  }
  asked = true;
  /* A write is left to finish. The next write or the next interrupt then ends the run. */
  if (!serial_is_writer()) end_as_asked(pc);
}

void ending_poll(void) {
  if (atomic_load_explicit(&asked, memory_order_relaxed) && !ender && !console_is_reserved())
    end_as_asked((uintptr_t)__builtin_return_address(0));
}

void machine_exit(int status) {
  ending_begin();
  if (last_hook) ending_finish(status);
  serial_drain();
  power_off(status);
}

/* Not inlined, so that a debugger can stop here and read the status. */
__attribute__((noinline)) void power_off(int status) {
  out8(RUNNER_EXIT_PORT, (uint8_t)(status + 1));
  halt();
}
