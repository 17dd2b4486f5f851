/* The older name of <gc/gc_cpp.h>. */
#include "gc/gc_cpp.h"
