/* Feeds damaged programs to the Scheme reader and compiler. Each must be refused with a Scheme error, or read
 * as data that the printer and the reader carry there and back unchanged. */
#include "gc/workloads/scheme/io.h"
#include "gc/workloads/scheme/syntax.h"
#include "tests/tap.h"
#include <bellows/options.h>
#include <stdlib.h>

BELLOWS_OPTION(seed, .name = "fuzz_seed", .help = "of the damage", .max = UINT64_MAX, .value = 1);
BELLOWS_OPTION(rounds, .name = "fuzz_rounds", .help = "programs to try", .min = 1000, .max = UINT32_MAX,
               .value = 5000);

enum { MAX_TEXT = 1024 };

static const char *const programs[] = {
    "(define (f x . y) (let loop ((i 0)) (cond ((= i 1.5e3) => g) (else `(,i ,@y . #(a ,x))))))",
    "'(#\\a #\\space #\\x3bb \"a\\n\\x41;\\\\ \xce\xbb\" |b c| #t #false -12 #xff #e1e2 1/2 +inf.0 ... . z) "
    "; end",
    "#| a #| b |# |# #;(c) (do ((i 0 (+ i 1))) ((case i ((1 2) #t) (else #f)) [quote i]) (set! i "
    "4611686018427387903))",
    "(let-syntax ((m (syntax-rules (k) ((_ k #(a ...) (b c ...) ... . d) '((a ...) (c ... b) ... d))))) (m k "
    "#(1) (2 3)))",
    "(letrec ((a (lambda b (define c (delay b)) (begin (if (and c (or)) (when a 1))))) (e 2)) (let* ((d a)) "
    "d))",
};
static const char *const pieces[] = {"(",  ")", " . ", "'",  ",@",  "#(",     "#\\",
                                     "\"", "|", "\\",  "#;", "#|",  " ... ",  "#",
                                     "\n", "9", "e",   "()", " a ", " else ", "\xc2\xa0"};

static size_t draw(size_t limit) {
  seed.value = seed.value * 6364136223846793005U + 1442695040888963407U;
  return (size_t)(seed.value >> 33) % limit;
}

#define PICK(array) (array)[draw(sizeof(array) / sizeof *(array))]

static size_t damaged_program(char text[MAX_TEXT]) {
  size_t size = (size_t)snprintf(text, MAX_TEXT, "%s", PICK(programs));
  for (size_t edits = 1 + draw(3); edits > 0 && size > 0; edits--) {
    size_t at = draw(size), cut = draw(size - at < 8 ? size - at + 1 : 8);
    const char byte = (char)draw(256), *piece = draw(8) ? PICK(pieces) : NULL;
    size_t added = !piece ? 1 : draw(3) ? strlen(piece) : 0;
    memmove(text + at + added, text + at + cut, size - at - cut);
    for (size_t i = 0; i < added; i++) text[at + i] = piece ? piece[i] : byte;
    size = draw(16) ? size + added - cut : at;
  }
  return size;
}

static struct { unsigned read, compiled, refused, changed; } counts;

static void check_round_trip(value *datum) {
  static char *text;
  size_t size;
  free(text);
  FILE *out = open_memstream(&text, &size);
  scm_print(out, *datum, WRITE, SIZE_MAX);
  scm_put(out, "\n");
  fclose(out);
  struct source source = {.next = text, .end = text + size};
  counts.changed++; /* stands if the reader refuses what was printed */
  value again = scm_read(&source);
  if (scm_equal(again, *datum))
    counts.changed--;
  else
    printf("# changed: %s", text);
}

static void try_program(const char *text, size_t size) {
  if (setjmp(scm.on_error)) {
    counts.refused++;
    return;
  }
  GC_SCOPE;
  struct source source = {.next = text, .end = text + size, .line = 1};
  for (value *datum = gc_root(NULL);; counts.compiled++) {
    value next = scm_read(&source);
    if (next == END_OF_FILE) return;
    *datum = next;
    counts.read++;
    check_round_trip(datum);
    scm_compile(*datum);
  }
}

int main(void) {
  printf("# fuzz_seed=%lu\n", seed.value);
  FILE *errors = stderr;
  stderr = fopen("/dev/null", "w");
  scm_start();
  for (uint64_t round = 0; round < rounds.value; round++) {
    char text[MAX_TEXT];
    size_t size = damaged_program(text);
    char *exact =
        memcpy(malloc(size + !size), text, size); /* so that the sanitizer sees a read past the end */
    try_program(exact, size);
    free(exact);
  }
  fclose(stderr);
  stderr = errors;
  printf("# %u read, %u compiled, %u refused\n", counts.read, counts.compiled, counts.refused);
  tap_equal(counts.changed, 0, "what is read, printed and read again stays equal");
  tap_ok(counts.compiled > rounds.value / 20 && counts.refused > rounds.value / 20,
         "both outcomes are common");
  tap_equal(height(), 0, "the value stack ends empty");
  return tap_done();
}
