#include "show.h"
#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { THREADS = 6, ROUNDS = 300, RECORD = 100 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, robust;
static pthread_cond_t turned = PTHREAD_COND_INITIALIZER;
static long turn;
static _Thread_local long own = 5;
static int ends[2], log_file;
static atomic_int flag;

static pthread_t start(void *(*function)(void *), long argument) {
  pthread_t thread;
  if (pthread_create(&thread, NULL, function, (void *)argument)) abort();
  return thread;
}

static long join(pthread_t thread) {
  void *result;
  return pthread_join(thread, &result) ? -2 : (long)result;
}

static void *take_turns(void *index) {
  char record[RECORD];
  memset(record, (int)(long)index, sizeof record);
  for (int i = 0; i < ROUNDS; i++) {
    pthread_mutex_lock(&mutex);
    while (turn % THREADS != (long)index) pthread_cond_wait(&turned, &mutex);
    own += turn++;
    pthread_cond_broadcast(&turned);
    pthread_mutex_unlock(&mutex);
    if (write(log_file, record, RECORD) != RECORD || write(ends[1], record, RECORD) != RECORD) abort();
  }
  return (void *)own;
}

static int count_whole_records(FILE *file) {
  int whole = 0;
  char record[RECORD];
  for (int i = 0; i < THREADS * ROUNDS && fread(record, RECORD, 1, file); i++)
    whole += !memcmp(record, record + 1, RECORD - 1);
  fclose(file);
  return whole;
}

static void note_own(int number) { flag = (int)own + number; }

static void *spin(void *value) {
  own = (long)value;
  flag = 1;
  while (flag == 1) continue;
  return NULL;
}

static void clean_up(void *value) { flag = (int)(long)value; }

static void *read_for_ever(void *value) {
  pthread_cleanup_push(clean_up, value);
  for (char byte; read(ends[0], &byte, 1);) continue;
  pthread_cleanup_pop(0);
  return NULL;
}

static void *die_with_lock(void *unused) {
  pthread_mutex_lock(&robust);
  return unused;
}

static void *await_signal(void *set) { return (void *)(long)sigwaitinfo(set, NULL); }

static void *is_on_own_stack(void *unused) {
  pthread_attr_t attributes;
  void *start;
  size_t size;
  if (pthread_getattr_np(pthread_self(), &attributes) || pthread_attr_getstack(&attributes, &start, &size))
    return unused;
  return (void *)(long)((size_t)((char *)&size - (char *)start) < size);
}

static void *wait_for_wrong_value(void *word) {
  long woken = 0;
  for (int i = 0; i < 20000; i++) woken += syscall(SYS_futex, word, FUTEX_WAIT, 0, NULL) == 0;
  flag = 0;
  return (void *)woken;
}

/* Each of these could have left a thread asleep that did wait. */
static long wakes_spent_on_no_sleeper(void) {
  int word = 1;
  long spent = 0;
  flag = 1;
  pthread_t thread = start(wait_for_wrong_value, (long)&word);
  while (flag) spent += syscall(SYS_futex, &word, FUTEX_WAKE, 1);
  return spent + join(thread);
}

void try_threads(void) {
  pthread_t threads[THREADS];
  log_file = open("log", O_WRONLY | O_CREAT | O_APPEND, 0666);
  SHOW(pipe(ends));
  for (int i = 0; i < THREADS; i++) threads[i] = start(take_turns, i);
  SHOW(count_whole_records(fdopen(dup(ends[0]), "r")));
  for (int i = 0; i < THREADS; i++) SHOW(join(threads[i]));
  SHOW(count_whole_records(fopen("log", "r")));

  signal(SIGUSR1, note_own);
  pthread_t thread = start(spin, 700);
  while (!flag) continue;
  SHOW(pthread_kill(thread, SIGUSR1) + join(thread));
  SHOW(flag);

  thread = start(read_for_ever, 9);
  usleep(2000);
  SHOW(pthread_cancel(thread) + (join(thread) == (long)PTHREAD_CANCELED));
  SHOW(flag);

  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGUSR2);
  pthread_sigmask(SIG_BLOCK, &set, NULL);
  thread = start(await_signal, (long)&set);
  SHOW(kill(getpid(), SIGUSR2) + join(thread));

  pthread_mutexattr_t kind;
  pthread_mutexattr_init(&kind);
  pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST);
  pthread_mutex_init(&robust, &kind);
  join(start(die_with_lock, 0));
  SHOW(pthread_mutex_lock(&robust) == EOWNERDEAD);

  SHOW(is_on_own_stack(NULL));
  long on_own = 0;
  for (int i = 0; i < 50; i++) on_own += join(start(is_on_own_stack, 0));
  SHOW(on_own);

  char name[16];
  SHOW(pthread_setname_np(pthread_self(), "name") + pthread_getname_np(pthread_self(), name, sizeof name));
  puts(name);
  sem_t semaphore;
  sem_init(&semaphore, 0, 0);
  SHOW(sem_timedwait(&semaphore, &(struct timespec){1, 0}));
  int word = 1;
  SHOW(syscall(SYS_futex, &word, FUTEX_WAIT, 0, NULL));
  SHOW(syscall(SYS_futex, &word, FUTEX_WAIT, 1, &(struct timespec){0, 1000000}));
  SHOW(syscall(SYS_futex, &word, FUTEX_WAKE, 1));
  SHOW(syscall(SYS_futex, bad, FUTEX_WAIT, 0, NULL));
  SHOW(syscall(SYS_futex, (char *)&word + 1, FUTEX_WAKE, 1));
  SHOW(wakes_spent_on_no_sleeper());
  close_range(3, 30, 0);
}
