/* The run queue and the idle loop. Every switch passes through the CPU's idle loop, which finishes what a
 * thread cannot do on its own stack.
 *
 * No wake-up is lost: a CPU adds itself to `halted` and then looks for work, while whoever makes work
 * publishes it and then looks at `halted`. These accesses are sequentially consistent, so one side sees the
 * other.
 *
 * One CPU, the timekeeper, has its timer set for the earliest sleeper: the last to add or wake a sleeper. */
#include "scheduler.h"
#include "apic.h"
#include "clock.h"
#include "hardware.h"
#include "start.h"
#include "timer.h"

/* A slice is a little under a tick, so that it ends at the next one. Before it halts, a CPU polls for about
 * as long as waking it would take. */
enum { SLICE_NS = 3 * MILLISECOND, LINGER_NS = 30 * MICROSECOND };

/* Written under the lock; the atomic ones are also read without it. */
static struct {
  _Alignas(CACHE_LINE) struct spinlock lock;
  struct thread *_Atomic first;
  struct thread *last;
  _Atomic uint64_t earliest_ns;
  _Atomic unsigned timekeeper;
} queue = {.earliest_ns = NO_DEADLINE};

static _Alignas(CACHE_LINE) _Atomic cpu_set halted;
static _Alignas(CACHE_LINE) _Atomic uint64_t idle_requests;

static void wake_one_cpu(void) {
  for (cpu_set set; (set = atomic_load(&halted));) {
    unsigned index = first_cpu(set);
    if (!(atomic_fetch_and(&halted, ~cpu_bit(index)) & cpu_bit(index))) continue;
    apic_interrupt(cpus[index].apic_id);
    return;
  }
}

void cpus_wake_idle(void) {
  atomic_fetch_add(&idle_requests, 1);
  if (!atomic_load(&halted)) return;
  for (cpu_set set = atomic_exchange(&halted, 0); set; set &= set - 1)
    apic_interrupt(cpus[first_cpu(set)].apic_id);
}

static void enqueue(struct thread *thread, uint64_t ready_ns) {
  thread->blocked = false;
  thread->ready_ns = ready_ns;
  thread->next_ready = NULL;
  if (queue.last)
    queue.last->next_ready = thread;
  else
    atomic_store(&queue.first, thread);
  queue.last = thread;
}

static struct thread *dequeue(void) {
  struct thread *thread = atomic_load_explicit(&queue.first, memory_order_relaxed);
  if (!thread) return NULL;
  atomic_store_explicit(&queue.first, thread->next_ready, memory_order_relaxed);
  if (!thread->next_ready) queue.last = NULL;
  return thread;
}

static void publish_earliest(void) {
  struct thread *sleeper = sleepers_earliest();
  atomic_store(&queue.earliest_ns, sleeper ? sleeper->deadline_ns : NO_DEADLINE);
}

static void become_timekeeper(const struct cpu *cpu) {
  atomic_store_explicit(&queue.timekeeper, cpu->index, memory_order_relaxed);
  publish_earliest();
}

static uint64_t duty_ns(const struct cpu *cpu) {
  bool keeps_time = atomic_load_explicit(&queue.timekeeper, memory_order_relaxed) == cpu->index;
  return keeps_time ? atomic_load(&queue.earliest_ns) : NO_DEADLINE;
}

static bool sleeper_due(uint64_t now_ns) { return atomic_load(&queue.earliest_ns) <= now_ns; }

static void enqueue_due_sleepers(const struct cpu *cpu, uint64_t now_ns) {
  if (!sleeper_due(now_ns)) return;
  for (struct thread *thread; (thread = sleepers_earliest()) && thread->deadline_ns <= now_ns;) {
    sleepers_remove(thread);
    enqueue(thread, thread->deadline_ns);
  }
  become_timekeeper(cpu);
}

void scheduler_add(struct thread *thread) {
  uint64_t now_ns = bellows_clock_ns();
  spin_lock(&queue.lock);
  enqueue(thread, now_ns);
  spin_unlock(&queue.lock);
  wake_one_cpu();
}

void scheduler_unblock(struct thread *thread) {
  uint64_t now_ns = bellows_clock_ns();
  spin_lock(&queue.lock);
  bool blocked = thread->blocked;
  if (blocked && thread->deadline_ns != NO_DEADLINE) {
    /* The earliest deadline can only get later, so the timekeeper's timer is still early enough. */
    sleepers_remove(thread);
    publish_earliest();
  }
  if (blocked) enqueue(thread, now_ns);
  spin_unlock(&queue.lock);
  if (blocked) wake_one_cpu();
}

bool scheduler_has_work(void) { return atomic_load(&queue.first) || sleeper_due(bellows_clock_ns()); }

static bool should_yield(const struct cpu *cpu, uint64_t now_ns) {
  return (now_ns >= cpu->slice_end_ns && atomic_load_explicit(&queue.first, memory_order_relaxed)) ||
         (sleeper_due(now_ns) && !atomic_load_explicit(&halted, memory_order_relaxed));
}

bool thread_should_yield(void) { return should_yield(this_cpu(), bellows_clock_ns()); }

uint64_t scheduler_on_timer(struct cpu *cpu, uint64_t now_ns, bool may_nudge) {
  uint64_t next_ns = duty_ns(cpu);
  struct thread *thread = cpu->current;
  void (*nudge)(void) = thread_hooks()->nudge;
  if (may_nudge && thread && thread->takes_nudges && nudge && should_yield(cpu, now_ns)) nudge();
  if (sleeper_due(now_ns)) wake_one_cpu();
  return next_ns > now_ns ? next_ns : NO_DEADLINE;
}

void scheduler_depart(struct thread *self, enum departure departure) {
  self->departure = departure;
  context_switch(&self->context, &this_cpu()->idle->context);
}

/* In this order, so that the timer never nudges one thread through another's thread-local storage. */
void scheduler_adopt_idle(void) {
  struct cpu *cpu = this_cpu();
  cpu->current = cpu->idle;
  cpu->slice_end_ns = 0;
  cpu_set_thread_pointer(cpu->idle);
}

static void finish_departure(const struct cpu *cpu, struct thread *thread) {
  if (thread->departure == ENDING) {
    thread_free(thread);
    return;
  }
  struct spinlock *held_lock = thread->departure == WAITING ? thread->held_lock : NULL;
  spin_lock(&queue.lock);
  if (held_lock) {
    thread->blocked = true;
    if (thread->deadline_ns != NO_DEADLINE) sleepers_add(thread);
    if (sleepers_earliest() == thread) become_timekeeper(cpu);
  } else {
    uint64_t now_ns = bellows_clock_ns();
    enqueue_due_sleepers(cpu, now_ns);
    enqueue(thread, now_ns);
  }
  spin_unlock(&queue.lock);
  if (held_lock) spin_unlock(held_lock);
}

static void add_cpu_time(struct thread *thread, uint64_t change) {
  uint64_t before = atomic_load_explicit(&thread->cpu_time, memory_order_relaxed);
  atomic_store_explicit(&thread->cpu_time, before + change, memory_order_relaxed);
}

uint64_t thread_cpu_ns(const struct thread *thread) {
  uint64_t time = thread->cpu_time;
  return (time & 1 ? time + 2 * bellows_clock_ns() : time) / 2;
}

static void run(struct cpu *cpu, struct thread *thread) {
  uint64_t start_ns = bellows_clock_ns();
  cpu->slice_end_ns = start_ns + SLICE_NS;
  add_cpu_time(thread, 1 - 2 * start_ns);
  cpu_set_thread_pointer(thread->pointer);
  cpu->current = thread;
  context_switch(&cpu->idle->context, &thread->context);
  add_cpu_time(thread, 2 * bellows_clock_ns() - 1);
  scheduler_adopt_idle();
  finish_departure(cpu, thread);
}

static struct thread *take_ready(const struct cpu *cpu) {
  if (!scheduler_has_work()) return NULL;
  spin_lock(&queue.lock);
  enqueue_due_sleepers(cpu, bellows_clock_ns());
  struct thread *thread = dequeue();
  bool more = queue.last != NULL;
  spin_unlock(&queue.lock);
  if (more) wake_one_cpu();
  return thread;
}

void cpu_idle_until(uint64_t deadline_ns) { this_cpu()->idle_until_ns = deadline_ns; }

static void keep_time(struct cpu *cpu) {
  uint64_t when_ns = duty_ns(cpu);
  if (cpu->halted && cpu->idle_until_ns < when_ns) when_ns = cpu->idle_until_ns;
  if (when_ns == NO_DEADLINE) return;
  bool were_on = interrupts_disable();
  timer_request(cpu, when_ns, bellows_clock_ns());
  interrupts_restore(were_on);
}

static bool is_wanted(uint64_t requests_seen) {
  return scheduler_has_work() || atomic_load(&idle_requests) != requests_seen;
}

static void await_work(struct cpu *cpu, uint64_t requests_seen) {
  struct spin spin = {0};
  for (uint64_t until_ns = bellows_clock_ns() + LINGER_NS; bellows_clock_ns() < until_ns; cpu_relax(&spin))
    if (is_wanted(requests_seen)) return;

  interrupts_disable();
  cpu->halted = true;
  for (;;) {
    atomic_fetch_or(&halted, cpu_bit(cpu->index));
    if (is_wanted(requests_seen) || bellows_clock_ns() >= cpu->idle_until_ns) break;
    keep_time(cpu);
    await_interrupt();
  }
  atomic_fetch_and(&halted, ~cpu_bit(cpu->index));
  cpu->halted = false;
  timer_resume_ticks(cpu, bellows_clock_ns());
  interrupts_restore(true);
}

void scheduler_run(void) {
  struct cpu *cpu = this_cpu();
  for (;;) {
    struct thread *thread = take_ready(cpu);
    keep_time(cpu);
    if (thread) {
      run(cpu, thread);
      continue;
    }
    uint64_t requests_seen = atomic_load(&idle_requests);
    cpu->idle_until_ns = NO_DEADLINE;
    bool (*idle)(void) = thread_hooks()->idle;
    if (!idle || !idle()) await_work(cpu, requests_seen);
  }
}
