#!/bin/sh
# Usage: tests/scripts/model.sh NAME
# Has Spin search all states of tests/models/NAME.pml, and then find each fault that the model can seed.
. tests/tap.sh
model=$PWD/tests/models/$1.pml
cd "$scratch" || exit 1
spin -a "$model" && gcc -w -O1 -DSAFETY -DNOFAIR -o pan pan.c || exit 1

search() { FAULT=$1 ./pan -m100000 -w22 -n; }

tap_run "$1 holds" 0 'errors: 0$' search 0
sed -n 's/^ *\([0-9.e+]*\) states, stored.*/# \1 states/p' output
tap_equal "the search was complete" "$(grep -c -e 'depth too small' -e 'not completed' -e 'out of memory' output)" 0

sed -n 's/^ \* fault \([0-9]*\): /\1 /p' "$model" >faults
tap_ok "the model has faults to seed" test -s faults
while read -r number what; do
  tap_run "found: $what" 0 '^pan:1: (assertion violated|invalid end state)' search "$number"
  sed -n 's/^pan:1: /# /p' output | cut -c 1-100
done <faults
tap_done
