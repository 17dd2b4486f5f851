/* Makes plain C of a workload, for the image with scanned roots: a root becomes a local variable, and scopes
 * and polls vanish. Such a root lasts only to the end of its own block, which is enough for the reference
 * workloads. */
#pragma once
#include <bellows/gc.h>

#undef GC_SCOPE
#define GC_SCOPE ((void)0)
#define gc_root(object) ((void *)&(const void *){object})
#define gc_poll() ((void)0)
