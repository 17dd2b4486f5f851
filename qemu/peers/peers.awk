# Part of qemu/bench.awk: the peers' results, from lines of the form "PEER ROW key=value ...".

function note_figure(peer, label, figure, amount,    key) {
  key = label SUBSEP figure
  if (amount <= 0) return
  if (!((peer, key) in least) || amount < least[peer, key]) least[peer, key] = amount
  compared++
  if (peer == "nogc" || (key in best && best[key] <= amount)) return
  best[key] = amount
  best_peer[key] = peer
}

# A peer counts with its best warm run: its first includes compiling. A run with a wrong check does not count.
function read_peer_line(line,    words, count, row, i, pair, run, figure) {
  count = split(line, words, " ")
  row = words[2]
  sub(/@.*/, "", row)
  if (!(row in checks)) return
  if (!((words[1], words[2]) in ending)) {
    ending[words[1], words[2]] = "unfinished"
    peers[words[2], ++peer_count[words[2]]] = words[1]
  }
  for (i = 3; i <= count; i++) if (split(words[i], pair, "=") == 2) run[pair[1]] = pair[2]
  if ("ended" in run) {
    if (ending[words[1], words[2]] != "wrong check") ending[words[1], words[2]] = run["ended"]
    if (words[2] ~ /@/ && (words[1], words[2], "wall_us") in least)
      add_point(words[1], words[2], least[words[1], words[2], "wall_us"])
    return
  }
  if ("run" in run && run["run"] == 0) return
  if ("run" in run && run["check"] "" != checks[row]) {
    ending[words[1], words[2]] = "wrong check"
    return
  }
  if ("ms" in run) run["wall_us"] = run["ms"] * 1000
  for (figure in run) note_figure(words[1], words[2], figure, run[figure] + 0)
}

function read_peers(file,    line) {
  while ((getline line <file) > 0) {
    sub(/\r$/, "", line)
    if (line !~ /^# (chosen|system)-/) read_peer_line(line)
    else if (!index(versions, line)) versions = versions line "\n"
  }
}

function beside_peers(row, figure,    key, text) {
  # Each kind of pause is held against the peer's median over all its pauses.
  key = row SUBSEP (figure ~ /_start_p50_us$/ ? "pause_p50_us" : figure)
  if (key in best) text = sprintf("; %.2f x %s (%s)", median(row, figure) / best[key], best_peer[key], shown(figure, best[key]))
  return ("nogc", key) in least ? text "; no collector " shown(figure, least["nogc", key]) : text
}

function print_peers(row,    columns, count, p, c, peer, line) {
  if (!peer_count[row]) return
  count = split("wall_us pause_p50_us pause_max_us op_p9999_us op_max_us op_queued_max_us", columns, " ")
  printf "  %-20s%10s%14s%14s%14s%14s%14s\n", "peer", "time, s", "median pause", "longest pause", "p99.99",
         "worst", "queued wait"
  for (p = 1; p <= peer_count[row]; p++) {
    line = sprintf("  %-16s", peer = peers[row, p])
    if (!((peer, row, "wall_us") in least)) line = line "    no result: " ending[peer, row]
    else for (c = 1; c <= count; c++)
      line = line sprintf("%14s", (peer, row, columns[c]) in least ? shown(columns[c], least[peer, row, columns[c]]) : "-")
    print line
  }
}

# Bellows, the best peer and their ratio, in that many microseconds.
function summary_cells(row, figure, unit,    key) {
  key = row SUBSEP figure
  if (!(key in best) || !samples[key]) return sprintf("%42s", "")
  return sprintf("%9.2f %9.2f %-17s%6.2f", median(row, figure) / unit, best[key] / unit, best_peer[key],
                 median(row, figure) / best[key])
}

function print_summary(file,    r, row, line, started) {
  if (!compared) fail(file " holds no peer's result for these workloads")
  for (r = 1; r <= row_count; r++) {
    if (!((row = order[r], "wall_us") in best)) continue
    if (!started++)
      printf "\n%-14s%9s %-27s%6s%16s%9s %-27s%6s\n", "", "time, s", "best peer", "ratio", "x no collector ", "wait, ms",
             "best peer", "ratio"
    line = ("nogc", row, "wall_us") in least ? sprintf("%.2f", median(row, "wall_us") / least["nogc", row, "wall_us"]) : ""
    line = sprintf("%-14s%s%15s %s", row, summary_cells(row, "wall_us", 1e6), line, summary_cells(row, "op_queued_max_us", 1e3))
    sub(/ +$/, "", line)
    print line
  }
  gsub(/# /, "", versions)
  if (versions != "") printf "\n%s", versions
}
