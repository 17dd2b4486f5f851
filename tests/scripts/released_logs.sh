# qemu/report reads what release 29ab7f7 printed to the figures that its own qemu/report gave. Those lie beside
# each log, in NAME.OUTPUT.
. tests/tap.sh
report=$PWD/qemu/report
cd tests/released/logs || exit

# has_figures OLD NEW: every cell of the old table is in the new one, which may have gained columns. A summary
# has a row for each field, so it may gain rows as well.
has_figures() {
  awk -F, -v may_grow="$3" '
    FNR == 1 { for (i = 1; i <= NF; i++) if (NR == 1) names[columns = i] = $i; else place[$i] = i; next }
    NR == FNR { old[++rows] = $0; next }
    {
      row = ""
      for (i = 1; i <= columns; i++) row = row (i > 1 ? "," : "") (names[i] in place ? $place[names[i]] : "?")
      if (row == old[found + 1]) found++; else extra++
    }
    END {
      if (found < rows) print "# missing: " old[found + 1]
      exit !rows || found < rows || (extra && !may_grow)
    }' "$1" "$2"
}

for saved in *.csv; do
  log=${saved%%.*}.log table=${saved#*.}
  table=${table%.csv}
  "$report" --csv "$table" "$log" >"$scratch/table"
  tap_ok "$log gives the same $table" has_figures "$saved" "$scratch/table" "$([ "$table" != summary ] || echo 1)"
done
for saved in *.hdr; do
  log=${saved%%.*}.log population=${saved#*.}
  population=${population%.hdr}
  tap_equal "$log gives the same $population" "$("$report" --hdr "$population" "$log")" "$(cat "$saved")"
done
for plot in pauses operations traps mmu heap flip phases timeline wall_us; do
  tap_run "--svg $plot draws" 0 '</svg>' "$report" --svg $plot trace.log
done
tap_run '--chrome writes events' 0 '"Pause Mark Start"' "$report" --chrome trace.log
tap_ok 'all make one page' "$report" --title Old -o "$scratch/page" ./*.log --label Named - <trace.log
tap_ok 'which has the title and the label' awk '/<h1>Old/ { t = 1 } /Named/ { l = 1 } END { exit !(t && l) }' "$scratch/page"
tap_done
