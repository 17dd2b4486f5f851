# shellcheck shell=sh
# The search for the least heap, for Bellows on the host and for the peers in their guest.

# sweep MIB COMMAND...: calls the command with one more argument, a heap size, and takes its failure to mean that
# the heap was too small. The size falls by a quarter until that happens, and is then bisected to a sixteenth.
sweep() {
  sweep_fits=$1 sweep_fails=0
  shift
  "$@" "$sweep_fits" || return 0
  while [ $((sweep_fits - sweep_fails)) -gt $((sweep_fits / 16 + 1)) ]; do
    sweep_next=$((sweep_fails ? (sweep_fits + sweep_fails) / 2 : sweep_fits * 3 / 4))
    if "$@" $sweep_next; then sweep_fits=$sweep_next; else sweep_fails=$sweep_next; fi
  done
}
