#!/bin/sh
# Usage: tests/scripts/scanned_stops.sh GCC-FLAG...
# Builds the test of stops, and a plain program, as a user would.
. tests/tap.sh

build() {
  source=$1
  shift
  qemu/cc --checked --roots=scan -iquote . "$@" "tests/images/$source.c" -o "$scratch/$source.elf"
}

tap_ok "the test of stops builds with $*" build scanned_stops "$@"
tap_run "and passes" 0 '^ok .* memcpy' \
  qemu/run --cpus 1 --timeout 150 --image "$scratch/scanned_stops.elf" heap=4M verify=1 -- memcpy

cat >"$scratch/barrier.c" <<'END'
#include <bellows/gc.h>
#include <stdatomic.h>
#include <stdio.h>
#include <threads.h>

static atomic_int arrived;
static _Thread_local struct gc_bytes *own;
static struct gc_bytes *shared;

static int meet(void *bytes) {
  own = bytes;
  for (arrived++; arrived < 5;) continue;
  return own->data[0] + shared->data[0];
}

int main(void) {
  thrd_t threads[4];
  int sum = 0, result;
  (shared = gc_new_bytes(9000))->data[0] = 10;
  for (int i = 0; i < 4; i++) {
    struct gc_bytes *bytes = gc_new_bytes(9000);
    bytes->data[0] = i;
    thrd_create(&threads[i], meet, bytes);
  }
  while (arrived < 4) continue;
  gc_collect();
  arrived++;
  for (int i = 0; i < 4; i++) thrd_join(threads[i], &result), sum += result;
  printf("sum %d\n", sum);
}
END
qemu/cc --roots=scan "$@" "$scratch/barrier.c" -o "$scratch/barrier.elf"
tap_run "more threads than CPUs meet at a spin barrier, with thread-local and static roots" 0 '^sum 46' \
  qemu/run --cpus 2 --timeout 60 --image "$scratch/barrier.elf" heap=8M

qemu/cc "$@" -c "$scratch/barrier.c" -o "$scratch/precise.o"
qemu/cc --roots=scan "$scratch/precise.o" -o "$scratch/mixed.elf"
tap_run "a file compiled for precise roots is refused" 2 '^error: .* compiled without --roots=scan' \
  qemu/run --timeout 60 --image "$scratch/mixed.elf" heap=8M
tap_run "an unknown kind of roots is refused" 2 'give --roots=scan or --roots=precise' qemu/cc --roots=all x.c
tap_done
