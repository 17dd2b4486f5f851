# The tables of qemu/bench. A line of input is a boot: name, base row, expected check, words and the JSON report,
# with tabs between. A name ends in .before for a boot of the other tree, and then in @MIB for one size of a sweep.
# peers/peers.awk and peers/sweep.awk are read with this file.

function field(json, name) {
  if (!match(json, "\"" name "\": *(\"[^\"]*\"|[-0-9.eE+]+)")) return ""
  json = substr(json, RSTART, RLENGTH)
  sub(/^[^:]*: */, "", json)
  gsub(/"/, "", json)
  return json
}

function fail(message) {
  print "qemu/bench: " message >"/dev/stderr"
  failed = 1
  exit 1
}

# Keeps the samples of a row's figure in order.
function insert(row, figure, sample,    i) {
  for (i = ++samples[row, figure]; i > 1 && sorted[row, figure, i - 1] > sample; i--)
    sorted[row, figure, i] = sorted[row, figure, i - 1]
  sorted[row, figure, i] = sample
}

function median(row, figure,    n) {
  n = samples[row, figure]
  return (sorted[row, figure, int((n + 1) / 2)] + sorted[row, figure, int(n / 2) + 1]) / 2
}

function shown(figure, amount) {
  if (figure == "wall_us" || figure == "collector_cpu_us") return sprintf("%.3f", amount / 1e6)
  if (figure == "compacted_heap_bytes") return sprintf("%.2f", amount / 1048576)
  return sprintf(figure == "mmu_10ms" ? "%.2f" : amount == int(amount) ? "%.0f" : "%.1f", amount)
}

function ratio(row, other, figure, name) {
  if (!samples[other, figure] || median(other, figure) <= 0) return ""
  return sprintf("; %.2f x %s", median(row, figure) / median(other, figure), name)
}

function comparison(row, figure) {
  return substr(ratio(row, row ".before", figure, "before (" shown(figure, median(row ".before", figure)) ")") \
                ratio(row, base[row], figure, base[row]) beside_peers(row, figure), 3)
}

function print_row(row,    f, figure, n, line) {
  printf "\n%s: qemu/run %s\n", row, command[row]
  printf "  %-30s %10s  %s\n", machine[row] ", boots: " boots[row], "median", "range"
  for (f = 1; f <= figure_count; f++) {
    figure = figures[f]
    if (!(n = samples[row, figure]) || (figure ~ /^op_|_start_/ && !sorted[row, figure, n])) continue
    line = sprintf("  %-30s %10s  %-20s %s", titles[f], shown(figure, median(row, figure)),
                   shown(figure, sorted[row, figure, 1]) " - " shown(figure, sorted[row, figure, n]),
                   comparison(row, figure))
    sub(/ +$/, "", line)
    print line
  }
  print_peers(row)
}

function show(figure, title) {
  figures[++figure_count] = figure
  titles[figure_count] = title
}

BEGIN {
  FS = "\t"
  show("wall_us", "time, s")
  show("throughput", "requests a second")
  show("cycles", "cycles")
  show("minor_cycles", "  minor ones")
  show("collector_cpu_us", "collector's CPU time, s")
  show("cycle_cpu_us", "  for each cycle, us")
  show("pause_p50_us", "median pause, us")
  show("mark_start_p50_us", "  Mark Start, us")
  show("relocate_start_p50_us", "  Relocate Start, us")
  show("pause_max_us", "longest pause, us")
  show("op_p9999_us", "p99.99 operation, us")
  show("op_max_us", "worst operation, us")
  show("op_queued_max_us", "longest queued wait, us")
  show("noise_max_us", "noise floor, us")
  show("compacted_heap_bytes", "heap after gc_compact, MiB")
  show("mmu_10ms", "least utilisation in 10 ms")
}

$5 == "unfinished" { next }

{
  # Where keys have changed the work, the first boot sets the check for the others and for the peers.
  row = $1
  sub(/[.@].*/, "", row)
  if (field($5, "wall_us") == "") fail($1 " printed no JSON report")
  if (!(row in checks)) checks[order[++row_count] = row] = $3 == "-" ? field($5, "check") : $3 ""
  if (field($5, "check") != checks[row]) fail($1 " gave check " field($5, "check") ", not " checks[row])
  boots[$1]++
  base[$1] = $2; command[$1] = $4
  machine[$1] = field($5, "accel") ", CPUs: " field($5, "cpus")
  for (f = 1; f <= figure_count; f++) {
    sample = field($5, figures[f])
    if (sample != "" && (figures[f] != "noise_max_us" || sample + 0)) insert($1, figures[f], sample + 0)
  }
  if (field($5, "collector_cpu_us") != "" && field($5, "cycles") + 0)
    insert($1, "cycle_cpu_us", field($5, "collector_cpu_us") / field($5, "cycles"))
  if ($1 ~ /@/) add_point($1 ~ /\.before@/ ? "before" : "Bellows", $1, field($5, "wall_us") + 0)
}

END {
  if (failed) exit 1
  if (ENVIRON["PEERS_LOG"] != "") read_peers(ENVIRON["PEERS_LOG"])
  for (r = 1; r <= row_count; r++) {
    if (order[r] in line_count) print_sweep(order[r])
    else print_row(order[r])
  }
  if (ENVIRON["PEERS_LOG"] != "") print_summary(ENVIRON["PEERS_LOG"])
}
