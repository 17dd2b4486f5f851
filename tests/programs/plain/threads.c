/* Threads that get, keep and pass on heap pointers in every way that C11 has, and spin without a poll. */
#include "plain.h"
#include <stdatomic.h>
#include <threads.h>

enum { WORKERS = 4 };

/* The lock and the condition lie in an object like any other. */
struct queue {
  gc_header header;
  mtx_t lock;
  cnd_t filled;
  struct node *items;
  struct node *_Atomic stack;
  atomic_long arrived;
};
static const struct gc_type queue_type = GC_TYPE(struct queue, items, stack);

struct job {
  gc_header header;
  struct queue *queue;
  struct node *gift;
  long count;
};
static const struct gc_type job_type = GC_TYPE(struct job, queue, gift);

static _Thread_local struct node *own;
static tss_t key;
static atomic_int destroyed;

static void destroy(void *list) {
  cons(0, NULL);
  destroyed += counts_down(list, 3);
}

static int work(void *argument) {
  const struct job *job = argument;
  tss_set(key, count_down(3));
  for (job->queue->arrived++; job->queue->arrived < WORKERS;) continue;
  for (long i = 1; i <= job->count; i++) {
    own = cons(i, own);
    struct node *pushed = cons(i, job->queue->stack);
    while (!atomic_compare_exchange_weak(&job->queue->stack, &pushed->next, pushed)) continue;
    mtx_lock(&job->queue->lock);
    job->queue->items = cons(i, job->queue->items);
    cnd_signal(&job->queue->filled);
    mtx_unlock(&job->queue->lock);
  }
  return counts_down(own, job->count) && counts_down(job->gift, 5) && counts_down(tss_get(key), 3);
}

static __attribute__((noinline)) thrd_t start(struct queue *queue, long count) {
  struct job *job = gc_new(&job_type);
  job->queue = queue;
  job->gift = count_down(5);
  job->count = count;
  thrd_t thread;
  if (thrd_create(&thread, work, job) != thrd_success) abort();
  return thread;
}

int main(int argc, char **argv) {
  const long count = 8 * scale_of(argc, argv);
  struct queue *queue = gc_new(&queue_type);
  mtx_init(&queue->lock, mtx_plain);
  cnd_init(&queue->filled);
  tss_create(&key, destroy);
  thrd_t workers[WORKERS];
  for (int i = 0; i < WORKERS; i++) workers[i] = start(queue, count);

  long sum = 0;
  mtx_lock(&queue->lock);
  for (long i = 0; i < WORKERS * count; i++) {
    while (!queue->items) cnd_wait(&queue->filled, &queue->lock);
    sum += queue->items->number;
    queue->items = queue->items->next;
  }
  mtx_unlock(&queue->lock);
  for (int i = 0, result = 0; i < WORKERS; i++) {
    thrd_join(workers[i], &result);
    assert(result);
  }
  for (const struct node *node = queue->stack; node; node = node->next) sum += node->number;
  assert(sum == WORKERS * count * (count + 1) && destroyed == WORKERS);
  puts("right");
}
