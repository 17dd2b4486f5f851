# However a run ends, what it logged and wrote before is printed, once.
. tests/tap.sh
run="qemu/run --cpus $BELLOWS_CPUS --image build/checked/tests/last_words.elf --memory 48M heap=8M log=gc trace=1"
output=$scratch/output

count() { grep -ac -e "$1" "$output"; }
kept() {
  tap_equal '  with the log, the trace and both unfinished lines' \
    "$(count 'GC(0) Garbage Collection') $(count ' end 0$') $(count 'step 7\.\.\.') $(count "another thread's line")" \
    '1 1 1 1'
}

# ends ENDING STATUS PATTERN
ends() {
  # shellcheck disable=SC2086 # a list of words
  tap_run "$1" "$2" "$3" $run --timeout 30 -- "$1"
  kept
}

ends fault 70 '^panic: page fault'
ends abort 70 '^panic: abort'
ends break_assertion 70 '^panic: assertion failed'
ends overflow 70 '^panic: stack overflow'
ends fault_beside_cycles 70 '^panic: page fault'
ends fail_in_trap 1 '^error: at '
ends exhaust 3 '^error: out of memory'
ends leave 5 started
ends leave_at_once 5 started
ends fail 1 '^error: the end$'
tap_equal 'the cause comes last' "$(tail -n 1 "$output")" 'error: the end'
tap_ok 'bellows-report reads what was printed' qemu/report "$output" -o "$scratch/page.html"
# shellcheck disable=SC2086 # a list of words
tap_run 'a fault in printing the log keeps the first cause' 70 '^panic: the first cause' $run --timeout 30 -- fault_in_hook

# stopped SIGNAL ENDING LINE: sends the runner the signal once the guest has printed the line. SIGALRM is the
# runner's time-out, which thus comes at the right moment however slow the host is.
stopped() {
  : >"$output"
  # shellcheck disable=SC2086 # a list of words
  env --default-signal $run --timeout 30 -- "$2" >"$output" 2>&1 &
  for _ in $(seq 600); do grep -aq "$3" "$output" && break; sleep 0.05; done
  sleep 0.2
  kill -s "$1" $!
  wait $! 2>/dev/null
}

stopped ALRM spin_everywhere '^ready'
tap_equal 'a time-out with every CPU spinning, interrupts off' $? 124
kept
tap_equal '  and says where each CPU was' "$(count 'CPU [0-9]* was running thread [0-9]*, in spin_deaf (0x')" "$BELLOWS_CPUS"
stopped ALRM chatter_everywhere '^line 9 '
tap_equal 'a time-out with every CPU printing' $? 124
kept
tap_equal '  and cuts no line' "$(grep -a 'line [0-9]' "$output" | grep -avc 'line [0-9]* of many$')" 0
for signal in INT TERM; do
  stopped $signal spin_everywhere '^ready'
  tap_equal "SIG$signal" "$(kill -l $?)" $signal
  kept
done
stopped ALRM sleep_for_ever '^started'
tap_equal 'a time-out with every CPU halted' "$? $(count 'GC(0) Garbage Collection')" '124 1'

# QEMU has a process group of its own, so the runner passes Ctrl-Z on.
state_becomes() {
  for _ in $(seq 600); do grep -q "^State:.$1" "/proc/$(cat "$scratch/pid")/status" && return; sleep 0.05; done
  return 1
}
: >"$output"
# shellcheck disable=SC2086 # a list of words
BELLOWS_QEMU_FLAGS="-pidfile $scratch/pid" env --default-signal $run --timeout 60 -- sleep_for_ever >"$output" 2>&1 &
for _ in $(seq 600); do grep -aq '^started' "$output" && break; sleep 0.05; done
kill -s TSTP $!
tap_ok 'SIGTSTP stops QEMU' state_becomes T
until grep -q '^State:.T' /proc/$!/status; do sleep 0.05; done
kill -s CONT $!
tap_ok 'and SIGCONT resumes it' state_becomes '[RS]'
kill $!
wait $! 2>/dev/null
tap_done
