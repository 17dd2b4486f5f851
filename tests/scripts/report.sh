#!/bin/sh
# bellows-report on saved logs. The fixture is a real run in format 1, and must stay readable as it is.
. tests/tap.sh
saved=tests/fixtures/format1.log
log=$scratch/log

titles() { qemu/report "$@" | sed -n 's/^<svg.*aria-label="\([^ "]*\).*/\1/p; s/.*><svg.*aria-label="\([^ "]*\).*/\1/p' | paste -s -d ' '; }
field() { sed -n "s/.*\"$1\":\([0-9]*\).*/\1/p" "$saved"; }
events() { qemu/report --csv events "$saved" | grep -Ec "$1"; }

tap_equal 'a full log gives every plot' "$(titles "$saved")" 'Pauses Operation Minimum Heap Allocation Traps Share The'
tap_equal 'the page needs no other file' "$(qemu/report "$saved" | grep -Ec 'src=|href="[^#]|url\(|<script|<link')" 0
tap_equal 'the trace decodes to the counts of the report' \
  "$(events ',[a-z]+ trap,,,[0-9]+,[1-9]') $(events ',stall,') $(events ',(withdrawn )?pause,') $(events ',1,cycle,')" \
  "$(field trap_count) $(field stall_count) $(field pause_count) $(field cycles)"
tap_run 'the Chrome trace has a track for each CPU' 0 '"thread_name","args":\{"name":"CPU 1"' qemu/report --chrome "$saved"
tap_equal 'a plot stands alone as SVG' "$(qemu/report --svg mmu "$saved" | sed -n '1s/ role.*//p; $p' | paste -s -d ' ')" \
  '<svg xmlns="http://www.w3.org/2000/svg" </svg>'

grep '^\[' "$saved" >"$log"
tap_equal 'log=gc alone gives what it can' "$(titles "$log")" 'Pauses Minimum Heap Share The'
tail -n 1 "$saved" >"$log"
tap_equal 'so does report=json alone' "$(titles - <"$log")" 'Pauses Operation Minimum Traps'

{ printf '\033[2J\033[01;01HBdsDxe: loading\0\377\n\033[0m' && cat "$saved"; } | sed 's/$/\r/' >"$log"
tap_equal 'firmware output and CRLF change nothing' "$(qemu/report "$log" | cksum)" "$(qemu/report "$saved" | cksum)"

# ---- Logs as people paste them ----

figures() { for table in runs events mmu; do qemu/report --csv $table --label run "$1"; done | cksum; }
table=tests/released/logs/gc.log
nbsp=$(printf '\302\240') tab=$(printf '\t')
# pasted NAME COMMAND...: the command's change to a log with a trace and JSON, and to one with a table, is harmless.
pasted() {
  name=$1
  shift
  "$@" <"$saved" >"$log"
  "$@" <"$table" >"$scratch/table"
  tap_equal "$name" "$(figures "$log") $(figures "$scratch/table")" "$whole"
}
stamp() { awk -v form="$1" '{ printf form "%s\n", NR, $0 }'; }
pretty() { sed '/^{/{s/^{/{\n  /; s/,"/,\n  "/g; s/":/": /g; s/}$/\n}/}'; }
pretty_in_ci() { pretty | stamp "test${tab}Run it${tab}2024-05-01T10:00:07.%07dZ "; }
whole="$(figures "$saved") $(figures "$table")"
pasted 'trailing spaces change nothing' sed "s/\$/ $tab /"
pasted 'nor CR as the line end' tr '\n' '\r'
pasted 'nor CR CR LF' sed 's/$/\r\r/'
pasted 'nor blank lines between' sed G
pasted 'nor no-break spaces' sed "s/ /$nbsp/g"
pasted 'nor spaces shrunk to one' tr -s ' '
pasted 'nor indentation' sed "s/^/$tab    /"
pasted 'nor quotation marks' sed 's/^/> > /'
# shellcheck disable=SC2016 # a fence of Markdown
pasted 'nor text and a fence around it' sed -e '1i My workload is slow {' -e '1i ```' -e '$a ```'
pasted 'nor line numbers' cat -n
pasted "nor a CI's timestamps" stamp '2024-05-01T10:00:07.%07dZ '
pasted 'nor times in brackets' stamp '[12:00:%02d] '
pasted "nor a container's name" stamp 'app_1  | [%5d.000] '
pasted 'nor pretty-printed JSON' pretty
pasted 'nor that under timestamps' pretty_in_ci
pasted 'nor a wrapped report' sed '/^{/s/.\{70\}[a-z0-9]\{2\}/&\n/g'
pasted 'nor UTF-16' iconv -f UTF-8 -t UTF-16
printf '{"size": 1}\n{\n "cpus": 2,\n "format": 1,\n "wall_us": 5,\n "workload": "\\ud83d\\ude00 @bellows note x"\n}\n' >"$log"
tap_run "a program's own JSON is passed over, and sorted fields are read" 0 ',2,1,5,😀 @bellows note x' qemu/report --csv runs "$log"
pretty <"$saved" | head -n -3 >"$log"
tap_run 'pretty-printed JSON that is cut off is refused' 2 'cut off within its JSON' qemu/report "$log"

# ---- The page ----

tap_run 'the set-up comes first' 0 '^<dl>.*>forest<.*>compressor<.*>4 MiB<.*>CPUs</dt><dd>2<.*>tcg<' qemu/report "$table"
tap_ok 'without a trace, utilisation is the figure of the report' grep -q 'aria-label="Minimum mutator utilisation in 10 ms"' "$scratch/output"
grep '^\[' "$saved" >"$log"
tap_run 'without a report either, the curve is named a bound' 0 'at most: traps and stalls not counted' qemu/report --svg mmu "$log"
tap_run 'noise=0 is no noise of 0' 0 '<th>noise_max_us</th><td>not measured<' qemu/report tests/released/logs/trace.log

# ---- Known answers ----

json() { printf '{"format":1,"workload":"w","options":"%s","wall_us":%s}\n' "$1" "$2"; }
{ json a=1 10 && json a=2 7 && json a=1 20 && json a=1 60; } >"$log"
tap_equal 'repeats give their mean and standard error, and other set-ups stand apart' \
  "$(qemu/report --csv summary "$log" | grep wall_us | paste -s -d ' ')" ',a=1,wall_us,3,30,15.2753 ,a=2,wall_us,1,7,0'
tap_run 'a label makes repeats of any runs' 0 '^,all,wall_us,4,24.25,' qemu/report --csv summary --label all "$log"

# Pauses of 1 to 100 us, one every 10 ms.
seq 100 | awk '{ printf "[%.3fs][info][gc,phases] GC(%d) Pause Full %.3fms\n", $1 / 100, $1, $1 / 1000 }' >"$log"
tap_equal 'percentiles are by nearest rank' \
  "$(qemu/report --csv summary "$log" | grep -E 'pause_(p|max)' | cut -d , -f 5 | paste -s -d ' ')" '50 99 100'
tap_run "HdrHistogram's text has them in milliseconds" 0 '^ +0.070000 0.700000000000 +70 +3.33$' qemu/report --hdr pauses "$log"
tap_ok 'with their mean and deviation' grep -Eq '^#\[Mean += +0.050500, StdDeviation += +0.028866\]$' "$scratch/output"
tap_equal 'utilisation is that of the worst window' \
  "$(qemu/report --csv mmu "$log" | grep -E ',(100|200|20000|1000000),' | cut -d , -f 6 | paste -s -d ' ')" \
  '0.000000 0.500000 0.990050 0.994950'

# ---- Bad input ----

refused() { tap_run "$1" 2 "$2" qemu/report "$log"; }
head -n 5 "$saved" >"$log"
refused 'a log cut within log=gc is refused' 'log:5: the log is cut off: log=gc'
sed '/^@bellows data/q' "$saved" >"$log"
refused 'so is one cut within the trace' 'cut off: its trace has no end'
head -c -40 "$saved" >"$log"
refused 'or within the report' 'cut off within its JSON'
sed '/^@bellows data/s/=/~/' "$saved" >"$log"
refused 'a changed character is noticed' 'CPU [01] is damaged'
sed '0,/^@bellows data/{/^@bellows data/d}' "$saved" >"$log"
refused 'so is a lost line' 'trace of CPU [01] is missing'
sed 's/^@bellows trace 1/@bellows trace 2/' "$saved" >"$log"
refused 'a later format is named' 'trace has format 2'
sed 's/^@bellows operations/& 1 18446744073709551615/' "$saved" >"$log"
refused 'an impossible count is refused' 'that many operations'
echo 'error: out of memory' >"$log"
refused "a failed run's cause is repeated" 'failed before its report: error: out of memory'
: >"$log"
refused 'an empty log says what to ask for' 'holds no figures.*report=json'
tap_run 'a missing log is named' 2 'cannot open .*nothing' qemu/report "$scratch/nothing"
tap_run 'an unknown plot is named' 2 'no data for a plot named nothing' qemu/report --svg nothing "$saved"
tap_run 'a log is not overwritten by its report' 2 'would be overwritten' qemu/report "$log" -o "$log"
tap_run 'a full disk is an error' 2 'cannot write the output' qemu/report "$saved" -o /dev/full
tap_done
