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
echo "{\"cpus\":2,\"accel\":\"tcg\",\"check\":$check,\"wall_us\":${seconds}000000,\"pause_p50_us\":$pause}"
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
tap_done
