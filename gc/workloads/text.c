#include "text.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum encoding { UTF8, WINDOWS_1252, UTF16_LE, UTF16_BE, UTF32_LE, UTF32_BE };

enum {
  BYTE_ORDER_MARK = 0xfeff,
  DOS_END_OF_FILE = 0x1a,
  HIGH_SURROGATE = 0xd800,
  LOW_SURROGATE = 0xdc00,
  SURROGATES_END = 0xe000,
  UNICODE_END = 0x110000,
  SAMPLE_BYTES = 4096, /* looked at to tell an encoding that has no mark */
};

struct decoder {
  const unsigned char *at, *end;
  enum encoding encoding;
  const char *fault;
  char *out; /* NULL while measuring */
  size_t size, legacy_bytes, first_legacy;
  size_t sequences; /* valid UTF-8 of more than one byte */
  bool rewritten;   /* a line end changed */
};

static bool starts_with(struct bellows_input file, const char *magic, size_t length) {
  return file.size >= length && memcmp(file.bytes, magic, length) == 0;
}
#define STARTS_WITH(file, magic) starts_with(file, magic, sizeof(magic) - 1)

static const char *container_fault(struct bellows_input file) {
  if (STARTS_WITH(file, "PK\3\4") || STARTS_WITH(file, "PK\5\6"))
    return "this is a zip archive: unpack it first";
  if (STARTS_WITH(file, "\x1f\x8b")) return "this is a gzip file: unpack it first";
  if (STARTS_WITH(file, "\3757zXZ")) return "this is an xz file: unpack it first";
  if (STARTS_WITH(file, "7z\xbc\xaf")) return "this is a 7z archive: unpack it first";
  if (STARTS_WITH(file, "\x28\xb5\x2f\xfd")) return "this is a zstd file: unpack it first";
  if (STARTS_WITH(file, "BZh91AY&SY")) return "this is a bzip2 file: unpack it first";
  if (STARTS_WITH(file, "%PDF-")) return "this is a PDF document, not plain text";
  if (STARTS_WITH(file, "\177ELF")) return "this is a binary file (an ELF program), not text";
  return NULL;
}

/* Source text is largely ASCII, so a wide encoding shows in where its zero bytes fall. */
static enum encoding detect(struct bellows_input file) {
  if (STARTS_WITH(file, "\xff\xfe\0\0")) return UTF32_LE;
  if (STARTS_WITH(file, "\0\0\xfe\xff")) return UTF32_BE;
  if (STARTS_WITH(file, "\xff\xfe")) return UTF16_LE;
  if (STARTS_WITH(file, "\xfe\xff")) return UTF16_BE;
  size_t sample = file.size < SAMPLE_BYTES ? file.size : SAMPLE_BYTES, zeros[4] = {0};
  for (size_t i = 0; i < sample; i++) zeros[i % 4] += file.bytes[i] == 0;
  size_t even = zeros[0] + zeros[2], odd = zeros[1] + zeros[3];
  if (zeros[3] * 4 + 3 >= sample && zeros[2] * 8 > sample && zeros[0] * 8 < sample) return UTF32_LE;
  if (zeros[0] * 4 + 3 >= sample && zeros[1] * 8 > sample && zeros[3] * 8 < sample) return UTF32_BE;
  if (odd * 8 > sample && odd > even * 4) return UTF16_LE;
  if (even * 8 > sample && even > odd * 4) return UTF16_BE;
  return UTF8;
}

static bool is_character(uint32_t code) {
  return code < HIGH_SURROGATE || (code >= SURROGATES_END && code < UNICODE_END);
}

static uint32_t read_windows_1252(struct decoder *d) {
  /* Bytes 0x80 to 0x9f. The five that are unassigned stay control characters, as Windows has them. */
  static const uint16_t upper[32] = {0x20ac, 0x81,   0x201a, 0x192,  0x201e, 0x2026, 0x2020, 0x2021,
                                     0x2c6,  0x2030, 0x160,  0x2039, 0x152,  0x8d,   0x17d,  0x8f,
                                     0x90,   0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014,
                                     0x2dc,  0x2122, 0x161,  0x203a, 0x153,  0x9d,   0x17e,  0x178};
  uint32_t byte = *d->at++;
  if (byte < 0x80) return byte;
  if (d->legacy_bytes++ == 0) d->first_legacy = d->size;
  return byte < 0xa0 ? upper[byte - 0x80] : byte;
}

static uint32_t read_utf8(struct decoder *d) {
  static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
  uint32_t lead = *d->at;
  size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc0 || lead >= 0xf8 || (size_t)(d->end - d->at) < length) return read_windows_1252(d);
  uint32_t code = lead & (0x7fU >> length);
  for (size_t i = 1; i < length; i++) {
    if ((d->at[i] & 0xc0) != 0x80) return read_windows_1252(d);
    code = code << 6 | (d->at[i] & 0x3fU);
  }
  if (code < least[length] || !is_character(code)) return read_windows_1252(d);
  d->at += length;
  d->sequences++;
  return code;
}

static uint32_t read_unit(struct decoder *d, size_t bytes) {
  if ((size_t)(d->end - d->at) < bytes) {
    d->fault = bytes == 2 ? "the file is cut off inside a UTF-16 character"
                          : "the file is cut off inside a UTF-32 character";
    return 0;
  }
  bool big = d->encoding == UTF16_BE || d->encoding == UTF32_BE;
  uint32_t unit = 0;
  for (size_t i = 0; i < bytes; i++) unit = unit << 8 | d->at[big ? i : bytes - 1 - i];
  d->at += bytes;
  return unit;
}

static uint32_t read_character(struct decoder *d) {
  if (d->encoding == UTF8) return read_utf8(d);
  if (d->encoding == WINDOWS_1252) return read_windows_1252(d);
  bool utf16 = d->encoding == UTF16_LE || d->encoding == UTF16_BE;
  uint32_t code = read_unit(d, utf16 ? 2 : 4);
  if (utf16 && code >= HIGH_SURROGATE && code < LOW_SURROGATE) {
    uint32_t low = read_unit(d, 2);
    if (low >= LOW_SURROGATE && low < SURROGATES_END)
      return 0x10000 + ((code - HIGH_SURROGATE) << 10) + (low - LOW_SURROGATE);
  }
  if (!is_character(code) && !d->fault)
    d->fault = utf16 ? "half a surrogate pair: this is damaged UTF-16 or a binary file"
                     : "not a character: this is damaged UTF-32 or a binary file";
  return code;
}

static void write_character(struct decoder *d, uint32_t code) {
  size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  if (d->out) {
    for (size_t i = length - 1; i > 0; i--, code >>= 6) d->out[d->size + i] = (char)(0x80 | (code & 0x3f));
    d->out[d->size] = (char)(length == 1 ? code : (0xf00U >> length) | code);
  }
  d->size += length;
}

/* Passes on, eight bytes at a time, ASCII that has no CR, NUL or end-of-file mark in it. */
static void copy_plain_run(struct decoder *d) {
  const uint64_t ones = UINT64_C(0x0101010101010101);
  const unsigned char *at = d->at;
  for (uint64_t word; d->end - at > 8; at += 8) {
    __builtin_memcpy(&word, at, 8);
    if ((word | (word - ones) | ((word ^ ones * '\r') - ones)) & ones * 0x80) break;
  }
  while (d->end - at > 1 && *at < 0x80 && *at != '\r' && *at != 0) at++;
  if (d->out) memcpy(d->out + d->size, d->at, (size_t)(at - d->at));
  d->size += (size_t)(at - d->at);
  d->at = at;
}

/* Returns where the text starts, after any byte-order marks. */
static const unsigned char *transcode(struct decoder *d) {
  const unsigned char *start = d->at;
  bool narrow = d->encoding == UTF8 || d->encoding == WINDOWS_1252, after_cr = false;
  while (d->at < d->end) {
    if (narrow && !after_cr) copy_plain_run(d);
    uint32_t code = read_character(d);
    if (code == 0 && !d->fault) d->fault = "a NUL byte: this is a binary or damaged file, not text";
    if (d->fault || (code == DOS_END_OF_FILE && d->at == d->end)) break;
    if (code == BYTE_ORDER_MARK && d->size == 0)
      start = d->at;
    else if (code != '\n' || !after_cr)
      write_character(d, code == '\r' ? '\n' : code);
    after_cr = code == '\r';
    d->rewritten |= after_cr;
  }
  return start;
}

static bool refuse(struct text_error *error, enum bellows_status status, struct text_position at,
                   const char *cause) {
  *error = (struct text_error){.status = status, .at = at};
  snprintf(error->cause, sizeof error->cause, "%s", cause);
  return false;
}

bool text_decode(struct text *text, struct bellows_input file, struct text_error *error) {
  const struct text_position origin = {1, 1};
  *text = (struct text){.name = file.name, .bytes = ""};
  if (file.size == 0) return true;
  const char *fault = container_fault(file);
  if (fault) return refuse(error, BELLOWS_BAD_INPUT, origin, fault);

  struct decoder fresh = {.at = file.bytes, .end = file.bytes + file.size, .encoding = detect(file)};
  struct decoder d = fresh;
  const unsigned char *start = transcode(&d);
  /* Among more bytes that are not UTF-8, a few pairs that look like it are chance. */
  if (d.legacy_bytes > d.sequences && start == file.bytes) {
    fresh.encoding = WINDOWS_1252;
    d = fresh;
    transcode(&d);
  }
  text->bytes = (const char *)start;
  if (d.encoding != UTF8 || d.legacy_bytes || d.rewritten) {
    text->bytes = text->copy = fresh.out = malloc(d.size + 1);
    if (!text->copy)
      return refuse(error, BELLOWS_OUT_OF_MEMORY, origin, "out of memory for the decoded text");
    d = fresh;
    transcode(&d);
  }
  text->size = d.size;
  text->legacy_bytes = d.legacy_bytes;
  text->first_legacy = d.first_legacy;
  if (!d.fault) return true;
  struct text_position at = text_position(text, text->size);
  text_close(text);
  return refuse(error, BELLOWS_BAD_INPUT, at, d.fault);
}

struct text text_open(struct bellows_input file) {
  struct text text;
  struct text_error error;
  if (!text_decode(&text, file, &error)) text_fail(file.name, &error);
  if (text.legacy_bytes) {
    struct text_position at = text_position(&text, text.first_legacy);
    fprintf(stderr, "warning: %s: line %zu, column %zu: not UTF-8; read as Windows-1252 (%zu %s in all)\n",
            file.name, at.line, at.column, text.legacy_bytes, text.legacy_bytes == 1 ? "byte" : "bytes");
  }
  return text;
}

void text_close(struct text *text) {
  free(text->copy);
  *text = (struct text){.name = text->name, .bytes = ""};
}

struct text_position text_position(const struct text *text, size_t offset) {
  struct text_position at = {1, 1};
  for (size_t i = 0; i < offset && i < text->size; i++) {
    if (text->bytes[i] == '\n')
      at = (struct text_position){at.line + 1, 1};
    else
      at.column += ((unsigned char)text->bytes[i] & 0xc0) != 0x80;
  }
  return at;
}

void text_fail(const char *name, const struct text_error *error) {
  bellows_fail(error->status, "%s: line %zu, column %zu: %s", name, error->at.line, error->at.column,
               error->cause);
}
