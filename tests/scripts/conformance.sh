#!/bin/sh
# Usage: tests/scripts/conformance.sh COLLECTOR [key=value ...]
# What every collector must do: the API, the model and the workloads, all verified. Only those that count references
# may lack something: ephemerons and finalizers.
# The first test boots; the rest run as Linux processes wherever there is such a build.
cd "$(dirname "$0")/../.." || exit 2
collector=${1-}
case $(grep -F "X(\"$collector\"," gc/collectors.h) in
*BARRIER_IMAGE*) barriers=/barriers workloads=qemu/run built=build/release/barriers/workloads.elf ;;
*ANY_IMAGE*) barriers='' workloads=build/hosted/workloads built=$workloads ;;
*) echo "conformance.sh: name a collector of gc/collectors.h, not '$collector'" >&2 && exit 2 ;;
esac
shift
features='pinning weak ephemerons finalizers' left_out='' ephemerons=20
case $collector in
refcount | bacon-rajan) features='pinning weak' left_out='ephemerons=0 finalizers=0' ephemerons=0 ;;
esac
unset MAKEFLAGS MAKELEVEL
make -s "build/checked$barriers/tests/gc_api.elf" "build/hosted$barriers/bin/gc_weak" "build/hosted$barriers/bin/stress" \
  "$built" build/release/workloads.elf build/tools/relay >&2 || exit 2
. tests/tap.sh
set -- "collector=$collector" verify=1 "$@"

tap_run "the API, on the kernel" 0 '^1\.\.' qemu/run --image "build/checked$barriers/tests/gc_api.elf" heap=16M "$@"
# shellcheck disable=SC2086 # these are words
tap_run "features: $features" 0 '^1\.\.' \
  "build/hosted$barriers/bin/gc_weak" heap=16M "$@" -- $features
# shellcheck disable=SC2086 # these are words
tap_run "the model" 0 '^1\.\.' "build/hosted$barriers/bin/stress" --cpus 3 heap=4M round=500 cycles=30 $left_out "$@"

while read -r check words; do
  # shellcheck disable=SC2086 # these are words
  tap_run "$words" 0 "\"check\": ?$check,.*\"cycles\": ?[1-9]" \
    "$workloads" $words report=json noise=0 "$@" </dev/null
done <<END
6094 gcbench stretch=12 kept=10 threads=2 heap=11M
191610 window slots=500 ops=6000 size=700 threads=3 heap=4M
195221124 forest trees=100 depth=5 ops=2000 threads=3 heap=4M
191946237 shuffle trees=100 depth=5 ops=2000 threads=3 heap=4M
1784756 cache entries=2000 ops=6000 threads=2 heap=12M
29476245 chase nodes=20011 ops=3000 heap=8M stress=50000
7200 moose copies=200 threads=2 heap=4M
30000000 warehouses warehouses=3 items=200 customers=10 ops=5000 heap=2M
4194832 synthetic total=1M state=growing threads=2 data=20 weak=20 classes=10 methods=10 ephemerons=$ephemerons heap=8M
END

for name in check forms data; do cat "tests/scheme/$name.scm"; done >"$scratch/suite.scm"
echo '(done)' >>"$scratch/suite.scm"
tap_run "scheme, with a cycle at every 200th safepoint" 0 '^1\.\.' \
  "$workloads" --input "$scratch/suite.scm" scheme stress=200 heap=16M "$@" &&
  tap_equal "and every result is right" "$(grep -c '^not ok' "$scratch/output")" 0
tap_done
