/* Mistakes that end the run with a message, and the settings that come from outside. */
#include "support.h"
#include <bellows/gc.h>
#include <gc/gc_mark.h>
#include <pthread.h>
#include <unistd.h>

static void ignore(void *object, void *data) { (void)object, (void)data; }

static void *enable_when_full(void *enables) {
  while (GC_get_heap_size() < 14 << 20) usleep(1000);
  usleep(50000);
  if (enables) GC_enable();
  pause();
  return NULL;
}

static void allocate_while_disabled(bool enables) {
  pthread_t thread;
  GC_disable();
  if (pthread_create(&thread, NULL, enable_when_full, enables ? &thread : NULL)) abort();
  size_t count = 0;
  while (count < 50000 && GC_MALLOC(1000)) count++;
  puts(count == 50000 ? "never refused" : "refused");
}

static void disable_when_full(void) {
  GC_disable();
  GC_enable();
  while (GC_MALLOC_UNCOLLECTABLE(2000)) continue;
  GC_disable();
  puts(GC_MALLOC(408) ? "granted" : "refused");
}

int main(int argc, char **argv) {
  if (argc != 2) return 2;
  char *object = GC_MALLOC(64);
  if (!strcmp(argv[1], "free-twice") || !strcmp(argv[1], "free-twice-in-a-cycle")) {
    if (argv[1][10]) GC_start_incremental_collection();
    GC_free(object);
    GC_free(object);
  }
  if (!strcmp(argv[1], "free-inside")) GC_free(object + 16);
  if (!strcmp(argv[1], "finalize-inside")) GC_register_finalizer(object + 16, ignore, NULL, NULL, NULL);
  if (!strcmp(argv[1], "odd-link")) GC_general_register_disappearing_link((void **)(object + 1), object);
  if (!strcmp(argv[1], "no-kind")) GC_reachable_here(GC_generic_malloc(8, 20));
  if (!strcmp(argv[1], "push")) GC_push_all(&object, &object + 1);
  if (!strcmp(argv[1], "both-heaps")) gc_new_bytes(8);
  if (!strcmp(argv[1], "other-collect")) gc_collect();
  if (!strcmp(argv[1], "churn"))
    for (size_t i = 0; i < 30; i++) churn();
  if (!strcmp(argv[1], "disabled")) allocate_while_disabled(false);
  if (!strcmp(argv[1], "disabled-for-a-while")) allocate_while_disabled(true);
  if (!strcmp(argv[1], "disabled-when-full")) disable_when_full();
  size_t kept = 0;
  if (!strcmp(argv[1], "fill"))
    for (void **cell, **list = NULL; (cell = GC_MALLOC(1000)); list = cell, kept += 1024) *cell = list;
  /* The free pages lie between those in use, so their frames have to move. */
  if (!strcmp(argv[1], "fragment")) {
    static void *pages[4096];
    size_t count = 0;
    while (count < 4096 && (pages[count] = GC_MALLOC(4000))) count++;
    for (size_t i = 0; i < count; i += 2) pages[i] = NULL;
    kept = GC_MALLOC(count / 3 * 4096) ? count / 3 * 4096 : 0;
    GC_reachable_here(pages);
  }
  printf("cycles=%lu heap=%zuM kept=%zuM\n", GC_get_gc_no(), GC_get_heap_size() >> 20, kept >> 20);
  return 0;
}
