/* The program's threads. Each is a kernel thread, which leaves its own small stack and thread-local storage
 * for the program's, and comes back to them to end. */
#include "files.h"
#include "host.h"
#include "kernel/scheduler.h"
#include "memory.h"
#include "signals.h"
#include <asm/prctl.h>
#include <linux/futex.h>
#include <linux/sched.h>
#include <sys/prctl.h>

enum { HOME_STACK = 64 << 10, NAME_SIZE = 16, MOST_ROBUST_LOCKS = 2048 };
enum { DESCRIPTOR_SIZE = 2304 }; /* what glibc keeps at a thread pointer */
#define THREAD_FLAGS (CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD)
#define OPTIONAL_FLAGS                                                                                       \
  (CLONE_SYSVSEM | CLONE_SETTLS | CLONE_PARENT_SETTID | CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID |          \
   CLONE_DETACHED)

/* A task, with what only this file needs. */
struct life {
  struct task task;
  struct registers first;
  struct stack_extent stack;
  void *pointer;
  _Atomic uint32_t *cleared_at_end;
  struct robust_list_head *robust_locks;
  char name[NAME_SIZE];
  void *home[5]; /* for __builtin_longjmp */
  int status;
  bool ends_process;
};

_Thread_local struct task *self;
struct lock tasks_lock;
struct task *tasks; /* the oldest first */

/* Under tasks_lock. */
static pid_t last_id = PROCESS_ID - 1;
static uint64_t ended_cpu_ns;
static int main_status;

static struct life *own_life(void) { return (struct life *)self; }

static struct task **link_to(pid_t id) {
  struct task **link = &tasks;
  while (*link && (*link)->id != id) link = &(*link)->next;
  return link;
}

struct task *task_find(pid_t id) {
  return *link_to(id);
}

int64_t tasks_cpu_ns(pid_t id) {
  lock(&tasks_lock);
  uint64_t sum = id ? 0 : ended_cpu_ns;
  bool found = !id || task_find(id);
  for (const struct task *task = tasks; task; task = task->next)
    if (task->thread && (!id || task->id == id)) sum += thread_cpu_ns(task->thread);
  unlock(&tasks_lock);
  return found ? (int64_t)sum : -EINVAL;
}

/* Tells the next taker of a robust mutex that its owner died. */
static void abandon(struct robust_list *entry, long offset) {
  _Atomic uint32_t *word = (_Atomic uint32_t *)(((uintptr_t)entry & ~1UL) + (uintptr_t)offset);
  if (!entry || user_probe(word)) return;
  for (uint32_t value = *word; (value & FUTEX_TID_MASK) == (uint32_t)self->id;)
    if (atomic_compare_exchange_strong(word, &value, (value & FUTEX_WAITERS) | FUTEX_OWNER_DIED)) break;
  futex_wake(word, 1);
}

static void abandon_robust_locks(struct robust_list_head *list) {
  struct robust_list_head head;
  if (!list || USER_COPY(&head, list)) return;
  struct robust_list *entry = head.list.next, link;
  for (unsigned i = 0; i < MOST_ROBUST_LOCKS && entry != &list->list && !USER_COPY(&link, entry); i++) {
    abandon(entry, head.futex_offset);
    entry = link.next;
  }
  abandon(head.list_op_pending, head.futex_offset);
}

static _Noreturn void end_process(int status) {
  static struct lock one_ender;
  lock(&one_ender);
  signals_stop_tasks();
  files_save();
  exit(host_exit(status));
}

static void end_task(struct life *life) {
  abandon_robust_locks(life->robust_locks);
  signal_stack_set((stack_t){0});
  lock(&tasks_lock);
  *link_to(self->id) = self->next;
  signals_forget_task(self);
  ended_cpu_ns += thread_cpu_ns(self->thread);
  if (self->id == PROCESS_ID) main_status = life->status;
  bool was_last = !tasks;
  unlock(&tasks_lock);
  if (was_last) end_process(main_status);
  thread_hooks()->stack_ends(life->stack);

  /* The descriptor holds the thread's result. It stays a root until its stack is used again or unmapped. */
  char *descriptor = life->pointer;
  if (life->cleared_at_end && memory_is_mapped((uintptr_t)descriptor) &&
      !scanned_range_add(descriptor, descriptor + DESCRIPTOR_SIZE))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory: none is left to keep a thread's result");
  thread_set_pointer(NULL);
  /* From here on the program may reuse the stack. */
  if (life->cleared_at_end && !user_probe(life->cleared_at_end)) {
    *life->cleared_at_end = 0;
    futex_wake(life->cleared_at_end, 1);
  }
  self = NULL;
  free(life);
}

static void live(void *argument) {
  self = argument;
  lock(&tasks_lock);
  self->thread = this_cpu()->current;
  unlock(&tasks_lock);
  if (own_life()->pointer) thread_set_pointer(own_life()->pointer);
  if (!__builtin_setjmp(own_life()->home)) registers_resume(&own_life()->first);
  if (own_life()->ends_process) end_process(own_life()->status);
  end_task(own_life());
}

static _Noreturn void __attribute__((noinline)) go_home(int status, bool ends_process) {
  own_life()->status = status & 0xff;
  own_life()->ends_process = ends_process;
  __builtin_longjmp(own_life()->home, 1);
}

void process_exit(int status) { go_home(status, true); }

static pid_t enlist(struct task *task) {
  lock(&tasks_lock);
  do last_id = last_id == FUTEX_TID_MASK ? PROCESS_ID + 1 : last_id + 1;
  while (task_find(last_id));
  pid_t id = task->id = last_id;
  *link_to(0) = task;
  unlock(&tasks_lock);
  return id;
}

void tasks_start(const struct registers *first, struct stack_extent stack) {
  struct life *life = malloc(sizeof *life);
  if (life) {
    *life = (struct life){.first = *first, .stack = stack, .name = "bellows"};
    enlist(&life->task);
  }
  if (!life || !thread_spawn_with_stack(live, life, HOME_STACK, &stack))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "too little memory to boot: no room for the program's first thread");
}

/* A thread must have thread-local storage of the image's layout, since Bellows keeps variables there too. */
static long start_thread(uint64_t flags, uintptr_t stack, uintptr_t top, pid_t *parent_id, pid_t *child_id,
                         uintptr_t pointer) {
  if (!(flags & CLONE_THREAD)) return call_is_missing(flags & CLONE_VFORK ? SYS_vfork : SYS_fork);
  if ((flags & ~(uint64_t)OPTIONAL_FLAGS) != THREAD_FLAGS || !(flags & CLONE_SETTLS) || !top) return -EINVAL;
  TRY(user_probe((char *)pointer - 1));
  TRY(user_probe((char *)top - 1));
  struct life *life = calloc(1, sizeof *life);
  if (!life) return -ENOMEM;
  life->task.blocked = self->blocked;
  life->first = *self->registers;
  life->first.of[REG_RAX] = 0;
  life->first.of[REG_RSP] = (greg_t)top;
  life->pointer = (void *)pointer;
  /* glibc puts the thread's variables and its descriptor just above the stack. */
  struct extent mapping = memory_extent(top - 1);
  uintptr_t end =
      pointer >= top && pointer < mapping.end ? least(pointer + DESCRIPTOR_SIZE, mapping.end) : top;
  life->stack = (struct stack_extent){(void *)(stack ? stack : mapping.start), (void *)top, (void *)end};
  if (flags & CLONE_CHILD_CLEARTID) life->cleared_at_end = (_Atomic uint32_t *)child_id;
  memcpy(life->name, own_life()->name, NAME_SIZE);

  scanned_range_remove(life->pointer, (char *)life->pointer + DESCRIPTOR_SIZE);
  pid_t id = enlist(&life->task);
  if (flags & CLONE_PARENT_SETTID) USER_COPY(parent_id, &id);
  if (flags & CLONE_CHILD_SETTID) USER_COPY(child_id, &id);
  struct vectors vectors;
  vectors_save(&vectors);
  bool started = thread_spawn_with_stack(live, life, HOME_STACK, &life->stack);
  vectors_restore(&vectors);
  if (started) return id;
  lock(&tasks_lock);
  *link_to(id) = life->task.next;
  signals_forget_task(&life->task);
  unlock(&tasks_lock);
  free(life);
  return -EAGAIN;
}

SYSCALL(clone, uint32_t flags, uintptr_t top, pid_t *parent_id, pid_t *child_id, uintptr_t pointer) {
  return start_thread(flags & ~(uint32_t)CSIGNAL, 0, top, parent_id, child_id, pointer);
}

SYSCALL(clone3, const struct clone_args *given, size_t size) {
  struct clone_args wish = {0};
  if (size < CLONE_ARGS_SIZE_VER0) return -EINVAL;
  TRY(user_copy(&wish, given, least(size, sizeof wish)));
  return start_thread(wish.flags, wish.stack, wish.stack + wish.stack_size, (pid_t *)wish.parent_tid,
                      (pid_t *)wish.child_tid, wish.tls);
}

SYSCALL(exit, int status) { go_home(status, false); }
SYSCALL(exit_group, int status) { process_exit(status); }
SYSCALL(gettid, void) { return self->id; }

SYSCALL(set_tid_address, _Atomic uint32_t *word) {
  own_life()->cleared_at_end = word;
  return self->id;
}

SYSCALL(set_robust_list, struct robust_list_head *list, size_t size) {
  if (size != sizeof *list) return -EINVAL;
  own_life()->robust_locks = list;
  return 0;
}

/* Only the C library's first call may set %fs, and %gs is the kernel's. */
SYSCALL(arch_prctl, int code, void *address) {
  if (code == ARCH_GET_FS) return user_copy(address, &self->thread->pointer, sizeof address);
  if (code != ARCH_SET_FS) return -EINVAL;
  if (own_life()->pointer) return -EPERM;
  /* glibc has just taken the main thread's variables from the break, which holds nothing else yet. */
  struct extent mapping = memory_extent((uintptr_t)address);
  if (!memory_is_mapped((uintptr_t)address)) return -EPERM;
  if (!scanned_range_add((void *)mapping.start,
                         (void *)least((uintptr_t)address + DESCRIPTOR_SIZE, mapping.end)))
    return -ENOMEM;
  own_life()->pointer = address;
  struct vectors vectors;
  vectors_save(&vectors);
  thread_set_pointer(address);
  vectors_restore(&vectors);
  return 0;
}

SYSCALL(prctl, int option, char *name) {
  if (option == PR_GET_NAME) return user_copy(name, own_life()->name, NAME_SIZE);
  if (option != PR_SET_NAME) return -EINVAL;
  char wanted[NAME_SIZE] = {0};
  if (user_string(wanted, name, NAME_SIZE - 1) == -EFAULT) return -EFAULT;
  strncpy(own_life()->name, wanted, NAME_SIZE);
  return 0;
}

SYSCALL(sched_yield, void) {
  struct vectors vectors;
  vectors_save(&vectors);
  thread_yield();
  vectors_restore(&vectors);
  return 0;
}
