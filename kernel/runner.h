/* The ports through which the kernel talks to qemu/run. A machine that lacks them ignores the writes. */
#pragma once

enum { RUNNER_EXIT_PORT = 0xf4 }; /* takes the exit status plus one */
enum { RUNNER_PORT = 0xe9 };      /* reads as its own number, and takes these: */
enum {
  RUNNER_WANTS_INPUT = 'R',
  RUNNER_IS_ENDING =
      2, /* the answer to a non-maskable interrupt; any text after it says where the CPUs were */
};
