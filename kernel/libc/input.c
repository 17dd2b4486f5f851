/* Reading: stdin from the serial console, and the --input file. */
#include "file.h"
#include <bellows/system.h>
#include <errno.h>
#include <kernel/console.h>
#include <stdlib.h>
#include <string.h>
#include <threads.h>

enum { END_OF_TRANSMISSION = 4, FIRST_LINE_CAPACITY = 128 };

static struct {
  mtx_t lock; /* guards all of this */
  char bytes[BUFSIZ];
  bool after_return;
  FILE file;
} console = {.file = {.kind = FILE_CONSOLE_IN}};

FILE *const stdin = &console.file;

static int fail(int number) {
  errno = number;
  return EOF;
}

static void set_flag(atomic_uchar *flag, bool value) {
  atomic_store_explicit(flag, value, memory_order_relaxed);
}

int feof(FILE *file) { return atomic_load_explicit(&file->at_end, memory_order_relaxed); }
int ferror(FILE *file) { return atomic_load_explicit(&file->failed, memory_order_relaxed); }

void clearerr(FILE *file) {
  set_flag(&file->at_end, false);
  set_flag(&file->failed, false);
}

bool file_lock(FILE *file) {
  if (file->kind == FILE_CONSOLE_OUT) {
    set_flag(&file->failed, true);
    errno = EBADF;
    return false;
  }
  if (file->kind == FILE_CONSOLE_IN) {
    fflush(stdout);
    mtx_lock(&console.lock);
  }
  return true;
}

void file_unlock(FILE *file) {
  if (file->kind == FILE_CONSOLE_IN) mtx_unlock(&console.lock);
}

/* CR, LF and CR LF are each one newline. */
static int console_get(FILE *file) {
  for (;;) {
    if (file->position == file->size) {
      file->size = console_read(console.bytes, sizeof console.bytes);
      file->position = 0;
    }
    int byte = (unsigned char)console.bytes[file->position++];
    bool second_of_pair = byte == '\n' && console.after_return;
    console.after_return = byte == '\r';
    if (!second_of_pair) return byte == '\r' ? '\n' : byte == END_OF_TRANSMISSION ? EOF : byte;
  }
}

int file_get(FILE *file) {
  if (file->pushed_count) return file->pushed[--file->pushed_count];
  if (feof(file)) return EOF;
  int byte = EOF;
  if (file->kind == FILE_CONSOLE_IN)
    byte = console_get(file);
  else if (file->kind == FILE_STRING ? file->bytes[file->position] != 0 : file->position < file->size)
    byte = file->bytes[file->position++];
  if (byte == EOF) set_flag(&file->at_end, true);
  return byte;
}

int file_unget(FILE *file, int byte) {
  if (byte == EOF || file->pushed_count == sizeof file->pushed) return EOF;
  /* The console says Ctrl-D only once, so its end must outlast the pushed byte. */
  if (file->kind == FILE_CONSOLE_IN && feof(file)) file->position--;
  set_flag(&file->at_end, false);
  return file->pushed[file->pushed_count++] = (unsigned char)byte;
}

int fgetc(FILE *file) {
  if (!file_lock(file)) return EOF;
  int byte = file_get(file);
  file_unlock(file);
  return byte;
}

int getc(FILE *file) { return fgetc(file); }
int getchar(void) { return fgetc(stdin); }

int ungetc(int byte, FILE *file) {
  if (!file_lock(file)) return EOF;
  byte = file_unget(file, byte);
  file_unlock(file);
  return byte;
}

char *fgets(char *restrict to, int size, FILE *restrict file) {
  if (size <= 0 || !file_lock(file)) return NULL;
  int length = 0;
  for (int byte = 0; length < size - 1 && byte != '\n' && (byte = file_get(file)) != EOF;)
    to[length++] = (char)byte;
  file_unlock(file);
  if (length == 0 && size > 1) return NULL;
  to[length] = 0;
  return to;
}

static ssize_t read_delimited(char **line, size_t *capacity, int delimiter, FILE *file) {
  if (!*line) *capacity = 0;
  size_t length = 0;
  for (int byte = EOF; byte != (unsigned char)delimiter && (byte = file_get(file)) != EOF;) {
    if (length + 2 > *capacity) {
      size_t wanted = 2 * length + FIRST_LINE_CAPACITY;
      char *grown = realloc(*line, wanted);
      if (!grown) {
        set_flag(&file->failed, true);
        return -1;
      }
      *line = grown;
      *capacity = wanted;
    }
    (*line)[length++] = (char)byte;
    (*line)[length] = 0;
  }
  return length ? (ssize_t)length : -1;
}

ssize_t getdelim(char **restrict line, size_t *restrict capacity, int delimiter, FILE *restrict file) {
  if (!file_lock(file)) return -1;
  ssize_t length = read_delimited(line, capacity, delimiter, file);
  file_unlock(file);
  return length;
}

ssize_t getline(char **restrict line, size_t *restrict capacity, FILE *restrict file) {
  return getdelim(line, capacity, '\n', file);
}

size_t fread(void *restrict items, size_t size, size_t count, FILE *restrict file) {
  if (!size || !file_lock(file)) return 0;
  unsigned char *to = items;
  size_t wanted = size * count, done = 0;
  for (int byte; done < wanted && (byte = file_get(file)) != EOF;) {
    to[done++] = (unsigned char)byte;
    if (file->kind != FILE_INPUT || file->pushed_count || file->position >= file->size) continue;
    size_t left = file->size - file->position, part = wanted - done < left ? wanted - done : left;
    memcpy(to + done, file->bytes + file->position, part);
    file->position += part;
    done += part;
  }
  file_unlock(file);
  return done / size;
}

static const char *base_name(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? slash + 1 : path;
}

FILE *fopen(const char *restrict name, const char *restrict mode) {
  struct bellows_input input = bellows_input();
  bool named = strcmp(name, "input") == 0 ||
               (input.name && (strcmp(name, input.name) == 0 || strcmp(name, base_name(input.name)) == 0));
  bool writes = mode[0] != 'r' || strchr(mode, '+');
  if (writes || !input.bytes || !named) {
    errno = writes ? EROFS : ENOENT;
    return NULL;
  }
  FILE *file = malloc(sizeof *file);
  if (file) *file = (FILE){.kind = FILE_INPUT, .bytes = input.bytes, .size = input.size};
  return file;
}

int fclose(FILE *file) {
  if (file->kind != FILE_INPUT) return fflush(file);
  free(file);
  return 0;
}

long ftell(FILE *file) {
  return file->kind == FILE_INPUT ? (long)(file->position - file->pushed_count) : fail(ESPIPE);
}

int fseek(FILE *file, long offset, int origin) {
  if (file->kind != FILE_INPUT) return fail(ESPIPE);
  if (origin != SEEK_SET && origin != SEEK_CUR && origin != SEEK_END) return fail(EINVAL);
  long base = origin == SEEK_SET ? 0 : origin == SEEK_CUR ? ftell(file) : (long)file->size;
  if (__builtin_add_overflow(base, offset, &offset) || offset < 0) return fail(EINVAL);
  file->position = (size_t)offset;
  file->pushed_count = 0;
  set_flag(&file->at_end, false);
  return 0;
}

void rewind(FILE *file) {
  fseek(file, 0, SEEK_SET);
  clearerr(file);
}

int fgetpos(FILE *restrict file, fpos_t *restrict position) { return (*position = ftell(file)) < 0 ? -1 : 0; }
int fsetpos(FILE *file, const fpos_t *position) { return fseek(file, *position, SEEK_SET); }
