/* Page faults, interrupts and cross-calls leave the interrupted code as it was, and cannot deadlock. */
#include "kernel_support.h"
#include <kernel/interrupt.h>
#include <kernel/x86.h>
#include <mm/fault.h>
#include <mm/pages.h>
#include <mm/tlb.h>

#define AREA ((char *)SLOT_ADDRESS(SLOT_SCRATCH))
enum { AREA_PAGES = MAX_CPUS };

static _Atomic uint32_t faults, ticks;
static void (*in_handler)(void);
static _Thread_local volatile unsigned own_faults;

__attribute__((target("general-regs-only"))) static bool unprotect(const struct fault *fault) {
  faults++;
  own_faults++;
  if (in_handler) in_handler();
  pages_protect(page_of(fault->address), 1, ACCESS_WRITE);
  return true;
}

static void protect(void) {
  pages_protect(page_of((uintptr_t)AREA), AREA_PAGES, ACCESS_NONE);
  tlb_shootdown();
  faults = own_faults = 0;
}

enum { GENERAL = 14, VECTORS = 16, RED_ZONE_WORDS = 16, FLAG_CARRY = 1, FLAG_DIRECTION = 1 << 10 };
struct state {
  uint64_t general[GENERAL], vectors[2 * VECTORS], red_zone[RED_ZONE_WORDS], flags;
};
struct state before, after;

/* Loads `before`, sets carry and direction, reads the word until it is not zero, and stores all
 * in `after`. */
void hold_state(const volatile void *word);
__asm__(".macro each_register action\n"
        "  .set at, 0\n"
        "  .irp r, rax, rbx, rdx, rsi, rbp, r8, r9, r10, r11, r12, r13, r14, r15, rdi\n"
        "    \\action mov, %\\r; .set at, at + 8\n"
        "  .endr\n"
        "  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n"
        "    \\action movdqu, %xmm\\n; .set at, at + 16\n"
        "  .endr\n"
        ".endm\n"
        ".macro load move, r; \\move before + at, \\r; .endm\n"
        ".macro store move, r; \\move \\r, after + at; .endm\n"
        ".pushsection .text\n"
        "hold_state:\n"
        "  .irp r, rbx, rbp, r12, r13, r14, r15, rdi; push %\\r; .endr\n"
        "  each_register load\n"
        "  .set red, at\n"
        "  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n"
        "    mov before + red + 8 * \\n, %rcx; mov %rcx, 8 * \\n - 128(%rsp)\n"
        "  .endr\n"
        "  stc; std\n"
        "1:mov (%rsp), %rcx; mov (%rcx), %ecx; jrcxz 1b\n"
        "  each_register store\n"
        "  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n"
        "    mov 8 * \\n - 128(%rsp), %rcx; mov %rcx, after + red + 8 * \\n\n"
        "  .endr\n"
        "  pushfq; popq after + red + 128; cld\n"
        "  .irp r, rdi, r15, r14, r13, r12, rbp, rbx; pop %\\r; .endr\n"
        "  ret\n"
        ".popsection");

static bool state_survives(const volatile void *word) {
  unsigned char *bytes = (unsigned char *)&before;
  for (size_t i = 0; i < sizeof before; i++) bytes[i] = (unsigned char)(i * 7 + i / 256 + 1);
  before.flags = FLAG_CARRY | FLAG_DIRECTION | RFLAGS_INTERRUPTS;
  after = (struct state){0};
  hold_state(word);
  after.flags &= before.flags;
  return memcmp(&before, &after, sizeof before) == 0;
}

static _Atomic uint32_t released;

__attribute__((target("general-regs-only"))) static void release_on_tick(uintptr_t pc, uint64_t now_ns) {
  (void)now_ns;
  enum { HOLD_STATE_SIZE = 1024 };
  if (pc - (uintptr_t)hold_state < HOLD_STATE_SIZE && ++ticks == 3) released = 1;
}

/* Long enough to nap, so that interrupts arrive inside the handler. */
__attribute__((target("general-regs-only"))) static void linger(void) {
  uint64_t until_ns = bellows_clock_ns() + 6 * MILLISECOND;
  for (struct spin spin = {0}; bellows_clock_ns() < until_ns;) cpu_relax(&spin);
}

static void test_state(void) {
  memset(AREA, 1, AREA_PAGES * PAGE_SIZE);
  protect();
  tap_ok(state_survives(AREA) && faults == 1, "a page fault harms no register, flag or red zone");
  tap_equal(own_faults, 1, "its handler sees the thread's own variables");
  protect();
  tap_ok(state_survives(AREA + PAGE_SIZE - 2) && faults == 2, "nor do two, for a read that spans two pages");
  protect();
  in_handler = linger;
  tap_ok(state_survives(AREA) && faults == 1, "nor does one that spins for longer than a tick");
  in_handler = NULL;
  tick_add_hook(release_on_tick);
  tap_ok(state_survives(&released), "nor do timer interrupts");
}

static void test_string_instruction(void) {
  enum { SIZE = 3 * PAGE_SIZE };
  for (size_t i = 0; i < SIZE; i++) AREA[i] = (char)(i % 101);
  protect();
  char *from = AREA + SIZE - 1, *to = from + SIZE;
  size_t left = SIZE;
  __asm__ volatile("std; rep movsb; cld" : "+S"(from), "+D"(to), "+c"(left) : : "memory");
  tap_ok(faults == 6 && memcmp(AREA, AREA + SIZE, SIZE) == 0,
         "a backward copy resumes after each of its faults");
}

enum { ROUNDS = 100 };
static uint32_t answered[MAX_CPUS];
static _Atomic uint32_t callers_done;

__attribute__((target("general-regs-only"))) static void answer(void *step) {
  answered[cpu_index()] += (uint32_t)(uintptr_t)step;
}

__attribute__((target("general-regs-only"))) static void call_everyone(void) {
  bool were_on = interrupts_disable();
  for (unsigned i = 0; i < ROUNDS; i++) cross_call(UINT64_MAX >> (MAX_CPUS - cpu_count()), answer, (void *)1);
  callers_done++;
  for (struct spin spin = {0}; callers_done < cpu_count();) cpu_relax(&spin);
  interrupts_restore(were_on);
}

static void fault_own_page(void) { (void)*(volatile char *)(AREA + cpu_index() * PAGE_SIZE); }

static bool each_answered_once(void (*work)(void)) {
  memset(answered, 0, sizeof answered);
  callers_done = 0;
  on_every_cpu(work);
  bool right = true;
  for (unsigned cpu = 0; cpu < cpu_count(); cpu++) right &= answered[cpu] == ROUNDS * cpu_count();
  return right;
}

static _Atomic uint32_t spinner_cpu, sampled;

__attribute__((noipa)) static void spinner(void *unused) {
  (void)unused;
  spinner_cpu = cpu_index() + 1;
  while (!sampled) continue;
}

static void test_cross_calls(void) {
  tap_ok(each_answered_once(call_everyone), "all CPUs call each other at once, with interrupts off");
  protect();
  in_handler = call_everyone;
  tap_ok(each_answered_once(fault_own_page), "and from inside page faults");
  in_handler = NULL;
  if (cpu_count() == 1) return;
  start_thread(spinner, 0);
  spin_until_count(&spinner_cpu, 1);
  char place[PLACE_TEXT_SIZE];
  cpu_describe(spinner_cpu - 1, place);
  tap_ok(strstr(place, "in spinner (0x") == place, "another CPU can be asked where it is");
  sampled = 1;
}

int main(void) {
  fault_register(SLOT_SCRATCH, 1, unprotect);
  if (!pages_populate(page_of((uintptr_t)AREA), AREA_PAGES, &kernel_frames)) panic("no memory for the test");
  test_state();
  test_string_instruction();
  test_cross_calls();
  return tap_done();
}
