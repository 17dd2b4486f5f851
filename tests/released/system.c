/* Frozen: a program for release 29ab7f7 that uses all of <bellows/options.h>, <bellows/report.h> and
 * <bellows/system.h>. Never edit it to suit a change. */
#include "check.h"
#include <bellows/gc.h>
#include <bellows/options.h>
#include <bellows/report.h>
#include <bellows/system.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(BELLOWS_SUCCESS == 0 && BELLOWS_WRONG_RESULT == 1 && BELLOWS_BAD_INPUT == 2, "statuses");
_Static_assert(BELLOWS_OUT_OF_MEMORY == 3 && BELLOWS_PANIC == 70, "statuses");

static const char *const colours[] = {"red", "green", NULL};

BELLOWS_OPTION(count, .name = "count", .help = "a number", .kind = BELLOWS_NUMBER, .min = 1, .max = 70);
BELLOWS_OPTION(room, .name = "room", .help = "a size", .kind = BELLOWS_SIZE, .max = 1 << 30, .value = 5);
BELLOWS_OPTION(colour, .name = "colour", .help = "a choice", .kind = BELLOWS_CHOICE, .choices = colours);
BELLOWS_OPTION(word, .name = "word", .help = "a text", .kind = BELLOWS_TEXT, .commands = "look");
BELLOWS_OPTION(unset, .name = "unset", .help = "a text", .kind = BELLOWS_TEXT, .text = "as it was",
               .default_text = "something");

static int look(void) {
  const struct bellows_option *option = &count;
  enum bellows_option_kind kind = option->kind;
  CHECK(kind == BELLOWS_NUMBER && count.given && count.value == 7 && room.value == 64 << 10);
  CHECK(colour.value == 1 && !strcmp(word.text, "two words"));
  CHECK(!unset.given && !strcmp(unset.text, "as it was"));
  struct bellows_input input = bellows_input();
  CHECK(strstr(input.name, "input") && input.size == 5 && !memcmp(input.bytes, "bytes", 5));
  CHECK(bellows_cpus() == 3 && !strcmp(bellows_accelerator(), "tcg"));

  uint64_t start = bellows_clock_ns();
  report_begin("frozen");
  gc_compact();
  report_operation(1000);
  report_operation(3000000);
  report_number("answer", 41);
  report_number("answer", 42);
  report_text("remark", "a \"text\"");
  report_end(12345);
  CHECK(bellows_clock_ns() > start);
  return verdict();
}

static int fail(void) { bellows_fail((enum bellows_status)count.value, "the cause is %s", "this"); }
static int pass(void) { return (int)count.value; }
static int crash(void) { abort(); }
static int exhaust(void) { return !gc_new_bytes(1 << 30); }

static int spin(void) {
  while (bellows_clock_ns()) gc_poll();
  return 0;
}

BELLOWS_COMMAND(look_command, .name = "look", .help = "checks the keys", .run = look, .is_default = true);
BELLOWS_COMMAND(fail_command, .name = "fail", .help = "fails with count=", .run = fail);
BELLOWS_COMMAND(pass_command, .name = "pass", .help = "returns count=", .run = pass);
BELLOWS_COMMAND(crash_command, .name = "crash", .help = "aborts", .run = crash);
BELLOWS_COMMAND(exhaust_command, .name = "exhaust", .help = "runs out of memory", .run = exhaust);
BELLOWS_COMMAND(spin_command, .name = "spin", .help = "never ends", .run = spin);

int main(int argument_count, char **arguments) {
  const struct bellows_command *command = bellows_command();
  printf("command %s, last argument %s\n", command->name, arguments[argument_count - 1]);
  return command->run();
}
