/* stdout and stderr both go to the serial console, a whole line of one thread at a time. Only reading stdin
 * is a safepoint. The one file is that of --input. */
#pragma once
#include <bellows/language.h>
#include <stdarg.h>
#include <stddef.h>
#include <sys/types.h>

BELLOWS_BEGIN_

#define EOF (-1)
#define BUFSIZ 1024
#define FILENAME_MAX 4096
#define SEEK_SET 0
#define SEEK_CUR 1
#define SEEK_END 2
#define _IOFBF 0
#define _IOLBF 1
#define _IONBF 2

/* The members are private. */
typedef struct bellows_file {
  unsigned kind; /* the library's enum file_kind */
  BELLOWS_ATOMIC_(unsigned char) failed, at_end, unbuffered;

  /* For reading. stdin is guarded by a lock; an opened file is for one thread at a time. */
  const unsigned char *bytes;
  size_t size, position;
  unsigned char pushed[8];
  size_t pushed_count;
} FILE;

typedef long fpos_t;

extern FILE *const stdin, *const stdout, *const stderr;
#define stdin stdin
#define stdout stdout
#define stderr stderr

#define BELLOWS_FORMAT_(kind, string, first) __attribute__((__format__(__##kind##__, string, first)))

int printf(const char *__restrict format, ...) BELLOWS_FORMAT_(printf, 1, 2);
int fprintf(FILE *__restrict file, const char *__restrict format, ...) BELLOWS_FORMAT_(printf, 2, 3);
int sprintf(char *__restrict to, const char *__restrict format, ...) BELLOWS_FORMAT_(printf, 2, 3);
int snprintf(char *__restrict to, size_t size, const char *__restrict format, ...)
    BELLOWS_FORMAT_(printf, 3, 4);
int asprintf(char **__restrict to, const char *__restrict format, ...) BELLOWS_FORMAT_(printf, 2, 3);
int vprintf(const char *__restrict format, va_list arguments) BELLOWS_FORMAT_(printf, 1, 0);
int vfprintf(FILE *__restrict file, const char *__restrict format, va_list arguments)
    BELLOWS_FORMAT_(printf, 2, 0);
int vsprintf(char *__restrict to, const char *__restrict format, va_list arguments)
    BELLOWS_FORMAT_(printf, 2, 0);
int vsnprintf(char *__restrict to, size_t size, const char *__restrict format, va_list arguments)
    BELLOWS_FORMAT_(printf, 3, 0);
int vasprintf(char **__restrict to, const char *__restrict format, va_list arguments)
    BELLOWS_FORMAT_(printf, 2, 0);

int scanf(const char *__restrict format, ...) BELLOWS_FORMAT_(scanf, 1, 2);
int fscanf(FILE *__restrict file, const char *__restrict format, ...) BELLOWS_FORMAT_(scanf, 2, 3);
int sscanf(const char *__restrict text, const char *__restrict format, ...) BELLOWS_FORMAT_(scanf, 2, 3);
int vscanf(const char *__restrict format, va_list arguments) BELLOWS_FORMAT_(scanf, 1, 0);
int vfscanf(FILE *__restrict file, const char *__restrict format, va_list arguments)
    BELLOWS_FORMAT_(scanf, 2, 0);
int vsscanf(const char *__restrict text, const char *__restrict format, va_list arguments)
    BELLOWS_FORMAT_(scanf, 2, 0);

int fputc(int byte, FILE *file);
int putc(int byte, FILE *file);
int putchar(int byte);
int fputs(const char *__restrict text, FILE *__restrict file);
int puts(const char *text);
size_t fwrite(const void *__restrict items, size_t size, size_t count, FILE *__restrict file);
void perror(const char *prefix);
int fflush(FILE *file);

/* Sends what any thread has written, and then a newline if that left a line unfinished. */
void bellows_end_line(void);

int setvbuf(FILE *__restrict file, char *__restrict buffer, int mode, size_t size);
void setbuf(FILE *__restrict file, char *__restrict buffer);

/* Opens the --input file for reading, by its name, its base name or "input". */
FILE *fopen(const char *__restrict name, const char *__restrict mode);
int fclose(FILE *file);
int fgetc(FILE *file);
int getc(FILE *file);
int getchar(void);
int ungetc(int byte, FILE *file);
char *fgets(char *__restrict to, int size, FILE *__restrict file);
size_t fread(void *__restrict items, size_t size, size_t count, FILE *__restrict file);
int fseek(FILE *file, long offset, int origin);
long ftell(FILE *file);
int fgetpos(FILE *__restrict file, fpos_t *__restrict position);
int fsetpos(FILE *file, const fpos_t *position);
void rewind(FILE *file);
int feof(FILE *file);
int ferror(FILE *file);
void clearerr(FILE *file);

/* Programs in strict C89 often have a getline of their own. */
#if !defined __STRICT_ANSI__ || defined __STDC_VERSION__ || defined __cplusplus ||                           \
    defined _POSIX_C_SOURCE || defined _XOPEN_SOURCE || defined _GNU_SOURCE || defined _DEFAULT_SOURCE
ssize_t getline(char **__restrict line, size_t *__restrict capacity, FILE *__restrict file);
ssize_t getdelim(char **__restrict line, size_t *__restrict capacity, int delimiter, FILE *__restrict file);
#endif

BELLOWS_END_
