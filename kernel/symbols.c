#include "symbols.h"
#include <kernel/panic.h>

struct symbol {
  uint32_t start, size, name; /* the image lies in the first GiB, so addresses fit */
};

extern const struct symbol image_symbols[], image_symbols_end[];

size_t symbol_count(void) {
  return ((uintptr_t)image_symbols_end - (uintptr_t)image_symbols) / sizeof(struct symbol);
}

size_t symbol_index(uintptr_t pc) {
  size_t low = 0;
  for (size_t high = symbol_count(); low < high;) {
    size_t middle = (low + high) / 2;
    if (image_symbols[middle].start <= pc)
      low = middle + 1;
    else
      high = middle;
  }
  return low && pc - image_symbols[low - 1].start < image_symbols[low - 1].size ? low - 1 : symbol_count();
}

const char *symbol_name_at(size_t index) {
  return index < symbol_count() ? (const char *)(uintptr_t)image_symbols[index].name : "?";
}

uintptr_t symbol_start_at(size_t index) { return index < symbol_count() ? image_symbols[index].start : 0; }
const char *symbol_name(uintptr_t pc) { return symbol_name_at(symbol_index(pc)); }
