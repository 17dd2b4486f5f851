#!/bin/sh
# Compares the C library's own object files with the host's C library.
. tests/tap.sh
objects=build/checked/kernel/libc

# quietly COMMAND...: shows the command's failed checks only.
quietly() {
  "$@" >"$scratch/output" 2>&1 </dev/null && grep -aq '^1\.\.[1-9]' "$scratch/output" && return
  grep -av '^ok' "$scratch/output" | sed 's/^/# /'
  return 1
}

in_scratch() (cd "$scratch" && "$@")

set --
for name in format format_real printf strtod strtol scanf input string ctype stdlib errno; do
  set -- "$@" "$objects/$name.c.o"
done
ld -r "$@" -o "$scratch/own.o" && objcopy --prefix-symbols=own_ "$scratch/own.o" || exit 1
# What stays unresolved is the console and malloc, which conversions of strings never reach.
gcc -iquote . -O1 -no-pie -fno-builtin tests/hosted/libc/conversions.c "$scratch/own.o" -lm \
  -Wl,--unresolved-symbols=ignore-in-object-files -o "$scratch/conversions" || exit 1
tap_ok 'printf, strtod, strtol and sscanf agree with the host' quietly "$scratch/conversions"

gcc -iquote . -O1 -fno-builtin -fno-pie -c tests/images/libc_math.c -o "$scratch/math.o" &&
  gcc -no-pie "$scratch/math.o" -lm -o "$scratch/host_math" &&
  gcc -no-pie "$scratch/math.o" "$objects"/math_*.c.o -o "$scratch/own_math" &&
  "$scratch/host_math" write >"$scratch/input" || exit 1
tap_ok 'math agrees with the host, on its processor' quietly in_scratch ./own_math
tap_ok 'math agrees with the host, in an image' \
  quietly qemu/run --timeout 50 --memory 128M --input "$scratch/input" --image build/checked/tests/libc_math.elf
tap_done
