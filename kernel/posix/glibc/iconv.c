/* Static glibc loads all but a few character sets with dlopen, which an image cannot do. The link puts these
 * functions before glibc's. They add ISO-8859-1, UTF-16 and UTF-32, and pass other pairs on. This file is
 * linked as part of the program. */
#include <errno.h>
#include <iconv.h>
#include <langinfo.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

iconv_t __real_iconv_open(const char *to, const char *from);
size_t __real_iconv(iconv_t handle, char **in, size_t *in_left, char **out, size_t *out_left);
int __real_iconv_close(iconv_t handle);
__typeof__(__real_iconv_open) __wrap_iconv_open;
__typeof__(__real_iconv) __wrap_iconv;
__typeof__(__real_iconv_close) __wrap_iconv_close;

enum { BYTE_ORDER_MARK = 0xfeff, HIGH_HALF = 0xd800, LOW_HALF = 0xdc00, HALVES_END = 0xe000, HALF_BITS = 10 };
enum { PLANE = 0x10000, LAST = 0x10ffff, LONGEST = 8 };
enum { INCOMPLETE = 0, INVALID = -1 };

static const struct charset {
  const char *names; /* without punctuation, each between spaces */
  unsigned unit;     /* bytes; 0 for UTF-8 */
  uint32_t last;
  bool in_glibc, big_endian, has_mark;
} charsets[] = {
    {" UTF8 ", 0, LAST, .in_glibc = true},
    {" ASCII USASCII ANSIX341968 ", 1, 0x7f, .in_glibc = true},
    {" UCS2 UCS2LE ", 2, PLANE - 1, .in_glibc = true},
    {" UCS2BE ", 2, PLANE - 1, .in_glibc = true, .big_endian = true},
    {" WCHART UCS4LE ", 4, LAST, .in_glibc = true},
    {" UCS4 UCS4BE ", 4, LAST, .in_glibc = true, .big_endian = true},
    {" ISO88591 ISO885911987 LATIN1 L1 88591 ", 1, .last = 0xff},
    {" UTF16 ", 2, LAST, .has_mark = true},
    {" UTF16LE ", 2, .last = LAST},
    {" UTF16BE ", 2, LAST, .big_endian = true},
    {" UTF32 ", 4, LAST, .has_mark = true},
    {" UTF32LE ", 4, .last = LAST},
    {" UTF32BE ", 4, LAST, .big_endian = true},
};

/* A handle is its address plus one, which tells it from glibc's. */
struct converter {
  const struct charset *given_from, *given_to;
  struct charset from, to; /* has_mark is cleared once the text has begun */
  bool substitutes, ignores;
};

static struct converter *own(iconv_t handle) {
  return (uintptr_t)handle & 1 && handle != (iconv_t)-1 ? (struct converter *)((char *)handle - 1) : NULL;
}

static const struct charset *find(const char *name) {
  char key[32] = " ";
  size_t length = 1;
  for (name = *name && *name != '/' ? name : nl_langinfo(CODESET);
       *name && *name != '/' && length < sizeof key - 2; name++)
    if (!strchr("-_.:", *name)) key[length++] = *name;
  key[length] = ' ';
  for (size_t i = 0; i < sizeof charsets / sizeof *charsets; i++)
    if (strcasestr(charsets[i].names, key)) return &charsets[i];
  return NULL;
}

static uint32_t get_unit(const struct charset *set, const unsigned char *bytes) {
  uint32_t value = 0;
  for (unsigned i = 0; i < set->unit; i++)
    value = value << 8 | bytes[set->big_endian ? i : set->unit - 1 - i];
  return value;
}

static size_t put_unit(const struct charset *set, unsigned char *bytes, uint32_t value) {
  for (unsigned i = 0; i < set->unit; i++, value >>= 8)
    bytes[set->big_endian ? set->unit - 1 - i : i] = (unsigned char)value;
  return set->unit;
}

static int decode_utf8(const unsigned char *bytes, size_t size, uint32_t *code) {
  static const uint32_t least[] = {0, 0, 0x80, 0x800, PLANE};
  int length = *bytes < 0x80   ? 1
               : *bytes < 0xc2 ? INVALID
               : *bytes < 0xe0 ? 2
               : *bytes < 0xf0 ? 3
               : *bytes < 0xf5 ? 4
                               : INVALID;
  if (length == INVALID) return INVALID;
  *code = length == 1 ? *bytes : *bytes & 0x7fU >> length;
  for (int i = 1; i < length; i++) {
    if ((size_t)i == size) return INCOMPLETE;
    if (bytes[i] >> 6 != 2) return INVALID;
    *code = *code << 6 | (bytes[i] & 0x3f);
  }
  return *code < least[length] ? INVALID : length;
}

/* Returns how many bytes the character takes. */
static int decode(const struct charset *set, const unsigned char *bytes, size_t size, uint32_t *code) {
  if (size < set->unit) return INCOMPLETE;
  *code = get_unit(set, bytes);
  int length = set->unit ? (int)set->unit : decode_utf8(bytes, size, code);
  if (set->unit == 2 && set->last == LAST && *code >= HIGH_HALF && *code < LOW_HALF) {
    if (size < 4) return INCOMPLETE;
    uint32_t low = get_unit(set, bytes + 2);
    if (low < LOW_HALF || low >= HALVES_END) return INVALID;
    *code = PLANE + ((*code - HIGH_HALF) << HALF_BITS) + (low - LOW_HALF);
    return 4;
  }
  return length > 0 && (*code > set->last || (*code >= HIGH_HALF && *code < HALVES_END)) ? INVALID : length;
}

static size_t encode(const struct charset *set, unsigned char *bytes, uint32_t code) {
  if (set->unit == 2 && code >= PLANE)
    return put_unit(set, bytes, HIGH_HALF + ((code - PLANE) >> HALF_BITS)) +
           put_unit(set, bytes + 2, LOW_HALF + code % (1 << HALF_BITS));
  if (set->unit) return put_unit(set, bytes, code);
  size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < PLANE ? 3 : 4;
  for (size_t i = length - 1; i > 0; i--, code >>= 6) bytes[i] = (unsigned char)(0x80 | (code & 0x3f));
  *bytes = (unsigned char)(length == 1 ? code : 0xff00U >> length | code);
  return length;
}

/* A mark at the start tells the order of the bytes. Returns its length. */
static size_t read_mark(struct charset *set, const unsigned char *bytes, size_t size) {
  if (!set->has_mark || size < set->unit) return 0;
  set->has_mark = false;
  for (int tries = 0; tries < 2; tries++, set->big_endian = !set->big_endian)
    if (get_unit(set, bytes) == BYTE_ORDER_MARK) return set->unit;
  return 0;
}

static size_t fail(int error) {
  errno = error;
  return (size_t)-1;
}

static size_t convert(struct converter *state, char **in, size_t *in_left, char **out, size_t *out_left) {
  size_t substituted = 0, used = read_mark(&state->from, (unsigned char *)*in, *in_left);
  bool ignored = false;
  for (; *in += used, *in_left -= used;) {
    uint32_t code;
    int length = decode(&state->from, (unsigned char *)*in, *in_left, &code);
    if (length == INCOMPLETE) return fail(EINVAL);
    used = length != INVALID ? (size_t)length : state->from.unit ? state->from.unit : 1;
    if (length != INVALID && code > state->to.last && state->substitutes) {
      code = '?';
      substituted++;
    }
    if (length == INVALID || code > state->to.last) {
      if (!state->ignores) return fail(EILSEQ);
      ignored = true;
      continue;
    }
    unsigned char bytes[LONGEST];
    size_t size = state->to.has_mark ? put_unit(&state->to, bytes, BYTE_ORDER_MARK) : 0;
    size += encode(&state->to, bytes + size, code);
    if (size > *out_left) return fail(E2BIG);
    *out = mempcpy(*out, bytes, size);
    *out_left -= size;
    state->to.has_mark = false;
  }
  return ignored ? fail(EILSEQ) : substituted;
}

iconv_t __wrap_iconv_open(const char *to, const char *from) {
  const struct charset *source = find(from), *target = find(to);
  if (!source || !target || (source->in_glibc && target->in_glibc)) return __real_iconv_open(to, from);
  struct converter *state = malloc(sizeof *state);
  if (!state) return (iconv_t)-1;
  *state = (struct converter){
      source, target, *source, *target, strcasestr(to, "TRANSLIT"), strcasestr(to, "IGNORE")};
  return (char *)state + 1;
}

size_t __wrap_iconv(iconv_t handle, char **in, size_t *in_left, char **out, size_t *out_left) {
  struct converter *state = own(handle);
  if (!state) return __real_iconv(handle, in, in_left, out, out_left);
  if (in && *in) return convert(state, in, in_left, out, out_left);
  state->from = *state->given_from;
  state->to = *state->given_to;
  return 0;
}

int __wrap_iconv_close(iconv_t handle) {
  if (!own(handle)) return __real_iconv_close(handle);
  free(own(handle));
  return 0;
}
