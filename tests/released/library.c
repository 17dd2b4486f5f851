/* Frozen: every function, type and constant that the C library of release 29ab7f7 declared. A missing name or
 * another type fails to compile, and a missing function fails to link. Never edit it to suit a change. */
#include "check.h"
#include <alloca.h>
#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/types.h>
#include <threads.h>
#include <time.h>

/* The functions are of this type. */
#define ALL(type, ...)                                                                                       \
  do {                                                                                                       \
    static __typeof__(type) *const volatile functions[] = {__VA_ARGS__};                                     \
    CHECK(functions[0]);                                                                                     \
  } while (0)

static void functions_link(void) {
  ALL(int(int), isascii, isdigit, isxdigit);
  ALL(int(int), islower, isupper, isalpha, isalnum, isblank, isspace, isprint, isgraph, iscntrl, ispunct,
      tolower, toupper, putchar, abs, ffs);
  ALL(intmax_t(intmax_t), imaxabs);
  ALL(imaxdiv_t(intmax_t, intmax_t), imaxdiv);
  ALL(intmax_t(const char *, char **, int), strtoimax);
  ALL(uintmax_t(const char *, char **, int), strtoumax);
  ALL(double(double), fabs, floor, ceil, trunc, round, rint, nearbyint, logb, sqrt, cbrt, exp, exp2, expm1,
      log, log2, log10, log1p, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh, erf,
      erfc, tgamma, lgamma);
  ALL(double(double, double), copysign, fmin, fmax, fdim, fmod, remainder, nextafter, hypot, pow, atan2);
  ALL(void(double, double *, double *), sincos);
  ALL(double(double, int *), frexp);
  ALL(double(double, int), ldexp, scalbn);
  ALL(double(double, double *), modf);
  ALL(double(const char *), nan, atof);
  ALL(int(double), ilogb);
  ALL(long(double), lround, lrint);
  ALL(long long(double), llround, llrint);
  ALL(float(float), fabsf, floorf, ceilf, truncf, roundf, rintf, nearbyintf, logbf, sqrtf, cbrtf, expf, exp2f,
      expm1f, logf, log2f, log10f, log1pf, sinf, cosf, tanf, asinf, acosf, atanf, sinhf, coshf, tanhf, asinhf,
      acoshf, atanhf, erff, erfcf, tgammaf, lgammaf);
  ALL(float(float, float), copysignf, fminf, fmaxf, fdimf, fmodf, remainderf, nextafterf, hypotf, powf,
      atan2f);
  ALL(void(float, float *, float *), sincosf);
  ALL(float(float, int *), frexpf);
  ALL(float(float, int), ldexpf, scalbnf);
  ALL(float(float, float *), modff);
  ALL(float(const char *), nanf);
  ALL(int(float), ilogbf);
  ALL(long(float), lroundf, lrintf);
  ALL(long long(float), llroundf, llrintf);
  ALL(double(double, double, double), fma);
  ALL(int(const char *, ...), printf, scanf);
  ALL(int(FILE *, const char *, ...), fprintf, fscanf);
  ALL(int(char *, const char *, ...), sprintf);
  ALL(int(char *, size_t, const char *, ...), snprintf);
  ALL(int(char **, const char *, ...), asprintf);
  ALL(int(const char *, va_list), vprintf, vscanf);
  ALL(int(FILE *, const char *, va_list), vfprintf, vfscanf);
  ALL(int(char *, const char *, va_list), vsprintf);
  ALL(int(char *, size_t, const char *, va_list), vsnprintf);
  ALL(int(char **, const char *, va_list), vasprintf);
  ALL(int(const char *, const char *, ...), sscanf);
  ALL(int(const char *, const char *, va_list), vsscanf);
  ALL(int(int, FILE *), fputc, putc, ungetc);
  ALL(int(const char *, FILE *), fputs);
  ALL(int(const char *), puts, atoi);
  ALL(size_t(const void *, size_t, size_t, FILE *), fwrite);
  ALL(void(const char *), perror);
  ALL(int(FILE *), fflush, fclose, fgetc, getc, feof, ferror);
  ALL(void(void), bellows_end_line, abort, thrd_yield);
  ALL(int(FILE *, char *, int, size_t), setvbuf);
  ALL(void(FILE *, char *), setbuf);
  ALL(FILE * (const char *, const char *), fopen);
  ALL(int(void), getchar, rand);
  ALL(char *(char *, int, FILE *), fgets);
  ALL(ssize_t(char **, size_t *, FILE *), getline);
  ALL(ssize_t(char **, size_t *, int, FILE *), getdelim);
  ALL(size_t(void *, size_t, size_t, FILE *), fread);
  ALL(int(FILE *, long, int), fseek);
  ALL(long(FILE *), ftell);
  ALL(int(FILE *, fpos_t *), fgetpos);
  ALL(int(FILE *, const fpos_t *), fsetpos);
  ALL(void(FILE *), rewind, clearerr);
  ALL(void *(size_t), malloc);
  ALL(void *(size_t, size_t), calloc, aligned_alloc);
  ALL(void *(void *, size_t), realloc);
  ALL(int(void **, size_t, size_t), posix_memalign);
  ALL(void(void *), free);
  ALL(void(int), exit, _Exit, thrd_exit);
  ALL(int(void (*)(void)), atexit);
  ALL(char *(const char *), getenv, strdup);
  ALL(void(void *, size_t, size_t, int (*)(const void *, const void *)), qsort);
  ALL(void *(const void *, const void *, size_t, size_t, int (*)(const void *, const void *)), bsearch);
  ALL(long(const char *, char **, int), strtol);
  ALL(long long(const char *, char **, int), strtoll);
  ALL(unsigned long(const char *, char **, int), strtoul);
  ALL(unsigned long long(const char *, char **, int), strtoull);
  ALL(float(const char *, char **), strtof);
  ALL(double(const char *, char **), strtod);
  ALL(long double(const char *, char **), strtold);
  ALL(long(const char *), atol);
  ALL(long long(const char *), atoll);
  ALL(int(unsigned *), rand_r);
  ALL(void(unsigned), srand);
  ALL(long(long), labs);
  ALL(long long(long long), llabs);
  ALL(div_t(int, int), div);
  ALL(ldiv_t(long, long), ldiv);
  ALL(lldiv_t(long long, long long), lldiv);
  ALL(int(const char *, const char *), strcasecmp, strcmp, strcoll);
  ALL(int(const char *, const char *, size_t), strncasecmp, strncmp);
  ALL(void(void *, size_t), bzero);
  ALL(void *(void *, const void *, size_t), memcpy, memmove);
  ALL(void *(void *, int, size_t), memset);
  ALL(int(const void *, const void *, size_t), memcmp);
  ALL(void *(const void *, int, size_t), memchr, memrchr);
  ALL(void *(const void *, size_t, const void *, size_t), memmem);
  ALL(size_t(const char *), strlen);
  ALL(size_t(const char *, size_t), strnlen);
  ALL(char *(char *, const char *), strcpy, stpcpy, strcat, strtok);
  ALL(char *(char *, const char *, size_t), strncpy, strncat);
  ALL(size_t(char *, const char *, size_t), strxfrm);
  ALL(char *(const char *, int), strchr, strrchr);
  ALL(char *(const char *, const char *), strstr, strpbrk);
  ALL(size_t(const char *, const char *), strspn, strcspn);
  ALL(char *(char *, const char *, char **), strtok_r);
  ALL(char *(char **, const char *), strsep);
  ALL(char *(const char *, size_t), strndup);
  ALL(char *(int), strerror);
  ALL(clock_t(void), clock);
  ALL(time_t(time_t *), time);
  ALL(double(time_t, time_t), difftime);
  ALL(int(struct timespec *, int), timespec_get);
  ALL(int(clockid_t, struct timespec *), clock_gettime, clock_getres);
  ALL(int(const struct timespec *, struct timespec *), nanosleep, thrd_sleep);
  ALL(int(thrd_t *, thrd_start_t, void *), thrd_create);
  ALL(thrd_t(void), thrd_current);
  ALL(int(thrd_t, thrd_t), thrd_equal);
  ALL(int(thrd_t), thrd_detach);
  ALL(int(thrd_t, int *), thrd_join);
  ALL(int(mtx_t *, int), mtx_init);
  ALL(void(mtx_t *), mtx_destroy);
  ALL(int(mtx_t *), mtx_lock, mtx_trylock, mtx_unlock);
  ALL(int(mtx_t *, const struct timespec *), mtx_timedlock);
  ALL(int(cnd_t *), cnd_init, cnd_signal, cnd_broadcast);
  ALL(void(cnd_t *), cnd_destroy);
  ALL(int(cnd_t *, mtx_t *), cnd_wait);
  ALL(int(cnd_t *, mtx_t *, const struct timespec *), cnd_timedwait);
  ALL(int(tss_t *, tss_dtor_t), tss_create);
  ALL(void(tss_t), tss_delete);
  ALL(void *(tss_t), tss_get);
  ALL(int(tss_t, void *), tss_set);
  ALL(void(once_flag *, void (*)(void)), call_once);
}

static void constants_stay(void) {
  CHECK(EPERM == 1 && ENOENT == 2 && EINTR == 4 && EIO == 5 && EBADF == 9 && EAGAIN == 11 && ENOMEM == 12);
  CHECK(EACCES == 13 && EBUSY == 16 && EEXIST == 17 && EINVAL == 22 && ESPIPE == 29 && EROFS == 30);
  CHECK(EDOM == 33 && ERANGE == 34 && ENOSYS == 38 && EOVERFLOW == 75 && EILSEQ == 84 && ETIMEDOUT == 110);
  CHECK(CHAR_BIT == 8 && MB_LEN_MAX == 4 && SCHAR_MIN == -128 && SCHAR_MAX == 127 && UCHAR_MAX == 255);
  CHECK(CHAR_MIN == -128 && CHAR_MAX == 127 && SHRT_MIN == -32768 && SHRT_MAX == 32767);
  CHECK(USHRT_MAX == 65535 && INT_MIN == -0x7fffffff - 1 && INT_MAX == 0x7fffffff);
  CHECK(UINT_MAX == 0xffffffff && LONG_MIN == -0x7fffffffffffffff - 1 && LONG_MAX == 0x7fffffffffffffff);
  CHECK(ULONG_MAX == 0xffffffffffffffff && LLONG_MIN == -0x7fffffffffffffff - 1);
  CHECK(LLONG_MAX == 0x7fffffffffffffff && ULLONG_MAX == 0xffffffffffffffff);
  CHECK(SSIZE_MAX == 0x7fffffffffffffff && PATH_MAX == 4096 && FP_NAN == 0 && FP_INFINITE == 1);
  CHECK(FP_ZERO == 2 && FP_SUBNORMAL == 3 && FP_NORMAL == 4 && FP_ILOGB0 == -0x7fffffff - 1);
  CHECK(FP_ILOGBNAN == -0x7fffffff - 1 && EOF == -1 && BUFSIZ == 1024 && FILENAME_MAX == 4096);
  CHECK(SEEK_SET == 0 && SEEK_CUR == 1 && SEEK_END == 2 && _IOFBF == 0 && _IOLBF == 1 && _IONBF == 2);
  CHECK(EXIT_SUCCESS == 0 && EXIT_FAILURE == 1 && RAND_MAX == 0x7fffffff && CLOCKS_PER_SEC == 0xf4240);
  CHECK(TIME_UTC == 1 && CLOCK_REALTIME == 0 && CLOCK_MONOTONIC == 1 && CLOCK_PROCESS_CPUTIME_ID == 2);
  CHECK(CLOCK_THREAD_CPUTIME_ID == 3 && CLOCK_MONOTONIC_RAW == 4 && TSS_DTOR_ITERATIONS == 4);
  CHECK(M_E == 2.718281828459045 && M_LOG2E == 1.4426950408889634);
  CHECK(M_LOG10E == 0.4342944819032518 && M_LN2 == 0.6931471805599453);
  CHECK(M_LN10 == 2.302585092994046 && M_PI == 3.141592653589793);
  CHECK(M_PI_2 == 1.5707963267948966 && M_PI_4 == 0.7853981633974483);
  CHECK(M_1_PI == 0.3183098861837907 && M_2_PI == 0.6366197723675814);
  CHECK(M_2_SQRTPI == 1.1283791670955126 && M_SQRT2 == 1.4142135623730951);
  CHECK(M_SQRT1_2 == 0.7071067811865476);
  CHECK(!strcmp(PRId8 PRId16 PRId32 PRId64 PRIdLEAST8 PRIdLEAST16 PRIdLEAST32 PRIdLEAST64 PRIdFAST8 PRIdFAST16
                    PRIdFAST32 PRIdFAST64 PRIdMAX PRIdPTR,
                "dddlddddlddldldldldld"));
  CHECK(!strcmp(PRIi8 PRIi16 PRIi32 PRIi64 PRIiLEAST8 PRIiLEAST16 PRIiLEAST32 PRIiLEAST64 PRIiFAST8 PRIiFAST16
                    PRIiFAST32 PRIiFAST64 PRIiMAX PRIiPTR,
                "iiiliiiiliililililili"));
  CHECK(!strcmp(PRIo8 PRIo16 PRIo32 PRIo64 PRIoLEAST8 PRIoLEAST16 PRIoLEAST32 PRIoLEAST64 PRIoFAST8 PRIoFAST16
                    PRIoFAST32 PRIoFAST64 PRIoMAX PRIoPTR,
                "ooolooooloolololololo"));
  CHECK(!strcmp(PRIu8 PRIu16 PRIu32 PRIu64 PRIuLEAST8 PRIuLEAST16 PRIuLEAST32 PRIuLEAST64 PRIuFAST8 PRIuFAST16
                    PRIuFAST32 PRIuFAST64 PRIuMAX PRIuPTR,
                "uuuluuuuluulululululu"));
  CHECK(!strcmp(PRIx8 PRIx16 PRIx32 PRIx64 PRIxLEAST8 PRIxLEAST16 PRIxLEAST32 PRIxLEAST64 PRIxFAST8 PRIxFAST16
                    PRIxFAST32 PRIxFAST64 PRIxMAX PRIxPTR,
                "xxxlxxxxlxxlxlxlxlxlx"));
  CHECK(!strcmp(PRIX8 PRIX16 PRIX32 PRIX64 PRIXLEAST8 PRIXLEAST16 PRIXLEAST32 PRIXLEAST64 PRIXFAST8 PRIXFAST16
                    PRIXFAST32 PRIXFAST64 PRIXMAX PRIXPTR,
                "XXXlXXXXlXXlXlXlXlXlX"));
  CHECK(!strcmp(SCNd8 SCNd16 SCNd32 SCNd64 SCNdMAX SCNdPTR, "hhdhddldldld"));
  CHECK(!strcmp(SCNi8 SCNi16 SCNi32 SCNi64 SCNiMAX SCNiPTR, "hhihiililili"));
  CHECK(!strcmp(SCNo8 SCNo16 SCNo32 SCNo64 SCNoMAX SCNoPTR, "hhohoolololo"));
  CHECK(!strcmp(SCNu8 SCNu16 SCNu32 SCNu64 SCNuMAX SCNuPTR, "hhuhuulululu"));
  CHECK(!strcmp(SCNx8 SCNx16 SCNx32 SCNx64 SCNxMAX SCNxPTR, "hhxhxxlxlxlx"));
}

static_assert(sizeof(float_t) == 4 && sizeof(double_t) == 8 && sizeof(ssize_t) == 8 && sizeof(off_t) == 8,
              "types");

static void macros_work(void) {
  static thread_local once_flag once = ONCE_FLAG_INIT;
  static jmp_buf place;
  char *room = alloca(1);
  *room = 1;
  assert(*room);
  call_once(&once, thrd_yield);
  if (!setjmp(place)) longjmp(place, 1);
  if (!_setjmp(place)) _longjmp(place, 1);
  errno = 0;
  CHECK(strtol("99999999999999999999", NULL, 10) == LONG_MAX && errno == ERANGE);
  CHECK(stdin && stdout && stderr && stdin != stdout);
  CHECK(isinf(HUGE_VAL) && isinf(HUGE_VALF) && isinf(HUGE_VALL) && isinf(INFINITY) && isnan(NAN));
  CHECK(fpclassify(1.0) == FP_NORMAL && isfinite(1.0) && isnormal(1.0) && signbit(-1.0));
  CHECK(isgreater(2.0, 1.0) && isgreaterequal(1.0, 1.0) && isless(1.0, 2.0) && islessequal(1.0, 1.0));
  CHECK(islessgreater(1.0, 2.0) && isunordered(NAN, 1.0));
  CHECK(thrd_success == 0 && thrd_busy == 1 && thrd_error == 2 && thrd_nomem == 3 && thrd_timedout == 4);
  CHECK(mtx_plain == 0 && mtx_recursive == 1 && mtx_timed == 2);
  CHECK(div(7, 2).quot == 3 && ldiv(7, 2).quot == 3 && lldiv(7, 2).quot == 3 && imaxdiv(7, 2).quot == 3);
  CHECK(div(7, 2).rem == 1 && ldiv(7, 2).rem == 1 && lldiv(7, 2).rem == 1 && imaxdiv(7, 2).rem == 1);
  CHECK(thrd_sleep(&(struct timespec){.tv_sec = 0, .tv_nsec = 1000}, NULL) == 0);
}

int main(void) {
  functions_link();
  constants_stay();
  macros_work();
  return verdict();
}
