# Programs with no root and no poll, as a user builds them: small under stress=1, then large in a small heap.
# qemu/cc overrides -flto. Each program is one file, so -fwhole-program gives gcc the same freedom.
. tests/tap.sh
for source in tests/programs/plain/*.c; do
  name=$(basename "$source" .c)
  for flags in -O0 -Os -O2 '-O3 -flto -fwhole-program'; do
    # shellcheck disable=SC2086 # the flags are words
    tap_ok "$name compiles with $flags" qemu/cc --roots=scan $flags -Wall -Wextra -Werror "$source" -o "$scratch/image" || continue
    set -- qemu/run --timeout 40 --image "$scratch/image"
    tap_run "and is right under stress=1" 0 '^right$' "$@" heap=8M stress=1 verify=1
    tap_run "and amid concurrent cycles" 0 '^right$' "$@" heap=16M young=256K -- 500
  done
done
tap_done
