#!/bin/sh
# A collector that needs barriers runs only a program that has them in every file.
. tests/tap.sh
cat >"$scratch/main.c" <<'END'
#include <bellows/gc.h>
#include <stdio.h>
void fill(struct gc_array *array, void *item);
int main(void) {
  GC_SCOPE;
  struct gc_array **array = gc_root(gc_new_array(1));
  gc_collect();
  void *item = gc_new_bytes(7);
  fill(*array, item);
  gc_collect();
  printf("length %zu\n", ((struct gc_bytes *)gc_load(*array, items[0]))->length);
  gc_finalize(*array, NULL);
}
END
cat >"$scratch/fill.c" <<'END'
#include <bellows/gc.h>
void fill(struct gc_array *array, void *item) { gc_store(array, items[0], item); }
END
qemu/cc --barriers "$scratch/main.c" "$scratch/fill.c" -o "$scratch/all"
qemu/cc -c "$scratch/fill.c" -o "$scratch/fill.o"
qemu/cc --barriers "$scratch/main.c" "$scratch/fill.o" -o "$scratch/some"

set -- qemu/run --timeout 60 heap=8M
tap_run 'an image with barriers runs the default collector' 0 '^length 7' "$@" --image "$scratch/all"
tap_run 'refcount refuses by name what it lacks' 2 'collector=refcount does not support finalizers' \
  "$@" --image "$scratch/all" collector=refcount verify=1 &&
  tap_ok 'after it has run the rest' grep -q '^length 7' "$scratch/output"
tap_run 'one file without barriers is refused' 2 'collector=refcount needs .* a file of this image' \
  "$@" --image "$scratch/some" collector=refcount
tap_run 'so is the default image' 2 'collector=refcount needs .* and this image' \
  "$@" --image build/release/workloads.elf collector=refcount
tap_done
