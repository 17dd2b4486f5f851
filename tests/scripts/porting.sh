#!/bin/sh
# Compiles each C example of the guide, and runs it with the keys that its first line names, or else with a cycle at
# every safepoint. It must print the text block that follows it. A block with "..." in it is a pattern for one line.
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
  keys=$(sed -n '1s|.*, run with \(.*\) \*/$|\1|p' "$source")
  # shellcheck disable=SC2086 # a list of keys
  set -- qemu/run --timeout 30 --image "$example.elf" heap=16M ${keys:-stress=1 verify=1}
  if grep -qF ... "$example.expected"; then
    status=0
    ! grep -q '^panic' "$example.expected" || status=70
    tap_run "$name prints the guide's line" $status "^$(sed 's/[{}]/\\&/g; s/\.\.\./.*/g' "$example.expected")\$" "$@"
  else
    tap_equal "$name prints what the guide says" "$("$@" || echo "status $?")" "$(cat "$example.expected")"
  fi
done
tap_done
