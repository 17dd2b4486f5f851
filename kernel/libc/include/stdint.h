/* The compiler's own definitions, which gcc's <stdint.h> offers only under -ffreestanding. */
#pragma once

/* C++98 would get no macros. */
#if defined __cplusplus && !defined __STDC_LIMIT_MACROS
#define __STDC_LIMIT_MACROS
#endif
#if defined __cplusplus && !defined __STDC_CONSTANT_MACROS
#define __STDC_CONSTANT_MACROS
#endif

#ifdef __clang__
#include_next <stdint.h>
#else
#include <stdint-gcc.h>
#endif
