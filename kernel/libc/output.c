/* stdout and stderr. A thread's unfinished line waits in a buffer that the thread borrows until the line
 * ends, so lines never interleave, and exit can find them all. No lock is held while the caller's memory is
 * read. */
#include "file.h"
#include "format.h"
#include <errno.h>
#include <kernel/console.h>
#include <kernel/ending.h>
#include <kernel/spinlock.h>
#include <stdlib.h>
#include <string.h>

enum { LINE_BYTES = 4096 };

struct line {
  struct line *next; /* constant once on the list */
  atomic_bool borrowed;
  struct spinlock lock; /* guards the counts; only the borrower changes `length`, or bytes beyond it */
  size_t sent, length;
  char bytes[LINE_BYTES];
};

/* Lines are never freed. The first is static, so that one thread can print without malloc. */
static struct line first_line;
static struct line *_Atomic lines = &first_line;
static _Thread_local struct line *own_line;
static atomic_bool console_in_mid_line;
static bool abandoned; /* set once no other CPU runs */

static FILE out = {.kind = FILE_CONSOLE_OUT}, errors = {.kind = FILE_CONSOLE_OUT};
FILE *const stdout = &out, *const stderr = &errors;

static void send(const char *bytes, size_t size) {
  if (!size) return;
  console_write(bytes, size);
  atomic_store_explicit(&console_in_mid_line, bytes[size - 1] != '\n', memory_order_relaxed);
}

/* Acquire pairs with the release in borrow_line. */
static struct line *all_lines(void) { return atomic_load_explicit(&lines, memory_order_acquire); }

static struct line *borrow_line(void) {
  for (struct line *line = all_lines(); line; line = line->next)
    /* Acquire pairs with the release in flush_own_line. */
    if (!atomic_exchange_explicit(&line->borrowed, true, memory_order_acquire)) return line;

  struct line *line = calloc(1, sizeof *line);
  if (!line) return NULL;
  atomic_init(&line->borrowed, true);
  line->next = all_lines();
  /* Release pairs with the acquire in all_lines. */
  while (!atomic_compare_exchange_weak_explicit(&lines, &line->next, line, memory_order_release,
                                                memory_order_relaxed)) {
  }
  return line;
}

static void flush_line(struct line *line, bool reset) {
  spin_lock(&line->lock);
  send(line->bytes + line->sent, line->length - line->sent);
  if (reset) line->length = 0;
  line->sent = line->length;
  spin_unlock(&line->lock);
}

static void flush_own_line(void) {
  if (!own_line) return;
  flush_line(own_line, true);
  /* Release pairs with the acquire in borrow_line. */
  atomic_store_explicit(&own_line->borrowed, false, memory_order_release);
  own_line = NULL;
}

void output_flush_all(void) {
  for (struct line *line = all_lines(); line; line = line->next)
    if (line == own_line || !console_is_reserved()) flush_line(line, false);
}

void output_abandon(void) {
  bool after_another = false;
  for (const struct line *line = all_lines(); line; line = line->next) {
    if (line->length <= line->sent || (line != own_line && console_is_reserved())) continue;
    if (after_another && atomic_load_explicit(&console_in_mid_line, memory_order_relaxed)) send("\n", 1);
    send(line->bytes + line->sent, line->length - line->sent);
    after_another = true;
  }
  own_line = NULL;
  abandoned = true;
}

void bellows_end_line(void) {
  output_flush_all();
  if (atomic_load_explicit(&console_in_mid_line, memory_order_relaxed)) send("\n", 1);
}

/* Adds to the thread's line. Without memory for one, the bytes go out at once. */
static void hold(const char *bytes, size_t size) {
  while (size && !abandoned && (own_line || (own_line = borrow_line()))) {
    size_t room = LINE_BYTES - own_line->length, part = size < room ? size : room;
    memcpy(own_line->bytes + own_line->length, bytes, part);
    spin_lock(&own_line->lock);
    own_line->length += part;
    spin_unlock(&own_line->lock);
    if (part == room) flush_own_line();
    bytes += part;
    size -= part;
  }
  send(bytes, size);
}

static void write_bytes(const char *bytes, size_t size) {
  for (const char *newline; (newline = memchr(bytes, '\n', size));) {
    size_t length = (size_t)(newline - bytes) + 1;
    if (own_line) {
      hold(bytes, length);
      flush_own_line();
    } else {
      send(bytes, length);
    }
    bytes += length;
    size -= length;
  }
  hold(bytes, size);
}

static bool writable(FILE *file) {
  if (file->kind == FILE_CONSOLE_OUT) return true;
  atomic_store_explicit(&file->failed, true, memory_order_relaxed);
  errno = EBADF;
  return false;
}

static void end_call(FILE *file) {
  if (atomic_load_explicit(&file->unbuffered, memory_order_relaxed)) flush_own_line();
}

int vfprintf(FILE *restrict file, const char *restrict format, va_list arguments) {
  if (!writable(file)) return EOF;
  char buffer[BUFSIZ];
  struct sink sink = {.buffer = buffer, .capacity = sizeof buffer, .drain = write_bytes};
  int length = format_write(&sink, format, arguments);
  write_bytes(buffer, sink.used);
  end_call(file);
  return length;
}

size_t fwrite(const void *restrict items, size_t size, size_t count, FILE *restrict file) {
  if (!size || !writable(file)) return 0;
  write_bytes(items, size * count);
  end_call(file);
  return count;
}

int fputc(int byte, FILE *file) {
  unsigned char value = (unsigned char)byte;
  return fwrite(&value, 1, 1, file) ? value : EOF;
}

int fputs(const char *restrict text, FILE *restrict file) {
  size_t length = strlen(text);
  return fwrite(text, 1, length, file) == length ? 0 : EOF;
}

int putc(int byte, FILE *file) { return fputc(byte, file); }
int putchar(int byte) { return fputc(byte, stdout); }
int puts(const char *text) { return printf("%s\n", text); }

void perror(const char *prefix) {
  fprintf(stderr, "%s%s%s\n", prefix ? prefix : "", prefix && *prefix ? ": " : "", strerror(errno));
}

int fflush(FILE *file) {
  if (!file || file->kind == FILE_CONSOLE_OUT) flush_own_line();
  return 0;
}

int setvbuf(FILE *restrict file, char *restrict buffer, int mode, size_t size) {
  (void)buffer, (void)size;
  if (mode != _IOFBF && mode != _IOLBF && mode != _IONBF) return EOF;
  atomic_store_explicit(&file->unbuffered, mode == _IONBF, memory_order_relaxed);
  return 0;
}

void setbuf(FILE *restrict file, char *restrict buffer) {
  setvbuf(file, buffer, buffer ? _IOFBF : _IONBF, BUFSIZ);
}
