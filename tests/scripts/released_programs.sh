# The frozen programs of tests/released/ build with the flags of release 29ab7f7, and end with its statuses.
. tests/tap.sh
build() { qemu/cc -O2 -Wall -Wextra -Werror "$@"; }
boot() { qemu/run --timeout 60 --image "$@"; }
passed='^[0-9]+ checks, 0 failed$'

tap_ok 'a user of the heap builds' build tests/released/heap.c -o "$scratch/heap" -lm -lpthread -pthread -static
tap_run 'and runs' 0 "$passed" boot "$scratch/heap" heap=8M
tap_ok 'it builds checked, with barriers' build --checked --barriers tests/released/heap.c -o "$scratch/heap"
tap_run 'and runs on one CPU' 0 "$passed" boot "$scratch/heap" --cpus=1 heap=8MiB verify=1
tap_ok 'a user of the C library builds' build tests/released/library.c -o "$scratch/library" -fPIC -flto
tap_run 'and runs' 0 "$passed" boot "$scratch/library" heap=8M
tap_ok 'a caller of its functions builds' build tests/released/calls.c -o "$scratch/calls" -fno-builtin
printf 'one,two\nthree 4 5\n' >"$scratch/text"
printf '6 7 x' >"$scratch/typed"
tap_run 'and runs' 0 "$passed" boot "$scratch/calls" heap=8M --input "$scratch/text" <"$scratch/typed"
tap_ok 'with its output, and its exit handler' grep -qx 'a1b2cdefg' "$scratch/output"

system=$scratch/system
printf bytes >"$scratch/input"
tap_ok 'a user of keys and reports builds' build tests/released/system.c -o "$system" -fstack-protector
tap_run 'and runs' 0 "$passed" boot "$system" --cpus 3 --accel tcg --memory 96M --input "$scratch/input" \
  heap=8m count=7 room=64KB colour=green 'word=two words' report=json noise=0
tail -n 1 "$scratch/output" >"$scratch/report"
for field in '"format":1' '"workload":"frozen"' '"check":12345' '"cpus":3' '"op_count":2' '"op_max_us":3000.000' \
  '"heap_limit_bytes":8388608' '"answer":42' '"remark":"a \\"text\\""' '"input":"[^"]*input"'; do
  tap_ok "its report has $field" grep -q "${field}[,}]" "$scratch/report"
done

tap_run 'arguments reach main' 0 'last argument a b$' boot "$system" pass heap=8M -- 'a b'
tap_run 'a result passes through' 63 '^command pass' boot "$system" pass heap=8M count=63
tap_run 'a wrong result is 1' 1 '^error: the cause is this$' boot "$system" fail heap=8M count=1
tap_run 'a bad key is 2' 2 count boot "$system" pass heap=8M count=71
tap_run 'a bad flag is 2' 2 no-such-flag boot "$system" --no-such-flag
tap_run 'out of memory is 3' 3 '^error: out of memory' boot "$system" exhaust heap=8M
tap_run 'a panic is 70' 70 abort boot "$system" crash heap=8M
tap_run 'a time-out is 124' 124 time-out boot "$system" spin heap=8M --timeout 0.3
tap_done
