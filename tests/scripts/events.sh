#!/bin/sh
# Known events, from the guest's recorder through the console to bellows-report.
. tests/tap.sh
log=$scratch/log

# play SCENE [key=value ...]
play() {
  scene=$1
  shift
  qemu/run --timeout 40 --image build/checked/tests/event_player.elf heap=64M "$@" -- "$scene" >"$log" 2>"$scratch/errors" ||
    echo "not ok - the scene $scene ran: $(cat "$scratch/errors" "$log")"
}

fields() {
  for name; do tail -n 1 "$log" | sed -n "s/.*[{,]\"$name\":\([^,}]*\).*/\1/p"; done | paste -s -d ' '
}

play known report=json log=gc trace=1
tap_equal 'the report names the run' "$(fields format workload collector cpus check options)" \
  '1 "known" "compressor" 2 18446744073709551615 "heap=64M"'
tap_equal 'cycles outside the timed part are left out' \
  "$(fields cycles concurrent_cycles moved_bytes live_bytes allocated_bytes)" '2 2 2000 7340032 2097152'
tap_equal 'pauses have their count, sum and maximum' "$(fields pause_count pause_total_us pause_max_us)" \
  '4 190.000 90.000'
tap_equal 'percentiles are bucket tops, or the maximum' \
  "$(fields pause_p50_us pause_p99_us mark_start_p50_us relocate_start_p50_us)" '30.079 90.000 20.095 50.175'
tap_equal "the collector's own trap is counted apart" \
  "$(fields trap_count snapshot_trap_count collector_trap_count trap_max_us trap_total_us)" '10 3 1 10.000 55.000'
tap_equal 'without a stall, none shows' "$(fields stall_max_us op_p9999_us op_max_us mmu_10ms)" \
  '0.000 0.100 0.100 0.9880000'
tap_equal 'only counters above 0 are printed' "$(fields played_scenes never_counted)" 1
tap_ok 'noise is measured' test "$(fields noise_max_us)" != 0.000
tap_equal 'log=gc has a line for each pause counted' "$(grep -c '^\[.*Pause' "$log")" 4
tap_ok 'a pause reads as in ZGC' \
  grep -Eqx '\[[0-9]+\.[0-9]{3}s\]\[info\]\[gc,phases\] GC\(1\) Pause Mark Start 0\.020ms' "$log"
tap_ok 'so does a cycle' grep -Eq '\]\[gc\] GC\(2\) Garbage Collection \(Allocation Rate\) 48M\(75%\)->16M\(25%\)$' "$log"
tap_run 'the trace gives the utilisation that the guest computed' 0 ',all,10000,0.988000$' qemu/report --csv mmu "$log"

play stalled report=json trace=1 noise=0
tap_equal 'a 5 ms stall shows in the stall, operation and utilisation figures' \
  "$(fields stall_max_us op_p9999_us op_max_us mmu_10ms)" '5000.000 5000.000 5000.000 0.5000000'
tap_equal 'the last operation waits for no other' "$(fields op_queued_max_us)" 5000.000
tap_equal "the collector's CPU time is its work and the mutators' traps" "$(fields collector_cpu_us)" 8005.000
tap_equal 'the stall is in no pause or trap' "$(fields pause_max_us trap_max_us)" '90.000 10.000'
tap_equal 'noise=0 skips the noise' "$(fields noise_max_us)" 0.000
tap_run 'it is in the events' 0 ',stall,,,[01],3,[0-9.]+,5000.000,' qemu/report --csv events "$log"
tap_run 'it fills a window of 5 ms' 0 ',all,5000,0.000000$' qemu/report --csv mmu "$log"
tap_run 'and half a window of 10 ms' 0 ',all,10000,0.500000$' qemu/report --csv mmu "$log"
tap_run 'it is in the Chrome trace' 0 '"name":"stall","ts":[0-9.]+,"dur":5000.000' qemu/report --chrome "$log"
tap_run 'it is the longest operation' 0 '^#\[Max += +5.000000, Total count += +5000\]' qemu/report --hdr operations "$log"
tap_run "it is in the page's table" 0 '<td>10 µs</td><td>5 ms</td><td>5 ms</td><td>5 ms</td><td>5 ms</td><td>50%</td>' qemu/report "$log"

play stalled noise=0
tap_ok 'a workload prints a table by default, with the stall' grep -Eqx 'stall_max +5.00 ms' "$log"
tap_run 'which the tool reads too' 0 ',stall_max_us,1,5000,0$' qemu/report --csv summary "$log"

play flood report=json log=gc trace=1 trace_buffer=4K noise=0
tap_equal 'totals, maxima and utilisation stay exact when the trace is full' \
  "$(fields trap_count trap_total_us trap_max_us mmu_10ms)" '20001 21000.000 1000.000 0.6750000'
tap_ok 'the report says that it was full' test "$(fields trace_dropped)" -gt 0
tap_run 'and so does the page' 0 'a buffer was full' qemu/report "$log"
tap_equal 'a long log keeps every pause, withdrawn ones too' \
  "$(grep -c '^\[.*Pause Full 0.010ms' "$log") $(fields pause_count pause_withdrawn_count)" '2000 2000 20'
tap_equal 'with one kind of pause, the medians by kind are 0' \
  "$(fields concurrent_cycles pause_p50_us mark_start_p50_us relocate_start_p50_us)" '0 10.000 0.000 0.000'

tap_equal 'the packed journal gives back every event' \
  "$(grep -c '^@bellows cycle [0-9]* [0-9]* [0-9]* 0 0 18446744073709551615 0 Requested$' "$log")" 2000

play traps report=json trace=1 noise=0
tap_equal "utilisation counts a trap's entry and exit, and the trap's own figures do not" \
  "$(fields mmu_10ms trap_entry_exit_us trap_total_us collector_cpu_us)" '0.9500000 3.000 200.000 200.000'
tap_run 'so does the utilisation from the trace' 0 ',all,10000,0.950000$' qemu/report --csv mmu "$log"

# ---- Kinds of cycle, and log=jvm ----

kinds='minor_cycles major_cycles full_cycles minor_pause_p50_us major_pause_p50_us full_pause_p50_us'
# read_back FILE FIELD...: as qemu/report has them.
read_back() {
  qemu/report --csv summary --label run "$1" >"$scratch/summary"
  shift
  for name; do sed -n "s/^,run,$name,1,\(.*\),0$/\1/p" "$scratch/summary"; done | paste -s -d ' '
}
messages() { sed -n 's/^\[[0-9]*\.[0-9][0-9][0-9]s\]//p' "$log" | sed 's/peak [0-9]*M/peak/'; }

play kinds report=json log=gc trace=1 noise=0
grep '^\[' "$log" >"$scratch/gc"
grep '^@' "$log" >"$scratch/trace"
# shellcheck disable=SC2086 # a list of fields
{
  tap_equal 'each kind of cycle has its count and its median pause' "$(fields cycles $kinds)" '4 2 1 1 10.000 20.000 30.000'
  tap_equal 'log=gc tells the kinds' "$(read_back "$scratch/gc" cycles $kinds)" '4 2 1 1 10 20 30'
  tap_equal 'so does the trace' "$(read_back "$scratch/trace" cycles $kinds)" '4 2 1 1 10 20 30'
}
tap_equal 'every cycle keeps its released line' "$(grep -c 'Garbage Collection (Allocation Rate) 48M(75%)' "$log")" 4
tap_run 'the page has a row for each kind' 0 '<td>minor</td><td>2</td><td>8 ms</td><td>10 µs</td>' qemu/report "$log"
tap_equal 'and a timeline' "$(grep -Ec '>(minor|major|full) cycles of .*: cycle [0-3]<' "$scratch/output")" 3
tap_run 'the events name the kind' 0 ',pause,Pause Mark Start,2,.*,major$' qemu/report --csv events "$log"
tap_run 'and so does the Chrome trace' 0 '"name":"Minor Cycle \(Allocation Rate\)"' qemu/report --chrome "$log"

play kinds report=none log=jvm
tap_equal 'log=jvm writes a concurrent cycle as ZGC does' "$(messages | head -n 8)" '[info][gc] Using The Z Garbage Collector
[info][gc,init] Collector: compressor
[info][gc,start] GC(0) Garbage Collection (Allocation Rate)
[info][gc,phases] GC(0) Pause Mark Start 0.010ms
[info][gc,phases] GC(0) Concurrent Mark 3.990ms
[info][gc,phases] GC(0) Pause Relocate Start 0.010ms
[debug][gc,phases] GC(0) Minor Cycle 8.000ms
[info][gc] GC(0) Garbage Collection (Allocation Rate) 48M(75%)->16M(25%)'
# shellcheck disable=SC2086 # a list of fields
tap_equal 'which the tool reads' "$(read_back "$log" cycles pause_count $kinds)" '4 8 2 1 1 10 20 30'

play stopped report=none log=jvm collector=compressor-stw
tap_equal 'and a stopped one as Serial does' "$(messages)" '[info][gc] Using Serial
[info][gc,init] Collector: compressor-stw
[debug][gc,phases] GC(0) Withdrawn Pause 0.150ms
[debug][gc,phases] GC(0) Mark 30.000ms
[info][gc] GC(0) Pause Full (Allocation Failure) 63M->17M(64M) 40.000ms
[debug][gc,phases] GC(1) Mark 30.000ms
[info][gc] GC(1) Pause Young (Allocation Failure) 63M->17M(64M) 40.000ms
[info][gc,heap,exit] Heap peak, max capacity 64M'
tap_equal 'which it reads too' "$(read_back "$log" cycles minor_cycles pause_count pause_max_us)" '2 1 3 40000'
tap_run "under the collector's own name" 0 '<dt>collector</dt><dd>compressor-stw</dd>.*<dd>64 MiB<' qemu/report "$log"

play stopped report=json trace=1 noise=0 collector=compressor-stw
qemu/report --svg timeline "$log" >"$scratch/plot"
# The first 30 of the 41 ms are work, and the plot is 1188 pixels wide from 72.
starts() { sed -n "s/^<path fill=\"$1\" .* d=\"M72 [0-9]*H\([0-9]*\)V.*/\1/p" "$scratch/plot" | sort -u; }
tap_equal 'a CPU that collects in a pause shows as working, and as stopped only after that' \
  "$(starts '#9fb3c8') $(starts '#c22a3a')" '122 958'
tap_run 'the phases of a pause bear its name' 0 'Pause Full: Mark: 75%' qemu/report --svg phases "$log"

play hostile report=json noise=0
tap_equal 'hostile names leave the report one line' "$(wc -l <"$log")" 1
tap_ok 'they are escaped, and bad UTF-8 is replaced' \
  grep -Fq '"workload":"=</title><script>alert(\"1\")</script>,\\\u000a\ufffdé"' "$log"
tap_equal 'a field that is set again appears once' "$(grep -o '"<b>[^:]*:[0-9]*' "$log")" '"<b>\"n\"":2'
qemu/report "$log" >"$scratch/page"
tap_equal 'they stay text in HTML' \
  "$(grep -c -e '<script' -e '<b>' "$scratch/page") $(grep -q '&#60;script&#62;' "$scratch/page" && echo escaped)" '0 escaped'
tap_run 'and in CSV' 0 "^,\"'=</title><script>alert\\(\"\"1\"\"\\)" qemu/report --csv runs "$log"
tap_run 'and in a Chrome trace' 0 'alert\(\\u00221\\u0022\)</script>,\\u005c\\u000a' qemu/report --chrome "$log"

play unruly report=json
tap_equal 'JSON is the last line, despite an open line and a thread that still prints' \
  "$(tail -n 1 "$log" | sed 's/,.*[0-9]}$/ .../')" '{"format":1 ...'

play quiet report=json noise=0
tap_ok "a trap's entry and exit are measured" test "$(fields trap_entry_exit_us)" != 0.000
tap_ok 'workarounds are named under the emulator alone' \
  grep -Eq '"accel":"(tcg","accel_workarounds":"tlb-trim|kvm","accel_workarounds":"none")' "$log"

play quiet
tap_equal 'a program that asks for nothing prints only its own output' "$(cat "$log")" 'only this'
tap_done
