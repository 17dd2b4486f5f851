/* The external definitions of the functions of <ctype.h>. */
#define BELLOWS_CTYPE_ __inline__ __attribute__((__gnu_inline__))
#include <ctype.h>
