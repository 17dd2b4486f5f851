/* The compiler's own definitions, which gcc's <stdint.h> offers only under -ffreestanding. */
#pragma once
#ifdef __clang__
#include_next <stdint.h>
#else
#include <stdint-gcc.h>
#endif
