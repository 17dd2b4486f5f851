/* The MSE reader: what it counts, what it refuses and where, and seeded mutations of a model. */
#include "gc/workloads/harness.h"
#include "gc/workloads/moose/model.h"
#include "tests/tap.h"
#include <stdlib.h>

enum { MOST_EDITS = 4, MOST_RUN = 12 };

BELLOWS_OPTION(seed, .name = "seed", .help = "start of the mutations", .max = UINT64_MAX, .value = 1);
BELLOWS_OPTION(mutants, .name = "mutants", .help = "texts to try", .min = 1000, .max = UINT32_MAX,
               .value = 20000);

enum outcome { REFUSED, LOADED, INCONSISTENT };

static bool agree(const struct mse_counts *heap, const struct mse_counts *text,
                  const struct mse_flaws *flaws) {
  return heap->elements == text->elements && heap->attributes == text->attributes &&
         heap->references == text->references && heap->string_bytes == text->string_bytes &&
         heap->dangling == flaws->dangling.count && heap->duplicate_ids == flaws->duplicate.count;
}

static enum outcome read_model(const char *bytes, size_t size, struct mse_counts *counts,
                               struct text_error *error) {
  /* A block of exactly that size, so that the sanitizer sees a read past the end. */
  unsigned char *file = memcpy(malloc(size ? size : 1), bytes, size);
  struct text text;
  struct mse_survey survey;
  enum outcome outcome = REFUSED;
  *counts = (struct mse_counts){0};
  if (text_decode(&text, (struct bellows_input){"test", file, size}, error) &&
      mse_survey(&text, &survey, error)) {
    GC_SCOPE;
    struct mse_flaws flaws;
    struct gc_array **model = gc_root(mse_load(&text, &survey, &flaws));
    mse_cache_properties(*model);
    mse_count(*model, counts);
    outcome = mse_reuse_properties(*model) && agree(counts, &survey.counts, &flaws) ? LOADED : INCONSISTENT;
  } else if (error->status != BELLOWS_BAD_INPUT || !error->cause[0] || !error->at.line || !error->at.column ||
             error->at.line + error->at.column > size + 2) {
    outcome = INCONSISTENT;
  }
  text_close(&text);
  free(file);
  return outcome;
}

/* `expected` lists elements, attributes, references, dangling, duplicate ids, string bytes and the check. */
static void loads(const char *what, const char *source, const char *expected) {
  struct mse_counts c;
  struct text_error error = {.cause = "inconsistent"};
  char found[160];
  bool loaded = read_model(source, strlen(source), &c, &error) == LOADED;
  snprintf(found, sizeof found, "%lu %lu %lu %lu %lu %lu %lu", c.elements, c.attributes, c.references,
           c.dangling, c.duplicate_ids, c.string_bytes, c.check);
  tap_text(loaded ? found : error.cause, expected, "loads %s", what);
}

static void refuses(const char *source, const char *cause, size_t line, size_t column) {
  struct mse_counts counts;
  struct text_error error = {0};
  bool refused = read_model(source, strlen(source), &counts, &error) == REFUSED;
  if (!tap_ok(refused && strstr(error.cause, cause) && error.at.line == line && error.at.column == column,
              "names \"%s\" at %zu:%zu", cause, line, column))
    printf("# got %zu:%zu: %s\n", error.at.line, error.at.column, error.cause);
}

static void grammar(void) {
  loads("nothing", " \"only a comment\"\n", "0 0 0 0 0 0 0");
  loads("an empty list", "()", "0 0 0 0 0 0 0");
  loads("a lone element", "(Old.Model (entity (A (id: 0) (r (idref: 0))) (B)))", "3 2 1 0 0 0 1");
  loads("forward references", "((A (id:1)(r(ref:2)(ref:2)))(B(id:2)(r(ref:1))))", "2 2 3 0 0 0 4");
  loads("strings", "((A (s '' 'it''s' 'a\\' '\"(' 'é\r\n' '''')))", "1 1 0 0 0 12 0");
  loads("comments anywhere", "\"'\"(\"(\"(\"\"A\"\"(\"\"id:\"\"1\"\")(\"\"r\"\"(\"\"ref:\"\"1\"\"))))\")\"",
        "1 1 1 0 0 0 1");
  loads("plain values", "((a-b.C_1 (v -1 +2.5 1e-9 99999999999999999999 true false nil * a:b) (none)))",
        "1 2 0 0 0 0 0");
  loads("references by name", "((A (t (ref: Object) (primitive: A.B))))", "1 1 0 0 0 0 0");
  loads(
      "wrapped values",
      "((A (id: 1) (s (value: 'it''s') ( value:\"c\"(value:'x' ) )) (n (value: 0) 1) (r (value: (ref: 1)))))",
      "1 3 1 0 0 5 1");
  loads("wrapped elements", "(A (in (value: (value: (B (in (C) (value: (D)))))) (E)) (value 5))",
        "5 3 0 0 0 0 0");
  loads("attributes called id and ref", "((A (id 5) (ref 5)))", "1 2 0 0 0 0 0");
  loads("dangling references", "((A (id: 1) (r (ref: 2) (ref: -1) (ref: 1))))", "1 1 3 2 0 0 1");
  loads("a repeated id, which the first keeps", "((A (id: 1) (r (ref: 1)) (in (B (id: 1)))))",
        "2 2 1 0 1 0 1");
  loads("ids that differ only in high bits or sign",
        "((A (id: 1) (r (ref: 4294967297))) (B (id: 4294967297) (r (ref: 18446744073709551615)))"
        " (C (id: 18446744073709551615) (r (ref: -1))) (D (id: -1) (r (ref: 2305843009213693953))))",
        "4 4 4 1 0 0 2");

  refuses("((A\n (name 'é')", "cut off", 2, 12);
  refuses("((A\r (name 'x)))", "string that starts here never ends", 2, 8);
  refuses("(\"open", "comment that starts here never ends", 1, 2);
  refuses("((A))\n)", "end of the file", 2, 1);
  refuses("(A) (B)", "end of the file", 1, 5);
  refuses("\n [{\"FM3\": \"A\"}]", "JSON", 2, 2);
  refuses("<model/>", "XML", 1, 1);
  refuses("((A (id: one)))", "expected a number, found 'one'", 1, 10);
  refuses("((A (id: 18446744073709551616)))", "limit of 64 bits", 1, 10);
  refuses("((A (r (ref: 1 2))))", "expected ')'", 1, 16);
  refuses("((A (r (ref:))))", "a number or a name", 1, 13);
  refuses("((A (n 1) (id: 1)))", "one id", 1, 12);
  refuses("((A (r (link: 1))))", "found 'link:'", 1, 9);
  refuses("((A (v (value:))))", "a value after value:", 1, 15);
  refuses("((A (v (value: 1 2))))", "ends a (value: ...), found '2'", 1, 18);
  refuses("((A (v (value: (B) (C)))))", "ends a (value: ...)", 1, 20);
  refuses("((A 'x'))", "found a string", 1, 5);
  refuses("((A (n \1)))", "control character 0x01", 1, 8);
  refuses("((12))", "name of an element", 1, 3);
}

static char *nested(size_t elements) {
  char *source = malloc(6 * elements + 1);
  for (size_t i = 0; i < 2 * elements; i++) memcpy(source + 2 * i, "(a", 2);
  memset(source + 4 * elements, ')', 2 * elements);
  source[6 * elements] = 0;
  return source;
}

/* Each element refers to the next and to the first, which has a fan-in of count + 1. */
static char *ring(uint64_t count, uint64_t stride) {
  char *source = malloc(100 * count), *at = source;
  *at++ = '(';
  for (uint64_t i = 0; i < count; i++)
    at += snprintf(at, 98, "(A (id: %lu) (r (ref: %lu) (ref: 0)))", i * stride, (i + 1) % count * stride);
  memcpy(at, ")", 2);
  return source;
}

static void sizes(void) {
  char *sources[] = {nested(100000), nested(MSE_MAX_NESTING + 1), ring(50000, 1),
                     ring(50000, UINT64_C(1) << 40)};
  loads("100,000 nested elements", sources[0], "100000 100000 0 0 0 0 0");
  refuses(sources[1], "limit of 1000000", 1, 4 * (size_t)MSE_MAX_NESTING + 2);
  loads("dense ids", sources[2], "50000 50000 100000 0 0 0 200000");
  loads("sparse ids", sources[3], "50000 50000 100000 0 0 0 200000");
  for (size_t i = 0; i < sizeof sources / sizeof *sources; i++) free(sources[i]);
}

static const char model[] =
    "(\"c\" (A.b (id: 1) (n 'it''s é') (r (ref: 2) (ref: Any) (idref: 18446744073709551615))\r\n"
    " (in (B (id: 2) (v -1.5e3 nil * (value: 7)) (r (ref: 1) (primitive: X))) (value: (C (id: 12) (e))))))";

static size_t mutate(char *text, size_t size, uint64_t *state) {
  static const char notable[] = "()'\": \r\n12-\xff\xfe\xc3";
  size_t at = harness_draw(state, size), run = 1 + harness_draw(state, MOST_RUN);
  if (run > size - at) run = size - at;
  switch (harness_draw(state, 4)) {
  case 0: text[at] = notable[harness_draw(state, sizeof notable)]; return size;
  case 1: text[at] = (char)harness_draw(state, 256); return size;
  case 2: memmove(text + at, text + at + run, size - at - run); return size - run;
  default: memmove(text + at + run, text + at, size - at); return size + run;
  }
}

static void fuzz(void) {
  struct mse_counts counts;
  struct text_error error;
  size_t refused = 0, outcomes[INCONSISTENT + 1] = {0};
  for (size_t size = 1; size < sizeof model - 1; size++)
    refused += read_model(model, size, &counts, &error) == REFUSED;
  tap_equal(refused, sizeof model - 2, "a model that is cut off anywhere is refused");

  uint64_t state = seed.value;
  printf("# seed=%lu\n", state);
  for (uint64_t i = 0; i < mutants.value; i++) {
    char text[sizeof model + (size_t)MOST_EDITS * MOST_RUN];
    size_t size = sizeof model - 1;
    memcpy(text, model, size);
    for (uint64_t left = 1 + harness_draw(&state, MOST_EDITS); left; left--)
      size = mutate(text, size, &state);
    outcomes[read_model(text, size, &counts, &error)]++;
  }
  tap_equal(outcomes[INCONSISTENT], 0,
            "a mutant loads with the counts of its text, or is refused with a place");
  tap_ok(outcomes[LOADED] && outcomes[REFUSED], "%zu mutants load and %zu are refused", outcomes[LOADED],
         outcomes[REFUSED]);
}

int main(void) {
  grammar();
  sizes();
  fuzz();
  return tap_done();
}
