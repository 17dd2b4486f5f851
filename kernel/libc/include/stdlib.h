#pragma once
#include <alloca.h>
#include <bellows/language.h>
#include <stddef.h>

BELLOWS_BEGIN_

#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1
#define RAND_MAX 0x7fffffff

/* Memory outside the collected heap, aligned to 16. Not safepoints. */
void *malloc(size_t size) __attribute__((__malloc__, __alloc_size__(1)));
void *calloc(size_t count, size_t size) __attribute__((__malloc__, __alloc_size__(1, 2)));
void *realloc(void *block, size_t size) __attribute__((__alloc_size__(2)));
void *aligned_alloc(size_t alignment, size_t size) __attribute__((__malloc__, __alloc_size__(2)));
int posix_memalign(void **block, size_t alignment, size_t size);
void free(void *block);

/* A status outside 0 to 63 is reported, and becomes 1. */
BELLOWS_NORETURN_ void exit(int status);
BELLOWS_NORETURN_ void _Exit(int status);
BELLOWS_NORETURN_ void abort(void);
int atexit(void (*handler)(void));

/* The environment is empty. */
char *getenv(const char *name);

void qsort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *));
void *bsearch(const void *key, const void *items, size_t count, size_t size,
              int (*compare)(const void *, const void *));

long strtol(const char *__restrict text, char **__restrict end, int base);
long long strtoll(const char *__restrict text, char **__restrict end, int base);
unsigned long strtoul(const char *__restrict text, char **__restrict end, int base);
unsigned long long strtoull(const char *__restrict text, char **__restrict end, int base);
float strtof(const char *__restrict text, char **__restrict end);
double strtod(const char *__restrict text, char **__restrict end);
long double strtold(const char *__restrict text, char **__restrict end);
int atoi(const char *text);
long atol(const char *text);
long long atoll(const char *text);
double atof(const char *text);

int rand(void);
int rand_r(unsigned *seed);
void srand(unsigned seed);

typedef struct {
  int quot, rem;
} div_t;
typedef struct {
  long quot, rem;
} ldiv_t;
typedef struct {
  long long quot, rem;
} lldiv_t;

int abs(int value);
long labs(long value);
long long llabs(long long value);
div_t div(int dividend, int divisor);
ldiv_t ldiv(long dividend, long divisor);
lldiv_t lldiv(long long dividend, long long divisor);

BELLOWS_END_
