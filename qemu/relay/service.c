#define _GNU_SOURCE
#include "service.h"
#include "files.h"
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

enum { STATUS_BAD_INPUT = 2 };

static struct host_window *window;
static struct host_start start;
static int program_status;

static _Noreturn void refuse(const char *program, const char *what, const char *name) {
  fprintf(stderr, "%s: %s '%s': %s\n", program, what, name, strerror(errno));
  exit(STATUS_BAD_INPUT);
}

static const char *variable(unsigned number) {
  char name[32];
  snprintf(name, sizeof name, "RELAY_ENV_%u", number);
  return getenv(name);
}

/* Of two with one name, the later counts. */
static bool is_overridden(unsigned number) {
  const char *text = variable(number);
  for (const char *later; (later = variable(++number));)
    if (!strncmp(later, text, strcspn(text, "=") + 1)) return true;
  return false;
}

/* It stays in the window until the guest's first request. */
static void write_environment(const char *program) {
  char *at = window->data + sizeof start;
  for (unsigned number = 1; variable(number); number++) {
    if (is_overridden(number)) continue;
    errno = E2BIG;
    if (strlen(variable(number)) + 2 > (size_t)(window->data + HOST_DATA_SIZE - at))
      refuse(program, "more than 256K of variables with", "--env");
    at = stpcpy(at, variable(number)) + 1;
  }
}

int service_start(const char *program) {
  if (!getenv("RELAY_POSIX")) return -1;
  const char *files = getenv("RELAY_FILES"), *out = getenv("RELAY_FILES_OUT");
  if (files && *files && !files_open(files)) refuse(program, "--files: cannot read the folder", files);
  if (out && *out && !saving_open(out, program))
    refuse(program, "--files-out: cannot write in the folder", out);
  start = (struct host_start){.root = files && *files ? FILES_ROOT : 0, .saves = out && *out};
  for (int i = 0; i <= STDERR_FILENO; i++) {
    struct winsize size;
    if (!isatty(i) || ioctl(i, TIOCGWINSZ, &size) != 0) continue;
    start.terminals |= (uint16_t)(1 << i);
    start.rows = size.ws_row;
    start.columns = size.ws_col;
  }

  int descriptor = memfd_create("window", MFD_CLOEXEC);
  if (descriptor < 0 || ftruncate(descriptor, HOST_WINDOW_SIZE) != 0 ||
      (window = mmap(NULL, HOST_WINDOW_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0)) ==
          MAP_FAILED)
    refuse(program, "cannot share memory with", "QEMU");
  write_environment(program);
  return descriptor;
}

static int64_t give_start(void) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  start.real_ns = now.tv_sec * 1000000000 + now.tv_nsec;
  memcpy(window->data, &start, sizeof start);
  return 0;
}

static int64_t give_input(size_t size) {
  if (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 0) <= 0) return -EAGAIN;
  ssize_t length = size ? read(STDIN_FILENO, window->data, size) : 0;
  return length >= 0 ? length : errno == EINTR ? -EAGAIN : -errno;
}

static int64_t answer(const struct host_request *request) {
  ssize_t length;
  switch (request->operation) {
  case HOST_START: return give_start();
  case HOST_LIST: return files_list(request, window->data);
  case HOST_READ: return files_read(request, window->data);
  case HOST_INPUT: return give_input(request->size);
  case HOST_OUTPUT: length = write(STDERR_FILENO, window->data, request->size); break;
  case HOST_RANDOM: length = getrandom(window->data, request->size, 0); break;
  case HOST_SAVE: return start.saves ? saving_begin(request, window->data) : -EPERM;
  case HOST_CONTENTS: return saving_add(request, window->data);
  case HOST_EXIT: program_status = (uint8_t)request->number; return 0;
  default: return -ENOSYS;
  }
  return length < 0 ? -errno : length;
}

bool service_answer(struct console_output *output) {
  if (!window || !window->busy) return true;
  struct host_request request = window->request;
  if (request.size > HOST_DATA_SIZE) request.size = HOST_DATA_SIZE;
  bool shown = true;
  if (request.operation == HOST_OUTPUT && request.number == STDOUT_FILENO) {
    shown = console_show_program(output, window->data, request.size);
    window->result = (int64_t)request.size;
  } else {
    window->result = answer(&request);
  }
  window->busy = false;
  return shown;
}

int service_end(int status) {
  bool saved = saving_end();
  return status ? status : program_status ? program_status : saved ? 0 : STATUS_BAD_INPUT;
}
