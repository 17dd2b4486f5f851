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
echo 'rn typo | gcbench' >>"$scratch/table"
tap_run 'a fault in the table is named with its line' 2 'table:18: unknown word rn' experiments --list
tap_run 'the real table is well formed' 0 '^warehouses ' qemu/experiments --list
tap_done
