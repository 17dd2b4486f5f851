/* The option parser's core: what it accepts, how it refuses, and seeded fuzzing. */
#include "tests/libc_random.h"
#include "tests/tap.h"
#include <kernel/options.h>
#include <stdlib.h>

BELLOWS_OPTION(seed, .name = "seed", .help = "start of the fuzzer's draws", .min = 1, .max = UINT64_MAX,
               .value = 1);
BELLOWS_OPTION(lines, .name = "lines", .help = "command lines to try", .min = 1, .max = UINT64_MAX,
               .value = 100000);

enum { HEAP, COLOUR, LABEL, FOREST_OPS, WINDOW_OPS, SLOTS, KEYS };
static const struct bellows_option defaults[KEYS] = {
    [HEAP] = {.name = "heap", .kind = BELLOWS_SIZE, .min = 1024, .max = 1UL << 40, .value = 4096},
    [COLOUR] = {.name = "colour",
                .kind = BELLOWS_CHOICE,
                .choices = (const char *const[]){"red", "grey", NULL},
                .max = 1},
    [LABEL] = {.name = "label", .kind = BELLOWS_TEXT},
    [FOREST_OPS] = {.name = "ops", .commands = "forest shuffle", .min = 1, .max = 99, .value = 4},
    [WINDOW_OPS] = {.name = "ops", .commands = "window", .max = UINT64_MAX, .value = 7},
    [SLOTS] = {.name = "slots", .commands = "window", .max = 9},
};
static const struct bellows_command forest = {.name = "forest", .is_default = true},
                                    shuffle = {.name = "shuffle"}, window = {.name = "window"};
static const struct bellows_command *const commands[] = {&forest, &shuffle, &window};

static struct bellows_option keys[KEYS];
static size_t command_count = COUNT_OF(commands), count;
static char *words[OPTIONS_MAX_WORDS];
static struct options_result result;

static enum options_verdict parse(const char *line) {
  static char *copy; /* of the exact size, so that the sanitizer sees an overrun */
  free(copy);
  copy = strdup(line);
  struct bellows_option *entries[KEYS];
  for (size_t i = 0; i < KEYS; i++) *(entries[i] = &keys[i]) = defaults[i];
  const char *cause = options_split(copy, words, &count);
  if (!cause)
    return options_apply(&(struct options_table){entries, KEYS, commands, command_count}, count, words,
                         &result);
  snprintf(result.message, sizeof result.message, "%s", cause);
  return OPTIONS_REFUSED;
}

static bool accepts(const char *line) { return parse(line) == OPTIONS_ACCEPTED; }

static void refuses(const char *line, const char *cause) {
  if (!tap_ok(parse(line) == OPTIONS_REFUSED && strstr(result.message, cause), "'%.40s' is refused: %s", line,
              cause))
    printf("# %s\n", result.message);
}

static void test_acceptance(void) {
  tap_ok(accepts("") && result.command == &forest && !keys[HEAP].given, "an empty line takes the defaults");
  static const char *const sizes[] = {"heap=64M",   "heap=64m",    "heap=64MB",
                                      "heap=64MiB", "heap=65536k", "heap=67108864"};
  for (size_t i = 0; i < COUNT_OF(sizes); i++)
    tap_ok(accepts(sizes[i]) && keys[HEAP].value == 64 << 20 && keys[HEAP].given, "%s is 64 MiB", sizes[i]);
  tap_ok(accepts("window ops=18446744073709551615") && keys[WINDOW_OPS].value == UINT64_MAX &&
             !keys[FOREST_OPS].given,
         "a shared key goes to the chosen command");
  tap_ok(accepts("  shuffle  ops=99 colour=grey ") && keys[FOREST_OPS].value == 99 && keys[COLOUR].value == 1,
         "a key serves each command that it names");
  tap_ok(accepts("label=a%20b%25=%C3%a9") && strcmp(keys[LABEL].text, "a b%=\xc3\xa9") == 0,
         "text is decoded");
  tap_ok(accepts("-- % --help x=1") && result.first_argument == 1 && count == 4 && !*words[1],
         "words after -- are arguments, and a lone %% is empty");
  tap_equal(parse("nonsense --help"), OPTIONS_HELP, "--help wins over a mistake");
}

static void test_refusals(void) {
  refuses("fores", "unknown workload 'fores'; the workloads are forest, shuffle, window");
  refuses("forest window", "a run has one workload");
  refuses("hea=1", "unknown key 'hea'; the keys are heap, colour, label, ops");
  refuses("slots=1", "key 'slots' belongs to window, not to forest");
  refuses("ops=1 ops=1", "key 'ops' is given twice");
  refuses("colour=blue", "colour must be one of red, grey");
  static const char *const numbers[] = {
      "ops=", "ops=0", "ops=100", "ops=-1", "ops=1k", "ops=1.5", "ops=18446744073709551617"};
  for (size_t i = 0; i < COUNT_OF(numbers); i++)
    refuses(numbers[i], "ops must be a whole number from 1 to 99");
  static const char *const sizes[] = {"heap=M",    "heap=1023",  "heap=2T",
                                      "heap=64Mi", "heap=64MBB", "heap=16777217T"};
  for (size_t i = 0; i < COUNT_OF(sizes); i++) refuses(sizes[i], "heap must be a size from 1K to 1T");
  refuses("label=%4", "two hex digits");
  refuses("label=%00", "two hex digits");

  char many[3 * (OPTIONS_MAX_WORDS + 1) + 1] = "";
  for (size_t i = 0; i <= OPTIONS_MAX_WORDS; i++) stpcpy(many + 3 * i, "-- ");
  refuses(many, "more than 1024 words");
  tap_ok(accepts(many + 3), "1024 words are accepted");
  command_count = 0;
  refuses("file.txt", "arguments after --");
  command_count = COUNT_OF(commands);
}

static bool consistent(enum options_verdict verdict) {
  if (verdict != OPTIONS_ACCEPTED) return verdict == OPTIONS_HELP || *result.message;
  for (size_t i = 0; i < KEYS; i++)
    if (keys[i].value < keys[i].min || keys[i].value > keys[i].max ||
        (!keys[i].given && keys[i].value != defaults[i].value))
      return false;
  return result.first_argument <= count && !result.command == !command_count;
}

static void fuzz(void) {
  static const char *const pieces[] = {
      " ",       " heap=64M", " heap=", " ops=7",      " ops=", " slots=", " colour=red",
      " label=", " window ",  " -- ",   " --help",     "=",     "%",       "%3d",
      "%20",     "0",         "9",      "99999999999", "K",     "iB",      "\xff"};
  uint64_t state = seed.value, verdicts[OPTIONS_REFUSED + 1] = {0}, tried = 0;
  for (; tried < lines.value; tried++) {
    char line[4096] = "", *end = line;
    for (unsigned i = draw_below(&state, tried % 64 ? 6 : 300); i--;) end = stpcpy(end, PICK(&state, pieces));
    if (end > line && !draw_below(&state, 4))
      line[draw_below(&state, (size_t)(end - line))] = (char)draw(&state);
    command_count = draw_below(&state, COUNT_OF(commands) + 1);
    enum options_verdict verdict = parse(line);
    if (!consistent(verdict)) break;
    verdicts[verdict]++;
  }
  tap_equal(tried, lines.value, "random lines get a cause or values in range (seed=%lu)", seed.value);
  tap_ok(verdicts[OPTIONS_ACCEPTED] && verdicts[OPTIONS_HELP] && verdicts[OPTIONS_REFUSED],
         "the fuzzer reaches every verdict");
}

int main(void) {
  test_acceptance();
  test_refusals();
  fuzz();
  return tap_done();
}
