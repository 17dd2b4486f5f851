/* Requests to qemu/run. On a machine without it they fail with -EIO, but output goes to the console. */
#pragma once
#include "posix.h"
#include "protocol.h"

extern struct host_start host;

/* Returns the environment's strings, one after the other and ending with an empty one. They last until the
 * next request. */
const char *host_start(void);

/* The window's data is the caller's from host_begin to host_end. NULL if there is no runner. */
char *host_begin(void);
long host_ask(struct host_request request);
void host_end(void);

/* All three steps, for a request that gives or takes `size` bytes of the kernel's memory. */
long host_get(struct host_request request, void *bytes);
long host_put(struct host_request request, const void *bytes);

/* Lets no thread write any more. Returns the status with which the machine should end. */
int host_exit(int status);
