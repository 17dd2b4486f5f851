/* A binary heap of threads by deadline. Its root is at index 1. */
#include "scheduler.h"

static struct thread *heap[MAX_THREADS + 1];
static uint32_t count;

static void place(struct thread *thread, uint32_t index) {
  heap[index] = thread;
  thread->sleeper_index = index;
}

/* Moves the hole up or down to where the thread belongs. */
static void fill_hole(uint32_t hole, struct thread *thread) {
  for (; hole > 1 && thread->deadline_ns < heap[hole / 2]->deadline_ns; hole /= 2)
    place(heap[hole / 2], hole);
  for (uint32_t child = 2 * hole; child <= count; hole = child, child *= 2) {
    if (child < count && heap[child + 1]->deadline_ns < heap[child]->deadline_ns) child++;
    if (thread->deadline_ns <= heap[child]->deadline_ns) break;
    place(heap[child], hole);
  }
  place(thread, hole);
}

void sleepers_add(struct thread *thread) { fill_hole(++count, thread); }

void sleepers_remove(struct thread *thread) {
  struct thread *last = heap[count--];
  if (last != thread) fill_hole(thread->sleeper_index, last);
}

struct thread *sleepers_earliest(void) {
  return count ? heap[1] : NULL;
}
