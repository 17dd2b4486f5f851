#include "service.h"
#include "finalizers.h"
#include "gc/cycle/cycle.h"
#include "gc/cycle/overhead.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/work.h"
#include "pace.h"
#include "pool.h"
#include "settings.h"
#include <kernel/thread.h>
#include <threads.h>

enum { MOST_ROUNDS = 8 };          /* of finalizers, before an allocation is refused */
enum { PATIENCE_NS = 1000000000 }; /* with a thread that has disabled collection */

GC_COUNTER(libgc_allocation_waits);

bool service_has_started;

/* The program's, which also covers its callbacks. Threads that wait for memory first take turns. */
static mtx_t allocation_lock, turn_lock;
static _Atomic unsigned waiters;
static _Atomic uint32_t enablings;

static _Atomic enum sponsored_pause wanted;
static struct mutator *_Atomic sponsor;
static _Atomic uint64_t first_pauses;
static atomic_bool exact_wanted;

/* What the program has been told; written under the allocation lock. */
static _Atomic uint64_t told_cycles;
static _Atomic size_t told_heap_bytes;
static _Atomic GC_word notified_gc_no;

static _Thread_local unsigned lock_depth, hold_depth;
static _Thread_local uintptr_t finalizing_frame;

void service_start_up(void) {
  if (mtx_init(&allocation_lock, mtx_recursive) != thrd_success ||
      mtx_init(&turn_lock, mtx_recursive) != thrd_success)
    panic("the allocation lock cannot be made");
}

/* ---- The allocation lock ---- */

void GC_alloc_lock(void) {
  (void)mtx_lock(&allocation_lock);
  lock_depth++;
}

static bool try_alloc_lock(void) {
  bool taken = mtx_trylock(&allocation_lock) == thrd_success;
  lock_depth += taken;
  return taken;
}

void GC_alloc_unlock(void) {
  lock_depth--;
  (void)mtx_unlock(&allocation_lock);
}

void *GC_call_with_alloc_lock(GC_fn_type function, void *data) {
  GC_alloc_lock();
  void *result = function(data);
  GC_alloc_unlock();
  return result;
}

static void add_to_disabled(int change) {
  GC_alloc_lock();
  GC_dont_gc += change;
  pool_open_reserve(change > 0);
  if (!GC_dont_gc) {
    enablings++;
    thread_wake(&enablings, UINT32_MAX);
  }
  GC_alloc_unlock();
}

void GC_disable(void) { add_to_disabled(1); }
void GC_enable(void) { add_to_disabled(-1); }
int GC_is_disabled(void) { return __atomic_load_n(&GC_dont_gc, __ATOMIC_RELAXED) != 0; }

/* ---- Telling the program ---- */

static void tell(GC_EventType event) {
  GC_on_collection_event_proc listener = settings.on_collection_event;
  if (!listener) return;
  GC_alloc_lock();
  listener(event);
  GC_alloc_unlock();
}

static void tell_news(void) {
  if (told_cycles == cycles_ended() && (!GC_on_heap_resize || told_heap_bytes == GC_get_heap_size())) return;
  GC_alloc_lock();
  for (; told_cycles < cycles_ended(); told_cycles++) {
    tell(GC_EVENT_MARK_END);
    tell(GC_EVENT_RECLAIM_START);
    tell(GC_EVENT_RECLAIM_END);
  }
  size_t bytes = GC_get_heap_size();
  if (atomic_exchange(&told_heap_bytes, bytes) != bytes && GC_on_heap_resize) GC_on_heap_resize(bytes);
  uintptr_t loop = finalizable_take_loop();
  if (loop)
    settings_warn("GC Warning: the object at %#lx leads to itself, so its finalizer cannot run\n", loop);
  GC_alloc_unlock();
}

/* A finalizer that allocates does not run the next one inside itself. One that has left by longjmp is known
 * by the stack having unwound. Returns whether any ran. */
static bool attend_to_finalizers(void) {
  uintptr_t frame = (uintptr_t)__builtin_frame_address(0);
  if (!GC_should_invoke_finalizers() || lock_depth || frame < finalizing_frame) return false;
  if (GC_finalize_on_demand) {
    GC_word number = GC_get_gc_no();
    if (atomic_exchange(&notified_gc_no, number) != number && GC_finalizer_notifier) GC_finalizer_notifier();
    return false;
  }
  finalizing_frame = frame;
  int count = GC_invoke_finalizers();
  finalizing_frame = 0;
  return count;
}

/* These two enclose the time for which the collector keeps the thread. */
static void begin_hold(void) {
  if (hold_depth++) return;
  tell(GC_EVENT_START);
  mutator_begin_stall();
  this_mutator->in_collector = true;
}

static void end_hold(void) {
  if (--hold_depth) return;
  this_mutator->in_collector = false;
  mutator_end_stall();
  tell(GC_EVENT_END);
}

/* ---- Sponsoring a pause ---- */

bool service_awaits_sponsor(void) { return wanted != NO_PAUSE; }

/* With the allocation lock. */
static void sponsor_pause(void) {
  enum sponsored_pause which = wanted;
  if (which == NO_PAUSE || GC_dont_gc) return;
  tell_news();
  begin_hold();
  if (which == FIRST_PAUSE) {
    if (settings.start_callback) settings.start_callback();
    tell(GC_EVENT_MARK_START);
  }
  tell(GC_EVENT_PRE_STOP_WORLD);
  sponsor = this_mutator;
  for (struct spin spin = {0}; sponsor;) mutator_help(&spin);
  cpus_wake_idle();
  tell(GC_EVENT_POST_STOP_WORLD);
  tell(GC_EVENT_PRE_START_WORLD);
  tell(GC_EVENT_POST_START_WORLD);
  end_hold();
}

void service_sponsor(void) {
  if (wanted == NO_PAUSE) return;
  GC_alloc_lock();
  sponsor_pause();
  GC_alloc_unlock();
}

static void (*cycle_prepare)(void);

/* pause_begin stays on the CPU on which its last `prepare` returned. */
static void prepare_on_sponsor(void) {
  cycle_prepare();
  while (this_cpu()->mutator != sponsor) work_wait();
}

void service_begin_pause(enum sponsored_pause which, const char *name, void (*prepare)(void)) {
  wanted = which;
  while (!sponsor) work_wait();
  cycle_prepare = prepare;
  pause_begin(name, prepare_on_sponsor);
  thread_preemption_off();
}

void service_end_pause(void) {
  thread_preemption_on();
  if (wanted == FIRST_PAUSE) first_pauses++;
  wanted = NO_PAUSE;
  sponsor = NULL;
  pause_end();
}

/* ---- Waiting for cycles ---- */

static void help(struct spin *spin) {
  if (wanted != NO_PAUSE)
    service_sponsor();
  else
    mutator_help(spin);
}

/* In a hold. False if the program has disabled collection. */
static bool await_cycles(uint64_t count) {
  for (struct spin spin = {0}; cycles_ended() < count && !GC_is_disabled();) help(&spin);
  tell_news();
  return cycles_ended() >= count;
}

static bool collect(void) {
  if (!service_has_started) GC_init();
  if (GC_is_disabled()) return false;
  begin_hold();
  bool ended = await_cycles(cycle_request("Requested"));
  end_hold();
  return ended;
}

static void unmap_free_pages(void) {
  while (pool_trim(0)) gc_poll();
}

void GC_gcollect(void) {
  if (collect() && settings.force_unmap_on_gcollect) unmap_free_pages();
  attend_to_finalizers();
}

void GC_gcollect_and_unmap(void) {
  if (collect()) unmap_free_pages();
  attend_to_finalizers();
}

int GC_try_to_collect(GC_stop_func stop) {
  bool ended = !stop() && collect();
  attend_to_finalizers();
  return ended;
}

/* Ends the cycle in progress, and returns when the next has its snapshot. */
static void begin_fresh_cycle(const char *cause) {
  begin_hold();
  uint64_t count = cycle_request(cause);
  for (struct spin spin = {0}; first_pauses < count && !GC_is_disabled();) help(&spin);
  end_hold();
}

void GC_start_incremental_collection(void) {
  if (!service_has_started) GC_init();
  if (!GC_is_disabled() && first_pauses == cycles_ended()) begin_fresh_cycle("Requested");
}

int GC_collect_a_little(void) {
  service_before_growth(0, false);
  if (GC_is_disabled() || !cycle_in_progress()) return false;
  mutator_work_slice();
  service_before_growth(0, false);
  return cycle_in_progress();
}

/* ---- Allocation ---- */

static void stress_point(void) {
  static _Atomic uint64_t count;
  if (++count % mutator_stress_period() == 0) begin_fresh_cycle("Stress");
}

void service_before_growth(size_t bytes, bool counts_for_stress) {
  gc_poll();
  if (UNLIKELY(lock_depth || hold_depth)) return;
  bool may_collect = !GC_is_disabled();
  if (UNLIKELY(!may_collect)) thread_yield(); /* perhaps to the thread that will enable it */
  if (UNLIKELY(mutator_stress_period()) && counts_for_stress && may_collect) stress_point();
  pace_before_growth(bytes, may_collect);
  if (UNLIKELY(wanted != NO_PAUSE) && may_collect && try_alloc_lock()) {
    sponsor_pause();
    GC_alloc_unlock();
  }
  tell_news();
  attend_to_finalizers();
}

bool service_take_exact_request(void) { return atomic_exchange(&exact_wanted, false); }

/* The sweep makes room as it goes. */
static bool attempt_during(uint64_t count, bool (*attempt)(void *context), void *context) {
  for (struct spin spin = {0}; cycles_ended() < count && !GC_is_disabled(); help(&spin))
    if (heap.unswept && attempt(context)) return true;
  tell_news();
  return attempt(context);
}

/* The cycle in progress keeps what died after it began, and any concurrent one may keep more. */
static bool collect_for(bool (*attempt)(void *context), void *context) {
  if (cycle_in_progress() && attempt_during(cycles_ended() + 1, attempt, context)) return true;
  if (GC_is_disabled()) return false;
  if (attempt_during(cycle_request("Allocation Stall"), attempt, context)) return true;
  exact_wanted = true;
  return attempt_during(cycle_request("Allocation Stall"), attempt, context);
}

/* While one thread waits no other is given memory, so a failure means that the live data leave no room. */
static bool take_turn(bool (*attempt)(void *context), void *context) {
  waiters++;
  (void)mtx_lock(&turn_lock);
  bool made = !overhead_is_exceeded() && attempt(context);
  if (!made && !overhead_is_exceeded() && !GC_is_disabled()) {
    counter_add(&libgc_allocation_waits, 1);
    begin_hold();
    made = collect_for(attempt, context);
    end_hold();
  }
  (void)mtx_unlock(&turn_lock);
  waiters--;
  return made;
}

/* Each of Guile's threads disables collection for a moment as it starts. That is no reason to refuse the
 * others. Returns whether it has been enabled since `seen`. */
static bool await_enabling(uint32_t seen) {
  static _Atomic uint64_t awaited_in_vain = UINT64_MAX;
  uint64_t deadline_ns = bellows_clock_ns() + PATIENCE_NS;
  GC_alloc_lock(); /* an enabling that is under way has then been counted */
  bool is_disabled = GC_is_disabled();
  GC_alloc_unlock();
  while (is_disabled && enablings == seen && mutator_count() > 1 && awaited_in_vain != seen)
    if (!thread_wait(&enablings, seen, deadline_ns)) awaited_in_vain = seen;
  return enablings != seen;
}

/* The holder of the allocation lock would keep the sponsor from it, so it does not queue. */
bool service_with_room(bool (*attempt)(void *context), void *context) {
  if (UNLIKELY(lock_depth)) return attempt(context);
  if (LIKELY(!waiters && !overhead_is_exceeded()) && attempt(context)) return true;
  for (unsigned round = 0; round < MOST_ROUNDS; round++) {
    uint32_t seen = enablings;
    if (take_turn(attempt, context)) return true;
    if (await_enabling(seen)) continue;
    if (overhead_forgive() || !attend_to_finalizers()) break;
  }
  return false;
}

void *service_refuse(size_t bytes) {
  settings_warn("GC Warning: out of memory: there is no room for %lu bytes\n", bytes);
  return GC_oom_fn(bytes);
}
