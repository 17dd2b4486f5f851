#include <kernel/memory.h>

static struct memory_hooks provider;
static const struct memory_observer *_Atomic watcher;

void memory_set_hooks(const struct memory_hooks *hooks) { provider = *hooks; }
void memory_set_observer(const struct memory_observer *observer) { watcher = observer; }

void memory_note_use(ptrdiff_t bytes) {
  if (watcher) watcher->changed(bytes);
}

void *memory_allocate(size_t bytes) {
  void *memory = provider.allocate ? provider.allocate(bytes) : NULL;
  if (memory)
    memory_note_use((ptrdiff_t)bytes);
  else if (watcher)
    watcher->refused(bytes);
  return memory;
}

void memory_release(void *memory, size_t bytes) {
  provider.release(memory, bytes);
  memory_note_use(-(ptrdiff_t)bytes);
}
