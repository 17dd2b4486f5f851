#!/bin/sh
# Runs the commands of the README's section on Guile, in a folder of their own. The comment says what the last prints.
. tests/tap.sh
sed -n '/^## Guile on Bellows/,/^## [^G]/s/^    //p' README.md >"$scratch/commands"
ln -s "$PWD/qemu" "$PWD/docs" "$scratch"
# shellcheck disable=SC2317 # tap_run calls it
commands() (cd "$scratch" && timeout 200 sh -e commands)

expected=$(sed -n 's/.*# prints //p' "$scratch/commands")
tap_ok 'the README says what they print' test -n "$expected"
tap_run 'and they print it' 0 "^$expected\$" commands
tap_ok 'after a cycle that marked beside the program' grep -q 'GC(0) Concurrent Mark' "$scratch/output"
tap_done
