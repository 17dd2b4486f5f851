/* The functions of <string.h> that need no malloc or thread-local storage. Traps call them, so this file is
 * built without vector registers. The loops move 64 bytes a turn because an emulator charges `rep movsb` and
 * `rep stosb` by the byte. */
#include <ctype.h>
#include <stdint.h>
#include <string.h>

/* Volatile keeps each access one instruction: a marker may be reading the same pointer array. */
typedef volatile uint64_t __attribute__((may_alias, aligned(1))) word;
enum { WORD = sizeof(word), TURN_WORDS = 8, TURN = TURN_WORDS * WORD };

static inline void copy_upward(unsigned char *to, const unsigned char *from, size_t size) {
  for (; size && (uintptr_t)to % WORD; size--) *to++ = *from++;
  for (; size >= TURN; size -= TURN, to += TURN, from += TURN) {
#pragma GCC unroll 8
    for (int i = 0; i < TURN_WORDS; i++) ((word *)to)[i] = ((const word *)from)[i];
  }
  for (; size >= WORD; size -= WORD, to += WORD, from += WORD) *(word *)to = *(const word *)from;
  while (size--) *to++ = *from++;
}

/* Takes the ends of the two ranges. */
static inline void copy_downward(unsigned char *to, const unsigned char *from, size_t size) {
  for (; size && (uintptr_t)to % WORD; size--) *--to = *--from;
  for (; size >= TURN; size -= TURN, to -= TURN, from -= TURN) {
#pragma GCC unroll 8
    for (int i = 1; i <= TURN_WORDS; i++) ((word *)to)[-i] = ((const word *)from)[-i];
  }
  for (; size >= WORD; size -= WORD, to -= WORD, from -= WORD) ((word *)to)[-1] = ((const word *)from)[-1];
  while (size--) *--to = *--from;
}

void *memcpy(void *restrict to, const void *restrict from, size_t size) {
  copy_upward(to, from, size);
  return to;
}

void *memmove(void *to, const void *from, size_t size) {
  if ((uintptr_t)to - (uintptr_t)from >= size)
    copy_upward(to, from, size);
  else
    copy_downward((unsigned char *)to + size, (const unsigned char *)from + size, size);
  return to;
}

void *memset(void *to, int byte, size_t size) {
  unsigned char *at = to;
  uint64_t pattern = (unsigned char)byte * (UINT64_MAX / UINT8_MAX);
  for (; size && (uintptr_t)at % WORD; size--) *at++ = (unsigned char)byte;
  for (; size >= 4 * TURN; size -= 4 * TURN, at += 4 * TURN) {
#pragma GCC unroll 32
    for (int i = 0; i < 4 * TURN_WORDS; i++) ((word *)at)[i] = pattern;
  }
  for (; size >= TURN; size -= TURN, at += TURN) {
#pragma GCC unroll 8
    for (int i = 0; i < TURN_WORDS; i++) ((word *)at)[i] = pattern;
  }
  for (; size >= WORD; size -= WORD, at += WORD) *(word *)at = pattern;
  while (size--) *at++ = (unsigned char)byte;
  return to;
}

void bzero(void *to, size_t size) { memset(to, 0, size); }

int memcmp(const void *left, const void *right, size_t size) {
  const unsigned char *a = left, *b = right;
  for (; size >= WORD && *(const word *)a == *(const word *)b; size -= WORD) a += WORD, b += WORD;
  for (; size; size--, a++, b++)
    if (*a != *b) return *a - *b;
  return 0;
}

void *memchr(const void *bytes, int byte, size_t size) {
  for (const unsigned char *at = bytes; size; size--, at++)
    if (*at == (unsigned char)byte) return (void *)at;
  return NULL;
}

void *memrchr(const void *bytes, int byte, size_t size) {
  for (const unsigned char *at = bytes; size--;)
    if (at[size] == (unsigned char)byte) return (void *)(at + size);
  return NULL;
}

void *memmem(const void *bytes, size_t size, const void *part, size_t part_size) {
  for (const char *at = bytes; size >= part_size; size--, at++)
    if (memcmp(at, part, part_size) == 0) return (void *)at;
  return NULL;
}

size_t strlen(const char *text) {
  const char *end = text;
  while (*end) end++;
  return (size_t)(end - text);
}

size_t strnlen(const char *text, size_t limit) {
  size_t length = 0;
  while (length < limit && text[length]) length++;
  return length;
}

char *stpcpy(char *restrict to, const char *restrict from) {
  while ((*to = *from++)) to++;
  return to;
}

char *strcpy(char *restrict to, const char *restrict from) {
  stpcpy(to, from);
  return to;
}

char *strncpy(char *restrict to, const char *restrict from, size_t size) {
  size_t length = strnlen(from, size);
  memset(to + length, 0, size - length);
  return memcpy(to, from, length);
}

char *strcat(char *restrict to, const char *restrict from) {
  stpcpy(to + strlen(to), from);
  return to;
}

char *strncat(char *restrict to, const char *restrict from, size_t limit) {
  size_t length = strnlen(from, limit);
  char *tail = memcpy(to + strlen(to), from, length);
  tail[length] = 0;
  return to;
}

int strcmp(const char *left, const char *right) {
  while (*left && *left == *right) left++, right++;
  return (unsigned char)*left - (unsigned char)*right;
}

int strncmp(const char *left, const char *right, size_t limit) {
  for (; limit && *left && *left == *right; limit--) left++, right++;
  return limit ? (unsigned char)*left - (unsigned char)*right : 0;
}

int strncasecmp(const char *left, const char *right, size_t limit) {
  for (; limit; limit--, left++, right++) {
    int difference = tolower((unsigned char)*left) - tolower((unsigned char)*right);
    if (difference || !*left) return difference;
  }
  return 0;
}

int strcasecmp(const char *left, const char *right) { return strncasecmp(left, right, SIZE_MAX); }
int strcoll(const char *left, const char *right) { return strcmp(left, right); }

size_t strxfrm(char *restrict to, const char *restrict from, size_t size) {
  size_t length = strlen(from);
  if (length < size) memcpy(to, from, length + 1);
  return length;
}

char *strchr(const char *text, int byte) {
  for (; *text != (char)byte; text++)
    if (!*text) return NULL;
  return (char *)text;
}

char *strrchr(const char *text, int byte) { return memrchr(text, byte, strlen(text) + 1); }

char *strstr(const char *text, const char *part) {
  for (size_t length = strlen(part); strncmp(text, part, length) != 0; text++)
    if (!*text) return NULL;
  return (char *)text;
}

size_t strspn(const char *text, const char *set) {
  size_t length = 0;
  while (text[length] && strchr(set, text[length])) length++;
  return length;
}

size_t strcspn(const char *text, const char *set) {
  size_t length = 0;
  while (!strchr(set, text[length])) length++;
  return length;
}

char *strpbrk(const char *text, const char *set) {
  text += strcspn(text, set);
  return *text ? (char *)text : NULL;
}

char *strsep(char **restrict rest, const char *restrict separators) {
  char *token = *rest;
  if (token && (*rest = strpbrk(token, separators))) *(*rest)++ = 0;
  return token;
}

char *strtok_r(char *restrict text, const char *restrict separators, char **restrict rest) {
  if (text) *rest = text;
  char *token;
  do token = strsep(rest, separators);
  while (token && !*token);
  return token;
}

int ffs(int bits) { return bits ? __builtin_ctz((unsigned)bits) + 1 : 0; }
