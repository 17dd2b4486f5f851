/* Every way of saving a text decodes to the same bytes, and what is not text is named. */
#include "gc/workloads/text.h"
#include "tests/tap.h"
#include <stdlib.h>

/* A block of exactly that size, so that the sanitizer sees a read past the end. */
static struct bellows_input file_of(const char *bytes, size_t size) {
  return (struct bellows_input){"test", memcpy(malloc(size ? size : 1), bytes, size), size};
}
#define FILE_OF(literal) file_of(literal, sizeof(literal) - 1)

static void decodes(const char *form, struct bellows_input file, const char *expected, size_t legacy_bytes) {
  struct text text;
  struct text_error error;
  tap_ok(text_decode(&text, file, &error) && text.size == strlen(expected) &&
             memcmp(text.bytes, expected, text.size) == 0 && text.legacy_bytes == legacy_bytes,
         "decodes %s", form);
  text_close(&text);
  free((void *)file.bytes);
}

static void refuses(struct bellows_input file, const char *cause, size_t line, size_t column) {
  struct text text;
  struct text_error error;
  tap_ok(!text_decode(&text, file, &error) && error.status == BELLOWS_BAD_INPUT &&
             strstr(error.cause, cause) && error.at.line == line && error.at.column == column,
         "names \"%s\" at %zu:%zu", cause, line, column);
  free((void *)file.bytes);
}

static void clean_text_is_not_copied(void) {
  struct bellows_input file = FILE_OF("\xef\xbb\xbfone\né€😀x");
  struct text text = text_open(file);
  tap_ok(!text.copy && text.bytes == (const char *)file.bytes + 3, "clean UTF-8 is not copied");
  struct text_position at = text_position(&text, text.size - 1);
  tap_ok(at.line == 2 && at.column == 4, "a column counts characters");
  text_close(&text);
  free((void *)file.bytes);
}

static void line_ends_at_every_offset(void) {
  const char clean[] = "abcdefghijklmnopqrstuvwxyz";
  unsigned right = 0;
  for (int i = 0; i < (int)sizeof clean; i++) {
    char saved[32], expected[32];
    snprintf(saved, sizeof saved, "%.*s\r\n%s", i, clean, &clean[i]);
    snprintf(expected, sizeof expected, "%.*s\n%s", i, clean, &clean[i]);
    struct bellows_input file = file_of(saved, strlen(saved));
    struct text text = text_open(file);
    right += text.size == strlen(expected) && memcmp(text.bytes, expected, text.size) == 0;
    text_close(&text);
    free((void *)file.bytes);
  }
  tap_equal(right, sizeof clean, "CRLF is found at every offset in a word");
}

int main(void) {
  decodes("an empty file", FILE_OF(""), "", 0);
  decodes("a lone byte-order mark", FILE_OF("\xef\xbb\xbf"), "", 0);
  decodes("mixed line ends", FILE_OF("a\r\nb\rc\n\r\r\nd\r"), "a\nb\nc\n\n\nd\n", 0);
  decodes("a DOS end-of-file mark", FILE_OF("()\r\n\x1a"), "()\n", 0);
  decodes("UTF-16LE", FILE_OF("\xff\xfe(\0\xe9\0\r\0\n\0\x3d\xd8\0\xde"), "(é\n😀", 0);
  decodes("UTF-16BE", FILE_OF("\xfe\xff\0(\0\xe9\0\r\0\n\xd8\x3d\xde\0"), "(é\n😀", 0);
  decodes("UTF-16LE without a mark", FILE_OF("(\0\xac\x20)\0"), "(€)", 0);
  decodes("UTF-16BE without a mark", FILE_OF("\0(\x20\xac\0)"), "(€)", 0);
  decodes("UTF-32LE", FILE_OF("\xff\xfe\0\0(\0\0\0\0\xf6\1\0"), "(😀", 0);
  decodes("UTF-32BE without a mark", FILE_OF("\0\0\0(\0\0\0)"), "()", 0);
  decodes("Windows-1252", FILE_OF("caf\xe9 \x80\x9f\x81"), "café €Ÿ\xc2\x81", 4);
  decodes("Windows-1252 that looks partly like UTF-8", FILE_OF("\x84gr\xfc\xdf\x93"), "„grüß“", 4);
  decodes("one stray byte in UTF-8", FILE_OF("é € \xe9"), "é € é", 1);
  decodes("overlong UTF-8 as Windows-1252", FILE_OF("\xc0\xa7"), "À§", 2);
  clean_text_is_not_copied();
  line_ends_at_every_offset();

  refuses(FILE_OF("PK\3\4\x14\0"), "zip archive", 1, 1);
  refuses(FILE_OF("\x1f\x8b\x08\0"), "gzip", 1, 1);
  refuses(FILE_OF("(one\r\n (é\0 three four five"), "binary", 2, 4);
  refuses(FILE_OF("\xff\xfe(\0\n\0)"), "cut off inside a UTF-16", 2, 1);
  refuses(FILE_OF("\xff\xfe(\0\x3d\xd8)\0"), "surrogate", 1, 2);
  return tap_done();
}
