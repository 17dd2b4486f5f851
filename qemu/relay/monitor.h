/* QEMU's machine protocol (QMP), on a socket that does not block. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

void monitor_start(int socket);

/* Sends every CPU a non-maskable interrupt. Safe in a signal handler. */
void monitor_interrupt(int socket);

/* Takes bytes that QEMU sent. Returns whether they tell that KVM has stopped the machine for good. */
bool monitor_tells_failure(int socket, const char *bytes, size_t length);
