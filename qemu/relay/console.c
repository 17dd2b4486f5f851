#include "console.h"
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
  START_OF_TEXT = 2, /* from boot/uefi/, just before it enters the image */
  END_OF_TRANSMISSION = 4,
  ESCAPE = 27,
};

static void hold_firmware_byte(struct console_output *output, char byte) {
  size_t half = sizeof output->firmware / 2;
  if (output->firmware_length == sizeof output->firmware) {
    memcpy(output->firmware, output->firmware + half, half);
    output->firmware_length = half;
  }
  output->firmware[output->firmware_length++] = byte;
}

static bool show(struct console_output *output, const char *bytes, size_t length) {
  if (length > 0) output->mid_line = bytes[length - 1] != '\n';
  while (length > 0) {
    ssize_t written = write(STDOUT_FILENO, bytes, length);
    if (written < 0 && errno == EAGAIN &&
        poll(&(struct pollfd){.fd = STDOUT_FILENO, .events = POLLOUT}, 1, -1) >= 0)
      continue;
    if (written < 0 && errno == EINTR && !output->abandoned) continue;
    if (written < 0) return false;
    bytes += written;
    length -= (size_t)written;
  }
  return true;
}

bool console_show(struct console_output *output, const char *bytes, size_t length) {
  for (; length > 0 && !output->booted; bytes++, length--) {
    if (*bytes == START_OF_TEXT)
      output->booted = true;
    else
      hold_firmware_byte(output, *bytes);
  }
  bool ends_line = output->program_wrote_last && output->mid_line;
  output->program_wrote_last = false;
  return (!ends_line || show(output, "\n", 1)) && show(output, bytes, length);
}

bool console_show_program(struct console_output *output, const char *bytes, size_t length) {
  output->program_wrote_last = true;
  return show(output, bytes, length);
}

void console_show_firmware(const struct console_output *output) {
  bool in_escape = false;
  for (size_t i = 0; i < output->firmware_length; i++) {
    char byte = output->firmware[i];
    if (byte == ESCAPE)
      in_escape = true;
    else if (in_escape)
      in_escape = byte == '[' || byte < '@';
    else if (byte != '\r')
      fputc(byte, stderr);
  }
}

void console_fill(struct console_input *input) {
  ssize_t length = read(STDIN_FILENO, input->pending, sizeof input->pending);
  if (length < 0 && (errno == EINTR || errno == EAGAIN)) return;
  if (length <= 0) {
    /* After Ctrl-D a terminal can be read again; after a hang-up it is no terminal any more. */
    input->ended = length < 0 || !isatty(STDIN_FILENO);
    input->pending[0] = END_OF_TRANSMISSION;
    length = 1;
  }
  input->start = 0;
  input->end = (size_t)length;
}

void console_send(struct console_input *input, int guest) {
  ssize_t written = write(guest, input->pending + input->start, input->end - input->start);
  if (written >= 0) {
    input->start += (size_t)written;
  } else if (errno != EINTR && errno != EAGAIN) {
    input->start = input->end;
    input->ended = true;
  }
}
