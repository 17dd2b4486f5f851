/* Shows what qemu/run hands to a program, for the tests of the runner. The first argument picks what
 * to do. */
#include <bellows/system.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void describe_input(void) {
  struct bellows_input input = bellows_input();
  printf("name [%s] size %zu", input.name ? input.name : "", input.size);
  if (input.size > 0) printf(" first %c last %c", input.bytes[0], input.bytes[input.size - 1]);
  printf("\n");
}

static void echo(void) {
  printf("prompt> ");
  fflush(stdout);
  for (int byte; (byte = getchar()) != EOF;) putchar(byte);
  printf("end of input\n");
}

/* An empty interrupt table turns the breakpoint into a triple fault. */
static void reset(void) {
  static const unsigned char empty_table[10];
  __asm__ volatile("cli; lidt %0; int3" : : "m"(empty_table));
}

static void spin(const char *text) {
  printf("%s", text);
  fflush(stdout);
  for (;;) __builtin_ia32_pause();
}

int main(int argc, char **argv) {
  const char *action = argc > 1 ? argv[1] : "";
  if (strcmp(action, "arguments") == 0)
    for (int i = 2; i < argc; i++) printf("[%s]", argv[i]);
  if (strcmp(action, "status") == 0 && argc > 2) return atoi(argv[2]);
  if (strcmp(action, "cpus") == 0) printf("%u CPUs\n", bellows_cpus());
  if (strcmp(action, "input") == 0) describe_input();
  if (strcmp(action, "echo") == 0) echo();
  if (strcmp(action, "reset") == 0) reset();
  if (strcmp(action, "spin") == 0) spin("spinning\n");
  if (strcmp(action, "spin-mid-line") == 0) spin("unfinished");
  return 0;
}
