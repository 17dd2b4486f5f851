# What the young space of the comparison collectors reports, and which keys it refuses.
. tests/tap.sh
# This allocates about 12 MiB, of which little stays live.
forest() { build/hosted/workloads forest trees=16 ops=3000 noise=0 heap=4M "$@" </dev/null; }

tap_run 'the report counts minor cycles' 0 '"minor_cycles":[1-9][0-9]*,"major_cycles":0' \
  forest collector=mark-sweep young=appel report=json
tap_run 'log=gc names their pause' 0 'GC\(0\) Pause Young [0-9.]*ms$' forest collector=planning young=1M log=gc
tap_ok 'and their kind' grep -q 'GC(0) Minor Cycle' "$scratch/output"
tap_run 'log=jvm has them as Serial does' 0 'GC\(0\) Pause Young \(Allocation Failure\) ' \
  forest collector=compressor-stw young=1M log=jvm
tap_run 'and concurrent compaction as ZGC does' 0 'GC\(1\) Concurrent Relocate' \
  forest collector=mark-sweep compact_every=2 compact_by=concurrent log=jvm

while IFS='|' read -r keys message; do
  # shellcheck disable=SC2086 # a list of keys
  tap_run "$keys is refused" 2 "$message" forest $keys
done <<END
young=appel|collector=compressor has no young=appel
collector=lisp2 young=appel|collector=lisp2 has no young space
tenure=2 young=1M|tenure= needs young=SIZE or young=appel, and collector=mark-sweep
collector=planning survivor=1M|survivor= needs young=SIZE
collector=mark-sweep young=off young_by=copying|young_by= needs young=SIZE
collector=planning young=1M survivor=1M|survivor= needs tenure=1 or more
collector=planning young=1M tenure=16|tenure.* 15
collector=mark-sweep young=1M young_by=index-compact tenure=0|young_by=index-compact has nothing to compact with tenure=0
collector=mark-sweep young=1M young_by=index-compact survivor=1M|young_by=index-compact has no survivor spaces
collector=index-compact young=1M index_remap=1|no young space with index_remap=1
collector=index-compact young=1M index_fallback=1|no young space with index_fallback=1
collector=mark-sweep compact_by=concurrent|compact_by= needs compact_every=1 or more
collector=planning compact_every=2 compact_by=concurrent|compact_by= needs collector=mark-sweep
collector=mark-sweep young=1M compact_every=2 compact_by=concurrent|no young space with compact_by=concurrent
END
tap_done
