#!/bin/sh
# Usage: scheme_suite.sh VARIANT[/barriers] 'NAME ...' [key=value ...]
# Runs the named files of tests/scheme/ as one program, which prints TAP.
. tests/tap.sh
variant=$1 names=$2
shift 2
for name in check $names; do cat "tests/scheme/$name.scm"; done >"$scratch/suite.scm"
echo '(done)' >>"$scratch/suite.scm"
set -- --cpus "${BELLOWS_CPUS:-2}" --input "$scratch/suite.scm" scheme "$@"
if [ "$variant" = hosted ]; then
  build/hosted/workloads "$@"
else
  qemu/run --image "build/$variant/workloads.elf" "$@"
fi
