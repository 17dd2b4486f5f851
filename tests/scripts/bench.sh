# The arithmetic of qemu/bench, on reports with known figures in place of boots.
. tests/tap.sh
unset BELLOWS_ACCEL
export BELLOWS_RUN="$scratch/run" SCRATCH="$scratch"
cat >"$BELLOWS_RUN" <<'END'
#!/bin/sh
# The three boots of a row take 9, 1 and 2 s.
echo "$*" >>"$SCRATCH/boots"
echo "${BELLOWS_ACCEL:-default}" >"$SCRATCH/accel"
case $(grep -cxF -e "$*" "$SCRATCH/boots") in 1) seconds=9 ;; 2) seconds=1 ;; *) seconds=2 ;; esac
check=4102600284496 pause=30
case $* in
*crash=1*) exit 70 ;;
*wrong=1*) check=5 ;;
*gcbench*) check=132071 ;;
*window*) check=25493856 ;;
*shuffle*) check=4103930451702 ;;
*'--cpus 1'*) pause=51 ;;
esac
case $* in *cache*) check=158326713 ;; *seed=*) check=$seconds ;; esac
heap=$(echo "$*" | sed 's/.*heap=//; s/[MG].*//')
case $* in *forest*small=1*) [ "$heap" -ge 200 ] || exit 3 ;; esac
echo "{\"cpus\":2,\"accel\":\"tcg\",\"check\":$check,\"wall_us\":${seconds}000000,\"pause_p50_us\":$pause,\"cycles\":4,\"collector_cpu_us\":1000,\"op_queued_max_us\":3000}"
END
chmod +x "$BELLOWS_RUN"
mkdir "$scratch/peers"
cat >"$scratch/peers/run" <<'END'
printf '%s\r\n' 'nogc forest run=1 ms=500 check=4102600284496' \
  'Cold forest run=0 ms=1000 check=4102600284496' 'Wrong forest run=1 ms=1000 check=7' \
  'Slow forest run=1 ms=8000 check=4102600284496' 'Slow forest pauses=3 pause_p50_us=120' \
  'Fast forest run=1 ms=5000 check=4102600284496' 'Fast forest run=2 ms=4000 check=4102600284496'
END
bench() { rm -f "$scratch/boots" && qemu/bench --logs "$scratch/logs" --boots 3 "$@"; }

tap_run 'a figure has its median and range' 0 'time, s +2.000 +1.000 - 9.000$' bench stw
tap_ok 'a scaling row is a ratio of its base' grep -Eq 'median pause.* 1.70 x stw-2-cpus$' "$scratch/output"
tap_equal 'only the chosen group boots' "$(wc -l <"$scratch/boots")" 6
tap_equal 'alone, it leaves the accelerator to the runner' "$(cat "$scratch/accel")" default
tap_run 'the median of an even count lies between two boots' 0 'time, s +5.000 ' bench --boots 2 stw
tap_run 'the best peer is the best warm and correct run that has a collector' 0 \
  'time, s .* 0.50 x Fast \(4.000\); no collector 0.500$' bench reference --peers-dir "$scratch/peers"
tap_ok 'each figure has its own best peer' grep -Eq 'median pause.* 0.25 x Slow \(120\)$' "$scratch/output"
tap_equal 'beside peers, it runs in the emulator' "$(cat "$scratch/accel")" tcg
tap_run 'a saved log serves as well' 0 '0.50 x Fast' bench reference --peers-log "$scratch/logs/peers.txt"
tap_run 'absent peers are said to be' 0 'nothing to compare with' bench reference --peers-dir "$scratch/none"
tap_run 'a wrong check fails' 1 'gave check 5, not 4102600284496' bench stw wrong=1
tap_run 'a failed boot fails' 1 'ended with status 70' bench stw crash=1
tap_run 'an unknown group is refused' 2 "unknown group 'all'; the groups are reference" bench all
tap_run 'the 10 GiB row has a check too' 1 'heap-10G gave check 4102600284496, not 332383543430593' bench huge
tap_run 'where a key changes the work, the boots must agree' 1 'gave check 1, not 9' bench forest seed=2
tap_run "a row may be named, and a cycle's cost is worked out" 0 'for each cycle, us +250 ' bench forest
tap_run 'a resumed run keeps its results' 0 'boots: 4' qemu/bench --logs "$scratch/logs" --boots 4 --resume forest
tap_equal 'and boots only what they lack' "$(wc -l <"$scratch/boots")" 4

mkdir -p "$scratch/old/qemu" "$scratch/old/build/release"
touch "$scratch/old/build/release/workloads.elf"
cat >"$scratch/old/qemu/run" <<'END'
#!/bin/sh
echo before >>"$SCRATCH/boots"
case $* in *cache*) echo 'error: unknown workload' && exit 2 ;; esac
echo '{"check":4102600284496,"wall_us":8000000}'
END
chmod +x "$scratch/old/qemu/run"
tap_run 'another tree is a base' 0 'time, s .* 0.25 x before \(8.000\)$' bench --before "$scratch/old" forest cache
tap_ok 'what it cannot run is said' grep -q 'cannot run that: error: unknown workload' "$scratch/output"
tap_equal 'the trees take turns' "$(sed -n 'n; p' "$scratch/boots" | uniq -c | xargs)" '6 before'
tap_run 'a tree that is not built is refused' 2 'not a source tree in which make has run' bench --before "$scratch" stw

# In place of the guest: G1 takes 4 s and waits 6 ms, Go takes 10 s and waits 4 ms, and Boehm has no room.
export BELLOWS_PEERS="$scratch/guest"
cat >"$BELLOWS_PEERS" <<'END'
#!/bin/sh
[ "$1" != --prepare ] || exit 0
sed "s/^/$1 /" "$3" >>"$SCRATCH/jobs"
while read -r kind peer row _; do
  [ "$kind" = once ] || row=$row@300
  case $peer in
  boehm) echo "$peer $row ended=out-of-memory" && continue ;;
  Z) [ -e "$SCRATCH/mended" ] || exit 2 ;;
  G1) echo "$peer $row run=1 wall_us=4000000 op_queued_max_us=6000 check=4102600284496" ;;
  go) echo "$peer $row run=1 wall_us=10000000 op_queued_max_us=4000 check=4102600284496" ;;
  nogc) echo "$peer $row run=1 wall_us=1600000 check=4102600284496" ;;
  esac
  echo "$peer $row ended=finished"
done <"$3"
END
chmod +x "$BELLOWS_PEERS"
compare() { rm -f "$scratch/jobs" && bench --compare "$@"; }
tap_run 'the summary has the best peer for time and for the wait' 0 \
  '^forest-tight +2.00 +4.00 G1 +0.50 +1.25 +3.00 +4.00 go +0.75$' \
  compare --runs 1 --peers go forest-tight:nogc,G1,go,boehm forest-1-cpu stw-2-cpus:G1 marking=stw depth=6
tap_ok 'a peer without a result is shown' grep -Eq '^  boehm +no result: out-of-memory$' "$scratch/output"
tap_equal "a row's peers get its CPUs, its heap and the keys that they know" "$(grep -v 'nogc\|boehm' "$scratch/jobs")" \
  '2 once G1 forest-tight forest 192 runs=1 warm_up=100 depth=6
2 once go forest-tight forest 192 runs=1 warm_up=100 depth=6
1 once go forest-1-cpu forest 512 runs=1 warm_up=100 depth=6'
tap_run 'an unknown peer is refused' 2 "unknown peer 'g1'" compare forest:g1
tap_run 'a guest that ends early fails' 1 'some peers have not been measured' compare forest:G1,Z,go
touch "$scratch/mended"
tap_run 'resuming keeps the peers that had finished' 0 '0.50 x G1' compare --resume forest:G1,Z,go
tap_equal 'and runs the others' "$(cut -d ' ' -f 3 "$scratch/jobs" | xargs)" 'Z go'

tap_run 'a sweep goes down to the least heap' 0 '^  Bellows +202M 9.000 +216M .* 512M 9.000$' compare forest-sweep:G1 small=1
tap_ok 'beside its peers' grep -Eq '^  G1 +300M 4.000$' "$scratch/output"
tap_equal 'each size that finished is a point of the plot' "$(grep -c '<circle' "$scratch/logs/forest-sweep.svg")" 6
tap_done
