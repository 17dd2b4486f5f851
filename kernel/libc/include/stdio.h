/* stdout and stderr both go to the serial console, a whole line of one thread at a time. Only reading stdin
 * is a safepoint. The one file is that of --input. */
#pragma once
#include <stdarg.h>
#include <stddef.h>
#include <sys/types.h>

#define EOF (-1)
#define BUFSIZ 1024
#define FILENAME_MAX 4096
#define SEEK_SET 0
#define SEEK_CUR 1
#define SEEK_END 2
#define _IOFBF 0
#define _IOLBF 1
#define _IONBF 2

typedef struct bellows_file FILE;
typedef long fpos_t;

extern FILE *const stdin, *const stdout, *const stderr;
#define stdin stdin
#define stdout stdout
#define stderr stderr

#define BELLOWS_FORMAT_(kind, string, first) __attribute__((__format__(__##kind##__, string, first)))

int printf(const char *restrict format, ...) BELLOWS_FORMAT_(printf, 1, 2);
int fprintf(FILE *restrict file, const char *restrict format, ...) BELLOWS_FORMAT_(printf, 2, 3);
int sprintf(char *restrict to, const char *restrict format, ...) BELLOWS_FORMAT_(printf, 2, 3);
int snprintf(char *restrict to, size_t size, const char *restrict format, ...) BELLOWS_FORMAT_(printf, 3, 4);
int asprintf(char **restrict to, const char *restrict format, ...) BELLOWS_FORMAT_(printf, 2, 3);
int vprintf(const char *restrict format, va_list arguments) BELLOWS_FORMAT_(printf, 1, 0);
int vfprintf(FILE *restrict file, const char *restrict format, va_list arguments)
    BELLOWS_FORMAT_(printf, 2, 0);
int vsprintf(char *restrict to, const char *restrict format, va_list arguments) BELLOWS_FORMAT_(printf, 2, 0);
int vsnprintf(char *restrict to, size_t size, const char *restrict format, va_list arguments)
    BELLOWS_FORMAT_(printf, 3, 0);
int vasprintf(char **restrict to, const char *restrict format, va_list arguments)
    BELLOWS_FORMAT_(printf, 2, 0);

int scanf(const char *restrict format, ...) BELLOWS_FORMAT_(scanf, 1, 2);
int fscanf(FILE *restrict file, const char *restrict format, ...) BELLOWS_FORMAT_(scanf, 2, 3);
int sscanf(const char *restrict text, const char *restrict format, ...) BELLOWS_FORMAT_(scanf, 2, 3);
int vscanf(const char *restrict format, va_list arguments) BELLOWS_FORMAT_(scanf, 1, 0);
int vfscanf(FILE *restrict file, const char *restrict format, va_list arguments) BELLOWS_FORMAT_(scanf, 2, 0);
int vsscanf(const char *restrict text, const char *restrict format, va_list arguments)
    BELLOWS_FORMAT_(scanf, 2, 0);

int fputc(int byte, FILE *file);
int putc(int byte, FILE *file);
int putchar(int byte);
int fputs(const char *restrict text, FILE *restrict file);
int puts(const char *text);
size_t fwrite(const void *restrict items, size_t size, size_t count, FILE *restrict file);
void perror(const char *prefix);
int fflush(FILE *file);

/* Sends what any thread has written, and then a newline if that left a line unfinished. */
void bellows_end_line(void);

int setvbuf(FILE *restrict file, char *restrict buffer, int mode, size_t size);
void setbuf(FILE *restrict file, char *restrict buffer);

/* Opens the --input file for reading, by its name, its base name or "input". */
FILE *fopen(const char *restrict name, const char *restrict mode);
int fclose(FILE *file);
int fgetc(FILE *file);
int getc(FILE *file);
int getchar(void);
int ungetc(int byte, FILE *file);
char *fgets(char *restrict to, int size, FILE *restrict file);
ssize_t getline(char **restrict line, size_t *restrict capacity, FILE *restrict file);
ssize_t getdelim(char **restrict line, size_t *restrict capacity, int delimiter, FILE *restrict file);
size_t fread(void *restrict items, size_t size, size_t count, FILE *restrict file);
int fseek(FILE *file, long offset, int origin);
long ftell(FILE *file);
int fgetpos(FILE *restrict file, fpos_t *restrict position);
int fsetpos(FILE *file, const fpos_t *position);
void rewind(FILE *file);
int feof(FILE *file);
int ferror(FILE *file);
void clearerr(FILE *file);
