#!/bin/sh
# Shows that the checks can fail: breaks one line at a time in a copy of the tree, and expects a test to name the
# fault. A fence cannot be shown missing under TCG; tests/models/ seeds those faults.
# Usage: tests/scripts/mutations.sh [all | GROUP ...]     The groups are the functions at the end; by default "few".
# Whichever are run, every edit must still apply.
. tests/tap.sh
groups='few full remembered moved weak ahead room tags libgc'
chosen=${*:-few}
[ "$chosen" = all ] && chosen=$groups
for group in $chosen; do
  case " $groups " in *" $group "*) ;; *)
    echo "error: no group is named $group; there are: all $groups" >&2
    exit 2
    ;;
  esac
done

unset MAKEFLAGS MAKELEVEL
make -s build/checked/tests/stress.elf build/tools/relay >&2 || exit 1
mkdir -p "$scratch/tree/build" && cp -Rp Makefile boot kernel mm gc qemu tests "$scratch/tree" &&
  cp -Rp build/checked build/sources "$scratch/tree/build" || exit 1

build() { make -s -C "$scratch/tree" WERROR= "build/checked/tests/$image.elf" >"$scratch/output" 2>&1; }

# On one CPU, threads run right after each pause, whatever the host's scheduler does.
# shellcheck disable=SC2086,SC2317 # the keys are several words; tap_run calls it
boot() { qemu/run --timeout 50 --cpus 1 --image "$scratch/tree/build/checked/tests/$image.elf" $keys "$@"; }

# shellcheck disable=SC2317 # tap_run calls it
ends_in_a_finding() {
  boot "$@"
  case $? in 1 | 3 | 70) ;; *) false ;; esac
}

# with IMAGE KEYS [ARGUMENT ...]: the test for the mutations that follow. Unchanged, it passes with the arguments.
with() {
  image=$1 keys=$2
  shift 2
  $running || return 0
  build || sed 's/^/# /' "$scratch/output"
  tap_run "unchanged, $image $keys${1+ $*} passes" 0 '^ok 1' boot "$@"
}

# mutate WHAT FILE SED-SCRIPT PATTERN [ARGUMENT ...]
mutate() {
  what=$1 file=$2 edit=$3 pattern=$4
  shift 4
  if ! sed "$edit" "$file" >"$scratch/edited" || cmp -s "$file" "$scratch/edited"; then
    tap_ok "$what: the edit '$edit' still applies to $file" false
    return
  fi
  $running || return 0
  cp "$scratch/edited" "$scratch/tree/$file"
  if build; then
    tap_run "caught: $what" 0 "$pattern" ends_in_a_finding "$@"
    grep -aE -m 1 -e "$pattern" "$scratch/output" | cut -c 1-150 | sed 's/^/# /'
  else
    sed 's/^/# /' "$scratch/output"
    tap_ok "$what: it builds" false
  fi
  cp "$file" "$scratch/tree/$file"
}

# Which check names an unmarked object depends on what the threads do before verify=1 has its turn. If the object is
# still reachable, verify=1 does. If they meet it through a weak slot or a finalizer, the model does. If they drop
# it, verify=1 no longer reaches it, but the garbage that points to it may survive the cycle, and is then fixed.
unmarked='^panic: verify: .* an unmarked|^error: the heap differs from the model'
unmarked="$unmarked|^panic: invariant field_points_to_marked_object"
lost='^not ok|^panic: (stale pointer|invariant field_points_to_marked_object)'
not_hidden='^panic: verify: .* is not hidden'
not_remembered='^panic: verify: .* is not remembered'

few() {
  with stress 'heap=4M young=off' verify=1 cycles=10
  mutate "no flush after Mark Start" gc/mark/snapshot.c '/^  tlb_expire();/d' \
    '^panic: TLB checker: CPU 0 has not flushed'
  mutate "the first root of each stack is not marked" gc/mark/marker.c 's/page \* PAGE_WORDS, 1)/page * PAGE_WORDS, 2)/' \
    "$unmarked" verify=1 cycles=1000
  mutate "a write trap copies no page" gc/mark/snapshot.c '/^  if (marking) save_page(/d' \
    "$unmarked" verify=1 cycles=1000
  with gc_generations_weak 'heap=64M verify=1'
  mutate "a remembered page that points to a young one is not hidden" gc/mark/remembered.c '/if (scan.to_hide)/d' \
    "$not_hidden"
  mutate "between cycles, a write is not remembered" gc/heap/ages.c \
    's/epoch.written | more_tags/more_tags ? & : 0/' "$not_remembered"
}

full() {
  # The stress test has added roots, and hiding those asks for a flush of its own.
  with gc_weak 'heap=16M young=off'
  mutate "no flush after Relocate Start" gc/compressor/relocate.c '/^  tlb_expire();/d' \
    '^panic: TLB checker: CPU 0 has not flushed'
  with stress 'heap=4M young=off' verify=1 cycles=10
  keys="$keys cycles=1000"
  mutate "no shootdown before side tables are freed" gc/mutator/cycle_tables.c '/^  tlb_shootdown();/d' \
    '^panic: TLB checker: page released'
  mutate "no shootdown before swept spans are freed" gc/mark/sweep.c '/^  tlb_shootdown();/d' \
    '^panic: TLB checker: page released'
  mutate "roots are not fixed" gc/compressor/relocate.c '/fix_slots(/d' \
    '^panic: (stale pointer|verify: the root .* old space)' verify=1
  mutate "pinned objects are not fixed" gc/compressor/relocate.c 's/^    each_cell_in_page(.*/;/' \
    '^panic: (stale pointer|verify: .* old space)' verify=1
  mutate "pinned objects are not born marked" gc/heap/pinned.c 's/if (born_marked)/if (false)/' \
    "$unmarked" verify=1
  mutate "a weak read does not mark" gc/mark/weak.c '/^      shade(value);/d' \
    "$unmarked" verify=1
  mutate "live weak slots are cleared too" gc/mark/weak.c 's/if (!keep(value)) atomic/if (value % 8 == 0) atomic/' \
    '^error: the heap differs from the model'
  mutate "finalized objects are not revived" gc/mark/finalizer.c '/^    shade(/d' \
    "$unmarked" verify=1
  mutate "a moved page loses the hashes" gc/heap/page_walk.h 's/^    struct shape shape = shape_of(object);/&*object \&= UINT32_MAX;/' \
    '^error: the heap differs from the model: a hash has changed'
}

remembered() {
  with gc_generations_remembered heap=64M
  mutate "a page that is mapped writable does not count as written" mm/pages.c \
    's/ACCESS_WRITE ? slot_writable_tags\[slot_of(first)\] : 0/ACCESS_WRITE ? 0 : 0/' "$lost"
  mutate "a write trap does not tag its page" mm/pages.c 's/|= ENTRY_OPEN | tags/|= ENTRY_OPEN/' "$lost"
  mutate "there is one remembered set" gc/heap/ages.c 's/ended.written ^ (TAG_EVEN | TAG_ODD)/ended.written/' "$lost"
  mutate "a page written during the cycle is not hidden" gc/compressor/partial.c \
    's/epoch_tag_writable(TAG_HIDE)/epoch_tag_writable(0)/' "$lost"
  mutate "a remembered page is not copied before its scan" gc/mark/snapshot.c \
    's/remembered_awaits_scan(page_of(page))/false/' "$lost"
  mutate "a page with young pinned objects is not hidden" gc/mark/remembered.c '/to_hide |= span->valid/d' "$lost"
  mutate "a major cycle does not search roots and pinned objects" gc/compressor/partial.c \
    '/hidden_search_outside();/d' "$lost"
  mutate "a copy is mapped writable" gc/compressor/moved_set.c 's/pages_map_read_only(/pages_map(/' \
    '^not ok .* old, read-only and not remembered'
  mutate "copies stay young, so fixing points old pages to young ones" gc/compressor/partial.c \
    's/page_set_age(page, AGE_OLD)/page_set_age(page, page_age(page) == AGE_COPY ? epoch.young : AGE_OLD)/' \
    "$not_remembered" verify=1
  mutate "a page stays remembered" gc/compressor/partial.c '/slot_untag(.*epoch.written/d' \
    '^not ok .* (a minor cycle scans|only by the next cycle)'
  mutate "a minor cycle scans all roots" gc/mark/mark.c 's/if (!marking_is_minor()) marker_take_roots/marker_take_roots/' \
    '^not ok .* it marks in'
}

moved() {
  with gc_generations_moved heap=64M
  mutate "no flush after hiding" gc/compressor/hidden.c '/^  tlb_expire();/d' \
    '^panic: TLB checker: CPU 0 has not flushed'
  mutate "no shootdown before dead pages are freed" gc/compressor/census.c '/^    tlb_shootdown();/d' \
    '^panic: TLB checker: page released'
  mutate "a write trap spoils no copy" gc/compressor/moved_set.c '/AGE_MOVED) spoil_copies(page);/d' \
    '^not ok .* reach both of its copies'
  mutate "a write trap spoils only the first copy" gc/compressor/moved_set.c '/page_tag(page_of(last)/d' \
    '^not ok .* reach both of its copies'
  mutate "a page that is writable when it is chosen spoils no copy" gc/compressor/moved_set.c \
    '/epoch.written) spoil_copies(page);/d' "$lost"
  mutate "a spoiled copy is not remembered" gc/compressor/moved_set.c 's/epoch.written | TAG_HIDE/TAG_HIDE/' \
    "$not_remembered" verify=1
  mutate "the pages that stay are not searched" gc/compressor/partial.c '/hidden_search_page(page);/d' \
    "$not_hidden" verify=1
  mutate "pages that an object joins move apart" gc/compressor/moved_set.c 's/page_records\[page\].is_joined/false/' \
    '^not ok .* straddle|^panic: '
  mutate "dead objects are not overwritten" gc/compressor/partial.c '/^  census_fill_gaps(page);/d' \
    '^panic: a pointer field or root holds .* not the start of a live object'
  mutate "a page still starts in a dead object" gc/compressor/census.c '/is_joined) moving.page_start/d' \
    '^panic: verify: bad page start' verify=1
}

weak() {
  with gc_generations_weak heap=64M
  mutate "a minor cycle skips the weak slots of remembered pages" gc/mark/remembered.c \
    's/each_pointer(/each_strong_pointer(/' "$lost"
  mutate "the search skips weak slots" gc/compressor/hidden.c 's/each_pointer(/each_strong_pointer(/' "$lost"
  mutate "a trap without a frame skips old weak slots" gc/mark/snapshot.c 's/^  if (marking_is_minor()) \/\*.*/if (false)/' \
    "$lost"
  mutate "a finalizer registered during a cycle counts as old" gc/mark/finalizer.c 's/is_fresh ? &fresh/false ? \&fresh/' \
    "$lost"
  mutate "a major cycle skips old finalizers" gc/mark/finalizer.c '/sort_records(&COLLECTOR_ROOTS->seasoned)/d' "$lost"
}

ahead() {
  with gc_head_start 'heap=64M head_start=1'
  mutate "remembered pages are not revisited" gc/mark/remembered.c 's/if (head_start_is_on() &&/if (false \&\&/' \
    'holds .* an unmarked' verify=1
  mutate "the last epoch's pages are not revisited" gc/mark/head_start.c 's/TAG_REVISIT | written/TAG_REVISIT/' \
    'holds .* an unmarked' verify=1
  mutate "pinned pages are not revisited" gc/mark/marker.c 's/if (is_live((uintptr_t)object))$/if (false)/' \
    'holds .* an unmarked' verify=1
  mutate "a step drops what it should park" gc/mark/marker.c '/page_queue_put(&parked_pages/d' "$lost"
  mutate "a step forgets the weak objects" gc/mark/marker.c 's/head_start_note_page((uintptr_t)object)//' "$lost"
  mutate "survivors are not handed to the first step" gc/compressor/partial.c 's/adopting ? promote_marked : //' \
    '^not ok .* behind a young one'
  mutate "a full cycle keeps a step's marks" gc/mark/mark.c '/head_start_abandon();/d' "$lost"
}

room() {
  with gc_generations_room heap=8M -- addresses
  mutate "holes are not used again" gc/heap/ages.c 's/if (withheld ||/if (true ||/' '^not ok' -- addresses
  with gc_generations_room heap=16M -- weakly-held
  mutate "memory is refused after a minor cycle" gc/cycle/cycle.c \
    's/^bool cycle_is_last_chance(void) .*/bool cycle_is_last_chance(void) { return ended > turn_began; }/' \
    '^not ok' -- weakly-held
  with gc_generations_room '--memory 256M heap=128M' -- shrinking
  mutate "allocation alone starts no major cycle" gc/cycle/kinds.c 's/allocated_since_major += /&0 * /' \
    '^not ok' -- shrinking
  with gc_generations_room '--memory 256M heap=128M' -- during-a-major
  mutate "allocation waits for the cycle" gc/cycle/pacing.c \
    's/^  unsigned slices = cycle_in_progress().*/if (cycle_in_progress()) cycle_await(cycle_ensure("Test"));&/' \
    '^not ok 1' -- during-a-major
}

tags() {
  with mm_tags '--memory 64M'
  mutate "hardware has to set dirty bits" mm/tables.h 's/ | ENTRY_DIRTY | / | /' '^not ok .* dirty bits'
  mutate "push-down hides no page" mm/tables.c '/ENTRY_HIDDEN) hide_tagged(/d' '^not ok .* claimed before it is read'
  mutate "push-down hides every page" mm/tables.c 's/if (child & tag_bits(TAG_HIDE))/if (child)/' \
    '^not ok .* brings back the untagged pages'
  mutate "upper entries bear no tags" mm/tables.h '/\*entry |= bits;/d' '^not ok .* gets the slot.s tags'
}

libgc() {
  with libgc/marking '--memory 128M'
  mutate "a page with white cells is not copied" gc/libgc/scan.c 's/^static bool may_read(.*{/& return !page;/' \
    '^not ok' -- overwritten
  mutate "GC_free does not wait for the sweep" gc/libgc/cells.c 's/if (is_in_cycle(block_page(cell.block)))/if (false)/' \
    '^not ok 1' -- freed
  mutate "cells are not born marked" gc/libgc/cells.c 's/if (!born_marked) set_white/set_white/' '^not ok' -- lists
  mutate "mark procedures run beside the program" gc/libgc/scan.c 's/ : procedures_replay)/ : procedures_run)/' \
    '^not ok' -- procedure
  mutate "Mark End skips the roots" gc/libgc/collect.c '/ambiguous_\(re\|pre\)scan(/s/ambiguous_[a-z]*scan(/(void)(/' \
    '^not ok' -- link_to_root
  mutate "Mark End skips the mark procedures" gc/libgc/collect.c '/procedures_run_on_marked(/d' \
    '^not ok' -- link_to_procedure
  mutate "a write trap leaves no note" gc/libgc/collect.c '/scan_words) dirty_note(/d' '^not ok' -- link_to_old_object
  mutate "a new page leaves no note" gc/libgc/cells.c '/dirty_note(page + i)/d' '^not ok' -- link_to_new_object
  mutate "links are never cleared" gc/libgc/collect.c '/links_clear_short(/d' '^not ok' -- link_dropped
  mutate "the tables have no barrier" gc/libgc/registry.c 's/if (!is_marking ||/if (true ||/' \
    '^not ok' -- link_unregistered
}

for group in $groups; do
  case " $chosen " in *" $group "*) running=true ;; *) running=false ;; esac
  case $group in
    few) few ;; full) full ;; remembered) remembered ;; moved) moved ;; weak) weak ;; ahead) ahead ;; room) room ;; tags) tags ;;
    libgc) libgc ;;
  esac
done
tap_done
