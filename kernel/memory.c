#include <kernel/memory.h>

static struct memory_hooks provider;

void memory_set_hooks(const struct memory_hooks *hooks) { provider = *hooks; }
void *memory_allocate(size_t bytes) { return provider.allocate ? provider.allocate(bytes) : NULL; }
void memory_release(void *memory, size_t bytes) { provider.release(memory, bytes); }
