#ifndef GC_JAVAXFC_H
#define GC_JAVAXFC_H
#include "gc.h"
#ifdef __cplusplus
extern "C" {
#endif

/* For the end of a program: runs every finalizer, even of live objects, in no order. */
void GC_finalize_all(void);

#ifdef __cplusplus
}
#endif
#endif
