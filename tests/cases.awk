# Turns tests/cases/*.cases into one line of shell assignments for each run. tests/run describes the format.

function fail(where, message) {
  print where ": " message >"/dev/stderr"
  failed = 1
  exit 2
}

function assign(variable, text) {
  gsub(/'/, "'\"'\"'", text)
  gsub(/\n/, "'\"$newline\"'", text)
  printf "%s='%s' ", variable, text
}

function setting(key, fallback) { return key in value ? value[key] : fallback }

function print_run(way, subject, cpus, boot,    kind, program, target, tap) {
  kind = "qemu"
  if (way == "image") program = "build/checked/tests/" subject ".elf"
  else if (way == "release") program = "build/release/tests/" subject ".elf"
  else if (way == "hosted") { kind = "hosted"; program = "build/hosted/bin/" subject }
  else if (way == "script") { kind = "script"; program = "tests/scripts/" subject ".sh" }
  else if (subject == "hosted") { kind = "hosted"; program = "build/hosted/workloads" }
  else program = "build/" subject "/workloads.elf"
  if (kind != "qemu" && boot != boots[1]) return
  if (setting("barriers") == "yes") sub(/^build\/[a-z]+\//, "&barriers/", program)

  target = kind == "script" ? "" : program
  if (kind == "qemu") target = target " build/tools/relay" (boot == "uefi" ? " loader" : "")
  tap = setting("tap", way != "workloads" && setting("status", 0) == 0 ? "yes" : "no")
  if (tap != "yes" && !("expect" in value)) fail(start, "a case without TAP needs an expect line")

  assign("name", name)
  assign("label", name (programs > 1 ? " " (way == "workloads" ? subject : way "=" subject) : "") \
                  ("cpus" in value ? " cpus=" cpus : "") (kind == "qemu" && boot == "uefi" ? " uefi" : ""))
  assign("kind", kind); assign("program", program); assign("target", target)
  assign("cpus", cpus); assign("boot", boot); assign("tap", tap)
  assign("timeout", setting("timeout", 60)); assign("status", setting("status", 0))
  assign("args", setting("args")); assign("env", setting("env")); assign("stdin", setting("stdin"))
  assign("needs", setting("needs")); assign("expect", setting("expect")); assign("reject", setting("reject"))
  print ""
}

function end_case(    p, c, b, cpu_counts, cpu_count, boot_count) {
  if (name == "") return
  if (!programs) fail(start, "the case names nothing to run")
  cpu_count = split(setting("cpus", 2), cpu_counts, " ")
  boot_count = split(setting("boot", "pvh"), boots, " ")
  for (p = 1; p <= programs; p++)
    for (b = 1; b <= boot_count; b++)
      for (c = 1; c <= cpu_count; c++) print_run(ways[p], subjects[p], cpu_counts[c], boots[b])
  name = ""; programs = 0
  split("", value)
}

FNR == 1 { end_case(); area = FILENAME; sub(/.*\//, "", area); sub(/\.cases$/, "", area) }
{ here = FILENAME ":" FNR }
/^[ \t]*(#|$)/ { next }

/^\[[^] \/]+\]$/ {
  end_case()
  name = area "/" substr($0, 2, length($0) - 2); start = here
  if (seen[name]++) fail(here, "a second case named " name)
  next
}

{
  if (name == "" || !match($0, /^[a-z]+ *= */)) fail(here, "expected [name-without-spaces] or key = value")
  text = substr($0, RLENGTH + 1); key = $0; sub(/ *=.*/, "", key)
  if (text == "") fail(here, key " has no value")
  if (key ~ /^(image|release|hosted|workloads|script)$/) {
    count = split(text, words, " ")
    for (i = 1; i <= count; i++) { ways[++programs] = key; subjects[programs] = words[i] }
  } else if (key ~ /^(expect|reject)$/) { text = setting(key) text "\n"; value[key] = text }
  else if (key !~ /^(cpus|boot|args|env|stdin|needs|timeout|status|tap|barriers)$/) fail(here, "unknown key " key)
  else if (key in value) fail(here, key " is given twice")
  else if (key == "boot" && text !~ /^((pvh|uefi) *)+$/) fail(here, "boot is pvh, uefi or both")
  else if (key ~ /^(tap|barriers)$/ && text !~ /^(yes|no)$/) fail(here, key " is yes or no")
  else value[key] = text
}

END { if (!failed) end_case() }
