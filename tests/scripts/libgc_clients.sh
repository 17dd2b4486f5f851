#!/bin/sh
# Usage: tests/scripts/libgc_clients.sh interface | classes | cords | nim | guile | guile-stress
# Compiles a client of the Boehm collector once, with the host's headers, and links those objects both with the host's
# libgc and with Bellows'. They must print the same.
. tests/tap.sh
quietly() { "$@" >"$scratch/log" 2>&1 || { tail -n 20 "$scratch/log" | sed 's/^/# /' && false; }; }

compile() { tap_ok "$1 compiles" quietly gcc -O2 -w -iquote . -c "$@" -o "$scratch/client.o"; }

# link INPUT...
link() {
  tap_ok 'it links on Linux' quietly g++ -static -pthread "$@" -o "$scratch/linux"
  tap_ok 'it links for Bellows' quietly qemu/cc --posix "$@" -o "$scratch/image.elf"
}

# compare 'CPUS...' 'KEYS' [ARGUMENT ...]
compare() {
  counts=$1 keys=$2
  shift 2
  expected=$(cd "$scratch/root" && env -i ../linux "$@")
  tap_ok 'on Linux it succeeds, and prints something' test $? = 0 -a -n "$expected"
  for cpus in $counts; do
    # shellcheck disable=SC2086 # several words
    actual=$(qemu/run --timeout 100 --cpus "$cpus" --memory 256M --files "$scratch/root" --image "$scratch/image.elf" \
      $keys -- "$@" 2>"$scratch/errors") || actual="$actual status $?: $(cat "$scratch/errors")"
    tap_equal "on $cpus CPUs${keys:+ with $keys} it prints the same" "$actual" "$expected"
  done
}

# Debian 12 has the header of cords and not their library, so make setup fetches its source package.
find_cords() {
  cords=$(gcc -print-file-name=libcord.a)
  [ ! -f "$cords" ] || return 0
  cords=$scratch/cords.o
  [ -d build/cords ] || { echo '# run make setup' && return 1; }
  gcc -O2 -w -I/usr/include/gc -r build/cords/cord/cord*.c -o "$cords"
}

link_guile() {
  compile docs/guile.c -I/usr/include/guile/2.2
  link "$scratch/client.o" -lguile-2.2 -lgc -lgmp -lunistring -lffi -lltdl -lcrypt
  ccache=$(guile-2.2 -c "(display (assq-ref %guile-build-info 'ccachedir))")
  cp -R --parents "$ccache" "$scratch/root"
  tap_ok 'the script compiles' quietly guile-2.2 -c \
    "(compile-file \"tests/libgc/weak.scm\" #:output-file \"$scratch/root/weak.go\")"
}

mkdir "$scratch/root"
case $1 in
interface)
  compile tests/libgc/interface.c
  link "$scratch/client.o" -lgc
  compare 2 ''
  ;;
classes)
  compile tests/libgc/classes.cpp
  link "$scratch/client.o" -lgccpp -lgc
  compare 2 ''
  tap_ok "it builds with Bellows' headers too" quietly qemu/cc --posix -O2 -Wall -Wextra -Werror tests/libgc/classes.cpp \
    -lgccpp -lgc -o "$scratch/image.elf"
  compare 2 verify=1
  ;;
cords)
  tap_ok 'the cords are there' find_cords
  compile tests/libgc/cords.c
  link "$scratch/client.o" "$cords" -lgc
  compare '1 2 8' ''
  ;;
nim)
  tap_ok 'Nim compiles' quietly nim c --gc:boehm --threads:on --dynlibOverride:gc -d:release --opt:none --noLinking \
    --nimcache:"$scratch/nim" tests/libgc/trees.nim
  link "$scratch"/nim/*.o -lgc
  compare '1 2 8' heap=8M
  ;;
guile)
  link_guile
  compare '1 2 8' heap=8M -c '(load-compiled "weak.go")' 5000
  ;;
guile-stress)
  link_guile
  compare '1 2 8' stress=1 -c '(load-compiled "weak.go")' 40
  ;;
esac
tap_done
