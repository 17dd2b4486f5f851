/* The start of a number, or of a run of characters, is consumed and does not match (C11 7.21.6.2). glibc
 * accepts many of these, so they cannot be compared with the host. */
#include "kernel/libc/file.h"
#include "tests/tap.h"

static const struct row {
  const char *format, *text;
  int result;
  const char *rest;
} rows[] = {
    {"%lf", "0x.p0", 0, "p0"},
    {"%lf", "0x", 0, ""},
    {"%la", "0xp1", 0, "p1"},
    {"%lf", "0x1p", 0, ""},
    {"%lf", "0x1p-z", 0, "z"},
    {"%f", "100ergs", 0, "rgs"},
    {"%Lg", "1e+", 0, ""},
    {"%le", ".e1", 0, "e1"},
    {"%lf", "-.", 0, ""},
    {"%lf", "+-1", 0, "-1"},
    {"%lf", "in", 0, ""},
    {"%lf", "infinit", 0, ""},
    {"%lf", "infix", 0, "x"},
    {"%lf", "nab", 0, "b"},
    {"%lf", "nan(", 0, ""},
    {"%lf", "nan(a b)", 0, " b)"},
    {"%2lf", "1e5", 0, "5"},
    {"%5lf", "infinity", 0, "ity"},
    {"%*f", "1e", 0, ""},
    {"%x", "0xg", 0, "g"},
    {"%X", "-0X", 0, ""},
    {"%i", "0x", 0, ""},
    {"%2i", "0x1", 0, "1"},
    {"%p", "0x", 0, ""},
    {"%p", "(ni", 0, ""},
    {"%d", "-", 0, ""},
    {"%u", "+x", 0, "x"},
    {"%o", "-8", 0, "8"},
    {"%1d", "-1", 0, "1"},
    {"%3c", "ab", 0, ""},
    {"%lf", " ", EOF, ""},
    {"%3c", "", EOF, ""},
    {"%lf", "0x.8p1z", 1, "z"},
    {"%lf", "0e1z", 1, "z"},
    {"%lf", "1.e1.", 1, "."},
    {"%lf", "infx", 1, "x"},
    {"%3lf", "infinity", 1, "inity"},
    {"%lf", "-NaN(1_a)z", 1, "z"},
    {"%lf", "nanz", 1, "z"},
    {"%1x", "0x", 1, "x"},
    {"%d", "0x", 1, "x"},
    {"%i", "08", 1, "8"},
    {"%p", "(nil))", 1, ")"},
    {"%2c", "abc", 1, "c"},
};

int main(void) {
  for (const struct row *row = rows; row < rows + sizeof rows / sizeof *rows; row++) {
    FILE file = {.kind = FILE_STRING, .bytes = (const unsigned char *)row->text};
    _Alignas(16) char value[16] = "untouched";
    char rest[16] = "";
    int result = fscanf(&file, row->format, value);
    fgets(rest, sizeof rest, &file);
    bool may_store = result == 1 || strchr(row->format, 'c');
    tap_ok(result == row->result && !strcmp(rest, row->rest) && (may_store || !strcmp(value, "untouched")),
           "%s on \"%s\" returns %d and leaves \"%s\"", row->format, row->text, row->result, row->rest);
  }
  return tap_done();
}
