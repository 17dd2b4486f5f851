#!/bin/sh
# Compiles each C example of the guide, and runs it with a cycle at every safepoint. It must print the text
# block that follows it, or if that block starts with "panic", fail with that line.
. tests/tap.sh
awk -v folder="$scratch" '
  /^```c$/ { file = folder "/" ++count ".c"; next }
  /^```text$/ { file = folder "/" count ".expected"; next }
  /^```/ { file = "" }
  file { print > file }' docs/porting.md

for source in "$scratch"/*.c; do
  example=${source%.c}
  name=$(sed -n '1s|^/\* \([a-z]*\.c\).*|\1|p' "$source")
  tap_ok "$name compiles" qemu/cc -O2 -Wall -Wextra -Werror "$source" -o "$example.elf" || continue
  set -- qemu/run --image "$example.elf" heap=16M stress=1
  if grep -q '^panic' "$example.expected"; then
    tap_run "$name is caught" 70 "$(sed 's/\.\.\./.*/g' "$example.expected")" "$@"
  else
    tap_equal "$name prints what the guide says" "$("$@" || echo "status $?")" "$(cat "$example.expected")"
  fi
done
tap_done
