/* Starts the program as Linux would: at _start, with its arguments, environment and auxiliary vector on the
 * stack. */
#include "files.h"
#include "host.h"
#include "memory.h"
#include "signals.h"
#include <bellows/options.h>
#include <elf.h>
#include <kernel/x86.h>

enum { RANDOM_BYTES = 16, SIGNAL_FRAME = 4096, TICKS_PER_SECOND = 100, LEAST_ROOM = 32 << 10 };

BELLOWS_OPTION(main_stack, .name = "main_stack", .kind = BELLOWS_SIZE, .min = 128 << 10,
               .max = UINT64_C(64) << 30, .value = 8 << 20,
               .help = "RLIMIT_STACK: the main thread's stack, and by default each other's");

/* From the linker script. The last three are numbers, not addresses. */
extern const char _start[], image_text[], image_end[], image_unwind_index[], image_tls[];
extern const char image_tls_data_size[], image_tls_size[], image_tls_alignment[];

/* qemu/run finds this text in the image. */
static const char label[] = "BELLOWS_IMAGE=posix;";

static uintptr_t stack, top;

static uintptr_t push(const void *bytes, size_t size) {
  if (top - stack < size + LEAST_ROOM)
    bellows_fail(BELLOWS_BAD_INPUT, "the arguments and the environment do not fit in main_stack=");
  top -= size;
  memcpy((void *)top, bytes, size);
  return top;
}

static void push_word(uintptr_t word) { push(&word, sizeof word); }

/* The image's own headers are not in memory. */
static uintptr_t push_headers(size_t *count) {
  const Elf64_Phdr headers[] = {{.p_type = PT_LOAD,
                                 .p_flags = PF_R | PF_X,
                                 .p_vaddr = (uintptr_t)image_text,
                                 .p_memsz = (uintptr_t)image_end - (uintptr_t)image_text,
                                 .p_align = PAGE_SIZE},
                                {.p_type = PT_TLS,
                                 .p_vaddr = (uintptr_t)image_tls,
                                 .p_filesz = (uintptr_t)image_tls_data_size,
                                 .p_memsz = (uintptr_t)image_tls_size,
                                 .p_align = (uintptr_t)image_tls_alignment},
                                {.p_type = PT_GNU_EH_FRAME, .p_vaddr = (uintptr_t)image_unwind_index},
                                {.p_type = PT_GNU_STACK, .p_flags = PF_R | PF_W}};
  *count = sizeof headers / sizeof *headers;
  return push(headers, sizeof headers);
}

/* Pushes the addresses of the strings from `first` up to `end`, so that they ascend, and a NULL after them.
 */
static void push_list(uintptr_t first, uintptr_t end) {
  push_word(0);
  for (uintptr_t at = end; at-- > first;)
    if (at == first || !((const char *)at)[-1]) push_word(at);
}

int main(int argc, char **argv) {
  __asm__("" : : "r"(label));
  const char *environment = host_start();
  size_t size = whole_pages(main_stack.value), header_count, environment_size = 0, words = (size_t)argc + 3;
  limits[RLIMIT_STACK].rlim_cur = size;
  machine_frames = frames_available();
  clocks_start(host.real_ns);
  calls_start();
  delivery_start();
  stack = memory_new_stack(size);
  if (!stack)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "too little memory to boot: no room for the program's stack");
  top = stack + size;

  uintptr_t headers = push_headers(&header_count), environment_end = top;
  for (; environment[environment_size]; words++)
    environment_size += strlen(environment + environment_size) + 1;
  uintptr_t arguments_end = push(environment, environment_size);
  for (int i = argc; i-- > 0;) push(argv[i], strlen(argv[i]) + 1);
  uintptr_t arguments = top;
  char random[RANDOM_BYTES];
  random_fill(random, sizeof random);
  push(random, sizeof random);

  const uintptr_t auxiliary[][2] = {{AT_PHDR, headers},
                                    {AT_PHNUM, header_count},
                                    {AT_PHENT, sizeof(Elf64_Phdr)},
                                    {AT_PAGESZ, PAGE_SIZE},
                                    {AT_RANDOM, top},
                                    {AT_CLKTCK, TICKS_PER_SECOND},
                                    {AT_EXECFN, arguments},
                                    {AT_SECURE, 0},
                                    {AT_MINSIGSTKSZ, SIGNAL_FRAME},
                                    {AT_NULL, 0}};
  top = (top & ~(uintptr_t)15) - words % 2 * sizeof top;
  push(auxiliary, sizeof auxiliary);
  push_list(arguments_end, environment_end);
  push_list(arguments, arguments_end);
  push_word((uintptr_t)argc);

  struct registers first = {
      .of = {[REG_RIP] = (greg_t)_start, [REG_RSP] = (greg_t)top, [REG_EFL] = RFLAGS_INTERRUPTS}};
  files_start();
  tasks_start(&first, (struct stack_extent){(void *)stack, (void *)top, (void *)(stack + size)});
  thread_exit();
}
