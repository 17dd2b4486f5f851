# The workloads, keys, flags, report fields and log lines of release 29ab7f7 are still there.
. tests/tap.sh
run() { qemu/run --timeout 60 "$@"; }

# keys FILE: a line "WORKLOAD KEY VALUES" for each key of a --help text.
keys() {
  awk '
    /^Keys for any run/ { workload = "any"; next }
    /^[a-z][-a-z]*( \(the default\))?: / && workload { workload = $1; sub(/:/, "", workload); print workload, "-"; next }
    /^  [a-z_]+=/ && workload {
      match($0, /\((one of|a whole number|a size|any text)[^;]*/)
      values = substr($0, RSTART + 1, RLENGTH - 1)
      gsub(/,|one of |a whole number |a size /, "", values)
      print workload, $1, values
    }' "$1"
}

# Each old choice is still a choice, and each old range lies in the new one.
# shellcheck disable=SC2016 # an awk program
lost_keys='
  function bytes(size) { return size * 1024 ^ index("KMGT", substr(size, length(size))) }
  NR == FNR { now[$1, $2] = $0 " "; next }
  {
    line = ($1, $2) in now ? now[$1, $2] : now["any", $2]
    split(line, new, " ")
    if (line == "") print
    else if ($3 == "from") { if (new[3] != "from" || bytes(new[4]) > bytes($4) || bytes(new[6]) < bytes($6)) print }
    else for (i = 3; i <= NF; i++) if (!index(line, " " $i " ")) print $1, $2 $i
  }'
run --help >"$scratch/help"
keys "$scratch/help" >"$scratch/new"
keys tests/released/keys.txt >"$scratch/old"
tap_equal 'the released keys are read' "$(wc -l <"$scratch/old")" 86
tap_equal 'every key takes all that it took' "$(awk "$lost_keys" "$scratch/new" "$scratch/old")" ''
for flag in cpus memory uefi accel input image checked barriers gdb timeout; do
  tap_ok "--$flag is a flag" grep -q -e "^  --$flag " "$scratch/help"
done

small='trees=256 ops=1500 heap=8M noise=0'
run forest trees=256 ops=1500 heap=4M noise=0 trace=1 trace_buffer=1M log=gc report=json >"$scratch/log"
fields() { tail -n 1 "$1" | grep -o '"[a-z0-9_]*":["0-9]' | sed 's/[0-9]$/0/' | sort; }
fields "$scratch/log" >"$scratch/fields"
# A counter is a field only while it is not 0.
counters='pages_handled_in_traps|allocation_waits|snapshot_copies|paid_slices|withdrawn_stops|page_races|reused_bytes'
lost_fields() { fields "$1" | grep -Ev "$counters" | comm -23 - "$scratch/fields"; }
tap_equal 'every report field is there, with its type' "$(lost_fields tests/released/logs/trace.log)" ''
tap_ok 'forest gives the same check' grep -q '"check":47793021,' "$scratch/log"

forms='^\[[0-9]+\.[0-9]{3}s\]\[info\](\[gc\] Using [-a-z0-9]+|\[gc,phases\] GC\([0-9]+\) [A-Z][A-Za-z ()]* [0-9]+\.[0-9]{3}ms'
forms=$forms'|\[gc\] GC\([0-9]+\) Garbage Collection \([A-Za-z ]+\) [0-9]+M\([0-9]+%\)->[0-9]+M\([0-9]+%\)'
forms=$forms'|\[gc,heap,exit\] Heap peak [0-9]+M, max capacity [0-9]+M)$'
tap_equal 'the released log has these forms' "$(grep '^\[' tests/released/logs/gc.log | grep -Ecv "$forms")" 0
tap_equal 'and log=gc has no other' "$(grep '^\[' "$scratch/log" | grep -Ev "$forms")" ''
field() { tail -n 1 "$scratch/log" | sed "s/.*\"$1\":\([0-9]*\).*/\1/"; }
tap_equal 'it has a line for each pause' "$(grep -c '^\[.*) Pause ' "$scratch/log")" "$(field pause_count)"
tap_equal 'and for each cycle' "$(grep -c '^\[.*) Garbage Collection (' "$scratch/log")" "$(field cycles)"

# Each saved report names the run that made it, which is made again.
value() { sed -n "s/.*[{,]\"$2\":\"\{0,1\}\([^\",}]*\).*/\1/p" "$1"; }
old=$scratch/report
while IFS= read -r report; do
  printf '%s\n' "$report" >"$old"
  workload=$(value "$old" workload) collector=$(value "$old" collector) input=$(value "$old" input)
  # shellcheck disable=SC2046 # a list of keys
  run ${input:+--input "$input"} "$workload" collector="$collector" $(value "$old" options) report=json noise=0 \
    >"$scratch/log" </dev/null
  fields "$scratch/log" >"$scratch/fields"
  tap_equal "$workload under $collector has its fields and its check" \
    "$(lost_fields "$old")$(value "$scratch/log" check)" "$(value "$old" check)"
done <tests/released/logs/workloads.log

rows() { sed -n '/^workload /,/^side_table_bytes /s/ .*//p' "$1" | sort; }
same_check() {
  # shellcheck disable=SC2086 # a list of keys
  tap_run "$* runs" 0 '^check +47793021$' run forest $small "$@"
}
same_check --checked --cpus=1 marking=stw pages_per_trap=8 verify=1 stack=64K seed=1 depth=6 threads=1 report=table
rows "$scratch/output" >"$scratch/rows"
tap_equal 'the table has every row' "$(rows tests/released/logs/gc.log | comm -23 - "$scratch/rows")" ''
same_check --uefi collector=compressor-stw stress=2000 profile=1 roots=10 sleepers=1
same_check --barriers collector=mark-sweep compact_every=2
same_check collector=index-compact index_fallback=1 index_remap=1 index_clusters=1
same_check collector=planning saved_fields=1000
same_check collector=refcount mature=0 age_oriented=1 garbage_cycles=trace
tap_done
