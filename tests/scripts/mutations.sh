#!/bin/sh
# Shows that the checks can fail: breaks one line at a time in a copy of the tree, and expects the stress test
# to name the fault. A fence cannot be shown missing under TCG; tests/models/ seeds those faults.
# Usage: tests/scripts/mutations.sh [all]     Without "all", one fault of each kind.
. tests/tap.sh
image=build/checked/tests/stress.elf
unset MAKEFLAGS MAKELEVEL
make -s $image build/tools/relay >&2 || exit 1
mkdir -p "$scratch/tree/build" && cp -Rp Makefile boot kernel mm gc qemu tests "$scratch/tree" &&
  cp -Rp build/checked build/sources "$scratch/tree/build" || exit 1

# On one CPU, threads run right after each pause, whatever the host's scheduler does.
stress() { qemu/run --timeout 50 --cpus 1 --image "$scratch/tree/$image" heap=4M "$@"; }

# shellcheck disable=SC2317 # tap_run calls it
ends_in_a_finding() {
  stress "$@"
  case $? in 1 | 70) ;; *) false ;; esac
}

# Which check names an unmarked object depends on what the threads do before verify=1 has its turn. If the object is
# still reachable, verify=1 does. If they meet it through a weak slot or a finalizer, the model does. If they drop
# it, verify=1 no longer reaches it, but the garbage that points to it may survive the cycle, and is then fixed.
unmarked='^panic: verify: .* an unmarked|^error: the heap differs from the model'
unmarked="$unmarked|^panic: invariant field_points_to_marked_object"

# mutate WHAT FILE SED-SCRIPT PATTERN [KEY ...]
mutate() {
  what=$1 file=$2 edit=$3 pattern=$4
  shift 4
  sed "$edit" "$file" >"$scratch/tree/$file"
  if cmp -s "$file" "$scratch/tree/$file"; then
    tap_ok "$what: the edit '$edit' still applies to $file" false
  elif ! make -s -C "$scratch/tree" WERROR= $image >"$scratch/output" 2>&1; then
    sed 's/^/# /' "$scratch/output"
    tap_ok "$what: it builds" false
  else
    tap_run "caught: $what" 0 "$pattern" ends_in_a_finding cycles=1000 "$@"
    grep -aE -m 1 -e "$pattern" "$scratch/output" | cut -c 1-150 | sed 's/^/# /'
  fi
  cp "$file" "$scratch/tree/$file"
}

tap_run "the unchanged copy passes" 0 '^ok 1' stress verify=1 cycles=30
mutate "no flush after Mark Start" gc/mark/snapshot.c '/^  tlb_expire();/d' \
  '^panic: TLB checker: CPU 0 has not flushed'
mutate "the first root of each stack is not marked" gc/mark/marker.c 's/page \* PAGE_WORDS, 1)/page * PAGE_WORDS, 2)/' \
  "$unmarked" verify=1
mutate "a write trap copies no page" gc/mark/snapshot.c '/^    save_page(/d' \
  "$unmarked" verify=1

if [ "${1-}" = all ]; then
  mutate "no flush after Relocate Start" gc/compressor/relocate.c '/^  tlb_expire();/d' \
    '^panic: TLB checker: CPU 0 has not flushed'
  mutate "no shootdown before side tables are freed" gc/mutator/cycle_tables.c '/^  tlb_shootdown();/d' \
    '^panic: TLB checker: page released'
  mutate "no shootdown before swept spans are freed" gc/mark/sweep.c '/^  tlb_shootdown();/d' \
    '^panic: TLB checker: page released'
  mutate "roots are not fixed" gc/compressor/relocate.c '/fix_slots(/d' \
    '^panic: (stale pointer|verify: the root .* old space)' verify=1
  mutate "pinned objects are not fixed" gc/compressor/relocate.c '/^    each_cell_in_page(/d' \
    '^panic: (stale pointer|verify: .* old space)' verify=1
  mutate "pinned objects are not born marked" gc/heap/pinned.c 's/if (born_marked)/if (false)/' \
    "$unmarked" verify=1
  mutate "a weak read does not mark" gc/mark/weak.c '/^      shade(value);/d' \
    "$unmarked" verify=1
  mutate "live weak slots are cleared too" gc/mark/weak.c 's/if (!keep(value)) atomic/if (value % 8 == 0) atomic/' \
    '^error: the heap differs from the model'
  mutate "finalized objects are not revived" gc/mark/finalizer.c '/^    shade(/d' \
    "$unmarked" verify=1
  mutate "a moved page loses the hashes" gc/compressor/fix.c 's/^    struct shape shape = shape_of(object);/&*object \&= UINT32_MAX;/' \
    '^error: the heap differs from the model: a hash has changed'
fi
tap_done
