#!/bin/sh
# Compiles each C example of the guide, and runs it with the keys that its first line names, or else with a cycle at
# every safepoint. Its roots are scanned unless that line says otherwise.
# It must print the text block that follows it. A block with "..." in it is a pattern for one line.
. tests/tap.sh
awk -v folder="$scratch" '
  /^```c$/ { file = folder "/" ++count ".c"; next }
  /^```text$/ { file = folder "/" count ".expected"; next }
  /^```/ { file = "" }
  file { print > file }' docs/porting.md

# check SOURCE ROOTS
check() {
  source=$1 example=${1%.c}
  name=$(sed -n '1s|^/\* \([a-z]*\.c\).*|\1|p' "$source")
  tap_ok "$name compiles with --roots=$2" qemu/cc "--roots=$2" -O2 -Wall -Wextra -Werror "$source" -o "$example.elf" || return
  keys=$(sed -n '1s|.*, run with \(.*\) \*/$|\1|p' "$source")
  # shellcheck disable=SC2086 # a list of keys
  set -- qemu/run --timeout 30 --image "$example.elf" ${keys:-stress=1 verify=1}
  case $keys in *heap=*) ;; *) set -- "$@" heap=16M ;; esac
  if grep -qF ... "$example.expected"; then
    status=0
    ! grep -q '^panic' "$example.expected" || status=70
    tap_run "$name prints the guide's line" $status "^$(sed 's/[{}]/\\&/g; s/\.\.\./.*/g' "$example.expected")\$" "$@"
  else
    tap_equal "$name prints what the guide says" "$("$@" || echo "status $?")" "$(cat "$example.expected")"
  fi
}

for file in "$scratch"/*.c; do
  case $(head -n 1 "$file") in
  *'with precise roots'*) check "$file" precise ;;
  *'with either kind of roots'*) check "$file" precise && check "$file" scan ;;
  *) check "$file" scan ;;
  esac
done

tap_equal "the guide's first example is docs/plain.c" "$(sed 1d "$scratch/1.c")" "$(cat docs/plain.c)"
# shellcheck disable=SC2016 # the fences of a code block
tap_equal "and so is the README's" "$(sed -n '/^```c$/,/^```$/p' README.md | sed '1d; /^```$/,$d')" "$(cat docs/plain.c)"
tap_done
