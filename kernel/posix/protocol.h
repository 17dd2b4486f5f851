/* What a --posix image and qemu/run say to each other. They share a window of memory, which QEMU shows to the
 * guest as a PCI device. The guest fills in a request, sets `busy` and writes HOST_DOORBELL to the runner's
 * port. The runner stores the result, or a negated error number, and clears `busy`. */
#pragma once
#include <stdatomic.h>
#include <stdint.h>

enum { HOST_DOORBELL = 'H', HOST_WINDOW_SIZE = 1 << 19, HOST_DATA_SIZE = 1 << 18 };

enum host_operation {
  HOST_START,  /* gives a struct host_start, and after it the environment's strings */
  HOST_LIST,   /* gives struct host_entry records of folder `number`, from the start if `offset` is 0 */
  HOST_READ,   /* gives up to `size` bytes of file `number`, from `offset` */
  HOST_INPUT,  /* gives up to `size` bytes of standard input, or -EAGAIN if it would have to wait */
  HOST_OUTPUT, /* takes `size` bytes for standard output or error, as `number` is 1 or 2 */
  HOST_RANDOM, /* gives `size` random bytes */
  HOST_SAVE,   /* takes a path, and for a link its target; `number` is the mode, and `offset` a file's size */
  HOST_CONTENTS, /* takes `size` bytes for that file, at `offset`; none to end it */
  HOST_EXIT,     /* `number` is the exit status */
};

struct host_request {
  uint32_t operation, number;
  uint64_t offset, size;
};

struct host_window {
  _Atomic uint32_t busy;
  struct host_request request;
  int64_t result;
  _Alignas(64) char data[HOST_DATA_SIZE];
};

struct host_start {
  int64_t real_ns;
  uint32_t root;      /* the number of the folder of --files; 0 for none */
  uint16_t terminals; /* bit i is set if standard stream i is one */
  uint16_t saves;     /* 1 with --files-out */
  uint16_t rows, columns;
};

/* Its name follows, and for a link the target. Each ends with a zero. */
struct host_entry {
  uint32_t length; /* of the whole record, a multiple of 8 */
  uint32_t number, mode;
  int64_t size, modified_ns;
};
