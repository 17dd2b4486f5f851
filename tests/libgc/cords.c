/* Boehm's cords, which are trees of strings in the collector's heap. */
#include <gc.h>
#include <gc/cord.h>
#include <stdio.h>

static char letter(size_t i, void *data) { return (char)(*(const char *)data + i % 26); }

static int add_to_hash(char c, void *hash) {
  *(unsigned long *)hash = *(unsigned long *)hash * 31 + (unsigned char)c;
  return 0;
}

int main(void) {
  GC_INIT();
  CORD text = CORD_from_fn(letter, GC_STRDUP("a"), 5000);
  unsigned long seed = 1;
  for (int i = 1; i <= 40000; i++) {
    seed = seed * 6364136223846793005UL + 1442695040888963407UL;
    size_t length = CORD_len(text), at = (seed >> 33) % length;
    CORD word;
    CORD_sprintf(&word, "<%d %r>", i, CORD_substr(text, at, 3));
    text = CORD_catn(3, CORD_substr(text, 0, at), word, CORD_substr(text, at + i % 16, length));
    if (i % 10000) continue;
    text = CORD_balance(text);
    GC_gcollect();
    unsigned long hash = 0;
    CORD_iter(text, add_to_hash, &hash);
    printf("%d edits: %zu characters, hash %lx, ending in %s\n", i, CORD_len(text), hash,
           CORD_to_char_star(CORD_substr(text, CORD_len(text) - 20, 20)));
  }
  return 0;
}
