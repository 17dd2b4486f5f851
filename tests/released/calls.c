/* Frozen: calls the functions of the C library of release 29ab7f7. Never edit it to suit a change. */
#include "check.h"
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <threads.h>
#include <time.h>

static int near(double a, double b, double error) { return a - b <= error && b - a <= error; }
static int is(const char *a, const char *b) { return a && strcmp(a, b) == 0; }

#define UNARY(name, x, y) CHECK(near(name(x), y, 1e-11) && near(name##f(x), y, 1e-5))
#define BINARY(name, y) CHECK(near(name(7.5, 2), y, 1e-11) && near(name##f(7.5F, 2), y, 1e-5))

static void mathematics(void) {
  UNARY(fabs, 2.5, 2.5);
  UNARY(floor, 2.5, 2);
  UNARY(ceil, 2.5, 3);
  UNARY(trunc, 2.5, 2);
  UNARY(round, 2.5, 3);
  UNARY(rint, 2.5, 2);
  UNARY(nearbyint, 2.5, 2);
  UNARY(logb, 2.5, 1);
  UNARY(sqrt, 2.5, 1.581138830084);
  UNARY(cbrt, 2.5, 1.357208808297);
  UNARY(exp, 2.5, 12.1824939607);
  UNARY(exp2, 2.5, 5.656854249492);
  UNARY(expm1, 2.5, 11.1824939607);
  UNARY(log, 2.5, 0.9162907318742);
  UNARY(log2, 2.5, 1.321928094887);
  UNARY(log10, 2.5, 0.397940008672);
  UNARY(log1p, 2.5, 1.252762968495);
  UNARY(sin, 2.5, 0.598472144104);
  UNARY(cos, 2.5, -0.8011436155469);
  UNARY(tan, 2.5, -0.7470222972387);
  UNARY(asin, 0.75, 0.8480620789815);
  UNARY(acos, 0.75, 0.7227342478134);
  UNARY(atan, 2.5, 1.190289949683);
  UNARY(sinh, 2.5, 6.05020448104);
  UNARY(cosh, 2.5, 6.132289479664);
  UNARY(tanh, 2.5, 0.9866142981514);
  UNARY(asinh, 2.5, 1.647231146371);
  UNARY(acosh, 2.5, 1.566799236972);
  UNARY(atanh, 0.75, 0.9729550745277);
  UNARY(erf, 2.5, 0.9995930479826);
  UNARY(erfc, 2.5, 0.000406952017445);
  UNARY(tgamma, 2.5, 1.329340388179);
  UNARY(lgamma, 2.5, 0.2846828704729);
  BINARY(copysign, 7.5);
  BINARY(fmin, 2);
  BINARY(fmax, 7.5);
  BINARY(fdim, 5.5);
  BINARY(fmod, 1.5);
  BINARY(remainder, -0.5);
  BINARY(nextafter, 7.5);
  BINARY(hypot, 7.76208734813);
  BINARY(pow, 56.25);
  BINARY(atan2, 1.310193935048);
  double a, b;
  float c, d;
  int e, f;
  sincos(0, &a, &b);
  sincosf(0, &c, &d);
  CHECK(a == 0 && b == 1 && c == 0 && d == 1);
  CHECK(frexp(6, &e) == 0.75 && frexpf(6, &f) == 0.75 && e == 3 && f == 3 && ilogb(6) == 2 && ilogbf(6) == 2);
  CHECK(ldexp(3, 1) == 6 && ldexpf(3, 1) == 6 && scalbn(3, 1) == 6 && scalbnf(3, 1) == 6 &&
        fma(2, 3, 4) == 10);
  CHECK(modf(2.5, &a) == 0.5 && modff(2.5F, &c) == 0.5 && a == 2 && c == 2 && isnan(nan("")) &&
        isnan(nanf("")));
  CHECK(lround(2.5) == 3 && lroundf(2.5F) == 3 && llround(2.5) == 3 && llroundf(2.5F) == 3);
  CHECK(lrint(2.5) == 2 && lrintf(2.5F) == 2 && llrint(2.5) == 2 && llrintf(2.5F) == 2);
}

static void strings(void) {
  const char *text = "abcabc";
  char to[16], *rest = NULL;
  CHECK(isascii('a') && isdigit('1') && islower('a') && isupper('A') && isalpha('a') && isalnum('1'));
  CHECK(isblank(' ') && isspace('\n') && isprint(' ') && !isgraph(' ') && iscntrl(1) && ispunct('!'));
  CHECK(isxdigit('F') && tolower('A') == 'a' && toupper('a') == 'A' && ffs(8) == 4);
  CHECK(memchr(text, 'b', 6) == text + 1 && memrchr(text, 'b', 6) == text + 4 &&
        memmem(text, 6, "ca", 2) == text + 2);
  CHECK(strchr(text, 'b') == text + 1 && strrchr(text, 'b') == text + 4 && strstr(text, "ca") == text + 2);
  CHECK(strspn(text, "ab") == 2 && strcspn(text, "c") == 2 && strpbrk(text, "cb") == text + 1);
  CHECK(strlen(text) == 6 && strnlen(text, 2) == 2 && memcmp("a", "b", 1) < 0 &&
        strncmp(text, "abd", 2) == 0);
  CHECK(strcoll("b", "a") > 0 && strcasecmp("aB", "Ab") == 0 && strncasecmp("aB", "Ac", 1) == 0);
  bzero(to, sizeof to);
  CHECK(is(memset(to, 'x', 3), "xxx") && is(memcpy(to, "ab", 2), "abx") && is(memmove(to + 1, to, 2), "ab"));
  CHECK(is(strcat(strcpy(to, "a"), "b"), "ab") && stpcpy(to, "cd") == to + 2 &&
        is(strncat(to, text, 1), "cda"));
  CHECK(is(strncpy(to, "e", 3), "e") && strxfrm(to, "a,b c", sizeof to) == 5);
  CHECK(is(strtok(to, " "), "a,b") && is(strtok_r(to, ",", &rest), "a") && is(strsep(&rest, ","), "b"));
  CHECK(is(strdup(text), text) && is(strndup(text, 2), "ab") && *strerror(ENOENT));
}

static int compare(const void *a, const void *b) { return *(const char *)a - *(const char *)b; }

static void utilities(void) {
  CHECK(strtol("-f", NULL, 16) == -15 && strtoll("010", NULL, 0) == 8 && strtoimax("-1", NULL, 10) == -1);
  CHECK(strtoul("11", NULL, 2) == 3 && strtoull("0x10", NULL, 0) == 16 && strtoumax("z", NULL, 36) == 35);
  CHECK(strtof("0.1", NULL) == 0.1F && strtod("1e-1", NULL) == 0.1 && strtold("0.5", NULL) == 0.5L);
  CHECK(atoi("1") == 1 && atol("2") == 2 && atoll("3") == 3 && atof("4.5") == 4.5);
  CHECK(abs(-1) == 1 && labs(-2) == 2 && llabs(-3) == 3 && imaxabs(-4) == 4 && !getenv("HOME"));
  char letters[] = "cab";
  qsort(letters, 3, 1, compare);
  CHECK(is(letters, "abc") && bsearch("c", letters, 3, 1, compare) == letters + 2);
  srand(7);
  int first = rand();
  srand(7);
  CHECK(rand() == first && rand_r(&(unsigned){7}) == rand_r(&(unsigned){7}));
  void *aligned = NULL;
  char *block = realloc(calloc(2, 4), 100000);
  CHECK(block && !block[7] && (uintptr_t)malloc(1) % 16 == 0 &&
        (uintptr_t)aligned_alloc(256, 256) % 256 == 0);
  CHECK(posix_memalign(&aligned, 4096, 1) == 0 && (uintptr_t)aligned % 4096 == 0);
  free(block);
  struct timespec now;
  CHECK(clock() > 0 && time(NULL) >= 0 && difftime(3, 1) == 2 && timespec_get(&now, TIME_UTC) == TIME_UTC);
  CHECK(clock_gettime(CLOCK_MONOTONIC, &now) == 0 && clock_getres(CLOCK_MONOTONIC, &now) == 0);
  CHECK(nanosleep(&now, NULL) == 0);
}

enum variadic { PRINT, FILE_PRINT, STRING_PRINT, BOUNDED_PRINT, NEW_PRINT, SCAN, FILE_SCAN, STRING_SCAN };

static int call(enum variadic which, void *target, const char *format, ...) {
  va_list list;
  va_start(list, format);
  int result = 0;
  switch (which) {
  case PRINT: result = vprintf(format, list); break;
  case FILE_PRINT: result = vfprintf(target, format, list); break;
  case STRING_PRINT: result = vsprintf(target, format, list); break;
  case BOUNDED_PRINT: result = vsnprintf(target, 2, format, list); break;
  case NEW_PRINT: result = vasprintf(target, format, list); break;
  case SCAN: result = vscanf(format, list); break;
  case FILE_SCAN: result = vfscanf(target, format, list); break;
  case STRING_SCAN: result = vsscanf(target, format, list); break;
  }
  va_end(list);
  return result;
}

/* The input file is "one,two\nthree 4 5\n", and standard input "6 7 x". */
static void input(void) {
  FILE *file = fopen("input", "r");
  char to[8] = "", *line = NULL;
  size_t capacity = 0;
  fpos_t position;
  int a = 0, b = 0;
  CHECK(fgetc(file) == 'o' && ungetc('o', file) == 'o' && getdelim(&line, &capacity, ',', file) == 4);
  CHECK(fgetpos(file, &position) == 0 && getline(&line, &capacity, file) == 4 && is(line, "two\n"));
  CHECK(fread(to, 1, 5, file) == 5 && is(to, "three") && ftell(file) == 13);
  CHECK(fscanf(file, "%d", &a) == 1 && call(FILE_SCAN, file, "%d ", &b) == 1 && a == 4 && b == 5);
  CHECK(getc(file) == EOF && feof(file) && !ferror(file));
  clearerr(file);
  CHECK(!feof(file) && fsetpos(file, &position) == 0 && is(fgets(to, sizeof to, file), "two\n"));
  rewind(file);
  CHECK(fseek(file, 1, SEEK_CUR) == 0 && getc(file) == 'n' && fclose(file) == 0);
  CHECK(scanf("%d", &a) == 1 && call(SCAN, NULL, "%d ", &b) == 1 && a == 6 && b == 7 && getchar() == 'x');
  CHECK(sscanf("8", "%d", &a) == 1 && call(STRING_SCAN, "9", "%d", &b) == 1 && a == 8 && b == 9);
}

static void end_line(void) {
  putchar('g');
  bellows_end_line();
}

static void output(void) {
  char to[8], *made = NULL;
  CHECK(sprintf(to, "%.1f", 2.5) == 3 && is(to, "2.5") && snprintf(to, 3, "%x", 255) == 2 && is(to, "ff"));
  CHECK(asprintf(&made, "%3s", "a") == 3 && is(made, "  a") && call(NEW_PRINT, &made, "b") == 1 &&
        is(made, "b"));
  CHECK(call(STRING_PRINT, to, "%d", 12) == 2 && is(to, "12") && call(BOUNDED_PRINT, to, "34") == 2 &&
        is(to, "3"));
  setbuf(stderr, NULL);
  perror("an error");
  CHECK(setvbuf(stdout, NULL, _IOLBF, 0) == 0 && puts("a line") >= 0 && fflush(stdout) == 0);
  CHECK(atexit(end_line) == 0);
}

static mtx_t mutex;
static cnd_t condition;
static tss_t key;
static int stage, destroyed;

static void destroy(void *value) { destroyed = value == &stage; }

static int worker(void *argument) {
  tss_set(key, argument);
  mtx_lock(&mutex);
  stage = 1;
  cnd_signal(&condition);
  cnd_broadcast(&condition);
  mtx_unlock(&mutex);
  thrd_exit(tss_get(key) == argument ? 5 : 0);
}

static int nothing(void *argument) { return argument != NULL; }

static void threads(void) {
  thrd_t thread;
  thrd_start_t start = worker;
  tss_dtor_t destructor = destroy;
  struct timespec past = {0};
  int result = 0;
  CHECK(mtx_init(&mutex, mtx_timed) == thrd_success && cnd_init(&condition) == thrd_success);
  CHECK(tss_create(&key, destructor) == thrd_success && mtx_trylock(&mutex) == thrd_success);
  CHECK(cnd_timedwait(&condition, &mutex, &past) == thrd_timedout);
  CHECK(thrd_create(&thread, start, &stage) == thrd_success && !thrd_equal(thread, thrd_current()));
  while (!stage) cnd_wait(&condition, &mutex);
  CHECK(mtx_unlock(&mutex) == thrd_success && thrd_join(thread, &result) == thrd_success);
  CHECK(result == 5 && destroyed && !tss_get(key) && mtx_timedlock(&mutex, &past) == thrd_success);
  CHECK(thrd_create(&thread, nothing, NULL) == thrd_success && thrd_detach(thread) == thrd_success);
  mtx_unlock(&mutex);
  mtx_destroy(&mutex);
  cnd_destroy(&condition);
  tss_delete(key);
}

int main(void) {
  mathematics();
  strings();
  utilities();
  input();
  output();
  threads();
  int status = verdict();
  fprintf(stdout, "a%d", 1);
  call(PRINT, NULL, "b");
  call(FILE_PRINT, stdout, "%d", 2);
  fputc('c', stdout);
  putc('d', stdout);
  fputs("e", stdout);
  fwrite("f", 1, 1, stdout);
  exit(status);
}
