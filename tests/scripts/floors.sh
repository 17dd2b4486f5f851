# .ci/floors, on the built tree, and on a small tree with one include or call at a time.
. tests/tap.sh
floors=$PWD/.ci/floors
tap_ok 'no object of the library uses a name of a higher floor' "$floors" . build/release

cd "$scratch" || exit
order='events heap mutator mark cycle compressor classic/one report'
mkdir -p boot qemu tests kernel/include/kernel mm/include/mm gc/include/bellows gc/workloads gc/extra
touch kernel/include/kernel/cpu.h mm/include/mm/pages.h gc/include/bellows/gc.h gc/start.h tests/tap.h
for floor in $order; do mkdir -p "gc/$floor" && touch "gc/$floor/x.h"; done

# verdict FILE HEADER
verdict() {
  echo "#include $2" >"$1"
  if "$floors" . >output; then echo allowed; else cat output; fi
  rm "$1"
}
tap_equal 'mm may use the kernel' "$(verdict mm/a.c '<kernel/cpu.h>')" allowed
tap_equal 'boot may use gc' "$(verdict boot/a.c '"gc/start.h"')" allowed
tap_equal 'a workload may use a public header' "$(verdict gc/workloads/a.c '<bellows/gc.h>')" allowed
tap_equal 'the kernel may not use mm' "$(verdict kernel/a.S '<mm/pages.h>')" \
  'kernel/a.S:1: kernel may not include mm/include/mm/pages.h'
tap_equal 'mm may not use gc' "$(verdict mm/a.h '"gc/heap/x.h"')" 'mm/a.h:1: mm may not include gc/heap/x.h'
tap_equal 'a workload may not use a private header' "$(verdict gc/workloads/a.c '"gc/heap/x.h"')" \
  'gc/workloads/a.c:1: gc/workloads may not include gc/heap/x.h'
tap_equal 'a workload may not use mm' "$(verdict gc/workloads/a.c '<mm/pages.h>')" \
  'gc/workloads/a.c:1: gc/workloads may not include mm/include/mm/pages.h'
tap_equal 'no include goes through ../' "$(verdict gc/mark/a.c '"../heap/x.h"')" \
  'gc/mark/a.c:1: include ../heap/x.h by a path from the top'
tap_equal 'nor does that of a test' "$(verdict tests/a.c '"../tests/tap.h"')" \
  'tests/a.c:1: include ../tests/tap.h by a path from the top'
tap_equal 'a new folder of gc/ needs a place' "$(verdict gc/extra/a.c '"gc/heap/x.h"')" 'gc/extra/a.c: gc/extra is no floor'

lower=''
for floor in $order; do
  if [ -n "$lower" ]; then
    tap_equal "$floor may use $lower" "$(verdict "gc/$floor/a.c" "\"gc/$lower/x.h\"")" allowed
    tap_equal "$lower may not use $floor" "$(verdict "gc/$lower/a.c" "\"gc/$floor/x.h\"")" \
      "gc/$lower/a.c:1: gc/${lower%/*} may not include gc/$floor/x.h"
  fi
  lower=$floor
done

mkdir -p objects/gc/heap objects/gc/cycle
echo 'void high(void); void low(void) { high(); }' >gc/heap/low.c
echo 'void high(void) {}' >gc/cycle/high.c
for file in gc/heap/low.c gc/cycle/high.c; do gcc -c $file -o objects/$file.o; done
tap_equal 'a forward declaration does not hide a call upward' "$("$floors" . objects)" \
  'gc/heap/low.c: gc/heap may not use high of gc/cycle/high.c'
tap_done
