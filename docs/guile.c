/* The guile command, for linking with libguile. */
#include <libguile.h>

static void run_shell(void *data, int argc, char **argv) {
  (void)data;
  scm_shell(argc, argv);
}

int main(int argc, char **argv) { scm_boot_guile(argc, argv, run_shell, NULL); }
