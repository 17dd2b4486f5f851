/* The compiler's own definitions, which its <stdint.h> offers only under -ffreestanding. */
#pragma once
#include <stdint-gcc.h>
