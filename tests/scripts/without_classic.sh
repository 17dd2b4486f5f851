# The default collector stands without the comparison collectors.
. tests/tap.sh
cp -R Makefile boot gc kernel mm qemu "$scratch"
cd "$scratch" || exit
rm -r gc/classic
sed -i '/^  X("/{/X("compressor/!d}' gc/collectors.h
tap_ok 'it builds' make CFLAGS=-O0 build/release/workloads.elf build/tools/relay
tap_run 'it collects' 0 '"check": ?195221124,.*"cycles": ?[1-9]' \
  qemu/run --timeout 60 forest trees=100 depth=5 ops=2000 threads=3 heap=4M verify=1 report=json noise=0
tap_run 'the others are gone' 2 'lisp2' qemu/run --timeout 60 forest collector=lisp2
tap_done
