/* The guest's serial port, joined to standard input and output. */
#pragma once
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>

#define CONSOLE_BUFFER 4096

struct console_output {
  bool booted;   /* the firmware's text, which is held back, has ended */
  bool mid_line; /* the last byte shown was not a newline */
  bool program_wrote_last;
  char firmware[CONSOLE_BUFFER]; /* the end of what the firmware printed */
  size_t firmware_length;
  volatile sig_atomic_t abandoned; /* a write that a signal interrupts is not tried again */
};

struct console_input {
  bool wanted; /* the guest has begun to read; until then standard input is left alone */
  bool ended;
  char pending[CONSOLE_BUFFER];
  size_t start, end;
};

/* Shows bytes from the guest. Returns false if standard output no longer takes any. */
bool console_show(struct console_output *output, const char *bytes, size_t length);

/* The same for a --posix program's standard output. The console's next bytes start a line of their own. */
bool console_show_program(struct console_output *output, const char *bytes, size_t length);

/* Prints what the firmware and the loader said, for a boot that failed. */
void console_show_firmware(const struct console_output *output);

/* Reads standard input into an empty buffer. The end of the file becomes one byte, as Ctrl-D types it. */
void console_fill(struct console_input *input);

/* Passes on as much of the buffer as the guest's descriptor takes. */
void console_send(struct console_input *input, int guest);
