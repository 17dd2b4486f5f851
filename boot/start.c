/* Starts the floors in order, and then the program. */
#include "kernel/start.h"
#include "boot.h"
#include "gc/start.h"
#include "kernel/apic.h"
#include "kernel/hardware.h"
#include <kernel/context.h>
#include <kernel/options.h>
#include <mm/pages.h>
#include <mm/start.h>
#include <stdlib.h>

typedef void hook(void);

/* From image.ld. */
extern hook *const image_constructors[], *const image_constructors_end[];
extern hook *const image_destructors[], *const image_destructors_end[];

int main(int argc, char **argv);

BELLOWS_OPTION(input_name, .name = "input_name", .help = "name of the input file; --input sets it",
               .kind = BELLOWS_TEXT);

static struct boot_info boot;
static struct acpi_machine machine;
static struct arguments arguments;

static void start_mm(void) {
  struct physical_range usable[BOOT_MAX_RANGES], input = {boot.input.start, boot.input.end};
  for (size_t i = 0; i < boot.usable_count; i++)
    usable[i] = (struct physical_range){boot.usable[i].start, boot.usable[i].end};
  mm_start(&(struct mm_layout){.usable = usable,
                               .usable_count = boot.usable_count,
                               .kept = &input,
                               .kept_count = input.start != 0,
                               .image = {.text = (uintptr_t)image_text,
                                         .rodata = (uintptr_t)image_rodata,
                                         .data = (uintptr_t)image_data,
                                         .end = (uintptr_t)image_end,
                                         .physical = boot.image}});
}

/* Maps the input read-only. Nothing has touched these pages, so no TLB needs a flush. */
static const unsigned char *map_input(size_t size) {
  enum { BATCH = 512 };
  size_t offset = boot.input.start % PAGE_SIZE, pages = pages_for(offset + size);
  page_t first = page_of(SLOT_ADDRESS(SLOT_INPUT));
  for (size_t done = 0; done < pages; done += BATCH) {
    frame_t frames[BATCH];
    size_t count = pages - done < BATCH ? pages - done : BATCH;
    for (size_t i = 0; i < count; i++) frames[i].number = (uint32_t)(boot.input.start / PAGE_SIZE + done + i);
    if (!pages_map(page_after(first, done), frames, count))
      bellows_fail(BELLOWS_OUT_OF_MEMORY, "too little memory to boot: no room to map an input of %zu bytes",
                   size);
  }
  pages_protect(first, pages, ACCESS_READ);
  return (const unsigned char *)page_address(first) + offset;
}

/* An empty file comes as a name alone. */
static void publish_input(void) {
  if (!boot.input.start && !input_name.given) return;
  size_t size = boot.input.start ? boot.input.end - boot.input.start : 0;
  system_set_input((struct bellows_input){.name = input_name.given ? input_name.text : "input",
                                          .bytes = size ? map_input(size) : (const unsigned char *)"",
                                          .size = size});
}

static size_t hooks_between(hook *const *first, hook *const *end) {
  return ((uintptr_t)end - (uintptr_t)first) / sizeof *first;
}

static void run_destructors(void) {
  for (size_t i = hooks_between(image_destructors, image_destructors_end); i-- > 0;) image_destructors[i]();
}

/* Exit handlers run last to first: the program's, its destructors, the profile, and then the collector's
 * report. */
static void run_program(void *unused) {
  (void)unused;
  gc_start();
  profile_start();
  if (atexit(run_destructors))
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "too little memory to boot: atexit failed");
  for (size_t i = 0; i < hooks_between(image_constructors, image_constructors_end); i++)
    image_constructors[i]();
  exit(main(arguments.argc, arguments.argv));
}

static void become_idle(void *unused) {
  (void)unused;
  scheduler_run();
}

void boot_continue(const struct boot_info *info) {
  boot = *info;
  acpi_read(boot.rsdp, &machine);
  cpu_set_count(machine.cpu_count);
  clock_start(machine.timer, boot.image - (uintptr_t)image_text);
  start_mm();
  mm_map_device(apic_physical_address());
  char *idle_stack_top = cpu_allocate(0);
  scheduler_adopt_idle();
  timer_start_first();
  arguments = options_parse(boot.command_line);
  publish_input();
  smp_start(&boot, &machine);
  thread_spawn_main(run_program);

  /* The boot stack has no guard page, so it is left behind. */
  struct context abandoned, idle;
  context_init(&idle, idle_stack_top - IDLE_STACK_SIZE, IDLE_STACK_SIZE, become_idle, NULL);
  context_switch(&abandoned, &idle);
  __builtin_unreachable();
}

void boot_start(const struct boot_info *info) {
  cpu_start_first();
  boot_continue(info);
}
