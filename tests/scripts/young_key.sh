# What young= takes, what it does, and what it refuses.
. tests/tap.sh
# This allocates about 12 MiB, of which little stays live.
forest() { qemu/run --timeout 60 --cpus 1 forest trees=16 ops=3000 noise=0 report=json "$@"; }
field() { tail -n 1 "$scratch/output" | sed -n "s/.*\"$1\":\([0-9]*\).*/\1/p"; }

tap_run 'auto is the default' 0 '^  young= .*\(auto, off, appel or a size from 16K to 256G; default auto\)$' qemu/run --help
tap_run 'which has minor cycles' 0 '"minor_cycles":[1-9]' forest heap=4M
tap_run 'it can be named, and is reported as a word' 0 '"options":"[^"]* young=auto"' forest heap=4M young=auto
tap_ok 'with the same effect' test "$(field minor_cycles)" -gt 0
tap_run 'it has only full cycles in a tiny heap' 0 '"minor_cycles":0,"major_cycles":0,"full_cycles":[1-9]' forest heap=1M
tap_run 'off is reported as a word' 0 '"options":"[^"]* young=off"' forest heap=4M young=off
tap_equal 'and has only full cycles' "$(field minor_cycles) $(field major_cycles) $(($(field full_cycles) > 0))" '0 0 1'

tap_run 'a size is reported as one' 0 '"options":"[^"]* young=2M"' forest heap=32M young=2MiB
cycles=$(field minor_cycles)
tap_run 'the least size runs' 0 '"options":"[^"]* young=16384"' forest heap=32M young=16k
tap_ok 'and brings more minor cycles' test "$cycles" -gt 0 -a "$(field minor_cycles)" -gt "$cycles"
tap_run 'so does a size beyond the heap' 0 '"minor_cycles":[1-9]' forest heap=4M young=256G
tap_run 'a size gives a tiny heap minor cycles' 0 '"minor_cycles":[1-9]' forest heap=1M young=64K

for value in '' on Off of 0 1 16383 257G -1M 1.5M 8X autoM 18446744073709551617; do
  tap_run "young=$value is refused" 2 'young.*auto, off, appel or a size from 16K to 256G' forest "young=$value"
done
tap_run 'a size is refused with marking=stw' 2 \
  'collector=compressor has no young space with marking=stw; leave out young=$' forest young=1M marking=stw
for collector in threaded lisp2; do
  tap_run "and with $collector" 2 "collector=$collector has no young space; leave out young=\$" \
    forest young=1M collector=$collector
done
for keys in 'young=off marking=stw' 'young=auto marking=stw' 'young=off collector=lisp2' 'young=auto collector=lisp2'; do
  # shellcheck disable=SC2086 # a list of keys
  tap_run "$keys has full cycles" 0 '"minor_cycles":0,"major_cycles":0,"full_cycles":[1-9]' forest heap=4M $keys
done
tap_done
