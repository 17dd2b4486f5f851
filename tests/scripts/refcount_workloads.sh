#!/bin/sh
# Every workload under collector=refcount, in the image that qemu/run picks for it. The checks are those that
# the other collectors give. The three modes take turns.
. tests/tap.sh
set -- --checked --timeout 60 collector=refcount verify=1

while read -r check words; do
  # shellcheck disable=SC2086 # these are words
  tap_run "$words" 0 "\"check\": ?$check,.*\"cycles\": ?[1-9]" qemu/run "$@" $words report=json noise=0 </dev/null
done <<END
6094 gcbench stretch=12 kept=10 threads=2 heap=12M age_oriented=1
191610 window slots=500 ops=6000 size=700 threads=3 heap=4M
195221124 forest trees=100 depth=5 ops=2000 threads=3 heap=4M age_oriented=1
191946237 shuffle trees=100 depth=5 ops=2000 threads=3 heap=4M garbage_cycles=trace
1784756 cache entries=2000 ops=6000 threads=2 heap=12M
29476245 chase nodes=20011 ops=3000 heap=8M stress=50000
7200 moose copies=200 threads=2 heap=6M
30000000 warehouses warehouses=3 items=200 customers=10 ops=5000 heap=3M
1048576 synthetic total=1M state=shrinking threads=2 weak=40 classes=10 min_size=64 max_size=64 heap=8M
END

cat tests/scheme/check.scm tests/scheme/forms.scm tests/scheme/data.scm >"$scratch/suite.scm"
echo '(done)' >>"$scratch/suite.scm"
tap_run 'scheme' 0 '^1\.\.' qemu/run "$@" --input "$scratch/suite.scm" scheme stress=500 heap=16M &&
  tap_equal 'and every result is right' "$(grep -c '^not ok' "$scratch/output")" 0
tap_done
