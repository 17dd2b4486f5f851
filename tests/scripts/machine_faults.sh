# Failures of the machine under a running guest.
. tests/tap.sh
run='qemu/run --timeout 30 --memory 32M --image build/checked/tests/runner_probe.elf'

# told COMMAND: runs a spinning guest, and gives the command to a second monitor of QEMU's.
told() {
  rm -f "$scratch"/monitor.* "$scratch/screen"
  mkfifo "$scratch/monitor.in" "$scratch/monitor.out"
  BELLOWS_QEMU_FLAGS="-monitor pipe:$scratch/monitor" $run --accel tcg -- spin >"$scratch/screen" 2>&1 &
  for _ in $(seq 600); do grep -qs spinning "$scratch/screen" && break; sleep 0.05; done
  printf '%b\n' "$1" 1<>"$scratch/monitor.in"
  wait $!
  ended=$?
  cat "$scratch/screen"
  return $ended
}

tap_run 'a machine check is named, with its bank' 70 '^panic: machine check: .*status 0xb200000000000135 in bank 3' \
  told 'mce 1 3 0xb200000000000135 5 0 0'
tap_run 'a machine that is only paused is waited for' 70 'a non-maskable interrupt ended the run' told 'stop\ncont\nnmi'

# As QEMU behaves after an internal error of KVM's: it stays, and tells its monitor.
cat >"$scratch/qemu" <<'END'
#!/bin/sh
echo '{"timestamp": {"seconds": 1, "microseconds": 2}, "event": "STOP"}' >&5
head -n 3 <&5 | tail -n 1 | grep -q query-status &&
  echo '{"return": {"status": "internal-error", "singlestep": false, "running": false}}' >&5
exec sleep 60
END
chmod +x "$scratch/qemu"
# shellcheck disable=SC2086 # a list of words
tap_run "an internal error of KVM's ends the run" 70 'KVM stopped the machine' env BELLOWS_QEMU="$scratch/qemu" $run

printf '#!/bin/sh\nexec yes\n' >"$scratch/qemu"
# shellcheck disable=SC2216 # it must not read
{ BELLOWS_QEMU="$scratch/qemu" $run --timeout 0.2 2>/dev/null; echo $? >"$scratch/status"; } |
  until [ -s "$scratch/status" ]; do sleep 0.1; done
tap_equal 'a time-out ends a guest that does not answer, even if nobody reads its output' "$(cat "$scratch/status")" 124
tap_done
