/* The last step of qemu/run: relay NAME SECONDS pvh|uefi QEMU [FLAG ...]
 *
 * Runs QEMU with pipes for its standard streams, so that it never touches the terminal; carries the console;
 * enforces the time-out (0 for none); and turns QEMU's end into the exit status of the manual. QEMU's
 * descriptor 3 is the port of kernel/runner.h, 4 is the input file, 5 is its monitor, and 6 is the window of
 * kernel/posix/protocol.h. */
#define _GNU_SOURCE
#include "console.h"
#include "kernel/posix/protocol.h"
#include "monitor.h"
#include "progress.h"
#include "service.h"
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { STATUS_BAD_INPUT = 2, STATUS_PANIC = 70, STATUS_TIME_OUT = 124 };
enum { QEMU_RESET = 0, QEMU_FAILED = 1 };
enum stream { SERIAL_IN, SERIAL_OUT, QEMU_ERRORS, REQUESTS, MONITOR, STREAMS };
static const int descriptors[STREAMS] = {0, 1, 2, 3, 5}; /* QEMU's */
enum { WANTS_INPUT = 'R', IS_ENDING = 2 };               /* from the guest */
enum { WINDOW_DESCRIPTOR = 6 };
enum { TICK_MS = 250, QUIET_SECONDS = 2 };

/* A guest that is asked to end has this long to answer, and then between its last words. */
enum { GRACE_SECONDS = 3 };

static const char *program;
static volatile sig_atomic_t qemu, ending_signal;
static bool guest_is_ending, kvm_failed, has_request;
static char places[64 << 10]; /* where the guest says that its CPUs were, a line for each */
static size_t places_length;
static int streams[STREAMS]; /* our ends; -1 once closed */
static struct console_output output;
static struct console_input input;

static _Noreturn void fail(const char *what) {
  fprintf(stderr, "%s: %s: %s\n", program, what, strerror(errno));
  exit(STATUS_PANIC);
}

static double seconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void kill_qemu(void) {
  output.abandoned = true;
  if (qemu > 0) kill(qemu, SIGKILL);
  if (ending_signal) alarm(1); /* again and again, to end any write that nobody reads */
}

/* The first cause to end the run is the one reported. Where somebody may still be reading, the guest is first
 * asked to print what it has kept back. */
static void end_run(int cause) {
  if (ending_signal) {
    if (cause != SIGTERM) kill_qemu(); /* timeout(1) sends that twice */
    return;
  }
  ending_signal = cause;
  if (output.booted && (cause == SIGALRM || cause == SIGINT || cause == SIGTERM)) {
    monitor_interrupt(streams[MONITOR]);
    alarm(GRACE_SECONDS);
  } else {
    kill_qemu();
  }
}

static void suspend(int cause) {
  (void)cause;
  if (qemu > 0) kill(qemu, SIGSTOP);
  raise(SIGSTOP);
  if (qemu > 0) kill(qemu, SIGCONT);
}

static void start_qemu(char **command, int window) {
  int theirs[STREAMS];
  for (int i = 0; i < STREAMS; i++) {
    int ends[2];
    if (i == MONITOR ? socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) : pipe2(ends, O_CLOEXEC))
      fail("cannot make a pipe");
    streams[i] = ends[i == SERIAL_IN];
    theirs[i] = ends[i != SERIAL_IN];
  }
  monitor_start(streams[MONITOR]);
  fcntl(streams[SERIAL_IN], F_SETFL, O_NONBLOCK);

  pid_t parent = getpid(), child = fork();
  if (child < 0) fail("cannot start QEMU");
  if (child == 0) {
    /* No orphan, even if the relay is killed outright. */
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent) _exit(QEMU_FAILED);
    setpgid(0, 0); /* a signal to our group would end it before its last words */
    /* The window may have a number that QEMU is to get for something else. */
    if (window >= 0) window = fcntl(window, F_DUPFD_CLOEXEC, WINDOW_DESCRIPTOR + 1);
    for (int i = 0; i < STREAMS; i++) dup2(theirs[i], descriptors[i]);
    if (window >= 0) dup2(window, WINDOW_DESCRIPTOR);
    execvp(command[0], command);
    perror(command[0]);
    _exit(QEMU_FAILED);
  }
  qemu = child;
  for (int i = 0; i < STREAMS; i++) close(theirs[i]);
}

/* A closed standard stream, or descriptor 3, would be handed out again as the end of a pipe. */
static void occupy_low_descriptors(void) {
  for (int i = 0; i <= REQUESTS; i++)
    if (fcntl(i, F_GETFD) < 0 && open("/dev/null", O_RDWR) != i) fail("/dev/null");
}

static void catch_signals(double timeout) {
  static const int caught[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM, SIGTSTP};
  for (size_t i = 0; i < sizeof caught / sizeof *caught; i++) {
    struct sigaction inherited;
    sigaction(caught[i], NULL, &inherited);
    if (inherited.sa_handler != SIG_IGN || caught[i] == SIGALRM)
      sigaction(caught[i], &(struct sigaction){.sa_handler = caught[i] == SIGTSTP ? suspend : end_run}, NULL);
  }
  signal(SIGPIPE, SIG_IGN);
  if (timeout <= 0) return;
  long microseconds = (long)((timeout < 1e9 ? timeout : 1e9) * 1e6) + 1;
  struct itimerval timer = {.it_value = {microseconds / 1000000, microseconds % 1000000}};
  setitimer(ITIMER_REAL, &timer, NULL);
}

static void take_requests(const char *bytes, size_t length) {
  for (size_t i = 0; i < length; i++) {
    if (bytes[i] == IS_ENDING)
      guest_is_ending = true;
    else if (!guest_is_ending && bytes[i] == HOST_DOORBELL)
      has_request = true;
    else if (!guest_is_ending)
      input.wanted |= bytes[i] == WANTS_INPUT;
    else if (places_length < sizeof places - 1)
      places[places_length++] = bytes[i];
  }
}

static void lose_output(void) {
  if (errno != EPIPE && errno != EINTR) fail("cannot write the output");
  end_run(SIGPIPE);
  close(streams[SERIAL_OUT]);
  streams[SERIAL_OUT] = -1;
}

static void receive(enum stream stream) {
  char bytes[16 * CONSOLE_BUFFER];
  ssize_t length = read(streams[stream], bytes, sizeof bytes);
  if (length < 0 && errno == EINTR) return;
  if (length <= 0) {
    close(streams[stream]);
    streams[stream] = -1;
    return;
  }
  if (stream == MONITOR) {
    if (!monitor_tells_failure(streams[MONITOR], bytes, (size_t)length)) return;
    kvm_failed = true;
    kill_qemu();
    return;
  }
  progress_erase();
  if (ending_signal && guest_is_ending && !output.abandoned) alarm(GRACE_SECONDS);
  if (stream == REQUESTS) {
    take_requests(bytes, (size_t)length);
  } else if (stream == QEMU_ERRORS) {
    if (!ending_signal) fwrite(bytes, 1, (size_t)length, stderr);
  } else if (!console_show(&output, bytes, (size_t)length)) {
    lose_output();
  }
}

/* What the console has sent before the request is shown before it. */
static void answer_request(void) {
  has_request = false;
  for (int waiting; ioctl(streams[SERIAL_OUT], FIONREAD, &waiting) == 0 && waiting > 0;) receive(SERIAL_OUT);
  if (!service_answer(&output)) lose_output();
}

/* Returns when QEMU has closed its output and all of that has been shown. */
static void relay(bool may_show_progress) {
  double start = seconds_now(), last_event = start, last_asked = 0;
  while (streams[SERIAL_OUT] >= 0 || streams[QEMU_ERRORS] >= 0 || streams[REQUESTS] >= 0) {
    /* The firmware ignores the request, and the kernel puts it off while it writes. */
    if (ending_signal && !guest_is_ending && seconds_now() - last_asked >= TICK_MS / 1000.0) {
      if (last_asked > 0) monitor_interrupt(streams[MONITOR]);
      last_asked = seconds_now();
    }
    bool sending = input.start < input.end, reading = input.wanted && !input.ended && !sending;
    struct pollfd waits[STREAMS + 1];
    for (int i = 0; i < STREAMS; i++) waits[i] = (struct pollfd){.fd = streams[i], .events = POLLIN};
    waits[SERIAL_IN] = (struct pollfd){.fd = sending ? streams[SERIAL_IN] : -1, .events = POLLOUT};
    waits[STREAMS] = (struct pollfd){.fd = reading ? STDIN_FILENO : -1, .events = POLLIN};

    int ready = poll(waits, STREAMS + 1, may_show_progress || ending_signal ? TICK_MS : -1);
    if (ready < 0 && errno != EINTR) fail("poll");
    if (ready > 0) {
      last_event = seconds_now();
      for (enum stream stream = SERIAL_OUT; stream < STREAMS; stream++)
        if (waits[stream].revents) receive(stream);
      if (has_request) answer_request();
      if (waits[SERIAL_IN].revents) console_send(&input, streams[SERIAL_IN]);
      if (waits[STREAMS].revents) console_fill(&input);
    } else if (may_show_progress && !ending_signal && seconds_now() - last_event >= QUIET_SECONDS &&
               !output.mid_line && !reading) {
      progress_show(program, (unsigned)(seconds_now() - start), output.booted);
    }
  }
  progress_erase();
}

static int explain(int status, const char *cause, const char *detail) {
  if (!output.booted) console_show_firmware(&output);
  if (output.mid_line) fputc('\n', stderr);
  for (const char *line = strtok(places, "\n"); line; line = strtok(NULL, "\n"))
    fprintf(stderr, "%s: %s\n", program, line);
  fprintf(stderr, "%s: %s%s\n", program, cause, detail);
  return status;
}

static int exit_status(int how, const char *timeout) {
  /* The guest writes its status plus one to isa-debug-exit, which ends QEMU with twice that plus one. */
  bool guest_ended = WIFEXITED(how) && WEXITSTATUS(how) > QEMU_FAILED && WEXITSTATUS(how) % 2 == 1;
  if (ending_signal && ending_signal != SIGALRM) {
    signal(ending_signal, SIG_DFL);
    raise(ending_signal);
  }
  if (kvm_failed)
    return explain(STATUS_PANIC,
                   "KVM stopped the machine with an internal error; --accel tcg does not need KVM", "");
  if (ending_signal) return explain(STATUS_TIME_OUT, "time-out: the run outlasted --timeout ", timeout);
  if (guest_is_ending && places_length)
    return explain(STATUS_PANIC, "a non-maskable interrupt ended the run", "");
  if (guest_ended) {
    int status = WEXITSTATUS(how) / 2 - 1;
    return output.booted ? status : explain(status, "the UEFI loader failed", "");
  }
  if (WIFSIGNALED(how))
    return explain(STATUS_PANIC, "QEMU was ended by a signal: ", strsignal(WTERMSIG(how)));
  if (WEXITSTATUS(how) == QEMU_RESET)
    return explain(STATUS_PANIC, "the machine reset or was shut down before the program ended", "");
  return explain(STATUS_PANIC, "QEMU itself failed", "");
}

int main(int argc, char **argv) {
  if (argc < 5) {
    fputs("usage: relay NAME SECONDS pvh|uefi QEMU [FLAG ...]; qemu/run calls it\n", stderr);
    return STATUS_BAD_INPUT;
  }
  program = argv[1];
  output.booted = strcmp(argv[3], "uefi") != 0;
  occupy_low_descriptors();
  start_qemu(argv + 4, service_start(program));
  catch_signals(strtod(argv[2], NULL));
  relay(isatty(STDERR_FILENO));

  /* QEMU stays a zombie, so its id cannot be reused while a handler may still signal it. */
  siginfo_t ended;
  while (waitid(P_PID, (id_t)qemu, &ended, WEXITED | WNOWAIT) != 0)
    if (errno != EINTR) fail("cannot wait for QEMU");
  pid_t child = qemu;
  qemu = 0;
  int how = 0;
  waitpid(child, &how, 0);
  return service_end(exit_status(how, argv[2]));
}
