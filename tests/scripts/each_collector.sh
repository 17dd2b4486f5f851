#!/bin/sh
# Runs the tests of tagged values and added roots under every collector. One that lacks them must say so.
. tests/tap.sh
sed -n 's/^ *X("\([^"]*\)",.* \([A-Z_]*\)).*/\1 \2/p' gc/collectors.h >"$scratch/collectors"
cat >>"$scratch/collectors" <<END
mark-sweep ANY_IMAGE young=256K tenure=2
index-compact ANY_IMAGE young=256K young_by=index-compact
END
while read -r name image keys; do
  barriers='' status=0 pattern='^1\.\.' tagged=1
  [ "$image" = ANY_IMAGE ] || barriers=/barriers
  [ "$name" != selective-lazy ] || tagged=0 status=2 pattern="collector=$name does not support tagged values"
  # shellcheck disable=SC2086 # the keys are words
  set -- heap=16M "collector=$name" $keys
  tap_run "$name${keys:+ $keys}: tagged values" $status "$pattern" "build/hosted$barriers/bin/gc_tagged" verify=1 "$@" </dev/null
  tap_run "$name${keys:+ $keys}: added roots" 0 '^1\.\.' \
    qemu/run --timeout 60 --image "build/checked$barriers/tests/gc_added_roots.elf" tagged=$tagged "$@" </dev/null
done <"$scratch/collectors"
tap_done
