/* A program's dealings with the outside: streams, options and ways to end. Each command is one case. */
#include "tests/tap.h"
#include <assert.h>
#include <bellows/options.h>
#include <errno.h>
#include <stdlib.h>
#include <threads.h>

BELLOWS_OPTION(result, .name = "result", .help = "what main returns", .commands = "ends", .max = 255,
               .value = 5);
BELLOWS_OPTION(label, .name = "label", .help = "printed first", .kind = BELLOWS_TEXT, .text = "plain");

static char **arguments;

static int echo(void) {
  fputs(label.text, stdout);
  while (*arguments) printf("<%s>", *arguments++);
  return putchar('\n') != '\n';
}

static int read_console(void) {
  char line[8];
  int number = 0;
  double real = 0;
  tap_text(fgets(line, sizeof line, stdin), "one\n", "CR is a newline");
  tap_text(fgets(line, sizeof line, stdin), "two\n", "CR LF is one newline");
  tap_ok(scanf("%d %lf", &number, &real) == 2 && number == 42 && real == 2.5, "scanf reads numbers");
  tap_ok(getchar() == EOF && feof(stdin), "Ctrl-D is the end of the file");
  tap_ok(ungetc('x', stdin) == 'x' && getchar() == 'x', "a byte can be pushed back at the end");
  tap_equal(getchar(), EOF, "the end then comes again");
  tap_ok(fseek(stdin, 0, SEEK_SET) == -1 && errno == ESPIPE, "the console cannot seek");
  return tap_done();
}

/* The input is this source file. */
static int read_file(void) {
  tap_ok(!fopen("other.c", "r") && errno == ENOENT, "no other file exists");
  tap_ok(!fopen("input", "r+") && errno == EROFS, "the input cannot be written");
  FILE *file = fopen("libc_program.c", "r"), *again = fopen("tests/images/libc_program.c", "rb");
  if (!tap_ok(file && again, "the input opens by its base name and by its name")) return tap_done();
  char *line = NULL, start[8] = "";
  size_t capacity = 0;
  long size = 0;
  for (ssize_t length; (length = getline(&line, &capacity, file)) > 0;) size += length;
  tap_ok(feof(file) && strcmp(line, "}\n") == 0, "getline reads to the last line");
  tap_ok(fseek(again, 0, SEEK_END) == 0 && ftell(again) == size, "the lines add up to the size");
  rewind(file);
  tap_ok(getc(file) == '/' && ungetc('#', file) == '#' && ftell(file) == 0, "ungetc steps back");
  tap_ok(fread(start, 2, 2, file) == 2 && strcmp(start, "#* A") == 0, "fread starts with the pushed byte");
  tap_ok(fseek(file, -3, SEEK_END) == 0 && fread(start, 2, 2, file) == 1 && feof(file),
         "fread counts whole items");
  tap_ok(fseek(file, -1, SEEK_SET) == -1 && fseek(file, 9, SEEK_END) == 0 && getc(file) == EOF,
         "seeks outside read nothing");
  tap_ok(fputc('x', file) == EOF && ferror(file), "writing to it is an error");
  free(line);
  fclose(file);
  fclose(again);
  return tap_done();
}

static int print_in_pieces(void *letter) {
  for (int line = 0; line < 20; line++) {
    fputs("line ", stdout);
    for (int i = 0; i < 8; i++) {
      fputc(*(char *)letter, i % 2 ? stdout : stderr);
      thrd_yield();
    }
    puts("");
  }
  return 0;
}

static int print_lines(void) {
  static char letters[] = "abc";
  thrd_t thread;
  for (char *letter = letters; *letter; letter++) thrd_create(&thread, print_in_pieces, letter);
  thrd_exit(9);
}

static int print_and_end(void *text) { return fputs(text, stdout); }

static int print_and_stay(void *printed) {
  fputs("sleeper ", stdout);
  *(_Atomic bool *)printed = true;
  return thrd_sleep(&(struct timespec){.tv_sec = 1000}, NULL);
}

static void say_first(void) { fputs("first ", stdout); }
static void say_last(void) { fputs("last", stdout); }

static int end(void) {
  static _Atomic bool printed;
  thrd_t thread;
  thrd_create(&thread, print_and_end, "ended ");
  thrd_join(thread, NULL);
  thrd_create(&thread, print_and_stay, (void *)&printed);
  while (!printed) thrd_yield();
  atexit(say_last);
  atexit(say_first);
  return (int)result.value;
}

static int fail_assertion(void) {
  printf("unfinished");
  assert(arguments == NULL);
  return 0;
}

static int free_twice(void) {
  void *volatile block = malloc(24);
  free(block);
  free(block);
  return 0;
}

BELLOWS_COMMAND(echo_command, .name = "echo", .help = "prints argv", .run = echo, .is_default = true);
BELLOWS_COMMAND(console_command, .name = "console", .help = "reads stdin", .run = read_console);
BELLOWS_COMMAND(file_command, .name = "file", .help = "reads the input", .run = read_file);
BELLOWS_COMMAND(lines_command, .name = "lines", .help = "prints from threads that outlive main",
                .run = print_lines);
BELLOWS_COMMAND(ends_command, .name = "ends", .help = "exits with lines unfinished", .run = end);
BELLOWS_COMMAND(assert_command, .name = "assert", .help = "fails an assertion", .run = fail_assertion);
BELLOWS_COMMAND(free_command, .name = "free-twice", .help = "frees a block twice", .run = free_twice);

int main(int argc, char **argv) {
  assert(argv[argc] == NULL);
  arguments = argv;
  return bellows_command()->run();
}
