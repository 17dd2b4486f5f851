/* The functions of <string.h> that allocate or keep state, and so are not for traps. */
#include <stdlib.h>
#include <string.h>

char *strndup(const char *text, size_t limit) {
  size_t length = strnlen(text, limit);
  char *copy = malloc(length + 1);
  if (!copy) return NULL;
  copy[length] = 0;
  return memcpy(copy, text, length);
}

char *strdup(const char *text) { return strndup(text, strlen(text)); }

char *strtok(char *restrict text, const char *restrict separators) {
  static _Thread_local char *rest;
  return strtok_r(text, separators, &rest);
}
