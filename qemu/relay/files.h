/* The folders of --files and --files-out. The guest names what it reads by the numbers that it was given, and
 * no link is followed below either folder, so it reaches nothing outside them. */
#pragma once
#include "kernel/posix/protocol.h"
#include <stdbool.h>

/* Both return false, with errno set, if the folder cannot be opened. */
bool files_open(const char *folder);
bool saving_open(const char *folder, const char *program);

enum { FILES_ROOT = 1 };

/* Each answers the request of its name, with a result or a negated error number. */
int64_t files_list(const struct host_request *request, char *data);
int64_t files_read(const struct host_request *request, char *data);
int64_t saving_begin(const struct host_request *request, char *data);
int64_t saving_add(const struct host_request *request, const char *data);

/* Drops a file that is unfinished. Returns whether all was saved; what was not has been named. */
bool saving_end(void);
