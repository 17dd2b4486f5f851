# .ci/floors, on a small tree with one include at a time.
. tests/tap.sh
floors=$PWD/.ci/floors
cd "$scratch" || exit
mkdir -p boot qemu kernel/include/kernel mm/include/mm gc/include/bellows gc/workloads
touch kernel/include/kernel/cpu.h mm/include/mm/pages.h gc/include/bellows/gc.h gc/heap.h

# verdict FILE HEADER
verdict() {
  echo "#include $2" >"$1"
  if "$floors" . >output; then echo allowed; else cat output; fi
  rm "$1"
}
tap_equal 'mm may use the kernel' "$(verdict mm/a.c '<kernel/cpu.h>')" allowed
tap_equal 'boot may use gc' "$(verdict boot/a.c '"../gc/heap.h"')" allowed
tap_equal 'a workload may use a public header' "$(verdict gc/workloads/a.c '<bellows/gc.h>')" allowed
tap_equal 'the kernel may not use mm' "$(verdict kernel/a.S '<mm/pages.h>')" \
  'kernel/a.S:1: kernel may not include mm/include/mm/pages.h'
tap_equal 'mm may not use gc' "$(verdict mm/a.h '"../gc/heap.h"')" 'mm/a.h:1: mm may not include gc/heap.h'
tap_equal 'a workload may not use a private header' "$(verdict gc/workloads/a.c '"../heap.h"')" \
  'gc/workloads/a.c:1: workloads may not include gc/heap.h'
tap_equal 'a path from the top is followed' "$(verdict mm/a.h '"gc/heap.h"')" 'mm/a.h:1: mm may not include gc/heap.h'
tap_equal 'a workload may not use mm' "$(verdict gc/workloads/a.c '<mm/pages.h>')" \
  'gc/workloads/a.c:1: workloads may not include mm/include/mm/pages.h'
tap_done
