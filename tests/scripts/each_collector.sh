#!/bin/sh
# Runs the tests of tagged values under every collector, as Linux processes. One that lacks them must say so.
. tests/tap.sh
sed -n 's/^ *X("\([^"]*\)",.* \([A-Z_]*\)).*/\1 \2/p' gc/collectors.h >"$scratch/collectors"
while read -r name image; do
  folder=build/hosted/bin
  [ "$image" = ANY_IMAGE ] || folder=build/hosted/barriers/bin
  status=0 pattern='^1\.\.'
  [ "$name" != selective-lazy ] || status=2 pattern="collector=$name does not support tagged values"
  tap_run "$name: tagged values" $status "$pattern" $folder/gc_tagged heap=16M verify=1 "collector=$name" </dev/null
done <"$scratch/collectors"
tap_done
