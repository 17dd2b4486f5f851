/* Strings, conversions, sorting and time, against known values. */
#include "tests/libc_random.h"
#include "tests/tap.h"
#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>

/* Keeps the compiler from answering in the library's place. */
static char *opaque(const char *text) {
  __asm__("" : "+r"(text));
  return (char *)text;
}

static bool moves_and_fills(size_t to, size_t from, size_t size) {
  _Alignas(8) unsigned char bytes[400];
  for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = (unsigned char)i;
  memmove(bytes + to, bytes + from, size);
  for (size_t i = 0; i < sizeof bytes; i++)
    if (bytes[i] != (unsigned char)(i - to < size ? i - to + from : i)) return false;
  memset(bytes + to, 0xee, size);
  for (size_t i = 0; i < sizeof bytes; i++)
    if (bytes[i] != (unsigned char)(i - to < size ? 0xee : i)) return false;
  return true;
}

static void test_strings(void) {
  static const size_t sizes[] = {0, 1, 7, 8, 9, 63, 64, 65, 137, 256, 350};
  bool right = true;
  for (size_t i = 0; i < 18 * 18 * COUNT_OF(sizes); i++)
    right &= moves_and_fills(i % 18, i / 18 % 18, sizes[i / (18 * 18)]);
  tap_ok(right, "memmove and memset touch exactly their range, at every alignment and overlap");

  const char *text = opaque("one, two,,three");
  tap_ok(memcmp(text, "one, two,\xff", 10) < 0 && strcmp(opaque("\xff"), "a") > 0,
         "bytes compare as unsigned");
  tap_ok(!strncmp(text, "onerous", 3) && !strcasecmp(opaque("MiXed"), "mixED"),
         "comparisons heed limits and case");
  tap_ok(strchr(text, ',') == text + 3 && strrchr(text, ',') == text + 9 && strchr(text, 0) == text + 15,
         "characters are found");
  tap_ok(strstr(text, ",,t") == text + 8 && !strstr(text, "threes") && strspn(text, "eno") == 3,
         "parts are found");
  char *copy = strdup(text), joined[32];
  strncpy(joined, opaque(">"), sizeof joined - 1);
  for (char *word = strtok(copy, ", "); word; word = strtok(NULL, ", ")) strncat(joined, word, 4);
  tap_text(joined, ">onetwothre", "strtok skips empty fields, and strncat cuts");
  free(copy);
  int letters = 0, marks = 0;
  for (int c = EOF; c <= UCHAR_MAX; c++) letters += !!isalpha(c), marks += !!ispunct(c);
  tap_ok(letters == 52 && marks == 32, "ASCII has 52 letters and 32 marks");
}

__attribute__((format(printf, 2, 3))) static void prints(const char *expected, const char *format, ...) {
  char *text;
  va_list arguments;
  va_start(arguments, format);
  vasprintf(&text, format, arguments);
  va_end(arguments);
  tap_text(text, expected, "%s gives %s", format, expected);
  free(text);
}

static void test_conversions(void) {
  prints("-9223372036854775808 0x00ff a  |  b (nil)", "%" PRId64 " %#06x %*c|%3.*s %p", INT64_MIN, 255, -3,
         'a', 1, "bc", NULL);
  prints("0.10000000000000000555 2 4 1e+06 1.00e+03", "%.20f %.0f %.0f %g %#.3g", 0.1, 2.5, 3.5, 1e6, 999.9);
  prints("0x1p-1074 4.94066e-324 -inf", "%a %g %f", DBL_TRUE_MIN, DBL_TRUE_MIN, -INFINITY);
  tap_ok(strtod("9007199254740993", NULL) == 0x1p53 && strtod("9007199254740993.0000001", NULL) == 0x1p53 + 2,
         "strtod rounds a tie to even");
  tap_ok(strtod("4.9406564584124654e-324", NULL) == DBL_TRUE_MIN &&
             strtod("1.7976931348623157e308", NULL) == DBL_MAX,
         "strtod reads the extremes");
  errno = 0;
  tap_ok(strtol("-9223372036854775809", NULL, 0) == LONG_MIN && errno == ERANGE, "strtol reports overflow");
  volatile double ten = 10, eight = 8;
  tap_ok(pow(ten, 22) == 1e22 && log10(ten * 100) == 3 && log2(eight) == 3 && cbrt(eight) == 2 &&
             tgamma(eight) == 5040,
         "results that a double can hold are exact");
}

/* A comparison that settles the items' values only when it must, so that each pivot turns out
 * the smallest. */
enum { ITEMS = 1 << 14, UNSETTLED = ITEMS };
static int items[ITEMS], ranks[ITEMS], settled, suspect;
static long comparisons;

static int compare_spitefully(const void *left, const void *right) {
  int a = *(const int *)left, b = *(const int *)right;
  comparisons++;
  if (ranks[a] == UNSETTLED && ranks[b] == UNSETTLED) ranks[a == suspect ? a : b] = settled++;
  if (ranks[a] == UNSETTLED || ranks[b] == UNSETTLED) suspect = ranks[a] == UNSETTLED ? a : b;
  return ranks[a] - ranks[b];
}

static int compare_ints(const void *left, const void *right) {
  return *(const int *)left - *(const int *)right;
}

static void test_sorting(void) {
  uint64_t state = 1;
  bool right = true;
  for (size_t count = 0; count <= ITEMS; count += 1 + count / 4) {
    int balance[100] = {0};
    for (size_t i = 0; i < count; i++) balance[items[i] = (int)draw_below(&state, COUNT_OF(balance))]++;
    qsort(items, count, sizeof *items, compare_ints);
    for (int key = 0; key < (int)COUNT_OF(balance); key++)
      right &= !bsearch(&key, items, count, sizeof *items, compare_ints) == !balance[key];
    for (size_t i = 0; i < count; i++) right &= balance[items[i]]-- > 0 && (!i || items[i - 1] <= items[i]);
  }
  tap_ok(right, "qsort orders and keeps its items, and bsearch finds just those");

  for (int i = 0; i < ITEMS; i++) items[i] = i, ranks[i] = UNSETTLED;
  qsort(items, ITEMS, sizeof *items, compare_spitefully);
  right = true;
  for (int i = 1; i < ITEMS; i++) right &= ranks[items[i - 1]] <= ranks[items[i]];
  tap_ok(right && comparisons < 5L * ITEMS * 14, "the worst order takes under 5 n log n comparisons (%ld)",
         comparisons);
}

int main(void) {
  test_strings();
  test_conversions();
  test_sorting();
  srand(7);
  int first = rand(), second = rand();
  srand(7);
  tap_ok(first != second && rand() == first, "a seed replays rand");
  clock_t start = clock();
  nanosleep(&(struct timespec){0, 2000000}, NULL);
  tap_ok(clock() - start >= CLOCKS_PER_SEC / 500, "nanosleep lasts as long as asked");
  tap_ok(nanosleep(&(struct timespec){0, -1}, NULL) == -1 && errno == EINVAL,
         "a malformed duration is refused");
  return tap_done();
}
