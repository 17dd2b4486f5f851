#include "monitor.h"
#include <string.h>
#include <sys/socket.h>

#define COMMAND(name) "{\"execute\": \"" name "\"}\n"

/* A QEMU that takes no more commands has ended, or soon will be. */
static void tell(int socket, const char *command) {
  (void)send(socket, command, strlen(command), MSG_DONTWAIT | MSG_NOSIGNAL);
}

/* No event comes before the first command, so the machine may have stopped unseen. */
void monitor_start(int socket) { tell(socket, COMMAND("qmp_capabilities") COMMAND("query-status")); }

void monitor_interrupt(int socket) { tell(socket, COMMAND("inject-nmi")); }

bool monitor_tells_failure(int socket, const char *bytes, size_t length) {
  static char line[512];
  static size_t used;
  bool failed = false;
  for (size_t i = 0; i < length; i++) {
    if (bytes[i] != '\n') {
      if (used < sizeof line - 1) line[used++] = bytes[i];
      continue;
    }
    line[used] = 0;
    used = 0;
    /* A debugger stops the machine too. */
    if (strstr(line, "\"STOP\"")) tell(socket, COMMAND("query-status"));
    if (strstr(line, "\"internal-error\"")) failed = true;
  }
  return failed;
}
