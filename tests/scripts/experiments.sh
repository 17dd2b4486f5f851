#!/bin/sh
# qemu/experiments, on a table of a few very short runs.
. tests/tap.sh
unset BELLOWS_LINUX
cat >"$scratch/table" <<'END'
group sweep A <sweep>
axis depth
values 20 21
quick-values 6 7
words gcbench kept=@ heap=32M
quick-words stretch=56/@
run two words | collector=compressor-stw
plot wall_us

group broken A run that fails
run bad | gcbench no_such_key=1

group guest In Linux
run-linux Linux | gcbench

group unchosen Never run
run bad | gcbench no_such_key=2
END

experiments() { qemu/experiments --table "$scratch/table" --output "$scratch/out put" "$@"; }
page=$scratch/out\ put/report.html

tap_run 'a failed run is named, and fails the whole' 1 '1 runs failed' experiments --quick broken sweep guest
tap_ok 'the report says which' grep -q 'FAILED with status 2: .*no_such_key=1' "$page"
tap_equal 'the groups after it still ran, with each quick value' \
  "$(grep -o '^A <sweep>,"two words, depth [0-9]*",1\|kept=[0-9]* stretch=[0-9]*' "$scratch/out put/runs.csv" | paste -s -d ' ')" \
  'A <sweep>,"two words, depth 6",1 kept=6 stretch=9 A <sweep>,"two words, depth 7",1 kept=7 stretch=8'
tap_equal 'the sweep is one plot of two points' "$(grep -c '<svg' "$page") $(grep -c '<circle' "$page")" '1 2'
tap_ok 'without a kernel, the Linux guest is left out' grep -q 'Left out: set BELLOWS_LINUX' "$page"
tap_run 'an unknown group is refused' 2 "no group 'nothing'" experiments nothing
tap_run 'so is a number of repeats that is none' 2 'repeats takes a number' experiments --repeats 0 sweep

cat >"$scratch/models" <<'END'
group load A model
model 64K
repeats 2
words %model moose heap=16M young=1M
run one |
END
models() { qemu/experiments --table "$scratch/models" --output "$scratch/out put" "$@"; }
field() { sed -n "s/.*\"$1\":\"*\([^,\"]*\).*/\1/p" "$scratch/out put/load.log" | paste -s -d ' '; }

tap_run 'a group loads a generated model' 0 '^load: [0-9]* s' models
tap_ok 'the report says so, and it has about the size asked for' grep -q 'Model: generated, 6[0-9]\{4\} bytes' "$page"
tap_equal 'it is whole, and is loaded as often as the group asks' "$(field dangling) $(field duplicate_ids)" '0 0 0 0'
tap_equal "a group's young= stands" "$(field options | grep -o 'young=[^ ]*' | sort -u)" young=1M
tap_run '--resume keeps a finished group' 0 '^load: kept' models --resume
tap_ok 'and reports it' grep -q 'Model: generated' "$page"

small="$scratch/a model.mse"
cp gc/workloads/moose/sample.mse "$small"
tap_run 'but not one that had another model' 0 '^load: [0-9]* s' models --resume --repeats 1 --model "$small"
copies=$((65536 / $(wc -c <"$small")))
tap_ok 'the report names the file' grep -q "Model: .*a model.mse, [0-9]* bytes, with copies=$copies" "$page"
tap_equal 'a small one is loaded until it makes up the size' "$(field elements)" $((14 * copies))
awk -v bytes=150000 -f qemu/inputs/model.awk >"$scratch/large.mse"
models --repeats 1 --model "$scratch/large.mse" >/dev/null 2>&1
tap_equal 'a large one gets a larger heap' "$(field heap_limit_bytes)" $((3 * 16 * 1048576))
tap_run 'a group that failed is run again' 1 '1 runs failed' experiments --quick --resume broken
tap_run 'a missing model is refused' 2 "model: 'nothing.mse' is not a file" models --model nothing.mse

printf '%s\n' 'group load Counted' 'clock instructions' 'run one | gcbench stretch=10 kept=8 heap=16M' >"$scratch/models"
tap_run 'a group may count instructions' 0 '^load: [0-9]* s' models
tap_equal 'and then its three boots take the same time' "$(field wall_us | tr ' ' '\n' | uniq -c | awk '{ print $1 }')" 3

echo 'rn typo | gcbench' >>"$scratch/table"
tap_run 'a fault in the table is named with its line' 2 'table:18: unknown word rn' experiments --list
tap_run 'the real table is well formed' 0 '^warehouses ' qemu/experiments --list
tap_done
