/* Boot, for a Linux process: PROGRAM [--cpus N] [--memory SIZE] [--input FILE] and the words of qemu/run.
 * The linker's --wrap=main puts this ahead of the program's main. */
#define _GNU_SOURCE
#include "backend.h"
#include "gc/start.h"
#include <bellows/system.h>
#include <errno.h>
#include <fcntl.h>
#include <kernel/cpu.h>
#include <kernel/layout.h>
#include <kernel/options.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/stat.h>
#include <unistd.h>

int __real_main(int argc, char **argv);
int __wrap_main(int argc, char **argv);

#ifdef __SANITIZE_ADDRESS__
/* The back end handles SIGSEGV itself, and the leak checker cannot see the pointers in mapped frames. */
const char *__asan_default_options(void);
const char *__asan_default_options(void) {
  return "handle_segv=0:use_sigaltstack=0:detect_leaks=0:detect_stack_use_after_return=0:"
         "allocator_may_return_null=1:exitcode=70";
}
const char *__ubsan_default_options(void);
const char *__ubsan_default_options(void) { return "print_stacktrace=1:exitcode=70"; }
#endif

#define MIB (UINT64_C(1) << 20)
#define GIB (UINT64_C(1) << 30)

static struct bellows_option cpus = {.name = "cpus", .min = 1, .max = MAX_CPUS, .value = 2};
static struct bellows_option memory = {.name = "memory", .kind = BELLOWS_SIZE, .min = MIB, .max = SLOT_SIZE};
static struct bellows_option heap = {.name = "heap", .kind = BELLOWS_SIZE, .max = SLOT_SIZE / 2};
static struct bellows_input input;

struct bellows_input bellows_input(void) {
  return input;
}

/* Reads a value as the key of the same name would. Returns NULL, or the cause of a refusal. */
static const char *read_value(struct bellows_option *option, const char *value) {
  static struct options_result result;
  char *word;
  if (asprintf(&word, "%s=%s", option->name, value) < 0) fail_system_call("cannot read the command line");
  option->given = false;
  struct options_table table = {.options = &option, .option_count = 1};
  bool accepted = options_apply(&table, 1, &word, &result) == OPTIONS_ACCEPTED;
  free(word);
  return accepted ? NULL : result.message;
}

static void set_flag(struct bellows_option *option, const char *flag, const char *value) {
  const char *refusal = read_value(option, value);
  if (refusal) bellows_fail(BELLOWS_BAD_INPUT, "%s: %s", flag, refusal);
}

static void map_input(const char *path) {
  int file = open(path, O_RDONLY | O_CLOEXEC);
  struct stat status;
  if (file < 0 || fstat(file, &status) != 0)
    bellows_fail(BELLOWS_BAD_INPUT, "cannot read --input %s: %s", path, strerror(errno));
  if (!S_ISREG(status.st_mode)) bellows_fail(BELLOWS_BAD_INPUT, "--input %s is not a regular file", path);
  size_t size = (size_t)status.st_size;
  const void *bytes = size ? mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0) : "";
  if (bytes == MAP_FAILED) fail_system_call("cannot map the input");
  close(file);
  input = (struct bellows_input){basename(path), bytes, size};
}

/* Takes the back end's flags out of the words, and returns how many words are left. */
static size_t take_flags(size_t count, char **words) {
  size_t kept = 0, i = 0;
  for (; i < count && strcmp(words[i], "--") != 0; i++) {
    char *word = words[i];
    if (strncmp(word, "--", 2) != 0 || strcmp(word, "--help") == 0) {
      /* A malformed heap= is refused later, with the program's own limits. */
      if (strncmp(word, "heap=", strlen("heap=")) == 0) read_value(&heap, strchr(word, '=') + 1);
      words[kept++] = word;
      continue;
    }
    struct bellows_option *option = strcmp(word, "--cpus") == 0     ? &cpus
                                    : strcmp(word, "--memory") == 0 ? &memory
                                                                    : NULL;
    if (!option && strcmp(word, "--input") != 0)
      bellows_fail(BELLOWS_BAD_INPUT, "unknown flag %s; the flags are --cpus, --memory, --input and --help",
                   word);
    if (++i == count) bellows_fail(BELLOWS_BAD_INPUT, "%s needs a value", word);
    if (option)
      set_flag(option, word, words[i]);
    else
      map_input(words[i]);
  }
  while (i < count) words[kept++] = words[i++];
  return kept;
}

/* Now and then the randomized break lands on the run-time types. Without randomization it never does. */
static void restart_unrandomized(char **argv) {
  enum { QUERY = -1 };
  int persona = personality((unsigned)QUERY);
  if (!(persona & ADDR_NO_RANDOMIZE) && personality((unsigned)persona | ADDR_NO_RANDOMIZE) >= 0)
    execv("/proc/self/exe", argv);
  fail_system_call("cannot claim the addresses of run-time types");
}

int __wrap_main(int argc, char **argv) {
  if (!mmu_claim_addresses()) restart_unrandomized(argv);
  clock_start();
  setvbuf(stdout, NULL, _IOLBF, 0);
  const char *default_cpus = getenv("BELLOWS_CPUS");
  if (default_cpus && *default_cpus) set_flag(&cpus, "BELLOWS_CPUS", default_cpus);
  struct arguments arguments = options_parse_words(take_flags((size_t)argc - 1, argv + 1), argv + 1);

  signals_start();
  cpus_start((unsigned)cpus.value);
  main_thread_start();
  mmu_start(memory.given ? memory.value : GIB + heap.value + 4 * input.size);
  gc_start();
  return __real_main(arguments.argc, arguments.argv);
}
