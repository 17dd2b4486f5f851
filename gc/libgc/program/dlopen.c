/* Apart from the rest, because the linker warns of any use of dlopen in a static program. */
#define GC_THREADS
#include <gc/gc.h>

void *GC_dlopen(const char *path, int mode) { return dlopen(path, mode); }
