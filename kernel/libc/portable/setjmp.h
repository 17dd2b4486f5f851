/* longjmp also drops the scoped roots made since the setjmp. The symbols have names of their own, so that the
 * hosted build can link them beside the host's. */
#pragma once
#include <bellows/language.h>

BELLOWS_BEGIN_

/* Six callee-saved registers, the stack pointer, the return address and bellows_scope_top. */
typedef struct {
  unsigned long words[9];
} jmp_buf[1];

int bellows_setjmp(jmp_buf place) __attribute__((__returns_twice__));
BELLOWS_NORETURN_ void bellows_longjmp(jmp_buf place, int value);

#define setjmp bellows_setjmp
#define longjmp bellows_longjmp
#define _setjmp bellows_setjmp
#define _longjmp bellows_longjmp

BELLOWS_END_
