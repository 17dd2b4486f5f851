/* Answers the requests of a --posix image: see kernel/posix/protocol.h. qemu/run says what to offer in these
 * variables: RELAY_POSIX, RELAY_FILES, RELAY_FILES_OUT, and RELAY_ENV_1 onward. */
#pragma once
#include "console.h"

/* Returns the descriptor of the window, or -1 if the image needs none. Exits with status 2 on a mistake. */
int service_start(const char *program);

/* Answers the request that is waiting. False, with errno set, if standard output cannot be written. */
bool service_answer(struct console_output *output);

/* The status of the run, given the machine's. */
int service_end(int status);
