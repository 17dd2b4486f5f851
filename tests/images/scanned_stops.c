/* Threads are stopped at any instruction. Each sweep runs a piece of code again and again, with a whole cycle
 * forced one instruction later each time. tests/scripts/scanned_stops.sh also builds this with bellows-cc,
 * whose memcpy can be interrupted, at each level of optimization. */
#define BELLOWS_SCANNED_ROOTS 1
#include "scanned_support.h"
#include <kernel/scanned.h>
#include <math.h>

enum { ITEMS = 21 };

static volatile bool has_fired, has_finished, fired_inside;

/* Leaves nothing as it was that a stop must preserve. */
static void disturb(void) {
  fired_inside = !has_finished;
  gc_collect();
  gc_new(&cell_type);
  __asm__ volatile(".irp r, 0, 1, 7, 15; pcmpeqd %%xmm\\r, %%xmm\\r; .endr; fninit" ::
                       : "xmm0", "xmm1", "xmm7", "xmm15");
  if (__builtin_cpu_supports("avx")) __asm__ volatile("vzeroupper");
  has_fired = true;
}

static void begin_steps(unsigned steps) {
  has_fired = has_finished = false;
  preemption_force(steps, disturb);
}

static void end_steps(void) {
  atomic_signal_fence(memory_order_seq_cst);
  has_finished = true;
  while (!has_fired) preemption_force(0, disturb);
}

/* `attempt` calls begin_steps and end_steps, and returns whether all was well. */
static void sweep(bool (*attempt)(unsigned steps), unsigned least, const char *name) {
  unsigned steps = 0;
  bool right;
  while ((right = attempt(steps)) && fired_inside) steps++;
  tap_ok(right && steps >= least, "%s", name);
  printf("# %u stops\n", steps);
}

/* ---- Allocation ---- */

/* So that the next allocation is inline. */
static void open_page(void) {
  while ((uintptr_t)gc_new(&cell_type) % 4096 > 2048) continue;
}

static bool allocate_cells(unsigned steps) {
  open_page();
  begin_steps(steps);
  struct cell *first = gc_new(&cell_type);
  first->number = 7;
  struct cell *second = gc_new(&cell_type);
  second->next = first;
  end_steps();
  gc_collect();
  return gc_type_of(second) == &cell_type && !second->number && !second->spare && second->next->number == 7 &&
         !second->next->next && !second->next->spare;
}

static bool allocate_array(unsigned steps) {
  static volatile size_t length = 5;
  open_page();
  begin_steps(steps);
  struct gc_array *array = gc_new_array(length);
  array->items[1] = array;
  end_steps();
  gc_collect();
  bool right = gc_type_of(array) == &gc_array_type && array->length == length;
  for (size_t i = 0; i < length; i++) right &= array->items[i] == (i == 1 ? array : NULL);
  return right;
}

/* ---- Copying pointers ---- */

/* Its cells lie on other pages than the array, so they move. */
static APART struct gc_array *new_cells(uint64_t first) {
  struct gc_array *cells = gc_new_array(ITEMS);
  for (size_t i = 0; i < ITEMS; i++) {
    gc_new_bytes(i % 8 ? 40 : 5000);
    struct cell *cell = gc_new(&cell_type);
    cell->number = first + i;
    cells->items[i] = cell;
  }
  return cells;
}

static APART bool copy_by(unsigned steps, void *(*copy)(void *, const void *, size_t), size_t count) {
  struct gc_array *from = new_cells(0), *to = new_cells(100);
  to->items[1] = NULL; /* so that both halves of a word change */
  begin_steps(steps);
  copy(to->items, from->items, count * sizeof *to->items);
  end_steps();
  bool right = true;
  for (size_t i = 0; i < count; i++)
    right &= to->items[i] && ((struct cell *)to->items[i])->number == i && to->items[i] == from->items[i];
  return right;
}

static APART void *move_bytes(void *to, const void *from, size_t size) {
  __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
  return to;
}

/* As gcc copies a struct at -Os. */
static APART void *move_halves(void *to, const void *from, size_t size) {
  size /= sizeof(uint32_t);
  __asm__ volatile("rep movsl" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
  return to;
}

static bool copy_by_halves(unsigned steps) { return copy_by(steps, move_halves, 3); }
static bool copy_by_memcpy(unsigned steps) { return copy_by(steps, memcpy, ITEMS); }
static bool copy_by_bytes(unsigned steps) { return copy_by(steps, move_bytes, 3); }

/* ---- Registers ---- */

/* A root holds the object until `in` has put it into a register, and again once `out` has fetched it. */
#define HOLD_IN(name, in, out, ...)                                                                          \
  static bool name(unsigned steps) {                                                                         \
    static struct cell *volatile root;                                                                       \
    struct probe probe = plant(&root);                                                                       \
    begin_steps(steps);                                                                                      \
    __asm__ volatile("mov %0, %%rax\n" in "\nxor %%eax, %%eax; mov %%rax, %0; nop; nop\n" out                \
                     "\nmov %%rax, %0"                                                                       \
                     : "+m"(root)                                                                            \
                     :                                                                                       \
                     : "rax", __VA_ARGS__);                                                                  \
    end_steps();                                                                                             \
    return has_stayed(probe) && root == unmask(probe);                                                       \
  }

HOLD_IN(hold_in_r11, "mov %%rax, %%r11", "mov %%r11, %%rax", "r11")
HOLD_IN(hold_in_r15, "mov %%rax, %%r15", "mov %%r15, %%rax", "r15")
HOLD_IN(hold_in_xmm, "movq %%rax, %%xmm15", "movq %%xmm15, %%rax", "xmm15")
HOLD_IN(hold_in_mmx, "movq %%rax, %%mm3", "movq %%mm3, %%rax; emms", "mm3")
HOLD_IN(hold_in_red_zone, "mov %%rax, -128(%%rsp)", "mov -128(%%rsp), %%rax", "memory")
HOLD_IN(hold_in_ymm, "vmovq %%rax, %%xmm7; vperm2f128 $8, %%ymm7, %%ymm7, %%ymm7",
        "vextractf128 $1, %%ymm7, %%xmm7; vmovq %%xmm7, %%rax", "xmm7")

static bool keep_flags(unsigned steps) {
  enum { CARRY = 1, DIRECTION = 1 << 10 };
  uint64_t flags;
  long double sum;
  begin_steps(steps);
  __asm__ volatile("fld1; fldpi; stc; std; nop; pushfq; pop %0; cld; faddp"
                   : "=r"(flags), "=t"(sum)
                   :
                   : "st(7)");
  end_steps();
  return (flags & (CARRY | DIRECTION)) == (CARRY | DIRECTION) && fabs((double)sum - 4.14159265) < 1e-6;
}

/* ---- Precise roots among scanned ones ---- */

static APART uint64_t read_through_roots(struct gc_array *cells) {
  GC_SCOPE;
  struct cell **first = gc_root(cells->items[1]), **second = gc_root(cells->items[9]);
  cells->items[1] = cells->items[9] = NULL;
  return (*first)->number + (*second)->number;
}

/* The slots above the top hold addresses from before the last cycle. */
static bool push_roots(unsigned steps) {
  struct gc_array *cells = new_cells(0);
  begin_steps(steps);
  uint64_t sum = read_through_roots(cells);
  end_steps();
  gc_collect();
  return sum == 10;
}

/* ---- Addresses that the compiler makes up ---- */

static APART uint64_t sum_far_items(const struct gc_array *cells, size_t first, size_t end) {
  uint64_t sum = 0;
  for (size_t i = first; i < end; i++) sum += ((const struct cell *)cells->items[i - 100000])->number;
  return sum;
}

static bool walk_with_bias(unsigned steps) {
  static struct gc_array *volatile holder;
  holder = new_cells(0);
  wipe_stack();
  begin_steps(steps);
  uint64_t sum = sum_far_items(__atomic_exchange_n(&holder, NULL, __ATOMIC_RELAXED), 100001, 100004);
  end_steps();
  return sum == 6;
}

int main(int argc, char **argv) {
  __builtin_cpu_init();
  sweep(allocate_cells, 20, "inline allocation starts again, wherever it is stopped");
  sweep(allocate_array, 20, "so does that of an array of any length");
  if (argc > 1 && strcmp(argv[1], "memcpy") == 0)
    sweep(copy_by_memcpy, 2 * ITEMS, "memcpy of pointers may be stopped at each instruction");
  sweep(copy_by_bytes, 24, "rep movsb is not stopped inside a pointer");
  sweep(copy_by_halves, 6, "nor is rep movsl");
  sweep(hold_in_r11, 8, "a register that calls may change keeps its object in place");
  sweep(hold_in_r15, 8, "so does one that they preserve");
  sweep(hold_in_xmm, 8, "so does a vector register");
  if (__builtin_cpu_supports("avx")) sweep(hold_in_ymm, 8, "so does the upper half of one");
  sweep(hold_in_mmx, 8, "so does an MMX register");
  sweep(hold_in_red_zone, 8, "so does the red zone");
  sweep(keep_flags, 8, "the flags and the x87 stack are as they were");
  sweep(push_roots, 16, "gc_root and GC_SCOPE may be stopped at each instruction");
  if (argc > 1) sweep(walk_with_bias, 16, "a loop keeps an address inside the array that it walks");
  return tap_done();
}
