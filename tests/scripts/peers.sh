# What runs inside the peers' guest, here on the host: the script that measures, and the peer that needs only gcc.
. tests/tap.sh
guest=$scratch/guest
mkdir -p "$guest/c" "$guest/boehm" "$guest/chosen-jdk/bin"
cp qemu/peers/measure qemu/peers/sweep.sh "$guest"
gcc -O2 -Wall -Wextra -Werror qemu/peers/programs/peer.c -o "$guest/c/nogc"
measure() { echo "$*" | "$guest/measure" "${patience:-60}"; }

# The checks are those of tests/cases/workloads.cases.
while read -r check words; do
  # shellcheck disable=SC2086 # these are words
  tap_run "no collector: $words" 0 "^run=1 wall_us=[0-9]+ check=$check( |$)" "$guest/c/nogc" $words runs=1 warm_up=10
done <<END
1255 gcbench 16 stretch=9 kept=7
4950 window 1 slots=300 ops=100
924 forest 1 trees=5 depth=2 ops=30 seed=3
42987 shuffle 1 trees=3 depth=9 ops=20 seed=18446744073709551615
793 cache 4 entries=1 ops=25 seed=0
31595873 chase 64 nodes=1001 ops=60000 seed=7
END
in_order() { awk -F '[ =]' '/^run=1/ { ok = $8 >= $12 && $12 >= $10 && $12 > 0 } END { exit !ok }' "$scratch/output"; }
tap_ok 'the queued wait is no less than the worst operation, nor that than p99.99' in_order
tap_run 'a full arena is status 3' 3 '^run=0' "$guest/c/nogc" window 1 slots=300 ops=5000 warm_up=1

# A JVM that crashes `crashes` times, and a Boehm that needs 100 MiB and never ends in 7.
cat >"$guest/chosen-jdk/bin/java" <<END
#!/bin/sh
echo "\$*" >>"$scratch/calls"
[ "\$(wc -l <"$scratch/calls")" -gt "\$crashes" ] || exit 134
printf '%s\n' '[1s] Pause Young 0.5ms' '[2s] Concurrent Mark 90ms' '[3s] Pause Young 12ms' '[4s] Pause Remark 2ms' \
  >"$guest/gc.log"
echo run=1 wall_us=5
END
cat >"$guest/boehm/boehm" <<'END'
#!/bin/sh
[ "$2" != 7 ] || exec sleep 60
[ "$2" -ge 100 ] || exit 3
echo run=1 wall_us=5
END
chmod +x "$guest/chosen-jdk/bin/java" "$guest/boehm/boehm"

export crashes=2
tap_run 'a peer that crashes is run again' 0 '^G1 row run=1 wall_us=5$' measure once G1 row forest 192 ops=7
tap_ok 'its pauses come from its log' grep -q '^G1 row pauses=3 pause_p50_us=2000 pause_max_us=12000$' "$scratch/output"
tap_ok 'it gets its collector, keys and heap' grep -q -e '-XX:+UseG1GC -Dops=7 -Xms200m -Xmx200m' "$scratch/calls"
crashes=9
tap_run 'one that always crashes is given up' 0 '^G1 row ended=crashed' measure once G1 row forest 192
tap_run 'running out of memory is no crash' 0 '^boehm row ended=out-of-memory' measure once boehm row forest 99
tap_equal 'a sweep finds the least heap' \
  "$(measure sweep boehm row forest 256 | sed -n 's/.*@\(.*\) ended=finished.*/\1/p' | xargs)" '256 192 144 108 101'
patience=1
tap_run 'a peer that does not end is stopped' 0 '^boehm row ended=timed-out' measure once boehm row forest 7
tap_done
