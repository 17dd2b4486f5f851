/* CPU tokens: the queue for them, an idle loop for each, and the timer that ends time slices. */
#define _GNU_SOURCE
#include "backend.h"
#include "tokens.h"
#include <bellows/system.h>
#include <errno.h>
#include <kernel/cpu.h>
#include <kernel/panic.h>
#include <signal.h>
#include <stdio.h>
#include <time.h>

enum { TIME_SLICE_NS = 4000000, TICK_NS = 1000000, STACK_BYTES = 1 << 20 };
enum { SIGNAL_TICK = SIGURG, SIGNAL_SAMPLE = SIGUSR1 };

/* Never taken in a signal handler, and never held while the heap is touched. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static struct cpu {
  enum { CPU_HALTED, CPU_IDLE, CPU_GRANTED, CPU_RUNNING } state;
  pthread_t idle_pthread, running_pthread;
  pthread_cond_t became_idle;
} cpus[MAX_CPUS];
static unsigned count;
static struct runner *queue_head, *queue_tail;
static pthread_cond_t queue_filled = PTHREAD_COND_INITIALIZER;

/* Changed under the lock, read without it. */
static _Atomic unsigned queued, queued_due, halted;

static _Atomic uint64_t idle_requests;
static _Atomic uintptr_t sampled_pc;

static _Thread_local unsigned own_cpu;
static _Thread_local _Atomic uint64_t slice_end_ns; /* 0 unless this is a thread that holds a token */

unsigned cpu_count(void) { return count; }
unsigned cpu_index(void) { return own_cpu; }

static void set_state(struct cpu *cpu, unsigned state) {
  /* Pairs with cpus_wake_idle: it sees a halted CPU, or the idle loop sees its request. */
  if (state == CPU_HALTED) atomic_fetch_add_explicit(&halted, 1, memory_order_seq_cst);
  if (cpu->state == CPU_HALTED) atomic_fetch_sub_explicit(&halted, 1, memory_order_relaxed);
  cpu->state = state;
  if (state == CPU_IDLE) pthread_cond_signal(&cpu->became_idle);
}

static void grant(struct cpu *cpu, struct runner *runner) {
  set_state(cpu, CPU_GRANTED);
  runner->cpu = (int)(cpu - cpus);
  pthread_cond_signal(&runner->granted);
}

static void enqueue(struct runner *runner, bool is_due) {
  runner->next = NULL;
  runner->is_due = is_due;
  *(queue_head ? &queue_tail->next : &queue_head) = runner;
  queue_tail = runner;
  atomic_fetch_add_explicit(&queued, 1, memory_order_relaxed);
  atomic_fetch_add_explicit(&queued_due, is_due, memory_order_relaxed);
  pthread_cond_signal(&queue_filled);
}

static bool grant_to_queue(struct cpu *cpu) {
  struct runner *runner = queue_head;
  if (!runner) return false;
  queue_head = runner->next;
  atomic_fetch_sub_explicit(&queued, 1, memory_order_relaxed);
  atomic_fetch_sub_explicit(&queued_due, runner->is_due, memory_order_relaxed);
  grant(cpu, runner);
  return true;
}

void token_request(struct runner *runner, bool is_due) {
  pthread_mutex_lock(&lock);
  unsigned index = 0;
  while (index < count && cpus[index].state != CPU_HALTED) index++;
  if (index < count)
    grant(&cpus[index], runner);
  else
    enqueue(runner, is_due);
  pthread_mutex_unlock(&lock);
}

void token_await(struct runner *runner) {
  pthread_mutex_lock(&lock);
  while (runner->cpu == NO_CPU) pthread_cond_wait(&runner->granted, &lock);
  own_cpu = (unsigned)runner->cpu;
  cpus[own_cpu].running_pthread = pthread_self();
  set_state(&cpus[own_cpu], CPU_RUNNING);
  pthread_mutex_unlock(&lock);
  atomic_store_explicit(&slice_end_ns, bellows_clock_ns() + TIME_SLICE_NS, memory_order_relaxed);
}

static void release_locked(struct runner *runner) {
  atomic_store_explicit(&slice_end_ns, 0, memory_order_relaxed);
  runner->cpu = NO_CPU;
  if (!grant_to_queue(&cpus[own_cpu])) set_state(&cpus[own_cpu], CPU_IDLE);
}

void token_release(struct runner *runner) {
  pthread_mutex_lock(&lock);
  release_locked(runner);
  pthread_mutex_unlock(&lock);
}

bool token_yield(struct runner *runner) {
  if (!atomic_load_explicit(&queued, memory_order_relaxed)) return false;
  pthread_mutex_lock(&lock);
  bool others_wait = queue_head != NULL;
  if (others_wait) {
    release_locked(runner);
    enqueue(runner, false);
  }
  pthread_mutex_unlock(&lock);
  if (others_wait) token_await(runner);
  return others_wait;
}

bool thread_should_yield(void) {
  uint64_t end_ns = atomic_load_explicit(&slice_end_ns, memory_order_relaxed);
  if (end_ns == 0 || !atomic_load_explicit(&queued, memory_order_relaxed)) return false;
  return atomic_load_explicit(&queued_due, memory_order_relaxed) || bellows_clock_ns() >= end_ns;
}

void cpus_wake_idle(void) {
  /* Both pair with the idle loop's halting. */
  atomic_fetch_add_explicit(&idle_requests, 1, memory_order_seq_cst);
  if (!atomic_load_explicit(&halted, memory_order_seq_cst)) return;
  pthread_mutex_lock(&lock);
  for (unsigned i = 0; i < count; i++)
    if (cpus[i].state == CPU_HALTED) set_state(&cpus[i], CPU_IDLE);
  pthread_mutex_unlock(&lock);
}

static _Thread_local uint64_t idle_until_ns; /* 0 for no deadline */

void cpu_idle_until(uint64_t deadline_ns) { idle_until_ns = deadline_ns; }

static void await_idleness(struct cpu *cpu) {
  while (cpu->state != CPU_IDLE) {
    uint64_t now_ns = bellows_clock_ns();
    if (cpu->state != CPU_HALTED || !idle_until_ns) {
      pthread_cond_wait(&cpu->became_idle, &lock);
    } else if (now_ns >= idle_until_ns) {
      set_state(cpu, CPU_IDLE);
    } else {
      struct timespec until;
      clock_gettime(CLOCK_REALTIME, &until);
      uint64_t ns = (uint64_t)until.tv_nsec + idle_until_ns - now_ns;
      until = (struct timespec){until.tv_sec + (time_t)(ns / 1000000000), (long)(ns % 1000000000)};
      pthread_cond_timedwait(&cpu->became_idle, &lock, &until);
    }
  }
  idle_until_ns = 0;
}

static void *idle_loop(void *argument) {
  struct cpu *cpu = argument;
  own_cpu = (unsigned)(cpu - cpus);
  fault_stack_add();
  pthread_mutex_lock(&lock);
  cpu->idle_pthread = pthread_self();
  for (;;) {
    await_idleness(cpu);
    if (grant_to_queue(cpu)) continue;
    pthread_mutex_unlock(&lock);
    /* Pairs with cpus_wake_idle: the hook sees the work behind the requests so far. */
    uint64_t requests = atomic_load_explicit(&idle_requests, memory_order_seq_cst);
    bool (*hook)(void) = current_hooks()->idle;
    bool has_more = hook && hook();
    pthread_mutex_lock(&lock);
    if (grant_to_queue(cpu) || has_more) continue;
    set_state(cpu, CPU_HALTED);
    /* Pairs with cpus_wake_idle, which may have missed this CPU's halting. */
    if (atomic_load_explicit(&idle_requests, memory_order_seq_cst) != requests) set_state(cpu, CPU_IDLE);
  }
  return NULL;
}

/* Ticks only while a thread waits for a CPU. */
static void *timer_loop(void *unused) {
  for (;;) {
    pthread_mutex_lock(&lock);
    for (unsigned i = 0; queue_head && i < count; i++)
      if (cpus[i].state == CPU_RUNNING) pthread_kill(cpus[i].running_pthread, SIGNAL_TICK);
    while (!queue_head) pthread_cond_wait(&queue_filled, &lock);
    pthread_mutex_unlock(&lock);
    nanosleep(&(struct timespec){.tv_nsec = TICK_NS}, NULL);
  }
  return unused;
}

static void on_tick(int signal_number) {
  (void)signal_number;
  int saved_errno = errno;
  void (*nudge)(void) = current_hooks()->nudge;
  if (nudge && !trapped_context() && thread_should_yield()) nudge();
  errno = saved_errno;
}

static void on_sample(int signal_number, siginfo_t *info, void *context) {
  (void)signal_number, (void)info;
  greg_t pc = ((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
  atomic_store_explicit(&sampled_pc, (uintptr_t)pc, memory_order_relaxed);
}

/* The lock keeps the token with its pthread, and so keeps that alive, until it has answered. */
void cpu_describe(unsigned cpu, char text[PLACE_TEXT_SIZE]) {
  pthread_mutex_lock(&lock);
  const struct cpu *target = &cpus[cpu];
  pthread_t holder = target->state == CPU_RUNNING ? target->running_pthread : target->idle_pthread;
  atomic_store_explicit(&sampled_pc, 0, memory_order_relaxed);
  if (holder && pthread_kill(holder, SIGNAL_SAMPLE) == 0)
    for (struct spin spin = {0}; !atomic_load_explicit(&sampled_pc, memory_order_relaxed);) cpu_relax(&spin);
  uintptr_t pc = atomic_load_explicit(&sampled_pc, memory_order_relaxed);
  pthread_mutex_unlock(&lock);
  snprintf(text, PLACE_TEXT_SIZE, "in %s (%#lx)", symbol_name(pc), pc);
}

bool start_pthread(void *(*function)(void *), void *argument) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_t pthread;
  errno = pthread_create(&pthread, &attributes, function, argument);
  bool started = errno == 0;
  pthread_attr_destroy(&attributes);
  return started;
}

void cpus_start(unsigned wanted) {
  count = wanted;
  atomic_init(&halted, count);
  sigaction(SIGNAL_TICK, &(struct sigaction){.sa_handler = on_tick, .sa_flags = SA_RESTART}, NULL);
  sigaction(SIGNAL_SAMPLE,
            &(struct sigaction){.sa_sigaction = on_sample, .sa_flags = SA_RESTART | SA_SIGINFO}, NULL);
  for (unsigned i = 0; i < count; i++) {
    pthread_cond_init(&cpus[i].became_idle, NULL);
    if (!start_pthread(idle_loop, &cpus[i])) fail_system_call("cannot start an idle loop");
  }
  if (!start_pthread(timer_loop, NULL)) fail_system_call("cannot start the timer");
}
