/* Which memory holds scanned roots, and which does not. Each test runs twice: with its pages left to the
 * pauses, and with so many pages written that all are cleaned first. */
#define BELLOWS_SCANNED_ROOTS 1
#include "scanned_support.h"
#include <kernel/context.h>
#include <kernel/scanned.h>
#include <setjmp.h>

enum { PAGE_BYTES = 4096, STACK_BYTES = 64 << 10 };

static bool cleaning;
static struct gate gate;

static APART void collect(void) {
  static volatile char filler[256][PAGE_BYTES];
  for (int cycle = 0; cycle < 2; cycle++) {
    for (size_t i = 0; cleaning && i < sizeof filler / sizeof *filler; i++) filler[i][0]++;
    wipe_stack();
    gc_compact();
  }
}

static APART bool keeps(struct cell *volatile *root) {
  struct probe probe = plant(root);
  collect();
  bool kept = has_stayed(probe);
  *root = NULL;
  collect();
  return kept && has_died(probe);
}

/* ---- Variables ---- */

static bool in_data(void) {
  static struct cell *volatile roots[1024] = {(struct cell *)1};
  return keeps(&roots[1023]);
}

static bool in_bss(void) {
  static struct cell *volatile roots[1024];
  return keeps(&roots[0]) && keeps(&roots[1023]);
}

static bool in_named_section(void) {
  static struct cell *volatile root __attribute__((section("roots_of_the_test")));
  return keeps(&root);
}

static _Thread_local struct cell *volatile own_root;
static bool in_own_thread_local(void) { return keeps(&own_root); }

static bool in_nan_box(void) {
  static volatile uint64_t box;
  struct probe probe = plant((struct cell *volatile *)&box);
  box |= UINT64_C(0xfff9) << 48;
  collect();
  return has_stayed(probe);
}

static bool not_in_malloc(void) {
  struct cell *volatile *block = malloc(sizeof *block); /* NOLINT(bugprone-sizeof-expression) */
  struct probe probe = plant(block);
  collect();
  free((void *)block);
  return has_died(probe);
}

/* Two ranges share a page with each other, and with a word that is in neither. */
static bool in_ranges(void) {
  struct cell *volatile *block = aligned_alloc(PAGE_BYTES, PAGE_BYTES);
  const char *bytes = memset((void *)block, 0, PAGE_BYTES);
  bool right = scanned_range_add(bytes, bytes + 16) && scanned_range_add(bytes + 24, bytes + 32);
  right = right && keeps(&block[1]) && keeps(&block[3]) && !keeps(&block[2]);
  struct probe removed = plant(&block[0]), left = plant(&block[3]);
  collect();
  scanned_range_remove(bytes, bytes + 24);
  collect();
  right = right && has_died(removed) && has_stayed(left);
  scanned_range_remove(bytes, bytes + PAGE_BYTES);
  free((void *)block);
  return right;
}

/* ---- Other threads ---- */

static struct cell *volatile *volatile offered;

static int offer_local(void *unused) {
  struct cell *volatile roots[2048] = {0};
  offered = unused ? &own_root : &roots[1024];
  gate_wait(&gate);
  return 0;
}

static bool in_sleeper(void *which) {
  gate_start(&gate);
  thrd_t thread = start_thread(offer_local, which);
  gate_await_arrivals(&gate, 1);
  collect();
  bool right = keeps(offered);
  struct probe probe = plant(offered);
  collect();
  gate_open(&gate);
  finish_thread(thread);
  /* The thread is joined a little before it ends. */
  for (int i = 0; i < 100 && (wipe_stack(), collect(), !has_died(probe)); i++) thrd_yield();
  return right && has_died(probe);
}

static bool in_sleepers_stack(void) { return in_sleeper(NULL); }
static bool in_sleepers_thread_local(void) { return in_sleeper(&gate); }

static struct probe handed;
static int check_argument(void *cell) { return cell == unmask(handed) && has_stayed(handed); }

static APART thrd_t hand_over(void) {
  struct cell *volatile root;
  handed = plant(&root);
  return start_thread(check_argument, __atomic_exchange_n(&root, NULL, __ATOMIC_RELAXED));
}

static bool in_argument(void) {
  thrd_t thread = hand_over();
  collect();
  return finish_thread(thread);
}

static APART struct probe set_specific(tss_t key) {
  struct cell *volatile root;
  struct probe probe = plant(&root);
  if (tss_set(key, __atomic_exchange_n(&root, NULL, __ATOMIC_RELAXED)) != thrd_success) abort();
  return probe;
}

static bool in_specific_storage(void) {
  tss_t key;
  if (tss_create(&key, NULL) != thrd_success) return false;
  struct probe probe = set_specific(key);
  collect();
  return has_stayed(probe) && tss_get(key) == unmask(probe);
}

/* ---- Dead frames ---- */

static struct probe deep;

static APART void plant_deep(bool collecting) {
  struct cell *volatile roots[16 * 512] = {0};
  deep = plant(&roots[0]);
  if (collecting) collect();
}

static int sleep_above_dead_frame(void *collecting) {
  plant_deep(collecting);
  wipe_stack();
  gate_wait(&gate);
  return 0;
}

/* The frame's page is clean, and so has a digest, if there was a cycle while it was in use. */
static bool not_in_dead_frames(void) {
  bool right = true;
  for (int collecting = 0; collecting < 2; collecting++) {
    gate_start(&gate);
    thrd_t thread = start_thread(sleep_above_dead_frame, collecting ? &gate : NULL);
    gate_await_arrivals(&gate, 1);
    collect();
    right &= has_died(deep);
    gate_open(&gate);
    finish_thread(thread);
  }
  return right;
}

static int count_unset_words(void *unused) {
  uintptr_t words[16 * 512];
  int set = 0;
  __asm__ volatile("" : "=m"(words) : "r"(unused));
  for (size_t i = 0; i < 15 * (size_t)512; i++) set += words[i] != 0;
  memset(words, 0x20, sizeof words);
  __asm__ volatile("" : : "m"(words));
  return set;
}

static bool not_in_reused_stacks(void) {
  int set = 0;
  for (int i = 0; i < 8; i++, collect()) set += finish_thread(start_thread(count_unset_words, NULL));
  return set == 0;
}

/* ---- Jumps and coroutines ---- */

static APART bool in_jump_buffer(void) {
  static jmp_buf buffer;
  static struct cell *volatile root;
  static struct probe probe;
  probe = plant(&root);
  __asm__ volatile("mov %0, %%r12; movq $0, %0" : "+m"(root) : : "r12");
  if (setjmp(buffer)) return has_stayed(probe);
  __asm__ volatile("xor %%r12d, %%r12d" ::: "r12");
  collect();
  longjmp(buffer, 1);
}

static struct context caller, coroutine;
static struct probe held_by_coroutine;

static void run_coroutine(void *unused) {
  (void)unused;
  struct cell *volatile root;
  held_by_coroutine = plant(&root);
  collect();
  for (;;) context_switch(&coroutine, &caller);
}

/* This frame lies below the coroutine's stack, if that is a local array. */
static APART bool beside_coroutine(char *stack) {
  struct cell *volatile root;
  struct probe probe = plant(&root);
  context_init(&coroutine, stack, STACK_BYTES, run_coroutine, NULL);
  context_switch(&caller, &coroutine);
  collect();
  return has_stayed(probe) && has_stayed(held_by_coroutine);
}

static int on_stack(void *given) {
  char local[STACK_BYTES], *stack = given ? given : local;
  memset(stack, 0, STACK_BYTES);
  gc_add_roots(&(struct gc_roots){.first = stack, .count = STACK_BYTES / sizeof(void *)});
  bool right = beside_coroutine(stack);
  gc_remove_roots(stack);
  return right;
}

static bool in_coroutines(void) {
  char *stack = malloc(STACK_BYTES);
  bool right = finish_thread(start_thread(on_stack, stack)) && finish_thread(start_thread(on_stack, NULL));
  free(stack);
  return right;
}

int main(void) {
  static const struct {
    bool (*holds)(void);
    const char *name;
  } tests[] = {
      {in_data, "initialized static data is a root"},
      {in_bss, "so is zeroed static data"},
      {in_named_section, "so is a section of the program's own"},
      {in_own_thread_local, "so is thread-local data"},
      {in_nan_box, "so is a NaN-boxed pointer"},
      {not_in_malloc, "malloc's memory is not"},
      {in_ranges, "a range is, word for word, until it is removed"},
      {in_sleepers_stack, "what another thread stores in a sleeper's stack is, until the sleeper ends"},
      {in_sleepers_thread_local, "so is what it stores in the sleeper's thread-local data"},
      {in_argument, "so is the argument of a thread that has yet to start"},
      {in_specific_storage, "so is a value of tss_set"},
      {not_in_dead_frames, "a frame that has returned keeps nothing"},
      {not_in_reused_stacks, "a new thread's stack holds nothing"},
      {in_jump_buffer, "a jump buffer keeps its registers' objects"},
      {in_coroutines, "a coroutine's added stack is a root, and so are the frames that resumed it"},
  };
  for (int pass = 0; pass < 2; pass++, cleaning = true) {
    for (size_t i = 0; i < sizeof tests / sizeof *tests; i++) {
      wipe_stack();
      tap_ok(tests[i].holds(), "%s%s", tests[i].name, cleaning ? ", in clean pages" : "");
    }
  }
  return tap_done();
}
