#include "progress.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define ERASE_LINE "\r\033[K"

static bool visible;

static bool owns_terminal(void) {
  const char *terminal = getenv("TERM");
  return tcgetpgrp(STDERR_FILENO) == getpgrp() && !(terminal && strcmp(terminal, "dumb") == 0);
}

void progress_show(const char *program, unsigned seconds, bool booted) {
  if (!owns_terminal()) return;
  fprintf(stderr, ERASE_LINE "%s: %s for %u s (Ctrl-C stops)", program, booted ? "running" : "booting",
          seconds);
  visible = true;
}

void progress_erase(void) {
  if (visible) fputs(ERASE_LINE, stderr);
  visible = false;
}
