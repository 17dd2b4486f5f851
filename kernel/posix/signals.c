/* Sending, blocking and awaiting signals. */
#include "signals.h"

enum { FIRST_REAL_TIME = 32, LEAST_SIGNAL_STACK = 2048 };
#define UNCATCHABLE (signal_bit(SIGKILL) | signal_bit(SIGSTOP))
/* Nothing could continue a stopped process, so the signals that stop one are ignored too. */
#define HARMLESS                                                                                             \
  (signal_bit(SIGCHLD) | signal_bit(SIGURG) | signal_bit(SIGWINCH) | signal_bit(SIGCONT) |                   \
   signal_bit(SIGSTOP) | signal_bit(SIGTSTP) | signal_bit(SIGTTIN) | signal_bit(SIGTTOU))

struct queued {
  struct queued *next;
  struct task *target; /* NULL for any */
  siginfo_t information;
};

/* Under tasks_lock. */
struct action actions[LAST_SIGNAL + 1];
static struct queued *queue, **queue_end = &queue;
static size_t queue_length;
static _Atomic signal_set process_pending;
static _Atomic uint32_t is_ending;

static _Atomic signal_set *pending_of(struct task *target) {
  return target ? &target->pending : &process_pending;
}
static signal_set all_pending(void) { return self->pending | process_pending; }
signal_set signals_due(void) { return is_ending ? signal_bit(SIGKILL) : all_pending() & ~self->blocked; }
void signals_stop_tasks(void) { is_ending = true; }

static bool is_ignored(int number) {
  return actions[number].handler == SIG_IGN ||
         (actions[number].handler == SIG_DFL && HARMLESS & signal_bit(number));
}

/* Wakes a taker for each signal that is pending for the process. */
static void offer_process_signals(void) {
  signal_set left = process_pending;
  for (struct task *task = tasks; task && left; task = task->next) {
    signal_set taken = left & (~task->blocked | task->awaited);
    if (taken) task_wake(task);
    left &= ~taken;
  }
}

static long enqueue(struct task *target, const siginfo_t *information) {
  int number = information->si_signo;
  signal_set bit = signal_bit(number);
  if (is_ignored(number) && !((target ? target : tasks)->blocked & bit)) return 0;
  if (information->si_code == SI_TIMER) {
    for (struct queued *entry = queue; entry; entry = entry->next)
      if (entry->information.si_code == SI_TIMER && entry->information.si_timerid == information->si_timerid)
        return 1;
  } else if (number < FIRST_REAL_TIME && *pending_of(target) & bit) {
    return 1;
  }
  bool has_room = number < FIRST_REAL_TIME || queue_length < limits[RLIMIT_SIGPENDING].rlim_cur;
  struct queued *entry = has_room ? malloc(sizeof *entry) : NULL;
  if (!entry) return -EAGAIN;
  *entry = (struct queued){.target = target, .information = *information};
  *queue_end = entry;
  queue_end = &entry->next;
  queue_length++;
  *pending_of(target) |= bit;
  if (target)
    task_wake(target);
  else
    offer_process_signals();
  return 0;
}

static void dequeue(struct queued **link) {
  struct queued *entry = *link, *twin = entry->next;
  int number = entry->information.si_signo;
  *link = entry->next;
  if (!entry->next) queue_end = link;
  queue_length--;
  while (twin && (twin->target != entry->target || twin->information.si_signo != number)) twin = twin->next;
  if (!twin) *pending_of(entry->target) &= ~signal_bit(number);
  free(entry);
}

/* The task's own signals come first, and of either kind the lowest number. */
static bool take_one_of(signal_set wanted, siginfo_t *information) {
  struct task *target = self->pending & wanted ? self : NULL;
  int number = __builtin_ffsll((long long)(*pending_of(target) & wanted));
  if (!number) return false;
  struct queued **link = &queue;
  while ((*link)->target != target || (*link)->information.si_signo != number) link = &(*link)->next;
  *information = (*link)->information;
  dequeue(link);
  return true;
}

static struct action use_action(int number) {
  struct action action = actions[number];
  if (action.flags & SA_RESETHAND) actions[number].handler = SIG_DFL;
  return action;
}

bool signal_take(siginfo_t *information, struct action *action) {
  if (!signals_due()) return false;
  while (is_ending) wait_on(&is_ending, true, NO_DEADLINE);
  lock(&tasks_lock);
  bool found;
  while ((found = take_one_of(~self->blocked, information)) && is_ignored(information->si_signo)) continue;
  if (found) *action = use_action(information->si_signo);
  unlock(&tasks_lock);
  return found;
}

struct action signal_force(int number) {
  lock(&tasks_lock);
  struct action action = is_ignored(number) ? (struct action){SIG_DFL, 0, NULL, 0} : use_action(number);
  unlock(&tasks_lock);
  return action;
}

long signal_send(pid_t task, const siginfo_t *information) {
  if ((unsigned)information->si_signo > LAST_SIGNAL) return -EINVAL;
  lock(&tasks_lock);
  struct task *target = task ? task_find(task) : NULL;
  long result = (task ? !target : !tasks) ? -ESRCH : information->si_signo ? enqueue(target, information) : 0;
  unlock(&tasks_lock);
  return result;
}

static long send_plain(pid_t task, int number, int code) {
  TRY(signal_send(task, &(siginfo_t){.si_signo = number, .si_code = code, .si_pid = PROCESS_ID}));
  return 0;
}

void signal_raise(int number) { send_plain(self->id, number, SI_USER); }

/* This stores the mask and then reads what is pending; a sender does the reverse. */
void signals_block(signal_set mask) {
  self->blocked = mask & ~UNCATCHABLE;
  if (!(process_pending & mask)) return;
  lock(&tasks_lock);
  offer_process_signals();
  unlock(&tasks_lock);
}

static long user_set(signal_set *to, const signal_set *from, size_t size) {
  return size == sizeof *to ? USER_COPY(to, from) : -EINVAL;
}

long signals_block_for_call(const signal_set *mask, size_t size) {
  signal_set wanted;
  if (!mask) return 0;
  TRY(user_set(&wanted, mask, size));
  self->usual_mask = self->blocked;
  self->restores_mask = true;
  signals_block(wanted);
  return 0;
}

/* Those for one task, or else those of one number. */
static void discard(const struct task *target, int number) {
  for (struct queued **link = &queue; *link;)
    if (target ? (*link)->target == target : (*link)->information.si_signo == number)
      dequeue(link);
    else
      link = &(*link)->next;
}

void signals_forget_task(const struct task *task) {
  discard(task, 0);
  offer_process_signals();
}

/* The stack holds the registers of the code that a handler has interrupted, so it is scanned. One in the
 * collector's heap is an object like any other. */
long signal_stack_set(stack_t stack) {
  const char *start = self->signal_stack.ss_sp;
  if (start) scanned_range_remove(start, start + self->signal_stack.ss_size);
  self->signal_stack = stack;
  start = stack.ss_sp;
  uintptr_t slot = (uintptr_t)start >> SLOT_SHIFT;
  if (!start || (slot && slot != SLOT_PROGRAM) || ((uintptr_t)start + stack.ss_size) >> SLOT_SHIFT != slot)
    return 0;
  if (stack.ss_size <= machine_frames * PAGE_SIZE && scanned_range_add(start, start + stack.ss_size))
    return 0;
  self->signal_stack = (stack_t){0};
  return -ENOMEM;
}

bool is_on_signal_stack(uintptr_t stack_pointer) {
  return stack_pointer - (uintptr_t)self->signal_stack.ss_sp - 1 < self->signal_stack.ss_size;
}

SYSCALL(rt_sigaction, int number, const struct action *wanted, struct action *before, size_t size) {
  if (size != sizeof(signal_set) || number < 1 || number > LAST_SIGNAL) return -EINVAL;
  if (wanted && signal_bit(number) & UNCATCHABLE) return -EINVAL;
  struct action new, old;
  if (wanted) TRY(USER_COPY(&new, wanted));
  lock(&tasks_lock);
  old = actions[number];
  if (wanted) actions[number] = new;
  if (wanted && is_ignored(number)) discard(NULL, number);
  unlock(&tasks_lock);
  return before ? USER_COPY(before, &old) : 0;
}

SYSCALL(rt_sigprocmask, int how, const signal_set *change, signal_set *before, size_t size) {
  signal_set old = self->blocked, set;
  if (size != sizeof set) return -EINVAL;
  if (change) {
    TRY(USER_COPY(&set, change));
    if (how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK) return -EINVAL;
    signals_block(how == SIG_BLOCK ? old | set : how == SIG_UNBLOCK ? old & ~set : set);
  }
  return before ? USER_COPY(before, &old) : 0;
}

SYSCALL(rt_sigpending, signal_set *result, size_t size) {
  signal_set set = all_pending() & self->blocked;
  return size > sizeof set ? -EINVAL : user_copy(result, &set, size);
}

SYSCALL(pause, void) { return task_sleep(NO_DEADLINE); }

SYSCALL(rt_sigsuspend, const signal_set *mask, size_t size) {
  TRY(mask ? signals_block_for_call(mask, size) : -EFAULT);
  return sys_pause();
}

SYSCALL(rt_sigtimedwait, const signal_set *set, siginfo_t *result, const struct timespec *timeout,
        size_t size) {
  signal_set wanted;
  uint64_t deadline_ns;
  TRY(user_set(&wanted, set, size));
  TRY(user_deadline(&deadline_ns, timeout, false, CLOCK_MONOTONIC));
  wanted &= ~UNCATCHABLE;
  for (bool in_time = true;;) {
    siginfo_t information;
    uint32_t seen = self->wakeups;
    lock(&tasks_lock);
    bool found = take_one_of(wanted, &information), ends = found || !in_time || signals_due() & ~wanted;
    self->awaited = ends ? 0 : wanted;
    if (ends) offer_process_signals();
    unlock(&tasks_lock);
    if (found && result) TRY(USER_COPY(result, &information));
    if (ends) return found ? information.si_signo : in_time ? -EINTR : -EAGAIN;
    in_time = wait_on(&self->wakeups, seen, deadline_ns);
  }
}

SYSCALL(sigaltstack, const stack_t *wanted, stack_t *before) {
  bool on_it = is_on_signal_stack((uintptr_t)self->registers->of[REG_RSP]);
  stack_t old = self->signal_stack, new;
  old.ss_flags = !old.ss_size ? SS_DISABLE : on_it ? SS_ONSTACK : 0;
  if (wanted) {
    TRY(USER_COPY(&new, wanted));
    if (on_it) return -EPERM;
    if (new.ss_flags &&new.ss_flags != SS_DISABLE &&new.ss_flags != SS_ONSTACK) return -EINVAL;
    if (new.ss_flags != SS_DISABLE &&new.ss_size < LEAST_SIGNAL_STACK) return -ENOMEM;
    TRY(signal_stack_set(new.ss_flags == SS_DISABLE ? (stack_t){0} : new));
  }
  return before ? USER_COPY(before, &old) : 0;
}

SYSCALL(kill, pid_t process, int number) {
  return process == 0 || process == PROCESS_ID || process == -PROCESS_ID ? send_plain(0, number, SI_USER)
                                                                         : -ESRCH;
}

SYSCALL(tgkill, pid_t process, pid_t task, int number) {
  if (process <= 0 || task <= 0) return -EINVAL;
  return process == PROCESS_ID ? send_plain(task, number, SI_TKILL) : -ESRCH;
}

SYSCALL(tkill, pid_t task, int number) { return sys_tgkill(PROCESS_ID, task, number); }

static long send_given(pid_t process, pid_t task, int number, const siginfo_t *given) {
  siginfo_t information;
  TRY(USER_COPY(&information, given));
  information.si_signo = number;
  TRY(process == PROCESS_ID ? signal_send(task, &information) : -ESRCH);
  return 0;
}

SYSCALL(rt_sigqueueinfo, pid_t process, int number, const siginfo_t *given) {
  return send_given(process, 0, number, given);
}

SYSCALL(rt_tgsigqueueinfo, pid_t process, pid_t task, int number, const siginfo_t *given) {
  return process <= 0 || task <= 0 ? -EINVAL : send_given(process, task, number, given);
}
