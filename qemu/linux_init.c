/* The first process of the guest that qemu/run-linux boots: runs /workloads, tells its status, powers off. */
#include <stdio.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

enum { PANIC = 70 };

/* Each run of pages with its own protection is a mapping, and the default limit is 65,530 of them. */
static void allow_many_mappings(void) {
  mkdir("/proc", 0755);
  FILE *limit =
      mount("proc", "/proc", "proc", 0, NULL) == 0 ? fopen("/proc/sys/vm/max_map_count", "w") : NULL;
  if (!limit || fputs("16777216\n", limit) == EOF || fclose(limit) != 0) perror("init: max_map_count");
}

int main(int argc, char **argv) {
  (void)argc;
  allow_many_mappings();
  pid_t child = fork();
  if (child == 0) {
    execv("/workloads", argv);
    perror("init: /workloads");
    return PANIC;
  }
  int status = 0;
  int exited = child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status);
  printf("init: status %d\n", exited ? WEXITSTATUS(status) : PANIC);
  fflush(stdout);
  tcdrain(STDOUT_FILENO);
  return reboot(RB_POWER_OFF);
}
