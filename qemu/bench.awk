# The tables of qemu/bench. A line of input is a boot: name, base row, expected check, words and the JSON report,
# with tabs between. The environment's PEERS_LOG names lines of the form "PEER WORKLOAD key=value ...".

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
  if (figure == "wall_us") return sprintf("%.3f", amount / 1e6)
  return sprintf(figure == "mmu_10ms" ? "%.2f" : amount == int(amount) ? "%.0f" : "%.1f", amount)
}

# A peer counts with its best warm run: its first includes compiling. A run with a wrong check does not count.
function read_peers(file,    line, words, count, i, pair, run, figure, amount, key) {
  while ((getline line <file) > 0) {
    sub(/\r$/, "", line)
    count = split(line, words, " ")
    if (!(words[2] in checks)) continue
    split("", run)
    for (i = 3; i <= count; i++) if (split(words[i], pair, "=") == 2) run[pair[1]] = pair[2]
    if (("run" in run) && (run["run"] == 0 || run["check"] != checks[words[2]])) continue
    if ("ms" in run) run["wall_us"] = run["ms"] * 1000
    for (figure in run) {
      amount = run[figure] + 0
      key = words[2] SUBSEP figure
      if (amount <= 0) continue
      if (words[1] == "nogc") {
        if (!(key in limit) || amount < limit[key]) limit[key] = amount
      } else if (!(key in best) || amount < best[key]) {
        best[key] = amount
        best_peer[key] = words[1]
        compared++
      }
    }
  }
}

function comparison(row, figure,    key, text) {
  if (base[row] != "-" && median(base[row], figure) > 0)
    return sprintf("%.2f x %s", median(row, figure) / median(base[row], figure), base[row])
  # Each kind of pause is held against the peer's median over all its pauses.
  key = row SUBSEP (figure ~ /_start_p50_us$/ ? "pause_p50_us" : figure)
  if (!(key in best)) return ""
  text = sprintf("%.2f x %s (%s)", median(row, figure) / best[key], best_peer[key], shown(figure, best[key]))
  return key in limit ? text "; no collector " shown(figure, limit[key]) : text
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
}

BEGIN {
  FS = "\t"
  figure_count = split("wall_us cycles pause_p50_us mark_start_p50_us relocate_start_p50_us pause_max_us " \
                       "op_p9999_us op_max_us noise_max_us mmu_10ms", figures, " ")
  split("time, s|cycles|median pause, us|  Mark Start, us|  Relocate Start, us|longest pause, us|" \
        "p99.99 operation, us|worst operation, us|noise floor, us|least utilisation in 10 ms", titles, "|")
}

{
  if (field($5, "wall_us") == "") fail($1 " printed no JSON report")
  if ($3 != "-" && field($5, "check") != $3) fail($1 " gave check " field($5, "check") ", not " $3)
  if (!boots[$1]++) order[++row_count] = $1
  base[$1] = $2; checks[$1] = $3; command[$1] = $4
  machine[$1] = field($5, "accel") ", CPUs: " field($5, "cpus")
  for (f = 1; f <= figure_count; f++)
    if (field($5, figures[f]) != "") insert($1, figures[f], field($5, figures[f]) + 0)
}

END {
  if (failed) exit 1
  if (ENVIRON["PEERS_LOG"] != "") read_peers(ENVIRON["PEERS_LOG"])
  for (r = 1; r <= row_count; r++) print_row(order[r])
  if (ENVIRON["PEERS_LOG"] != "" && !compared) fail(ENVIRON["PEERS_LOG"] " holds no peer's result for these workloads")
}
