#!/bin/sh
# -lgc as it is seen from outside: mistakes, keys, the environment, logs, and what does not link.
. tests/tap.sh
# shellcheck disable=SC2317 # tap_run calls it
run() { qemu/run --timeout 60 --memory 256M --image build/checked/tests/libgc/misuse.elf "$@"; }

for mistake in free-twice free-twice-in-a-cycle free-inside; do
  tap_run "$mistake is named" 70 '^panic: GC_free: 0x.* is not the start of an object, or has been freed' run -- $mistake
done
tap_run 'a finalizer needs an object' 70 '^panic: a finalizer needs the start of an object' run -- finalize-inside
tap_run 'a link must be aligned' 70 '^panic: a disappearing link must be an aligned word' run -- odd-link
tap_run 'a kind must exist' 70 '^panic: there is no kind of object numbered 20' run -- no-kind
tap_run 'pushing is for marking' 70 '^panic: GC_push_all may be called only from' run -- push
tap_run 'there is one heap' 2 'links -lgc cannot also allocate through <bellows/gc.h>' run -- both-heaps
tap_run 'but gc_collect works' 0 '^cycles=1 ' run -- other-collect
tap_run 'there is one collector' 2 'links -lgc, which is its collector' run collector=lisp2 -- churn

tap_run 'heap= caps the heap and its tables' 0 'heap=1[45]M kept=1[45]M$' run heap=16M -- fill
tap_run 'a large object gets the frames of scattered pages' 0 'kept=[45]M$' run heap=16M verify=1 -- fragment
tap_run 'GC_MAXIMUM_HEAP_SIZE caps the objects' 0 'heap=8M kept=[78]M$' run --env GC_MAXIMUM_HEAP_SIZE=8m -- fill
tap_run 'GC_INITIAL_HEAP_SIZE puts cycles off' 0 '^cycles=0 heap=200M' run --env GC_INITIAL_HEAP_SIZE=200M -- churn
tap_run 'GC_DONT_GC stops them' 0 '^cycles=0 ' run --env GC_DONT_GC=1 -- churn
tap_run 'a full heap waits for another thread to enable them' 0 '^never refused' run heap=16M -- disabled-for-a-while
tap_run 'but not for ever' 0 '^refused' run heap=16M -- disabled
tap_run 'a thread that disables them finds a reserve' 0 '^granted' run heap=16M -- disabled-when-full
tap_run 'a malformed variable is named' 0 'ignoring GC_FREE_SPACE_DIVISOR' run --env GC_FREE_SPACE_DIVISOR=x -- none

tap_run 'log=gc shows the pause' 0 'GC\(1\) Pause Mark Start' \
  run log=gc trace=1 report=json noise=0 --env GC_PRINT_STATS=1 -- churn
cp "$scratch/output" "$scratch/log"
tap_ok 'and no other, without links or finalizers' test "$(grep -c 'GC(1) Pause' "$scratch/log")" -ge 1 -a \
  "$(grep -c 'Pause Mark End' "$scratch/log")" = 0
tap_ok 'the report names the collector' grep -Eq '"collector": ?"libgc"' "$scratch/log"
tap_ok 'GC_PRINT_STATS prints at exit' grep -Eq '^GC at exit: [1-9][0-9]* cycles' "$scratch/log"
tap_run 'the trace can be read' 0 '<html' qemu/report "$scratch/log"

echo 'void GC_set_find_leak(int); int main(void) { GC_set_find_leak(1); }' >"$scratch/absent.c"
tap_run 'what is absent does not link' 1 'undefined reference to .GC_set_find_leak' \
  qemu/cc --posix "$scratch/absent.c" -lgc -o "$scratch/image.elf"
tap_run '-lgc needs --posix' 2 'lgc needs --posix' qemu/cc "$scratch/absent.c" -lgc

# Each name that the headers declare is defined, and the documents list each other one that the host's library has.
defined() { nm --defined-only --extern-only "$@" 2>/dev/null | awk '$3 ~ /^GC_/ { print $3 }' | sort -u; }
defined build/release/posix/bellows-gc.o build/release/posix/lib/libgc.a >"$scratch/ours"
for header in gc/libgc/include/gc/*.h; do
  case $header in *cpp.h | *allocator.h) ;; *) echo "#include <gc/${header##*/}>" ;; esac
done >"$scratch/all.c"
tap_ok 'the headers are strict C' qemu/cc --posix -std=c89 -pedantic -Wall -Wextra -Werror -fsyntax-only \
  -aux-info "$scratch/declared" "$scratch/all.c"
tap_equal 'all that they declare is there' \
  "$(sed -n 's/.*extern .*[ *]\(GC_[a-z_0-9]*\) (.*/\1/p' "$scratch/declared" | sort -u | comm -23 - "$scratch/ours")" ''
# shellcheck disable=SC2016 # those are Markdown's quotes
sed -n '/^## What is absent/,$p' docs/libgc.md | grep -o '`GC_[a-z_*]*`' | sed 's/`//g; s/\*/.*/g' >"$scratch/listed"
tap_equal 'all that is not there is listed' \
  "$(defined -D "$(gcc -print-file-name=libgc.so)" | comm -23 - "$scratch/ours" | grep -vxf "$scratch/listed")" ''
tap_done
