/* The table of functions that boot/link puts in the image, in ascending order. */
#pragma once
#include <stddef.h>
#include <stdint.h>

size_t symbol_count(void);

/* symbol_count() stands for an address in no function. Its name is "?". */
size_t symbol_index(uintptr_t pc);
const char *symbol_name_at(size_t index);
uintptr_t symbol_start_at(size_t index);
