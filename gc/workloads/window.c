/* A large live set that dies oldest first. */
#include "harness.h"
#include <string.h>

BELLOWS_OPTION(slots, .name = "slots", .help = "messages kept", .commands = "window", .min = 1,
               .max = UINT32_MAX, .value = 200000);
BELLOWS_OPTION(ops, .name = "ops", .help = "messages allocated", .commands = "window", .max = INT64_MAX,
               .value = 1000000);
BELLOWS_OPTION(size, .name = "size", .help = "bytes in a message", .commands = "window", .kind = BELLOWS_SIZE,
               .min = 1, .max = UINT32_MAX, .value = 1024);

/* Bytes filled between polls. */
enum { SLICE_BYTES = 16384 };

static void fill_in_slices(struct gc_bytes **message, int byte) {
  for (size_t done = 0, length = (*message)->length; done < length; done += SLICE_BYTES) {
    memset((*message)->data + done, byte, length - done < SLICE_BYTES ? length - done : SLICE_BYTES);
    gc_poll();
  }
}

static struct gc_bytes *new_message(size_t length, int byte) {
  struct gc_bytes *message = gc_new_bytes(length);
  if (length <= SLICE_BYTES) {
    memset(message->data, byte, length);
    return message;
  }
  GC_SCOPE;
  struct gc_bytes **root = gc_root(message);
  fill_in_slices(root, byte);
  return *root;
}

static uint64_t window(unsigned mutator) {
  (void)mutator;
  const size_t count = slots.value, length = size.value;
  GC_SCOPE;
  struct gc_array **messages = gc_root(gc_new_array(count));
  harness_meet();

  uint64_t last = bellows_clock_ns();
  for (uint64_t op = 0; op < ops.value; op++) {
    struct gc_bytes *message = new_message(length, (int)(op & 255));
    gc_store(*messages, items[op % count], message);
    last = harness_operation(last);
  }

  harness_last_meet(*messages);
  uint64_t check = 0;
  for (size_t slot = 0; slot < count; slot++) {
    const struct gc_bytes *message = gc_load(*messages, items[slot]);
    if (message) check += message->data[length - 1];
    gc_poll();
  }
  return check;
}

static int run(void) { return harness_run("window", window); }

BELLOWS_COMMAND(command, .name = "window", .help = "a large live set that dies oldest first", .run = run);
