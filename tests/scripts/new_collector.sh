# Follows "Adding one" of docs/collectors.md in a copy of the tree. A c block is saved under the name in its first
# line, a text block is a line for gc/collectors.h, and an sh block is run.
. tests/tap.sh
mkdir "$scratch/steps" "$scratch/tree"
awk -v folder="$scratch/steps" '
  /^## / { inside = $0 == "## Adding one" }
  /^```/ { file = inside && length > 3 ? folder "/" ++count "." substr($0, 4) : ""; next }
  file { print >file }' docs/collectors.md

# With the objects and their times, so that only what the steps touch is compiled.
cp -Rp Makefile boot gc kernel mm qemu tests "$scratch/tree"
mkdir "$scratch/tree/build"
cp -Rp build/sources build/release build/checked build/hosted build/host build/tools "$scratch/tree/build"
cd "$scratch/tree" || exit
unset MAKEFLAGS MAKELEVEL

for step in "$scratch"/steps/*; do
  case $step in
  *.c) cp "$step" "$(sed -n '1s|^/\* \(.*\) \*/$|\1|p' "$step")" ;;
  *.text) sed -i "$(($(grep -nF '/* the end */' gc/collectors.h | cut -d: -f1) - 1))r $step" gc/collectors.h ;;
  *.sh)
    tap_run "$(cat "$step")" 0 '^done$' sh -ec ". '$step'; echo done"
    cat "$scratch/output" >>"$scratch/all"
    ;;
  esac
done
tap_ok 'the log shows its phases' grep -q 'GC(1) Fix And Move' "$scratch/all"
tap_ok 'it conforms' grep -q '^ok .* and every result is right' "$scratch/all"
tap_run 'the help names it' 0 'slide' qemu/run --timeout 60 --help
tap_done
