# Arguments, files, standard streams and signals, between qemu/run and a running guest.
. tests/tap.sh
run='qemu/run --timeout 30 heap=16M --image build/checked/tests/runner_probe.elf'
probe() { $run "$@" 2>"$scratch/errors"; }

# eventually COMMAND...: it succeeds within 30 s.
eventually() {
  for _ in $(seq 600); do
    "$@" && return
    sleep 0.05
  done
  return 1
}
shows() { grep -qs "$1" "$scratch/screen"; }
is_gone() { ! grep -qs '^State:.[^Z]' "/proc/$1/status"; }

tap_equal 'words reach argv unchanged, and nothing else reaches standard output' \
  "$(probe -- arguments 'two words' '' 'é,%41' -- --cpus heap=1 '*')" '[two words][][é,%41][--][--cpus][heap=1][*]'
tap_ok 'the accelerator is named on standard error' grep -Eq 'accel=(kvm|tcg)' "$scratch/errors"
long=$(printf '%04073d' 7)
tap_equal 'the longest command line arrives whole' "$(probe -- arguments "$long")" "[$long]"
probe -- status 63
tap_equal "a program's status passes through" $? 63
tap_equal '--cpus sets the number of CPUs' "$(probe --cpus 3 -- cpus)" '3 CPUs'

name="$scratch/modèle, v2.mse"
printf 'abc' >"$name"
tap_equal 'a file name may hold spaces, commas and accents' "$(probe --input "$name" -- input)" \
  "name [$name] size 3 first a last c"
tap_equal 'the input may be a pipe' "$(printf xyz | probe --input /dev/stdin -- input)" \
  'name [/dev/stdin] size 3 first x last z'
: >"$name"
tap_equal 'the input may be empty' "$(probe --input "$name" -- input)" "name [$name] size 0"
truncate -s 500M "$name" && printf z >>"$name" && printf a 1<>"$name"
tap_equal 'the input may be 500 MB' "$(probe --memory 640M --input "$name" -- input)" \
  "name [$name] size 524288001 first a last z"

seq 15000 >"$scratch/lines"
{ printf 'prompt> ' && cat "$scratch/lines" && echo 'end of input'; } >"$scratch/expected"
seq 15000 | probe -- echo >"$scratch/echoed"
tap_ok 'more than a pipe holds goes in and comes back byte for byte' cmp "$scratch/echoed" "$scratch/expected"
tap_equal 'a closed standard input reads as empty' "$(probe -- echo <&-)" 'prompt> end of input'
tap_equal 'a program that reads nothing leaves standard input alone' \
  "$({ probe -- status 0 && head -n 1; } <"$scratch/lines")" 1

for signal in TERM KILL; do
  rm -f "$scratch/screen" "$scratch/pid"
  BELLOWS_QEMU_FLAGS="-pidfile $scratch/pid" $run -- spin >"$scratch/screen" 2>&1 &
  eventually shows spinning
  qemu=$(cat "$scratch/pid")
  kill -s $signal $!
  wait $! 2>/dev/null
  tap_ok "SIG$signal to the runner leaves no QEMU" eventually is_gone "${qemu:-self}"
done

# on_terminal COMMAND: runs it on a pseudo-terminal, typing what comes on standard input.
on_terminal() { SHELL=/bin/sh TERM=vt100 script -qefc "$1" /dev/null >"$scratch/screen"; }

rm "$scratch/screen"
{ eventually shows 'prompt> ' && printf 'helo\177lo\n\004' && eventually shows 'end of input'; } |
  on_terminal "$run -- echo"
tap_ok 'the terminal edits a line before the guest gets it' shows '^hello.$'
tap_ok 'Ctrl-D ends the input' shows '^end of input'

rm -f "$scratch/screen" "$scratch/pid"
{ eventually shows 'running for' && cp "$scratch/pid" "$scratch/qemu" && printf '\003' && eventually shows status; } |
  on_terminal "trap : INT; stty -g >$scratch/before; BELLOWS_QEMU_FLAGS='-pidfile $scratch/pid' $run -- spin;
    ended=\$?; stty -g >$scratch/after; echo status \$ended"
tap_ok 'a silent run shows progress on a terminal' shows 'running for [0-9]* s'
tap_ok 'Ctrl-C ends the run by its signal' shows 'status 130'
tap_ok 'Ctrl-C leaves no QEMU' is_gone "$(cat "$scratch/qemu" || echo self)"
tap_ok 'Ctrl-C leaves the terminal as it was' cmp "$scratch/before" "$scratch/after"

rm "$scratch/screen"
{ eventually shows unfinished && sleep 2.5 && printf '\003'; } | on_terminal "$run -- spin-mid-line"
tap_ok 'progress never overwrites an unfinished line' shows 'unfinished^C$'
tap_done
