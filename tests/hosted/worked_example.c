/* The seven objects of docs/architecture.md. Each figure is worked out by the collector's own code, and must
 * then stand in that page. */
#include "gc/compressor/forward.h"
#include "tests/tap.h"

enum { A, B, C, D, E, F, G, OBJECTS, BLOCKS = 11 };
static const size_t sizes[OBJECTS] = {3, 2, 4, 61, 600, 10, 3};
static const bool live[OBJECTS] = {[A] = true, [C] = true, [E] = true, [G] = true};

static const uintptr_t from_base = SLOT_ADDRESS(SLOT_MOVING), to_base = SLOT_ADDRESS(SLOT_MOVING + 1);
static size_t first_word[OBJECTS], live_before[BLOCKS];
static uint64_t markbits[BLOCKS], offset_vector[BLOCKS];

static char manual[1 << 16];

/* With each run of blanks and line ends as one blank. */
static bool read_manual(void) {
  FILE *file = fopen("docs/architecture.md", "r");
  if (!file) return false;
  size_t length = 0;
  for (int c; length < sizeof manual - 1 && (c = getc(file)) != EOF;) {
    if (c == '\n') c = ' ';
    if (c != ' ' || !length || manual[length - 1] != ' ') manual[length++] = (char)c;
  }
  return fclose(file) == 0;
}

__attribute__((format(printf, 1, 2))) static void manual_says(const char *format, ...) {
  char text[200];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  tap_ok(strstr(manual, text) != NULL, "the manual says: %s", text);
}

static void compute_tables(void) {
  for (size_t object = 0, word = 0; object < OBJECTS; object++) {
    first_word[object] = word;
    for (size_t end = word + sizes[object]; word < end; word++)
      markbits[word / BLOCK_WORDS] |= (uint64_t)live[object] << word % BLOCK_WORDS;
  }
  for (size_t block = 0, words = 0; block < BLOCKS; words += count_bits(markbits[block++])) {
    live_before[block] = words;
    offset_vector[block] = offset_entry(markbits[block], from_base + block * BLOCK_WORDS * WORD_BYTES,
                                        to_base + words * WORD_BYTES);
  }
}

static uintptr_t old_address(size_t word) { return from_base + word * WORD_BYTES; }

static uintptr_t forwarded(size_t word) {
  struct forwarding tables = {.from_base = from_base,
                              .marked_words = (size_t)BLOCKS * BLOCK_WORDS,
                              .markbits = markbits,
                              .offset_vector = offset_vector};
  return new_address(&tables, old_address(word), word);
}

static void check_object(size_t object) {
  size_t word = first_word[object];
  char fate[32] = "dead";
  if (live[object]) snprintf(fate, sizeof fate, "`%#lx`", forwarded(word));
  manual_says("| %c | %zu | %zu | `%#lx` | %s |", (int)('A' + object), word, sizes[object], old_address(word),
              fate);
}

static void check_block(size_t block) {
  size_t word = block * BLOCK_WORDS;
  manual_says("| %zu | %zu to %zu | `0x%016lx` | %zu | `%#lx` |", block, word, word + BLOCK_WORDS - 1,
              markbits[block], live_before[block], forwarded(word + lowest_bit(markbits[block])));
}

static void check_formula(size_t object) {
  size_t word = first_word[object], block = word / BLOCK_WORDS, bit = word % BLOCK_WORDS;
  manual_says("%c: block %zu, bit %zu: %#lx + 8 * %zu = %#lx", (int)('A' + object), block, bit,
              offset_vector[block], count_bits(markbits[block] & low_bits(bit)), forwarded(word));
}

/* The same objects in the real heap, through a real cycle. */
static void check_heap(void) {
  GC_SCOPE;
  struct gc_array *made[OBJECTS]; /* the heap is empty, so no cycle runs meanwhile */
  for (size_t object = 0; object < OBJECTS; object++) {
    made[object] = gc_new_array(sizes[object] - sizeof(struct gc_array) / WORD_BYTES);
    tap_equal(made[object], old_address(first_word[object]), "%c is allocated there", (int)('A' + object));
  }
  made[G]->items[0] = made[C];
  made[C]->items[0] = made[A];
  made[C]->items[1] = made[E];
  struct gc_array **root = gc_root(made[G]);
  gc_compact();
  const struct gc_array *c = (*root)->items[0];
  tap_equal(*root, forwarded(first_word[G]), "a cycle moves G there");
  tap_equal(c, forwarded(first_word[C]), "and C");
  tap_equal(c->items[0], forwarded(first_word[A]), "and A");
  tap_equal(c->items[1], forwarded(first_word[E]), "and E");

  size_t into_e = moving.page_start[1];
  tap_equal(forwarded(first_word[E] + into_e), to_base + PAGE_SIZE, "page 1 begins inside E");
  manual_says("begins with old word %zu, which is %zu words into E", first_word[E] + into_e, into_e);
  manual_says("%zu of E and %zu of G", sizes[E] - into_e, sizes[G]);
}

int main(void) {
  if (!tap_ok(read_manual(), "the manual can be read")) return tap_done();
  compute_tables();
  for (size_t object = 0; object < OBJECTS; object++) check_object(object);
  check_block(0);
  check_block(1);
  check_block(BLOCKS - 1);
  tap_ok(offset_vector[1] & DENSE_BLOCK, "the entry of block 1 is a distance");
  check_formula(C);
  check_formula(G);
  check_heap();
  return tap_done();
}
